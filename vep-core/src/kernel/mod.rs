//! Kernels: sums of terms, each a variance times a product of factors. A factor applies a
//! [`Profile`] to a range of the coordinates of two embedded points.

mod backward;
mod coordinate;
pub(crate) mod expression;
mod layout;
mod parameters;
pub(crate) mod period;
mod prior;
mod profile;

pub(crate) use backward::{Pairs, accumulator_len};
pub use coordinate::Coordinate;
pub(crate) use coordinate::Embedding;
pub(crate) use layout::Layout;
pub(crate) use parameters::{Embedded, KernelStructure};
pub(crate) use prior::{KernelPrior, PolynomialPrior};
pub(crate) use profile::{Profile, Smoothness};

use crate::dense::panels::PANEL;
use crate::dense::{CHUNK, Cpu};
use crate::real::{Float, vfp};
use bytemuck::{Pod, Zeroable};
use core::ops::Range;

/// A standardised input beyond so many deviations is a wild one.
pub(crate) const USUAL_DEVIATIONS: f64 = 5.0;
/// Factors in a kernel, once products of sums are multiplied out.
pub(crate) const MAX_FACTORS: usize = 12;

/// Factors of one term are consecutive, and terms count up from 0.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Factor {
    pub(crate) profile: u32,
    pub(crate) term: u32,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Factor {
    #[inline(always)]
    pub(crate) fn profile(&self) -> Profile {
        Profile::from_code(self.profile)
    }

    #[inline(always)]
    pub(crate) fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The argument of the profile for `point` and each of `N` inducing points.
    #[inline(always)]
    pub(crate) fn separations<T: Float, const N: usize>(
        &self,
        point: &[T],
        inducing: Inducing<T>,
        first: usize,
        cpu: Cpu,
    ) -> [T; N] {
        let mut sums = [T::ZERO; N];
        if self.profile() == Profile::Linear {
            for coordinate in self.range() {
                cpu.add_scaled(
                    &mut sums,
                    point[coordinate],
                    inducing.chunk::<N>(coordinate, first),
                );
            }
        } else {
            for coordinate in self.range() {
                let (x, z) = (point[coordinate], inducing.chunk::<N>(coordinate, first));
                for lane in 0..N {
                    let difference = z[lane] - x;
                    sums[lane] = cpu.mul_add(difference, difference, sums[lane]);
                }
            }
        }
        sums
    }

    /// The factor between `point` and itself.
    #[inline(always)]
    pub(crate) fn diagonal<T: Float>(&self, point: &[T]) -> T {
        let own = if self.profile() == Profile::Linear {
            &point[self.range()]
        } else {
            &[]
        };
        own.iter().fold(T::ONE, |sum, &x| sum + x * x)
    }
}

/// Embedded points to compare against, stored coordinate by coordinate.
#[derive(Clone, Copy)]
pub(crate) struct Inducing<'a, T> {
    pub values: &'a [T],
    pub stride: usize,
}

impl<'a, T> Inducing<'a, T> {
    #[inline(always)]
    pub fn chunk<const N: usize>(self, coordinate: usize, first: usize) -> &'a [T] {
        &self.values[coordinate * self.stride + first..][..N]
    }
}

/// One term of the kernel, for the inducing points from `first` on. Only for a type that [`vfp`] serves.
#[inline(never)]
fn write_term<T: Float>(
    (variance, factors): (T, &[Factor]),
    point: &[T],
    inducing: Inducing<T>,
    first: usize,
    out: &mut [T],
) {
    out.as_chunks_mut().0.fill([variance; PANEL]);
    for factor in factors {
        let (own, stride) = (&point[factor.range()], inducing.stride);
        let others = inducing.values.get(factor.range().start * stride + first..);
        let others = others.unwrap_or_default();
        if factor.profile() != Profile::Linear {
            vfp::multiply_by_decay(factor.profile() as usize, own, (others, stride), out);
            continue;
        }
        for (index, out) in out.iter_mut().enumerate() {
            let coordinates = own.iter().enumerate();
            *out *= coordinates.fold(T::ONE, |sum, (c, &x)| sum + x * others[c * stride + index]);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Kernel<'a, T> {
    pub factors: &'a [Factor],
    pub variances: &'a [T],
}

impl<'a, T: Float> Kernel<'a, T> {
    /// Each term's variance and factors.
    #[inline(always)]
    pub fn terms(self) -> impl Iterator<Item = (T, &'a [Factor])> {
        self.variances
            .iter()
            .copied()
            .zip(self.factors.chunk_by(|a, b| a.term == b.term))
    }

    /// `k(point, point)`.
    #[inline(always)]
    pub fn diagonal(self, point: &[T]) -> T {
        self.terms().fold(T::ZERO, |sum, (variance, factors)| {
            sum + factors
                .iter()
                .fold(variance, |product, factor| product * factor.diagonal(point))
        })
    }

    /// Hands `receive` each coordinate that `k(point, point)` depends on, with the derivative in it.
    pub fn diagonal_slopes(self, point: &[T], mut receive: impl FnMut(usize, T)) {
        for (variance, factors) in self.terms() {
            let product = factors
                .iter()
                .fold(variance, |product, factor| product * factor.diagonal(point));
            for factor in factors
                .iter()
                .filter(|factor| factor.profile() == Profile::Linear)
            {
                let others = product / factor.diagonal(point);
                factor
                    .range()
                    .for_each(|c| receive(c, T::of(2.0) * others * point[c]));
            }
        }
    }

    /// `k(point, inducing point)` for as many inducing points as `out` holds, which is a multiple of [`PANEL`].
    #[inline(always)]
    pub fn row(self, point: &[T], inducing: Inducing<T>, out: &mut [T], cpu: Cpu) {
        if vfp::serves::<T>() {
            return self.row_by_factors(point, inducing, out);
        }
        self.row_and_slopes(point, inducing, out, None, cpu);
    }

    /// The same by whole factors, which suits a processor without SIMD.
    #[inline(always)]
    fn row_by_factors(self, point: &[T], inducing: Inducing<T>, out: &mut [T]) {
        let mut terms = self.terms();
        if let Some(term) = terms.next() {
            write_term(term, point, inducing, 0, out);
        }
        for term in terms {
            for (index, out) in out.chunks_exact_mut(PANEL).enumerate() {
                let mut values = [T::ZERO; PANEL];
                write_term(term, point, inducing, index * PANEL, &mut values);
                out.iter_mut()
                    .zip(&values[..])
                    .for_each(|(out, &value)| *out += value);
            }
        }
    }

    /// `slopes` gets such a row for each factor: the kernel's derivative in that factor's argument.
    #[inline(always)]
    pub fn row_and_slopes(
        self,
        point: &[T],
        inducing: Inducing<T>,
        out: &mut [T],
        mut slopes: Option<&mut [T]>,
        cpu: Cpu,
    ) {
        let (chunks, rest) = out.as_chunks_mut::<CHUNK>();
        for (index, out) in chunks.iter_mut().enumerate() {
            *out = self.chunk(point, inducing, index * CHUNK, slopes.as_deref_mut(), cpu);
        }
        if CHUNK > PANEL {
            for (index, out) in rest.as_chunks_mut::<PANEL>().0.iter_mut().enumerate() {
                let first = chunks.len() * CHUNK + index * PANEL;
                *out = self.chunk(point, inducing, first, slopes.as_deref_mut(), cpu);
            }
        }
    }

    #[inline(always)]
    fn chunk<const N: usize>(
        self,
        point: &[T],
        inducing: Inducing<T>,
        first: usize,
        mut slopes: Option<&mut [T]>,
        cpu: Cpu,
    ) -> [T; N] {
        let mut sums = [T::ZERO; N];
        let mut next_row = first;
        for (variance, factors) in self.terms() {
            let mut products = [variance; N];
            for (earlier, factor) in factors.iter().enumerate() {
                let (values, own_slopes) = factor.profile().over(
                    &factor.separations::<T, N>(point, inducing, first, cpu),
                    cpu,
                );
                if let Some(slopes) = &mut slopes {
                    // The product rule, one factor at a time.
                    for back in 1..earlier + 1 {
                        let row = &mut slopes[next_row - back * inducing.stride..][..N];
                        for lane in 0..N {
                            row[lane] *= values[lane];
                        }
                    }
                    let row = &mut slopes[next_row..][..N];
                    for lane in 0..N {
                        row[lane] = products[lane] * own_slopes[lane];
                    }
                    next_row += inducing.stride;
                }
                for lane in 0..N {
                    products[lane] *= values[lane];
                }
            }
            for lane in 0..N {
                sums[lane] += products[lane];
            }
        }
        sums
    }
}
