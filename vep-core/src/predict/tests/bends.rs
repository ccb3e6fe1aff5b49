//! Every call on a bent model, against the plain model with the bends worked by hand.

use super::*;
use crate::testing::{assert_close, assert_gradient};

fn bend_row([x, day, category]: [f64; 3]) -> [f64; 3] {
    let knee = 0.4 * (libm::asinh(3.0 * (x + 2.5)) - 2.0);
    let step = 0.1 * libm::asinh(8.0 * (x - 0.45));
    [x + knee + step, day, category]
}

/// The target for a value of the plain model, and its derivative.
fn unbend_target(value: f64) -> (f64, f64) {
    let edge = libm::asinh(400.0);
    let inside = value.clamp(-edge, edge);
    let slope = libm::cosh(inside) / 2.0;
    (
        -1.0 + libm::sinh(inside) / 2.0 + slope * (value - inside),
        slope,
    )
}

#[test]
fn the_kernel_reads_bent_inputs_and_the_noise_network_raw_ones() {
    for name in REGRESSIONS.into_iter().chain(["exact-ep", "classifier"]) {
        let mut plain = predictor::<f64>(&saved(name));
        let mut bent = predictor::<f64>(&bent(name, &[KNEE, STEP]));
        for row in ROWS {
            let (median, variance) = plain.latent(&bend_row(row)).unwrap();
            assert_close(bent.median(&row).unwrap(), median, 1e-10);
            assert_close(bent.latent(&row).unwrap().1, variance, 1e-10);
        }
    }
    let mut plain = predictor::<f64>(&saved("het-gp"));
    let mut bent = predictor::<f64>(&bent("het-gp", &[KNEE, STEP]));
    let noise =
        |predictor: &mut Predictor<f64>, row| predictor.predict(row).unwrap().noise_density(0.0);
    let at_bent_row = bend_row(ROWS[1]);
    assert!((noise(&mut bent, &ROWS[1]) / noise(&mut plain, &at_bent_row) - 1.0).abs() > 1e-4);
}

#[test]
fn a_bent_target_has_the_plain_distribution_passed_through_the_bend() {
    for name in REGRESSIONS {
        let mut plain = predictor::<f64>(&saved(name));
        let mut bent = predictor::<f64>(&bent(name, &[TARGET]));
        for row in ROWS {
            let plain = plain.predict(&row).unwrap();
            let bent = bent.predict(&row).unwrap();
            let (median, slope) = unbend_target(plain.median().unwrap());
            assert_close(bent.median().unwrap(), median, 1e-10);
            let variance = slope * slope * plain.latent_variance().unwrap();
            assert_close(bent.latent_variance().unwrap(), variance, 1e-10);
            let density = plain.noise_density(0.1) / slope;
            assert_close(bent.noise_density(0.1 * slope) / density, 1.0, 1e-10);
            for (found, expected) in [
                (bent.interval(0.9), plain.interval(0.9)),
                (bent.latent_interval(0.9), plain.latent_interval(0.9)),
            ] {
                assert_close(found.unwrap().0, unbend_target(expected.unwrap().0).0, 1e-9);
                assert_close(found.unwrap().1, unbend_target(expected.unwrap().1).0, 1e-9);
            }
            for probability in [0.001, 0.3, 0.98] {
                let value = plain.quantile(probability).unwrap();
                let y = bent.quantile(probability).unwrap();
                assert_close(y, unbend_target(value).0, 1e-9);
                assert_close(bent.cdf(y).unwrap(), probability, 1e-9);
                assert_close(bent.weight(y).unwrap(), plain.weight(value).unwrap(), 1e-8);
                let step = 1e-6 * unbend_target(value).1;
                let rise = bent.cdf(y + step).unwrap() - bent.cdf(y - step).unwrap();
                assert_close(
                    bent.log_density(y).unwrap(),
                    libm::log(rise / (2.0 * step)),
                    1e-5,
                );
            }
        }
    }
}

#[test]
fn markers_stay_in_the_users_unit() {
    // The saved model found that 0 marks a missing reading.
    let mut bent = predictor::<f64>(&bent("ep-gp", &[TARGET]));
    let prediction = bent.predict(&ROWS[0]).unwrap();
    assert_eq!(prediction.weight(0.0), Ok(0.0));
    assert!(prediction.weight(1e-9).unwrap() > 0.0);
}

#[test]
fn the_crps_of_a_bent_target_is_the_integral_that_defines_it() {
    let mut bent = predictor::<f64>(&bent("het-gp", &[TARGET]));
    let prediction = bent.predict(&ROWS[0]).unwrap();
    let cdf = |y| prediction.cdf(y).unwrap();
    for observation in [3.0, 12.0, 60.0] {
        let below = integral(-50.0, observation, |y| cdf(y) * cdf(y));
        let above = integral(observation, 2000.0, |y| (1.0 - cdf(y)) * (1.0 - cdf(y)));
        assert_close(prediction.crps(observation).unwrap(), below + above, 0.01);
    }
}

#[test]
fn derivatives_match_finite_differences() {
    let models = REGRESSIONS.map(|name| bent(name, &ALL_BENDS));
    for model in models.iter().chain([&bent("exact-ep", &[KNEE, STEP])]) {
        let mut predictor = predictor::<f64>(model);
        for [x, day, category] in ROWS {
            let row = |point: &[f64]| [point[0], day + 100.0 * point[1], category];
            let rescale =
                |from: &[f64], to: &mut [f64]| to.copy_from_slice(&[from[0], 100.0 * from[1]]);
            let (mut of_median, mut of_variance, mut hessian) = ([0.0; 3], [0.0; 3], [0.0; 9]);
            assert_gradient(&[x, 0.0], 1e-5, |point, out| {
                predictor
                    .median_gradient(&row(point), &mut of_median)
                    .unwrap();
                rescale(&of_median, out);
                predictor.median(&row(point)).unwrap()
            });
            assert_gradient(&[x, 0.0], 1e-4, |point, out| {
                predictor
                    .latent_gradients(&row(point), &mut of_median, &mut of_variance)
                    .unwrap();
                rescale(&of_variance, out);
                predictor.latent(&row(point)).unwrap().1
            });
            for input in 0..2 {
                assert_gradient(&[x, 0.0], 1e-5, |point, out| {
                    predictor.hessian(&row(point), &mut hessian).unwrap();
                    rescale(&hessian[3 * input..], out);
                    predictor
                        .latent_gradients(&row(point), &mut of_median, &mut of_variance)
                        .unwrap();
                    of_median[input]
                });
            }
        }
    }
}

#[test]
fn a_classifiers_gradient_passes_through_its_bends() {
    let mut predictor = predictor::<f64>(&bent("classifier", &[KNEE, STEP]));
    for [x, day, category] in ROWS {
        assert_gradient(&[x], 1e-6, |x, out| {
            let mut gradient = [0.0; 3];
            let row = [x[0], day, category];
            predictor.probability_gradient(&row, &mut gradient).unwrap();
            out[0] = gradient[0];
            predictor.probability(&row).unwrap()
        });
    }
}

#[test]
fn draws_are_the_plain_draws_passed_through_the_bend() {
    let draws = |model: Model<'static>, rows: [[f64; 3]; 3]| {
        let memory = memory(model.sampler_len(0, 3).unwrap());
        let mut sampler = model.sampler(0, rows.as_flattened(), 7, memory).unwrap();
        let mut draws = [[0.0; 3]; 2];
        sampler.function(&mut draws[0]).unwrap();
        sampler.observations(&mut draws[1]).unwrap();
        draws.concat()
    };
    let plain = draws(saved("ep-ep"), ROWS.map(bend_row));
    for (found, plain) in draws(bent("ep-ep", &ALL_BENDS), ROWS)
        .into_iter()
        .zip(plain)
    {
        assert_close(found, unbend_target(plain).0, 1e-8);
    }
}

#[test]
fn updates_are_the_plain_ones_and_keep_the_bends_when_written() {
    let updater = |model: Model<'static>| {
        model
            .updater(0, 1.0, memory(model.updater_len(0).unwrap()))
            .unwrap()
    };
    let model = bent("ep-gp", &ALL_BENDS);
    let (mut plain, mut bent) = (updater(saved("ep-gp")), updater(model));
    for (row, value) in ROWS.into_iter().cycle().zip([2.6, 4.6, 30.0, 2.2, 4.9]) {
        let weight = plain.update(&bend_row(row), value).unwrap();
        assert_close(
            bent.update(&row, unbend_target(value).0).unwrap(),
            weight,
            1e-8,
        );
    }
    let written = buffer(bent.model_len());
    bent.write_model(written).unwrap();
    bent.merge_into(written).unwrap();
    let written = Model::open(written).unwrap();
    for row in ROWS {
        let expected = unbend_target(plain.latent(&bend_row(row)).unwrap().0).0;
        assert_close(bent.latent(&row).unwrap().0, expected, 1e-8);
        assert_close(predictor(&written).median(&row).unwrap(), expected, 1e-8);
    }
    let other_step = (STEP.0, [0.6, 8.0, 0.1, 0.0]);
    let other = with_bends(&saved("ep-gp"), &[KNEE, TARGET, other_step]);
    assert!(matches!(
        bent.merge_into(other),
        Err(crate::Error::Unsupported(_))
    ));
}

#[test]
fn single_precision_agrees_in_exports_and_after_an_update() {
    let model = bent("ep-gp", &ALL_BENDS);
    let len = model.scratch_len() + model.input_count();
    assert!(
        model
            .check_f32(0, memory(len), memory(len))
            .unwrap()
            .passes()
    );
    let mut updater = model
        .updater(0, 1.0f32, memory(model.updater_len(0).unwrap()))
        .unwrap();
    let written = buffer(updater.model_len());
    updater.write_model(written).unwrap();
    let written = Model::open(written).unwrap();
    let single = exported::<f32>(&model);
    assert!(!single.has_precision::<f64>());
    for row in ROWS {
        let expected = predictor(&model).median(&row).unwrap();
        assert_eq!(
            predictor(&exported::<f64>(&model)).median(&row),
            Ok(expected)
        );
        let widened = predictor(&exported::<f64>(&single)).median(&row).unwrap();
        assert_close(widened, expected, 1e-4);
        for model in [model, single, written] {
            let found = predictor(&model).median(&row.map(|x| x as f32)).unwrap();
            assert_close(found.into(), expected, 1e-4);
        }
    }
}

#[test]
fn probes_lie_near_the_inducing_points_once_bent() {
    let (plain, bent) = (saved("ep-gp"), bent("ep-gp", &[KNEE, STEP]));
    let (low, high) = plain.output(0).unwrap().input_range(0);
    let mut compared = 0;
    for index in 0..50 {
        let (mut expected, mut found) = ([0.0; 3], [0.0; 3]);
        plain.probe(0, index, &mut expected).unwrap();
        bent.probe(0, index, &mut found).unwrap();
        assert!((low..=high).contains(&found[0]) && found[1..] == expected[1..]);
        if low < found[0] && found[0] < high - 1e-9 {
            // A twentieth of a probe is a random row, which the bends move by less than 1.
            assert!((bend_row(found)[0] - expected[0]).abs() < 0.05);
            compared += 1;
        }
    }
    assert!(compared > 30);
}
