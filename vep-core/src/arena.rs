//! Cutting lent memory into pieces. The code that lays a workspace out also measures it, by
//! running on an empty arena, so size and layout cannot disagree.

use crate::cast;
use crate::error::{Error, Result};
use bytemuck::Pod;

/// Hands out consecutive pieces of a buffer. Past its end the pieces are empty, and only counted.
pub(crate) struct Arena<'a, T> {
    rest: &'a mut [T],
    capacity: usize,
    used: usize,
}

impl<'a, T: Pod> Arena<'a, T> {
    pub fn new(buffer: &'a mut [T]) -> Self {
        Self {
            capacity: buffer.len(),
            rest: buffer,
            used: 0,
        }
    }

    /// How many elements `layout` takes; `usize::MAX` if that overflows.
    pub fn measure<R>(layout: impl FnOnce(&mut Self) -> R) -> usize {
        let mut arena = Self::new(&mut []);
        layout(&mut arena);
        arena.used
    }

    pub fn take(&mut self, len: usize) -> &'a mut [T] {
        self.used = self.used.saturating_add(len);
        let (piece, rest) = core::mem::take(&mut self.rest)
            .split_at_mut_checked(len)
            .unwrap_or_default();
        self.rest = rest;
        piece
    }

    /// Fails if any piece came back short.
    pub fn finish(self) -> Result<()> {
        if self.used <= self.capacity {
            Ok(())
        } else {
            Err(Error::BufferTooSmall { needed: self.used })
        }
    }
}

/// `f64` words in a cache line.
pub(crate) const LINE: usize = 8;

impl<'a> Arena<'a, f64> {
    /// Takes whole cache lines, so that every piece is aligned if the first is.
    pub fn lines<U: Pod>(&mut self, len: usize) -> &'a mut [U] {
        let lines = len
            .saturating_mul(size_of::<U>())
            .div_ceil(LINE * size_of::<f64>());
        let words = if len.checked_mul(size_of::<U>()).is_some() {
            lines * LINE
        } else {
            usize::MAX
        };
        cast::view_mut(self.take(words))
            .get_mut(..len)
            .unwrap_or_default()
    }
}

/// Hides a slice's length from firmware's compiler, which would spend flash on unrolling a loop over it.
#[inline(always)]
pub(crate) fn rolled<T>(values: &[T]) -> &[T] {
    match cfg!(target_os = "none") {
        true => core::hint::black_box(values),
        false => values,
    }
}

/// The read-only counterpart of [`Arena`], for the parts of a model.
pub(crate) struct Reader<'a, T> {
    rest: &'a [T],
    used: usize,
}

impl<'a, T> Reader<'a, T> {
    pub fn new(values: &'a [T]) -> Self {
        Self {
            rest: values,
            used: 0,
        }
    }

    #[cfg_attr(target_os = "none", inline(never))]
    pub fn take(&mut self, len: usize) -> &'a [T] {
        self.used = self.used.saturating_add(len);
        let (piece, rest) = self.rest.split_at_checked(len).unwrap_or_default();
        self.rest = rest;
        piece
    }

    pub fn used(&self) -> usize {
        self.used
    }
}
