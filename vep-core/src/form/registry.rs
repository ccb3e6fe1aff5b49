//! The one place that lists the forms. A new form gets a line in each of the four lists.

use super::{
    CompactForm, Form, KernelForm, MonotoneForm, NetworkForm, Tags, compact, monotone, network,
};
use crate::model::container::Sections;

/// The form of an output.
#[derive(Clone, Copy)]
pub(crate) enum AnyForm<'a> {
    Kernel(KernelForm),
    Compact(CompactForm<'a>),
    Network(NetworkForm<'a>),
    Monotone(MonotoneForm<'a>),
}

/// `with_form!(any, |form| body)` evaluates the body with the [`Form`] in an [`AnyForm`]. A trait
/// object would link every method of every form.
macro_rules! with_form {
    ($any:expr, |$form:ident| $body:expr) => {
        match $any {
            $crate::form::AnyForm::Kernel($form) => $body,
            $crate::form::AnyForm::Compact($form) => $body,
            $crate::form::AnyForm::Network($form) => $body,
            $crate::form::AnyForm::Monotone($form) => $body,
        }
    };
}
pub(crate) use with_form;

/// The sections of each form that has any.
pub(crate) const SECTIONS: &[Tags] = &[compact::TAGS, network::TAGS, monotone::TAGS];

impl<'a> AnyForm<'a> {
    /// The form that an output's sections state; `None` if they state several.
    #[inline(always)]
    pub fn find(sections: Sections<'a>) -> Option<Self> {
        let stated = [
            CompactForm::find(sections).map(Self::Compact),
            NetworkForm::find(sections).map(Self::Network),
            MonotoneForm::find(sections).map(Self::Monotone),
        ];
        let mut stated = stated.into_iter().flatten();
        let form = stated.next().unwrap_or(Self::Kernel(KernelForm));
        stated.next().is_none().then_some(form)
    }

    #[inline(always)]
    pub fn tags(self) -> Option<Tags> {
        with_form!(self, |form| form.tags())
    }
}
