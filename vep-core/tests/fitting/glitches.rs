//! Glitches cost little, and real features are not taken for them.

use crate::support::*;
use vep_core::{ModelKind, OUTLIER_WEIGHT};

type Function = fn(&[f64]) -> f64;

fn surface(x: &[f64]) -> f64 {
    3.0 + x[0].sin() + 0.5 * x[1] * x[2]
}

#[test]
fn a_fifth_of_bad_targets_costs_little_and_is_singled_out() {
    let glitches: [fn(f64, &mut Random) -> f64; 5] = [
        |y, random| y + random.between(2.0, 6.0),
        |y, random| y + random.between(20.0, 200.0),
        |_, _| 0.0,
        |_, _| -9999.0,
        |_, random| 1e9 * random.between(0.9, 1.1),
    ];
    for (truth, width) in [(wave as Function, 1), (surface, 3)] {
        let clean = Sample::draw(400, width, 11, |x, random| truth(x) + 0.1 * random.normal());
        // No fit can make up for the readings that are lost.
        let kept = || clean.rows().enumerate().filter(|(row, _)| row % 5 != 0);
        let rest = Sample {
            inputs: kept().flat_map(|(_, (x, _))| x.to_vec()).collect(),
            targets: kept().map(|(_, (_, y))| y).collect(),
        };
        let best_error = error(&rest.fit(options(ModelKind::Auto)), truth);
        for (index, glitch) in glitches.into_iter().enumerate() {
            let (mut spoiled, mut random) = (clean.clone(), Random::new(12));
            spoiled
                .targets
                .iter_mut()
                .step_by(5)
                .for_each(|y| *y = glitch(*y, &mut random));
            let model = spoiled.fit(options(ModelKind::Auto));
            let ratio = error(&model, truth) / best_error;
            assert!(ratio <= 1.1, "glitch {index} in {width} inputs: {ratio}");

            let mut predictor = predictor(&model);
            let misjudged = spoiled.rows().enumerate().filter(|&(row, (x, y))| {
                (predictor.predict(x).unwrap().weight(y).unwrap() < OUTLIER_WEIGHT)
                    != (row % 5 == 0)
            });
            assert!(misjudged.count() <= 4, "glitch {index} in {width} inputs");
        }
    }
}

#[test]
fn minibatches_survive_glitches_too() {
    let clean = Sample::draw(3000, 3, 13, |x, random| surface(x) + 0.1 * random.normal());
    let (mut spoiled, mut options) = (clean.clone(), options(ModelKind::EpGp));
    (options.inducing, options.batch) = (Some(40), Some(256));
    for (row, y) in spoiled.targets.iter_mut().enumerate().step_by(5) {
        *y = [*y + 4.0, -9999.0, 1e9 + row as f64][row % 3];
    }
    let clean_error = error(&clean.fit(options), surface);
    assert!(clean_error < 0.03, "{clean_error}");
    assert!(error(&spoiled.fit(options), surface) <= 1.5 * clean_error);
}

#[test]
fn sharp_features_are_fitted_with_or_without_glitches() {
    let peak: Function = |x| 0.3 * x[0].sin() + 3.0 * (-0.5 * ((x[0] - 0.5) / 0.04).powi(2)).exp();
    let ramp: Function = |x| 20.0 * (x[0] - 1.2).max(0.0);
    for (truth, extreme) in [(peak, 0.5), (ramp, 1.95)] {
        let mut sample = Sample::draw(500, 1, 14, |x, random| truth(x) + 0.05 * random.normal());
        for _ in 0..2 {
            let model = sample.fit(options(ModelKind::Auto));
            assert_close(
                predictor(&model).median(&[extreme]).unwrap() / truth(&[extreme]),
                1.0,
                0.05,
            );
            assert!(error(&model, truth) < 0.05);
            sample
                .targets
                .iter_mut()
                .step_by(20)
                .for_each(|y| *y += 5.0);
        }
    }
}

#[test]
fn a_real_limit_is_no_marker() {
    let clipped: Function = |x| x[0].min(1.2);
    let model = Sample::draw(300, 1, 15, |x, random| {
        (x[0] + 0.05 * random.normal()).min(1.2)
    })
    .fit(options(ModelKind::EpGp));
    assert!(error(&model, clipped) < 0.03);
    assert_eq!(
        predictor(&model).predict(&[1.7]).unwrap().weight(1.2),
        Ok(1.0)
    );
}

#[test]
fn a_glitch_is_recognised_after_clean_training() {
    let model = Sample::draw(300, 1, 16, |x, random| wave(x) + 0.1 * random.normal())
        .fit(options(ModelKind::EpGp));
    let mut predictor = predictor::<f32>(&model);
    let prediction = predictor.predict(&[0.0]).unwrap();
    assert!(prediction.weight(0.15).unwrap() > 0.8);
    for glitch in [1.5, -9999.0, 3e38] {
        assert!(prediction.weight(glitch).unwrap() < 0.02);
        assert!(prediction.log_density(glitch).unwrap() < -8.0);
    }
}

#[test]
fn the_valid_interval_ignores_spikes() {
    let draw =
        |rows, seed| Sample::draw(rows, 1, seed, |x, random| wave(x) + 0.1 * random.normal());
    let sample = draw(600, 17).with_spikes(0.2, (2.0, 6.0), Sides::Above, 17);
    let mut predictor = predictor(&sample.fit(options(ModelKind::Auto)));
    let fresh = draw(2000, 18);
    let covered = fresh.rows().map(|(x, y)| {
        let (lower, upper) = predictor.predict_valid(x).unwrap().interval(0.95).unwrap();
        assert!(upper - lower <= 1.3 * 0.392, "{}", upper - lower);
        f64::from((lower..upper).contains(&y))
    });
    assert!(mean(covered) >= 0.92);
}
