//! Embedding: each coordinate of an embedded point is a simple function of one input.

use crate::real::Float;
use bytemuck::{Pod, Zeroable};

/// Which input a coordinate reads, and how. Its three numbers, `[centre, rate, amplitude]`, are
/// kept apart because they come in either precision.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Coordinate {
    pub(crate) source: u32,
    pub(crate) form: u32,
}

impl Coordinate {
    /// `(x − centre) · rate`.
    pub(crate) const SCALED: u32 = 0;
    /// `amplitude` where `x` is the category `centre`, else 0.
    pub(crate) const INDICATOR: u32 = 1;
    /// `amplitude · cos(2π (x − centre) · rate)`. The matching sine comes next.
    pub(crate) const COSINE: u32 = 2;
    pub(crate) const SINE: u32 = 3;
    pub(crate) const FORMS: u32 = 4;

    /// The coordinate for the input `x`, and its first two derivatives.
    #[inline(always)]
    pub(crate) fn at<T: Float>(self, [centre, rate, amplitude]: [T; 3], x: T) -> [T; 3] {
        match self.form {
            Self::SCALED => [(x - centre) * rate, rate, T::ZERO],
            Self::INDICATOR => [
                if x == centre { amplitude } else { T::ZERO },
                T::ZERO,
                T::ZERO,
            ],
            form => {
                let (sine, cosine) = ((x - centre) * rate).turn();
                let (value, slope) = if form == Self::COSINE {
                    (cosine, -sine)
                } else {
                    (sine, cosine)
                };
                let speed = T::of(core::f64::consts::TAU) * rate;
                [
                    amplitude * value,
                    amplitude * speed * slope,
                    -amplitude * speed * speed * value,
                ]
            }
        }
    }
}

/// A map from a row of inputs to an embedded point.
#[derive(Clone, Copy)]
pub(crate) struct Embedding<'a, T> {
    pub coordinates: &'a [Coordinate],
    pub numbers: &'a [[T; 3]],
}

impl<T: Float> Embedding<'_, T> {
    /// Each coordinate's source, and its value and two derivatives at `inputs`.
    #[inline(always)]
    pub fn expand(&self, inputs: &[T]) -> impl Iterator<Item = (usize, [T; 3])> {
        self.coordinates
            .iter()
            .zip(self.numbers)
            .map(|(coordinate, &numbers)| {
                let source = coordinate.source as usize;
                (
                    source,
                    coordinate.at(numbers, inputs.get(source).copied().unwrap_or(T::ZERO)),
                )
            })
    }

    /// The same for one coordinate.
    #[inline(always)]
    pub fn at(&self, c: usize, inputs: &[T]) -> (usize, [T; 3]) {
        let source = self.coordinates[c].source as usize;
        (
            source,
            self.coordinates[c].at(self.numbers[c], inputs[source]),
        )
    }

    pub fn apply(&self, inputs: &[T], point: &mut [T]) {
        for (out, (_, [value, ..])) in point.iter_mut().zip(self.expand(inputs)) {
            *out = value;
        }
    }
}
