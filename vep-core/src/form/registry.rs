//! The one place that lists the forms. A new form gets a line in each of the five lists.

use super::{
    CompactForm, KernelForm, MonotoneForm, NetworkForm, RowsForm, SeriesForm, Tags, compact,
    monotone, network, rows, series,
};
use crate::arena::rolled;
use crate::model::container::{Sections, Tag};
use crate::model::layout::tag;
use bytemuck::{Pod, Zeroable};

/// The form of an output.
#[derive(Clone, Copy)]
pub(crate) enum AnyForm<'a> {
    Compact(CompactForm<'a>),
    Network(NetworkForm<'a>),
    Monotone(MonotoneForm<'a>),
    Rows(RowsForm<'a>),
    Series(SeriesForm<'a>),
    Kernel(KernelForm),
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
            $crate::form::AnyForm::Rows($form) => $body,
            $crate::form::AnyForm::Series($form) => $body,
        }
    };
}
pub(crate) use with_form;

/// The sections of each form that has any.
pub(crate) const SECTIONS: [Tags; 5] = [
    compact::TAGS,
    network::TAGS,
    monotone::TAGS,
    rows::TAGS,
    series::TAGS,
];

/// Every section that an output may require. One table serves all who look for one, to save flash.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct RequiredTags {
    of_forms: [Tags; SECTIONS.len()],
    common: [Tag; tag::COMMON.len()],
}

pub(crate) static REQUIRED_TAGS: RequiredTags = RequiredTags {
    of_forms: SECTIONS,
    common: tag::COMMON,
};

impl RequiredTags {
    #[inline(always)]
    pub fn as_slice(&self) -> &[Tag] {
        bytemuck::cast_slice(core::slice::from_ref(self))
    }
}

impl<'a> AnyForm<'a> {
    /// The form that an output's sections state; `None` if they state several, or too few sizes.
    #[inline(always)]
    pub fn find(sections: Sections<'a>) -> Option<Self> {
        let mut stated = None;
        // A filter comes here in every step, so one pass serves all forms.
        for section in sections {
            let mut forms = rolled(&REQUIRED_TAGS.of_forms).iter();
            if let Some(place) = forms.position(|tags| tags.sizes == section.tag)
                && stated.replace((place, section.payload)).is_some()
            {
                return None;
            }
        }
        Some(match stated {
            None => Self::Kernel(KernelForm),
            Some((0, sizes)) => Self::Compact(CompactForm(first(sizes)?)),
            Some((1, sizes)) => Self::Network(NetworkForm(first(sizes)?)),
            Some((2, sizes)) => Self::Monotone(MonotoneForm(first(sizes)?)),
            Some((3, sizes)) => Self::Rows(RowsForm(first(sizes)?)),
            Some((_, sizes)) => Self::Series(SeriesForm(first(sizes)?)),
        })
    }

    /// Where its sections are among [`SECTIONS`]. The kernel has none, and comes after them all.
    #[inline(always)]
    pub fn place(self) -> usize {
        match self {
            Self::Compact(_) => 0,
            Self::Network(_) => 1,
            Self::Monotone(_) => 2,
            Self::Rows(_) => 3,
            Self::Series(_) => 4,
            Self::Kernel(_) => SECTIONS.len(),
        }
    }

    #[inline(always)]
    pub fn tags(self) -> Option<&'static Tags> {
        REQUIRED_TAGS.of_forms.get(self.place())
    }
}

/// The struct that some sizes begin with.
#[inline(always)]
fn first<T: Pod>(sizes: &[u8]) -> Option<&T> {
    bytemuck::try_from_bytes(sizes.get(..size_of::<T>())?).ok()
}
