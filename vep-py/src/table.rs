//! A table of the Python package, as the host's source of rows.

use anyhow::{Context, Result};
use pyo3::prelude::*;
use vep_host::cell::missing::{ABSENT, Markers};
use vep_host::frame::{Frame, Source, Typed, ValueType};
use vep_host::front::Front;
use vep_host::schema::{Conventions, Declared, Notation, Origin, PointRule, Schema};

use crate::column::Column;

/// As `_table.Given` describes it.
#[derive(FromPyObject)]
pub struct Given {
    names: Vec<String>,
    rows: usize,
    is_positional: bool,
    apart: usize,
    are_targets_named: bool,
    /// Converts the column at a place.
    cells: Py<PyAny>,
    /// At most one: the readings that calibrate the devices of a fleet.
    pub points: Vec<Given>,
}

/// As `_cells.Cells` describes it.
#[derive(FromPyObject)]
struct Cells {
    kind: String,
    values: Column,
    texts: Vec<String>,
    is_category: bool,
}

impl Cells {
    /// `None` for text.
    fn value_type(&self) -> Option<ValueType> {
        match self.kind.as_str() {
            "number" => Some(ValueType::Number),
            "date" => Some(ValueType::Date),
            "duration" => Some(ValueType::Duration),
            "truth" => Some(ValueType::Truth),
            _ => None,
        }
    }

    fn declared(&self) -> Option<Declared> {
        match self.kind.as_str() {
            "classes" => Some(Declared::Classes(self.texts.clone())),
            _ => self.is_category.then_some(Declared::Category),
        }
    }
}

pub struct Table {
    schema: Schema,
    convert: Py<PyAny>,
    selected: Vec<(usize, Cells)>,
    rows: usize,
    next_row: usize,
}

impl Given {
    /// `markers` stand for a missing value.
    pub fn open(self, markers: &[&str], front: &Front) -> Table {
        let mut missing = Markers::of_program();
        markers.iter().for_each(|marker| missing.add(marker));
        let conventions = Conventions {
            decimal: None,
            date_order: None,
            point_rule: PointRule::Always,
            is_uniform: false,
        };
        let apart = self.apart.min(self.names.len());
        let mut declared = vec![Declared::Nothing; self.names.len()];
        if !self.are_targets_named {
            declared[self.names.len() - apart..].fill(Declared::Unnamed);
        }
        let schema = Schema {
            names: self.names,
            declared,
            apart,
            origin: Origin::Program {
                is_positional: self.is_positional,
            },
            notation: Notation::new(conventions, missing, front.clone()),
            front: front.clone(),
        };
        Table {
            schema,
            convert: self.cells,
            selected: Vec::new(),
            rows: self.rows,
            next_row: 0,
        }
    }
}

impl Source for Table {
    fn name(&self) -> Option<String> {
        None
    }

    fn schema(&mut self) -> &mut Schema {
        &mut self.schema
    }

    fn select(&mut self, columns: &[usize]) -> Result<()> {
        let mut columns = columns.to_vec();
        columns.sort_unstable();
        columns.dedup();
        Python::attach(|py| {
            for column in columns {
                let cells: Cells = self.convert.bind(py).call1((column,))?.extract()?;
                if let Some(declared) = cells.declared() {
                    self.schema.declared[column] = declared;
                }
                self.selected.push((column, cells));
            }
            Ok(())
        })
    }

    fn fill(&mut self, frame: &mut Frame, bytes: usize) -> Result<bool> {
        let row_bytes = size_of::<f64>() * self.selected.len().max(1);
        let room = (bytes.saturating_sub(frame.bytes()) / row_bytes).max(1);
        let rows = self.next_row..self.rows.min(self.next_row.saturating_add(room));
        for (column, cells) in &self.selected {
            let mut values = vep_core::zeroed(rows.len())?;
            cells.values.copy_from(rows.start, &mut values);
            if let Some(value_type) = cells.value_type() {
                frame.add_values(*column, Typed { value_type, values });
                continue;
            }
            for (row, code) in (frame.rows()..).zip(values) {
                let text = match code.is_nan() {
                    true => ABSENT,
                    false => cells
                        .texts
                        .get(code as usize)
                        .context("a code has no text")?,
                };
                frame.put_text(row, *column, text)?;
            }
        }
        self.next_row = rows.end;
        frame.add_rows(rows);
        Ok(self.next_row < self.rows)
    }
}
