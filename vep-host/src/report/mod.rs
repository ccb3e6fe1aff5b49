//! One HTML page that needs no other file, script or network.

mod axis;
mod classification;
mod curves;
mod dynamics;
mod noise;
mod overview;
mod plot;
mod points;
mod provenance;
mod regression;
mod residuals;
mod response;
mod tolerance;

use anyhow::{Context, Result};
use html_escape::encode_text;
use vep_core::{BendShape, Predictor};

use crate::model::ModelView;

use crate::results::expectation::AtRow;
use crate::rows::Rows;
use crate::schema::field::Field;
use crate::scores::{DEFAULT_LEVEL, Scores, Tally};
use crate::summary::{self, Fact, record};
use crate::text::{printable, quote};
use plot::Plot;
use provenance::{Fingerprint, Provenance};
use tolerance::Judgement;

/// More dots than this only make the page slow.
const MAX_DOTS: usize = 2000;
const MAX_LISTED_ROWS: usize = 50;
const MAX_LISTED_INPUTS: usize = 4;

/// A row of the data with every input.
struct Row {
    line: usize,
    /// Whether a recording starts here, or goes on after a row that lacks an input.
    starts: bool,
    inputs: Vec<f64>,
    targets: Vec<Option<f64>>,
    uncertainty: Option<f64>,
}

impl Row {
    /// Every prediction of a reading in a row of a table comes from here.
    fn expectation<'r, 'p>(
        &'r self,
        predictor: &'r mut Predictor<'p, f64>,
    ) -> Result<AtRow<'r, 'p>> {
        predictor.set_uncertainty(self.uncertainty)?;
        Ok(AtRow(predictor, &self.inputs))
    }
}

/// One target of the model, and the rows that have it.
struct Subject<'a> {
    model: &'a ModelView<'a>,
    output: usize,
    rows: Vec<(&'a Row, f64)>,
    tolerance: Option<f64>,
}

/// How far a reading is from its prediction. A class is off by 0 or 1.
struct Miss {
    line: usize,
    error: f64,
    is_rejected: bool,
}

impl Miss {
    fn exceeds(&self, tolerance: f64) -> bool {
        self.error.is_nan() || self.error.abs() > tolerance
    }

    fn worst<'m>(misses: impl Iterator<Item = &'m Self>) -> Option<&'m Self> {
        misses.min_by(|a, b| b.error.abs().total_cmp(&a.error.abs()))
    }
}

/// What the rows show of one target.
#[derive(Default)]
struct Examined {
    misses: Vec<Miss>,
    plots: Vec<Plot>,
    /// As HTML: the table above the pictures, and the list of suspect rows below them.
    points: String,
    suspects: String,
}

/// What the page's heading calls the model and the table.
pub struct Titles {
    pub model: String,
    pub data: String,
}

pub struct Page {
    pub html: String,
    /// With a tolerance: one line that begins with PASS or FAIL.
    pub verdict: Option<String>,
}

/// The rows that have every input, how many rows there are in all, and whether they were fitted.
fn read(model: &ModelView, source: &mut Rows) -> Result<(Vec<Row>, usize, Provenance)> {
    let (mut rows, mut follows_gap) = (Vec::new(), false);
    let (mut total, mut fingerprint) = (0, Fingerprint::default());
    while let Some(batch) = source.next_batch()? {
        let steps = &batch.steps;
        total += steps.lines.len();
        for (row, &line) in steps.lines.iter().enumerate() {
            let uncertainty = batch.uncertainty(row);
            fingerprint.add(model, steps, row, uncertainty);
            let targets = (0..model.targets.len())
                .map(|output| steps.target(row, output))
                .collect();
            let inputs = steps.inputs(row);
            let starts = std::mem::replace(&mut follows_gap, inputs.is_none()) || steps.starts(row);
            rows.extend(inputs.map(|inputs| Row {
                line,
                starts,
                inputs: inputs.to_vec(),
                targets,
                uncertainty,
            }));
        }
    }
    let has_every_target = (0..model.targets.len()).all(|output| source.has_target(output));
    Ok((rows, total, fingerprint.compare(model, has_every_target)))
}

fn subjects<'a>(
    model: &'a ModelView<'a>,
    rows: &'a [Row],
    tolerance: Option<f64>,
) -> Vec<Subject<'a>> {
    let has_any_target = rows
        .iter()
        .any(|row| row.targets.iter().any(Option::is_some));
    let mut subjects = Vec::new();
    for (output, target) in model.targets.iter().enumerate() {
        let rows: Vec<_> = rows
            .iter()
            .filter_map(|row| Some((row, row.targets[output]?)))
            .collect();
        if rows.is_empty() && has_any_target {
            model.front.remark(format!(
                "left {} out of the report, since no complete row has it",
                quote(&target.name)
            ));
            continue;
        }
        subjects.push(Subject {
            model,
            output,
            rows,
            tolerance,
        });
    }
    subjects
}

pub fn page(
    model: &ModelView,
    source: &mut Rows,
    titles: &Titles,
    tolerance: Option<f64>,
) -> Result<Page> {
    if tolerance.is_some() {
        tolerance::check(model, source)?;
    }
    let (rows, total, provenance) = read(model, source)?;
    let (mut examined, mut sections, mut details) = (Vec::new(), String::new(), String::new());
    let mut first_screen = String::new();
    for subject in subjects(model, &rows, tolerance) {
        let (found, scores) = subject
            .examine(&rows)
            .map_err(|error| source.blame(error))?;
        first_screen += &facts(&overview::of_target(&subject, &found.misses, &provenance));
        sections += &subject.to_html(&found)?;
        details += &subject.details(&scores);
        examined.push((subject, found));
    }
    first_screen += &facts(&overview::of_record(model, &provenance));
    let judge = |tolerance| Judgement::of(model, &examined, tolerance, total, &provenance);
    let judgement = tolerance.map(judge).transpose()?;
    let verdict = judgement
        .as_ref()
        .map(Judgement::to_html)
        .unwrap_or_default();
    let options = record::options(model).map(|all| record::spell(model, Some(&all)));
    details.extend(options.map(|text| facts(&[("Options", text)])));
    let (model_name, data_name) = (encode_text(&titles.model), encode_text(&titles.data));
    let html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>vep report: {data_name}</title>\n<style>\n{}</style>\n</head>\n<body>\n\
         <header>\n<h1>{model_name} on {data_name}</h1>\n{verdict}{first_screen}</header>\n\
         {sections}<h2>Details</h2>\n{details}</body>\n</html>\n",
        include_str!("style.css"),
    );
    Ok(Page {
        html,
        verdict: judgement.as_ref().map(Judgement::to_line),
    })
}

/// What follows a number of this column: a space and its unit, or nothing.
fn unit_of(field: &Field) -> String {
    let unit = (field.unit.as_deref()).map(|unit| format!(" {}", printable(unit)));
    unit.unwrap_or_default()
}

impl Subject<'_> {
    fn target(&self) -> &Field {
        &self.model.targets[self.output]
    }

    fn ranked_inputs(&self) -> Vec<usize> {
        summary::ranked_inputs(self.model.inputs.len(), &self.model.outputs[self.output])
    }

    /// The shapes of the bends of an input, or with `None` of the target.
    fn bends(&self, input: Option<usize>) -> Vec<BendShape> {
        summary::bends::shapes_of(&self.model.outputs[self.output], input)
    }

    fn is_on_log_scale(&self, input: Option<usize>) -> bool {
        let has_log_option = input.is_none() && self.model.outputs[self.output].is_logarithmic();
        has_log_option || self.bends(input).contains(&BendShape::Logarithm)
    }

    fn is_at_limit(&self, reading: f64) -> bool {
        let (low, high) = self.model.outputs[self.output].limits();
        reading <= low || reading >= high
    }

    fn unit(&self) -> String {
        unit_of(self.target())
    }

    /// Whether a number that the target depends on is outside its training range.
    fn is_outside(&self, row: &Row) -> bool {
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
        let mut predictor = self.model.predictor(self.output, &mut scratch)?;
        for &(row, observed) in &self.rows {
            match self.target().labels() {
                Some(_) => tally.add(&mut predictor, &row.inputs, observed),
                None => (row.expectation(&mut predictor))
                    .and_then(|mut expected| tally.add_reading(&mut expected, observed)),
            }
            .with_context(|| self.model.front.line(row.line))?;
        }
        match self.target().labels() {
            // The tally says why there is nothing to draw.
            _ if self.rows.is_empty() => Ok(Default::default()),
            Some(classes) => classification::examine(self, &mut predictor, classes),
            None => regression::examine(self, &mut predictor),
        }
    }

    /// `all` also holds the rows without this target, which a lagged model steps through.
    fn examine(&self, all: &[Row]) -> Result<(Examined, Scores)> {
        let mut tally = Tally::new(&self.model.front, self.target(), DEFAULT_LEVEL);
        let mut examined = match self.model.dynamics {
            Some(_) => dynamics::examine(self, all, &mut tally)?,
            None => self.examine_table(&mut tally)?,
        };
        examined.plots.extend(response::draw(self));
        Ok((examined, tally.finish()?))
    }

    fn to_html(&self, examined: &Examined) -> Result<String> {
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
    fn details(&self, scores: &Scores) -> String {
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
    fn list_rows(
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

fn facts(facts: &[Fact]) -> String {
    let fact = |(label, text): &Fact| {
        let class = if *label == summary::WARNING {
            " class=\"warning\""
        } else {
            ""
        };
        format!("<dt{class}>{label}</dt><dd>{}</dd>\n", encode_text(text))
    };
    format!(
        "<dl>\n{}</dl>\n",
        facts.iter().map(fact).collect::<String>()
    )
}

fn table(headings: &[String], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |tag: &str, cells: &[String]| {
        let cell = |text: &String| format!("<{tag}>{}</{tag}>", encode_text(&printable(text)));
        format!("<tr>{}</tr>\n", cells.iter().map(cell).collect::<String>())
    };
    let body: String = rows.into_iter().map(|cells| row("td", &cells)).collect();
    format!(
        "<div class=\"table\"><table>\n<thead>{}</thead>\n<tbody>\n{body}</tbody></table></div>\n",
        row("th", headings)
    )
}

/// At most `MAX_DOTS` of the items, picked at random so that a periodic signal does not alias.
fn thin<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    fastrand::Rng::with_seed(0).choose_multiple(items, MAX_DOTS)
}
