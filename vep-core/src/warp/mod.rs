//! From the user's columns to what the kernel and the noise see: standardisation, then monotone
//! bends, which let a stationary kernel follow a logarithm, a knee or a step. A bent target is the
//! warped GP of Snelson et al. (2003).

mod bend;
mod features;
mod learned;
mod profile;
mod ranks;

pub(crate) use bend::{InputBend, TargetBend, asinh};
pub(crate) use features::{Feature, FeatureStore, Features, Reading, feature_count};
pub(crate) use learned::{
    FeatureMap, LearnedWarp, MOST_INPUT_BENDS, TargetMap, TargetSlopes, WARP_PARAMETERS,
};
pub(crate) use profile::{Outline, Place};
pub(crate) use ranks::{MOST_STEPS, Ranks};
