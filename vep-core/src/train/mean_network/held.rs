//! The rows that some twin never learned from, with what each model predicts for them.

use super::compare::compare;
use super::loss::Loss;
use crate::arena::Arena;
use crate::gains::Gains;
use crate::inference::Row;
use crate::likelihood::Guess;
use crate::observation::Observation;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Held {
    index: u32,
    /// 0 for a marker, an absurd value or a reading at a limit.
    is_judged: u32,
    pub observation: Observation,
    pub twin: f64,
    /// What the network of all rows predicts; NaN if that is unknown.
    pub whole: f64,
    /// What the kernel predicts without this row; NaN if that is unknown.
    kernel_mean: f64,
    kernel_variance: f64,
}

impl Held {
    pub fn is_judged(&self) -> bool {
        self.is_judged == 1
    }

    /// Notes how the kernel predicts the `row`, which has its marginal.
    pub fn note_kernel(&mut self, row: &Row) {
        let guess = row.left_out();
        (self.kernel_mean, self.kernel_variance) = (guess.mean, guess.variance);
    }

    /// The guess of a network with this output, which has no variance.
    pub fn by_network(&self, mean: f64) -> Guess {
        Guess {
            observation: self.observation,
            mean,
            variance: 0.0,
        }
    }

    pub fn by_twin(&self) -> Guess {
        self.by_network(self.twin)
    }

    fn by_kernel(&self) -> Guess {
        Guess {
            observation: self.observation,
            mean: self.kernel_mean,
            variance: self.kernel_variance,
        }
    }
}

pub(super) struct HeldRows<'a> {
    storage: &'a mut [Held],
    pub len: usize,
}

impl<'a> HeldRows<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, capacity: usize) -> Self {
        Self {
            storage: arena.lines(capacity),
            len: 0,
        }
    }

    pub fn all_mut(&mut self) -> &mut [Held] {
        &mut self.storage[..self.len]
    }

    pub fn judged(&self) -> impl Iterator<Item = &Held> + Clone {
        self.storage[..self.len]
            .iter()
            .filter(|held| held.is_judged())
    }

    /// Appends rows, each with its twin's prediction.
    pub fn extend<'r>(&mut self, rows: impl Iterator<Item = (&'r Row, f32)>) {
        for (row, twin) in rows {
            self.storage[self.len] = Held {
                index: row.index,
                is_judged: (row.is_judged() && !row.observation.is_censored()).into(),
                observation: row.observation,
                twin: twin.into(),
                whole: f64::NAN,
                kernel_mean: f64::NAN,
                kernel_variance: f64::NAN,
            };
            self.len += 1;
        }
    }

    /// How much better the twins predict than the kernel.
    pub fn lead(&self, loss: Loss) -> Gains {
        let shared = self.judged().filter(|held| !held.kernel_mean.is_nan());
        compare(loss, shared.map(|held| [held.by_twin(), held.by_kernel()]))
    }

    pub fn sort(&mut self) {
        self.all_mut().sort_unstable_by_key(|held| held.index);
    }

    /// After [`sort`](Self::sort).
    pub fn find(&mut self, row: &Row) -> Option<&mut Held> {
        let all = self.all_mut();
        let place = all.binary_search_by_key(&row.index, |held| held.index);
        all.get_mut(place.ok()?)
    }
}
