//! One HTML page that needs no other file, script or network.

mod axis;
mod classification;
mod curves;
mod dynamics;
mod fleet;
mod noise;
mod overview;
mod plot;
mod points;
mod provenance;
mod regression;
mod residuals;
mod response;
mod subject;
mod tolerance;

use std::sync::Arc;

use anyhow::Result;
use html_escape::encode_text;
use vep_core::Predictor;

use crate::model::ModelView;

use crate::results::expectation::AtRow;
use crate::rows::{Device, Rows};
use crate::schema::field::Field;
use crate::summary::{self, Fact, record};
use crate::text::{printable, quote};
use plot::Plot;
use provenance::{Fingerprint, Provenance};
use tolerance::Judgement;

/// More dots than this only make the page slow.
const MAX_DOTS: usize = 2000;
const MAX_LISTED_ROWS: usize = 50;

/// A row of the data with every input.
struct Row {
    line: usize,
    /// Whether a recording starts here, or goes on after a row that lacks an input.
    starts: bool,
    inputs: Vec<f64>,
    targets: Vec<Option<f64>>,
    uncertainty: Option<f64>,
    device: Option<Arc<Device>>,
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
            let device = batch.device(row).cloned();
            fingerprint.add(
                model,
                (steps, row),
                uncertainty,
                device.as_ref().and_then(|own| own.place),
            );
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
                device,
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
