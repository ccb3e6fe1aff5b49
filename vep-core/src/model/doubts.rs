//! The grounds on which a front end warns of a fit.

use super::layout::diagnosis;
use super::{Diagnosis, Feedback, Model};

/// A free run whose error is above this share of a constant's explains under half of the variance.
const POOR_RUN: f64 = 0.7;
/// A larger share of rejected readings is more likely the model's fault than the sensor's.
const MANY_OUTLIERS: f64 = 0.25;
/// A gain whose standard error is above this share of it may be off by half.
const UNCERTAIN_GAIN: f64 = 0.25;
/// An input with a smaller share of the importance does not matter.
const LEAST_IMPORTANCE: f64 = 0.05;
/// The spread of a smaller fleet is known to no better than a quarter.
const ENOUGH_DEVICES: u32 = 10;
/// With more doubt between a fleet's rows, the left-out error says little of the points there.
const COARSE_RATIO: f64 = 2.0;

/// For vep's own front ends, and not part of the interface.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub enum Doubt {
    NearConstant,
    /// With one of them, as a row of the data.
    OutliersTogether {
        row: Option<usize>,
    },
    SerialResiduals,
    PoorFreeRun,
    ManyOutliers,
    /// A row was rejected that no other can speak against.
    Unwitnessed {
        row: usize,
    },
    /// The fit follows this row, which the rest do not predict.
    LoneRow {
        row: usize,
    },
    /// An input that matters took only two values.
    TwoLevels {
        input: usize,
    },
    /// A controller set this input from the target, and nothing else moved it.
    InputFollowsTarget {
        input: usize,
    },
    /// With the standard error of this input's gain, as a share.
    UncertainGain {
        input: usize,
        error: f64,
    },
    /// The model of a log reads none of its inputs.
    NoInputActs,
    /// A kernel was asked for, on a log of few moves or from a loop.
    KernelUnsupported,
    /// The rows go against the declared direction of an input, and most of all this one.
    AgainstDirection {
        input: usize,
        row: usize,
    },
    /// This reading lies farthest beyond a declared limit.
    BeyondLimit {
        row: usize,
    },
    /// The rows scatter by more than so many times their stated uncertainty, or below 1 by less.
    WrongUncertainty {
        ratio: f64,
    },
    /// A fleet has too few devices to show how they differ.
    FewDevices,
    /// A fleet's devices have hardly more rows than ways in which they differ, so more ways may be hidden.
    FewRowsEach,
    /// Between a fleet's rows its curves are in doubt by so many times the left-out error.
    CoarsePoints {
        ratio: f64,
    },
    /// This share of a class's left-out rows is taken for other classes, and most of all for one.
    MissedClass {
        class: usize,
        share: f64,
        taken_for: usize,
    },
}

impl Doubt {
    /// Its name in JSON and in Python.
    pub fn key(self) -> &'static str {
        match self {
            Self::NearConstant => "near_constant",
            Self::OutliersTogether { .. } => "outliers_together",
            Self::SerialResiduals => "serial_residuals",
            Self::PoorFreeRun => "poor_free_run",
            Self::ManyOutliers => "many_outliers",
            Self::Unwitnessed { .. } => "unconfirmed_outlier",
            Self::LoneRow { .. } => "lone_row",
            Self::TwoLevels { .. } => "two_levels",
            Self::InputFollowsTarget { .. } => "input_follows_target",
            Self::UncertainGain { .. } => "uncertain_gain",
            Self::NoInputActs => "no_input_acts",
            Self::KernelUnsupported => "kernel_unsupported",
            Self::AgainstDirection { .. } => "against_direction",
            Self::BeyondLimit { .. } => "beyond_limit",
            Self::WrongUncertainty { .. } => "wrong_uncertainty",
            Self::FewDevices => "few_devices",
            Self::FewRowsEach => "few_rows_each",
            Self::CoarsePoints { .. } => "coarse_points",
            Self::MissedClass { .. } => "missed_class",
        }
    }

    /// The row of the data that it is about.
    pub fn row(self) -> Option<usize> {
        match self {
            Self::OutliersTogether { row } => row,
            Self::Unwitnessed { row }
            | Self::LoneRow { row }
            | Self::AgainstDirection { row, .. }
            | Self::BeyondLimit { row } => Some(row),
            _ => None,
        }
    }
}

impl Model<'_> {
    #[doc(hidden)]
    pub fn doubts(&self, output: usize) -> impl Iterator<Item = Doubt> + use<> {
        let run = self.dynamics().and_then(|own| own.free_run(output));
        let grounds = self.output(output).map(|output| {
            let (summary, found) = (output.summary(), output.diagnosis());
            // Where the target is constant, so is the right model.
            let varies = summary.repeated_share < 1.0;
            let is_poor = run.is_some_and(|run| run.error > POOR_RUN * run.constant_error);
            let flagged = |flag: fn(Diagnosis) -> bool| found.is_some_and(flag);
            let named = |place| output.diagnosed_index(place);
            let row = named(diagnosis::TOGETHER_ROW);
            let named_input = |place| named(place).filter(|&input| input < self.input_count());
            let against =
                named_input(diagnosis::CONTRADICTED_INPUT).zip(named(diagnosis::CONTRADICTING_ROW));
            let ratio = output
                .diagnosis_values()
                .map(|values| values[diagnosis::SCATTER_RATIO]);
            [
                against.map(|(input, row)| Doubt::AgainstDirection { input, row }),
                named(diagnosis::BEYOND_ROW).map(|row| Doubt::BeyondLimit { row }),
                (ratio.filter(|&ratio| ratio > 0.0)).map(|ratio| Doubt::WrongUncertainty { ratio }),
                (varies && flagged(|own| own.near_constant)).then_some(Doubt::NearConstant),
                flagged(|own| own.outliers_together).then_some(Doubt::OutliersTogether { row }),
                flagged(|own| own.serial_residuals).then_some(Doubt::SerialResiduals),
                (varies && is_poor).then_some(Doubt::PoorFreeRun),
                (summary.outlier_share > MANY_OUTLIERS).then_some(Doubt::ManyOutliers),
                named(diagnosis::UNWITNESSED_ROW).map(|row| Doubt::Unwitnessed { row }),
                named(diagnosis::LONE_ROW).map(|row| Doubt::LoneRow { row }),
                named_input(diagnosis::TWO_LEVEL_INPUT).map(|input| Doubt::TwoLevels { input }),
                (output
                    .missed_class()
                    .filter(|_| !flagged(|own| own.near_constant)))
                .map(|missed| Doubt::MissedClass {
                    class: missed.class,
                    share: missed.share,
                    taken_for: missed.taken_for,
                }),
            ]
        });
        let of_log = self.doubts_of_log(output).into_iter().flatten();
        let of_fleet = self.stored_fleet(output).map(|fleet| {
            let ratio = fleet.coarseness();
            let rows = self.output(output).map_or(0, |own| own.summary().rows);
            [
                (fleet.devices < ENOUGH_DEVICES).then_some(Doubt::FewDevices),
                (rows <= (fleet.large_modes() as u64 + 1) * u64::from(fleet.devices))
                    .then_some(Doubt::FewRowsEach),
                (ratio > COARSE_RATIO).then_some(Doubt::CoarsePoints { ratio }),
            ]
        });
        of_log
            .chain(grounds.into_iter().flatten())
            .chain(of_fleet.into_iter().flatten())
            .flatten()
    }

    fn doubts_of_log(&self, output: usize) -> Option<[Option<Doubt>; 5]> {
        let (found, own) = (self.findings(output)?, self.output(output)?);
        let inputs = 0..self.input_count();
        let with = |feedback| {
            inputs
                .clone()
                .find(|&input| found.feedback(input) == feedback)
        };
        let follower = with(Feedback::Total);
        let errors = inputs
            .clone()
            .map(|input| (input, found.inputs[input].gain_error));
        let worst = errors.max_by(|a, b| a.1.total_cmp(&b.1));
        let has_two_levels = |&input: &usize| {
            found.inputs[input].two_levels != 0.0 && own.importance(input) > LEAST_IMPORTANCE
        };
        let needs_plain = found.has_few_moves() || with(Feedback::Partial).is_some();
        let was_forced = own.inducing_points() > 0 && found.contest.plain_error == 0.0;
        let is_unread = |input| own.importance(input) == 0.0;
        let is_deaf = !inputs.is_empty() && inputs.clone().all(is_unread);
        Some([
            follower.map(|input| Doubt::InputFollowsTarget { input }),
            (is_deaf && follower.is_none() && own.summary().repeated_share < 1.0)
                .then_some(Doubt::NoInputActs),
            (worst.filter(|&(_, error)| error > UNCERTAIN_GAIN && follower.is_none()))
                .map(|(input, error)| Doubt::UncertainGain { input, error }),
            (was_forced && needs_plain).then_some(Doubt::KernelUnsupported),
            (inputs.clone().find(has_two_levels)).map(|input| Doubt::TwoLevels { input }),
        ])
    }
}
