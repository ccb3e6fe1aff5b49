//! Classifiers from the command, and as standalone C.

use crate::device::STRICT;
use crate::support::{Folder, assert_close, example, mean, table};

const CALLER: &str = r#"#include "out/model.h"
#include <stdio.h>

int main(void) {
    puts("class,outside,sum");
    for (;;) {
        float row[MODEL_INPUT_COUNT], chances[MODEL_CLASS_COUNT], sum = 0;
        int outside;
        for (int input = 0; input < MODEL_INPUT_COUNT; input++) {
            if (scanf("%f", &row[input]) != 1) return 0;
        }
        const int found = model_classify(row, chances, &outside);
        if (found != model_classify(row, NULL, NULL)) return 1;
        for (int own = 0; own < MODEL_CLASS_COUNT; own++) sum += chances[own];
        printf("%d,%d,%.9g\n", found, outside, (double)sum);
    }
}
"#;

const STATES: [&str; 4] = ["bearing", "idle", "imbalance", "ok"];

/// On the rows of `new.csv`, whose first four columns are the inputs.
fn assert_standalone_agrees(folder: &Folder, labels: &[&str]) {
    folder.ok("export model.vep -o out --standalone");
    folder.write("caller.c", CALLER);
    let script = format!(
        "{STRICT} out/model.c caller.c -lm\nsed 1d new.csv | cut -d , -f 1-4 | tr , ' ' | ./a.out"
    );
    let device = folder.shell(&script).ends_with(0);
    let host = folder.ok("predict model.vep new.csv --status");
    let classes = device.numbers("class").into_iter().zip(host.cells("class"));
    let agreement = mean(classes.map(|(index, label)| f64::from(labels[index as usize] == label)));
    assert!(agreement > 0.98, "{agreement}");
    let statuses = host.cells("status");
    let is_outside: Vec<_> = statuses
        .iter()
        .map(|own| f64::from(own == "outside"))
        .collect();
    assert_eq!(device.numbers("outside"), is_outside);
    assert_eq!(is_outside.last(), Some(&1.0));
    assert_close(&device.numbers("sum"), &vec![1.0; statuses.len()], 1e-5);
}

/// The last row is from a dead accelerometer.
fn next_day() -> String {
    example("fan_next_day.csv") + "1800,1.9,0.05,3,ok\n"
}

#[test]
fn eval_counts_what_predict_gives_and_standalone_c_agrees() {
    let folder = Folder::fitted(example("fan.csv"), "--target state");
    let run = folder.predict(&next_day(), "--keep state");
    let chances = STATES.map(|label| run.numbers(&format!("probability_{label}")));
    let index = |label: &String| STATES.iter().position(|own| own == label).unwrap();
    let (mut counts, mut losses) = ([[0; 4]; 4], Vec::new());
    for (row, (truth, found)) in run
        .cells("state")
        .iter()
        .zip(&run.cells("class"))
        .enumerate()
    {
        counts[index(truth)][index(found)] += 1;
        losses.push(-chances[index(truth)][row].ln());
    }
    let scores = &folder.ok("eval model.vep new.csv --json").json()[0];
    assert_eq!(scores["confusion"]["counts"], serde_json::json!(counts));
    assert_close(&[scores["nll"].as_f64().unwrap()], &[mean(losses)], 1e-6);
    assert!(scores["accuracy"].as_f64().unwrap() > 0.95);
    folder.write("new.csv", next_day() + "1200,1,0.05,3,a new state\n");
    assert_standalone_agrees(&folder, &STATES);
}

#[test]
fn standalone_c_takes_two_classes_too() {
    let worn = |table: String| table.replace("idle", "ok").replace("imbalance", "ok");
    let folder = Folder::fitted(worn(example("fan.csv")), "--inducing 32");
    folder.write("new.csv", worn(next_day()));
    assert_standalone_agrees(&folder, &["bearing", "ok"]);
}

#[test]
fn what_many_classes_cannot_do_is_refused_by_name() {
    let bands = |count: usize| {
        table("x,y", 99, |row, noise| {
            format!("{},c{}", (row % count) as f64 + 0.3 * noise, row % count)
        })
    };
    Folder::with(bands(33)).refuses("fit data.csv --target y", &["limit of 32 classes"]);
    let folder = Folder::fitted(bands(3), "--target y --inducing 8");
    for command in [
        "predict model.vep data.csv --gradients",
        "sample model.vep data.csv",
        "export model.vep -o out --casadi",
        "fit data.csv --target y --rising x -o other.vep",
    ] {
        folder.refuses(command, &["class"]);
    }
}
