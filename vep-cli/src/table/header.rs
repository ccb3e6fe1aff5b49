//! Finds the column names and the first row of data among titles, comments and units.

use std::cmp::Reverse;
use std::collections::HashSet;

use anyhow::{Result, bail};

use super::missing::Markers;
use super::records::Record;
use super::shape::{Shape, looks_like_units};
use super::{is_value, number};
use crate::names::fold;
use crate::text::{count, notice, quote};

pub struct Header {
    /// One per column; empty where the file gives none.
    pub names: Vec<String>,
    /// A row may leave off empty cells past this many.
    pub required_width: usize,
    pub line: Option<usize>,
    /// Data begins on this line.
    pub first_data_line: usize,
}

/// `forced_line` is `--header-line`. `expected` holds names that the header is known to have.
pub fn locate(
    records: &[Record],
    markers: &Markers,
    forced_line: Option<usize>,
    expected: &[&str],
) -> Result<Header> {
    let shape = Shape::of(records, markers);
    let header = match forced_line {
        Some(0) => None,
        Some(line) => match records.iter().find(|record| record.line == line) {
            Some(record) => Some(record),
            None => bail!("--header-line {line}: that line is empty, or too far down the file"),
        },
        None => choose(records, &shape, expected)?,
    };
    let is_preamble = |record: &&Record| match header {
        Some(header) => record.line <= header.line || record.is_comment || shape.is_units(record),
        None => record.is_comment || shape.is_wording(record) || is_title(record, &shape),
    };
    let preamble: Vec<_> = records.iter().take_while(is_preamble).collect();
    let line = header.map(|header| header.line);
    for skipped in preamble
        .iter()
        .filter(|r| !r.is_comment && Some(r.line) != line)
        .take(3)
    {
        let text = quote(skipped.cells[..skipped.used_width()].join(", ").as_str());
        notice(format!(
            "skipped line {} as a title or units: {text}",
            skipped.line
        ));
    }
    let first_data_line = preamble.last().map_or(1, |record| record.line + 1);
    let Some(header) = header else {
        let names = vec![String::new(); shape.width];
        return Ok(Header {
            names,
            required_width: shape.used_width,
            line,
            first_data_line,
        });
    };
    let mut names = header.cells.clone();
    // "#x,y" is a header written as a comment.
    if names[0]
        .strip_prefix('#')
        .is_some_and(|name| name.starts_with(char::is_alphabetic))
    {
        names[0].remove(0);
    }
    if names.len() + 1 == shape.used_width && shape.counts_rows() {
        names.insert(0, String::new());
    }
    let required_width = header.used_width() + names.len() - header.cells.len();
    Ok(Header {
        names,
        required_width,
        line,
        first_data_line,
    })
}

fn is_title(record: &Record, shape: &Shape) -> bool {
    (!shape.fits(record) || record.used_width() < 2)
        && !is_value(&record.cells[0])
        && shape.width > 1
}

fn choose<'a>(
    records: &'a [Record],
    shape: &Shape,
    expected: &[&str],
) -> Result<Option<&'a Record>> {
    let expected: HashSet<_> = expected
        .iter()
        .filter(|name| !is_value(name))
        .map(|name| fold(name))
        .collect();
    let known_names = |record: &Record| {
        record
            .cells
            .iter()
            .filter(|cell| expected.contains(&fold(cell)))
            .count()
    };
    let Some(data) = records
        .iter()
        .position(|record| shape.is_clearly_data(record))
    else {
        // Only words, or no rows at all.
        let rows = records.iter().filter(|record| !record.is_comment).rev();
        return Ok(rows.max_by_key(|record| (known_names(record), shape.fits(record))));
    };
    if data == 0 && shape.is_numbered_header(&records[0]) {
        return Ok(Some(take_as_header(&records[0])));
    }
    let above = &records[..data];
    let candidates = above.iter().filter(|record| {
        let is_named = known_names(record) > 0 && !record.is_comment;
        let is_full = distinct_names(record) * 2 >= shape.used_width
            && record.used_width() >= shape.used_width.min(2);
        let is_plausible = is_named || shape.is_wording(record) && is_full;
        shape.fits(record)
            && is_plausible
            && (!record.is_comment || is_commented_header(record, above))
    });
    let rank = |record: &&Record| {
        // Of equals the upper has the names, except that a title often has two or three parts by chance.
        let prefers_upper = looks_like_units(record) || !(2..=3).contains(&shape.width);
        let height = prefers_upper.then_some(Reverse(record.line));
        (
            !record.is_comment,
            known_names(record),
            !looks_like_units(record),
            distinct_names(record),
            height,
        )
    };
    match candidates.max_by_key(rank) {
        Some(header) => Ok(Some(header)),
        None => doubtful_header(above, shape),
    }
}

/// Decides on a line above the data that is neither plainly names nor plainly a title.
fn doubtful_header<'a>(above: &'a [Record], shape: &Shape) -> Result<Option<&'a Record>> {
    let is_doubtful = |record: &&Record| {
        let has_words =
            shape.tally(record).1 > 0 || !shape.fits(record) && !is_value(&record.cells[0]);
        !record.is_comment && record.used_width() > 1 && has_words
    };
    let Some(record) = above.iter().rev().find(is_doubtful) else {
        return Ok(None);
    };
    let line = record.line;
    if shape.fits(record) {
        // Names such as "site,2023,2024": whole numbers, beside words that are not near-numbers.
        let is_name = |cell: &String| match number::parse_either(cell) {
            Some(_) => cell.bytes().all(|byte| byte.is_ascii_digit()),
            None => !cell.starts_with(|c: char| c.is_ascii_digit()),
        };
        if !record.cells.iter().all(is_name) {
            bail!(
                "line {line} mixes words and numbers, so it may be the header or a mistyped row; \
                 pass --header-line {line} if it is the header, or --header-line 0 if there is none"
            );
        }
        return Ok(Some(take_as_header(record)));
    }
    if record.cells.len() + 1 != shape.used_width || !shape.counts_rows() {
        bail!(
            "the header on line {line} has {}, but the rows from line {} have {}; correct the header, \
             or pass --header-line 0 to skip it and number the columns",
            count(record.used_width(), "name"),
            above.last().map_or(line, |last| last.line) + 1,
            count(shape.used_width, "field"),
        );
    }
    Ok(Some(record))
}

fn take_as_header(record: &Record) -> &Record {
    notice(format!(
        "took line {} as the header; --header-line 0 says that there is none",
        record.line
    ));
    record
}

/// NumPy and gnuplot put the names in the last comment. "Source: x" is a remark, not names.
fn is_commented_header(record: &Record, above: &[Record]) -> bool {
    let is_last = above
        .iter()
        .all(|other| other.line <= record.line || looks_like_units(other));
    is_last && !record.cells.iter().any(|cell| cell.contains([':', '=']))
}

fn distinct_names(record: &Record) -> usize {
    record
        .cells
        .iter()
        .filter(|cell| !cell.is_empty())
        .collect::<HashSet<_>>()
        .len()
}
