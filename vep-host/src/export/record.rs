//! The record of the fit, for the top of a header. Every text from the model is quoted.

use super::Export;
use super::c::{MAX_COMMENTED_CHARS, commented};
use crate::front::Setting;
use crate::schema::field::Field;
use crate::summary::record::{self, ABSENT, DEFAULT_OPTIONS, UNKNOWN_OPTIONS, UPDATED};
use crate::text::count;

/// In as many quoted pieces as it takes, since a record must not be cut short.
fn whole(text: &str) -> String {
    let characters: Vec<_> = text.chars().collect();
    let pieces = characters.chunks(MAX_COMMENTED_CHARS);
    let quoted = pieces.map(|piece| commented(&String::from_iter(piece)));
    quoted.collect::<Vec<_>>().join(" ")
}

fn each(texts: &[String]) -> String {
    let quoted: Vec<_> = texts.iter().map(|text| whole(text)).collect();
    quoted.join(", ")
}

/// Spelled as by no front end, so that all of them write the same header.
fn option((key, setting): (&str, Setting)) -> String {
    match setting {
        Setting::Flag => format!("  {key}"),
        Setting::Number(digits) => format!("  {key} = {digits}"),
        Setting::Text(text) => format!("  {key} = {}", whole(&text)),
        Setting::List(items) => format!("  {key} = {}", each(&items)),
    }
}

fn heading(field: &Field) -> String {
    let unit = (field.unit.as_deref()).map(|unit| format!(", in {}", commented(unit)));
    format!("{}{}", commented(&field.name), unit.unwrap_or_default())
}

fn origin(export: &Export) -> Vec<String> {
    let Some(record) = export.fitted.model.record() else {
        return vec![format!("Record: {ABSENT}.")];
    };
    let (version, rows) = (commented(record.version), count(record.rows, "row"));
    let mut lines = vec![format!("Record: fitted by vep {version} to {rows}.")];
    lines.extend(record.updated.then(|| format!("Updated {UPDATED}.")));
    match record::options(export.fitted) {
        None => lines.push(format!("Options: {UNKNOWN_OPTIONS}.")),
        Some(options) if options.is_empty() => lines.push(format!("Options: {DEFAULT_OPTIONS}.")),
        Some(options) => {
            lines.push("Options:".to_owned());
            lines.extend(options.into_iter().map(option));
        }
    }
    lines
}

/// A comment, and the macro of the digest if the model has one.
pub fn header_text(export: &Export) -> String {
    let (model, mut lines) = (export.fitted, origin(export));
    lines.extend((!model.inputs.is_empty()).then(|| "Valid ranges:".to_owned()));
    for (input, field) in model.inputs.iter().enumerate() {
        let values = match field.labels() {
            Some(labels) => Some(each(labels)),
            None => record::valid_range(model, &model.outputs, input, ""),
        };
        let values = values.as_deref().unwrap_or("not used");
        lines.push(format!("  {}: {values}", heading(field)));
    }
    for (output, field) in model.targets.iter().enumerate() {
        lines.push(format!("The fit of {}:", heading(field)));
        let errors = record::errors(model, output, "").into_iter();
        lines.extend(errors.map(|(label, text)| format!("  {label}: {text}")));
    }
    let digest = model.model.record().map(|record| {
        format!(
            "\n/* The SHA-256 of the training values. */\n#define {}_DATA_SHA256 \"{}\"\n",
            export.macro_prefix(),
            record::digest(&record)
        )
    });
    let comment = lines.join("\n * ");
    format!("/* {comment}\n */\n{}", digest.unwrap_or_default())
}
