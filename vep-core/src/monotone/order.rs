//! Putting values in order. Each becomes the mean of the greatest value up to it and the least from it
//! on. That leaves ordered values as they are, and keeps any order along other axes.

use crate::real::Float;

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

/// The same for values at any `rows` of inputs, which have these `directions`. A row comes before
/// another if they differ only in the directions' favour.
pub(crate) fn order_points<T: Float>(values: &[T], rows: &[T], directions: &[i32], out: &mut [T]) {
    let rows = rows.chunks_exact(directions.len());
    let precedes = |first: &[T], second: &[T]| {
        let mut inputs = first.iter().zip(second).zip(directions);
        inputs.all(|((a, b), &direction)| a == b || (direction != 0 && (a < b) == (direction > 0)))
    };
    for ((own, &value), out) in rows.clone().zip(values).zip(out) {
        let (mut greatest, mut least) = (value, value);
        for (row, &other) in rows.clone().zip(values) {
            if other > greatest && precedes(row, own) {
                greatest = other;
            } else if other < least && precedes(own, row) {
                least = other;
            }
        }
        *out = T::of(0.5) * greatest + T::of(0.5) * least;
    }
}

#[test]
fn a_grid_and_its_points_get_the_same_order() {
    // It is to rise along the first axis, of 3 nodes. The second, of 2, is free.
    let mut grid = [1.0, 9.0, 4.0, 7.0, 2.0, 8.0];
    let (rows, mut points) = (
        [0, 0, 0, 1, 1, 0, 1, 1, 2, 0, 2, 1].map(f64::from),
        [0.0; 6],
    );
    order_points(&grid, &rows, &[1, 0], &mut points);
    order_along(&mut grid, (3, 2), 1.0, &mut [0.0; 3]);
    assert_eq!([grid, points], [[1.0, 8.0, 3.0, 8.0, 3.0, 8.5]; 2]);
    order_along(&mut grid, (2, 1), -1.0, &mut [0.0; 2]);
    assert_eq!(grid, [4.5, 4.5, 5.5, 5.5, 5.75, 5.75]);
}
