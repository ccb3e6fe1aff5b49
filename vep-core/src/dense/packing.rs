//! The buffer that the fast matrix product packs its operands into. It is too large for the stack of a
//! caller's thread, which may be only 128 KiB, so that thread takes it from the workspace.

use crate::arena::Arena;

/// Such a buffer; empty without the `fast` feature.
#[derive(Default)]
#[cfg_attr(not(feature = "fast"), expect(dead_code))]
pub(crate) struct Packing<'a>(&'a mut [f64]);

#[cfg(not(feature = "fast"))]
impl<'a> Packing<'a> {
    pub fn new(_: &mut Arena<'a, f64>) -> Self {
        Self::default()
    }

    pub fn lend<R>(&mut self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

#[cfg(feature = "fast")]
pub(super) use lending::with_buffer;

#[cfg(feature = "fast")]
mod lending {
    use super::super::team::Finally;
    use super::super::tiles::Packed;
    use super::{Arena, Packing};
    use core::cell::Cell;
    use core::mem::MaybeUninit;
    use core::ptr::null_mut;

    std::thread_local! {
        /// The buffer that is lent to this thread, if one is.
        static LENT: Cell<*mut Packed> = const { Cell::new(null_mut()) };
    }

    impl<'a> Packing<'a> {
        pub fn new(arena: &mut Arena<'a, f64>) -> Self {
            Self(arena.lines((size_of::<Packed>() + align_of::<Packed>()) / size_of::<f64>()))
        }

        /// Runs `work`, whose products on this thread use the buffer.
        pub fn lend<R>(&mut self, work: impl FnOnce() -> R) -> R {
            // SAFETY: any bytes are a `MaybeUninit`, and the product writes only numbers to it.
            let (_, aligned, _) = unsafe { self.0.align_to_mut::<MaybeUninit<Packed>>() };
            let outer = LENT.replace(
                aligned
                    .first_mut()
                    .map_or(null_mut(), MaybeUninit::as_mut_ptr),
            );
            let _take_back = Finally(|| LENT.set(outer));
            work()
        }
    }

    /// Calls `work`, which starts no other product, with a buffer that is its alone.
    pub fn with_buffer(work: &dyn Fn(*mut Packed)) {
        /// For the team's own threads, whose stacks are large.
        #[inline(never)]
        fn on_the_stack(work: &dyn Fn(*mut Packed)) {
            let mut buffer = MaybeUninit::uninit();
            work(buffer.as_mut_ptr());
        }
        match LENT.get() {
            lent if lent.is_null() => on_the_stack(work),
            lent => work(lent),
        }
    }
}
