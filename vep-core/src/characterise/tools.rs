//! What every stage of a fleet's fit works with.

use super::features::Features;
use super::plan::FleetPlan;
use super::policy::JITTER;
use super::sample::Sample;
use super::spectrum::{self, Kinds, Spectrum};
use crate::arena::Arena;
use crate::error::Result;
use crate::optimise::{NormalEquations, Solved};
use crate::random::Random;
use crate::real::ln;

pub(super) struct Tools<'a> {
    pub sample: Sample<'a>,
    pub features: Features<'a>,
    pub normal: NormalEquations<'a>,
    /// Each has room for all features.
    pub row: &'a mut [f64],
    pub weights: &'a mut [f64],
    /// For a number from every row.
    pub scratch: &'a mut [f64],
    pub random: Random,
}

impl<'a> Tools<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let features = plan.most_features();
        Self {
            sample: Sample::new(arena, plan),
            features: Features::new(arena, plan),
            normal: NormalEquations::new(arena, features),
            row: arena.lines(features),
            weights: arena.lines(features),
            scratch: arena.lines(plan.data.rows.max(features)),
            random: Random::new(0, 0),
        }
    }
}

/// Sets the most probable `weights` of the equations, where each has a prior of its own variance.
pub(super) fn solve(
    normal: &mut NormalEquations,
    variances: &[f64],
    weights: &mut [f64],
) -> Result<Solved> {
    let raise =
        |feature: usize, diagonal: f64| diagonal * (1.0 + JITTER) + 1.0 / variances[feature];
    normal.solve(raise, &mut weights[..variances.len()])
}

/// Fits a spectrum to the equations, and then [solves](solve) them. Returns their log evidence but for a constant.
pub(super) fn solve_with_spectrum(
    normal: &mut NormalEquations,
    (spectrum, kinds, steps): (&mut Spectrum, Kinds, usize),
    weights: &mut [f64],
) -> Result<f64> {
    let weights = &mut weights[..kinds.len()];
    spectrum.climb(kinds, steps, |variances, gradient| {
        solve(normal, variances, weights)?;
        let [_, inverse] = normal.factors();
        spectrum::add_gradient((weights, inverse), (variances, 1.0), gradient);
        Ok(())
    })?;
    let variances = &spectrum.variances[..kinds.len()];
    let solved = solve(normal, variances, weights)?;
    let of_prior: f64 = variances.iter().map(|&variance| ln(variance)).sum();
    Ok(-0.5 * (solved.remainder + solved.log_determinant + of_prior))
}
