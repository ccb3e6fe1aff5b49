//! Comparing a heavy-tailed fit with an earlier, more trusting one, on left-out rows.
//!
//! A density would favour whichever fits the easy rows more closely, and a squared error would be
//! decided by the glitches. Here a target is first moved to between the two predictions. The rows
//! where they differ most then decide, and a glitch counts no more than any other row on its side.

use crate::elbo::Row;
use crate::real::Float;

/// Less excess than this share of the Gaussian fit's noise variance does not matter.
const NEGLIGIBLE: f64 = 0.05;
/// The standard errors that show hidden signal: more than two rows that vouch for each other can
/// give; and more than a chance cluster can, where the disputed rows are few among glitches like them.
const PROOF: (f64, f64) = (1.4, 3.0);
const FEW_AMONG_PEERS: f64 = 0.3;
/// A disputed row is this many deviations from the later fit.
const DISPUTED: f64 = 5.0;
/// The standard errors by which being closer on most rows settles an even contest.
const MAJORITY: f64 = 2.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Better,
    Even,
    HidesSignal,
}

/// `noise` is the later fit's typical noise variance.
pub(super) fn judge(later: &[Row], earlier: &[Row], noise: f64, gaussian_noise: f64) -> Verdict {
    // Each row's residual under the later fit, and how far the earlier prediction lies from that fit's.
    let rows = later
        .iter()
        .zip(earlier)
        .filter(|(row, _)| !row.is_marker())
        .map(|(row, other)| {
            let mean = row.left_out().0;
            (row.target - mean, other.left_out().0 - mean)
        });
    let (mut excess, mut squares, mut votes) = (0.0, 0.0, 0.0);
    let (mut disputed, mut disputed_sum) = (0.0, 0.0);
    for (residual, shift) in rows.clone() {
        let between = residual.within(shift.min(0.0), shift.max(0.0));
        let own = between.squared() - (between - shift).squared();
        (excess, squares, votes) = (excess + own, squares + own * own, votes - own.signum());
        if between.squared() > DISPUTED.squared() * noise
            && (residual - shift).abs() < 0.5 * residual.abs()
        {
            (disputed, disputed_sum) = (disputed + 1.0, disputed_sum + residual);
        }
    }
    let peers = rows
        .filter(|(residual, _)| (0.25..4.0).contains(&(residual * disputed / disputed_sum)))
        .count();
    let may_be_chance = disputed <= FEW_AMONG_PEERS * peers as f64;
    let proof = if may_be_chance { PROOF.1 } else { PROOF.0 };
    let count = later.len() as f64;
    if excess > (NEGLIGIBLE * gaussian_noise * count).max(proof * squares.root()) {
        Verdict::HidesSignal
    } else if excess < 0.0 || (may_be_chance && disputed > 0.0) || votes > MAJORITY * count.root() {
        Verdict::Better
    } else {
        Verdict::Even
    }
}
