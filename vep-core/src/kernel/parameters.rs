//! The kernel as it is trained: a fixed structure, and parameters that set its numbers.

use super::{Coordinate, Embedding, Factor, Inducing, Kernel, KernelPrior, MAX_FACTORS};
use crate::arena::Arena;
use crate::dense::panels::PANEL;
use crate::dense::{Matrix, Workers};
use crate::real::exp;

/// Cycles per standardised unit for a frequency parameter of 1. It is small because the optimiser
/// moves all parameters alike, and a period is known far more sharply than a length scale.
pub(super) const FREQUENCY_UNIT: f64 = 0.02;

/// A kernel over standardised features. Its parameters are a log variance for each term, then a
/// log length scale and a frequency for each coordinate. A sine shares those of its cosine.
#[derive(Clone, Copy)]
pub(crate) struct KernelStructure<'a> {
    pub factors: &'a [Factor],
    pub coordinates: &'a [Coordinate],
    /// Bit `i` is set if the period of factor `i` was given, and so is not learned.
    pub given_periods: u32,
    /// The coordinates that read a category's index. Their length scales stay at 1, under which no two
    /// categories are alike.
    pub labels: &'a [u32],
    pub prior: &'static KernelPrior,
}

impl KernelStructure<'_> {
    /// Stands in for a kernel while sizes are measured.
    pub const EMPTY: KernelStructure<'static> = KernelStructure {
        factors: &[],
        coordinates: &[],
        given_periods: 0,
        labels: &[],
        prior: &KernelPrior::VAGUE,
    };

    /// The sum of the terms' variances.
    pub fn variance(&self, parameters: &[f64]) -> f64 {
        parameters[..self.terms()].iter().map(|&log| exp(log)).sum()
    }

    pub fn terms(&self) -> usize {
        self.factors
            .last()
            .map_or(0, |factor| factor.term as usize + 1)
    }

    pub fn parameter_count(&self) -> usize {
        self.terms() + 2 * self.coordinates.len()
    }

    pub fn length_scale_index(&self, coordinate: usize) -> usize {
        let shared = usize::from(self.coordinates[coordinate].form == Coordinate::SINE);
        self.terms() + 2 * (coordinate - shared)
    }

    pub fn frequency_index(&self, coordinate: usize) -> usize {
        self.length_scale_index(coordinate) + 1
    }

    /// The parameter for so many cycles per standardised unit.
    pub fn frequency_parameter(cycles: f64) -> f64 {
        cycles / FREQUENCY_UNIT
    }

    /// The `[centre, rate, amplitude]` of a coordinate.
    pub fn numbers(&self, coordinate: usize, parameters: &[f64]) -> [f64; 3] {
        let inverse_length = exp(-parameters[self.length_scale_index(coordinate)]);
        match self.coordinates[coordinate].form {
            Coordinate::SCALED => [0.0, inverse_length, inverse_length],
            _ => [
                0.0,
                FREQUENCY_UNIT * parameters[self.frequency_index(coordinate)],
                inverse_length,
            ],
        }
    }
}

/// A kernel at particular parameters, with a set of inducing points embedded.
pub(crate) struct Embedded<'a> {
    pub structure: KernelStructure<'a>,
    variances: &'a mut [f64],
    numbers: &'a mut [[f64; 3]],
    /// One column an inducing point.
    pub inducing: Matrix<'a>,
}

impl<'a> Embedded<'a> {
    /// `coordinates` is passed apart from `structure` so that sizes can be measured without one.
    pub fn new(
        arena: &mut Arena<'a, f64>,
        structure: KernelStructure<'a>,
        coordinates: usize,
        inducing: usize,
    ) -> Self {
        Self {
            structure,
            variances: arena.lines(MAX_FACTORS),
            numbers: arena.lines::<f64>(3 * coordinates).as_chunks_mut().0,
            inducing: Matrix::padded(arena, coordinates, inducing),
        }
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        for (variance, parameter) in self
            .variances
            .iter_mut()
            .zip(&parameters[..self.structure.terms()])
        {
            *variance = exp(*parameter);
        }
        for (coordinate, numbers) in self.numbers.iter_mut().enumerate() {
            *numbers = self.structure.numbers(coordinate, parameters);
        }
    }

    /// Takes the rows of `points`, already embedded, as the inducing points.
    pub fn set_inducing(&mut self, points: &Matrix) {
        self.inducing
            .each_row(Workers::ONE, 1, |_, coordinate, row| {
                for (j, value) in row.iter_mut().enumerate() {
                    *value = if j < points.rows {
                        points[(j, coordinate)]
                    } else {
                        0.0
                    };
                }
            });
    }

    #[inline(always)]
    pub fn kernel(&self) -> Kernel<'_, f64> {
        Kernel {
            factors: self.structure.factors,
            variances: &self.variances[..self.structure.terms()],
        }
    }

    pub fn embedding(&self) -> Embedding<'_, f64> {
        Embedding {
            coordinates: self.structure.coordinates,
            numbers: self.numbers,
        }
    }

    #[inline(always)]
    pub fn inducing_values(&self) -> Inducing<'_, f64> {
        let (values, stride) = self.inducing.storage();
        Inducing { values, stride }
    }

    /// Embeds each row of `features` into that row of `points`.
    pub fn embed(&self, features: &Matrix, points: &mut Matrix) {
        for row in 0..features.rows {
            self.embedding()
                .apply(features.row(row), points.row_mut(row));
        }
    }

    /// The kernel between each row of `points` and each inducing point; with `lower_only`, just up to the diagonal.
    pub fn cross(&self, points: &Matrix, out: &mut Matrix, lower_only: bool, workers: Workers) {
        let cost = 3 * points.columns + 30;
        out.each_row(
            workers,
            cost,
            #[inline(always)]
            |cpu, row, out| {
                let wanted = if lower_only {
                    row + 1
                } else {
                    self.inducing.columns
                };
                let out = &mut out[..wanted.next_multiple_of(PANEL)];
                self.kernel()
                    .row(points.row(row), self.inducing_values(), out, cpu);
            },
        );
    }
}
