//! The steps of a distillation, in order, and the fit of the mean.

use super::coordinates::Coordinates;
use super::grow::{Goal, Misfit};
use super::interpolate::GridRequest;
use super::judge::blame;
use super::memory::{Memory, POOL};
use super::teacher::{self, Teacher};
use super::write::Student;
use super::{Distilled, Obstacle, TOLERANCE, Yardstick};
use crate::compact::{MAX_BUMPS, MAX_GRID, edge, head};
use crate::error::Result;
use crate::kernel::Coordinate;
use crate::likelihood::Nodes;
use crate::model::Model;
use crate::monotone::Axis;

/// The probes beyond the pool that judge the result, and those that measure its rounding.
const FRESH_PROBES: usize = 8192;
const ROUNDING_PROBES: usize = 512;
/// The worst distance sought: with no bump, and at most. Cheap forms must do better.
const SOUGHT_WITHOUT_BUMPS: f64 = 0.1;
const MOST_SOUGHT: f64 = 0.35;
/// By how much a second try seeks less.
const SECOND_STRICTNESS: f64 = 2.5;
/// A grid costs about as much to evaluate as so many bumps for each of its axes.
const BUMPS_PER_AXIS: usize = 8;

pub(super) struct Stages<'a, 'w> {
    model: &'a Model<'a>,
    output: usize,
    pub coordinates: &'a Coordinates,
    pub teacher: Teacher<'a>,
    pub yardstick: Yardstick,
    pub memory: Memory<'w>,
}

impl<'a, 'w> Stages<'a, 'w> {
    /// Asks the full model at every probe of the pool.
    pub fn new(
        (model, output): (&'a Model<'a>, usize),
        coordinates: &'a Coordinates,
        mut teacher: Teacher<'a>,
        mut memory: Memory<'w>,
    ) -> Result<Self> {
        for (probe, answer) in memory.answers.iter_mut().enumerate() {
            *answer = teacher.ask(probe)?;
            for (c, (_, [value, ..])) in coordinates.embedding().expand(teacher.bent).enumerate() {
                memory.grower.points[(c, probe)] = value;
            }
        }
        memory
            .weights
            .iter_mut()
            .for_each(|weights| weights.fill(0.0));
        memory.variances.fill(1.0);
        Ok(Self {
            model,
            output,
            coordinates,
            yardstick: Yardstick::new(teacher.frozen.units, memory.answers),
            teacher,
            memory,
        })
    }

    /// Fits a head's grid to what `function` gives at the teacher's probe.
    pub fn interpolate(
        &mut self,
        head: usize,
        (tolerance, most_coefficients): (f64, usize),
        function: impl Fn(&mut Teacher) -> Result<f64>,
    ) -> Result<Misfit> {
        let (teacher, memory) = (&mut self.teacher, &mut self.memory);
        let rows = teacher.output.inducing_points();
        let direction = |axis| {
            self.coordinates
                .axes
                .get(axis)
                .map_or(0, |own: &Axis| own.direction)
        };
        memory.grids[head].fit(GridRequest {
            function: &mut |point| {
                teacher.go_to_point(self.coordinates, point);
                function(teacher)
            },
            goal: Goal {
                targets: memory.targets,
                scales: memory.scales,
            },
            points: &memory.grower.points,
            is_row: &|probe| teacher::is_row(probe, rows),
            directions: core::array::from_fn(|axis| {
                if head == head::MEAN {
                    direction(axis)
                } else {
                    0
                }
            }),
            tolerance,
            most_coefficients,
        })
    }

    /// By a few bumps; or else by a grid, where one can do it; or else by many bumps. Only a grid is
    /// monotone by its nature, so it comes first where that is declared.
    fn fit_mean(&mut self, strictness: f64) -> Result<()> {
        let sizes = &mut self.memory.grower.fit.sizes;
        (sizes.bumps, sizes.grids) = Default::default();
        let (yardstick, few) = (self.yardstick, BUMPS_PER_AXIS * self.coordinates.len());
        self.memory
            .aim(|answer, _| (answer.mean, strictness / yardstick.sought(answer)));
        let is_close = |misfit: Misfit, bumps: usize| {
            misfit.worst
                <= SOUGHT_WITHOUT_BUMPS
                    + (MOST_SOUGHT - SOUGHT_WITHOUT_BUMPS) * (bumps as f64 / few as f64).min(1.0)
        };
        if self.coordinates.suit_a_grid() {
            let is_enough = |misfit, bumps| bumps >= few || is_close(misfit, bumps);
            if !self.coordinates.is_monotone()
                && self.memory.grow(head::MEAN, is_enough)?.worst <= MOST_SOUGHT
            {
                return Ok(());
            }
            self.memory.grower.fit.sizes.bumps = 0;
            let misfit = self.interpolate(head::MEAN, (MOST_SOUGHT, MAX_GRID), |teacher| {
                teacher.mean()
            })?;
            if misfit.worst <= strictness * TOLERANCE {
                self.memory.adopt_grid(head::MEAN);
                return Ok(());
            }
        }
        match self.coordinates.is_monotone() {
            true => self.memory.grow_monotone(&self.coordinates.axes, is_close),
            false => self.memory.grow(head::MEAN, is_close).map(drop),
        }
    }

    /// How the form goes on beyond the training ranges.
    fn measure_edges(&mut self) -> Result<()> {
        let (teacher, coordinates) = (&mut self.teacher, self.coordinates);
        for (c, out) in self.memory.edges.iter_mut().enumerate() {
            *out = [0.0; 3];
            if coordinates.list[c].form == Coordinate::SCALED {
                *out = edge::measure(coordinates.axes[c].direction, |probe, z| {
                    teacher.go_to(probe);
                    teacher.move_to(coordinates, c, z);
                    teacher.latent()
                })?;
            }
        }
        Ok(())
    }

    fn write<'b>(
        &mut self,
        noise: &Nodes,
        least_noise: f64,
        buffer: &'b mut [u8],
    ) -> Result<Model<'b>> {
        let Memory {
            grower,
            grids,
            precision,
            variances,
            weights,
            edges,
            ..
        } = &mut self.memory;
        let (sizes, basis) = (grower.fit.sizes, grower.fit.basis());
        let adopted = |head: usize| match sizes.grids[head] {
            [0, ..] => &[],
            _ => grids[head].grid().numbers,
        };
        let student = Student {
            sizes,
            coordinates: self.coordinates,
            weights: weights.each_ref().map(|weights| &**weights),
            bumps: basis.bumps,
            edges,
            grids: [head::MEAN, head::LOG_VARIANCE].map(adopted),
            noise,
            least_noise,
            triangle: precision.triangle(basis, sizes.updated_len(), &grower.points, variances),
        };
        student.write(self.model, self.output, buffer)
    }

    /// The probes that are inducing points.
    fn rows(&self) -> impl Iterator<Item = usize> + use<> {
        let inducing = self.teacher.output.inducing_points();
        (0..POOL).filter(move |&probe| teacher::is_row(probe, inducing))
    }

    /// Fits the mean, and returns its distance and its rounding. Both are measured on a draft.
    fn draft(&mut self, strictness: f64, buffer: &mut [u8]) -> Result<(f64, f64)> {
        self.fit_mean(strictness)?;
        let any_noise = self.teacher.noise_nodes(0)?;
        let draft = (&self.write(&any_noise, 0.0, buffer)?, self.output);
        let probes = self.rows().chain(POOL..POOL + FRESH_PROBES);
        let (judge, teacher) = (&mut self.memory.judge, &mut self.teacher);
        let distance = judge.distance(draft, teacher, self.yardstick, probes)?;
        Ok((
            distance,
            judge.rounding(draft, teacher, 0..ROUNDING_PROBES)?,
        ))
    }

    fn obstacle(&mut self, distance: f64) -> Result<Option<Obstacle>> {
        let cause = (distance > TOLERANCE).then(|| match self.memory.judge.is_single {
            true => blame(&mut self.teacher, self.yardstick),
            false => Ok(Obstacle::Detail),
        });
        cause.transpose()
    }

    pub fn run(mut self, buffer: &mut [u8]) -> Result<Distilled<'_>> {
        self.measure_edges()?;
        let (mut distance, mut rounding) = self.draft(1.0, buffer)?;
        // The form matched the pool, but not the probes between.
        if self.obstacle(distance)? == Some(Obstacle::Detail)
            && self.memory.bump_count() < MAX_BUMPS
        {
            (distance, rounding) = self.draft(SECOND_STRICTNESS, buffer)?;
        }
        let noise = self.fit_spread(rounding)?;
        let (model, rows) = (
            self.write(&noise, rounding * rounding, buffer)?,
            self.rows(),
        );
        let (judge, teacher) = (&mut self.memory.judge, &mut self.teacher);
        Ok(Distilled {
            width: judge.width((&model, self.output), teacher, self.yardstick, rows)?,
            obstacle: self.obstacle(distance)?,
            model,
            distance,
        })
    }
}
