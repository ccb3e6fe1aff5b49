//! Storing a posterior whose inducing points would make a large file. The mean keeps all its detail in a
//! form's own numbers, and the kernel gets a few points and a mean of zero.

mod around;
mod knots;
mod rows;

use super::draft::Draft;
use super::plan::Plan;
use super::policy::slim::{ROW_POINTS, SERIES_POINTS};
use super::tools::Tools;
use crate::arena::Arena;
use crate::error::Result;
use crate::freeze::TrainedForm;
use crate::inference::Row;

pub(super) struct Slim<'a> {
    form: Option<TrainedForm>,
    numbers: &'a mut [f64],
    /// Copies of some rows, which the kernel is conditioned on or predicts.
    sample: &'a mut [Row],
}

impl<'a> Slim<'a> {
    /// The slim forms that a target with so many rows may get, each with its inducing points.
    pub fn largest(plan: &Plan, rows: usize) -> impl Iterator<Item = (TrainedForm, usize)> + use<> {
        let points = plan.mean_points(rows);
        let of_rows = plan
            .slims(points)
            .then(|| rows::sizes(points, plan.coordinates));
        let of_series = (plan.may_be_chain() && plan.slims(rows)).then(|| knots::largest(rows));
        let of_rows = of_rows.map(|sizes| (TrainedForm::Rows(sizes), ROW_POINTS));
        of_rows
            .into_iter()
            .chain(of_series.map(|sizes| (TrainedForm::Series(sizes), SERIES_POINTS)))
    }

    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, rows: usize) -> Self {
        let counts = |rows| Self::largest(plan, rows).map(|(form, _)| form.number_count());
        let len = plan.largest(|rows| counts(rows).fold(0, usize::max));
        Self {
            form: None,
            numbers: arena.lines(len),
            sample: arena.lines(usize::from(len > 0) * Plan::search_rows(rows)),
        }
    }

    pub fn forget(&mut self) {
        self.form = None;
    }

    /// Rewrites the draft if it has too many points. Its posterior is final, and the first `judged` rows
    /// have their marginals. They are left with no site, and with their left-out guesses as marginals.
    pub fn apply(&mut self, draft: &mut Draft, judged: usize, tools: &mut Tools) -> Result<()> {
        let len = Plan::search_rows(draft.len).min(self.sample.len());
        let sample = &mut self.sample[..len];
        self.form = if let Some(smoothness) = draft.hyper.chain() {
            let sizes = knots::write(draft, smoothness, self.numbers, sample, tools)?;
            Some(TrainedForm::Series(sizes))
        } else if tools.plan.slims(draft.mean_points(tools.plan)) {
            Some(TrainedForm::Rows(rows::write(
                draft,
                judged,
                self.numbers,
                sample,
                tools,
            )?))
        } else {
            None
        };
        Ok(())
    }

    /// The form and its numbers, if the draft was rewritten.
    pub fn result(&self) -> Option<(TrainedForm, &[f64])> {
        (self.form).map(|form| (form, &self.numbers[..form.number_count()]))
    }
}
