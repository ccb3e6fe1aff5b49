//! How a compact form goes on beyond the training ranges: straight, at the full model's mean slope,
//! with a deviation that grows fast enough to take in what the full model says there.

use super::coordinates::Coordinates;
use super::teacher::Teacher;
use crate::compact::Edge;
use crate::error::Result;
use crate::kernel::Coordinate;
use crate::predict::NORMAL_HALF_WIDTH;
use crate::real::sqrt;

const PROBES: usize = 24;
/// How far beyond ±1 the full model is asked. The first gives the slope.
const EXCESSES: [f64; 3] = [0.02, 0.2, 1.0];

/// The slope and the doubt on one side, which is −1 or 1.
fn one_side(
    teacher: &mut Teacher,
    coordinates: &Coordinates,
    c: usize,
    side: f64,
) -> Result<(f64, f64)> {
    // For each probe and excess: how far the mean has moved, and the variance that was added.
    let mut changes = [[(0.0, 0.0); EXCESSES.len()]; PROBES];
    for (index, changes) in changes.iter_mut().enumerate() {
        teacher.go_to(index);
        let mut latent_at = |value| {
            teacher.move_to(coordinates, c, value);
            teacher.latent()
        };
        let at_edge = latent_at(side)?;
        for (change, excess) in changes.iter_mut().zip(EXCESSES) {
            let (mean, variance) = latent_at(side * (1.0 + excess))?;
            *change = (mean - at_edge.0, (variance - at_edge.1).max(0.0));
        }
    }
    let first_moves = changes.iter().map(|changes| changes[0].0);
    let outward_slope = first_moves.sum::<f64>() / (PROBES as f64 * EXCESSES[0]);
    let doubts = changes.iter().flat_map(|changes| {
        changes
            .iter()
            .zip(EXCESSES)
            .map(|(&(moved, added), excess)| {
                let miss = (moved - outward_slope * excess).abs() / NORMAL_HALF_WIDTH;
                (miss + sqrt(added)) / (excess * (1.0 + excess))
            })
    });
    Ok((side * outward_slope, doubts.fold(0.0, f64::max)))
}

pub(super) fn measure(
    teacher: &mut Teacher,
    coordinates: &Coordinates,
    edges: &mut [Edge<f64>],
) -> Result<()> {
    for (c, (edge, coordinate)) in edges.iter_mut().zip(&coordinates.list).enumerate() {
        *edge = [0.0; 3];
        if coordinate.form == Coordinate::SCALED {
            let below = one_side(teacher, coordinates, c, -1.0)?;
            let above = one_side(teacher, coordinates, c, 1.0)?;
            *edge = [below.0, above.0, below.1.max(above.1)];
        }
    }
    Ok(())
}
