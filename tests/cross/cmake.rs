//! Configuring and building with CMake.

use crate::tools::{Run, repository, target_dir};
use std::path::Path;
use std::process::Command;

/// The command that configures a project. Sharing cargo's folder between tests saves minutes.
pub fn configure(source: &Path, build: &Path) -> Command {
    let mut cmake = Command::new("cmake");
    cmake.arg("-S").arg(source).arg("-B").arg(build);
    cmake.arg(format!("-DVEP_CARGO_TARGET_DIR={}", target_dir().display()));
    cmake
}

/// The same for the user's project in `tests/cmake`, with a setting whose value is a path.
pub fn configure_consumer(build: &Path, (setting, path): (&str, &Path)) -> Command {
    let mut cmake = configure(&repository().join("tests/cmake"), build);
    cmake.arg(format!("-D{setting}={}", path.display()));
    cmake
}

pub fn build(configure: &mut Command, build: &Path) {
    configure.run();
    Command::new("cmake").arg("--build").arg(build).run();
}

pub fn install(build: &Path, prefix: &Path) {
    let mut cmake = Command::new("cmake");
    cmake
        .arg("--install")
        .arg(build)
        .arg("--prefix")
        .arg(prefix)
        .run();
}
