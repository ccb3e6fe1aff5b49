//! Joint draws against the predictive distribution.

use crate::support::*;
use vep_core::ModelKind;

#[test]
fn draws_have_the_predicted_marginals_and_move_together() {
    let sample = Sample::draw(40, 1, 51, |x, random| wave(x) + 0.1 * random.student(4.0));
    // The last two points are the same, which makes the covariance singular.
    let points = [-1.0, 0.4, 2.6, 2.62, 2.62];
    for kind in [ModelKind::EpEp, ModelKind::HetEp, ModelKind::ExactEp] {
        let model = sample.fit(options(kind));
        let mut memory = vec![f64::NAN; model.sampler_len(0, points.len()).unwrap()];
        let mut sampler = model.sampler(0, &points, 7, &mut memory).unwrap();
        let (mut functions, mut observations) = (vec![[0.0; 5]; 10_000], vec![[0.0; 5]; 10_000]);
        functions
            .iter_mut()
            .for_each(|draw| sampler.function(draw).unwrap());
        observations
            .iter_mut()
            .for_each(|draw| sampler.observations(draw).unwrap());

        let mut predictor = predictor::<f64>(&model);
        for (index, x) in points.into_iter().enumerate() {
            let prediction = predictor.predict(&[x]).unwrap();
            for (draws, interval) in [
                (&functions, prediction.latent_interval(0.9)),
                (&observations, prediction.interval(0.9)),
            ] {
                let (low, high) = interval.unwrap();
                assert_close(
                    mean(
                        draws
                            .iter()
                            .map(|draw| f64::from((low..high).contains(&draw[index]))),
                    ),
                    0.9,
                    0.012,
                );
            }
        }
        let apart = |first: usize, second: usize| {
            mean(
                functions
                    .iter()
                    .map(|draw| (draw[first] - draw[second]).powi(2)),
            )
        };
        assert!(apart(2, 3) < 0.02 * predictor.latent(&[2.6]).unwrap().1);
        assert!(apart(3, 4) < 1e-12);
    }
}
