//! Judging every reading by a calibrated candidate, and renewing what stands for each among the lags.

use super::candidate::Candidate;
use super::log::{Log, Reading};
use super::policy::LONGEST_BRIDGE;
use super::runner::Runner;
use super::suspects;
use crate::error::Result;
use crate::predict::filter::track;

/// Passes a runner along the whole log, and keeps a number for each reading in its cleaned value.
fn sweep(
    log: &mut Log,
    runner: &mut Runner,
    visit: impl Fn(&mut Runner, usize, &Reading) -> f64,
) -> Result<()> {
    let mut steps = 0;
    for row in 0..log.rows() {
        let Some(own) = log.step_at(row, &mut steps) else {
            continue;
        };
        runner.advance(log, (row, own))?;
        for target in 0..log.plan.targets() {
            let reading = &mut log.readings_mut(target)[row];
            reading.cleaned = visit(runner, target, reading);
        }
    }
    Ok(())
}

/// Distrusts the readings that stand out among the errors of a free run. Glitches that are many and
/// no larger than the signal's own steps would otherwise pass for wide noise.
pub(super) fn screen(
    log: &mut Log,
    candidate: &Candidate,
    parameters: &[f64],
    [memory, scratch]: [&mut [f64]; 2],
) -> Result<()> {
    let runner = &mut Runner::new(&log.plan, candidate, parameters, memory)?;
    sweep(log, runner, |runner, target, reading| {
        if let Some(value) = reading.trusted().filter(|_| !runner.tracker.is_warm()) {
            runner.tracker.absorb(target, value, 1.0);
        }
        runner.tracker.moments(target)[0]
    })?;
    for target in 0..log.plan.targets() {
        for recording in log.recordings_mut(target) {
            suspects::mark_glitches(recording, |own| own.value - own.cleaned, scratch);
        }
    }
    Ok(())
}

/// The size of a reading's error, made negative if the filter rejects it. NaN if it is not judged.
fn weigh(runner: &mut Runner, target: usize, reading: &Reading) -> f64 {
    if !runner.tracker.is_warm() || !reading.is_judged() {
        if let Some(value) = reading.trusted() {
            runner.tracker.absorb(target, value, 1.0);
        }
        return f64::NAN;
    }
    let error = (reading.value - runner.tracker.moments(target)[0]).abs();
    if runner.tracker.weigh(target, reading.value) < 0.5 {
        -error
    } else {
        error
    }
}

/// Turns those errors into verdicts, and returns how many changed. After a glitch the signal comes
/// back to the prediction. If it stays away it is the model that was wrong, and it must learn from
/// those readings most of all.
fn pass_verdicts(readings: &mut [Reading]) -> usize {
    let (mut next_accepted, mut changed) = (0.0, 0);
    for reading in readings
        .iter_mut()
        .rev()
        .filter(|own| !own.cleaned.is_nan())
    {
        let error = reading.cleaned;
        let is_glitch = -error > 2.0 * next_accepted;
        if error >= 0.0 {
            next_accepted = error;
        }
        let verdict = if is_glitch {
            Reading::GLITCH
        } else {
            Reading::TRUSTED
        };
        reading.verdict = verdict;
        changed += usize::from(core::mem::replace(&mut reading.settled, verdict) != verdict);
    }
    changed
}

/// Returns the share of the readings whose verdict changed.
pub(super) fn clean(
    log: &mut Log,
    candidate: &Candidate,
    parameters: &[f64],
    memory: &mut [f64],
) -> Result<f64> {
    let runner = &mut Runner::new(&log.plan, candidate, parameters, memory)?;
    runner.with_variance = true;
    let mut changed = 0;
    if log.plan.is_robust() {
        sweep(log, runner, weigh)?;
        for target in 0..log.plan.targets() {
            changed += pass_verdicts(log.readings_mut(target));
        }
    }
    sweep(log, runner, |runner, target, reading| {
        if let Some(value) = reading.trusted() {
            runner.tracker.absorb(target, value, 1.0);
        }
        let coasted = runner.tracker.track(target)[track::COASTED];
        let has_basis = coasted < f64::from(runner.tracker.steps).min(LONGEST_BRIDGE as f64);
        if has_basis {
            runner.tracker.moments(target)[0]
        } else {
            f64::NAN
        }
    })?;
    Ok(changed as f64 / (log.rows() * log.plan.targets()) as f64)
}
