//! A declared direction holds in every form that is exported, within the training ranges and beyond.

use crate::support::*;
use vep_core::{Column, Data, Model, ModelKind, Real, Target};

const PATHS: usize = 60;
const STEPS: u32 = 500;

/// It rises with the first input and falls with the second, and is flat but for one step in each.
fn stairs(x: &[f64], random: &mut Random) -> f64 {
    let fall = x.get(1).map_or(0.0, |&own| 0.5 * (3.0 * own - 1.0).tanh());
    let free: f64 = x.iter().skip(2).map(|own| 0.3 * own.sin()).sum();
    (6.0 * x[0]).tanh() - fall + free + 0.05 * random.normal()
}

/// The farthest that the median goes back along the first two inputs.
fn worst_setback<T: Real + Default + Into<f64>>(
    model: &Model<'static>,
    narrow: fn(f64) -> T,
) -> f64 {
    let (mut predictor, mut worst) = (predictor::<T>(&exported::<T>(model)), 0.0);
    let (width, mut random) = (model.input_count(), Random::new(9));
    for (input, sign) in [1.0, -1.0].into_iter().enumerate().take(width) {
        for _ in 0..if width == 1 { 1 } else { PATHS } {
            let mut row: Vec<_> = (0..width)
                .map(|_| narrow(random.between(-2.5, 2.5)))
                .collect();
            let mut greatest = f64::MIN;
            for step in 0..=STEPS {
                row[input] = narrow(6.0 * f64::from(step) / f64::from(STEPS) - 3.0);
                let median = sign * predictor.median(&row).unwrap().into();
                greatest = greatest.max(median);
                worst = (greatest - median).max(worst);
            }
        }
    }
    worst
}

#[test]
#[ignore = "slow"]
fn a_grid_and_bumps_keep_the_directions() {
    for (width, seed) in [(1, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6)] {
        let sample = Sample::draw(60 * width, width, seed, stairs);
        let mut columns = ["a", "b", "c", "d", "e"].map(Column::number);
        (columns[0], columns[1]) = (columns[0].rising(), columns[1].falling());
        let targets = [Target::number("y")];
        let data = Data::new(&columns[..width], &sample.inputs, &targets, &sample.targets).unwrap();
        let mut options = options(ModelKind::Svgp);
        options.inducing = Some(32);
        let full = fit(data, options);
        let mut workspace = vec![f64::NAN; full.distil_len(0).unwrap()];
        let distilled = full.distil::<f32>(0, &mut workspace).unwrap();
        assert_eq!(distilled.obstacle, None, "{width}: {}", distilled.distance);
        let compact = keep(distilled.model.bytes());
        assert!(!output(&compact).can_update());
        let [double, single] = [
            worst_setback(&compact, |x| x),
            worst_setback(&compact, |x| x as f32),
        ];
        assert!(
            double < 1e-12 && single < 1e-5,
            "{width}: {double} {single}"
        );
    }
}
