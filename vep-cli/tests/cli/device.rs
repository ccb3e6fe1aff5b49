//! A standalone export, compiled strictly and called on many rows.

use crate::support::Folder;

pub const STRICT: &str =
    "cc -std=c99 -pedantic -Wall -Wextra -Wshadow -Wconversion -Wdouble-promotion -Werror";

const CALLER: &str = r#"#include "out/model.h"
#include <stdio.h>

int main(void) {
    for (;;) {
        float row[MODEL_INPUT_COUNT];
        model_prediction out = {-7.0f, -7.0f, -7.0f};
        for (int input = 0; input < MODEL_INPUT_COUNT; input++) {
            if (scanf("%f", &row[input]) != 1) return 0;
        }
        printf("%d ", model_predict(row, &out));
        printf("%.9g %.9g %.9g ", (double)out.median, (double)out.lower, (double)out.upper);
        printf("%.9g\n", (double)model_median(row));
    }
}
"#;

/// What the caller's struct holds before a call.
pub const UNTOUCHED: f64 = -7.0;

#[derive(Clone, Copy, Debug)]
pub struct Answer {
    pub status: f64,
    pub median: f64,
    pub lower: f64,
    pub upper: f64,
    /// What `model_median` gave.
    pub alone: f64,
}

/// Runs the check of the export in `out`, and then its functions on each row.
#[track_caller]
pub fn call(folder: &Folder, flags: &str, rows: &[Vec<f64>]) -> Vec<Answer> {
    let cells: Vec<_> = rows.iter().flatten().map(f64::to_string).collect();
    folder.write("rows.txt", cells.join(" "));
    folder.write("caller.c", CALLER);
    let script = format!(
        "{STRICT} {flags} -c out/model.c\n\
         {STRICT} model.o out/model_check.c -lm\n./a.out\n\
         {STRICT} model.o caller.c -lm\n./a.out <rows.txt"
    );
    let answer = |line: &str| {
        let mut numbers = line.split(' ').map(|word| word.parse().unwrap());
        let [status, median, lower, upper, alone] = [(); 5].map(|()| numbers.next().unwrap());
        Answer {
            status,
            median,
            lower,
            upper,
            alone,
        }
    };
    let answers: Vec<_> = folder
        .shell(&script)
        .ends_with(0)
        .stdout
        .lines()
        .map(answer)
        .collect();
    assert_eq!(answers.len(), rows.len());
    answers
}

pub fn csv(header: &str, rows: &[Vec<f64>]) -> String {
    let line = |row: &Vec<f64>| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",") + "\n";
    format!("{header}\n{}", rows.iter().map(line).collect::<String>())
}

/// So many even steps, with both ends.
pub fn steps(low: f64, high: f64, count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..=count).map(move |step| low + (high - low) * step as f64 / count as f64)
}

/// Rows of inputs that are uniform from 0 to 1, each followed by its reading with Gaussian noise.
pub fn draw(
    seed: u64,
    rows: usize,
    inputs: usize,
    reading: impl Fn(&[f64], f64) -> f64,
) -> Vec<Vec<f64>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut row = |_| {
        let mut row: Vec<_> = (0..inputs).map(|_| random.f64()).collect();
        let noise = (0..12).map(|_| random.f64()).sum::<f64>() - 6.0;
        row.push(reading(&row, noise));
        row
    };
    (0..rows).map(&mut row).collect()
}
