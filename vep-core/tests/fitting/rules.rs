//! For each of the trainer's rules about outliers, a sample that is fitted badly without it.

use crate::support::*;
use vep_core::{Model, ModelKind};

type Function = fn(&[f64]) -> f64;

fn peak(x: &[f64]) -> f64 {
    0.3 * x[0].sin() + 2.0 * (-0.5 * ((x[0] - 0.4) / 0.06).powi(2)).exp()
}

fn knee(x: &[f64]) -> f64 {
    3.6 + 0.1 * x[0] - 0.7 * (-6.0 * (x[0] + 2.0)).exp()
}

/// Flat but for a steep edge in three inputs.
fn cliff(x: &[f64]) -> f64 {
    1.0 / (1.0 + (10.0 - 12.0 * (x[0] + 0.6 * x[1] - 0.5 * x[2] * x[2])).exp())
}

fn noisy(truth: Function, (rows, width): (usize, usize), noise: f64, seed: u64) -> Sample {
    Sample::draw(rows, width, seed, |x, random| {
        truth(x) + noise * random.normal()
    })
}

fn fit(sample: &Sample) -> Model<'static> {
    sample.fit(options(ModelKind::EpGp))
}

#[track_caller]
fn assert_follows(sample: &Sample, truth: Function, limit: f64) {
    let error = error(&fit(sample), truth);
    assert!(error < limit, "{error}");
}

#[test]
fn trimming_finds_glitches_that_hide_each_other() {
    let sample = noisy(wave, (400, 1), 0.05, 0).with_spikes(0.4, (0.5, 2.0), Sides::Above, 0);
    assert_follows(&sample, wave, 0.03);
}

fn spiked_peak(seed: u64) -> Sample {
    noisy(peak, (300, 1), 0.05, seed).with_spikes(0.2, (0.7, 3.0), Sides::Both, seed)
}

#[test]
fn a_peak_among_glitches_is_readmitted() {
    assert_follows(&spiked_peak(8), peak, 0.05);
}

#[test]
fn a_peak_that_needs_a_bend_is_readmitted_with_one() {
    assert_follows(&spiked_peak(5), peak, 0.05);
}

#[test]
fn a_glitch_that_a_bend_would_follow_is_expelled() {
    let sample = noisy(knee, (120, 1), 0.003, 6).with_spikes(0.15, (0.3, 1.5), Sides::Both, 6);
    assert_follows(&sample, knee, 0.01);
}

#[test]
fn a_noisy_region_is_judged_by_its_own_noise() {
    let sample = Sample::draw(300, 1, 7, |x, random| {
        wave(x) + if x[0] > 0.8 { 0.3 } else { 0.02 } * random.normal()
    });
    let model = fit(&sample.with_spikes(0.05, (3.0, 6.0), Sides::Both, 7));
    let share = output(&model).summary().outlier_share;
    assert!(share < 0.1, "{share}");
}

#[test]
fn a_steep_edge_is_trusted_if_that_predicts_better() {
    assert_follows(&noisy(cliff, (300, 3), 0.005, 3), cliff, 0.2);
}

#[test]
fn glitches_that_happen_to_predict_each_other_are_not_trusted() {
    let sample = noisy(knee, (60, 1), 0.002, 45).with_spikes(0.2, (-15.0, -3.0), Sides::Above, 45);
    assert_follows(&sample, knee, 0.1);
}

#[test]
fn rows_that_were_all_trusted_are_doubted_after_the_bends() {
    let sample = noisy(cliff, (300, 3), 0.005, 4).with_spikes(0.05, (2.0, 5.0), Sides::Both, 4);
    assert_follows(&sample, cliff, 0.25);
}

#[test]
fn the_edge_of_a_saturated_target_is_not_doubted() {
    let gate: Function = |x| (10.0 * cliff(x)).round() / 10.0;
    assert_follows(&noisy(gate, (300, 3), 0.0, 2), gate, 0.12);
}

#[test]
fn a_burst_of_garbage_is_no_change_of_level() {
    let sample = Sample::draw(300, 1, 0, |x, random| match x[0] {
        0.5..0.9 => 1e9 * random.between(0.9, 1.1),
        _ => wave(x) + 0.05 * random.normal(),
    });
    assert_follows(&sample, wave, 0.05);
}

#[test]
fn rare_counts_are_not_written_off() {
    let rate: Function = |x| 0.05 + 0.025 * (x[0] + 2.0).powi(2);
    let sample = Sample::draw(400, 1, 0, |x, random| {
        (0..4)
            .map(|_| f64::from(random.chance(rate(x) / 4.0)))
            .sum()
    });
    assert_follows(&sample, rate, 0.06);
}
