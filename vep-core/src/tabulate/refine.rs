//! Growing a table from a single sample. The probe that is missed most gets a node, on the axis that is
//! most to blame, so an input that hardly matters never gets a second one.

use super::source::{Source, rounded};
use super::table::{Axis, Sample, Table};
use crate::error::Result;
use alloc::vec::Vec;

/// The most numbers in a table's samples.
pub const MOST_NUMBERS: usize = 16_384;
/// The most inputs that a table interpolates along. Each one doubles the cost of a look-up.
pub const MOST_NUMERIC_AXES: usize = 3;
const PROBES: usize = 8192;
/// The first probe that no table is fitted to.
pub(super) const FIRST_FRESH_PROBE: usize = PROBES;
/// The worst error sought, in yardsticks: while the table holds few numbers, and after that.
const SOUGHT_WHILE_SMALL: f64 = 0.05;
const SOUGHT: f64 = 0.25;
const FEW_NUMBERS: usize = 768;

/// What keeps a table from growing.
#[derive(Clone, Copy)]
pub(super) enum Bound {
    Numbers,
    NumericAxes,
}

struct Probe {
    row: Vec<f64>,
    exact: Sample,
    error: f64,
}

pub(super) struct Refiner<'a> {
    pub source: Source<'a>,
    pub table: Table,
    probes: Vec<Probe>,
}

impl<'a> Refiner<'a> {
    /// The input `last` gets the last axis, which spans its range from the start.
    pub fn new(mut source: Source<'a>, last: usize) -> Result<Self> {
        let (mut middle, teacher) = (Vec::new(), &source.teacher);
        let mut axes = Vec::new();
        for input in 0..teacher.row.len() {
            let (low, high) = teacher.output.input_range(input);
            let is_category = teacher.frozen.is_category(input);
            let node = if is_category {
                low
            } else {
                0.5 * low + 0.5 * high
            };
            middle.push(rounded(node));
            axes.push(Axis {
                input,
                is_category,
                nodes: alloc::vec![node as f32],
            });
        }
        axes[last..].rotate_left(1);
        let samples = alloc::vec![source.ask(&middle)?];
        let mut refiner = Self {
            source,
            table: Table { axes, samples },
            probes: Vec::new(),
        };
        let last = middle.len() - 1;
        refiner.set_nodes(last, refiner.span(last))?;
        for index in 0..PROBES {
            let row = refiner.source.probe(index);
            refiner.add_probe(row)?;
        }
        Ok(refiner)
    }

    pub fn sought(&self) -> f64 {
        match Sample::STORED * self.table.samples.len() < FEW_NUMBERS {
            true => SOUGHT_WHILE_SMALL,
            false => SOUGHT,
        }
    }

    fn add_probe(&mut self, mut row: Vec<f64>) -> Result<()> {
        row.iter_mut().for_each(|value| *value = rounded(*value));
        let exact = self.source.ask(&row)?;
        let error = self.source.error(self.table.at(&row), exact);
        self.probes.push(Probe { row, exact, error });
        Ok(())
    }

    fn set_nodes(&mut self, axis: usize, nodes: Vec<f32>) -> Result<()> {
        (self.table).set_nodes(axis, nodes, |row| self.source.ask(row))
    }

    /// The fewest nodes that span an axis.
    fn span(&self, axis: usize) -> Vec<f32> {
        let (input, teacher) = (self.table.axes[axis].input, &self.source.teacher);
        let [_, categories] = teacher.frozen.inputs[input];
        let (low, high) = teacher.output.input_range(input);
        match categories {
            0 => alloc::vec![low as f32, (high as f32).max((low as f32).next_up())],
            _ => (0..categories).map(|category| category as f32).collect(),
        }
    }

    /// The error at a probe of a table that is exact but for one axis. `None` if that has a node there.
    fn error_along(&mut self, axis: usize, probe: usize) -> Result<Option<f64>> {
        let (axis, Probe { row, exact, .. }) = (&self.table.axes[axis], &self.probes[probe]);
        let (node, share) = axis.locate(row[axis.input]);
        if f64::from(axis.nodes[node]) == row[axis.input] || !axis.is_idle() && share == 0.0 {
            return Ok(None);
        }
        let mut moved = row.clone();
        let mut at = |node: usize| {
            moved[axis.input] = axis.nodes[node].into();
            self.source.ask(&moved)
        };
        let found = match axis.is_idle() {
            true => at(node)?,
            false => at(node)?.towards(at(node + 1)?, share),
        };
        Ok(Some(self.source.error(found, *exact)))
    }

    /// Gives an axis a node at a row's value, or its first nodes if it is idle.
    pub fn split(&mut self, axis: usize, row: &[f64]) -> Result<Option<Bound>> {
        let own = &self.table.axes[axis];
        let (input, mut changed) = (own.input, f64::MIN..=f64::MAX);
        let (mut nodes, mut middles) = (self.span(axis), Vec::new());
        if !own.is_idle() {
            let (below, share) = own.locate(rounded(row[input]));
            if share == 0.0 {
                return Ok(None);
            }
            let ends = [below, below + 1].map(|node| f64::from(own.nodes[node]));
            changed = ends[0]..=ends[1];
            middles.extend(ends.map(|end| 0.5 * end + 0.5 * row[input]));
            nodes.clone_from(&own.nodes);
            nodes.insert(below + 1, row[input] as f32);
        }
        let is_numeric = |axis: &&Axis| !axis.is_category && !axis.is_idle();
        let numeric_axes = self.table.axes.iter().filter(is_numeric).count();
        if own.is_idle() && !own.is_category && numeric_axes == MOST_NUMERIC_AXES {
            return Ok(Some(Bound::NumericAxes));
        }
        if self.table.numbers_with(axis, nodes.len()) > MOST_NUMBERS {
            return Ok(Some(Bound::Numbers));
        }
        self.set_nodes(axis, nodes)?;
        for probe in &mut self.probes {
            if changed.contains(&probe.row[input]) {
                probe.error = self.source.error(self.table.at(&probe.row), probe.exact);
            }
        }
        // A narrow cell might else hold no probe.
        for middle in middles {
            let mut row = row.to_vec();
            row[input] = middle;
            self.add_probe(row)?;
        }
        Ok(None)
    }

    /// Adds nodes until the error is small enough. If a bound comes first, returns it with that error.
    pub fn refine(&mut self) -> Result<Option<(Bound, f64)>> {
        loop {
            let errors = self.probes.iter().map(|probe| probe.error).enumerate();
            let worst = errors.max_by(|(_, a), (_, b)| a.total_cmp(b));
            let Some((probe, error)) = worst.filter(|&(_, error)| error > self.sought()) else {
                return Ok(None);
            };
            let mut culprit = None;
            for axis in 0..self.table.axes.len() {
                if let Some(own) = self.error_along(axis, probe)?
                    && culprit.is_none_or(|(_, largest)| own > largest)
                {
                    culprit = Some((axis, own));
                }
            }
            let Some((axis, _)) = culprit else {
                self.probes.swap_remove(probe);
                continue;
            };
            if let Some(bound) = self.split(axis, &self.probes[probe].row.clone())? {
                return Ok(Some((bound, error)));
            }
        }
    }
}
