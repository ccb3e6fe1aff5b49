//! A fit says when it should not be trusted, and only then.

use crate::support::*;
use vep_core::{Diagnosis, Options};

fn diagnose(sample: &Sample, options: Options) -> (Diagnosis, [bool; 3]) {
    let found = output(&sample.fit(options)).diagnosis().unwrap();
    (
        found,
        [
            found.near_constant,
            found.outliers_together,
            found.serial_residuals,
        ],
    )
}

fn noisy_wave() -> Sample {
    Sample::draw(400, 1, 31, |x, random| wave(x) + 0.1 * random.normal())
}

#[test]
fn scattered_glitches_raise_no_warning_and_stay_out_of_the_error() {
    let sample = noisy_wave().with_spikes(0.2, (2.0, 6.0), Sides::Above, 31);
    let (found, warnings) = diagnose(&sample, Options::default());
    assert_eq!(warnings, [false; 3]);
    assert_close(found.left_out_error, 0.1, 0.015);
    // The wave's variance is about 1/8.
    assert_close(found.constant_error, (0.125f64 + 0.01).sqrt(), 0.03);
}

#[test]
fn pure_noise_is_little_better_than_a_constant() {
    let sample = Sample::draw(200, 3, 32, |_, random| random.normal());
    assert_eq!(
        diagnose(&sample, Options::default()).1,
        [true, false, false]
    );
}

#[test]
fn a_rejected_burst_lies_together() {
    let mut sample = noisy_wave();
    for (x, y) in sample.inputs.iter().zip(&mut sample.targets) {
        if (0.5..0.9).contains(x) {
            *y += 1e9;
        }
    }
    assert_eq!(
        diagnose(&sample, Options::default()).1,
        [false, true, false]
    );
}

#[test]
fn a_rejected_burst_stands_out_among_scattered_glitches() {
    let (mut sample, mut random) = (noisy_wave(), Random::new(34));
    for (x, y) in sample.inputs.iter().zip(&mut sample.targets) {
        if random.chance(0.2) || (0.5..0.65).contains(x) {
            *y += 1e9 * random.between(1.0, 2.0);
        }
    }
    assert!(diagnose(&sample, Options::default()).0.outliers_together);
}

#[test]
fn drift_shows_in_the_residuals() {
    let mut drift = 0.0;
    let sample = Sample::draw(400, 1, 33, |x, random| {
        drift = 0.8 * drift + 0.06 * random.normal();
        wave(x) + drift
    });
    let (found, warnings) = diagnose(&sample, Options::default());
    assert_eq!(warnings, [false, false, true]);
    assert_close(found.serial_correlation, 0.8, 0.1);
}

#[test]
fn classes_of_equal_size_leave_a_constant_wrong_half_of_the_time() {
    let x: Vec<_> = (0..60).map(f64::from).collect();
    let y: Vec<_> = x
        .iter()
        .map(|&x| f64::from((x >= 30.0) != (x == 10.0 || x == 50.0)))
        .collect();
    let (columns, targets) = (
        [vep_core::Column::number("x")],
        [vep_core::Target::classes("y", ["a", "b"])],
    );
    let model = fit(
        vep_core::Data::new(&columns, &x, &targets, &y).unwrap(),
        Default::default(),
    );
    let found = output(&model).diagnosis().unwrap();
    assert!(found.constant_error == 0.5 && !found.near_constant);
}
