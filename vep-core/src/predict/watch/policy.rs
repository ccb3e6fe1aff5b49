//! What the user chooses about a filter's or an updater's answer to bad data.

use crate::error::{Error, Result};
use crate::real::{Float, sqrt};

/// When readings that keep disagreeing with the model are believed. A value that the plant could not
/// have, or that of a stuck sensor, never is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Follow {
    /// A filter follows an error that grows as a load's does from its third reading on, and a jump
    /// after about 25. An updater follows after about 20.
    #[default]
    Auto,
    /// After about so many readings, whatever their shape.
    After(u32),
    /// The model is held, and a filter learns no offset.
    Never,
}

/// How a [`Filter`](crate::Filter) or an [`Updater`](crate::Updater) answers bad data.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// When a lasting disagreement is followed.
    pub follow: Follow,
    /// The share of healthy steps that may be called [drifting](crate::Status::Drifting) or
    /// [stuck](crate::Status::Stuck). A higher one finds a smaller drift. It is 0.001 by default.
    pub false_alarms: f32,
    /// The least and the greatest factor that a filter may learn on the effect of the inputs. Both
    /// are 1 by default.
    pub gain: (f32, f32),
    /// Whether an input that is no number or no known category is treated as a wild one, and so is
    /// held or passed over. By default the call fails.
    pub accepts_bad_inputs: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            follow: Follow::Auto,
            false_alarms: 1e-3,
            gain: (1.0, 1.0),
            accepts_bad_inputs: false,
        }
    }
}

impl Policy {
    /// # Errors
    /// [`Error::OutOfRange`], which names the field.
    pub fn check(&self) -> Result<()> {
        let (low, high) = self.gain;
        let complaint = if self.follow == Follow::After(0) {
            "a disagreement can be followed after 1 reading at the soonest"
        } else if !(1e-9..=0.1).contains(&self.false_alarms) {
            "the rate of false alarms must lie between 1e-9 and 0.1"
        } else if !(low > 0.0 && low <= 1.0 && (1.0..=100.0).contains(&high)) {
            "the least gain must lie above 0 and at most at 1, and the greatest between 1 and 100"
        } else if self.adapts_gain() && self.follow == Follow::Never {
            "a model that is never to follow the readings can learn no gain from them"
        } else {
            return Ok(());
        };
        Err(Error::OutOfRange(complaint))
    }

    pub(crate) fn adapts_gain(&self) -> bool {
        self.gain.0 < self.gain.1
    }

    /// The square of the deviations that an error exceeds at the rate of false alarms. A real model's
    /// errors have heavy tails, so they are taken for Student's t with 4 degrees of freedom.
    pub(crate) fn alarm_square<T: Float>(&self) -> T {
        sqrt(T::of(1.5) / T::of(self.false_alarms.into()))
    }
}
