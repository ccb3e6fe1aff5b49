//! Logs as they come: coarse stamps, missing inputs and frozen sensors.

use std::fs;

use serde_json::json;

use crate::dynamics::{QUICK, log, log_with, numbers};
use crate::support::{Folder, assert_close, mean, repository, table};

pub fn saved(name: &str) -> String {
    fs::read_to_string(repository().join("vep-cli/tests/logs").join(name)).unwrap()
}

/// The root mean square error of a free run along a table, after its first 10 rows.
fn free_error(folder: &Folder, table: &str) -> f64 {
    folder.write("new.csv", table);
    let run = folder.ok("simulate model.vep new.csv --warmup 5 --keep y");
    let pairs = run
        .numbers("y")
        .into_iter()
        .zip(numbers(run.cells("prediction")));
    mean(pairs.skip(10).map(|(y, own)| (own - y).powi(2))).sqrt()
}

fn empty_rows(folder: &Folder, command: &str) -> Vec<usize> {
    let cells = folder.ok(command).cells("prediction");
    (0..cells.len())
        .filter(|&row| cells[row].is_empty())
        .collect()
}

#[test]
#[ignore = "slow"]
fn a_log_with_a_fault_fits_about_as_the_whole_one_does() {
    let options = "--lags 2 --inducing 12 --kernel rbf";
    let whole = saved("heater.csv");
    let best = free_error(&Folder::fitted(&whole, options), &whole);
    for (file, notice) in [
        (
            "input-dropouts.csv",
            ["held at its last value", "\"amb\" in 81 rows"],
        ),
        (
            "slow-input.csv",
            ["held at its last value", "\"amb\" in 1200 rows"],
        ),
        ("frozen-sensor.csv", ["\"y\" is frozen", "lines 603 to 802"]),
    ] {
        let folder = Folder::with(saved(file));
        folder.ok(&format!("fit data.csv {options}")).notes(&notice);
        assert_eq!(folder.input_names(), ["u", "amb"]);
        let own = if file.contains("input") {
            saved(file)
        } else {
            whole.clone()
        };
        let error = free_error(&folder, &own);
        assert!(error < 1.5 * best, "{file}: {error} against {best}");
    }
}

#[test]
fn stamps_that_repeat_or_are_rounded_are_the_time() {
    let next = saved("whole-seconds-next.csv");
    let folder = Folder::fitted(saved("whole-seconds.csv"), QUICK);
    assert_eq!(folder.input_names(), ["u"]);
    assert_eq!(folder.info()[0]["dynamics"]["time_step"], 0.25);
    assert!(free_error(&folder, &next) < 0.05);
    // A pause still shows, and so does another rate.
    folder.write("new.csv", next.replace("\n361", "\n371"));
    assert_eq!(empty_rows(&folder, "predict model.vep new.csv"), [0, 40]);
    for rate in [1, 2, 8] {
        folder.write(
            "new.csv",
            log_with("time,", |row| format!("{},", row / rate)),
        );
        folder.refuses("predict model.vep new.csv", &["uneven steps", "--resample"]);
    }

    let folder = Folder::fitted(saved("rounded-time.csv"), QUICK);
    assert_eq!(folder.info()[0]["dynamics"]["time_step"], 0.025);
    assert_eq!(empty_rows(&folder, "predict model.vep data.csv"), [0]);

    let dates = log_with("at,", |row| {
        format!("2024-05-01 08:00:{:02},", (row + 3) / 5)
    });
    let folder = Folder::fitted(dates, QUICK);
    assert_eq!(folder.info()[0]["dynamics"]["time_step"], 0.2);
    assert_eq!(empty_rows(&folder, "predict model.vep data.csv"), [0]);
}

#[test]
fn stairs_and_lost_rows_are_not_taken_for_coarse_stamps() {
    for name in ["step", "hour", "T", "load"] {
        let stairs = log_with(&format!("{name},"), |row| format!("{},", 5 * (row / 10)));
        assert_eq!(Folder::fitted(stairs, QUICK).input_names(), [name, "u"]);
    }
    // The stamps of 75 Hz are those of 100 Hz without every fourth row. The target tells which it is.
    let stamp = |row: usize| format!("{:.2},", (row + row / 3) as f64 / 100.0);
    let folder = Folder::fitted(log_with("time,", stamp), QUICK);
    assert_eq!(folder.info()[0]["dynamics"]["time_step"], 1.0 / 75.0);
    let whole = log_with("time,", |row| format!("{},", row as f64 / 100.0));
    let kept = whole.lines().enumerate().filter(|(line, _)| line % 4 != 3);
    folder.write(
        "data.csv",
        String::from_iter(kept.map(|own| format!("{}\n", own.1))),
    );
    folder.refuses(
        "fit data.csv --lags 1",
        &["uneven steps", "--resample auto"],
    );
}

/// The plain log with each input `rewritten`, from its row and all the inputs.
fn with_inputs(rewritten: impl Fn(usize, &[&str]) -> String) -> String {
    let whole = log();
    let (inputs, readings): (Vec<_>, Vec<_>) = (whole.lines().skip(1))
        .filter_map(|line| line.split_once(','))
        .unzip();
    table("u,y", inputs.len(), |row, _| {
        format!("{},{}", rewritten(row, &inputs), readings[row])
    })
}

#[test]
fn a_missing_input_is_its_last_value_in_every_command() {
    let results = |table: String| {
        let folder = Folder::fitted(table, QUICK);
        let commands = ["predict", "simulate", "eval"];
        let printed = commands.map(|own| folder.ok(&format!("{own} model.vep data.csv")).stdout);
        (folder.read("model.vep"), printed)
    };
    for period in [2, 12] {
        let slow =
            with_inputs(|row, inputs| if row % period == 0 { inputs[row] } else { "" }.to_owned());
        let filled = with_inputs(|row, inputs| inputs[row - row % period].to_owned());
        assert!(results(slow) == results(filled));
    }
}

#[test]
fn a_long_dropout_ends_a_recording_but_not_a_simulation() {
    let is_missing = |row| row < 2 || (100..140).contains(&row);
    let folder = Folder::with(with_inputs(|row, inputs| {
        if is_missing(row) { "" } else { inputs[row] }.to_owned()
    }));
    (folder.ok(&format!("fit data.csv {QUICK}")))
        .notes(&["before an input's first value", "\"u\" in 2 rows"])
        .notes(&[
            "\"u\" drops out for long",
            "30 rows",
            "line 112",
            "passed over",
        ]);
    let expected: Vec<_> = (0..3).chain(110..141).collect();
    assert_eq!(empty_rows(&folder, "predict model.vep data.csv"), expected);
    assert_eq!(
        empty_rows(&folder, "simulate model.vep data.csv"),
        [0, 1, 2]
    );
    (folder.ok("simulate model.vep data.csv")).notes(&["drops out for long", "the run goes on"]);
    folder.write("new.csv", "u,y\n,1\n,1\n,1\n");
    folder.refuses("simulate model.vep new.csv", &["\"u\" has no value"]);
}

#[test]
fn a_range_of_lags_leaves_out_the_nearest() {
    let folder = Folder::fitted(log(), "--lags y=1..2,u=1..3 --inducing 8 --kernel rbf");
    let dynamics = &folder.info()[0]["dynamics"];
    let lags = json!([{"name": "y", "first": 1, "last": 2}, {"name": "u", "first": 1, "last": 3}]);
    assert_eq!(dynamics["lags"], lags);
    assert_close(&[free_error(&folder, &log())], &[0.012], 0.005);
    folder.refuses("fit data.csv --lags y=2..3", &["a target start at 1"]);
    for lags in ["u=3..1", "u=1..", "u=1..201", "1..3"] {
        folder
            .run(&format!("fit data.csv --lags {lags}"))
            .ends_with(2);
    }
}

/// A log whose columns each lack values in one of the ways that loggers have, or in none.
fn spoiled(random: &mut fastrand::Rng) -> String {
    let (rows, rate) = (random.usize(60..200), random.usize(1..4));
    let columns = [0, 1, 2, 3, 4].map(|column| {
        let (way, period, share) = (random.usize(..12), random.usize(2..9), random.f64().powi(2));
        let stretch = random.usize(..rows)..random.usize(..rows * 2);
        let cell = |row: usize| match (way, column) {
            (0 | 1, _) if random.f64() < share => String::new(),
            (2, _) if !row.is_multiple_of(period) => String::new(),
            (3, _) if stretch.contains(&row) => String::new(),
            (4, _) if row < stretch.start => String::new(),
            (5, _) if stretch.contains(&row) => "1".to_owned(),
            (_, 0) => (row / rate).to_string(),
            (_, 1) => (row / 70).to_string(),
            (_, 2) => ["on", "off"][row / 11 % 2].to_owned(),
            (_, 3) => (row / 7 % 5).to_string(),
            _ => ((row as f64 / 6.0).sin() + 0.2 * random.f64()).to_string(),
        };
        (0..rows).map(cell).collect::<Vec<_>>()
    });
    table("time,batch,mode,u,y", rows, |row, _| {
        columns.each_ref().map(|own| &*own[row]).join(",")
    })
}

#[test]
#[ignore = "slow"]
fn no_command_panics_whatever_is_missing() {
    let mut models = 0;
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let folder = Folder::with(spoiled(&mut random));
        folder.write("new.csv", spoiled(&mut random));
        let succeeds = |command: &str| {
            let run = folder.run(command);
            let is_refused = run.status == Some(1) && run.stderr.contains("error: ");
            let is_sound =
                (run.status == Some(0) || is_refused) && !run.stderr.contains("panicked");
            assert!(is_sound, "seed {seed}, {command}: {}", run.stderr);
            !is_refused
        };
        let run = ["--run", "--ignore"][random.usize(..2)];
        let resample = ["", "", "--resample auto", "--resample 1"][random.usize(..4)];
        if succeeds(&format!(
            "fit data.csv --target y {QUICK} {run} batch {resample}"
        )) {
            models += 1;
            for command in ["predict", "simulate", "eval", "report -o page.html"] {
                succeeds(&format!("{command} model.vep data.csv"));
                succeeds(&format!("{command} model.vep new.csv"));
            }
        }
    }
    assert!(models >= 15, "{models}");
}

#[test]
fn a_time_that_cannot_be_used_is_never_dropped_in_silence() {
    let with = |name: &str, stamp: fn(usize) -> String| {
        table(&format!("{name},u,y"), 50, |row, noise| {
            let level = (row / 5 % 3) as f64;
            format!("{},{level},{}", stamp(row), level + 0.01 * noise)
        })
    };
    let fit = "fit data.csv --target y --inputs u --lags 1";
    let folder = Folder::with(with("at", |row| format!("2024-03-01 10:{:02}", 59 - row)));
    folder.refuses(fit, &["\"at\" runs backwards"]);

    folder.write(
        "data.csv",
        with("at", |row| format!("03/01/2024 10:{row:02}")),
    );
    folder.refuses(&format!("{fit} --resample 2min"), &["--date-order mdy"]);
    folder
        .ok(fit)
        .notes(&["without its time", "--date-order mdy"]);

    folder.ok(&format!("{fit} --date-order mdy"));
    folder.write("plan.csv", with("time", |row| row.to_string()));
    let run = folder.ok("simulate model.vep plan.csv");
    run.notes(&["\"time\" is not read", "a step of 60"]);
}
