//! One target's rows, standardised and in the order of their devices, and the probes that follow them.

use super::plan::FleetPlan;
use super::policy::{ABSURD_GAP, DECILE_SPAN, FIRST_NOISE, FIRST_REACH, PROBES};
use crate::arena::Arena;
use crate::data::ColumnKind;
use crate::dense::Matrix;
use crate::distil::coordinates::REACH;
use crate::error::{Error, Result};
use crate::fleet::LARGEST_OFFSET;
use crate::kernel::{Coordinate, Embedding};
use crate::limits::MIN_DEVICES;
use crate::random::Random;
use crate::real::{Float, clamp, exp, ln};
use crate::statistics::{quantile, range, sorted};
use crate::train::wild;
use bytemuck::{Pod, Zeroable};
use core::ops::Range;

/// A prime, so that its multiples visit every row before any comes again.
const ROW_STRIDE: u64 = 2_654_435_761;
/// A probe between rows goes towards the nearest of at most so many others.
const MOST_NEIGHBOURS: f64 = 64.0;
/// One probe in so many lies anywhere within the ranges.
const PROBES_PER_STRAY: usize = 8;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Row {
    /// Its place in the data, and its device's among the names.
    pub index: u32,
    pub device: u32,
    pub value: f64,
    /// The mean that the features are made of, and the value less the latest mean.
    pub shape: f64,
    pub offset: f64,
    /// The value less its device's own curve.
    pub residual: f64,
    /// The variance that it is weighed by, which is large for a glitch.
    pub variance: f64,
    /// The log of the factor on the noise's variance, and the factor on a device's fine features.
    pub profile: f64,
    pub envelope: f64,
    /// Its error when it is left out, and the variance of that prediction.
    pub error: f64,
    pub latent: f64,
}

pub(super) struct Sample<'a> {
    /// The rows, then the probes. Every second probe is at a row.
    pub rows: &'a mut [Row],
    pub len: usize,
    /// The coordinates of each, and the mean's slope and curvature in each of those that are numbers.
    pub points: Matrix<'a>,
    pub derivatives: Matrix<'a>,
    pub numbers: usize,
    /// Where the rows of each device that has any begin, and where the last end.
    starts: &'a mut [u32],
    pub devices: usize,
    pub coordinates: &'a mut [Coordinate],
    pub embedding: &'a mut [[f64; 3]],
    /// The least and the greatest value of each input.
    pub ranges: &'a mut [[f64; 2]],
    pub centre: f64,
    pub scale: f64,
    pub is_logarithmic: bool,
    pub wild_rows: usize,
}

impl<'a> Sample<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, plan: &FleetPlan) -> Self {
        let places = plan.data.rows.saturating_add(PROBES);
        Self {
            rows: arena.lines(places),
            len: 0,
            points: Matrix::tight(arena, places, plan.coordinates),
            derivatives: Matrix::tight(arena, places, 2 * plan.numbers),
            numbers: plan.numbers,
            starts: arena.lines(plan.devices.names.len() + 1),
            devices: 0,
            coordinates: arena.lines(plan.coordinates),
            embedding: arena.lines(plan.coordinates),
            ranges: arena.lines(plan.data.columns.len()),
            centre: 0.0,
            scale: 1.0,
            is_logarithmic: false,
            wild_rows: 0,
        }
    }

    pub fn of_device(&self, device: usize) -> Range<usize> {
        self.starts[device] as usize..self.starts[device + 1] as usize
    }

    pub fn probes(&self) -> Range<usize> {
        self.len..self.len + PROBES
    }

    /// The probes that are at rows.
    pub fn row_probes(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        self.probes().step_by(2)
    }

    /// Whether the probe with this place among all of them lies between two rows.
    pub fn is_between(turn: usize) -> bool {
        turn % 2 == 1 && turn % PROBES_PER_STRAY != 1
    }

    /// Rows in a scattered order, without end.
    pub fn scattered(&self, turn: usize) -> usize {
        (turn as u64 * ROW_STRIDE % self.len as u64) as usize
    }

    /// A standardised value in the target's unit.
    pub fn restore(&self, standardised: f64) -> f64 {
        let linked = self.centre + self.scale * standardised;
        if self.is_logarithmic {
            exp(linked)
        } else {
            linked
        }
    }

    /// What one standardised unit is in the target's own, at the centre.
    pub fn unit(&self) -> f64 {
        self.scale
            * if self.is_logarithmic {
                exp(self.centre)
            } else {
                1.0
            }
    }

    /// `scratch` has room for a number from every row.
    pub fn load(
        &mut self,
        plan: &FleetPlan,
        output: usize,
        random: &mut Random,
        scratch: &mut [f64],
    ) -> Result<()> {
        self.take_rows(plan, output, scratch)?;
        self.standardise(scratch);
        self.embed(plan);
        self.place_probes(random);
        self.derivatives.fill(0.0);
        Ok(())
    }

    fn take_rows(&mut self, plan: &FleetPlan, output: usize, scratch: &mut [f64]) -> Result<()> {
        let data = &plan.data;
        self.is_logarithmic = data.targets[output].logarithmic;
        self.rows.fill(Row {
            envelope: 1.0,
            ..Row::default()
        });
        let mut given = 0;
        for (row, index) in self.rows.iter_mut().zip(data.rows_with(output)) {
            let value = data.value(index, output);
            (row.index, row.device) = (index as u32, plan.devices.of_rows[index] as u32);
            row.value = if self.is_logarithmic {
                ln(value)
            } else {
                value
            };
            given += 1;
        }
        let rows = (&mut self.rows[..given], |row: &Row| row.index as usize);
        self.len = wild::keep_tame((data, output), |_| true, rows, scratch);
        self.wild_rows = given - self.len;
        self.rows[self.len..given]
            .iter_mut()
            .for_each(|row| row.value = 0.0);
        let rows = &mut self.rows[..self.len];
        rows.sort_unstable_by_key(|row| (row.device, row.index));
        let mut repeated = 0;
        (self.devices, self.starts[0]) = (0, 0);
        for own in rows.chunk_by(|a, b| a.device == b.device) {
            self.starts[self.devices + 1] = self.starts[self.devices] + own.len() as u32;
            self.devices += 1;
            repeated += usize::from(own.len() > 1);
        }
        match repeated >= MIN_DEVICES {
            true => Ok(()),
            false => Err(Error::TooFewDevices {
                target: output,
                devices: repeated,
            }),
        }
    }

    fn standardise(&mut self, scratch: &mut [f64]) {
        let rows = &mut self.rows[..self.len];
        let values = sorted(rows.iter().map(|row| row.value), scratch);
        let centre = quantile(values, 0.5);
        let farthest = wild::before_gap(wild::distances(values, centre), ABSURD_GAP);
        let is_sane = |value: &f64| farthest.is_none_or(|edge| (value - centre).abs() <= edge);
        let sane = sorted(rows.iter().map(|row| row.value).filter(is_sane), scratch);
        let span = |tail: f64| {
            quantile(sane, 1.0 - tail) / DECILE_SPAN - quantile(sane, tail) / DECILE_SPAN
        };
        let scales = [span(0.1), span(0.0), centre.abs()];
        self.centre = centre;
        self.scale = scales
            .into_iter()
            .find(|own| own.is_normal())
            .unwrap_or(1.0);
        for row in rows {
            row.value = clamp(
                (row.value - centre) / self.scale,
                -LARGEST_OFFSET,
                LARGEST_OFFSET,
            );
            row.variance = FIRST_NOISE.max(row.value.squared() - FIRST_REACH.squared());
        }
    }

    fn embed(&mut self, plan: &FleetPlan) {
        let inputs = |row: &Row| plan.data.row(row.index as usize);
        let (mut numbers, mut indicators) = (0, plan.numbers);
        for (column, description) in plan.data.columns.iter().enumerate() {
            let (low, high) = range(self.rows[..self.len].iter().map(|row| inputs(row)[column]));
            self.ranges[column] = [low, high];
            let mut add = |place: &mut usize, form, embedding| {
                let source = column as u32;
                self.coordinates[*place] = Coordinate { source, form };
                self.embedding[*place] = embedding;
                *place += 1;
            };
            if description.kind != ColumnKind::Category {
                // Rounded now, so that both precisions subtract the same number.
                let middle = 0.5 * low + 0.5 * high;
                let rounded = Some(f64::from(middle as f32))
                    .filter(|own| (own - middle).abs() < 1e-3 * (high - low));
                let middle = rounded.unwrap_or(middle);
                let rate = REACH / (high - middle).max(middle - low);
                add(
                    &mut numbers,
                    Coordinate::SCALED,
                    [middle, if rate.is_finite() { rate } else { 0.0 }, 0.0],
                );
            }
            for category in 0..description.categories.len() {
                add(
                    &mut indicators,
                    Coordinate::INDICATOR,
                    [category as f64, 0.0, 1.0],
                );
            }
        }
        let embedding = Embedding {
            coordinates: self.coordinates,
            numbers: self.embedding,
        };
        for (place, row) in self.rows[..self.len].iter().enumerate() {
            embedding.apply(inputs(row), self.points.row_mut(place));
        }
    }

    pub fn squared_distance(&self, a: usize, b: usize) -> f64 {
        let pairs = self.points.row(a).iter().zip(self.points.row(b));
        pairs.map(|(a, b)| (a - b).squared()).sum()
    }

    /// The nearest of some rows to one, among those that lie elsewhere, and its squared distance.
    pub fn nearest(&self, own: usize, others: impl Iterator<Item = usize>) -> Option<(usize, f64)> {
        let distances = others.map(|other| (other, self.squared_distance(own, other)));
        let apart = distances.filter(|&(_, distance)| distance > 0.0);
        apart.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn place_probes(&mut self, random: &mut Random) {
        for (turn, probe) in self.probes().enumerate() {
            let own = self.scattered(turn / 2);
            let draws = exp(random.uniform::<f64>() * ln(MOST_NEIGHBOURS)) as usize;
            let nearest = self.nearest(own, (0..draws).map(|_| random.below(self.len)));
            let other = nearest.map_or(own, |(other, _)| other);
            for c in 0..self.points.columns {
                let (from, to) = (self.points[(own, c)], self.points[(other, c)]);
                let share = random.uniform::<f64>();
                let [_, rate, _] = self.embedding[c];
                self.points[(probe, c)] = if turn % 2 == 0 || c >= self.numbers || rate == 0.0 {
                    from
                } else if Self::is_between(turn) {
                    from + share * (to - from)
                } else {
                    2.0 * share - 1.0
                };
            }
        }
    }
}
