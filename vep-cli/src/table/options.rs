//! The options of every command that reads a table.

use encoding_rs::Encoding;
use vep_host::cell::date::DateOrder;
use vep_host::cell::number::Decimal;

use super::separator::Separator;
use super::window::LineRange;
use crate::options::choice;

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Reading DATA")]
pub struct ReadOptions {
    /// A further marker of a missing value, such as -9999; may be repeated. A model remembers it
    #[arg(long, value_name = "MARKER", allow_hyphen_values = true)]
    pub na: Vec<String>,
    /// What separates the cells [default: detected]
    #[arg(long, value_name = "KIND")]
    pub(super) separator: Option<Separator>,
    /// The decimal mark, where 1,234 leaves it open
    #[arg(long, value_name = "MARK", value_parser = choice::<Decimal>())]
    pub(super) decimal: Option<Decimal>,
    /// The order of day, month and year, where 01/02/2024 leaves it open
    #[arg(long, value_name = "ORDER", value_parser = choice::<DateOrder>())]
    pub(super) date_order: Option<DateOrder>,
    /// The line with the column names, or 0 for none [default: detected]
    #[arg(long, value_name = "LINE")]
    pub(super) header_line: Option<usize>,
    /// Pass over the first N lines, whatever they hold
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub(super) skip: usize,
    /// Read only these lines, such as 16..24 or 16..; a header above them still names the columns
    #[arg(long, value_name = "A..B")]
    pub(super) lines: Option<LineRange>,
    /// Make a column of each signal in a log of names, times and values, such as Tag,Value
    #[arg(long, value_name = "NAME,VALUE", conflicts_with = "grid")]
    pub(super) pivot: Option<String>,
    /// Read a two-way map as the columns row, column and value
    #[arg(long)]
    pub(super) grid: bool,
    /// The sheet of a spreadsheet, by name or from 1 [default: the first with cells]
    #[arg(long, value_name = "NAME")]
    pub(super) sheet: Option<String>,
    /// The text encoding, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub(super) encoding: Option<&'static Encoding>,
}

impl ReadOptions {
    /// For a second table of the same make: without the options that say where in one file the rows lie.
    pub fn of_same_make(&self) -> Self {
        Self {
            lines: None,
            sheet: None,
            ..self.clone()
        }
    }
}

pub fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
    let label = match label.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "latin-1" => "latin1",
        _ => label,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("use a name such as utf-8, utf-16le, windows-1251, shift_jis, gbk or euc-kr")
}
