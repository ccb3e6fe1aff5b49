//! The law of a device's scale, which makes the prior elliptical. It is a spline flow, with a ladder
//! for faulty devices, and is fitted to the readings of devices that were left out.

use super::policy::{LAW_STEPS, LEAST_ODD_SHARE};
use crate::fleet::{Belief, Law, ORDINARY_SCALES, SCALE_RATIOS, SCALES, Site};
use crate::flow::LOCATION;
use crate::likelihood::{Family, FlowLaw, Ladder, Nodes, NodesGradient, NoiseLaw};
use crate::optimise::{climb, normal_penalty};
use crate::options::{Options, OutputMap, Prior};
use crate::real::{clamp, exp, ln};

/// The log scales at which a device's evidence is tabulated.
const GRID: usize = 32;
const FIRST_LOG_SCALE: f64 = -5.0;
const GRID_STEP: f64 = 0.5;
/// Odd devices are so many times as far from the mean as typical ones.
const ODD_DEVICES: Ladder = Ladder {
    lowest: 3.0,
    highest: 100.0,
};
/// The covariance was fitted for a typical log scale of 0.
const LOCATION_PRIOR: (f64, f64) = (0.0, 2.0);
const FIRST_SPREAD: f64 = 0.6;
/// Only keeps a weight's logarithm finite.
const LEAST_WEIGHT: f64 = 1e-30;

/// The log evidence of some readings, at each scale of the grid.
pub(super) type Curve = [f64; GRID];

pub(super) fn curve(modes: usize, sites: &[Site<f64>]) -> Curve {
    core::array::from_fn(|place| {
        let scale = exp(FIRST_LOG_SCALE + GRID_STEP * place as f64);
        Belief::after(modes, scale, sites.iter()).log_evidence()
    })
}

/// The value at a scale, and its slope in the log scale.
fn interpolate(curve: &Curve, log_scale: f64) -> (f64, f64) {
    let place = clamp(
        (log_scale - FIRST_LOG_SCALE) / GRID_STEP,
        0.0,
        (GRID - 1) as f64,
    );
    let below = (place as usize).min(GRID - 2);
    let rise = curve[below + 1] - curve[below];
    (
        curve[below] + (place - below as f64) * rise,
        rise / GRID_STEP,
    )
}

/// Adds `share` times the gradient of the log evidence that the nodes give the curve.
fn add_gradient(nodes: &Nodes, curve: &Curve, share: f64, gradient: &mut NodesGradient) {
    let parts = nodes.variances.map(|scale| interpolate(curve, ln(scale)));
    let peak = parts[..nodes.len]
        .iter()
        .map(|part| part.0)
        .fold(f64::MIN, f64::max);
    let mass = |node: usize| nodes.weights[node] * exp(parts[node].0 - peak);
    let total: f64 = (0..nodes.len).map(mass).sum();
    for (node, (_, slope)) in parts.iter().enumerate().take(nodes.len) {
        let responsibility = share * mass(node) / total;
        gradient.by_log_weight[node] += responsibility;
        gradient.by_variance[node] += responsibility * slope / nodes.variances[node];
    }
}

/// Shares each node between the two scales around it, which keeps the mean logarithm.
fn bin(nodes: &Nodes, typical: f64) -> [f64; SCALES] {
    let (places, mut weights) = (SCALE_RATIOS.map(ln), [0.0; SCALES]);
    for (weight, scale) in nodes.weights[..nodes.len].iter().zip(nodes.variances) {
        let place = ln(scale / typical);
        let below = places[1..SCALES - 1].partition_point(|&own| own <= place);
        let share = clamp(
            (place - places[below]) / (places[below + 1] - places[below]),
            0.0,
            1.0,
        );
        weights[below] += (1.0 - share) * weight;
        weights[below + 1] += share * weight;
    }
    weights
}

/// Each device has so many `curves` in a row. Also returns the geometric mean of the scale, by which the
/// law has been divided.
pub(super) fn fit(curves: &[Curve], per_device: usize, options: &Options) -> (Law, f64) {
    let family = match options.prior.unwrap_or(Prior::Flow) {
        Prior::Gaussian => Family::Gaussian,
        Prior::StudentT => Family::StudentT,
        Prior::Flow => Family::Flow(FlowLaw {
            spline: options.spline,
            map: OutputMap::Exp,
        }),
    };
    let law = NoiseLaw {
        family,
        floor: exp(FIRST_LOG_SCALE),
        ladder: (family != Family::Gaussian).then_some(ODD_DEVICES),
    };
    // The ladder starts from one odd device in the fleet, as a climb from none would be slow.
    let odd = [2.0 * ODD_DEVICES.lowest].into_iter();
    let mut parameters = law.start(1.0, FIRST_SPREAD, odd, 1 + curves.len() / per_device);
    climb(
        &mut parameters,
        &law.bounds(),
        LAW_STEPS,
        |parameters, gradient| {
            let (nodes, mut by_node) = (law.nodes(parameters), NodesGradient::ZERO);
            (curves.iter()).for_each(|curve| {
                add_gradient(&nodes, curve, 1.0 / per_device as f64, &mut by_node)
            });
            law.backward(parameters, &nodes, &by_node, gradient);
            law.log_prior(parameters, gradient);
            normal_penalty(
                parameters[LOCATION],
                LOCATION_PRIOR,
                &mut gradient[LOCATION],
            );
        },
    );
    let typical = law.median_variance(&parameters);
    let mut weights = bin(&law.nodes(&parameters), typical);
    let odd = &mut weights[ORDINARY_SCALES..];
    let added = law
        .ladder
        .map_or(0.0, |_| LEAST_ODD_SHARE / odd.len() as f64);
    odd.iter_mut().for_each(|weight| *weight += added);
    let total: f64 = weights.iter().sum();
    let weights = weights.map(|weight| (weight / total).max(LEAST_WEIGHT));
    let mean = exp(weights
        .iter()
        .zip(SCALE_RATIOS)
        .map(|(weight, ratio)| weight * ln(ratio))
        .sum::<f64>());
    let law = Law {
        scales: SCALE_RATIOS.map(|ratio| (ratio / mean) as f32),
        weights: weights.map(|weight| weight as f32),
    };
    (law, typical * mean)
}
