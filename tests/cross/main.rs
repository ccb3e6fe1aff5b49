//! The C library as its users meet it: through compilers, build systems and the `vep` command.

#![cfg(target_os = "linux")]

mod agreement;
mod cmake;
mod examples;
mod export;
mod header;
mod packages;
mod platforms;
mod robustness;
mod tools;
mod zoo;
