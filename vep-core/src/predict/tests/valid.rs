//! The distribution of a reading that is no glitch.

use super::*;
use crate::RegressionScore;
use crate::model::layout::{Numbers, scalar};
use crate::testing::assert_close;

const CORE_DEVIATION: f64 = 0.2;

/// The saved `ep-ep` with Gaussian noise, and this share of glitches 50 times as wide.
fn with_glitches(share: f64) -> Model<'static> {
    let model = saved("ep-ep");
    let header = model.stored(0).unwrap().header;
    let file = buffer_with(model.bytes());
    let place = Model::place(file, 0, tag::numbers::<f64>()).unwrap();
    let numbers = Numbers::<&mut [f64]>::write(header, cast::view_mut(&mut file[place]));
    let scale = numbers.scalars[scalar::SCALE];
    let variance = (CORE_DEVIATION / scale) * (CORE_DEVIATION / scale);
    let (core, all) = (header.core_nodes as usize, header.noise_nodes as usize);
    numbers.noise_weights[..core].fill((1.0 - share) / core as f64);
    numbers.noise_weights[core..].fill(share / (all - core) as f64);
    numbers.noise_variances[..core].fill(variance);
    numbers.noise_variances[core..].fill(2500.0 * variance);
    container::seal(file);
    Model::open(file).unwrap()
}

#[test]
fn a_valid_reading_has_the_distribution_of_clean_data() {
    let mut clean = predictor::<f64>(&with_glitches(0.0));
    let clean = clean.predict(&ROWS[0]).unwrap();
    let (lower, upper) = clean.interval(0.95).unwrap();
    for share in [0.2, 0.45] {
        let mut predictor = predictor::<f64>(&with_glitches(share));
        let whole = predictor.predict(&ROWS[0]).unwrap();
        assert!(whole.interval(0.95).unwrap().1 > upper + 10.0 * (upper - lower));
        assert!(whole.weight(upper + 5.0).unwrap() < 0.01);
        let valid = predictor.predict_valid(&ROWS[0]).unwrap();
        assert_close(valid.interval(0.95).unwrap().0, lower, 1e-9);
        assert_close(valid.quantile(0.975).unwrap(), upper, 1e-9);
        assert_close(
            valid.log_density(upper).unwrap(),
            clean.log_density(upper).unwrap(),
            1e-9,
        );
        assert_close(valid.noise_density(0.1), clean.noise_density(0.1), 1e-9);
        assert!(valid.log_density(1e6).unwrap() < -1e9);
    }
}

#[test]
fn it_is_a_whole_distribution_on_every_saved_model() {
    for name in ["ep-gp", "ep-ep", "het-ep", "het-ep-linear"] {
        let model = saved(name);
        let mut updater = model
            .updater(0, 1.0, memory(model.updater_len(0).unwrap()))
            .unwrap();
        let mut single = predictor::<f32>(&model);
        let mut predictor = predictor::<f64>(&model);
        for row in ROWS {
            let widest = predictor.predict(&row).unwrap().interval(0.99).unwrap().1;
            let valid = predictor.predict_valid(&row).unwrap();
            let (lower, upper) = valid.interval(0.99).unwrap();
            assert!(upper < widest);
            let mass = integral(lower, upper, |y| libm::exp(valid.log_density(y).unwrap()));
            assert_close(mass, 0.99, 1e-6);
            assert_close(
                valid.noise_mixture().map(|(weight, _)| weight).sum(),
                1.0,
                1e-12,
            );
            assert_close(
                updater
                    .predict_valid(&row)
                    .unwrap()
                    .quantile(0.995)
                    .unwrap(),
                upper,
                1e-6,
            );
            let rough = single.predict_valid(&row.map(|x| x as f32)).unwrap();
            assert_close(rough.quantile(0.995).unwrap().into(), upper, 1e-3);
        }
    }
}

#[test]
fn with_gaussian_noise_every_reading_is_valid() {
    for name in ["het-gp", "svgp-two-targets", "exact-gp", "exact-ep"] {
        let mut predictor = predictor::<f64>(&saved(name));
        let whole = predictor.predict(&ROWS[0]).unwrap().interval(0.99).unwrap();
        assert_eq!(
            predictor.predict_valid(&ROWS[0]).unwrap().interval(0.99),
            Ok(whole)
        );
    }
    assert!(
        predictor::<f64>(&saved("classifier"))
            .predict_valid(&ROWS[0])
            .is_err()
    );
}

#[test]
fn a_score_can_count_the_coverage_of_the_valid_interval() {
    let mut predictor = predictor::<f64>(&with_glitches(0.2));
    let valid = predictor
        .predict_valid(&ROWS[0])
        .unwrap()
        .interval(0.95)
        .unwrap();
    let prediction = predictor.predict(&ROWS[0]).unwrap();
    let (mut plain, mut narrow) = (RegressionScore::new(0.95), RegressionScore::new(0.95));
    for observation in [valid.1 - 0.1, valid.1 + 0.1] {
        plain.add(&prediction, observation).unwrap();
        narrow
            .add_with_interval(&prediction, valid, observation)
            .unwrap();
    }
    assert_eq!(
        (plain.coverage(), narrow.coverage()),
        (Some(1.0), Some(0.5))
    );
    assert_eq!(plain.nll(), narrow.nll());
}
