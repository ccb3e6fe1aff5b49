//! From a device's readings to a belief about it. Standalone C repeats this for few readings.

use super::{Belief, Device, Law, ORDINARY_SCALES, SCALES, Site, TYPICAL_SCALE};
use crate::dense::Cpu;
use crate::real::{Float, abs, exp, ln, sqrt};

/// Up to so many readings, each is judged by leaving it out.
pub(crate) const FEW_READINGS: usize = 16;
/// A glitch of size `e` has the density `GLITCH_DENSITY / (√(2π) |e|)`: one reading in a thousand,
/// spread over four decades. Glitches are commoner, but a reading that may be right must be kept.
pub(crate) const GLITCH_DENSITY: f64 = 1.4e-4;
/// No glitch is smaller than so many deviations of its prediction.
pub(crate) const SMALLEST_GLITCH: f64 = 3.0;
/// Among many readings, those whose squared error is above this share of the worst are judged together.
const SHARE_OF_WORST: f64 = 0.5;
/// The readings beyond one for each mode count as at most so many in the tail probability. A hundred
/// would flag every device that is a little noisier than the rest.
pub(crate) const MOST_SPARE_READINGS: usize = 4;

/// What some readings say of a device's scale.
#[derive(Clone, Copy)]
struct Evidence<T> {
    log_density: T,
    /// The geometric mean of the scale, and the deviation of its logarithm.
    scale: T,
    spread: T,
    tail_probability: T,
}

/// The probability that χ² exceeds `distance`, by Wilson and Hilferty's cube root (1931).
pub(super) fn chi_squared_tail<T: Float>(distance: T, freedom: T) -> T {
    let variance = T::of(2.0 / 9.0) / freedom;
    let root = exp(ln((distance / freedom).at_least(T::EPSILON)) * T::of(1.0 / 3.0));
    let z = (root - T::ONE + variance) / sqrt(variance);
    let bell = (T::of(-0.5) * z * z).decay(T::LOG_TINY, Cpu::PORTABLE);
    let tail = abs(z).normal_tail(bell);
    if z > T::ZERO { tail } else { T::ONE - tail }
}

fn tail_of<T: Float>(belief: &Belief<T>, readings: usize) -> T {
    let counted = readings.min(belief.modes + MOST_SPARE_READINGS);
    let mut distance = belief.distance;
    if counted < readings {
        let of_weights = belief.distance_of_weights();
        let share =
            T::of(MOST_SPARE_READINGS as f64) / T::of_count((readings - belief.modes) as u32);
        distance = of_weights + share * (distance - of_weights);
    }
    chi_squared_tail(distance, T::of_count(counted.max(1) as u32))
}

/// The log density of a reading as a glitch.
fn as_glitch<T: Float>(belief: &Belief<T>, site: &Site<T>) -> T {
    let least = T::of(SMALLEST_GLITCH) * sqrt(belief.latent_variance(site) + site.noise);
    ln(T::of(GLITCH_DENSITY) / abs(belief.error(site)).at_least(least))
}

impl Law {
    pub fn scale<T: Float>(&self, node: usize) -> T {
        T::of(self.scales[node].into())
    }

    #[inline(never)]
    fn weigh<T: Float>(&self, modes: usize, sites: &[Site<T>]) -> Evidence<T> {
        let mut logs = [T::ZERO; SCALES];
        let (mut tail, mut ordinary) = (T::ZERO, T::ZERO);
        for (node, log) in logs.iter_mut().enumerate() {
            let belief = Belief::after(modes, self.scale(node), sites.iter());
            let weight = T::of(self.weights[node].into());
            *log = ln(weight) + belief.log_evidence();
            if node < ORDINARY_SCALES {
                tail += weight * tail_of(&belief, sites.len());
                ordinary += weight;
            }
        }
        let peak = logs.into_iter().fold(logs[0], T::at_least);
        let [mut total, mut first, mut second] = [T::ZERO; 3];
        for (node, log) in logs.into_iter().enumerate() {
            let (share, place) = (exp(log - peak), ln(self.scale::<T>(node)));
            total += share;
            first += share * place;
            second += share * place * place;
        }
        let mean = first / total;
        Evidence {
            log_density: peak + ln(total),
            scale: exp(mean),
            spread: sqrt((second / total - mean * mean).at_least(T::ZERO)),
            tail_probability: tail / ordinary,
        }
    }

    /// Moves the reading whose being a glitch explains most to the end. Returns how many come before it,
    /// and its log density as a glitch.
    fn suspect_one<T: Float>(&self, modes: usize, sites: &mut [Site<T>]) -> (usize, T) {
        let (mut suspect, mut density, mut best) = (0, T::ZERO, None);
        for (index, site) in sites.iter().enumerate() {
            let others = sites[..index].iter().chain(&sites[index + 1..]);
            let belief = Belief::after(modes, self.scale(TYPICAL_SCALE), others);
            let own = as_glitch(&belief, site);
            let score = belief.log_evidence() + own;
            if best.is_none_or(|best| score > best) {
                (suspect, density, best) = (index, own, Some(score));
            }
        }
        sites.swap(suspect, sites.len() - 1);
        (sites.len() - 1, density)
    }

    /// The same for the worst of many readings, where one hardly moves its own prediction.
    fn suspect_worst<T: Float>(&self, modes: usize, sites: &mut [Site<T>]) -> (usize, T) {
        let belief = Belief::after(modes, self.scale(TYPICAL_SCALE), sites.iter());
        let square = |site: &Site<T>| {
            belief.error(site).squared() / (belief.latent_variance(site) + site.noise)
        };
        let limit = T::of(SHARE_OF_WORST) * sites.iter().map(square).fold(T::ZERO, T::at_least);
        let (mut others, mut density) = (0, T::ZERO);
        for index in 0..sites.len() {
            if square(&sites[index]) < limit {
                sites.swap(others, index);
                others += 1;
            } else {
                density += as_glitch(&belief, &sites[index]);
            }
        }
        (others, density)
    }

    /// Also returns how many readings were rejected. Those are moved to the end.
    pub fn calibrate<T: Float>(&self, modes: usize, sites: &mut [Site<T>]) -> (Device<T>, usize) {
        let (mut kept, mut evidence) = (sites.len(), self.weigh(modes, sites));
        // Only a majority can outvote a reading.
        let majority = sites.len() / 2 + 1;
        while kept > majority {
            let (others, as_glitches) = match kept <= FEW_READINGS {
                true => self.suspect_one(modes, &mut sites[..kept]),
                false => self.suspect_worst(modes, &mut sites[..kept]),
            };
            let without = self.weigh(modes, &sites[..others]);
            let is_likelier = without.log_density + as_glitches > evidence.log_density;
            if !(is_likelier && (majority..kept).contains(&others)) {
                break;
            }
            (kept, evidence) = (others, without);
        }
        let device = Device {
            belief: Belief::after(modes, evidence.scale, sites[..kept].iter()),
            spread: evidence.spread,
            tail_probability: evidence.tail_probability,
        };
        (device, sites.len() - kept)
    }
}
