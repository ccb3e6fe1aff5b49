//! Where to measure a new device: the points that leave the least variance over the fleet's rows.

use super::{Belief, Site};

/// The most times that every point is exchanged for the best one given the others.
const EXCHANGES: usize = 3;

/// Fills `chosen` with different places among so many `candidates`, which are at least as many. The
/// modes are orthogonal over the fleet's rows, where `sizes` are their mean squares.
pub(crate) fn choose(
    (candidates, site): (usize, impl Fn(usize) -> Site<f64>),
    sizes: &[f64],
    chosen: &mut [usize],
) {
    let best_beside = |others: &[usize]| {
        let mut belief = Belief::prior(sizes.len(), 1.0);
        others.iter().for_each(|&other| belief.absorb(&site(other)));
        let free = (0..candidates).filter(|place| !others.contains(place));
        let gains = free.map(|place| (place, belief.gain_of(&site(place), sizes)));
        let best = gains.max_by(|a, b| a.1.total_cmp(&b.1));
        best.map_or(0, |(place, _)| place)
    };
    let count = chosen.len();
    for place in 0..count {
        chosen[place] = best_beside(&chosen[..place]);
    }
    let mut unchanged = 0;
    for _ in 0..EXCHANGES * count {
        chosen.rotate_left(1);
        let best = best_beside(&chosen[..count - 1]);
        let is_same = core::mem::replace(&mut chosen[count - 1], best) == best;
        unchanged = if is_same { unchanged + 1 } else { 0 };
        if unchanged == count {
            break;
        }
    }
    chosen.sort_unstable();
}
