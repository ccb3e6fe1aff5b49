//! Rows of text, held column by column without an allocation per cell.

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

    pub fn push(&mut self, line: usize, cells: &[String]) {
        self.lines.push(line);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let cell = cells.get(index).map_or("", String::as_str);
            column.text.push_str(cell);
            column.ends.push(column.text.len());
            self.bytes += cell.len() + size_of::<usize>();
        }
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
        &text[row.checked_sub(1).map_or(0, |above| ends[above])..ends[row]]
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }
}
