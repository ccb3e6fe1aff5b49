//! What the sheets of an OpenDocument file take once their repeated rows, cells and spaces are
//! written out, as its reader does for all of them at once.

use std::io::BufRead;

use anyhow::{Result, ensure};
use quick_xml::events::{BytesStart, Event};

use super::bounds::{check_cells, check_size};
use super::damaged;

const TABLE: &str = "table:table";
const CELLS: [&str; 2] = ["table:table-cell", "table:covered-table-cell"];

/// Down the rows, and across the columns.
#[derive(Clone, Copy, Default)]
struct Extent {
    rows: u64,
    columns: u64,
}

impl Extent {
    fn cells(self) -> u64 {
        self.rows.saturating_mul(self.columns)
    }
}

#[derive(Default)]
struct Expansion {
    is_in_table: bool,
    /// Within a cell: whether it has a value.
    cell: Option<bool>,
    /// To the end of the present cell, and to that of the last ones with a value.
    place: Extent,
    used: Extent,
    repeats: Extent,
    earlier_tables: u64,
    /// The reader keeps each cell but the last of a row, even if all are empty.
    kept: u64,
    bytes: u64,
}

pub fn check(content: impl BufRead) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    let (mut expansion, mut buffer) = (Expansion::default(), Vec::new());
    loop {
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => expansion.open(&element)?,
            Event::End(element) if element.name().as_ref() == TABLE => {
                expansion.is_in_table = false
            }
            Event::End(element) if CELLS.contains(&element.name().as_ref()) => {
                expansion.cell = None
            }
            Event::Text(text) => expansion.fill(text.len() as u64)?,
            Event::GeneralRef(entity) => expansion.fill(entity.len() as u64)?,
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}

/// A count that is oddly spelled counts as huge.
fn amount(element: &BytesStart, attribute: &str) -> u64 {
    let mut attributes = element.attributes();
    let all = attributes.with_checks(false).flatten();
    let named = all.filter(|own| own.key.as_ref() == attribute);
    let amounts = named.map(|own| own.value.parse().unwrap_or(u32::MAX));
    amounts.fold(1, u32::max).into()
}

impl Expansion {
    fn open(&mut self, element: &BytesStart) -> Result<()> {
        let name = element.name();
        let is_nested = match name.as_ref() {
            TABLE => {
                self.earlier_tables += std::mem::take(&mut self.used).cells();
                self.place = Extent::default();
                std::mem::replace(&mut self.is_in_table, true)
            }
            "table:table-row" => {
                self.repeats.rows = amount(element, "table:number-rows-repeated");
                self.repeats.columns = 0;
                self.place.rows += self.repeats.rows;
                self.place.columns = 0;
                self.cell.is_some()
            }
            name if CELLS.contains(&name) => {
                self.kept += self.repeats.columns;
                check_cells(self.kept)?;
                self.repeats.columns = amount(element, "table:number-columns-repeated");
                self.place.columns += self.repeats.columns;
                let has_value = element.contains("value") || element.contains("formula");
                let is_nested = self.cell.replace(has_value).is_some();
                self.fill(element.len() as u64)?;
                is_nested
            }
            "text:s" => return self.fill(amount(element, "text:c")),
            _ => return self.fill(1),
        };
        ensure!(!is_nested, damaged("a table lies within another"));
        Ok(())
    }

    /// Adds so many bytes to each copy of the present cell.
    fn fill(&mut self, bytes: u64) -> Result<()> {
        if self.cell != Some(true) {
            return Ok(());
        }
        self.used.rows = self.place.rows;
        self.used.columns = self.used.columns.max(self.place.columns);
        check_cells(self.earlier_tables.saturating_add(self.used.cells()))?;
        self.bytes += bytes.saturating_mul(self.repeats.cells());
        check_size(self.bytes)
    }
}
