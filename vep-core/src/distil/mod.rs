//! Distilling a fitted output into its [compact form](crate::compact).
//!
//! The full model is asked at a pool of probes. Bumps are grown to match its mean there, or a grid
//! where that is cheaper. Then its variance is matched, with the error of the mean added.

#[cfg(feature = "alloc")]
pub mod classes;
pub(crate) mod coordinates;
pub(crate) mod grow;
mod information;
mod interpolate;
mod judge;
pub(crate) mod least_squares;
mod memory;
mod monotone;
mod spread;
mod stages;
pub(crate) mod teacher;
mod write;

use crate::arena::Arena;
use crate::compact::Sizes;
use crate::dense::Packing;
use crate::error::{Error, Result};
use crate::model::{Header, Model};
use crate::predict::{Frozen, Units};
use crate::real::Real;
use crate::statistics::range;
use coordinates::Coordinates;
use memory::Memory;
use stages::Stages;
use teacher::{Answer, Teacher};

/// The largest distance that is accepted, in half-widths.
pub(crate) const TOLERANCE: f64 = 0.5;
/// No half-width counts as less than this share of the target's range, as `f32` has only 7 digits.
pub(crate) const LEAST_HALF_WIDTH: f64 = 2e-5;

/// A model in which one output has become compact.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Distilled<'a> {
    /// It holds that output in both precisions, and the other outputs as they were.
    pub model: Model<'a>,
    /// The worst distance of its median from the full model's, at probes like the training rows.
    /// It is in half-widths of the 95% interval of a valid reading, or in 2e-5 of the target's range
    /// where that is more.
    pub distance: f64,
    /// The typical half-width of its own interval at the inducing points, in the same unit. It is far
    /// above 1 where the full model is much surer at its rows than between them.
    pub width: f64,
    /// Why the distance is above 0.5, if it is. The model should then not be used.
    pub obstacle: Option<Obstacle>,
}

/// What keeps a compact form far from the full model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// `f32` cannot resolve this input column.
    Input(usize),
    /// `f32` cannot resolve the target.
    Target,
    /// The function has more detail than the form can hold.
    Detail,
}

/// What an error in the standardised mean is measured against.
#[derive(Clone, Copy)]
struct Yardstick {
    units: Units<f64>,
    /// The range of the means: standardised, and in the user's unit.
    range: f64,
    restored_range: f64,
}

impl Yardstick {
    fn new(units: Units<f64>, answers: &[Answer]) -> Self {
        let near = answers.iter().filter(|answer| answer.is_near == 1.0);
        let (low, high) = range(near.map(|answer| answer.mean));

        Self {
            units,
            range: high - low,
            restored_range: units.restore(high).0 - units.restore(low).0,
        }
    }

    fn promised(&self, answer: &Answer) -> f64 {
        let range = self.restored_range / self.units.restore(answer.mean).1;
        answer.half_width.max(LEAST_HALF_WIDTH * range)
    }

    /// On a logarithmic scale the small values deserve their digits too.
    fn sought(&self, answer: &Answer) -> f64 {
        let least = LEAST_HALF_WIDTH * self.range;
        self.promised(answer).min(answer.half_width.max(least))
    }
}

impl Model<'_> {
    /// The coordinates of an output's compact form, and its sizes without bumps.
    fn plan_compact(&self, output: usize) -> Result<(Coordinates, Sizes)> {
        let frozen = Frozen::<f64>::new(self, output)?;
        if frozen.is_classifier() {
            return Err(Error::Unsupported("a classifier has no compact form"));
        }
        if frozen.compact().is_some() {
            return Err(Error::Unsupported("this output is compact already"));
        }
        let description = self.output(output).ok_or(Error::NoSuchOutput)?;
        let coordinates = Coordinates::of(&frozen, &description)?;
        let has_one_noise_law = frozen.stored.header.noise_form == Header::CONSTANT_NOISE;
        let sizes = Sizes {
            coordinates: coordinates.len() as u32,
            curved: coordinates.curved() as u32,
            bumps: 0,
            heads: if has_one_noise_law { 2 } else { 3 },
            grids: Default::default(),
        };
        Ok((coordinates, sizes))
    }

    /// The workspace that [`distil`](Self::distil) needs, which is about 80 MB.
    ///
    /// # Errors
    /// Those of [`distil`](Self::distil) that concern the model.
    pub fn distil_len(&self, output: usize) -> Result<usize> {
        let (coordinates, sizes) = self.plan_compact(output)?;
        Ok(Arena::measure(|arena| {
            (
                Packing::new(arena),
                Memory::new(arena, self, &coordinates, sizes),
            )
        }))
    }

    /// Copies the model into the workspace with one output in its compact form: a quadratic with a few
    /// bumps or a spline, which `f32` holds however precise the fit is. A [`Predictor`](crate::Predictor) and an
    /// [`Updater`](crate::Updater) serve it as any other; a [`Sampler`](crate::Sampler) does not.
    /// `T` is the precision that it will predict in, whose rounding its interval takes in.
    /// Check the [`obstacle`](Distilled::obstacle) before using it.
    ///
    /// It takes under a second for a curve, and up to a minute for a function that is beyond the form.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for a classifier or an output that is compact already,
    /// [`Error::MissingPrecision`] without the `f64` numbers, and [`Error::OverLimit`] for more than
    /// 128 inputs and categories.
    pub fn distil<'w, T: Real>(
        &self,
        output: usize,
        workspace: &'w mut [f64],
    ) -> Result<Distilled<'w>> {
        self.distil_for(size_of::<T>() == size_of::<f32>(), output, workspace)
    }

    fn distil_for<'w>(
        &self,
        is_single: bool,
        output: usize,
        workspace: &'w mut [f64],
    ) -> Result<Distilled<'w>> {
        let (coordinates, sizes) = self.plan_compact(output)?;
        let mut arena = Arena::new(workspace);
        let mut packing = Packing::new(&mut arena);
        let (mut memory, of_teacher, buffer) = Memory::new(&mut arena, self, &coordinates, sizes);
        arena.finish()?;
        memory.judge.is_single = is_single;
        let teacher = Teacher::new(self, output, of_teacher)?;
        packing.lend(|| Stages::new((self, output), &coordinates, teacher, memory)?.run(buffer))
    }
}
