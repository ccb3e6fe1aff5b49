//! Placing the breakpoints of one axis among the lattice's nodes.

use super::lattice::Lattice;
use super::lookup::WIDEST_CELL;
use crate::real::sqrt;
use alloc::vec::Vec;

/// The bisections for the least error that a number of breakpoints allows, within this factor of a guess.
const BISECTIONS: usize = 14;
const GUESS_FACTOR: f64 = 64.0;

/// Whether a straight line from one node to another stays within `error` of every line of the lattice.
fn fits(lattice: &Lattice, axis: usize, [first, last]: [usize; 2], error: f64) -> bool {
    let (nodes, (mut lines, stride)) = (&lattice.axes[axis].nodes, lattice.lines(axis));
    let rate = 1.0 / f64::from(nodes[last] - nodes[first]);
    lines.all(|line| {
        let value = |node: usize| lattice.points[line + node * stride].value;
        let rise = value(last) - value(first);
        let (mut below, mut above, mut is_followed) = (0.0f64, 0.0f64, false);
        for node in (first + 1..last).filter(|node| lattice.is_followed[line + node * stride]) {
            let gap =
                value(node) - value(first) - rise * rate * f64::from(nodes[node] - nodes[first]);
            (below, above, is_followed) = (below.min(gap), above.max(gap), true);
        }
        // The line may lie beside the chord. A device's fraction of the way has few bits.
        !is_followed || 0.5 * (above - below) + rise.abs() / f64::from(WIDEST_CELL / 2) <= error
    })
}

/// Each cell is as long as `error` allows.
pub(super) fn within(lattice: &Lattice, axis: usize, error: f64) -> Vec<i32> {
    let nodes = &lattice.axes[axis].nodes;
    let (mut first, mut placed) = (0, alloc::vec![nodes[0]]);
    while first + 1 < nodes.len() {
        let (mut good, mut bad) = (first + 1, nodes.len());
        while bad - good > 1 {
            let tried = good.midpoint(bad).min(2 * good - first);
            match fits(lattice, axis, [first, tried], error) {
                true => good = tried,
                false => bad = tried,
            }
        }
        placed.push(nodes[good]);
        first = good;
    }
    placed
}

/// At most `count` breakpoints with the least error, which is expected near `guess`.
pub(super) fn at_most(lattice: &Lattice, axis: usize, count: usize, guess: f64) -> Vec<i32> {
    let (mut low, mut high) = (guess / GUESS_FACTOR, guess * GUESS_FACTOR);
    let mut best = lattice.axes[axis].ends().to_vec();
    for _ in 0..BISECTIONS {
        let error = sqrt(low) * sqrt(high);
        match within(lattice, axis, error) {
            placed if placed.len() <= count => (high, best) = (error, placed),
            _ => low = error,
        }
    }
    best
}
