//! Joint draws at many points.

use super::units::Link;
use super::{Frozen, Latent, Scratch, finite};
use crate::arena::Arena;
use crate::dense::panels::PANEL;
use crate::dense::vectorised;
use crate::error::{Error, Result, expect_length};
use crate::form::{Form, with_form};
use crate::kernel::Inducing;
use crate::limits::MAX_DRAW_POINTS;
use crate::model::{Model, Stored};
use crate::monotone::order_points;
use crate::random::Random;
use crate::real::{Float, Real, abs, clamp, exp, sqrt};
use crate::task::Task;

struct Memory<'a, T> {
    scratch: Scratch<'a, T>,
    inputs: &'a mut [T],
    means: &'a mut [T],
    variances: &'a mut [T],
    /// The embedded points, coordinate by coordinate.
    points: &'a mut [T],
    /// What the form keeps of each point.
    records: &'a mut [T],
    /// Rows whose outer products add up to the covariance.
    factor: &'a mut [T],
    draw: &'a mut [T],
    /// Only for a monotone output, to put a draw in order.
    spare: &'a mut [T],
}

impl<'a, T: Float> Memory<'a, T> {
    fn new(arena: &mut Arena<'a, T>, stored: &Stored, inputs: usize, points: usize) -> Self {
        let header = stored.header;
        let record = with_form!(stored.form, |form| form.record_len(header)).unwrap_or(0);
        let padded = points.next_multiple_of(PANEL);
        Self {
            scratch: Scratch::new(arena, stored, inputs),
            inputs: arena.take(points * inputs),
            means: arena.take(points),
            variances: arena.take(points),
            points: arena.take(padded * header.coordinates as usize),
            records: arena.take(points * record),
            factor: arena.take(points * padded),
            draw: arena.take(points),
            spare: arena.take(if stored.directions().len() == inputs {
                points
            } else {
                0
            }),
        }
    }
}

/// Seeded joint draws of one output at a fixed set of points, in memory lent by the caller.
pub struct Sampler<'a, T> {
    frozen: Frozen<'a, T>,
    memory: Memory<'a, T>,
    rank: usize,
    random: Random,
}

impl<'a> Model<'a> {
    /// The memory that a [`Sampler`] needs, in elements of either precision.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::NeedsFilter`] for a lagged model, [`Error::Unsupported`] for a
    /// compact form, or [`Error::OverLimit`].
    pub fn sampler_len(&self, output: usize, points: usize) -> Result<usize> {
        if points > MAX_DRAW_POINTS {
            return Err(Error::OverLimit {
                what: "points in one draw",
                limit: MAX_DRAW_POINTS,
            });
        }
        self.expect_static()?;
        let stored = self.stored(output)?;
        with_form!(stored.form, |form| form.record_len(stored.header))?;
        Ok(Arena::<f32>::measure(|arena| {
            Memory::new(arena, &stored, self.input_count(), points)
        }))
    }

    /// Prepares draws at the rows in `inputs`, at a cost of up to the cube of their number.
    /// Different outputs draw independently from the same seed.
    ///
    /// # Errors
    /// Those of [`predictor`](Self::predictor), of [`sampler_len`](Self::sampler_len) and of
    /// [`Predictor::median`](crate::Predictor::median).
    pub fn sampler<T: Real>(
        &self,
        output: usize,
        inputs: &[T],
        seed: u64,
        memory: &'a mut [T],
    ) -> Result<Sampler<'a, T>> {
        self.expect_static()?;
        let points = (inputs.len() / self.input_count()).max(1);
        expect_length(inputs.len(), points * self.input_count())?;
        self.sampler_len(output, points)?;
        let (frozen, mut arena) = (Frozen::new(self, output)?, Arena::new(memory));
        let memory = Memory::new(&mut arena, &frozen.stored, self.input_count(), points);
        arena.finish()?;
        memory.inputs.copy_from_slice(inputs);
        let mut sampler = Sampler {
            frozen,
            memory,
            rank: 0,
            random: Random::new(seed, output as u64),
        };
        let largest_prior = sampler.visit_points()?;
        sampler.factorise(T::of(16.0) * T::EPSILON * largest_prior);
        Ok(sampler)
    }
}

impl<T: Real> Sampler<'_, T> {
    fn stride(&self) -> usize {
        self.memory.means.len().next_multiple_of(PANEL)
    }

    /// Fills in the marginals, and returns the largest prior variance.
    fn visit_points(&mut self) -> Result<T> {
        let (stride, memory) = (self.stride(), &mut self.memory);
        let mut largest = T::ZERO;
        memory.points.fill(T::ZERO);
        let (form, source) = (self.frozen.stored.form, self.frozen.source());
        let width = memory.records.len() / memory.means.len();
        let records = memory.records.chunks_exact_mut(width);
        for (index, (inputs, record)) in memory
            .inputs
            .chunks_exact(self.frozen.inputs.len())
            .zip(records)
            .enumerate()
        {
            let latent = self.frozen.latent(inputs, &mut memory.scratch)?;
            (memory.means[index], memory.variances[index]) = (latent.mean, latent.variance);
            memory
                .scratch
                .point
                .iter()
                .enumerate()
                .for_each(|(c, &value)| memory.points[c * stride + index] = value);
            let prior = with_form!(form, |form| form.record(source, &memory.scratch, record));
            largest = largest.at_least(prior).at_least(latent.variance);
        }
        Ok(largest)
    }

    /// Cholesky with pivoting, which stops once no variance is left above `rounding`. Points close
    /// together make the covariance singular, and stopping early spares it any jitter.
    fn factorise(&mut self, rounding: T) {
        let (stride, memory) = (self.stride(), &mut self.memory);
        let left = &mut *memory.draw;
        let (form, source) = (self.frozen.stored.form, self.frozen.source());
        let width = memory.records.len() / memory.means.len();
        left.copy_from_slice(memory.variances);
        while self.rank < left.len() {
            let pivot =
                (0..left.len()).fold(0, |best, i| if left[i] > left[best] { i } else { best });
            if left[pivot] <= rounding {
                break;
            }
            let (done, rest) = memory.factor.split_at_mut(self.rank * stride);
            let (row, point) = (&mut rest[..stride], &mut *memory.scratch.point);
            point
                .iter_mut()
                .enumerate()
                .for_each(|(c, value)| *value = memory.points[c * stride + pivot]);
            let points = Inducing {
                values: memory.points,
                stride,
            };
            let one = (&*point, &memory.records[pivot * width..][..width]);
            let all = (points, &*memory.records);
            with_form!(form, |form| form.covariances(source, one, all, row));
            vectorised(
                #[inline(always)]
                |cpu| {
                    for earlier in done.chunks_exact(stride) {
                        cpu.add_scaled(row, -earlier[pivot], earlier);
                    }
                },
            );
            let scale = T::ONE / sqrt(left[pivot]);
            for (value, left) in row.iter_mut().zip(&mut *left) {
                // No entry of a true factor exceeds the deviation that is left; rounding might.
                let most = sqrt(left.at_least(T::ZERO));
                *value = clamp(*value * scale, -most, most);
                *left -= value.squared();
            }
            left[pivot] = T::ZERO;
            self.rank += 1;
        }
    }

    /// Draws the standardised function, and returns the scale `ξ` that it was drawn with.
    fn draw_function(&mut self) -> T {
        let (stride, numbers) = (self.stride(), self.frozen.numbers);
        let scale = numbers.process_scales[self
            .random
            .choose(numbers.process_weights.iter().copied())
            .unwrap_or(0)];
        self.memory.draw.copy_from_slice(self.memory.means);
        for row in self.memory.factor.chunks_exact(stride).take(self.rank) {
            let amount = sqrt(scale) * self.random.normal::<T>();
            vectorised(
                #[inline(always)]
                |cpu| cpu.add_scaled(self.memory.draw, amount, row),
            );
        }
        let Memory {
            draw,
            spare,
            variances,
            inputs,
            ..
        } = &mut self.memory;
        if !spare.is_empty() {
            spare.copy_from_slice(variances);
            order_points(draw, spare, inputs, self.frozen.stored.directions());
        }
        scale
    }

    /// Converts the draw to the user's unit, passes it through `class` for a classifier, and copies it out.
    fn deliver(&mut self, out: &mut [T], class: fn(T) -> T) -> Result<()> {
        for value in &mut *self.memory.draw {
            let restored = finite(self.frozen.units.restore(*value).0)?;
            *value = match self.frozen.stored.header.task() {
                Task::Regression => restored,
                Task::Classification => class(restored),
            };
        }
        out.copy_from_slice(self.memory.draw);
        Ok(())
    }

    /// The next draw of the noise-free function at every point; for a classifier, of the probability.
    /// It rises and falls as declared, at a cost of the square of the number of points.
    ///
    /// # Errors
    /// [`Error::WrongLength`], or [`Error::Numerical`] if a value overflows.
    pub fn function(&mut self, out: &mut [T]) -> Result<()> {
        expect_length(out.len(), self.memory.draw.len())?;
        self.draw_function();
        self.deliver(out, |log_odds| T::ONE / (T::ONE + exp(-log_odds)))
    }

    /// The next draw of an observation at every point; for a classifier, of the class, as 0 or 1.
    ///
    /// # Errors
    /// Those of [`function`](Self::function).
    pub fn observations(&mut self, out: &mut [T]) -> Result<()> {
        self.draw_observations(out, |_, _| Ok(()))
    }

    /// The same where each point has its own uncertainty, or NaN for that of a typical training row.
    ///
    /// # Errors
    /// Those of [`function`](Self::function) and of
    /// [`Predictor::set_uncertainty`](crate::Predictor::set_uncertainty).
    pub fn observations_with(&mut self, uncertainties: &[T], out: &mut [T]) -> Result<()> {
        expect_length(uncertainties.len(), self.memory.draw.len())?;
        let is_given = |own: &T| own.partial_cmp(own).is_some();
        let drawn = self.draw_observations(out, |frozen, point| {
            frozen.set_uncertainty(Some(uncertainties[point]).filter(is_given))
        });
        self.frozen.set_uncertainty(None).and(drawn)
    }

    /// `prepare` is called before each point's noise is drawn.
    fn draw_observations(
        &mut self,
        out: &mut [T],
        prepare: impl Fn(&mut Frozen<T>, usize) -> Result<()>,
    ) -> Result<()> {
        expect_length(out.len(), self.memory.draw.len())?;
        let scale = self.draw_function();
        let noise_scale = if self.frozen.stored.header.shared_scale == 1 {
            scale
        } else {
            T::ONE
        };
        let (memory, units) = (&mut self.memory, self.frozen.units);
        for (index, inputs) in memory
            .inputs
            .chunks_exact(self.frozen.inputs.len())
            .enumerate()
        {
            prepare(&mut self.frozen, index)?;
            let latent = Latent::new(memory.means[index], memory.variances[index]);
            let prediction = self
                .frozen
                .prediction(inputs, latent, memory.scratch.shared);
            let node = self
                .random
                .choose(prediction.noise.weights.iter().copied())
                .unwrap_or(0);
            memory.draw[index] +=
                sqrt(noise_scale * prediction.noise.variances[node]) * self.random.normal::<T>();
            if let Link::Logarithm = units.link {
                // The rare draw from a glitch node would overflow.
                let most = (-T::LOG_TINY - abs(units.centre)).at_least(T::ONE) / units.scale;
                memory.draw[index] = memory.draw[index].at_least(-most).at_most(most);
            }
        }
        self.deliver(
            out,
            |log_odds| if log_odds > T::ZERO { T::ONE } else { T::ZERO },
        )
    }
}
