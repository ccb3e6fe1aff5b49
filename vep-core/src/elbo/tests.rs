use super::*;
use crate::dense::{Cpu, Factorisation, Matrix, Workers, factorise};
use crate::flow;
use crate::kernel::{Coordinate, Factor, Profile, Structure};
use crate::likelihood::tests::student_t;
use crate::likelihood::{
    Batch, Family, LIKELIHOOD_PARAMETERS, Likelihood, NOISE_PARAMETERS, NoiseLaw, Observation,
    PROCESS_PARAMETERS, Process, Table,
};
use crate::mixture::Mixture;
use crate::options::{Prior, Spline};
use crate::random::Random;
use crate::real::{Float, clamp, sqrt};
use crate::testing::reference::{self, NOISE_VARIANCE, X, X_NEW, Y, sparse, student_process};
use crate::testing::{arena, assert_close, assert_gradient, matrix};
use std::{vec, vec::Vec};

const fn scaled(source: u32) -> Coordinate {
    Coordinate {
        source,
        form: Coordinate::SCALED,
    }
}

fn plain(profile: Profile) -> (Structure<'static>, [f64; 5]) {
    let factors = vec![Factor {
        profile: profile as u32,
        term: 0,
        start: 0,
        end: 2,
    }]
    .leak();
    let [first, second] = reference::LENGTH_SCALES.map(libm::log);
    (
        Structure {
            factors,
            coordinates: const { &[scaled(0), scaled(1)] },
        },
        [libm::log(reference::VARIANCE), first, 0.0, second, 0.0],
    )
}

/// `matern52 + periodic(0) * matern32(1) * linear(1) + rbf(0) * linear`.
const COMPOSITE: Structure = {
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
    Structure {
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

fn points(rows: &[[f64; 2]]) -> Matrix<'static> {
    matrix(rows.len(), 2, |i, j| rows[i][j])
}

fn shape(structure: Structure, sites: usize) -> Shape {
    Shape {
        features: 2,
        coordinates: structure.coordinates.len(),
        sites,
        batch: X.len(),
    }
}

fn load(features: &mut Matrix, rows: &[[f64; 2]]) {
    rows.iter()
        .enumerate()
        .for_each(|(i, row)| features.row_mut(i).copy_from_slice(row));
}

fn sparse_posterior(structure: Structure<'static>, sites: usize) -> Sparse<'static> {
    let mut posterior = Sparse::new(
        &mut arena(1 << 15),
        structure,
        shape(structure, sites),
        Workers::ONE,
    );
    load(&mut posterior.features, &X);
    posterior
}

fn full_posterior(structure: Structure<'static>) -> Full<'static> {
    let mut posterior = Full::new(
        &mut arena(1 << 14),
        structure,
        shape(structure, X.len()),
        Workers::ONE,
    );
    load(&mut posterior.features, &X);
    posterior
}

/// The rows, with the evidence of Gaussian noise.
fn rows() -> [Row; 12] {
    Y.map(|target| Row {
        target,
        precision: 1.0 / NOISE_VARIANCE,
        shift: target / NOISE_VARIANCE,
        ..Row::default()
    })
}

fn gaussian() -> (Likelihood, [f64; LIKELIHOOD_PARAMETERS]) {
    let law = NoiseLaw {
        family: Family::Gaussian,
        floor: 0.0,
        highest_rung: None,
    };
    let mut parameters = [0.0; LIKELIHOOD_PARAMETERS];
    parameters[flow::LOCATION] = libm::log(NOISE_VARIANCE);
    (
        Likelihood {
            observation: Observation::Noise(law),
            process: None,
        },
        parameters,
    )
}

/// The expected log likelihood. Sets each row's evidence to its exact derivatives.
fn expected(
    (likelihood, parameters): &(Likelihood, [f64; LIKELIHOOD_PARAMETERS]),
    rows: &mut [Row],
    weight: f64,
) -> f64 {
    let (table, gradient) = (
        &mut Table::new(&mut arena(4096)),
        &mut [0.0; LIKELIHOOD_PARAMETERS],
    );
    likelihood.expect(
        parameters,
        Batch { rows, weight },
        table,
        gradient,
        |row, own| row.set_evidence(own.by_mean, -2.0 * own.by_variance),
    )
}

/// The reference's `q(v)`, under this kernel and these inducing points.
fn reference_posterior(
    structure: Structure<'static>,
    parameters: &[f64],
    inducing: &Matrix,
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
    posterior.set_prior(parameters, inducing, 0.0).unwrap();
    posterior
}

fn marginals(posterior: &mut Sparse) -> [Row; 12] {
    let mut rows = rows();
    posterior.project(rows.len());
    posterior.marginals(&mut rows);
    rows
}

#[test]
fn sparse_elbo_matches_gpytorch() {
    let (structure, parameters) = plain(Profile::Rbf);
    let mut posterior = reference_posterior(structure, &parameters, &points(&sparse::Z));
    let mut rows = marginals(&mut posterior);
    for (i, row) in rows.iter().enumerate() {
        assert_close(row.mean, sparse::MEANS[i], 1e-8);
        assert_close(row.variance, sparse::VARIANCES[i], 1e-8);
    }
    let divergence = posterior.divergence();
    assert_close(divergence, sparse::KL, 1e-8);
    assert_close(
        expected(&gaussian(), &mut rows, 1.0) - divergence,
        sparse::ELBO_GAUSSIAN,
        1e-8,
    );
    assert_close(
        expected(&student_t(4.0, 0.5), &mut rows, 1.0) - divergence,
        sparse::ELBO_STUDENT_T,
        1e-5,
    );
    rows.iter_mut()
        .for_each(|row| row.target = row.target.signum());
    let bernoulli = Likelihood {
        observation: Observation::Bernoulli { offset: 0.0 },
        process: None,
    };
    assert_close(
        expected(&(bernoulli, [0.0; LIKELIHOOD_PARAMETERS]), &mut rows, 1.0) - divergence,
        sparse::ELBO_BERNOULLI,
        1e-5,
    );
}

#[test]
fn elliptical_elbo_matches_scipy() {
    // Fit the posterior's flow to the inverse gamma (6, 5): the Student-t mixing law with ν = 12.
    let process = Process {
        prior: Prior::StudentT,
        spline: Spline::Quadratic,
    };
    let target = student_t(12.0, sqrt(5.0f64 / 6.0));
    let nodes = target.0.noise().unwrap().nodes(&target.1);
    let mut below = 0.0;
    let quantiles: Vec<(f64, f64, f64)> = (0..nodes.len)
        .map(|k| {
            below += nodes.weights[k];
            // The Euler-Maclaurin correction turns a sum of nodes into the CDF at the last.
            let bend = (nodes.weights[k + 1] - nodes.weights[k.max(1) - 1]) / 24.0;
            let level = clamp(below - 0.5 * nodes.weights[k] - bend, 1e-12, 1.0 - 1e-12);
            let normal = Mixture {
                weights: &[1.0],
                inverse_deviations: &[1.0],
            };
            (
                nodes.weights[k],
                normal
                    .distance_for_tail(level.min(1.0 - level), 1.0)
                    .copysign(level - 0.5),
                libm::log(nodes.variances[k]),
            )
        })
        .collect();
    let mut shape = [0.0; flow::PROCESS_PARAMETERS];
    crate::train::climb(&mut shape, 600, |shape| {
        let (flow, mut out) = (
            flow::Flow::new(Spline::Quadratic, shape),
            [0.0; flow::PROCESS_PARAMETERS],
        );
        let mut gradient = flow.zero_gradient();
        for &(weight, zeta, t) in &quantiles {
            flow.backward(zeta, weight * (t - flow.at(zeta)), 0.0, &mut gradient);
        }
        flow.pull_back(&gradient, &mut out);
        out
    });
    let (mut likelihood, mut parameters) = gaussian();
    likelihood.process = Some(process);
    parameters[NOISE_PARAMETERS..][..shape.len()].copy_from_slice(&shape);
    let divergence = -process.negative_divergence(
        &parameters[NOISE_PARAMETERS..],
        &mut [0.0; PROCESS_PARAMETERS],
    );
    assert_close(divergence, sparse::KL_XI, 5e-3);

    // E[1/ξ] = 6/5 moves into the kernel's variance and the mean.
    let (structure, mut kernel) = plain(Profile::Rbf);
    kernel[0] -= libm::log(1.2);
    let mut posterior = reference_posterior(structure, &kernel, &points(&sparse::Z));
    posterior.mean.iter_mut().for_each(|m| *m *= sqrt(1.2f64));
    assert_close(posterior.divergence(), sparse::EXPECTED_KL_V, 1e-8);
    let elbo = expected(
        &(likelihood, parameters),
        &mut marginals(&mut posterior),
        1.0,
    ) - posterior.divergence();
    assert_close(elbo, sparse::ELBO_ELLIPTICAL, 5e-3);
}

/// With inducing points on the data and Gaussian noise, the best ELBO is the marginal likelihood.
#[test]
fn both_posteriors_equal_the_exact_gp() {
    for (profile, (log_likelihood, means, variances)) in
        [Profile::Rbf, Profile::Matern32, Profile::Matern52]
            .into_iter()
            .zip(reference::EXACT)
    {
        let ((structure, parameters), mut rows) = (plain(profile), rows());
        let divergence = full_posterior(structure)
            .condition(&parameters, &mut rows)
            .unwrap();
        assert_close(
            expected(&gaussian(), &mut rows, 1.0) - divergence,
            log_likelihood,
            1e-8,
        );

        let mut posterior = sparse_posterior(structure, X.len());
        posterior.set_prior(&parameters, &points(&X), 0.0).unwrap();
        posterior.condition(&mut rows, 1.0).unwrap();
        assert_close(
            expected(&gaussian(), &mut rows, 1.0) - posterior.divergence(),
            log_likelihood,
            1e-8,
        );
        load(&mut posterior.features, &X_NEW);
        for (i, row) in marginals(&mut posterior)[..X_NEW.len()].iter().enumerate() {
            assert_close(row.mean, means[i], 1e-8);
            assert_close(row.variance, variances[i], 1e-8);
        }
    }
}

#[test]
fn left_out_marginals_match_a_refit_without_the_row() {
    let ((structure, parameters), mut all, mut others) = (plain(Profile::Matern52), rows(), rows());
    let mut posterior = sparse_posterior(structure, 4);
    posterior
        .set_prior(&parameters, &points(&sparse::Z), 0.0)
        .unwrap();
    (others[5].precision, others[5].shift) = (0.0, 0.0);
    posterior.condition(&mut all, 1.0).unwrap();
    posterior.condition(&mut others, 1.0).unwrap();
    assert_close(all[5].left_out().0, others[5].mean, 1e-10);
    assert_close(all[5].left_out().1, others[5].variance, 1e-10);
}

#[test]
fn student_t_process_matches_scipy() {
    let ((structure, parameters), mut rows) = (plain(Profile::Rbf), rows());
    full_posterior(structure)
        .condition(&parameters, &mut rows)
        .unwrap();
    let length: f64 = rows.iter().map(|row| row.target * row.pull()).sum();
    let process = Process {
        prior: Prior::StudentT,
        spline: Spline::Quadratic,
    };
    let (nodes, log_integral) = process.condition(
        &[0.0; PROCESS_PARAMETERS],
        12.0,
        length,
        &mut [0.0; PROCESS_PARAMETERS],
    );
    let (gaussian, means, variances) = reference::EXACT[0];
    assert_close(
        gaussian + 0.5 * length + log_integral,
        student_process::LOG_MARGINAL_LIKELIHOOD,
        1e-8,
    );
    let inverse_deviations = nodes
        .variances
        .map(|scale| 1.0 / sqrt(scale * (variances[0] + NOISE_VARIANCE)));
    for (observation, log_density) in student_process::CONDITIONALS {
        let mixture = Mixture {
            weights: &nodes.weights,
            inverse_deviations: &inverse_deviations,
        };
        assert_close(
            mixture.explain(observation - means[0]).0 - log_density,
            0.0,
            5e-3,
        );
    }
}

fn composite_parameters() -> Vec<f64> {
    let mut random = Random::new(6, 0);
    let mut parameters: Vec<f64> = (0..COMPOSITE.parameter_count())
        .map(|_| 0.3 * random.normal::<f64>())
        .collect();
    parameters[COMPOSITE.frequency_index(2)] = Structure::frequency_parameter(0.4);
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
            let (inducing, (gradient, locations)) = (
                points(point[count..].as_chunks().0),
                out.split_at_mut(count),
            );
            let mut posterior = reference_posterior(COMPOSITE, &parameters, &points(&start));
            posterior.remember_mean(&inducing, 0.0);
            posterior
                .set_prior(&point[..count], &inducing, 0.0)
                .unwrap();
            posterior.recall_mean();
            let mut rows = marginals(&mut posterior);
            let elbo = expected(&student_t(4.0, 0.5), &mut rows, 3.0) - posterior.divergence();
            posterior.absorb(&rows, 3.0, true);
            posterior.backward(
                &rows,
                3.0,
                &inducing,
                gradient,
                Some(&mut Matrix::over(locations, 4, 2)),
            );
            elbo
        },
    );
}

#[test]
fn full_gradient_matches_finite_differences() {
    assert_gradient(&composite_parameters(), 1e-6, |parameters, out| {
        let (mut posterior, mut rows) = (full_posterior(COMPOSITE), rows());
        let divergence = posterior.condition(parameters, &mut rows).unwrap();
        posterior.backward(out);
        expected(&gaussian(), &mut rows, 1.0) - divergence
    });
}

#[test]
fn periodic_kernel_has_one_sine_term_for_each_input() {
    let forms = [Coordinate::COSINE, Coordinate::SINE];
    let coordinates = (0..4)
        .map(|c| Coordinate {
            source: c / 2,
            form: forms[c as usize % 2],
        })
        .collect::<Vec<_>>()
        .leak();
    let structure = Structure {
        factors: &[Factor {
            profile: Profile::Rbf as u32,
            term: 0,
            start: 0,
            end: 4,
        }],
        coordinates,
    };
    let [slow, fast] = [0.2, 0.7].map(Structure::frequency_parameter);
    let (mut posterior, mut values) = (
        sparse_posterior(structure, X.len()),
        matrix(1, X.len(), |_, _| 0.0),
    );
    // Factorising with no jitter shows that it is positive definite.
    posterior
        .set_prior(
            &[0.0, 0.0, slow, 0.0, 0.0, libm::log(2.0), fast, 0.0, 0.0],
            &points(&X),
            0.0,
        )
        .unwrap();
    posterior.kernel.cross(
        &matrix(1, 4, |_, c| posterior.kernel.sites[(c, 0)]),
        &mut values,
        false,
        Workers::ONE,
    );
    for (j, x) in X.iter().enumerate() {
        let sine = |input: usize, frequency: f64| {
            libm::sin(core::f64::consts::PI * frequency * (x[input] - X[0][input]))
        };
        assert_close(
            values[(0, j)],
            libm::exp(-2.0 * (sine(0, 0.2).squared() + sine(1, 0.7).squared() / 4.0)),
            1e-12,
        );
    }
}
