//! A scratch folder to run `vep` in, and ways to read what it prints.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub const VEP: &str = env!("CARGO_BIN_EXE_vep");

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

pub fn example(name: &str) -> String {
    fs::read_to_string(repository().join("examples/data").join(name)).unwrap()
}

/// A table whose rows are made from their index and a draw of noise, uniform in ±1.
pub fn table(header: &str, rows: usize, row: impl Fn(usize, f64) -> String) -> String {
    let mut random = fastrand::Rng::with_seed(7);
    let rows = (0..rows).map(|index| row(index, 2.0 * random.f64() - 1.0) + "\n");
    format!("{header}\n{}", rows.collect::<String>())
}

/// `y = sin x` with noise of ±0.05, for `x` from 0 to 6.
pub fn sine_row(index: usize, noise: f64) -> (f64, f64) {
    let x = (index % 60) as f64 / 10.0;
    (x, x.sin() + 0.05 * noise)
}

/// Sixty rows of the sine, each written by `row`.
pub fn sine_with(header: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    table(header, 60, |index, noise| {
        let (x, y) = sine_row(index, noise);
        row(index, x, y)
    })
}

pub fn sine() -> String {
    sine_with("x,y", |_, x, y| format!("{x},{y}"))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = actual
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(
        is_close && actual.len() == expected.len(),
        "{actual:?} is not within {tolerance} of {expected:?}"
    );
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Holds `data.csv`.
    pub fn with(data: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("data.csv", data);
        folder
    }

    /// Holds the files of `tests/cases`.
    pub fn with_cases() -> Self {
        let folder = Self::new();
        for file in fs::read_dir(repository().join("vep-cli/tests/cases")).unwrap() {
            let file = file.unwrap();
            fs::copy(file.path(), folder.0.path().join(file.file_name())).unwrap();
        }
        folder
    }

    /// Holds `data.csv`, and `model.vep` fitted to it.
    #[track_caller]
    pub fn fitted(data: impl AsRef<[u8]>, options: &str) -> Self {
        let folder = Self::with(data);
        folder.ok(&format!("fit data.csv {options}"));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(VEP);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    /// A shell in this folder that finds `vep`.
    pub fn shell(&self, script: &str) -> Run {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let paths = Path::new(VEP)
            .parent()
            .map(PathBuf::from)
            .into_iter()
            .chain(std::env::split_paths(&inherited));
        let mut command = Command::new("bash");
        command
            .args(["-e", "-o", "pipefail", "-c", script])
            .env("PATH", std::env::join_paths(paths).unwrap());
        Run::of(command.current_dir(self.0.path()).output().unwrap())
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.command(arguments).output().unwrap())
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        self.run(arguments).ends_with(0)
    }

    /// Asserts status 1, no result, and an error with all of `parts`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, parts: &[&str]) {
        let run = self.run(arguments).ends_with(1);
        let error = run
            .stderr
            .split_once("error: ")
            .map_or("", |halves| halves.1);
        assert!(
            parts.iter().all(|part| error.contains(part)),
            "{arguments}: not all of {parts:?} in:\n{}",
            run.stderr
        );
        assert_eq!(run.stdout, "");
    }

    /// Applies `model.vep` to a table.
    #[track_caller]
    pub fn predict(&self, data: &str, options: &str) -> Run {
        self.write("new.csv", data);
        self.ok(&format!("predict model.vep new.csv {options}"))
    }

    pub fn info(&self) -> Vec<Value> {
        self.ok("info model.vep --json").json()
    }

    pub fn input_names(&self) -> Vec<String> {
        let name = |input: &Value| input["name"].as_str().unwrap().to_owned();
        self.info()[0]["inputs"]
            .as_array()
            .unwrap()
            .iter()
            .map(name)
            .collect()
    }
}

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn ends_with(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self
    }

    /// Asserts that one line of standard error has all of `parts`.
    #[track_caller]
    pub fn notes(&self, parts: &[&str]) -> &Self {
        let is_noted = self
            .stderr
            .lines()
            .any(|line| parts.iter().all(|part| line.contains(part)));
        assert!(is_noted, "no line with {parts:?} in:\n{}", self.stderr);
        self
    }

    pub fn json(&self) -> Vec<Value> {
        self.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn header(&self) -> Vec<String> {
        csv::Reader::from_reader(self.stdout.as_bytes())
            .headers()
            .unwrap()
            .iter()
            .map(String::from)
            .collect()
    }

    #[track_caller]
    pub fn cells(&self, name: &str) -> Vec<String> {
        let column = self
            .header()
            .iter()
            .position(|header| header == name)
            .expect(name);
        let rows = csv::Reader::from_reader(self.stdout.as_bytes()).into_records();
        rows.map(|row| row.unwrap()[column].to_owned()).collect()
    }

    /// Asserts that all are finite.
    #[track_caller]
    pub fn numbers(&self, name: &str) -> Vec<f64> {
        let numbers: Vec<f64> = self
            .cells(name)
            .iter()
            .map(|cell| cell.parse().expect(name))
            .collect();
        assert!(
            numbers.iter().all(|number| number.is_finite()),
            "{name}: {numbers:?}"
        );
        numbers
    }

    /// The width of the interval for a new observation, in each row.
    pub fn widths(&self) -> Vec<f64> {
        self.numbers("upper")
            .iter()
            .zip(self.numbers("lower"))
            .map(|(upper, lower)| upper - lower)
            .collect()
    }
}
