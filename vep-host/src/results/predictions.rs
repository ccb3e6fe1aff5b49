//! Every result at one row after another, with a count of what the user should hear of.

use anyhow::Result;

use super::columns::{Asked, Layout};
use super::ranges::RangeWatch;
use crate::model::ModelView;
use crate::replay::Replay;
use crate::rows::{Batch, Rows};
use crate::text::count;

pub struct Predictions<'a> {
    model: &'a ModelView<'a>,
    layouts: Vec<Layout<'a>>,
    scratch: Vec<f64>,
    /// Only for a lagged model.
    replay: Option<Replay<'a>>,
    ranges: RangeWatch<'a>,
    incomplete: usize,
    predicted: usize,
}

impl<'a> Predictions<'a> {
    /// `memory` is a [`scratch`](ModelView::scratch) of the model.
    pub fn new(
        model: &'a ModelView<'a>,
        asked: &'a Asked,
        rows: &Rows,
        memory: &'a mut [f64],
    ) -> Result<Self> {
        let layout = |(output, target)| Layout {
            asked,
            inputs: &model.inputs,
            target,
            has_target: rows.has_target(output),
        };
        let replay = model
            .dynamics
            .map(|_| Replay::new(model, asked.level, memory));
        Ok(Self {
            model,
            layouts: model.targets.iter().enumerate().map(layout).collect(),
            scratch: model.scratch(),
            replay: replay.transpose()?,
            ranges: RangeWatch::new(model),
            incomplete: 0,
            predicted: 0,
        })
    }

    /// The names of the results, for one target after another.
    pub fn names(&self) -> Vec<String> {
        let names = |(output, layout): (usize, &Layout)| {
            (layout.names().into_iter()).map(move |name| self.model.prefix(output) + &name)
        };
        self.layouts.iter().enumerate().flat_map(names).collect()
    }

    /// For each target, its numbers. `None` where the row lacks an input, or only warms the lags up.
    pub fn at(&mut self, batch: &Batch, row: usize) -> Result<Option<Vec<Vec<f64>>>> {
        let is_warm = (self.replay.as_mut()).map_or(Ok(true), |own| own.step_in(batch, row))?;
        let inputs = batch.inputs(row);
        self.incomplete += usize::from(inputs.is_none());
        let Some(inputs) = inputs.filter(|_| is_warm) else {
            return Ok(None);
        };
        self.predicted += 1;
        self.ranges.add(inputs);
        let results = |(output, layout): (usize, &Layout)| {
            let observed = batch.target(row, output);
            match &mut self.replay {
                Some(replay) => layout.step_results(replay, output, observed),
                None => {
                    let mut predictor = self.model.predictor(output, &mut self.scratch)?;
                    batch.brief(&mut predictor, row)?;
                    layout.results(&mut predictor, inputs, observed)
                }
            }
        };
        self.layouts
            .iter()
            .enumerate()
            .map(results)
            .collect::<Result<_>>()
            .map(Some)
    }

    /// Tells what was noticed in all the rows.
    pub fn finish(self) {
        let incomplete = (self.incomplete > 0).then(|| {
            let rows = count(self.incomplete, "row");
            format!("the results are empty in {rows} with a missing input")
        });
        let too_short = self
            .replay
            .filter(|_| self.predicted == 0)
            .map(|replay| replay.too_short());
        let findings = [incomplete, too_short, self.ranges.finding()];
        for finding in findings.into_iter().flatten() {
            self.model.front.remark(finding);
        }
    }
}
