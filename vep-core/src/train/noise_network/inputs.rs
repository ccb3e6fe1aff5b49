//! What the noise network reads.

use crate::arena::Arena;
use crate::data::ColumnKind;
use crate::inference::LeftOut;
use crate::kernel::{Coordinate, Embedding};
use crate::network::noise::{LATENT_INPUTS, confine, gather};
use crate::real::{clamp, ln, sqrt};
use crate::statistics::{correlation, mean, range, root_mean_square};
use crate::train::plan::Plan;
use crate::train::policy::noise_network::{
    CHANCE_MARGIN, FADE, INPUT_CLIP, RESIDUAL_CLIP, SEASON_AMPLITUDE, STRETCHES,
    STRETCHES_PER_DEVIATION,
};
use crate::warp::Features;

const DAYS_PER_YEAR: f64 = 365.2425;

pub(in crate::train) struct Inputs<'a> {
    coordinates: &'a mut [Coordinate],
    /// One for each coordinate, then one for each latent input.
    numbers: &'a mut [[f64; 3]],
    ranges: &'a mut [[f64; 3]],
    len: usize,
}

fn latents(row: &LeftOut) -> [f64; LATENT_INPUTS] {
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

    pub fn describe(&mut self, plan: &Plan, features: &Features, rows: &[LeftOut]) {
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
                            [0.0, 1.0 / DAYS_PER_YEAR, SEASON_AMPLITUDE],
                            [-SEASON_AMPLITUDE, SEASON_AMPLITUDE, 0.0],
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
            let (low, high) = range(values);
            self.numbers[self.len + index] = [centre, rate, 0.0];
            self.ranges[self.len + index] = [(low - centre) * rate, (high - centre) * rate, fade];
        }
    }

    pub fn embedding(&self) -> Embedding<'_, f64> {
        Embedding {
            coordinates: &self.coordinates[..self.len],
            numbers: &self.numbers[..self.len + LATENT_INPUTS],
        }
    }

    pub fn ranges(&self) -> &[[f64; 3]] {
        &self.ranges[..self.len + LATENT_INPUTS]
    }

    pub fn load(&self, inputs: &[f64], row: &LeftOut, out: &mut [f64]) {
        gather(self.embedding(), inputs, latents(row), out);
        confine(out, self.ranges());
    }

    /// Glejser's test, which is far cheaper than a network: whether the residuals' sizes go with
    /// some input, with its square or with stretches of it, beyond what chance gives among so many.
    pub fn explain_sizes(&self, features: &Features, rows: &[LeftOut], noise: f64) -> bool {
        let size = |row: &LeftOut| row.guess().deviations(noise).abs().min(RESIDUAL_CLIP);
        let count = self.len + LATENT_INPUTS;
        let by_chance = CHANCE_MARGIN + sqrt(2.0 * ln(2.0 * count as f64));
        let input = |index: usize, row: &LeftOut| {
            let ([centre, rate, _], [low, high, _]) = (self.numbers[index], self.ranges[index]);
            let value = match self.coordinates[..self.len].get(index) {
                Some(own) => own.at(
                    self.numbers[index],
                    features.inputs(row.index)[own.source as usize],
                )[0],
                None => (latents(row)[index - self.len] - centre) * rate,
            };
            clamp(value, low.max(-INPUT_CLIP), high.min(INPUT_CLIP))
        };
        let readings = rows.iter().filter(|row| !row.error.is_censored());
        let reading_count = readings.clone().count() as f64;
        (0..count).any(|index| {
            let pairs = readings.clone().map(|row| (input(index, row), size(row)));
            let squared = pairs.clone().map(|(input, size)| (input * input, size));
            let strongest = correlation(pairs.clone())
                .abs()
                .max(correlation(squared).abs());
            (strongest * sqrt(reading_count)).max(difference_of_stretches(pairs)) > by_chance
        })
    }
}

/// How much the means of some sizes differ between stretches of a standardised input, as a normal
/// deviate. It is the analysis of variance, with Wilson and Hilferty's cube root of its χ².
fn difference_of_stretches(pairs: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let centre = mean(pairs.clone().map(|(_, size)| size));
    let variance = mean(
        pairs
            .clone()
            .map(|(_, size)| (size - centre) * (size - centre)),
    );
    let mut stretches = [(0.0, 0.0); STRETCHES];
    let (middle, last) = (0.5 * STRETCHES as f64, (STRETCHES - 1) as f64);
    for (input, size) in pairs {
        let place = clamp(STRETCHES_PER_DEVIATION * input + middle, 0.0, last);
        let (sum, count) = &mut stretches[place as usize];
        *sum += size - centre;
        *count += 1.0;
    }
    let filled = stretches.iter().filter(|&&(_, count)| count > 0.0);
    let freedom = (filled.clone().count() as f64 - 1.0).max(1.0);
    let between: f64 = filled.map(|(sum, count)| sum * sum / count).sum();
    let spread = 2.0 / (9.0 * freedom);
    (libm::cbrt(between / (variance * freedom)) - 1.0 + spread) / sqrt(spread)
}
