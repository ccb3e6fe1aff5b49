//! NumPy's memory, used in place while the GIL is released.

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

    fn place(&self, row: usize) -> *mut f64 {
        assert!(row < self.len());
        let start = self.0.buf_ptr().cast::<f64>();
        start.wrapping_byte_offset(row as isize * self.0.strides()[0])
    }

    pub fn get(&self, row: usize) -> f64 {
        // SAFETY: the row is within the buffer, which is held.
        unsafe { self.place(row).read_unaligned() }
    }

    pub fn set(&self, row: usize, value: f64) {
        assert!(!self.0.readonly());
        // SAFETY: the row is within the buffer, which is held and may be written.
        unsafe { self.place(row).write_unaligned(value) }
    }
}

pub fn expect_rows(columns: &[Column], rows: usize) -> PyResult<()> {
    match columns.iter().all(|column| column.len() == rows) {
        true => Ok(()),
        false => Err(PyValueError::new_err("the columns differ in length")),
    }
}

pub fn gather(columns: &[Column], row: usize, values: &mut [f64]) {
    for (value, column) in values.iter_mut().zip(columns) {
        *value = column.get(row);
    }
}
