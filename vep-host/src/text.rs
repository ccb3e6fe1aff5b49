//! Wording shared by messages, summaries and reports.

/// Longer cells and names are cut in messages, so that one cannot fill the screen.
const MAX_QUOTED_CHARS: usize = 60;
const MAX_LISTED: usize = 12;

/// Text from a file with its control characters spelled out, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

pub fn shorten(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", printable(&text[..end])),
        None => printable(text),
    }
}

pub fn quote(text: &str) -> String {
    format!("\"{}\"", shorten(text, MAX_QUOTED_CHARS))
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items
        .by_ref()
        .take(MAX_LISTED)
        .collect::<Vec<_>>()
        .join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub fn quote_all(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    list(names.into_iter().map(|name| quote(name.as_ref())))
}

/// "1 row", "2 rows".
pub fn count(amount: usize, noun: &str) -> String {
    format!("{amount} {noun}{}", if amount == 1 { "" } else { "s" })
}

/// A number for people: four significant digits, more only before the point.
pub fn rounded(value: f64) -> String {
    let size = value.abs();
    if size == 0.0 || !size.is_finite() {
        return size.copysign(value + 0.0).to_string();
    }
    if !(1e-4..1e7).contains(&size) {
        return format!("{value:.3e}").replace(".000e", "e");
    }
    let decimals = (3.0 - size.log10().floor()).max(0.0) as usize;
    without_trailing_zeros(format!("{value:.decimals$}"))
}

/// A number with all the digits that an instrument gave it. One that was computed keeps seven.
pub fn precise(value: f64) -> String {
    let keeping = |digits: usize| format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let shown: f64 = if keeping(13) == value {
        value
    } else {
        keeping(7)
    };
    match shown == 0.0 || (1e-4..1e15).contains(&shown.abs()) {
        true => (shown + 0.0).to_string(),
        false => format!("{shown:e}"),
    }
}

pub fn percent(share: f64) -> String {
    format!(
        "{}%",
        without_trailing_zeros(format!("{:.1}", 100.0 * share))
    )
}

fn without_trailing_zeros(number: String) -> String {
    if number.contains('.') {
        number
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    } else {
        number
    }
}

/// Lines up cells in columns: the first to the left, the others to the right.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let mut table = String::new();
    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            let width = width(column).unwrap_or(0);
            table += &match column {
                0 => format!("{cell:<width$}"),
                _ => format!("  {cell:>width$}"),
            };
        }
        table.push('\n');
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_for_reading() {
        let shown = [0.0, -0.0, 1200.0, 123456.7, -0.012345678, 1e9, 2.5e-7].map(rounded);
        assert_eq!(
            shown,
            ["0", "0", "1200", "123457", "-0.01235", "1e9", "2.500e-7"]
        );
    }

    #[test]
    fn a_reading_keeps_its_digits_and_a_computed_number_does_not() {
        let shown = [10_000_000.012, 0.1 + 0.2, -2.0 / 3.0, -0.0, 2.5e-7].map(precise);
        assert_eq!(shown, ["10000000.012", "0.3", "-0.6666667", "0", "2.5e-7"]);
    }

    #[test]
    fn quoted_text_holds_no_control_character() {
        assert_eq!(quote("a\u{1b}[2J\n"), r#""a\u{1b}[2J\n""#);
    }
}
