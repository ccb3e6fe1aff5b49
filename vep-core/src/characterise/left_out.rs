//! Devices as a fit without them sees them. They are calibrated as a new device would be, which sets
//! the law of the scale, checks the intervals, and gives the error to expect.

use super::law::{self, Curve};
use super::modes::{Fitted, ModeSizes, Modes};
use super::plan::FleetPlan;
use super::policy::{
    FIRST_FAULTY_SCALE, FOLDS, LAW_DRAWS, LAW_READINGS, OUTLIER_SQUARE, ROUGHNESS_SHARES,
};
use super::sample::Sample;
use super::tools::Tools;
use crate::arena::Arena;
use crate::fleet::{Belief, Law, SCALES, Site, planning};
use crate::model::fleet::SCORED_READINGS;
use crate::options::Options;
use crate::predict::NORMAL_HALF_WIDTH;
use crate::random::Random;
use crate::real::{Float, ln, sqrt};
use crate::statistics::mean;
use bytemuck::Zeroable;
use core::ops::Range;

/// No draw or plan has more.
const MOST_READINGS: usize = 6;

/// What the left-out devices change in every site.
#[derive(Clone, Copy)]
pub(super) struct Adjustment {
    /// The factor on all of a device's variance.
    pub scale: f64,
    /// The mean variance that is added to the noise, in proportion to the modes' own. Fine differences
    /// can hide in the features where devices have few rows, and then show only on new devices.
    roughness: f64,
}

impl Adjustment {
    pub fn apply(&self, site: &Site<f64>, sizes: &ModeSizes) -> Site<f64> {
        let squares: f64 = site.modes.iter().map(|mode| mode * mode).sum();
        Site {
            offset: site.offset,
            rest: self.scale * site.rest,
            noise: site.noise + self.roughness * squares / sizes.kept().iter().sum::<f64>(),
            modes: site.modes.map(|mode| sqrt(self.scale) * mode),
        }
    }
}

/// Sums over the rows that calibrated devices were scored on.
#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    pub rows: f64,
    pub covered: f64,
    pub log_density: f64,
    /// Squared errors: standardised, in the target's unit over its scale, and as a plan expects them.
    pub squares: f64,
    pub restored_squares: f64,
    pub expected_squares: f64,
}

pub(super) struct LeftOut<'a> {
    /// For each device, from its first row on: the site and the value of each row that is no outlier.
    sites: &'a mut [Site<f64>],
    values: &'a mut [f64],
    counts: &'a mut [u32],
    sizes: [ModeSizes; FOLDS],
    curves: &'a mut [Curve],
}

/// Fills `chosen` with different places below `count`, which is at least as many.
fn draw(count: usize, random: &mut Random, chosen: &mut [usize]) {
    for place in 0..chosen.len() {
        let mut drawn = random.below(count);
        while chosen[..place].contains(&drawn) {
            drawn = (drawn + 1) % count;
        }
        chosen[place] = drawn;
    }
}

impl<'a> LeftOut<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let devices = plan.devices.names.len();
        Self {
            sites: arena.lines(plan.data.rows),
            values: arena.lines(plan.data.rows),
            counts: arena.lines(devices),
            sizes: Default::default(),
            curves: arena.lines(devices.saturating_mul(LAW_DRAWS)),
        }
    }

    /// Keeps the sites of a fold's devices, from a fit to the others.
    pub fn keep(&mut self, fold: usize, (modes, fitted): (&Modes, Fitted), tools: &mut Tools) {
        self.sizes[fold] = modes.sizes;
        for device in (fold..tools.sample.devices).step_by(FOLDS) {
            let rows = tools.sample.of_device(device);
            let mut next = rows.start;
            for place in rows.clone() {
                if !fitted.noise.is_outlier(&tools.sample.rows[place]) {
                    self.sites[next] = modes.site(place, fitted, tools);
                    self.values[next] = tools.sample.rows[place].value;
                    next += 1;
                }
            }
            self.counts[device] = (next - rows.start) as u32;
        }
    }

    fn of_device(&self, device: usize, sample: &Sample) -> Range<usize> {
        let start = sample.of_device(device).start;
        start..start + self.counts[device] as usize
    }

    /// Fits the law, and then finds the likeliest roughness with as many readings as the devices allow.
    pub fn learn(
        &mut self,
        options: &Options,
        Tools { sample, random, .. }: &mut Tools,
    ) -> (Law, Adjustment) {
        let curves = sample.devices * LAW_DRAWS;
        for turn in 0..curves {
            let device = turn / LAW_DRAWS;
            let sites = &self.sites[self.of_device(device, sample)];
            let (chosen, count) = (&mut [0; MOST_READINGS], LAW_READINGS.min(sites.len()));
            draw(sites.len(), random, &mut chosen[..count]);
            let drawn = chosen.map(|place| sites.get(place).copied().unwrap_or(Site::zeroed()));
            self.curves[turn] = law::curve(self.sizes[device % FOLDS].count, &drawn[..count]);
        }
        let (law, scale) = law::fit(&self.curves[..curves], LAW_DRAWS, options);
        let with = |roughness| Adjustment { scale, roughness };
        self.drop_faulty(sample, &law, with(0.0));
        let smooth = |readings| {
            (
                readings,
                self.score(sample, (&law, with(0.0)), readings, None),
            )
        };
        let scored = SCORED_READINGS
            .into_iter()
            .rev()
            .map(smooth)
            .find(|(_, own)| own.rows > 0.0);
        let (readings, finest) = scored.unwrap_or_default();
        // Users also calibrate at points of their own.
        let judged = ROUGHNESS_SHARES.map(|share| {
            let adjustment = with(share * finest.squares / finest.rows.max(1.0));
            let score = |random| {
                self.score(sample, (&law, adjustment), readings, random)
                    .log_density
            };
            (adjustment, score(None) + score(Some(random.clone())))
        });
        let best = judged.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        (law, best.map_or(with(0.0), |(adjustment, _)| adjustment))
    }

    /// One device that is far from the rest would make up all of the error, and hide the roughness.
    fn drop_faulty(&mut self, sample: &Sample, law: &Law, adjustment: Adjustment) {
        for device in 0..sample.devices {
            let (sites, sizes) = (
                &self.sites[self.of_device(device, sample)],
                &self.sizes[device % FOLDS],
            );
            let log_density = |node: usize| {
                let mut belief = Belief::prior(sizes.count, law.scale(node));
                sites
                    .iter()
                    .for_each(|site| belief.absorb(&adjustment.apply(site, sizes)));
                belief.log_evidence() + ln(f64::from(law.weights[node]))
            };
            let best = |nodes: Range<usize>| nodes.map(log_density).fold(f64::MIN, f64::max);
            if best(FIRST_FAULTY_SCALE..SCALES) > best(0..FIRST_FAULTY_SCALE) {
                self.counts[device] = 0;
            }
        }
    }

    /// Calibrates each device by so many of its rows, and scores the others. The rows are planned, or else
    /// drawn at `random`.
    pub fn score(
        &self,
        sample: &Sample,
        (law, adjustment): (&Law, Adjustment),
        readings: usize,
        mut random: Option<Random>,
    ) -> Score {
        let mut score = Score::default();
        for device in (0..sample.devices).filter(|&own| self.counts[own] as usize > readings) {
            let (rows, sizes) = (self.of_device(device, sample), &self.sizes[device % FOLDS]);
            let adjusted = |place: usize| adjustment.apply(&self.sites[rows.start + place], sizes);
            let chosen = &mut [0; MOST_READINGS][..readings];
            match &mut random {
                Some(random) => draw(rows.len(), random, chosen),
                None => planning::choose((rows.len(), adjusted), sizes.kept(), chosen),
            }
            let given = &mut [Site::zeroed(); MOST_READINGS][..readings];
            (given.iter_mut().zip(&*chosen)).for_each(|(out, &place)| *out = adjusted(place));
            let unexplained =
                Belief::after(sizes.count, 1.0, given.iter()).mean_variance(sizes.kept());
            let remainder = mean(
                (0..rows.len())
                    .map(adjusted)
                    .map(|own| own.rest + own.noise),
            );
            let (found, _) = law.calibrate(sizes.count, given);
            let widening = found.widening(NORMAL_HALF_WIDTH);
            for place in (0..rows.len()).filter(|place| !chosen.contains(place)) {
                let (site, value) = (adjusted(place), self.values[rows.start + place]);
                let error = found.belief.error(&site);
                let variance = widening * found.belief.latent_variance(&site) + site.noise;
                score.rows += 1.0;
                score.covered += f64::from(error.abs() <= NORMAL_HALF_WIDTH * sqrt(variance));
                score.log_density -=
                    0.5 * (ln(variance) + (error * error / variance).min(OUTLIER_SQUARE));
                score.squares += error * error;
                score.restored_squares += ((sample.restore(value) - sample.restore(value - error))
                    / sample.unit())
                .squared();
                score.expected_squares += adjustment.scale * unexplained + remainder;
            }
        }
        score
    }
}
