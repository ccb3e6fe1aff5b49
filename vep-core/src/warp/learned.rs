//! The bends of one fit, and their gradients.
//!
//! A standardised feature `u` becomes `(u + Σ aⱼ Rⱼ ψⱼ(u)) / (1 + Σ aⱼ)`, where `R` is the extent
//! of a bend's window: `a` is the bend's odds in a share of that extent. A standardised target
//! becomes a multiple of `ψ` alone, which has an inverse in closed form.

use super::profile::Profile;
use super::{Feature, InputBend, Outline, Place, Ranks, TargetBend};
use crate::dense::Matrix;
use crate::optimise::{Bounds, normal_penalty};
use crate::real::{clamp, exp, ln};

pub(crate) const MOST_INPUT_BENDS: usize = 16;
/// Each bend has its log odds and then its profile's two. The target's comes first.
pub(crate) const WARP_PARAMETERS: usize = 3 * (1 + MOST_INPUT_BENDS);

/// The deviation of the prior on each parameter.
const DEVIATION: f64 = 4.0;
const LOG_ODDS_BOUNDS: Bounds = [-8.0, 12.0];
/// A bent target rises by this much over its window, so its variance is about 1.
const TARGET_RISE: f64 = 4.0;
/// So many times beyond the farthest row, a bent target goes on as a straight line.
const TARGET_LIMIT: f64 = 10.0;
/// Targets are held within this many deviations, so that a variance still fits in `f32`.
const FARTHEST: f64 = 1e15;

#[derive(Clone)]
pub(crate) struct LearnedWarp {
    /// The target is standardised by these before it is bent.
    pub centre: f64,
    pub scale: f64,
    pub target: Option<Outline>,
    /// How far the standardised targets, glitches included, lie from the end that is bent.
    pub reach: f64,
    /// Each bend of an input, with its feature.
    pub inputs: heapless::Vec<(usize, Outline), MOST_INPUT_BENDS>,
    /// Those of the one feature that is bent by its ranks.
    pub ranks: Ranks,
}

impl Default for LearnedWarp {
    fn default() -> Self {
        Self {
            centre: 0.0,
            scale: 1.0,
            target: None,
            reach: 0.0,
            inputs: heapless::Vec::new(),
            ranks: Ranks::default(),
        }
    }
}

/// From the data's target to the modelled one, as a model stores it: `(bend(y) − centre) / scale`.
#[derive(Clone, Copy)]
pub(crate) struct TargetMap {
    pub bend: Option<TargetBend<f64>>,
    pub centre: f64,
    pub scale: f64,
    log_scale: f64,
}

impl TargetMap {
    /// The modelled target, and the log of its derivative.
    pub fn apply(&self, value: f64) -> (f64, f64) {
        let (bent, log_slope) = self.bend.map_or((value, 0.0), |bend| {
            let (bent, slope) = bend.apply(value);
            (bent, ln(slope))
        });
        let target = clamp((bent - self.centre) / self.scale, -FARTHEST, FARTHEST);
        (target, log_slope - self.log_scale)
    }

    pub fn restore(&self, target: f64) -> f64 {
        let bent = self.centre + self.scale * target;
        self.bend.map_or(bent, |bend| bend.invert(bent)[0])
    }
}

/// One of the data's targets, and the objective's derivatives in what the map makes of it.
pub(crate) struct TargetSlopes {
    pub value: f64,
    pub by_image: f64,
    /// 1 for the Jacobian of a plain reading.
    pub by_log_slope: f64,
}

/// One bend of a feature, at particular parameters.
#[derive(Clone, Copy)]
struct Term<'w> {
    /// Where its parameters are.
    place: usize,
    /// `a / (1 + Σ a)`.
    share: f64,
    extent: f64,
    form: Form<'w>,
}

#[derive(Clone, Copy)]
enum Form<'w> {
    Single(Profile),
    /// With the factor on their widths.
    Ranks(&'w Ranks, f64),
}

impl Form<'_> {
    fn value(&self, u: f64) -> f64 {
        match self {
            Self::Single(profile) => profile.value(u),
            Self::Ranks(ranks, size) => ranks.value(u, *size),
        }
    }

    fn slope(&self, u: f64) -> f64 {
        match self {
            Self::Single(profile) => profile.slope(u),
            Self::Ranks(ranks, size) => ranks.slopes(u, *size).0,
        }
    }

    /// The value, and its derivative in each of a profile's parameters.
    fn differentiate(&self, u: f64) -> [f64; 3] {
        match self {
            Self::Single(profile) => profile.differentiate(u),
            Self::Ranks(ranks, size) => [ranks.value(u, *size), ranks.slopes(u, *size).1, 0.0],
        }
    }
}

/// All the bends of one feature.
pub(crate) struct FeatureMap<'w> {
    /// `1 / (1 + Σ a)`.
    pub straight_share: f64,
    terms: heapless::Vec<Term<'w>, MOST_INPUT_BENDS>,
}

impl FeatureMap<'_> {
    fn sum(&self, straight: f64, of: impl Fn(&Form) -> f64) -> f64 {
        let terms = self.terms.iter();
        let bent: f64 = terms
            .map(|term| term.share * term.extent * of(&term.form))
            .sum();
        self.straight_share * straight + bent
    }

    pub fn value(&self, u: f64) -> f64 {
        self.sum(u, |form| form.value(u))
    }

    pub fn slope(&self, u: f64) -> f64 {
        self.sum(1.0, |form| form.slope(u))
    }
}

fn place_of(bend: usize) -> usize {
    3 * (1 + bend)
}

fn profile_at(outline: &Outline, parameters: &[f64]) -> Profile {
    outline.at([parameters[1], parameters[2]])
}

impl LearnedWarp {
    pub fn bend_count(&self) -> usize {
        self.inputs.len() + usize::from(self.target.is_some())
    }

    /// The parameters that a bend of the target, or with `Some` of an input, starts from.
    pub fn start(bend: Option<usize>, odds: f64, parameters: &mut [f64]) {
        parameters[bend.map_or(0, place_of)..][..3].copy_from_slice(&[ln(odds), 0.0, 0.0]);
    }

    /// Moves the parameters up, once the input's bend with this index is removed.
    pub fn close_gap(bend: usize, parameters: &mut [f64]) {
        parameters.copy_within(place_of(bend + 1).., place_of(bend));
    }

    pub fn target_map(&self, parameters: &[f64]) -> TargetMap {
        let (mut centre, mut scale) = (self.centre, self.scale);
        let bend = self.target.map(|outline| {
            let profile = profile_at(&outline, parameters);
            (centre, scale) = (profile.origin(), profile.rise() / TARGET_RISE);
            TargetBend {
                centre: self.centre + self.scale * profile.centre(),
                rate: 1.0 / (self.scale * profile.width),
                limit: TARGET_LIMIT * self.reach.max(outline.extent()) / profile.width,
            }
        });
        TargetMap {
            bend,
            centre,
            scale,
            log_scale: ln(scale),
        }
    }

    pub fn feature_map(&self, feature: usize, parameters: &[f64]) -> FeatureMap<'_> {
        let own = self.inputs.iter().enumerate();
        let own = own.filter(|(_, bend)| bend.0 == feature);
        let odds = |index: usize| exp(parameters[place_of(index)]);
        let straight_share = 1.0 / (1.0 + own.clone().map(|(index, _)| odds(index)).sum::<f64>());
        let terms = own.map(|(index, (_, outline))| Term {
            place: place_of(index),
            share: straight_share * odds(index),
            extent: outline.extent(),
            form: match outline.place {
                Place::Ranks => Form::Ranks(&self.ranks, exp(parameters[place_of(index) + 1])),
                _ => Form::Single(profile_at(outline, &parameters[place_of(index)..])),
            },
        });
        FeatureMap {
            straight_share,
            terms: terms.collect(),
        }
    }

    /// Each feature that is bent, once.
    pub fn bent_features(&self) -> impl Iterator<Item = usize> {
        let features = self.inputs.iter().map(|bend| bend.0);
        let is_first = move |&(index, feature): &(usize, usize)| {
            self.inputs[..index].iter().all(|bend| bend.0 != feature)
        };
        features
            .enumerate()
            .filter(is_first)
            .map(|(_, feature)| feature)
    }

    /// Bends rows of standardised features in place.
    pub fn bend(&self, parameters: &[f64], features: &mut Matrix) {
        for feature in self.bent_features() {
            let map = self.feature_map(feature, parameters);
            for row in 0..features.rows {
                features[(row, feature)] = map.value(features[(row, feature)]);
            }
        }
    }

    /// The share of its feature's window that the bend with this index takes.
    pub fn share(&self, index: usize, parameters: &[f64]) -> f64 {
        let map = self.feature_map(self.inputs[index].0, parameters);
        exp(parameters[place_of(index)]) * map.straight_share
    }

    /// The bend with this index as terms that are added to the user's own input. The input's rate
    /// must then be multiplied by its `straight_share`.
    pub fn stored_terms(
        &self,
        index: usize,
        of: Feature,
        parameters: &[f64],
    ) -> impl Iterator<Item = InputBend<f64>> {
        let (outline, own) = (self.inputs[index].1, &parameters[place_of(index)..]);
        let (height, profile) = (exp(own[0]) * outline.extent(), profile_at(&outline, own));
        let is_ranks = outline.place == Place::Ranks;
        let single = [profile.centre(), 1.0 / profile.width, 1.0 / profile.rise()];
        let single = (!is_ranks).then_some((single, profile.origin()));
        let ranks = self.ranks.terms(exp(own[1])).filter(move |_| is_ranks);
        let terms = ranks.map(|term| (term, 0.0)).chain(single);
        terms.map(move |([centre, rate, gain], offset)| InputBend {
            centre: of.centre + centre / of.rate,
            rate: of.rate * rate,
            gain: height * gain / of.rate,
            offset,
        })
    }

    /// Adds the gradient in the inputs' bends. For a feature, `slopes` gives each value before the
    /// bends with the objective's slope in it after them.
    pub fn backward_inputs<I: Iterator<Item = (f64, f64)>>(
        &self,
        parameters: &[f64],
        slopes: impl Fn(usize) -> I,
        out: &mut [f64],
    ) {
        for feature in self.bent_features() {
            let map = self.feature_map(feature, parameters);
            // In a log odds, the bent value w moves by share · (R ψ − w).
            let mut along_value = 0.0;
            for (u, slope) in slopes(feature) {
                along_value += slope * map.straight_share * u;
                for term in &map.terms {
                    let weight = slope * term.share * term.extent;
                    let own = term.form.differentiate(u);
                    along_value += weight * own[0];
                    (0..3).for_each(|i| out[term.place + i] += weight * own[i]);
                }
            }
            for term in &map.terms {
                out[term.place] -= term.share * along_value;
            }
        }
    }

    /// Adds the gradient in the target's bend.
    pub fn backward_target(
        &self,
        parameters: &[f64],
        slopes: impl Iterator<Item = TargetSlopes>,
        out: &mut [f64],
    ) {
        let Some(outline) = &self.target else { return };
        let profile = profile_at(outline, parameters);
        for row in slopes {
            let u = (row.value - self.centre) / self.scale;
            let (own, jacobian) = (profile.differentiate(u), profile.differentiate_log_slope(u));
            (1..3).for_each(|i| {
                out[i] += row.by_image * TARGET_RISE * own[i] + row.by_log_slope * jacobian[i - 1]
            });
        }
    }

    /// The log prior, whose gradient is added to `out`.
    pub fn log_prior(&self, parameters: &[f64], out: &mut [f64]) -> f64 {
        let first = if self.target.is_some() {
            0
        } else {
            place_of(0)
        };
        (first..place_of(self.inputs.len()))
            .map(|i| normal_penalty(parameters[i], (0.0, DEVIATION), &mut out[i]))
            .sum()
    }

    pub fn bounds(&self, out: &mut [Bounds]) {
        out.fill([0.0; 2]);
        if let Some(outline) = &self.target {
            out[1..3].copy_from_slice(&outline.bounds());
        }
        for (index, (_, outline)) in self.inputs.iter().enumerate() {
            out[place_of(index)] = LOG_ODDS_BOUNDS;
            out[place_of(index) + 1..][..2].copy_from_slice(&outline.bounds());
        }
    }
}
