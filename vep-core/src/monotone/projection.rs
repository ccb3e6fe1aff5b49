//! The shortest vector that meets linear inequalities, which come one at a time. It is the dual method
//! of Goldfarb and Idnani (1983), and keeps only the constraints that bind.

use crate::arena::Arena;
use crate::dense::{Cpu, Matrix, vectorised};
use crate::real::sqrt;

/// A normal whose part outside the binding ones has a smaller square than this lies among them.
const DEPENDENT: f64 = 1e-20;

pub(super) struct Projection<'a> {
    len: usize,
    binding: usize,
    position: &'a mut [f64],
    /// Orthonormal rows. The normal of constraint `j` is `Σᵢ triangle[(i, j)] · rowᵢ`, over `i ≤ j`.
    orthonormal: Matrix<'a>,
    triangle: Matrix<'a>,
    multipliers: &'a mut [f64],
    /// A new normal in terms of the rows, in terms of the binding normals, and what those leave of it.
    along_rows: &'a mut [f64],
    along_normals: &'a mut [f64],
    across: &'a mut [f64],
    step: &'a mut [f64],
}

impl<'a> Projection<'a> {
    pub fn new(arena: &mut Arena<'a, f64>, len: usize) -> Self {
        Self {
            len: 0,
            binding: 0,
            position: arena.lines(len),
            orthonormal: Matrix::tight(arena, len, len),
            triangle: Matrix::tight(arena, len, len),
            multipliers: arena.lines(len),
            along_rows: arena.lines(len),
            along_normals: arena.lines(len),
            across: arena.lines(len),
            step: arena.lines(len),
        }
    }

    pub fn begin(&mut self, len: usize) {
        (self.len, self.binding) = (len, 0);
        self.position.fill(0.0);
    }

    /// The squared length of the vector, and the number of constraints that bind.
    pub fn cost(&self) -> (f64, usize) {
        (
            Cpu::PORTABLE.dot(self.position, self.position),
            self.binding,
        )
    }

    /// Splits a normal into its parts. Returns the square of the one across.
    fn split(&mut self, normal: &[f64]) -> f64 {
        let (len, binding) = (self.len, self.binding);
        let across = &mut self.across[..len];
        across.copy_from_slice(normal);
        self.along_rows.fill(0.0);
        vectorised(
            #[inline(always)]
            |cpu| {
                // Gram-Schmidt loses digits to nearly equal normals, and a second pass wins them back.
                for i in (0..binding).chain(0..binding) {
                    let row = &self.orthonormal.row(i)[..len];
                    let along = cpu.dot(across, row);
                    cpu.add_scaled(across, -along, row);
                    self.along_rows[i] += along;
                }
            },
        );
        for i in (0..binding).rev() {
            let (row, later) = (self.triangle.row(i), i + 1..binding);
            let known = Cpu::PORTABLE.dot(&row[later.clone()], &self.along_normals[later]);
            self.along_normals[i] = (self.along_rows[i] - known) / row[i];
        }
        Cpu::PORTABLE.dot(across, across)
    }

    fn bind(&mut self, multiplier: f64, across_length: f64) {
        let new = self.binding;
        (0..new).for_each(|i| self.triangle[(i, new)] = self.along_rows[i]);
        self.triangle[(new, new)] = across_length;
        let pairs = self.orthonormal.row_mut(new).iter_mut().zip(&*self.across);
        pairs.for_each(|(out, across)| *out = across / across_length);
        self.multipliers[new] = multiplier;
        self.binding += 1;
    }

    /// Takes a constraint's column out of the triangle, and rotates the rest back into shape.
    fn release(&mut self, constraint: usize) {
        let (end, later) = (self.binding, constraint + 1..self.binding);
        self.multipliers.copy_within(later.clone(), constraint);
        (0..end).for_each(|i| (self.triangle.row_mut(i)).copy_within(later.clone(), constraint));
        self.binding -= 1;
        for i in constraint..self.binding {
            let (upper, lower) = (self.triangle[(i, i)], self.triangle[(i + 1, i)]);
            let length = libm::hypot(upper, lower);
            let (cosine, sine) = (upper / length, lower / length);
            let spans = [i..self.binding, 0..self.len];
            for (matrix, span) in [&mut self.triangle, &mut self.orthonormal]
                .into_iter()
                .zip(spans)
            {
                let (mut above, next) = matrix.split_at_row(i + 1);
                for (a, b) in above.row_mut(i)[span.clone()]
                    .iter_mut()
                    .zip(&mut next[span])
                {
                    (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
                }
            }
        }
    }

    /// Raises `normal · vector` by `shortfall`, and keeps it so. Returns the step that the vector took.
    pub fn add(&mut self, normal: &mut [f64], shortfall: f64) -> &[f64] {
        let (len, length) = (self.len, sqrt(Cpu::PORTABLE.dot(normal, normal)));
        normal.iter_mut().for_each(|value| *value /= length);
        let (mut shortfall, mut multiplier) = (shortfall / length, 0.0);
        self.step.fill(0.0);
        while shortfall.is_finite() {
            let across = self.split(normal);
            let is_free = across > DEPENDENT && self.binding < len;
            let whole = if is_free {
                shortfall / across
            } else {
                f64::INFINITY
            };
            let yielding = (0..self.binding).filter(|&j| self.along_normals[j] > 0.0);
            let first = yielding
                .map(|j| (self.multipliers[j].max(0.0) / self.along_normals[j], j))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .filter(|&(part, _)| part < whole);
            let taken = first.map_or(whole, |(part, _)| part);
            if !taken.is_finite() {
                break;
            }
            Cpu::PORTABLE.add_scaled(&mut self.step[..len], taken, &self.across[..len]);
            let multipliers = &mut self.multipliers[..self.binding];
            Cpu::PORTABLE.add_scaled(multipliers, -taken, &self.along_normals[..self.binding]);
            (multiplier, shortfall) = (multiplier + taken, shortfall - taken * across);
            match first {
                Some((_, constraint)) => self.release(constraint),
                None => {
                    self.bind(multiplier, sqrt(across));
                    break;
                }
            }
        }
        Cpu::PORTABLE.add_scaled(&mut self.position[..len], 1.0, &self.step[..len]);
        &self.step[..len]
    }
}

#[test]
fn ordering_constraints_give_the_isotonic_regression() {
    // Pooling adjacent violators by hand gives these.
    let mut values = [1.0, 5.0, 3.0, 4.0, 2.0, 8.0, 6.0, 9.0];
    let expected = [1.0, 3.5, 3.5, 3.5, 3.5, 7.0, 7.0, 9.0];
    let mut projection = Projection::new(&mut crate::testing::arena(4096), 8);
    projection.begin(8);
    // Constraints between far pairs come first, and must be released.
    let pairs = (1..8)
        .rev()
        .flat_map(|gap| (gap..8).map(move |high| (high - gap, high)));
    for (low, high) in pairs.cycle().take(200) {
        let (mut normal, shortfall) = ([0.0; 8], values[low] - values[high]);
        (normal[low], normal[high]) = (-1.0, 1.0);
        if shortfall > 1e-12 {
            Cpu::PORTABLE.add_scaled(&mut values, 1.0, projection.add(&mut normal, shortfall));
        }
    }
    for (value, expected) in values.into_iter().zip(expected) {
        crate::testing::assert_close(value, expected, 1e-9);
    }
}
