//! A mean that rests on every row: of a detailed function, of many categories, and of a large exact model.

use crate::support::*;
use std::sync::LazyLock;
use vep_core::{Column, Data, Model, ModelKind, Options, Target};

const NOISE: f64 = 0.02;
const ROWS: usize = 700;
const CATEGORIES: usize = 60;

fn ripples(x: &[f64]) -> f64 {
    (5.0 * x[0]).sin() * (4.0 * x[1]).cos()
}

fn ripples_sample(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 2, seed, |x, random| {
        ripples(x) + NOISE * random.normal()
    })
}

static RIPPLES: LazyLock<Model> = LazyLock::new(|| ripples_sample(ROWS, 1).fit(Options::default()));

#[test]
fn it_predicts_nearly_as_a_point_on_every_row_does_from_a_small_file() {
    let (mut everywhere, fresh) = (options(ModelKind::Auto), ripples_sample(2000, 2));
    everywhere.inducing = Some(ROWS);
    let whole = ripples_sample(ROWS, 1).fit(everywhere);
    assert_eq!(
        [&*RIPPLES, &whole].map(|own| output(own).mean_points()),
        [Some(ROWS), None]
    );
    assert!(10 * RIPPLES.bytes().len() < whole.bytes().len());
    assert!(error(&RIPPLES, ripples) < 1.05 * error(&whole, ripples));
    assert!(nll(&RIPPLES, &fresh) < nll(&whole, &fresh) + 0.1);
    assert_close(coverage(&RIPPLES, &fresh, 0.95), 0.95, 0.03);
}

#[test]
fn intervals_widen_in_a_hole_and_beyond_the_data() {
    let mut sample = ripples_sample(ROWS + 100, 3);
    let is_kept = |(x, _): &(&[f64], f64)| x[0].hypot(x[1]) > 0.8;
    let (inputs, targets): (Vec<_>, _) = sample.rows().filter(is_kept).unzip();
    sample = Sample {
        inputs: inputs.concat(),
        targets,
    };
    let model = sample.fit(Options::default());
    assert!(output(&model).mean_points().is_some());
    let along = |x: f64| deviation(&model, &[x, 0.0]);
    assert!(along(1.4) < 0.05 && along(0.0) > 0.15 && along(5.0) > 0.5);
}

#[test]
fn derivatives_match_finite_differences() {
    for x in [[0.3, -1.0], [2.4, 0.7]] {
        assert_derivatives(&RIPPLES, &x);
    }
}

#[test]
fn draws_have_the_latent_variance_and_hang_together_nearby() {
    let moment = moments_of_draws(&RIPPLES, &[-1.0, 0.5, 3.0, 0.0, 3.02, 0.0]);
    (0..3).for_each(|i| assert_close(moment(i, i), 1.0, 0.1));
    assert!(moment(1, 2) > 0.9 && moment(0, 1).abs() < 0.2);
}

#[test]
fn updates_follow_an_offset_and_keep_the_detail() {
    let mut later = ripples_sample(2500, 4);
    later.targets.iter_mut().for_each(|y| *y += 0.3);
    let after = error(&updated(&RIPPLES, &later), |x| ripples(x) + 0.3);
    assert!(after < 0.1, "{after}");
}

#[test]
fn an_export_in_f32_agrees() {
    let (mut single, mut double) = (
        predictor::<f32>(&exported::<f32>(&RIPPLES)),
        predictor::<f64>(&RIPPLES),
    );
    for (x, _) in ripples_sample(100, 7).rows() {
        let (narrow, wide) = (
            single.latent(&[x[0] as f32, x[1] as f32]).unwrap(),
            double.latent(x).unwrap(),
        );
        assert_close(narrow.0.into(), wide.0, 0.05 * NOISE);
        assert_close(f64::from(narrow.1) / wide.1, 1.0, 0.02);
    }
}

/// Each category has an offset and a gain of its own.
fn by_category(x: &[f64]) -> f64 {
    (2.0 * x[0]).sin() + (7.0 * x[1]).sin() + 0.3 * (11.0 * x[1]).cos() * x[0]
}

fn categorised(rows: usize, seed: u64, noise: f64) -> Sample {
    let mut sample = Sample::draw(rows, 2, seed, |_, random| noise * random.normal());
    for (row, (x, y)) in sample
        .inputs
        .chunks_mut(2)
        .zip(&mut sample.targets)
        .enumerate()
    {
        x[1] = (row % CATEGORIES) as f64;
        *y += by_category(x);
    }
    sample
}

fn fit_categories(sample: &Sample, target: Target, threads: usize) -> Model<'static> {
    let names: Vec<String> = (0..CATEGORIES).map(|index| format!("c{index}")).collect();
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let (columns, mut options) = (
        [Column::number("x"), Column::category("part", &names)],
        Options::default(),
    );
    options.threads = threads;
    fit(
        Data::new(&columns, &sample.inputs, &[target], &sample.targets).unwrap(),
        options,
    )
}

#[test]
fn many_categories_share_a_curve_and_each_departs_from_it() {
    let sample = categorised(720, 1, 0.1).with_spikes(0.05, (2.0, 5.0), Sides::Both, 1);
    let [model, again] =
        [1, 3].map(|threads| fit_categories(&sample, Target::number("y"), threads));
    assert!(model.bytes() == again.bytes());
    let (mut predictor, truth) = (predictor(&model), categorised(600, 2, 0.0));
    let squares = truth
        .rows()
        .map(|(x, y)| (predictor.median(x).unwrap() - y).powi(2));
    assert!(mean(squares).sqrt() < 0.08);
    assert!(output(&model).importance(1) > 0.3);
    assert_derivatives(&model, &[0.4, 17.0]);
}

#[test]
fn rare_and_common_categories_each_get_about_the_deviation_that_their_rows_allow() {
    let mut sample = categorised(1000, 1, 0.1);
    let mut random = Random::new(3);
    let offsets: Vec<f64> = (0..CATEGORIES).map(|_| 2.0 * random.normal()).collect();
    let truth = |x: &[f64]| (9.0 * x[0]).sin() + offsets[x[1] as usize];
    // The first ten categories have 90 rows each, and the others two.
    for (row, (x, y)) in sample
        .inputs
        .chunks_mut(2)
        .zip(&mut sample.targets)
        .enumerate()
    {
        x[1] = if row < 900 { row % 10 } else { 10 + row % 50 } as f64;
        *y = truth(x) + 0.1 * random.normal();
    }
    let model = fit_categories(&sample, Target::number("y"), 2);
    let usual =
        |kinds: std::ops::Range<u8>| mean(kinds.map(|kind| deviation(&model, &[0.3, kind.into()])));
    assert!((0.01..0.05).contains(&usual(0..10)), "{}", usual(0..10));
    assert!((0.05..0.2).contains(&usual(10..60)), "{}", usual(10..60));
}

#[test]
fn a_classifier_of_many_categories_finds_the_true_probabilities() {
    let (mut sample, mut random) = (categorised(1200, 1, 0.0), Random::new(5));
    let truth = |log_odds: f64| 1.0 / (1.0 + (-2.0 * log_odds).exp());
    sample
        .targets
        .iter_mut()
        .for_each(|y| *y = random.chance(truth(*y)).into());
    let model = fit_categories(&sample, Target::classes("y", ["no", "yes"]), 2);
    let (mut predictor, fresh) = (predictor(&model), categorised(600, 2, 0.0));
    let errors = fresh
        .rows()
        .map(|(x, y)| (predictor.probability(x).unwrap() - truth(y)).abs());
    assert!(mean(errors) < 0.12);
}

#[test]
#[ignore = "slow"]
fn an_exact_model_of_many_rows_follows_fine_detail_and_covers() {
    let fine = |x: &[f64]| ripples(&[2.0 * x[0], 2.0 * x[1]]);
    let [sample, fresh] = [5100, 1000].map(|rows| {
        Sample::draw(rows, 2, rows as u64, |x, random| {
            fine(x) + NOISE * random.normal()
        })
    });
    let model = sample.fit(options(ModelKind::ExactEp));
    assert_eq!(output(&model).mean_points(), Some(5100));
    assert!(output(&model).summary().converged && !output(&model).can_update());
    assert!(error(&model, fine) < NOISE, "{}", error(&model, fine));
    assert_close(coverage(&model, &fresh, 0.95), 0.95, 0.025);
    let mut deviations: Vec<_> = fresh.rows().map(|(x, _)| deviation(&model, x)).collect();
    deviations.sort_by(f64::total_cmp);
    let typical = deviations[deviations.len() / 2];
    assert_close(typical / error(&model, fine), 1.0, 0.35);
}
