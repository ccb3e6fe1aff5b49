//! Finding the rows that a fit should not start from.
//!
//! A target far from the rest may be a glitch or a real peak. What tells them apart is whether the
//! neighbouring rows agree with it. Suspects are only set aside for the Gaussian start; afterwards
//! the noise law weighs them like any other row.

use super::statistics::{DEVIATIONS_PER_MAD, quantile, root_mean_square, sorted};
use crate::dense::Matrix;
use crate::elbo::Row;

const NEIGHBOURS: usize = 8;
/// A row is suspect this many robust deviations away from its neighbours.
const SUSPECT_DEVIATIONS: f64 = 4.0;
/// Targets this many times farther out than the next closer one form a group of their own.
const GAP: f64 = 8.0;
/// Beyond a gap this wide, nothing is taken for a real change of level.
const ABSURD_GAP: f64 = 1e4;

/// The targets of the nearest other rows that are not set aside, nearest first.
fn neighbours(row: usize, rows: &[Row], features: &Matrix) -> heapless::Vec<f64, NEIGHBOURS> {
    let mut nearest = [(f64::INFINITY, 0.0); NEIGHBOURS];
    for (other, candidate) in rows
        .iter()
        .enumerate()
        .filter(|&(other, candidate)| other != row && !candidate.set_aside())
    {
        let distance = features.squared_distance(row, other);
        if distance < nearest[NEIGHBOURS - 1].0 {
            let place = nearest.partition_point(|known| known.0 <= distance);
            nearest[place..].rotate_right(1);
            nearest[place] = (distance, candidate.target);
        }
    }
    nearest
        .iter()
        .filter(|near| near.0.is_finite())
        .map(|&(_, target)| target)
        .collect()
}

/// The last size before the first wide gap in the upper half of the targets' sizes, and the first after it.
fn find_gap(rows: &[Row], scratch: &mut [f64]) -> Option<(f64, f64)> {
    let sizes = sorted(
        rows.iter()
            .map(|row| row.target.abs())
            .filter(|&size| size > 0.0),
        scratch,
    );
    let pair = sizes[sizes.len() / 2..]
        .windows(2)
        .find(|pair| pair[1] > GAP * pair[0])?;
    Some((pair[0], pair[1]))
}

/// Sets each row's mean and variance to its neighbours' median and spread, and its `reducible` to
/// how many of its nearest two are `far`.
fn consult_neighbours(rows: &mut [Row], features: &Matrix, is_far: impl Fn(f64) -> bool) {
    for index in 0..rows.len() {
        let (near, scratch) = (neighbours(index, rows, features), &mut [0.0; NEIGHBOURS]);
        let median = quantile(sorted(near.iter().copied(), scratch), 0.5);
        let spread = quantile(
            sorted(near.iter().map(|target| (target - median).abs()), scratch),
            0.5,
        );
        let company = near
            .iter()
            .take(2)
            .filter(|&&target| is_far(target))
            .count();
        let row = &mut rows[index];
        (row.mean, row.variance, row.reducible) = (median, spread, company as f64);
    }
}

fn misfit(row: &Row) -> f64 {
    (row.target - row.mean).abs()
}

/// Marks the rows that are far from their neighbours. Returns how many.
fn mark_lonely(rows: &mut [Row], scratch: &mut [f64]) -> usize {
    if rows.len() <= 2 * NEIGHBOURS {
        return 0;
    }
    let usual = quantile(
        sorted(
            rows.iter().filter(|row| !row.set_aside()).map(misfit),
            scratch,
        ),
        0.5,
    );
    let lonely = rows.iter_mut().filter(|row| {
        misfit(row) > SUSPECT_DEVIATIONS * DEVIATIONS_PER_MAD * usual.max(row.variance)
    });
    lonely.map(|row| row.flags |= Row::SUSPECT).count()
}

/// Marks the suspects among centred targets, if `mark` is set. Returns a first guess of the
/// noise's deviation: how far the other rows are from their neighbours.
pub(super) fn screen(rows: &mut [Row], features: &Matrix, mark: bool, scratch: &mut [f64]) -> f64 {
    let gap = find_gap(rows, scratch).filter(|_| mark);
    let is_far = |target: f64| gap.is_some_and(|(before, _)| target.abs() > before);
    consult_neighbours(rows, features, is_far);
    if mark {
        // A far group is real if its rows lie together and vary, as no marker value does.
        let company: f64 = rows
            .iter()
            .filter(|row| is_far(row.target))
            .map(|row| row.reducible / 2.0)
            .sum();
        let far = sorted(
            rows.iter()
                .map(|row| row.target)
                .filter(|&target| is_far(target)),
            scratch,
        );
        let is_real = quantile(far, 0.3) != quantile(far, 0.7)
            && 3.0 * company >= 2.0 * far.len() as f64
            && gap.is_some_and(|(before, after)| after < ABSURD_GAP * before);
        rows.iter_mut()
            .filter(|row| is_far(row.target) && !is_real)
            .for_each(|row| row.flags |= Row::SUSPECT);
        // Where glitches are common, some vouch for each other until the rest are gone.
        if mark_lonely(rows, scratch) > rows.len() / 20 {
            consult_neighbours(rows, features, is_far);
            mark_lonely(rows, scratch);
        }
    }
    let trusted = || rows.iter().filter(|row| !row.set_aside());
    // A trusted row among glitches is far from its neighbours through no fault of its own.
    let largest = trusted().fold(0.0, |largest: f64, row| largest.max(row.target.abs()));
    root_mean_square(
        trusted()
            .map(misfit)
            .filter(|&misfit| misfit <= 2.0 * largest),
    )
}
