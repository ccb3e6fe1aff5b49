//! What a calibration finds, and the numbers in which a device keeps it.

use super::Belief;
use crate::error::{Error, Result, expect_length};
use crate::model::layout::packed_len;
use crate::real::Float;

#[derive(Clone, Copy)]
pub(crate) struct Device<T> {
    pub belief: Belief<T>,
    /// The deviation of the logarithm of its scale.
    pub spread: T,
    pub tail_probability: T,
}

/// The stamp, the tail probability, the scale and the spread. The weights and the root follow.
const HEAD: usize = 4;

impl<T: Float> Device<T> {
    pub const fn len(modes: usize) -> usize {
        HEAD + modes + packed_len(modes)
    }

    /// The factor that the doubt about the scale puts on the latent variance, for an interval of so many
    /// Gaussian deviations. It is exact to the second order in the spread.
    pub fn widening(&self, deviations: T) -> T {
        T::ONE + T::of(0.25) * (deviations.squared() - T::ONE) * self.spread.squared()
    }

    /// All but the stamp. Zeros may follow the root.
    pub fn numbers(&self) -> impl Iterator<Item = T> {
        let belief = &self.belief;
        let body = belief.weights[..belief.modes].iter().chain(&belief.root);
        [self.tail_probability, belief.scale, self.spread]
            .into_iter()
            .chain(body.copied())
    }

    /// `out` has the [length](Self::len).
    pub fn write(&self, stamp: T, out: &mut [T]) {
        let numbers = [stamp].into_iter().chain(self.numbers());
        (out.iter_mut().zip(numbers)).for_each(|(out, number)| *out = number);
    }

    /// `None` for zeros, which stand for a device without readings.
    pub fn read(numbers: &[T], modes: usize, stamp: T) -> Result<Option<Self>> {
        expect_length(numbers.len(), Self::len(modes))?;
        if !numbers.iter().all(|number| number.finite()) {
            return Err(Error::NotFinite);
        }
        let (head, body) = numbers.split_first_chunk().ok_or(Error::Malformed)?;
        let &[own_stamp, tail_probability, scale, spread] = head;
        if own_stamp == T::ZERO {
            return Ok(None);
        }
        if !(own_stamp == stamp && scale > T::ZERO) {
            return Err(Error::ForeignDevice);
        }
        let mut belief = Belief::prior(modes, scale);
        let places = belief.weights[..modes].iter_mut().chain(&mut belief.root);
        places.zip(body).for_each(|(out, &number)| *out = number);
        Ok(Some(Self {
            belief,
            spread,
            tail_probability,
        }))
    }
}
