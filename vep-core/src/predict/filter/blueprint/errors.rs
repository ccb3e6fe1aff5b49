//! Leaving out the errors in a plain plant's parameters that no interval would show. On a device they
//! cost more than the rest of a step.

use super::{Input, Kind, Target};
use crate::error::Result;
use crate::model::Model;
use crate::predict::LEVEL;
use crate::random::Random;
use crate::real::Float;
use alloc::{vec, vec::Vec};

/// The errors that are left out add at most this share to a variance, and so 5% to an interval.
const SLIGHT_SHARE: f64 = 0.1;
/// A probing run holds its inputs for each of these numbers of steps, so many times.
const HOLDS: [usize; 5] = [4, 16, 64, 256, 1024];
const MOVES: usize = 10;
/// Its inputs are at these shares of their ranges.
const LEVELS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];

pub(super) fn drop_slight(model: &Model, inputs: &[Input], targets: &mut [Target]) -> Result<()> {
    if model.extent().is_none() {
        return Ok(());
    }
    let (mut memory, mut random) = (vec![0.0; model.filter_len()?], Random::new(0, 0));
    let mut filter = model.filter(LEVEL, &mut memory)?;
    let errors = filter.tracker.state.with_errors.len() / filter.tracker.state.len();
    // For each step, target and error: its share in the variance of a free run.
    let mut shares = Vec::new();
    for (index, hold) in HOLDS.iter().flat_map(|&own| [own; MOVES]).enumerate() {
        let level = |input: &Input| {
            let share = LEVELS[random.below(LEVELS.len())];
            let value = input.low + share * (input.high - input.low);
            if input.categories > 0 {
                libm::round(value)
            } else {
                value
            }
        };
        let row: Vec<_> = inputs.iter().map(level).collect();
        if index == 0 {
            filter.tracker.rest(&row, &vec![0.0; targets.len()])?;
        }
        for _ in 0..hold {
            filter.tracker.advance(&row, false)?;
            for (output, target) in targets.iter().enumerate() {
                let variance = filter.tracker.moments(output).variance;
                let own =
                    &filter.tracker.state.with_errors[target.driven.start * errors..][..errors];
                shares.extend(own.iter().map(|own| own.squared() / variance));
            }
        }
    }
    let count = targets.len();
    for (output, target) in targets.iter_mut().enumerate() {
        let Kind::Plain(plant) = &mut target.motion else {
            continue;
        };
        // An integrator sums every error, so none stays slight.
        if plant.plant.first() == Some(&0.0) {
            continue;
        }
        let steps = || shares.chunks_exact(errors).skip(output).step_by(count);
        let greatest = |some: &[usize]| {
            let sums = steps().map(|step| some.iter().map(|&error| step[error]).sum());
            sums.fold(0.0, f64::max)
        };
        let mut dropped: Vec<_> = (0..plant.uncertainty.len()).collect();
        dropped.sort_by_cached_key(|&error| greatest(&[error]).to_bits());
        while greatest(&dropped) > SLIGHT_SHARE {
            dropped.pop();
        }
        // Beside a cleaned value's own variance they are not slight, so their mean share stands in for them.
        let lost = steps().flat_map(|step| dropped.iter().map(|&error| step[error]));
        target.fitting_variance +=
            target.sensor * lost.sum::<f64>() / steps().count().max(1) as f64;
        // An error's row has a weight for each parameter up to its own.
        plant
            .uncertainty
            .retain(|row| !dropped.contains(&(row.len() - 1)));
    }
    Ok(())
}
