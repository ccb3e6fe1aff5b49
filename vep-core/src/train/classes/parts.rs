//! Gathering the parts of a target of more than two classes, and joining them into one output.

use super::calibration::{Scored, calibrate, confuse};
use super::selection::{Selection, Split};
use super::survey::Survey;
use crate::arena::Arena;
use crate::data::Data;
use crate::error::Result;
use crate::freeze::classes::Shell;
use crate::freeze::{self, Fitted};
use crate::inference::Inference;
use crate::model::Model;
use crate::model::container::{self, Writer};
use crate::random::Random;
use crate::train::policy::WHOLE_BATCH_ROWS;

pub(crate) struct Parts<'a> {
    /// The parts so far, as a model.
    writer: Writer<'a>,
    selection: Selection<'a>,
    /// The rows that calibrate, in ascending order.
    judged: &'a mut [u32],
    judged_len: usize,
    /// For each of them, the score of each class's part without it; NaN if that part cannot say.
    scores: &'a mut [f32],
    confusion: &'a mut [u32],
}

impl<'a> Parts<'a> {
    /// `capacity` is the most bytes in the parts of any target, which is 0 if none has parts.
    #[inline(never)]
    pub fn new(arena: &mut Arena<'a, f64>, data: &Data, capacity: usize) -> Self {
        let (classes, inputs, rows) = match capacity {
            0 => (0, 0, 0),
            _ => (data.most_classes(), data.columns.len(), data.rows),
        };
        let judged = rows.min(WHOLE_BATCH_ROWS);
        Self {
            writer: Writer::new(arena.lines(capacity)),
            selection: Selection::new(arena, inputs, rows),
            judged: arena.lines(judged),
            judged_len: 0,
            scores: arena.lines(judged * classes),
            confusion: arena.lines(classes * classes),
        }
    }

    /// Turns to a class, of which 0 is the first. Returns the rows that its part learns from.
    #[inline(never)]
    pub fn begin(
        &mut self,
        (data, target): (&Data, usize),
        class: usize,
        survey: &Survey,
        random: &mut Random,
    ) -> impl Iterator<Item = usize> {
        let split = Split::new(data, target);
        if class == 0 {
            self.writer = Writer::new(core::mem::take(&mut self.writer.buffer));
            freeze::write_inputs(data.columns, &mut self.writer);
            let places = self.judged.iter_mut().zip(split.judged_rows());
            self.judged_len = places.map(|(out, row)| *out = row as u32).count();
            self.scores.fill(f32::NAN);
        }
        self.selection.choose(split, class, &survey.sample, random);
        self.selection.rows().iter().map(|own| own.row as usize)
    }

    /// Keeps the finished part of a class, and its score of each row that calibrates.
    #[inline(never)]
    pub fn add(
        &mut self,
        (fitted, class): (Fitted, usize),
        inference: &mut Inference,
        scratch: &mut [f64],
    ) -> Result<()> {
        let features = fitted.setup.features;
        let classes = features.description().class_names().len();
        let judged = &self.judged[..self.judged_len];
        for (row, log_odds) in fitted.left_out_log_odds() {
            if let Ok(place) = judged.binary_search(&row.index) {
                self.scores[place * classes + class] = log_odds as f32;
            }
        }
        freeze::write_output(fitted, inference, &mut self.writer, scratch)?;
        let written = Model::unchecked(&self.writer.buffer[..self.writer.len]);
        let mut scorer = written.scorer(class, scratch)?;
        for (&row, scores) in judged.iter().zip(self.scores.chunks_exact_mut(classes)) {
            if !self.selection.contains(row) {
                let score = scorer.median(features.inputs(row));
                scores[class] = score.map_or(f32::NAN, |score| score as f32);
            }
        }
        Ok(())
    }

    /// After the last class: calibrates, and appends the output.
    #[inline(never)]
    pub fn finish(
        &mut self,
        (data, target): (&Data, usize),
        survey: &Survey,
        writer: &mut Writer,
    ) -> Result<()> {
        let classes = data.targets[target].class_names().len();
        let labels = self.judged[..self.judged_len].iter();
        let labels = labels.map(|&row| data.value(row as usize, target) as usize);
        let rows = (labels.zip(self.scores.chunks_exact(classes)))
            .filter(|(_, scores): &Scored| scores.iter().all(|score| score.is_finite()));
        let (coupling, confusion) = (
            calibrate(rows.clone()),
            &mut self.confusion[..classes * classes],
        );
        confuse(rows, &coupling, confusion);
        let parts = &mut self.writer.buffer[..self.writer.len];
        container::seal(parts);
        let shell = Shell {
            target: &data.targets[target],
            parts: Model::unchecked(parts),
            coupling,
            confusion,
            counts: &data.class_counts(target)[..classes],
            ranges: survey.sample.ranges,
            regions: survey.regions(),
        };
        shell.write(writer)
    }
}
