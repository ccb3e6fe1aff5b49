//! Tables of the kinds that engineers bring, fitted with no options.

use crate::support::*;
use vep_core::{Model, OUTLIER_WEIGHT, Options};

fn median(model: &Model<'static>, input: f64) -> f64 {
    predictor(model).median(&[input]).unwrap()
}

#[test]
fn a_thermistor_is_right_at_its_rows_and_between_them() {
    let sample = Sample::case("ntc-table");
    let model = sample.fit(Options::default());
    let inverse_kelvin = |celsius: f64| 1.0 / (celsius + 273.15);
    for (temperatures, resistances) in sample.inputs.windows(2).zip(sample.targets.windows(2)) {
        for celsius in [temperatures[0], temperatures[0] + 5.0, temperatures[1]] {
            // Between two rows, the log of the resistance is linear in 1 / T.
            let [at, low, high] = [celsius, temperatures[0], temperatures[1]].map(inverse_kelvin);
            let ratio = resistances[1] / resistances[0];
            let truth = resistances[0] * ratio.powf((at - low) / (high - low));
            assert_close(median(&model, celsius) / truth, 1.0, 0.01);
        }
    }
}

#[test]
fn a_thermistor_gives_the_temperature_too() {
    let model = Sample::case("ntc-inverse").fit(Options::default());
    for (x, celsius) in Sample::case("ntc-inverse-new").rows() {
        assert_close(median(&model, x[0]) - celsius, 0.0, 0.5);
    }
}

#[test]
fn a_batterys_knee_is_no_glitch() {
    let sample = Sample::case("ocv-knee");
    let model = sample.fit(Options::default());
    assert_close(median(&model, 0.0) - 2.85, 0.0, 0.02);
    let mut predictor = predictor(&model);
    for (x, y) in sample.rows() {
        assert!(predictor.predict(x).unwrap().weight(y).unwrap() > OUTLIER_WEIGHT);
    }
}

#[test]
fn daylight_keeps_its_noons() {
    let sample = Sample::case("daylight");
    let model = sample.fit(Options::default());
    let lit_noons = sample
        .rows()
        .filter(|&(day, lux)| day[0].fract() == 0.5 && lux > 1000.0);
    let predicted = mean(lit_noons.map(|(day, _)| median(&model, day[0])));
    assert_close(predicted / 104_156.0, 1.0, 0.15);
}

#[test]
fn two_inputs_are_found_among_32() {
    // The inputs span twice ±1.
    let truth = |x: &[f64]| (2.0 * x[4]).sin() * (1.5 * x[15]).cos();
    let sample = Sample::draw(4800, 32, 21, |x, random| truth(x) + 0.1 * random.normal());
    let variance = mean(sample.targets.iter().map(|y| y * y));
    let squared_error = error(&sample.fit(Options::default()), truth).powi(2) + 0.01;
    assert!(squared_error <= 0.1 * variance, "{squared_error}");
}

#[test]
fn a_log_survives_two_fifths_of_raised_rows() {
    let truth = |t: f64| 20.0 + 3.0 * (t / 80.0).sin() + (t / 23.0).sin();
    let (inputs, mut random) = (Vec::from_iter((0..1000).map(f64::from)), Random::new(22));
    let targets = inputs
        .iter()
        .map(|&t| truth(t) + 0.2 * random.normal())
        .collect();
    let clean = Sample { inputs, targets };
    let raised = clean.clone().with_spikes(0.4, (2.0, 8.0), Sides::Above, 22);
    let [clean_error, raised_error] = [&clean, &raised].map(|sample| {
        let model = sample.fit(Options::default());
        let misses = sample.inputs.iter().map(|&t| median(&model, t) - truth(t));
        mean(misses.map(|miss| miss * miss)).sqrt()
    });
    assert!(clean_error < 0.05, "{clean_error}");
    assert!(raised_error <= 2.0 * clean_error, "{raised_error}");
}
