//! Weighted least squares on the basis of a compact form. The weights are solved for exactly, and the
//! bumps move by Levenberg-Marquardt steps with those weights projected out (Kaufman 1975).

use crate::arena::Arena;
use crate::compact::{Basis, MAX_BUMPS, Sizes};
use crate::dense::{Cpu, Matrix, vectorised};
use crate::error::Result;
use crate::optimise::{Damping, DescentPolicy, Marquardt, NormalEquations};
use crate::real::{clamp, exp};
use core::ops::Range;

/// A weight costs as much as an error of about 3e-7 of its term, which is what `f32` makes of it.
pub(super) const RIDGE: f64 = 1e-13;
/// The most weights and numbers of bumps that one step moves. Its cost grows with their cube.
const MOST_UNKNOWNS: usize = 900;
/// The rates of the widest and of the narrowest bump.
pub(super) const LEAST_RATE: f64 = 0.02;
pub(super) const MOST_RATE: f64 = 500.0;
/// When it gives up, the bumps are left where they are.
const DESCENT: DescentPolicy = DescentPolicy {
    first_damping: 1.0,
    least_damping: 1e-6,
    relief: 3.0,
    growth: 5.0,
    shortening: 1.0,
    most_failures: 5,
    most_damping_to_solve: None,
};

/// The probes that are fitted, one in each column.
pub(crate) struct Sample<'a> {
    pub len: usize,
    pub points: Matrix<'a>,
    /// Already multiplied by the scales.
    pub targets: &'a mut [f64],
    /// What each probe's error is multiplied by.
    pub scales: &'a mut [f64],
}

pub(crate) struct LeastSquares<'a> {
    pub sizes: Sizes,
    pub bumps: &'a mut [[f64; 2]],
    pub weights: &'a mut [f64],
    /// What the square of a term costs, beside that of an error. At least [`RIDGE`].
    pub ridge: f64,
    pub sample: Sample<'a>,
    /// Scaled, like the targets.
    pub residuals: &'a mut [f64],
    /// The scaled basis at each probe, one member in each row. Then the derivatives in the bumps.
    design: Matrix<'a>,
    ridges: &'a mut [f64],
    /// In the weights alone, and in the weights and the moving bumps.
    of_weights: NormalEquations<'a>,
    of_step: NormalEquations<'a>,
    step: &'a mut [f64],
    kept_bumps: &'a mut [[f64; 2]],
    descent: Marquardt,
}

/// `out = scale / (1 + Σ (rate · z + offset)²)` at each probe.
pub(super) fn bump_values(bump: &[[f64; 2]], points: &Matrix, scales: &[f64], out: &mut [f64]) {
    vectorised(
        #[inline(always)]
        |cpu| {
            out.fill(1.0);
            for (c, &[rate, offset]) in bump.iter().enumerate() {
                for (sum, &z) in out.iter_mut().zip(points.row(c)) {
                    let t = cpu.mul_add(rate, z, offset);
                    *sum = cpu.mul_add(t, t, *sum);
                }
            }
            for (sum, scale) in out.iter_mut().zip(scales) {
                *sum = scale / *sum;
            }
        },
    );
}

impl<'a> LeastSquares<'a> {
    /// `sizes` has no bumps yet. It takes at most so many probes.
    pub fn new(arena: &mut Arena<'a, f64>, sizes: Sizes, probes: usize) -> Self {
        let coordinates = sizes.coordinates as usize;
        let unknowns = MOST_UNKNOWNS;
        let most_weights = unknowns.min(sizes.polynomial_len() + MAX_BUMPS);
        Self {
            sizes,
            bumps: arena.lines(MAX_BUMPS * coordinates),
            weights: arena.lines(unknowns),
            ridge: RIDGE,
            sample: Sample {
                len: 0,
                points: Matrix::padded(arena, coordinates, probes),
                targets: arena.lines(probes),
                scales: arena.lines(probes),
            },
            residuals: arena.lines(probes),
            design: Matrix::padded(arena, unknowns, probes),
            ridges: arena.lines(unknowns),
            of_weights: NormalEquations::new(arena, most_weights),
            of_step: NormalEquations::new(arena, unknowns),
            step: arena.lines(unknowns),
            kept_bumps: arena.lines(MAX_BUMPS * coordinates),
            descent: Marquardt::new(&DESCENT),
        }
    }

    pub fn bump_count(&self) -> usize {
        self.sizes.bumps as usize
    }

    pub fn coordinates(&self) -> usize {
        self.sizes.coordinates as usize
    }

    /// Where the numbers of these bumps lie.
    fn span(&self, bumps: Range<usize>) -> Range<usize> {
        bumps.start * self.coordinates()..bumps.end * self.coordinates()
    }

    pub fn basis(&self) -> Basis<'_, f64> {
        Basis {
            curved: self.sizes.curved as usize,
            bumps: &self.bumps[self.span(0..self.bump_count())],
        }
    }

    /// The most bumps that one step can move.
    pub fn most_moving(&self) -> usize {
        (MOST_UNKNOWNS - self.sizes.basis_len()) / (2 * self.coordinates())
    }

    fn fill_basis(&mut self) {
        let (sample, coordinates) = (&self.sample, self.coordinates());
        let (scales, first_bump) = (&sample.scales[..sample.len], self.sizes.polynomial_len());
        let linear = (0..coordinates).map(|c| [Some(c), None]);
        let quadratic = self.basis().products().map(|(i, j)| [Some(i), Some(j)]);
        let terms = [[None; 2]].into_iter().chain(linear).chain(quadratic);
        for (index, factors) in terms.enumerate() {
            let row = &mut self.design.row_mut(index)[..sample.len];
            row.copy_from_slice(scales);
            for c in factors.into_iter().flatten() {
                let values = row.iter_mut().zip(sample.points.row(c));
                values.for_each(|(value, z)| *value *= z);
            }
        }
        let bumps = self.bumps.chunks_exact(coordinates);
        for (index, bump) in (first_bump..self.sizes.basis_len()).zip(bumps) {
            let row = &mut self.design.row_mut(index)[..sample.len];
            bump_values(bump, &sample.points, scales, row);
        }
    }

    /// Sets the best weights for the present bumps and sample, and returns the cost.
    pub fn solve(&mut self) -> Result<f64> {
        self.fill_basis();
        let (len, probes) = (self.sizes.basis_len(), self.sample.len);
        let design = self.design.block(0..len, 0..probes);
        let normal = &mut self.of_weights;
        normal.set_columns(design.view());
        // A member that is 0 at every probe still needs a ridge.
        let least = 1e-6 * *normal.diagonal(0);
        for (index, ridge) in self.ridges[..len].iter_mut().enumerate() {
            *ridge = self.ridge * normal.diagonal(index).max(least);
        }
        normal.factorise(|index, diagonal| diagonal + self.ridges[index])?;

        let (weights, change) = (&mut self.weights[..len], &mut self.step[..len]);
        let residuals = &mut self.residuals[..probes];
        weights.fill(0.0);
        residuals.copy_from_slice(&self.sample.targets[..probes]);
        // The normal equations lose half the digits, and each refinement wins some back.
        for _ in 0..3 {
            design.times(residuals, change);
            (0..len).for_each(|index| change[index] -= self.ridges[index] * weights[index]);
            normal.solve_for(change);
            Cpu::PORTABLE.add_scaled(weights, 1.0, change);
            change.iter_mut().for_each(|change| *change = -*change);
            design.add_transposed_times(change, residuals);
        }
        let penalties = weights.iter().zip(&*self.ridges);
        let penalty: f64 = penalties
            .map(|(weight, ridge)| ridge * weight * weight)
            .sum();
        Ok(Cpu::PORTABLE.dot(residuals, residuals) + penalty)
    }

    /// After [`solve`](Self::solve): by how much one more bump would lower the cost.
    pub fn gain_of(&mut self, bump: &[[f64; 2]]) -> f64 {
        let (len, sample) = (self.sizes.basis_len(), &self.sample);
        let (mut known, values) = self.design.split_at_row(len);
        let values = &mut values[..sample.len];
        bump_values(bump, &sample.points, sample.scales, values);
        known.block(0..len, 0..sample.len).times(values, self.step);
        let whitened = self.of_weights.whiten(&self.step[..len]);
        let dot = |a: &[f64], b: &[f64]| Cpu::PORTABLE.dot(a, b);
        let (whole, along) = (dot(values, values), dot(values, self.residuals));
        // What the basis cannot explain of the bump is known only to so many digits.
        along * along / (whole - dot(whitened, whitened)).max(1e-11 * whole)
    }

    /// After [`solve`](Self::solve): writes, as rows, changes of the weights that each raise the cost by 1.
    pub fn write_directions(&mut self, out: &mut Matrix) {
        for member in 0..out.rows {
            self.step.fill(0.0);
            self.step[member] = 1.0;
            let column = self.of_weights.whiten(&self.step[..out.rows]);
            (0..out.rows).for_each(|row| out[(row, member)] = column[row]);
        }
    }

    pub fn push(&mut self, bump: &[[f64; 2]]) {
        let span = self.span(self.bump_count()..self.bump_count() + 1);
        self.bumps[span].copy_from_slice(bump);
        self.sizes.bumps += 1;
    }

    /// After `solve`: sets the normal equations in the weights and, for each moving bump and coordinate,
    /// in `s` and `d` of `t ← (t + d) eˢ`. The derivatives are `−2 α φ² t²` and `−2 α φ² t`.
    fn linearise(&mut self, moving: Range<usize>) -> usize {
        let (len, sample, coordinates) = (self.sizes.basis_len(), &self.sample, self.coordinates());
        let mut row = len;
        for index in self.span(moving) {
            let member = self.sizes.polynomial_len() + index / coordinates;
            let ([rate, offset], gain) = (self.bumps[index], -2.0 * self.weights[member]);
            let points = &sample.points.row(index % coordinates)[..sample.len];
            let (above, by_offset) = self.design.split_at_row(row);
            let probes = points.iter().zip(above.row(member)).zip(&*sample.scales);
            for (out, ((z, value), scale)) in by_offset.iter_mut().zip(probes) {
                *out = gain * value * value / scale * (rate * z + offset);
            }
            let (above, by_log_rate) = self.design.split_at_row(row + 1);
            for ((out, z), by_offset) in by_log_rate.iter_mut().zip(points).zip(above.row(row)) {
                *out = by_offset * (rate * z + offset);
            }
            row += 2;
        }
        let design = self.design.block(0..row, 0..sample.len);
        let normal = &mut self.of_step;
        normal.set_columns(design.view());
        design.times(self.residuals, normal.right_side());
        normal.right_side()[..len].fill(0.0);
        for index in 0..row {
            let diagonal = normal.diagonal(index);
            *diagonal += match index < len {
                true => self.ridges[index],
                false => RIDGE * *diagonal,
            };
        }
        row
    }

    /// Moves the bumps by the step, from where they were kept.
    fn move_bumps(&mut self, moving: Range<usize>) {
        let steps = self.step[self.sizes.basis_len()..].as_chunks().0;
        for (index, &[shift, log_factor]) in self.span(moving).zip(steps) {
            let [rate, offset] = self.kept_bumps[index];
            let moved_rate = clamp(
                rate * exp(clamp(log_factor, -1.0, 1.0)),
                LEAST_RATE,
                MOST_RATE,
            );
            let moved_offset = (offset + clamp(shift, -2.0, 2.0)) * moved_rate / rate;
            // Farther out, a bump is a polynomial with a huge weight.
            let farthest = 2.0 * moved_rate + 4.0;
            self.bumps[index] = [moved_rate, clamp(moved_offset, -farthest, farthest)];
        }
    }

    /// After `solve`, which gave `cost`: moves some bumps by one step, and returns the new cost.
    pub fn descend(&mut self, moving: Range<usize>, cost: f64) -> Result<f64> {
        let (unknowns, undamped) = (self.linearise(moving.clone()), self.sizes.basis_len());
        let damping = Damping::OfLoss { undamped };
        self.kept_bumps.copy_from_slice(self.bumps);
        self.descent.loss = cost;
        while self
            .descent
            .propose(&mut self.of_step, damping, &mut self.step[..unknowns])
        {
            self.move_bumps(moving.clone());
            let cost = self.solve().unwrap_or(f64::NAN);
            if self.descent.judge(cost).is_some() {
                return Ok(cost);
            }
        }
        self.descent = Marquardt::new(&DESCENT);
        self.bumps.copy_from_slice(self.kept_bumps);
        self.solve()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{arena, assert_close};

    #[test]
    fn a_bump_on_a_slope_is_recovered_from_a_rough_start() {
        let sizes = Sizes {
            coordinates: 2,
            curved: 2,
            bumps: 0,
            heads: 2,
            grids: Default::default(),
        };
        let len = Arena::measure(|arena| LeastSquares::new(arena, sizes, 200));
        let mut fit = LeastSquares::new(&mut arena(len), sizes, 200);
        let mut random = Random::new(1, 0);
        fit.sample.len = 200;
        for probe in 0..200 {
            let [x, y] = [(); 2].map(|()| 2.0 * random.uniform::<f64>() - 1.0);
            let bump = 1.0 / (1.0 + (4.0 * x - 1.0).powi(2) + (2.0 * y + 0.5).powi(2));
            (fit.sample.points[(0, probe)], fit.sample.points[(1, probe)]) = (x, y);
            fit.sample.scales[probe] = 2.0 + x;
            fit.sample.targets[probe] = (2.0 + x) * (0.5 * y + 3.0 * bump);
        }
        let (start, before) = ([[2.0, 0.0], [3.0, 0.0]], fit.solve().unwrap());
        let promised = fit.gain_of(&start);
        fit.push(&start);
        let mut cost = fit.solve().unwrap();
        assert_close(before - cost, promised, 1e-9);
        for _ in 0..25 {
            cost = fit.descend(0..1, cost).unwrap();
        }
        for (&found, expected) in fit.bumps.as_flattened().iter().zip([4.0, -1.0, 2.0, 0.5]) {
            assert_close(found, expected, 1e-6);
        }
        assert_close(fit.weights[6], 3.0, 1e-6);
    }
}
