//! The regions where a classifier's training rows lay: a few ellipsoids. A row within none of them is
//! unlike any in training, though each of its inputs may be within its range.
//!
//! A region reads *shares*: each numeric input as a share of its training range. It takes them in
//! blocks, and holds for each block a centre and the rows of a lower triangle `W`. The row is within the
//! region if `‖W (shares − centre)‖²`, summed over the blocks, is at most 1.

use crate::model::layout::packed_len;
use crate::real::Float;

/// Inputs are related only to those of their own block, so that a region's size stays linear in many inputs.
pub(crate) const BLOCK: usize = 32;
pub(crate) const MOST_REGIONS: usize = crate::limits::MAX_CLASSES;

pub(crate) const fn block_len(width: usize) -> usize {
    width + packed_len(width)
}

/// The numbers of one region in so many inputs.
pub(crate) const fn region_len(axes: usize) -> usize {
    axes / BLOCK * block_len(BLOCK) + block_len(axes % BLOCK)
}

/// Halving first keeps the widest ranges finite.
pub(crate) fn share_of<T: Float>(value: T, (low, high): (T, T)) -> T {
    let half = T::of(0.5);
    (half * value - half * low) / (half * high - half * low)
}

/// The value that has this share.
#[cfg(feature = "alloc")]
pub(crate) fn value_at(share: f32, (low, high): (f64, f64)) -> f64 {
    (1.0 - f64::from(share)) * low + f64::from(share) * high
}

/// One block's term of the squared distance. `numbers` begin with that block's.
pub(crate) fn block_distance<T: Float>(numbers: &[f32], shares: &[T]) -> T {
    let (centre, mut rows) = numbers.split_at(shares.len());
    let mut distance = T::ZERO;
    for width in 1..=shares.len() {
        let (row, rest) = rows.split_at(width);
        let mut sum = T::ZERO;
        for ((&weight, &share), &centre) in row.iter().zip(shares).zip(centre) {
            sum += T::of(weight.into()) * (share - T::of(centre.into()));
        }
        distance += sum * sum;
        rows = rest;
    }
    distance
}

/// The squared distance from one region.
pub(crate) fn distance(region: &[f32], shares: &[f32]) -> f32 {
    let blocks = region.chunks(block_len(BLOCK)).zip(shares.chunks(BLOCK));
    blocks.map(|(block, own)| block_distance(block, own)).sum()
}

#[derive(Clone, Copy)]
pub(crate) struct Regions<'a> {
    /// The inputs that the regions read.
    pub axes: &'a [u32],
    /// One region after another.
    pub numbers: &'a [f32],
}

impl<'a> Regions<'a> {
    pub fn iter(self) -> impl Iterator<Item = &'a [f32]> {
        let len = region_len(self.axes.len()).max(1);
        self.numbers.chunks_exact(len).take(MOST_REGIONS)
    }

    /// Whether some region holds a row, given its share on each axis. Without axes every row is held.
    pub fn hold<T: Float>(self, mut shares: impl Iterator<Item = T>) -> bool {
        let (mut distances, mut block) = ([T::ZERO; MOST_REGIONS], [T::ZERO; BLOCK]);
        for (index, axes) in self.axes.chunks(BLOCK).enumerate() {
            let block = &mut block[..axes.len()];
            block.fill_with(|| shares.next().unwrap_or(T::ZERO));
            for (distance, region) in distances.iter_mut().zip(self.iter()) {
                *distance += block_distance(&region[index * block_len(BLOCK)..], block);
            }
        }
        let mut found = distances.iter().zip(self.iter());
        self.axes.is_empty() || found.any(|(&distance, _)| distance <= T::ONE)
    }
}

#[test]
fn a_row_is_held_by_its_distance_summed_over_the_blocks() {
    // A ball of radius 2 around 0.5 on every axis.
    let axes = [0; BLOCK + 2];
    let mut numbers = std::vec::Vec::new();
    for width in [BLOCK, 2] {
        numbers.extend(core::iter::repeat_n(0.5, width));
        (0..width).for_each(|row| numbers.extend((0..=row).map(|j| f32::from(j == row) / 2.0)));
    }
    assert_eq!(numbers.len(), region_len(axes.len()));
    let regions = Regions {
        axes: &axes,
        numbers: &numbers,
    };
    for (last, is_held) in [(2.0, true), (2.2, false)] {
        let mut shares = [0.5f32; BLOCK + 2];
        (shares[3], shares[BLOCK + 1]) = (1.7, last);
        assert_eq!(regions.hold(shares.into_iter()), is_held);
        assert_eq!(distance(&numbers, &shares) <= 1.0, is_held);
    }
}
