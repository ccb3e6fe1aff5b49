//! An output as a table to interpolate in, for a host that writes it as source code. It is not part of
//! the interface.
//!
//! A table holds the median and the interval of a valid reading, in the user's units. Its nodes are
//! placed where the error is largest. Put in order along one input, it can be solved for that input.
//! [`integer`] holds the median alone, for a processor without floating point.

pub mod integer;
mod inverse;
mod order;
mod refine;
mod source;
mod table;

pub use inverse::{Inverse, Refusal};
pub use refine::{MOST_NUMBERS, MOST_NUMERIC_AXES};
pub use table::Axis;
