//! Building the library and the `vep` command, and compiling and running programs against them.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use tempfile::TempDir;

pub const PRECISIONS: [&str; 2] = ["-DSINGLE", "-DDOUBLE"];
pub const SANITIZERS: [&str; 2] = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
pub const MEMCHECK: &[&str] = &["--tool=memcheck", "--undef-value-errors=yes"];
pub const HELGRIND: &[&str] = &["--tool=helgrind"];

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn target_dir() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

pub fn folder() -> TempDir {
    TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

pub trait Run {
    /// Standard output, once the command has succeeded.
    fn bytes(&mut self) -> Vec<u8>;
    fn reading(&mut self, path: impl AsRef<Path>) -> &mut Self;

    fn run(&mut self) -> String {
        String::from_utf8(self.bytes()).unwrap()
    }
}

impl Run for Command {
    fn bytes(&mut self) -> Vec<u8> {
        let output = self
            .output()
            .unwrap_or_else(|error| panic!("{self:?} did not start: {error}"));
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success(),
            "{self:?}: {}\n{errors}",
            output.status
        );
        output.stdout
    }

    fn reading(&mut self, path: impl AsRef<Path>) -> &mut Self {
        self.stdin(File::open(path).unwrap())
    }
}

/// Cargo builds neither a C library nor another package's binary for a test. The dev profile keeps
/// the checks for overflow and for unsafe preconditions. With `--tests` the dependencies have the
/// features that `cargo test` gave them, so nothing is compiled twice.
fn build(file: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "-q", "--lib", "--bins", "--tests", "--target-dir"])
        .arg(target_dir())
        .current_dir(repository())
        .run();
    target_dir().join("debug").join(file)
}

pub fn vep() -> Command {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    Command::new(PATH.get_or_init(|| build("vep")))
}

fn library() -> &'static Path {
    static PATH: OnceLock<PathBuf> = OnceLock::new();
    PATH.get_or_init(|| build("libvep.a"))
}

/// A program linked with the static library.
pub struct Program(TempDir);

impl Program {
    /// Paths are relative to the repository. `arguments` are more flags or sources.
    pub fn compile(source: impl AsRef<Path>, arguments: &[&str]) -> Self {
        let (source, program) = (source.as_ref(), Self(folder()));
        let (compiler, language): (_, &[_]) = match source.extension().unwrap().to_str() {
            Some("cpp") => ("c++", &["-std=c++17", "-fno-exceptions", "-fno-rtti"]),
            _ => ("cc", &["-std=c99"]),
        };
        Command::new(compiler)
            .current_dir(repository())
            .args(language)
            .args(
                "-g -Wall -Wextra -Wshadow -pedantic -Werror -Iinclude -Wl,--gc-sections"
                    .split(' '),
            )
            .args(arguments)
            .arg(source)
            .arg("-lm")
            .arg(library())
            .args(["-lpthread", "-ldl", "-o"])
            .arg(program.path())
            .run();
        program
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("program")
    }

    pub fn command(&self) -> Command {
        Command::new(self.path())
    }

    /// Unlike a sanitizer, Valgrind also sees inside the library.
    pub fn under_valgrind(&self, options: &[&str]) -> Command {
        let mut command = Command::new("valgrind");
        command
            .args(["-q", "--error-exitcode=1", "--read-inline-info=no"])
            .args(options)
            .arg(self.path());
        command
    }
}

/// The cells of a CSV text that quotes none, without its header.
pub fn records(csv: &str) -> impl Iterator<Item = Vec<&str>> {
    csv.lines().skip(1).map(|line| line.split(',').collect())
}
