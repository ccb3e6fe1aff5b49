//! Tells rows of data from the lines above them.

use super::is_value;
use super::missing::{Markers, is_blank_number};
use super::records::Record;
use super::separator::{body, usual_width};

const UNITS: &str = "- s ms us ns sec min h hr d m mm cm km nm um in ft g kg mg lb l ml n kn nm pa \
    hpa kpa mpa bar mbar psi v mv kv a ma w kw mw wh kwh mwh gwh j kj hz khz rpm k c f deg degc \
    rad db ppm ppb ohm m2 m3 mph usd eur pct unit units count days years secs seconds \
    minutes hours volts amps watts meters metres degrees celsius percent";

/// What rows of data look like, judged from those past any title.
pub struct Shape<'a> {
    rows: Vec<&'a Record>,
    markers: &'a Markers,
    pub width: usize,
    pub used_width: usize,
    /// The columns that mostly hold numbers or dates.
    value_columns: Vec<usize>,
}

impl<'a> Shape<'a> {
    pub fn of(records: &'a [Record], markers: &'a Markers) -> Self {
        let mut rows = body(records);
        let (width, _) = usual_width(&rows);
        rows.retain(|row| row.cells.len() == width);
        let used_width = rows.iter().map(|row| row.used_width()).max().unwrap_or(0);
        let holds_values = |&column: &usize| {
            let cells = rows.iter().map(|row| &row.cells[column]);
            let present = cells.filter(|cell| !markers.hide_number(cell));
            let (values, words): (Vec<_>, Vec<_>) = present.partition(|cell| is_value(cell));
            !values.is_empty() && values.len() >= words.len()
        };
        let value_columns = (0..width).filter(holds_values).collect();
        Self {
            rows,
            markers,
            width,
            used_width,
            value_columns,
        }
    }

    pub fn fits(&self, record: &Record) -> bool {
        record.cells.len() >= self.used_width && record.used_width() <= self.width
    }

    /// How many values and how many words the record has where data has values.
    pub fn tally(&self, record: &Record) -> (usize, usize) {
        let cells = self
            .value_columns
            .iter()
            .filter_map(|&column| record.cells.get(column));
        let present: Vec<_> = cells
            .filter(|cell| !self.markers.hide_number(cell))
            .collect();
        let values = present.iter().filter(|cell| is_value(cell)).count();
        (values, present.len() - values)
    }

    pub fn is_clearly_data(&self, record: &Record) -> bool {
        let (values, words) = self.tally(record);
        !record.is_comment
            && self.fits(record)
            && words == 0
            && values * 2 > self.value_columns.len()
    }

    /// Words where data has values, and no label that the rows below repeat.
    pub fn is_wording(&self, record: &Record) -> bool {
        let repeats_label = self
            .rows
            .iter()
            .filter(|row| row.line != record.line)
            .any(|row| {
                let mut pairs = row.cells.iter().zip(&record.cells);
                row.cells != record.cells && pairs.any(|(a, b)| a == b && !is_blank_number(a))
            });
        let (values, words) = self.tally(record);
        values == 0 && words > 0 && !repeats_label && !is_rule(record)
    }

    /// A lone word, or one with a number in it, is more likely a mistyped reading than a unit.
    pub fn is_units(&self, record: &Record) -> bool {
        let holds_number = |cell: &String| cell.split(' ').any(|word| word.parse::<f64>().is_ok());
        let is_plausible = self.tally(record).1 > 1 && !record.cells.iter().any(holds_number);
        let ones = record.cells.iter().filter(|cell| *cell == "1").count();
        let has_dimensionless =
            ones > 0 && self.tally(record).0 == ones && self.tally(record).1 > ones;
        self.width > 1 && is_rule(record)
            || self.is_wording(record) && is_plausible
            || (self.is_wording(record) || has_dimensionless) && looks_like_units(record)
    }

    /// Names that count up, as pandas writes ",0,1,2" or people write "site,2023,2024".
    pub fn is_numbered_header(&self, record: &Record) -> bool {
        let whole_numbers = |record: &Record| -> Option<Vec<i64>> {
            let cells = record
                .cells
                .iter()
                .skip(usize::from(!is_value(&record.cells[0])));
            cells
                .map(|cell| cell.parse::<i32>().ok().map(i64::from))
                .collect()
        };
        let counts_up = whole_numbers(record)
            .is_some_and(|names| names.windows(2).all(|pair| pair[1] == pair[0] + 1));
        let is_unlike_rows = record.cells[0].is_empty() && self.counts_rows()
            || self.rows.iter().all(|row| whole_numbers(row).is_none());
        record.cells.len() > 2 && counts_up && is_unlike_rows
    }

    /// R leaves the name of its row numbers out of the header.
    pub fn counts_rows(&self) -> bool {
        let numbers: Vec<_> = self
            .rows
            .iter()
            .map(|row| row.cells[0].parse::<u32>().ok())
            .collect();
        numbers
            .windows(2)
            .all(|pair| pair[0].is_some() && pair[1] == pair[0].and_then(|n| n.checked_add(1)))
            && numbers.len() > 1
    }
}

/// A line drawn under the names, or a dash for each unit.
fn is_rule(record: &Record) -> bool {
    record
        .cells
        .iter()
        .all(|cell| cell.chars().all(|c| "-=:".contains(c)))
}

pub fn looks_like_units(record: &Record) -> bool {
    let is_unit = |cell: &&String| {
        cell.starts_with(['[', '(', '°', '%', 'µ'])
            || cell.len() < 10 && cell.contains(['/', '²', '³', '^'])
            || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(cell))
    };
    let filled: Vec<_> = record
        .cells
        .iter()
        .filter(|cell| !cell.is_empty())
        .collect();
    filled.iter().copied().filter(is_unit).count() * 2 >= filled.len()
}
