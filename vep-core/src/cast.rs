//! Reading bytes in place as plain numbers, and the reverse.

#[cfg(target_endian = "big")]
compile_error!("models are read in place, which needs a little-endian target");

/// Gives its contents the 8-byte alignment that [`Model::open`](crate::Model::open) needs.
///
/// ```ignore
/// static MODEL: &Aligned<[u8]> = &Aligned(*include_bytes!("model.vep"));
/// let model = Model::open(&MODEL.0)?;
/// ```
#[derive(Debug)]
#[repr(C, align(8))]
pub struct Aligned<B: ?Sized>(pub B);

/// A type that may be viewed as bytes and made from any bytes.
///
/// # Safety
/// The type has a non-zero size and no padding, and every bit pattern is a valid value.
pub unsafe trait Plain: Copy + 'static {}

// SAFETY: a primitive number.
unsafe impl Plain for u8 {}
// SAFETY: a primitive number.
unsafe impl Plain for u32 {}
// SAFETY: a primitive number.
unsafe impl Plain for u64 {}
// SAFETY: a primitive number.
unsafe impl Plain for f32 {}
// SAFETY: a primitive number.
unsafe impl Plain for f64 {}
// SAFETY: a `repr(C)` struct of `u32` fields.
unsafe impl Plain for crate::kernel::Factor {}
// SAFETY: a `repr(C)` struct of `u32` fields.
unsafe impl Plain for crate::kernel::Coordinate {}
// SAFETY: a `repr(C)` struct of `u32` fields.
unsafe impl Plain for crate::model::Header {}
// SAFETY: a `repr(C)` struct of two `u32` fields, then `f64` fields.
unsafe impl Plain for crate::elbo::Row {}
// SAFETY: a `repr(C)` struct of two `u32` fields, then `f64` fields.
unsafe impl Plain for crate::train::Feature {}

/// As many whole `B` as `from` holds; none if it is misaligned for `B`.
pub(crate) fn view<A: Plain, B: Plain>(from: &[A]) -> &[B] {
    let start = from.as_ptr().cast::<B>();
    if !start.is_aligned() {
        return &[];
    }
    // SAFETY: aligned, within the same borrowed bytes, and both types are `Plain`.
    unsafe { core::slice::from_raw_parts(start, size_of_val(from) / size_of::<B>()) }
}

/// The mutable twin of [`view`].
pub(crate) fn view_mut<A: Plain, B: Plain>(from: &mut [A]) -> &mut [B] {
    let len = size_of_val(from) / size_of::<B>();
    let start = from.as_mut_ptr().cast::<B>();
    if !start.is_aligned() {
        return &mut [];
    }
    // SAFETY: aligned, within the same exclusively borrowed bytes, and both types are `Plain`.
    unsafe { core::slice::from_raw_parts_mut(start, len) }
}
