//! Putting values in order. Those that are in order stay as they are.

use crate::real::Float;

/// Each value becomes the mean of the greatest up to it and the least from it on, which keeps any order
/// along other axes.
///
/// `values` is blocks of `count` runs of `stride`, one run for each node of the axis. `spare` has
/// room for `count`.
pub(crate) fn order_along(
    values: &mut [f64],
    (count, stride): (usize, usize),
    direction: f64,
    spare: &mut [f64],
) {
    for block in values.chunks_exact_mut(count * stride) {
        for line in 0..stride {
            let (mut greatest, mut least) = (f64::MIN, f64::MAX);
            for node in 0..count {
                greatest = greatest.max(direction * block[node * stride + line]);
                spare[node] = greatest;
            }
            for node in (0..count).rev() {
                let value = &mut block[node * stride + line];
                least = least.min(direction * *value);
                *value = direction * (0.5 * spare[node] + 0.5 * least);
            }
        }
    }
}

/// Orders `values` at any `rows` of inputs, which have these `directions`. A row comes before another
/// if they differ only in the directions' favour.
///
/// The value of least variance stays, and each next one is held between those already placed. So a
/// vague value never moves a sure one. `variances` is used up.
pub(crate) fn order_points<T: Float>(
    values: &mut [T],
    variances: &mut [T],
    rows: &[T],
    directions: &[i32],
) {
    let (row, placed) = (
        |index: usize| &rows[index * directions.len()..][..directions.len()],
        T::of(f64::NEG_INFINITY),
    );
    let precedes = |first: &[T], second: &[T]| {
        let mut inputs = first.iter().zip(second).zip(directions);
        inputs.all(|((a, b), &direction)| a == b || (direction != 0 && (a < b) == (direction > 0)))
    };
    for _ in 0..values.len() {
        let waiting = (0..values.len()).filter(|&index| variances[index] != placed);
        let surer = |a: usize, b: usize| if variances[b] < variances[a] { b } else { a };
        let Some(next) = waiting.reduce(surer) else {
            return;
        };
        for other in (0..values.len()).filter(|&index| variances[index] == placed) {
            let (low, high) = if values[other] > values[next] {
                (other, next)
            } else {
                (next, other)
            };
            if precedes(row(low), row(high)) {
                values[next] = values[other];
            }
        }
        variances[next] = placed;
    }
}

#[test]
fn a_grid_is_put_in_order_along_one_axis() {
    // It is to rise along the first axis, of 3 nodes. The second, of 2, is free.
    let mut grid = [1.0, 9.0, 4.0, 7.0, 2.0, 8.0];
    order_along(&mut grid, (3, 2), 1.0, &mut [0.0; 3]);
    assert_eq!(grid, [1.0, 8.0, 3.0, 8.0, 3.0, 8.5]);
    order_along(&mut grid, (2, 1), -1.0, &mut [0.0; 2]);
    assert_eq!(grid, [4.5, 4.5, 5.5, 5.5, 5.75, 5.75]);
}

#[test]
fn vague_points_yield_to_sure_ones() {
    let rows = [0, 0, 0, 1, 1, 0, 1, 1, 2, 0, 2, 1].map(f64::from);
    let mut values = [1.0, 9.0, 4.0, 7.0, 2.0, 8.0];
    order_points(
        &mut values,
        &mut [1.0, 9.0, 2.0, 1.0, 1.0, 1.0],
        &rows,
        &[1, 0],
    );
    assert_eq!(values, [1.0, 7.0, 2.0, 7.0, 2.0, 8.0]);
}
