//! How the command names its options, and where its notices go.

use std::cell::RefCell;
use std::fmt::Display;
use std::io::Write;
use std::sync::Arc;

use vep_host::front::{Front, FrontEnd, Notice, Setting};

thread_local! {
    static WITHHELD: RefCell<Option<Vec<String>>> = const { RefCell::new(None) };
}

/// Returns the notices of an action instead of giving them.
pub fn withholding<R>(action: impl FnOnce() -> R) -> (R, Vec<String>) {
    let outer = WITHHELD.replace(Some(Vec::new()));
    (action(), WITHHELD.replace(outer).unwrap_or_default())
}

/// Tells the user something on standard error, which may be closed.
pub fn notice(message: impl Display) {
    let withhold = |all: &mut Option<Vec<_>>| all.as_mut().map(|all| all.push(message.to_string()));
    // Unit tests do not capture this stream.
    if WITHHELD.with_borrow_mut(withhold).is_none() && !cfg!(test) {
        let _ = writeln!(std::io::stderr(), "note: {message}");
    }
}

pub fn front() -> Front {
    Arc::new(CommandLine)
}

/// Quoted where a shell would split or expand it.
fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "_-+.,=:/".contains(c);
    match !text.is_empty() && text.chars().all(is_plain) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

struct CommandLine;

impl FrontEnd for CommandLine {
    fn tell(&self, (Notice::Remark(text) | Notice::Caution(text)): Notice) {
        notice(text);
    }

    fn offers(&self, _: &str) -> bool {
        true
    }

    fn option(&self, key: &str) -> String {
        format!("--{}", key.replace('_', "-"))
    }

    fn setting(&self, key: &str, value: &str) -> String {
        format!("{} {value}", self.option(key))
    }

    fn settings(&self, given: &[(&str, Setting)]) -> String {
        let spell = |(key, setting): &(&str, Setting)| {
            let with = |value: &str| self.setting(key, &shell_word(value));
            match setting {
                Setting::Flag => vec![self.option(key)],
                Setting::Number(value) | Setting::Text(value) => vec![with(value)],
                // A marker may hold a comma, so that option is repeated.
                Setting::List(items) if *key == "na" => items.iter().map(|own| with(own)).collect(),
                Setting::List(items) => vec![with(&items.join(","))],
            }
        };
        given.iter().flat_map(spell).collect::<Vec<_>>().join(" ")
    }

    fn action(&self, name: &str) -> String {
        match name {
            "jacobians" => "the library's forecast".to_owned(),
            command => format!("vep {command}"),
        }
    }

    fn line_noun(&self) -> &'static str {
        "line"
    }

    fn first_row(&self) -> usize {
        1
    }
}
