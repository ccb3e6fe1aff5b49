//! Judging one observation, and folding it in.

use super::{Memory, Updater};
use crate::error::Result;
use crate::form::{Form, with_form};
use crate::model::layout::scalar;
use crate::predict::watch::{Place, SURPRISE, Sensor, place_row};
use crate::predict::{Link, OUTLIER_WEIGHT, Status, Units, finite};
use crate::real::{Real, abs, sqrt};

/// No true reading is off the fitted model by so many times the target's spread.
const WILD_SPREADS: f64 = 12.0;
/// A departure below this share of the square of its limit cannot raise an alarm.
const SLIGHT_SQUARE: f64 = 0.25;

/// How far a true reading can be from the fitted mean, all standardised. A target that hardly moved in
/// training may still move by its own size.
fn reach<T: Real>(units: &Units<T>, fitted_mean: T, deviation: T) -> T {
    let spread = abs(fitted_mean).at_least(deviation).at_least(T::ONE);
    let size = match units.link {
        Link::Identity => abs(units.centre / units.scale),
        _ => T::ZERO,
    };
    (T::of(WILD_SPREADS) * spread).at_least(size)
}

impl<T: Real> Updater<'_, T> {
    /// Folds in one observation, and returns the weight that it was given: 1 fully trusted, near 0
    /// a glitch. [`status`](Self::status) then says why. On failure nothing changes.
    ///
    /// # Errors
    /// Those of [`Predictor::median`](crate::Predictor::median) and of
    /// [`Prediction::weight`](crate::Prediction::weight).
    pub fn update(&mut self, inputs: &[T], observation: T) -> Result<T> {
        let place = place_row(&self.frozen, inputs)?;
        if place == Place::Invalid && !self.accepts_bad_inputs {
            self.frozen.check(inputs)?;
        }
        let was_rejected = self.has_rejected;
        let (weight, status) = match place >= Place::Wild {
            true => (T::ZERO, Status::BadInput),
            false => self.fold_in(inputs, observation)?,
        };
        self.has_rejected = status == Status::Glitch;
        self.status = match status {
            Status::Ok if self.drift.is_alarmed() => Status::Drifting,
            Status::Glitch if was_rejected && self.drift.is_alarmed() => Status::Drifting,
            Status::Ok => place.status(),
            _ => status,
        };
        Ok(weight)
    }

    fn fold_in(&mut self, inputs: &[T], observation: T) -> Result<(T, Status)> {
        let (latent, fitted_mean) = self.locate(inputs)?;
        let Memory {
            scratch,
            information,
            spare,
            unrest,
        } = &mut self.memory;
        // An error that no update can take in counts as noise.
        let (form, source) = (self.frozen.stored.form, self.frozen.source());
        let added = with_form!(form, |form| form.added_variance(source, scratch));
        let prediction = self.frozen.prediction(inputs, latent, scratch.shared);
        let (residual, typical) = (
            prediction.residual(observation)?,
            prediction.typical_variance(),
        );
        let (departure, deviation) = (residual + (latent.mean - fitted_mean), sqrt(typical));
        let units = &self.frozen.units;
        if prediction.markers.contains(&observation)
            || abs(departure) > reach(units, fitted_mean, deviation)
        {
            return Ok((T::ZERO, Status::Glitch));
        }

        let is_at_limit = units.side(observation) != T::ZERO;
        let noise = sqrt(prediction.noise.typical);
        let mut repeats = self.repeats.or_new(noise);
        if !is_at_limit {
            repeats.observe(units.standardise(observation)?.0, fitted_mean, || Sensor {
                deviation: noise,
                range: None,
            });
            if repeats.is_stuck() {
                self.repeats = repeats;
                unrest.calm();
                return Ok((T::ZERO, Status::Stuck));
            }
        }

        let widening = unrest.widening();
        let weight = finite(prediction.weight_of(observation, residual / widening))?;
        let noise = (typical - prediction.latent.variance).at_least(
            self.frozen.own_noise_factor(latent.mean)
                * self.frozen.numbers.scalars[scalar::TRUSTED_VARIANCE],
        ) + added;
        // A reading at a limit says nothing new of a function that lies beyond it.
        let is_news = residual != T::ZERO || !is_at_limit;
        let say = if is_news { weight } else { T::ZERO };
        // The noise that makes the variance of this observation `typical / weight`.
        let root_precision = finite(sqrt(say / (noise + (T::ONE - weight) * latent.variance)))?;
        let value = finite(root_precision * departure)?;

        self.repeats = repeats;
        if is_news {
            unrest.note(abs(residual) / deviation);
        }
        // Forgetting would widen the interval until it reached the readings that are held off.
        if !(unrest.holds() && weight < T::of(OUTLIER_WEIGHT)) {
            let row = with_form!(form, |form| form.update_row(scratch));
            row.iter_mut().for_each(|a| *a *= root_precision);
            information.observe(row, 0, value, sqrt(self.forgetting));
            information.sustain_prior(self.forgetting, spare);
        }
        self.watch_drift(fitted_mean, departure, typical, added);

        let is_surprise = abs(residual) > T::of(SURPRISE) * deviation;
        let status = if weight < T::of(OUTLIER_WEIGHT) {
            Status::Glitch
        } else if is_surprise && widening > T::ONE {
            Status::Relocked
        } else {
            Status::Ok
        };
        Ok((weight, status))
    }

    /// The scratch still holds the row's basis. The `variance` includes the form's `added` one.
    fn watch_drift(&mut self, fitted_mean: T, departure: T, mut variance: T, added: T) {
        let alarm_square = T::of(self.alarm_square.into());
        // Where the fit was unsure, updates have narrowed the interval, and a departure is no drift. A
        // compact form's interval never narrows.
        if departure.squared() > T::of(SLIGHT_SQUARE) * alarm_square * variance
            && self.frozen.compact().is_none()
        {
            let fitted = self
                .frozen
                .add_variance(fitted_mean, &mut self.memory.scratch);
            variance += fitted.map_or(T::ZERO, |latent| latent.variance - added);
        }
        self.drift.observe(departure, alarm_square * variance);
    }
}
