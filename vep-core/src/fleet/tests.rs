use super::calibration::chi_squared_tail;
use super::*;
use crate::random::Random;
use crate::testing::assert_close;
use nalgebra::{SMatrix, SVector};

const MODES: usize = 4;
const READINGS: usize = 6;

fn random_sites<const N: usize>(seed: u64) -> [Site<f64>; N] {
    let mut random = Random::new(seed, 0);
    core::array::from_fn(|_| Site {
        offset: random.normal(),
        rest: 0.01 * random.uniform::<f64>(),
        noise: 0.001 + 0.01 * random.uniform::<f64>(),
        modes: core::array::from_fn(|mode| if mode < MODES { random.normal() } else { 0.0 }),
    })
}

#[test]
fn a_belief_is_the_dense_gaussians() {
    for (seed, scale) in (0..20).zip([0.1, 1.0, 30.0].into_iter().cycle()) {
        let [new, sites @ ..] = random_sites::<{ READINGS + 1 }>(seed);
        let modes = SMatrix::<f64, READINGS, MODES>::from_fn(|row, mode| sites[row].modes[mode]);
        let own = SVector::from_fn(|row, _| scale * sites[row].rest + sites[row].noise);
        let covariance = modes * modes.transpose() * scale + SMatrix::from_diagonal(&own);
        let factor = covariance.cholesky().unwrap();
        let offsets = SVector::from_fn(|row, _| sites[row].offset);
        let at = SVector::<f64, MODES>::from_fn(|mode, _| new.modes[mode]);
        let shared = modes * at * scale;

        let belief = Belief::after(MODES, scale, sites.iter());
        let prediction = shared.dot(&factor.solve(&offsets));
        assert_close(belief.error(&new), new.offset - prediction, 1e-8);
        let variance = scale * (at.norm_squared() + new.rest) - shared.dot(&factor.solve(&shared));
        assert_close(belief.latent_variance(&new), variance, 1e-8);
        let twice = offsets.dot(&factor.solve(&offsets)) + factor.determinant().ln();
        assert_close(belief.log_evidence(), -0.5 * twice, 1e-8);
    }
}

#[test]
fn the_tail_is_that_of_the_tables() {
    for (freedom, distance, tail) in [
        (1.0, 3.841, 0.05),
        (3.0, 2.366, 0.5),
        (3.0, 11.345, 0.01),
        (5.0, 1.145, 0.95),
        (13.0, 34.528, 0.001),
    ] {
        let found: f64 = chi_squared_tail(distance, freedom);
        assert!((found / tail - 1.0).abs() < 0.07, "{found} for {tail}");
    }
}

#[test]
fn a_plan_is_nearly_the_best_of_all() {
    const CANDIDATES: usize = 12;
    let sizes = [1.0, 0.5, 0.1, 0.02];
    let mut sum_of_ratios = 0.0;
    for seed in 0..20 {
        let sites = random_sites::<CANDIDATES>(seed);
        let left = |points: [usize; 3]| {
            Belief::after(MODES, 1.0, points.iter().map(|&own| &sites[own])).mean_variance(&sizes)
        };
        let all =
            (0..CANDIDATES).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
        let mut chosen = [0; 3];
        planning::choose((CANDIDATES, |place| sites[place]), &sizes, &mut chosen);
        assert!(chosen[0] < chosen[1] && chosen[1] < chosen[2]);
        sum_of_ratios += (left(chosen) / all.map(left).fold(f64::MAX, f64::min)).sqrt();
    }
    assert!(sum_of_ratios / 20.0 < 1.15, "{sum_of_ratios}");
}
