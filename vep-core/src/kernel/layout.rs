//! Building a kernel's factors and coordinates from its expression.

use super::expression::{Atom, Expression};
use super::{Coordinate, Factor, KernelPrior, KernelStructure, MAX_FACTORS};
use crate::arena::Arena;

/// The storage behind a [`KernelStructure`].
pub(crate) struct Layout<'a> {
    factors: heapless::Vec<Factor, MAX_FACTORS>,
    coordinates: &'a mut [Coordinate],
    given_periods: u32,
    labels: heapless::Vec<u32, MAX_FACTORS>,
    pub prior: &'static KernelPrior,
}

impl<'a> Layout<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, most_coordinates: usize) -> Self {
        Self {
            factors: heapless::Vec::new(),
            coordinates: arena.lines(most_coordinates),
            given_periods: 0,
            labels: heapless::Vec::new(),
            prior: &KernelPrior::VAGUE,
        }
    }

    /// `reads` tells whether a factor reads a feature, and `is_label` whether that is a category's index.
    pub fn build(
        &mut self,
        expression: &Expression,
        features: usize,
        reads: impl Fn(&Atom, usize) -> bool,
        is_label: impl Fn(usize) -> bool,
    ) {
        self.given_periods = 0;
        self.labels.clear();
        let mut end = 0;
        let factors = expression
            .0
            .iter()
            .enumerate()
            .map(|(index, (term, atom))| {
                let start = end;
                let forms: &[u32] = if atom.periodic {
                    &[Coordinate::COSINE, Coordinate::SINE]
                } else {
                    &[Coordinate::SCALED]
                };
                for feature in (0..features).filter(|&feature| reads(atom, feature)) {
                    self.labels.extend(is_label(feature).then_some(end));
                    for &form in forms {
                        let source = feature as u32;
                        self.coordinates[end as usize] = Coordinate { source, form };
                        end += 1;
                    }
                }
                self.given_periods |= u32::from(atom.period.is_some()) << index;
                Factor {
                    profile: atom.profile as u32,
                    term: *term,
                    start,
                    end,
                }
            });
        self.factors = factors.collect();
    }

    pub fn structure(&self) -> KernelStructure<'_> {
        let end = self.factors.last().map_or(0, |factor| factor.end as usize);
        KernelStructure {
            factors: &self.factors,
            coordinates: &self.coordinates[..end],
            given_periods: self.given_periods,
            labels: &self.labels,
            prior: self.prior,
        }
    }
}
