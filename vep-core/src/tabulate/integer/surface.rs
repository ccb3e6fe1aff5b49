//! The function that a table stands for: the median, or its inverse in one input.

use super::coverage::Coverage;
use super::wish::{Outcome, Refusal, Wish};
use crate::arena::Arena;
use crate::distil::teacher::{Memory, Teacher};
use crate::error::Result;
use crate::model::Model;
use crate::real::clamp;
use crate::statistics::range;
use crate::tabulate::MOST_NUMERIC_AXES;
use alloc::vec::Vec;

/// The probes that tell the range of the medians.
const SURVEY_PROBES: usize = 2048;
/// So many lines of so many cells along the input that is solved for are searched for a turn.
const TURN_LINES: usize = 64;
const TURN_CELLS: usize = 512;
/// A solution is found to this share of the tolerance, in at most so many steps.
const ROOT_SHARE: f64 = 1e-3;
const MOST_ROOT_STEPS: usize = 100;
/// Beyond its range, an inverse goes on with its slope over this share of the range.
const END_SHARE: f64 = 1e-3;
/// Without a tolerance, errors below this share of the result's span are not looked at.
const FINEST_SHARE: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Point {
    /// In a map it may lie beyond the bounds, as the function would without them.
    pub value: f64,
    /// Whether training rows lay near.
    pub is_covered: bool,
}

pub(super) struct Surface<'a> {
    teacher: Teacher<'a>,
    coverage: Coverage,
    /// The input that is solved for, and 1 or −1 as the median rises or falls with it.
    solved: Option<(usize, f64)>,
    /// The arguments that matter, and the range of every argument.
    pub used: Vec<usize>,
    pub ranges: Vec<(f64, f64)>,
    /// No result lies beyond the bounds. `extent` is the range of the results.
    pub bounds: (f64, f64),
    pub extent: (f64, f64),
    /// The tolerance, or else the smallest error of interest.
    pub grain: f64,
}

/// Lends the surface that a wish asks for.
pub(super) fn with_surface<R>(
    model: &Model,
    wish: &Wish,
    action: impl FnOnce(&mut Surface) -> Outcome<R>,
) -> Outcome<R> {
    let mut memory = alloc::vec![0.0; Arena::measure(|arena| Memory::new(arena, model))];
    let memory = Memory::new(&mut Arena::new(&mut memory), model);
    action(&mut Surface::new(
        Teacher::new(model, wish.output, memory)?,
        wish,
    )?)
}

impl<'a> Surface<'a> {
    fn new(mut teacher: Teacher<'a>, wish: &Wish) -> Outcome<Self> {
        let (output, inputs) = (teacher.output, 0..teacher.row.len());
        let ranges: Vec<_> = inputs
            .clone()
            .map(|input| output.input_range(input))
            .collect();
        let used: Vec<_> = inputs.filter(|&input| output.uses_input(input)).collect();
        let numbers: Vec<_> = used
            .iter()
            .copied()
            .filter(|&own| !teacher.frozen.is_category(own))
            .collect();
        if numbers.len() > MOST_NUMERIC_AXES {
            return Err(Refusal::TooManyInputs);
        }
        let mut surface = Self {
            coverage: Coverage::new(&mut teacher, &numbers)?,
            teacher,
            solved: None,
            used,
            ranges,
            bounds: output.limits(),
            extent: (0.0, 0.0),
            grain: 0.0,
        };
        let rows = surface.survey(&numbers)?;
        let (low, high) = wish
            .solved
            .map_or(surface.extent, |input| surface.ranges[input]);
        surface.grain = wish.tolerance.unwrap_or(FINEST_SHARE * (high - low));
        if let Some(input) = wish.solved {
            surface.turn_to_inverse(input, &rows)?;
        }
        Ok(surface)
    }

    /// Finds the extent of the medians. Returns covered rows, the corners of the ranges among them.
    fn survey(&mut self, numbers: &[usize]) -> Result<Vec<Vec<f64>>> {
        let (mut rows, mut medians) = (Vec::new(), Vec::new());
        for probe in 0..SURVEY_PROBES {
            self.teacher.go_to(probe);
            let mut row = self.teacher.row.to_vec();
            for (bit, &input) in numbers
                .iter()
                .enumerate()
                .filter(|_| probe >= SURVEY_PROBES * 7 / 8)
            {
                row[input] = <[f64; 2]>::from(self.ranges[input])[probe >> bit & 1];
            }
            if self.coverage.holds(&row) {
                medians.push(self.limited(&row)?);
                rows.push(row);
            }
        }
        self.extent = range(medians.into_iter());
        Ok(rows)
    }

    fn limited(&mut self, row: &[f64]) -> Result<f64> {
        let (low, high) = self.teacher.output.limits();
        Ok(clamp(self.teacher.predictor.median(row)?, low, high))
    }

    /// The inputs and the medians where a line through a row is covered.
    fn line(&mut self, row: &[f64], input: usize) -> Result<Vec<[f64; 2]>> {
        let ((low, high), mut row, mut line) = (self.ranges[input], row.to_vec(), Vec::new());
        for station in 0..=TURN_CELLS {
            row[input] = low + (high - low) * station as f64 / TURN_CELLS as f64;
            if self.coverage.holds(&row) {
                line.push([row[input], self.limited(&row)?]);
            }
        }
        Ok(line)
    }

    fn turn_to_inverse(&mut self, input: usize, rows: &[Vec<f64>]) -> Outcome<()> {
        let through = rows
            .iter()
            .take(if self.used.len() > 1 { TURN_LINES } else { 1 });
        let lines: Vec<_> = through
            .map(|row| self.line(row, input))
            .collect::<Result<_>>()?;
        let rise: f64 = lines
            .iter()
            .filter_map(|line| Some(line.last()?[1] - line.first()?[1]))
            .sum();
        if !self.used.contains(&input) || self.extent.0 >= self.extent.1 {
            return Err(Refusal::Flat);
        }
        let sign = match self.teacher.frozen.stored.direction(input) {
            0 => 1f64.copysign(rise),
            declared => declared.into(),
        };
        if self.teacher.frozen.stored.direction(input) == 0
            && let Some(place) = lines.iter().find_map(|line| turn(line, sign, self.grain))
        {
            return Err(Refusal::Turns(place));
        }
        self.solved = Some((input, sign));
        self.bounds = core::mem::replace(&mut self.ranges[input], self.extent);
        self.extent = self.bounds;
        Ok(())
    }

    pub fn categories(&self, argument: usize) -> usize {
        self.teacher.frozen.inputs[argument][1] as usize
    }

    /// 1 if the result was declared to rise with an argument, −1 to fall, and else 0.
    pub fn direction(&self, argument: usize) -> i32 {
        let declared = |input| self.teacher.frozen.stored.direction(input);
        match self.solved {
            Some((input, _)) if input != argument => -declared(input) * declared(argument),
            _ => declared(argument),
        }
    }

    /// Whether it has more than one number. A bound may then run across its cells, where no breakpoint can follow.
    pub fn is_map(&self) -> bool {
        self.used
            .iter()
            .filter(|&&own| self.categories(own) == 0)
            .count()
            > 1
    }

    /// The range of a table's values.
    pub fn reach(&self) -> (f64, f64) {
        let beyond = f64::from(self.is_map()) * (self.extent.1 - self.extent.0);
        (self.bounds.0 - beyond, self.bounds.1 + beyond)
    }

    pub fn bounded(&self, value: f64) -> f64 {
        clamp(value, self.bounds.0, self.bounds.1)
    }

    /// The row has every argument. That of a reading is overwritten.
    pub fn at(&mut self, row: &mut [f64]) -> Result<Point> {
        let value = match self.solved {
            None => self.teacher.predictor.median(row)?,
            Some((input, sign)) => {
                let solution = self.solve(row, input, sign)?;
                row[input] = self.bounded(solution);
                solution
            }
        };
        let (low, high) = self.reach();
        Ok(Point {
            value: clamp(value, low, high),
            is_covered: self.coverage.holds(row),
        })
    }

    /// Where the median meets the row's reading. Beyond the input's range the solution goes on straight.
    fn solve(&mut self, row: &mut [f64], input: usize, sign: f64) -> Result<f64> {
        let ((low, high), (least, most)) = (self.bounds, self.teacher.output.limits());
        let (reading, precision) = (clamp(row[input], least, most), ROOT_SHARE * self.grain);
        let mut station = |place: f64| {
            row[input] = place;
            (self.teacher.predictor.median(row)).map(|median| [place, sign * (median - reading)])
        };
        let mut ends = [station(low)?, station(high)?];
        for ([end, gap], inward) in ends.into_iter().zip([1.0, -1.0]) {
            if inward * gap >= 0.0 {
                let [near, near_gap] = station(end + inward * END_SHARE * (high - low))?;
                return Ok(end - gap / ((near_gap - gap) / (near - end)).max(f64::MIN_POSITIVE));
            }
        }
        let chord = |[[from, below], [to, above]]: [[f64; 2]; 2]| {
            from + (to - from) * below / (below - above)
        };
        let mut moved = None;
        for step in 0..MOST_ROOT_STEPS {
            let [[from, _], [to, _]] = ends;
            if to - from <= 2.0 * precision {
                break;
            }
            // The Illinois method. Across decades a chord creeps, so every third step bisects.
            let place = if step % 3 == 2 {
                from.midpoint(to)
            } else {
                chord(ends)
            };
            let found = station(clamp(place, from + precision, to - precision))?;
            let side = usize::from(found[1] > 0.0);
            ends[side] = found;
            if moved.replace(side) == Some(side) {
                ends[1 - side][1] *= 0.5;
            }
        }
        Ok(chord(ends))
    }
}

/// Where a line's medians go against the `sign` for longer than a table could be off by `tolerance` each way.
fn turn(line: &[[f64; 2]], sign: f64, tolerance: f64) -> Option<f64> {
    let (mut peak, mut behind) = (*line.first()?, 0);
    for &[place, median] in line {
        while line[behind][0] < place - tolerance {
            peak = if sign * line[behind][1] > sign * peak[1] {
                line[behind]
            } else {
                peak
            };
            behind += 1;
        }
        if behind > 0 && sign * median < sign * peak[1] {
            // A line that sets out the wrong way turns at its lowest.
            let lowest = line
                .iter()
                .min_by(|a, b| (sign * a[1]).total_cmp(&(sign * b[1])))?;
            return Some(if peak[0] > line[0][0] {
                peak[0]
            } else {
                lowest[0]
            });
        }
    }
    None
}
