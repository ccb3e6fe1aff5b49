//! Names, numbers and macros in exported C. No column name reaches it as code.

use std::collections::HashSet;
use std::fmt::{self, Display};

use super::{Export, Precision};
use crate::choice::Expected;
use crate::schema::field::{Field, Kind};

/// C99 only tells identifiers apart by their first 63 characters.
const MAX_NAME_CHARS: usize = 24;
pub const MAX_COMMENTED_CHARS: usize = 80;

/// The headers that exported C includes, or that those include. `NAME.h` would take the place of one.
const INCLUDED_HEADERS: [&str; 6] = ["features", "math", "newlib", "stdbool", "stddef", "stdint"];
/// The other headers of standard C that a model might be called after.
const STANDARD_HEADERS: [&str; 13] = [
    "assert", "complex", "ctype", "errno", "float", "limits", "locale", "signal", "stdio",
    "stdlib", "string", "threads", "time",
];
const FLOATS_PER_LINE: usize = 8;

/// Checks the name of an export.
pub fn parse_name(text: &str) -> Result<String, Expected> {
    let is_identifier = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && text.len() <= MAX_NAME_CHARS;
    let lower = text.to_ascii_lowercase();
    match is_identifier {
        true if lower == "vep" || lower.starts_with("vep_") => Err(Expected(
            "a name that does not clash with the library's own".to_owned(),
        )),
        true if INCLUDED_HEADERS.contains(&&*lower) => Err(Expected(format!(
            "another name, since {text}.h would hide the C library's, which the export needs"
        ))),
        true => Ok(text.to_owned()),
        false => Err(Expected(format!(
            "a letter and then letters, digits or _, at most {MAX_NAME_CHARS} in all"
        ))),
    }
}

/// A caution, if the export's header has the name of a standard one.
pub fn hidden_header(name: &str) -> Option<String> {
    STANDARD_HEADERS.contains(&&*name.to_ascii_lowercase()).then(|| {
        format!("{name}.h hides the C library's own wherever its folder is on the include path; another name avoids that")
    })
}

impl Export<'_> {
    pub fn macro_prefix(&self) -> String {
        self.name.to_ascii_uppercase()
    }

    pub fn float_type(&self) -> &'static str {
        if self.precision == Precision::F32 {
            "float"
        } else {
            "double"
        }
    }
}

/// A `float` literal.
pub struct Literal(pub f32);

pub fn literal(value: f64) -> Literal {
    let single = (value as f32).clamp(f32::MIN, f32::MAX);
    // Compilers warn of a subnormal literal.
    Literal(if single.is_subnormal() { 0.0 } else { single })
}

impl Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}f", self.0)
    }
}

/// A variable less a number, in brackets.
pub fn less(variable: &str, value: f64) -> String {
    match literal(value).0 {
        0.0 => variable.to_owned(),
        ..0.0 => format!("({variable} + {})", literal(-value)),
        _ => format!("({variable} - {})", literal(value)),
    }
}

/// An expression that needs no brackets, times a number.
pub fn times(expression: &str, factor: f64) -> String {
    match literal(factor) {
        Literal(1.0) => expression.to_owned(),
        factor => format!("{expression} * {factor}"),
    }
}

/// Numbers with commas between them, on lines that after the first begin with `indent`.
pub fn floats(values: impl IntoIterator<Item = f64>, indent: &str) -> String {
    let texts: Vec<_> = values
        .into_iter()
        .map(|own| literal(own).to_string())
        .collect();
    let lines: Vec<_> = texts
        .chunks(FLOATS_PER_LINE)
        .map(|own| own.join(", "))
        .collect();
    lines.join(&format!(",\n{indent}"))
}

/// A constant table of rows that are equally long.
pub fn float_rows<T: Copy + Into<f64>>(name: &str, rows: &[Vec<T>]) -> String {
    let row = |row: &Vec<T>| {
        format!(
            "    {{{}}},\n",
            floats(row.iter().map(|&own| own.into()), "     ")
        )
    };
    let (width, body) = (
        rows.first().map_or(0, Vec::len),
        rows.iter().map(row).collect::<String>(),
    );
    format!(
        "static const IN_FLASH float {name}[{}][{width}] = {{\n{body}}};\n",
        rows.len()
    )
}

/// A constant array.
pub fn float_array<T: Copy + Into<f64>>(name: &str, values: &[T]) -> String {
    let body = floats(values.iter().map(|&own| own.into()), "    ");
    format!(
        "static const IN_FLASH float {name}[{}] = {{\n    {body},\n}};\n",
        values.len()
    )
}

/// A statement under a condition, in the body of a function.
pub fn guarded(condition: &str, statement: &str) -> String {
    format!("    if ({condition}) {{\n        {statement};\n    }}\n")
}

/// The condition that a finite input is the index of none of so many categories.
pub fn is_no_category(input: usize, count: usize) -> String {
    let x = format!("inputs[{input}]");
    format!("{x} < 0.0f || {x} >= {count}.0f || {x} > (float)(int){x}")
}

/// Statements that refuse a bad input. `outside` is done for a number beyond its `range`.
pub fn input_checks(
    input: usize,
    categories: usize,
    range: Option<(f64, f64)>,
    [refuse, outside]: [&str; 2],
) -> String {
    let x = format!("inputs[{input}]");
    if categories > 0 {
        return guarded(
            &format!("!is_finite(&{x}) || {}", is_no_category(input, categories)),
            refuse,
        );
    }
    let beyond = range.map(|(low, high)| {
        let [low, high] =
            [literal(low).0.next_down(), literal(high).0.next_up()].map(|end| literal(end.into()));
        guarded(&format!("{x} < {low} || {x} > {high}"), outside)
    });
    guarded(&format!("!is_finite(&{x})"), refuse) + &beyond.unwrap_or_default()
}

/// A template with each `@key@` replaced.
pub fn filled(template: &str, parts: &[(&str, String)]) -> String {
    let fill = |text: String, (key, part): &(&str, String)| text.replace(&format!("@{key}@"), part);
    parts.iter().fold(template.to_owned(), fill)
}

/// A function of this name that holds a value within the limits, unless both are infinite.
pub fn clamped(name: &str, limits: [f32; 2]) -> Option<String> {
    let finite = limits
        .into_iter()
        .zip(['<', '>'])
        .filter(|(limit, _)| limit.is_finite());
    let hold = |(limit, beyond): (f32, char)| {
        let limit = literal(limit.into());
        guarded(
            &format!("value {beyond} {limit}"),
            &format!("return {limit}"),
        )
    };
    let holds: String = finite.map(hold).collect();
    (!holds.is_empty()).then(|| {
        format!(
            "\n/* The limits that the fit was given. */\n\
             static float {name}(float value) {{\n{holds}    return value;\n}}\n"
        )
    })
}

/// The unit of a date or a duration, to follow its name.
pub fn time_remark(field: &Field, origin: Option<f64>) -> String {
    match (&field.kind, origin) {
        (Kind::Number | Kind::Labels(_), _) => String::new(),
        (Kind::Duration, _) => ", in days".to_owned(),
        (Kind::Date, None) => ", in days since 1970-01-01".to_owned(),
        (Kind::Date, Some(origin)) => format!(", in days since {}", field.show(origin)),
    }
}

/// Quoted for a comment: nothing in it can end the comment, form a trigraph or join lines.
pub fn commented(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " _-+.,:;()[]<>=%#@!'".contains(c);
    let spell = |c: char| {
        if is_plain(c) {
            c.to_string()
        } else {
            format!("<U+{:04X}>", u32::from(c))
        }
    };
    let mut shown: String = text.chars().take(MAX_COMMENTED_CHARS).map(spell).collect();
    // A slash, as in a unit, is harmless once no asterisk or question mark is left.
    shown = shown.replace("<U+002F>", "/");
    format!("\"{shown}\"")
}

/// The end of an identifier for any text; the index if it has no letter or digit.
pub fn identifier(text: &str, index: usize) -> String {
    let words = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let mut stem = words.collect::<Vec<_>>().join("_");
    stem.truncate(MAX_NAME_CHARS);
    match stem.trim_end_matches('_') {
        "" => index.to_string(),
        stem => stem.to_owned(),
    }
}

/// Takes a name, with the index appended until no other has it.
pub fn claim(taken: &mut HashSet<String>, mut name: String, index: usize) -> String {
    while !taken.insert(name.clone()) {
        name += &format!("_{index}");
    }
    name
}

/// Hands out macro names made from any text, none twice.
pub struct Macros {
    taken: HashSet<String>,
    pub text: String,
    /// The name of each field that was last defined.
    pub positions: Vec<String>,
}

impl Macros {
    pub fn define(&mut self, prefix: &str, text: &str, index: usize, remark: &str) -> String {
        let stem = identifier(text, index).to_ascii_uppercase();
        let name = claim(&mut self.taken, format!("{prefix}_{stem}"), index);
        self.text += &format!("#define {name} {index} /* {}{remark} */\n", commented(text));
        name
    }

    /// `remark` is safe in a comment.
    pub fn define_value(&mut self, name: &str, value: &str, remark: &str) {
        let name = claim(&mut self.taken, name.to_owned(), 0);
        let value = if value.starts_with('-') {
            &format!("({value})")
        } else {
            value
        };
        self.text += &format!("#define {name} {value} /* {remark} */\n");
    }

    /// Their number, and the index of each.
    pub fn define_labels(&mut self, prefix: &str, labels: &[String]) {
        let count = claim(&mut self.taken, format!("{prefix}_COUNT"), 0);
        self.text += &format!("#define {count} {}\n", labels.len());
        for (index, label) in labels.iter().enumerate() {
            self.define(prefix, label, index, "");
        }
    }

    /// `origins` holds those of the dates that have one.
    pub fn define_fields(
        &mut self,
        prefix: &str,
        fields: &[Field],
        origins: &[Option<f64>],
        labels_remark: &str,
    ) {
        self.taken.insert(format!("{prefix}_COUNT"));
        self.text += &format!("#define {prefix}_COUNT {}\n", fields.len());
        let origin = |index: usize| origins.get(index).copied().flatten();
        let define = |(index, field): (usize, &Field)| {
            let remark = match field.labels() {
                Some(_) => labels_remark.to_owned(),
                None => time_remark(field, origin(index)),
            };
            self.define(prefix, &field.name, index, &remark)
        };
        let names: Vec<_> = fields.iter().enumerate().map(define).collect();
        for (index, name) in names.iter().enumerate() {
            if let Some(origin) = origin(index) {
                let name = claim(&mut self.taken, format!("{name}_ORIGIN"), index);
                self.text += &format!(
                    "#define {name} ({origin:?}) /* That moment, in days since 1970-01-01 */\n"
                );
            }
        }
        for (name, field) in names.iter().zip(fields) {
            for (index, label) in field.labels().unwrap_or_default().iter().enumerate() {
                self.define(&format!("{name}_IS"), label, index, "");
            }
        }
        self.positions = names;
    }
}

/// The positions of the inputs, their categories, and the origins of dates.
pub fn input_macros(export: &Export) -> Macros {
    macros_of_inputs(export, &export.fitted.inputs, export.origins)
}

pub fn macros_of_inputs(export: &Export, inputs: &[Field], origins: &[Option<f64>]) -> Macros {
    let mut macros = Macros {
        taken: HashSet::new(),
        positions: Vec::new(),
        text: "/* Positions in the array of inputs. */\n".to_owned(),
    };
    let prefix = format!("{}_INPUT", export.macro_prefix());
    let remark = ", one of the _IS_ values";
    macros.define_fields(&prefix, inputs, origins, remark);
    macros
}
