//! A column's name, and how its cells become the one number that a model sees.

use std::borrow::Cow;

use anyhow::{Result, anyhow, bail};
use vep_core::{ColumnKind, Model};

use super::names::fold;
use super::{Origin, Quantity, Schema};
use crate::cell::{date, duration, number};
use crate::frame::{Frame, Typed, ValueType};
use crate::text::{quote, quote_all, rounded};

#[derive(Clone, PartialEq)]
pub enum Kind {
    Number,
    Date,
    /// In days. To the core it is a number.
    Duration,
    /// A category, or the two classes of a target.
    Labels(Vec<String>),
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub kind: Kind,
    /// What its numbers are followed by.
    pub unit: Option<String>,
}

impl Kind {
    /// Whether it counts days.
    pub fn is_time(&self) -> bool {
        matches!(self, Self::Date | Self::Duration)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Date => "date",
            Self::Duration => "duration",
            Self::Labels(_) => "category",
        }
    }

    /// `None` for truth values, which are labels.
    pub fn of(value_type: ValueType) -> Option<Self> {
        match value_type {
            ValueType::Number => Some(Self::Number),
            ValueType::Date => Some(Self::Date),
            ValueType::Duration => Some(Self::Duration),
            ValueType::Truth => None,
        }
    }
}

impl Field {
    pub fn new(name: &str, kind: Kind) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            unit: None,
        }
    }

    pub fn inputs_of(model: &Model) -> Vec<Self> {
        let inputs = (0..model.input_count()).filter_map(|index| model.input(index));
        let field = |input: vep_core::Input| {
            let kind = match input.kind() {
                ColumnKind::Date => Kind::Date,
                ColumnKind::Category => {
                    Kind::Labels(input.categories().map(String::from).collect())
                }
                _ => Kind::Number,
            };
            Self::new(input.name(), kind)
        };
        inputs.map(field).collect()
    }

    pub fn target_of(output: &vep_core::Output) -> Self {
        let classes = output.class_names().map(String::from).collect();
        let labels = output.is_classifier().then_some(classes);
        Self::new(output.name(), labels.map_or(Kind::Number, Kind::Labels))
    }

    pub fn labels(&self) -> Option<&[String]> {
        match &self.kind {
            Kind::Labels(labels) => Some(labels),
            _ => None,
        }
    }

    /// Whether a target needs a classifier, which gives every class a probability.
    pub fn has_many_classes(&self) -> bool {
        self.labels().is_some_and(|classes| classes.len() > 2)
    }

    /// The class that a probability of the second one favours. `None` for a quantity.
    pub fn likelier_class(&self, probability: f64) -> Option<&str> {
        Some(self.labels()?.get(usize::from(probability > 0.5))?)
    }

    /// A value as the user would write it.
    pub fn show(&self, value: f64) -> String {
        match &self.kind {
            Kind::Number => rounded(value),
            Kind::Date => date::format(value),
            Kind::Duration => duration::format(value),
            Kind::Labels(labels) => labels.get(value as usize).cloned().unwrap_or_default(),
        }
    }

    /// The value that the user means by some text in an option.
    pub fn parse(&self, text: &str) -> Option<f64> {
        match &self.kind {
            Kind::Number => text.parse().ok().filter(|value: &f64| value.is_finite()),
            Kind::Date => date::parse_any(text),
            Kind::Duration => duration::parse(text),
            Kind::Labels(labels) => find_label(labels, text).map(|index| index as f64),
        }
    }

    /// The column's values, NaN where missing.
    pub fn read<'f>(
        &self,
        schema: &mut Schema,
        frame: &'f Frame,
        column: usize,
    ) -> Result<Cow<'f, [f64]>> {
        let quantity = match &self.kind {
            Kind::Number => Quantity::Number,
            Kind::Date => Quantity::Date,
            Kind::Duration => Quantity::Duration,
            Kind::Labels(labels) => {
                return Ok(self.read_labels(labels, schema, frame, column)?.into());
            }
        };
        match frame.typed(column) {
            Some(typed) => self.read_typed(typed, schema, frame),
            None => {
                let name = &schema.names[column];
                Ok(schema.notation.read(frame, column, name, quantity)?.into())
            }
        }
    }

    fn read_typed<'f>(
        &self,
        typed: &'f Typed,
        schema: &Schema,
        frame: &Frame,
    ) -> Result<Cow<'f, [f64]>> {
        let found = Kind::of(typed.value_type).unwrap_or(Kind::Number);
        let takes_days = schema.origin
            == Origin::Program {
                is_positional: true,
            };
        if found != self.kind && !(takes_days && found == Kind::Number) {
            bail!(
                "column {} holds {}s, where {}s are expected",
                quote(&self.name),
                found.name(),
                self.kind.name()
            );
        }
        if let Some(row) = first_where(&typed.values, f64::is_infinite) {
            bail!(
                "column {} is infinite in {}; drop that row or correct it",
                quote(&self.name),
                schema.front.line(frame.lines[row])
            );
        }
        let markers = schema.markers().numbers();
        if markers.is_empty() || self.kind != Kind::Number {
            return Ok(Cow::Borrowed(&typed.values));
        }
        let unmarked = |value: &f64| {
            if markers.contains(value) {
                f64::NAN
            } else {
                *value
            }
        };
        Ok(typed.values.iter().map(unmarked).collect())
    }

    fn read_labels(
        &self,
        labels: &[String],
        schema: &Schema,
        frame: &Frame,
        column: usize,
    ) -> Result<Vec<f64>> {
        let front = &schema.front;
        let index = |(cell, &line): (&str, &usize)| match find_label(labels, cell) {
            Some(index) => Ok(index as f64),
            None if schema.markers().hide_number(cell) && schema.is_file() => Ok(f64::NAN),
            None if schema.markers().hide_label(cell) => Ok(f64::NAN),
            None => {
                let cell = quote(cell);
                let remedies = match front.offers("na") {
                    true => format!(
                        "correct it, fit again with such rows, or pass {} {cell} to treat it as missing",
                        front.option("na")
                    ),
                    false => "correct it, or fit again with such rows".to_owned(),
                };
                Err(anyhow!(
                    "{}, column {}: {cell} was not in the training data, which had {}; {remedies}",
                    front.line(line),
                    quote(&self.name),
                    quote_all(labels),
                ))
            }
        };
        frame.column(column).zip(&frame.lines).map(index).collect()
    }

    /// Refuses a gap among the `values` that were read from a column.
    pub fn require_complete(
        &self,
        values: &[f64],
        schema: &Schema,
        frame: &Frame,
        column: usize,
    ) -> Result<()> {
        let Some(row) = first_where(values, f64::is_nan) else {
            return Ok(());
        };
        let cell = frame.cell(row, column);
        let fault = match schema.markers().is_absent(cell) {
            true => "is NaN, or missing".to_owned(),
            false => format!("has a marker of a missing value, {},", quote(cell)),
        };
        bail!(
            "column {} {fault} in {}; drop that row or fill it in",
            quote(&self.name),
            schema.front.line(frame.lines[row])
        )
    }
}

/// The first pass has no early exit, which lets it use SIMD.
fn first_where(values: &[f64], holds: impl Fn(f64) -> bool) -> Option<usize> {
    let is_any = values
        .iter()
        .fold(false, |is_any, &value| is_any | holds(value));
    is_any.then(|| values.iter().position(|&value| holds(value)))?
}

/// The number that a label stands for, if no other label could round to it.
fn exact_value(folded: &str) -> Option<f64> {
    match folded {
        "false" => Some(0.0),
        "true" => Some(1.0),
        _ => number::parse_either(folded).filter(|value| value.abs() < number::EXACT_LIMIT),
    }
}

/// What the labels that mean the same have in common.
pub fn meaning(label: &str) -> String {
    let folded = fold(label);
    exact_value(&folded).map_or(folded, |value| (value + 0.0).to_string())
}

/// Failing an exact match, "1.0" is the label "1" or "True", and "YES" is "yes", if only one label fits.
fn find_label(labels: &[String], cell: &str) -> Option<usize> {
    labels.iter().position(|label| label == cell).or_else(|| {
        let folded = fold(cell);
        let value = exact_value(&folded);
        let is_alike = |label: &str| {
            let label = fold(label);
            label == folded || value.is_some() && exact_value(&label) == value
        };
        let mut alike = (0..labels.len()).filter(|&index| is_alike(&labels[index]));
        alike.next().filter(|_| alike.next().is_none())
    })
}

#[test]
fn a_label_is_found_by_its_meaning_but_never_by_rounding() {
    let labels = ["1", "9007199254740992", "False", "yes"].map(String::from);
    let cells = ["1.0", "TRUE", "0", " YES", "9007199254740993", "1_0"];
    let found = cells.map(|cell| find_label(&labels, cell));
    assert_eq!(found, [Some(0), Some(0), Some(2), Some(3), None, None]);
}
