//! How probable a candidate makes the data: its trusted rows, its glitches and its bends.

use super::candidate::Candidate;
use crate::inference::{Hyperparameters, Row, Standing};
use crate::real::{ln, sqrt};
use crate::train::policy::{
    BEND_COST, BEYOND_CHANCE, BURST_LOG_RANGE, GLITCH_LOG_RANGE, MOST_GLITCH_SHARE, PRIOR_GLITCHES,
    PRIOR_READINGS, ROWS_FOR_A_CURVE, RULED_OUT, TARGET_BEND_COST,
};
use crate::train::tools::Tools;
use libm::lgamma;

/// In nats, and in the data's own unit.
pub(super) fn score(candidate: &Candidate, tools: &Tools) -> f64 {
    let (hyper, rows) = (&candidate.draft.hyper, candidate.draft.rows());
    let glitches = rows.iter().filter(|row| row.is_glitch());
    let sizes: f64 = glitches.map(|row| glitch_log_density(row, hyper)).sum();
    let bends = BEND_COST * ln(rows.len() as f64) * hyper.warp.bend_count() as f64
        + TARGET_BEND_COST * f64::from(hyper.warp.target.is_some());
    candidate.elbo + sizes + verdicts_log_prior(rows, tools.plan.has_few_rows) - bends
}

/// A glitch is as likely on either side, and in any of a few octaves of size. A limit collects
/// those of about one.
fn glitch_log_density(row: &Row, hyper: &Hyperparameters) -> f64 {
    if row.observation.is_censored() {
        return -ln(GLITCH_LOG_RANGE);
    }
    let (map, mean) = (hyper.target_map(), row.marginal.mean);
    let nearest = BEYOND_CHANCE * sqrt(row.guess().variance_with(hyper.typical_noise()));
    let residual = row.residual();
    let value = map.restore(mean + residual.abs().max(nearest).copysign(residual));
    let log_range = match row.standing {
        Standing::BURST => BURST_LOG_RANGE,
        _ => GLITCH_LOG_RANGE,
    };
    -ln(log_range * (value - map.restore(mean)).abs().max(f64::MIN_POSITIVE))
}

/// The beta-binomial law of which rows are glitches. A burst pays for its first row alone.
fn verdicts_log_prior(rows: &[Row], are_few: bool) -> f64 {
    let count = |counts: fn(&Row) -> bool| rows.iter().filter(|row| counts(row)).count() as f64;
    let faults = count(|row| row.standing == Standing::GLITCH) + PRIOR_GLITCHES;
    let readings = count(|row| !row.is_glitch()) + PRIOR_READINGS;
    // Among few rows, some half always lies close to a simple curve.
    let most = (MOST_GLITCH_SHARE * (rows.len() as f64 - ROWS_FOR_A_CURVE)).max(1.0);
    let excess = f64::from(are_few) * (count(Row::is_glitch) - most).max(0.0);
    lgamma(faults) + lgamma(readings) - lgamma(faults + readings) - RULED_OUT * excess
}
