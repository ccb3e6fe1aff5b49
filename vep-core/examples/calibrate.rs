//! Fits a glitchy calibration curve, opens the model again from its bytes, and predicts from it.
//!
//! ```sh
//! cargo run --release -p vep-core --features alloc --example calibrate
//! ```

use std::time::{Duration, Instant};

use vep_core::{Column, Control, Data, Error, Options, OwnedModel, Target};

/// A thermistor of 10 kΩ at 25 °C.
fn kilohms(celsius: f64) -> f64 {
    10.0 * (3950.0 * (1.0 / (celsius + 273.15) - 1.0 / 298.15)).exp()
}

fn main() -> Result<(), Error> {
    let celsius: Vec<f64> = (0..100).map(f64::from).collect();
    let ripple = |t: f64| 0.02 * (1e3 * t * t).sin();
    let mut readings: Vec<f64> = celsius.iter().map(|&t| kilohms(t) + ripple(t)).collect();
    readings[40] = -9999.0;

    let (columns, targets) = ([Column::number("celsius")], [Target::number("kilohms")]);
    let data = Data::new(&columns, &celsius, &targets, &readings)?;
    let deadline = Instant::now() + Duration::from_secs(60);
    let fitted = OwnedModel::fit(data, Options::default(), |progress| {
        eprint!("\rfitting: {:3.0}%", 100.0 * progress.fraction);
        match Instant::now() < deadline {
            true => Control::Continue,
            false => Control::WrapUp,
        }
    })?;
    eprintln!();

    // These bytes are a model file, which the vep command and the C library read too.
    let opened = OwnedModel::open(fitted.bytes())?;
    let (model, probes) = (opened.model(), [10.5, 40.0, 80.5]);
    let valid = model.map_rows(0, &probes, |predictor, row| {
        predictor.predict_valid(row)?.interval(0.95)
    })?;
    for ((t, median), (lower, upper)) in probes.iter().zip(model.medians(0, &probes)?).zip(valid) {
        let truth = kilohms(*t);
        println!("{t} °C: {median:.2} kΩ, from {lower:.2} to {upper:.2}; truly {truth:.2}");
        assert!(lower < truth && truth < upper);
    }
    Ok(())
}
