//! Readings that stop at a limit.

use crate::support::*;
use vep_core::{Doubt, Model, ModelKind, Options, Target, Warp};

const RAIL: f64 = 0.7;
const NOISE: f64 = 0.1;

fn railed(rows: usize, seed: u64) -> Sample {
    Sample::draw(rows, 1, seed, |x, random| {
        (x[0] + NOISE * random.normal()).min(RAIL)
    })
}

fn fit_railed(sample: &Sample, options: Options) -> Model<'static> {
    sample.fit_as(Target::number("y").within(f64::NEG_INFINITY, RAIL), options)
}

#[test]
fn every_kind_of_fit_follows_the_line_up_to_the_rail() {
    let mut asked = [Options::default(); 3];
    (asked[1].batch, asked[2].warp) = (Some(128), Warp::Network);
    let kinds = [
        ModelKind::Svgp,
        ModelKind::ExactGp,
        ModelKind::HetEp,
        ModelKind::EpEp,
    ]
    .map(options);
    for (index, options) in asked.into_iter().chain(kinds).enumerate() {
        let model = fit_railed(&railed(300, 1), options);
        assert!(error(&model, |x| x[0].min(RAIL)) < 0.03, "{index}");
        assert_close(output(&model).summary().noise_scale, NOISE, 0.02);
        assert!(coverage(&model, &railed(1000, 2), 0.95) > 0.92, "{index}");
    }
}

#[test]
fn no_result_lies_beyond_the_rail_in_either_precision() {
    let model = fit_railed(&railed(40, 3), Options::default());
    let (mut double, mut single) = (
        predictor::<f64>(&model),
        predictor::<f32>(&exported::<f32>(&model)),
    );
    let points = [0.6, 0.7, 0.8, 2.0, 50.0];
    for x in points {
        let at = double.predict(&[x]).unwrap();
        let highest = [
            at.interval(0.999).unwrap().1,
            at.latent_interval(0.999).unwrap().1,
            at.quantile(0.9).unwrap(),
        ];
        assert!(highest.iter().all(|&value| value <= RAIL) && highest[0] == RAIL);
        assert!(
            f64::from(
                single
                    .predict(&[x as f32])
                    .unwrap()
                    .interval(0.999)
                    .unwrap()
                    .1
            ) <= RAIL
        );
    }
    let mut slope = [f64::NAN];
    assert_eq!(
        (double.median_gradient(&[2.0], &mut slope), slope),
        (Ok(RAIL), [0.0])
    );
    let mut memory = vec![0.0; model.sampler_len(0, points.len()).unwrap()];
    let (mut sampler, mut draw) = (model.sampler(0, &points, 1, &mut memory).unwrap(), points);
    for _ in 0..100 {
        sampler.observations(&mut draw).unwrap();
        assert!(draw.iter().all(|&value| value <= RAIL));
    }
}

#[test]
fn the_rail_holds_all_the_probability_beyond_it() {
    let mut predictor = predictor(&fit_railed(&railed(600, 4), options(ModelKind::Svgp)));
    // One deviation short of the rail, a normal tail holds 0.1587.
    let at = predictor.predict(&[RAIL - NOISE]).unwrap();
    assert_close(at.log_density(RAIL).unwrap().exp(), 0.1587, 0.04);
    assert_eq!(at.cdf(RAIL), Ok(1.0));
}

#[test]
fn updates_at_the_rail_do_not_drag_the_curve_below_it() {
    let model = fit_railed(&railed(200, 5), options(ModelKind::Svgp));
    let mut memory = vec![0.0; model.updater_len(0).unwrap()];
    let mut updater = model.updater(0, 0.99, &mut memory).unwrap();
    let before = updater.latent(&[0.5]).unwrap().0;
    (0..200).for_each(|_| _ = updater.update(&[1.5], RAIL).unwrap());
    assert_close(updater.latent(&[0.5]).unwrap().0, before, 1e-3);
}

#[test]
fn a_reading_well_beyond_a_limit_is_reported() {
    let mut sample = railed(40, 6);
    assert_eq!(fit_railed(&sample, Options::default()).doubts(0).count(), 0);
    (sample.inputs[7], sample.targets[7]) = (1.2, 1.2);
    let model = fit_railed(&sample, Options::default());
    assert!(
        model
            .doubts(0)
            .any(|doubt| matches!(doubt, Doubt::BeyondLimit { row: 7 }))
    );
}
