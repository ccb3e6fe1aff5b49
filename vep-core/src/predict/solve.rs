//! The inverse: the input at which an output gives a reading.
//!
//! The interval is the set of inputs whose interval of a valid reading holds that reading.

use super::prediction::proper;
use super::{Predictor, finite};
use crate::error::{Error, Result, expect_length};
use crate::model::Output;
use crate::real::{Float, Real, abs, sqrt};

/// The cells in which a curve without a declared direction is scanned: for each member of its basis,
/// at least, and at most.
const CELLS_PER_MEMBER: usize = 2;
const FEWEST_CELLS: usize = 64;
const MOST_CELLS: usize = 512;
/// Towards an end of the interval, the first stride is this share of the way to the range's end.
const FIRST_STRIDE_SHARE: f64 = 1.0 / 64.0;
/// Bounds on the halvings of a stride that a bend made too long, and on the steps to a root.
const MOST_HALVINGS: usize = 40;
const MOST_ROOT_STEPS: usize = 64;

/// How many separate stretches of an input's training range give a reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Solutions {
    /// The curve stays clear of the reading. All three numbers are the input where it comes nearest.
    None,
    /// One, which is wide where the curve is flat or at a limit.
    One,
    /// The interval spans them all, and the value is the lowest.
    Several,
}

/// The input that gives a reading, within its training range.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Solution<T> {
    /// Where the median meets the reading, or comes nearest to it.
    pub value: T,
    /// From the least to the greatest input that could have given the reading.
    pub interval: (T, T),
    /// Check this before using the others.
    pub solutions: Solutions,
}

/// One value of the input.
#[derive(Clone, Copy)]
struct Station<T> {
    input: T,
    /// The reading less the median: standardised, and in half-widths of the interval.
    gap: T,
    offset: T,
    /// By how many half-widths the reading lies outside the interval; negative within.
    miss: T,
    /// Whether the median is at a limit, and the reading is not. Far along a rail the function is too
    /// vague to rule out any reading, though the rows there do.
    is_railed: bool,
}

impl<T: Float> Station<T> {
    fn holds(&self) -> bool {
        self.miss <= T::ZERO
    }
}

struct Question<'q, 'a, T> {
    predictor: &'q mut Predictor<'a, T>,
    inputs: &'q mut [T],
    input: usize,
    reading: T,
    level: T,
}

/// What a scan from the low end of the range has seen so far.
struct Scan<T> {
    /// The latest station, and the one that came nearest to the reading.
    previous: Station<T>,
    nearest: Station<T>,
    /// The first and the last station off the rails that hold the reading.
    holding: Option<[Station<T>; 2]>,
    /// The first and the last input at which the median meets the reading, in the first stretch.
    crossings: Option<(T, T)>,
    has_left_crossings: bool,
    has_several: bool,
}

impl<T: Float> Scan<T> {
    fn visit(&mut self, station: Station<T>) {
        if !station.holds() {
            self.has_left_crossings = self.crossings.is_some();
        } else if !station.is_railed {
            self.holding.get_or_insert([station; 2])[1] = station;
        }
        if abs(station.gap) < abs(self.nearest.gap) {
            self.nearest = station;
        }
        self.previous = station;
    }

    fn cross(&mut self, input: T) {
        self.has_several |= self.has_left_crossings;
        if !self.has_several {
            self.crossings.get_or_insert((input, input)).1 = input;
        }
    }
}

impl<T: Real> Question<'_, '_, T> {
    fn station(&mut self, input: T) -> Result<Station<T>> {
        self.inputs[self.input] = input;
        let prediction = self.predictor.predict_valid(self.inputs)?;
        let half_width = prediction.half_width(self.level);
        let (gap, units) = (prediction.offset(self.reading)?, prediction.units);
        let side = units.side(units.restore(prediction.latent.mean).0);
        Ok(Station {
            input,
            gap,
            is_railed: side != T::ZERO && side != units.side(self.reading),
            offset: finite(gap / half_width)?,
            miss: abs(prediction.residual(self.reading)?) / half_width - T::ONE,
        })
    }

    /// Where `gap` is 0 between two stations at which it differs in sign, by the Illinois method.
    fn root(&mut self, ends: [Station<T>; 2], gap: fn(&Station<T>) -> T) -> Result<Station<T>> {
        let [(mut older, mut older_gap), (mut newer, mut newer_gap)] =
            ends.map(|end| (end, gap(&end)));
        for step in 0..MOST_ROOT_STEPS {
            let (low, high) = (
                older.input.at_most(newer.input),
                older.input.at_least(newer.input),
            );
            let mut input =
                newer.input + (older.input - newer.input) * (newer_gap / (newer_gap - older_gap));
            // Across decades a chord creeps, so every third step bisects.
            if step % 3 == 2 || !(low < input && input < high) {
                input = T::of(0.5) * low + T::of(0.5) * high;
            }
            if abs(newer_gap) < sqrt(T::EPSILON) || !(low < input && input < high) {
                break;
            }
            let station = self.station(input)?;
            match (gap(&station) > T::ZERO) == (newer_gap > T::ZERO) {
                true => older_gap *= T::of(0.5),
                false => (older, older_gap) = (newer, newer_gap),
            }
            (newer, newer_gap) = (station, gap(&station));
        }
        Ok(newer)
    }

    /// Where the stretch around `start` that holds the reading ends, on the way to `end`.
    fn walk(&mut self, start: Station<T>, end: T) -> Result<T> {
        let (mut inside, mut share) = (start, T::of(FIRST_STRIDE_SHARE));
        while inside.holds() {
            let is_last = share >= T::ONE;
            let next = self.station(if is_last {
                end
            } else {
                start.input + share * (end - start.input)
            })?;
            if !next.holds() {
                return Ok(self.root([inside, next], |own| own.miss)?.input);
            } else if is_last {
                return Ok(end);
            }
            (inside, share) = (next, share + share);
        }
        Ok(start.input)
    }

    /// The input whose bent value is about `stride` beyond that of `from`.
    fn next_input(&self, from: T, stride: T) -> T {
        let bend = |input| self.predictor.frozen.bends.input(self.input, input);
        let [bent, slope, _] = bend(from);
        let mut step = stride / slope;
        for _ in 0..MOST_HALVINGS {
            if bend(from + step)[0] - bent <= stride + stride {
                break;
            }
            step *= T::of(0.5);
        }
        from + step
    }

    fn scan(&mut self, (low, high): (T, T), cells: usize) -> Result<Scan<T>> {
        let first = self.station(low)?;
        let mut scan = Scan {
            previous: first,
            nearest: first,
            holding: None,
            crossings: None,
            has_left_crossings: false,
            has_several: false,
        };
        scan.visit(first);
        let bent = |input| self.predictor.frozen.bends.input(self.input, input)[0];
        let stride = (bent(high) - bent(low)) / T::of_count(cells as u32);
        // A bend may shorten the strides, but the last one always reaches the end.
        for left in (0..3 * cells - 2).rev() {
            let from = scan.previous;
            let next = if left == 0 {
                high
            } else {
                self.next_input(from.input, stride)
            };
            let station = self.station(next.at_most(high))?;
            if (from.offset > T::ZERO) != (station.offset > T::ZERO) {
                let crossing = self.root([from, station], |own| own.offset)?;
                scan.cross(crossing.input);
                scan.visit(crossing);
            }
            scan.visit(station);
            if next >= high {
                break;
            }
        }
        Ok(scan)
    }

    fn answer(&mut self, range: (T, T), cells: usize) -> Result<Solution<T>> {
        let scan = self.scan(range, cells)?;
        let middle = |(first, last): (T, T)| T::of(0.5) * first + T::of(0.5) * last;
        let value = scan.crossings.map_or(scan.nearest.input, middle);
        if scan.crossings.is_none() && !scan.nearest.holds() {
            return Ok(Solution {
                value,
                interval: (value, value),
                solutions: Solutions::None,
            });
        }
        // A curve that cannot turn does not come back to a reading, however vague it is farther on.
        let [first, last] = match scan.holding.filter(|_| cells > 1) {
            Some(ends) => ends,
            None => [self.station(value)?; 2],
        };
        let (lower, upper) = (self.walk(first, range.0)?, self.walk(last, range.1)?);
        Ok(Solution {
            value,
            interval: (lower.at_most(value), upper.at_least(value)),
            solutions: if scan.has_several {
                Solutions::Several
            } else {
                Solutions::One
            },
        })
    }
}

impl<T: Real> Predictor<'_, T> {
    /// Solves for one `input`, given the other `inputs` and a `reading` of the target. The interval
    /// holds the true input with probability `level`, if that lies in its training range. The input's
    /// own place in `inputs` is not read, and gets the solution.
    ///
    /// It takes some tens of predictions if the input was declared rising or falling, and else some hundreds.
    ///
    /// # Errors
    /// Those of [`predict_valid`](Self::predict_valid), of [`Prediction::interval`](crate::Prediction::interval)
    /// and of [`Prediction::cdf`](crate::Prediction::cdf). [`Error::Unsupported`] unless the input is a
    /// number or a date that the output uses.
    pub fn solve(
        &mut self,
        inputs: &mut [T],
        input: usize,
        reading: T,
        level: T,
    ) -> Result<Solution<T>> {
        let (stored, count) = (self.frozen.stored, self.frozen.inputs.len());
        expect_length(inputs.len(), count)?;
        let is_number = input < count && !self.frozen.is_category(input);
        let range = Output::of_table(stored, count).used_range(input);
        let Some(range) = range.filter(|_| is_number) else {
            return Err(Error::Unsupported(
                "only a number that the model uses can be solved for",
            ));
        };
        let cells = match stored.direction(input) {
            0 => (CELLS_PER_MEMBER * stored.basis_len()).clamp(FEWEST_CELLS, MOST_CELLS),
            _ => 1,
        };
        let given = inputs[input];
        let mut question = Question {
            predictor: self,
            inputs,
            input,
            reading,
            level: proper(level)?,
        };
        let solution = question.answer(range, cells);
        inputs[input] = solution.map_or(given, |own| own.value);
        solution
    }
}
