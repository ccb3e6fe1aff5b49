//! The seeded generator behind every random choice.

use crate::real::{Float, ln, sqrt};
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro128PlusPlus;

#[derive(Clone)]
pub(crate) struct Random(Xoshiro128PlusPlus);

impl Random {
    /// Different `stream`s of one seed are unrelated.
    pub fn new(seed: u64, stream: u64) -> Self {
        Self(Xoshiro128PlusPlus::seed_from_u64(
            seed ^ stream.wrapping_mul(0xD1B5_4A32_D192_ED03),
        ))
    }

    /// Uniform on the open interval (0, 1), with the same 23 bits in either precision.
    pub fn uniform<T: Float>(&mut self) -> T {
        (T::of_count(self.0.next_u32() >> 9) + T::of(0.5)) * T::of(1.0 / 8_388_608.0)
    }

    /// Standard normal, by the Box-Muller transform.
    pub fn normal<T: Float>(&mut self) -> T {
        let radius = sqrt(T::of(-2.0) * ln(self.uniform::<T>()));
        radius * self.uniform::<T>().turn().0
    }

    /// Uniform on `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u64::from(self.0.next_u32()) * count as u64) >> 32) as usize
    }

    /// An index with probability proportional to its weight; `None` if no weight is positive.
    pub fn choose<T: Float>(&mut self, weights: impl Iterator<Item = T> + Clone) -> Option<usize> {
        let mut remaining =
            self.uniform::<T>() * weights.clone().fold(T::ZERO, |sum, weight| sum + weight);
        let mut chosen = None;
        for (index, weight) in weights.enumerate().filter(|&(_, weight)| weight > T::ZERO) {
            chosen = Some(index);
            remaining -= weight;
            if remaining <= T::ZERO {
                break;
            }
        }
        chosen
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
