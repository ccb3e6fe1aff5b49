//! The compact form of an output: weighted sums of one small [`Basis`] give its mean, its log
//! latent variance and the log of a factor on its noise. A [`Grid`] may be added to the first two.
//! Unlike `kᵀα` and `k(x, x) − ‖C k‖²`, none is a small difference of huge terms, so `f32` holds it.

mod basis;
pub(crate) mod edge;
pub(crate) mod grid;

pub(crate) use basis::Basis;
use grid::{Counts, Grid, ORDER};

use crate::arena::{Arena, Reader};
use crate::fleet::MAX_MODES;
use crate::real::{Float, abs, clamp};
use bytemuck::{Pod, Zeroable};

pub(crate) const MAX_COORDINATES: usize = 128;
pub(crate) const MAX_BUMPS: usize = 256;
/// The coefficients of a grid, and those along one axis.
pub(crate) const MAX_GRID: usize = 16_384;
pub(crate) const MAX_NODES_ON_AXIS: usize = 1024;
/// Online updates move the polynomial and so many bumps. Their memory grows with the square.
const UPDATED_BUMPS: u32 = 24;

/// The sums over the basis.
pub(crate) mod head {
    pub const MEAN: usize = 0;
    pub const LOG_VARIANCE: usize = 1;
    /// Only where the noise depends on the inputs.
    pub const LOG_NOISE_FACTOR: usize = 2;
    /// This and any after it are the modes of a fleet. Their squares add to the latent variance.
    pub const FIRST_MODE: usize = 3;
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Sizes {
    pub(crate) coordinates: u32,
    /// The first so many coordinates have a quadratic, and the others a straight line.
    pub(crate) curved: u32,
    pub(crate) bumps: u32,
    pub(crate) heads: u32,
    /// For the mean and for the log variance. A grid has an axis for every coordinate.
    pub(crate) grids: [Counts; 2],
}

impl Sizes {
    pub(crate) fn polynomial_len(&self) -> usize {
        let curved = self.curved as usize;
        1 + self.coordinates as usize + curved * (curved + 1) / 2
    }

    pub(crate) fn basis_len(&self) -> usize {
        self.polynomial_len() + self.bumps as usize
    }

    pub(crate) fn modes(&self) -> usize {
        (self.heads as usize).saturating_sub(head::FIRST_MODE)
    }

    /// The members of the basis whose weights an online update moves.
    pub(crate) fn updated_len(&self) -> usize {
        self.polynomial_len() + self.bumps.min(UPDATED_BUMPS) as usize
    }

    pub(crate) fn number_count(&self) -> usize {
        let mut reader = Reader::<f32>::new(&[]);
        Parts::cut(self, |len| reader.take(len));
        reader.used()
    }

    pub(crate) fn are_valid(&self) -> bool {
        (1..=MAX_COORDINATES as u32).contains(&self.coordinates)
            && self.curved <= self.coordinates
            && self.bumps <= MAX_BUMPS as u32
            && (2..=(head::FIRST_MODE + MAX_MODES) as u32).contains(&self.heads)
            && self.grids.iter().all(|counts| self.fits(counts))
    }

    fn fits(&self, counts: &Counts) -> bool {
        let axes = if counts[0] == 0 { 0 } else { self.coordinates };
        let is_right = |(axis, &count): (u32, &u32)| match axis < axes {
            true => (ORDER..=MAX_NODES_ON_AXIS).contains(&(count as usize)),
            false => count == 0,
        };
        axes as usize <= counts.len() && (0..).zip(counts).all(is_right)
    }
}

/// The parts of the numbers, in order. `S` is a slice to read or to write.
#[derive(Clone, Copy)]
pub(crate) struct Parts<S> {
    /// For each head, the weight of each member of the basis.
    pub weights: S,
    /// `[rate, offset]` for each bump and coordinate.
    pub bumps: S,
    /// An [`Edge`] for each coordinate.
    pub edges: S,
    pub grids: [S; 2],
}

impl<S> Parts<S> {
    #[inline(always)]
    fn cut(sizes: &Sizes, mut take: impl FnMut(usize) -> S) -> Self {
        let coordinates = sizes.coordinates as usize;
        Self {
            weights: take(sizes.heads as usize * sizes.basis_len()),
            bumps: take(2 * coordinates * sizes.bumps as usize),
            edges: take(3 * coordinates),
            grids: sizes
                .grids
                .each_ref()
                .map(|counts| take(grid::number_count(counts))),
        }
    }
}

impl<'a, T: Float> Parts<&'a mut [T]> {
    pub fn write(sizes: &Sizes, values: &'a mut [T]) -> Self {
        let mut arena = Arena::new(values);
        Self::cut(sizes, |len| arena.take(len))
    }
}

/// How the function goes on where a coordinate is beyond ±1: the mean's slope below, its slope
/// above, and the rate at which the deviation widens.
pub(crate) type Edge<T> = [T; 3];

/// What an excess `e` over ±1 adds to the mean and to the deviation, each with its slope in `e`.
pub(crate) struct Beyond<T> {
    /// `slope · e`.
    pub mean: T,
    pub mean_slope: T,
    /// `widening · |e| (1 + |e|)`.
    pub deviation: T,
    pub deviation_slope: T,
}

#[inline(always)]
pub(crate) fn beyond<T: Float>(&[below, above, widening]: &Edge<T>, excess: T) -> Beyond<T> {
    let (slope, signed_widening) = if excess < T::ZERO {
        (below, -widening)
    } else {
        (above, widening)
    };
    let size = abs(excess);
    Beyond {
        mean: slope * excess,
        mean_slope: slope,
        deviation: widening * size * (T::ONE + size),
        deviation_slope: signed_widening * (T::ONE + size + size),
    }
}

/// A compact form in one precision.
#[derive(Clone, Copy)]
pub(crate) struct Compact<'a, T> {
    pub sizes: &'a Sizes,
    parts: Parts<&'a [T]>,
}

impl<'a, T: Float> Compact<'a, T> {
    #[inline(never)]
    pub fn new(sizes: &'a Sizes, values: &'a [T]) -> Self {
        let mut reader = Reader::new(values);
        let parts = Parts::cut(sizes, |len| reader.take(len));
        Self { sizes, parts }
    }

    pub fn basis(&self) -> Basis<'a, T> {
        Basis {
            curved: self.sizes.curved as usize,
            bumps: self.parts.bumps.as_chunks().0,
        }
    }

    /// Empty for a head that this form lacks.
    pub fn weights(&self, head: usize) -> &'a [T] {
        let (all, len) = (self.parts.weights, self.sizes.basis_len());
        all.get(head * len..(head + 1) * len).unwrap_or_default()
    }

    pub fn grid(&self, head: usize) -> Grid<'a, T> {
        Grid {
            counts: &self.sizes.grids[head],
            numbers: self.parts.grids[head],
        }
    }

    pub fn edges(&self) -> &'a [Edge<T>] {
        self.parts.edges.as_chunks().0
    }

    /// Holds the point within ±1, and notes how far beyond each coordinate was. Returns what the
    /// excesses add to the mean.
    pub fn confine(&self, point: &mut [T], excesses: &mut [T]) -> T {
        let mut trend = T::ZERO;
        for ((z, excess), edge) in point.iter_mut().zip(excesses).zip(self.edges()) {
            let inside = clamp(*z, -T::ONE, T::ONE);
            *excess = *z - inside;
            *z = inside;
            trend += beyond(edge, *excess).mean;
        }
        trend
    }
}
