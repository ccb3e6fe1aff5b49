//! The input behind each reading of a table.

use anyhow::{Context, Result, bail, ensure};
use vep_core::{Solution, Solutions};

use super::ranges::RangeWatch;
use crate::model::ModelView;
use crate::rows::{Batch, Rows};
use crate::schema::names;
use crate::text::{count, quote};

pub const RESULTS: [&str; 4] = ["prediction", "lower", "upper", "solutions"];

pub fn word(solutions: Solutions) -> &'static str {
    match solutions {
        Solutions::None => "none",
        Solutions::One => "one",
        Solutions::Several => "several",
    }
}

/// The value and the ends of its interval, or NaN where there is no solution.
pub fn numbers(found: Solution<f64>) -> [f64; 3] {
    match found.solutions {
        Solutions::None => [f64::NAN; 3],
        _ => [found.value, found.interval.0, found.interval.1],
    }
}

/// The place of the input that has this name, unless the model cannot be solved for it.
pub fn unknown(model: &ModelView, name: &str) -> Result<usize> {
    let option = model.front.option("solve");
    model.refuse_lags("inverse", &format!("leave out {option}"))?;
    model.require_regression("solve", "reading to solve from")?;
    if let Some(target) = model
        .targets
        .iter()
        .find(|target| target.name == name && model.inputs.iter().all(|own| own.name != name))
    {
        bail!(
            "{option} names the input to find, but {} is the target",
            quote(&target.name)
        );
    }
    let names: Vec<_> = model.inputs.iter().map(|own| own.name.clone()).collect();
    let input = names::require(&names, name, "the model").context(option.clone())?;
    let name = quote(&names[input]);
    ensure!(
        model.inputs[input].labels().is_none(),
        "{option} needs an input of numbers, but {name} is a category"
    );
    ensure!(
        model.outputs.iter().any(|output| output.uses_input(input)),
        "the model does not depend on {name}, so it cannot be solved for it"
    );
    Ok(input)
}

pub struct Solver<'a> {
    model: &'a ModelView<'a>,
    input: usize,
    level: f64,
    /// Those that the table has readings of.
    pub outputs: Vec<usize>,
    scratch: Vec<f64>,
    ranges: RangeWatch<'a>,
    /// Counts of readings.
    incomplete: usize,
    unsolved: usize,
    ambiguous: usize,
}

impl<'a> Solver<'a> {
    /// The `input` has passed [`unknown`].
    pub fn new(model: &'a ModelView<'a>, input: usize, level: f64, rows: &Rows) -> Result<Self> {
        let serves = |&own: &usize| {
            rows.has_target(own)
                && model.targets[own].labels().is_none()
                && model.outputs[own].uses_input(input)
        };
        let outputs: Vec<_> = (0..model.outputs.len()).filter(serves).collect();
        ensure!(
            !outputs.is_empty(),
            "none of the given targets is a number that depends on {}",
            quote(&model.inputs[input].name)
        );
        Ok(Self {
            model,
            input,
            level,
            outputs,
            scratch: model.scratch(),
            ranges: RangeWatch::new(model),
            incomplete: 0,
            unsolved: 0,
            ambiguous: 0,
        })
    }

    /// For each of the [`outputs`](Self::outputs); `None` where the row lacks its reading or an input.
    pub fn at(&mut self, batch: &Batch, row: usize) -> Result<Vec<Option<Solution<f64>>>> {
        let (mut inputs, mut found) = (batch.inputs(row).map(<[f64]>::to_vec), Vec::new());
        for &output in &self.outputs {
            let Some((inputs, reading)) = inputs.as_mut().zip(batch.target(row, output)) else {
                self.incomplete += 1;
                found.push(None);
                continue;
            };
            let device = batch.device(row).map(AsRef::as_ref);
            let mut predictor = self.model.predictor_of(device, output, &mut self.scratch)?;
            batch.brief(&mut predictor, row)?;
            let solution = predictor.solve(inputs, self.input, reading, self.level)?;
            self.unsolved += usize::from(solution.solutions == Solutions::None);
            self.ambiguous += usize::from(solution.solutions == Solutions::Several);
            found.push(Some(solution));
        }
        if let Some(inputs) = inputs.filter(|_| found.iter().any(Option::is_some)) {
            self.ranges.add(&inputs);
        }
        Ok(found)
    }

    /// Tells what was noticed in all the rows.
    pub fn finish(self) {
        let (front, field) = (&self.model.front, &self.model.inputs[self.input]);
        let (name, (low, high)) = (quote(&field.name), self.model.input_range(self.input));
        if self.incomplete > 0 {
            front.remark(format!(
                "the results are empty in {} with a missing value",
                count(self.incomplete, "row")
            ));
        }
        if self.unsolved > 0 {
            front.caution(format!(
                "there is no solution for {}: no {name} from {} to {}, the range of the fit, comes near",
                count(self.unsolved, "reading"), field.show(low), field.show(high)
            ));
        }
        if self.ambiguous > 0 {
            front.caution(format!(
                "there are several solutions for {}: the prediction is the lowest {name}, and the interval \
                 spans them all. If the curve cannot turn, fit it with {} or {}",
                count(self.ambiguous, "reading"), front.option("rising"), front.option("falling")
            ));
        }
        if let Some(finding) = self.ranges.finding() {
            front.remark(finding);
        }
    }
}
