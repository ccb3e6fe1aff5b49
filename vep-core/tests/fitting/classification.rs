//! The paper's three classifiers.

use crate::support::*;
use vep_core::{ModelKind, Prior, Target};

const CLASSES: Target = Target::classes("y", ["no", "yes"]);

fn chance(x: &[f64]) -> f64 {
    1.0 / (1.0 + (1.0 - 2.0 * (1.5 * x[0]).sin() - x[1]).exp())
}

#[test]
fn each_variant_recovers_the_probability() {
    let sample = Sample::draw(500, 2, 31, |x, random| f64::from(random.chance(chance(x))));
    let fresh = Sample::draw(500, 2, 32, |x, _| chance(x));
    for (kind, prior, inducing, batch) in [
        (ModelKind::Auto, None, None, None),
        (ModelKind::Svgp, None, Some(20), Some(100)),
        (ModelKind::EpEp, None, Some(20), None),
        (ModelKind::EpEp, Some(Prior::Flow), Some(20), None),
    ] {
        let mut options = options(kind);
        (options.prior, options.inducing, options.batch) = (prior, inducing, batch);
        let mut predictor = predictor(&sample.fit_as(CLASSES, options));
        let error = mean(
            fresh
                .rows()
                .map(|(x, truth)| (predictor.probability(x).unwrap() - truth).abs()),
        );
        assert!(error < 0.055, "{kind:?}, {prior:?}: {error}");
    }
}

#[test]
fn the_probability_is_the_mean_of_the_sigmoid() {
    let model = Sample::draw(60, 2, 33, |x, _| f64::from(x[0] > 0.3))
        .fit_as(CLASSES, options(ModelKind::Auto));
    let mut predictor = predictor::<f64>(&model);
    for x in [[-1.5, 0.0], [0.4, 1.0], [4.0, -3.0]] {
        let (log_odds, variance) = predictor.latent(&x).unwrap();
        let terms = (-800..=800)
            .map(|step| f64::from(step) / 100.0)
            .map(|z| (-0.5 * z * z).exp() / (1.0 + (-log_odds - z * variance.sqrt()).exp()));
        assert_close(
            predictor.probability(&x).unwrap(),
            terms.sum::<f64>() / 100.0 / std::f64::consts::TAU.sqrt(),
            1e-5,
        );
    }
    assert!(predictor.probability(&[-1.5, 0.0]).unwrap() < 0.1);
}

#[test]
fn classes_that_never_overlap_are_learned_with_confidence() {
    let loss = mean((0..6).map(|seed| {
        let side = |x: &[f64], _: &mut Random| f64::from(x[0] > 0.3 * seed as f64 - 0.3);
        let model = Sample::draw(300, 3, 40 + seed, side).fit_as(CLASSES, options(ModelKind::Auto));
        let mut predictor = predictor::<f64>(&model);
        let fresh = Sample::draw(1000, 3, 50, side);
        let chance = |(x, class): (&[f64], f64)| 1.0 - class - predictor.probability(x).unwrap();
        -mean(fresh.rows().map(chance).map(|own| own.abs().ln()))
    }));
    assert!(loss < 0.03, "{loss}");
}
