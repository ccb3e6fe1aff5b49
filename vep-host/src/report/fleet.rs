//! The pictures of a fleet: its devices, the ways in which they differ, and what readings gain.

use anyhow::{Context, Result};
use plotters::style::RGBColor;
use vep_core::Fleet;

use super::axis::{Axis, extent, padded};
use super::curves::{self, Curve, GRID_POINTS};
use super::plot::{ALERT, CURVE, DATA, INNER_BAND, OUTER_BAND, Plot, REFERENCE, Shape};
use super::regression::{self, Verdict};
use super::{Examined, Subject, residuals};
use crate::scores::{DEFAULT_LEVEL, Tally};
use crate::text::{percent, printable};

const MOST_DRAWN_INPUTS: usize = 2;
const MOST_DRAWN_DEVICES: usize = 40;
/// The points of a curve that a device's line goes through: one in so many.
const DEVICE_STRIDE: usize = 4;
/// One for each mode that is drawn.
const MODE_COLOURS: [RGBColor; 4] = [CURVE, ALERT, INNER_BAND, DATA];

type Line = Vec<(f64, f64)>;

fn stations(curve: &Curve) -> impl Iterator<Item = &(f64, Vec<f64>)> {
    curve.pieces.iter().flatten()
}

fn heights(lines: &[Line]) -> impl Iterator<Item = f64> {
    lines.iter().flatten().map(|&(_, y)| y)
}

/// The fleet's mean, and each device's difference from it. The curves themselves would mostly coincide.
fn devices(subject: &Subject, fleet: &Fleet, curve: &Curve) -> Result<[Plot; 2]> {
    let (mut scratch, target) = (subject.model.scratch(), &subject.target().name);
    let (mut mean, mut band) = (Line::new(), Vec::new());
    let mut predictor = subject.model.predictor(subject.output, &mut scratch)?;
    for (x, inputs) in stations(curve) {
        let prediction = predictor.predict(inputs)?;
        mean.push((*x, prediction.median()?));
        band.push((*x, prediction.latent_interval(DEFAULT_LEVEL)?));
    }
    let (mut lines, mut are_odd) = (Vec::new(), Vec::new());
    let stride = if curve.pieces.len() > 1 {
        1
    } else {
        DEVICE_STRIDE
    };
    for numbers in fleet
        .devices()
        .step_by(fleet.device_count().div_ceil(MOST_DRAWN_DEVICES).max(1))
    {
        let mut predictor = fleet.predictor(numbers, &mut scratch)?;
        let difference = |((x, inputs), (_, mean)): (&(f64, Vec<f64>), &(f64, f64))| {
            Ok((*x, predictor.median(inputs)? - mean))
        };
        lines.push(
            stations(curve)
                .zip(&mean)
                .step_by(stride)
                .map(difference)
                .collect::<Result<Line>>()?,
        );
        are_odd.push(fleet.is_odd(numbers));
    }
    let centred = (band.iter().zip(&mean))
        .map(|(&(x, (lower, upper)), (_, mean))| (x, (lower - mean, upper - mean)));
    let (centred, spread): (Vec<_>, _) = (
        centred.collect(),
        format!("{} of new devices", percent(DEFAULT_LEVEL)),
    );
    let ends = |band: &[(f64, (f64, f64))]| {
        extent(band.iter().flat_map(|&(_, (lower, upper))| [lower, upper]))
    };

    let (name, held) = (
        printable(&subject.model.inputs[curve.input].name),
        held_inputs(subject),
    );
    let whole = Plot::new(
        &format!("The fleet against {name}"),
        held,
        curve.axis.clone(),
        Axis::linear(target, padded(ends(&band), 0.04)),
    );
    let whole =
        whole
            .with(&spread, OUTER_BAND, Shape::Band(band))
            .with("mean", CURVE, Shape::Line(mean));

    let range = regression::scale_for(ends(&centred), heights(&lines), 3.0);
    let y = Axis::linear(&format!("{target} less the mean"), padded(range, 0.04));
    let mut apart = Plot::new("Each device of the fit", held, curve.axis.clone(), y).with(
        &spread,
        OUTER_BAND,
        Shape::Band(centred),
    );
    for (place, (line, &is_odd)) in lines.into_iter().zip(&are_odd).enumerate() {
        let (name, colour) = if is_odd {
            ("far from the rest", ALERT)
        } else {
            ("device", REFERENCE)
        };
        let is_first = !are_odd[..place].contains(&is_odd);
        apart = apart.with(if is_first { name } else { "" }, colour, Shape::Line(line));
    }
    Ok([whole, apart])
}

fn held_inputs(subject: &Subject) -> &'static str {
    match subject.ranked_inputs().len() {
        ..2 => "",
        _ => "The other inputs are held at typical values.",
    }
}

fn modes(subject: &Subject, fleet: &Fleet, curve: &Curve) -> Result<Plot> {
    let mut lines = vec![Line::new(); fleet.mode_count().min(MODE_COLOURS.len())];
    let (mut scratch, mut values) = (subject.model.scratch(), [0.0; MODE_COLOURS.len()]);
    for (x, inputs) in stations(curve) {
        fleet.modes_at(inputs, &mut scratch, &mut values)?;
        (lines.iter_mut().zip(values)).for_each(|(line, value)| line.push((*x, value)));
    }
    let y = Axis::linear(
        &subject.target().name,
        padded(extent(heights(&lines).chain([0.0])), 0.04),
    );
    let caption =
        "A device is the mean plus some of each mode, up or down. The lines show a typical amount.";
    let plot = Plot::new("How devices differ", caption, curve.axis.clone(), y);
    let drawn = lines.into_iter().zip(MODE_COLOURS).zip(1..);
    Ok(drawn.fold(plot, |plot, ((line, colour), number)| {
        plot.with(&format!("mode {number}"), colour, Shape::Line(line))
    }))
}

fn errors(subject: &Subject, fleet: &Fleet) -> Plot {
    let errors: Line = fleet
        .left_out()
        .map(|own| (own.readings as f64, own.error))
        .collect();
    let (least, most) = extent(errors.iter().map(|&(_, error)| error));
    let title = format!("error in {}", subject.target().name);
    let y = match least > 0.0 && most > curves::MIN_LOG_RATIO * least {
        true => Axis::logarithmic(&title, (0.8 * least, 1.25 * most)),
        false => Axis::linear(&title, (0.0, 1.05 * most)),
    };
    let caption = "The root mean square error on devices that were left out of the fit, calibrated at planned points.";
    let plot = Plot::new(
        "Error on a new device",
        caption,
        Axis::linear("readings", (-0.2, 5.2)),
        y,
    );
    plot.with("", CURVE, Shape::Line(errors.clone()))
        .with("", DATA, Shape::Dots(errors))
}

/// Also adds the rows to `tally`.
pub fn examine(subject: &Subject, tally: &mut Tally) -> Result<Examined> {
    let (model, mut scratch, mut verdicts) = (subject.model, subject.model.scratch(), Vec::new());
    for &(row, observed) in &subject.rows {
        let mut predictor =
            model.predictor_of(row.device.as_deref(), subject.output, &mut scratch)?;
        let mut expectation = row.expectation(&mut predictor)?;
        (tally.add_reading(&mut expectation, observed))
            .with_context(|| model.front.line(row.line))?;
        verdicts.push(Verdict::of(&mut expectation, observed)?);
    }
    if verdicts.is_empty() {
        // The tally says why there is nothing to draw.
        return Ok(Examined::default());
    }
    let (fleet, mut plots) = (&model.fleets[subject.output], Vec::new());
    plots.push(errors(subject, fleet));
    for &input in subject.ranked_inputs().iter().take(MOST_DRAWN_INPUTS) {
        let curve = curves::slice(subject, input, GRID_POINTS);
        plots.extend(devices(subject, fleet, &curve)?);
        plots.push(modes(subject, fleet, &curve)?);
    }
    plots.extend([
        residuals::against_predictions(subject, &verdicts),
        regression::calibration(&verdicts),
    ]);
    Ok(regression::conclude(subject, &verdicts, plots))
}
