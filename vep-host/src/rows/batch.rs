//! Some rows of a table, as the numbers that a model takes.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use vep_core::Predictor;

use super::Device;
use crate::frame::Frame;
use crate::timeline::resample::Place;
use crate::timeline::series::Series;

pub struct Batch {
    pub frame: Frame,
    /// One for each row of the frame, unless those were resampled.
    pub steps: Series,
    /// One for each row, if the table has the model's column of them.
    pub(super) uncertainties: Vec<f64>,
    /// One for each row, if the model is of a fleet.
    pub(super) devices: Vec<Option<Arc<Device>>>,
    /// For each row, if they were resampled.
    pub(super) places: Option<Vec<Place>>,
}

impl Batch {
    /// The steps that lead up to a row. The last is its own, and a row that was passed over has none.
    pub fn steps_to(&self, row: usize) -> Range<usize> {
        (self.places.as_ref()).map_or(row..row + 1, |places| places[row].steps.clone())
    }

    fn step_at(&self, row: usize) -> usize {
        self.steps_to(row).end.saturating_sub(1)
    }

    /// Every input, NaN where missing.
    pub fn given_inputs(&self, row: usize) -> &[f64] {
        self.steps.given_inputs(self.step_at(row))
    }

    /// `None` where the row lacks an input.
    pub fn inputs(&self, row: usize) -> Option<&[f64]> {
        self.steps.inputs(self.step_at(row))
    }

    /// Whether an input that was due is missing, even if its last value stands in.
    pub fn misses_input(&self, row: usize) -> bool {
        self.inputs(row).is_none() || self.steps.overdue.binary_search(&self.step_at(row)).is_ok()
    }

    /// Every target, NaN where missing.
    pub fn readings(&self, row: usize) -> &[f64] {
        self.steps.readings(self.step_at(row))
    }

    pub fn target(&self, row: usize, output: usize) -> Option<f64> {
        self.steps.target(self.step_at(row), output)
    }

    /// `None` stands for that of a typical row of the fit.
    pub fn uncertainty(&self, row: usize) -> Option<f64> {
        self.uncertainties
            .get(row)
            .copied()
            .filter(|own| !own.is_nan())
    }

    /// `None` stands for a fleet's mean and spread.
    pub fn device(&self, row: usize) -> Option<&Arc<Device>> {
        self.devices.get(row)?.as_ref()
    }

    /// Splits some rows into stretches that one predictor serves, each with its device.
    pub fn by_device(
        &self,
        mut rows: Range<usize>,
    ) -> impl Iterator<Item = (Option<&Device>, Range<usize>)> {
        std::iter::from_fn(move || {
            let (start, address) = (rows.next()?, |row| self.device(row).map(Arc::as_ptr));
            let end = rows.clone().find(|&row| address(row) != address(start));
            rows.start = end.unwrap_or(rows.end);
            Some((self.device(start).map(Arc::as_ref), start..rows.start))
        })
    }

    /// Has the predictor speak of a reading with this row's uncertainty.
    pub fn brief(&self, predictor: &mut Predictor<f64>, row: usize) -> Result<()> {
        if !self.uncertainties.is_empty() {
            predictor.set_uncertainty(self.uncertainty(row))?;
        }
        Ok(())
    }

    /// The results at each row, on the line between those of the steps around it.
    pub fn at_rows(&self, by_step: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let Some(places) = &self.places else {
            return by_step;
        };
        let between = |&Place { position, .. }: &Place| {
            let pairs = (by_step[position as usize].iter()).zip(&by_step[position.ceil() as usize]);
            (pairs.map(|(before, after)| before + position.fract() * (after - before))).collect()
        };
        places.iter().map(between).collect()
    }
}
