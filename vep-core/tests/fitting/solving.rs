//! The input behind a reading.

use crate::support::*;
use vep_core::{ModelKind, Options, Solutions, Target};

#[test]
fn a_line_gives_the_reading_over_its_slope_and_the_noise_over_its_slope() {
    let sample = Sample::draw(400, 2, 1, |x, random| {
        2.0 * x[0] - x[1] + 0.1 * random.normal()
    });
    let options = options(ModelKind::Svgp);
    for model in [sample.fit(options), sample.fit_rising(options)] {
        let mut inputs = [f64::NAN, 0.5];
        let found = predictor(&model).solve(&mut inputs, 0, 1.5, 0.95).unwrap();
        assert_eq!(
            (found.solutions, inputs),
            (Solutions::One, [found.value, 0.5])
        );
        assert_close(found.value, 1.0, 0.01);
        assert_close(found.interval.1 - found.interval.0, 1.96 * 0.1, 0.02);
        let single = predictor::<f32>(&model)
            .solve(&mut [0.0, 0.5], 0, 1.5, 0.95)
            .unwrap();
        assert_close(single.value.into(), found.value, 2e-3);
    }
}

#[test]
fn a_parabola_has_two_solutions_or_none() {
    let sample = Sample::draw(100, 1, 2, |x, random| x[0] * x[0] + 0.02 * random.normal());
    let mut predictor = predictor(&sample.fit(Options::default()));
    let both = predictor.solve(&mut [0.0], 0, 1.0, 0.95).unwrap();
    assert_eq!(both.solutions, Solutions::Several);
    assert_close(both.value, -1.0, 0.01);
    assert_close(both.interval.1, 1.02, 0.02);
    for reading in [-1.0, 9.0] {
        assert_eq!(
            predictor
                .solve(&mut [0.0], 0, reading, 0.95)
                .unwrap()
                .solutions,
            Solutions::None
        );
    }
}

#[test]
fn at_a_rail_or_on_a_plateau_the_interval_runs_to_the_end() {
    let railed = Sample::draw(80, 1, 3, |x, random| {
        (x[0] + 0.02 * random.normal()).min(1.0)
    });
    let flat = Sample::draw(80, 1, 3, |x, random| x[0].min(1.0) + 0.02 * random.normal());
    let limited = Target::number("y").within(f64::NEG_INFINITY, 1.0);
    for model in [
        railed.fit_as(limited, Options::default()),
        flat.fit_rising(Options::default()),
    ] {
        let found = predictor(&model).solve(&mut [0.0], 0, 1.0, 0.95).unwrap();
        assert_eq!(
            (found.solutions, found.interval.1),
            (Solutions::One, output(&model).input_range(0).1)
        );
        assert_close(found.interval.0, 0.96, 0.06);
    }
}

#[test]
fn intervals_hold_the_true_input_at_their_level() {
    let draw = |rows, seed| {
        Sample::draw(rows, 1, seed, |x, random| {
            x[0].tanh() + 0.03 * random.normal()
        })
    };
    let (model, fresh) = (draw(300, 4).fit_rising(Options::default()), draw(600, 5));
    let mut predictor = predictor(&model);
    let covered = mean(fresh.rows().map(|(x, y)| {
        let (lower, upper) = predictor.solve(&mut [0.0], 0, y, 0.95).unwrap().interval;
        (lower..=upper).contains(&x[0]).into()
    }));
    assert!((0.92..0.98).contains(&covered), "{covered}");
}

#[test]
fn a_long_rail_is_no_solution_for_a_reading_far_from_it() {
    let limited = Target::number("y").within(f64::NEG_INFINITY, -1.6);
    let sample = Sample::draw(60, 1, 6, |x, random| {
        (x[0] + 0.001 * random.normal()).min(-1.6)
    });
    let mut predictor = predictor(&sample.fit_as(limited, Options::default()));
    assert_eq!(
        predictor
            .solve(&mut [0.0], 0, -2.1, 0.95)
            .unwrap()
            .solutions,
        Solutions::None
    );
    assert_close(
        predictor
            .solve(&mut [0.0], 0, -1.8, 0.95)
            .unwrap()
            .interval
            .1,
        -1.8,
        0.02,
    );
}
