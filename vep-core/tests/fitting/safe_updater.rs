//! What an updater makes of wild readings and inputs, of a stuck sensor and of a lasting change.

use crate::compact::compact;
use crate::online::updater;
use crate::support::*;
use std::sync::LazyLock;
use vep_core::{Error, Follow, Model, ModelKind, Policy, Status, Updater};

const NOISE: f64 = 0.05;

fn stream(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 1, seed, |x, random| wave(x) + NOISE * random.normal())
}

/// A robust model, its compact form, and one with Gaussian noise.
static MODELS: LazyLock<[Model; 3]> = LazyLock::new(|| {
    let [robust, gaussian] = [ModelKind::EpGp, ModelKind::Svgp].map(|kind| {
        let mut options = options(kind);
        options.inducing = Some(16);
        stream(300, 1).fit(options)
    });
    [robust, compact(&robust), gaussian]
});

fn error(updater: &mut Updater<f32>, offset: f64) -> f64 {
    let square = |step: i32| {
        let x = 0.19 * f64::from(step);
        (f64::from(updater.latent(&[x as f32]).unwrap().0) - wave(&[x]) - offset).powi(2)
    };
    mean((-10..=10).map(square)).sqrt()
}

/// The status of each update, with `spoil` applied to the input and the reading.
fn feed(
    updater: &mut Updater<f32>,
    sample: &Sample,
    spoil: impl Fn(f64, f64) -> (f64, f64),
) -> Vec<Status> {
    let update = |(x, y): (&[f64], f64)| {
        let (x, y) = spoil(x[0], y);
        updater.update(&[x as f32], y as f32).unwrap();
        updater.status()
    };
    sample.rows().map(update).collect()
}

#[test]
fn wild_readings_and_inputs_are_passed_over_however_long_they_last() {
    for model in MODELS.iter() {
        let mut updater = updater(model, 0.999);
        let (before, sample) = (error(&mut updater, 0.0), stream(100, 2));
        assert_eq!(
            feed(&mut updater, &sample, |x, _| (x, -9999.0)),
            [Status::Glitch; 100]
        );
        assert_eq!(
            feed(&mut updater, &sample, |x, y| (x, y + 500.0)),
            [Status::Glitch; 100]
        );
        assert_eq!(
            feed(&mut updater, &sample, |_, y| (100.0, y)),
            [Status::BadInput; 100]
        );
        assert_eq!(error(&mut updater, 0.0), before);
    }
}

#[test]
fn a_stuck_sensor_is_flagged_and_not_learned() {
    for model in &MODELS[..2] {
        let mut updater = updater(model, 0.99);
        feed(&mut updater, &stream(200, 3), |x, y| (x, y));
        let statuses = feed(&mut updater, &stream(600, 4), |x, _| (x, 0.3));
        assert_eq!(statuses[20..], [Status::Stuck; 580]);
        assert!(error(&mut updater, 0.0) < NOISE);
        assert!(!feed(&mut updater, &stream(50, 5), |x, y| (x, y)).contains(&Status::Stuck));
    }
}

#[test]
fn a_lasting_change_is_followed_when_the_user_says_and_is_called_a_drift() {
    for (follow, due) in [
        (Follow::Auto, Some(19)),
        (Follow::After(5), Some(5)),
        (Follow::After(80), Some(80)),
        (Follow::Never, None),
    ] {
        let (mut updater, mut policy) = (updater(&MODELS[0], 0.98), Policy::default());
        policy.follow = follow;
        updater.set_policy(&policy).unwrap();
        let healthy = feed(&mut updater, &stream(2000, 6), |x, y| (x, y));
        assert!(!healthy.contains(&Status::Drifting) && !healthy.contains(&Status::Stuck));
        let statuses = feed(&mut updater, &stream(500, 7), |x, y| (x, y + 1.5));
        let first = statuses.iter().position(|&own| own == Status::Relocked);
        assert_eq!(first.is_some(), due.is_some(), "{follow:?}");
        assert!(
            first
                .zip(due)
                .is_none_or(|(first, due)| first.abs_diff(due) <= 4 + due / 20),
            "{follow:?}: {first:?}"
        );
        assert!(
            error(&mut updater, if due.is_some() { 1.5 } else { 0.0 }) < 0.15,
            "{follow:?}"
        );
        assert!(
            statuses[400..]
                .iter()
                .filter(|&&own| own == Status::Drifting)
                .count()
                > 90
        );
    }
}

#[test]
#[ignore = "slow"]
fn a_million_single_precision_updates_recover_from_every_fault() {
    const SPACING: usize = 200;
    for model in &MODELS[..2] {
        let [mut clean, mut spoiled] = [(); 2].map(|()| updater(model, 0.995f32));
        let mut policy = Policy::default();
        policy.accepts_bad_inputs = true;
        spoiled.set_policy(&policy).unwrap();
        let (mut random, mut squares, mut length) = (Random::new(8), [[0.0; 2]; 4], 0);
        for (row, (x, y)) in stream(1_000_000, 9).rows().enumerate() {
            let (kind, phase) = (row / SPACING % 4, row % SPACING);
            if phase == 0 {
                // A plausible burst of 19 readings is a lasting change.
                length = random.between(1.0, if kind == 2 { 16.0 } else { 60.0 }) as usize;
            }
            clean.update(&[x[0] as f32], y as f32).unwrap();
            let (x, y) = match kind {
                _ if !(100 - length..100).contains(&phase) => (x[0], y),
                0 => (x[0], -9999.0),
                1 => (100.0, y),
                2 => (x[0], y + 2.0),
                _ => (f64::NAN, y),
            };
            spoiled.update(&[x as f32], y as f32).unwrap();
            if phase == 150 {
                squares[kind][0] += error(&mut clean, 0.0).powi(2);
                squares[kind][1] += error(&mut spoiled, 0.0).powi(2);
            }
        }
        let ratios = squares.map(|[clean, spoiled]| (spoiled / clean).sqrt());
        assert!(ratios.iter().all(|&ratio| ratio < 1.5), "{ratios:?}");
    }
}

#[test]
fn only_a_filter_learns_a_gain() {
    let mut policy = Policy::default();
    policy.gain = (0.5, 2.0);
    let refusal = updater(&MODELS[0], 1.0).set_policy(&policy);
    assert!(matches!(refusal, Err(Error::Unsupported(_))));
}
