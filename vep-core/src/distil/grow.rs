//! Adding bumps where the error is largest, until a function is matched at a large pool of probes.
//! Only some of the pool is fitted, and the probes that are missed most join the fitted ones.

use super::least_squares::{LEAST_RATE, LeastSquares, MOST_RATE, bump_values};
use crate::arena::Arena;
use crate::compact::{MAX_BUMPS, MAX_COORDINATES, Sizes};
use crate::dense::{Cpu, Matrix};
use crate::error::Result;
use crate::random::Random;
use crate::real::{clamp, exp, sqrt};

const MOST_FITTED: usize = 6000;
/// Fitted probes: at first, and for each number that is fitted.
const FIRST_FITTED: usize = 400;
const FITTED_PER_NUMBER: usize = 6;
/// Random bumps among which each new one is chosen.
const CANDIDATES: usize = 48;
/// The most steps on the bumps after some were added.
const MOST_STEPS: usize = 12;
/// The steps end when one gains less than this share of the cost.
const LEAST_GAIN: f64 = 0.02;

/// A function to match at every probe of the pool.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'g> {
    pub targets: &'g [f64],
    /// What each probe's error is multiplied by.
    pub scales: &'g [f64],
}

/// The scaled errors over the pool.
#[derive(Clone, Copy)]
pub(crate) struct Misfit {
    pub worst: f64,
    pub typical: f64,
}

impl Misfit {
    pub fn of(errors: &[f64], scales: &[f64]) -> Self {
        let sizes = || {
            errors
                .iter()
                .zip(scales)
                .map(|(error, scale)| (error * scale).abs())
        };
        Self {
            worst: sizes().fold(0.0, f64::max),
            typical: sqrt(sizes().map(|size| size * size).sum::<f64>() / errors.len() as f64),
        }
    }
}

pub(crate) struct Grower<'a> {
    pub fit: LeastSquares<'a>,
    /// The coordinates of the pool, one probe in each column.
    pub points: Matrix<'a>,
    /// At each probe: the target less the present sum.
    pub errors: &'a mut [f64],
    /// The probes, the fitted ones first.
    order: &'a mut [u32],
    /// A factor on a fitted probe's scale, which turns the least squares towards the least maximum.
    emphasis: &'a mut [f64],
    values: &'a mut [f64],
    ones: &'a mut [f64],
    random: Random,
}

impl<'a> Grower<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, sizes: Sizes, pool: usize) -> Self {
        Self {
            fit: LeastSquares::new(arena, sizes, pool.min(MOST_FITTED)),
            points: Matrix::padded(arena, sizes.coordinates as usize, pool),
            errors: arena.lines(pool),
            order: arena.lines(pool),
            emphasis: arena.lines(pool),
            values: arena.lines(pool),
            ones: arena.lines(pool),
            random: Random::new(0, 1),
        }
    }

    /// Drops every bump.
    pub fn restart(&mut self) {
        self.fit.sizes.bumps = 0;
        self.random = Random::new(0, 1);
    }

    /// Sets `errors` for these weights on the present basis.
    pub fn measure(&mut self, goal: &Goal) -> Misfit {
        let (fit, coordinates) = (&self.fit, self.fit.coordinates());
        let (polynomial, weights) = fit.weights.split_at(fit.sizes.polynomial_len());
        self.errors.copy_from_slice(goal.targets);
        self.errors
            .iter_mut()
            .for_each(|error| *error -= polynomial[0]);
        for c in 0..coordinates {
            Cpu::PORTABLE.add_scaled(self.errors, -polynomial[1 + c], self.points.row(c));
        }
        for ((i, j), weight) in fit.basis().products().zip(&polynomial[1 + coordinates..]) {
            let pairs = self.points.row(i).iter().zip(self.points.row(j));
            for (error, (a, b)) in self.errors.iter_mut().zip(pairs) {
                *error -= weight * a * b;
            }
        }
        for (bump, weight) in fit.basis().bumps.chunks_exact(coordinates).zip(weights) {
            bump_values(bump, &self.points, self.ones, self.values);
            Cpu::PORTABLE.add_scaled(self.errors, -weight, self.values);
        }
        Misfit::of(self.errors, goal.scales)
    }

    /// Fits the first so many probes in `order`.
    fn gather(&mut self, goal: &Goal, len: usize) -> Result<f64> {
        let sample = &mut self.fit.sample;
        sample.len = len;
        for (slot, &probe) in self.order[..len].iter().enumerate() {
            let probe = probe as usize;
            (0..self.points.rows).for_each(|c| sample.points[(c, slot)] = self.points[(c, probe)]);
            sample.scales[slot] = goal.scales[probe] * self.emphasis[probe];
            sample.targets[slot] = sample.scales[slot] * goal.targets[probe];
        }
        self.fit.solve()
    }

    /// How many probes to fit with so many bumps.
    fn fitted_len(&self, bumps: usize) -> usize {
        let numbers = self.fit.sizes.polynomial_len() + bumps * (1 + 2 * self.fit.coordinates());
        (FIRST_FITTED + FITTED_PER_NUMBER * numbers).min(self.fit.residuals.len())
    }

    /// Keeps the first two thirds of the fitted probes, and takes the rest where the errors were largest.
    fn resample(&mut self, goal: &Goal, misfit: Misfit, bumps: usize) -> Result<f64> {
        let len = self.fitted_len(bumps);
        let size = |probe: usize| (self.errors[probe] * goal.scales[probe]).abs();
        for (probe, emphasis) in self.emphasis.iter_mut().enumerate() {
            let relative = size(probe) / misfit.worst.max(f64::MIN_POSITIVE);
            *emphasis = 1.0 + 0.7 * (*emphasis - 1.0) + relative * relative;
        }
        let emphasis = |&probe: &u32| self.emphasis[probe as usize];
        self.order[2 * len / 3..].sort_unstable_by(|a, b| emphasis(b).total_cmp(&emphasis(a)));
        self.gather(goal, len)
    }

    /// Adds the best of some random bumps, each centred where the error is large.
    fn add_bump(&mut self) -> Result<f64> {
        let (fit, random) = (&mut self.fit, &mut self.random);
        let coordinates = fit.coordinates();
        let [mut best, mut candidate] = [[[0.0; 2]; MAX_COORDINATES]; 2];
        let mut best_gain = f64::MIN;
        for _ in 0..CANDIDATES {
            let squares = fit.residuals[..fit.sample.len].iter().map(|r| r * r);
            let centre = random.choose(squares).unwrap_or(0);
            // In many coordinates a narrow bump reaches no probe but its own.
            let log_rate = 5.0 * random.uniform::<f64>() / sqrt(coordinates as f64) - 0.7;
            for (c, numbers) in candidate[..coordinates].iter_mut().enumerate() {
                let rate = clamp(
                    exp(log_rate + 0.7 * random.normal::<f64>()),
                    LEAST_RATE,
                    MOST_RATE,
                );
                *numbers = [rate, -rate * fit.sample.points[(c, centre)]];
            }
            let gain = fit.gain_of(&candidate[..coordinates]);
            if gain > best_gain {
                (best, best_gain) = (candidate, gain);
            }
        }
        fit.push(&best[..coordinates]);
        fit.solve()
    }

    /// Moves the bumps from `first` on, as many at a time as a step can take.
    fn settle(&mut self, first: usize, mut cost: f64) -> Result<()> {
        let count = self.fit.bump_count();
        let window = self.fit.most_moving().min(count - first);
        let mut end = count;
        for _ in 0..MOST_STEPS {
            let start = end.saturating_sub(window).max(first);
            let before = cost;
            cost = self.fit.descend(start..start + window, cost)?;
            if window == count - first && cost > (1.0 - LEAST_GAIN) * before {
                break;
            }
            end = if start > first { start } else { count };
        }
        Ok(())
    }

    /// Sets the weights for a goal, on the bumps that there are.
    pub fn solve(&mut self, goal: &Goal) -> Result<Misfit> {
        self.ones.fill(1.0);
        self.emphasis.fill(1.0);
        (0..)
            .zip(&mut *self.order)
            .for_each(|(probe, out)| *out = probe);
        self.gather(goal, self.fit.residuals.len())?;
        Ok(self.measure(goal))
    }

    /// Adds bumps until `is_enough` for so many, and leaves those that there were in place.
    pub fn grow(
        &mut self,
        goal: &Goal,
        is_enough: impl Fn(Misfit, usize) -> bool,
    ) -> Result<Misfit> {
        let first = self.fit.bump_count();
        let mut misfit = self.solve(goal)?;
        while !is_enough(misfit, self.fit.bump_count()) && self.fit.bump_count() < MAX_BUMPS {
            let count = self.fit.bump_count();
            // Steps grow dearer with the bumps, so ever more are added at once.
            let wanted = (count + 1 + (count - first).pow(2) / 300).min(MAX_BUMPS);
            let mut cost = self.resample(goal, misfit, wanted)?;
            for _ in count..wanted {
                cost = self.add_bump()?;
            }
            self.settle(first, cost)?;
            misfit = self.measure(goal);
            let cost = self.resample(goal, misfit, wanted)?;
            self.settle(first, cost)?;
            misfit = self.measure(goal);
        }
        Ok(misfit)
    }
}
