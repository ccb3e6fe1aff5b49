//! Measuring how a form that is confined to ±1 should go on beyond: straight, at the mean slope of the
//! function that it stands for, with a deviation that grows fast enough to take in what that says there.

use super::Edge;
use crate::error::Result;
use crate::real::sqrt;

const PROBES: usize = 24;
/// How far beyond ±1 the function is asked. The first gives the slope.
const EXCESSES: [f64; 3] = [0.02, 0.2, 1.0];
/// A miss counts as so many deviations, which is the end of the 95% interval.
const DEVIATIONS_PER_MISS: f64 = 1.959_963_984_540_054;

/// The slope and the widening on one side, which is −1 or 1.
fn one_side(
    latent_at: &mut impl FnMut(usize, f64) -> Result<(f64, f64)>,
    direction: f64,
    side: f64,
) -> Result<(f64, f64)> {
    // For each probe and excess: how far the mean has moved, and the variance that was added.
    let mut changes = [[(0.0, 0.0); EXCESSES.len()]; PROBES];
    for (probe, changes) in changes.iter_mut().enumerate() {
        let at_edge = latent_at(probe, side)?;
        for (change, excess) in changes.iter_mut().zip(EXCESSES) {
            let (mean, variance) = latent_at(probe, side * (1.0 + excess))?;
            *change = (mean - at_edge.0, (variance - at_edge.1).max(0.0));
        }
    }
    let first_moves = changes.iter().map(|changes| changes[0].0);
    let mut outward_slope = first_moves.sum::<f64>() / (PROBES as f64 * EXCESSES[0]);
    if side * outward_slope * direction < 0.0 {
        outward_slope = 0.0;
    }
    let widenings = changes.iter().flat_map(|changes| {
        changes
            .iter()
            .zip(EXCESSES)
            .map(|(&(moved, added), excess)| {
                let miss = (moved - outward_slope * excess).abs() / DEVIATIONS_PER_MISS;
                (miss + sqrt(added)) / (excess * (1.0 + excess))
            })
    });
    Ok((side * outward_slope, widenings.fold(0.0, f64::max)))
}

/// `latent_at` gives the mean and the variance at a probe, with the coordinate set to a value. No
/// slope goes against the `direction`.
pub(crate) fn measure(
    direction: i32,
    mut latent_at: impl FnMut(usize, f64) -> Result<(f64, f64)>,
) -> Result<Edge<f64>> {
    let below = one_side(&mut latent_at, direction.into(), -1.0)?;
    let above = one_side(&mut latent_at, direction.into(), 1.0)?;
    Ok([below.0, above.0, below.1.max(above.1)])
}
