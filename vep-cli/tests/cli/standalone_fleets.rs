//! Fleets as plain C, beside the command's own calibration.

use crate::device::STRICT;
use crate::fleets::pressure;
use crate::support::*;

/// Reads a count, so many rows with their readings, and then rows to predict.
const CALLER: &str = r#"#include "out/model.h"
#include <stdio.h>
#include <string.h>

static int scan(float *numbers, int count) {
    while (count > 0 && scanf("%f", numbers++) == 1) count--;
    return count == 0;
}

int main(void) {
    float rows[MODEL_MOST_READINGS * MODEL_INPUT_COUNT], readings[MODEL_MOST_READINGS];
    model_device device;
    float block[sizeof device / sizeof(float)];
    model_prediction out;
    int count;
    if (scanf("%d", &count) != 1) return 1;
    for (int i = 0; i < count; i++) {
        if (!scan(&rows[i * MODEL_INPUT_COUNT], MODEL_INPUT_COUNT) || !scan(&readings[i], 1)) return 1;
    }
    if (model_calibrate(&device, rows, readings, MODEL_MOST_READINGS + 1) != -1) return 2;
    memset(&device, 0xFF, sizeof device);
    if (model_predict(&device, rows, &out) != -1) return 3;
    printf("%d\n", model_calibrate(&device, rows, readings, count));
    memcpy(block, &device, sizeof block);
    for (size_t i = 0; i < sizeof block / sizeof(float); i++) printf("%.9g ", (double)block[i]);
    while (scan(rows, MODEL_INPUT_COUNT)) {
        if (model_predict(&device, rows, &out) < 0) return 4;
        printf("\n%.9g %.9g %.9g", (double)out.median, (double)out.lower, (double)out.upper);
    }
    return 0;
}
"#;

/// Exports `model.vep`, and runs its check.
#[track_caller]
fn export(folder: &Folder, options: &str, callers: &str) {
    folder.ok(&format!("export model.vep -o out --standalone {options}"));
    let compile = format!("{STRICT} -O1 -fsanitize=undefined -fno-sanitize-recover=all");
    let script = format!(
        "{compile} -c out/model.c\n\
         for caller in out/model_check.c {callers}; do {compile} model.o $caller -lm; ./a.out <rows.txt; done"
    );
    folder.write("printed.txt", folder.shell(&script).ends_with(0).stdout);
}

/// Asserts that the export rejects so many of the `points`, and agrees with the command on the block
/// and at the `rows`. Both tables have a header, and their columns are in the export's order.
#[track_caller]
fn assert_agrees(folder: &Folder, options: &str, [points, rows]: [&str; 2], rejected: f64) {
    let bare = |table: &str| table.split_once('\n').unwrap().1.replace(',', " ");
    folder.write("caller.c", CALLER);
    folder.write(
        "rows.txt",
        format!(
            "{} {} {}",
            points.lines().count() - 1,
            bare(points),
            bare(rows)
        ),
    );
    folder.write("points.csv", points);
    export(folder, options, "caller.c");
    let numbers = |line: &str| {
        line.split_whitespace()
            .map(|own| own.parse().unwrap())
            .collect()
    };
    let printed: Vec<Vec<f64>> = folder.text("printed.txt").lines().map(numbers).collect();
    let printed = &printed[printed.len() - rows.lines().count() - 1..];
    assert_eq!(printed[0], [rejected]);

    let calibrated = folder.ok("calibrate model.vep points.csv");
    let block =
        (0..printed[1].len()).map(|place| calibrated.numbers(&format!("number_{place}"))[0]);
    assert_close(&printed[1], &block.collect::<Vec<_>>(), 0.01);
    let interval = if options.is_empty() {
        "--valid"
    } else {
        options
    };
    let run = folder.predict(rows, &format!("--given points.csv {interval}"));
    for (row, width) in run.widths().into_iter().enumerate() {
        let expected = ["prediction", "lower", "upper"].map(|name| run.numbers(name)[row]);
        assert_close(&printed[2 + row][..1], &expected[..1], 0.01 * width);
        assert_close(&printed[2 + row], &expected, 0.06 * width);
    }
}

const THREE: &str = "bar,celsius,counts\n0,25,6364\n8,25,44675\n6,85,34286\n";

#[test]
fn a_sensor_is_calibrated_and_solved_as_by_the_command() {
    let (folder, rows) = (pressure(), "bar,celsius\n0,-20\n3,40\n10,85\n");
    assert_agrees(&folder, "", [THREE, rows], 0.0);
    let more = format!("{THREE}1,-10,11175\n3,-10,21046\n5,-10,30858\n5,25,0\n");
    assert_agrees(&folder, "", [&more, rows], 1.0);
    let readings = "counts,celsius\n9000,-20\n30000,40\n50000,85\n";
    assert_agrees(&folder, "--solve bar", [THREE, readings], 0.0);
}

/// Gas sensors whose resistance falls as a power of the concentration, and a heater's current.
fn gas() -> String {
    table("sensor,ppm,range,kohm,ma", 15 * 16, |row, noise| {
        let (device, ppm, range) = (
            (row / 16) as f64,
            10.0 * 1.5f64.powi(row as i32 % 8),
            row / 8 % 2,
        );
        let power = -0.5 + 0.03 * (5.0 * device).cos();
        let kohm =
            (90.0 + 20.0 * (3.0 * device).sin()) * ppm.powf(power) * (1.0 + 0.3 * range as f64);
        let ma = 20.0 + device.sin() + 0.01 * ppm + 0.02 * noise;
        format!(
            "S{device},{ppm},{range},{},{ma}",
            kohm * (1.0 + 0.004 * noise)
        )
    })
}

#[test]
fn a_logarithm_a_category_and_a_falling_curve_are_exported() {
    let options = "--fleet sensor --target kohm --inputs ppm,range --categorical range --log";
    let (folder, points) = (
        Folder::fitted(gas(), options),
        "ppm,range,kohm\n10,0,30\n150,1,9.9\n",
    );
    assert_agrees(&folder, "", [points, "ppm,range\n12,1\n100,0\n"], 0.0);
    assert_agrees(
        &folder,
        "--solve ppm",
        [points, "kohm,range\n30,1\n10,0\n"],
        0.0,
    );
}

#[test]
fn several_targets_have_a_block_each() {
    let folder = Folder::fitted(gas(), "--fleet sensor --target kohm,ma");
    folder.write("rows.txt", "");
    export(&folder, "", "");
    let header = folder.text("out/model.h");
    assert!(header.contains("model_kohm_calibrate(") && header.contains("model_ma_device;"));
}
