//! What a filter makes of bad inputs, stuck and drifting sensors, loads, and a changed gain.

use crate::plants::*;
use crate::support::*;
use std::sync::LazyLock;
use vep_core::{Error, Estimate, Follow, Forecast, Lags, Model, Policy, Recordings, Status};

const NOISE: [f64; 2] = [0.002, 0.02];
const LAG: Plant = |y, u| 0.9 * y[0] + 0.1 * u(1);
const WEAK_LAG: Plant = |y, u| 0.9 * y[0] + 0.06 * u(1);
const SLOW: Plant = |y, u| 1.7 * y[0] - 0.72 * y[1] + 0.02 * u(2);

/// Two plain plants and a kernel.
static MODELS: LazyLock<[(Plant, Model); 3]> = LazyLock::new(|| {
    let fit = |(plant, inducing)| {
        let mut options = lagged(Lags::All(2));
        options.inducing = inducing;
        (
            plant,
            Log::of(plant, 600, NOISE, 1).fit_in(Recordings::default(), options),
        )
    };
    let models = [(LAG, None), (SLOW, None), (VALVE, Some(24))].map(fit);
    let is_plain = models.each_ref().map(|own| own.1.plant_kind(0).is_some());
    assert_eq!(is_plain, [true, true, false]);
    models
});

/// Each model, with fresh logs of its plant.
fn cases(rows: usize) -> impl Iterator<Item = (&'static Model<'static>, Plant, Log)> {
    let logs = move |(plant, model): &'static (Plant, Model)| {
        (2..8).map(move |seed| (model, *plant, Log::of(*plant, rows, NOISE, seed)))
    };
    MODELS.iter().flat_map(logs)
}

fn policy(change: impl FnOnce(&mut Policy)) -> Policy {
    let mut policy = Policy::default();
    change(&mut policy);
    policy
}

fn run(model: &Model<'static>, policy: &Policy, log: &Log) -> Vec<Estimate<f64>> {
    let mut filter = filter(model);
    filter.set_policy(policy).unwrap();
    let step = |(&input, &reading)| {
        filter.step(&[input], &[reading]).unwrap();
        filter.estimate(0).unwrap()
    };
    log.inputs.iter().zip(&log.readings).map(step).collect()
}

fn count(run: &[Estimate<f64>], status: Status) -> usize {
    run.iter().filter(|step| step.status == status).count()
}

fn worst_error(log: &Log, run: &[Estimate<f64>]) -> f64 {
    let errors = run
        .iter()
        .zip(&log.truth)
        .map(|(step, y)| (step.value - y).abs());
    errors.skip(WARM_UP).fold(0.0, f64::max)
}

/// The same log, with a push on the plant in each step from `start` on.
fn loaded(plant: Plant, log: &Log, start: usize, load: f64) -> Log {
    let mut own = log.clone();
    for row in start..own.truth.len() {
        let past = [own.truth[row - 1], own.truth[row - 2]];
        own.truth[row] = plant(past, &|lag| log.inputs[row - lag]) + load;
        own.readings[row] += own.truth[row] - log.truth[row];
    }
    own
}

#[test]
fn a_healthy_log_raises_no_alarm() {
    for (model, _, log) in cases(5000) {
        let run = log.filtered(model);
        assert_eq!(
            count(&run, Status::Stuck) + count(&run, Status::Drifting),
            0
        );
        assert!(count(&run, Status::Relocked) <= 2);
    }
}

#[test]
#[ignore = "slow"]
fn a_bad_input_is_held_and_never_overrules_the_sensor() {
    for (model, _, clean) in cases(200) {
        for (wrong, status) in [
            (-9999.0, Status::BadInput),
            (f64::NAN, Status::BadInput),
            (9.0, Status::Outside),
        ] {
            let mut log = clean.clone();
            log.inputs[100] = wrong;
            let run = run(model, &policy(|own| own.accepts_bad_inputs = true), &log);
            assert!(count(&run[100..103], status) > 0, "{wrong}");
            assert!(
                worst_error(&log, &run) < 6.0 * NOISE[1],
                "{wrong}: {}",
                worst_error(&log, &run)
            );
        }
    }
}

#[test]
fn a_stuck_sensor_is_flagged_and_coasted_over() {
    // Only a fine sensor can be heard to fall silent.
    for step in [1e-9, 2.0 * NOISE[1]] {
        for (model, _, mut log) in cases(1000) {
            log.readings
                .iter_mut()
                .for_each(|own| *own = (*own / step).round() * step);
            let frozen = log.readings[200];
            log.readings[200..800].fill(frozen);
            let moved = |&row: &usize| (log.truth[row] - log.truth[200]).abs() > 10.0 * NOISE[1];
            let (run, due) = (log.filtered(model), (200..).find(moved).unwrap() + 30);
            assert_eq!(count(&run[due..800], Status::Stuck), 800 - due);
            assert_eq!(count(&run[800..810], Status::Relocked), 1);
            let errors = (due + 50..1000).map(|row| (run[row].value - log.truth[row]).abs());
            assert!(mean(errors) < 2.0 * NOISE[1]);
        }
    }
}

#[test]
fn a_coarse_sensor_at_rest_is_not_stuck() {
    for (plant, seed) in [LAG, SLOW].into_iter().flat_map(|own| [(own, 1), (own, 2)]) {
        let round = |value: f64| (20.0 * value).round() / 20.0;
        let mut training = Log::of(plant, 600, [0.0, 0.004], seed);
        training
            .readings
            .iter_mut()
            .for_each(|own| *own = round(*own));
        let (mut filter, mut past) = (filter(&training.fit(Lags::All(2))), [0.0; 2]);
        let input = |row: usize| [0.0, 0.31, -0.5, -0.48, 0.7][row / 500];
        for row in 0..2500 {
            past = [plant(past, &|lag| input(row.max(lag) - lag)), past[0]];
            filter.step(&[input(row)], &[round(past[0])]).unwrap();
            assert_ne!(filter.estimate(0).unwrap().status, Status::Stuck, "{row}");
        }
    }
}

#[test]
fn a_load_is_followed_at_once_unless_the_user_says_otherwise() {
    for (index, (model, plant, log)) in cases(200).enumerate() {
        let size = [0.05, -0.03, 0.015][index % 3] * (plant([0.0; 2], &|_| 1.0) / 0.1).max(0.3);
        let log = loaded(plant, &log, 100, size);
        let discards = |follow| {
            let run = run(model, &policy(|own| own.follow = follow), &log);
            run[100..].iter().filter(|step| step.weight < 0.2).count()
        };
        assert!(
            discards(Follow::Auto) <= 3,
            "{index}: {}",
            discards(Follow::Auto)
        );
        if index % 3 == 0 {
            assert!(
                (6..16).contains(&discards(Follow::After(8))),
                "{index}: {}",
                discards(Follow::After(8))
            );
            let held = run(model, &policy(|own| own.follow = Follow::Never), &log);
            assert_eq!(count(&held, Status::Relocked), 0, "{index}");
            assert!(count(&held, Status::Drifting) > 30, "{index}");
        }
    }
}

#[test]
fn a_load_that_runs_away_or_grows_in_a_gap_is_followed() {
    for (model, plant, log) in cases(300).take(12) {
        // The load is in the input's unit, whose range is 2 wide.
        for (load, gap) in [(4.0, 0), (3.0, 40), (0.5, 40)] {
            let mut log = loaded(plant, &log, 100, load * plant([0.0; 2], &|_| 1.0).max(0.02));
            log.readings[100..100 + gap].fill(f64::NAN);
            let run = log.filtered(model);
            let discards = run[100 + gap..].iter().filter(|step| step.weight < 0.2);
            assert!(
                discards.clone().count() <= 8,
                "{load}: {}",
                discards.count()
            );
        }
    }
}

#[test]
fn bursts_among_spikes_are_no_loads() {
    for (model, _, clean) in cases(20_000).step_by(3) {
        let mut log = clean.clone().with_spikes(0.05, (0.5, 2.5), Sides::Both);
        for (index, stretch) in log.readings.chunks_mut(100).enumerate() {
            let size = [0.5, -0.9, 1.5][index % 3];
            stretch[60..72].iter_mut().for_each(|own| *own += size);
        }
        let run = log.filtered(model);
        let astray = run.iter().zip(&log.truth).skip(WARM_UP);
        let astray = astray
            .filter(|(step, y)| (step.value - *y).abs() > 0.3)
            .count();
        assert!(astray <= 20, "{astray}");
    }
}

#[test]
fn a_coarse_sensor_is_not_stuck_after_a_bad_first_reading() {
    let (mut filter, rest) = (filter(&MODELS[0].1), 0.5);
    for row in 0..300 {
        let reading = if row == 0 { -1.0 } else { rest };
        filter
            .step(&[rest], &[reading + 0.02 * f64::from(row % 25 == 3)])
            .unwrap();
        assert_ne!(filter.estimate(0).unwrap().status, Status::Stuck, "{row}");
    }
}

#[test]
fn a_value_that_the_plant_cannot_have_is_never_followed() {
    for (model, _, clean) in cases(600) {
        for offset in [-9999.0, 40.0, 4.0] {
            let mut log = clean.clone();
            log.readings[100..]
                .iter_mut()
                .for_each(|own| *own += offset);
            let run = log.filtered(model);
            assert!(run[100..].iter().all(|step| step.weight < 0.01), "{offset}");
        }
    }
}

#[test]
fn a_drift_is_flagged_and_measured_and_a_higher_rate_finds_it_sooner() {
    for (model, _, mut log) in cases(3000) {
        let drift = |row: usize| row as f64 * NOISE[1] / 100.0;
        (0..3000).for_each(|row| log.readings[row] += drift(row));
        let first = |rate| {
            let run = run(model, &policy(|own| own.false_alarms = rate), &log);
            assert_close(
                mean(run[2800..].iter().map(|own| own.offset)),
                drift(2900),
                0.1,
            );
            run.iter()
                .position(|own| own.status == Status::Drifting)
                .unwrap()
        };
        assert!(first(0.05) < first(0.001) && drift(first(0.001)) < 15.0 * NOISE[1]);
    }
}

#[test]
fn a_model_that_cannot_run_freely_calls_nothing_a_drift() {
    let wandering: Plant = |y, u| 0.9 * y[0] + 0.001 * u(1);
    let model = Log::of(wandering, 600, [0.1, 0.01], 1).fit(Lags::All(2));
    let mut log = Log::of(wandering, 3000, [0.1, 0.01], 2);
    (0..3000).for_each(|row| log.readings[row] += 0.06 * row as f64);
    let run = log.filtered(&model);
    assert!(run[2999].offset > 20.0, "{:?}", run[2999]);
    assert_eq!(count(&run, Status::Drifting), 0);
}

#[test]
fn a_gain_is_learned_within_its_bounds_and_enters_the_forecast() {
    let weak_valve: Plant = |y, u| VALVE(y, &|lag| 0.6 * u(lag));
    for (model, plant) in [(&MODELS[0].1, WEAK_LAG), (&MODELS[2].1, weak_valve)] {
        let log = Log::of(plant, 1500, NOISE, 9);
        let with = |gain| run(model, &policy(|own| own.gain = gain), &log);
        let (fixed, bounded, free) = (with((1.0, 1.0)), with((0.8, 2.0)), with((0.5, 2.0)));
        assert_close(free[1499].gain, 0.6, 0.03);
        assert!(bounded.iter().all(|step| step.gain > 0.8 - 1e-6));
        let error = |run: &[Estimate<f64>]| {
            mean((500..1500).map(|row| (run[row].prediction - log.truth[row]).abs()))
        };
        assert!(error(&free) < 0.5 * error(&fixed));

        let mut filter = filter(model);
        filter
            .set_policy(&policy(|own| own.gain = (0.5, 2.0)))
            .unwrap();
        for (&input, &reading) in log.inputs.iter().zip(&log.readings) {
            filter.step(&[input], &[reading]).unwrap();
        }
        let mut ahead = |first: f64| {
            let (mut medians, mut jacobians) = ([0.0; 3], [0.0; 9]);
            let results = Forecast {
                medians: &mut medians,
                variances: None,
                jacobians: Some(&mut jacobians),
            };
            filter
                .forecast(&[first, 0.1, 0.1], &mut [0.0; 500], results)
                .unwrap();
            (medians[2], jacobians[6])
        };
        let slope = (ahead(0.2 + 1e-4).0 - ahead(0.2 - 1e-4).0) / 2e-4;
        assert_close(ahead(0.2).1, slope, 1e-5);
    }
}

#[test]
fn a_start_at_rest_gives_way_to_the_first_reading() {
    for (model, _, log) in cases(100) {
        let mut filter = filter(model);
        filter.start_at_rest(&[0.9], &[0.9]).unwrap();
        for row in 0..100 {
            filter
                .step(&[log.inputs[row]], &[log.readings[row]])
                .unwrap();
            let error = filter.estimate(0).unwrap().value - log.truth[row];
            assert!(
                error.abs() < if row < 20 { 0.6 } else { 0.1 },
                "{row}: {error}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_million_single_precision_steps_recover_from_every_fault() {
    const SPACING: usize = 200;
    for (plant, model) in MODELS.iter() {
        let (log, mut random) = (Log::of(*plant, 1_000_000, NOISE, 11), Random::new(12));
        let [mut clean, mut spoiled] = [(); 2].map(|()| filter::<f32>(model));
        // For each kind of fault: the squared errors of the two filters, 50 to 60 steps after it.
        let (mut squares, mut length, mut size) = ([[0.0; 2]; 4], 0, 0.0);
        for row in 0..log.truth.len() {
            let (kind, phase) = (row / SPACING % 4, row % SPACING);
            if phase == 0 {
                length = random.between(1.0, 21.0) as usize;
                size = random.between(0.5, 3.0).copysign(random.normal());
            }
            let (mut input, mut reading) = (log.inputs[row], log.readings[row]);
            clean.step(&[input as f32], &[reading as f32]).unwrap();
            match kind {
                _ if !(100 - length..100).contains(&phase) => {}
                0 => reading = -9999.0,
                1 => input = 1e4 * size,
                2 => reading += size,
                _ => reading = f64::NAN,
            }
            spoiled.step(&[input as f32], &[reading as f32]).unwrap();
            let values =
                [&mut clean, &mut spoiled].map(|own| f64::from(own.estimate(0).unwrap().value));
            for (sum, value) in squares[kind].iter_mut().zip(values) {
                *sum += f64::from((150..160).contains(&phase)) * (value - log.truth[row]).powi(2);
            }
        }
        let ratios = squares.map(|[clean, spoiled]| (spoiled / clean).sqrt());
        assert!(ratios.iter().all(|&ratio| ratio < 1.5), "{ratios:?}");
    }
}

#[test]
fn a_bad_policy_is_refused_and_changes_nothing() {
    let mut filter = filter(&MODELS[0].1);
    filter.step(&[0.0], &[0.1]).unwrap();
    let before = filter.estimate(0);
    for bad in [
        policy(|own| own.follow = Follow::After(0)),
        policy(|own| own.false_alarms = f32::NAN),
        policy(|own| own.gain = (1.2, 2.0)),
        policy(|own| (own.gain, own.follow) = ((0.5, 2.0), Follow::Never)),
    ] {
        assert!(matches!(filter.set_policy(&bad), Err(Error::OutOfRange(_))));
    }
    assert_eq!(filter.estimate(0), before);
}

/// Firmware has this length compiled in, from the header that was exported with the model.
#[test]
fn the_memory_that_earlier_releases_asked_for_is_enough() {
    assert!(saved("lagged/plant.vep").filter_len().unwrap() <= 440);
}
