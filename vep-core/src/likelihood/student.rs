//! The mixing law of Student's t: `t = log ω` has a density proportional to
//! `exp(−ν h(t) / 2)`, where `h(t) = t + e⁻ᵗ − 1`.

use crate::real::{ln, sqrt};

fn h(t: f64) -> f64 {
    t + libm::expm1(-t)
}

/// The log density of `t`, and its derivative.
pub(super) fn log_density(t: f64, dof: f64) -> (f64, f64) {
    let half = 0.5 * dof;
    (
        half * (ln(half) - 1.0 - h(t)) - libm::lgamma(half),
        half * libm::expm1(-t),
    )
}

/// A quadrature node for `t`, with derivatives in `log ν`.
pub(super) struct Node {
    pub t: f64,
    pub t_by_log_dof: f64,
    /// `dt/dζ`, which times the normal weight of `ζ` is the node's weight, up to a constant.
    pub stretch: f64,
    pub log_stretch_by_log_dof: f64,
}

/// Substituting `ν h(t) = ζ²` turns the density into a normal one in `ζ` times `dt/dζ`. That gives
/// nodes close to the law's quantiles without an inverse gamma function.
pub(super) fn node(zeta: f64, dof: f64) -> Node {
    if zeta == 0.0 {
        return Node {
            t: 0.0,
            t_by_log_dof: 0.0,
            stretch: sqrt(2.0 / dof),
            log_stretch_by_log_dof: -0.5,
        };
    }
    let level = zeta * zeta / dof;
    let reach = sqrt(2.0 * level) + level;
    // h is convex, so Newton's method converges from this side of the root.
    let mut t = if zeta > 0.0 {
        reach
    } else {
        -libm::log1p(reach)
    };
    for _ in 0..8 {
        t += (h(t) - level) / libm::expm1(-t);
    }
    let slope = -libm::expm1(-t);
    let t_by_log_dof = -level / slope;
    Node {
        t,
        t_by_log_dof,
        stretch: 2.0 * zeta / (dof * slope),
        log_stretch_by_log_dof: -1.0 - (1.0 - slope) / slope * t_by_log_dof,
    }
}
