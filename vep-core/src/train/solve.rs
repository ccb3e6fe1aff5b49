//! The mean of an exact model on many rows, by conjugate gradients.
//!
//! It is found first without some rows, whose errors then take the place of left-out ones, and from
//! there with all rows.

use super::draft::Draft;
use super::policy::solve::{
    FEWEST_ITERATIONS, HELD_ROWS, LOG_SCALE_BOUNDS, LOG_SCALE_DEVIATION, MOST_ITERATIONS,
    TOLERANCE, TWIN_SLACK,
};
use super::policy::{CLIMB_EVALUATIONS, PRECONDITIONER_RANK};
use super::tools::Tools;
use crate::error::Result;
use crate::inference::{Row, Site};
use crate::optimise::{climb, normal_penalty};
use crate::real::{Float, clamp, exp, ln};
use crate::statistics::root_mean_square;

#[derive(Clone, Copy)]
pub(super) struct Solve {
    /// The first rows, which the first solution leaves out.
    pub held: usize,
    has_all_rows: bool,
    iterations: usize,
    /// The root mean square of the residuals: the least so far, and the one that is enough.
    least: f64,
    enough: f64,
    pub converged: bool,
}

impl Solve {
    /// The rows are in random order, and have the marginals of their blocks.
    pub fn new(draft: &mut Draft, converged: bool, tools: &mut Tools) -> Result<Self> {
        let error = root_mean_square(draft.rows().iter().map(|row| row.left_out().residual()));
        let held = HELD_ROWS.min(draft.len / 10);
        for row in &mut draft.rows_mut()[..held] {
            row.marginal.variance = row.left_out().variance;
        }
        draft.choose_inducing(tools, Some(PRECONDITIONER_RANK));
        let (setup, (hyper, rows)) = (tools.setup, draft.split());
        let mut solver = tools.inference.iterative(setup, hyper, rows.len());
        solver.begin((setup, hyper), rows, held, true)?;
        Ok(Self {
            held,
            has_all_rows: false,
            iterations: 0,
            least: 1.0,
            enough: TOLERANCE * error,
            converged,
        })
    }

    /// The residuals fall at a steady rate, from about 1.
    pub fn fraction(&self) -> f64 {
        let own = clamp(ln(self.least) / ln(self.enough.at_most(0.5)), 0.0, 1.0);
        0.5 * (own + f64::from(self.has_all_rows))
    }

    /// Returns whether the mean is found. The held rows then have no site, and as their marginal what
    /// the other rows predict.
    pub fn step(&mut self, draft: &mut Draft, tools: &mut Tools) -> Result<bool> {
        let (setup, (hyper, rows)) = (tools.setup, draft.split());
        let mut solver = tools.inference.iterative(setup, hyper, rows.len());
        let residual = solver.step();
        self.iterations += 1;
        self.least = self.least.min(residual.unwrap_or(self.least));
        let enough = self.enough * if self.has_all_rows { 1.0 } else { TWIN_SLACK };
        let is_late = tools.hurry && self.iterations >= FEWEST_ITERATIONS;
        if residual.is_some()
            && self.least > enough
            && self.iterations < MOST_ITERATIONS
            && !is_late
        {
            return Ok(false);
        }
        if !self.has_all_rows {
            solver.means(&mut rows[..self.held]);
            if !is_late {
                solver.begin((setup, hyper), rows, 0, false)?;
                (self.has_all_rows, self.iterations, self.least) = (true, 0, 1.0);
                return Ok(false);
            }
        }
        self.converged &= self.least <= enough;
        let (noise, held) = (hyper.typical_noise(), &mut rows[..self.held]);
        let scale = fit_scale(held, noise);
        for row in held {
            (row.marginal.variance, row.marginal.reducible) = (scale * row.marginal.variance, 0.0);
            row.site = Site::default();
        }
        Ok(true)
    }
}

/// The factor on the rows' variances under which their errors are likeliest. The variances are those of
/// blocks, which know less than all rows do. Where the noise hides the difference, they stay.
fn fit_scale(rows: &[Row], noise: f64) -> f64 {
    let mut log_scale = [0.0];
    climb(
        &mut log_scale,
        &[LOG_SCALE_BOUNDS],
        CLIMB_EVALUATIONS as usize,
        |&[own], [slope]| {
            for row in rows {
                let latent = exp(own) * row.marginal.variance;
                let total = latent + row.observation.noise(noise);
                *slope += 0.5 * (row.residual().squared() / total - 1.0) * latent / total;
            }
            normal_penalty(own, (0.0, LOG_SCALE_DEVIATION), slope);
        },
    );
    exp(log_scale[0])
}
