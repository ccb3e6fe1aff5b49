//! Finding the smallest table that keeps the tolerance.

use super::lattice::{Lattice, sample};
use super::lookup::{CodeAxis, IntegerTable, codes_at};
use super::place;
use super::surface::{Point, Surface, with_surface};
use super::values::ValueFit;
use super::wish::{Outcome, Refusal, Wish};
use crate::model::Model;
use crate::random::Random;
use alloc::vec::Vec;

pub const MOST_VALUES: usize = 16_384;
/// The error allowed along each axis starts at this share of the aim, and shrinks by a factor down to the least.
const FIRST_SHARE: f64 = 1.3;
const SHRINKAGE: f64 = 0.8;
const LEAST_SHARE: f64 = 0.01;
/// A table is checked at every count if there are at most so many, and else at so many besides the lattice.
const MOST_EXHAUSTED: u64 = 300_000;
const DRAWN_CHECKS: usize = 150_000;
/// A table that is not checked everywhere keeps this share of the tolerance in hand.
const UNCHECKED_MARGIN: f64 = 0.02;
/// How often the search is repeated after a failed check, and the most that its aim is then lowered by.
const MOST_ATTEMPTS: usize = 8;
const MOST_LOWERING: f64 = 0.1;

/// How far a table's results are from the model, in the result's unit.
#[derive(Clone, Debug)]
pub struct Errors {
    /// Where training rows lay, and anywhere within the table's range.
    pub covered: f64,
    pub anywhere: f64,
    /// The arguments of each axis where `covered` is found.
    pub worst_at: Vec<f64>,
    /// Whether every count was tried.
    pub is_exhaustive: bool,
    /// For each axis: the most that half a count moves the result. That error comes on top.
    pub half_counts: Vec<f64>,
}

pub struct Tabulated {
    pub table: IntegerTable,
    pub errors: Errors,
    /// The training range of each argument.
    pub ranges: Vec<(f64, f64)>,
}

/// The count of each axis, and the surface there.
type Check = (Vec<i32>, Point);

fn error_at(surface: &Surface, table: &IntegerTable, (codes, point): &Check) -> f64 {
    (f64::from(table.at(&|axis| codes[axis])) * table.step - surface.bounded(point.value)).abs()
}

/// The covered check that a table misses most, and by how much.
fn worst<'c>(
    surface: &Surface,
    table: &IntegerTable,
    checks: impl Iterator<Item = &'c Check>,
) -> (f64, &'c [i32]) {
    let covered = checks.filter(|(_, point)| point.is_covered);
    let errors = covered.map(|check| (error_at(surface, table, check), &check.0[..]));
    errors
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or_default()
}

fn lattice_checks(lattice: &Lattice) -> Vec<Check> {
    let points = lattice.points.iter().enumerate();
    points
        .map(|(index, &point)| (codes_at(&lattice.axes, index), point))
        .collect()
}

/// Checks between the lattice's points, and whether they are all that there are.
fn further_checks(surface: &mut Surface, lattice: &Lattice) -> Outcome<(Vec<Check>, bool)> {
    let counts = |axis: &CodeAxis| u64::from(axis.ends()[1].abs_diff(axis.ends()[0])) + 1;
    let all = lattice.axes.iter().map(counts).fold(1, u64::saturating_mul);
    let (is_exhaustive, mut random) = (all <= MOST_EXHAUSTED, Random::new(0, 0));
    let check = |index: usize| {
        let mut rest = index as u64;
        let code = |axis: &CodeAxis| {
            if is_exhaustive {
                let code = axis.nodes[0] + (rest % counts(axis)) as i32;
                rest /= counts(axis);
                return code;
            }
            // The lattice is dense where the surface bends, so half of the checks follow it.
            let [from, to] = match random.below(axis.nodes.len()) {
                node if index.is_multiple_of(2) => {
                    [axis.nodes[node.saturating_sub(1)], axis.nodes[node]]
                }
                _ => axis.ends(),
            };
            from + random.below(to.abs_diff(from) as usize + 1) as i32
        };
        let codes: Vec<_> = lattice.axes.iter().map(code).collect();
        sample(surface, &lattice.axes, &codes).map(|point| (codes, point))
    };
    let count = if is_exhaustive {
        all as usize
    } else {
        DRAWN_CHECKS
    };
    Ok((
        (0..count).map(check).collect::<Outcome<_>>()?,
        is_exhaustive,
    ))
}

/// A search for a table whose error on the lattice is at most `aim`.
struct Search<'s> {
    surface: &'s Surface<'s>,
    lattice: &'s Lattice,
    checks: &'s [Check],
    step: f64,
    aim: f64,
    tolerance: Option<f64>,
}

impl Search<'_> {
    fn free_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.lattice.axes.len()).filter(|&axis| self.lattice.given[axis].is_empty())
    }

    /// The table with these breakpoints, and its error. Unless `is_final`, it is improved only until it is
    /// clear whether that meets the aim.
    fn fit(&self, nodes: &[Vec<i32>], is_final: bool) -> Outcome<(IntegerTable, f64)> {
        let with_nodes = |(axis, nodes): (&CodeAxis, &Vec<i32>)| CodeAxis {
            nodes: nodes.clone(),
            ..*axis
        };
        let axes = self
            .lattice
            .axes
            .iter()
            .zip(nodes)
            .map(with_nodes)
            .collect();
        let mut fit = ValueFit::new(self.surface, self.lattice, axes);
        if self.free_axes().next().is_none() {
            fit.spare_good_cells(self.tolerance);
        }
        let rounding = 0.5 * self.step * (1 + nodes.len()) as f64;
        match is_final {
            true => fit.improve(0.0, f64::INFINITY),
            false => fit.improve(self.aim - rounding, self.aim),
        }
        let table = fit.finish(self.step)?;
        let (error, _) = worst(self.surface, &table, self.checks.iter());
        Ok((table, error))
    }

    /// The coarsest breakpoints that meet the aim with one error along every free axis, and that error.
    fn coarsest(&self) -> Outcome<(Vec<Vec<i32>>, f64)> {
        let (mut nodes, mut error, mut best) =
            (self.lattice.given.clone(), FIRST_SHARE * self.aim, f64::MAX);
        while error > LEAST_SHARE * self.aim {
            let before = nodes.clone();
            (self.free_axes())
                .for_each(|axis| nodes[axis] = place::within(self.lattice, axis, error));
            if nodes.iter().map(Vec::len).product::<usize>() > MOST_VALUES {
                break;
            }
            if nodes != before {
                best = best.min(self.fit(&nodes, false)?.1);
            }
            if best <= self.aim {
                return Ok((nodes, error));
            }
            error *= SHRINKAGE;
        }
        // The largest table there may be tells what tolerance could be kept.
        while nodes.iter().map(Vec::len).product::<usize>() > MOST_VALUES {
            error /= SHRINKAGE;
            (self.free_axes())
                .for_each(|axis| nodes[axis] = place::within(self.lattice, axis, error));
        }
        Err(Refusal::OutOfReach(best.min(self.fit(&nodes, true)?.1)))
    }

    fn run(&self) -> Outcome<IntegerTable> {
        if self.free_axes().next().is_none() {
            return Ok(self.fit(&self.lattice.given, true)?.0);
        }
        let (mut nodes, error) = self.coarsest()?;
        for axis in self.free_axes() {
            let (mut too_few, mut enough) = ((nodes[axis].len() / 2).max(1), nodes[axis].len());
            while enough - too_few > 1 {
                let (count, mut tried) = (too_few.midpoint(enough), nodes.clone());
                tried[axis] = place::at_most(self.lattice, axis, count, error);
                match self.fit(&tried, false)?.1 <= self.aim {
                    true => (enough, nodes) = (count, tried),
                    false => too_few = count,
                }
            }
        }
        // Rounding may undo the last gains.
        let [quick, thorough] = [self.fit(&nodes, false)?, self.fit(&nodes, true)?];
        Ok(if thorough.1 <= quick.1 {
            thorough.0
        } else {
            quick.0
        })
    }
}

/// The wish has its steps, as [`choose_steps`](super::choose_steps) gives them. If every number has given
/// breakpoints, the table may exceed the tolerance.
///
/// # Errors
/// Each [`Refusal`] says why.
pub fn tabulate(model: &Model, wish: &Wish) -> Outcome<Tabulated> {
    with_surface(model, wish, |surface| {
        let (step, mut lattice) = (
            wish.result_step.unwrap_or(1.0),
            Lattice::new(surface, wish)?,
        );
        let is_given = lattice.given.iter().all(|nodes| !nodes.is_empty());
        if !is_given && 0.5 * step >= surface.grain {
            return Err(Refusal::StepTooCoarse);
        }
        let (further, is_exhaustive) = further_checks(surface, &lattice)?;
        let allowed = surface.grain
            * if is_exhaustive {
                1.0
            } else {
                1.0 - UNCHECKED_MARGIN
            };
        let (mut aim, mut least) = (allowed, f64::MAX);
        for attempt in 0..MOST_ATTEMPTS {
            let checks = &lattice_checks(&lattice);
            let table = Search {
                surface,
                lattice: &lattice,
                checks,
                step,
                aim,
                tolerance: wish.tolerance,
            }
            .run()?;
            let all = || checks.iter().chain(&further);
            let (covered, codes) = worst(surface, &table, all());
            if covered <= allowed || is_given {
                let errors = Errors {
                    covered,
                    anywhere: all()
                        .map(|check| error_at(surface, &table, check))
                        .fold(0.0, f64::max),
                    worst_at: codes
                        .iter()
                        .zip(&table.axes)
                        .map(|(&code, axis)| f64::from(code) * axis.step)
                        .collect(),
                    is_exhaustive,
                    half_counts: lattice.half_counts(surface),
                };
                let ranges = surface.ranges.clone();
                return Ok(Tabulated {
                    table,
                    errors,
                    ranges,
                });
            }
            least = least.min(covered);
            aim -= ((1 + attempt) as f64 * (covered - allowed)).min(MOST_LOWERING * aim);
            lattice.add(surface, codes)?;
        }
        Err(Refusal::OutOfReach(least))
    })
}
