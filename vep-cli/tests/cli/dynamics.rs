//! Logs of moving systems: `--lags`, `simulate`, and the other commands on a lagged model.

use std::cell::Cell;

use serde_json::json;

use crate::support::{Folder, assert_close, example, mean, table};

pub const QUICK: &str = "--lags 1 --inducing 8 --kernel rbf";

fn input(row: usize) -> f64 {
    (row / 7 * 5 % 11) as f64 / 10.0
}

/// `y' = 0.8 y + u + 0.2`, from rest.
fn truth(row: usize) -> f64 {
    (0..row).fold(1.0, |y, before| 0.8 * y + input(before) + 0.2)
}

/// A log of that plant with noise of ±0.02, whose rows begin with what `front` gives.
pub fn log_with(header: &str, front: impl Fn(usize) -> String) -> String {
    table(&format!("{header}u,y"), 200, |row, noise| {
        format!("{}{},{}", front(row), input(row), truth(row) + 0.02 * noise)
    })
}

pub fn log() -> String {
    log_with("", |_| String::new())
}

/// NaN for an empty cell.
pub fn numbers(cells: Vec<String>) -> Vec<f64> {
    let number = |cell: &String| cell.parse().unwrap_or(f64::NAN);
    cells.iter().map(number).collect()
}

#[test]
#[ignore = "slow"]
fn the_bundled_tank_is_simulated_filtered_and_described() {
    let folder = Folder::with(example("tank.csv"));
    (folder.ok("fit data.csv --lags auto"))
        .notes(&["\"time\" is the time, in steps of 0.5"])
        .notes(&["Lags", "level 1", "pump 0 to"])
        .notes(&["in a held-out free run"]);
    let dynamics = &folder.info()[0]["dynamics"];
    // The sensor's noise has a deviation of 0.5.
    assert_close(
        &[dynamics["free_run_error"].as_f64().unwrap()],
        &[0.55],
        0.1,
    );
    assert_eq!(dynamics["time_step"], 0.5);

    folder.write("new.csv", example("tank_next_day.csv"));
    let run = folder.ok("simulate model.vep new.csv --warmup 10 --keep level");
    assert_eq!(run.header(), ["level", "prediction", "lower", "upper"]);
    let (levels, simulated) = (run.numbers("level"), numbers(run.cells("prediction")));
    assert!(simulated[..10].iter().all(|value| value.is_nan()));
    let steps = folder.ok("predict model.vep new.csv --cleaned");
    let (cleaned, weights) = (
        numbers(steps.cells("cleaned")),
        numbers(steps.cells("weight")),
    );
    assert_close(&cleaned[10..], &simulated[10..], 1.5);
    let errors = (10..400).map(|row| ((levels[row] - simulated[row]).abs(), weights[row]));
    assert!(
        errors
            .clone()
            .all(|(error, weight)| error < 3.0 || (error > 6.0 && weight < 0.01))
    );
    assert!(mean(errors.map(|(error, _)| error.min(3.0))) < 0.7);

    let scores = &folder.ok("eval model.vep new.csv --valid --json").json()[0];
    assert_close(
        &[scores["trusted_coverage"].as_f64().unwrap()],
        &[0.95],
        0.04,
    );
    folder.ok("report model.vep new.csv -o report.html");
    let page = folder.text("report.html");
    assert!(
        page.contains("Held-out free run") && page.contains("Filtered") && !page.contains("NaN")
    );
}

#[test]
fn simulate_reads_the_targets_of_the_warm_up_only_and_its_interval_grows() {
    let level = Cell::new(5.0);
    let disturbed = table("u,y", 400, |row, noise| {
        level.set(0.9 * level.get() + input(row) + 0.1 * noise);
        format!("{},{}", input(row), level.get())
    });
    let folder = Folder::fitted(disturbed, QUICK);
    let simulate = |rest: &str| {
        folder.write("new.csv", format!("u,y\n0.5,5\n{}", rest.repeat(30)));
        folder.ok("simulate model.vep new.csv")
    };
    let run = simulate("0.5,\n");
    assert_eq!(run.stdout, simulate("0.5,100\n").stdout);
    let [lower, upper] = ["lower", "upper"].map(|name| numbers(run.cells(name)));
    // A step's noise is uniform within ±0.1, and adds up to 2.3 times as much.
    assert_close(&[upper[1] - lower[1]], &[0.22], 0.04);
    assert_close(&[upper[30] - lower[30]], &[0.52], 0.15);
    assert_close(&numbers(run.cells("prediction"))[1..], &[5.0; 30], 0.1);
}

#[test]
fn lags_are_given_by_name_and_recordings_by_a_column_or_a_jump_in_time() {
    let twice =
        |first: &str, second: &str| format!("{first}{}", second.split_once('\n').unwrap().1);
    let run = |name: &'static str| log_with("trial,", move |_| format!("{name},"));
    let folder = Folder::fitted(
        twice(&run("a"), &run("b")),
        "--lags y=1,u=3 --run trial --inducing 8 --model svgp",
    );
    let dynamics = &folder.info()[0]["dynamics"];
    let lags = json!([{"name": "y", "first": 1, "last": 1}, {"name": "u", "first": 0, "last": 3}]);
    assert_eq!(dynamics["lags"], lags);
    assert!(dynamics["free_run_error"].as_f64().unwrap() < 0.02);
    let simulated = numbers(folder.ok("simulate model.vep data.csv").cells("prediction"));
    let empty: Vec<_> = (0..400).filter(|&row| simulated[row].is_nan()).collect();
    assert_eq!(empty, [0, 1, 2, 200, 201, 202]);
    assert_close(
        &simulated[203..],
        &(3..200).map(truth).collect::<Vec<_>>(),
        0.03,
    );

    let day = |day: usize| {
        log_with("stamp,", move |row| {
            format!("2024-05-0{day} 08:{:02}:{:02},", row / 60, row % 60)
        })
    };
    folder.write("data.csv", twice(&day(1), &day(2)));
    (folder.ok(&format!("fit data.csv {QUICK}"))).notes(&[
        "1 uneven step",
        "line 202",
        "new recording",
    ]);
    assert_eq!(folder.input_names(), ["u"]);
    assert_eq!(
        folder.ok("predict model.vep data.csv").cells("prediction")[200],
        ""
    );
}

#[test]
fn a_log_that_cannot_be_fitted_says_why() {
    let uneven = log_with("time,", |row| format!("{},", row + row / 3));
    Folder::with(uneven).refuses(
        "fit data.csv --lags 2",
        &["\"time\" has uneven steps", "--resample"],
    );
    let folder = Folder::with(log());
    folder.refuses(
        "fit data.csv --lags 30",
        &["too few rows for the lags", "170 readings", "244"],
    );
    folder.refuses(
        "fit data.csv --lags z=2",
        &["--lags", "\"z\" is no input or target"],
    );
    folder.refuses("fit data.csv --lags y=0", &["at least one lag"]);
    folder.refuses(
        "fit data.csv --lags 2 --model het-ep",
        &["one law of the noise"],
    );
    for usage in ["--lags 0", "--lags many", "--run u"] {
        folder.run(&format!("fit data.csv {usage}")).ends_with(2);
    }
}

#[test]
fn a_call_that_cannot_be_served_says_why() {
    let folder = Folder::fitted(
        log_with("t,", |row| format!("{row},")),
        "--lags 3 --inducing 8 --kernel rbf",
    );
    folder.refuses("sample model.vep data.csv", &["--lags", "vep simulate"]);
    folder.refuses(
        "predict model.vep data.csv --gradients",
        &["--lags", "forecast"],
    );
    folder.refuses(
        "export model.vep -o out --compact",
        &["--lags", "leave out --compact"],
    );
    folder.refuses(
        "simulate model.vep data.csv --warmup 2",
        &["raise --warmup to 3"],
    );
    for (table, parts) in [
        ("u\n1\n1\n1\n1\n", ["warm-up needs the targets", "\"y\""]),
        (
            "u,y\n1,\n1,\n1,\n1,\n",
            ["the warm-up is missing", "line 5"],
        ),
        (
            "u,y\n1,1\n1,1\n",
            ["warm-up takes 3 rows", "none to simulate"],
        ),
        (
            "t,u,y\n0,1,1\n2,1,1\n4,1,1\n6,1,1\n",
            ["uneven steps", "not 1"],
        ),
    ] {
        folder.write("new.csv", table);
        folder.refuses("simulate model.vep new.csv", &parts);
    }
    folder.ok("fit data.csv --inputs u --inducing 8");
    folder.refuses("simulate model.vep data.csv", &["no lags", "--lags auto"]);
    folder.refuses("predict model.vep data.csv --cleaned", &["--lags"]);
}

#[test]
fn a_simulation_that_leaves_the_training_ranges_says_so_in_finite_numbers() {
    for options in [QUICK, "--lags 2 --inducing 8 --log"] {
        let folder = Folder::fitted(log(), options);
        for far in ["30", "-1e6", "1e100"] {
            folder.write(
                "new.csv",
                format!("u,y\n0,1\n0,1\n{}", format!("{far},\n").repeat(300)),
            );
            let run = folder.ok("simulate model.vep new.csv --warmup 2");
            run.notes(&["extrapolates", "300 in \"u\""]);
            for name in ["prediction", "lower", "upper"] {
                assert!(
                    numbers(run.cells(name))[2..]
                        .iter()
                        .all(|value| value.is_finite()),
                    "{far}"
                );
            }
        }
    }
}

#[test]
fn a_target_that_its_inputs_do_not_drive_gets_a_warning() {
    let folder = Folder::fitted(
        table("u,y", 200, |row, noise| format!("{},{noise}", input(row))),
        QUICK,
    );
    assert_eq!(folder.info()[0]["warnings"], json!(["poor_free_run"]));
}

#[test]
fn compare_splits_by_time() {
    let spiked = table("u,y", 200, |row, noise| {
        format!(
            "{},{}",
            input(row),
            truth(row) + 0.02 * noise + f64::from(row % 25 == 12)
        )
    });
    let scores = Folder::with(spiked)
        .ok(&format!("compare data.csv {QUICK} --folds 2 --json"))
        .json();
    assert_eq!(
        (&scores[0]["model"], &scores[1]["model"]),
        (&json!("ep-gp"), &json!("svgp"))
    );
    // One row in 25 is off by 1.
    assert_close(
        &[scores[0]["free_run_mse"].as_f64().unwrap()],
        &[0.04],
        0.003,
    );
    assert_eq!(scores[0]["rows"], 199);
}
