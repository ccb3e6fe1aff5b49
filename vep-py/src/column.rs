//! NumPy's memory, used in place while the GIL is released.

use std::ops::Range;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A one-dimensional array with any stride, so that neither an array nor a frame is copied. Holding
/// the buffer keeps its memory in place. As with NumPy's own calls, no other thread may write to it.
pub struct Column(PyBuffer<f64>);

impl<'py> FromPyObject<'_, 'py> for Column {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let buffer = PyBuffer::get(&array)?;
        match buffer.dimensions() == 1 && buffer.suboffsets().is_none() {
            true => Ok(Self(buffer)),
            false => Err(PyValueError::new_err("a column has one dimension")),
        }
    }
}

impl Column {
    pub fn len(&self) -> usize {
        self.0.shape()[0]
    }

    /// The addresses of some rows.
    fn places(&self, rows: Range<usize>) -> impl Iterator<Item = *mut f64> {
        assert!(rows.end <= self.len());
        let (start, stride) = (self.0.buf_ptr().cast::<f64>(), self.0.strides()[0]);
        rows.map(move |row| start.wrapping_byte_offset(row as isize * stride))
    }
}

pub fn expect_rows(columns: &[Column], rows: usize) -> PyResult<()> {
    match columns.iter().all(|column| column.len() == rows) {
        true => Ok(()),
        false => Err(PyValueError::new_err("the columns differ in length")),
    }
}

/// Copies rows of the columns to `values`, one row after another.
pub fn gather(columns: &[Column], rows: Range<usize>, values: &mut [f64]) {
    for (index, column) in columns.iter().enumerate() {
        let own = values.iter_mut().skip(index).step_by(columns.len());
        for (value, place) in own.zip(column.places(rows.clone())) {
            // SAFETY: the row is within the buffer, which is held.
            *value = unsafe { place.read_unaligned() };
        }
    }
}

/// The reverse of [`gather`].
pub fn scatter(values: &[f64], rows: Range<usize>, columns: &[Column]) {
    for (index, column) in columns.iter().enumerate() {
        assert!(!column.0.readonly());
        let own = values.iter().skip(index).step_by(columns.len());
        for (&value, place) in own.zip(column.places(rows.clone())) {
            // SAFETY: the row is within the buffer, which is held and may be written.
            unsafe { place.write_unaligned(value) };
        }
    }
}
