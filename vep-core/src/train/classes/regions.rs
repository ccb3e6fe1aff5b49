//! Finding the regions where the rows lie. Each class starts as one. Rows then move to the region that
//! suits them, so that a wrong label stretches none, and a region is split while that pays.

use super::ellipsoid::{AxisPrior, Ellipsoids};
use super::policy::{
    FEWEST_REGION_ROWS, GAIN_PER_NUMBER, GAUSSIAN_LOG_ODDS, HELD_SHARE, MOST_RADIUS_OVER_MEDIAN,
    MOVING_ROUNDS, RADIUS_FOLDS, RADIUS_MARGIN, REGION_NUMBERS, REGION_ROWS_PER_AXIS, THINNEST,
    WILD_SPREADS,
};
use super::sample::Sample;
use crate::arena::Arena;
use crate::classes::regions::{BLOCK, MOST_REGIONS, Regions, block_len, distance, region_len};
use crate::error::Result;
use crate::real::{Float, ln, sqrt};
use crate::statistics::{centre_and_spread, quantile, sorted};
use bytemuck::{Pod, Zeroable};

/// The region of a point that shapes none.
const NO_REGION: u16 = u16::MAX;
/// The two regions after the last are the halves of a split on trial.
const HALVES: usize = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    region: u16,
    /// The half that it goes to if its region is split.
    half: u16,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Facts {
    rows: f64,
    log_determinant: f64,
    /// The log likelihood that a split would gain, less its cost.
    gain: f64,
}

impl Facts {
    /// Twice the negative log of the region's weight and density at its centre, but for a constant.
    fn cost(&self) -> f64 {
        self.log_determinant - 2.0 * ln(self.rows)
    }
}

pub(super) struct RegionFit<'a> {
    axes: &'a mut [u32],
    width: usize,
    /// The sample's rows, on the axes alone.
    points: &'a mut [f32],
    members: &'a mut [Member],
    rows: usize,
    numbers: &'a mut [f32],
    facts: &'a mut [Facts],
    count: usize,
    ellipsoids: Ellipsoids<'a>,
    vectors: [&'a mut [f64]; 3],
}

/// The points whose place and membership pass a test.
fn group<'p>(
    (points, members): (&'p [f32], &'p [Member]),
    width: usize,
    belongs: impl Fn(usize, Member) -> bool + Clone,
) -> impl Iterator<Item = &'p [f32]> + Clone {
    let all = points.chunks_exact(width).zip(members).enumerate();
    all.filter_map(move |(place, (point, &member))| belongs(place, member).then_some(point))
}

impl<'a> RegionFit<'a> {
    /// The most numbers in the regions of so many classes, on at most so many axes.
    pub fn most_numbers(classes: usize, axes: usize) -> usize {
        REGION_NUMBERS.max(classes * region_len(axes))
    }

    pub fn new(arena: &mut Arena<'a, f64>, classes: usize, axes: usize, rows: usize) -> Self {
        let numbers = Self::most_numbers(classes, axes) + HALVES * region_len(axes);
        let is_needed = usize::from(classes > 0);
        Self {
            axes: arena.lines(axes),
            width: 0,
            points: arena.lines(rows * axes),
            members: arena.lines(rows),
            rows: 0,
            numbers: arena.lines(is_needed * numbers),
            facts: arena.lines(is_needed * (MOST_REGIONS + HALVES)),
            count: 0,
            ellipsoids: Ellipsoids::new(arena, axes),
            vectors: [(); 3].map(|()| arena.lines(axes)),
        }
    }

    pub fn result(&self) -> Regions<'_> {
        Regions {
            axes: &self.axes[..self.width],
            numbers: &self.numbers[..self.count * region_len(self.width)],
        }
    }

    /// `scratch` has a place for each row of the sample.
    pub fn fit(
        &mut self,
        (sample, classes): (&Sample, usize),
        axes: impl Iterator<Item = usize>,
        scratch: &mut [f64],
    ) -> Result<()> {
        let places = self.axes.iter_mut().zip(axes);
        self.width = places.map(|(out, axis)| *out = axis as u32).count();
        self.count = if self.width == 0 { 0 } else { classes };
        if self.width == 0 {
            return Ok(());
        }
        self.load(sample, scratch);
        self.settle()?;
        for region in 0..self.count {
            self.try_split(region)?;
        }
        let most = (REGION_NUMBERS / region_len(self.width)).min(MOST_REGIONS);
        while let Some(region) = self.best_split().filter(|_| self.count < most) {
            self.split(region)?;
        }
        self.settle()?;
        (0..self.count).try_for_each(|region| self.set_radius(region, scratch))
    }

    /// Makes each class a region, without its wild rows, and finds each axis's prior.
    fn load(&mut self, sample: &Sample, scratch: &mut [f64]) {
        let axes = &self.axes[..self.width];
        self.rows = sample.len;
        let places = self
            .points
            .chunks_exact_mut(self.width)
            .zip(&mut *self.members);
        for ((point, member), (row, class)) in places.zip(sample.rows()) {
            (point.iter_mut().zip(axes)).for_each(|(out, &axis)| *out = row[axis as usize]);
            member.region = class as u16;
        }
        for (prior, &axis) in self.ellipsoids.priors.iter_mut().zip(axes) {
            let values = (sample.rows()).map(|(row, class)| (f64::from(row[axis as usize]), class));
            let (whole_spread, mut pooled) = (sample.spreads[axis as usize], 0.0);
            for class in 0..self.count {
                let own = values.clone().filter(|own| own.1 == class).map(|own| own.0);
                let own = sorted(own, scratch);
                let (median, spread) = centre_and_spread(own);
                pooled += spread.squared() * own.len() as f64 / sample.len as f64;
                for (member, (value, own_class)) in self.members.iter_mut().zip(values.clone()) {
                    let is_far = (value - median).abs() > WILD_SPREADS * spread.max(whole_spread);
                    if is_far && own_class == class {
                        member.region = NO_REGION;
                    }
                }
            }
            let steps = sorted(values.map(|own| own.0), scratch).windows(2);
            let steps = steps
                .map(|pair| pair[1] - pair[0])
                .filter(|&step| step > 0.0);
            // Rounding to a step adds a twelfth of its square to the variance.
            let rounding = steps.fold(1.0, f64::min).squared() / 12.0;
            *prior = AxisPrior {
                pooled,
                least: rounding.max((THINNEST * whole_spread).squared()),
            };
        }
    }

    /// Fits the region in `place` to some of the points, if there are any.
    fn fit_to(
        &mut self,
        place: usize,
        belongs: impl Fn(usize, Member) -> bool + Clone,
    ) -> Result<Facts> {
        let points = group(
            (self.points, &self.members[..self.rows]),
            self.width,
            belongs,
        );
        let (rows, len) = (points.clone().count(), region_len(self.width));
        let region = &mut self.numbers[place * len..][..len];
        self.facts[place] = Facts {
            rows: rows as f64,
            log_determinant: self.ellipsoids.fit(points, region)?,
            gain: 0.0,
        };
        Ok(self.facts[place])
    }

    fn distance(&self, region: usize, point: usize) -> f64 {
        let (len, width) = (region_len(self.width), self.width);
        distance(
            &self.numbers[region * len..][..len],
            &self.points[point * width..][..width],
        )
        .into()
    }

    /// The one among some regions that a point is likeliest to belong to.
    fn likeliest(&self, regions: core::ops::Range<usize>, point: usize) -> usize {
        let costs = regions.map(|own| (self.distance(own, point) + self.facts[own].cost(), own));
        costs
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |own| own.1)
    }

    /// Fits every region, and drops those without points.
    fn refit(&mut self) -> Result<()> {
        for region in 0..core::mem::take(&mut self.count) {
            let kept = self.count as u16;
            let members = self.members[..self.rows].iter_mut();
            for member in members.filter(|own| usize::from(own.region) == region) {
                member.region = kept;
            }
            let facts = self.fit_to(self.count, |_, own| own.region == kept)?;
            self.count += usize::from(facts.rows > 0.0);
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        for _ in 0..MOVING_ROUNDS {
            self.refit()?;
            for point in 0..self.rows {
                if self.members[point].region != NO_REGION {
                    self.members[point].region = self.likeliest(0..self.count, point) as u16;
                }
            }
        }
        self.refit()
    }

    /// Finds the halves of a region, and what a split would gain.
    fn try_split(&mut self, region: usize) -> Result<()> {
        let fewest = FEWEST_REGION_ROWS.max(REGION_ROWS_PER_AXIS * self.width.min(BLOCK)) as f64;
        let (width, first, whole) = (self.width, self.count, self.facts[region]);
        if whole.rows < 2.0 * fewest || (first + 1) * region_len(width) > REGION_NUMBERS {
            return Ok(());
        }
        let is_own = move |member: Member| usize::from(member.region) == region;
        let points = group(
            (self.points, &self.members[..self.rows]),
            width,
            |_, own| is_own(own),
        );
        let vectors = self.vectors.each_mut().map(|own| &mut own[..width]);
        let middle = self.ellipsoids.longest_direction(points, vectors);
        for round in 0..=MOVING_ROUNDS {
            for point in 0..self.rows {
                if !is_own(self.members[point]) {
                    continue;
                }
                let values = self.points[point * width..][..width]
                    .iter()
                    .zip(&*self.vectors[0]);
                self.members[point].half = match round {
                    0 => (values.map(|(&a, b)| f64::from(a) * b).sum::<f64>() > middle).into(),
                    _ => (self.likeliest(first..first + HALVES, point) - first) as u16,
                };
            }
            for half in 0..HALVES {
                let belongs = |_, own: Member| is_own(own) && usize::from(own.half) == half;
                if self.fit_to(first + half, belongs)?.rows < fewest {
                    return Ok(());
                }
            }
        }
        let halves = self.facts[first..][..HALVES].iter();
        let after: f64 = halves.map(|own| own.rows * own.cost()).sum();
        let cost = GAIN_PER_NUMBER * region_len(width) as f64;
        self.facts[region].gain = 0.5 * (whole.rows * whole.cost() - after) - cost;
        Ok(())
    }

    fn best_split(&self) -> Option<usize> {
        let paying = (0..self.count).filter(|&region| self.facts[region].gain > 0.0);
        paying.max_by(|&a, &b| self.facts[a].gain.total_cmp(&self.facts[b].gain))
    }

    fn split(&mut self, region: usize) -> Result<()> {
        let added = self.count;
        self.count += 1;
        for member in &mut self.members[..self.rows] {
            if usize::from(member.region) == region && member.half == 1 {
                member.region = added as u16;
            }
        }
        for own in [region, added] {
            self.fit_to(own, |_, member| usize::from(member.region) == own)?;
            self.try_split(own)?;
        }
        Ok(())
    }

    /// Scales a region so that it holds nearly all of its points when each is left out of it.
    fn set_radius(&mut self, region: usize, scratch: &mut [f64]) -> Result<()> {
        let is_own = move |member: Member| usize::from(member.region) == region;
        let (spare, mut judged) = (self.count, 0);
        for fold in 0..RADIUS_FOLDS {
            let others = |point, own| is_own(own) && point % RADIUS_FOLDS != fold;
            if self.fit_to(spare, others)?.rows == 0.0 {
                continue;
            }
            for point in (fold..self.rows).step_by(RADIUS_FOLDS) {
                if is_own(self.members[point]) {
                    scratch[judged] = self.distance(spare, point);
                    judged += 1;
                }
            }
        }
        let distances = &mut scratch[..judged];
        distances.sort_unstable_by(f64::total_cmp);
        let farthest = MOST_RADIUS_OVER_MEDIAN * quantile(distances, 0.5);
        let measured = RADIUS_MARGIN * quantile(distances, HELD_SHARE).min(farthest);
        // The bound of Laurent and Massart (2000) on the tail of χ².
        let axes = self.width as f64;
        let gaussian = axes + 2.0 * sqrt(axes * GAUSSIAN_LOG_ODDS) + 2.0 * GAUSSIAN_LOG_ODDS;
        let (scale, len) = (1.0 / sqrt(measured.max(gaussian)), region_len(self.width));
        let blocks = self.numbers[region * len..][..len].chunks_mut(block_len(BLOCK));
        for (block, axes) in blocks.zip(self.axes[..self.width].chunks(BLOCK)) {
            (block[axes.len()..].iter_mut()).for_each(|weight| *weight *= scale as f32);
        }
        Ok(())
    }
}
