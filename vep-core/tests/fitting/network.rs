//! A network that carries the function: when it is chosen, and all that is done with it.

use crate::plants::{Log, Plant, lagged};
use crate::support::*;
use std::sync::LazyLock;
use vep_core::{
    Column, Data, Error, Lags, Model, ModelKind, Options, Recordings, Target, Trainer, Warp,
};

const NOISE: f64 = 0.1;
/// Just enough for `auto` to try a network.
const LARGE: usize = 5100;

/// The reach of an arm with five joints. The sixth input is idle.
fn arm(x: &[f64]) -> f64 {
    let angles = (1..=5).map(|joints| x[..joints].iter().sum::<f64>());
    angles.map(f64::sin).sum()
}

fn arm_sample(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 6, seed, |x, random| arm(x) + NOISE * random.normal())
}

fn saddle(x: &[f64]) -> f64 {
    (x[0] * x[1]).sin() + 0.5 * x[1]
}

fn saddle_sample(rows: usize) -> Sample {
    Sample::draw(rows, 2, 3, |x, random| saddle(x) + NOISE * random.normal())
}

fn warped<'a>(warp: Warp) -> Options<'a> {
    let mut options = Options::default();
    options.warp = warp;
    options.threads = 2;
    options
}

static ARM: LazyLock<Model> = LazyLock::new(|| arm_sample(LARGE, 1).fit(warped(Warp::Auto)));

#[test]
#[ignore = "slow"]
fn auto_takes_a_network_where_the_kernel_is_the_limit() {
    assert_eq!(output(&ARM).network_weights(), Some(34_049));
    assert!(error(&ARM, arm) < NOISE);
    assert_close(coverage(&ARM, &arm_sample(4000, 2), 0.95), 0.95, 0.02);
    assert!(output(&ARM).importance(0) > 0.2 && output(&ARM).importance(5) < 0.01);
    assert!(output(&ARM).summary().converged);
}

#[test]
#[ignore = "slow"]
fn auto_keeps_the_kernel_where_that_is_as_good() {
    let model = saddle_sample(LARGE).fit(warped(Warp::Auto));
    assert_eq!(output(&model).network_weights(), None);
    assert!(error(&model, saddle) < 0.2 * NOISE && output(&model).inducing_points() <= 256);
}

#[test]
#[ignore = "slow"]
fn ripples_that_the_search_misses_still_get_a_run_of_the_kernel() {
    let ripples = |x: &[f64]| 1.4 * (12.5 * (x[0] - 0.4).hypot(x[1])).sin();
    let sample = Sample::draw(8000, 2, 5, |x, random| {
        ripples(x) + 0.5 * NOISE * random.normal()
    });
    let error = error(&sample.fit(warped(Warp::Auto)), ripples);
    assert!(error < 0.5 * NOISE, "{error}");
}

#[test]
#[ignore = "slow"]
fn a_table_too_small_for_a_network_takes_more_points_for_a_small_gain() {
    let sample = Sample::draw(1500, 4, 1, |x, random| {
        arm(&[x, &[0.0]].concat()) + NOISE * random.normal()
    });
    assert_eq!(
        output(&sample.fit(warped(Warp::Auto))).mean_points(),
        Some(1500)
    );
}

#[test]
fn derivatives_match_finite_differences_within_and_beyond_the_data() {
    assert_derivatives(&ARM, &[0.3, -1.0, 0.5, 1.2, -0.4, 0.0]);
    assert_derivatives(&ARM, &[2.6, -1.0, -3.5, 1.2, 40.0, 0.0]);
}

#[test]
fn intervals_widen_beyond_the_data_and_still_cover() {
    let along = |x: f64| deviation(&ARM, &[x, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert!(along(1.9) < NOISE && along(2.5) > 3.0 * NOISE && along(4.0) > along(2.5));
    let mut beyond = arm_sample(1000, 4);
    for (x, y) in beyond.inputs.chunks_mut(6).zip(&mut beyond.targets) {
        *y -= arm(x);
        x[1] = 3.0 + 0.5 * x[1];
        *y += arm(x);
    }
    assert!(coverage(&ARM, &beyond, 0.95) > 0.9);
}

#[test]
fn an_empty_corner_between_correlated_inputs_is_beyond_the_data() {
    let mut sample = saddle_sample(400);
    for (x, y) in sample.inputs.chunks_mut(2).zip(&mut sample.targets) {
        *y -= saddle(x);
        x[1] = x[0] + 0.1 * x[1];
        *y += saddle(x);
    }
    let model = sample.fit(warped(Warp::Network));
    assert!(deviation(&model, &[1.0, -1.0]) > 10.0 * deviation(&model, &[1.0, 1.0]));
}

#[test]
fn a_wild_input_gives_no_wild_median_under_a_logarithm() {
    let sample = Sample::draw(300, 2, 5, |x, random| {
        (x[0] + x[1] + 0.1 * random.normal()).exp()
    });
    let target = Target::logarithmic("y");
    let mut predictor = predictor(&sample.fit_as(target, warped(Warp::Network)));
    let largest = sample.targets.iter().copied().fold(0.0, f64::max);
    for far in [10.0, 1e4, 1e300] {
        assert!(predictor.median(&[far, far]).unwrap() < 2.0 * largest);
    }
}

#[test]
fn draws_have_the_latent_variance_and_hang_together_beyond_the_data() {
    let points = [0.0, 3.0, 3.05].map(|x| [x, 0.0, 0.0, 0.0, 0.0, 0.0]);
    let moment = moments_of_draws(&ARM, points.as_flattened());
    (0..3).for_each(|i| assert_close(moment(i, i), 1.0, 0.1));
    assert!(moment(1, 2) > 0.9 && moment(0, 1).abs() < 0.2);
}

#[test]
fn updates_follow_an_offset_and_pass_over_glitches() {
    let mut memory = vec![0.0; ARM.updater_len(0).unwrap()];
    let mut updater = ARM.updater(0, 0.995, &mut memory).unwrap();
    for (index, (x, y)) in arm_sample(1500, 6).rows().enumerate() {
        let glitch = if index % 20 == 0 { 50.0 } else { 0.0 };
        updater.update(x, y + 0.5 + glitch).unwrap();
    }
    let bytes = buffer(updater.model_len());
    updater.write_model(bytes).unwrap();
    let updated = Model::open(bytes).unwrap();
    assert!(error(&updated, |x| arm(x) + 0.5) < 1.5 * NOISE);
    let far = [3.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    assert_close(
        updater.latent(&far).unwrap().1.sqrt(),
        deviation(&updated, &far),
        1e-6,
    );
}

#[test]
#[ignore = "slow"]
fn an_export_in_f32_agrees_and_needs_the_whole_predictor() {
    let (export, mut double) = (exported::<f32>(&ARM), predictor::<f64>(&ARM));
    let mut single = predictor::<f32>(&export);
    for (x, _) in arm_sample(100, 7).rows() {
        let narrow: Vec<f32> = x.iter().map(|&x| x as f32).collect();
        assert_close(
            single.median(&narrow).unwrap().into(),
            double.median(x).unwrap(),
            1e-4,
        );
    }
    let scratch = &mut vec![0.0f32; export.scratch_len()];
    assert!(matches!(
        export.plain_predictor(0, scratch),
        Err(Error::Unsupported(_))
    ));
}

#[test]
#[ignore = "slow"]
fn glitches_hardly_move_it() {
    let sample = saddle_sample(1500);
    let mut marked = sample
        .clone()
        .with_spikes(0.1, (1.0, 10.0), Sides::Above, 1);
    (marked.targets.iter_mut().step_by(20)).for_each(|target| *target = -9999.0);
    let [clean, spoiled] = [sample, marked].map(|sample| sample.fit(warped(Warp::Network)));
    assert!(error(&spoiled, saddle) < 1.5 * error(&clean, saddle));
    assert_close(output(&spoiled).summary().outlier_share, 0.145, 0.025);
}

#[test]
#[ignore = "slow"]
fn a_target_that_is_mostly_zero_is_still_learned() {
    let ramp = |x: &[f64]| (x[0] + x[1] - 0.7).max(0.0);
    let model = Sample::draw(300, 2, 3, |x, _| ramp(x)).fit(warped(Warp::Network));
    assert!(error(&model, ramp) < 0.05);
}

#[test]
fn a_classifier_finds_the_true_probabilities() {
    let truth = |x: &[f64]| 1.0 / (1.0 + (-4.0 * saddle(x)).exp());
    let sample = Sample::draw(3000, 2, 8, |x, random| random.chance(truth(x)).into());
    let model = sample.fit_as(Target::classes("y", ["no", "yes"]), warped(Warp::Network));
    assert!(output(&model).network_weights().is_some());
    let (mut predictor, fresh) = (predictor(&model), Sample::draw(500, 2, 9, |x, _| truth(x)));
    let errors = fresh
        .rows()
        .map(|(x, p)| (predictor.probability(x).unwrap() - p).abs());
    assert!(mean(errors) < 0.04);
}

#[test]
#[ignore = "slow"]
fn a_lagged_model_keeps_one_that_runs_better() {
    let plant: Plant = |y, u| 0.6 * y[0] + 0.3 * (4.0 * (u(1) + u(2) - u(3))).sin().abs();
    let [log, fresh] = [1, 2].map(|seed| Log::of(plant, 6100, [0.0, 0.02], seed));
    let [without, model] = [Warp::Auto, Warp::Network].map(|warp| {
        let mut options = lagged(Lags::Each(&[3, 2]));
        (options.warp, options.threads) = (warp, 2);
        (options.kernel, options.inducing) = (Some("rbf"), Some(16));
        log.fit_in(Recordings::default(), options)
    });
    assert!(output(&model).network_weights().is_some());
    let errors = [without, model].map(|model| fresh.free_error(&model));
    assert!(errors[1] < 0.8 * errors[0], "{errors:?}");
    assert_close(fresh.coverage(&fresh.simulated(&model)), 0.95, 0.04);
}

#[test]
#[ignore = "slow"]
fn thresholds_are_followed_more_closely_than_by_a_kernel() {
    let stairs = |x: &[f64]| (3.0 * x[0]).floor().rem_euclid(2.0) + f64::from(x[1] > 0.3);
    let sample = Sample::draw(3000, 3, 4, |x, random| stairs(x) + NOISE * random.normal());
    let mut plain = warped(Warp::None);
    plain.inducing = Some(64);
    let errors = [warped(Warp::Network), plain].map(|own| error(&sample.fit(own), stairs));
    assert!(errors[0] < 0.5 * errors[1], "{errors:?}");
}

#[cfg(feature = "alloc")]
#[test]
fn a_time_limit_is_divided_among_the_stages() {
    let (sample, steps) = (arm_sample(LARGE, 1), std::cell::Cell::new(0.0));
    let (columns, targets) = ([Column::number("x"); 6], [Target::number("y")]);
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    // A clock that counts steps, of which the search alone would take more.
    let spent = |_| steps.replace(steps.get() + 1.0) / 60.0;
    let go_on = |_| vep_core::Control::Continue;
    let fitted = vep_core::OwnedModel::fit_in_time(data, warped(Warp::Auto), go_on, spent).unwrap();
    let model = keep(fitted.model().bytes());
    assert!(steps.get() < 65.0 && !output(&model).summary().converged);
    assert!(error(&model, arm) < 1.5 * NOISE, "{}", error(&model, arm));
}

#[test]
#[ignore = "slow"]
fn the_threads_do_not_change_the_bytes() {
    let [one, others @ ..] = [1, 2, 3].map(|threads| {
        let mut options = warped(Warp::Network);
        options.threads = threads;
        saddle_sample(200).fit(options)
    });
    assert!(others.iter().all(|other| other.bytes() == one.bytes()));
}

#[test]
fn a_fit_cut_short_still_trains_a_network() {
    let (sample, options) = (saddle_sample(400), warped(Warp::Network));
    let (columns, targets) = (["a", "b"].map(Column::number), [Target::number("y")]);
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    let mut workspace = vec![f64::NAN; Trainer::workspace_len(&data, &options).unwrap()];
    // In the search, in the race, and after it.
    for fraction in [0.0, 0.1, 0.14] {
        let mut trainer = Trainer::new(data, options, &mut workspace).unwrap();
        while trainer.step().unwrap().fraction <= fraction {}
        trainer.cut_short();
        assert!((0..25).any(|_| trainer.step().unwrap().done));
        let model = keep(trainer.model_bytes().unwrap());
        let error = error(&model, saddle);
        assert!(error < NOISE, "{error} when cut short at {fraction}");
        assert!(!output(&model).summary().converged);
    }
}

#[test]
fn what_a_network_cannot_do_is_refused_with_the_reason() {
    let refusal = |rows: usize, width: usize, change: fn(&mut Options)| {
        let (sample, mut options) = (
            Sample::draw(rows, width, 1, |x, _| x[0]),
            warped(Warp::Network),
        );
        change(&mut options);
        let (columns, targets) = (vec![Column::number("x"); width], [Target::number("y")]);
        let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
        Trainer::workspace_len(&data, &options)
            .unwrap_err()
            .to_string()
    };
    assert!(refusal(49, 1, |_| ()).contains("50 rows"));
    assert!(refusal(60, 257, |_| ()).contains("256"));
    assert!(refusal(60, 1, |options| options.model = ModelKind::ExactGp).contains("exact"));
    assert!(refusal(60, 1, |options| options.inducing = Some(60)).contains("every row"));
    assert!(refusal(6000, 1, |options| options.lags = Some(Lags::Auto)).contains("6,000 rows"));
}

#[test]
fn only_a_large_table_can_show_that_readings_are_predicted_to_the_digit() {
    let half_width = |rows: usize| {
        let mut sample = Sample::draw(rows, 1, 2, |x, _| (0.7 * x[0]).round());
        sample.inputs.clone_from(&sample.targets);
        let mut options = options(ModelKind::EpGp);
        (options.kernel, options.inducing) = (Some("linear"), Some(2));
        let mut predictor = predictor(&sample.fit(options));
        predictor.predict(&[1.0]).unwrap().interval(0.95).unwrap().1 - 1.0
    };
    assert!(half_width(500) > 0.3 && half_width(LARGE) < 0.05);
}
