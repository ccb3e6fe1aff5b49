//! What stands for a missing input of a log: its last value.

use super::series::Series;
use crate::front::Front;
use crate::schema::field::Field;
use crate::text::{count, list, quote};

/// A dropout is long after this many of the input's mean intervals between values, and as many steps.
const LONG_INTERVALS: usize = 10;
/// Fewer intervals do not show how slow an input is.
const FEWEST_INTERVALS: usize = 5;

#[derive(Default)]
struct Input {
    name: String,
    /// The last value in this recording, and the rows since.
    last: Option<f64>,
    age: usize,
    intervals: usize,
    rows_in_intervals: usize,
    held_rows: usize,
    early_rows: usize,
    /// The rows past the limit of a dropout, and the line of the first.
    stale_rows: usize,
    first_stale: Option<usize>,
}

impl Input {
    /// Whether it has been missing for as long as it usually takes.
    fn is_overdue(&self) -> bool {
        self.age > 0 && self.age >= self.rows_in_intervals / self.intervals.max(1)
    }

    fn take(&mut self, value: f64, line: usize, rows_per_step: usize, is_endless: bool) -> f64 {
        self.age += 1;
        if !value.is_nan() {
            if self.last.replace(value).is_some() {
                self.intervals += 1;
                self.rows_in_intervals += self.age;
            }
            self.age = 0;
            return value;
        }
        let Some(last) = self.last else {
            self.early_rows += 1;
            return f64::NAN;
        };
        let is_stale = self.intervals >= FEWEST_INTERVALS
            && self.age > LONG_INTERVALS * self.rows_in_intervals / self.intervals
            && self.age > LONG_INTERVALS * rows_per_step;
        if is_stale {
            self.stale_rows += 1;
            self.first_stale.get_or_insert(line);
            if !is_endless {
                return f64::NAN;
            }
        }
        self.held_rows += 1;
        last
    }
}

/// Follows a log row by row.
pub struct Hold {
    inputs: Vec<Input>,
    /// Whether long dropouts are held too. A simulation has no readings to start again from.
    pub is_endless: bool,
}

impl Hold {
    pub fn new(inputs: &[Field]) -> Self {
        let input = |field: &Field| Input {
            name: quote(&field.name),
            ..Input::default()
        };
        Self {
            inputs: inputs.iter().map(input).collect(),
            is_endless: false,
        }
    }

    /// An input stays missing before its first value in a recording, and late in a long dropout.
    pub fn fill(&mut self, series: &mut Series, rows_per_step: usize) {
        for (place, value) in series.inputs.iter_mut().enumerate() {
            let row = place / series.input_count;
            let input = &mut self.inputs[place % series.input_count];
            if series.starts[row] {
                input.last = None;
            }
            *value = input.take(*value, series.lines[row], rows_per_step, self.is_endless);
            if input.is_overdue() {
                series.overdue.push(row);
            }
        }
    }

    /// Tells what was missing in all the rows.
    pub fn finish(&self, front: &Front) {
        let tell = |what: &str, rows: fn(&Input) -> usize| {
            let inputs = self.inputs.iter().filter(|input| rows(input) > 0);
            let inputs =
                list(inputs.map(|own| format!("{} in {}", own.name, count(rows(own), "row"))));
            if !inputs.is_empty() {
                front.caution(format!("{what}: {inputs}"));
            }
        };
        tell("a missing input was held at its last value", |own| {
            own.held_rows
        });
        tell(
            "passed over the rows before an input's first value",
            |own| own.early_rows,
        );
        for input in &self.inputs {
            let Some(line) = input.first_stale else {
                continue;
            };
            front.caution(format!(
                "{} drops out for long, so its last value is stale in {}, the first at {}; {}",
                input.name,
                count(input.stale_rows, "row"),
                front.line(line),
                match self.is_endless {
                    true => "the run goes on with it",
                    false => "those are passed over, and no lag reaches across them",
                }
            ));
        }
    }
}
