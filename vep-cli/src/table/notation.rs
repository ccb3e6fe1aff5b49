//! Turns a column of text into numbers, once its decimal mark or date order is beyond doubt.

use std::collections::HashMap;
use std::fmt;

use anyhow::{Result, anyhow};

use super::ReadOptions;
use super::block::Block;
use super::date::{self, DateOrder};
use super::missing::Markers;
use super::number::{self, Decimal};
use super::separator::Separator;
use crate::text::{notice, quote};

#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Number,
    Date,
}

/// One way to read a cell.
#[derive(Clone, Copy, PartialEq)]
enum Style {
    Number(Decimal),
    Date(DateOrder),
}

impl Style {
    fn read(self, cell: &str) -> Option<f64> {
        match self {
            Self::Number(decimal) => number::parse(cell, decimal),
            Self::Date(order) => date::parse(cell, order).or_else(|| date::parse_compact(cell)),
        }
    }
}

/// A cell that can be read in two ways. Later rows may yet settle it.
#[derive(Debug)]
pub struct Ambiguous(String);

impl fmt::Display for Ambiguous {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Ambiguous {}

pub struct Notation {
    pub markers: Markers,
    separator: Separator,
    number_styles: Vec<Style>,
    date_styles: Vec<Style>,
    /// For each column read so far, the styles that its cells have left open.
    open_styles: HashMap<usize, Vec<Style>>,
}

impl Notation {
    pub fn new(options: &ReadOptions, separator: Separator) -> Self {
        let decimals = options
            .decimal
            .map_or(vec![Decimal::Point, Decimal::Comma], |only| vec![only]);
        let orders = options
            .date_order
            .map_or(DateOrder::ALL.to_vec(), |only| vec![only]);
        Self {
            markers: Markers::new(&options.na),
            separator,
            number_styles: decimals.into_iter().map(Style::Number).collect(),
            date_styles: orders.into_iter().map(Style::Date).collect(),
            open_styles: HashMap::new(),
        }
    }

    /// The column's values, NaN where missing.
    pub fn read(
        &mut self,
        block: &Block,
        column: usize,
        name: &str,
        quantity: Quantity,
    ) -> Result<Vec<f64>> {
        let mut styles = self.best_styles(block, column, quantity);
        let place = |row: usize| {
            let cell = quote(block.cell(row, column));
            format!("line {}, column {}: {cell}", block.lines[row], quote(name))
        };
        let is_disputed = |cell: &str| {
            styles[1..]
                .iter()
                .any(|style| style.read(cell) != styles[0].read(cell))
        };
        let disputed = block
            .column(column)
            .position(|cell| !self.markers.hide_number(cell) && is_disputed(cell));
        if let Some(row) = disputed {
            let cell = block.cell(row, column);
            let Some(style) = self.break_tie(block, &styles, quantity, cell) else {
                return Err(Ambiguous(format!("{} {}", place(row), dilemma(cell, &styles))).into());
            };
            if let (Style::Number(_), Some(value)) = (style, style.read(cell))
                && value.abs() >= 1000.0
            {
                notice(format!(
                    "{} is read as {value}, as other columns suggest; --decimal overrides this",
                    place(row)
                ));
            }
            styles = vec![style];
        }
        let values = block.column(column).enumerate().map(|(row, cell)| {
            if self.markers.hide_number(cell) {
                return Ok(f64::NAN);
            }
            styles[0]
                .read(cell)
                .ok_or_else(|| anyhow!("{} {}", place(row), complaint(cell, quantity)))
        });
        let values = values.collect::<Result<_>>()?;
        self.open_styles.insert(column, styles);
        Ok(values)
    }

    /// The styles that fail on the fewest cells of the column.
    fn best_styles(&self, block: &Block, column: usize, quantity: Quantity) -> Vec<Style> {
        let all = match quantity {
            Quantity::Number => &self.number_styles,
            Quantity::Date => &self.date_styles,
        };
        let open = self
            .open_styles
            .get(&column)
            .filter(|open| all.contains(&open[0]))
            .unwrap_or(all);
        let (mut best, mut fewest) = (Vec::new(), block.rows());
        for &style in open {
            let present = block
                .column(column)
                .filter(|cell| !self.markers.hide_number(cell));
            let failures = present
                .filter(|cell| style.read(cell).is_none())
                .take(fewest + 1)
                .count();
            if failures < fewest {
                (best, fewest) = (Vec::new(), failures);
            }
            if failures == fewest {
                best.push(style);
            }
        }
        best
    }

    /// Goes by the other columns, and failing that reads `1.234` as most of the world's programs do.
    fn break_tie(
        &self,
        block: &Block,
        styles: &[Style],
        quantity: Quantity,
        cell: &str,
    ) -> Option<Style> {
        let point = Style::Number(Decimal::Point);
        let has_point = quantity == Quantity::Number && !cell.contains(',');
        if has_point && self.separator == Separator::Comma {
            return Some(point);
        }
        let mut shown = (0..block.width()).filter_map(|other| {
            let [only] = self.best_styles(block, other, quantity)[..] else {
                return None;
            };
            let mut present = block
                .column(other)
                .filter(|cell| !self.markers.hide_number(cell));
            present
                .all(|cell| only.read(cell).is_some())
                .then_some(only)
        });
        match shown.next() {
            Some(first) => {
                (styles.contains(&first) && shown.all(|style| style == first)).then_some(first)
            }
            None => (has_point && self.separator != Separator::Semicolon).then_some(point),
        }
    }
}

fn dilemma(cell: &str, styles: &[Style]) -> String {
    let readings = styles.iter().filter_map(|&style| {
        let value = style.read(cell)?;
        Some(match style {
            Style::Number(decimal) => format!("{value} (--decimal {decimal:?})"),
            Style::Date(order) => format!("{} (--date-order {order:?})", date::format(value)),
        })
    });
    let readings = readings.collect::<Vec<_>>().join(" or ").to_lowercase();
    format!("is ambiguous: it may be {readings}; pass the option that is right")
}

fn complaint(cell: &str, quantity: Quantity) -> String {
    let fault = match quantity {
        Quantity::Number if cell.parse::<f64>().is_ok() => "is not a finite number",
        Quantity::Number if number::parse_either(cell).is_some() => {
            "has another decimal mark than the rest"
        }
        Quantity::Number if date::parse_any(cell).is_some() => {
            "is a date, where a number is expected"
        }
        Quantity::Number => "is not a number",
        Quantity::Date if date::parse_any(cell).is_some() => {
            "has its day and month in another order than the rest"
        }
        Quantity::Date if cell.parse::<f64>().is_ok() => {
            "is a number, where a date such as 2024-01-31 is expected"
        }
        Quantity::Date => "is not a date such as 2024-01-31",
    };
    format!(
        "{fault}; correct it, or pass --na {} if it means missing",
        quote(cell)
    )
}
