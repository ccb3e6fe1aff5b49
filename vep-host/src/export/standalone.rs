//! The files of an export that needs no library. No column name reaches them as code.

use std::collections::HashSet;

use anyhow::Result;

use super::c::{self, commented, identifier};
use super::curve::Standalone;
use super::routines::{FLOAT_HEADERS, with_routines};
use super::{Export, Files, check, classes, record};
use crate::schema::field::Field;
use crate::summary::Fact;

const CONVENTIONS: &str = "\
A _predict function returns 0, or 1 if an input is outside its training range: the interval then
 * widens. For a bad input it returns -1 and leaves *out alone, and _median returns NaN. An input is
 * bad if it is not finite, is an unknown category, or is so far out that a result overflows.";

/// The interval of a device, which is not told each reading's uncertainty.
const TYPICAL_INTERVAL: &str = "for a reading with the uncertainty of a typical training row";

/// What each target's functions begin with.
pub fn prefixes(export: &Export) -> Vec<String> {
    let (name, targets) = (export.name, &export.fitted.targets);
    if targets.len() == 1 {
        return vec![name.to_owned()];
    }
    let mut taken = HashSet::new();
    let prefix = |(index, target): (usize, &Field)| {
        let prefix = format!("{name}_{}", identifier(&target.name, index));
        c::claim(&mut taken, prefix, index)
    };
    targets.iter().enumerate().map(prefix).collect()
}

fn has_uncertainties(export: &Export) -> bool {
    let outputs = &export.fitted.outputs;
    outputs.iter().any(|own| own.own_noise_share().is_some())
}

/// The parts in which headers differ.
pub struct Header {
    /// The texts of two comments: what the functions return, and what the interval holds.
    pub conventions: String,
    /// Without an interval there is no struct of a prediction.
    pub interval: Option<String>,
    pub macros: String,
    pub declarations: String,
}

/// A pair of functions for each target, given what their names begin with.
pub fn declarations<'f>(
    export: &Export,
    functions: impl IntoIterator<Item = (&'f str, &'f Field)>,
) -> String {
    let name = export.name;
    let declare = |(prefix, target): (&str, &Field)| {
        format!(
            "\n/* {} */\nfloat {prefix}_median(const float *inputs);\n\
             int {prefix}_predict(const float *inputs, {name}_prediction *out);\n",
            commented(&target.name)
        )
    };
    functions.into_iter().map(declare).collect()
}

impl Header {
    pub fn text(self, export: &Export) -> String {
        let (name, guard) = (export.name, export.macro_prefix());
        let Self {
            conventions,
            interval,
            macros,
            declarations,
        } = self;
        let prediction = interval.map_or(String::new(), |mut interval| {
            if has_uncertainties(export) {
                interval += &format!("\n * The interval is {TYPICAL_INTERVAL}.");
            }
            format!("\n/* {interval} */\ntypedef struct {{\n    float median, lower, upper;\n}} {name}_prediction;\n")
        });
        format!(
            "/* Written by vep export. Do not edit.
 *
 * {conventions} */
#ifndef {guard}_VEP_MODEL_H
#define {guard}_VEP_MODEL_H

{record}
{macros}
#ifdef __cplusplus
extern \"C\" {{
#endif
{prediction}{declarations}
#ifdef __cplusplus
}}
#endif

#endif
",
            record = record::header_text(export),
        )
    }
}

pub fn source_start(export: &Export) -> String {
    let name = export.name;
    format!("/* Written by vep export. Do not edit. */\n#include \"{name}.h\"\n\n")
}

/// The three files under their names.
pub fn named(
    export: &Export,
    header: String,
    source: String,
    check: String,
) -> Vec<(String, Vec<u8>)> {
    let name = export.name;
    vec![
        (format!("{name}.h"), header.into_bytes()),
        (format!("{name}.c"), source.into_bytes()),
        (format!("{name}_check.c"), check.into_bytes()),
    ]
}

/// `flash` is about what the source takes on that processor.
pub fn costs(flash: usize, processor: &str) -> Vec<Fact> {
    let flash = flash.next_multiple_of(if flash < 1000 { 10 } else { 100 });
    vec![
        (
            "Flash",
            format!("about {flash} bytes on a {processor}, code included"),
        ),
        ("RAM", "none, besides the stack".to_owned()),
    ]
}

/// The files of an export in `float`. The source is a `body` after the routines that it needs, and `flash` is about
/// what that body takes.
pub fn in_floats(
    export: &Export,
    header: String,
    (body, flash): (&str, usize),
    check: String,
) -> Files {
    let (text, routines) = with_routines(body);
    let mut costs = costs(flash + routines, "Cortex-M4F");
    costs.extend(has_uncertainties(export).then(|| ("Interval", TYPICAL_INTERVAL.to_owned())));
    Files {
        contents: named(
            export,
            header,
            source_start(export) + FLOAT_HEADERS + &text,
            check,
        ),
        costs,
        cautions: Vec::new(),
    }
}

pub fn files(export: &Export) -> Result<Files> {
    let (prefixes, targets) = (prefixes(export), &export.fitted.targets);
    let named = prefixes.iter().map(String::as_str).enumerate();
    let (curves, classifiers): (Vec<_>, Vec<_>) =
        named.partition(|&(index, _)| targets[index].labels().is_none());
    let classifiers = classifiers
        .into_iter()
        .map(|(index, prefix)| classes::Target::new(export, index, prefix));
    let classifiers: Vec<_> = classifiers.collect::<Result<_>>()?;

    let (mut body, mut flash, mut checks, mut conventions) =
        (String::new(), 0, Vec::new(), Vec::new());
    let mut macros = c::input_macros(export);
    let mut declarations = declarations(
        export,
        curves
            .iter()
            .map(|&(index, prefix)| (prefix, &targets[index])),
    );
    if !curves.is_empty() {
        let (standalone, prediction) = (
            Standalone::new(export.prepared.model, export.level),
            format!("{}_prediction", export.name),
        );
        flash += standalone.write(
            (&curves, &prediction),
            &mut export.prepared.scratch(),
            &mut body,
        )?;
        checks.push(check::of_curves(export, &standalone, &curves)?);
        conventions.push(CONVENTIONS);
    }
    if !classifiers.is_empty() {
        body += classes::NUMBER_STRUCT;
        conventions.push(classes::CONVENTIONS);
    }
    for classifier in &classifiers {
        body += &classifier.text(export);
        flash += classifier.flash();
        checks.push(classifier.check(export)?);
        classifier.define_classes(&mut macros);
        declarations += &classifier.declaration(export);
    }
    let header = Header {
        conventions: conventions.join("\n *\n * "),
        interval: (!curves.is_empty()).then(|| {
            format!("A reading that is no glitch lies between lower and upper with a probability of {}.", export.level)
        }),
        macros: macros.text,
        declarations,
    };
    let mut files = in_floats(
        export,
        header.text(export),
        (&body, flash),
        check::program(export, &checks),
    );
    files
        .costs
        .extend(classifiers.iter().map(|own| own.fact(export)));
    files
        .cautions
        .extend(classifiers.iter().filter_map(|own| own.caution(export)));
    Ok(files)
}
