//! The compact form against the full model that it was distilled from, and against the truth.

use crate::support::*;
use vep_core::{Column, Data, Error, Model, ModelKind, Obstacle, Options, Target};

fn distil(model: &Model, output: usize) -> (Model<'static>, Option<Obstacle>) {
    let mut workspace = vec![f64::NAN; model.distil_len(output).unwrap()];
    let distilled = model.distil::<f32>(output, &mut workspace).unwrap();
    (keep(distilled.model.bytes()), distilled.obstacle)
}

pub fn compact(model: &Model) -> Model<'static> {
    let (compact, obstacle) = distil(model, 0);
    assert_eq!(obstacle, None);
    compact
}

fn single(row: &[f64]) -> Vec<f32> {
    row.iter().map(|&value| value as f32).collect()
}

/// At every row the `f32` median is within half a half-width of the full model's, or 1e-5 of the
/// target's range, and the interval holds the full model's median.
fn assert_faithful(full: &Model<'static>, compact: &Model<'static>, sample: &Sample) {
    let ends = |pick: fn(f64, f64) -> f64| sample.targets.iter().copied().reduce(pick).unwrap();
    let range = ends(f64::max) - ends(f64::min);
    let (mut full, mut compact) = (
        predictor::<f64>(full),
        predictor::<f32>(&exported::<f32>(compact)),
    );
    for (row, _) in sample.rows() {
        let expected = full.predict_valid(row).unwrap();
        let (median, (lower, upper)) =
            (expected.median().unwrap(), expected.interval(0.95).unwrap());
        let found = compact.predict_valid(&single(row)).unwrap();
        let error = (f64::from(found.median().unwrap()) - median).abs();
        assert!(
            error <= (0.25 * (upper - lower)).max(1e-5 * range),
            "{row:?}: {error}"
        );
        let (lower, upper) = found.interval(0.95).unwrap();
        assert!((lower..=upper).contains(&(median as f32)), "{row:?}");
    }
}

/// A map with a ripple, on a grid and almost without noise.
fn precise_map() -> Sample {
    let mut random = Random::new(3);
    let rows =
        (0..14 * 14).map(|index| [index / 14, index % 14].map(|step| f64::from(step) / 13.0));
    let inputs: Vec<f64> = rows.flatten().collect();
    let target =
        |x: &[f64]| x[0] * x[1] + 0.2 * (9.0 * x[0] - 7.0 * x[1]).sin() + 1e-4 * random.normal();
    Sample {
        targets: inputs.chunks(2).map(target).collect(),
        inputs,
    }
}

#[test]
fn precise_curves_hold_in_f32() {
    for name in [
        "ntc-table",
        "ntc-inverse",
        "ocv-knee",
        "load-cell",
        "straight",
    ] {
        let sample = Sample::case(name);
        let full = sample.fit(Options::default());
        let compact = compact(&full);
        assert_faithful(&full, &compact, &sample);
        assert!(output(&compact).bumps() <= Some(14), "{name}");
    }
}

#[test]
fn a_precise_map_takes_a_grid_in_place_of_many_bumps() {
    let sample = precise_map();
    let full = sample.fit(Options::default());
    let compact = compact(&full);
    assert_faithful(&full, &compact, &sample);
    assert!(output(&compact).bumps() <= Some(6));
    assert_has_its_derivatives(&compact, &[&[0.31, 0.58], &[1.2, 0.4]]);
}

#[test]
fn the_interval_is_narrow_at_exact_rows_and_wide_between_them() {
    let inputs: Vec<f64> = (0..30).map(|row| f64::from(row * row) / 150.0).collect();
    let targets = inputs.iter().map(|&x| (3.0 * x).sin()).collect();
    let mut options = options(ModelKind::Svgp);
    options.kernel = Some("matern32");
    let full = Sample { inputs, targets }.fit(options);
    let (mut compact, mut full) = (predictor(&compact(&full)), predictor(&full));
    for step in 20..58 {
        let x = f64::from(step * step) / 600.0;
        let [found, expected] = [&mut compact, &mut full].map(|predictor| {
            let (lower, upper) = predictor.predict(&[x]).unwrap().interval(0.95).unwrap();
            upper - lower
        });
        assert!(
            (0.5..4.0).contains(&(found / expected)),
            "{x}: {found} against {expected}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn intervals_cover_as_the_full_models_do() {
    let draw = |rows, seed| {
        let target = |x: &[f64], random: &mut Random| {
            (1.0 + x[0] - x[1] * x[2]) / (2.0 + x[3] * x[3])
                + 0.02 * (3.0 + x[0]) * random.student(5.0)
        };
        Sample::draw(rows, 4, seed, target).with_spikes(0.03, (2.0, 5.0), Sides::Above, seed)
    };
    let (sample, fresh) = (draw(500, 1), draw(4000, 2));
    for kind in [ModelKind::EpEp, ModelKind::HetEp, ModelKind::ExactEp] {
        let full = sample.fit(options(kind));
        let compact = compact(&full);
        assert_faithful(&full, &compact, &sample);
        for level in [0.5, 0.95] {
            let tolerance = if level > 0.9 { 0.02 } else { 0.04 };
            assert_close(
                coverage(&compact, &fresh, level),
                coverage(&full, &fresh, level),
                tolerance,
            );
        }
        assert_close(nll(&compact, &fresh) - nll(&full, &fresh), 0.0, 0.05);
    }
}

/// Central differences in the inputs that are not categories.
fn assert_has_its_derivatives(model: &Model<'static>, rows: &[&[f64]]) {
    let (mut predictor, count) = (predictor::<f64>(model), model.input_count());
    for &row in rows {
        let mut hessian = vec![0.0; count * count];
        predictor.hessian(row, &mut hessian).unwrap();
        let mut at = |row: &[f64]| {
            let (mut of_median, mut of_variance) = (vec![0.0; count], vec![0.0; count]);
            let values = predictor.latent_gradients(row, &mut of_median, &mut of_variance);
            (values.unwrap(), of_median, of_variance)
        };
        let ((_, variance), of_median, of_variance) = at(row);
        for column in
            (0..count).filter(|&column| model.input(column).unwrap().category_count() == 0)
        {
            let (low, high) = output(model).input_range(column);
            let step = 1e-5 * (high - low);
            let [above, below] = [step, -step].map(|step| {
                let mut moved = row.to_vec();
                moved[column] += step;
                at(&moved)
            });
            let slope = |above: f64, below: f64| (above - below) / (2.0 * step);
            assert_close(of_median[column], slope(above.0.0, below.0.0), 1e-5);
            assert_close(
                of_variance[column] / variance,
                slope(above.0.1, below.0.1) / variance,
                1e-4,
            );
            for other in 0..count {
                assert_close(
                    hessian[column * count + other],
                    slope(above.1[other], below.1[other]),
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn saved_models_with_dates_categories_and_bends_have_a_compact_form() {
    for file in [
        "format-1/ep-ep.vep",
        "format-1/exact-gp.vep",
        "bends/bent.vep",
    ] {
        let compact = compact(&saved(file));
        assert_has_its_derivatives(&compact, &[&[0.5, 18_793.0, 2.0], &[9.0, 18_500.0, 0.0]]);
    }
}

#[test]
fn beyond_the_range_it_goes_on_straight_and_widens() {
    let full = Sample::case("load-cell").fit(Options::default());
    let (mut full, mut compact) = (predictor::<f64>(&full), predictor::<f64>(&compact(&full)));
    for (edge, outwards) in [(0.0, -1.0), (200.0, 1.0)] {
        let mut last_width = 0.0;
        for distance in [0.0, 2.0, 20.0, 100.0] {
            let row = [edge + outwards * distance];
            let expected = full.median(&row).unwrap();
            let (lower, upper) = compact.predict(&row).unwrap().interval(0.95).unwrap();
            assert!(lower < expected && expected < upper && upper - lower > last_width);
            // The cell gives 0.2 mV for each kilogram.
            assert_close(
                0.5 * (lower + upper) - expected,
                0.0,
                0.005 + 0.02 * 0.2 * distance,
            );
            last_width = upper - lower;
        }
    }
}

#[test]
fn updates_in_f32_ignore_a_glitch_and_follow_a_drift() {
    for (name, noise) in [
        ("load-cell", 0.01),
        ("ntc-inverse", 0.05),
        ("straight", 1e-5),
    ] {
        let sample = Sample::case(name);
        let model = exported::<f32>(&compact(&sample.fit(Options::default())));
        let mut memory = vec![f32::NAN; model.updater_len(0).unwrap()];
        let mut updater = model.updater(0, 0.98, &mut memory).unwrap();
        let (mut fitted, mut random) = (predictor::<f32>(&model), Random::new(5));
        let rows: Vec<_> = sample.rows().map(|(row, _)| single(row)).collect();
        let medians: Vec<_> = rows.iter().map(|row| fitted.median(row).unwrap()).collect();
        assert!(
            updater
                .update(&rows[3], medians[3] + 500.0 * noise)
                .unwrap()
                < 0.01
        );
        assert!(
            (updater.latent(&rows[3]).unwrap().0 - medians[3]).abs() < 0.1 * noise,
            "{name}"
        );

        // The offset drifts by a hundred times the noise.
        for step in 0..1500 {
            let index = step * 13 % rows.len();
            let reading = medians[index] + noise * (100.0 + 0.1 * random.normal() as f32);
            updater.update(&rows[index], reading).unwrap();
        }
        let bytes = buffer(updater.model_len());
        updater.write_model(bytes).unwrap();
        let mut written = predictor::<f32>(&Model::open(bytes).unwrap());
        for (row, median) in rows.iter().zip(medians) {
            let updated = updater.latent(row).unwrap().0;
            assert!(
                (updated - median - 100.0 * noise).abs() < noise,
                "{name} at {row:?}: {updated}"
            );
            assert!(
                (written.median(row).unwrap() - updated).abs() < 0.2 * noise,
                "{name}"
            );
        }
    }
}

#[test]
fn a_column_that_f32_cannot_resolve_is_named() {
    let sample = Sample::draw(80, 2, 1, |x, random| {
        x[0] + wave(&x[1..]) + 0.01 * random.normal()
    });
    let (mut late, mut high) = (sample.clone(), sample.clone());
    late.inputs
        .iter_mut()
        .skip(1)
        .step_by(2)
        .for_each(|x| *x += 3e6);
    high.targets.iter_mut().for_each(|y| *y += 3e6);
    for (sample, expected) in [(late, Obstacle::Input(1)), (high, Obstacle::Target)] {
        assert_eq!(distil(&sample.fit(Options::default()), 0).1, Some(expected));
    }
}

#[test]
fn one_output_becomes_compact_and_the_others_stay() {
    let full = saved("format-1/svgp-two-targets.vep");
    let (mixed, row) = (distil(&full, 1).0, [0.5, 18_793.0, 2.0]);
    let bumps = [0, 1].map(|output| mixed.output(output).unwrap().bumps());
    assert!(matches!(bumps, [None, Some(_)]));
    assert_eq!(
        predictor::<f64>(&mixed).median(&row),
        predictor(&full).median(&row)
    );

    let mut scratch = vec![0.0; mixed.scratch_len()];
    assert!(mixed.plain_predictor(0, &mut scratch).is_ok());
    let refusals = [
        mixed.plain_predictor(1, &mut scratch).err(),
        saved("format-1/het-gp.vep")
            .plain_predictor(0, &mut scratch)
            .err(),
        mixed.sampler_len(1, 3).err(),
        mixed.distil_len(1).err(),
        saved("format-1/classifier.vep").distil_len(0).err(),
    ];
    assert!(
        refusals
            .iter()
            .all(|error| matches!(error, Some(Error::Unsupported(_))))
    );
}

#[test]
fn a_constant_has_a_compact_form() {
    let (columns, targets) = ([Column::number("x")], [Target::number("y")]);
    let data = Data::new(&columns, &[1.0, 2.0, 3.0, 4.0], &targets, &[7.5; 4]).unwrap();
    let compact = compact(&fit(data, Options::default()));
    assert_close(
        predictor::<f32>(&compact).median(&[2.5]).unwrap().into(),
        7.5,
        1e-6,
    );
}
