//! A sample of a classifier's training rows. It shapes the regions, and the model keeps it for a
//! standalone export to learn from.

use super::policy::{FEWEST_CLASS_ROWS, FEWEST_SAMPLE_ROWS, MOST_SAMPLE_ROWS, SAMPLE_NUMBERS};
use crate::arena::Arena;
use crate::classes::regions::share_of;
use crate::data::{ColumnKind, Data};
use crate::limits::MAX_CLASSES;
use crate::random::Random;
use crate::statistics::{centre_and_spread, range, sorted};

pub(super) struct Sample<'a> {
    /// For each input, over all rows: its least and greatest value.
    pub ranges: &'a mut [[f64; 2]],
    /// For each input, the spread of its sampled values.
    pub spreads: &'a mut [f64],
    /// Row after row: the [value](Self::value) of each input, then the class.
    storage: &'a mut [f32],
    pub len: usize,
}

fn wanted_rows(data: &Data) -> usize {
    (SAMPLE_NUMBERS / (data.columns.len() + 1)).clamp(FEWEST_SAMPLE_ROWS, MOST_SAMPLE_ROWS)
}

impl<'a> Sample<'a> {
    pub fn most_rows(data: &Data) -> usize {
        (wanted_rows(data) + MAX_CLASSES * FEWEST_CLASS_ROWS).min(data.rows)
    }

    pub fn new(arena: &mut Arena<'a, f64>, inputs: usize, rows: usize) -> Self {
        Self {
            ranges: arena.lines(inputs),
            spreads: arena.lines(inputs),
            storage: arena.lines(rows * (inputs + 1)),
            len: 0,
        }
    }

    /// A number as a share of its range, or a category's index.
    pub fn value(&self, data: &Data, row: usize, input: usize) -> f32 {
        let (value, [low, high]) = (data.row(row)[input], self.ranges[input]);
        match data.columns[input].kind {
            ColumnKind::Category => value as f32,
            _ if 0.5 * low < 0.5 * high => share_of(value, (low, high)) as f32,
            _ => 0.0,
        }
    }

    /// Draws from each class in proportion to its rows.
    pub fn draw(&mut self, data: &Data, target: usize, random: &mut Random, scratch: &mut [f64]) {
        let inputs = data.columns.len();
        for (input, out) in self.ranges.iter_mut().enumerate() {
            *out = range(data.rows_with(target).map(|row| data.row(row)[input])).into();
        }
        let mut left = data.class_counts(target);
        let share = wanted_rows(data) as f64 / left.iter().sum::<usize>() as f64;
        let mut wanted = left.map(|rows| ((share * rows as f64) as usize).max(FEWEST_CLASS_ROWS));
        self.len = 0;
        for row in data.rows_with(target) {
            let class = data.value(row, target) as usize;
            if random.below(left[class]) < wanted[class] {
                wanted[class] -= 1;
                let start = self.len * (inputs + 1);
                for input in 0..inputs {
                    self.storage[start + input] = self.value(data, row, input);
                }
                self.storage[start + inputs] = class as f32;
                self.len += 1;
            }
            left[class] -= 1;
        }
        for input in 0..inputs {
            let values = self.rows().map(|(row, _)| f64::from(row[input]));
            let (_, spread) = centre_and_spread(sorted(values, scratch));
            // An input that seldom changes has only its range to go by.
            self.spreads[input] = if spread > 0.0 { spread } else { 0.5 };
        }
    }

    pub fn numbers(&self) -> &[f32] {
        &self.storage[..self.len * (self.ranges.len() + 1)]
    }

    /// The values of each row, and its class.
    pub fn rows(&self) -> impl Iterator<Item = (&[f32], usize)> + Clone {
        let inputs = self.ranges.len();
        let rows = self.numbers().chunks_exact(inputs + 1);
        rows.map(move |row| (&row[..inputs], row[inputs] as usize))
    }
}
