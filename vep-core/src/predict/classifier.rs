//! The probability of every class at a row.

use super::watch::{Status, place_row};
use super::{Frozen, Predictor};
use crate::classes::{likeliest, to_probabilities};
use crate::error::{Error, Result, expect_length, finite};
use crate::limits::MAX_CLASSES;
use crate::model::classes::Coupling;
use crate::model::layout::tag;
use crate::model::{Header, Model, Stored};
use crate::real::{Real, clamp};

/// An output whose target is a class, of two or of more. It keeps no state, so threads may share it.
///
/// ```
/// use vep_core::{Column, Data, Model, Options, Target, Trainer};
///
/// let level: Vec<f64> = (0..90).map(f64::from).collect();
/// let state: Vec<f64> = level.iter().map(|level| (level / 30.0).floor()).collect();
/// let columns = [Column::number("level")];
/// let targets = [Target::category("state", &["low", "good", "high"])];
/// let (data, options) = (Data::new(&columns, &level, &targets, &state)?, Options::default());
/// let mut workspace = vec![0.0; Trainer::workspace_len(&data, &options)?];
/// let mut trainer = Trainer::new(data, options, &mut workspace)?;
/// while !trainer.step()?.done {}
///
/// let classifier = Model::open(trainer.model_bytes()?)?.classifier(0)?;
/// let (mut scratch, mut probabilities) = (vec![0.0; classifier.scratch_len()], [0.0; 3]);
/// let found = classifier.classify(&[45.0], &mut scratch, &mut probabilities)?;
/// assert!(found.class == 1 && probabilities[1] > 0.9 && !found.is_outside);
/// # Ok::<(), vep_core::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Classifier<'a> {
    pub(crate) model: Model<'a>,
    pub(crate) output: usize,
    /// Only with more than two classes.
    pub(crate) parts: Option<(Model<'a>, &'a Coupling)>,
}

/// What a [`Classifier`] makes of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Classification {
    /// The index of the likeliest class.
    pub class: usize,
    /// Whether the row is unlike any in training. The probabilities are then a guess.
    pub is_outside: bool,
}

impl<'a> Model<'a> {
    /// With more than two classes this checks the output's numbers, which takes time in proportion to
    /// their size.
    ///
    /// # Errors
    /// [`Error::NoSuchOutput`], [`Error::Unsupported`] unless the target is a class,
    /// [`Error::Malformed`] or [`Error::NeedsNewerVersion`].
    pub fn classifier(&self, output: usize) -> Result<Classifier<'a>> {
        let stored = self.stored(output)?;
        let parts = match stored.header.task {
            Header::CLASSES => None,
            Header::SCORES => Some((self.parts(&stored)?, coupling(&stored)?)),
            _ => return Err(Error::Unsupported("only a classifier gives a probability")),
        };
        Ok(Classifier {
            model: *self,
            output,
            parts,
        })
    }

    /// Scratch that is enough for a predictor or a classifier of any output. For vep's own front ends.
    #[doc(hidden)]
    pub fn scratch_len_with_classes(&self) -> usize {
        let classifiers = (0..self.output_count()).filter_map(|own| self.classifier(own).ok());
        (classifiers.map(|own| own.scratch_len())).fold(self.scratch_len(), usize::max)
    }

    /// The log odds that one of the parts gives its class against the rest. Only its median may be asked.
    pub(crate) fn scorer<'s, T: Real>(
        &self,
        class: usize,
        scratch: &'s mut [T],
    ) -> Result<Predictor<'s, T>>
    where
        'a: 's,
    {
        Predictor::new(Frozen::of_score(self, class)?, scratch)
    }
}

fn coupling<'a>(stored: &Stored<'a>) -> Result<&'a Coupling> {
    let coupling = stored.sections.first::<Coupling>(tag::COUPLING);
    // The bits of a float from 0 to 1 are in the order of its value.
    let usable = coupling.filter(|own| own.floor.to_bits() < 1f32.to_bits());
    usable.ok_or(Error::Malformed)
}

impl Classifier<'_> {
    /// How many classes there are. [`Output::class_names`](crate::Output::class_names) names them.
    pub fn class_count(&self) -> usize {
        self.parts.map_or(2, |(parts, _)| parts.output_count())
    }

    /// The scratch that [`classify`](Self::classify) needs, in elements of either precision.
    pub fn scratch_len(&self) -> usize {
        let scoring = self.parts.map_or(self.model, |(parts, _)| parts);
        scoring.scratch_len()
    }

    /// Sets the probability of each class. They sum to 1. On failure they are left as they were.
    ///
    /// # Errors
    /// Those of [`Model::predictor`] and of [`Predictor::median`], or [`Error::WrongLength`] unless
    /// there is a place for each class.
    pub fn classify<T: Real>(
        &self,
        inputs: &[T],
        scratch: &mut [T],
        probabilities: &mut [T],
    ) -> Result<Classification> {
        expect_length(probabilities.len(), self.class_count())?;
        let mut found = [T::ZERO; MAX_CLASSES];
        let found = &mut found[..probabilities.len()];
        self.find_probabilities(inputs, scratch, found)?;
        let place = place_row(&Frozen::of_score(&self.model, self.output)?, inputs)?;
        probabilities.copy_from_slice(found);
        Ok(Classification {
            class: likeliest(found),
            is_outside: place.status() != Status::Ok,
        })
    }

    /// `out` has a place for each class.
    pub(crate) fn find_probabilities<T: Real>(
        &self,
        inputs: &[T],
        scratch: &mut [T],
        out: &mut [T],
    ) -> Result<()> {
        let Some((parts, coupling)) = self.parts else {
            let mut predictor = self.model.predictor(self.output, scratch)?;
            out[1] = clamp(predictor.probability(inputs)?, T::ZERO, T::ONE);
            out[0] = T::ONE - out[1];
            return Ok(());
        };
        let lines = coupling.gains.iter().zip(&coupling.offsets);
        for (class, (out, (&gain, &offset))) in out.iter_mut().zip(lines).enumerate() {
            let score = parts.scorer(class, scratch)?.median(inputs)?;
            *out = finite(T::of(gain.into()) * score + T::of(offset.into()))?;
        }
        to_probabilities(out, T::of(coupling.floor.into()));
        Ok(())
    }
}
