//! A table that is solved for one input, as [`Predictor::solve`](crate::Predictor::solve) solves the model.

use super::order::{Extent, corners, ordered};
use super::refine::{Bound, FIRST_FRESH_PROBE, Refiner};
use super::source::{Source, WIDTH_WEIGHT, rounded};
use super::table::{Axis, Sample, blend};
use crate::arena::Arena;
use crate::distil::teacher::{Memory, Teacher};
use crate::distil::{Obstacle, TOLERANCE};
use crate::error::{Error, Result};
use crate::model::Model;
use alloc::vec::Vec;

const FRESH_PROBES: usize = 4096;
/// A curve turns if putting it in order moves a median out of its own 95% interval.
const MOST_ORDERING_MOVE: f64 = 1.0;
/// The most nodes that are added for the sake of [`corners`].
const MOST_CORNERS: usize = 32;
/// A device's arithmetic may move a reading by this share of a half-width, and by so many roundings.
const DEVICE_SHARE: f64 = 0.02;
const DEVICE_ROUNDINGS: f64 = 4.0;

/// Why an output has no inverse as a table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    /// The curve turns near this value of the input, so some readings have several solutions.
    Turns(f64),
    /// More than [`MOST_NUMERIC_AXES`](super::MOST_NUMERIC_AXES) numbers matter.
    TooManyInputs,
    /// `f32` cannot resolve a column, or the table would hold more than [`MOST_NUMBERS`](super::MOST_NUMBERS).
    Unfaithful(Obstacle),
}

/// A line of readings for each combination of the other inputs' nodes.
pub struct Inverse {
    /// The input that is solved for. In a row, the reading takes its place.
    pub input: usize,
    /// That input's values along a line. They fall if the reading falls with it.
    pub nodes: Vec<f32>,
    /// The other inputs that matter. From line to line, the last changes first.
    pub axes: Vec<Axis>,
    /// Line after line: the median, the lower end and the upper end, each of which rises along its line.
    pub readings: Vec<[f32; 3]>,
    /// A reading at one of these or beyond tells only that the curve is as far out.
    pub limits: [f32; 2],

    /// The worst distance from a reading to the model's median at its solution, in half-widths of the
    /// 95% interval of a valid reading.
    pub distance: f64,
}

fn extent(refiner: &Refiner) -> Extent {
    let solved = &refiner.table.axes[refiner.table.axes.len() - 1];
    match refiner.source.teacher.frozen.stored.direction(solved.input) {
        0 => Extent::AllPlaces,
        _ => Extent::OneStretch,
    }
}

/// The lines of a table, each from the end where its readings are to be lowest.
fn lines(refiner: &Refiner, rises: bool) -> Vec<Vec<Sample>> {
    let table = &refiner.table;
    let len = table.axes[table.axes.len() - 1].nodes.len();
    let turned = |line: &[Sample]| match rises {
        true => line.to_vec(),
        false => line.iter().rev().copied().collect(),
    };
    table.samples.chunks_exact(len).map(turned).collect()
}

/// The row at a node of one of the [`lines`].
fn row_at(refiner: &Refiner, rises: bool, line: usize, node: usize) -> Vec<f64> {
    let table = &refiner.table;
    let len = table.axes[table.axes.len() - 1].nodes.len();
    table.row_of(line * len + if rises { node } else { len - 1 - node })
}

/// What putting a table in order does to its medians, in yardsticks.
#[derive(Default)]
struct Moves {
    squares: f64,
    worst: f64,
    /// The line and the node of the worst.
    place: (usize, usize),
}

fn moves(refiner: &Refiner, rises: bool) -> Moves {
    let mut moves = Moves::default();
    for (index, line) in lines(refiner, rises).iter().enumerate() {
        for (node, (in_order, &own)) in ordered(line, extent(refiner)).iter().zip(line).enumerate()
        {
            let distance = refiner.source.distance(in_order.median, own);
            moves.squares += distance * distance;
            if distance > moves.worst {
                (moves.worst, moves.place) = (distance, (index, node));
            }
        }
    }
    moves
}

/// The row at the peak before a node that is out of order, or else at the trough after it.
fn turn(refiner: &Refiner, rises: bool, (index, node): (usize, usize)) -> Vec<f64> {
    let line = &lines(refiner, rises)[index];
    let by_median = |a: &usize, b: &usize| line[*a].median.total_cmp(&line[*b].median);
    let peak = (0..=node).max_by(by_median).filter(|&peak| peak > 0);
    let trough = (node..line.len()).min_by(by_median);
    row_at(refiner, rises, index, peak.or(trough).unwrap_or(node))
}

fn add_corners(refiner: &mut Refiner, rises: bool, input: usize) -> Result<()> {
    for _ in 0..MOST_CORNERS {
        let (lines, extent) = (lines(refiner, rises), extent(refiner));
        let all = (lines.iter().enumerate()).flat_map(|(index, line)| {
            corners(line, extent)
                .into_iter()
                .map(move |own| (index, own))
        });
        let worst = all
            .filter(|(_, own)| refiner.source.limited(own.reading) == own.reading)
            .max_by(|(_, a), (_, b)| a.excess.total_cmp(&b.excess))
            .filter(|(_, own)| WIDTH_WEIGHT * own.excess > refiner.sought());
        let Some((line, corner)) = worst else { break };
        let [mut row, next] = [0, 1].map(|step| row_at(refiner, rises, line, corner.cell + step));
        row[input] += corner.share * (next[input] - row[input]);
        if refiner.split(row.len() - 1, &row)?.is_some() {
            break;
        }
    }
    Ok(())
}

impl Inverse {
    /// The interval is that of a valid reading at `level`, with a typical row's uncertainty.
    ///
    /// # Errors
    /// Those of [`Predictor::solve`](crate::Predictor::solve).
    pub fn new(
        model: &Model,
        output: usize,
        input: usize,
        level: f64,
    ) -> Result<core::result::Result<Self, Refusal>> {
        let mut memory = alloc::vec![0.0; Arena::measure(|arena| Memory::new(arena, model))];
        let memory = Memory::new(&mut Arena::new(&mut memory), model);
        let teacher = Teacher::new(model, output, memory)?;
        let is_number = input < model.input_count() && !teacher.frozen.is_category(input);
        if !is_number || !teacher.output.uses_input(input) {
            return Err(Error::Unsupported(
                "only a number that the model uses can be solved for",
            ));
        }
        let direction = teacher.frozen.stored.direction(input);
        let mut source = Source::new(teacher, level)?;
        if let Some(obstacle) = source.unresolved()? {
            return Ok(Err(Refusal::Unfaithful(obstacle)));
        }
        let mut refiner = Refiner::new(source, input)?;
        let shortfall = refiner.refine()?.filter(|&(_, error)| error > TOLERANCE);
        let rises = match direction {
            0 => moves(&refiner, true).squares <= moves(&refiner, false).squares,
            _ => direction > 0,
        };
        let moves = moves(&refiner, rises);
        if direction == 0 && moves.worst > MOST_ORDERING_MOVE {
            return Ok(Err(Refusal::Turns(
                turn(&refiner, rises, moves.place)[input],
            )));
        }
        match shortfall {
            Some((Bound::NumericAxes, _)) => return Ok(Err(Refusal::TooManyInputs)),
            Some((Bound::Numbers, _)) => return Ok(Err(Refusal::Unfaithful(Obstacle::Detail))),
            None => add_corners(&mut refiner, rises, input)?,
        }
        let mut inverse = Self::in_order(&refiner, rises, input);
        inverse.distance = inverse.measure(&mut refiner.source)?;
        Ok(match inverse.distance <= TOLERANCE + moves.worst {
            true => Ok(inverse),
            false => Err(Refusal::Unfaithful(Obstacle::Detail)),
        })
    }

    fn in_order(refiner: &Refiner, rises: bool, input: usize) -> Self {
        let (table, limits) = (
            &refiner.table,
            refiner.source.teacher.output.single_limits(),
        );
        let (others, solved) = table.axes.split_at(table.axes.len() - 1);
        let mut nodes = solved[0].nodes.clone();
        if !rises {
            nodes.reverse();
        }
        let samples = lines(refiner, rises)
            .into_iter()
            .flat_map(|line| ordered(&line, extent(refiner)));
        Self {
            input,
            nodes,
            axes: others
                .iter()
                .filter(|own| !own.is_idle())
                .cloned()
                .collect(),
            readings: samples
                .map(|own| [own.median, own.lower, own.upper].map(|head| head as f32))
                .collect(),
            limits,
            distance: 0.0,
        }
    }

    /// Solves for the model's own medians, at probes that the table was not fitted to.
    fn measure(&self, source: &mut Source) -> Result<f64> {
        let mut worst = 0.0;
        for index in FIRST_FRESH_PROBE..FIRST_FRESH_PROBE + FRESH_PROBES {
            let mut row = source.probe(index);
            let median = source.teacher.predictor.median(&row)?;
            row[self.input] = source.limited(median);
            let single: Vec<_> = row.iter().map(|&value| rounded(value)).collect();
            row[self.input] = rounded(self.solve(&single)[0]);
            let exact = source.ask(&row)?;
            worst = source.distance(median, exact).max(worst);
        }
        Ok(worst)
    }

    /// Whether the reading rises with the input.
    pub fn rises(&self) -> bool {
        self.nodes[0] < self.nodes[1]
    }

    fn at(&self, row: &[f64], node: usize) -> Sample {
        blend(&self.axes, row, &|line| {
            let [median, lower, upper] =
                self.readings[line * self.nodes.len() + node].map(f64::from);
            Sample {
                median,
                lower,
                upper,
                yardstick: 0.5 * (upper - lower),
            }
        })
    }

    /// Where one of a line's three curves reaches the row's reading, and the line's sample near there.
    fn crossing(&self, row: &[f64], reading: f64, head: fn(&Sample) -> f64) -> (f64, Sample) {
        let (mut low, mut high) = (0, self.nodes.len() - 1);
        while high - low > 1 {
            let middle = (low + high) / 2;
            match head(&self.at(row, middle)) < reading {
                true => low = middle,
                false => high = middle,
            }
        }
        let [below, above] = [low, high].map(|node| self.at(row, node));
        let share = match reading {
            _ if reading <= head(&below) => 0.0,
            _ if reading >= head(&above) => 1.0,
            _ => (reading - head(&below)) / (head(&above) - head(&below)),
        };
        let [from, to] = [low, high].map(|node| f64::from(self.nodes[node]));
        (from + share * (to - from), below.towards(above, share))
    }

    /// The value and the ends of the interval that a device gives, but for its rounding.
    pub fn solve(&self, row: &[f64]) -> [f64; 3] {
        let [low, high] = self.limits.map(f64::from);
        let reading = row[self.input].max(low).min(high);
        let find = |reading, head| self.crossing(row, reading, head).0;
        let first = find(if reading > low { reading } else { f64::MIN }, |own| {
            own.upper
        });
        let last = find(if reading < high { reading } else { f64::MAX }, |own| {
            own.lower
        });
        [
            find(reading, |own| own.median),
            first.min(last),
            first.max(last),
        ]
    }

    /// How far a device's rounding may move each result of [`solve`](Self::solve).
    pub fn tolerances(&self, row: &[f64]) -> [f64; 3] {
        let (reading, rounding) = (row[self.input], DEVICE_ROUNDINGS * f64::from(f32::EPSILON));
        let (_, there) = self.crossing(row, reading, |own| own.median);
        let nudge = DEVICE_SHARE * there.yardstick + rounding * reading.abs();
        let [before, after] = [-nudge, nudge].map(|change| {
            let mut row = row.to_vec();
            row[self.input] += change;
            self.solve(&row)
        });
        let largest = self.nodes[0]
            .abs()
            .max(self.nodes[self.nodes.len() - 1].abs());
        core::array::from_fn(|part| {
            (after[part] - before[part]).abs() + rounding * f64::from(largest)
        })
    }
}
