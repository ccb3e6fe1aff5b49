//! An output's median as a table of integers, for a processor without floating point.
//!
//! The median is sampled on a fine lattice. Breakpoints are placed among the lattice's nodes, and the
//! values at them are chosen for the least worst error, so they lie beside the curve and not on it. The
//! finished table is then looked up as a device would, and compared with the model.

mod coverage;
mod lattice;
mod lookup;
mod place;
mod search;
mod steps;
mod surface;
mod values;
mod wish;

pub use lookup::{Cell, CodeAxis, IntegerTable};
pub use search::{Errors, MOST_VALUES, Tabulated, tabulate};
pub use steps::choose_steps;
pub use wish::{Column, Refusal, Wish};
