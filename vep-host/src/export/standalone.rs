//! The files of an export that needs no library. No column name reaches them as code.

use std::collections::HashSet;

use anyhow::Result;

use super::c::{self, commented, identifier};
use super::curve::Standalone;
use super::{Export, Files, check, record};
use crate::schema::field::Field;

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
    pub interval: String,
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
            mut interval,
            macros,
            declarations,
        } = self;
        if has_uncertainties(export) {
            interval += &format!("\n * The interval is {TYPICAL_INTERVAL}.");
        }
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

/* {interval} */
typedef struct {{
    float median, lower, upper;
}} {name}_prediction;
{declarations}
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

/// The three files under their names. `flash` is about what the source takes.
pub fn named(
    export: &Export,
    header: String,
    source: String,
    check: String,
    flash: usize,
) -> Files {
    let (name, flash) = (export.name, flash.next_multiple_of(100));
    let mut costs = vec![
        (
            "Flash",
            format!("about {flash} bytes on a Cortex-M4F, code included"),
        ),
        ("RAM", "none, besides the stack".to_owned()),
    ];
    costs.extend(has_uncertainties(export).then(|| ("Interval", TYPICAL_INTERVAL.to_owned())));
    Files {
        contents: vec![
            (format!("{name}.h"), header.into_bytes()),
            (format!("{name}.c"), source.into_bytes()),
            (format!("{name}_check.c"), check.into_bytes()),
        ],
        costs,
    }
}

pub fn files(export: &Export) -> Result<Files> {
    let prefixes = prefixes(export);
    let standalone = Standalone::new(export.prepared.model, export.level);
    let mut source = source_start(export) + include_str!("prelude.c.in");
    let names: Vec<_> = prefixes.iter().map(String::as_str).collect();
    let prediction = format!("{}_prediction", export.name);
    let flash = standalone.write(
        (&names, &prediction),
        &mut export.prepared.scratch(),
        &mut source,
    )?;
    let header = Header {
        conventions: CONVENTIONS.to_owned(),
        interval: format!(
            "A reading that is no glitch lies between lower and upper with a probability of {}.",
            export.level
        ),
        macros: c::input_macros(export).text,
        declarations: declarations(export, names.into_iter().zip(&export.fitted.targets)),
    };
    let check = check::standalone_source(export, &standalone, &prefixes)?;
    Ok(named(export, header.text(export), source, check, flash))
}
