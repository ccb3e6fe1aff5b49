//! The covariance between points. The record of a point is `C k`, then the deviation of each error
//! that the kernel does not describe.

use super::Work;
use crate::dense::vectorised;
use crate::form::{Scratch, Source};
use crate::kernel::Inducing;
use crate::real::Float;

pub(in crate::form) fn record<T: Float>(
    source: Source<T>,
    scratch: &Scratch<T>,
    deviations: impl Iterator<Item = T>,
    record: &mut [T],
) -> T {
    let (reduced, _) = Work::read(scratch);
    let values = reduced.iter().copied().chain(deviations);
    for (out, value) in record.iter_mut().zip(values) {
        *out = value;
    }
    source.kernel().diagonal(scratch.point)
}

/// `finish` takes the kernel's covariance of two points, and what follows `C k` in their records.
pub(in crate::form) fn covariances<T: Float>(
    source: Source<T>,
    (point, record): (&[T], &[T]),
    (points, records): (Inducing<T>, &[T]),
    out: &mut [T],
    finish: impl Fn(T, &[T], &[T]) -> T,
) {
    let (reduced, rest) = record.split_at(source.header.padded_inducing());
    vectorised(
        #[inline(always)]
        |cpu| {
            source.kernel().row(point, points, out, cpu);
            for (out, other) in out.iter_mut().zip(records.chunks_exact(record.len())) {
                *out = finish(
                    *out - cpu.dot(other, reduced),
                    rest,
                    &other[reduced.len()..],
                );
            }
        },
    );
}
