//! Making a line of samples rise, so that it can be searched.

use super::table::Sample;
use crate::real::Float;
use alloc::vec::Vec;

/// What a search for a reading's interval finds, where an end of the model's interval dips.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    /// From the first to the last place whose interval holds the reading.
    AllPlaces,
    /// The unbroken stretch of such places around the solution. A curve that cannot turn does not come
    /// back to a reading that it has left behind, however vague the model is farther on.
    OneStretch,
}

impl Extent {
    /// The end of the interval that becomes the greatest so far, and the one that becomes the least
    /// from there on.
    fn ends(self, sample: &mut Sample) -> [&mut f64; 2] {
        match self {
            Self::AllPlaces => [&mut sample.upper, &mut sample.lower],
            Self::OneStretch => [&mut sample.lower, &mut sample.upper],
        }
    }
}

/// Neighbours whose medians are replaced by their weighted mean.
struct Pool {
    median: f64,
    weight: f64,
    len: usize,
}

/// The medians become the nearest that rise, by pooling adjacent violators. Weights keep a guess far
/// from the training rows from moving what is known well.
pub(super) fn ordered(line: &[Sample], extent: Extent) -> Vec<Sample> {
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
        sample.median = median;
        let [end, _] = extent.ends(sample);
        greatest = greatest.max(*end);
        *end = greatest;
    }
    for sample in out.iter_mut().rev() {
        let [_, end] = extent.ends(sample);
        least = least.min(*end);
        *end = least;
    }
    out
}

/// A place within a cell where an end of the interval comes back from a dip. A straight line between
/// the ordered samples cuts that corner.
pub(super) struct Corner {
    pub cell: usize,
    pub share: f64,
    pub reading: f64,
    /// In half-widths of the interval.
    pub excess: f64,
}

pub(super) fn corners(line: &[Sample], extent: Extent) -> Vec<Corner> {
    let (in_order, mut corners) = (ordered(line, extent), Vec::new());
    let ends = |mut sample: Sample| extent.ends(&mut sample).map(|end| *end);
    for (cell, (own, in_order)) in line.windows(2).zip(in_order.windows(2)).enumerate() {
        for (side, &level) in in_order.iter().enumerate() {
            let [reading, from, to] = [level, own[0], own[1]].map(|own| ends(own)[side]);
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

#[cfg(test)]
mod tests {
    use super::*;

    fn line(medians_and_half_widths: [(f64, f64); 4]) -> [Sample; 4] {
        medians_and_half_widths.map(|(median, yardstick)| Sample {
            median,
            lower: median - yardstick,
            upper: median + yardstick,
            yardstick,
        })
    }

    fn heads(line: &[Sample], extent: Extent) -> Vec<[f64; 3]> {
        let heads = |own: &Sample| [own.lower, own.median, own.upper];
        ordered(line, extent).iter().map(heads).collect()
    }

    #[test]
    fn a_vague_sample_yields_to_a_sure_one() {
        let line = line([(0.0, 0.5), (5.0, 1.0), (0.0, 2.0), (9.0, 1.0)]);
        // The weights of the two that are pooled are as 4 to 1.
        let expected = [
            [-2.0, 0.0, 0.5],
            [-2.0, 4.0, 6.0],
            [-2.0, 4.0, 6.0],
            [8.0, 9.0, 10.0],
        ];
        assert_eq!(heads(&line, Extent::AllPlaces), expected);
        let corners = corners(&line, Extent::AllPlaces).into_iter();
        assert!(corners.map(|own| (own.cell, own.share)).eq([(2, 0.5)]));
    }

    #[test]
    fn sure_neighbours_bound_a_vague_sample_of_a_rising_curve() {
        let line = line([(0.0, 1.0), (2.0, 9.0), (4.0, 1.0), (6.0, 1.0)]);
        let expected = [
            [-1.0, 0.0, 1.0],
            [-1.0, 2.0, 5.0],
            [3.0, 4.0, 5.0],
            [5.0, 6.0, 7.0],
        ];
        assert_eq!(heads(&line, Extent::OneStretch), expected);
        let corners = corners(&line, Extent::OneStretch).into_iter();
        assert!(
            corners
                .map(|own| (own.cell, own.share))
                .eq([(0, 0.4), (1, 0.6)])
        );
    }
}
