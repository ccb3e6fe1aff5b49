//! Rows of text, held column by column without an allocation per cell.

use anyhow::{Result, anyhow};

#[derive(Clone, Default)]
struct Cells {
    text: String,
    ends: Vec<usize>,
}

pub struct Block {
    columns: Vec<Cells>,
    /// The line of the file on which each row begins.
    pub lines: Vec<usize>,
    bytes: usize,
}

impl Block {
    pub fn new(width: usize) -> Self {
        Self {
            columns: vec![Cells::default(); width],
            lines: Vec::new(),
            bytes: 0,
        }
    }

    /// Cells that the row leaves off are empty, and take no memory until a later row has them.
    pub fn push(&mut self, line: usize, cells: &[impl AsRef<str>]) -> Result<()> {
        let too_large =
            |_| anyhow!("line {line}: the table does not fit in memory; use fewer rows");
        let rows = self.rows();
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            let (cell, Cells { text, ends }) = (cell.as_ref(), column);
            text.try_reserve(cell.len()).map_err(too_large)?;
            ends.try_reserve(rows + 1 - ends.len()).map_err(too_large)?;
            ends.resize(rows, text.len());
            text.push_str(cell);
            ends.push(text.len());
            self.bytes += cell.len();
        }
        self.bytes += self.columns.len() * size_of::<usize>();
        self.lines.try_reserve(1).map_err(too_large)?;
        self.lines.push(line);
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn cell(&self, row: usize, column: usize) -> &str {
        let Cells { text, ends } = &self.columns[column];
        let start = || row.checked_sub(1).map_or(0, |above| ends[above]);
        ends.get(row).map_or("", |&end| &text[start()..end])
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }
}
