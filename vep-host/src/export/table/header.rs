//! The header of an export of tables.

use super::Made;
use super::sheets::amount;
use crate::export::Export;
use crate::export::c::{Macros, commented, macros_of_inputs, time_remark};
use crate::export::standalone::Header;
use crate::schema::field::{Field, Kind};
use crate::text::{precise, rounded};

const CONVENTIONS: &str = "\
A _lookup function computes in integers alone. Each number that it takes or returns is a count: the value
 * over its _STEP, rounded. An input below its _LEAST or above its _GREATEST is taken as that, and so is the index
 * of a category. No input can make it overflow.";

fn define_scale(macros: &mut Macros, name: &str, field: &Field, step: f64, [low, high]: [i32; 2]) {
    let unit = field
        .unit
        .as_deref()
        .map(|unit| format!(", in {}", commented(unit)));
    let meaning = format!(
        "{}{}",
        commented(&field.name),
        unit.unwrap_or_else(|| time_remark(field, None))
    );
    macros.define_value(
        &format!("{name}_STEP"),
        &format!("{step:?}"),
        &format!("One count of {meaning}"),
    );
    for (end, count) in [("LEAST", low), ("GREATEST", high)] {
        macros.define_value(
            &format!("{name}_{end}"),
            &count.to_string(),
            &precise(amount(count, step)),
        );
    }
}

/// `all` has a table of each target that has one.
pub fn text(export: &Export, all: &[Made]) -> String {
    let mut arguments: Vec<_> = all[0].job.arguments.iter().copied().cloned().collect();
    let own_reading = all[0].job.wish.solved.filter(|_| all.len() > 1);
    if let Some(input) = own_reading {
        arguments[input] = Field::new("reading", Kind::Number);
    }
    let mut macros = macros_of_inputs(export, &arguments, &[]);
    let positions = macros.positions.clone();
    macros.text += "\n/* What the counts stand for, and their ranges. */\n";
    for (argument, field) in arguments
        .iter()
        .enumerate()
        .filter(|&(own, _)| Some(own) != own_reading)
    {
        let axes = all.iter().flat_map(|made| &made.found.table.axes);
        let scales = axes
            .filter(|axis| axis.argument == argument && !axis.is_category)
            .map(|axis| (axis.step, axis.ends()));
        if let Some((step, ends)) =
            scales.reduce(|(step, a), (_, b)| (step, [a[0].max(b[0]), a[1].min(b[1])]))
        {
            define_scale(&mut macros, &positions[argument], field, step, ends);
        }
    }
    let mut declarations = String::new();
    for Made { job, found, prefix } in all {
        let (table, upper) = (&found.table, prefix.to_ascii_uppercase());
        for axis in table
            .axes
            .iter()
            .filter(|axis| Some(axis.argument) == own_reading)
        {
            define_scale(
                &mut macros,
                &format!("{upper}_READING"),
                job.arguments[axis.argument],
                axis.step,
                axis.ends(),
            );
        }
        define_scale(
            &mut macros,
            &format!("{upper}_RESULT"),
            job.result,
            table.step,
            table.bounds,
        );
        let reading = job.wish.solved.map(|input| {
            format!(
                " from a reading of {}",
                commented(&job.arguments[input].name)
            )
        });
        declarations += &format!(
            "\n/* {}{}, within {} of the model where the training rows lay. */\nint32_t {prefix}_lookup(const int32_t *inputs);\n",
            commented(&job.result.name),
            reading.unwrap_or_default(),
            rounded(found.errors.covered),
        );
    }
    let header = Header {
        conventions: CONVENTIONS.to_owned(),
        interval: None,
        macros: format!("#include <stdint.h>\n\n{}", macros.text),
        declarations,
    };
    header.text(export)
}
