//! Works out what separates the cells, from the first lines.

use std::collections::BTreeMap;

use super::lines::Line;
use super::records::{Record, Records};
use super::{date, is_value, missing, number};

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Separator {
    Tab,
    Semicolon,
    Pipe,
    Comma,
    /// Runs of spaces or tabs
    Space,
    /// The file has one column
    None,
}

/// In order of preference: a semicolon is less likely than a comma to be there by chance.
const CANDIDATES: [Separator; 5] = [
    Separator::Tab,
    Separator::Semicolon,
    Separator::Pipe,
    Separator::Comma,
    Separator::Space,
];

impl Separator {
    pub fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Pipe => b'|',
            Self::Comma => b',',
            Self::Space => b' ',
            Self::None => 0x1f,
        }
    }
}

/// The records among the first lines, which may end in the middle of one.
pub fn split(head: &[Line], separator: Separator) -> Vec<Record> {
    Records::new(head.iter().cloned().map(Ok), separator)
        .map_while(Result::ok)
        .collect()
}

/// The later half of the records, where titles and headers are past.
pub fn body(records: &[Record]) -> Vec<&Record> {
    let mut rows: Vec<_> = records.iter().filter(|record| !record.is_comment).collect();
    rows.split_off(rows.len() / 2)
}

/// The commonest number of cells, and how many of the records have it.
pub fn usual_width(records: &[&Record]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for record in records {
        *counts.entry(record.cells.len()).or_insert(0) += 1;
    }
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .unwrap_or((0, 0))
}

/// The separator named by a first line such as `sep=;`, which is meant for Excel.
pub fn declared(line: &Line) -> Option<Separator> {
    let mark = line.text.trim_matches('"').strip_prefix("sep=")?;
    CANDIDATES
        .into_iter()
        .find(|separator| mark.as_bytes() == [separator.byte()])
}

pub fn detect(head: &[Line]) -> Separator {
    let scored = CANDIDATES.into_iter().filter_map(|separator| {
        let records = split(head, separator);
        Some((badness(&body(&records))?, separator))
    });
    let best = scored
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, separator)| separator);
    best.filter(|&separator| !cuts_single_values(head, separator))
        .unwrap_or_else(|| {
            // Splitting a line of too many cells fails, and should fail again with its message.
            let fails = |&separator: &Separator| {
                let mut records = Records::new(head.iter().cloned().map(Ok), separator);
                best.is_none() && records.any(|record| record.is_err())
            };
            CANDIDATES
                .into_iter()
                .find(fails)
                .unwrap_or(Separator::None)
        })
}

/// Low where the rows are equally wide and no cell seems to hold further cells.
fn badness(rows: &[&Record]) -> Option<f64> {
    let (width, matching) = usual_width(rows);
    let split_rows = rows.iter().filter(|row| row.cells.len() > 1).count();
    if width < 2 || split_rows * 2 < rows.len() {
        return None;
    }
    let cells: Vec<_> = rows.iter().flat_map(|row| &row.cells).collect();
    let unsplit = cells.iter().filter(|cell| looks_unsplit(cell)).count();
    let ragged = rows.len() - matching;
    Some(unsplit as f64 / cells.len() as f64 + 0.1 * ragged as f64 / rows.len() as f64)
}

fn looks_unsplit(cell: &str) -> bool {
    let holds_numbers = || {
        cell.contains(' ')
            && cell
                .split_whitespace()
                .all(|word| number::parse_either(word).is_some())
    };
    (cell.contains(['\t', ';', '|', ',', '"']) || holds_numbers()) && !is_value(cell)
}

/// One column of `1,5` under a one-word header, or of `2024-01-31 18:00`, is not two columns.
fn cuts_single_values(head: &[Line], separator: Separator) -> bool {
    let records = split(head, Separator::None);
    let mut lines = records
        .iter()
        .filter(|record| !record.is_comment)
        .map(|record| &record.cells[0]);
    let Some(first) = lines.next() else {
        return false;
    };
    let mut values = lines
        .filter(|line| !missing::is_blank_number(line))
        .peekable();
    if values.peek().is_none() {
        return false;
    }
    match separator {
        Separator::Space if values.clone().all(|line| date::parse_any(line).is_some()) => true,
        Separator::Space | Separator::Comma => {
            !first.contains(char::from(separator.byte())) && values.all(|line| is_value(line))
        }
        _ => false,
    }
}
