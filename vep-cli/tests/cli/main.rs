//! Runs the `vep` binary as a user would.

mod awkward;
mod classes;
mod columns;
mod commands;
mod declared_exports;
mod device;
mod dynamics;
mod escaping;
mod export;
mod files;
mod findings;
mod fleets;
#[cfg(target_os = "linux")]
mod fuzz;
mod instruments;
mod integer_tables;
mod inverse;
mod known;
mod linearize;
mod logs;
mod manual;
#[cfg(unix)]
mod outputs;
mod plants;
#[cfg(unix)]
mod process;
mod readings;
mod record;
mod refusals;
mod report;
mod resampling;
mod review;
mod standalone_fleets;
mod standalone_plants;
mod status;
mod support;
mod tables;
mod uneven;
