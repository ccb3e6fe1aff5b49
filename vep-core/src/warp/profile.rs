//! A bend as it is learned: `ψ(u) = (A(u) − A(0)) / (A(high) − A(low))` with
//! `A(u) = asinh((u − centre) / width)`. However sharp it is, it rises by 1 over its window.

use super::bend::asinh;
use super::ranks::MOST_LOG_SIZE;
use crate::optimise::Bounds;
use crate::real::{exp, ln, sqrt};

/// A bend at an end has its centre this many widths outside the data, where it is a logarithm.
const END_WIDTHS: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    LowEnd,
    HighEnd,
    Inside,
    /// All along the range, by the [`Ranks`](super::Ranks). `size` multiplies their widths.
    Ranks,
}

/// A bend before learning. Its two parameters are the log of a factor on `size`, and for a bend
/// inside, a shift of `anchor` in units of `size`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outline {
    pub place: Place,
    /// The end of the range, or the centre of a bend inside it.
    pub anchor: f64,
    /// The centre's distance from that end, or the width of a bend inside.
    pub size: f64,
    pub least_size: f64,
    pub window: [f64; 2],
}

/// A bend at particular parameters. An array of three is a value and its derivative in each.
#[derive(Clone, Copy)]
pub(crate) struct Profile {
    centre: [f64; 3],
    pub width: f64,
    origin: [f64; 3],
    rise: [f64; 3],
}

impl Outline {
    pub fn extent(&self) -> f64 {
        self.window[1] - self.window[0]
    }

    pub fn at(&self, [log_size, shift]: [f64; 2]) -> Profile {
        let size = self.size * exp(log_size);
        let (centre, width) = match self.place {
            Place::LowEnd => ([self.anchor - size, -size, 0.0], size / END_WIDTHS),
            Place::HighEnd => ([self.anchor + size, size, 0.0], size / END_WIDTHS),
            Place::Inside | Place::Ranks => {
                ([self.anchor + self.size * shift, 0.0, self.size], size)
            }
        };
        let mut profile = Profile {
            centre,
            width,
            origin: [0.0; 3],
            rise: [0.0; 3],
        };
        let [low, high] = self.window.map(|end| profile.unscaled(end));
        profile.origin = profile.unscaled(0.0);
        profile.rise = core::array::from_fn(|i| high[i] - low[i]);
        profile
    }

    /// Past a few times its window a bend is a straight line.
    pub fn bounds(&self) -> [Bounds; 2] {
        if self.place == Place::Ranks {
            return [[-MOST_LOG_SIZE, MOST_LOG_SIZE], [0.0; 2]];
        }
        let sizes = [self.least_size, 4.0 * self.extent()];
        let log_sizes = sizes.map(|size| ln(size.max(self.least_size) / self.size));
        let shifts = match self.place {
            Place::Inside => self.window.map(|end| (end - self.anchor) / self.size),
            _ => [0.0; 2],
        };
        [log_sizes, shifts]
    }
}

impl Profile {
    pub fn centre(&self) -> f64 {
        self.centre[0]
    }

    /// `A(0)`.
    pub fn origin(&self) -> f64 {
        self.origin[0]
    }

    /// `A(high) − A(low)`.
    pub fn rise(&self) -> f64 {
        self.rise[0]
    }

    /// `A(u)`. Its derivative in `u − centre` is `1 / √(width² + (u − centre)²)`, and that in the
    /// log width `−(u − centre)` times as much.
    fn unscaled(&self, u: f64) -> [f64; 3] {
        let offset = u - self.centre[0];
        let slope = 1.0 / sqrt(self.width * self.width + offset * offset);
        [
            asinh(offset / self.width),
            -slope * (offset + self.centre[1]),
            -slope * self.centre[2],
        ]
    }

    pub fn value(&self, u: f64) -> f64 {
        (asinh((u - self.centre[0]) / self.width) - self.origin[0]) / self.rise[0]
    }

    /// `ψ'(u)`.
    pub fn slope(&self, u: f64) -> f64 {
        let offset = u - self.centre[0];
        1.0 / (sqrt(self.width * self.width + offset * offset) * self.rise[0])
    }

    /// `ψ(u)`, and its derivative in each parameter.
    pub fn differentiate(&self, u: f64) -> [f64; 3] {
        let own = self.unscaled(u);
        let value = (own[0] - self.origin[0]) / self.rise[0];
        let by = |i: usize| (own[i] - self.origin[i] - value * self.rise[i]) / self.rise[0];
        [value, by(1), by(2)]
    }

    /// The derivative of `log ψ'(u)` in each parameter.
    pub fn differentiate_log_slope(&self, u: f64) -> [f64; 2] {
        let (offset, square) = (u - self.centre[0], self.width * self.width);
        let inverse = 1.0 / (square + offset * offset);
        [
            inverse * (offset * self.centre[1] - square) - self.rise[1] / self.rise[0],
            inverse * offset * self.centre[2] - self.rise[2] / self.rise[0],
        ]
    }
}
