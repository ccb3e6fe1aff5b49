//! What a model says at the rows of a table.

pub(crate) mod alarms;
pub mod columns;
pub mod draws;
pub mod expectation;
pub mod health;
pub mod predictions;
pub mod query;
pub(crate) mod ranges;
pub mod solutions;
