//! Where a classifier's rows lie.

use super::regions::RegionFit;
use super::sample::Sample;
use crate::arena::Arena;
use crate::classes::regions::Regions;
use crate::data::{ColumnKind, Data};
use crate::error::Result;
use crate::freeze::classes::seen_len;
use crate::random::Random;

pub(crate) struct Survey<'a> {
    pub(super) sample: Sample<'a>,
    regions: RegionFit<'a>,
}

impl<'a> Survey<'a> {
    /// The most bytes that it adds to a model, for a target of so many classes.
    pub fn capacity(data: &Data, classes: usize) -> usize {
        let inputs = data.columns.len();
        let sample = Sample::most_rows(data) * (inputs + 1);
        seen_len(inputs, RegionFit::most_numbers(classes, inputs), sample)
    }

    pub fn scratch_len(data: &Data) -> usize {
        usize::from(data.most_classes() > 0) * Sample::most_rows(data)
    }

    /// It takes no memory unless a target is a class.
    #[inline(never)]
    pub fn new(arena: &mut Arena<'a, f64>, data: &Data) -> Self {
        let (classes, inputs, rows) = match data.most_classes() {
            0 => (0, 0, 0),
            classes => (classes, data.columns.len(), Sample::most_rows(data)),
        };
        Self {
            sample: Sample::new(arena, inputs, rows),
            regions: RegionFit::new(arena, classes, inputs, rows),
        }
    }

    /// The regions are in the numbers that vary and that `is_read` accepts.
    #[inline(never)]
    pub fn run(
        &mut self,
        (data, target): (&Data, usize),
        is_read: impl Fn(usize) -> bool,
        random: &mut Random,
        scratch: &mut [f64],
    ) -> Result<()> {
        self.sample.draw(data, target, random, scratch);
        let axes = (0..data.columns.len()).filter(|&input| {
            let [low, high] = self.sample.ranges[input];
            data.columns[input].kind != ColumnKind::Category
                && 0.5 * low < 0.5 * high
                && is_read(input)
        });
        let classes = data.targets[target].class_names().len();
        self.regions.fit((&self.sample, classes), axes, scratch)
    }

    pub fn regions(&self) -> Regions<'_> {
        self.regions.result()
    }

    pub fn sampled_rows(&self) -> &[f32] {
        self.sample.numbers()
    }
}
