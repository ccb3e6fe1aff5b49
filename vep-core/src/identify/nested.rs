//! A table's trainer together with the memory that it borrows, so that one fit can step many.

use crate::arena::Arena;
use crate::data::Column;
use crate::error::{Error, Result};
use crate::train::{Progress, TableTrainer};
use core::marker::PhantomData;
use core::ptr::NonNull;

pub(super) struct Nested<'a> {
    /// It borrows `memory`, not for `'a` but until the next start. So no reference with that
    /// lifetime may leave this type.
    trainer: Option<TableTrainer<'a>>,
    memory: NonNull<[f64]>,
    lent: PhantomData<&'a mut [f64]>,
}

// SAFETY: it stands for a `&mut [f64]` and a trainer, which both are.
unsafe impl<'a> Send for Nested<'a> where TableTrainer<'a>: Send {}
// SAFETY: as above.
unsafe impl<'a> Sync for Nested<'a> where TableTrainer<'a>: Sync {}

impl<'a> Nested<'a> {
    pub fn new(memory: &'a mut [f64]) -> Self {
        Self {
            trainer: None,
            memory: memory.into(),
            lent: PhantomData,
        }
    }

    /// Drops any trainer, and keeps the one that `build` makes in the memory. Its second argument
    /// only tells the compiler that `'a` outlives that memory's loan.
    pub fn start(
        &mut self,
        build: impl for<'m> FnOnce(Arena<'m, f64>, &'m &'a ()) -> Result<TableTrainer<'m>>,
    ) -> Result<()> {
        self.trainer = None;
        // SAFETY: the only borrower is gone. `build` must work for any lifetime, so it cannot keep
        // the loan anywhere but in its result.
        let memory = unsafe { self.memory.as_mut() };
        self.trainer = Some(build(Arena::new(memory), &&())?);
        Ok(())
    }

    pub fn step(&mut self, hurry: bool) -> Result<Progress> {
        let trainer = self.trainer.as_mut().ok_or(Error::NotFinished)?;
        if hurry {
            trainer.cut_short();
        }
        trainer.step()
    }

    pub fn model_bytes(&self) -> Result<&[u8]> {
        let trainer = self.trainer.as_ref().ok_or(Error::NotFinished)?;
        trainer.model_bytes()
    }
}

/// The words that [`keep_columns`] takes for so many.
pub(super) const fn column_words(count: usize) -> usize {
    (count * size_of::<Column>()).div_ceil(size_of::<f64>())
}

/// Writes as many of the columns to `words` as fit there.
pub(super) fn keep_columns<'m>(
    words: &'m mut [f64],
    columns: impl Iterator<Item = Column<'m>>,
) -> &'m [Column<'m>] {
    const { assert!(align_of::<Column>() <= align_of::<f64>()) };
    let room = size_of_val(words) / size_of::<Column>();
    let start = words.as_mut_ptr().cast::<Column>();
    let mut count = 0;
    for column in columns.take(room) {
        // SAFETY: the place is aligned and within `words`. A column has no padding, so the words
        // are still numbers when the loan ends.
        unsafe { start.add(count).write(column) };
        count += 1;
    }
    // SAFETY: so many were just written, and `words` stays borrowed.
    unsafe { core::slice::from_raw_parts(start, count) }
}
