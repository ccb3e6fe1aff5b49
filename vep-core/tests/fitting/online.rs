//! Online updates.

use crate::support::*;
use vep_core::{Model, ModelKind, Real, Updater};

fn fitted(kind: ModelKind, kernel: &str, inducing: usize, sample: &Sample) -> Model<'static> {
    let mut options = options(kind);
    (options.kernel, options.inducing) = (Some(kernel), Some(inducing));
    sample.fit(options)
}

fn stream(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 1, seed, |x, random| wave(x) + 0.1 * random.normal())
}

pub fn updater<T: Real + Default>(model: &Model<'static>, forgetting: T) -> Updater<'static, T> {
    model
        .updater(
            0,
            forgetting,
            vec![T::default(); model.updater_len(0).unwrap()].leak(),
        )
        .unwrap()
}

fn written<T: Real>(updater: &mut Updater<T>) -> Model<'static> {
    let bytes = buffer(updater.model_len());
    updater.write_model(bytes).unwrap();
    Model::open(bytes).unwrap()
}

/// A linear kernel is Bayesian linear regression, whose batch posterior has a closed form.
#[test]
fn gaussian_updates_equal_the_batch_posterior() {
    let line = |rows, seed, slope: f64| {
        Sample::draw(rows, 1, seed, move |x, random| {
            1.0 + slope * x[0] + 0.3 * random.normal()
        })
    };
    let (model, later) = (
        fitted(ModelKind::Svgp, "linear", 2, &line(20, 41, 2.0)),
        line(50, 42, 1.5),
    );
    let mut before = predictor::<f64>(&model);
    let noise = before
        .predict(&[0.0])
        .unwrap()
        .noise_mixture()
        .next()
        .unwrap()
        .1
        .powi(2);

    // The fitted posterior of intercept and slope, read off three predictions, as precision and shift.
    let [left, centre, right] = [-1.0, 0.0, 1.0].map(|x| before.latent(&[x]).unwrap());
    let invert = |[a, b, c]: [f64; 3]| [c, -b, a].map(|value| value / (a * c - b * b));
    let times = |[a, b, c]: [f64; 3], [u, v]: [f64; 2]| [a * u + b * v, b * u + c * v];
    let mut precision = invert([
        centre.1,
        (right.1 - left.1) / 4.0,
        (right.1 + left.1) / 2.0 - centre.1,
    ]);
    let mut shift = times(precision, [centre.0, right.0 - centre.0]);
    let mut updater = updater(&model, 1.0);
    for (x, y) in later.rows() {
        assert_eq!(updater.update(x, y), Ok(1.0));
        precision
            .iter_mut()
            .zip([1.0, x[0], x[0] * x[0]])
            .for_each(|(sum, term)| *sum += term / noise);
        shift
            .iter_mut()
            .zip([y, y * x[0]])
            .for_each(|(sum, term)| *sum += term / noise);
    }
    let (covariance, mut after) = (invert(precision), predictor::<f64>(&written(&mut updater)));
    let [intercept, slope] = times(covariance, shift);
    for x in [-1.5, 0.2, 2.0] {
        for (median, variance) in [updater.latent(&[x]).unwrap(), after.latent(&[x]).unwrap()] {
            assert_close(median, intercept + slope * x, 1e-4);
            // The jitter on the inducing points is all that differs.
            assert_close(
                variance / (covariance[0] + 2.0 * covariance[1] * x + covariance[2] * x * x),
                1.0,
                5e-3,
            );
        }
    }
}

#[test]
fn gaussian_updates_do_not_depend_on_order_or_on_being_written_out() {
    let (model, later) = (
        fitted(ModelKind::Svgp, "matern52", 20, &stream(60, 43)),
        stream(200, 44),
    );
    let rows: Vec<_> = later.rows().collect();
    let (mut forwards, mut backwards) = (updater(&model, 1.0), updater(&model, 1.0));
    for (step, (&(x, y), &(other_x, other_y))) in rows.iter().zip(rows.iter().rev()).enumerate() {
        forwards.update(x, y).unwrap();
        backwards.update(other_x, other_y).unwrap();
        if step == 70 {
            backwards = updater(&written(&mut backwards), 1.0);
        }
    }
    let mut saved = predictor::<f64>(&written(&mut backwards));
    for x in [[-1.9], [0.1], [2.5]] {
        let (expected, actual) = (forwards.latent(&x).unwrap(), saved.latent(&x).unwrap());
        assert_close(actual.0, expected.0, 1e-9);
        assert_close(actual.1 / expected.1, 1.0, 1e-8);
    }
}

#[test]
fn a_glitch_is_ignored_and_a_lasting_change_is_followed() {
    let mut updater = updater(
        &fitted(ModelKind::EpGp, "matern52", 16, &stream(300, 45)),
        0.99,
    );
    let before = updater.latent(&[0.5]).unwrap().0;
    for glitch in [3.0, -9999.0, 1e9, 1e300] {
        assert!(updater.update(&[0.5], glitch).unwrap() < 0.01);
    }
    assert_close(updater.latent(&[0.5]).unwrap().0, before, 1e-3);
    for (row, (x, y)) in stream(700, 46).rows().enumerate() {
        updater
            .update(x, if row % 7 == 0 { -9999.0 } else { y + 3.0 })
            .unwrap();
    }
    assert!(error(&written(&mut updater), |x| wave(x) + 3.0) < 0.1);
}

#[test]
fn a_million_single_precision_updates_stay_accurate() {
    let model = fitted(ModelKind::EpGp, "matern52", 16, &stream(300, 47));
    let (mut updater, mut random) = (updater(&model, 0.999f32), Random::new(48));
    // The plant drifts, and never visits the left half again.
    for step in 0..1_000_000 {
        let x = random.between(0.0, 2.0);
        let y = if random.chance(0.05) {
            1e9
        } else {
            wave(&[x]) + 4e-7 * f64::from(step) + 0.1 * random.normal()
        };
        updater.update(&[x as f32], y as f32).unwrap();
    }
    let mut saved = predictor::<f32>(&written(&mut updater));
    for x in [0.3, 1.0, 1.7] {
        let (median, variance) = saved.latent(&[x as f32]).unwrap();
        assert_close(median.into(), wave(&[x]) + 0.4, 0.03);
        assert!((1e-5..1e-3).contains(&variance), "{variance}");
    }
    let ((median, variance), prior) = (
        saved.latent(&[-1.7]).unwrap(),
        saved.latent(&[-50.0]).unwrap().1,
    );
    assert_close(median.into(), wave(&[-1.7]), 0.3);
    assert!(variance > 0.3 * prior && variance <= prior);
}
