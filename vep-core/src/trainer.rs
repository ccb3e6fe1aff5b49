//! The one way into a fit, of a table, a log or a fleet.

use crate::arena::{Arena, LINE};
use crate::characterise::{FleetPlan, FleetTrainer};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::identify::{LogPlan, LogTrainer};
use crate::options::Options;
use crate::stepping::Progress;
use crate::train::{Plan, TableTrainer};
use core::mem::MaybeUninit;

/// Fits a model in memory lent by the caller, one short step at a time.
pub struct Trainer<'a>(Work<TableTrainer<'a>, LogTrainer<'a>, FleetTrainer<'a>>);

enum Work<T, L, F> {
    Table(T),
    Log(L),
    Fleet(F),
}

type AnyPlan<'a> = Work<Plan<'a>, LogPlan<'a>, FleetPlan<'a>>;

/// Runs in a frame of its own, so that the stack holds the copies of only one kind of trainer.
#[inline(never)]
fn apart<T>(build: impl FnOnce() -> T) -> T {
    build()
}

/// The checked request, and the words that it takes.
fn plan<'a>(data: Data<'a>, options: Options<'a>) -> Result<(AnyPlan<'a>, usize)> {
    let (plan, len) = if let Some(devices) = data.devices {
        let plan = FleetPlan::new(data, devices, options)?;
        (Work::Fleet(plan), FleetTrainer::measure(&plan))
    } else if options.lags.is_some() {
        let plan = LogPlan::new(data, options)?;
        (Work::Log(plan), LogTrainer::measure(&plan))
    } else if data.recordings.is_some() {
        return Err(Error::BadOptions("a log is fitted with lags"));
    } else {
        let plan = Plan::new(data, options)?;
        let len = TableTrainer::measure(&plan);
        (Work::Table(plan), len)
    };
    let limit = isize::MAX as usize / size_of::<f64>();
    match len.saturating_add(LINE) {
        len if len <= limit => Ok((plan, len)),
        _ => Err(Error::OverLimit {
            what: "words of workspace",
            limit,
        }),
    }
}

fn prepare<'a>(
    data: Data<'a>,
    options: Options<'a>,
    workspace: &'a mut [f64],
) -> Result<(AnyPlan<'a>, Arena<'a, f64>)> {
    let (plan, needed) = plan(data, options)?;
    let workspace = workspace
        .get_mut(..needed)
        .ok_or(Error::BufferTooSmall { needed })?;
    let misalignment = workspace.as_ptr().addr() / size_of::<f64>() % LINE;
    Ok((plan, Arena::new(&mut workspace[LINE - misalignment..])))
}

impl<'a> Trainer<'a> {
    /// The workspace that a fit needs, in `f64` words. An impossible request is refused here.
    ///
    /// # Errors
    /// [`Error::BadOptions`], [`Error::BadKernel`], [`Error::TooManyRows`], [`Error::TooShortForLags`]
    /// or [`Error::OverLimit`].
    pub fn workspace_len(data: &Data, options: &Options) -> Result<usize> {
        Ok(plan(*data, *options)?.1)
    }

    /// The workspace may hold anything to begin with.
    ///
    /// # Errors
    /// Those of [`workspace_len`](Self::workspace_len), or [`Error::BufferTooSmall`].
    pub fn new(data: Data<'a>, options: Options<'a>, workspace: &'a mut [f64]) -> Result<Self> {
        let (plan, arena) = &mut prepare(data, options, workspace)?;
        match plan {
            Work::Table(plan) => apart(|| Ok(Self(Work::Table(TableTrainer::new(arena, plan))))),
            Work::Log(plan) => apart(|| Ok(Self(Work::Log(LogTrainer::new(arena, plan))))),
            Work::Fleet(plan) => apart(|| Ok(Self(Work::Fleet(FleetTrainer::new(arena, plan))))),
        }
    }

    /// The same, for a small stack, which then holds no trainer while the workspace is measured.
    #[doc(hidden)]
    pub fn new_in<'p>(
        place: &'p mut MaybeUninit<Self>,
        data: Data<'a>,
        options: Options<'a>,
        workspace: &'a mut [f64],
    ) -> Result<&'p mut Self> {
        let (plan, arena) = &mut prepare(data, options, workspace)?;
        Ok(match plan {
            Work::Table(plan) => {
                apart(|| place.write(Self(Work::Table(TableTrainer::new(arena, plan)))))
            }
            Work::Log(plan) => apart(|| place.write(Self(Work::Log(LogTrainer::new(arena, plan))))),
            Work::Fleet(plan) => {
                apart(|| place.write(Self(Work::Fleet(FleetTrainer::new(arena, plan)))))
            }
        })
    }

    /// Does a little of the work. Call it until [`Progress::done`]; an error is final.
    ///
    /// # Errors
    /// [`Error::Numerical`] if no finite fit is found, [`Error::TooShortForLags`] or
    /// [`Error::TooFewDevices`].
    pub fn step(&mut self) -> Result<Progress> {
        match &mut self.0 {
            Work::Table(trainer) => trainer.step(),
            Work::Log(trainer) => trainer.step(),
            Work::Fleet(trainer) => trainer.step(),
        }
    }

    /// Makes the target being fitted wrap up within a few more steps, marked as not converged. To
    /// stop a fit of several targets, call it before every step.
    pub fn cut_short(&mut self) {
        match &mut self.0 {
            Work::Table(trainer) => trainer.cut_short(),
            Work::Log(trainer) => trainer.cut_short(),
            Work::Fleet(trainer) => trainer.cut_short(),
        }
    }

    /// Tells a table's fit what share of the target's time is spent, so that it can divide the rest.
    #[cfg(feature = "alloc")]
    pub(crate) fn note_time(&mut self, spent: f32) {
        if let Work::Table(trainer) = &mut self.0 {
            trainer.note_time(spent);
        }
    }

    /// The fitted model, aligned for [`Model::open`](crate::Model::open).
    ///
    /// # Errors
    /// [`Error::NotFinished`] until a step has said that the fit is done.
    pub fn model_bytes(&self) -> Result<&[u8]> {
        match &self.0 {
            Work::Table(trainer) => trainer.model_bytes(),
            Work::Log(trainer) => trainer.model_bytes(),
            Work::Fleet(trainer) => trainer.model_bytes(),
        }
    }
}
