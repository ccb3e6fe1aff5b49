//! Which rows each part learns from. Rows far from a class say little about it, so on a large table a part
//! takes only some of them, and the work hardly grows with the number of classes.

use super::policy::{
    ENOUGH_ASIDE_ROWS, EXEMPLARS, FEWEST_PART_ROWS, LEAST_ASIDE_STRIDE, NEAREST_SHARE,
    PART_ROWS_PER_OWN,
};
use super::sample::Sample;
use crate::arena::Arena;
use crate::data::{ColumnKind, Data};
use crate::limits::MAX_CLASSES;
use crate::random::Random;
use crate::real::Float;
use crate::train::policy::WHOLE_BATCH_ROWS;
use bytemuck::{Pod, Zeroable};

/// How a target's rows are shared out.
#[derive(Clone, Copy)]
pub(crate) struct Split<'d> {
    data: &'d Data<'d>,
    target: usize,
    /// Every so manyth row of each class is set aside. The parts of a large table cannot say how they
    /// would predict each of their own rows without it.
    stride: Option<usize>,
}

impl<'d> Split<'d> {
    pub fn new(data: &'d Data<'d>, target: usize) -> Self {
        let rows = data.rows_with(target).count();
        let stride = LEAST_ASIDE_STRIDE.max(rows.div_ceil(ENOUGH_ASIDE_ROWS));
        Self {
            data,
            target,
            stride: (rows > WHOLE_BATCH_ROWS).then_some(stride),
        }
    }

    /// The rows of each class's part.
    pub fn part_rows(self) -> [usize; MAX_CLASSES] {
        let kept = (self.data.class_counts(self.target))
            .map(|rows| rows - self.stride.map_or(0, |stride| rows / stride));
        let all: usize = kept.iter().sum();
        kept.map(|own| {
            FEWEST_PART_ROWS
                .max(own.saturating_mul(PART_ROWS_PER_OWN))
                .min(all)
        })
    }

    /// Each row, and whether it is set aside.
    fn rows(self) -> impl Iterator<Item = (usize, bool)> {
        let mut seen = [0u32; MAX_CLASSES];
        self.data.rows_with(self.target).map(move |row| {
            let seen = &mut seen[self.data.value(row, self.target) as usize];
            *seen += 1;
            let is_aside = |stride| (*seen as usize).is_multiple_of(stride);
            (row, self.stride.is_some_and(is_aside))
        })
    }

    /// The rows that calibrate the probabilities, in ascending order: at most [`WHOLE_BATCH_ROWS`].
    pub fn judged_rows(self) -> impl Iterator<Item = usize> {
        let judged = (self.rows()).filter(move |&(_, is_aside)| is_aside || self.stride.is_none());
        judged.map(|(row, _)| row)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Candidate {
    pub row: u32,
    /// From the class; below 0 for its own rows.
    distance: f32,
}

pub(super) struct Selection<'a> {
    candidates: &'a mut [Candidate],
    len: usize,
    point: &'a mut [f32],
}

impl<'a> Selection<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, inputs: usize, rows: usize) -> Self {
        Self {
            candidates: arena.lines(rows),
            len: 0,
            point: arena.lines(inputs),
        }
    }

    /// In ascending order.
    pub fn rows(&self) -> &[Candidate] {
        &self.candidates[..self.len]
    }

    pub fn contains(&self, row: u32) -> bool {
        self.rows()
            .binary_search_by_key(&row, |own| own.row)
            .is_ok()
    }

    /// Takes every row of the class, the nearest of the others, and some more at random.
    pub fn choose(&mut self, split: Split, class: usize, sample: &Sample, random: &mut Random) {
        let kept = split.rows().filter(|&(_, is_aside)| !is_aside);
        let places = self.candidates.iter_mut().zip(kept);
        let all = places.map(|(out, (row, _))| out.row = row as u32).count();
        self.len = split.part_rows()[class];
        if self.len == all {
            return;
        }
        let own = self.measure(split, class, sample, all);
        let nearest = own + (NEAREST_SHARE * (self.len - own) as f64) as usize;
        let candidates = &mut self.candidates[..all];
        candidates
            .sort_unstable_by(|a, b| a.distance.total_cmp(&b.distance).then(a.row.cmp(&b.row)));
        random.shuffle(&mut candidates[nearest..]);
        candidates[..self.len].sort_unstable_by_key(|own| own.row);
    }

    /// Sets the distance of so many candidates. Returns how many of them are of the class.
    fn measure(&mut self, split: Split, class: usize, sample: &Sample, count: usize) -> usize {
        let Split { data, target, .. } = split;
        let of_class = sample.rows().filter(|&(_, own)| own == class);
        let stride = of_class.clone().count().div_ceil(EXEMPLARS).max(1);
        let exemplars: heapless::Vec<_, EXEMPLARS> =
            of_class.step_by(stride).map(|(row, _)| row).collect();
        let mut own_rows = 0;
        for candidate in &mut self.candidates[..count] {
            let row = candidate.row as usize;
            if data.value(row, target) as usize == class {
                candidate.distance = -1.0;
                own_rows += 1;
                continue;
            }
            for (input, out) in self.point.iter_mut().enumerate() {
                *out = sample.value(data, row, input);
            }
            let distance = |exemplar: &&[f32]| {
                let gaps = self
                    .point
                    .iter()
                    .zip(*exemplar)
                    .map(|(own, other)| own - other);
                let terms = gaps.zip(&*sample.spreads).zip(data.columns);
                let squares = terms.map(|((gap, &spread), column)| match column.kind {
                    ColumnKind::Category => f32::from(gap != 0.0),
                    _ => (gap / spread as f32).squared(),
                });
                squares.sum::<f32>()
            };
            candidate.distance = exemplars.iter().map(distance).fold(f32::MAX, f32::min);
        }
        own_rows
    }
}
