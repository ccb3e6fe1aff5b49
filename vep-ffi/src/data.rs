//! Training data as C describes it, and the same description in the core's types.

use crate::options::{VEP_DIRECTION_FALLING, VEP_DIRECTION_FREE, VEP_DIRECTION_RISING};
use crate::pointer::{array, array_or_none, text};
use crate::sized::{self, Growing};
use crate::status::{Result, vep_status::*};
use core::ffi::c_char;
use core::mem::MaybeUninit;
use vep_core::limits::{MAX_CATEGORIES, MAX_INPUTS, MAX_TARGETS};
use vep_core::{Column, ColumnKind, Data, Error, Recordings, Target};

/// A quantity, in any unit.
pub const VEP_COLUMN_NUMBER: u32 = 0;
/// Days since 1970-01-01.
pub const VEP_COLUMN_DATE: u32 = 1;
/// The index of a category.
pub const VEP_COLUMN_CATEGORY: u32 = 2;

pub(crate) const COLUMN_KINDS: [(u32, ColumnKind); 3] = [
    (VEP_COLUMN_NUMBER, ColumnKind::Number),
    (VEP_COLUMN_DATE, ColumnKind::Date),
    (VEP_COLUMN_CATEGORY, ColumnKind::Category),
];

/// A quantity, in any unit.
pub const VEP_TARGET_NUMBER: u32 = 0;
/// A positive quantity whose logarithm is modelled. Results stay in its own unit.
pub const VEP_TARGET_LOGARITHMIC: u32 = 1;
/// One of 2 to 32 classes, as its index.
pub const VEP_TARGET_CLASSES: u32 = 2;

/// A column of training data: an input or a target.
#[repr(C)]
pub struct vep_column {
    name: *const c_char,
    /// For an input a `VEP_COLUMN_` constant, for a target a `VEP_TARGET_` constant.
    kind: u32,
    /// The categories of an input, or the classes of a target; else null.
    labels: *const *const c_char,
    labels_len: usize,
}

/// Training data.
#[repr(C)]
pub struct vep_data {
    size: usize,
    inputs: *const vep_column,
    inputs_len: usize,
    targets: *const vep_column,
    targets_len: usize,
    /// `[row][input]`, all finite. With lags, NaN is a gap that no lag crosses, and there may be no input.
    rows: *const f64,
    rows_len: usize,
    /// `[row][target]`. NaN is a gap: that target skips the row.
    values: *const f64,
    values_len: usize,
}

// SAFETY: it begins with its size, and holds only plain values.
unsafe impl Growing for vep_data {}

/// Lent memory that Rust values are put in. None is dropped: the core owns no resources.
pub(crate) struct Store<'a>(pub &'a mut [MaybeUninit<f64>]);

impl<'a> Store<'a> {
    /// The room that so many values take.
    pub const fn words<T>(count: usize) -> usize {
        const { assert!(align_of::<T>() <= align_of::<f64>()) };
        (count * size_of::<T>()).div_ceil(size_of::<f64>())
    }

    pub fn take<T>(&mut self, count: usize) -> Result<&'a mut [MaybeUninit<T>]> {
        let words = self
            .0
            .split_off_mut(..Self::words::<T>(count))
            .ok_or(VEP_ERROR_TOO_SMALL)?;
        // SAFETY: `words` has the size and the alignment for them, and nothing else refers to it.
        Ok(unsafe { core::slice::from_raw_parts_mut(words.as_mut_ptr().cast(), count) })
    }
}

fn collect<T>(
    places: &mut [MaybeUninit<T>],
    mut make: impl FnMut(usize) -> Result<T>,
) -> Result<&[T]> {
    for (index, place) in places.iter_mut().enumerate() {
        place.write(make(index)?);
    }
    // SAFETY: every element was just written.
    Ok(unsafe { core::slice::from_raw_parts(places.as_ptr().cast(), places.len()) })
}

impl vep_column {
    unsafe fn labels<'a>(&self) -> Result<&'a [*const c_char]> {
        // SAFETY: the header's contract.
        unsafe { array_or_none(self.labels, self.labels_len) }
    }

    unsafe fn as_input<'a>(&self, store: &mut Store<'a>) -> Result<Column<'a>> {
        // SAFETY: the header's contract.
        unsafe {
            let (name, labels) = (text(self.name)?, self.labels()?);
            match (self.kind, labels.len()) {
                (VEP_COLUMN_NUMBER, 0) => Ok(Column::number(name)),
                (VEP_COLUMN_DATE, 0) => Ok(Column::date(name)),
                (VEP_COLUMN_CATEGORY, count @ 1..) => {
                    let labels = collect(store.take(count)?, |index| text(labels[index]))?;
                    Ok(Column::category(name, labels))
                }
                _ => Err(VEP_ERROR_BAD_OPTIONS),
            }
        }
    }

    unsafe fn as_target<'a>(&self, store: &mut Store<'a>) -> Result<Target<'a>> {
        // SAFETY: the header's contract.
        unsafe {
            let name = text(self.name)?;
            match (self.kind, self.labels()?) {
                (VEP_TARGET_NUMBER, []) => Ok(Target::number(name)),
                (VEP_TARGET_LOGARITHMIC, []) => Ok(Target::logarithmic(name)),
                (VEP_TARGET_CLASSES, labels @ [_, _, ..]) => {
                    let labels = collect(store.take(labels.len())?, |index| text(labels[index]))?;
                    Ok(Target::category(name, labels))
                }
                _ => Err(VEP_ERROR_BAD_OPTIONS),
            }
        }
    }
}

/// What the options say of the data. `vep_data` does not hold it, as callers fill that in by position.
#[derive(Clone, Copy, Default)]
pub(crate) struct Declarations<'a> {
    /// Only for a log.
    pub recordings: Option<Recordings<'a>>,
    pub directions: Option<&'a [i32]>,
    pub limits: Option<&'a [f64]>,
    pub uncertainties: Option<&'a [f64]>,
    pub weights: Option<&'a [f64]>,
}

impl<'a> Declarations<'a> {
    fn direct(&self, column: Column<'a>, input: usize) -> Result<Column<'a>> {
        match self.directions.map(|directions| directions[input]) {
            None | Some(VEP_DIRECTION_FREE) => Ok(column),
            Some(VEP_DIRECTION_RISING) => Ok(column.rising()),
            Some(VEP_DIRECTION_FALLING) => Ok(column.falling()),
            Some(_) => Err(VEP_ERROR_BAD_OPTIONS),
        }
    }

    fn limit(&self, column: Target<'a>, target: usize) -> Target<'a> {
        self.limits.map_or(column, |limits| {
            column.within(limits[2 * target], limits[2 * target + 1])
        })
    }

    fn weigh(&self, mut data: Data<'a>) -> core::result::Result<Data<'a>, Error> {
        if let Some(uncertainties) = self.uncertainties {
            data = data.with_uncertainties(uncertainties)?;
        }
        self.weights
            .map_or(Ok(data), |weights| data.with_weights(weights))
    }
}

/// A [`vep_data`] whose arrays have been checked.
pub(crate) struct Table<'a> {
    inputs: &'a [vep_column],
    targets: &'a [vep_column],
    rows: &'a [f64],
    values: &'a [f64],
}

impl<'a> Table<'a> {
    /// The names and labels that `data` points to must be valid too, for as long as the table.
    pub unsafe fn read(data: *const vep_data) -> Result<Self> {
        // SAFETY: the header's contract.
        let table = unsafe {
            let data = sized::read(data)?;
            Self {
                inputs: array_or_none(data.inputs, data.inputs_len)?,
                targets: array(data.targets, data.targets_len)?,
                rows: array_or_none(data.rows, data.rows_len)?,
                values: array(data.values, data.values_len)?,
            }
        };
        let too_large = table.inputs.len() > MAX_INPUTS
            || table.targets.len() > MAX_TARGETS
            || (table.inputs.iter().chain(table.targets))
                .any(|column| column.labels_len > MAX_CATEGORIES);
        (!too_large).then_some(table).ok_or(VEP_ERROR_OVER_LIMIT)
    }

    /// The room that [`describe`](Self::describe) takes.
    pub fn words(&self) -> usize {
        let columns = self.inputs.iter().chain(self.targets);
        let labels = columns.map(|column| Store::words::<&str>(column.labels_len));
        labels.sum::<usize>()
            + Store::words::<Column>(self.inputs.len())
            + Store::words::<Target>(self.targets.len())
    }

    /// The inner error is the core's, which can say more than a status.
    pub fn describe(
        &self,
        declarations: Declarations<'a>,
        store: &mut Store<'a>,
    ) -> Result<core::result::Result<Data<'a>, Error>> {
        let Declarations {
            directions, limits, ..
        } = declarations;
        if directions.is_some_and(|given| given.len() != self.inputs.len())
            || limits.is_some_and(|given| given.len() != 2 * self.targets.len())
        {
            return Err(VEP_ERROR_LENGTH);
        }
        // SAFETY: vouched for when the table was read.
        let targets = collect(store.take(self.targets.len())?, |index| unsafe {
            Ok(declarations.limit(self.targets[index].as_target(store)?, index))
        })?;
        // SAFETY: as above.
        let inputs = collect(store.take(self.inputs.len())?, |index| unsafe {
            declarations.direct(self.inputs[index].as_input(store)?, index)
        })?;
        let data = match declarations.recordings {
            Some(recordings) => Data::log(inputs, self.rows, targets, self.values, recordings),
            None => Data::new(inputs, self.rows, targets, self.values),
        };
        Ok(data.and_then(|data| declarations.weigh(data)))
    }
}
