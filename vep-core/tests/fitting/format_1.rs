//! Models saved by earlier releases open whole, and predict what they did then. The results were
//! recorded on the fast path, so without that feature this also shows that the two paths agree.

use crate::support::*;
use vep_core::{Model, ModelKind, Predictor, Real};

/// `x`, `day` and `site`.
const INPUTS: [[f64; 3]; 3] = [
    [-1.25, 18_322.0, 0.0],
    [0.5, 18_793.0, 2.0],
    [3.0, 19_024.0, 1.0],
];
const OBSERVED_Y: [f64; 3] = [2.5, 0.0, 40.0];
const OBSERVED_Z: [f64; 3] = [3.5, 9.0, 5.0];

/// The columns of `vep predict --gradients` for one output.
fn columns<T: Real + Default>(
    predictor: &mut Predictor<T>,
    inputs: [T; 3],
    observed: Option<T>,
    level: T,
) -> Vec<T> {
    let (mut of_median, mut of_variance) = ([T::default(); 3], [T::default(); 3]);
    let Some(y) = observed else {
        return vec![
            predictor
                .probability_gradient(&inputs, &mut of_median)
                .unwrap(),
            of_median[0],
            of_median[1],
        ];
    };
    let (median, variance) = predictor
        .latent_gradients(&inputs, &mut of_median, &mut of_variance)
        .unwrap();
    let at = predictor.predict(&inputs).unwrap();
    let (interval, latent) = (
        at.interval(level).unwrap(),
        at.latent_interval(level).unwrap(),
    );
    let scores = [at.log_density(y), at.tail_probability(y), at.weight(y)].map(Result::unwrap);
    [
        &[median, interval.0, interval.1, latent.0, latent.1][..],
        &scores,
        &of_median[..2],
        &[variance],
        &of_variance[..2],
    ]
    .concat()
}

fn assert_as_recorded<T: Real + Default + Into<f64>>(
    model: &Model,
    name: &str,
    of: fn(f64) -> T,
    tolerance: f64,
) {
    let (mut scratch, recorded) = (vec![T::default(); model.scratch_len()], recorded(name));
    assert_eq!(recorded.len(), INPUTS.len());
    for (row, expected) in recorded.into_iter().enumerate() {
        let mut found = Vec::new();
        for index in 0..model.output_count() {
            let observed = match model.output(index).unwrap().name() {
                "y" => Some(of(OBSERVED_Y[row])),
                "z" => Some(of(OBSERVED_Z[row])),
                _ => None,
            };
            found.extend(columns(
                &mut model.predictor(index, &mut scratch).unwrap(),
                INPUTS[row].map(of),
                observed,
                of(0.95),
            ));
        }
        assert_eq!(found.len(), expected.len(), "{name}");
        found
            .into_iter()
            .zip(expected)
            .for_each(|(found, expected)| assert_close(found.into(), expected, tolerance));
    }
}

#[test]
fn every_kind_predicts_as_recorded() {
    use ModelKind::*;
    for (name, kind) in [
        ("format-1/ep-gp", EpGp),
        ("format-1/ep-ep", EpEp),
        ("format-1/het-ep", HetEp),
        ("format-1/het-ep-linear", HetEp),
        ("format-1/het-gp", HetGp),
        ("format-1/svgp-two-targets", Svgp),
        ("format-1/exact-gp", ExactGp),
        ("format-1/exact-ep", ExactEp),
        ("format-1/classifier", EpEp),
        ("bends/bent", HetEp),
    ] {
        let model = saved(&format!("{name}.vep"));
        assert_as_recorded(&model, name, |value| value, 1e-9);
        assert_as_recorded(&model, name, |value| value as f32, 2e-3);
        assert_eq!(
            (output(&model).kind(), output(&model).summary().rows),
            (kind, 40)
        );
        assert!(model.input(2).unwrap().categories().eq(["a", "b", "c"]));
    }
    assert_as_recorded(
        &saved("format-1/exported-f32.vep"),
        "format-1/ep-gp",
        |value| value as f32,
        2e-3,
    );
}

#[test]
fn the_update_sections_still_describe_the_same_posterior() {
    for name in [
        "format-1/ep-gp",
        "format-1/ep-ep",
        "format-1/het-ep",
        "format-1/het-gp",
        "format-1/svgp-two-targets",
        "bends/bent",
        "network/network",
    ] {
        let model = saved(&format!("{name}.vep"));
        let mut memory = vec![0.0; model.updater_len(0).unwrap()];
        let mut updater = model.updater(0, 1.0, &mut memory).unwrap();
        for (inputs, expected) in INPUTS.iter().zip(recorded(name)) {
            let (median, variance) = updater.latent(inputs).unwrap();
            assert_close(median, expected[0], 1e-9);
            assert_close(variance, expected[10], 1e-7);
        }
    }
}

#[test]
fn a_network_predicts_as_recorded() {
    let model = saved("network/network.vep");
    assert_as_recorded(&model, "network/network", |value| value, 1e-9);
    assert_as_recorded(&model, "network/network", |value| value as f32, 2e-3);
    assert!(output(&model).network_weights().is_some());
}

#[test]
fn compact_forms_and_tables_of_half_widths_predict_as_recorded() {
    for name in ["compact/bumps", "compact/grids", "compact/tabulated"] {
        let model = saved(&format!("{name}.vep"));
        assert_as_recorded(&model, name, |value| value, 1e-9);
        assert_as_recorded(&exported::<f32>(&model), name, |value| value as f32, 2e-3);
        assert!(output(&model).can_update());
    }
}

#[test]
fn a_model_of_few_rows_on_the_rank_scale_predicts_as_recorded() {
    let model = saved("few-rows/ranks.vep");
    let (mut double, mut single) = (predictor::<f64>(&model), predictor::<f32>(&model));
    let recorded = recorded("few-rows/ranks");
    assert_eq!(recorded.len(), 3);
    for (voltage, expected) in [2.7, 3.25, 3.31].into_iter().zip(recorded) {
        assert_medians_and_intervals(&mut double, &[voltage], &expected);
        let rounding = f64::from(single.median(&[voltage as f32]).unwrap()) - expected[0];
        assert!(
            rounding.abs() < 0.05 * (expected[2] - expected[1]),
            "{rounding}"
        );
    }
}

#[test]
fn a_saved_model_with_declarations_keeps_them() {
    let model = saved("declared/declared.vep");
    let (output, mut predictor) = (output(&model), predictor::<f64>(&model));
    assert!(output.rises_with(0) && output.falls_with(1));
    assert_eq!((output.limits().1, model.record().unwrap().rows), (2.0, 24));
    let rows = [
        ([0.5, 0.5], Some(0.01)),
        ([3.1, 0.2], Some(0.3)),
        ([-1.0, 2.0], None),
    ];
    let recorded = recorded("declared/declared");
    assert_eq!(recorded.len(), rows.len());
    for ((inputs, uncertainty), expected) in rows.into_iter().zip(recorded) {
        predictor.set_uncertainty(uncertainty).unwrap();
        assert_medians_and_intervals(&mut predictor, &inputs, &expected);
    }
}

#[test]
fn slim_forms_predict_as_recorded() {
    let along = [&[12.34][..], &[100.5], &[900.0]];
    let of_parts = [&[0.3, 0.0][..], &[-1.7, 17.0], &[4.0, 39.0]];
    for (name, rows) in [("smooth", along), ("walk", along), ("rows", of_parts)] {
        let (model, recorded) = (
            saved(&format!("slim/{name}.vep")),
            recorded(&format!("slim/{name}")),
        );
        assert!(output(&model).mean_points().is_some() && output(&model).can_update());
        assert_eq!(recorded.len(), rows.len());
        for (inputs, expected) in rows.into_iter().zip(recorded) {
            assert_medians_and_intervals(&mut predictor(&model), inputs, &expected);
        }
    }
}

/// The first five columns of `vep predict`.
fn assert_medians_and_intervals(predictor: &mut Predictor<f64>, inputs: &[f64], expected: &[f64]) {
    let at = predictor.predict(inputs).unwrap();
    let [(lower, upper), (latent_lower, latent_upper)] =
        [at.interval(0.95), at.latent_interval(0.95)].map(Result::unwrap);
    let found = [
        at.median().unwrap(),
        lower,
        upper,
        latent_lower,
        latent_upper,
    ];
    for (found, &expected) in found.into_iter().zip(expected) {
        assert_close(found, expected, 1e-9);
    }
}
