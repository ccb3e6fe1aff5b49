//! Runs the `vep` binary as a user would.

mod awkward;
mod columns;
mod commands;
mod escaping;
mod manual;
#[cfg(unix)]
mod process;
mod refusals;
mod resampling;
mod support;
