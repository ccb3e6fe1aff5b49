//! Structs whose first field is their own size, which lets them grow at the end. A caller compiled
//! against an earlier header passes the size of that time, and no byte beyond it is touched.
//!
//! A new field must start at or after the earlier size. Before it lies tail padding, which such a
//! caller never set.

use crate::pointer::check;
use crate::status::{Result, vep_status::*};
use core::mem::MaybeUninit;

/// # Safety
///
/// The struct must be `repr(C)`, begin with a `usize`, and be valid with all its later fields zero.
/// No earlier size may exceed its own.
pub(crate) unsafe trait Growing: Sized {
    /// The sizes that it had in earlier releases.
    const EARLIER_SIZES: &[usize] = &[];
}

/// Each unsafe function here needs a pointer that, unless it is null or misaligned, is valid for
/// the size that it states.
unsafe fn stated_size<T: Growing>(pointer: *const T) -> Result<usize> {
    check(pointer, 1)?;
    // SAFETY: every version of the struct begins with this field.
    let size = unsafe { pointer.cast::<usize>().read() };
    if size == size_of::<T>() || T::EARLIER_SIZES.contains(&size) {
        Ok(size)
    } else if size > size_of::<T>() {
        Err(VEP_ERROR_NEWER_VERSION)
    } else {
        Err(VEP_ERROR_LENGTH)
    }
}

/// A copy of the caller's struct, with zero in the fields that the caller does not know.
pub(crate) unsafe fn read<T: Growing>(pointer: *const T) -> Result<T> {
    let mut whole = MaybeUninit::<T>::zeroed();
    // SAFETY: both have the stated size or more, and zero is valid for the rest.
    unsafe {
        let size = stated_size(pointer)?;
        pointer
            .cast::<u8>()
            .copy_to_nonoverlapping(whole.as_mut_ptr().cast(), size);
        Ok(whole.assume_init())
    }
}

/// A checked place for such a struct as a result.
pub(crate) struct SizedOut<T> {
    pointer: *mut T,
    size: usize,
}

impl<T: Growing> SizedOut<T> {
    pub unsafe fn new(pointer: *mut T) -> Result<Self> {
        // SAFETY: the caller vouches for the pointer.
        let size = unsafe { stated_size(pointer)? };
        Ok(Self { pointer, size })
    }

    /// Writes the fields that the caller knows. Its `size` stays, so that it can be used again.
    pub fn set(self, value: T) {
        // SAFETY: both have `self.size` bytes or more, and begin with the size.
        unsafe {
            (&raw const value)
                .cast::<u8>()
                .copy_to_nonoverlapping(self.pointer.cast(), self.size);
            self.pointer.cast::<usize>().write(self.size);
        }
    }
}
