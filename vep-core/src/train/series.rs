//! Finding, before any fit, whether one input has more detail than inducing points could follow.
//!
//! The rows are cut into cells along the input. Each cell's rows are dealt to two halves, which share the
//! function and not the noise. So where a cubic through the neighbouring cells misses the halves' sum by
//! more than it misses their difference, there is detail at the scale of a cell.

use super::plan::Plan;
use super::policy::SEARCH_ROWS;
use super::policy::series::{
    CHANCE_DEVIATIONS, FEWEST_CELLS, LEAST_DETAIL, LEAST_EXCESS, ORDINARY_SHARE, STRETCHES,
};
use crate::inference::Row;
use crate::random::Random;
use crate::real::sqrt;
use crate::statistics::{centre_and_spread, mean, quantile, sorted};
use crate::warp::Features;

/// A cell's place, and half the sum and half the difference of its halves' medians.
type Cell = [f64; 3];

/// While the rows are surveyed, a marginal holds the input as its variance and the target as its mean.
fn summarise(rows: &[Row], scratch: &mut [f64]) -> Cell {
    let mut median = |half: usize, read: fn(&Row) -> f64| {
        quantile(
            sorted(rows.iter().skip(half).step_by(2).map(read), scratch),
            0.5,
        )
    };
    let places = [0, 1].map(|half| median(half, |row| row.marginal.variance));
    let [first, second] = [0, 1].map(|half| median(half, |row| row.marginal.mean));
    [
        places[0].midpoint(places[1]),
        first.midpoint(second),
        0.5 * first - 0.5 * second,
    ]
}

/// How far the cubic through the outer four cells misses the middle one, in each of its two values.
fn misses(cells: &[Cell; 5]) -> [f64; 2] {
    const OUTER: [usize; 4] = [0, 1, 3, 4];
    let place = |cell: usize| cells[cell][0];
    let weight = |own: usize| {
        let others = OUTER.into_iter().filter(|&other| other != own);
        others
            .map(|other| (place(2) - place(other)) / (place(own) - place(other)))
            .product::<f64>()
    };
    [1, 2].map(|part| {
        let cubic: f64 = OUTER.map(|own| weight(own) * cells[own][part]).iter().sum();
        (cells[2][part] - cubic).abs()
    })
}

/// Whether cells of so many of the rows, which are in order, show detail of at least this size.
fn has_detail(rows: &[Row], cell_rows: usize, least: f64, scratch: &mut [f64]) -> bool {
    let count = (rows.len() / cell_rows).min((scratch.len() - cell_rows) / 2);
    let (sums, rest) = scratch.split_at_mut(count);
    let (differences, spare) = rest.split_at_mut(count);
    let (mut window, mut found) = ([[f64::NAN; 3]; 5], 0);
    for cell in rows.chunks_exact(cell_rows).take(count) {
        window.rotate_left(1);
        window[4] = summarise(cell, spare);
        [sums[found], differences[found]] = misses(&window);
        found += usize::from(sums[found].is_finite() && differences[found].is_finite());
    }
    // A few steps or peaks are not detail all along.
    let [of_sums, of_differences] = [sums, differences].map(|sizes| {
        sizes[..found].sort_unstable_by(f64::total_cmp);
        mean(
            sizes[..(ORDINARY_SHARE * found as f64) as usize]
                .iter()
                .copied(),
        )
    });
    let excess = LEAST_EXCESS.max(CHANCE_DEVIATIONS / sqrt(found as f64));
    2 * found >= count && of_sums > least.max((1.0 + excess) * of_differences)
}

/// Returns whether the rows are a long series. They stay in random order, but if the search's sample
/// would step over the detail, the first are a few stretches of neighbouring rows. The target may be
/// rounded to the `resolution`.
pub(super) fn survey(
    features: &Features,
    rows: &mut [Row],
    resolution: f64,
    random: &mut Random,
    scratch: &mut [f64],
) -> bool {
    if rows.len() <= SEARCH_ROWS {
        return false;
    }
    for row in rows.iter_mut() {
        row.marginal.variance = features.value(row.index, 0);
        row.marginal.mean = features.target(row.index);
    }
    let sample = rows[..SEARCH_ROWS].iter().map(|row| row.marginal.mean);
    let (_, spread) = centre_and_spread(sorted(sample, scratch));
    let least = (LEAST_DETAIL * spread).max(0.5 * resolution);
    rows.sort_unstable_by(|a, b| a.marginal.variance.total_cmp(&b.marginal.variance));
    let halvings = (0..usize::BITS).map(|halvings| (rows.len() / FEWEST_CELLS) >> halvings);
    let sizes = halvings.take_while(|&cell_rows| cell_rows >= 2);
    let finest = sizes
        .filter(|&cell_rows| has_detail(rows, cell_rows, least, scratch))
        .last();

    let is_too_fine = finest.is_some_and(|cell_rows| rows.len() / cell_rows >= SEARCH_ROWS / 2);
    let (len, sample) = (
        SEARCH_ROWS / STRETCHES,
        usize::from(is_too_fine) * Plan::search_rows(rows.len()),
    );
    for place in 0..sample {
        let start = place / len * ((rows.len() - len) / (STRETCHES - 1));
        rows.swap(place, start + place % len);
    }
    let (first, rest) = rows.split_at_mut(sample);
    random.shuffle(first);
    random.shuffle(rest);
    rows.iter_mut()
        .for_each(|row| row.marginal = Default::default());
    finest.is_some()
}
