//! Helpers for the unit tests.

pub mod reference;

use crate::arena::Arena;
use crate::dense::Matrix;
use std::vec;

/// Within `tolerance`: absolute below 1, relative above.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{actual} is not within {tolerance} of {expected}"
    );
}

/// Checks the gradient that `function` adds to its second argument against central differences.
#[track_caller]
pub fn assert_gradient(
    point: &[f64],
    tolerance: f64,
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
) {
    const STEP: f64 = 1e-5;
    let mut gradient = vec![0.0; point.len()];
    function(point, &mut gradient);
    for (index, &slope) in gradient.iter().enumerate() {
        let [above, below] = [STEP, -STEP].map(|step| {
            let mut moved = point.to_vec();
            moved[index] += step;
            function(&moved, &mut vec![0.0; point.len()])
        });
        let expected = (above - below) / (2.0 * STEP);
        assert!(
            (slope - expected).abs() <= tolerance * expected.abs().max(1.0),
            "element {index}: {slope}, not {expected}"
        );
    }
}

/// An arena that lives as long as the test, full of NaN to expose reads of what was never written.
pub fn arena(len: usize) -> Arena<'static, f64> {
    Arena::new(vec![f64::NAN; len].leak())
}

pub fn matrix(
    rows: usize,
    columns: usize,
    mut element: impl FnMut(usize, usize) -> f64,
) -> Matrix<'static> {
    let mut matrix = Matrix::padded(
        &mut arena(Arena::measure(|arena| Matrix::padded(arena, rows, columns))),
        rows,
        columns,
    );
    (0..rows * columns)
        .for_each(|at| matrix[(at / columns, at % columns)] = element(at / columns, at % columns));
    matrix
}
