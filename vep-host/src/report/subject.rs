//! One target's part of the page.

use anyhow::{Context, Result};
use html_escape::encode_text;
use vep_core::BendShape;

use super::plot::Plot;
use super::{
    Examined, MAX_LISTED_ROWS, Row, Subject, classification, dynamics, facts, fleet, regression,
    response, table, unit_of,
};
use crate::schema::field::Field;
use crate::scores::{DEFAULT_LEVEL, Scores, Tally};
use crate::summary;
use crate::text::printable;

const MAX_LISTED_INPUTS: usize = 4;

impl Subject<'_> {
    pub(super) fn target(&self) -> &Field {
        &self.model.targets[self.output]
    }

    pub(super) fn ranked_inputs(&self) -> Vec<usize> {
        summary::ranked_inputs(self.model.inputs.len(), &self.model.outputs[self.output])
    }

    /// The shapes of the bends of an input, or with `None` of the target.
    pub(super) fn bends(&self, input: Option<usize>) -> Vec<BendShape> {
        summary::bends::shapes_of(&self.model.outputs[self.output], input)
    }

    pub(super) fn is_on_log_scale(&self, input: Option<usize>) -> bool {
        let has_log_option = input.is_none() && self.model.outputs[self.output].is_logarithmic();
        has_log_option || self.bends(input).contains(&BendShape::Logarithm)
    }

    pub(super) fn is_at_limit(&self, reading: f64) -> bool {
        let (low, high) = self.model.outputs[self.output].limits();
        reading <= low || reading >= high
    }

    pub(super) fn unit(&self) -> String {
        unit_of(self.target())
    }

    /// Whether a number that the target depends on is outside its training range.
    pub(super) fn is_outside(&self, row: &Row) -> bool {
        let output = &self.model.outputs[self.output];
        row.inputs.iter().enumerate().any(|(input, value)| {
            let (low, high) = output.input_range(input);
            let is_watched =
                output.uses_input(input) && self.model.inputs[input].labels().is_none();
            is_watched && !(low..=high).contains(value)
        })
    }

    /// Also adds the rows to `tally`.
    fn examine_table(&self, tally: &mut Tally) -> Result<Examined> {
        let mut scratch = self.model.scratch();
        if let Some(classes) = self.target().labels() {
            return classification::examine(self, classes, tally);
        }
        let mut predictor = self.model.predictor(self.output, &mut scratch)?;
        for &(row, observed) in &self.rows {
            (row.expectation(&mut predictor))
                .and_then(|mut expected| tally.add_reading(&mut expected, observed))
                .with_context(|| self.model.front.line(row.line))?;
        }
        match self.rows.is_empty() {
            // The tally says why there is nothing to draw.
            true => Ok(Default::default()),
            false => regression::examine(self, &mut predictor),
        }
    }

    /// `all` also holds the rows without this target, which a lagged model steps through.
    pub(super) fn examine(&self, all: &[Row]) -> Result<(Examined, Scores)> {
        let mut tally = Tally::new(&self.model.front, self.target(), DEFAULT_LEVEL);
        let mut examined = match self.model.dynamics {
            Some(_) => dynamics::examine(self, all, &mut tally)?,
            None if !self.model.fleets.is_empty() => fleet::examine(self, &mut tally)?,
            None => self.examine_table(&mut tally)?,
        };
        examined.plots.extend(response::draw(self));
        let scores = tally.finish()?;
        examined
            .points
            .extend(scores.confusion.as_ref().map(classification::confusion));
        Ok((examined, scores))
    }

    pub(super) fn to_html(&self, examined: &Examined) -> Result<String> {
        let plots = examined.plots.iter().map(Plot::to_html);
        Ok(format!(
            "<h2>{}</h2>\n{}<div class=\"plots\">\n{}</div>\n{}",
            encode_text(&printable(&self.target().name)),
            examined.points,
            plots.collect::<Result<String>>()?,
            examined.suspects,
        ))
    }

    /// What `info` says, and the scores.
    pub(super) fn details(&self, scores: &Scores) -> String {
        let ahead = (self.model.dynamics).map_or(
            "",
            |_| "<p>These scores look one step ahead, which is far easier than a free run.</p>\n",
        );
        format!(
            "{}{ahead}{}",
            facts(&summary::of(self.model, self.output, None)),
            table(&scores.headings("")[1..], [scores.cells("")[1..].to_vec()]),
        )
    }

    /// A table of rows, given by index and worst first, each with its results.
    pub(super) fn list_rows(
        &self,
        title: &str,
        rule: &str,
        results: &[&str],
        rows: Vec<(usize, Vec<String>)>,
    ) -> String {
        let mut inputs = self.ranked_inputs();
        inputs.truncate(MAX_LISTED_INPUTS);
        let fields = || {
            inputs
                .iter()
                .map(|&input| &self.model.inputs[input])
                .chain([self.target()])
        };
        let names = fields().map(|field| field.name.as_str());
        let headings: Vec<_> = [self.model.front.line_noun()]
            .into_iter()
            .chain(names)
            .chain(results.iter().copied())
            .map(String::from)
            .collect();
        let cells = |(index, results): (usize, Vec<String>)| {
            let (row, observed) = self.rows[index];
            let values = inputs
                .iter()
                .map(|&input| row.inputs[input])
                .chain([observed]);
            let shown = fields().zip(values).map(|(field, value)| field.show(value));
            [row.line.to_string()]
                .into_iter()
                .chain(shown)
                .chain(results)
                .collect()
        };
        let mut text = format!("{rule}: {} of {}.", rows.len(), self.rows.len());
        if rows.len() > MAX_LISTED_ROWS {
            text += &format!(
                " These are the worst {MAX_LISTED_ROWS}; {} gives every row.",
                self.model.front.action("predict")
            );
        }
        let listing = (!rows.is_empty())
            .then(|| table(&headings, rows.into_iter().take(MAX_LISTED_ROWS).map(cells)));
        format!(
            "<h3>{title}</h3>\n<p>{text}</p>\n{}",
            listing.unwrap_or_default()
        )
    }
}
