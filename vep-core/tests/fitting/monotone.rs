//! Functions that are declared to rise or to fall.

use crate::support::*;
use vep_core::{Column, Data, Doubt, Error, Model, ModelKind, Options, Target, Trainer, Warp};

fn ramp(x: &[f64]) -> f64 {
    x[0].clamp(-0.5, 0.5)
}

fn noisy_ramp(rows: usize) -> Sample {
    Sample::draw(rows, 1, 3, |x, random| ramp(x) + 0.05 * random.normal())
}

fn largest_fall(values: impl IntoIterator<Item = f64>) -> f64 {
    let step = |(peak, fall): (f64, f64), value: f64| (peak.max(value), fall.max(peak - value));
    values.into_iter().fold((f64::MIN, 0.0), step).1
}

/// From twice the training range below its middle to as far above.
fn grid(points: u32) -> impl Iterator<Item = f64> {
    (0..=points).map(move |step| 8.0 * f64::from(step) / f64::from(points) - 4.0)
}

fn fall_of(model: &Model<'static>) -> f64 {
    let mut predictor = predictor(model);
    largest_fall(grid(4000).map(|x| predictor.median(&[x]).unwrap()))
}

#[test]
fn a_ramp_never_falls_and_is_fitted_better_for_it() {
    let mut in_batches = Options::default();
    in_batches.batch = Some(128);
    for (rows, options) in [
        (25, Options::default()),
        (200, Options::default()),
        (600, in_batches),
    ] {
        let sample = noisy_ramp(rows);
        let (free, rising) = (sample.fit(options), sample.fit_rising(options));
        assert!(fall_of(&free) > 1e-3 && fall_of(&rising) < 1e-9, "{rows}");
        assert!(error(&rising, ramp) < 1.05 * error(&free, ramp), "{rows}");
        assert_eq!(rising.doubts(0).count(), 0);
        let mut single = predictor::<f32>(&exported::<f32>(&rising));
        assert!(
            largest_fall(grid(4000).map(|x| single.median(&[x as f32]).unwrap().into())) < 1e-3
        );
    }
}

#[test]
fn each_input_keeps_its_own_direction() {
    let truth = |x: &[f64]| ramp(x) - x[1].max(0.0) + 0.3 * x[2] * x[2];
    let sample = Sample::draw(120, 3, 4, |x, random| truth(x) + 0.05 * random.normal());
    let model = sample.fit_with(
        |place, own| [own.rising(), own.falling(), own][place],
        Target::number("y"),
        Options::default(),
    );
    let (mut predictor, mut random, mut gradient) = (predictor(&model), Random::new(1), [0.0; 3]);
    for _ in 0..5000 {
        let point = [(); 3].map(|()| random.between(-3.0, 3.0));
        predictor.median_gradient(&point, &mut gradient).unwrap();
        assert!(gradient[0] >= 0.0 && gradient[1] <= 0.0, "{point:?}");
    }
    assert!(error(&model, truth) < 0.08);
}

#[test]
fn every_draw_rises() {
    let (model, points) = (
        noisy_ramp(25).fit_rising(Options::default()),
        Vec::from_iter(grid(60)),
    );
    let mut memory = vec![0.0; model.sampler_len(0, points.len()).unwrap()];
    let mut sampler = model.sampler(0, &points, 1, &mut memory).unwrap();
    let (mut draw, mut middles) = (points.clone(), Vec::new());
    for _ in 0..200 {
        sampler.function(&mut draw).unwrap();
        assert_eq!(largest_fall(draw.iter().copied()), 0.0);
        middles.push(draw[30]);
    }
    assert_close(
        mean(middles.iter().copied()),
        predictor(&model).median(&[0.0]).unwrap(),
        0.01,
    );
    assert!(largest_fall(middles) > 0.02);
}

#[test]
fn precise_points_around_a_corner_are_not_taken_for_noise() {
    let mut random = Random::new(2);
    let inputs: Vec<f64> = (0..11).map(|step| 0.4 * f64::from(step) - 2.0).collect();
    let corner = |x: &[f64]| x[0].min(0.2);
    let targets = inputs
        .iter()
        .map(|&x| corner(&[x]) + 5e-4 * random.normal())
        .collect();
    let sample = Sample { inputs, targets };
    let mut predictor = predictor(&sample.fit_rising(Options::default()));
    for (x, y) in sample.rows() {
        assert_close(predictor.median(x).unwrap(), y, 5e-3);
    }
}

#[test]
fn rows_that_go_the_other_way_are_reported() {
    for rows in [20, 150] {
        let hill = Sample::draw(rows, 1, 5, |x, random| {
            -(x[0] - 0.5).powi(2) + 0.05 * random.normal()
        });
        let model = hill.fit_rising(Options::default());
        let is_right = |doubt| matches!(doubt, Doubt::AgainstDirection { input: 0, row } if hill.inputs[row] > 0.0);
        assert!(
            model.doubts(0).any(is_right) && fall_of(&model) < 1e-9,
            "{rows}"
        );
    }
}

#[test]
fn what_cannot_keep_a_direction_is_refused() {
    let sample = noisy_ramp(60);
    let (columns, targets) = ([Column::number("x").rising()], [Target::number("y")]);
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    let mut asked = [
        options(ModelKind::ExactGp),
        Options::default(),
        Options::default(),
    ];
    (asked[1].warp, asked[2].kernel) = (Warp::Network, Some("periodic"));
    for options in asked {
        let refusal = Trainer::workspace_len(&data, &options);
        assert!(matches!(refusal, Err(Error::BadOptions(why)) if why.contains("rising")));
    }
    let refusal = fit(data, Options::default()).updater_len(0);
    assert!(matches!(refusal, Err(Error::Unsupported(why)) if why.contains("rising")));
}

#[test]
fn noise_alone_contradicts_no_direction() {
    for seed in 0..4 {
        let model =
            Sample::draw(30, 1, seed, |_, random| random.normal()).fit_rising(Options::default());
        assert!(
            !model
                .doubts(0)
                .any(|doubt| matches!(doubt, Doubt::AgainstDirection { .. }))
        );
    }
}
