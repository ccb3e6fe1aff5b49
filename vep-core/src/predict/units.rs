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
    /// The least and the greatest result.
    pub limits: [T; 2],
}

impl<T: Float> Units<T> {
    #[inline(always)]
    pub fn limited(&self, value: T) -> T {
        clamp(value, self.limits[0], self.limits[1])
    }

    /// 1 at the high limit or beyond, −1 at the low one, and else 0.
    #[inline(always)]
    pub fn side(&self, value: T) -> T {
        if value >= self.limits[1] {
            T::ONE
        } else if value <= self.limits[0] {
            -T::ONE
        } else {
            T::ZERO
        }
    }

    /// The value in the user's unit within the limits, and the derivative that it would have without them.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn restore(&self, standardised: T) -> (T, T) {
        let (mut value, mut slope) = (self.centre + self.scale * standardised, self.scale);
        if !matches!(self.link, Link::Identity) {
            let [unlinked, own_slope, _] = self.link.invert(value);
            (value, slope) = (unlinked, own_slope * slope);
        }
        (self.limited(value), slope)
    }

    /// The derivative of the restored value, which is 0 at a limit.
    pub fn limited_slope(&self, standardised: T) -> T {
        let (value, slope) = self.restore(standardised);
        if self.side(value) == T::ZERO {
            slope
        } else {
            T::ZERO
        }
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

    /// The standardised observation, and the derivative of [`restore`](Self::restore) there. One beyond
    /// a limit counts as at that limit.
    pub fn standardise(&self, observation: T) -> Result<(T, T)> {
        if !observation.finite() {
            return Err(Error::NotFinite);
        }
        let observation = self.limited(observation);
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
