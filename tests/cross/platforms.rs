//! The C tests on other platforms, built through CMake.

use crate::cmake;
use crate::examples::{assert_flags_the_glitches, assert_tracks_best_with_heavy_tails};
use crate::robustness::assortment;
use crate::tools::{Run, folder, repository};
use crate::zoo;
use std::process::Command;

#[test]
#[ignore = "needs cmake, qemu-user, and GCC and Rust for aarch64"]
fn the_c_tests_pass_on_aarch64() {
    let build = folder();
    let alone = [
        "fitting",
        "neighbour",
        "release_1",
        "online",
        "online-single",
    ];
    let with_models = [
        "misuse",
        "misuse-single",
        "threads",
        "threads-single",
        "damage",
        "derivatives",
    ];
    let mut configure = cmake::configure_consumer(build.path(), ("VEP_SOURCE", repository()));
    configure.args([
        "-DCMAKE_SYSTEM_NAME=Linux",
        "-DCMAKE_SYSTEM_PROCESSOR=aarch64",
        "-DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc",
        "-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++",
        "-DVEP_RUST_TARGET=aarch64-unknown-linux-gnu",
        &format!("-DC_TESTS={};{}", alone.join(";"), with_models.join(";")),
    ]);
    cmake::build(&mut configure, build.path());
    let emulated = |program: &str| {
        let mut qemu = Command::new("qemu-aarch64");
        qemu.args(["-L", "/usr/aarch64-linux-gnu"])
            .arg(build.path().join(program));
        qemu.env_remove("LD_LIBRARY_PATH");
        qemu
    };

    for program in alone {
        emulated(program).run();
    }
    let misused = ["two-targets", "classifier", "exact-gp-rbf"].map(zoo::fit);
    let specimens = assortment();
    for suffix in ["", "-single"] {
        let models = misused.iter().map(|specimen| &specimen.model);
        emulated(&format!("misuse{suffix}")).args(models).run();
        let models = specimens.iter().map(|specimen| &specimen.model);
        emulated(&format!("threads{suffix}")).args(models).run();
    }
    for specimen in &specimens {
        emulated("damage").arg("50").arg(&specimen.model).run();
        let name = specimen.model.to_string_lossy();
        // A series reads one input, and its deviation has a corner on each row.
        if ["lagged", "classes", "series"]
            .iter()
            .any(|kind| name.ends_with(kind))
        {
            continue;
        }
        emulated("derivatives")
            .arg(&specimen.model)
            .reading(&specimen.numbers)
            .run();
    }
    assert_flags_the_glitches(&mut emulated("monitor"));
    assert_tracks_best_with_heavy_tails(&mut emulated("controller"));
}

#[test]
#[ignore = "needs cmake, and GCC and Rust for musl"]
fn cargos_own_setting_picks_musl_which_installs_and_fits() {
    let folder = folder();
    let [build, prefix, user] = ["build", "prefix", "user"].map(|name| folder.path().join(name));
    let mut configure = cmake::configure(repository(), &build);
    configure.env("CC", "musl-gcc");
    configure.env(
        "CARGO_BUILD_TARGET",
        format!("{}-unknown-linux-musl", std::env::consts::ARCH),
    );
    cmake::build(&mut configure, &build);
    cmake::install(&build, &prefix);

    let mut configure = cmake::configure_consumer(&user, ("CMAKE_PREFIX_PATH", &prefix));
    cmake::build(
        configure.env("CC", "musl-gcc").arg("-DC_TESTS=neighbour"),
        &user,
    );
    Command::new(user.join("neighbour")).run();
}
