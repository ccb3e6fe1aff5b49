//! The ways to write that a value is missing.

use super::number::{self, Decimal};

/// The text of a cell that its source knows to be missing.
pub const ABSENT: &str = "\0";
/// Missing in any column of a file. "Na" and "None" are not here, since they are common labels.
const ALWAYS: &[&str] = &["NA", "?", "<NA>", "NaT"];
const ALWAYS_IN_ANY_CASE: &[&str] = &["nan", "n/a", "#n/a", "null"];
/// Missing where a number or a date is expected, as a spreadsheet's failed formulas are.
const AMONG_NUMBERS: &[&str] = &[
    "na", "-nan", "none", "missing", "-", "--", "---", "–", "—", ".",
];
const FAILED_FORMULAS: &[&str] = &[
    "#n/a",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "#name?",
    "#null!",
    "#spill!",
    "#calc!",
    "#field!",
    "#blocked!",
    "#connect!",
    "#busy!",
    "#unknown!",
    "#python!",
    "#data!",
    "#getting_data",
];

fn is_one_of(markers: &[&str], cell: &str) -> bool {
    markers
        .iter()
        .any(|marker| marker.eq_ignore_ascii_case(cell))
}

fn is_blank(cell: &str) -> bool {
    cell.is_empty() || ALWAYS.contains(&cell) || is_one_of(ALWAYS_IN_ANY_CASE, cell)
}

pub fn is_blank_number(cell: &str) -> bool {
    match cell.ends_with(|c: char| c.is_ascii_digit()) {
        true => cell.starts_with('E') && is_failed_formula(cell),
        false => is_blank(cell) || is_one_of(AMONG_NUMBERS, cell) || is_failed_formula(cell),
    }
}

/// LibreOffice numbers those that Excel has no name for, as in `Err:502`.
pub fn is_failed_formula(cell: &str) -> bool {
    let is_code = |code: &str| code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_digit());
    cell.starts_with('#') && is_one_of(FAILED_FORMULAS, cell)
        || cell.strip_prefix("Err:").is_some_and(is_code)
}

/// The usual markers, and those that the user gave.
#[derive(Default)]
pub struct Markers {
    /// Whether only [`ABSENT`] marks a missing label, so that "NA" and "" are labels like any other.
    has_explicit_gaps: bool,
    words: Vec<String>,
    numbers: Vec<f64>,
}

impl Markers {
    pub fn of_file() -> Self {
        Self::default()
    }

    pub fn of_program() -> Self {
        Self {
            has_explicit_gaps: true,
            ..Self::default()
        }
    }

    pub fn add(&mut self, marker: &str) {
        let word = marker.trim();
        self.numbers.extend(number::parse(word, Decimal::Point));
        self.words.push(word.to_owned());
    }

    pub fn given(&self) -> &[String] {
        &self.words
    }

    /// Those of the given markers that are numbers.
    pub fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    /// Whether nothing at all stands in the cell.
    pub fn is_absent(&self, cell: &str) -> bool {
        match self.has_explicit_gaps {
            true => cell == ABSENT,
            false => cell.is_empty(),
        }
    }

    pub fn hide_label(&self, cell: &str) -> bool {
        self.is_absent(cell) || !self.has_explicit_gaps && is_blank(cell) || self.is_given(cell)
    }

    pub fn hide_number(&self, cell: &str) -> bool {
        is_blank_number(cell) || self.is_absent(cell) || self.is_given(cell)
    }

    /// The marker `-9999` also covers `-9999.0` and `-9999,0`.
    fn is_given(&self, cell: &str) -> bool {
        let is_marker = |value: f64| self.numbers.contains(&value);
        self.words.iter().any(|word| word == cell)
            || !self.numbers.is_empty() && number::parse_either(cell).is_some_and(is_marker)
    }
}
