//! Counts the rows that lie outside the ranges that a model was trained on.

use crate::model::ModelView;
use crate::schema::field::Field;
use crate::text::{count, list, quote};

struct Watched<'a> {
    input: usize,
    field: &'a Field,
    low: f64,
    high: f64,
    rows_outside: usize,
}

pub struct RangeWatch<'a> {
    inputs: Vec<Watched<'a>>,
    rows: usize,
    rows_outside: usize,
}

impl<'a> RangeWatch<'a> {
    /// Watches the numbers and dates that some target uses, within the range that all those saw.
    pub fn new(model: &'a ModelView) -> Self {
        let watched = |(input, field): (usize, &'a Field)| {
            let users = model
                .outputs
                .iter()
                .filter(|output| output.uses_input(input));
            let (low, high) = users
                .map(|output| output.input_range(input))
                .reduce(|a, b| (a.0.max(b.0), a.1.min(b.1)))?;
            field.labels().is_none().then_some(Watched {
                input,
                field,
                low,
                high,
                rows_outside: 0,
            })
        };
        Self {
            inputs: model
                .inputs
                .iter()
                .enumerate()
                .filter_map(watched)
                .collect(),
            rows: 0,
            rows_outside: 0,
        }
    }

    /// Also watches the targets, whose predictions follow the inputs in a row.
    pub fn of_simulation(model: &'a ModelView) -> Self {
        let watched = |(output, field): (usize, &'a Field)| {
            let (low, high) = model.dynamics?.free_run(output)?.range;
            Some(Watched {
                input: model.inputs.len() + output,
                field,
                low,
                high,
                rows_outside: 0,
            })
        };
        let mut watch = Self::new(model);
        (watch.inputs).extend(model.targets.iter().enumerate().filter_map(watched));
        watch
    }

    /// Returns whether the row is within the ranges.
    pub fn add(&mut self, row: &[f64]) -> bool {
        let mut is_outside = false;
        for watched in &mut self.inputs {
            if !(watched.low..=watched.high).contains(&row[watched.input]) {
                watched.rows_outside += 1;
                is_outside = true;
            }
        }
        self.rows += 1;
        self.rows_outside += usize::from(is_outside);
        !is_outside
    }

    /// What to tell the user, if any row was outside.
    pub fn finding(&self) -> Option<String> {
        let describe = |watched: &Watched| {
            format!(
                "{} in {} (trained on {} to {})",
                watched.rows_outside,
                quote(&watched.field.name),
                watched.field.show(watched.low),
                watched.field.show(watched.high)
            )
        };
        let exceeded = self
            .inputs
            .iter()
            .filter(|watched| watched.rows_outside > 0);
        (self.rows_outside > 0).then(|| {
            format!(
                "the model extrapolates for {} of {}, outside the training ranges: {}",
                self.rows_outside,
                count(self.rows, "row"),
                list(exceeded.map(describe))
            )
        })
    }
}
