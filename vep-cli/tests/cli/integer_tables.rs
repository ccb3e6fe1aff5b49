//! `export --table`: its C beside the core's twin, the truth and what was declared.

use vep_core::Model;
use vep_core::tabulate::integer::{IntegerTable, Wish, choose_steps, tabulate};

use crate::device::{STRICT, csv, draw, steps};
use crate::support::{Folder, example};

const CALLER: &str = r#"#include "out/model.h"
#include <stdio.h>

int main(void) {
    FILE *results = fopen("results.bin", "wb");
    int32_t row[MODEL_INPUT_COUNT];
    while (fread(row, sizeof row, 1, stdin) == 1) {
        const int32_t result = model_lookup(row);
        fwrite(&result, sizeof result, 1, results);
    }
    return fclose(results);
}
"#;

/// Exports, and looks the rows up in C that stops at any undefined behaviour.
fn look_up(folder: &Folder, options: &str, rows: &[i32]) -> Vec<i32> {
    folder.ok(&format!("export model.vep -o out --table {options}"));
    folder.write("rows.bin", bytemuck::cast_slice(rows));
    folder.write("caller.c", CALLER);
    let compile = format!("{STRICT} -fsanitize=undefined -fno-sanitize-recover=all out/model.c");
    let script =
        format!("{compile} out/model_check.c\n./a.out\n{compile} caller.c\n./a.out <rows.bin");
    folder.shell(&script).ends_with(0);
    let count = |bytes: &[u8]| i32::from_ne_bytes(bytes.try_into().unwrap());
    folder.read("results.bin").chunks(4).map(count).collect()
}

fn twin(folder: &Folder, tolerance: f64) -> IntegerTable {
    let file = folder.read("model.vep");
    let mut words = vec![0u64; file.len().div_ceil(8)];
    let bytes = &mut bytemuck::cast_slice_mut(&mut words)[..file.len()];
    bytes.copy_from_slice(&file);
    let model = Model::open(bytes).unwrap();
    let wish = Wish {
        output: 0,
        solved: None,
        tolerance: Some(tolerance),
        steps: vec![None; model.input_count()],
        result_step: None,
        breakpoints: vec![vec![]; model.input_count()],
    };
    let wish = choose_steps(&model, &wish).unwrap();
    tabulate(&model, &wish).unwrap().table
}

/// A million rows, mostly within the table and else anywhere, must give the twin's results and keep near the truth.
fn assert_twins(folder: &Folder, tolerance: f64, truth: fn(&[f64]) -> f64) {
    let (table, mut random) = (twin(folder, tolerance), fastrand::Rng::with_seed(1));
    let width = table.axes.len();
    let mut rows = vec![0; 1_000_000 * width];
    for (row, axis) in (0..rows.len()).map(|cell| (cell / width, &table.axes[cell % width])) {
        let [low, high] = axis.ends();
        rows[row * width + axis.argument] = match random.u8(..20) {
            0 => random.i32(..),
            1 => [i32::MIN, i32::MAX, low, high][random.usize(..4)],
            _ => random.i32(low..=high),
        };
    }
    let results = look_up(folder, &format!("--tolerance {tolerance}"), &rows);
    assert_eq!(results.len() * width, rows.len());
    let mut inputs = vec![0.0; width];
    for (row, result) in rows.chunks(width).zip(results) {
        assert_eq!(result, table.lookup(row), "{row:?}");
        for axis in &table.axes {
            let [low, high] = axis.ends();
            inputs[axis.argument] = f64::from(row[axis.argument].clamp(low, high)) * axis.step;
        }
        let error = f64::from(result) * table.step - truth(&inputs);
        assert!(error.abs() < 1.5 * tolerance, "{error} at {inputs:?}");
    }
}

/// An even grid from 0 to 1, with exact readings.
fn grid(inputs: u32, side: usize, truth: fn(&[f64]) -> f64) -> Vec<Vec<f64>> {
    let row = |index: usize| {
        let place = |input| (index / side.pow(input) % side) as f64 / (side - 1) as f64;
        let mut row: Vec<_> = (0..inputs).map(place).collect();
        row.push(truth(&row));
        row
    };
    (0..side.pow(inputs)).map(row).collect()
}

#[test]
fn a_curve_of_wide_values_is_its_twin() {
    let truth = |x: &[f64]| 1e6 * (3.0 * x[0] - 1.0).powi(3);
    let folder = Folder::fitted(csv("x,y", &grid(1, 100, truth)), "");
    assert_twins(&folder, 30.0, truth);
    assert!(folder.text("out/model.c").contains("int32_t values"));
}

#[test]
#[ignore = "slow"]
fn a_map_of_three_numbers_is_its_twin() {
    let truth = |x: &[f64]| x[0] * x[1] - 2.0 * x[2] * x[2] + x[0] * x[0];
    let folder = Folder::fitted(csv("a,b,c,y", &grid(3, 5, truth)), "");
    assert_twins(&folder, 0.02, truth);
}

#[test]
fn a_map_with_a_category_is_its_twin() {
    let truth = |x: &[f64]| (2.0 * x[0] + x[1]).sin() + x[2] * x[0];
    let line = |row: Vec<f64>| {
        let own = |gear: u8| {
            let y = truth(&[row[0], row[1], gear.into()]);
            format!("{},{},g{gear},{y}\n", row[0], row[1])
        };
        own(0) + &own(1)
    };
    let rows: String = grid(2, 8, |_| 0.0).into_iter().map(line).collect();
    assert_twins(
        &Folder::fitted(format!("a,b,gear,y\n{rows}"), ""),
        0.01,
        truth,
    );
}

#[test]
fn a_direction_and_limits_hold_at_every_count() {
    let rows = draw(3, 150, 2, |x, noise| {
        (2.0 * x[0] - 0.7 + 0.3 * x[1] + 0.02 * noise).clamp(0.0, 1.0)
    });
    let folder = Folder::fitted(csv("a,b,y", &rows), "--rising a --limits 0..1");
    let codes: Vec<_> = (0..=100)
        .flat_map(|b| (0..=1000).flat_map(move |a| [a, 10 * b]))
        .collect();
    let options = "--tolerance 0.02 --step a=0.001,b=0.001,y=0.001";
    for line in look_up(&folder, options, &codes).chunks(1001) {
        assert!(line.is_sorted());
        assert!((0..=20).contains(&line[0]) && (980..=1000).contains(&line[1000]));
    }
}

#[test]
fn a_solved_table_is_the_inverse() {
    let rows: Vec<_> = steps(1.0, 3.0, 40).map(|x| vec![x, x.exp()]).collect();
    let folder = Folder::fitted(csv("x,y", &rows), "--rising x");
    let codes: Vec<_> = (2800..20_000).collect();
    let options = "--solve x --tolerance 0.002 --step y=0.001,x=0.0001";
    for (&code, found) in codes.iter().zip(look_up(&folder, options, &codes)) {
        let error = 1e-4 * f64::from(found) - (1e-3 * f64::from(code)).ln();
        assert!(error.abs() < 0.0025, "{error} at {code}");
    }
}

/// Of all lines, the one that is at worst nearest to x² from 0 to 1 is x − 1/8.
#[test]
fn given_breakpoints_get_the_values_of_least_worst_error() {
    let folder = Folder::fitted(csv("x,y", &grid(1, 30, |x| x[0] * x[0])), "");
    let ends = look_up(
        &folder,
        "--breakpoints x=0,1 --step x=0.001,y=0.001",
        &[0, 1000],
    );
    assert!(
        (ends[0] + 125).abs() <= 4 && (ends[1] - 875).abs() <= 4,
        "{ends:?}"
    );
    let [low, high] = [0, 1].map(|end| f64::from(ends[end]) / 1000.0);
    assert_eq!(
        folder.text("out/model.csv"),
        format!("x,y\n0,{low}\n1,{high}\n")
    );
}

#[test]
fn what_cannot_be_a_table_is_refused_by_name() {
    let folder = Folder::fitted(csv("x,y", &grid(1, 30, |x| (6.0 * x[0]).sin())), "");
    for (options, part) in [
        ("", "--tolerance"),
        ("--tolerance 0", "tolerance"),
        ("--tolerance 0.01 --step y=1", "step"),
        ("--tolerance 0.01 --step z=1", "\"z\""),
        ("--breakpoints x=1,0.5,0.7", "breakpoints"),
        ("--tolerance 0.01 --solve x", "--rising"),
    ] {
        folder.refuses(
            &format!("export model.vep -o out --table {options}"),
            &[part],
        );
    }
    assert_eq!(folder.files(), ["data.csv", "model.vep"]);
    Folder::fitted(example("pumps.csv"), "--inducing 8")
        .refuses("export model.vep -o out --table --tolerance 1", &["class"]);
}

#[test]
fn one_long_cell_does_not_spoil_the_others() {
    let rows: Vec<_> = steps(0.05, 4.0, 158).map(|x| vec![x, x.ln()]).collect();
    let folder = Folder::fitted(csv("x,y", &rows), "");
    let options = "--breakpoints x=0.05,1,1.5,2,2.5,3,4 --step x=0.001,y=0.001";
    let codes: Vec<_> = (50..=4000).collect();
    let results = look_up(&folder, options, &codes);
    let error = |(&code, &found): (&i32, &i32)| {
        (f64::from(found) / 1e3 - (f64::from(code) / 1e3).ln()).abs()
    };
    let errors: Vec<_> = codes.iter().zip(&results).map(error).collect();
    let worst = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
    // Straight lines between the true values are off by 1.0 in the first cell, and by 0.021 in the second.
    let (long, others) = (worst(&errors[..950]), worst(&errors[950..]));
    assert!(long < 0.8 && others < 0.021, "{long} {others}");
}

#[test]
fn a_table_replaces_an_earlier_one_but_never_the_data() {
    let data = csv("x,y", &grid(1, 20, |x| x[0] * x[0]));
    let folder = Folder::fitted(&data, "");
    let export = "export model.vep -o . --table --tolerance 0.01";
    folder.refuses(
        &format!("{export} --name data"),
        &["data.csv", "another name"],
    );
    assert_eq!(folder.text("data.csv"), data);
    folder.ok(export);
    folder.ok(export);
}
