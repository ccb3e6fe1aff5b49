//! From the standardised function to the user's unit, and back.

use super::{Latent, finite};
use crate::error::{Error, Result};
use crate::real::{Float, clamp, exp, ln};
use crate::warp::TargetBend;

/// The map that the target passes through before it is standardised.
#[derive(Clone, Copy)]
pub(super) enum Link<T> {
    Identity,
    Logarithm,
    Bend(TargetBend<T>),
}

/// The standardised target is `(link(y) − centre) / scale`.
#[derive(Clone, Copy)]
pub(super) struct Units<T> {
    pub centre: T,
    pub scale: T,
    pub link: Link<T>,
}

impl<T: Float> Units<T> {
    /// The value in the user's unit, and its derivative.
    pub fn restore(&self, standardised: T) -> (T, T) {
        let linked = self.centre + self.scale * standardised;
        let (value, slope) = match &self.link {
            Link::Identity => return (linked, self.scale),
            Link::Logarithm => {
                let value = exp(linked);
                (value, value)
            }
            Link::Bend(bend) => {
                let [value, slope, _] = invert(bend, linked);
                (value, slope)
            }
        };
        (value, slope * self.scale)
    }

    /// The second derivative of [`restore`](Self::restore) over its first.
    pub fn relative_curvature(&self, standardised: T) -> T {
        match &self.link {
            Link::Identity => T::ZERO,
            Link::Logarithm => self.scale,
            Link::Bend(bend) => {
                let [_, slope, curvature] = invert(bend, self.centre + self.scale * standardised);
                self.scale * curvature / slope
            }
        }
    }

    /// The standardised observation, and the derivative of [`restore`](Self::restore) there.
    pub fn standardise(&self, observation: T) -> Result<(T, T)> {
        if !observation.finite() {
            return Err(Error::NotFinite);
        }
        let (linked, slope) = match &self.link {
            Link::Identity => (observation, self.scale),
            Link::Logarithm if observation <= T::ZERO => {
                return Err(Error::OutOfRange("a logarithmic target must be above 0"));
            }
            Link::Logarithm => (ln(observation), self.scale * observation),
            Link::Bend(bend) => {
                let (bent, slope) = bend.apply(observation);
                (bent, self.scale / slope)
            }
        };
        let standardised = (linked - self.centre) / self.scale;
        Ok((clamp(standardised, -T::HUGE, T::HUGE), slope))
    }

    /// The median and, by the slope there, the variance in the user's unit.
    pub fn restore_latent(&self, latent: Latent<T>) -> Result<(T, T)> {
        let (median, slope) = self.restore(latent.mean);
        Ok((finite(median)?, finite(slope * slope * latent.variance)?))
    }
}

/// Kept out of line: a copy in each caller would cost firmware its flash.
#[inline(never)]
fn invert<T: Float>(bend: &TargetBend<T>, bent: T) -> [T; 3] {
    bend.invert(bent)
}
