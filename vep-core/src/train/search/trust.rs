//! Deciding which rows are glitches, by what the other rows predict.

use super::candidate::Trust;
use super::start::standardise;
use super::witness::must_be_followed;
use crate::arena::Arena;
use crate::inference::{Hyperparameters, Neighbours, Row, Standing};
use crate::real::{Float, sqrt};
use crate::statistics::{DEVIATIONS_PER_MAD, mean, quantile, shorth, sorted};
use crate::train::draft::Draft;
use crate::train::policy::{
    BEYOND_CHANCE, FRESH_START_SHARE, GLITCH_SAY_FACTOR, HIDDEN_GLITCH_DEVIATIONS,
    LEAST_TRIM_SPREAD, NEIGHBOUR_QUANTILE, NEIGHBOURS, REAL_NEARNESS, ROWS_FOR_A_CURVE,
    TRIM_DEVIATIONS, TRIM_SHARE, WRONGLY_DISTRUSTED, WRONGLY_TRUSTED,
};
use crate::train::tools::Tools;
use core::ops::RangeInclusive;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    None,
    Small,
    /// So large that the fit says little about where the next should start.
    Large,
}

impl Change {
    /// For distrusting rows that hold this share of the squared error.
    fn of_share(share: f64) -> Self {
        if share > FRESH_START_SHARE {
            Self::Large
        } else {
            Self::Small
        }
    }
}

/// The row's left-out residual, in its own deviations. A rounded target may be half a step nearer.
pub(super) fn surprise(row: &Row, hyper: &Hyperparameters) -> f64 {
    let guess = row.left_out();
    let half_step = sqrt(3.0 * hyper.model.likelihood.floor());
    let residual = guess.residual();
    let size = (residual.abs() - half_step).max(0.0);
    size.copysign(residual) / sqrt(guess.variance_with(hyper.typical_noise()))
}

/// The share of the trusted rows' squared `sizes` that the sizes beyond `limit` hold.
fn share_beyond(rows: &[Row], sizes: &[f64], limit: f64) -> f64 {
    let trusted = (0..rows.len())
        .filter(|&i| rows[i].is_trusted())
        .map(|i| sizes[i]);
    let beyond = trusted.clone().filter(|&size| size > limit);
    let total = trusted.map(Float::squared).sum::<f64>();
    beyond.map(Float::squared).sum::<f64>() / total.max(f64::MIN_POSITIVE)
}

/// Returns whether the glitches would have a say worth a new fit.
pub(super) fn trust_all(draft: &mut Draft) -> bool {
    let (hyper, rows) = draft.split();
    let mut squares = 0.0;
    for row in rows.iter_mut().filter(|row| row.is_glitch()) {
        squares += surprise(row, hyper).squared();
        row.standing = Standing::TRUSTED;
    }
    GLITCH_SAY_FACTOR * squares > rows.len() as f64
}

/// Glitches widen the noise and drag the mean, and hide behind both. So trimming goes by the
/// densest half of the residuals, as the concentration steps of least trimmed squares do.
pub(super) fn trim(draft: &mut Draft, tools: &mut Tools) -> Change {
    let (hyper, rows) = draft.split();
    let (sizes, spare) = tools.scratch.split_at_mut(rows.len());
    let readings = rows.iter().filter(|row| row.is_reading());
    let (centre, deviation) = shorth(sorted(readings.map(|row| surprise(row, hyper)), spare));
    for (size, row) in sizes.iter_mut().zip(&*rows) {
        let centre = if row.observation.is_censored() {
            0.0
        } else {
            centre
        };
        *size = (surprise(row, hyper) - centre).abs() / deviation.max(LEAST_TRIM_SPREAD);
    }
    let stays = |(row, &size): (&Row, &f64)| row.is_trusted() && size <= TRIM_DEVIATIONS;
    let staying = rows.iter().zip(&*sizes).filter(|&pair| stays(pair)).count();
    let share = share_beyond(rows, sizes, TRIM_DEVIATIONS);
    if share < TRIM_SHARE || 2 * staying <= rows.len() {
        return Change::None;
    }
    for (row, &size) in rows.iter_mut().zip(&*sizes) {
        if row.is_trusted() && size > TRIM_DEVIATIONS {
            row.standing = Standing::GLITCH;
        }
    }
    Change::of_share(share)
}

/// Judges each row by its left-out residual. With [`Trust::Local`] a row is allowed as much more
/// as its trusted neighbours are farther off: there the function is hard, or the noise large.
pub(super) fn review(draft: &mut Draft, tools: &mut Tools, trust: Trust) -> Change {
    let (hyper, rows) = draft.split();
    let mut arena = Arena::new(tools.scratch);
    let [surprises, sizes] = [rows.len(); 2].map(|len| arena.take(len));
    for (out, row) in surprises.iter_mut().zip(&*rows) {
        *out = surprise(row, hyper).abs() / BEYOND_CHANCE;
    }
    sizes.copy_from_slice(surprises);
    if trust == Trust::Local {
        let mut near = Neighbours::new(&mut arena, tools.setup, hyper, rows);
        for i in (0..rows.len()).filter(|&i| surprises[i] > 1.0) {
            let nearest = near.nearest::<NEIGHBOURS>(i, |other| rows[other].is_reading());
            let others = nearest
                .iter()
                .map(|&other| surprises[other] * BEYOND_CHANCE);
            let median = quantile(sorted(others, &mut [0.0; NEIGHBOURS]), NEIGHBOUR_QUANTILE);
            let local = DEVIATIONS_PER_MAD * median;
            sizes[i] /= local.max(1.0);
        }
    }
    let is_wrong = |(row, &size): (&Row, &f64)| {
        (row.is_trusted() && size > WRONGLY_TRUSTED)
            || (row.is_glitch() && size < WRONGLY_DISTRUSTED)
    };
    if !rows.iter().zip(&*sizes).any(is_wrong) {
        return Change::None;
    }
    let share = share_beyond(rows, sizes, 1.0);
    for (row, &size) in rows.iter_mut().zip(&*sizes) {
        row.judge(size > 1.0);
    }
    Change::of_share(share)
}

/// A glitch can hide where a bend, or the want of rows, leaves the fit free to follow it. Distrusts
/// the row that the others predict worst, after passing over `skip`, if they can speak against it.
/// Returns whether it did.
pub(super) fn expel(draft: &mut Draft, tools: &Tools, skip: usize) -> bool {
    let (hyper, rows) = draft.split();
    let has_glitches = rows.iter().any(Row::is_glitch);
    let noise = hyper.typical_noise();
    let limit = |row: &Row| HIDDEN_GLITCH_DEVIATIONS * sqrt(row.observation.noise(noise));
    let size = |row: &Row| match tools.plan.has_few_rows {
        true => Some(surprise(row, hyper).abs()),
        // A trial on many rows is costly, so there must be cause for it.
        false => {
            Some(row.left_out().residual().abs()).filter(|&size| has_glitches && size > limit(row))
        }
    };
    let trusted = (0..rows.len()).filter(|&place| rows[place].is_trusted());
    if (trusted.clone().count() as f64) < ROWS_FOR_A_CURVE {
        return false;
    }
    let suspects = trusted.filter_map(|place| Some((size(&rows[place])?, place)));
    let worst_below = |limit: f64| {
        let lesser = suspects.clone().filter(|&(size, _)| size < limit);
        lesser.max_by(|(a, _), (b, _)| a.total_cmp(b))
    };
    let worst = (0..skip).fold(worst_below(f64::INFINITY), |worst, _| worst_below(worst?.0));
    let worst = worst.filter(|&(_, place)| !must_be_followed(&rows[place], rows, tools));
    worst.map(|(_, place)| rows[place].judge(true)).is_some()
}

/// Trusts the glitch that the others predict best, after passing over `skip`. Returns whether
/// there was one.
pub(super) fn pardon(draft: &mut Draft, tools: &mut Tools, skip: usize) -> bool {
    let (hyper, rows) = draft.split();
    let glitches = rows.iter().filter(|row| row.is_glitch());
    let sizes = sorted(
        glitches.map(|row| surprise(row, hyper).abs()),
        tools.scratch,
    );
    let least = sizes.get(skip).copied();
    least.is_some_and(|least| pardon_within(draft, tools, least..=least))
}

/// Trusts the glitches that are so many `deviations` off. Returns whether there were any.
pub(super) fn pardon_within(
    draft: &mut Draft,
    tools: &mut Tools,
    deviations: RangeInclusive<f64>,
) -> bool {
    let (hyper, rows) = draft.split();
    let mut found = false;
    for row in rows.iter_mut().filter(|row| row.is_glitch()) {
        if deviations.contains(&surprise(row, hyper).abs()) {
            row.judge(false);
            found = true;
        }
    }
    if found {
        standardise(draft, tools);
    }
    found
}

/// Given a fit without the rows that hold markers, trusts the rows of each value that the fit shows
/// to be real. Returns whether there were any.
pub(super) fn release_markers(draft: &mut Draft, tools: &Tools) -> bool {
    let setup = tools.setup;
    let (noise, mut released) = (draft.hyper.typical_noise(), false);
    for &marker in &tools.prepared.markers.0 {
        let holds = |row: &Row| {
            row.standing == Standing::MARKER && setup.features.target(row.index) == marker
        };
        let rows = draft.rows_mut();
        let Some(target) = rows.iter().find(|row| holds(row)).map(|row| row.target()) else {
            continue;
        };
        let distance = |own: bool| {
            let chosen = rows.iter().filter(|row| holds(row) == own).map(Row::guess);
            let sizes = chosen.map(|at| (at.mean - target).abs() / sqrt(at.variance_with(noise)));
            mean(sizes)
        };
        if distance(true) < REAL_NEARNESS * distance(false) {
            let own = rows.iter_mut().filter(|row| holds(row));
            own.for_each(|row| row.standing = Standing::TRUSTED);
            released = true;
        }
    }
    released
}
