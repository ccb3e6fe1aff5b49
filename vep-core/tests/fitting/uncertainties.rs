//! Rows that have their own uncertainty, or a weight.

use crate::support::*;
use nalgebra::{Matrix4, Vector4};
use vep_core::{Column, Data, Doubt, Error, Model, ModelKind, OUTLIER_WEIGHT, Options, Target};

const DEVIATIONS: [f64; 3] = [0.01, 0.06, 0.4];
const COLUMNS: [Column; 1] = [Column::number("x")];
const TARGETS: [Target; 1] = [Target::number("y")];

fn cubic(x: &[f64]) -> f64 {
    x[0] + 0.2 * x[0].powi(2) - 0.1 * x[0].powi(3)
}

/// The instruments take turns.
fn measured(rows: usize, seed: u64) -> (Sample, Vec<f64>) {
    let deviations: Vec<f64> = DEVIATIONS.into_iter().cycle().take(rows).collect();
    let mut own = deviations.iter();
    let sample = Sample::draw(rows, 1, seed, |x, random| {
        cubic(x) + own.next().unwrap() * random.normal()
    });
    (sample, deviations)
}

fn data(sample: &Sample) -> Data<'_> {
    Data::new(&COLUMNS, &sample.inputs, &TARGETS, &sample.targets).unwrap()
}

fn fit_stated(sample: &Sample, deviations: &[f64], options: Options) -> Model<'static> {
    fit(
        data(sample).with_uncertainties(deviations).unwrap(),
        options,
    )
}

fn error_of_least_squares(sample: &Sample, deviations: &[f64]) -> f64 {
    let (mut normal, mut moments) = (Matrix4::zeros(), Vector4::zeros());
    for ((x, y), deviation) in sample.rows().zip(deviations) {
        let powers = Vector4::from_fn(|power, _| x[0].powi(power as i32) / deviation);
        normal += powers * powers.transpose();
        moments += powers * (y / deviation);
    }
    let weights = normal.try_inverse().unwrap() * moments;
    let fitted = |x: f64| {
        weights
            .iter()
            .rev()
            .fold(0.0, |sum, weight| sum * x + weight)
    };
    let grid = (-200..=200).map(|step| f64::from(step) / 100.0);
    mean(grid.map(|x| (fitted(x) - cubic(&[x])).powi(2))).sqrt()
}

#[test]
fn uncertainties_and_weights_come_near_weighted_least_squares() {
    let mut log_ratios = [0.0; 2];
    for seed in 0..8 {
        let (sample, deviations) = measured(if seed < 4 { 45 } else { 120 }, seed);
        let weights: Vec<f64> = deviations.iter().map(|own| 7.0 / (own * own)).collect();
        let models = [
            fit_stated(&sample, &deviations, Options::default()),
            fit(
                data(&sample).with_weights(&weights).unwrap(),
                Options::default(),
            ),
        ];
        for (sum, model) in log_ratios.iter_mut().zip(models) {
            *sum +=
                (error(&model, cubic) / error_of_least_squares(&sample, &deviations)).ln() / 8.0;
        }
    }
    assert!(
        log_ratios.iter().all(|own| own.exp() < 1.5),
        "{log_ratios:?}"
    );
}

#[test]
fn each_instrument_is_covered_and_judged_by_its_own_uncertainty() {
    let (mut sample, deviations) = measured(300, 1);
    // For the coarse instrument, this would be an ordinary error.
    sample.targets[0] += 0.4;
    let mut in_batches = Options::default();
    in_batches.batch = Some(128);
    for options in [Options::default(), in_batches, options(ModelKind::HetEp)] {
        let mut predictor = predictor(&fit_stated(&sample, &deviations, options));
        for deviation in DEVIATIONS {
            predictor.set_uncertainty(Some(deviation)).unwrap();
            let fresh = Sample::draw(1000, 1, 2, |x, random| {
                cubic(x) + deviation * random.normal()
            });
            let covered = mean(fresh.rows().map(|(x, y)| {
                let (lower, upper) = predictor.predict_valid(x).unwrap().interval(0.95).unwrap();
                (lower..upper).contains(&y).into()
            }));
            assert!((0.92..0.98).contains(&covered), "{deviation}: {covered}");
        }
        let mut weight = |deviation| {
            predictor.set_uncertainty(Some(deviation)).unwrap();
            predictor
                .predict(&sample.inputs[..1])
                .unwrap()
                .weight(sample.targets[0])
                .unwrap()
        };
        assert!(weight(DEVIATIONS[0]) < OUTLIER_WEIGHT && weight(DEVIATIONS[2]) > 0.5);
    }
}

#[test]
fn draws_and_updates_go_by_a_readings_uncertainty() {
    let (sample, deviations) = measured(90, 3);
    let model = fit_stated(&sample, &deviations, options(ModelKind::Svgp));
    let mut memory = vec![0.0; model.sampler_len(0, 2).unwrap()];
    let mut sampler = model.sampler(0, &[0.0, 0.0], 1, &mut memory).unwrap();
    let squares = (0..2000).map(|_| {
        let mut draw = [0.0f64; 2];
        sampler.observations_with(&[0.3, 0.4], &mut draw).unwrap();
        (draw[0] - draw[1]).powi(2)
    });
    assert_close(mean(squares).sqrt(), 0.5, 0.03);

    // One Kalman step moves the mean by the share `latent / (latent + noise)` of the residual.
    let [precise, coarse] = [0.01f64, 0.1].map(|deviation| {
        let mut memory = vec![0.0; model.updater_len(0).unwrap()];
        let mut updater = model.updater(0, 1.0, &mut memory).unwrap();
        updater.set_uncertainty(Some(deviation)).unwrap();
        let (before, variance) = updater.latent(&[0.0]).unwrap();
        updater.update(&[0.0], before + 0.005).unwrap();
        (updater.latent(&[0.0]).unwrap().0 - before) * (variance + deviation.powi(2))
    });
    assert_close(precise / coarse, 1.0, 0.1);
}

#[test]
fn uncertainties_in_the_wrong_unit_are_reported() {
    let (sample, deviations) = measured(60, 4);
    for (factor, is_wrong) in [(1e-3, true), (0.1, true), (1.0, false), (10.0, true)] {
        let stated: Vec<f64> = deviations.iter().map(|own| factor * own).collect();
        let model = fit_stated(&sample, &stated, Options::default());
        let is_named = |doubt| matches!(doubt, Doubt::WrongUncertainty { ratio } if (ratio > 1.0) == (factor < 1.0));
        assert_eq!(model.doubts(0).any(is_named), is_wrong, "{factor}");
    }
}

#[test]
fn a_row_without_weight_is_left_out_and_a_bad_one_is_named() {
    let (mut sample, mut weights) = (Sample::draw(30, 1, 5, |x, _| x[0]), [1.0; 30]);
    (sample.targets[4], weights[4]) = (100.0, 0.0);
    let model = fit(
        data(&sample).with_weights(&weights).unwrap(),
        options(ModelKind::Svgp),
    );
    assert!(output(&model).summary().rows == 29 && error(&model, |x| x[0]) < 0.01);
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        weights[9] = bad;
        assert_eq!(
            data(&sample).with_uncertainties(&weights).err(),
            Some(Error::BadUncertainty { row: 9 })
        );
    }
}
