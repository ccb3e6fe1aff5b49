//! The files of an export that needs no library. No column name reaches them as code.

use std::collections::HashSet;

use anyhow::Result;

use super::c::{self, commented, identifier};
use super::curve::Standalone;
use super::{Export, Files, check, record};
use crate::schema::field::Field;

/// What each target's functions begin with.
fn prefixes(export: &Export) -> Vec<String> {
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

fn header(export: &Export, prefixes: &[String]) -> String {
    let (name, guard) = (export.name, export.macro_prefix());
    let declare = |(prefix, target): (&String, &Field)| {
        format!(
            "\n/* {} */\nfloat {prefix}_median(const float *inputs);\n\
             int {prefix}_predict(const float *inputs, {name}_prediction *out);\n",
            commented(&target.name)
        )
    };
    format!(
        "/* Written by vep export. Do not edit.
 *
 * A _predict function returns 0, or 1 if an input is outside its training range: the interval then
 * widens. For a bad input it returns -1 and leaves *out alone, and _median returns NaN. An input is
 * bad if it is not finite, is an unknown category, or is so far out that a result overflows. */
#ifndef {guard}_VEP_MODEL_H
#define {guard}_VEP_MODEL_H

{record}
{macros}
#ifdef __cplusplus
extern \"C\" {{
#endif

/* A reading that is no glitch lies between lower and upper with a probability of {level}. */
typedef struct {{
    float median, lower, upper;
}} {name}_prediction;
{functions}
#ifdef __cplusplus
}}
#endif

#endif
",
        record = record::header_text(export),
        macros = c::input_macros(export).text,
        level = export.level,
        functions = prefixes
            .iter()
            .zip(&export.fitted.targets)
            .map(declare)
            .collect::<String>(),
    )
}

pub fn files(export: &Export) -> Result<Files> {
    let (name, prefixes) = (export.name, prefixes(export));
    let standalone = Standalone::new(export.prepared.model, export.level);
    let mut source =
        format!("/* Written by vep export. Do not edit. */\n#include \"{name}.h\"\n\n");
    let names: Vec<_> = prefixes.iter().map(String::as_str).collect();
    let prediction = format!("{name}_prediction");
    let flash = standalone.write(
        (&names, &prediction),
        &mut export.prepared.scratch(),
        &mut source,
    )?;
    let check = check::standalone_source(export, &standalone, &prefixes)?;
    Ok(Files {
        contents: vec![
            (format!("{name}.h"), header(export, &prefixes).into_bytes()),
            (format!("{name}.c"), source.into_bytes()),
            (format!("{name}_check.c"), check.into_bytes()),
        ],
        costs: vec![
            (
                "Flash",
                format!(
                    "about {} bytes on a Cortex-M4F, code included",
                    flash.next_multiple_of(100)
                ),
            ),
            ("RAM", "none, besides the stack".to_owned()),
        ],
    })
}
