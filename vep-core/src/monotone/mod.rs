//! Making a function monotone along some of its axes.
//!
//! A weighted sum gets the least change of its weights under which its slope has the right sign all
//! over a box. Slopes are differences between close probes, so any basis serves. Values on a grid are
//! simply put in [order](order_along).

mod falls;
mod order;
mod projection;

pub(crate) use falls::{Axis, Basis, draw};
pub(crate) use order::{order_along, order_points};

use crate::arena::Arena;
use crate::dense::{Cpu, Matrix};
use crate::random::Random;
use falls::{Fall, Search};
use projection::Projection;

/// The sweeps in a row that must find no fall.
const CLEAN_SWEEPS: usize = 4;
/// The most sweeps that add constraints, and the operations that those may take in all.
const MOST_CONSTRAINING_SWEEPS: usize = 80;
const CONSTRAINING_BUDGET: f64 = 2e10;
/// A constraint takes so many operations for each pair of weights.
const CONSTRAINT_OPERATIONS: f64 = 8.0;
/// A lift leaves the slope so many tolerances above 0, for the places that no probe has found.
const LIFT_MARGIN: f64 = 0.25;
const MOST_LIFTING_SWEEPS: usize = 40;

/// What has been done to the weights.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mending {
    sweeps: usize,
    clean_sweeps: usize,
    operations: f64,
    /// The sweep at which constraints gave way to lifts.
    lifts_since: Option<usize>,
    /// The largest step that any constraint called for, and the axis of that constraint.
    largest_step: f64,
    pub worst_axis: usize,
}

pub(crate) struct Mender<'a> {
    pub weights: &'a mut [f64],
    /// Each row is a change of the weights that costs 1. Costs add as squares.
    directions: &'a mut [f64],
    len: usize,
    search: Search<'a>,
    projection: Projection<'a>,
    normal: &'a mut [f64],
    pub mending: Mending,
}

impl<'a> Mender<'a> {
    /// For up to so many weights and axes.
    pub fn new(arena: &mut Arena<'a, f64>, weights: usize, axes: usize) -> Self {
        Self {
            weights: arena.lines(weights),
            directions: arena.lines(weights * weights),
            len: 0,
            search: Search::new(arena, weights, axes),
            projection: Projection::new(arena, weights),
            normal: arena.lines(weights),
            mending: Mending::default(),
        }
    }

    /// Starts on so many weights. The caller fills them in, and the directions in which they may move.
    pub fn begin(&mut self, len: usize) -> (&mut [f64], Matrix<'_>) {
        (self.len, self.mending) = (len, Mending::default());
        self.projection.begin(len);
        let mut directions = Matrix::over(&mut self.directions[..len * len], len, len);
        directions.fill(0.0);
        (&mut self.weights[..len], directions)
    }

    /// The squared cost of the change so far, and the number of constraints that bind.
    pub fn cost(&self) -> (f64, usize) {
        self.projection.cost()
    }

    /// Looks for falls, mends none, and hands `receive` the place of each. Returns whether enough
    /// sweeps in a row have found none.
    pub fn inspect(
        &mut self,
        basis: &mut impl Basis,
        random: &mut Random,
        mut receive: impl FnMut(&[f64]),
    ) -> bool {
        self.mending.clean_sweeps += 1;
        for _ in 0..falls::SWEEP_PROBES {
            let fall = self
                .search
                .probe(basis, &self.weights[..self.len], 0.0, random);
            if let Some(Fall { point, .. }) = fall {
                self.mending.clean_sweeps = 0;
                receive(point);
            }
        }
        self.mending.clean_sweeps >= CLEAN_SWEEPS
    }

    /// One sweep of probes. Returns whether no fall is left.
    ///
    /// Each fall becomes a constraint, until none would lose more than `tolerance` over its whole axis.
    /// What remains is lifted away by the axis's straight line, which raises the slope everywhere.
    pub fn sweep(&mut self, basis: &mut impl Basis, tolerance: f64, random: &mut Random) -> bool {
        let (len, is_lifting) = (self.len, self.mending.lifts_since.is_some());
        let least = if is_lifting { 0.5 * LIFT_MARGIN } else { -1.0 } * tolerance;
        let directions = Matrix::over(&mut self.directions[..len * len], len, len);
        let (weights, mending) = (&mut self.weights[..len], &mut self.mending);
        mending.clean_sweeps += 1;
        for _ in 0..falls::SWEEP_PROBES {
            let Some(fall) = self.search.probe(basis, weights, least, random) else {
                continue;
            };
            mending.clean_sweeps = 0;
            if is_lifting {
                let line = basis.line(fall.axis);
                weights[line] += (LIFT_MARGIN * tolerance - fall.slope) / fall.by_weights[line];
                continue;
            }
            let normal = &mut self.normal[..len];
            directions.times(fall.by_weights, normal);
            let step = self.projection.add(normal, -fall.slope);
            directions.add_transposed_times(step, weights);
            let size = Cpu::PORTABLE.dot(step, step);
            if size > mending.largest_step {
                (mending.largest_step, mending.worst_axis) = (size, fall.axis);
            }
            mending.operations += CONSTRAINT_OPERATIONS * (len * len) as f64;
        }
        mending.end_sweep()
    }

    /// Leaves all that still falls to the lifts.
    pub fn cut_short(&mut self) {
        self.mending.operations = CONSTRAINING_BUDGET;
    }
}

impl Mending {
    fn end_sweep(&mut self) -> bool {
        self.sweeps += 1;
        if let Some(since) = self.lifts_since {
            return self.clean_sweeps >= CLEAN_SWEEPS || self.sweeps >= since + MOST_LIFTING_SWEEPS;
        }
        if self.clean_sweeps >= CLEAN_SWEEPS / 2
            || self.sweeps >= MOST_CONSTRAINING_SWEEPS
            || self.operations >= CONSTRAINING_BUDGET
        {
            (self.lifts_since, self.clean_sweeps) = (Some(self.sweeps), 0);
        }
        false
    }
}

#[test]
fn a_falling_cubic_becomes_the_nearest_one_that_rises() {
    use crate::testing::{arena, assert_close};
    struct Cubic([Axis; 1]);
    impl Basis for Cubic {
        fn axes(&self) -> &[Axis] {
            &self.0
        }
        fn evaluate(&mut self, point: &[f64], out: &mut [f64]) {
            out.copy_from_slice(&[point[0], point[0] * point[0] * point[0]]);
        }
        fn line(&self, _: usize) -> usize {
            0
        }
    }
    // `a x + b x³` rises on ±1 if `a ≥ 0` and `a + 3 b ≥ 0`. From (1, −1) the nearest is on the second.
    let mut mender = Mender::new(&mut arena(4096), 2, 1);
    let (weights, mut directions) = mender.begin(2);
    weights.copy_from_slice(&[1.0, -1.0]);
    directions.add_to_diagonal(1.0);
    let (basis, random) = (
        &mut Cubic([Axis::number(-1.0, 1.0, 1)]),
        &mut Random::new(1, 0),
    );
    while !mender.sweep(basis, 1e-6, random) {}
    assert_close(mender.weights[0], 1.2, 1e-3);
    assert_close(mender.weights[1], -0.4, 1e-3);
    assert_close(mender.cost().0, 0.4, 1e-2);
}
