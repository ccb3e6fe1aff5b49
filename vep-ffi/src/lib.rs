//! The C ABI of vep: pointer checks and status codes around `vep-core`.
//!
//! Every exported function has one safety contract, which heads `include/vep.h`. The `SAFETY`
//! comments call it "the header's contract". Doc comments on exported items become the header's.

#![no_std]
#![expect(non_camel_case_types, reason = "the types have their C names")]

#[cfg(not(target_os = "none"))]
extern crate std;

// The header follows this order, which blank lines keep from being sorted.
mod status;

mod model;

mod predictor;

mod distribution;

mod classifier;

mod solve;

mod fleet;

mod derivatives;

mod horizon;

mod function;

mod sampler;

mod updater;

mod filter;

mod health;

mod linearize;

mod data;

mod options;

mod trainer;

mod export;

mod boundary;
mod handle;
mod pointer;
mod sized;
