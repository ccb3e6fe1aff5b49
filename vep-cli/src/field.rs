//! A column's name, and how its cells become the one number that a model sees.

use anyhow::{Result, anyhow};
use vep_core::{ColumnKind, Model};

use crate::names::fold;
use crate::table::{Block, Quantity, Table, date, duration, number};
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
        let labels = output
            .classes()
            .map(|classes| classes.map(String::from).to_vec());
        Self::new(output.name(), labels.map_or(Kind::Number, Kind::Labels))
    }

    pub fn labels(&self) -> Option<&[String]> {
        match &self.kind {
            Kind::Labels(labels) => Some(labels),
            _ => None,
        }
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

    /// The column's values, NaN where missing.
    pub fn read(&self, table: &mut Table, block: &Block, column: usize) -> Result<Vec<f64>> {
        let labels = match &self.kind {
            Kind::Number => return table.values(block, column, Quantity::Number),
            Kind::Date => return table.values(block, column, Quantity::Date),
            Kind::Duration => return table.values(block, column, Quantity::Duration),
            Kind::Labels(labels) => labels,
        };
        let index = |(cell, line): (&str, &usize)| match find_label(labels, cell) {
            Some(index) => Ok(index as f64),
            None if table.markers().hide_number(cell) => Ok(f64::NAN),
            None => Err(anyhow!(
                "line {line}, column {}: {} was not in the training data, which had {}; \
                 correct it, fit again with such rows, or pass --na {1} to treat it as missing",
                quote(&self.name),
                quote(cell),
                quote_all(labels),
            )),
        };
        block.column(column).zip(&block.lines).map(index).collect()
    }
}

/// Failing an exact match, "1.0" is the label "1" and "YES" is "yes", if only one label fits.
fn find_label(labels: &[String], cell: &str) -> Option<usize> {
    labels.iter().position(|label| label == cell).or_else(|| {
        let (folded, value) = (fold(cell), number::parse_either(cell));
        let is_alike = |label: &str| {
            fold(label) == folded || value.is_some() && number::parse_either(label) == value
        };
        let mut alike = (0..labels.len()).filter(|&index| is_alike(&labels[index]));
        alike.next().filter(|_| alike.next().is_none())
    })
}
