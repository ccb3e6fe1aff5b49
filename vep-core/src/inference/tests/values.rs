//! The posteriors and their ELBO, against other libraries and closed forms.

use super::*;
use crate::likelihood::{NOISE_PARAMETERS, PROCESS_PARAMETERS, Process};
use crate::mixture::Mixture;
use crate::options::{Prior, Spline};
use crate::real::{Float, clamp, sqrt};
use crate::testing::assert_close;
use crate::testing::reference::{X_NEW, student_process};

#[test]
fn sparse_elbo_matches_gpytorch() {
    let (structure, parameters) = plain(Profile::Rbf);
    let mut posterior = reference_posterior(structure, &parameters, &sparse::Z);
    let mut rows = marginals(&mut posterior);
    for (i, row) in rows.iter().enumerate() {
        assert_close(row.marginal.mean, sparse::MEANS[i], 1e-8);
        assert_close(row.marginal.variance, sparse::VARIANCES[i], 1e-8);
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
        .for_each(|row| row.observation.value = row.target().signum());
    let bernoulli = ObservationModel::plain(Likelihood::Bernoulli { offset: 0.0 });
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
    let nodes = target
        .0
        .likelihood
        .elliptical_noise()
        .unwrap()
        .nodes(&target.1);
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
    crate::optimise::climb(&mut shape, &[], 600, |shape, out| {
        let flow = flow::Flow::new(Spline::Quadratic, shape);
        let mut gradient = flow.zero_gradient();
        for &(weight, zeta, t) in &quantiles {
            flow.backward(zeta, weight * (t - flow.at(zeta)), 0.0, &mut gradient);
        }
        flow.pull_back(&gradient, out);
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
    let mut posterior = reference_posterior(structure, &kernel, &sparse::Z);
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
        set_prior(&mut posterior, &parameters, &X);
        posterior.condition(&mut rows, 1.0).unwrap();
        assert_close(
            expected(&gaussian(), &mut rows, 1.0) - posterior.divergence(),
            log_likelihood,
            1e-8,
        );
        load(&mut posterior.features, &X_NEW);
        for (i, row) in marginals(&mut posterior)[..X_NEW.len()].iter().enumerate() {
            assert_close(row.marginal.mean, means[i], 1e-8);
            assert_close(row.marginal.variance, variances[i], 1e-8);
        }
    }
}

#[test]
fn left_out_marginals_match_a_refit_without_the_row() {
    let ((structure, parameters), mut all, mut others) = (plain(Profile::Matern52), rows(), rows());
    let mut posterior = sparse_posterior(structure, 4);
    set_prior(&mut posterior, &parameters, &sparse::Z);
    others[5].site = Site::default();
    posterior.condition(&mut all, 1.0).unwrap();
    posterior.condition(&mut others, 1.0).unwrap();
    assert_close(all[5].left_out().mean, others[5].marginal.mean, 1e-10);
    assert_close(
        all[5].left_out().variance,
        others[5].marginal.variance,
        1e-10,
    );
}

#[test]
fn student_t_process_matches_scipy() {
    let ((structure, parameters), mut rows) = (plain(Profile::Rbf), rows());
    full_posterior(structure)
        .condition(&parameters, &mut rows)
        .unwrap();
    let length: f64 = rows.iter().map(|row| row.target() * row.slope()).sum();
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
    let structure = KernelStructure {
        given_periods: 0,
        labels: &[],
        prior: &crate::kernel::KernelPrior::VAGUE,
        factors: &[Factor {
            profile: Profile::Rbf as u32,
            term: 0,
            start: 0,
            end: 4,
        }],
        coordinates,
    };
    let [slow, fast] = [0.2, 0.7].map(KernelStructure::frequency_parameter);
    let (mut posterior, mut values) = (
        sparse_posterior(structure, X.len()),
        matrix(1, X.len(), |_, _| 0.0),
    );
    // Factorising with no jitter shows that it is positive definite.
    set_prior(
        &mut posterior,
        &[0.0, 0.0, slow, 0.0, 0.0, libm::log(2.0), fast, 0.0, 0.0],
        &X,
    );
    posterior.kernel.cross(
        &matrix(1, 4, |_, c| posterior.kernel.inducing[(c, 0)]),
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
