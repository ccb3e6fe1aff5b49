//! Separate projects find the library through CMake and through pkg-config.

use crate::examples::{assert_flags_the_glitches, assert_tracks_best_with_heavy_tails};
use crate::tools::{Run, folder, repository, target_dir};
use std::fs;
use std::path::Path;
use std::process::Command;

fn cmake_build(source: &Path, build: &Path, setting: String) {
    // Sharing the other tests' build saves minutes.
    let shared = format!("-DVEP_CARGO_TARGET_DIR={}", target_dir().display());
    let mut configure = Command::new("cmake");
    configure
        .arg("-S")
        .arg(source)
        .arg("-B")
        .arg(build)
        .args([&setting, &shared, "-DVEP_CARGO_PROFILE=dev"])
        .run();
    Command::new("cmake").arg("--build").arg(build).run();
}

fn assert_consumer_works(setting: String) {
    let build = folder();
    cmake_build(&repository().join("tests/cmake"), build.path(), setting);
    // Cargo's library path must not be what finds the shared library.
    let program = |name| {
        let mut command = Command::new(build.path().join(name));
        command.env_remove("LD_LIBRARY_PATH");
        command
    };
    assert_flags_the_glitches(&mut program("monitor"));
    assert_tracks_best_with_heavy_tails(&mut program("controller"));
}

#[test]
#[ignore = "needs cmake and pkg-config"]
fn a_project_adds_the_source_as_a_subdirectory() {
    assert_consumer_works(format!("-DVEP_SOURCE={}", repository().display()));
}

#[test]
#[ignore = "needs cmake and pkg-config"]
fn projects_find_an_installed_package_that_has_been_moved() {
    let folder = folder();
    let [build, installed, prefix, monitor] =
        ["build", "installed", "moved", "monitor"].map(|name| folder.path().join(name));
    cmake_build(
        repository(),
        &build,
        "-DCMAKE_INSTALL_LIBDIR=lib".to_owned(),
    );
    Command::new("cmake")
        .arg("--install")
        .arg(&build)
        .arg("--prefix")
        .arg(&installed)
        .run();
    fs::rename(installed, &prefix).unwrap();
    assert_consumer_works(format!("-DCMAKE_PREFIX_PATH={}", prefix.display()));

    let compile = |options: &str| {
        let script = format!(r#"cc "$1" $(pkg-config --cflags --libs {options} vep) -o "$2""#);
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, "sh"])
            .args([&repository().join("examples/monitor.c"), &monitor]);
        shell
            .env("PKG_CONFIG_PATH", prefix.join("lib/pkgconfig"))
            .run();
    };
    compile("");
    assert_flags_the_glitches(Command::new(&monitor).env("LD_LIBRARY_PATH", prefix.join("lib")));
    fs::remove_file(prefix.join("lib/libvep.so")).unwrap();
    compile("--static");
    assert_flags_the_glitches(Command::new(&monitor).env_remove("LD_LIBRARY_PATH"));
}
