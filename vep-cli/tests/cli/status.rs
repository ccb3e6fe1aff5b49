//! `predict --status`, and the options of a lagged model's filter.

use crate::support::*;

/// A first-order plant whose input steps every 20 rows. `spoil` may change each row's two cells.
fn log(rows: usize, spoil: impl Fn(usize, f64) -> [Option<String>; 2]) -> String {
    let input = |row: usize| [1.0, 4.0, 0.0, 5.0, 2.0, 6.0, 3.0][row / 20 % 7];
    table("u,y", rows, |row, noise| {
        let truth = (0..row).fold(32.0, |y, past| 0.8 * y + 6.0 + 0.4 * input(past));
        let [u, y] = spoil(row, truth);
        format!(
            "{},{}",
            u.unwrap_or(input(row).to_string()),
            y.unwrap_or((truth + 0.1 * noise).to_string())
        )
    })
}

fn plant() -> Folder {
    Folder::fitted(log(400, |_, _| [None, None]), "--lags auto")
}

#[test]
fn a_table_gets_a_status_and_a_tail_that_an_alarm_can_be_set_by() {
    let folder = Folder::fitted(sine(), "");
    let rows = "x,y\n2,0.91\n2,1.1\n2,9\n100,0\n,1\n3,\n";
    let (plain, run) = (folder.predict(rows, ""), folder.predict(rows, "--status"));
    assert_eq!(
        run.header(),
        [
            plain.header(),
            vec!["status".into(), "valid_tail_probability".into()]
        ]
        .concat()
    );
    let statuses = run.cells("status");
    assert_eq!(
        [&statuses[..1], &statuses[2..]].concat(),
        ["ok", "glitch", "outside", "bad_input", "ok"]
    );
    let tails = run.cells("valid_tail_probability");
    let tail = |row: usize| tails[row].parse::<f64>().unwrap();
    assert!(
        tail(0) > 0.5 && tail(1) < 0.01 && tail(2) < 1e-12 && tails[4..] == ["", ""],
        "{tails:?}"
    );
    assert_eq!(
        folder
            .predict("x\n2\n", "--status")
            .header()
            .last()
            .unwrap(),
        "status"
    );
    folder.refuses(
        "predict model.vep new.csv --follow 5",
        &["--lags", "leave out --follow"],
    );
    folder.refuses(
        "export model.vep -o out --standalone --gain 0.5..2",
        &["--lags", "leave out --gain"],
    );
}

#[test]
fn a_classifier_says_only_where_its_inputs_are() {
    let folder = Folder::fitted(
        sine_with("x,state", |_, x, y| {
            format!("{x},{}", if y > 0.0 { "on" } else { "off" })
        }),
        "",
    );
    let run = folder.predict("x,state\n1,off\n50,on\n,on\n", "--status");
    assert_eq!(run.header(), ["class", "probability", "status"]);
    assert_eq!(run.cells("status"), ["ok", "outside", "bad_input"]);
    assert_eq!(run.cells("class")[2], "");
}

#[test]
fn a_log_gets_each_status_and_the_grave_ones_are_noted_unasked() {
    let text = |value: f64| Some(value.to_string());
    let rows = log(600, |row, truth| match row {
        50 => [text(-9999.0), None],
        70 => [Some(String::new()), None],
        90 => [None, text(truth + 5.0)],
        110..200 => [None, text(35.0)],
        300.. => [None, text(truth + 0.01 * (row - 300) as f64)],
        _ => [None, None],
    });
    let folder = plant();
    let run = folder.predict(&rows, "--status --cleaned");
    let statuses = run.cells("status");
    let expected = [
        "ok",
        "bad_input",
        "bad_input",
        "glitch",
        "stuck",
        "relocked",
        "drifting",
    ];
    assert_eq!(
        [30, 50, 70, 90, 140, 200, 550].map(|row| &statuses[row][..]),
        expected
    );
    assert_close(&[run.cells("cleaned")[52].parse().unwrap()], &[30.6], 0.3);
    (folder
        .predict(&rows, "")
        .notes(&["held at its last good value", "1 row", "line 52"]))
    .notes(&["\"y\" looks stuck", "line 127"])
    .notes(&["\"y\" have drifted"]);
    folder
        .ok("simulate model.vep new.csv")
        .notes(&["held at its last good value", "line 52"]);
}

#[test]
fn a_sensor_that_is_never_believed_again_is_noted() {
    let open = |row: usize, truth: f64| [None, (row >= 100).then(|| (truth + 500.0).to_string())];
    let run = plant().predict(&log(200, open), "");
    run.notes(&["rest on the model alone", "100 rows", "line 102"]);
}

#[test]
fn the_filters_options_act_or_are_refused_by_name() {
    let folder = plant();
    let shifted = log(200, |row, truth| {
        [
            None,
            (row >= 100).then(|| (truth + 1.5 + 0.01 * (row % 3) as f64).to_string()),
        ]
    });
    let relock = |options: &str| {
        let statuses = folder
            .predict(&shifted, &format!("--status {options}"))
            .cells("status");
        statuses.iter().position(|own| own == "relocked")
    };
    assert!(
        (124..132).contains(&relock("").unwrap())
            && (105..113).contains(&relock("--follow 5").unwrap())
    );
    assert_eq!(relock("--follow never"), None);
    for (option, expected) in [
        ("--follow 0", "from 1 up"),
        ("--gain 2..3", "0.5..2"),
        ("--false-alarms 0.5", "0.001"),
    ] {
        folder
            .run(&format!("predict model.vep new.csv {option}"))
            .ends_with(2)
            .notes(&[expected]);
    }
    folder.refuses(
        "predict model.vep new.csv --follow never --gain 0.5..2",
        &["--follow never", "--gain"],
    );
    folder.refuses(
        "export model.vep -o out --follow 5",
        &["--follow needs --standalone", "vep_filter_set_policy"],
    );
}
