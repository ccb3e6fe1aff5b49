//! Learning the noise: the paper's two synthetic experiments.

use crate::support::*;
use vep_core::{Mixing, ModelKind, Options, OutputMap, Spline, Warp};

/// Practically Gaussian.
const MANY: f64 = 1e6;

fn noisy_wave(rows: usize, dof: f64, seed: u64) -> Sample {
    Sample::draw(rows, 1, seed, |x, random| {
        wave(x) + 0.2 * random.student(dof)
    })
}

#[test]
fn recovers_gaussian_student_and_cauchy_noise() {
    // Each law's degrees of freedom, and its 75% and 97.5% quantiles.
    for (dof, quartile, far) in [
        (MANY, 0.6745, 1.960),
        (4.0, 0.7407, 2.776),
        (1.0, 1.0, 12.706),
    ] {
        let model = noisy_wave(2000, dof, 1).fit(options(ModelKind::EpGp));
        let fresh = noisy_wave(20_000, dof, 2);
        for (level, tolerance) in [(0.5, 0.03), (0.9, 0.02), (0.99, 0.01)] {
            assert_close(coverage(&model, &fresh, level), level, tolerance);
        }
        let mut predictor = predictor::<f64>(&model);
        let prediction = predictor.predict(&[0.3]).unwrap();
        let half_width = |level| {
            prediction
                .interval(level)
                .map(|(low, high)| (high - low) / 2.0)
                .unwrap()
        };
        assert_close(half_width(0.5) / (0.2 * quartile), 1.0, 0.1);
        assert_close(half_width(0.95) / (0.2 * far), 1.0, 0.25);
        let learned = output(&model).summary().tail_dof;
        assert!(
            learned.map_or(dof == MANY, |learned| (0.7..1.4).contains(&(learned / dof))),
            "{dof}: {learned:?}"
        );
        assert!(error(&model, wave) < 0.04);
    }
}

#[test]
fn every_family_of_noise_fits_student_t() {
    let (sample, fresh) = (noisy_wave(400, 4.0, 3), noisy_wave(4000, 4.0, 4));
    // The entropy of 0.2 · t(4).
    let best = 1.6818 + 0.2f64.ln();
    for (mixing, spline, output_map) in [
        (Mixing::StudentT, Spline::Quadratic, OutputMap::Exp),
        (Mixing::Flow, Spline::Linear, OutputMap::Exp),
        (Mixing::Flow, Spline::Quadratic, OutputMap::Softplus),
        (Mixing::Flow, Spline::Linear, OutputMap::Sigmoid),
    ] {
        let mut options = options(ModelKind::EpGp);
        (options.mixing, options.spline, options.output_map) = (mixing, spline, output_map);
        assert_close(nll(&sample.fit(options), &fresh), best, 0.06);
    }
}

/// The scale and the tail both grow with the input, which lies in (−1, 1) once halved.
fn growing_noise(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 1, seed, |x, random| {
        let (x, from_start) = (x[0] / 2.0, x[0] / 2.0 + 1.0);
        (5.0 * x).sin()
            + x
            + (0.5 * from_start.powf(1.6) + 0.001)
                * random.student(25.0 - 11.0 * from_start.powf(0.9))
    })
}

#[test]
#[ignore = "slow"]
fn het_ep_recovers_a_growing_scale_and_tail() {
    let mut tail_growths = [5, 6, 7].map(|seed| {
        let model = growing_noise(6000, seed).fit(options(ModelKind::HetEp));
        let mut predictor = predictor::<f64>(&model);
        // The true laws there are 0.116 t(20.2), 0.501 t(14) and 1.397 t(5.4).
        let quartiles = [(-0.6, 0.0800), (0.0, 0.3469), (0.9, 1.0093)];
        let [early, _, late] = quartiles.map(|(x, quartile)| {
            let prediction = predictor.predict(&[2.0 * x]).unwrap();
            let above = |level| prediction.quantile(level).unwrap() - prediction.median().unwrap();
            assert_close(above(0.75) / quartile, 1.0, 0.12);
            above(0.995) / above(0.75)
        });
        late - early
    });
    // The true tail grows from 4.1 to 5.4, but so few rows lie out there that one sample can miss it.
    tail_growths.sort_by(f64::total_cmp);
    assert!(tail_growths[1] > 0.3, "{tail_growths:?}");
}

#[test]
fn het_ep_finds_the_quartiles_from_the_papers_150_rows() {
    let mut options = options(ModelKind::HetEp);
    options.warp = Warp::None;
    let models = [0, 1, 2, 3, 4].map(|seed| growing_noise(150, seed).fit(options));
    for (x, truth) in [(-0.7, 0.0507), (0.0, 0.3469), (0.9, 1.0093)] {
        let mut ratios = models.map(|model| {
            let mut predictor = predictor::<f64>(&model);
            let at = predictor.predict(&[2.0 * x]).unwrap();
            (at.quantile(0.75).unwrap() - at.median().unwrap()) / truth
        });
        ratios.sort_by(f64::total_cmp);
        assert_close(ratios[2], 1.0, 1.0 / 3.0);
    }
}

#[test]
fn auto_varies_the_noise_only_where_the_data_does() {
    let auto = options(ModelKind::Auto);
    assert_eq!(
        output(&growing_noise(150, 6).fit(auto)).kind(),
        ModelKind::HetEp
    );
    assert_eq!(
        output(&noisy_wave(400, 4.0, 7).fit(auto)).kind(),
        ModelKind::EpGp
    );
}

#[test]
#[ignore = "slow"]
fn auto_finds_a_noisy_stretch_that_is_no_trend() {
    // This goes with neither x nor its square.
    let is_noisy = |x: f64| x * (x * x - 2.0) > 0.0;
    let found = (0..4).filter(|&seed| {
        let sample = Sample::draw(400, 1, seed, |x, random| {
            x[0] + random.normal() * if is_noisy(x[0]) { 0.3 } else { 0.12 }
        });
        output(&sample.fit(Options::default())).kind() == ModelKind::HetEp
    });
    assert_eq!(found.count(), 4);
}

#[test]
fn varying_noise_fades_to_the_constant_one_far_from_the_data() {
    let sample = growing_noise(400, 8);
    let [varying, constant] =
        [ModelKind::HetGp, ModelKind::Svgp].map(|kind| sample.fit(options(kind)));
    let deviation = |model, x| {
        predictor::<f64>(model)
            .predict(&[x])
            .unwrap()
            .noise_mixture()
            .next()
            .unwrap()
            .1
    };
    assert!(deviation(&varying, -1.8) < 0.3 * deviation(&constant, -1.8));
    assert_close(deviation(&varying, -9.0), deviation(&constant, -9.0), 1e-6);
}
