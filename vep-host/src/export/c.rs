//! Names, numbers and macros in exported C. No column name reaches it as code.

use std::collections::HashSet;
use std::fmt::{self, Display};

use super::{Export, Precision};
use crate::choice::Expected;
use crate::schema::field::{Field, Kind};

/// C99 only tells identifiers apart by their first 63 characters.
const MAX_NAME_CHARS: usize = 24;
pub const MAX_COMMENTED_CHARS: usize = 80;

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
        true => Ok(text.to_owned()),
        false => Err(Expected(format!(
            "a letter and then letters, digits or _, at most {MAX_NAME_CHARS} in all"
        ))),
    }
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
        format!("    if (value {beyond} {limit}) {{\n        return {limit};\n    }}\n")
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
}

impl Macros {
    pub fn define(&mut self, prefix: &str, text: &str, index: usize, remark: &str) -> String {
        let stem = identifier(text, index).to_ascii_uppercase();
        let name = claim(&mut self.taken, format!("{prefix}_{stem}"), index);
        self.text += &format!("#define {name} {index} /* {}{remark} */\n", commented(text));
        name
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
    }
}

/// The positions of the inputs, their categories, and the origins of dates.
pub fn input_macros(export: &Export) -> Macros {
    macros_of_inputs(export, &export.fitted.inputs, export.origins)
}

pub fn macros_of_inputs(export: &Export, inputs: &[Field], origins: &[Option<f64>]) -> Macros {
    let mut macros = Macros {
        taken: HashSet::new(),
        text: "/* Positions in the array of inputs. */\n".to_owned(),
    };
    let prefix = format!("{}_INPUT", export.macro_prefix());
    let remark = ", one of the _IS_ values";
    macros.define_fields(&prefix, inputs, origins, remark);
    macros
}
