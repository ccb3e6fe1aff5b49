//! The surface, sampled finely enough that straight lines between the samples stand for it.

use super::lookup::{CodeAxis, codes_at, strides};
use super::search::MOST_VALUES;
use super::surface::{Point, Surface};
use super::wish::{Column, Outcome, Refusal, Wish};
use alloc::vec::Vec;

/// The cells that each axis starts with at most, and the most samples.
const FIRST_CELLS: usize = 256;
const FIRST_SAMPLES: usize = 12_000;
const MOST_SAMPLES: usize = 160_000;
/// A sample should be within this share of the tolerance of the line between its neighbours.
const FINENESS_OF_CURVE: f64 = 1.0 / 512.0;
const FINENESS_OF_MAP: f64 = 1.0 / 24.0;
/// A round of refining splits the cells that bend at least this share of the most.
const SPLIT_SHARE: f64 = 0.4;
const MOST_ROUNDS: usize = 100;
/// A range that ends within this share of a step of a count ends at that count.
const SNAP: f64 = 1e-6;

pub(super) struct Lattice {
    pub axes: Vec<CodeAxis>,
    /// Along the last axis first.
    pub points: Vec<Point>,
    /// For each axis, the counts of the breakpoints that were given, if any were.
    pub given: Vec<Vec<i32>>,
    /// For each point, whether its neighbourhood should be followed: it is covered, and not beyond a bound.
    pub is_followed: Vec<bool>,
}

/// The counts from `low` to `high`, if they and their difference fit in 32 bits.
pub(super) fn checked_codes(low: f64, high: f64, column: Column) -> Outcome<[i32; 2]> {
    let fits = [low, high, high - low]
        .iter()
        .all(|own| own.abs() <= f64::from(i32::MAX));
    fits.then_some([low as i32, high as i32])
        .ok_or(Refusal::StepTooFine(column))
}

/// An argument's axis with only the nodes that every table has, and whether those were given.
fn bare_axis(surface: &Surface, wish: &Wish, argument: usize) -> Outcome<(CodeAxis, bool)> {
    let (step, categories) = (
        wish.steps[argument].unwrap_or(1.0),
        surface.categories(argument),
    );
    let (column, (low, high)) = (Column::Argument(argument), surface.ranges[argument]);
    let given = wish.breakpoints[argument]
        .iter()
        .map(|value| libm::round(value / step));
    let nodes: Vec<_> = match (given.clone().next(), given.clone().next_back()) {
        _ if categories > 0 => (0..categories as i32).collect(),
        (Some(first), Some(last)) => {
            checked_codes(first, last, column)?;
            given.map(|code| code as i32).collect()
        }
        _ => {
            let first = libm::floor(low / step + SNAP);
            checked_codes(
                first,
                libm::ceil(high / step - SNAP).max(first + 1.0),
                column,
            )?
            .into()
        }
    };
    if !nodes.is_sorted_by(|a, b| a < b) {
        return Err(Refusal::SameBreakpoints(argument));
    }
    let axis = CodeAxis {
        argument,
        is_category: categories > 0,
        step,
        nodes,
    };
    Ok((
        axis,
        categories > 0 || !wish.breakpoints[argument].is_empty(),
    ))
}

fn size(axes: &[CodeAxis]) -> usize {
    axes.iter()
        .fold(1, |size, axis| size.saturating_mul(axis.nodes.len()))
}

fn with_nodes(axis: &CodeAxis, added: impl IntoIterator<Item = i32>) -> CodeAxis {
    let mut axis = axis.clone();
    axis.nodes.extend(added);
    axis.nodes.sort_unstable();
    axis.nodes.dedup();
    axis
}

/// The surface at a count of each axis.
pub(super) fn sample(surface: &mut Surface, axes: &[CodeAxis], codes: &[i32]) -> Outcome<Point> {
    let mut row: Vec<_> = surface.ranges.iter().map(|&(low, _)| low).collect();
    let mut is_in_range = true;
    for (axis, &code) in axes.iter().zip(codes) {
        let (value, (low, high)) = (f64::from(code) * axis.step, surface.ranges[axis.argument]);
        row[axis.argument] = value;
        is_in_range &= axis.is_category || (low - axis.step < value && value < high + axis.step);
    }
    let mut point = surface.at(&mut row)?;
    point.is_covered &= is_in_range;
    Ok(point)
}

impl Lattice {
    /// Every step of the wish's arguments is chosen.
    pub fn new(surface: &mut Surface, wish: &Wish) -> Outcome<Self> {
        let bare = surface
            .used
            .iter()
            .map(|&argument| bare_axis(surface, wish, argument));
        let (axes, are_given): (Vec<_>, Vec<_>) =
            bare.collect::<Outcome<Vec<_>>>()?.into_iter().unzip();
        if size(&axes) > MOST_VALUES {
            return Err(Refusal::TooManyValues);
        }
        let given = axes.iter().zip(are_given);
        let mut lattice = Self {
            given: given
                .map(|(axis, is_given)| {
                    if is_given {
                        axis.nodes.clone()
                    } else {
                        Vec::new()
                    }
                })
                .collect(),
            axes: Vec::new(),
            points: Vec::new(),
            is_followed: Vec::new(),
        };
        let mut cells = FIRST_CELLS;
        let even = |cells: usize| -> Vec<_> {
            let spread = |axis: &CodeAxis| {
                let [low, high] = axis.ends().map(i64::from);
                with_nodes(
                    axis,
                    (0..cells as i64).map(|cell| (low + (high - low) * cell / cells as i64) as i32),
                )
            };
            axes.iter().map(spread).collect()
        };
        while cells > 1 && size(&even(cells)) > FIRST_SAMPLES.max(size(&axes)) {
            cells /= 2;
        }
        lattice.set_axes(surface, even(cells))?;
        lattice.refine(surface)?;
        Ok(lattice)
    }

    /// Asks only for the points that are new.
    fn set_axes(&mut self, surface: &mut Surface, axes: Vec<CodeAxis>) -> Outcome<()> {
        let known = |codes: &[i32]| {
            let place = self
                .axes
                .iter()
                .zip(codes)
                .try_fold(0, |place, (axis, code)| {
                    Some(place * axis.nodes.len() + axis.nodes.binary_search(code).ok()?)
                });
            self.points.get(place?).copied()
        };
        let point = |index| {
            let codes = codes_at(&axes, index);
            known(&codes).map_or_else(|| sample(surface, &axes, &codes), Ok)
        };
        self.points = (0..size(&axes)).map(point).collect::<Outcome<_>>()?;
        self.axes = axes;
        let is_followed = |own: &Point| {
            own.is_covered && (own.value - surface.bounded(own.value)).abs() <= surface.grain
        };
        self.is_followed = self.points.iter().map(is_followed).collect();
        Ok(())
    }

    /// Gives each axis a node at its count.
    pub fn add(&mut self, surface: &mut Surface, codes: &[i32]) -> Outcome<()> {
        let axes = self
            .axes
            .iter()
            .zip(codes)
            .map(|(axis, &code)| with_nodes(axis, [code]));
        self.set_axes(surface, axes.collect())
    }

    /// The place of the first point of each line along an axis, and the stride along it.
    pub fn lines(&self, axis: usize) -> (impl Iterator<Item = usize> + Clone + use<>, usize) {
        let stride = strides(&self.axes)[axis];
        let blocks = (0..self.points.len()).step_by(stride * self.axes[axis].nodes.len());
        (blocks.flat_map(move |block| block..block + stride), stride)
    }

    /// For each cell of an axis that can be split: how far a point at either end is from the line between
    /// its neighbours, at most.
    fn bends(&self, axis: usize) -> Vec<f64> {
        let (nodes, (lines, stride)) = (&self.axes[axis].nodes, self.lines(axis));
        let mut bends = alloc::vec![0.0f64; nodes.len() - 1];
        for (before, three) in nodes.windows(3).enumerate() {
            let share = f64::from(three[1] - three[0]) / f64::from(three[2] - three[0]);
            let bend = |line: usize| {
                let places = [0, 1, 2].map(|step| line + (before + step) * stride);
                let [from, own, to] = places.map(|place| self.points[place].value);
                f64::from(self.is_followed[places[1]]) * (from + share * (to - from) - own).abs()
            };
            let worst = lines.clone().map(bend).fold(0.0, f64::max);
            for cell in (before..before + 2).filter(|&cell| nodes[cell + 1] - nodes[cell] > 1) {
                bends[cell] = bends[cell].max(worst);
            }
        }
        bends
    }

    fn refine(&mut self, surface: &mut Surface) -> Outcome<()> {
        let finest = surface.grain
            * if surface.is_map() {
                FINENESS_OF_MAP
            } else {
                FINENESS_OF_CURVE
            };
        for _ in 0..MOST_ROUNDS {
            let bends: Vec<_> = (0..self.axes.len()).map(|axis| self.bends(axis)).collect();
            let least =
                finest.max(SPLIT_SHARE * bends.iter().flatten().fold(0.0, |a, &b| b.max(a)));
            let split = |(axis, bends): (&CodeAxis, &Vec<f64>)| {
                let bent = axis
                    .nodes
                    .windows(2)
                    .zip(bends)
                    .filter(|&(_, &bend)| bend > least);
                with_nodes(axis, bent.map(|(ends, _)| ends[0].midpoint(ends[1])))
            };
            let axes: Vec<_> = self.axes.iter().zip(&bends).map(split).collect();
            if size(&axes) == self.points.len() || size(&axes) > MOST_SAMPLES {
                break;
            }
            self.set_axes(surface, axes)?;
        }
        Ok(())
    }

    /// For each axis: the most that half a count moves the result.
    pub fn half_counts(&self, surface: &Surface) -> Vec<f64> {
        let of_axis = |(index, axis): (usize, &CodeAxis)| {
            let (lines, stride) = self.lines(index);
            let cells = axis
                .nodes
                .windows(2)
                .enumerate()
                .filter(|_| !axis.is_category);
            let slopes = cells.flat_map(|(cell, ends)| {
                lines.clone().map(move |line| {
                    let [from, to] = [cell, cell + 1].map(|node| self.points[line + node * stride]);
                    let rise = (surface.bounded(to.value) - surface.bounded(from.value)).abs();
                    f64::from(from.is_covered && to.is_covered) * rise
                        / f64::from(ends[1] - ends[0])
                })
            });
            0.5 * slopes.fold(0.0, f64::max)
        };
        self.axes.iter().enumerate().map(of_axis).collect()
    }
}
