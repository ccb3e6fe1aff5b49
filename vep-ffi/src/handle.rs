//! Keeping Rust values in the opaque structs that C declares.

use crate::pointer::{Out, check};
use crate::status::{Result, vep_status::*};
use vep_core::Real;

/// A float type of the ABI.
pub(crate) trait Precision: Real {
    /// Tells the handles of the two types apart.
    const TAG: u64 = size_of::<Self>() as u64;

    fn must_be_finite(self) -> Result<Self>;

    /// NaN stands for a number that is not given.
    fn given(self) -> Option<Self> {
        self.partial_cmp(&self).map(|_| self)
    }
}

impl Precision for f32 {
    fn must_be_finite(self) -> Result<Self> {
        self.is_finite().then_some(self).ok_or(VEP_ERROR_NOT_FINITE)
    }
}

impl Precision for f64 {
    fn must_be_finite(self) -> Result<Self> {
        self.is_finite().then_some(self).ok_or(VEP_ERROR_NOT_FINITE)
    }
}

/// A C struct with room for a tag and a `State`. C's contract stands in for the state's lifetime.
pub(crate) trait Handle: Sized {
    type State;
    /// Marks a handle of this type as open.
    const TAG: u64;

    /// Readies the state for a call that changes it.
    ///
    /// # Safety
    /// The memory that was lent to the handle is still valid, and nothing else uses it in this call.
    #[inline(always)]
    unsafe fn resume(_state: &mut Self::State) {}
}

pub(crate) const fn tag(name: &[u8; 8]) -> u64 {
    u64::from_be_bytes(*name)
}

#[repr(C)]
struct Slot<S> {
    tag: u64,
    state: S,
}

#[inline(always)]
fn slot<H: Handle>(handle: *const H) -> Result<*mut Slot<H::State>> {
    const {
        assert!(size_of::<Slot<H::State>>() <= size_of::<H>());
        assert!(align_of::<Slot<H::State>>() <= align_of::<H>());
        assert!(!core::mem::needs_drop::<H::State>());
    }
    check(handle, 1).map(|()| handle.cast_mut().cast())
}

/// Opens a handle with what `make` returns, or leaves it as it is.
#[inline(always)]
pub(crate) unsafe fn open<H: Handle>(
    handle: *mut H,
    make: impl FnOnce() -> Result<H::State>,
) -> Result<()> {
    // SAFETY: the slot fits the handle, which the caller vouches for.
    let out = unsafe { Out::new(slot(handle)?)? };
    out.set(Slot {
        tag: H::TAG,
        state: make()?,
    });
    Ok(())
}

#[inline(always)]
unsafe fn opened<H: Handle>(handle: *const H) -> Result<*mut Slot<H::State>> {
    let slot = slot(handle)?;
    // SAFETY: the slot fits the handle, which the caller vouches for.
    let is_open = unsafe { (*slot).tag } == H::TAG;
    is_open.then_some(slot).ok_or(VEP_ERROR_NOT_OPEN)
}

#[inline(always)]
pub(crate) unsafe fn state<'a, H: Handle>(handle: *const H) -> Result<&'a H::State> {
    // SAFETY: the tag shows that `open` wrote a state here.
    unsafe { Ok(&(*opened(handle)?).state) }
}

#[inline(always)]
pub(crate) unsafe fn state_mut<'a, H: Handle>(handle: *mut H) -> Result<&'a mut H::State> {
    // SAFETY: as in `state`, and the caller has the handle to itself.
    unsafe {
        let state = &mut (*opened(handle)?).state;
        H::resume(state);
        Ok(state)
    }
}

/// The body of a `_measure` call.
pub(crate) unsafe fn measure<H: Handle>(
    handle: *const H,
    len: *mut usize,
    ask: impl FnOnce(&H::State) -> Result<usize>,
) -> Result<()> {
    // SAFETY: the caller vouches for both pointers.
    let (state, len) = unsafe { (state(handle)?, Out::new(len)?) };
    len.set(ask(state)?);
    Ok(())
}
