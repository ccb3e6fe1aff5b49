//! What ordinary tables hold besides a curve and noise, each over a family of seeds.

use crate::support::*;
use vep_core::{BendShape, Column, Data, Model, Options, Target};

fn evenly(rows: usize, mut target: impl FnMut(f64) -> f64) -> Sample {
    let inputs = Vec::from_iter((0..rows).map(|row| 4.0 * row as f64 / (rows - 1) as f64 - 2.0));
    Sample {
        targets: inputs.iter().map(|&x| target(x)).collect(),
        inputs,
    }
}

fn warnings(model: &Model) -> Vec<&'static str> {
    model.doubts(0).map(|doubt| doubt.key()).collect()
}

#[test]
fn set_points_are_not_taken_for_rounding() {
    for (seed, (loads, sweeps)) in (0..).zip([(6, 3), (11, 2), (11, 3), (21, 2), (21, 5), (41, 3)])
    {
        let (mut random, mut sample) = (Random::new(seed), evenly(loads, |x| x));
        let sensor = |load: f64| load + 0.03 * load * load;
        sample.targets = sample.targets.repeat(sweeps);
        let readings = sample
            .targets
            .iter()
            .map(|&load| sensor(load) + 1e-3 * random.normal());
        sample.inputs = readings.collect();
        let mut predictor = predictor(&sample.fit(Options::default()));
        for load in [-1.7, -0.5, 0.3, 1.4] {
            let (low, high) = predictor
                .predict(&[sensor(load)])
                .unwrap()
                .interval(0.95)
                .unwrap();
            assert!(
                low < load && load < high && high - low < 0.1,
                "seed {seed}: {low} to {high}"
            );
        }
    }
}

#[test]
fn a_rounded_line_has_no_stairs() {
    for seed in 0..8 {
        let (step, rows) = (0.2 + 0.05 * seed as f64, 40 + 50 * seed as usize);
        let sample = Sample::draw(rows, 1, seed, |x, _| step * (x[0] / step).round());
        let model = sample.fit(Options::default());
        // Stairs would have an error of the step over √12.
        assert!(error(&model, |x| x[0]) < 0.12 * step, "seed {seed}");
    }
}

#[test]
fn a_burst_is_rejected_and_a_peak_of_its_width_is_followed() {
    for seed in 0..12 {
        let (mut random, rows) = (Random::new(seed), [50, 120, 200][seed as usize % 3]);
        let mut burst = evenly(rows, |x| x.sin() + 0.03 * random.normal());
        let (first, len) = (10 + 2 * seed as usize, 2 + seed as usize % 4);
        let (centre, spacing) = (burst.inputs[first], 4.0 / rows as f64);
        let peak =
            move |x: &[f64]| 2.0 * (-0.5 * ((x[0] - centre) / (1.5 * spacing)).powi(2)).exp();
        let mut peaked = burst.clone();
        peaked.targets = burst.rows().map(|(x, y)| y + peak(x)).collect();
        burst.targets[first..first + len]
            .iter_mut()
            .for_each(|y| *y += 2.0);
        assert!(
            error(&burst.fit(Options::default()), |x| x[0].sin()) < 0.03,
            "seed {seed}"
        );
        let model = peaked.fit(Options::default());
        let is_followed = error(&model, |x| x[0].sin() + peak(x)) < 0.05;
        assert!(is_followed || !warnings(&model).is_empty(), "seed {seed}");
    }
}

#[test]
fn a_wild_input_sets_no_range_and_costs_only_its_row() {
    for (seed, wild) in (0..9).zip([-9999.0, 65535.0, 99.0].into_iter().cycle()) {
        let truth = |x: &[f64]| x[0].sin() + 0.5 * x[1];
        let mut sample = Sample::draw(20 + 40 * seed as usize, 2, seed, |x, random| {
            truth(x) + 0.02 * random.normal()
        });
        let mut without = sample.clone();
        without.inputs.drain(6..8);
        without.targets.remove(3);
        sample.inputs[6] = wild;
        let [model, other] = [sample, without].map(|sample| sample.fit(Options::default()));
        assert_eq!(output(&model).input_range(0), output(&other).input_range(0));
        assert_close(error(&model, truth), error(&other, truth), 0.002);
        assert_eq!(output(&model).diagnosis().unwrap().wild_rows, 1);
    }
}

#[test]
fn a_far_input_that_is_real_is_kept() {
    let decades = Vec::from_iter((0..6).map(|power| 30_f64.powi(power)));
    let vouched = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 500.0].to_vec();
    let two_ranges =
        Vec::from_iter((0..60).map(|row| f64::from(row) + f64::from(row > 50) * 5000.0));
    let curves: [fn(f64) -> f64; 3] = [f64::ln, |x| 2.0 * x, |x| (x % 5000.0).sqrt()];
    for (inputs, curve) in [decades, vouched, two_ranges].into_iter().zip(curves) {
        let targets = inputs.iter().map(|&x| curve(x)).collect();
        let model = Sample { inputs, targets }.fit(Options::default());
        assert_eq!(output(&model).diagnosis().unwrap().wild_rows, 0);
    }
}

/// The workspace is planned before the wild rows are known, and other sizes begin below these rows.
#[test]
fn leaving_out_wild_rows_needs_no_more_memory() {
    for (rows, inducing) in [(66, None), (30, Some(29)), (2502, None), (5002, Some(16))] {
        let mut sample = Sample::draw(rows, 1, 1, |x, random| x[0] + 0.1 * random.normal());
        sample.inputs[..3].fill(-9999.0);
        let mut options = Options::default();
        options.inducing = inducing;
        let model = sample.fit(options);
        assert_eq!(output(&model).summary().rows, rows as u64 - 3);
        assert!(error(&model, |x| x[0]) < 0.1);
    }
}

#[test]
fn a_curve_that_is_even_in_its_target_is_fitted_on_the_rank_scale() {
    // Two plateaus between two knees, as a battery's voltage has.
    let voltage = |charge: f64| {
        3.28 + 0.03 * charge + 0.02 * (25.0 * (charge - 0.7)).tanh() - 0.9 * (-25.0 * charge).exp()
            + 0.25 * (60.0 * (charge - 1.0)).exp()
    };
    let table = |rows: usize| {
        let targets = Vec::from_iter((0..rows).map(|row| row as f64 / (rows - 1) as f64));
        let inputs = targets.iter().map(|&charge| voltage(charge)).collect();
        Sample { inputs, targets }
    };
    for rows in [11, 16, 21, 41] {
        let model = table(rows).fit(Options::default());
        assert!(
            output(&model)
                .bends()
                .any(|bend| bend.shape == BendShape::Ranks),
            "{rows} rows"
        );
        let mut predictor = predictor(&model);
        for (x, charge) in table(301).rows() {
            // Between two rows, a rising curve is at most one step off.
            assert_close(
                predictor.median(x).unwrap(),
                charge,
                0.7 / (rows - 1) as f64,
            );
        }
    }
}

#[test]
fn a_row_at_an_end_is_never_dropped_or_made_up_in_silence() {
    for seed in 0..24 {
        let (mut random, rows) = (Random::new(seed), 8 + 2 * seed as usize);
        let mut sample = evenly(rows, |x| x + 0.02 * random.normal());
        // With the trend, it may be a knee. Against the trend, it is a glitch or a turn.
        let offset = [-3.0, 3.0][seed as usize % 2];
        sample.targets[0] += offset;
        let model = sample.fit(Options::default());
        let expected = if offset < 0.0 { -5.0 } else { -2.0 };
        assert_close(
            predictor(&model).median(&[-2.0]).unwrap() - expected,
            0.0,
            0.3,
        );
        let key = if offset < 0.0 {
            "lone_row"
        } else {
            "unconfirmed_outlier"
        };
        assert_eq!(warnings(&model), [key], "seed {seed}");
    }
}

#[test]
fn a_rare_category_is_no_glitch() {
    let columns = [
        Column::number("x"),
        Column::category("machine", &["a", "b", "c", "rare"]),
    ];
    for seed in 0..9 {
        let (mut random, rare) = (Random::new(seed), 1 + seed as usize % 3);
        let (mut inputs, mut targets) = (Vec::new(), Vec::new());
        for row in 0..30 + 20 * seed as usize {
            let (x, machine) = (
                random.between(0.0, 1.0),
                if row < rare { 3 } else { row % 3 },
            );
            inputs.extend([x, machine as f64]);
            targets.push(2.0 * x + [0.0, 0.5, -1.0, 6.0][machine] + 0.05 * random.normal());
        }
        let target = [Target::number("y")];
        let model = fit(
            Data::new(&columns, &inputs, &target, &targets).unwrap(),
            Options::default(),
        );
        let median = predictor(&model).median(&inputs[..2]).unwrap();
        assert!((median - targets[0]).abs() < 0.3, "seed {seed}: {median}");
    }
}

#[test]
fn an_input_with_two_values_is_reported_unless_it_is_a_switch() {
    for (high, expected) in [(80.0, &["two_levels"][..]), (21.0, &[])] {
        let mut sample = Sample::draw(24, 2, 3, |x, random| {
            x[0] + x[1].signum() + 0.05 * random.normal()
        });
        for row in sample.inputs.chunks_mut(2) {
            row[1] = if row[1] > 0.0 { high } else { 20.0 };
        }
        assert_eq!(warnings(&sample.fit(Options::default())), expected);
    }
}
