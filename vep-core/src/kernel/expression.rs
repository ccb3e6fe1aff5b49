//! Parsing kernel expressions such as `periodic(date, period=365.25) * rbf + linear`.

use super::{MAX_FACTORS, Profile};
use crate::data::{Column, ColumnKind};
use crate::error::{Error, Result};
use heapless::Vec;

/// One factor as written.
#[derive(Clone, Copy)]
pub(crate) struct Atom<'a> {
    pub profile: Profile,
    pub periodic: bool,
    pub period: Option<f64>,
    /// The column of many categories that it reads besides, as a single coordinate.
    pub label: Option<u16>,
    /// The text between its brackets.
    arguments: &'a str,
}

impl Atom<'_> {
    fn names(&self) -> impl Iterator<Item = &str> {
        split_arguments(self.arguments)
            .filter(|argument| !argument.trim().is_empty() && period_text(argument).is_none())
    }

    /// Whether the factor names this column; `None` if it names none, and so takes them all. The
    /// lags of a column share its name.
    pub fn names_column(&self, columns: &[Column], index: usize) -> Option<bool> {
        self.names().next()?;
        let mut found = self.names().filter_map(|name| find_column(columns, name));
        Some(found.any(|found| columns[found].name == columns[index].name))
    }
}

/// A sum of products, multiplied out: each atom with the index of its term.
#[derive(Clone, Default)]
pub(crate) struct Expression<'a>(pub Vec<(u32, Atom<'a>), MAX_FACTORS>);

impl<'a> Expression<'a> {
    pub fn parse(text: &'a str, columns: &[Column]) -> Result<Self> {
        let mut parser = Parser {
            text,
            at: 0,
            columns,
        };
        let expression = parser.sum(Parser::atom_or_group)?;
        if parser.rest().is_empty() {
            Ok(expression)
        } else {
            Err(parser.error("expected `+` or `*`"))
        }
    }

    /// Adds a term like the first, which differs from one category of this column to the next.
    pub fn add_for_each_category(&mut self, column: usize) -> Result<()> {
        let label = Some(column as u16);
        let own = self.0.first().map(|&(_, atom)| (0, Atom { label, ..atom }));
        self.push_term(&own)
    }

    fn terms(&self) -> impl Iterator<Item = &[(u32, Atom<'a>)]> {
        self.0.chunk_by(|a, b| a.0 == b.0)
    }

    fn push_term<'t>(&mut self, atoms: impl IntoIterator<Item = &'t (u32, Atom<'a>)>) -> Result<()>
    where
        'a: 't,
    {
        let term = self.0.last().map_or(0, |last| last.0 + 1);
        atoms
            .into_iter()
            .try_for_each(|&(_, atom)| self.0.push((term, atom)))
            .map_err(|_| Error::OverLimit {
                what: "factors in the kernel",
                limit: MAX_FACTORS,
            })
    }
}

/// Where the name in double quotes ends with which the text begins. A doubled quote stands for one.
fn quoted_len(text: &str) -> Option<usize> {
    text.trim_start().strip_prefix('"')?;
    let mut closing = text
        .match_indices('"')
        .skip(1)
        .step_by(2)
        .map(|(at, _)| at + 1);
    closing.find(|&end| !text[end..].starts_with('"'))
}

fn split_arguments(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    core::iter::from_fn(move || {
        let text = rest?;
        let quoted = quoted_len(text).unwrap_or(0);
        let comma = text[quoted..].find(',').map(|comma| quoted + comma);
        rest = comma.map(|comma| &text[comma + 1..]);
        Some(&text[..comma.unwrap_or(text.len())])
    })
}

/// The place of the bracket that ends the arguments. Names may hold brackets of their own, as in
/// `speed (m/s)`.
fn closing_bracket(text: &str) -> Option<usize> {
    let (mut depth, mut start) = (1usize, 0);
    split_arguments(text).find_map(|argument| {
        let quoted = quoted_len(argument).unwrap_or(0);
        let close = argument[quoted..].find(|c| {
            depth = depth + usize::from(c == '(') - usize::from(c == ')');
            depth == 0
        });
        let close = close.map(|close| start + quoted + close);
        start += argument.len() + 1;
        close
    })
}

/// An exact match wins over one without the quotes, and that over one that ignores case.
fn find_column(columns: &[Column], name: &str) -> Option<usize> {
    let name = name.trim();
    let inside = name
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let unquoted = || {
        let mut is_first = false;
        inside.unwrap_or(name).trim().chars().filter(move |&c| {
            is_first = c == '"' && !is_first;
            c != '"' || is_first || inside.is_none()
        })
    };
    let names = || columns.iter().map(|column| column.name.trim());
    let is_alike = |own: &str| {
        let folded = own.chars().flat_map(char::to_lowercase);
        folded.eq(unquoted().flat_map(char::to_lowercase))
    };
    (names().position(|own| own == name))
        .or_else(|| names().position(|own| own.chars().eq(unquoted())))
        .or_else(|| names().position(is_alike))
}

fn period_text(argument: &str) -> Option<&str> {
    let (key, value) = argument.split_once('=')?;
    key.trim()
        .eq_ignore_ascii_case("period")
        .then(|| value.trim())
}

struct Parser<'a, 'c> {
    text: &'a str,
    at: usize,
    columns: &'c [Column<'c>],
}

impl<'a> Parser<'a, '_> {
    /// Skips spaces and returns what is left.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += usize::from(found);
        found
    }

    fn error(&self, reason: &'static str) -> Error {
        Error::BadKernel {
            position: self.at,
            reason,
        }
    }

    fn sum(&mut self, operand: fn(&mut Self) -> Result<Expression<'a>>) -> Result<Expression<'a>> {
        let mut sum = Expression::default();
        loop {
            let mut product = operand(self)?;
            while self.eat('*') {
                let (left, right) = (core::mem::take(&mut product), operand(self)?);
                for left in left.terms() {
                    right
                        .terms()
                        .try_for_each(|right| product.push_term(left.iter().chain(right)))?;
                }
            }
            product.terms().try_for_each(|term| sum.push_term(term))?;
            if !self.eat('+') {
                return Ok(sum);
            }
        }
    }

    /// Groups do not nest, so the input cannot deepen the stack.
    fn atom_or_group(&mut self) -> Result<Expression<'a>> {
        if !self.eat('(') {
            return self.atom();
        }
        let group = self.sum(Self::atom)?;
        if self.eat(')') {
            Ok(group)
        } else {
            Err(self.error("expected `+`, `*` or `)`"))
        }
    }

    fn atom(&mut self) -> Result<Expression<'a>> {
        const KERNELS: [(&str, Profile); 5] = [
            ("rbf", Profile::Rbf),
            ("matern32", Profile::Matern32),
            ("matern52", Profile::Matern52),
            ("linear", Profile::Linear),
            ("periodic", Profile::Rbf),
        ];
        let word = self
            .rest()
            .split(|c: char| !c.is_alphanumeric())
            .next()
            .unwrap_or_default();
        let Some(&(name, profile)) = KERNELS
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(word))
        else {
            return Err(self.error("expected rbf, matern32, matern52, linear or periodic"));
        };
        self.at += word.len();
        let mut atom = Atom {
            profile,
            periodic: name == "periodic",
            period: None,
            label: None,
            arguments: "",
        };
        if self.eat('(') {
            self.arguments(&mut atom)?;
        }
        let mut expression = Expression::default();
        expression.push_term(&[(0, atom)])?;
        Ok(expression)
    }

    fn arguments(&mut self, atom: &mut Atom<'a>) -> Result<()> {
        let rest = self.rest();
        let close = closing_bracket(rest);
        atom.arguments = &rest[..close.ok_or(self.error("this bracket is never closed"))?];
        for argument in split_arguments(atom.arguments) {
            if let Some(text) = period_text(argument) {
                if !atom.periodic || atom.period.is_some() {
                    return Err(self.error("only `periodic` takes a period, and only one"));
                }
                let period = text
                    .parse()
                    .ok()
                    .filter(|&period: &f64| period > 0.0 && period.is_finite());
                atom.period =
                    Some(period.ok_or(self.error("the period must be a positive number"))?);
            } else if !atom.arguments.is_empty() {
                let column = find_column(self.columns, argument)
                    .ok_or(self.error("no input has this name"))?;
                if atom.periodic && self.columns[column].kind == ColumnKind::Category {
                    return Err(self.error("a category cannot be periodic"));
                }
            }
            self.at += argument.len() + 1;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COLUMNS: [Column; 3] = [
        Column::date("Date"),
        Column::number("speed (m/s)"),
        Column::category("j", &["a", "b"]),
    ];

    #[test]
    fn multiplies_out_groups() {
        let text = "(rbf + linear(speed (m/s))) * periodic( date , period = 7) + matern32()";
        let Expression(atoms) = Expression::parse(text, &COLUMNS).unwrap();
        assert!(atoms.iter().map(|atom| atom.0).eq([0, 0, 1, 1, 2]));
        assert!(atoms.iter().map(|atom| atom.1.period).eq([
            None,
            Some(7.0),
            None,
            Some(7.0),
            None
        ]));
        assert!((0..3).map(|c| atoms[2].1.names_column(&COLUMNS, c)).eq([
            Some(false),
            Some(true),
            Some(false)
        ]));
        assert_eq!(atoms[4].1.names_column(&COLUMNS, 0), None);
    }

    #[test]
    fn a_name_in_quotes_may_hold_anything() {
        let columns = ["Time, h", "a) + (", "5\" pipe", "period=2"].map(Column::number);
        for (index, name) in [
            r#""time, H""#,
            r#" "a) + (" "#,
            r#""5"" pipe""#,
            r#""period=2""#,
        ]
        .iter()
        .enumerate()
        {
            let text = std::format!("periodic({name}, period=12) + rbf({name})");
            let Expression(atoms) = Expression::parse(&text, &columns).unwrap();
            assert_eq!((atoms.len(), atoms[0].1.period), (2, Some(12.0)));
            for (column, (_, atom)) in (0..4).flat_map(|c| atoms.iter().map(move |atom| (c, atom)))
            {
                assert_eq!(atom.names_column(&columns, column), Some(column == index));
            }
        }
    }

    /// `tests/fuzz/run` scales the cases up.
    #[test]
    fn fuzzed_expressions_are_planned_or_refused_at_a_place_in_them() {
        const PIECES: &str = "rbf|linear|periodic|Matern32|(|(|)|)|+|*|,| |\"|\"\"|date|j|\"j\"|speed (m/s)|period=|7|1e999|é|İ|(date)|*rbf|+linear(j)|*(rbf+rbf)";
        let scale = std::env::var("VEP_FUZZ_SCALE").map_or(1, |scale| scale.parse().unwrap());
        let pieces: std::vec::Vec<_> = PIECES.split('|').collect();
        let (mut random, mut planned) = (crate::random::Random::new(1, 0), 0);
        let targets = [crate::Target::number("y")];
        let data = crate::Data::outline(&COLUMNS, &targets, 20);
        for _ in 0..50_000 * scale {
            let mut text = std::string::String::from(pieces[random.below(4)]);
            (0..random.below(10)).for_each(|_| text += pieces[random.below(pieces.len())]);
            let options = crate::Options {
                kernel: Some(&text),
                ..Default::default()
            };
            match crate::Trainer::workspace_len(&data, &options) {
                Ok(_) => planned += 1,
                Err(Error::BadKernel { position, .. }) => {
                    assert!(text.is_char_boundary(position), "{text}")
                }
                Err(error) => assert!(matches!(error, Error::OverLimit { .. }), "{text}: {error}"),
            }
        }
        assert!(planned > 1000);
    }

    #[test]
    fn points_at_each_mistake() {
        let cases = [
            ("", 0),
            ("rbf+", 4),
            ("rbf linear", 4),
            ("rfb", 0),
            ("rbf(date", 4),
            ("rbf(date,é)", 9),
            ("rbf(period=2)", 4),
            ("periodic(period=-1)", 9),
            ("periodic(j)", 9),
            ("((rbf))", 1),
            ("(rbf", 4),
        ];
        for (text, expected) in cases {
            let error = Expression::parse(text, &COLUMNS).err();
            assert!(
                matches!(error, Some(Error::BadKernel { position, .. }) if position == expected),
                "{text}: {error:?}"
            );
        }
    }
}
