//! Where a value lies against the range that training saw.

use super::Status;
use crate::classes::regions::share_of;
use crate::error::{Result, expect_length};
use crate::predict::Frozen;
use crate::real::{Float, abs};

/// No true value is so many widths of its range beyond that range.
const WILD_WIDTHS: f64 = 10.0;

#[derive(Clone, Copy)]
pub(crate) struct Range<T> {
    pub low: T,
    pub high: T,
}

impl<T: Float> Range<T> {
    pub fn width(self) -> T {
        self.high - self.low
    }

    /// How far a value is outside; 0 or less within.
    pub fn excess(self, value: T) -> T {
        (self.low - value).at_least(value - self.high)
    }

    /// The range widened to hold a value.
    pub fn with(self, value: T) -> Self {
        Self {
            low: self.low.at_most(value),
            high: self.high.at_least(value),
        }
    }

    /// How far outside a true value can be. One that hardly moved in training, as a room's temperature
    /// during a test, may still move by its own size.
    pub fn reach(self) -> T {
        (T::of(WILD_WIDTHS) * self.width()).at_least(abs(self.low).at_most(abs(self.high)))
    }

    pub fn is_wild(self, value: T) -> bool {
        self.excess(value) > self.reach()
    }
}

/// The worst that holds for any input of a row.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Place {
    Inside,
    Outside,
    Wild,
    /// No number, or no known category.
    Invalid,
}

impl Place {
    /// That of a prediction, which is made however far out the inputs are.
    pub fn status(self) -> Status {
        match self {
            Self::Inside => Status::Ok,
            Self::Outside | Self::Wild => Status::Outside,
            Self::Invalid => Status::BadInput,
        }
    }
}

pub(crate) fn place_row<T: Float>(frozen: &Frozen<T>, row: &[T]) -> Result<Place> {
    expect_length(row.len(), frozen.inputs.len())?;
    if frozen.check(row).is_err() {
        return Ok(Place::Invalid);
    }
    let mut worst = Place::Inside;
    for (input, (&value, range)) in row.iter().zip(frozen.stored.used_ranges()).enumerate() {
        let Some((low, high)) = range.filter(|_| !frozen.is_category(input)) else {
            continue;
        };
        let range = Range { low, high };
        if range.is_wild(value) {
            return Ok(Place::Wild);
        } else if range.excess(value) > T::ZERO {
            worst = Place::Outside;
        }
    }
    Ok(match worst {
        Place::Inside if is_strange(frozen, row) => Place::Outside,
        worst => worst,
    })
}

/// Whether a classifier has regions, and none holds the row.
#[inline(never)]
fn is_strange<T: Float>(frozen: &Frozen<T>, row: &[T]) -> bool {
    frozen.stored.regions(row.len()).is_some_and(|regions| {
        let share = |&axis: &u32| {
            let range = frozen.stored.used_ranges().nth(axis as usize).flatten();
            range.map_or(T::ZERO, |range| share_of(row[axis as usize], range))
        };
        !regions.hold(regions.axes.iter().map(share))
    })
}
