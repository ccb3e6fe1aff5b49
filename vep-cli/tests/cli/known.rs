//! What the user knows: directions, limits and uncertainties, and solving for an input.

use crate::support::*;

fn grid(name: &str, step: f64) -> String {
    table(name, 41, |index, _| (index as f64 * step).to_string())
}

#[test]
fn a_rail_is_noticed_and_once_declared_is_followed_to_its_corner() {
    let folder = Folder::with_cases();
    folder
        .ok("fit rail.csv")
        .notes(&["stops at 4095 in 15 rows", "--limits ..4095"]);
    folder
        .ok("fit rail.csv --limits 0..4096")
        .notes(&["--limits 0..4095"]);
    let fit = folder.ok("fit rail.csv --limits ..4095");
    fit.notes(&["Declared", "stops at 4095"])
        .notes(&["--rising p"]);
    assert!(!fit.stderr.contains("--limits"));
    let run = folder.predict(&grid("p", 3.0), "");
    let truth = (0..41)
        .map(|step| 3.0 * f64::from(step))
        .map(|p| (200.0 + 40.0 * p - 0.01 * p * p).min(4095.0));
    assert_close(&run.numbers("prediction"), &truth.collect::<Vec<_>>(), 2.0);
    assert!(run.numbers("upper").iter().all(|&upper| upper <= 4095.0));
    assert_eq!(
        folder.info()[0]["limits"],
        serde_json::json!([null, 4095.0])
    );

    let run = folder.predict("counts\n2175\n4095\n10\nNA\n", "--solve p");
    assert_eq!(run.cells("solutions"), ["one", "one", "none", ""]);
    run.notes(&["no solution for 1 reading"])
        .notes(&["empty in 1 row"]);
    assert_close(
        &[run.cells("prediction")[0].parse().unwrap()],
        &[50.0],
        0.05,
    );
    assert_eq!(run.cells("upper")[1..], ["120.0", "", ""]);
}

#[test]
fn nothing_is_suggested_for_a_wave_or_for_rounded_readings() {
    let rounded = sine_with("x,y", |_, x, y| format!("{x},{:.0}", 3.0 * y));
    for data in [sine(), rounded] {
        let said = Folder::with(data).ok("fit data.csv").stderr;
        assert!(
            ["--rising", "--falling", "--limits"]
                .iter()
                .all(|option| !said.contains(option)),
            "{said}"
        );
    }
}

#[test]
fn a_later_table_brings_its_own_uncertainty() {
    let folder = Folder::with_cases();
    folder.ok("fit uncertainties.csv --uncertainty u");
    assert_eq!(folder.input_names(), ["x"]);
    let run = folder.predict(&grid("x", 0.25), "");
    run.notes(&["no column \"u\"", "typical row"]);
    let truth = (0..41)
        .map(|step| 0.25 * f64::from(step))
        .map(|x| 1.0 + x / 2.0 + 0.03 * x * x - 0.002 * x * x * x);
    assert_close(&run.numbers("prediction"), &truth.collect::<Vec<_>>(), 0.03);

    let later = "x,u,y\n5,0.1,4.5\n5,1,4.5\n5,,4.5\n";
    let run = folder.predict(later, "--valid");
    assert_close(&run.widths(), &[0.392, 3.92, 0.784], 0.4);
    assert_close(&[run.widths()[1] / run.widths()[0]], &[10.0], 0.2);
    assert!(run.numbers("log_density")[0] < run.numbers("log_density")[1] - 3.0);
    let solved = folder.predict(later, "--solve x").widths();
    assert!(solved[1] > 8.0 * solved[0]);
    assert_close(
        &[
            folder.ok("eval model.vep new.csv --json").json()[0]["coverage"]
                .as_f64()
                .unwrap(),
        ],
        &[1.0 / 3.0],
        1e-9,
    );
    folder.ok("report model.vep uncertainties.csv -o page.html");
    assert!(
        folder
            .text("page.html")
            .contains("is the very one that was fitted")
    );
    folder.write("new.csv", "x,u\n5,-1\n");
    let refused = folder.run("predict model.vep new.csv").ends_with(1);
    refused.notes(&["line 2", "at least 0"]);
}

#[test]
fn declarations_are_recorded_and_a_contradiction_is_a_warning() {
    let data = table("x,u,a,b", 30, |x, noise| {
        format!(
            "{x},0.1,{},{}",
            x as f64 + 0.2 * noise,
            (x as f64 - 15.0).abs() + 0.2 * noise
        )
    });
    let folder = Folder::with(data);
    let options = "--rising x --limits a=-5..,b=..99 --uncertainty u";
    let fit = folder.ok(&format!("fit data.csv --target a,b {options}"));
    fit.notes(&["Warning", "against --rising for \"x\"", "line"]);
    let info = folder.info();
    assert_eq!(info[0]["warnings"], serde_json::json!([]));
    assert_eq!(info[1]["inputs"][0]["direction"], "rising");
    assert!(folder.ok("info model.vep").stdout.contains(options));
    assert_eq!(
        folder.predict("a\n7\n", "--solve x").header()[0],
        "a_prediction"
    );
}

#[test]
fn a_vague_end_of_a_rising_curve_is_no_part_of_a_solution_in_the_middle() {
    let folder = Folder::fitted(example("ocv.csv"), "--target voltage --rising soc");
    assert!(
        folder
            .predict("voltage\n3.3125\n", "--solve soc")
            .numbers("upper")[0]
            < 96.0
    );
}

#[test]
fn a_curve_that_turns_says_that_it_has_several_solutions() {
    let run = Folder::fitted(sine(), "").predict("y\n0.5\n", "--solve x");
    run.notes(&["several solutions for 1 reading"]);
    assert_eq!(run.cells("solutions"), ["several"]);
    assert_close(
        &[run.numbers("prediction")[0], run.numbers("upper")[0]],
        &[0.524, 2.68],
        0.05,
    );
}

#[test]
fn a_declaration_that_cannot_hold_is_refused_by_name() {
    let row = |x: usize, noise: f64| {
        format!(
            "{x},{},{} mV,{},{} V",
            ["a", "b"][x % 2],
            5 + x % 3,
            x as f64 - 3.0,
            x as f64 + noise
        )
    };
    let folder = Folder::with(table("x,kind,u,signed,y", 20, row));
    let cases: [(&str, &[&str]); 11] = [
        (
            "--rising x --falling x",
            &["\"x\"", "--rising", "--falling"],
        ),
        ("--rising y", &["--rising", "is the target"]),
        ("--rising kind", &["--rising", "category"]),
        (
            "--falling x --ignore x",
            &["--falling", "not among the inputs"],
        ),
        ("--rising x --model exact-gp", &["exact", "rising"]),
        ("--rising x --lags 1", &["--lags", "--rising"]),
        ("--limits z=0..", &["--limits", "\"z\""]),
        ("--limits 0.. --limits y=..9", &["--limits", "twice"]),
        ("--limits 100..", &["fewer than 3 readings"]),
        ("--uncertainty u", &["--uncertainty", "\"mV\""]),
        ("--uncertainty signed", &["line 2", "at least 0"]),
    ];
    for (options, parts) in cases {
        folder.refuses(&format!("fit data.csv --target y {options}"), parts);
    }
    folder
        .run("fit data.csv --limits 9..1")
        .ends_with(2)
        .notes(&["0..4095"]);
    folder.ok("fit data.csv --inputs x,kind");
    for (input, part) in [
        ("y", "is the target"),
        ("kind", "category"),
        ("z", "no column"),
    ] {
        folder.refuses(
            &format!("predict model.vep data.csv --solve {input}"),
            &["--solve", part],
        );
    }
}

#[test]
fn zeros_below_a_detection_limit_are_readings_at_that_limit() {
    let row = |x: usize, noise: f64| match 1000.0 * (0.03 * noise - 0.1 * x as f64).exp() {
        ..10.0 => format!("{x},0"),
        y => format!("{x},{y}"),
    };
    let folder = Folder::fitted(table("x,y", 80, row), "--log --limits 10.. --falling x");
    assert_eq!(folder.info()[0]["warnings"], serde_json::json!([]));
    assert_eq!(folder.info()[0]["outlier_share"], 0.0);
    let scores = &folder.ok("eval model.vep data.csv --valid --json").json()[0];
    assert!(
        ["coverage", "trusted_coverage"]
            .iter()
            .all(|key| scores[key].as_f64().unwrap() > 0.92)
    );
    let solved = folder.predict("y\n0\n10\n", "--solve x");
    assert_close(&solved.numbers("lower"), &[45.7; 2], 0.4);
    assert_eq!(solved.numbers("upper"), [79.0; 2]);
    folder.write("new.csv", "x,y\n70,0\n500,0\n");
    let verdict = folder
        .ok("report model.vep new.csv -o page.html --tolerance 1")
        .stdout;
    assert!(
        verdict.contains("hides any error beyond it: 2 rows. Outside the valid ranges: 1 row"),
        "{verdict}"
    );
}
