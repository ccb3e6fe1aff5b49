//! Lagged models as plain C, beside the library's filter.

use crate::device::{STRICT, csv};
use crate::support::*;

const CALLER: &str = r#"#include "out/model.h"
#include <stdio.h>

int main(int count, char **arguments) {
    model_state state;
    (void)arguments;
    for (int step = 0;; step++) {
        float row[MODEL_INPUT_COUNT + MODEL_OUTPUT_COUNT];
        model_prediction out[MODEL_OUTPUT_COUNT];
        for (int place = 0; place < MODEL_INPUT_COUNT + MODEL_OUTPUT_COUNT; place++) {
            if (scanf("%f", &row[place]) != 1) return 0;
        }
        if (step == 0) model_reset(&state, row);
        printf("%d", model_step(&state, row, count > 1 ? row + MODEL_INPUT_COUNT : NULL, out));
        for (int output = 0; output < MODEL_OUTPUT_COUNT; output++) {
            printf(" %.9g %.9g %.9g", (double)out[output].median, (double)out[output].lower, (double)out[output].upper);
        }
        printf("\n");
    }
}
"#;

/// In the order of the header's macros, from −1 up.
const STATUSES: [&str; 7] = [
    "bad_input",
    "ok",
    "outside",
    "drifting",
    "glitch",
    "relocked",
    "stuck",
];

/// Exports and checks `model.vep`, and steps it along rows of inputs and then readings.
#[track_caller]
fn step(folder: &Folder, options: &str, rows: &[Vec<f64>], has_readings: bool) -> Vec<Vec<f64>> {
    folder.ok(&format!("export model.vep -o out --standalone {options}"));
    let cells: Vec<_> = rows.iter().flatten().map(f64::to_string).collect();
    folder.write("rows.txt", cells.join(" "));
    folder.write("caller.c", CALLER);
    let (flags, argument) = (
        "-O1 -fsanitize=undefined -fno-sanitize-recover=all",
        if has_readings { "read" } else { "" },
    );
    let script = format!(
        "{STRICT} {flags} -c out/model.c\n\
         {STRICT} {flags} model.o out/model_check.c -lm\n./a.out\n\
         {STRICT} {flags} model.o caller.c -lm\n./a.out {argument} <rows.txt"
    );
    let numbers = |line: &str| line.split(' ').map(|word| word.parse().unwrap()).collect();
    folder
        .shell(&script)
        .ends_with(0)
        .stdout
        .lines()
        .map(numbers)
        .collect()
}

/// For each row from `first` on: the worst distance of a target's results from the library's, in
/// half-widths of a reading's interval.
fn distances(
    found: &[Vec<f64>],
    library: &Run,
    (output, prefix): (usize, &str),
    names: [&str; 3],
    first: usize,
) -> Vec<f64> {
    let column = |name: &str| library.cells(&format!("{prefix}{name}"));
    let number = |cell: &String| cell.parse::<f64>().unwrap();
    let (columns, lower, upper) = (names.map(column), column("lower"), column("upper"));
    let distance = |row: usize| {
        let gaps = (0..3)
            .map(|part| (found[row][1 + 3 * output + part] - number(&columns[part][row])).abs());
        2.0 * gaps.fold(0.0, f64::max) / (number(&upper[row]) - number(&lower[row]))
    };
    (first..found.len()).map(distance).collect()
}

const SIMULATED: [&str; 3] = ["prediction", "lower", "upper"];
const CLEANED: [&str; 3] = ["cleaned", "cleaned_lower", "cleaned_upper"];

/// From the last two values and the delayed input.
type Plant = fn([f64; 2], f64) -> f64;
const SECOND_ORDER: Plant = |y, u| 1.7 * y[0] - 0.72 * y[1] + 0.02 * u;
const BENT_INPUT: Plant = |y, u| 0.9 * y[0] + 0.1 * u + 0.003 * u * u;
const INTEGRATOR: Plant = |y, u| y[0] + 0.02 * (u - 5.0);
const TANK: Plant = |y, u| y[0] + 0.15 * (u + 1.0) - 0.4 * y[0].max(0.0).sqrt();

/// Rows of `u` and `y`. The input holds each of its levels from 0 to 10 for so many steps.
fn log(plant: Plant, rows: usize, hold: usize, seed: u64) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(seed);
    // Each level is followed by its opposite, which keeps an integrator in its range.
    let levels: Vec<_> = (0..rows)
        .map(|_| 10.0 * random.f64())
        .flat_map(|own| [own, 10.0 - own])
        .collect();
    let (input, mut past) = (|row: usize| levels[row / hold], [0.0; 2]);
    if plant([1.0; 2], 5.0) != 1.0 {
        (0..1000).for_each(|_| past = [plant(past, input(0)), past[0]]);
    }
    let row = |row: usize| {
        past = [plant(past, input(row.saturating_sub(3))), past[0]];
        let noise = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
        vec![input(row), past[0] + 0.02 * noise]
    };
    (0..rows).map(row).collect()
}

fn with_faults(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let frozen = rows[600][1];
    for (index, row) in rows.iter_mut().enumerate() {
        match index {
            350 => row[1] += 3.0,
            400..410 => row[1] -= 2.0,
            450..470 => row[1] = f64::NAN,
            500..530 => row[1] = -9999.0,
            560 => row[0] = -9999.0,
            600..700 => row[1] = frozen,
            800.. => row[1] += (index - 800).min(10) as f64 * 0.1,
            _ => {}
        }
    }
    rows
}

#[track_caller]
fn assert_agrees(plant: Plant, (rows, hold): (usize, usize), fit: &str, options: &str) -> Folder {
    let folder = Folder::fitted(
        csv("u,y", &log(plant, rows, hold, 1)),
        &format!("--target y {fit}"),
    );
    let healthy = log(plant, 1000, 25, 2);
    let rows = with_faults(healthy.clone());
    let inputs: Vec<_> = healthy.iter().map(|row| vec![row[0]]).collect();
    folder.write("inputs.csv", csv("u", &inputs));
    let (found, library) = (
        step(&folder, "", &healthy, false),
        folder.ok("simulate model.vep inputs.csv --from-rest"),
    );
    let worst = distances(&found, &library, (0, ""), SIMULATED, 0)
        .into_iter()
        .fold(0.0, f64::max);
    assert!(worst < 0.1, "{fit}: {worst}");

    let found = step(&folder, options, &rows, true);
    let library = folder.predict(
        &csv("u,y", &rows),
        &format!("--valid --cleaned --status {options}"),
    );
    let near = mean(
        distances(&found, &library, (0, ""), CLEANED, 300)
            .into_iter()
            .map(|own| f64::from(own < 0.1)),
    );
    // The two judge `outside` by inputs of different lags.
    let word = |word: &str| word.replace("outside", "ok");
    let pairs = found.iter().zip(library.cells("status")).skip(300);
    let alike =
        mean(pairs.map(|(own, status)| {
            f64::from(word(STATUSES[(own[0] + 1.0) as usize]) == word(&status))
        }));
    assert!(
        near > 0.97 && alike > 0.97,
        "{fit} {options}: {near} near, and {alike} alike"
    );
    folder
}

#[test]
#[ignore = "slow"]
fn plain_plants_agree_with_the_library_through_every_fault() {
    for (plant, size, options) in [
        (SECOND_ORDER, (600, 30), ""),
        (SECOND_ORDER, (300, 150), "--follow 10"),
        (BENT_INPUT, (600, 30), "--gain 0.5..2"),
        (INTEGRATOR, (600, 30), "--false-alarms 0.01"),
        (SECOND_ORDER, (600, 30), "--follow never"),
    ] {
        let folder = assert_agrees(plant, size, "--lags y=2,u=2..4", options);
        let kind = &folder.info()[0]["dynamics"]["plant"]["kind"];
        assert_eq!(kind, "plain", "{options}");
    }
}

#[test]
#[ignore = "slow"]
fn kernels_agree_with_the_library_through_every_fault() {
    for (fit, options) in [
        ("--kernel matern32", "--gain 0.5..2"),
        ("--kernel rbf*linear+matern52", ""),
        ("--warp bends --log", ""),
    ] {
        assert_agrees(
            TANK,
            (600, 30),
            &format!("--lags y=2,u=3..3 --inducing 16 {fit}"),
            options,
        );
    }
}

#[test]
fn saved_models_with_two_logarithmic_targets_and_a_category_agree() {
    for name in ["lagged", "plain"] {
        let folder = Folder::new();
        let saved = repository().join(format!("vep-core/tests/{name}/plant.vep"));
        folder.write("model.vep", std::fs::read(saved).unwrap());
        let row = |row: usize| {
            vec![
                (row / 40 % 2) as f64,
                0.3 * (row / 15 % 3) as f64 - 0.3,
                1.0,
                1.0,
            ]
        };
        let rows: Vec<_> = (0..150).map(row).collect();
        let line = |row: &Vec<f64>| format!("{},{}\n", ["high", "low"][row[0] as usize], row[1]);
        folder.write(
            "inputs.csv",
            "mode,u\n".to_owned() + &rows.iter().map(line).collect::<String>(),
        );
        let (found, library) = (
            step(&folder, "", &rows, false),
            folder.ok("simulate model.vep inputs.csv --from-rest"),
        );
        for (output, info) in folder.info().iter().enumerate() {
            let prefix = format!("{}_", info["target"].as_str().unwrap());
            let distances = distances(&found, &library, (output, &prefix), SIMULATED, 0);
            assert!(
                distances.iter().all(|&own| own < 0.1),
                "{name}: {distances:?}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_million_steps_of_rubbish_give_no_nan_and_the_filter_comes_back() {
    const RUBBISH: &str = r#"#include "out/model.h"
#include <math.h>
#include <stdlib.h>

int main(void) {
    static const float odd[] = {NAN, INFINITY, -3e38f, -9999.0f, 0.0f, 1e-42f, 60.0f, 7.0f, 12.0f};
    const float calm = 5.0f;
    float input = calm, reading = 0.0f, rest;
    model_state state;
    model_prediction out;
    model_reset(&state, &calm);
    model_step(&state, &calm, NULL, &out);
    rest = out.median;
    for (long step = 0; step < 1000000; step++) {
        const float noise = 0.05f * ((float)rand() / (float)RAND_MAX - 0.5f);
        if (rand() % 8 == 0) input = odd[rand() % 9];
        if (rand() % 8 == 0) reading = odd[rand() % 9];
        if (step % 1000 >= 200) input = calm, reading = rest;
        model_step(&state, &input, &(float){reading + noise}, &out);
        if (!(out.lower <= out.median && out.median <= out.upper && isfinite(out.upper - out.lower))) return 1;
        if (step % 1000 == 999 && fabsf(out.median - rest) > 0.1f) return 2;
    }
    return 0;
}
"#;
    for (plant, fit) in [
        (SECOND_ORDER, ""),
        (INTEGRATOR, ""),
        (TANK, "--inducing 16"),
    ] {
        let folder = Folder::fitted(
            csv("u,y", &log(plant, 600, 30, 1)),
            &format!("--target y --lags y=2,u=2..4 {fit}"),
        );
        folder.ok("export model.vep -o out --standalone --gain 0.5..2");
        folder.write("rubbish.c", RUBBISH);
        folder
            .shell("cc -O2 out/model.c rubbish.c -lm\n./a.out")
            .ends_with(0);
    }
}
