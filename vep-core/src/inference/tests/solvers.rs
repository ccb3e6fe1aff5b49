//! Chains, blocks and conjugate gradients, against the factorisation of all rows.

use super::*;
use crate::data::{Column, Data, Target};
use crate::kernel::Smoothness;
use crate::random::Random;
use crate::testing::{assert_close, assert_gradient};
use crate::warp::{FeatureStore, Outline, Place, Reading};

const NOISE: f64 = 0.04;

/// Shows `check` a Gaussian fit of noisy waves. Some rows share their input, and the eighth is a glitch.
fn with_fit(
    (count, profile): (usize, Profile),
    check: impl FnOnce(Setup, &mut Hyperparameters, &mut [Row], &mut Inference),
) {
    let mut random = Random::new(3, 0);
    let x: Vec<f64> = (0..count).map(|_| random.below(4 * count) as f64).collect();
    let wave = |x: &f64| libm::sin(5.0 * x / count as f64) + 0.2 * random.normal::<f64>();
    let y: Vec<f64> = x.iter().map(wave).collect();
    let (columns, targets) = ([Column::number("x")], [Target::number("y")]);
    let (data, arena) = (
        Data::new(&columns, &x, &targets, &y).unwrap(),
        &mut arena(1 << 22),
    );
    let mut store = FeatureStore::new(arena, 1, 1);
    store.describe(
        data,
        0,
        0..count as u32,
        |_| Reading::Plainly,
        &mut vec![0.0; count],
    );
    let (structure, _) = plain(profile);
    let setup = Setup {
        noise_prior: None,
        features: &store.over(data),
        structure: KernelStructure {
            factors: &[Factor {
                end: 1,
                ..structure.factors[0]
            }],
            coordinates: &structure.coordinates[..1],
            ..structure
        },
    };
    let mut hyper = Hyperparameters::new(arena, 256);
    hyper.reset(setup, Likelihood::gaussian(0.0));
    hyper.parts_mut().likelihood[flow::LOCATION] = libm::log(NOISE);
    hyper.parts_mut().kernel[..2].copy_from_slice(&[0.3, -1.2]);
    let row = |index: usize| Row {
        index: index as u32,
        ..Row::default()
    };
    let mut rows: Vec<Row> = (0..count).map(row).collect();
    rows[7].judge(true);
    setup.set_observations(&hyper, &mut rows);
    let room = Room {
        posterior: 1 << 21,
        gradient: 256,
        by_features: count,
    };
    check(
        setup,
        &mut hyper,
        &mut rows,
        &mut Inference::new(arena, Workers::ONE, room),
    );
}

#[test]
fn a_chain_has_the_posterior_of_its_kernel() {
    for (profile, smoothness) in [
        (Profile::Matern32, Smoothness::Medium),
        (Profile::Matern52, Smoothness::Smooth),
    ] {
        with_fit((60, profile), |setup, hyper, rows, inference| {
            let [whole, chain] = [Solver::WHOLE, Solver::Chain(smoothness)].map(|solver| {
                hyper.solver = solver;
                let elbo = inference
                    .evaluate(setup, hyper, rows, Learn::Nothing)
                    .unwrap();
                let marginals = rows
                    .iter()
                    .flat_map(|row| [row.marginal.mean, row.marginal.variance]);
                Vec::from_iter(marginals.chain([elbo]))
            });
            (whole.into_iter().zip(chain))
                .for_each(|(whole, chain)| assert_close(chain, whole, 1e-6));
        });
    }
}

#[test]
fn a_rough_chain_is_the_exponential_kernel_on_the_rows_and_between_them() {
    with_fit((20, Profile::Matern52), |setup, hyper, rows, inference| {
        hyper.solver = Solver::Chain(Smoothness::Rough);
        inference
            .evaluate(setup, hyper, rows, Learn::Nothing)
            .unwrap();
        let trusted: Vec<&Row> = rows.iter().filter(|row| row.is_trusted()).collect();
        let place = |i: usize| setup.features.value(trusted[i].index, 0);
        let kernel = |a: f64, b: f64| libm::exp(0.3 - (a - b).abs() * libm::exp(1.2));
        let covariance = |i, j| kernel(place(i), place(j)) + NOISE * f64::from(i == j);
        let inverse = nalgebra::SMatrix::<f64, 19, 19>::from_fn(covariance)
            .try_inverse()
            .unwrap();
        let weights = inverse * nalgebra::SVector::<f64, 19>::from_fn(|i, _| trusted[i].target());
        let mut chain = inference.chain((setup, hyper), rows, Smoothness::Rough);
        chain.filter(rows).unwrap();
        let mut links = 0;
        chain.each_link(rows, |link| {
            for x in [link.ends[0], 0.3 * link.ends[0] + 0.7 * link.ends[1]] {
                let cross = nalgebra::SVector::<f64, 19>::from_fn(|i, _| kernel(x, place(i)));
                assert_close(link.at(x).mean, cross.dot(&weights), 1e-9);
                assert_close(
                    link.at(x).variance,
                    kernel(x, x) - cross.dot(&(inverse * cross)),
                    1e-9,
                );
            }
            links += 1;
        });
        assert!(links > 15);
    });
}

#[test]
fn chains_and_blocks_have_the_gradient_of_finite_differences() {
    let chains = [Smoothness::Rough, Smoothness::Medium, Smoothness::Smooth].map(Solver::Chain);
    for solver in chains.into_iter().chain([Solver::Blocks(16)]) {
        with_fit((40, Profile::Matern52), |setup, hyper, rows, inference| {
            hyper.solver = solver;
            let outline = Outline {
                place: Place::Inside,
                anchor: 0.2,
                size: 0.7,
                least_size: 0.01,
                window: [-3.0, 3.0],
            };
            hyper.warp.inputs.extend([(0, outline)]);
            assert_gradient(&Vec::from(hyper.values()), 1e-5, |point, out| {
                hyper.values_mut().copy_from_slice(point);
                let elbo = inference.evaluate_warped(setup, hyper, rows, Learn::Bends);
                out.copy_from_slice(&inference.gradient[..point.len()]);
                elbo.unwrap()
            });
        });
    }
}

#[test]
fn blocks_of_one_input_do_not_overlap() {
    with_fit((50, Profile::Matern52), |setup, hyper, rows, _| {
        setup.arrange_blocks(hyper, rows, 12);
        let places = |block: &[Row]| {
            crate::statistics::range(block.iter().map(|row| setup.features.value(row.index, 0)))
        };
        let ranges: Vec<_> = rows.chunks(10).map(places).collect();
        assert!(ranges.windows(2).all(|pair| pair[0].1 <= pair[1].0));
    });
}

#[test]
fn conjugate_gradients_reach_the_factorised_mean_with_and_without_the_first_rows() {
    const HELD: usize = 8;
    with_fit((600, Profile::Matern52), |setup, hyper, rows, inference| {
        rows[7].judge(false);
        let exact = [HELD, 0].map(|held| {
            (rows.iter_mut().enumerate()).for_each(|(place, row)| row.judge(place < held));
            inference
                .evaluate(setup, hyper, rows, Learn::Nothing)
                .unwrap();
            Vec::from_iter(rows.iter().map(|row| row.marginal.mean))
        });
        inference.add_inducing(
            setup,
            hyper,
            rows,
            (10..=10, Enough::NEVER),
            &mut Random::new(1, 0),
        );
        let mut solver = inference.iterative(setup, hyper, rows.len());
        for (held, exact) in [HELD, 0].into_iter().zip(exact) {
            solver.begin((setup, hyper), rows, held, held > 0).unwrap();
            assert!((0..200).any(|_| solver.step().unwrap() < 1e-8));
            solver.means(rows);
            (rows.iter().zip(exact))
                .for_each(|(row, exact)| assert_close(row.marginal.mean, exact, 1e-6));
        }
    });
}
