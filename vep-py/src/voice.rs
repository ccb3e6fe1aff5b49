//! How the Python package names its options, and what becomes of notices.

use std::sync::{Arc, Mutex, PoisonError};

use vep_host::front::{Front, FrontEnd, Notice, Setting};

/// The options that only make sense for a file, or that a call's arguments replace.
const LACKING: [&str; 7] = [
    "na",
    "decimal",
    "date_order",
    "grid",
    "ignore",
    "target",
    "task",
];

/// Keeps the cautions of one call, which the package then issues as warnings.
#[derive(Default)]
pub struct Voice(Mutex<Vec<String>>);

impl Voice {
    pub fn with_front() -> (Arc<Self>, Front) {
        let voice = Arc::new(Self::default());
        (voice.clone(), voice)
    }

    pub fn cautions(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl FrontEnd for Voice {
    fn tell(&self, notice: Notice) {
        if let Notice::Caution(text) = notice {
            (self.0.lock().unwrap_or_else(PoisonError::into_inner)).push(text);
        }
    }

    fn offers(&self, key: &str) -> bool {
        !LACKING.contains(&key)
    }

    fn option(&self, key: &str) -> String {
        format!("`{}`", if key == "target" { "y" } else { key })
    }

    fn setting(&self, key: &str, value: &str) -> String {
        match value.parse::<u64>() {
            Ok(number) => format!("{key}={number}"),
            Err(_) => format!("{key}={value:?}"),
        }
    }

    fn settings(&self, given: &[(&str, Setting)]) -> String {
        let spell = |(key, setting): &(&str, Setting)| match setting {
            Setting::Flag => format!("{key}=True"),
            Setting::Number(digits) => format!("{key}={digits}"),
            Setting::Text(text) => format!("{key}={text:?}"),
            Setting::List(items) => format!("{key}={items:?}"),
        };
        given.iter().map(spell).collect::<Vec<_>>().join(", ")
    }

    fn action(&self, name: &str) -> String {
        match name {
            "eval" => "score()".to_owned(),
            "jacobians" => "to_casadi()".to_owned(),
            method => format!("{method}()"),
        }
    }

    fn line_noun(&self) -> &'static str {
        "row"
    }

    fn first_row(&self) -> usize {
        0
    }
}
