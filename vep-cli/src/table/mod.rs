//! Reads tables as people save them: bytes, then lines, then records, then blocks of rows.

mod block;
pub mod date;
mod header;
mod lines;
mod missing;
mod notation;
pub mod number;
mod records;
mod separator;
mod shape;
mod source;
#[cfg(test)]
mod tests;

use std::path::Path;

use anyhow::{Context, Result, bail};
use encoding_rs::Encoding;

pub use block::Block;
pub use missing::Markers;
pub use notation::{Ambiguous, Quantity};
pub use source::is_standard_stream;

use crate::text::{count, notice, printable};
use header::Header;
use lines::{Line, Lines};
use notation::Notation;
use records::{Record, Records};
use separator::Separator;

/// The layout is judged from this many lines that are neither empty nor comments.
const HEAD_LINES: usize = 200;
const MAX_HEAD_BYTES: usize = 4 << 20;
const TOTAL_LABELS: &[&str] = &["total", "totals", "grand total", "sum", "average", "mean"];

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reading DATA")]
pub struct ReadOptions {
    /// A further marker of a missing value, such as -9999; may be repeated
    #[arg(long, value_name = "MARKER", allow_hyphen_values = true)]
    na: Vec<String>,
    /// What separates the cells [default: detected]
    #[arg(long, value_name = "KIND")]
    separator: Option<Separator>,
    /// The decimal mark, where 1,234 leaves it open
    #[arg(long, value_name = "MARK")]
    decimal: Option<number::Decimal>,
    /// The order of day, month and year, where 01/02/2024 leaves it open
    #[arg(long, value_name = "ORDER")]
    date_order: Option<date::DateOrder>,
    /// The line with the column names, or 0 for none [default: detected]
    #[arg(long, value_name = "LINE")]
    header_line: Option<usize>,
    /// The text encoding, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
}

fn encoding(label: &str) -> Result<&'static Encoding, &'static str> {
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

/// How messages refer to a data file.
pub fn describe(path: &Path) -> String {
    if is_standard_stream(path) {
        "standard input".to_owned()
    } else {
        printable(&path.to_string_lossy())
    }
}

fn is_value(cell: &str) -> bool {
    number::parse_either(cell).is_some() || date::parse_any(cell).is_some()
}

pub struct Table {
    /// A column that the file does not name is called by its position, from 1.
    pub names: Vec<String>,
    header: Header,
    notation: Notation,
    records: std::iter::Peekable<Box<dyn Iterator<Item = Result<Record>>>>,
    has_total_label: bool,
    has_mentioned_comment: bool,
}

impl Table {
    /// `expected` holds names that the header should have, which helps to find it.
    pub fn open(path: &Path, options: &ReadOptions, expected: &[&str]) -> Result<Self> {
        Self::new(
            source::open(path).context("cannot open it")?,
            options,
            expected,
        )
    }

    fn new(stream: source::Stream, options: &ReadOptions, expected: &[&str]) -> Result<Self> {
        let mut lines = Lines::new(source::decode(stream, options.encoding)?);
        let mut head = read_head(&mut lines)?;
        let declared = head.first().and_then(separator::declared);
        if declared.is_some() {
            head.remove(0);
        }
        let separator = options
            .separator
            .or(declared)
            .unwrap_or_else(|| separator::detect(&head));
        let notation = Notation::new(options, separator);
        let sample = separator::split(&head, separator);
        let header = header::locate(&sample, &notation.markers, options.header_line, expected)?;
        let first_data_line = header.first_data_line;
        let is_data = move |record: &Record| record.line >= first_data_line;
        let records = Records::new(head.into_iter().map(Ok).chain(lines), separator);
        let mut records: Box<dyn Iterator<Item = _>> =
            Box::new(records.filter(move |record| record.as_ref().map_or(true, is_data)));
        if header.names.is_empty() {
            records.next().transpose()?;
            bail!("there is no table in it: it is empty, or holds only comments");
        }
        let name = |(index, name): (usize, &String)| {
            if name.is_empty() {
                (index + 1).to_string()
            } else {
                name.clone()
            }
        };
        let names = header.names.iter().enumerate().map(name).collect();
        Ok(Self {
            names,
            header,
            notation,
            records: records.peekable(),
            has_total_label: false,
            has_mentioned_comment: false,
        })
    }

    pub fn has_header(&self) -> bool {
        self.header.line.is_some()
    }

    pub fn is_named(&self, column: usize) -> bool {
        !self.header.names[column].is_empty()
    }

    pub fn markers(&self) -> &Markers {
        &self.notation.markers
    }

    /// Adds rows to the block until it is `bytes` large. Returns whether the file has more.
    pub fn fill(&mut self, block: &mut Block, bytes: usize) -> Result<bool> {
        while block.bytes() < bytes {
            let Some(record) = self.records.next().transpose()? else {
                return Ok(false);
            };
            if record.is_comment {
                self.mention_if_like_a_row(&record);
                continue;
            }
            // Logs that were joined repeat their header.
            if record.cells != self.header.names && !self.is_total(&record) {
                self.check_width(&record)?;
                block.push(record.line, &record.cells);
            }
        }
        Ok(true)
    }

    pub fn read_all(&mut self) -> Result<Block> {
        let mut block = Block::new(self.names.len());
        self.fill(&mut block, usize::MAX)?;
        Ok(block)
    }

    /// A column of the block as numbers or days, NaN where missing.
    pub fn values(&mut self, block: &Block, column: usize, quantity: Quantity) -> Result<Vec<f64>> {
        self.notation
            .read(block, column, &self.names[column], quantity)
    }

    /// A row may begin with a comment mark by chance, so the first such line does not go unsaid.
    fn mention_if_like_a_row(&mut self, comment: &Record) {
        let is_like_a_row = comment.cells.len() == self.names.len()
            && comment.cells.iter().any(|cell| is_value(cell));
        if is_like_a_row && !std::mem::replace(&mut self.has_mentioned_comment, true) {
            notice(format!(
                "skipped line {} and any like it as comments; quote the first cell if it is data",
                comment.line
            ));
        }
    }

    /// Whether this is a spreadsheet's closing row of totals, rather than one more label.
    fn is_total(&mut self, record: &Record) -> bool {
        let label = record.cells[0].trim_end_matches(':');
        if !TOTAL_LABELS
            .iter()
            .any(|total| total.eq_ignore_ascii_case(label))
        {
            return false;
        }
        let is_total = !self.has_total_label && self.records.peek().is_none();
        self.has_total_label = true;
        if is_total {
            notice(format!("skipped line {} as a row of totals", record.line));
        }
        is_total
    }

    fn check_width(&self, record: &Record) -> Result<()> {
        let Header {
            names,
            required_width,
            line,
            ..
        } = &self.header;
        let fields = match record.cells.len() {
            fields if fields < *required_width => fields,
            _ if record.used_width() > names.len() => record.used_width(),
            _ => return Ok(()),
        };
        let expectation = match line {
            Some(line) => format!(
                "the header on line {line} has {}",
                count(*required_width, "name")
            ),
            None => format!("the other rows have {required_width}"),
        };
        bail!(
            "line {} has {}, but {expectation}; correct or remove the line, \
             or pass --separator if the cells are split wrongly",
            record.line,
            count(fields, "field")
        )
    }
}

fn read_head(lines: &mut Lines) -> Result<Vec<Line>> {
    let (mut head, mut filled, mut bytes) = (Vec::new(), 0, 0);
    while filled < HEAD_LINES && bytes < MAX_HEAD_BYTES {
        let Some(line) = lines.next().transpose()? else {
            break;
        };
        filled += usize::from(line.text.starts_with(|c| c != '#' && c != '%'));
        bytes += line.text.len() + size_of::<Line>();
        head.push(line);
    }
    Ok(head)
}
