//! The header and the source of an exported model. No column name reaches them as code.

use std::collections::HashSet;

use super::{Export, Precision};
use crate::field::{Field, Kind};

const BYTES_PER_LINE: usize = 16;
/// C99 only tells identifiers apart by their first 63 characters.
const MAX_NAME_CHARS: usize = 24;

/// Checks the value of `--name`.
pub fn name(text: &str) -> Result<String, String> {
    let is_identifier = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && text.len() <= MAX_NAME_CHARS;
    let lower = text.to_ascii_lowercase();
    match is_identifier {
        true if lower == "vep" || lower.starts_with("vep_") => {
            Err("that would clash with the library's own names".to_owned())
        }
        true => Ok(text.to_owned()),
        false => Err(format!(
            "use a letter and then letters, digits or _, at most {MAX_NAME_CHARS} in all"
        )),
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

/// Quoted for a comment: nothing in it can end the comment, form a trigraph or join lines.
fn commented(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " _-+.,:;()[]<>=%#@!'".contains(c);
    let spell = |c: char| {
        if is_plain(c) {
            c.to_string()
        } else {
            format!("<U+{:04X}>", u32::from(c))
        }
    };
    let mut shown: String = text.chars().take(80).map(spell).collect();
    // A slash, as in a unit, is harmless once no asterisk or question mark is left.
    shown = shown.replace("<U+002F>", "/");
    format!("\"{shown}\"")
}

/// Hands out macro names made from any text, none twice.
struct Macros {
    taken: HashSet<String>,
    text: String,
}

impl Macros {
    fn define(&mut self, prefix: &str, text: &str, index: usize, remark: &str) -> String {
        let words = text
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty());
        let mut stem = words.collect::<Vec<_>>().join("_").to_ascii_uppercase();
        stem.truncate(MAX_NAME_CHARS);
        let mut name = match stem.trim_end_matches('_') {
            "" => format!("{prefix}_{index}"),
            stem => format!("{prefix}_{stem}"),
        };
        while !self.taken.insert(name.clone()) {
            name += &format!("_{index}");
        }
        self.text += &format!("#define {name} {index} /* {}{remark} */\n", commented(text));
        name
    }

    fn define_fields(&mut self, prefix: &str, fields: &[Field], labels_remark: &str) {
        self.taken.insert(format!("{prefix}_COUNT"));
        self.text += &format!("#define {prefix}_COUNT {}\n", fields.len());
        let define = |(index, field): (usize, &Field)| {
            let remark = match field.kind {
                Kind::Number => "",
                Kind::Date => ", in days since 1970-01-01",
                Kind::Labels(_) => labels_remark,
            };
            self.define(prefix, &field.name, index, remark)
        };
        let names: Vec<_> = fields.iter().enumerate().map(define).collect();
        for (name, field) in names.iter().zip(fields) {
            for (index, label) in field.labels().unwrap_or_default().iter().enumerate() {
                self.define(&format!("{name}_IS"), label, index, "");
            }
        }
    }
}

pub fn header(export: &Export) -> String {
    let (name, prefix, float) = (export.name, export.macro_prefix(), export.float_type());
    let mut macros = Macros {
        taken: HashSet::new(),
        text: "/* Positions in the array of inputs. */\n".to_owned(),
    };
    macros.define_fields(
        &format!("{prefix}_INPUT"),
        &export.model.inputs,
        ", one of the _IS_ values",
    );
    macros.text += "\n/* The outputs. */\n";
    macros.define_fields(
        &format!("{prefix}_OUTPUT"),
        &export.model.targets,
        ", two classes",
    );
    let updater = export.updater_len().map_or(String::new(), |length| {
        format!("/* Updating one output online takes this many. */\n#define {prefix}_UPDATER_LEN {length}\n")
    });
    format!(
        "/* Written by vep export. Do not edit. */
#ifndef {prefix}_VEP_MODEL_H
#define {prefix}_VEP_MODEL_H

/* The model's length in bytes. */
#define {prefix}_SIZE {size}
/* Predicting takes a scratch array of this many {name}_real. */
#define {prefix}_SCRATCH_LEN {scratch}
{updater}
{macros}
#ifdef __cplusplus
extern \"C\" {{
#endif

/* The only precision that this copy of the model holds. */
typedef {float} {name}_real;

/* The model, aligned to 8 bytes, for vep_model_open. */
extern const unsigned char {name}_bytes[{prefix}_SIZE];

#ifdef __cplusplus
}}
#endif

#endif
",
        size = export.bytes.len(),
        scratch = export.model.model.scratch_len(),
        macros = macros.text,
    )
}

pub fn source(export: &Export) -> String {
    let (name, prefix) = (export.name, export.macro_prefix());
    let line = |bytes: &[u8]| {
        format!(
            "   {}\n",
            bytes
                .iter()
                .map(|byte| format!(" 0x{byte:02x},"))
                .collect::<String>()
        )
    };
    format!(
        "/* Written by vep export. Do not edit. */
#include \"{name}.h\"

#if defined(__GNUC__) || defined(__clang__)
__attribute__((aligned(8)))
#elif defined(_MSC_VER)
__declspec(align(8))
#else
_Alignas(8)
#endif
const unsigned char {name}_bytes[{prefix}_SIZE] = {{
{}}};
",
        export
            .bytes
            .chunks(BYTES_PER_LINE)
            .map(line)
            .collect::<String>()
    )
}
