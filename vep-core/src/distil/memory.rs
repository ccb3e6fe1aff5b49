//! What a distillation knows at each probe of its pool, and the form so far.

use super::coordinates::Coordinates;
use super::grow::{Goal, Grower, Misfit};
use super::information::Precision;
use super::interpolate::Interpolator;
use super::judge::Judge;
use super::teacher::{self, Answer};
use super::write;
use crate::arena::Arena;
use crate::compact::{Edge, MAX_BUMPS, Sizes};
use crate::error::Result;
use crate::model::Model;
use crate::monotone::Mender;
use crate::predict;

pub(super) const POOL: usize = 24_576;
/// How much an error counts where no training row lay.
const FAR_SHARE: f64 = 0.25;

pub(super) struct Memory<'a> {
    pub grower: Grower<'a>,
    /// For the mean and for the log variance.
    pub grids: [Interpolator<'a>; 2],
    pub precision: Precision<'a>,
    pub judge: Judge<'a>,
    pub mender: Mender<'a>,
    pub answers: &'a mut [Answer],
    pub targets: &'a mut [f64],
    pub scales: &'a mut [f64],
    /// The latent variance that the compact form should have.
    pub variances: &'a mut [f64],
    pub weights: [&'a mut [f64]; 3],
    pub edges: &'a mut [Edge<f64>],
}

impl<'a> Memory<'a> {
    /// Also gives the teacher's memory, and the buffer for the model.
    pub fn new(
        arena: &mut Arena<'a, f64>,
        model: &Model,
        coordinates: &Coordinates,
        sizes: Sizes,
    ) -> (Self, teacher::Memory<'a>, &'a mut [u8]) {
        let most_members = sizes.polynomial_len() + MAX_BUMPS;
        let inputs = model.input_count();
        let scratch_len = predict::compact_scratch_len(sizes.coordinates, most_members, inputs);
        let memory = Self {
            grower: Grower::new(arena, sizes, POOL),
            grids: [(); 2].map(|()| Interpolator::new(arena, POOL)),
            precision: Precision::new(arena, sizes),
            judge: Judge::new(arena, inputs, scratch_len),
            mender: Mender::new(
                arena,
                usize::from(coordinates.is_monotone()) * most_members,
                coordinates.len(),
            ),
            answers: arena.lines(POOL),
            targets: arena.lines(POOL),
            scales: arena.lines(POOL),
            variances: arena.lines(POOL),
            weights: [(); 3].map(|()| arena.lines(most_members)),
            edges: arena.lines(sizes.coordinates as usize),
        };
        (
            memory,
            teacher::Memory::new(arena, model),
            arena.lines(write::capacity(model, sizes)),
        )
    }

    /// Sets the target and the scale at each probe, from its answer and its variance.
    pub fn aim(&mut self, goal: impl Fn(&Answer, f64) -> (f64, f64)) {
        for (probe, answer) in self.answers.iter().enumerate() {
            let (target, scale) = goal(answer, self.variances[probe]);
            self.targets[probe] = target;
            self.scales[probe] = scale * answer.is_near.max(FAR_SHARE);
        }
    }

    pub fn bump_count(&self) -> usize {
        self.grower.fit.bump_count()
    }

    /// Fits a head by the basis, and adds bumps until `is_enough`.
    pub fn grow(
        &mut self,
        head: usize,
        is_enough: impl Fn(Misfit, usize) -> bool,
    ) -> Result<Misfit> {
        let goal = Goal {
            targets: self.targets,
            scales: self.scales,
        };
        let misfit = self.grower.grow(&goal, is_enough)?;
        let len = self.grower.fit.sizes.basis_len();
        self.weights[head].fill(0.0);
        self.weights[head][..len].copy_from_slice(&self.grower.fit.weights[..len]);
        Ok(misfit)
    }

    /// Makes the grid that was just fitted stand for a head, in place of the basis.
    pub fn adopt_grid(&mut self, head: usize) {
        self.grower.fit.sizes.grids[head] = self.grids[head].counts;
        self.grower.errors.copy_from_slice(self.grids[head].errors);
        self.weights[head].fill(0.0);
    }

    /// The mean over the probes where training rows may have lain, or over all.
    pub fn mean(&self, only_near: bool, value: impl Fn(usize) -> f64) -> f64 {
        let counted = (0..POOL).filter(|&probe| !only_near || self.answers[probe].is_near == 1.0);
        let (sum, count) = counted.fold((0.0, 0.0), |(sum, count), probe| {
            (sum + value(probe), count + 1.0)
        });
        sum / count
    }
}
