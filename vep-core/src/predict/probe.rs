//! Rows of inputs such as an output was trained on.

use super::Frozen;
use crate::error::{Error, Result, expect_length};
use crate::kernel::Coordinate;
use crate::model::{Model, Output};
use crate::random::Random;

impl Frozen<'_, f64> {
    /// Moves a row of bent inputs by a share of the way to an inducing point, and into its categories.
    pub(crate) fn approach(&self, inducing: usize, share: f64, bent: &mut [f64]) {
        let embedding = self.embedding();
        let coordinates = embedding.coordinates.iter().zip(embedding.numbers);
        for (c, (coordinate, &[centre, rate, amplitude])) in coordinates.enumerate() {
            let value = self.inducing().chunk::<1>(c, inducing)[0];
            let input = &mut bent[coordinate.source as usize];
            match coordinate.form {
                Coordinate::SCALED if self.is_category(coordinate.source as usize) => {
                    *input = centre + value / rate
                }
                Coordinate::SCALED if rate != 0.0 => {
                    *input += share * (centre + value / rate - *input)
                }
                Coordinate::INDICATOR if value > 0.5 * amplitude => *input = centre,
                _ => {}
            }
        }
    }

    pub(super) fn probe(&self, output: &Output, mut random: Random, inputs: &mut [f64]) {
        for (column, input) in inputs.iter_mut().enumerate() {
            let (low, high) = output.input_range(column);
            let anywhere = low + random.uniform::<f64>() * (high - low);
            *input = self.bends.input(column, anywhere)[0];
        }
        let points = self.stored.header.inducing as usize;
        if points > 0 {
            self.approach(random.below(points), 0.95, inputs);
        }
        self.unbend(output, inputs);
    }

    /// Turns a row of bent inputs into the nearest row within the training ranges.
    pub(crate) fn unbend(&self, output: &Output, row: &mut [f64]) {
        for (column, input) in row.iter_mut().enumerate() {
            if self.is_category(column) {
                *input = libm::round(*input);
            }
            *input = self
                .bends
                .invert_input(column, *input, output.input_range(column));
        }
    }
}

impl Model<'_> {
    /// Writes a row of inputs such as the output was trained on: within the training ranges, and
    /// near an inducing point if it has any. The same `index` always gives the same row.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::WrongLength`] or [`Error::MissingPrecision`].
    pub fn probe(&self, output: usize, index: usize, inputs: &mut [f64]) -> Result<()> {
        self.expect_static()?;
        expect_length(inputs.len(), self.input_count())?;
        let description = self.output(output).ok_or(Error::NoSuchOutput)?;
        let frozen = match self.stored(output)? {
            stored if stored.has_parts() => {
                let parts = self.parts(&stored)?;
                Frozen::<f64>::of_score(&parts, index % parts.output_count())?
            }
            _ => Frozen::new(self, output)?,
        };
        frozen.probe(
            &description,
            Random::new(index as u64, output as u64),
            inputs,
        );
        Ok(())
    }
}
