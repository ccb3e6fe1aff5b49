//! Fitting lagged models to logs.

use crate::plants::*;
use crate::support::*;
use vep_core::{Column, Data, Error, Forecast, Lags, ModelKind, Recordings, Target, Trainer};

/// Least squares on the noisy lags misses this response by over a third of its peak.
#[test]
fn noise_in_the_lags_does_not_bias_the_impulse_response() {
    const STEPS: usize = 20;
    let model = Log::of(SWING, 800, [0.0, 0.2], 1).fit(Lags::All(2));
    let mut filter = filter(&model);
    (0..WARM_UP).for_each(|_| filter.step(&[0.0], &[0.0]).unwrap());
    let mut jacobians = [0.0; STEPS * STEPS];
    let results = Forecast {
        medians: &mut [0.0; STEPS],
        variances: None,
        jacobians: Some(&mut jacobians),
    };
    let mut scratch = vec![0.0; model.forecast_len(STEPS).unwrap()];
    filter
        .forecast(&[0.0; STEPS], &mut scratch, results)
        .unwrap();
    // The poles are r e^(±iθ).
    let radius = 0.7f64.sqrt();
    let angle = (0.75 / radius).acos();
    for (step, by_input) in jacobians.chunks(STEPS).enumerate() {
        let expected =
            0.2 * radius.powi(step as i32 - 1) * (angle * step as f64).sin() / angle.sin();
        assert_close(by_input[0], expected, 0.04);
    }
    assert!(model.dynamics().unwrap().free_run(0).unwrap().is_refined);
}

#[test]
#[ignore = "slow"]
fn auto_finds_a_dead_time_and_says_how_well_it_runs() {
    let plant: Plant = |y, u| 1.2 * y[0] - 0.35 * y[1] + 0.2 * (2.0 * u(12)).tanh();
    let model = Log::of(plant, 600, [0.0, 0.02], 2).fit(Lags::Auto);
    let dynamics = model.dynamics().unwrap();
    let lags = dynamics.input_lags(0).unwrap();
    assert!(lags.contains(&12) && *lags.start() > 2, "{lags:?}");
    assert_eq!(dynamics.warm_up(), *lags.end());
    assert!(Log::of(plant, 1000, [0.0, 0.02], 3).free_error(&model) < 0.015);
    // The held-out error is against the readings, so it holds their noise.
    assert!((0.018..0.028).contains(&dynamics.free_run(0).unwrap().error));
    assert!(dynamics.held_out_run(0).count() >= 150);
}

#[test]
fn a_range_of_lags_gives_a_dead_time_by_hand() {
    let plant: Plant = |y, u| 0.8 * y[0] + 0.2 * u(30) + 0.1 * u(31);
    let log = Log::of(plant, 300, [0.0, 0.01], 2);
    let model = log.fit(Lags::Ranges(&[Some(30..=31), None]));
    assert_eq!(model.dynamics().unwrap().input_lags(0), Some(30..=31));
    let steps = log.filtered(&model);
    assert!((40..300).all(|row| (steps[row].value - log.truth[row]).abs() < 0.03));

    let backwards = std::ops::RangeInclusive::new(3, 1);
    for ranges in [[None, Some(2..=3)], [Some(backwards), None]] {
        let options = lagged(Lags::Ranges(&ranges));
        let refusal = Trainer::workspace_len(&log.data(Recordings::default()), &options);
        assert!(matches!(refusal, Err(Error::BadOptions(_))));
    }
}

#[test]
#[ignore = "slow"]
fn intervals_cover_one_step_ahead_and_in_a_free_run() {
    for (plant, noise) in [
        (VALVE, [0.0, 0.03]),
        (VALVE, [0.02, 0.02]),
        (SWING, [0.05, 0.0]),
    ] {
        let model = Log::of(plant, 800, noise, 4).fit(Lags::All(2));
        let fresh = Log::of(plant, 4000, noise, 5);
        for run in [fresh.filtered(&model), fresh.simulated(&model)] {
            let coverage = fresh.coverage(&run);
            assert!((0.9..0.99).contains(&coverage), "{noise:?}: {coverage}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn glitches_are_cleaned_out_of_the_lags() {
    let (log, fresh) = (
        Log::of(VALVE, 600, [0.0, 0.02], 6),
        Log::of(VALVE, 2000, [0.0, 0.02], 7),
    );
    let clean = fresh.free_error(&log.fit(Lags::All(2)));
    let mut marked = log.clone();
    (marked.readings.iter_mut().step_by(10)).for_each(|reading| *reading = -9999.0);
    let spiked = |share, sizes, sides| log.clone().with_spikes(share, sizes, sides);
    for (spoiled, share, most) in [
        (spiked(0.05, (1.0, 4.0), Sides::Both), 0.05, 1.5),
        // These are no larger than the plant's own swings.
        (spiked(0.2, (0.3, 1.5), Sides::Above), 0.2, 2.0),
        (marked, 0.1, 1.5),
    ] {
        let model = spoiled.fit(Lags::All(2));
        let error = fresh.free_error(&model);
        assert!(error < most * clean, "{share}: {error} against {clean}");
        assert_close(output(&model).summary().outlier_share, share, 0.03);
    }
}

#[test]
fn no_lag_reaches_across_recordings_or_gaps() {
    let parts: Vec<_> = (0..20)
        .map(|seed| Log::of(SWING, 30, [0.0, 0.01], 100 + seed))
        .collect();
    let joined = |column: fn(&Log) -> Vec<f64>| parts.iter().flat_map(column).collect();
    let mut log = Log {
        inputs: joined(|part| part.inputs.clone()),
        truth: Vec::new(),
        readings: joined(|part| part.readings.clone()),
    };
    // The first half is cut by its starts, and the second by missing inputs.
    let starts: Vec<_> = (0..300).step_by(30).collect();
    (300..600)
        .step_by(30)
        .for_each(|row| log.inputs[row] = f64::NAN);
    (5..600)
        .step_by(7)
        .for_each(|row| log.readings[row] = f64::NAN);
    let mut recordings = Recordings::default();
    recordings.starts = &starts;
    // Gaussian noise forgives no jump.
    let mut options = lagged(Lags::All(2));
    options.model = ModelKind::Svgp;
    let model = log.fit_in(recordings, options);
    assert!(Log::of(SWING, 500, [0.0, 0.01], 8).free_error(&model) < 0.005);
}

#[test]
fn targets_read_each_others_past_and_need_no_input() {
    // A point that circles, so that each coordinate follows from the last of both.
    let (mut random, turn) = (Random::new(9), 0.3);
    let at = |row: usize| <[f64; 2]>::from((turn * row as f64).sin_cos());
    let values: Vec<_> = (0..300)
        .flat_map(at)
        .map(|x| x + 0.01 * random.normal())
        .collect();
    let targets = ["sine", "cosine"].map(Target::number);
    let data = Data::log(&[], &[], &targets, &values, Recordings::default()).unwrap();
    let mut filter = filter(&fit(data, lagged(Lags::All(1))));
    filter.step(&[], &at(0)).unwrap();
    for row in 1..40 {
        filter.step(&[], &[]).unwrap();
        for (output, expected) in at(row).into_iter().enumerate() {
            assert_close(filter.estimate(output).unwrap().value, expected, 0.02);
        }
    }
}

#[test]
fn a_short_log_may_still_swing() {
    let model = Log::of(SWING, 60, [0.0, 0.005], 10).fit(Lags::Auto);
    assert!(Log::of(SWING, 200, [0.0, 0.005], 11).free_error(&model) < 0.03);
}

#[test]
fn an_unstable_run_is_held_near_the_data_and_an_integrator_is_not() {
    // Without this controller in the loop, the first plant runs away.
    let mut log = Log::of(|y, u| 0.7 * y[0] + 0.4 * u(1), 400, [0.0, 0.002], 12);
    (log.inputs.iter_mut().zip(&log.truth)).for_each(|(input, y)| *input = 0.8 * (*input - y));
    let model = log.fit(Lags::All(1));
    let (low, high) = model.dynamics().unwrap().free_run(0).unwrap().range;
    log.inputs[WARM_UP..].fill(0.5);
    let last = log.simulated(&model).pop().unwrap();
    assert!(
        last.extrapolates && last.value.abs() < high - low,
        "{last:?}"
    );

    let mut log = Log::of(|y, u| y[0] + 0.1 * u(1), 400, [0.0, 0.002], 13);
    let model = log.fit(Lags::All(1));
    log.inputs[WARM_UP - 1..].fill(0.9);
    let last = log.simulated(&model).pop().unwrap();
    assert!(last.extrapolates);
    assert_close(last.value, log.truth[WARM_UP - 1] + 0.09 * 380.0, 0.02);
}

#[test]
fn threads_change_nothing_and_a_fit_that_is_cut_short_still_runs() {
    let log = Log::of(VALVE, 150, [0.0, 0.03], 14);
    let mut options = lagged(Lags::All(2));
    let alone = log.fit(Lags::All(2));
    options.threads = 3;
    assert!(alone.bytes() == log.fit_in(Recordings::default(), options).bytes());

    let data = log.data(Recordings::default());
    let mut workspace = vec![f64::NAN; Trainer::workspace_len(&data, &options).unwrap()];
    for patience in [0, 20, 150] {
        let mut trainer = Trainer::new(data, options, &mut workspace).unwrap();
        (0..patience).for_each(|_| assert!(!trainer.step().unwrap().done));
        trainer.cut_short();
        assert!((0..60).any(|_| trainer.step().unwrap().done));
        let model = keep(trainer.model_bytes().unwrap());
        assert!(!output(&model).summary().converged && log.error(&log.filtered(&model)) < 0.1);
    }
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let log = Log::of(SWING, 50, [0.0, 0.01], 15);
    let refusal =
        |options| Trainer::workspace_len(&log.data(Recordings::default()), &options).unwrap_err();
    let too_short = Error::TooShortForLags {
        target: 0,
        rows: 44,
        needed: 52,
    };
    assert_eq!(refusal(lagged(Lags::All(6))), too_short);
    assert!(matches!(
        refusal(lagged(Lags::All(201))),
        Error::OverLimit { .. }
    ));
    assert!(matches!(
        refusal(lagged(Lags::Each(&[1]))),
        Error::WrongLength { .. }
    ));
    let mut exact = lagged(Lags::Auto);
    exact.model = ModelKind::ExactGp;
    for options in [exact, lagged(Lags::Each(&[1, 0])), options(ModelKind::Auto)] {
        assert!(matches!(refusal(options), Error::BadOptions(_)));
    }
    let mut recordings = Recordings::default();
    recordings.starts = &[20, 10];
    let (columns, targets) = ([Column::number("u")], [Target::number("y")]);
    assert!(Data::log(&columns, &log.inputs, &targets, &log.readings, recordings).is_err());
}
