//! Coefficients that are in order make a spline monotone. Putting them in order moves the spline, and
//! by less the closer the nodes are where they were out of order.

use super::{GridRequest, Interpolator, Point, Split};
use crate::compact::grid;
use crate::error::Result;
use crate::monotone::order_along;
use crate::real::Float;

/// Ringing that puts two coefficients out of order comes with an error of at least this share of
/// their gap, within so many cells of them.
const ERROR_PER_FALL: f64 = 0.125;
const RINGING_CELLS: usize = 3;

/// A coefficient that is out of order with the next along an axis.
struct Fall {
    index: usize,
    axis: usize,
    size: f64,
}

impl Interpolator<'_> {
    fn first_coefficient(&self) -> usize {
        grid::number_count(&self.counts) - self.block_len(0)
    }

    pub(super) fn put_in_order(&mut self, request: &GridRequest) {
        let (first, len) = (self.first_coefficient(), self.block_len(0));
        for axis in request.directed_axes() {
            let shape = (self.count(axis), self.block_len(axis + 1));
            order_along(
                &mut self.numbers[first..first + len],
                shape,
                request.directions[axis].into(),
                self.band.as_flattened_mut(),
            );
        }
    }

    /// The fall that is largest for its distance from a point.
    fn fall_near(&self, request: &GridRequest, point: Point) -> Option<Fall> {
        let coefficients = &self.numbers[self.first_coefficient()..];
        let places: Point = core::array::from_fn(|axis| {
            let nodes = &self.nodes[axis][..self.count(axis)];
            nodes.partition_point(|&node| node < point[axis]) as f64 - 0.5
        });
        let along = |axis: usize| {
            let (stride, sign) = (
                self.block_len(axis + 1),
                f64::from(request.directions[axis]),
            );
            let has_next = move |&index: &usize| self.node_of(index, axis) + 1 < self.count(axis);
            (0..self.block_len(0))
                .filter(has_next)
                .map(move |index| Fall {
                    index,
                    axis,
                    size: sign * (coefficients[index] - coefficients[index + stride]),
                })
        };
        let bearing = |fall: &Fall| {
            let gap = |axis| (self.node_of(fall.index, axis) as f64 - places[axis]).squared();
            fall.size / (1.0 + (0..request.points.rows).map(gap).sum::<f64>())
        };
        let falls = request.directed_axes().flat_map(along);
        falls
            .filter(|fall| fall.size > 0.0)
            .max_by(|a, b| bearing(a).total_cmp(&bearing(b)))
    }

    /// Where a node would lessen the disorder near a point: in the cell around a fall that is followed
    /// worst, or else in the fall's own. It leaves the coefficients out of order.
    pub(super) fn split_for_order(
        &mut self,
        request: &mut GridRequest,
        point: Point,
    ) -> Result<Option<Split>> {
        self.interpolate(request);
        let Some(fall) = self.fall_near(request, point) else {
            return Ok(None);
        };
        let mut best = None;
        for axis in 0..request.points.rows {
            let (own, mut point) = (self.node_of(fall.index, axis), self.point_of(fall.index));
            let end = (own + RINGING_CELLS).min(self.count(axis) - 1);
            for cell in (own + 1).saturating_sub(RINGING_CELLS)..end {
                point[axis] = 0.5 * (self.nodes[axis][cell] + self.nodes[axis][cell + 1]);
                let mut error = self.error_along(request, point, axis)?;
                if axis == fall.axis {
                    // A coefficient sways the cells on either side too, and the widest needs a node most.
                    let width = |cell: usize| self.nodes[axis][cell + 1] - self.nodes[axis][cell];
                    let swayed = own.saturating_sub(1)..(own + 2).min(self.count(axis) - 1);
                    if swayed.max_by(|&a, &b| width(a).total_cmp(&width(b))) == Some(cell) {
                        error = error.max(ERROR_PER_FALL * fall.size);
                    }
                }
                self.consider(
                    Split {
                        axis,
                        node: point[axis],
                        error,
                    },
                    &mut best,
                );
            }
        }
        Ok(best)
    }
}
