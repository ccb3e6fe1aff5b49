//! A handful of bench points, over families of seeded tables.

use crate::support::*;
use vep_core::{Model, ModelKind, OUTLIER_WEIGHT, Options};

type Curve = fn(f64) -> f64;

const LINE: Curve = |x| 2.0 + 3.0 * x;
const BOW: Curve = |x| 2.0 + 3.0 * x + 1.2 * (x - 0.5).powi(2);
const SATURATION: Curve = |x| 3.0 * (1.0 - (-4.0 * x).exp());
const SEEDS: u64 = 60;

/// Evenly spread between 0 and 1, with a noise that the seed picks. Then fresh rows among them.
fn bench(curve: Curve, rows: usize, seed: u64) -> [Sample; 2] {
    let mut random = Random::new(100 * seed + rows as u64);
    let noise = random.between(0.01_f64.ln(), 0.2_f64.ln()).exp();
    [rows, 50].map(|rows| {
        let inputs = Vec::from_iter((0..rows).map(|row| row as f64 / (rows - 1) as f64));
        let targets = inputs.iter().map(|&x| curve(x) + noise * random.normal());
        Sample {
            targets: targets.collect(),
            inputs,
        }
    })
}

fn valid_intervals(model: &Model<'static>, fresh: &Sample) -> Vec<(f64, f64)> {
    let mut predictor = predictor(model);
    let interval = |(x, _)| predictor.predict_valid(x).unwrap().interval(0.95).unwrap();
    fresh.rows().map(interval).collect()
}

/// The mean width of the textbook interval of a straight line, given Student's quantile.
fn least_squares_width(sample: &Sample, fresh: &Sample, quantile: f64) -> f64 {
    let count = sample.targets.len() as f64;
    let level = mean(sample.targets.iter().copied());
    let centred = || sample.rows().map(|(x, y)| (x[0] - 0.5, y - level));
    let spread: f64 = centred().map(|(x, _)| x * x).sum();
    let slope = centred().map(|(x, y)| x * y).sum::<f64>() / spread;
    let squares: f64 = centred().map(|(x, y)| (y - slope * x).powi(2)).sum();
    let variance =
        |x: f64| squares / (count - 2.0) * (1.0 + 1.0 / count + (x - 0.5).powi(2) / spread);
    mean(
        fresh
            .inputs
            .iter()
            .map(|&x| 2.0 * quantile * variance(x).sqrt()),
    )
}

#[test]
#[ignore = "slow"]
fn intervals_cover_lines_bows_and_saturating_curves() {
    for (kind, curve) in [LINE, BOW, SATURATION].into_iter().enumerate() {
        for rows in [5, 6, 8, 12, 20] {
            let coverage = mean((0..SEEDS).map(|seed| {
                let [sample, fresh] = bench(curve, rows, seed);
                let intervals = valid_intervals(&sample.fit(Options::default()), &fresh);
                let pairs = intervals.iter().zip(&fresh.targets);
                mean(pairs.map(|(&(low, high), y)| f64::from((low..=high).contains(y))))
            }));
            assert!(coverage >= 0.9, "curve {kind}, {rows} rows: {coverage}");
        }
    }
}

#[test]
fn a_line_is_about_as_sure_as_least_squares_and_has_no_outliers() {
    let mut flagged = 0;
    // The 97.5% quantile of Student's t with two degrees of freedom fewer than rows.
    for (rows, quantile) in [(5, 3.182), (6, 2.776), (8, 2.447), (12, 2.228), (20, 2.101)] {
        let (mut own, mut textbook) = (0.0, 0.0);
        for seed in 0..SEEDS {
            let [sample, fresh] = bench(LINE, rows, seed);
            let model = sample.fit(Options::default());
            own += mean(
                valid_intervals(&model, &fresh)
                    .iter()
                    .map(|(low, high)| high - low),
            );
            textbook += least_squares_width(&sample, &fresh, quantile);
            flagged += u64::from(output(&model).summary().outlier_share > 0.0);
        }
        assert!(
            (1.0..=1.6).contains(&(own / textbook)),
            "{rows} rows: {}",
            own / textbook
        );
    }
    assert!(100 * flagged < 3 * 5 * SEEDS, "{flagged}");
}

#[test]
fn one_absurd_reading_in_eight_is_rejected_wherever_it_is() {
    for curve in [LINE, BOW, SATURATION] {
        for (seed, absurd) in (0..32).zip([-9999.0, 100.0, -60.0].into_iter().cycle()) {
            let ([mut sample, _], row) = (bench(curve, 8, seed), seed as usize % 8);
            sample.targets[row] = absurd;
            let mut predictor = predictor(&sample.fit(Options::default()));
            let at = predictor.predict(&sample.inputs[row..=row]).unwrap();
            assert!(at.weight(absurd).unwrap() < OUTLIER_WEIGHT, "seed {seed}");
        }
    }
}

#[test]
fn a_curve_without_noise_is_followed_as_closely_as_by_the_exact_gp() {
    let truth = |x: &[f64]| wave(x) + 0.2 * x[0].powi(2);
    for rows in [25, 60] {
        let log_ratio = mean((0..8).map(|seed| {
            let sample = Sample::draw(rows, 1, seed, |x, _| truth(x));
            let [auto, exact] = [ModelKind::Auto, ModelKind::ExactGp]
                .map(|kind| error(&sample.fit(options(kind)), truth));
            (auto / exact).ln()
        }));
        assert!(log_ratio.exp() < 1.1, "{rows} rows: {}", log_ratio.exp());
    }
}

#[test]
fn a_line_goes_on_straight_beyond_its_rows() {
    let misses = (0..20).map(|seed| {
        let model = bench(LINE, 12, seed)[0].fit(Options::default());
        (predictor(&model).median(&[2.0]).unwrap() - LINE(2.0)).abs()
    });
    assert!(mean(misses) < 0.3);
}

#[test]
fn a_slip_in_any_row_of_a_precise_curve_is_rejected() {
    for row in 0..11 {
        let mut random = Random::new(row as u64);
        let mut sample = bench(BOW, 11, 0)[0].clone();
        sample.targets = Vec::from_iter(
            sample
                .inputs
                .iter()
                .map(|&x| BOW(x) + 5e-4 * random.normal()),
        );
        sample.targets[row] += if row < 5 { -0.15 } else { 0.15 };
        let (model, x) = (sample.fit(Options::default()), sample.inputs[row]);
        assert_close(predictor(&model).median(&[x]).unwrap() - BOW(x), 0.0, 0.02);
    }
}

#[test]
fn rows_that_are_written_three_times_count_once() {
    let [once, fresh] = bench(BOW, 6, 1);
    let thrice = Sample {
        inputs: once.inputs.repeat(3),
        targets: once.targets.repeat(3),
    };
    let [once, thrice] = [once, thrice].map(|sample| sample.fit(Options::default()));
    assert_eq!(
        valid_intervals(&once, &fresh),
        valid_intervals(&thrice, &fresh)
    );
    assert_eq!(output(&thrice).summary().rows, 18);
}
