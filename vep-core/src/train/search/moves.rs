//! The moves of the search, in order.

use Step::*;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    // Changes to the estimate. One that finds nothing to change gives the move up.
    /// Shortens the length scales of the two inputs that best explain the residuals.
    FocusOnPair,
    /// Bends the target, or straightens it if it is bent.
    ToggleTarget,
    BendEnd,
    BendInside,
    BendAnywhere,
    /// Trusts the group of glitches that chance explains least.
    Readmit,
    /// Distrusts the row that the others predict worst.
    Expel,
    /// If the glitches lie together, judges rows by their neighbours' errors from now on.
    JudgeLocally,
    TrustAll,
    /// Judges rows again, if all were trusted.
    Doubt,

    // Refits.
    /// Tries several length scales.
    Scan,
    ChooseInducing,
    Climb,
    /// Adds inducing points and refits, while the residuals of nearest rows go together.
    AddDetail,
    /// Distrusts the worst rows and refits, while they hold much of the error.
    Trim,
    /// Judges every row by what the others predict and refits, until no verdict changes.
    Review,

    // Tests. One that fails gives the move up.
    MustPay,
    MustNotPredictWorse,
    MustJustifyDoubt,
    MustJustifyTrust,
}

pub(super) struct Move {
    pub steps: &'static [Step],
    /// It is repeated until it has failed so often; with 0 it is made once.
    pub failures: usize,
}

const fn once(steps: &'static [Step]) -> Move {
    Move { steps, failures: 0 }
}

const fn until(failures: usize, steps: &'static [Step]) -> Move {
    Move { steps, failures }
}

const READMIT: &[Step] = &[Readmit, Climb, Review, MustPay];
const BEND_TARGET: &[Step] = &[ToggleTarget, Climb, MustPay, Review, MustNotPredictWorse];
#[rustfmt::skip]
const BEND_END: &[Step] = &[BendEnd, Climb, MustPay, MustNotPredictWorse, ChooseInducing, Climb, Review];
#[rustfmt::skip]
const BEND_INSIDE: &[Step] = &[BendInside, Climb, MustPay, MustNotPredictWorse, ChooseInducing, Climb, Review];

#[rustfmt::skip]
pub(super) const MOVES: [Move; 15] = [
    // The wary start: fit all rows, then peel off those that do not belong.
    once(&[Scan, Climb, Trim, AddDetail, Review]),
    until(1, &[FocusOnPair, ChooseInducing, Climb, MustPay, Trim, AddDetail, Review]),
    until(1, READMIT),
    once(&[JudgeLocally, Review, AddDetail]),
    // The trusting start.
    once(&[TrustAll, Scan, Climb, Review, AddDetail, MustJustifyTrust]),
    // Let the kernel express what it could not.
    once(BEND_TARGET),
    until(2, BEND_END),
    until(1, BEND_INSIDE),
    // The bends may change which rows are glitches.
    once(&[Doubt, Review, MustJustifyDoubt]),
    until(2, &[Readmit, Climb, BendAnywhere, ChooseInducing, Climb, Review, MustPay]),
    until(1, READMIT),
    until(1, &[Expel, Climb, Review, MustPay]),
    // And those rows may change the bends.
    once(BEND_TARGET),
    until(1, BEND_END),
    until(1, BEND_INSIDE),
];
