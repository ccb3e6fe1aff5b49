//! An input's smoothed rank among the rows. Engineers measure densely where a curve moves, so on
//! this scale it is often nearly straight.
//!
//! The rank is a sum of soft steps, each for a few neighbouring rows. A step is a narrow `asinh`
//! less a wider one, so a model stores it as two bends.

use crate::real::{Float, ln, sqrt};

/// Up to so many gaps between values, each has a step of its own.
pub(crate) const MOST_STEPS: usize = 20;
/// More gaps share so many steps. Steps that span one gap and two in turn would ripple.
const SHARED_STEPS: usize = 13;
/// The rate of a step's narrow `asinh`, times the distance that the step spans.
const SHARPNESS: f64 = 1.0;
/// The log of the factor that is learned on every width stays within this of 0.
pub(super) const MOST_LOG_SIZE: f64 = 0.7;
/// How many times wider the second `asinh` of a step is.
const WIDENING: f64 = 3.0;

#[derive(Clone, Default)]
pub(crate) struct Ranks {
    /// Each one's centre, rate and height. Fitting on a device copies them on its stack, hence `f32`.
    steps: heapless::Vec<[f32; 3], MOST_STEPS>,
}

#[derive(Clone, Copy)]
struct Step {
    centre: f64,
    /// That of the narrow `asinh`.
    rate: f64,
    height: f64,
}

impl Ranks {
    /// From at least two different values, in ascending order and each only once.
    pub fn of(values: &[f64]) -> Self {
        let gaps = values.len() - 1;
        let count = if gaps <= MOST_STEPS {
            gaps
        } else {
            SHARED_STEPS
        };
        // The gaps differ most at the ends, so a step there spans fewer.
        let edge = |step: usize| {
            let share = step as f64 / count as f64;
            step + ((gaps - count) as f64 * share * share * (3.0 - 2.0 * share) + 0.5) as usize
        };
        let steps = (0..count).map(|step| {
            let (first, last) = (edge(step), edge(step + 1));
            let middle = first + last;
            let step = Step {
                centre: 0.5 * (values[middle / 2] + values[middle.div_ceil(2)]),
                rate: SHARPNESS / (values[last] - values[first]),
                height: (last - first) as f64 / gaps as f64,
            };
            [step.centre, step.rate, step.height].map(|number| number as f32)
        });
        Self {
            steps: steps.collect(),
        }
    }

    fn steps(&self) -> impl Iterator<Item = Step> {
        self.steps.iter().map(|numbers| {
            let [centre, rate, height] = numbers.map(f64::from);
            Step {
                centre,
                rate,
                height,
            }
        })
    }

    /// The centre, the rate and the gain of each `asinh`, with every width times `size`. Together
    /// they rise by 1.
    pub fn terms(&self, size: f64) -> impl Iterator<Item = [f64; 3]> {
        self.steps().flat_map(move |step| {
            let (rate, gain) = (step.rate / size, 0.5 * step.height / ln(WIDENING));
            [
                [step.centre, rate, gain],
                [step.centre, rate / WIDENING, -gain],
            ]
        })
    }

    /// The sum of the terms, with one logarithm for each step.
    pub fn value(&self, u: f64, size: f64) -> f64 {
        let growth = |scaled: f64| scaled + sqrt(1.0 + scaled * scaled);
        let rises = self.steps().map(|step| {
            let scaled = (u - step.centre) * step.rate / size;
            let distance = scaled.abs().at_most(f64::HUGE);
            (step.height * ln(growth(distance) / growth(distance / WIDENING))).copysign(scaled)
        });
        rises.sum::<f64>() * 0.5 / ln(WIDENING)
    }

    /// The derivatives of the value in `u`, and in the log of `size`.
    pub fn slopes(&self, u: f64, size: f64) -> (f64, f64) {
        self.terms(size)
            .fold((0.0, 0.0), |(by_u, by_log_size), [centre, rate, gain]| {
                let slope = gain * rate / sqrt(1.0 + ((u - centre) * rate).squared());
                (by_u + slope, by_log_size - slope * (u - centre))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::real::exp;
    use crate::testing::{assert_close, assert_gradient};

    fn crowded(count: usize) -> std::vec::Vec<f64> {
        let place = |rank| 2.0 * rank as f64 / (count - 1) as f64 - 1.0;
        (0..count)
            .map(|rank| libm::sinh(5.0 * place(rank)))
            .collect()
    }

    #[test]
    fn the_scale_follows_the_ranks_and_is_the_sum_of_its_terms() {
        for count in [11, 21, 22, 41, 500] {
            let values = crowded(count);
            let ranks = Ranks::of(&values);
            for (rank, &u) in values.iter().enumerate() {
                let terms = ranks
                    .terms(0.5)
                    .map(|[centre, rate, gain]| gain * libm::asinh((u - centre) * rate));
                assert_close(ranks.value(u, 0.5), terms.sum(), 1e-12);
                assert_close(
                    0.5 + ranks.value(u, 0.5),
                    rank as f64 / (count - 1) as f64,
                    0.08,
                );
            }
        }
    }

    #[test]
    fn slopes_match_finite_differences() {
        let ranks = Ranks::of(&crowded(30));
        assert_gradient(&[0.7, -0.2], 1e-6, |point, out| {
            (out[0], out[1]) = ranks.slopes(point[0], exp(point[1]));
            ranks.value(point[0], exp(point[1]))
        });
    }
}
