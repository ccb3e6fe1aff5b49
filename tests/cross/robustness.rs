//! The C programs that misuse, share, damage and watch the library.

use crate::tools::{HELGRIND, MEMCHECK, PRECISIONS, Program, Run, SANITIZERS, repository};
use crate::zoo::{self, Specimen};
use std::path::Path;

/// The variants of the zoo, an exact model, both kinds of lagged one, compact forms by bumps and by a grid,
/// the slim forms, models with declarations, a fleet, and a number beside a target of four classes.
pub fn assortment() -> Vec<Specimen> {
    let names = zoo::VARIANTS.iter().map(|variant| variant.0);
    let full = names
        .chain(["exact-ep-mixed", "lagged", "plain-lagged", "classes"])
        .chain(zoo::SLIM)
        .map(zoo::fit);
    let compact = ["noise-scale", "gridded"].map(zoo::compact);
    full.chain(compact)
        .chain(zoo::declared())
        .chain([zoo::fleet()])
        .collect()
}

fn models(specimens: &[Specimen]) -> impl Iterator<Item = &Path> {
    specimens.iter().map(|specimen| specimen.model.as_path())
}

#[test]
#[ignore = "needs valgrind"]
fn each_misuse_gives_its_status_and_writes_nothing() {
    let specimens = ["two-targets", "classifier", "exact-gp-rbf"].map(zoo::fit);
    for precision in PRECISIONS {
        let program = Program::compile("tests/c/misuse.c", &[precision]);
        program
            .under_valgrind(MEMCHECK)
            .args(models(&specimens))
            .run();
    }
}

#[test]
#[ignore = "needs valgrind"]
fn fitting_describes_stops_and_refuses() {
    Program::compile("tests/c/fitting.c", &[])
        .under_valgrind(MEMCHECK)
        .run();
}

#[test]
fn updates_ignore_a_glitch_and_follow_a_change() {
    for precision in PRECISIONS {
        Program::compile(
            "tests/c/online.c",
            &[&[precision], &SANITIZERS[..]].concat(),
        )
        .command()
        .run();
    }
}

#[test]
fn known_curves_are_declared_and_solved() {
    let version = concat!("-DVERSION=\"", env!("CARGO_PKG_VERSION"), "\"");
    for source in ["tests/c/declared.c", "tests/c/declared.cpp"] {
        for precision in PRECISIONS {
            let flags = [&[precision, version], &SANITIZERS[..]].concat();
            Program::compile(source, &flags).command().run();
        }
    }
}

#[test]
fn declared_models_pass_finite_differences() {
    let program = Program::compile("tests/c/derivatives.c", &SANITIZERS);
    for specimen in zoo::declared() {
        let mut command = program.command();
        command
            .arg(&specimen.model)
            .reading(&specimen.numbers)
            .run();
    }
}

#[test]
fn a_log_is_fitted_filtered_and_forecast() {
    for precision in PRECISIONS {
        let flags = [&[precision], &SANITIZERS[..]].concat();
        Program::compile("tests/c/filter.c", &flags).command().run();
    }
}

#[test]
fn every_call_says_how_healthy_its_data_was() {
    for precision in PRECISIONS {
        let flags = [&[precision], &SANITIZERS[..]].concat();
        Program::compile("tests/c/health.cpp", &flags)
            .command()
            .run();
    }
}

/// The program and the saved model have the same name.
fn run_on_saved(name: &str) {
    for precision in PRECISIONS {
        let flags = [&[precision], &SANITIZERS[..]].concat();
        Program::compile(format!("tests/c/{name}.cpp"), &flags)
            .command()
            .arg(repository().join(format!("vep-core/tests/{name}/{name}.vep")))
            .run();
    }
}

#[test]
fn a_device_of_a_fleet_is_calibrated() {
    run_on_saved("fleet");
}

#[test]
fn a_fans_states_are_told_apart() {
    run_on_saved("classes");
}

#[test]
#[ignore = "needs valgrind"]
fn threads_share_a_model() {
    let specimens = assortment();
    for precision in PRECISIONS {
        let program = Program::compile("tests/c/threads.c", &[precision]);
        // Valgrind runs one thread at a time, and hides AVX-512.
        program.command().args(models(&specimens)).run();
        for tool in [MEMCHECK, HELGRIND] {
            program.under_valgrind(tool).args(models(&specimens)).run();
        }
    }
}

#[test]
fn nothing_allocates() {
    let specimens = assortment();
    let wrap = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign";
    for precision in PRECISIONS {
        Program::compile("tests/c/allocations.c", &[precision, wrap])
            .command()
            .args(models(&specimens))
            .run();
    }
}

/// `tests/fuzz/run` scales the cases up.
#[test]
#[ignore = "slow"]
fn damaged_models_never_panic_or_hang() {
    let scale = std::env::var("VEP_FUZZ_SCALE").map_or(1, |scale| scale.parse().unwrap());
    let cases = (1500u32 * scale).to_string();
    let specimens = assortment();
    for precision in PRECISIONS {
        let program = Program::compile(
            "tests/c/damage.c",
            &[&["-O1", precision], &SANITIZERS[..]].concat(),
        );
        program.command().arg(&cases).args(models(&specimens)).run();
    }
}

#[test]
fn the_c_library_stays_the_users_and_a_fit_needs_little_stack() {
    Program::compile("tests/c/neighbour.c", &[]).command().run();
}

#[test]
fn a_program_compiled_against_release_1_still_works() {
    Program::compile("tests/c/release_1.c", &[]).command().run();
}
