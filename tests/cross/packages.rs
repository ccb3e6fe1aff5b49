//! Separate projects find the library through CMake and through pkg-config, and it keeps to itself.

use crate::cmake;
use crate::examples::{assert_flags_the_glitches, assert_tracks_best_with_heavy_tails};
use crate::tools::{Run, folder, repository};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

fn assert_consumer_works(setting: (&str, &Path)) -> TempDir {
    let build = folder();
    cmake::build(
        &mut cmake::configure_consumer(build.path(), setting),
        build.path(),
    );
    // Cargo's library path must not be what finds the shared library.
    let program = |name| {
        let mut command = Command::new(build.path().join(name));
        command.env_remove("LD_LIBRARY_PATH");
        command
    };
    assert_flags_the_glitches(&mut program("monitor"));
    assert_tracks_best_with_heavy_tails(&mut program("controller"));
    build
}

/// A release build, installed and then moved to `usr` in the folder.
fn installed(folder: &TempDir) -> PathBuf {
    let [build, first, prefix] = ["build", "first", "usr"].map(|name| folder.path().join(name));
    cmake::build(
        cmake::configure(repository(), &build).arg("-DCMAKE_INSTALL_LIBDIR=lib"),
        &build,
    );
    cmake::install(&build, &first);
    fs::rename(first, &prefix).unwrap();
    prefix
}

/// Runs a script in a folder, with the repository as `$1`.
fn shell(folder: &Path, script: &str) -> String {
    let mut shell = Command::new("sh");
    shell.args(["-ec", script, "sh"]).arg(repository());
    shell
        .current_dir(folder)
        .env_remove("LD_LIBRARY_PATH")
        .run()
}

#[test]
#[ignore = "needs cmake"]
fn a_project_builds_the_source_and_installs_only_its_own_files() {
    for setting in ["VEP_SOURCE", "VEP_FETCH"] {
        let build = assert_consumer_works((setting, repository()));
        cmake::install(build.path(), &build.path().join("prefix"));
        assert_eq!(
            shell(build.path(), "find prefix -type f"),
            "prefix/bin/monitor\n"
        );
    }
}

#[test]
#[ignore = "needs cmake and pkg-config"]
fn projects_find_an_installed_package_that_has_been_moved() {
    let folder = folder();
    let (prefix, monitor) = (installed(&folder), folder.path().join("monitor"));
    assert_consumer_works(("CMAKE_PREFIX_PATH", &prefix));
    std::os::unix::fs::symlink("usr/lib", folder.path().join("lib")).unwrap();
    assert_consumer_works(("vep_DIR", &folder.path().join("lib/cmake/vep")));

    let compile = |options: &str| {
        let flags =
            format!("PKG_CONFIG_PATH=lib/pkgconfig pkg-config --cflags --libs {options} vep");
        shell(
            folder.path(),
            &format!(r#"cc "$1/examples/monitor.c" $({flags}) -o monitor"#),
        );
    };
    compile("");
    assert_flags_the_glitches(Command::new(&monitor).env("LD_LIBRARY_PATH", prefix.join("lib")));
    fs::remove_file(prefix.join("lib/libvep.so")).unwrap();
    compile("--static");
    assert_flags_the_glitches(Command::new(&monitor).env_remove("LD_LIBRARY_PATH"));
}

#[test]
#[ignore = "needs cmake"]
fn the_installed_libraries_define_only_their_own_names() {
    let folder = folder();
    let prefix = installed(&folder);
    let header = fs::read_to_string(prefix.join("include/vep.h")).unwrap();
    let declared = header
        .lines()
        .filter(|line| line.starts_with("vep_status vep_") || line.starts_with("const char *vep_"));
    let declared = declared.count();
    for listing in ["-g lib/libvep.a", "-D lib/libvep.so"] {
        let names = shell(&prefix, &format!("nm --defined-only -j {listing}"));
        assert!(
            names.lines().all(|name| name.starts_with("vep_")),
            "{names}"
        );
        assert_eq!(names.lines().count(), declared);
    }

    // The archive goes first, where cargo's own would replace the C library's square root.
    let script = r#"
        echo '#[unsafe(no_mangle)] pub extern "C" fn other() -> usize { vec![1].len() }' >other.rs
        rustc --edition 2024 --crate-type staticlib -O -Clto other.rs
        cc -Iinclude "$1/tests/c/neighbour.c" -Wl,-u,other lib/libvep.a -lm libother.a -lpthread -ldl -o static
        ./static
        cc -Iinclude "$1/tests/c/neighbour.c" lib/libvep.so -lpthread -lm -o shared
        readelf -d shared"#;
    assert!(shell(&prefix, script).contains("[libvep.so]"));
}

/// A closure that is not inlined into a SIMD function is compiled without those instructions. It then
/// calls `fma` or an intrinsic for each element, which is ten times slower.
#[test]
#[ignore = "needs cmake"]
#[cfg(target_arch = "x86_64")]
fn no_fused_multiply_add_is_a_call() {
    let folder = folder();
    let prefix = installed(&folder);
    let calls = |library| {
        shell(
            &prefix,
            &format!("nm -Cj {library} | grep -E '^fmaf?(@|$)|core_arch::x86::(fma|avx)' || true"),
        )
    };
    let slip = r#"
        echo '#[unsafe(no_mangle)] pub extern "C" fn slip(x: f64) -> f64 { x.mul_add(x, x) }' >slip.rs
        rustc --edition 2024 --crate-type cdylib -O slip.rs"#;
    shell(&prefix, slip);
    assert_ne!(calls("libslip.so"), "");
    assert_eq!(calls("lib/libvep.so"), "");
}

#[test]
#[ignore = "needs cmake"]
fn the_names_on_windows_are_those_that_cargo_writes() {
    let folder = folder();
    for target in ["x86_64-pc-windows-msvc", "x86_64-pc-windows-gnu"] {
        let script = format!(
            r#"printf 'include("%s/cmake/platform.cmake")\nvep_describe_platform({target})\n' "$1" >names.cmake
            echo 'message("${{vep_static_name}} ${{vep_shared_name}}")' >>names.cmake
            cmake -P names.cmake 2>&1"#
        );
        let kinds = "--crate-name vep --crate-type staticlib --crate-type cdylib";
        let of_rust =
            format!("rustc {kinds} --print file-names --target {target} - </dev/null | xargs");
        assert_eq!(
            shell(folder.path(), &script),
            shell(folder.path(), &of_rust)
        );
    }
}
