//! From the standardised function to the user's unit, and back.

use super::{Latent, finite};
use crate::error::{Error, Result};
use crate::real::{Float, clamp, exp, ln};
use crate::warp::TargetBend;

/// The map that the target passes through before it is standardised.
#[derive(Clone, Copy)]
pub(crate) enum Link<T> {
    Identity,
    Logarithm,
    Bend(TargetBend<T>),
}

impl<T: Float> Link<T> {
    /// The target for a linked value, and its first two derivatives. It is kept out of line, so that
    /// a plain target does not pay for it.
    #[inline(never)]
    fn invert(&self, linked: T) -> [T; 3] {
        match self {
            Self::Identity => [linked, T::ONE, T::ZERO],
            Self::Logarithm => [exp(linked); 3],
            Self::Bend(bend) => bend.invert(linked),
        }
    }
}

/// The standardised target is `(link(y) − centre) / scale`.
#[derive(Clone, Copy)]
pub(crate) struct Units<T> {
    pub centre: T,
    pub scale: T,
    pub link: Link<T>,
}

impl<T: Float> Units<T> {
    /// The value in the user's unit, and its derivative.
    #[inline(always)]
    pub fn restore(&self, standardised: T) -> (T, T) {
        let linked = self.centre + self.scale * standardised;
        if let Link::Identity = self.link {
            return (linked, self.scale);
        }
        let [value, slope, _] = self.link.invert(linked);
        (value, slope * self.scale)
    }

    /// The second derivative of [`restore`](Self::restore) over its first.
    pub fn relative_curvature(&self, standardised: T) -> T {
        match &self.link {
            Link::Identity => T::ZERO,
            Link::Logarithm => self.scale,
            Link::Bend(_) => {
                let [_, slope, curvature] =
                    self.link.invert(self.centre + self.scale * standardised);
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
    pub(super) fn restore_latent(&self, latent: Latent<T>) -> Result<(T, T)> {
        let (median, slope) = self.restore(latent.mean);
        Ok((finite(median)?, finite(slope * slope * latent.variance)?))
    }
}
