//! Long series of one input.

use crate::support::*;
use std::sync::LazyLock;
use vep_core::{Column, Data, Model, Options, Target};

const NOISE: f64 = 0.1;
const ROWS: usize = 8000;

/// 400 wiggles on a slope.
fn wiggles(x: &[f64]) -> f64 {
    (628.0 * x[0]).sin() + 0.5 * x[0]
}

fn wiggles_sample(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 1, seed, |x, random| {
        wiggles(x) + NOISE * random.normal()
    })
}

static WIGGLES: LazyLock<Model> = LazyLock::new(|| wiggles_sample(ROWS, 1).fit(Options::default()));

/// Steps of deviation 1, read with this noise. Returns the truth too.
fn walk(rows: usize, noise: f64) -> (Sample, Vec<f64>) {
    let (mut random, mut level) = (Random::new(2), 0.0);
    let mut step = |_| {
        level += random.normal();
        (level, level + noise * random.normal())
    };
    let (truth, targets) = (0..rows).map(&mut step).unzip();
    let inputs = (0..rows).map(|row| row as f64).collect();
    (Sample { inputs, targets }, truth)
}

#[test]
fn hundreds_of_wiggles_are_followed_from_a_small_file() {
    assert!(error(&WIGGLES, wiggles) < NOISE && WIGGLES.bytes().len() < 400_000);
    assert_close(
        coverage(&WIGGLES, &wiggles_sample(3000, 2), 0.95),
        0.95,
        0.02,
    );
    assert!(output(&WIGGLES).summary().converged);
}

#[test]
fn a_random_walk_has_the_error_and_the_deviation_of_the_exact_smoother() {
    for (rows, noise) in [(1500, 1.0), (6000, 3.0)] {
        let (sample, truth) = walk(rows, noise);
        // The steady variance of a local level's smoother, whose steps have a variance of 1.
        let exact = (noise / (4.0 + 1.0 / (noise * noise)).sqrt()).sqrt();
        let model = sample.fit(Options::default());
        let mut predictor = predictor(&model);
        let latents: Vec<_> = sample
            .rows()
            .map(|(x, _)| predictor.latent(x).unwrap())
            .collect();
        let squares = latents
            .iter()
            .zip(truth)
            .map(|(own, truth)| (own.0 - truth).powi(2));
        assert_close(mean(squares).sqrt() / exact, 1.0, 0.07);
        assert_close(
            mean(latents.iter().map(|own| own.1)).sqrt() / exact,
            1.05,
            0.15,
        );
    }
}

#[test]
fn in_a_gap_of_a_walk_the_deviation_is_a_bridges_and_beyond_it_grows() {
    let (mut sample, _) = walk(3000, 1.0);
    sample.inputs.drain(1400..1600);
    sample.targets.drain(1400..1600);
    let model = sample.fit(Options::default());
    let at = |x: f64| deviation(&model, &[x]);
    for (x, variance) in [(1500.0, 50.0f64), (1420.0, 19.0), (3100.0, 100.0)] {
        assert_close(at(x) / variance.sqrt(), 1.0, 0.25);
    }
    // Within the gap, draws are a bridge too: a quarter and a half of the way correlate by 1 / √3.
    let moment = moments_of_draws(&model, &[1450.0, 1500.0, 700.0, 750.0]);
    (0..4).for_each(|i| assert_close(moment(i, i), 1.0, 0.1));
    assert_close(moment(0, 1), 0.577, 0.2);
    assert!(moment(2, 3).abs() < 0.15);
}

#[test]
fn glitches_hardly_move_it() {
    let spoiled = wiggles_sample(ROWS, 1).with_spikes(0.1, (2.0, 5.0), Sides::Above, 1);
    let model = spoiled.fit(Options::default());
    assert!(error(&model, wiggles) < 1.3 * error(&WIGGLES, wiggles));
    assert_close(output(&model).summary().outlier_share, 0.1, 0.02);
}

#[test]
fn a_smooth_curve_of_as_many_rows_stays_a_kernel() {
    let sample = Sample::draw(4000, 1, 3, |x, random| wave(x) + 0.001 * random.normal());
    assert_eq!(output(&sample.fit(Options::default())).mean_points(), None);
}

#[test]
fn limits_and_uncertainties_hold_along_it() {
    let mut sample = wiggles_sample(ROWS, 1);
    let uncertainties: Vec<f64> = (0..ROWS)
        .map(|row| [NOISE, 1.0][usize::from(row % 4 == 0)])
        .collect();
    let mut random = Random::new(4);
    for (y, own) in sample.targets.iter_mut().zip(&uncertainties) {
        *y = (*y + (own * own - NOISE * NOISE).sqrt() * random.normal()).min(1.3);
    }
    let (columns, targets) = (
        [Column::number("x")],
        [Target::number("y").within(f64::NEG_INFINITY, 1.3)],
    );
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    let model = fit(
        data.with_uncertainties(&uncertainties).unwrap(),
        Options::default(),
    );
    assert!(error(&model, |x| wiggles(x).min(1.3)) < NOISE);
}

#[test]
fn derivatives_match_finite_differences_and_the_truth() {
    let (mut predictor, slope) = (predictor(&WIGGLES), &mut [0.0]);
    let errors = (0..500).map(|index| {
        let x = 0.007 * f64::from(index) - 1.8;
        predictor.median_gradient(&[x], slope).unwrap();
        (slope[0] / 628.0 - (628.0 * x).cos()).powi(2)
    });
    assert!(mean(errors).sqrt() < 0.25);
    for x in [-1.2345, 0.4321, 2.001, 9.0] {
        assert_derivatives(&WIGGLES, &[x]);
    }
}

#[test]
fn updates_follow_an_offset_and_keep_the_wiggles() {
    let mut later = wiggles_sample(1500, 4);
    later.targets.iter_mut().for_each(|y| *y += 0.5);
    let after = error(&updated(&WIGGLES, &later), |x| wiggles(x) + 0.5);
    assert!(after < 1.2 * NOISE, "{after}");
}

#[test]
fn an_export_in_f32_agrees() {
    let (mut single, mut double) = (
        predictor::<f32>(&exported::<f32>(&WIGGLES)),
        predictor::<f64>(&WIGGLES),
    );
    for (x, _) in wiggles_sample(100, 7).rows() {
        assert_close(
            single.median(&[x[0] as f32]).unwrap().into(),
            double.median(x).unwrap(),
            0.01 * NOISE,
        );
    }
}
