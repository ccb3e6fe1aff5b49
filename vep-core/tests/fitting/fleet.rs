//! Fleets whose devices differ in their offset, gain and bow, by known amounts.

use crate::support::*;
use nalgebra::{Matrix3, Vector3};
use vep_core::{
    Column, Data, Devices, Error, Fleet, Model, Options, Predictor, Prior, Target, Trainer,
};

const SPREADS: Vector3<f64> = Vector3::new(0.1, 0.05, 0.01);
const NOISE: f64 = 0.002;
const ROWS: usize = 12;

fn ways(x: f64) -> Vector3<f64> {
    Vector3::new(1.0, x, x * x).component_mul(&SPREADS)
}

#[derive(Clone, Copy)]
struct Unit(Vector3<f64>);

impl Unit {
    fn draw(scale: f64, random: &mut Random) -> Self {
        Self(Vector3::from_fn(|_, _| scale * random.normal()))
    }

    /// The best guess of one who knows the mean, the ways and the noise.
    fn ideal(points: &[f64], readings: &[f64]) -> Self {
        let (mut precision, mut pull) = (Matrix3::identity() * NOISE * NOISE, Vector3::zeros());
        for (&x, reading) in points.iter().zip(readings) {
            precision += ways(x) * ways(x).transpose();
            pull += ways(x) * (reading - Self(Vector3::zeros()).value(x));
        }
        Self(precision.cholesky().unwrap().solve(&pull))
    }

    fn value(self, x: f64) -> f64 {
        3.0 + x + 0.3 * (2.0 * x).sin() + self.0.dot(&ways(x))
    }

    fn read(self, x: f64, random: &mut Random) -> f64 {
        self.value(x) + NOISE * random.normal()
    }
}

/// Each device has its own points. Every tenth differs so many times as much.
fn characterised(devices: usize, odd_scale: f64, random: &mut Random) -> Sample {
    let (mut inputs, mut targets) = (Vec::new(), Vec::new());
    for device in 0..devices {
        let unit = Unit::draw(if device % 10 == 9 { odd_scale } else { 1.0 }, random);
        for _ in 0..ROWS {
            let x = random.between(-2.0, 2.0);
            inputs.push(x);
            targets.push(unit.read(x, random));
        }
    }
    Sample { inputs, targets }
}

/// Consecutive rows are of one device.
fn with_data<R>(sample: &Sample, rows_each: usize, call: impl FnOnce(Data) -> R) -> R {
    let of_rows: Vec<_> = (0..sample.targets.len())
        .map(|row| row / rows_each)
        .collect();
    let names: Vec<_> = (0..sample.targets.len() / rows_each)
        .map(|own| own.to_string())
        .collect();
    let devices = Devices {
        column: "unit",
        names: &names.iter().map(String::as_str).collect::<Vec<_>>(),
        of_rows: &of_rows,
    };
    let (columns, targets) = ([Column::number("x")], [Target::number("y")]);
    let data = Data::new(&columns, &sample.inputs, &targets, &sample.targets).unwrap();
    call(data.with_devices(&devices).unwrap())
}

fn fitted(sample: &Sample, options: Options) -> Fleet<'static> {
    with_data(sample, ROWS, |data| fit(data, options))
        .fleet(0)
        .unwrap()
}

struct Calibrated {
    numbers: Vec<f64>,
    tail_probability: f64,
    rejected: usize,
}

fn calibrate(fleet: &Fleet, points: &[f64], readings: &[f64]) -> Calibrated {
    let mut numbers = vec![f64::NAN; fleet.device_len()];
    let scratch = &mut vec![f64::NAN; fleet.calibration_len(readings.len())];
    let found = fleet
        .calibrate(points, readings, scratch, &mut numbers)
        .unwrap();
    Calibrated {
        numbers,
        tail_probability: found.tail_probability,
        rejected: found.rejected,
    }
}

fn open(fleet: &Fleet<'static>, numbers: &[f64]) -> Result<Predictor<'static, f64>, Error> {
    fleet.predictor(numbers, vec![f64::NAN; fleet.predictor_len()].leak())
}

struct Scores {
    over_ideal: f64,
    error: f64,
    coverage: f64,
    log_density: f64,
    /// The share of devices with a tail probability below 0.05.
    flagged: f64,
}

/// On 200 new devices of a scale.
fn score(fleet: &Fleet<'static>, points: &[f64], scale: f64) -> Scores {
    let (random, mut rows) = (&mut Random::new(999), Vec::new());
    for _ in 0..200 {
        let unit = Unit::draw(scale, random);
        let readings: Vec<_> = points.iter().map(|&x| unit.read(x, random)).collect();
        let device = calibrate(fleet, points, &readings);
        let mut predictor = open(fleet, &device.numbers).unwrap();
        for _ in 0..5 {
            let x = random.between(-1.9, 1.9);
            let (y, at) = (unit.read(x, random), predictor.predict_valid(&[x]).unwrap());
            let (lower, upper) = at.interval(0.95).unwrap();
            rows.push([
                (at.median().unwrap() - y).powi(2),
                (Unit::ideal(points, &readings).value(x) - y).powi(2),
                f64::from((lower..upper).contains(&y)),
                at.log_density(y).unwrap(),
                f64::from(device.tail_probability < 0.05),
            ]);
        }
    }
    let [square, ideal, coverage, log_density, flagged] =
        core::array::from_fn(|column| mean(rows.iter().map(|row| row[column])));
    Scores {
        over_ideal: (square / ideal).sqrt(),
        error: square.sqrt(),
        coverage,
        log_density,
        flagged,
    }
}

const FIVE: [f64; 5] = [-1.9, -1.0, 0.0, 1.0, 1.9];

#[test]
#[ignore = "slow"]
fn new_devices_are_predicted_nearly_as_if_the_truth_were_known() {
    let mut coverages = Vec::new();
    for seed in 0..4 {
        let clean = characterised(30, 1.0, &mut Random::new(seed));
        let spiked = clean
            .clone()
            .with_spikes(0.05, (0.05, 20.0), Sides::Both, seed);
        for sample in [clean, spiked] {
            let fleet = fitted(&sample, Options::default());
            for points in [&[][..], &[-1.5, 1.5], &[-1.8, 0.0, 1.8], &FIVE] {
                let Scores {
                    over_ideal,
                    coverage,
                    ..
                } = score(&fleet, points, 1.0);
                assert!(
                    over_ideal < 1.2 && coverage > 0.88,
                    "seed {seed}, {points:?}: {over_ideal}, {coverage}"
                );
                coverages.push(coverage);
            }
        }
    }
    assert!(mean(coverages.into_iter()) < 0.98);
}

#[test]
fn a_plan_beats_even_points_and_knows_its_error() {
    let fleet = fitted(
        &characterised(40, 1.0, &mut Random::new(5)),
        Options::default(),
    );
    let candidates: Vec<_> = (-19..=19).map(|step| f64::from(step) / 10.0).collect();
    let (scratch, mut chosen) = (&mut vec![0.0; fleet.calibration_len(39)], [0; 2]);
    let expected = fleet.plan(&candidates, scratch, &mut chosen).unwrap();
    let error = score(&fleet, &chosen.map(|place| candidates[place]), 1.0).error;
    assert!(error < 0.7 * score(&fleet, &[-1.9, 1.9], 1.0).error);
    assert!(
        (0.7..1.4).contains(&(expected / error)),
        "{expected} for {error}"
    );
    assert!(fleet.left_out().map(|own| own.readings).eq([0, 1, 2, 3, 5]));
}

#[test]
fn the_learned_prior_flags_odd_devices_and_allows_for_them() {
    let sample = characterised(40, 5.0, &mut Random::new(6));
    let [flow, gaussian] = [None, Some(Prior::Gaussian)].map(|prior| {
        let mut options = Options::default();
        options.prior = prior;
        fitted(&sample, options)
    });
    assert!(score(&flow, &FIVE, 1.0).flagged < 0.1 && score(&flow, &FIVE, 5.0).flagged > 0.8);
    let log_density = |fleet| {
        let of = |scale| score(fleet, &[-1.5, 1.5], scale).log_density;
        0.9 * of(1.0) + 0.1 * of(5.0)
    };
    assert!(log_density(&flow) > log_density(&gaussian));
}

#[test]
fn a_glitch_among_few_or_many_readings_is_rejected() {
    let random = &mut Random::new(7);
    let fleet = fitted(&characterised(30, 1.0, random), Options::default());
    for (count, glitch) in [(5, 1e30), (6, -0.3), (16, 0.05), (60, 0.05)] {
        let unit = Unit::draw(1.0, random);
        let points: Vec<_> = (0..count)
            .map(|own| -1.9 + 3.8 * own as f64 / (count - 1) as f64)
            .collect();
        let mut readings: Vec<_> = points.iter().map(|&x| unit.read(x, random)).collect();
        assert_eq!(calibrate(&fleet, &points, &readings).rejected, 0);
        readings[count / 2] += glitch;
        let device = calibrate(&fleet, &points, &readings);
        assert_eq!(device.rejected, 1, "{count}");
        let median = open(&fleet, &device.numbers)
            .unwrap()
            .median(&[0.1])
            .unwrap();
        assert!((median - unit.value(0.1)).abs() < 4.0 * NOISE);
    }
}

#[test]
fn too_few_devices_or_rows_are_refused() {
    let sample = characterised(4, 1.0, &mut Random::new(8));
    for (rows_each, devices) in [(ROWS, 4), (1, 0)] {
        let outcome = with_data(&sample, rows_each, |data| {
            let mut workspace = vec![0.0; Trainer::workspace_len(&data, &Options::default())?];
            Trainer::new(data, Options::default(), &mut workspace)?
                .step()
                .map(drop)
        });
        assert_eq!(outcome, Err(Error::TooFewDevices { target: 0, devices }));
    }
}

/// Readings of the saved fleet: `bar` and `celsius`, and the counts.
const POINTS: [f64; 6] = [0.0, 25.0, 8.0, 25.0, 6.0, 85.0];
const COUNTS: [f64; 3] = [6364.0, 44675.0, 34286.0];

fn saved_fleet() -> (Model<'static>, Fleet<'static>) {
    let model = saved("fleet/fleet.vep");
    (model, model.fleet(0).unwrap())
}

#[test]
fn a_saved_fleet_and_a_saved_block_predict_as_recorded() {
    let (model, fleet) = saved_fleet();
    assert_eq!(
        (model.device_column(), model.device_names().next()),
        (Some("serial"), Some("P101"))
    );
    let (fresh, kept) = (
        calibrate(&fleet, &POINTS, &COUNTS),
        &recorded("fleet/block")[0],
    );
    assert_close(fresh.tail_probability, kept[0], 1e-9);
    let (own, unread) = (
        fleet.devices().next().unwrap(),
        vec![0.0; fleet.device_len()],
    );
    let recorded = recorded("fleet/fleet");
    for (numbers, row, tolerance) in [
        (&fresh.numbers[..], 0, 1e-9),
        (&kept[1..], 0, 1e-6),
        (own, 1, 1e-9),
        (&unread, 2, 1e-9),
    ] {
        let mut predictor = open(&fleet, numbers).unwrap();
        let at = predictor.predict(&[3.0, -10.0]).unwrap();
        let (lower, upper) = at.interval(0.95).unwrap();
        for (found, &expected) in [at.median().unwrap(), lower, upper]
            .into_iter()
            .zip(&recorded[row])
        {
            assert_close(found, expected, tolerance);
        }
    }
}

#[test]
fn a_devices_gradients_are_its_finite_differences() {
    let (_, fleet) = saved_fleet();
    let mut predictor = open(&fleet, &calibrate(&fleet, &POINTS, &COUNTS).numbers).unwrap();
    for row in [[3.0, -10.0], [9.5, 60.0], [11.0, 100.0]] {
        let (mut of_median, mut of_variance) = ([0.0; 2], [0.0; 2]);
        predictor
            .latent_gradients(&row, &mut of_median, &mut of_variance)
            .unwrap();
        for input in 0..2 {
            let [high, low] = [1e-4, -1e-4].map(|step| {
                let mut moved = row;
                moved[input] += step;
                predictor.latent(&moved).unwrap()
            });
            assert_close(of_median[input], (high.0 - low.0) / 2e-4, 1e-5);
            assert_close(of_variance[input], (high.1 - low.1) / 2e-4, 1e-5);
        }
    }
}

#[test]
fn a_foreign_or_erased_block_and_a_bad_reading_are_refused() {
    let (_, fleet) = saved_fleet();
    let mut numbers = calibrate(&fleet, &POINTS, &COUNTS).numbers;
    let (before, scratch) = (numbers.clone(), &mut vec![0.0; fleet.calibration_len(3)]);
    let outcome = fleet.calibrate(&POINTS, &[1.0, f64::NAN, 2.0], scratch, &mut numbers);
    assert_eq!((outcome.err(), &numbers), (Some(Error::NotFinite), &before));
    for (stamp, error) in [
        (before[0] + 1.0, Error::ForeignDevice),
        (f64::NAN, Error::NotFinite),
    ] {
        numbers[0] = stamp;
        assert_eq!(open(&fleet, &numbers).err(), Some(error));
    }
    assert!(matches!(
        saved("compact/bumps.vep").fleet(0),
        Err(Error::Unsupported(_))
    ));
}
