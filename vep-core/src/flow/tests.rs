use super::*;
use crate::random::Random;
use crate::testing::{assert_close, assert_gradient};

/// Values from Pyro 1.9.2.
#[test]
fn rational_quadratic_spline_matches_pyro() {
    let mut knots = Knots::new(Spline::Quadratic, &[0.0; 11]);
    knots.x[..5].copy_from_slice(&[-3.0, -1.5, 0.0, 0.6, 3.0]);
    knots.y[..5].copy_from_slice(&[-3.0, -2.4, -0.6, 0.3, 3.0]);
    knots.slope[..5].copy_from_slice(&[1.0, 0.5, 2.0, 0.8, 1.0]);
    let cases = [
        (-4.0, -4.0, 0.0),
        (-2.2, -2.6210526315789475, -1.3045108999745525),
        (-1.5, -2.4, -core::f64::consts::LN_2),
        (-0.1, -0.7936624907885041, 0.6282300814966583),
        (0.3, -0.05689655172413732, 0.43936665978384637),
        (2.9, 2.8978475652787585, 0.04179159784788869),
        (5.0, 5.0, 0.0),
    ];
    for (x, y, log_slope) in cases {
        assert_close(knots.at(x).0, y, 1e-8);
        assert_close(libm::log(knots.at(x).1), log_slope, 1e-8);
        assert_close(knots.inverse(y), x, 1e-8);
    }
}

#[test]
fn splines_are_smooth_through_their_knots() {
    let mut random = Random::new(2, 0);
    for kind in [Spline::Quadratic, Spline::Linear] {
        let knots = Knots::new(kind, &[0; 26].map(|_| 0.7 * random.normal::<f64>()));
        for bin in 0..knots.bins {
            for x in [knots.x[bin], 0.5 * (knots.x[bin] + knots.x[bin + 1])] {
                assert_close(
                    (knots.at(x + 1e-8).0 - knots.at(x - 1e-8).0) / 2e-8,
                    knots.at(x).1,
                    1e-5,
                );
            }
            assert_close(knots.at(knots.x[bin]).0, knots.y[bin], 1e-12);
            assert_close(knots.at(knots.x[bin]).1, knots.slope[bin], 1e-10);
        }
    }
}

#[test]
fn flow_gradients_match_finite_differences() {
    let mut random = Random::new(3, 0);
    for kind in [Spline::Quadratic, Spline::Linear] {
        for _ in 0..20 {
            // The last element is ζ.
            let mut point = [0; NOISE_PARAMETERS + 1].map(|_| 0.6 * random.normal::<f64>());
            point[NOISE_PARAMETERS] *= 3.0;
            assert_gradient(&point, 1e-6, |point, out| {
                let (flow, zeta) = (
                    Flow::new(kind, &point[..NOISE_PARAMETERS]),
                    point[NOISE_PARAMETERS],
                );
                let mut gradient = flow.zero_gradient();
                out[NOISE_PARAMETERS] = flow.backward(zeta, 0.7, -1.3, &mut gradient);
                flow.pull_back(&gradient, out);
                0.7 * flow.at(zeta) - 1.3 * libm::log(flow.slope(zeta))
            });
        }
    }
}

#[test]
fn output_maps_match_their_definitions() {
    for x in [-12.0, -6.0, -0.3, 2.0, 20.0] {
        let e = libm::exp(x);
        for (map, expected) in [
            (OutputMap::Exp, e),
            (OutputMap::Softplus, libm::log1p(e)),
            (OutputMap::Sigmoid, e / (1.0 + e)),
        ] {
            assert_close(map.at(x, Cpu::PORTABLE) / expected, 1.0, 1e-9);
            assert_gradient(&[x], 1e-6, |x, out| {
                let value = map.at(x[0], Cpu::PORTABLE);
                out[0] = map.slope_where(value);
                value
            });
        }
    }
}
