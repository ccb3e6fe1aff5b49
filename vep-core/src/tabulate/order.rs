//! Making a line of samples rise, so that it can be searched.
//!
//! Each upper end becomes the greatest up to it, and each lower end the least from it on. A search then
//! finds the first and the last place whose interval holds a reading, as it would have before.

use super::table::Sample;
use crate::real::Float;
use alloc::vec::Vec;

/// Neighbours whose medians are replaced by their weighted mean.
struct Pool {
    median: f64,
    weight: f64,
    len: usize,
}

/// The medians become the nearest that rise, by pooling adjacent violators. Weights keep a guess far
/// from the training rows from moving what is known well.
pub(super) fn ordered(line: &[Sample]) -> Vec<Sample> {
    let mut pools: Vec<Pool> = Vec::new();
    for sample in line {
        let mut pool = Pool {
            median: sample.median,
            weight: (line[0].yardstick / sample.yardstick).squared(),
            len: 1,
        };
        while let Some(before) = pools.pop_if(|before| before.median > pool.median) {
            pool.weight += before.weight;
            pool.median += before.weight / pool.weight * (before.median - pool.median);
            pool.len += before.len;
        }
        pools.push(pool);
    }
    let medians = (pools.iter()).flat_map(|pool| core::iter::repeat_n(pool.median, pool.len));
    let (mut out, mut greatest, mut least) = (line.to_vec(), f64::MIN, f64::MAX);
    for (sample, median) in out.iter_mut().zip(medians) {
        greatest = greatest.max(sample.upper);
        (sample.median, sample.upper) = (median, greatest);
    }
    for sample in out.iter_mut().rev() {
        least = least.min(sample.lower);
        sample.lower = least;
    }
    out
}

/// A place within a cell where an end of the interval comes back from a dip. A straight line between
/// the ordered samples cuts that corner, and makes the interval too wide.
pub(super) struct Corner {
    pub cell: usize,
    pub share: f64,
    pub reading: f64,
    /// In half-widths of the interval.
    pub excess: f64,
}

pub(super) fn corners(line: &[Sample]) -> Vec<Corner> {
    let (in_order, mut corners) = (ordered(line), Vec::new());
    for (cell, (own, in_order)) in line.windows(2).zip(in_order.windows(2)).enumerate() {
        for (reading, from, to) in [
            (in_order[0].upper, own[0].upper, own[1].upper),
            (in_order[1].lower, own[0].lower, own[1].lower),
        ] {
            if from < reading && reading < to {
                let share = (reading - from) / (to - from);
                let there = own[0].towards(own[1], share);
                corners.push(Corner {
                    cell,
                    share,
                    reading,
                    excess: share * (to - reading) / (0.5 * (there.upper - there.lower)),
                });
            }
        }
    }
    corners
}

#[test]
fn a_vague_sample_yields_to_a_sure_one() {
    let line = [(0.0, 0.5), (5.0, 1.0), (0.0, 2.0), (9.0, 1.0)].map(|(median, yardstick)| Sample {
        median,
        lower: median - yardstick,
        upper: median + yardstick,
        yardstick,
    });
    let heads = |own: &Sample| [own.lower, own.median, own.upper];
    let found: Vec<_> = ordered(&line).iter().map(heads).collect();
    // The weights of the two that are pooled are as 4 to 1.
    let expected = [
        [-2.0, 0.0, 0.5],
        [-2.0, 4.0, 6.0],
        [-2.0, 4.0, 6.0],
        [8.0, 9.0, 10.0],
    ];
    assert_eq!(found, expected);
    let places = corners(&line).into_iter().map(|own| (own.cell, own.share));
    assert!(places.eq([(2, 0.5)]));
}
