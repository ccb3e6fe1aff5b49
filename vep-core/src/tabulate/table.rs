//! Samples on a grid of uneven steps, with straight lines between them.

use crate::error::Result;
use alloc::vec::Vec;

/// What is said of a valid reading at one row of inputs, without the output's limits.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub median: f64,
    pub lower: f64,
    pub upper: f64,
    /// What an error in the median is measured against.
    pub yardstick: f64,
}

impl Sample {
    /// The numbers that a device stores for each.
    pub const STORED: usize = 3;

    pub fn towards(self, other: Self, share: f64) -> Self {
        let mix = |own: f64, other: f64| own + share * (other - own);
        Self {
            median: mix(self.median, other.median),
            lower: mix(self.lower, other.lower),
            upper: mix(self.upper, other.upper),
            yardstick: mix(self.yardstick, other.yardstick),
        }
    }
}

/// The values of one input at which a table holds samples.
#[derive(Clone)]
pub struct Axis {
    /// The input's place in a row.
    pub input: usize,
    /// If so, the nodes are all the categories, and nothing lies between them.
    pub is_category: bool,
    /// They rise. With only one, the table ignores the input.
    pub nodes: Vec<f32>,
}

impl Axis {
    pub(super) fn is_idle(&self) -> bool {
        self.nodes.len() == 1
    }

    /// The node at or below a value, and the share of the way to the next. Beyond an end it is that end.
    pub(super) fn locate(&self, value: f64) -> (usize, f64) {
        let node = |index: usize| f64::from(self.nodes[index]);
        match self.nodes.partition_point(|&own| f64::from(own) <= value) {
            0 => (0, 0.0),
            above if above == self.nodes.len() => (above - 1, 0.0),
            above => {
                let below = node(above - 1);
                (above - 1, (value - below) / (node(above) - below))
            }
        }
    }
}

pub(super) struct Table {
    /// One for each input.
    pub axes: Vec<Axis>,
    /// Along the last axis first.
    pub samples: Vec<Sample>,
}

/// Interpolates among samples that run along the last of the axes first.
pub(super) fn blend(axes: &[Axis], row: &[f64], sample: &impl Fn(usize) -> Sample) -> Sample {
    fn within(
        block: usize,
        axes: &[Axis],
        row: &[f64],
        sample: &impl Fn(usize) -> Sample,
    ) -> Sample {
        let Some((axis, later)) = axes.split_first() else {
            return sample(block);
        };
        let (node, share) = axis.locate(row[axis.input]);
        let at = |node| within(block * axis.nodes.len() + node, later, row, sample);
        match share > 0.0 {
            true => at(node).towards(at(node + 1), share),
            false => at(node),
        }
    }
    within(0, axes, row, sample)
}

impl Table {
    pub fn at(&self, row: &[f64]) -> Sample {
        blend(&self.axes, row, &|index| self.samples[index])
    }

    /// The numbers that a device stores, if an axis has so many nodes.
    pub fn numbers_with(&self, axis: usize, nodes: usize) -> usize {
        Sample::STORED * self.samples.len() / self.axes[axis].nodes.len() * nodes
    }

    /// The row of inputs that a sample belongs to.
    pub fn row_of(&self, mut index: usize) -> Vec<f64> {
        let mut row = alloc::vec![0.0; self.axes.len()];
        for axis in self.axes.iter().rev() {
            row[axis.input] = axis.nodes[index % axis.nodes.len()].into();
            index /= axis.nodes.len();
        }
        row
    }

    /// Gives an axis other nodes, and asks for the samples that are new.
    pub fn set_nodes(
        &mut self,
        axis: usize,
        nodes: Vec<f32>,
        mut ask: impl FnMut(&[f64]) -> Result<Sample>,
    ) -> Result<()> {
        let later = self.axes[axis + 1..].iter();
        let run: usize = later.map(|own| own.nodes.len()).product();
        let old_nodes = core::mem::replace(&mut self.axes[axis].nodes, nodes);
        let old_samples = core::mem::take(&mut self.samples);
        for block in old_samples.chunks_exact(old_nodes.len() * run) {
            for node in &self.axes[axis].nodes {
                match old_nodes.binary_search_by(|old| old.total_cmp(node)) {
                    Ok(place) => self.samples.extend(&block[place * run..][..run]),
                    Err(_) => {
                        for _ in 0..run {
                            self.samples.push(ask(&self.row_of(self.samples.len()))?);
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
