//! The ELBO's gradient, against finite differences.

use super::*;
use crate::data::{Column, Data, Target};
use crate::random::Random;
use crate::testing::assert_gradient;
use crate::warp::{FeatureStore, Outline, Place};

/// `matern52 + periodic(0) * matern32(1) * linear(1) + rbf(0) * linear`.
const COMPOSITE: KernelStructure = {
    const fn factor(profile: Profile, term: u32, start: u32, end: u32) -> Factor {
        Factor {
            profile: profile as u32,
            term,
            start,
            end,
        }
    }
    let circle = [
        Coordinate {
            source: 0,
            form: Coordinate::COSINE,
        },
        Coordinate {
            source: 0,
            form: Coordinate::SINE,
        },
    ];
    KernelStructure {
        given_periods: 0,
        labels: &[],
        prior: &crate::kernel::KernelPrior::VAGUE,
        factors: &[
            factor(Profile::Matern52, 0, 0, 2),
            factor(Profile::Rbf, 1, 2, 4),
            factor(Profile::Matern32, 1, 4, 5),
            factor(Profile::Linear, 1, 5, 6),
            factor(Profile::Rbf, 2, 6, 7),
            factor(Profile::Linear, 2, 7, 9),
        ],
        coordinates: &[
            scaled(0),
            scaled(1),
            circle[0],
            circle[1],
            scaled(1),
            scaled(1),
            scaled(0),
            scaled(0),
            scaled(1),
        ],
    }
};

const NOISE_PRIOR: crate::likelihood::SizePrior = crate::likelihood::SizePrior {
    centre: -3.0,
    width: 2.0,
    slope_below: 0.5,
    slope_above: 1.0,
};

fn composite_parameters() -> Vec<f64> {
    let mut random = Random::new(6, 0);
    let mut parameters: Vec<f64> = (0..COMPOSITE.parameter_count())
        .map(|_| 0.3 * random.normal::<f64>())
        .collect();
    parameters[COMPOSITE.frequency_index(2)] = KernelStructure::frequency_parameter(0.4);
    parameters
}

#[test]
fn sparse_gradient_matches_finite_differences() {
    let (parameters, count) = (composite_parameters(), COMPOSITE.parameter_count());
    // The first inducing point lies on a row, where a Matérn kernel is least smooth.
    let start = [X[0], sparse::Z[1], sparse::Z[2], sparse::Z[3]];
    assert_gradient(
        &[&parameters, start.as_flattened()].concat(),
        1e-4,
        |point, out| {
            let (inducing, (gradient, locations)) =
                (point[count..].as_chunks().0, out.split_at_mut(count));
            let mut posterior = reference_posterior(COMPOSITE, &parameters, &start);
            load(&mut posterior.inducing_features, inducing);
            posterior.remember_mean(0.0);
            posterior.set_prior(&point[..count], 0.0).unwrap();
            posterior.recall_mean();
            let mut rows = marginals(&mut posterior);
            let elbo = expected(&student_t(4.0, 0.5), &mut rows, 3.0) - posterior.divergence();
            posterior.absorb(&rows, 3.0, true);
            let locations = &mut Matrix::over(locations, 4, 2);
            posterior.backward(&rows, 3.0, gradient, Some(locations), None);
            posterior.backward_through_carried_values(locations);
            elbo
        },
    );
}

#[test]
fn full_gradient_matches_finite_differences() {
    assert_gradient(&composite_parameters(), 1e-6, |parameters, out| {
        let (mut posterior, mut rows) = (full_posterior(COMPOSITE), rows());
        let divergence = posterior.condition(parameters, &mut rows).unwrap();
        posterior.backward(out, None);
        expected(&gaussian(), &mut rows, 1.0) - divergence
    });
}

#[test]
fn gradient_in_the_bends_matches_finite_differences() {
    let (columns, targets) = (["a", "b"].map(Column::number), [Target::number("y")]);
    let data = Data::new(&columns, X.as_flattened(), &targets, &Y).unwrap();
    let own: [f64; 12] = core::array::from_fn(|row| 0.05 + 0.2 * (row % 3) as f64);
    check_bends(data);
    check_bends(data.with_uncertainties(&own).unwrap());
    check_bends(data.with_weights(&own).unwrap());
}

fn check_bends(data: Data) {
    let arena = &mut arena(1 << 17);
    let mut store = FeatureStore::new(arena, data.columns.len(), 2);
    store.describe(
        data,
        0,
        0..12,
        |_| crate::warp::Reading::Plainly,
        &mut [0.0; 12],
    );
    // An input with a period is never bent, so that factor is made an ordinary one.
    let coordinates = COMPOSITE.coordinates.iter().map(|own| scaled(own.source));
    let setup = Setup {
        noise_prior: Some(&NOISE_PRIOR),
        features: &store.over(data),
        structure: KernelStructure {
            coordinates: Vec::from_iter(coordinates).leak(),
            ..COMPOSITE
        },
    };
    let outline = |place, anchor| Outline {
        place,
        anchor,
        size: 0.7,
        least_size: 0.01,
        window: [-3.0, 3.0],
    };
    let mut hyper = Hyperparameters::new(arena, 256);
    let room = Room {
        posterior: 1 << 15,
        gradient: 256,
        by_features: 24,
    };
    let mut inference = Inference::new(arena, Workers::ONE, room);
    for inducing in [None, Some(4)] {
        hyper.reset(setup, gaussian().0.likelihood);
        hyper.inducing = inducing;
        hyper.warp.target = Some(outline(Place::LowEnd, -3.0));
        hyper.warp.inputs.extend([
            (0, outline(Place::LowEnd, -3.0)),
            (1, outline(Place::HighEnd, 3.0)),
            (0, outline(Place::Inside, 0.2)),
            (1, outline(Place::Ranks, 0.0)),
        ]);
        hyper.warp.ranks = crate::warp::Ranks::of(&[-2.0, -0.3, 0.0, 0.1, 1.5]);
        let parts = hyper.parts_mut();
        parts.likelihood[flow::LOCATION] = libm::log(NOISE_VARIANCE);
        parts.kernel.copy_from_slice(&composite_parameters());
        let len = parts.inducing.len();
        parts
            .inducing
            .copy_from_slice(&sparse::Z.as_flattened()[..len]);
        let point: Vec<f64> = (0..15).map(|i| 0.3 * libm::sin(f64::from(i))).collect();
        assert_gradient(&point, 1e-5, |point, out| {
            hyper.parts_mut().warp[..15].copy_from_slice(point);
            let mut rows: [Row; 12] = core::array::from_fn(|index| Row {
                index: index as u32,
                ..Row::default()
            });
            rows[7].judge(true);
            let elbo = inference.evaluate_warped(setup, &hyper, &mut rows, Learn::Bends);
            out.copy_from_slice(&hyper.parts_of(inference.gradient).warp[..15]);
            elbo.unwrap()
        });
    }
}
