//! The seam between the mathematics and the machine: dense kernels and a parallel loop.
//!
//! The `fast` feature adds SIMD and threads here and nowhere else. Work is cut into blocks that
//! do not depend on the thread count, so the thread count never changes a result.

mod cholesky;
#[cfg(feature = "fast")]
mod lanes;
mod matrix;
mod packing;
pub(crate) mod panels;
mod parallel;
mod product;
mod small;
#[cfg(feature = "fast")]
mod team;
#[cfg(feature = "fast")]
mod tiles;

pub(crate) use crate::real::{Cpu, vectorised};
pub(crate) use cholesky::{Factorisation, factorise};
pub(crate) use matrix::{Matrix, View};
pub(crate) use packing::Packing;
pub(crate) use parallel::Workers;
pub(crate) use product::Product;

/// Elements that a loop handles at once. Rows of a [`Matrix`] are padded to a multiple of it.
pub(crate) const CHUNK: usize = if cfg!(feature = "fast") { 32 } else { 8 };
