//! What the host asks of a front end: how it names things, and where notices go.

use std::sync::Arc;

/// Something that the user should hear of, although the work goes on.
pub enum Notice {
    /// What was done, where that is most likely what the user meant.
    Remark(String),
    /// What may well differ from what the user meant.
    Caution(String),
}

/// The value of an option that was given.
pub enum Setting {
    Flag,
    /// In digits.
    Number(String),
    Text(String),
    List(Vec<String>),
}

pub type Front = Arc<dyn FrontEnd>;

/// An option is known by its key, such as `noise_inputs`.
pub trait FrontEnd: Send + Sync {
    fn tell(&self, notice: Notice);

    /// Whether the user can set this option. Only a reader of files has `decimal`, for example.
    fn offers(&self, key: &str) -> bool;

    /// The option as the user writes it.
    fn option(&self, key: &str) -> String;

    /// The option with a value, as the user writes them.
    fn setting(&self, key: &str, value: &str) -> String;

    /// Several options with their values, as the user could paste them.
    fn settings(&self, given: &[(&str, Setting)]) -> String;

    /// How the user asks for `fit`, `predict`, `simulate`, `eval`, `report`, or a plant's `jacobians`.
    fn action(&self, name: &str) -> String;

    /// What the numbers in [`Frame::lines`](crate::frame::Frame::lines) count.
    fn line_noun(&self) -> &'static str;

    /// What the user calls the first row of some data: 0 or 1.
    fn first_row(&self) -> usize;
}

impl dyn FrontEnd {
    pub fn remark(&self, text: String) {
        self.tell(Notice::Remark(text));
    }

    pub fn caution(&self, text: String) {
        self.tell(Notice::Caution(text));
    }

    /// "line 7".
    pub fn line(&self, number: usize) -> String {
        format!("{} {number}", self.line_noun())
    }

    /// Advice that rests on an option, or nothing where the user lacks that option.
    pub fn hint(&self, key: &str, advice: impl FnOnce(String) -> String) -> String {
        match self.offers(key) {
            true => advice(self.option(key)),
            false => String::new(),
        }
    }
}
