//! Telling a lasting change from glitches, by the sizes of the latest residuals.

use crate::arena::Arena;
use crate::predict::Follow;
use crate::real::Float;

/// A change counts as lasting once all but a few of the recent residuals are large. With a fifth of
/// all observations glitches, chance does that about once in a billion updates.
const RECENT: usize = 24;
const FEW: usize = 5;
const MANY: u32 = (RECENT - FEW) as u32;
/// The `FEW + 1`th smallest of `RECENT` normal residuals is about a third of their deviation.
const DEVIATIONS_PER_SMALL_RESIDUAL: f64 = 3.0;

pub(super) struct Unrest<'a, T> {
    /// The sizes of the latest residuals, in typical deviations, newest first.
    recent: &'a mut [T],
    /// The large residuals that make a lasting change.
    patience: u32,
    /// The observations for which nearly all recent residuals have been large.
    waited: u32,
    /// What the residuals are as wide as, in typical deviations.
    size: T,
}

impl<'a, T: Float> Unrest<'a, T> {
    pub fn new(arena: &mut Arena<'a, T>) -> Self {
        Self {
            recent: arena.take(RECENT),
            patience: MANY,
            waited: 0,
            size: T::ONE,
        }
    }

    pub fn start(&mut self, follow: Follow) {
        self.patience = match follow {
            Follow::Auto => MANY,
            Follow::After(readings) => readings,
            Follow::Never => u32::MAX,
        };
        self.calm();
    }

    /// Forgets the residuals.
    pub fn calm(&mut self) {
        self.recent.fill(T::ZERO);
        (self.waited, self.size) = (0, T::ONE);
    }

    pub fn note(&mut self, size: T) {
        let large = self.patience.min(MANY) as usize;
        let few = large * FEW / MANY as usize;
        let window = &mut self.recent[..large + few];
        window
            .iter_mut()
            .fold(size, |newer, own| core::mem::replace(own, newer));
        self.size =
            (T::of(DEVIATIONS_PER_SMALL_RESIDUAL / 2.0) * smallest(window)[few]).at_least(T::ONE);
        self.waited = match self.size > T::ONE {
            true => self.waited.saturating_add(1).min(u32::MAX / 2),
            false => 0,
        };
    }

    /// Whether a lasting change has been seen that is not yet to be followed.
    pub fn holds(&self) -> bool {
        (1..=self.patience.saturating_sub(MANY)).contains(&self.waited)
    }

    /// While the recent residuals are all large, a new one is judged against their size.
    pub fn widening(&self) -> T {
        if self.holds() { T::ONE } else { self.size }
    }
}

/// In rising order.
fn smallest<T: Float>(values: &[T]) -> [T; FEW + 1] {
    let mut smallest = [T::HUGE; FEW + 1];
    for &value in values {
        if value < smallest[FEW] {
            smallest.iter_mut().fold(value, |carried, kept| {
                if carried < *kept {
                    core::mem::replace(kept, carried)
                } else {
                    carried
                }
            });
        }
    }
    smallest
}
