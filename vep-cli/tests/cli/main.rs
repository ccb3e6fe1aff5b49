//! Runs the `vep` binary as a user would.

mod awkward;
mod columns;
mod commands;
mod dynamics;
mod escaping;
mod export;
mod findings;
mod manual;
#[cfg(unix)]
mod process;
mod readings;
mod refusals;
mod resampling;
mod support;
