//! Degenerate and extreme data.

use crate::support::*;
use vep_core::{Column, Data, ModelKind, Target};

#[test]
fn a_noise_free_line_is_followed_with_positive_variance_in_f32() {
    let inputs: Vec<f64> = (0..10).map(f64::from).collect();
    let model = Sample {
        targets: inputs.clone(),
        inputs,
    }
    .fit(options(ModelKind::Auto));
    let mut single = predictor::<f32>(&model);
    for x in (0..=90).map(|step| f64::from(step) / 10.0) {
        assert_close(predictor(&model).median(&[x]).unwrap(), x, 2e-3);
        let (median, variance) = single.latent(&[x as f32]).unwrap();
        assert_close(median.into(), x, 0.05);
        assert!(variance > 0.0);
    }
}

#[test]
fn threads_sharing_a_model_get_the_single_threaded_answer() {
    let sample = Sample::draw(100, 2, 71, |x, random| wave(x) + 0.1 * random.normal());
    let model = sample.fit(options(ModelKind::HetEp));
    let answers = || {
        let mut predictor = predictor(&model);
        sample
            .rows()
            .map(|(x, _)| predictor.predict(x).unwrap().interval(0.9).unwrap())
            .collect::<Vec<_>>()
    };
    let alone = answers();
    std::thread::scope(|scope| {
        (0..4).for_each(|_| drop(scope.spawn(|| assert_eq!(answers(), alone))))
    });
}

/// Values of every awkward sort: constant, repeated, clustered, tiny, huge, and with wild strays.
fn awkward_column(rows: usize, random: &mut Random) -> Vec<f64> {
    let pick = |random: &mut Random, values: &[f64]| {
        values[random.between(0.0, values.len() as f64) as usize]
    };
    let (offset, scale) = (
        pick(random, &[0.0, 0.0, 30.0, 1.7e9]),
        pick(random, &[0.0, 1e-100, 1e-8, 1.0, 1.0, 1.0, 1e12, 1e100]),
    );
    let (step, strays, zeros) = (
        pick(random, &[0.0, 0.0, 1.0]),
        pick(random, &[0.0, 0.0, 0.1, 0.4]),
        pick(random, &[0.0, 0.0, 0.3, 0.8]),
    );
    (0..rows)
        .map(|_| {
            let value = if random.chance(zeros) {
                0.0
            } else {
                random.normal()
            };
            if random.chance(strays) {
                pick(random, &[-9999.0, 1e9, 1e30])
            } else {
                offset + scale * if step > 0.0 { value.round() } else { value }
            }
        })
        .collect()
}

#[test]
#[ignore = "slow"]
fn any_finite_data_gives_a_model_with_finite_predictions() {
    use ModelKind::*;
    let cases = std::env::var("VEP_AWKWARD_CASES").map_or(150, |cases| cases.parse().unwrap());
    for seed in 0..cases {
        let mut random = Random::new(seed);
        let mut below = |count: usize| random.between(0.0, count as f64) as usize;
        let (rows, width) = ([3, 4, 9, 20, 45][below(5)], 1 + below(4));
        let mut options =
            options([Auto, Auto, EpGp, EpEp, HetEp, HetGp, Svgp, ExactGp, ExactEp][below(9)]);
        options.kernel = [
            None,
            None,
            Some("rbf"),
            Some("linear"),
            Some("periodic * matern32 + linear"),
        ][below(5)];
        if !matches!(options.model, ExactGp | ExactEp) {
            (options.inducing, options.batch) = [
                (None, None),
                (None, None),
                (Some(1), None),
                (Some(7), None),
                (Some(5), Some(8)),
            ][below(5)];
        }
        let columns: Vec<_> = (0..=width)
            .map(|_| awkward_column(rows, &mut random))
            .collect();
        let inputs: Vec<f64> = (0..rows)
            .flat_map(|row| columns[1..].iter().map(move |column| column[row]))
            .collect();
        println!("seed {seed}: {rows} rows, {width} inputs, {options:?}");
        let model = fit(
            Data::new(
                &vec![Column::number("x"); width],
                &inputs,
                &[Target::number("y")],
                &columns[0],
            )
            .unwrap(),
            options,
        );
        let mut predictor = predictor(&model);
        for (x, &y) in inputs.chunks(width).zip(&columns[0]) {
            let prediction = predictor.predict(x).unwrap();
            let (low, high) = prediction.interval(0.95).unwrap();
            assert!(low <= high && (0.0..=1.0).contains(&prediction.weight(y).unwrap()));
        }
    }
}
