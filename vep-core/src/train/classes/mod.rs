//! What a classifier needs besides the fit of a function.
//!
//! Every classifier gets a sample of its rows, and the regions where they lie. With more than two classes,
//! each class has a *part*: the fit of a two-class target, that class against the rest. The parts' scores of
//! left-out rows then decide how scores become probabilities.

mod calibration;
mod ellipsoid;
mod parts;
mod policy;
mod regions;
mod sample;
mod selection;
mod survey;

pub(super) use calibration::gain_of_two;
pub(super) use parts::Parts;
pub(super) use selection::Split;
pub(super) use survey::Survey;
