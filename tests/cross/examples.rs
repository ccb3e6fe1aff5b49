//! The examples do what they say.

use crate::tools::{Program, Run, SANITIZERS, folder, records, repository, vep};
use std::f64::consts::TAU;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;
use tempfile::TempDir;

/// As in `examples/data/simulate.py`, where the noise has a deviation of 0.3.
fn true_temperature(hour: f64) -> f64 {
    20.0 + 3.0 * (TAU * (hour - 8.0) / 24.0).sin() + 4.0 * (-((hour - 15.0) / 1.2).powi(2)).exp()
}

pub fn assert_flags_the_glitches(monitor: &mut Command) {
    let (folder, log) = (folder(), repository().join("examples/data/sensor.csv"));
    let model = folder.path().join("sensor.vep");
    vep()
        .arg("fit")
        .arg(&log)
        .args(["--target", "temperature", "-o"])
        .arg(&model)
        .run();
    let printed = monitor.arg(&model).reading(&log).run();
    let mut glitches = 0;
    for cells in records(&fs::read_to_string(&log).unwrap()) {
        let [hour, reading] = [0, 1].map(|column| cells[column].parse::<f64>().unwrap());
        let error = (reading - true_temperature(hour)).abs();
        let flagged = printed.contains(&format!("glitch at {hour}:"));
        assert!(
            if flagged { error > 0.75 } else { error < 2.0 },
            "hour {hour} is off by {error}:\n{printed}"
        );
        glitches += usize::from(flagged);
    }
    assert!(glitches >= 4);
}

pub fn assert_tracks_best_with_heavy_tails(controller: &mut Command) {
    let printed = controller.run();
    let error = |label| {
        let line = printed.lines().find_map(|line| line.strip_prefix(label));
        line.unwrap().trim().parse::<f64>().unwrap()
    };
    let robust = error("heavy-tailed noise:");
    assert!(
        5.0 * robust < error("Gaussian noise:") && 5.0 * robust < error("no model:"),
        "{printed}"
    );
}

#[test]
fn the_monitor_flags_the_glitches() {
    assert_flags_the_glitches(&mut Program::compile("examples/monitor.c", &SANITIZERS).command());
}

#[test]
fn the_controller_tracks_best_with_heavy_tails() {
    assert_tracks_best_with_heavy_tails(
        &mut Program::compile("examples/controller.cpp", &SANITIZERS).command(),
    );
}

/// A page of the manual, with a folder in which its `vep fit` and `vep export` commands have run.
struct Page {
    text: String,
    folder: TempDir,
}

impl Page {
    fn follow(path: &str) -> Self {
        let text = fs::read_to_string(repository().join(path)).unwrap();
        let folder = folder();
        symlink(
            repository().join("examples"),
            folder.path().join("examples"),
        )
        .unwrap();
        let commands = text.lines().filter_map(|line| {
            let (before, arguments) = line.split_once("vep ")?;
            let is_command = before.is_empty() || before.ends_with("&& ");
            let is_needed = arguments.starts_with("fit ") || arguments.starts_with("export ");
            (is_command && is_needed).then_some(arguments)
        });
        for arguments in commands {
            vep().current_dir(&folder).args(arguments.split(' ')).run();
        }
        Self { text, folder }
    }

    /// Saves the page's first block in this language.
    fn source(&self, language: &str) -> PathBuf {
        let (_, rest) = self.text.split_once(&format!("```{language}\n")).unwrap();
        let (block, _) = rest.split_once("```").unwrap();
        let source = self.folder.path().join(format!("main.{language}"));
        fs::write(&source, block).unwrap();
        source
    }

    /// What a source prints, once linked with a model that the page exported, as `FOLDER/NAME.c`.
    fn run(&self, source: PathBuf, model: &str) -> String {
        let model = self.folder.path().join(model);
        let include = format!("-I{}", model.parent().unwrap().display());
        let source = self.folder.path().join(source);
        Program::compile(source, &[&include, model.to_str().unwrap()])
            .command()
            .run()
    }
}

#[test]
fn the_first_programs_of_the_reference_run() {
    let page = Page::follow("docs/reference/c.md");
    for language in ["c", "cpp"] {
        let printed = page.run(page.source(language), "exported/motor.c");
        // The first row of the table.
        let median: f64 = printed.split(' ').next().unwrap().parse().unwrap();
        assert!((median - 3.049).abs() < 0.2, "{printed}");
    }
}

#[test]
fn the_program_of_the_readme_finds_its_reading_as_expected() {
    let page = Page::follow("README.md");
    page.run(page.source("c"), "exported/sensor.c");
}

#[test]
fn the_firmware_guide_replaces_a_glitch_and_passes_its_checks() {
    let page = Page::follow("docs/guides/put-it-in-firmware.md");
    page.run(page.source("c"), "exported/motor.c");
    page.run("exported/motor_check.c".into(), "exported/motor.c");
    page.run("firmware/motor_check.c".into(), "firmware/motor.c");
}

#[test]
fn the_plant_guide_finds_a_glitch_and_forecasts() {
    let page = Page::follow("docs/guides/model-a-plant.md");
    let printed = page.run(page.source("cpp"), "exported/tank.c");
    let (glitches, later) = printed.split_once("then ").unwrap();
    let alone = page.run(page.source("c"), "alone/tank.c");
    assert_eq!(alone, "glitch at 25: the level is 55\n");
    assert_eq!(glitches, "glitch at 25: the level is 54\n");
    // Four steps of the tank in `examples/data/simulate.py` raise it by 1.8.
    let later: f64 = later.trim().parse().unwrap();
    assert!((later - 55.8).abs() < 0.5, "{printed}");
}

/// Each fails unless its result is right.
#[test]
fn the_programs_of_a_classifier_and_of_a_table_run() {
    for (path, model) in [
        ("docs/guides/tell-states-apart.md", "exported/fan.c"),
        ("docs/reference/tables.md", "exported/ntc.c"),
    ] {
        let page = Page::follow(path);
        assert_eq!(page.run(page.source("c"), model), "");
    }
}
