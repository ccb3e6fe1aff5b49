//! The rows that some twin never learned from, with what each model predicts for them.

use super::compare::{Gain, Guess, compare};
use super::loss::Loss;
use crate::arena::Arena;
use crate::inference::Row;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Held {
    index: u32,
    /// 0 for a marker or an absurd value.
    is_judged: u32,
    pub target: f64,
    pub twin: f64,
    /// What the network of all rows predicts; NaN if that is unknown.
    pub whole: f64,
    /// The mean and the variance by the kernel without this row, likewise.
    kernel: [f64; 2],
}

impl Held {
    pub fn is_judged(&self) -> bool {
        self.is_judged == 1
    }

    /// Notes how the kernel predicts it, given the row with its marginal.
    pub fn note_kernel(&mut self, row: &Row) {
        let reading = row.left_out();
        self.kernel = [reading.mean, reading.variance];
    }

    pub fn guess(&self, [mean, variance]: [f64; 2]) -> Guess {
        Guess {
            target: self.target,
            mean,
            variance,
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
                is_judged: row.is_judged().into(),
                target: row.target,
                twin: twin.into(),
                whole: f64::NAN,
                kernel: [f64::NAN; 2],
            };
            self.len += 1;
        }
    }

    /// How much better the twins predict than the kernel.
    pub fn lead(&self, loss: Loss) -> Gain {
        let shared = self.judged().filter(|held| !held.kernel[0].is_nan());
        compare(
            loss,
            shared.map(|held| [[held.twin, 0.0], held.kernel].map(|own| held.guess(own))),
        )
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
