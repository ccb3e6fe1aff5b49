//! For hosts with a heap: a model that owns its bytes, and calls that find their own memory.

mod rows;

use crate::data::Data;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::container::{Writer, seal, section_len};
use crate::model::layout::tag;
use crate::options::Options;
use crate::real::Real;
use crate::stepping::Progress;
use crate::trainer::Trainer;
use alloc::vec::Vec;
use bytemuck::Zeroable;
use core::fmt;

/// What a fit is to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Go on.
    Continue,
    /// End the present target within a few steps, as [`Trainer::cut_short`] does.
    WrapUp,
    /// Stop at once, without a model.
    Abandon,
}

/// A checked model that owns its bytes. [`model`](Self::model) lends it for every other call.
///
/// ```
/// use vep_core::{Column, Control, Data, Options, OwnedModel, Target};
///
/// let x: Vec<f64> = (0..60).map(|i| f64::from(i) / 10.0).collect();
/// let y: Vec<f64> = x.iter().map(|x| x.sin()).collect();
/// let (columns, targets) = ([Column::number("x")], [Target::number("y")]);
/// let data = Data::new(&columns, &x, &targets, &y)?;
/// let fitted = OwnedModel::fit(data, Options::default(), |_| Control::Continue)?;
///
/// let opened = OwnedModel::open(fitted.bytes())?;
/// let medians = opened.model().medians(0, &[1.05, 2.05])?;
/// assert!((medians[1] - 2.05f64.sin()).abs() < 0.01);
/// # Ok::<(), vep_core::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct OwnedModel {
    /// Words, for their alignment.
    words: Vec<u64>,
    len: usize,
}

impl fmt::Debug for OwnedModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.model().fmt(f)
    }
}

/// Memory that the system only provides as it is used, or an error rather than an abort.
#[doc(hidden)]
pub fn zeroed<T: Zeroable>(len: usize) -> Result<Vec<T>> {
    bytemuck::allocation::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory {
        bytes: len.saturating_mul(size_of::<T>()),
    })
}

impl OwnedModel {
    /// Copies and checks a model. The bytes need no alignment.
    ///
    /// # Errors
    /// Those of [`Model::open`], or [`Error::OutOfMemory`].
    pub fn open(bytes: &[u8]) -> Result<Self> {
        Self::written(bytes.len(), |out| {
            out.copy_from_slice(bytes);
            Ok(())
        })
    }

    /// The model that `write` puts at the start of so many bytes.
    #[doc(hidden)]
    pub fn written<R>(capacity: usize, write: impl FnOnce(&mut [u8]) -> Result<R>) -> Result<Self> {
        let mut words = zeroed(capacity.div_ceil(size_of::<u64>()))?;
        let bytes = &mut bytemuck::cast_slice_mut::<u64, u8>(&mut words)[..capacity];
        write(bytes)?;
        let len = Model::open(bytes)?.bytes().len();
        words.truncate(len.div_ceil(size_of::<u64>()));
        Ok(Self { words, len })
    }

    /// Fits a model. `control` is called before each short step.
    ///
    /// # Errors
    /// Those of [`Trainer::new`] and [`Trainer::step`], [`Error::OutOfMemory`], or
    /// [`Error::Abandoned`].
    pub fn fit(
        data: Data,
        options: Options,
        control: impl FnMut(Progress) -> Control,
    ) -> Result<Self> {
        Self::fit_in_time(data, options, control, |_| 0.0)
    }

    /// The same under a time limit. `spent` gives the share of a target's time that has passed.
    #[doc(hidden)]
    pub fn fit_in_time(
        data: Data,
        options: Options,
        mut control: impl FnMut(Progress) -> Control,
        spent: impl Fn(usize) -> f64,
    ) -> Result<Self> {
        let mut workspace = zeroed(Trainer::workspace_len(&data, &options)?)?;
        let mut trainer = Trainer::new(data, options, &mut workspace)?;
        let mut progress = Progress::START;
        while !progress.done {
            let spent = spent(progress.output);
            trainer.note_time(spent as f32);
            match control(progress) {
                Control::Continue if spent < 1.0 => {}
                Control::Continue | Control::WrapUp => trainer.cut_short(),
                Control::Abandon => return Err(Error::Abandoned),
            }
            progress = trainer.step()?;
        }
        Self::open(trainer.model_bytes()?)
    }

    /// The model, without checking it again.
    pub fn model(&self) -> Model<'_> {
        Model::unchecked(self.bytes())
    }

    /// What a model file holds.
    pub fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.len]
    }

    /// A copy with only the numbers in `T`, as [`Model::export`] writes it.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn export<T: Real>(&self) -> Result<Self> {
        let model = self.model();
        Self::written(model.export_len::<T>(), |out| model.export::<T>(out))
    }

    /// A copy with these [notes](Model::notes) in place of any others.
    #[doc(hidden)]
    pub fn annotated(&self, notes: &[[&str; 3]]) -> Result<Self> {
        let model = self.model();
        let texts = notes.as_flattened();
        let payload = texts.iter().map(|text| size_of::<u32>() + text.len()).sum();
        Self::written(self.len + section_len(payload), |out| {
            let mut writer = Writer::new(out);
            for section in model.sections().filter(|own| own.tag != tag::NOTES) {
                writer.copy(section);
            }
            if !texts.is_empty() {
                writer.section(tag::NOTES, false, |writer| {
                    texts.iter().for_each(|text| writer.text(text))
                });
            }
            seal(&mut writer.buffer[..writer.len]);
            Ok(())
        })
    }
}
