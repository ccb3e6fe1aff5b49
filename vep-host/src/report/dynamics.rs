//! The pictures of a lagged model, and the readings that its filter rejects.

use anyhow::{Context, Result};
use vep_core::OUTLIER_WEIGHT;

use super::axis::{Axis, extent, padded};
use super::plot::{ALERT, CURVE, DATA, OUTER_BAND, Plot, Shape};
use super::regression::scale_for;
use super::{Examined, MAX_DOTS, Miss, Row, Subject};
use crate::replay::Replay;
use crate::scores::{DEFAULT_LEVEL, Tally};
use crate::summary::is_held_out;
use crate::text::{percent, rounded};

const HELD_OUT: &str = "A stretch of the training log that the weights had not seen. After a short \
                        warm-up the model was given only the inputs.";
const FITTED: &str = "A stretch of the training log, which had too few moves to hold any out. After a \
                      short warm-up the model was given only the inputs.";
const FREE: &str =
    "The start of this file's longest recording, run from its first rows on the inputs alone.";
const FILTERED: &str = "The same rows with every reading, as a filter in the loop cleans them.";

/// One step of a picture.
struct Moment {
    place: f64,
    reading: Option<f64>,
    is_rejected: bool,
    median: f64,
    interval: (f64, f64),
}

/// Also adds the steps ahead to `tally`.
pub fn examine(subject: &Subject, log: &[Row], tally: &mut Tally) -> Result<Examined> {
    let (model, output) = (subject.model, subject.output);
    let (mut memory, mut free_memory) = (model.scratch(), model.scratch());
    let mut filter = Replay::new(model, DEFAULT_LEVEL, &mut memory)?;
    let mut simulation = Replay::new(model, DEFAULT_LEVEL, &mut free_memory)?;
    let recordings = log.chunk_by(|_, next| !next.starts);
    let longest = recordings
        .rev()
        .max_by_key(|rows| rows.len())
        .unwrap_or_default();
    let drawn = longest
        .first()
        .zip(longest[..longest.len().min(MAX_DOTS)].last());
    let is_drawn =
        |row: &Row| drawn.is_some_and(|(first, last)| (first.line..=last.line).contains(&row.line));

    let (mut filtered, mut free, mut outliers, mut index) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let mut misses = Vec::new();
    for row in log {
        let readings: Vec<_> = row
            .targets
            .iter()
            .map(|own| own.unwrap_or(f64::NAN))
            .collect();
        let (reading, place) = (row.targets[output], row.line as f64);
        let is_warm = filter.step(row.starts, Some(&row.inputs), &readings)?;
        let estimate = filter.estimate(output)?;
        let is_rejected = reading.is_some() && estimate.weight < OUTLIER_WEIGHT;
        if let Some(reading) = reading.filter(|_| is_warm) {
            let added = tally.add_reading(&mut filter.expectation(output), reading);
            added.with_context(|| model.front.line(row.line))?;
            misses.push(Miss {
                line: row.line,
                error: reading - estimate.prediction,
                is_rejected,
            });
        }
        if is_rejected {
            outliers.push((index, estimate));
        }
        index += usize::from(reading.is_some());
        let moment = |median, interval| Moment {
            place,
            reading,
            is_rejected,
            median,
            interval,
        };
        if is_drawn(row) && simulation.step_freely(row.starts, Some(&row.inputs), &readings)? {
            let simulated = simulation.estimate(output)?;
            free.push(moment(simulated.prediction, simulated.prediction_interval));
            filtered.push(moment(estimate.value, estimate.interval));
        }
    }
    let held_out = model
        .dynamics
        .iter()
        .flat_map(|own| own.held_out_run(output));
    let held_out = held_out.skip(model.warm_up()).map(|step| Moment {
        place: (step.row + model.front.first_row()) as f64,
        reading: step.reading,
        is_rejected: false,
        median: step.prediction,
        interval: step.interval,
    });
    let (title, caption) = match is_held_out(model, output) {
        true => ("Held-out free run", HELD_OUT),
        false => ("Free run in training", FITTED),
    };
    let pictures = [
        (
            [
                title,
                caption,
                "row of the training log",
                "of valid readings",
            ],
            held_out.collect(),
        ),
        (
            [
                "Free run",
                FREE,
                model.front.line_noun(),
                "of valid readings",
            ],
            free,
        ),
        (
            [
                "Filtered",
                FILTERED,
                model.front.line_noun(),
                "for the true value",
            ],
            filtered,
        ),
    ];
    let pictures = pictures.iter().filter(|(_, moments)| !moments.is_empty());
    let plots = pictures
        .map(|(texts, moments)| draw(subject, *texts, moments))
        .collect();

    outliers.sort_by(|a, b| a.1.weight.total_cmp(&b.1.weight));
    let rows = outliers.into_iter().map(|(index, estimate)| {
        (
            index,
            vec![
                rounded(estimate.prediction),
                format!("{:.3}", estimate.weight),
            ],
        )
    });
    let rule =
        format!("Readings with a weight below {OUTLIER_WEIGHT}, which the filter coasts through");
    Ok(Examined {
        misses,
        plots,
        points: String::new(),
        suspects: subject.list_rows("Outliers", &rule, &["prediction", "weight"], rows.collect()),
    })
}

fn draw(subject: &Subject, [title, caption, across, band]: [&str; 4], moments: &[Moment]) -> Plot {
    let trained = subject
        .model
        .dynamics
        .and_then(|own| own.free_run(subject.output));
    let medians = || moments.iter().map(|moment| moment.median);
    // A run that diverges must not flatten the picture either.
    let core = trained.map_or(extent(medians()), |run| run.range);
    let shown = moments.iter().filter(|moment| !moment.is_rejected);
    let range = scale_for(
        core,
        shown.filter_map(|moment| moment.reading).chain(medians()),
        0.5,
    );
    let x = Axis::linear(
        across,
        padded(extent(moments.iter().map(|moment| moment.place)), 0.0),
    );
    let y = Axis::of(subject.target(), padded(range, 0.06));
    let dots = |is_rejected: bool| {
        let chosen = moments
            .iter()
            .filter(|moment| moment.is_rejected == is_rejected);
        Shape::Dots(
            chosen
                .filter_map(|moment| Some((moment.place, moment.reading?)))
                .collect(),
        )
    };
    let intervals = moments.iter().map(|moment| (moment.place, moment.interval));
    let line = moments.iter().map(|moment| (moment.place, moment.median));
    Plot::new(title, caption, x, y)
        .wide(true)
        .with(
            &format!("{} {band}", percent(DEFAULT_LEVEL)),
            OUTER_BAND,
            Shape::Band(intervals.collect()),
        )
        .with("readings", DATA, dots(false))
        .with("rejected", ALERT, dots(true))
        .with("model", CURVE, Shape::Line(line.collect()))
}
