//! Variational inference: the posterior that the rows' sites imply, and the ELBO with its gradient.
//! Nothing outside this module writes the posterior.

mod basis;
mod blocks;
mod censored;
mod chain;
mod elbo;
mod full;
mod groups;
mod hyperparameters;
mod iterative;
mod neighbours;
mod predictive;
mod row;
mod selection;
mod sparse;
#[cfg(test)]
mod tests;
mod witnesses;

pub(crate) use basis::KernelBasis;
pub(crate) use chain::{Chain, Link};
pub(crate) use elbo::Learn;
pub(crate) use hyperparameters::{Hyperparameters, Solver};
pub(crate) use neighbours::{NEIGHBOUR_ROWS, Neighbours};
pub(crate) use row::{LeftOut, Marginal, Row, Site, Standing};
pub(crate) use selection::Enough;
pub(crate) use witnesses::Witnesses;

use crate::arena::Arena;
use crate::dense::{Matrix, Workers};
use crate::kernel::{KernelStructure, Smoothness};
use crate::likelihood::{SizePrior, Table};
use crate::task::Task;
use crate::warp::Features;
use full::Full;
use iterative::Iterative;
use selection::Selection;
use sparse::Sparse;

/// Sizes that a workspace depends on.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub features: usize,
    pub coordinates: usize,
    pub inducing: usize,
    /// The most rows handled at once.
    pub batch: usize,
}

impl Shape {
    /// The memory of a posterior with an inducing point on every row.
    pub fn full_len(self) -> usize {
        Arena::measure(|arena| Full::new(arena, KernelStructure::EMPTY, self, Workers::ONE))
    }

    /// The memory of conjugate gradients on a `batch` of all rows, with `inducing` as the rank.
    pub fn iterative_len(self) -> usize {
        Arena::measure(|arena| Iterative::new(arena, KernelStructure::EMPTY, self, Workers::ONE))
    }

    /// The memory of a sparse posterior, whose points are chosen among so many `candidates`.
    pub fn sparse_len(self, candidates: usize) -> usize {
        let among = Self {
            batch: candidates + self.inducing,
            ..self
        };
        let selection =
            Arena::measure(|arena| Selection::new(arena, KernelStructure::EMPTY, among));
        let sparse = |arena: &mut _| Sparse::new(arena, KernelStructure::EMPTY, self, Workers::ONE);
        selection.max(Arena::measure(sparse))
    }
}

/// What stays the same while a target is fitted.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'t> {
    pub features: &'t Features<'t>,
    pub structure: KernelStructure<'t>,
    pub noise_prior: Option<&'static SizePrior>,
}

/// The posterior's memory. A view that is made again over it finds its contents as they were left.
struct Memory<'a>(&'a mut [f64]);

impl Setup<'_> {
    pub fn task(&self) -> Task {
        self.features.description().task()
    }

    fn shape(&self, inducing: usize, batch: usize) -> Shape {
        Shape {
            features: self.features.list().len(),
            coordinates: self.structure.coordinates.len(),
            inducing,
            batch,
        }
    }

    /// Writes each row's features, as the kernel sees them, to that row of `out`.
    pub fn load(&self, hyper: &Hyperparameters, rows: &[Row], out: &mut Matrix) {
        for (i, row) in rows.iter().enumerate() {
            self.features.load(row.index, out.row_mut(i));
        }
        hyper
            .warp
            .bend(hyper.parts().warp, &mut out.top(rows.len()));
    }

    /// Sets each row's observation from the data. Returns the log Jacobian over the readings.
    pub fn set_observations(&self, hyper: &Hyperparameters, rows: &mut [Row]) -> f64 {
        let map = hyper.target_map();
        let mut log_jacobian = 0.0;
        for row in rows {
            let unmapped = self.features.observation(row.index);
            let (observation, log_slope) = unmapped.through(|value| map.apply(value));
            row.observation = hyper
                .blend
                .map_or(observation, |blend| blend.apply(observation));
            log_jacobian += if row.is_reading() { log_slope } else { 0.0 };
        }
        log_jacobian
    }
}

impl Memory<'_> {
    fn sparse<'s>(
        &'s mut self,
        setup: Setup<'s>,
        hyper: &Hyperparameters,
        batch: usize,
        workers: Workers,
    ) -> Sparse<'s> {
        let shape = setup.shape(hyper.inducing.unwrap_or(0), batch);
        Sparse::new(&mut Arena::new(self.0), setup.structure, shape, workers)
    }

    fn full<'s>(&'s mut self, setup: Setup<'s>, rows: usize, workers: Workers) -> Full<'s> {
        let shape = setup.shape(rows, rows);
        Full::new(&mut Arena::new(self.0), setup.structure, shape, workers)
    }
}

/// The words in each part of an [`Inference`].
pub(crate) struct Room {
    pub posterior: usize,
    pub gradient: usize,
    pub by_features: usize,
}

/// Owns the posterior, and the gradient that the latest evaluation left.
pub(crate) struct Inference<'a> {
    pub workers: Workers,
    memory: Memory<'a>,
    table: Table<'a>,
    /// Laid out as the hyperparameters are. An inducing point's part is in its bent features.
    pub gradient: &'a mut [f64],
    /// The gradient in each row's bent features.
    pub by_features: &'a mut [f64],
}

impl<'a> Inference<'a> {
    /// The chain through the rows, before it has seen their sites.
    pub fn chain(
        &mut self,
        given: (Setup, &Hyperparameters),
        rows: &[Row],
        smoothness: Smoothness,
    ) -> Chain<'_> {
        Chain::new(self.memory.0, given, rows, smoothness)
    }

    pub fn new(arena: &mut Arena<'a, f64>, workers: Workers, room: Room) -> Self {
        Self {
            workers,
            table: Table::new(arena),
            gradient: arena.lines(room.gradient),
            by_features: arena.lines(room.by_features),
            memory: Memory(arena.lines(room.posterior)),
        }
    }
}
