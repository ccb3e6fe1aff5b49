//! Turning C's pointers into references. Each unsafe function here needs a pointer that, unless it
//! is null or misaligned, is valid for its length and for the lifetime chosen.

use crate::status::{Result, vep_status::*};
use core::ffi::{CStr, c_char};
use core::ops::Range;

#[inline(always)]
pub(crate) fn check<T>(pointer: *const T, len: usize) -> Result<()> {
    if pointer.is_null() {
        Err(VEP_ERROR_NULL)
    } else if !pointer.is_aligned() {
        Err(VEP_ERROR_MISALIGNED)
    } else if len > isize::MAX as usize / size_of::<T>() {
        Err(VEP_ERROR_LENGTH)
    } else {
        Ok(())
    }
}

#[inline(always)]
pub(crate) unsafe fn array<'a, T>(pointer: *const T, len: usize) -> Result<&'a [T]> {
    check(pointer, len)?;
    // SAFETY: checked above, and valid by this module's rule.
    Ok(unsafe { core::slice::from_raw_parts(pointer, len) })
}

#[inline(always)]
pub(crate) unsafe fn array_mut<'a, T>(pointer: *mut T, len: usize) -> Result<&'a mut [T]> {
    check(pointer, len)?;
    // SAFETY: checked above, and valid by this module's rule.
    Ok(unsafe { core::slice::from_raw_parts_mut(pointer, len) })
}

/// Null with a length of 0 stands for an array left out.
fn is_left_out<T>(pointer: *const T, len: usize) -> bool {
    pointer.is_null() && len == 0
}

/// An array that is empty if it is left out.
#[inline(always)]
pub(crate) unsafe fn array_or_none<'a, T>(pointer: *const T, len: usize) -> Result<&'a [T]> {
    if is_left_out(pointer, len) {
        return Ok(&[]);
    }
    // SAFETY: valid by this module's rule.
    unsafe { array(pointer, len) }
}

/// An array that may be left out.
pub(crate) unsafe fn optional<'a, T>(pointer: *const T, len: usize) -> Result<Option<&'a [T]>> {
    // SAFETY: valid by this module's rule.
    let array = (!is_left_out(pointer, len)).then(|| unsafe { array(pointer, len) });
    array.transpose()
}

/// A result that may be left out.
pub(crate) unsafe fn optional_mut<'a, T>(
    pointer: *mut T,
    len: usize,
) -> Result<Option<&'a mut [T]>> {
    // SAFETY: valid by this module's rule.
    let array = (!is_left_out(pointer, len)).then(|| unsafe { array_mut(pointer, len) });
    array.transpose()
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char) -> Result<&'a str> {
    check(pointer, 1)?;
    // SAFETY: not null, and terminated by this module's rule.
    let text = unsafe { CStr::from_ptr(pointer) };
    text.to_str().map_err(|_| VEP_ERROR_BAD_TEXT)
}

/// A checked place for a result, which may not be initialised yet.
pub(crate) struct Out<T>(*mut T);

impl<T> Out<T> {
    #[inline(always)]
    pub unsafe fn new(pointer: *mut T) -> Result<Self> {
        check(pointer, 1).map(|()| Self(pointer))
    }

    #[inline(always)]
    pub fn set(self, value: T) {
        // SAFETY: checked and vouched for when `self` was made.
        unsafe { self.0.write(value) }
    }
}

pub(crate) fn addresses<T>(array: &[T]) -> Range<usize> {
    let range = array.as_ptr_range();
    range.start.addr()..range.end.addr()
}

/// A buffer to write a model to, which must lie apart from the `source` of that model.
pub(crate) unsafe fn destination<'a>(
    bytes: *mut u8,
    size: usize,
    source: &Range<usize>,
) -> Result<&'a mut [u8]> {
    check(bytes.cast::<u64>(), size / size_of::<u64>())?;
    if bytes.addr() < source.end && source.start < bytes.addr().saturating_add(size) {
        return Err(VEP_ERROR_OVERLAP);
    }
    // SAFETY: valid by this module's rule.
    unsafe { array_mut(bytes, size) }
}
