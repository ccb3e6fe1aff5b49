//! Fitting and predicting through the public interface, on simulated data with a known truth.

mod awkward;
mod cases;
mod classification;
mod compact;
mod compact_monotone;
mod diagnosis;
mod dynamics;
mod few_rows;
mod filter;
mod fleet;
mod format_1;
mod frozen;
mod function;
mod gaps;
mod glitches;
mod kinds;
mod limits;
mod monotone;
mod network;
mod noise;
mod online;
#[cfg(feature = "alloc")]
mod owned;
mod plain;
mod plants;
mod record;
mod repeatability;
mod rules;
mod safe_filter;
mod safe_updater;
mod sampling;
mod solving;
mod status;
mod support;
mod tables;
mod uncertainties;
