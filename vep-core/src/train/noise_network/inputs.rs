//! What the noise network reads.

use crate::arena::Arena;
use crate::data::ColumnKind;
use crate::elbo::Row;
use crate::kernel::{Coordinate, Embedding};
use crate::network::{self, LATENT_INPUTS};
use crate::real::ln;
use crate::train::features::Features;
use crate::train::plan::Plan;
use crate::train::statistics::root_mean_square;

const DAYS_PER_YEAR: f64 = 365.2425;
/// Half a deviation outside its training range, an input leaves the network a third of its say.
const FADE: f64 = 2.0;

pub(in crate::train) struct Inputs<'a> {
    coordinates: &'a mut [Coordinate],
    /// One for each coordinate, then one for each latent input.
    numbers: &'a mut [[f64; 3]],
    ranges: &'a mut [[f64; 3]],
    len: usize,
}

fn latents(row: &Row) -> [f64; LATENT_INPUTS] {
    [row.mean, ln(row.variance)]
}

impl<'a> Inputs<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan) -> Self {
        let [numbers, ranges] = [(); 2].map(|()| {
            arena
                .lines::<f64>(3 * (plan.noise_coordinates + LATENT_INPUTS))
                .as_chunks_mut()
                .0
        });
        Self {
            coordinates: arena.lines(plan.noise_coordinates),
            numbers,
            ranges,
            len: 0,
        }
    }

    fn push(&mut self, column: usize, form: u32, numbers: [f64; 3], range: [f64; 3]) {
        self.coordinates[self.len] = Coordinate {
            source: column as u32,
            form,
        };
        (self.numbers[self.len], self.ranges[self.len]) = (numbers, range);
        self.len += 1;
    }

    pub fn describe(&mut self, plan: &Plan, features: &Features, rows: &[Row]) {
        self.len = 0;
        for column in (0..plan.data.columns.len()).filter(|&column| plan.noise_reads(column)) {
            let ((low, high), kind) = (features.range(column), plan.data.columns[column].kind);
            for feature in features.of_column(column) {
                if kind == ColumnKind::Category {
                    self.push(
                        column,
                        Coordinate::INDICATOR,
                        [feature.centre, 0.0, 1.0],
                        [0.0, 1.0, 0.0],
                    );
                    continue;
                }
                // A forecast is always past the last date, and should keep its season.
                let fade = if kind == ColumnKind::Date { 0.0 } else { FADE };
                let range = [feature.standardise(low), feature.standardise(high), fade];
                self.push(
                    column,
                    Coordinate::SCALED,
                    [feature.centre, feature.rate, 0.0],
                    range,
                );
                if kind == ColumnKind::Date {
                    for form in [Coordinate::COSINE, Coordinate::SINE] {
                        self.push(
                            column,
                            form,
                            [0.0, 1.0 / DAYS_PER_YEAR, 1.5],
                            [-1.5, 1.5, 0.0],
                        );
                    }
                }
            }
        }
        // The mean may follow a trend out of its range; a variance out of range means no data nearby.
        for (index, fade) in [0.0, FADE].into_iter().enumerate() {
            let values = rows.iter().map(move |row| latents(row)[index]);
            let centre = values.clone().sum::<f64>() / rows.len() as f64;
            let rate = 1.0 / root_mean_square(values.clone().map(|value| value - centre)).max(1.0);
            let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
                (low.min(value), high.max(value))
            });
            self.numbers[self.len + index] = [centre, rate, 0.0];
            self.ranges[self.len + index] = [(low - centre) * rate, (high - centre) * rate, fade];
        }
    }

    pub fn coordinates(&self) -> &[Coordinate] {
        &self.coordinates[..self.len]
    }

    pub fn numbers(&self) -> &[[f64; 3]] {
        &self.numbers[..self.len + LATENT_INPUTS]
    }

    pub fn ranges(&self) -> &[[f64; 3]] {
        &self.ranges[..self.len + LATENT_INPUTS]
    }

    pub fn load(&self, inputs: &[f64], row: &Row, out: &mut [f64]) {
        network::gather(
            Embedding {
                coordinates: self.coordinates(),
                numbers: self.numbers(),
            },
            inputs,
            latents(row),
            out,
        );
        network::confine(out, self.ranges());
    }
}
