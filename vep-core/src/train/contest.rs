//! Comparing a heavy-tailed fit with an earlier, more trusting one, on left-out rows.
//!
//! A density would favour whichever fits the easy rows more closely, and a squared error would be
//! decided by the glitches. Here a target is first moved to between the two predictions. The rows
//! where they differ most then decide, and a glitch counts no more than any other row on its side.

use crate::elbo::Row;
use crate::real::{Float, clamp, sqrt};

/// Less excess than this share of the Gaussian fit's noise variance does not matter.
const NEGLIGIBLE: f64 = 0.05;
/// The standard errors that show hidden signal: more than two rows that vouch for each other can
/// give; and more than a chance cluster can, where the disputed rows are few among glitches like them.
const PROOF: (f64, f64) = (1.4, 3.0);
const FEW_AMONG_PEERS: f64 = 0.3;
/// A disputed row is this many deviations from the later fit.
const DISPUTED: f64 = 5.0;
/// An ordinary row is within this many predictive deviations.
const ORDINARY: f64 = 4.0;
/// The standard errors by which being closer on most rows settles an even contest.
const MAJORITY: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Better,
    Even,
    HidesSignal,
}

/// A row's residual under the later fit, and how far the earlier prediction lies from that fit's.
fn offsets(later: &Row, earlier: &Row) -> (f64, f64) {
    let mean = later.left_out().0;
    (later.target - mean, earlier.left_out().0 - mean)
}

/// Whether the later fit calls a row an outlier that the earlier one predicts from the other rows.
fn is_disputed(residual: f64, shift: f64, noise: f64) -> bool {
    residual.squared().min(shift.squared()) > DISPUTED.squared() * noise
        && (residual - shift).abs() < 0.5 * residual.abs()
}

/// Marks the disputed rows that the earlier fit, with its own noise variance, finds ordinary.
pub(super) fn vouch(later: &[Row], earlier: &mut [Row], noise: f64, earlier_noise: f64) {
    for (row, other) in later
        .iter()
        .zip(earlier)
        .filter(|(_, other)| !other.set_aside())
    {
        let (residual, shift) = offsets(row, other);
        let ordinary = (residual - shift).squared()
            < ORDINARY.squared() * (other.left_out().1 + earlier_noise);
        if ordinary && is_disputed(residual, shift, noise) {
            other.flags |= Row::VOUCHED_FOR;
        }
    }
}

/// `noise` is the later fit's typical noise variance.
pub(super) fn judge(later: &[Row], earlier: &[Row], noise: f64, gaussian_noise: f64) -> Verdict {
    let rows = later
        .iter()
        .zip(earlier)
        .filter(|(row, _)| !row.is_marker())
        .map(|(row, other)| offsets(row, other));
    let (mut excess, mut squares, mut votes) = (0.0, 0.0, 0.0);
    let (mut disputed, mut disputed_sum) = (0.0, 0.0);
    for (residual, shift) in rows.clone() {
        let between = clamp(residual, shift.min(0.0), shift.max(0.0));
        let own = between.squared() - (between - shift).squared();
        (excess, squares, votes) = (excess + own, squares + own * own, votes - own.signum());
        if is_disputed(residual, shift, noise) {
            (disputed, disputed_sum) = (disputed + 1.0, disputed_sum + residual);
        }
    }
    let peers = rows
        .filter(|(residual, _)| (0.25..4.0).contains(&(residual * disputed / disputed_sum)))
        .count();
    let may_be_chance = disputed <= FEW_AMONG_PEERS * peers as f64;
    let proof = if may_be_chance { PROOF.1 } else { PROOF.0 };
    let count = later.len() as f64;
    if excess > (NEGLIGIBLE * gaussian_noise * count).max(proof * sqrt(squares)) {
        Verdict::HidesSignal
    } else if excess < 0.0 || (may_be_chance && disputed > 0.0) || votes > MAJORITY * sqrt(count) {
        Verdict::Better
    } else {
        Verdict::Even
    }
}
