//! A standalone export that is solved for one input. Its C searches a table of the model's readings.

mod source;
mod tables;

use anyhow::{Result, ensure};
use vep_core::tabulate::Inverse;

use super::c::{commented, macros_of_inputs, time_remark};
use super::request::{Precision, Request};
use super::standalone::{self, Header};
use super::{Export, Exported, account, check, form};
use crate::model::ModelView;
use crate::results::solutions;
use crate::schema::field::{Field, Kind};
use crate::summary::Fact;
use crate::text::{count, quote};
use source::Target;
pub use tables::turn_advice;

const CONVENTIONS: &str = "\
 A _predict function returns
 *    0 if all is well;
 *    1 if another input is outside its valid range: the results are for the nearest valid value;
 *    2 if no value in the valid range gives the reading: the results are where the curve comes nearest;
 *   -1 for a bad input, which is not finite or is an unknown category. It then leaves *out alone, and
 *      _median returns NaN.";

fn header(export: &Export, input: usize, functions: Vec<(&str, &Field)>) -> String {
    let (unknown, origin) = (&export.fitted.inputs[input], export.origins[input]);
    let (mut arguments, mut origins) = (export.fitted.inputs.clone(), export.origins.to_vec());
    arguments[input] = match functions[..] {
        [(_, target)] => target.clone(),
        _ => Field::new("reading", Kind::Number),
    };
    origins[input] = None;
    let mut macros = macros_of_inputs(export, &arguments, &origins).text;
    if let Some(origin) = origin {
        let prefix = export.macro_prefix();
        macros += &format!(
            "\n/* The moment that the results count from, in days since 1970-01-01. */\n\
             #define {prefix}_RESULT_ORIGIN ({origin:?})\n"
        );
    }
    let header = Header {
        conventions: format!(
            "These functions find {}{} from a reading, which takes its place among the inputs.\n *\n * {CONVENTIONS}",
            commented(&unknown.name),
            time_remark(unknown, origin)
        ),
        macros,
        interval: Some(format!(
            "The true value lies between lower and upper with a probability of {}, if it is in its valid\n \
             * range and the reading is no glitch. The interval is wide where the curve is flat, and at a\n \
             * limit it runs to the end of the range.",
            export.level
        )),
        declarations: standalone::declarations(export, functions),
    };
    header.text(export)
}

fn source(export: &Export, targets: &[Target], prefixes: &[String]) -> String {
    let mut text = include_str!("common.c.in").to_owned();
    if targets.iter().any(|target| target.corners() > 1) {
        text += include_str!("locate.c.in");
    }
    let prediction = format!("{}_prediction", export.name);
    text.extend(
        targets
            .iter()
            .map(|own| own.text(&prefixes[own.index], &prediction)),
    );
    text
}

fn fidelity(model: &ModelView, target: &Field, inverse: &Inverse) -> Fact {
    let text = format!(
        "{} from {} has a table of {}, and is at most {:.2} half-widths of the 95% interval from the full model",
        quote(&model.inputs[inverse.input].name),
        quote(&target.name),
        count(inverse.readings.len(), "point"),
        inverse.distance
    );
    ("Inverse", text)
}

pub fn export(fitted: &ModelView, request: &Request, unknown: &str) -> Result<Exported> {
    let input = solutions::unknown(fitted, unknown)?;
    let unknown = quote(&fitted.inputs[input].name);
    fitted.require_f64()?;
    let attempt = |model: &ModelView| tables::attempt(model, input, request.level);
    let (inverses, counted) = form::with_origins(fitted, attempt)?;
    let prepared = &ModelView::of(&counted.bytes, &fitted.front);
    let export = &Export {
        name: &request.name,
        precision: Precision::F32,
        level: request.level,
        fitted,
        prepared,
        origins: &counted.origins,
    };
    let (mut targets, mut cautions) = (Vec::new(), account::origins(export));
    for (index, inverse) in inverses.iter().enumerate() {
        match inverse {
            Some(inverse) => targets.push(Target {
                index,
                output: prepared.outputs[index],
                inputs: &prepared.inputs,
                inverse,
            }),
            None => cautions.push(format!(
                "{} is left out, as it is no number that depends on {unknown}",
                quote(&fitted.targets[index].name)
            )),
        }
    }
    ensure!(
        !targets.is_empty(),
        "no target is a number that depends on {unknown}"
    );
    let prefixes = standalone::prefixes(export);
    let functions = (targets.iter()).map(|own| (&*prefixes[own.index], &fitted.targets[own.index]));
    let files = standalone::in_floats(
        export,
        header(export, input, functions.collect()),
        (
            &source(export, &targets, &prefixes),
            targets.iter().map(Target::flash).sum(),
        ),
        check::inverse_source(export, &inverses, &prefixes)?,
    );
    let fidelities =
        (targets.iter()).map(|own| fidelity(fitted, &fitted.targets[own.index], own.inverse));
    Ok(Exported {
        files: files.contents,
        cautions,
        facts: files.costs.into_iter().chain(fidelities).collect(),
    })
}
