//! The full model, asked at probes. A model file holds no rows, but its inducing points and its
//! latent variance tell where they lay.

use super::coordinates::Coordinates;
use crate::arena::Arena;
use crate::error::{Error, Result};
use crate::likelihood::Nodes;
use crate::model::{Model, Output};
use crate::predict::{Frozen, LEVEL, NORMAL_HALF_WIDTH, Predictor};
use crate::random::Random;
use crate::real::{Float, clamp, exp, ln};
use bytemuck::{Pod, Zeroable};

/// How far a probe may overshoot its segment or its range, as a share of that. It is then held
/// within the range, which puts some probes on the faces and in the corners.
const OVERSHOOT: f64 = 0.15;
/// Probes take turns: anywhere, between close inducing points, and twice a mixture of two such points.
const KINDS: usize = 4;
/// At a training row the latent variance is below the noise's. This leaves a margin.
pub(crate) const NEAR_VARIANCE: f64 = 2.0;

/// What the full model says at a probe, standardised.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Answer {
    pub mean: f64,
    /// Before the scale of the process.
    pub variance: f64,
    /// The variance of a Gaussian with the 95% interval of the valid noise, in the same terms.
    pub noise: f64,
    /// Half the width of the 95% interval of a valid reading.
    pub half_width: f64,
    /// 1 if a training row may have lain here, else 0.
    pub is_near: f64,
}

/// Whether the probe with this index is one of so many inducing points.
pub(super) fn is_row(index: usize, inducing: usize) -> bool {
    index % KINDS == 1 && index / KINDS < inducing
}

pub(crate) struct Teacher<'a> {
    pub frozen: Frozen<'a, f64>,
    pub output: Output<'a>,
    /// Without the limits.
    pub predictor: Predictor<'a, f64>,
    /// The present probe: as the kernel reads it, and in the user's units.
    pub bent: &'a mut [f64],
    pub row: &'a mut [f64],
    other: &'a mut [f64],
}

pub(crate) struct Memory<'a> {
    scratch: &'a mut [f64],
    rows: [&'a mut [f64]; 3],
}

impl<'a> Memory<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, model: &Model) -> Self {
        Self {
            scratch: arena.lines(model.scratch_len()),
            rows: [(); 3].map(|()| arena.lines(model.input_count())),
        }
    }
}

impl<'a> Teacher<'a> {
    pub fn new(model: &Model<'a>, output: usize, memory: Memory<'a>) -> Result<Self> {
        let [bent, row, other] = memory.rows;
        let predictor = model.predictor(output, memory.scratch)?.without_limits();
        Ok(Self {
            frozen: predictor.frozen,
            output: model.output(output).ok_or(Error::NoSuchOutput)?,
            predictor,
            bent,
            row,
            other,
        })
    }

    /// The nearest to an inducing point among so many others, drawn at random.
    fn neighbour(&self, own: usize, draws: usize, random: &mut Random) -> usize {
        let (inducing, count) = (self.frozen.inducing(), self.output.inducing_points());
        let distance = |other: usize| {
            let coordinates = inducing.values.chunks_exact(inducing.stride);
            let squares = coordinates.map(|values| (values[own] - values[other]).squared());
            squares.sum::<f64>()
        };
        let drawn = (0..draws).map(|_| random.below(count));
        let others = drawn.filter(|&other| other != own);
        let nearest = others
            .map(|other| (distance(other), other))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or(own, |(_, other)| other)
    }

    /// Goes to the probe with this index. Returns whether it lies between close inducing points.
    pub fn go_to(&mut self, index: usize) -> bool {
        let random = &mut Random::new(index as u64, 0);
        let (frozen, count) = (self.frozen, self.output.inducing_points());
        let share =
            |random: &mut Random| (1.0 + 2.0 * OVERSHOOT) * random.uniform::<f64>() - OVERSHOOT;
        for (column, bent) in self.bent.iter_mut().enumerate() {
            let (low, high) = self.output.input_range(column);
            let bend = |x| frozen.bends.input(column, x)[0];
            let share = clamp(share(random), 0.0, 1.0);
            // A bend crowds the probes where the function is steep; the rest needs some too.
            *bent = match random.below(3) {
                0 => bend(low + share * (high - low)),
                _ => bend(low) + share * (bend(high) - bend(low)),
            };
        }
        let kind = index % KINDS;
        let mut is_close = false;
        if kind > 0 && count > 0 {
            let is_row = is_row(index, count);
            let first = if is_row {
                index / KINDS
            } else {
                random.below(count)
            };
            let draws = exp(random.uniform::<f64>() * ln(count as f64)) as usize;
            let second = self.neighbour(first, if kind == 1 { count } else { draws }, random);
            self.other.copy_from_slice(self.bent);
            frozen.approach(first, 1.0, self.bent);
            frozen.approach(second, 1.0, self.other);
            is_close = kind == 1;
            let along = if is_row {
                0.0
            } else {
                clamp(share(random), 0.0, 1.0)
            };
            for (column, (bent, &other)) in self.bent.iter_mut().zip(&*self.other).enumerate() {
                // Rows often lie on a grid, so an input keeps one of the two values more often than not.
                let own = [0.0, 1.0, share(random)][random.below(3)];
                let share = match (kind, frozen.is_category(column)) {
                    (_, true) => libm::round(along),
                    (1, _) => along,
                    _ => own,
                };
                *bent += share * (other - *bent);
            }
        }
        self.row.copy_from_slice(self.bent);
        frozen.unbend(&self.output, self.row);
        frozen.bends.apply(self.row, self.bent);
        is_close
    }

    #[cfg(feature = "alloc")]
    pub fn go_to_inducing(&mut self, point: usize) {
        self.go_to(KINDS * point + 1);
    }

    /// The standardised variance of the noise that a trusted row had in training.
    #[cfg(feature = "alloc")]
    pub fn trusted_noise(&self) -> f64 {
        self.frozen.numbers.scalars[crate::model::layout::scalar::TRUSTED_VARIANCE]
    }

    /// Sets the input of a scaled coordinate so that this has a value, which may be beyond ±1.
    pub(super) fn move_to(&mut self, coordinates: &Coordinates, c: usize, value: f64) {
        let (column, [centre, rate, _]) =
            (coordinates.list[c].source as usize, coordinates.numbers[c]);
        let (low, high) = self.output.input_range(column);
        // Bends only add to an input's slope, so it moves less than its bent value.
        let margin = 2.0 * value.abs() / rate;
        let range = (low - margin, high + margin);
        self.row[column] = self
            .frozen
            .bends
            .invert_input(column, centre + value / rate, range);
    }

    /// Goes to a point of scaled coordinates.
    pub(super) fn go_to_point(&mut self, coordinates: &Coordinates, point: &[f64]) {
        for (c, &value) in point.iter().enumerate() {
            self.move_to(coordinates, c, value);
        }
    }

    pub fn mean(&mut self) -> Result<f64> {
        self.predictor.standardised_mean(self.row)
    }

    /// The standardised mean and variance at the present probe.
    pub fn latent(&mut self) -> Result<(f64, f64)> {
        let latent = self.predictor.standardised_latent(self.row)?;
        Ok((latent.mean, latent.variance))
    }

    pub(super) fn ask(&mut self, index: usize) -> Result<Answer> {
        let is_close = self.go_to(index);
        self.answer(is_close)
    }

    /// At the present probe.
    pub(super) fn answer(&mut self, is_close: bool) -> Result<Answer> {
        let prediction = self.predictor.predict_valid(self.row)?;
        let scale = self.frozen.mean_scale();
        let variance = prediction.latent.variance / scale;
        let noise_half_width = prediction.noise.valid_half_width(LEVEL);
        let noise =
            (noise_half_width / NORMAL_HALF_WIDTH).squared() * self.frozen.noise_scale() / scale;
        Ok(Answer {
            mean: prediction.latent.mean,
            variance,
            noise,
            half_width: prediction.half_width(LEVEL),
            is_near: f64::from(is_close || variance <= NEAR_VARIANCE * noise),
        })
    }

    /// The law of the noise at a probe.
    pub fn noise_nodes(&mut self, index: usize) -> Result<Nodes> {
        self.go_to(index);
        let mut nodes = Nodes::EMPTY;
        for (weight, variance) in self.predictor.predict(self.row)?.noise.iter() {
            nodes.push(weight, variance);
        }
        nodes.core = self.frozen.stored.header.core_nodes as usize;
        Ok(nodes)
    }
}
