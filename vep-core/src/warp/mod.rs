//! Monotone maps of the inputs and of the target, which let a stationary kernel follow a
//! logarithm, a knee or a step. That of the target is the warped GP of Snelson et al. (2003).

mod bend;

pub(crate) use bend::{InputBend, TargetBend};
