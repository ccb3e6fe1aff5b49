//! Each kind of model and kernel.

use crate::support::*;
use vep_core::{Column, Data, Error, ModelKind, Prior, Target, Trainer};

fn cycle(turns: f64) -> f64 {
    (std::f64::consts::TAU * turns).sin()
}

#[test]
fn every_kind_fits_a_plain_problem_alike() {
    let draw = |rows, seed| {
        Sample::draw(rows, 2, seed, |x, random| {
            wave(x) + 0.3 * x[1] + 0.1 * random.normal()
        })
    };
    let (sample, fresh) = (draw(200, 21), draw(2000, 22));
    let exact = nll(&sample.fit(options(ModelKind::ExactGp)), &fresh);
    // The noise alone has an entropy of −0.884.
    assert!((-0.9..-0.72).contains(&exact), "{exact}");
    for (kind, prior, inducing) in [
        (ModelKind::Svgp, None, None),
        (ModelKind::Svgp, None, Some(40)),
        (ModelKind::EpGp, None, Some(40)),
        (ModelKind::EpEp, None, Some(40)),
        (ModelKind::EpEp, Some(Prior::StudentT), None),
        (ModelKind::EpEp, Some(Prior::Flow), Some(40)),
        (ModelKind::HetGp, None, None),
        (ModelKind::HetEp, None, Some(40)),
        (ModelKind::ExactEp, None, None),
        (ModelKind::ExactEp, Some(Prior::Flow), None),
    ] {
        let mut options = options(kind);
        (options.prior, options.inducing) = (prior, inducing);
        let model = sample.fit(options);
        assert_close(nll(&model, &fresh), exact, 0.04);
        assert_eq!(output(&model).kind(), kind);
        assert!(output(&model).summary().converged, "{kind:?}");
    }
}

#[test]
fn auto_is_no_worse_than_the_exact_gp_on_small_smooth_data() {
    for (rows, width, noise) in [(65, 1, 0.0), (65, 1, 1e-3), (80, 2, 1e-4), (80, 2, 0.05)] {
        let truth = |x: &[f64]| wave(x) + 0.2 * x[width - 1].powi(2);
        let draw = |rows, seed| {
            Sample::draw(rows, width, seed, |x, random| {
                truth(x) + noise * random.normal()
            })
        };
        let (sample, fresh) = (draw(rows, 23), draw(1000, 24));
        let [auto, exact] =
            [ModelKind::Auto, ModelKind::ExactGp].map(|kind| sample.fit(options(kind)));
        assert!(
            error(&auto, truth) < 1.1 * error(&exact, truth),
            "{rows} rows, noise {noise}"
        );
        // On so few rows `auto` raises its variance by up to a quarter, which may cost ½ ln 1.25.
        assert!(
            nll(&auto, &fresh) < nll(&exact, &fresh) + 0.12,
            "{rows} rows, noise {noise}"
        );
    }
}

#[test]
fn many_rows_get_more_points_only_for_detail() {
    // Beside this noise, the higher harmonics are too faint to show in a sample of the rows.
    let [smooth, rough] = [1, 5].map(|harmonics| {
        let harmonic = |k: f64, x: &[f64]| (k * k * x[0]).sin() * (k * x[1]).cos() / (k * k);
        let sample = Sample::draw(12_000, 2, 31, |x, random| {
            let terms = (1..=harmonics).map(|k| harmonic(f64::from(k), x));
            terms.sum::<f64>() + 0.35 * random.normal()
        });
        output(&sample.fit(options(ModelKind::Svgp))).inducing_points()
    });
    assert!(smooth == 32 && rough >= 64, "{smooth} and {rough}");
}

#[test]
fn the_student_t_process_is_wider_in_the_tails_after_few_rows() {
    let sample = Sample::draw(8, 1, 25, |x, random| x[0] + 0.1 * random.normal());
    let model = sample.fit(options(ModelKind::ExactEp));
    let mut predictor = predictor::<f64>(&model);
    let prediction = predictor.predict(&[0.5]).unwrap();
    let above = |level| prediction.quantile(level).unwrap() - prediction.median().unwrap();
    // The conditional is Student's t with 5 + 8 degrees of freedom.
    assert_close(above(0.995) / above(0.75), 3.0123 / 0.6938, 2e-3);
}

#[test]
fn finds_periods_and_extrapolates_with_them() {
    // The first has a second harmonic that is stronger than its fundamental.
    type Shape = fn(f64) -> f64;
    let shapes: [(_, Shape, &[f64]); 2] = [
        (
            "periodic + linear",
            |t| 0.6 * cycle(t / 0.37) + cycle(2.0 * t / 0.37) + 0.5 * t,
            &[0.37],
        ),
        (
            "periodic + periodic(period=0.5)",
            |t| cycle(t / 0.5) + 0.5 * cycle(t / 0.13),
            &[0.13, 0.5],
        ),
    ];
    for (kernel, truth, periods) in shapes {
        let mut options = options(ModelKind::EpGp);
        options.kernel = Some(kernel);
        let model =
            Sample::draw(300, 1, 26, |x, random| truth(x[0]) + 0.1 * random.normal()).fit(options);
        assert_eq!(output(&model).periods().count(), periods.len());
        output(&model)
            .periods()
            .zip(periods)
            .for_each(|((_, found), period)| assert_close(found / period, 1.0, 2e-3));
        assert_close(predictor(&model).median(&[3.1]).unwrap(), truth(3.1), 0.15);
    }
}

#[test]
fn a_date_gives_the_noise_its_season_in_a_later_year() {
    let mut random = Random::new(27);
    let days: Vec<f64> = (0..1096).map(|day| f64::from(day + 14_610)).collect();
    let values: Vec<f64> = days
        .iter()
        .map(|day| (0.8 * cycle(day / 365.25)).exp() * random.normal())
        .collect();
    let mut options = options(ModelKind::HetEp);
    options.inducing = Some(16);
    let model = fit(
        Data::new(
            &[Column::date("day")],
            &days,
            &[Target::number("y")],
            &values,
        )
        .unwrap(),
        options,
    );
    let mut predictor = predictor::<f64>(&model);
    let [loud, quiet] = [0.25, 0.75].map(|season| {
        predictor
            .predict(&[365.25 * (43.0 + season)])
            .unwrap()
            .interval(0.9)
            .unwrap()
            .1
    });
    // The true ratio is 5; months past the last row, the network has begun to fade.
    assert!((2.5..6.0).contains(&(loud / quiet)), "{loud} and {quiet}");
}

#[test]
fn a_logarithmic_target_is_in_the_users_unit() {
    let draw = |rows, seed| {
        Sample::draw(rows, 1, seed, |x, random| {
            (3.0 + x[0] + 0.2 * random.normal()).exp()
        })
    };
    let model = draw(300, 28).fit_as(Target::logarithmic("y"), options(ModelKind::Svgp));
    let mut predictor = predictor::<f64>(&model);
    let prediction = predictor.predict(&[1.0]).unwrap();
    assert_close(prediction.median().unwrap(), 4f64.exp(), 0.05);
    let slope = (prediction.cdf(60.001).unwrap() - prediction.cdf(59.999).unwrap()) / 0.002;
    assert_close(prediction.log_density(60.0).unwrap(), slope.ln(), 1e-6);
    let squares = (1..4000)
        .map(|step| 0.05 * f64::from(step) - 0.025)
        .map(|y| (prediction.cdf(y).unwrap() - f64::from(y > 60.0)).powi(2));
    assert_close(
        prediction.crps(60.0).unwrap(),
        0.05 * squares.sum::<f64>(),
        2e-3,
    );
}

#[test]
fn importance_and_categories() {
    let mut random = Random::new(29);
    let inputs: Vec<f64> = (0..200)
        .flat_map(|row| {
            [
                random.between(0.0, 1.0),
                random.between(0.0, 1.0),
                f64::from(row % 3),
            ]
        })
        .collect();
    let values: Vec<f64> = inputs
        .chunks(3)
        .map(|x| x[0] + [0.0, 2.0, -1.0][x[2] as usize] + 0.05 * random.normal())
        .collect();
    let columns = [
        Column::number("used"),
        Column::number("idle"),
        Column::category("site", &["a", "b", "c"]),
    ];
    let model = fit(
        Data::new(&columns, &inputs, &[Target::number("y")], &values).unwrap(),
        options(ModelKind::EpGp),
    );
    let [used, idle, site] = [0, 1, 2].map(|input| output(&model).importance(input));
    assert!(site > used && used > 10.0 * idle);
    assert_close(
        predictor(&model).median(&[0.5, 0.5, 1.0]).unwrap(),
        2.5,
        0.02,
    );
    assert_eq!(
        predictor(&model).median(&[0.5, 0.5, 3.0]),
        Err(Error::UnknownCategory { column: 2 })
    );
}

#[test]
fn impossible_requests_are_refused_before_any_work() {
    let (inputs, columns) = (vec![1.0; 50_001], [Column::number("x")]);
    let refusal = |target, options| {
        Data::new(&columns, &inputs, &[target], &inputs)
            .and_then(|data| Trainer::workspace_len(&data, &options))
            .unwrap_err()
    };
    assert_eq!(
        refusal(Target::number("y"), options(ModelKind::ExactGp)),
        Error::TooManyRows { rows: 50_001 }
    );
    assert!(matches!(
        refusal(
            Target::classes("y", ["no", "yes"]),
            options(ModelKind::HetEp)
        ),
        Error::BadOptions(_)
    ));
    let zero = Data::new(
        &columns,
        &inputs[..3],
        &[Target::logarithmic("y")],
        &[1.0, 0.0, 2.0],
    )
    .err();
    assert_eq!(zero, Some(Error::BadTarget { row: 1, target: 0 }));
}

fn f32_check(model: &vep_core::Model) -> vep_core::F32Check {
    let len = model.scratch_len() + model.input_count();
    let (mut double, mut single) = (vec![0.0; len], vec![0.0; len]);
    model.check_f32(0, &mut double, &mut single).unwrap()
}

#[test]
fn a_device_sized_model_of_a_smooth_function_holds_in_f32() {
    let mut options = options(ModelKind::Auto);
    options.inducing = Some(32);
    let model = Sample::draw(500, 3, 30, |x, random| {
        x[0] + 0.35 * x[1] * x[1] + x[2] / 4.0 + 0.03 * random.normal()
    })
    .fit(options);
    let check = f32_check(&model);
    assert!(check.passes() && check.error > 0.0, "{check:?}");
}

#[test]
#[ignore = "slow"]
fn a_device_sized_model_of_many_correlated_inputs_holds_in_f32_with_room_to_spare() {
    const WIDTH: usize = 16;
    let mut options = options(ModelKind::Auto);
    options.inducing = Some(32);
    let errors = [0, 1, 2].map(|seed| {
        let mut random = Random::new(seed);
        let slopes = [(); WIDTH].map(|()| random.normal());
        let mut sample = Sample::draw(1500, WIDTH, seed, |_, _| 0.0);
        for (x, target) in sample.inputs.chunks_mut(WIDTH).zip(&mut sample.targets) {
            (5..WIDTH).for_each(|i| x[i] = x[i % 5] - 0.5 * x[i / 4] + 0.3 * x[i]);
            let line: f64 = x.iter().zip(slopes).map(|(x, slope)| x * slope).sum();
            let noise = 0.12 * (0.5 * x[4]).exp() * random.student(3.0);
            *target = line + 0.5 * x[0] * x[1] + 0.5 * x[2] * (0.5 * x[3]).cos() + noise;
        }
        f32_check(&sample.fit(options)).error
    });
    assert!(mean(errors.into_iter()) < 0.004, "{errors:?}");
}
