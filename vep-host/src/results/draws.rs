//! Scenarios that are drawn jointly over the rows of a table.

use anyhow::{Result, ensure};
use vep_core::limits::MAX_DRAW_POINTS;

use crate::model::ModelView;

/// All draws are held in memory, since each fills a column.
const MAX_VALUES: usize = 100_000_000;

pub struct Draws<'a> {
    model: &'a ModelView<'a>,
    /// Row by row.
    inputs: Vec<f64>,
    /// NaN where a point has none of its own.
    uncertainties: Vec<f64>,
}

impl<'a> Draws<'a> {
    pub fn new(model: &'a ModelView<'a>) -> Result<Self> {
        let instead = format!(
            "{} gives its run, with intervals",
            model.front.action("simulate")
        );
        model.refuse_lags("draws", &instead)?;
        let instead = format!(
            "{} gives each class's probability",
            model.front.action("predict")
        );
        model.refuse_many_classes("draws", &instead)?;
        ensure!(
            model.fleets.is_empty(),
            "this model was fitted with {}, so it has no draws; {} gives a device's intervals",
            model.front.option("fleet"),
            model.front.action("predict")
        );
        Ok(Self {
            model,
            inputs: Vec::new(),
            uncertainties: Vec::new(),
        })
    }

    /// Returns the point's place in each draw.
    pub fn add_point(&mut self, inputs: &[f64], uncertainty: Option<f64>) -> Result<usize> {
        ensure!(
            self.points() < MAX_DRAW_POINTS,
            "a joint draw takes at most {MAX_DRAW_POINTS} rows; thin the table, or sample it in parts"
        );
        self.inputs.extend(inputs);
        self.uncertainties.push(uncertainty.unwrap_or(f64::NAN));
        Ok(self.points() - 1)
    }

    pub fn points(&self) -> usize {
        self.uncertainties.len()
    }

    /// For each target, one draw after another: of the noise-free function, or of observations.
    pub fn draw(&self, draws: usize, are_observations: bool, seed: u64) -> Result<Vec<Vec<f64>>> {
        let (model, inputs, points) = (self.model, &self.inputs, self.points());
        ensure!(
            points > 0,
            "no row has every input, so there is nothing to draw"
        );
        ensure!(
            draws.saturating_mul(points * model.targets.len()) <= MAX_VALUES,
            "rows, draws and targets multiply to more than the limit of {MAX_VALUES} values; lower {}",
            model.front.option("draws")
        );
        let of_output = |output| {
            let mut workspace = vep_core::zeroed(model.model.sampler_len(output, points)?)?;
            let mut sampler = model.model.sampler(output, inputs, seed, &mut workspace)?;
            let mut values = vep_core::zeroed(draws * points)?;
            for draw in values.chunks_mut(points) {
                match are_observations {
                    true => sampler.observations_with(&self.uncertainties, draw)?,
                    false => sampler.function(draw)?,
                }
            }
            Ok(values)
        };
        (0..model.targets.len()).map(of_output).collect()
    }
}
