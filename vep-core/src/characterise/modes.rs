//! The few functions that hold most of a new device's uncertainty over the fleet's rows: its own
//! difference from the mean, and the doubt about that mean.

use super::differences::Differences;
use super::mean::Mean;
use super::noise::Noise;
use super::plan::FleetPlan;
use super::policy::{DROPPED_SHARE, SCALED_NOISE_SHARE};
use super::tools::Tools;
use crate::arena::Arena;
use crate::dense::{Cpu, Matrix};
use crate::fleet::{MAX_MODES, Site};
use crate::real::{exp, ln, sqrt};
use crate::statistics::mean;

/// Steps of the power method for each mode.
const POWER_STEPS: usize = 80;

/// The mean square of each mode over the rows, as far as there are modes.
#[derive(Clone, Copy, Default)]
pub(super) struct ModeSizes {
    pub all: [f64; MAX_MODES],
    pub count: usize,
}

impl ModeSizes {
    pub fn kept(&self) -> &[f64] {
        &self.all[..self.count]
    }
}

/// What a mode is made from.
#[derive(Clone, Copy)]
pub(super) struct Fitted<'f, 'a> {
    pub mean: &'f Mean<'a>,
    pub differences: &'f Differences<'a>,
    pub noise: &'f Noise<'a>,
}

impl Fitted<'_, '_> {
    /// Sets the tools' weights to features whose weights are independent standard normals, and returns
    /// how many those are.
    fn whiten(
        &self,
        place: usize,
        Tools {
            sample,
            features,
            row,
            weights,
            ..
        }: &mut Tools,
    ) -> usize {
        let (own, shared) = (self.differences.width, features.final_len());
        let (of_device, of_mean) = weights[..own + shared].split_at_mut(own);
        features.of_device(sample, place, &mut row[..own]);
        self.differences
            .root
            .transposed_times(&row[..own], of_device);
        features.of_final_mean(sample, place, &mut row[..shared]);
        for (i, out) in of_mean.iter_mut().enumerate() {
            *out = Cpu::PORTABLE.dot(&self.mean.whitening.row(i)[..=i], row);
        }
        own + shared
    }
}

pub(super) struct Modes<'a> {
    gram: Matrix<'a>,
    /// A unit vector in the whitened features for each mode.
    directions: Matrix<'a>,
    pub sizes: ModeSizes,
}

impl<'a> Modes<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let most = plan.most_features();
        Self {
            gram: Matrix::padded(arena, most + 1, most + 1),
            directions: Matrix::tight(arena, MAX_MODES, most),
            sizes: ModeSizes::default(),
        }
    }

    pub fn find(&mut self, fitted: Fitted, tools: &mut Tools) {
        let len = fitted.differences.width + tools.features.final_len();
        let probes = tools.sample.row_probes();
        let share = 1.0 / sqrt(probes.clone().count() as f64);
        tools.normal.restart(len);
        for probe in probes.clone() {
            fitted.whiten(probe, tools);
            tools.normal.push(&tools.weights[..len], 0.0, share);
        }
        tools.normal.flush();
        let gram = &mut self.gram.block(0..len, 0..len);
        tools.normal.save(gram);
        gram.mirror_lower();

        let typical_noise =
            exp(mean(probes.map(|probe| {
                ln(fitted.noise.at(&tools.sample.rows[probe]))
            })));
        let mut left: f64 = (0..len).map(|i| gram[(i, i)]).sum();
        self.sizes = ModeSizes::default();
        for mode in 0..MAX_MODES.min(len) {
            let (direction, image) = (
                &mut self.directions.row_mut(mode)[..len],
                &mut tools.row[..len],
            );
            direction.fill_with(|| tools.random.normal());
            let mut size = 0.0;
            for _ in 0..POWER_STEPS {
                gram.times(direction, image);
                size = sqrt(Cpu::PORTABLE.dot(image, image)).max(f64::MIN_POSITIVE);
                (direction.iter_mut().zip(&*image)).for_each(|(out, value)| *out = value / size);
            }
            (0..len).for_each(|i| {
                Cpu::PORTABLE.add_scaled(gram.row_mut(i), -size * direction[i], direction)
            });
            (self.sizes.all[mode], self.sizes.count) = (size, mode + 1);
            left -= size;
            if left < DROPPED_SHARE * typical_noise {
                break;
            }
        }
    }

    pub fn site(&self, place: usize, fitted: Fitted, tools: &mut Tools) -> Site<f64> {
        let len = fitted.whiten(place, tools);
        let (whitened, row) = (&tools.weights[..len], &tools.sample.rows[place]);
        let mut modes = [0.0; MAX_MODES];
        for (mode, out) in modes[..self.sizes.count].iter_mut().enumerate() {
            *out = Cpu::PORTABLE.dot(whitened, self.directions.row(mode));
        }
        let rest = Cpu::PORTABLE.dot(whitened, whitened) - Cpu::PORTABLE.dot(&modes, &modes);
        let noise = fitted.noise.at(row);
        Site {
            offset: row.offset,
            rest: rest.max(0.0) + SCALED_NOISE_SHARE * noise,
            noise: (1.0 - SCALED_NOISE_SHARE) * noise,
            modes,
        }
    }
}
