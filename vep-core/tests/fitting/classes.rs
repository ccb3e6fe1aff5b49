//! More than two classes, on clouds whose true probabilities are known.

use crate::support::*;
use vep_core::{Classification, Error, Model, ModelKind, Real, Target};

const LABELS: [&str; 4] = ["a", "b", "c", "d"];
const CENTRES: [[f64; 2]; 4] = [[-2.0, -2.0], [-2.0, 2.0], [2.0, -2.0], [2.0, 2.0]];

/// Gaussians of this deviation. The third input repeats the first, as a second sensor would.
fn clouds(rows: usize, deviation: f64, seed: u64) -> Sample {
    let mut random = Random::new(seed);
    let mut row = |index: usize| {
        let [x, y] = CENTRES[index % 4].map(|centre| centre + deviation * random.normal());
        [x, y, x + 0.1 * random.normal()]
    };
    Sample {
        inputs: (0..rows).flat_map(&mut row).collect(),
        targets: (0..rows).map(|index| (index % 4) as f64).collect(),
    }
}

fn fit_classes(sample: &Sample, labels: &[&str]) -> Model<'static> {
    sample.fit_as(Target::category("y", labels), options(ModelKind::Auto))
}

fn classify<T: Real + Default>(model: &Model, row: &[T]) -> (Classification, Vec<T>) {
    let classifier = model.classifier(0).unwrap();
    let mut scratch = vec![T::default(); classifier.scratch_len()];
    let mut chances = vec![T::default(); classifier.class_count()];
    let found = classifier.classify(row, &mut scratch, &mut chances);
    (found.unwrap(), chances)
}

fn share(model: &Model, fresh: &Sample, is_counted: fn(Classification, usize) -> bool) -> f64 {
    let counted = |(x, class): (&[f64], f64)| is_counted(classify(model, x).0, class as usize);
    mean(fresh.rows().map(counted).map(f64::from))
}

fn accuracy(model: &Model, fresh: &Sample) -> f64 {
    share(model, fresh, |found, class| found.class == class)
}

#[test]
fn probabilities_sum_to_one_and_follow_bayes_rule() {
    let deviation = 1.5;
    let model = fit_classes(&clouds(400, deviation, 1), &LABELS);
    let single = exported::<f32>(&model);
    let fresh = clouds(400, deviation, 2);
    let distance = mean(fresh.rows().map(|(x, _)| {
        let squares = CENTRES.map(|[a, b]| (x[0] - a).powi(2) + (x[1] - b).powi(2));
        let densities = squares.map(|square| (-0.5 * square / deviation.powi(2)).exp());
        let (chances, total) = (classify(&model, x).1, densities.iter().sum::<f64>());
        assert_close(chances.iter().sum(), 1.0, 1e-12);
        let rounded = classify(&single, &[0, 1, 2].map(|input| x[input] as f32)).1;
        assert_close(rounded[0].into(), chances[0], 1e-3);
        mean((0..4).map(|class| (chances[class] - densities[class] / total).abs()))
    }));
    assert!(distance < 0.045, "{distance}");
}

#[test]
fn wrong_labels_do_little_harm() {
    let (mut sample, fresh) = (clouds(240, 0.8, 3), clouds(600, 0.8, 4));
    let clean = accuracy(&fit_classes(&sample, &LABELS), &fresh);
    for label in sample.targets.iter_mut().step_by(13) {
        *label = 3.0 - *label;
    }
    let spoiled = accuracy(&fit_classes(&sample, &LABELS), &fresh);
    assert!(clean > 0.97 && spoiled > clean - 0.015, "{clean} {spoiled}");
}

#[test]
fn a_row_within_the_ranges_that_no_training_row_resembles_is_outside() {
    let many = clouds(400, 0.8, 5);
    let mut two = many.clone();
    two.targets.iter_mut().for_each(|class| *class %= 2.0);
    for model in [fit_classes(&many, &LABELS), fit_classes(&two, &LABELS[..2])] {
        let mut fresh = clouds(400, 0.8, 6);
        assert!(share(&model, &fresh, |found, _| found.is_outside) < 0.04);
        // The second sensor dies.
        fresh.inputs.chunks_mut(3).for_each(|row| row[2] = 0.0);
        let noticed = share(&model, &fresh, |found, _| found.is_outside);
        assert!(noticed > 0.9, "{noticed}");
    }
}

#[test]
fn thirty_two_classes_are_told_apart() {
    let names: Vec<_> = (0..32).map(|class| format!("{class:02}")).collect();
    let labels: Vec<_> = names.iter().map(String::as_str).collect();
    let grid = |rows: usize, seed| {
        let mut random = Random::new(seed);
        let centres = (0..rows).flat_map(|row| [row % 8, row % 32 / 8]);
        Sample {
            inputs: centres
                .map(|own| own as f64 + 0.1 * random.normal())
                .collect(),
            targets: (0..rows).map(|row| (row % 32) as f64).collect(),
        }
    };
    let mut options = options(ModelKind::Auto);
    options.inducing = Some(32);
    let model = grid(160, 7).fit_as(Target::category("y", &labels), options);
    let found = accuracy(&model, &grid(320, 8));
    assert!(found > 0.97, "{found}");
}

#[test]
fn the_saved_model_gives_what_it_did() {
    let model = saved("classes/classes.vep");
    let rows = recorded("classes/classes");
    assert_eq!(rows.len(), 3);
    for (row, is_outside) in rows.iter().zip([false, false, true]) {
        let (found, chances) = classify(&model, &row[..4]);
        assert_eq!(found.is_outside, is_outside);
        for (chance, expected) in chances.into_iter().zip(&row[5..]) {
            assert_close(chance, *expected, 1e-9);
        }
    }
    let mut scratch = vec![0.0; model.scratch_len()];
    let refusal = model.predictor::<f64>(0, &mut scratch).err();
    assert!(matches!(refusal, Some(Error::Unsupported(_))));
}
