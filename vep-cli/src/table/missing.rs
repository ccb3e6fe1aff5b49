//! The ways to write that a value is missing.

use super::number::{self, Decimal};

/// Missing in any column. "Na" and "None" are not here, since they are common labels.
const ALWAYS: &[&str] = &["", "NA", "?", "<NA>", "NaT"];
const ALWAYS_IN_ANY_CASE: &[&str] = &["nan", "n/a", "#n/a", "null"];
/// Missing where a number or a date is expected: dashes, and a spreadsheet's failed formulas.
const AMONG_NUMBERS: &[&str] = &[
    "na", "-nan", "none", "missing", "-", "--", "---", "–", "—", ".", "#div/0!", "#value!",
    "#num!", "#ref!", "#name?", "#null!",
];

fn is_one_of(markers: &[&str], cell: &str) -> bool {
    markers
        .iter()
        .any(|marker| marker.eq_ignore_ascii_case(cell))
}

fn is_blank(cell: &str) -> bool {
    ALWAYS.contains(&cell) || is_one_of(ALWAYS_IN_ANY_CASE, cell)
}

pub fn is_blank_number(cell: &str) -> bool {
    !cell.ends_with(|c: char| c.is_ascii_digit())
        && (is_blank(cell) || is_one_of(AMONG_NUMBERS, cell))
}

/// The usual markers and those given with `--na`.
pub struct Markers {
    words: Vec<String>,
    numbers: Vec<f64>,
}

impl Markers {
    pub fn new(given: &[String]) -> Self {
        let words: Vec<_> = given
            .iter()
            .map(|marker| marker.trim().to_owned())
            .collect();
        let numbers = words
            .iter()
            .filter_map(|word| number::parse(word, Decimal::Point))
            .collect();
        Self { words, numbers }
    }

    pub fn hide_label(&self, cell: &str) -> bool {
        is_blank(cell) || self.is_given(cell)
    }

    pub fn hide_number(&self, cell: &str) -> bool {
        is_blank_number(cell) || self.is_given(cell)
    }

    /// `--na -9999` also covers `-9999.0` and `-9999,0`.
    fn is_given(&self, cell: &str) -> bool {
        let is_marker = |value: f64| self.numbers.contains(&value);
        self.words.iter().any(|word| word == cell)
            || !self.numbers.is_empty() && number::parse_either(cell).is_some_and(is_marker)
    }
}
