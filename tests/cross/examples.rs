//! The examples do what they say.

use crate::tools::{Program, Run, SANITIZERS, folder, records, repository, vep};
use std::f64::consts::TAU;
use std::fs;
use std::path::Path;
use std::process::Command;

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

/// A page's first block in this language, linked with the model of this name exported in the folder.
fn program_in(page: &str, language: &str, folder: &Path, name: &str) -> Program {
    let (page, fence) = (
        fs::read_to_string(repository().join(page)).unwrap(),
        format!("```{language}\n"),
    );
    let block = page
        .split(&fence)
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let source = folder.join(format!("guide.{language}"));
    fs::write(&source, block).unwrap();
    let export = folder.join("exported");
    let model = export.join(format!("{name}.c"));
    Program::compile(
        source,
        &[&format!("-I{}", export.display()), model.to_str().unwrap()],
    )
}

#[test]
fn the_first_programs_of_the_guide_run() {
    let folder = folder();
    let log = repository().join("examples/data/motor.csv");
    vep()
        .current_dir(&folder)
        .arg("fit")
        .arg(log)
        .args("--target torque --inputs speed,current,ambient".split(' '))
        .run();
    vep()
        .current_dir(&folder)
        .args("export model.vep -o exported --name motor --precision f64".split(' '))
        .run();
    for language in ["c", "cpp"] {
        let printed = program_in("docs/c.md", language, folder.path(), "motor")
            .command()
            .run();
        // The first row of the table.
        let median: f64 = printed.split(' ').next().unwrap().parse().unwrap();
        assert!((median - 3.049).abs() < 0.2, "{printed}");
    }
}

#[test]
fn the_program_of_the_readme_finds_its_reading_as_expected() {
    let folder = folder();
    let log = repository().join("examples/data/sensor.csv");
    vep().current_dir(&folder).arg("fit").arg(log).run();
    let export = "export model.vep -o exported --name sensor --standalone";
    vep().current_dir(&folder).args(export.split(' ')).run();
    program_in("README.md", "c", folder.path(), "sensor")
        .command()
        .run();
}

#[test]
fn the_program_of_the_dynamics_guide_runs() {
    let folder = folder();
    vep()
        .current_dir(&folder)
        .arg("fit")
        .arg(repository().join("examples/data/tank.csv"))
        .args(["--lags", "auto"])
        .run();
    vep()
        .current_dir(&folder)
        .args("export model.vep -o exported --name tank".split(' '))
        .run();
    let printed = program_in("docs/dynamics.md", "cpp", folder.path(), "tank")
        .command()
        .run();
    let (glitches, later) = printed.split_once("then ").unwrap();
    assert_eq!(glitches, "glitch at 25: the level is 54\n");
    // Four steps of the tank in `examples/data/simulate.py` raise it by 1.8.
    let later: f64 = later.trim().parse().unwrap();
    assert!((later - 55.8).abs() < 0.5, "{printed}");
}
