//! Where the training rows lay. A model holds no rows, but its inducing points lie among them, and its latent
//! variance is small near them. A map's corner that has neither need not be followed closely.

use crate::distil::teacher::{NEAR_VARIANCE, Teacher};
use crate::error::Result;
use crate::random::Random;
use crate::statistics::quantile;
use alloc::vec::Vec;

/// The cells along each side of the grid that is surveyed, in two numbers and in three.
const PLANE_CELLS: usize = 32;
const SOLID_CELLS: usize = 16;
/// The convex hull of the inducing points is told by their reach in so many directions.
const DIRECTIONS: usize = 256;
/// Beyond that hull, rows lay where the variance is at most so many times this quantile of that within.
const VARIANCE_RATIO: f64 = 4.0;
const INSIDE_QUANTILE: f64 = 0.9;
/// The variance at a node is the least for so many combinations of the categories.
const COMBINATIONS: usize = 6;

pub(super) struct Coverage {
    /// Each numeric input, with its range. Without any, everything is covered.
    inputs: Vec<(usize, (f64, f64))>,
    cells: usize,
    /// For each node of the grid, along the first input first.
    is_covered: Vec<bool>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Coverage {
    /// `numbers` are the numeric inputs that the output reads. The whole range of a single one is covered.
    pub fn new(teacher: &mut Teacher, numbers: &[usize]) -> Result<Self> {
        let points = teacher.output.inducing_points();
        let surveyed = numbers.iter().filter(|_| numbers.len() > 1 && points > 0);
        let mut coverage = Self {
            inputs: surveyed
                .map(|&input| (input, teacher.output.input_range(input)))
                .collect(),
            cells: if numbers.len() > 2 {
                SOLID_CELLS
            } else {
                PLANE_CELLS
            },
            is_covered: alloc::vec![true],
        };
        if coverage.inputs.is_empty() {
            return Ok(coverage);
        }
        let row_of = |point| {
            teacher.go_to_inducing(point);
            teacher.row.to_vec()
        };
        let rows: Vec<_> = (0..points).map(row_of).collect();
        let hull = coverage.hull(&rows);
        let (mut nodes, mut random) = (Vec::new(), Random::new(0, 0));
        for node in 0..(coverage.cells + 1).pow(numbers.len() as u32) {
            let shares = coverage.shares_of_node(node);
            let is_inside = hull
                .iter()
                .all(|(direction, reach)| dot(direction, &shares) <= *reach);
            nodes.push((
                is_inside,
                coverage.variances(teacher, &shares, &rows, &mut random)?,
            ));
        }
        let mut inside: Vec<_> = nodes
            .iter()
            .filter(|own| own.0)
            .map(|own| own.1[0])
            .collect();
        inside.sort_unstable_by(f64::total_cmp);
        let most = VARIANCE_RATIO * quantile(&inside, INSIDE_QUANTILE);
        let is_covered = |(is_inside, [latent, noise]): (bool, [f64; 2])| {
            is_inside || latent <= most.max(NEAR_VARIANCE * noise)
        };
        coverage.is_covered = nodes.into_iter().map(is_covered).collect();
        Ok(coverage)
    }

    /// A row's place along each input, from 0 to 1.
    fn shares<'r>(&'r self, row: &'r [f64]) -> impl Iterator<Item = f64> + 'r {
        (self.inputs.iter()).map(|&(input, (low, high))| (row[input] - low) / (high - low))
    }

    fn shares_of_node(&self, node: usize) -> Vec<f64> {
        let place = |axis: u32| node / (self.cells + 1).pow(axis) % (self.cells + 1);
        (0..self.inputs.len() as u32)
            .map(|axis| place(axis) as f64 / self.cells as f64)
            .collect()
    }

    /// Directions, each with how far the rows reach in it. Half a cell is added, so that a thin hull holds nodes.
    fn hull(&self, rows: &[Vec<f64>]) -> Vec<(Vec<f64>, f64)> {
        let points: Vec<Vec<_>> = rows.iter().map(|row| self.shares(row).collect()).collect();
        let mut random = Random::new(0, 1);
        let side = |_| {
            let direction: Vec<f64> = self.inputs.iter().map(|_| random.normal()).collect();
            let reach = points
                .iter()
                .map(|point| dot(&direction, point))
                .fold(f64::MIN, f64::max);
            let margin =
                0.5 * direction.iter().map(|own| own.abs()).sum::<f64>() / self.cells as f64;
            (direction, reach + margin)
        };
        (0..DIRECTIONS).map(side).collect()
    }

    /// The latent variance at a node and that of the noise, with the categories of some of the `rows`.
    fn variances(
        &self,
        teacher: &mut Teacher,
        shares: &[f64],
        rows: &[Vec<f64>],
        random: &mut Random,
    ) -> Result<[f64; 2]> {
        let has_categories = (0..teacher.row.len()).any(|own| teacher.frozen.is_category(own));
        let mut least = [f64::MAX, 0.0];
        for _ in 0..if has_categories { COMBINATIONS } else { 1 } {
            teacher.row.copy_from_slice(&rows[random.below(rows.len())]);
            for (&(input, (low, high)), share) in self.inputs.iter().zip(shares) {
                teacher.row[input] = low + share * (high - low);
            }
            let (_, latent) = teacher.latent()?;
            if latent < least[0] {
                least = [latent, teacher.trusted_noise()];
            }
        }
        Ok(least)
    }

    /// Whether any corner of the row's cell is covered. Beyond the ranges of a map, a row is in the nearest cell.
    pub fn holds(&self, row: &[f64]) -> bool {
        let cell = |share: f64| ((share * self.cells as f64) as usize).min(self.cells - 1);
        (0..1usize << self.inputs.len()).any(|corner| {
            let places = self.shares(row).zip(0..);
            let node = |(share, axis): (f64, u32)| {
                (cell(share) + (corner >> axis & 1)) * (self.cells + 1).pow(axis)
            };
            self.is_covered[places.map(node).sum::<usize>()]
        })
    }
}
