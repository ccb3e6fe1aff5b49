//! Choosing, for each output, a form that the device's precision holds.

use anyhow::{Context, Result, anyhow, bail};
use vep_core::{Error, F32Check, Obstacle, OwnedModel, Real};

use super::request::{Precision, Request};
use crate::model::ModelView;
use crate::schema::field::{Field, Kind};
use crate::text::{percent, quote};

/// A fleet is compact already, so `f32` may be off by this share of a calibrated device's half-width.
pub const COARSEST_FLEET: f64 = 0.2;

/// How close an output is to what was fitted.
#[derive(Clone, Copy)]
pub enum Fidelity {
    /// Its numbers are unchanged, or its own part of the export tells how close it is.
    Exact,
    /// The full form in `f32`, with its error.
    Rounded(f64),
    /// The compact form, with its distance and its width in half-widths of the full one.
    Compact { distance: f64, width: f64 },
}

/// A model whose dates `f32` resolves.
pub struct Counted {
    pub bytes: OwnedModel,
    /// For each input: the date that it is counted from, if it is.
    pub origins: Vec<Option<f64>>,
}

/// A model that is ready to be narrowed to one precision.
pub struct Prepared {
    pub bytes: OwnedModel,
    pub fidelities: Vec<Fidelity>,
}

pub enum Attempt<T> {
    Ready(T),
    /// `f32` cannot resolve this input, which is a date.
    NeedsOrigin(usize),
}

/// Repeats an attempt, counting from an origin each date that it asks for.
pub fn with_origins<T>(
    fitted: &ModelView,
    attempt: impl Fn(&ModelView) -> Result<Attempt<T>>,
) -> Result<(T, Counted)> {
    let mut origins = vec![None; fitted.inputs.len()];
    let mut bytes = fitted.owned.clone();
    // A date that has an origin becomes a number, so this ends.
    loop {
        let view = ModelView::of(&bytes, &fitted.front);
        match attempt(&view)? {
            Attempt::Ready(result) => return Ok((result, Counted { bytes, origins })),
            Attempt::NeedsOrigin(input) => {
                let (origin, _) = view.input_range(input);
                origins[input] = Some(origin);
                bytes = counted_from(&view, input, origin)?;
            }
        }
    }
}

fn counted_from(model: &ModelView, input: usize, origin: f64) -> Result<OwnedModel> {
    let field = &model.inputs[input];
    let name = format!("{}, in days since {}", field.name, field.show(origin));
    let capacity = model.model.bytes().len() + name.len() + 8;
    let write = |out: &mut [u8]| model.model.count_from(input, origin, &name, out);
    Ok(OwnedModel::written(capacity, write)?)
}

pub fn check_f32(model: &ModelView, output: usize) -> Result<F32Check> {
    let length = model.scratch_len() + model.inputs.len();
    let (mut double, mut single) = (vec![0.0; length], vec![0.0; length]);
    Ok(model.model.check_f32(output, &mut double, &mut single)?)
}

/// A model with one more output in the compact form, and how close that came.
struct Compact {
    bytes: OwnedModel,
    distance: f64,
    width: f64,
    obstacle: Option<Obstacle>,
}

fn distil<T: Real>(bytes: &OwnedModel, output: usize) -> Result<Compact> {
    let model = bytes.model();
    let mut workspace = vep_core::zeroed(model.distil_len(output)?)?;
    let distilled = model.distil::<T>(output, &mut workspace)?;
    Ok(Compact {
        bytes: OwnedModel::open(distilled.model.bytes())?,
        distance: distilled.distance,
        width: distilled.width,
        obstacle: distilled.obstacle,
    })
}

pub fn attempt(source: &ModelView, request: &Request) -> Result<Attempt<Prepared>> {
    let is_single = request.precision() == Precision::F32;
    let front = &source.front;
    let is_date = |input: &usize| source.inputs[*input].kind == Kind::Date;
    let mut bytes = source.owned.clone();
    let mut fidelities = Vec::new();
    for (output, target) in source.targets.iter().enumerate() {
        let check = is_single.then(|| check_f32(source, output)).transpose()?;
        let failed = check.filter(|check| !check.passes());
        if let Some(input) = failed.and_then(|check| check.column).filter(is_date) {
            return Ok(Attempt::NeedsOrigin(input));
        }
        if let Some(check) = failed.filter(|_| source.dynamics.is_some()) {
            bail!(
                "in f32, predictions of {} are off by {} of the 95% interval's half-width, and the limit is 10%; \
                 subtract any large offset from the columns, fit again with {}, or {}",
                quote(&target.name),
                percent(check.error.min(1e6)),
                fewer_points(source),
                request.full_form_advice(front)
            );
        }
        if let Some(check) =
            failed.filter(|check| !source.fleets.is_empty() && check.error > COARSEST_FLEET)
        {
            let (role, field) = check
                .column
                .map_or(("target", target), |input| ("input", &source.inputs[input]));
            bail!(
                "{}, or {}",
                offset_advice(role, field),
                request.full_form_advice(front)
            );
        }
        let is_classifier = target.labels().is_some();
        let is_asked = request.compact || (request.standalone && source.dynamics.is_none());
        // A standalone classifier has numbers of its own, so only a column that `f32` cannot resolve stops it.
        let stops =
            |check: &F32Check| is_classifier && (!request.standalone || check.column.is_some());
        if let Some(check) = failed.filter(stops) {
            return Err(classifier_refusal(source, target, check, request));
        }
        if is_classifier && request.standalone {
            fidelities.push(Fidelity::Exact);
            continue;
        }
        if is_classifier
            || source.outputs[output].bumps().is_some()
            || !is_asked && failed.is_none()
        {
            fidelities.push(check.map_or(Fidelity::Exact, |check| Fidelity::Rounded(check.error)));
            continue;
        }
        let distilled = match is_single {
            true => distil::<f32>(&bytes, output),
            false => distil::<f64>(&bytes, output),
        };
        let cause = distilled
            .as_ref()
            .err()
            .and_then(|error| error.downcast_ref());
        let has_too_many = matches!(cause, Some(Error::OverLimit { .. }));
        let Compact {
            bytes: compact,
            distance,
            width,
            obstacle,
        } = distilled.with_context(|| {
            let (name, otherwise) = (quote(&target.name), request.full_form_advice(front));
            let fewer = format!("fit again with fewer {}, or ", front.option("inputs"));
            let fewer = if has_too_many { &fewer } else { "" };
            format!("{name} has no compact form; {fewer}{otherwise}")
        })?;
        match obstacle {
            None => fidelities.push(Fidelity::Compact { distance, width }),
            Some(Obstacle::Input(input)) if is_date(&input) => {
                return Ok(Attempt::NeedsOrigin(input));
            }
            Some(obstacle) => return Err(refusal(source, target, obstacle, distance, request)),
        }
        bytes = compact;
    }
    Ok(Attempt::Ready(Prepared { bytes, fidelities }))
}

pub fn fewer_points(model: &ModelView) -> String {
    model.front.setting("inducing", "32")
}

pub fn offset_advice(role: &str, field: &Field) -> String {
    let name = quote(&field.name);
    format!(
        "f32 cannot resolve the {role} {name}: subtract a round offset from that column and fit again"
    )
}

fn refusal(
    model: &ModelView,
    target: &Field,
    obstacle: Obstacle,
    distance: f64,
    request: &Request,
) -> anyhow::Error {
    let cause = match obstacle {
        Obstacle::Input(input) => offset_advice("input", &model.inputs[input]),
        Obstacle::Target => offset_advice("target", target),
        _ => format!(
            "the function has more detail than that form holds: fit again with {}, \
             which gives up some detail for a wider interval",
            fewer_points(model)
        ),
    };
    anyhow!(
        "the compact form of {} is off by up to {} half-widths of the 95% interval, and the limit is 0.5; \
         {cause}, or {}",
        quote(&target.name),
        crate::text::rounded(distance),
        request.full_form_advice(&model.front)
    )
}

fn classifier_refusal(
    model: &ModelView,
    target: &Field,
    check: F32Check,
    request: &Request,
) -> anyhow::Error {
    let advice = check.column.map_or(String::new(), |input| {
        offset_advice("input", &model.inputs[input]) + ", or "
    });
    anyhow!(
        "in f32, probabilities of {} are off by up to {:.4}, and the limit is 0.01; {advice}{}",
        quote(&target.name),
        check.error,
        request.full_form_advice(&model.front)
    )
}
