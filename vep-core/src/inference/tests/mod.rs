//! Small posteriors on the reference's twelve rows.

mod gradients;
mod solvers;
mod values;
use super::*;
use crate::dense::{Cpu, Factorisation, factorise};
use crate::flow;
use crate::kernel::{Coordinate, Factor, Profile};
use crate::likelihood::tests::student_t;
use crate::likelihood::{Batch, Expectation, LIKELIHOOD_PARAMETERS, Likelihood, ObservationModel};
use crate::observation::Observation;
use crate::testing::reference::{self, NOISE_VARIANCE, X, Y, sparse};
use crate::testing::{arena, matrix};
use std::{vec, vec::Vec};

const fn scaled(source: u32) -> Coordinate {
    Coordinate {
        source,
        form: Coordinate::SCALED,
    }
}

fn plain(profile: Profile) -> (KernelStructure<'static>, [f64; 5]) {
    let factors = vec![Factor {
        profile: profile as u32,
        term: 0,
        start: 0,
        end: 2,
    }]
    .leak();
    let [first, second] = reference::LENGTH_SCALES.map(libm::log);
    (
        KernelStructure {
            given_periods: 0,
            labels: &[],
            prior: &crate::kernel::KernelPrior::VAGUE,
            factors,
            coordinates: const { &[scaled(0), scaled(1)] },
        },
        [libm::log(reference::VARIANCE), first, 0.0, second, 0.0],
    )
}

fn set_prior(posterior: &mut Sparse, parameters: &[f64], inducing: &[[f64; 2]]) {
    load(&mut posterior.inducing_features, inducing);
    posterior.set_prior(parameters, 0.0).unwrap();
}

fn shape(structure: KernelStructure, inducing: usize) -> Shape {
    Shape {
        features: 2,
        coordinates: structure.coordinates.len(),
        inducing,
        batch: X.len(),
    }
}

fn load(features: &mut Matrix, rows: &[[f64; 2]]) {
    rows.iter()
        .enumerate()
        .for_each(|(i, row)| features.row_mut(i).copy_from_slice(row));
}

fn sparse_posterior(structure: KernelStructure<'static>, inducing: usize) -> Sparse<'static> {
    let mut posterior = Sparse::new(
        &mut arena(1 << 15),
        structure,
        shape(structure, inducing),
        Workers::ONE,
    );
    load(&mut posterior.features, &X);
    posterior
}

fn full_posterior(structure: KernelStructure<'static>) -> Full<'static> {
    let mut posterior = Full::new(
        &mut arena(1 << 14),
        structure,
        shape(structure, X.len()),
        Workers::ONE,
    );
    load(&mut posterior.features, &X);
    posterior
}

/// The rows, with the sites of Gaussian noise.
fn rows() -> [Row; 12] {
    Y.map(Observation::plain).map(|observation| Row {
        observation,
        site: Site::gaussian(observation, 1.0 / NOISE_VARIANCE),
        ..Row::default()
    })
}

fn gaussian() -> (ObservationModel, [f64; LIKELIHOOD_PARAMETERS]) {
    let mut parameters = [0.0; LIKELIHOOD_PARAMETERS];
    parameters[flow::LOCATION] = libm::log(NOISE_VARIANCE);
    (
        ObservationModel::plain(Likelihood::gaussian(0.0)),
        parameters,
    )
}

/// The expected log likelihood. Sets each row's site to its exact derivatives.
fn expected(
    (likelihood, parameters): &(ObservationModel, [f64; LIKELIHOOD_PARAMETERS]),
    rows: &mut [Row],
    weight: f64,
) -> f64 {
    let (table, gradient) = (
        &mut Table::new(&mut arena(4096)),
        &mut [0.0; LIKELIHOOD_PARAMETERS],
    );
    let batch = Batch {
        rows,
        weight,
        read: |row: &Row| Some(row.guess()),
        receive: |row: &mut Row, own: Expectation| {
            row.set_site(own.by_mean, -2.0 * own.by_variance)
        },
    };
    likelihood.expect(parameters, batch, table, gradient)
}

/// The reference's `q(v)`, under this kernel and these inducing points.
fn reference_posterior(
    structure: KernelStructure<'static>,
    parameters: &[f64],
    inducing: &[[f64; 2]],
) -> Sparse<'static> {
    let mut posterior = sparse_posterior(structure, 4);
    let mut covariance = matrix(4, 4, |i, j| Cpu::PORTABLE.dot(&sparse::R[i], &sparse::R[j]));
    let [factor, inverse] = &mut posterior.spare;
    factorise(
        &mut covariance,
        Factorisation { factor, inverse },
        Workers::ONE,
    )
    .unwrap();
    for (i, j) in (0..16).map(|at| (at / 4, at % 4)) {
        posterior.precision[(i, j)] = (0..4).map(|k| inverse[(k, i)] * inverse[(k, j)]).sum();
    }
    posterior.factorise_posterior().unwrap();
    posterior.mean.copy_from_slice(&sparse::M);
    set_prior(&mut posterior, parameters, inducing);
    posterior
}

fn marginals(posterior: &mut Sparse) -> [Row; 12] {
    let mut rows = rows();
    posterior.project(rows.len());
    posterior.marginals(&mut rows);
    rows
}
