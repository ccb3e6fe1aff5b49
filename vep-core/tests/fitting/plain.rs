//! Plain plants: what one step or a running loop shows of them.

use crate::plants::*;
use crate::support::*;
use vep_core::{Feedback, Lags, Linearization, Model, Recordings};

/// Two lags and a dead time, between the input and the sensor.
#[derive(Clone, Copy)]
struct Process {
    gain: f64,
    times: [f64; 2],
    delay: usize,
}

impl Process {
    fn draw(random: &mut Random) -> Self {
        let slowest = random.between(10.0, 40.0);
        Self {
            gain: random.between(0.5, 3.0) * if random.chance(0.5) { 1.0 } else { -1.0 },
            times: [slowest, slowest * random.between(0.05, 0.3)],
            delay: 1 + random.between(0.0, 0.3 * slowest) as usize,
        }
    }

    /// From rest at 0. `input` takes the row and its reading, and `load` the row.
    fn run(
        self,
        rows: usize,
        (noise, random): (f64, &mut Random),
        mut input: impl FnMut(usize, f64) -> f64,
        mut load: impl FnMut(&mut Random) -> f64,
    ) -> Log {
        let (mut inputs, mut truth, mut readings, mut states) = (vec![], vec![], vec![], [0.0; 2]);
        for row in 0..rows {
            let acting = row.checked_sub(self.delay).map_or(0.0, |row| inputs[row]);
            let mut drive = self.gain * (acting + load(random));
            for (state, time) in states.iter_mut().zip(self.times) {
                *state += (1.0 - (-1.0 / time).exp()) * (drive - *state);
                drive = *state;
            }
            truth.push(drive);
            readings.push(drive + noise * random.normal());
            inputs.push(input(row, readings[row]));
        }
        Log {
            inputs,
            truth,
            readings,
        }
    }

    fn step(self, height: f64, random: &mut Random) -> Log {
        let noise = 0.01 * self.gain.abs();
        self.run(
            300,
            (noise, random),
            |row, _| height * f64::from(row >= 30),
            |_| 0.0,
        )
    }

    /// Under a PI controller and a wandering load.
    fn in_loop(self, set_point: impl Fn(usize) -> f64, random: &mut Random) -> Log {
        let (mut integral, mut load) = (0.0, 0.0);
        let control = |row, reading| {
            let error = set_point(row) - reading / self.gain;
            integral += error / self.times[0];
            0.8 * (error + integral)
        };
        let wander = |random: &mut Random| {
            load = 0.97 * load + 0.02 * random.normal();
            load
        };
        self.run(800, (0.01 * self.gain.abs(), random), control, wander)
    }
}

fn linear(model: &Model<'static>, input: f64) -> Linearization<'static> {
    let memory = vec![0.0; model.linearize_len().unwrap()].leak();
    model.linearize(&[input], memory).unwrap()
}

fn doubts(model: &Model) -> Vec<&'static str> {
    model.doubts(0).map(|doubt| doubt.key()).collect()
}

/// The kernel's search is cut short, as these tests are not about it.
fn fit_plain(log: &Log) -> Model<'static> {
    let (data, options) = (log.data(Recordings::default()), lagged(Lags::Auto));
    let mut workspace = vec![f64::NAN; vep_core::Trainer::workspace_len(&data, &options).unwrap()];
    let mut trainer = vep_core::Trainer::new(data, options, &mut workspace).unwrap();
    while let Some(progress) = Some(trainer.step().unwrap()).filter(|own| !own.done) {
        if progress.fraction > 0.21 {
            trainer.cut_short();
        }
    }
    keep(trainer.model_bytes().unwrap())
}

#[test]
fn one_step_shows_the_gain_and_the_slowest_time_constant() {
    for seed in 0..12 {
        let random = &mut Random::new(seed);
        let process = Process::draw(random);
        let model = process.step(1.0, random).fit(Lags::Auto);
        let found = linear(&model, 0.5);
        assert_close(found.gain(0, 0).unwrap() / process.gain, 1.0, 0.02);
        let slowest = found.modes().next().unwrap().time_constant;
        assert_close(slowest / process.times[0], 1.0, 0.15);
        assert_eq!(doubts(&model), ["two_levels"], "{seed}");
    }
}

#[test]
fn after_one_step_a_run_is_less_sure_at_other_levels() {
    let random = &mut Random::new(20);
    let process = Process::draw(random);
    let model = process.step(1.0, random).fit(Lags::Auto);
    let [same, between, beyond] = [1.0, 0.5, 2.0].map(|height| {
        let fresh = process.step(height, random);
        let run = fresh.simulated(&model);
        assert!(fresh.coverage(&run) > 0.9);
        let (lower, upper) = run[run.len() - 1].prediction_interval;
        (upper - lower) / process.gain.abs()
    });
    assert!(same < 0.05 && between > 3.0 * same && beyond > 3.0 * between);
}

#[test]
#[ignore = "slow"]
fn set_point_steps_show_the_plant_and_not_the_controller() {
    for seed in 0..8 {
        let random = &mut Random::new(seed);
        let process = Process::draw(random);
        let model = fit_plain(&process.in_loop(|row| (row / 100 % 3) as f64, random));
        assert_close(
            linear(&model, 1.0).gain(0, 0).unwrap() / process.gain,
            1.0,
            0.2,
        );
        assert_eq!(
            model.findings(0).unwrap().feedback(0),
            Feedback::Partial,
            "{seed}"
        );
        assert!(*model.dynamics().unwrap().input_lags(0).unwrap().start() > 0);
    }
}

#[test]
#[ignore = "slow"]
fn a_loop_with_a_fixed_set_point_is_said_to_show_nothing() {
    for seed in 0..8 {
        let random = &mut Random::new(seed);
        let model = Process::draw(random)
            .in_loop(|_| 0.0, random)
            .fit(Lags::Auto);
        assert!(doubts(&model).contains(&"input_follows_target"), "{seed}");
    }
}

#[test]
#[ignore = "slow"]
fn a_fixed_set_point_shows_through_an_input_that_was_logged_coarsely() {
    for seed in 0..8 {
        let random = &mut Random::new(seed);
        let mut log = Process::draw(random).in_loop(|_| 0.0, random);
        log.inputs = match seed % 2 {
            0 => (log.inputs.iter().map(|own| (own / 0.02).round() * 0.02)).collect(),
            _ => (0..800).map(|row| log.inputs[row - row % 4]).collect(),
        };
        let model = fit_plain(&log);
        assert!(doubts(&model).contains(&"input_follows_target"), "{seed}");
    }
}

#[test]
fn a_step_read_by_a_coarse_sensor_shows_the_gain() {
    for seed in 0..8 {
        let random = &mut Random::new(seed);
        let process = Process::draw(random);
        let (mut log, unit) = (process.step(1.0, random), process.gain / 8.0);
        log.readings = (log.truth.iter().map(|own| (own / unit).round() * unit)).collect();
        let gain = linear(&log.fit(Lags::Auto), 0.5).gain(0, 0);
        assert_close(gain.unwrap() / process.gain, 1.0, 0.1);
    }
}

#[test]
fn a_step_that_moves_nothing_is_said_to() {
    let found = [0, 1, 2, 3, 4, 5].map(|seed| {
        let random = &mut Random::new(seed);
        let mut log = Process::draw(random).step(1.0, random);
        log.readings.fill_with(|| random.normal());
        doubts(&log.fit(Lags::Auto))
    });
    assert!(found.iter().all(|own| own.contains(&"poor_free_run")));
    assert!(found.iter().any(|own| own.contains(&"no_input_acts")));
}

#[test]
#[ignore = "slow"]
fn a_prompt_response_is_not_taken_for_feedback() {
    let plants: [Plant; 3] = [
        |y, u| 0.8 * y[0] + 0.2 * u(0),
        |y, u| 0.2 * y[0] - u(0),
        |_, u| 2.0 * u(0),
    ];
    for (plant, seed) in plants.into_iter().zip(0..) {
        let model = Log::of(plant, 400, [0.0, 0.01], seed).fit(Lags::Auto);
        assert!(Log::of(plant, 400, [0.0, 0.01], 9).free_error(&model) < 0.005);
        assert_eq!(model.findings(0).unwrap().feedback(0), Feedback::None);
        assert!(doubts(&model).is_empty());
    }
}

#[test]
fn a_kernel_is_kept_only_where_it_pays() {
    let plants: [(Plant, bool); 3] = [
        (SWING, true),
        (VALVE, true),
        (|y, u| 0.7 * y[0] + u(1) * u(1), false),
    ];
    for (plant, is_plain) in plants {
        let model = Log::of(plant, 400, [0.0, 0.03], 1).fit(Lags::All(2));
        assert_eq!(model.plant_kind(0).is_some(), is_plain);
        assert!(Log::of(plant, 1000, [0.0, 0.03], 2).free_error(&model) < 0.03);
    }
}

#[test]
fn a_start_at_rest_stays_there_and_is_where_a_long_run_ends() {
    let log = Log::of(VALVE, 400, [0.0, 0.03], 3);
    let mut options = lagged(Lags::All(2));
    options.inducing = Some(16);
    for model in [
        log.fit(Lags::All(2)),
        log.fit_in(Recordings::default(), options),
    ] {
        let (mut long, mut rested) = (filter::<f64>(&model), filter::<f64>(&model));
        (0..WARM_UP).for_each(|_| long.step(&[0.0], &[0.0]).unwrap());
        (0..150).for_each(|_| long.step(&[0.3], &[]).unwrap());
        let end = long.estimate(0).unwrap();
        rested
            .start_at_rest(&[0.3], linear(&model, 0.3).steady_state())
            .unwrap();
        for _ in 0..20 {
            rested.step(&[0.3], &[]).unwrap();
            let own = rested.estimate(0).unwrap();
            assert!(!own.is_warming_up);
            assert_close(own.prediction, end.prediction, 1e-6);
            assert_close(own.prediction_interval.1, end.prediction_interval.1, 0.02);
        }
    }
}

#[test]
fn a_cell_under_a_wandering_current_keeps_its_ohmic_drop() {
    for seed in 0..8 {
        let random = &mut Random::new(seed);
        let (mut current, mut charge) = (0.0, 0.0);
        let mut log = Log::of(SWING, 500, [0.0; 2], seed);
        for row in 0..500 {
            current = 0.7 * current + random.normal();
            charge = 0.8 * charge + 0.2 * current;
            log.inputs[row] = current;
            log.readings[row] = 0.6 * current + 0.4 * charge + 0.02 * random.normal();
        }
        let model = fit_plain(&log);
        assert_eq!(model.findings(0).unwrap().feedback(0), Feedback::None);
        assert_close(linear(&model, 0.0).gain(0, 0).unwrap(), 1.0, 0.02);
    }
}
