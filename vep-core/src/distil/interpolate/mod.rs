//! Matching a function by a spline that goes through it on a grid of nodes. A node is added where the
//! error is largest, so the nodes of a measured map fall on the lines along which it was measured.

mod order;

use super::coordinates::REACH;
use super::grow::{Goal, Misfit};
use crate::arena::Arena;
use crate::compact::grid::{self, Counts, Grid, MAX_AXES, ORDER, splines};
use crate::compact::{MAX_GRID, MAX_NODES_ON_AXIS};
use crate::dense::Matrix;
use crate::error::Result;

/// Nodes that are closer would make the spline follow rounding.
const CLOSEST: f64 = 1e-5;
/// A miss is due to the ordering of the coefficients if no axis explains this share of it.
const LEAST_EXPLAINED: f64 = 0.25;

type Point = [f64; MAX_AXES];

/// A new node, and the error that calls for it.
#[derive(Clone, Copy)]
struct Split {
    axis: usize,
    node: f64,
    error: f64,
}

/// What is to be matched, and how well.
pub(super) struct GridRequest<'t> {
    pub function: &'t mut dyn FnMut(&[f64]) -> Result<f64>,
    /// The function at the pool of probes.
    pub goal: Goal<'t>,
    pub points: &'t Matrix<'t>,
    /// Whether a probe is known to be a training row. Those are matched first.
    pub is_row: &'t dyn Fn(usize) -> bool,
    /// For each axis: 1 if the spline must rise along it, −1 if it must fall, and else 0.
    pub directions: [i32; MAX_AXES],
    pub tolerance: f64,
    pub most_coefficients: usize,
}

impl GridRequest<'_> {
    fn directed_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let directions = self.directions;
        (0..self.points.rows).filter(move |&axis| directions[axis] != 0)
    }

    fn point(&self, probe: usize) -> Point {
        core::array::from_fn(|c| {
            if c < self.points.rows {
                self.points[(c, probe)]
            } else {
                0.0
            }
        })
    }
}

/// The knots for some nodes. The second and the last but one are no knots, so no end condition is needed.
fn write_knots(nodes: &[f64], knots: &mut [f64]) {
    let count = nodes.len();
    knots[..ORDER].fill(-1.0);
    knots[ORDER..count].copy_from_slice(&nodes[2..count - 2]);
    knots[count..count + ORDER].fill(1.0);
}

/// Turns values at the nodes into coefficients. `values` is blocks of one run of `stride` for each node.
/// The matrix is banded and totally positive, so elimination needs no pivoting.
fn solve_along(
    nodes: &[f64],
    knots: &[f64],
    band: &mut [[f64; 2 * ORDER]],
    values: &mut [f64],
    stride: usize,
) {
    const DIAGONAL: usize = ORDER - 1;
    let count = nodes.len();
    for (row, (&node, band)) in nodes.iter().zip(&mut *band).enumerate() {
        let (first, own) = splines(knots, node, 0);
        *band = [0.0; 2 * ORDER];
        band[first + DIAGONAL - row..][..ORDER].copy_from_slice(&own);
    }
    let mut subtract = |to: usize, factor: f64, from: usize| {
        for block in values.chunks_exact_mut(count * stride) {
            (0..stride).for_each(|i| block[to * stride + i] -= factor * block[from * stride + i]);
        }
    };
    for pivot in 0..count {
        let scale = 1.0 / band[pivot][DIAGONAL];
        band[pivot].iter_mut().for_each(|value| *value *= scale);
        subtract(pivot, 1.0 - scale, pivot);
        for below in 1..ORDER.min(count - pivot) {
            let (factor, above) = (band[pivot + below][DIAGONAL - below], band[pivot]);
            (0..ORDER).for_each(|k| {
                band[pivot + below][DIAGONAL - below + k] -= factor * above[DIAGONAL + k]
            });
            subtract(pivot + below, factor, pivot);
        }
    }
    for row in (0..count).rev() {
        (1..ORDER.min(count - row)).for_each(|k| subtract(row, band[row][DIAGONAL + k], row + k));
    }
}

pub(super) struct Interpolator<'a> {
    pub counts: Counts,
    nodes: [&'a mut [f64]; MAX_AXES],
    /// The function at the nodes, along the last axis first.
    values: &'a mut [f64],
    kept_values: &'a mut [f64],
    numbers: &'a mut [f64],
    band: &'a mut [[f64; 2 * ORDER]],
    /// At each probe: the target less the spline.
    pub errors: &'a mut [f64],
}

impl<'a> Interpolator<'a> {
    pub const MOST_NUMBERS: usize = MAX_GRID + MAX_AXES * (MAX_NODES_ON_AXIS + ORDER);

    pub fn new(arena: &mut Arena<'a, f64>, pool: usize) -> Self {
        Self {
            counts: [0; MAX_AXES],
            nodes: [(); MAX_AXES].map(|()| arena.lines(MAX_NODES_ON_AXIS)),
            values: arena.lines(MAX_GRID),
            kept_values: arena.lines(MAX_GRID),
            numbers: arena.lines(Self::MOST_NUMBERS),
            band: arena.lines(MAX_NODES_ON_AXIS),
            errors: arena.lines(pool),
        }
    }

    pub fn grid(&self) -> Grid<'_, f64> {
        Grid {
            counts: &self.counts,
            numbers: &self.numbers[..grid::number_count(&self.counts)],
        }
    }

    fn count(&self, axis: usize) -> usize {
        self.counts[axis].max(1) as usize
    }

    /// The values in a block of the axes from this one on.
    fn block_len(&self, first_axis: usize) -> usize {
        (first_axis..MAX_AXES)
            .map(|axis| self.count(axis))
            .product()
    }

    /// Which node of an axis the value at `index` belongs to.
    fn node_of(&self, index: usize, axis: usize) -> usize {
        index / self.block_len(axis + 1) % self.count(axis)
    }

    fn point_of(&self, index: usize) -> Point {
        core::array::from_fn(|axis| self.nodes[axis][self.node_of(index, axis)])
    }

    fn ask(&self, request: &mut GridRequest, index: usize) -> Result<f64> {
        (request.function)(&self.point_of(index)[..request.points.rows])
    }

    /// Sets the spline from the values, and makes it monotone where it must be.
    fn solve(&mut self, request: &GridRequest) {
        self.interpolate(request);
        self.put_in_order(request);
    }

    fn interpolate(&mut self, request: &GridRequest) {
        let axes = request.points.rows;
        let (len, counts) = (self.block_len(0), self.counts);
        let strides: [usize; MAX_AXES] = core::array::from_fn(|axis| self.block_len(axis + 1));
        let (mut knots, coefficients) =
            self.numbers.split_at_mut(grid::number_count(&counts) - len);
        coefficients[..len].copy_from_slice(&self.values[..len]);
        for axis in 0..axes {
            let (nodes, own) = (&self.nodes[axis][..counts[axis] as usize], knots);
            let (own, rest) = own.split_at_mut(nodes.len() + ORDER);
            write_knots(nodes, own);
            solve_along(
                nodes,
                own,
                self.band,
                &mut coefficients[..len],
                strides[axis],
            );
            knots = rest;
        }
    }

    fn error_at(&self, request: &GridRequest, probe: usize) -> f64 {
        request.goal.targets[probe]
            - self
                .grid()
                .at(&request.point(probe)[..request.points.rows], &[])
    }

    fn measure(&mut self, request: &GridRequest) -> Misfit {
        (0..self.errors.len()).for_each(|probe| self.errors[probe] = self.error_at(request, probe));
        Misfit::of(self.errors, request.goal.scales)
    }

    /// How far a spline along one axis alone, through the point, is off there.
    fn error_along(&mut self, request: &mut GridRequest, point: Point, axis: usize) -> Result<f64> {
        let nodes = &self.nodes[axis][..self.counts[axis] as usize];
        let (knots, line) = self.kept_values.split_at_mut(nodes.len() + ORDER);
        for (value, &node) in line.iter_mut().zip(nodes) {
            let mut moved = point;
            moved[axis] = node;
            *value = (request.function)(&moved[..request.points.rows])?;
        }
        write_knots(nodes, knots);
        solve_along(nodes, knots, self.band, &mut line[..nodes.len()], 1);
        let line = Grid {
            counts: &[self.counts[axis], 0, 0],
            numbers: self.kept_values,
        };
        Ok(
            ((request.function)(&point[..request.points.rows])? - line.at(&[point[axis]], &[]))
                .abs(),
        )
    }

    /// Makes a split the best, if its node is new and its error is the largest so far.
    fn consider(&self, split: Split, best: &mut Option<Split>) {
        let mut nodes = self.nodes[split.axis][..self.count(split.axis)].iter();
        let is_new =
            split.node.abs() < REACH && nodes.all(|node| (node - split.node).abs() > CLOSEST);
        if is_new && best.is_none_or(|best| split.error > best.error) {
            *best = Some(split);
        }
    }

    /// Adds a node for a probe that is missed. Returns false if no axis can take one.
    fn refine(&mut self, request: &mut GridRequest, probe: usize) -> Result<bool> {
        let (point, mut best) = (request.point(probe), None);
        for (axis, node) in point.into_iter().enumerate().take(request.points.rows) {
            let error = self.error_along(request, point, axis)?;
            self.consider(Split { axis, node, error }, &mut best);
        }
        let is_explained =
            best.is_some_and(|best| best.error >= LEAST_EXPLAINED * self.errors[probe].abs());
        if !is_explained && request.directed_axes().next().is_some() {
            best = self.split_for_order(request, point)?.or(best);
        }
        let fits = |&Split { axis, .. }: &Split| {
            let count = self.count(axis);
            count < MAX_NODES_ON_AXIS
                && self.block_len(0) / count * (count + 1) <= request.most_coefficients
        };
        let Some(Split { axis, node, .. }) = best.filter(fits) else {
            return Ok(false);
        };
        let (count, old_len) = (self.count(axis), self.block_len(0));
        let place = self.nodes[axis][..count].partition_point(|&own| own < node);
        self.nodes[axis].copy_within(place..count, place + 1);
        self.nodes[axis][place] = node;
        self.counts[axis] += 1;
        let mut old = old_len;
        for index in (0..self.block_len(0)).rev() {
            self.values[index] = if self.node_of(index, axis) == place {
                self.ask(request, index)?
            } else {
                old -= 1;
                self.values[old]
            };
        }
        Ok(true)
    }

    /// Takes a node away, unless the error then passes the tolerance.
    fn try_without(&mut self, request: &GridRequest, axis: usize, place: usize) {
        let (count, len, node) = (self.count(axis), self.block_len(0), self.nodes[axis][place]);
        self.kept_values[..len].copy_from_slice(&self.values[..len]);
        let mut kept = 0;
        for index in 0..len {
            self.values[kept] = self.kept_values[index];
            kept += usize::from(self.node_of(index, axis) != place);
        }
        self.nodes[axis].copy_within(place + 1..count, place);
        self.counts[axis] -= 1;
        self.solve(request);
        let is_close = |probe| {
            (self.error_at(request, probe) * request.goal.scales[probe]).abs() <= request.tolerance
        };
        if !(0..self.errors.len()).all(is_close) {
            self.counts[axis] += 1;
            self.nodes[axis].copy_within(place..count - 1, place + 1);
            self.nodes[axis][place] = node;
            self.values[..len].copy_from_slice(&self.kept_values[..len]);
        }
    }

    /// Adds nodes until the tolerance is met or there is no room, then drops those that are not needed.
    pub fn fit(&mut self, mut request: GridRequest) -> Result<Misfit> {
        let axes = request.points.rows;
        for (axis, nodes) in self.nodes.iter_mut().enumerate() {
            self.counts[axis] = if axis < axes { ORDER as u32 } else { 0 };
            nodes[..ORDER].copy_from_slice(&[-REACH, -0.4, 0.4, REACH]);
        }
        for index in 0..self.block_len(0) {
            self.values[index] = self.ask(&mut request, index)?;
        }
        loop {
            self.solve(&request);
            let misfit = self.measure(&request);
            let size = |probe: usize| (self.errors[probe] * request.goal.scales[probe]).abs();
            let missed = (0..self.errors.len()).filter(|&probe| size(probe) > request.tolerance);
            let urgency = |&probe: &usize| ((request.is_row)(probe), size(probe).to_bits());
            match missed.max_by_key(urgency) {
                None => break,
                Some(probe) if self.refine(&mut request, probe)? => {}
                Some(_) => {
                    self.solve(&request);
                    return Ok(misfit);
                }
            }
        }
        for axis in 0..axes {
            for place in (1..self.count(axis) - 1).rev() {
                if self.count(axis) > ORDER {
                    self.try_without(&request, axis, place);
                }
            }
        }
        self.solve(&request);
        Ok(self.measure(&request))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use crate::testing::{arena, assert_close, matrix};
    use std::vec::Vec;

    #[test]
    fn nodes_go_only_to_the_axis_that_is_not_cubic() {
        let function =
            |z: &[f64]| (z[0] * z[0] * z[0] - z[0] * z[2]) * libm::sin(7.0 * z[1]) + z[2] * z[2];
        let mut random = Random::new(1, 0);
        let points = matrix(3, 2000, |_, _| 2.0 * random.uniform::<f64>() - 1.0);
        let at = |probe| function(&[0, 1, 2].map(|c| points[(c, probe)]));
        let targets: Vec<_> = (0..2000).map(at).collect();
        let len = Arena::measure(|arena| Interpolator::new(arena, 2000));
        let mut interpolator = Interpolator::new(&mut arena(len), 2000);
        let request = GridRequest {
            function: &mut |z| Ok(function(z)),
            goal: Goal {
                targets: &targets,
                scales: &[1.0; 2000],
            },
            points: &points,
            is_row: &|_| false,
            directions: [0; MAX_AXES],
            tolerance: 1e-4,
            most_coefficients: MAX_GRID,
        };
        assert!(interpolator.fit(request).unwrap().worst <= 1e-4);
        assert!(matches!(interpolator.counts, [4, 20..80, 4]));
        let fresh = [0.77, -0.31, -0.9];
        assert_close(interpolator.grid().at(&fresh, &[]), function(&fresh), 2e-4);
    }
}
