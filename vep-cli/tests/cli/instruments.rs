//! Files as instruments and spreadsheets save them.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close, sine_with};

const QUICK: &str = "--model svgp --inducing 8";

fn range(folder: &Folder, input: usize) -> Value {
    folder.info()[0]["inputs"][input]["range"].clone()
}

#[test]
fn instruments_files_need_no_option() {
    let folder = Folder::with_cases();
    for (file, inputs, target, rows) in [
        ("labview.lvm", &["X_Value"][..], "Force", 12),
        ("labelled-header.dat", &["y"], "x", 12),
        ("scope-increment.csv", &["X"], "CH1", 20),
        ("scope-two-channels.csv", &["x-axis", "1"], "2", 20),
    ] {
        let said = folder.ok(&format!("fit {file} {QUICK}")).stderr;
        assert!(!said.contains("two-way"), "{said}");
        let info = &folder.info()[0];
        assert_eq!(
            (&info["target"], &info["rows"]),
            (&json!(target), &json!(rows))
        );
        assert_eq!(folder.input_names(), inputs);
        let predicted = folder.ok(&format!("predict model.vep {file}"));
        assert_eq!(predicted.numbers("prediction").len(), rows);
    }
}

#[test]
fn a_duration_is_days_in_any_spelling() {
    let folder = Folder::with_cases();
    for fit in ["elapsed.csv", "elapsed-days.csv --inputs TestTime"] {
        folder
            .ok(&format!("fit {fit} {QUICK}"))
            .notes(&["is a duration, in days"]);
        assert_eq!(range(&folder, 0), json!([0.5 / 24.0, 39.5 / 24.0]));
    }
    let early = folder.ok("predict model.vep elapsed-days-new.csv");
    assert_close(&early.numbers("prediction"), &[4.18], 0.01);
    let late = folder
        .predict("TestTime\n1d 06:00:00\n30:00:00\nP1DT6H\n", "")
        .numbers("prediction");
    assert_eq!(late, [late[0]; 3]);
    folder.ok("report model.vep elapsed-days.csv -o report.html");
    folder.ok("export model.vep -o out");
    assert!(
        folder
            .text("out/model.h")
            .contains("\"TestTime\", in days ")
    );
}

#[test]
fn a_unit_is_dropped_with_a_notice_and_remembered() {
    let folder = Folder::with_cases();
    folder
        .ok(&format!("fit unit-suffix.csv {QUICK}"))
        .notes(&["dropped the unit \"C\"", "\"temp\""]);
    assert_close(
        &folder.predict("secs\n1\n", "").numbers("prediction"),
        &[25.36],
        0.1,
    );

    folder.ok(&format!("fit unit-suffix-input.csv {QUICK}"));
    assert_eq!(range(&folder, 0), json!([20.0, 42.5]));
    let with_unit = folder.ok("predict model.vep unit-suffix-new.csv");
    assert_eq!(with_unit.stdout, folder.predict("temp\n21\n", "").stdout);
    folder.write("new.csv", "temp\n70F\n");
    folder.refuses(
        "predict model.vep new.csv",
        &["line 2", "\"F\"", "fitted on \"C\""],
    );

    let mixed = |index, x: f64, y| match index {
        0..40 => format!("{:.0}mV,{y}", 100.0 * x),
        _ => format!("{x:.0}V,{y}"),
    };
    folder.write("mixed.csv", sine_with("u,y", mixed));
    folder.refuses("fit mixed.csv", &["line 42", "\"V\"", "\"mV\""]);
}

#[test]
fn a_column_that_an_old_model_holds_as_categories_stays_so() {
    let folder = Folder::with_cases();
    let run = folder.ok("predict categories.vep unit-suffix-input.csv");
    // As release 1 predicted it.
    assert_close(&run.numbers("prediction")[..1], &[102.51772317236195], 1e-9);
    folder.refuses(
        "predict categories.vep unit-suffix-new.csv",
        &["not in the training data"],
    );
}

#[test]
fn codes_stay_categories_and_every_category_is_announced() {
    for labels in [
        &["1A", "2B", "2A"][..],
        &["2WD", "4WD"],
        &["off", "5V", "12V"],
        &["50:50", "70:30"],
    ] {
        let row = |index: usize, x, y| format!("{x},{},{y}", labels[index % labels.len()]);
        Folder::with(sine_with("x,kind,y", row))
            .ok(&format!("fit data.csv {QUICK}"))
            .notes(&["\"kind\" is a category", labels[0]]);
    }
    let folder = Folder::with(sine_with("x,tag,y", |index, x, y| {
        format!("{x},t{index},{y}")
    }));
    folder
        .ok(&format!("fit data.csv --inputs x,tag {QUICK}"))
        .notes(&["\"tag\"", "nearly all distinct"]);

    let level = |_, x, y| format!("{x},{}", if y > 0.0 { "5V" } else { "0V" });
    let folder = Folder::fitted(sine_with("x,out", level), "--inducing 8");
    assert_eq!(folder.info()[0]["classes"], json!(["0V", "5V"]));
}

#[test]
fn a_map_is_fitted_only_with_the_option() {
    let folder = Folder::with_cases();
    folder.refuses("fit map-blank-corner.csv", &["two-way map", "--grid"]);
    folder.write(
        "labelled.csv",
        format!("load{}", folder.text("map-blank-corner.csv")),
    );
    folder
        .ok(&format!("fit labelled.csv {QUICK}"))
        .notes(&["two-way map", "--grid"]);

    folder.ok("fit map-blank-corner.csv --grid");
    assert_eq!(folder.input_names(), ["row", "column"]);
    assert_close(
        &folder
            .predict("row,column\n30,2000\n", "")
            .numbers("prediction"),
        &[28.8],
        0.5,
    );
    let all = folder.ok("predict model.vep labelled.csv --grid --keep row,column,value");
    assert_eq!(
        (all.cells("value").len(), &all.cells("column")[5][..]),
        (40, "2000")
    );
    folder.refuses("predict model.vep labelled.csv", &["--grid"]);
}

#[test]
fn a_name_in_quotes_works_wherever_a_column_is_named() {
    let folder = Folder::with_cases();
    let script = r#"
        vep fit comma-name.csv --target '"Temp, C"' --inputs '"Time, h"' --kernel 'periodic("Time, h", period=12)'
        cat comma-name.csv{,,,} | vep fit - --ignore '"Time, h"' --lags '"Temp, C"=2' --inducing 4 -o lagged.vep
        vep predict model.vep comma-name.csv --keep '"Time, h","Temp, C"'"#;
    assert_eq!(
        folder.shell(script).ends_with(0).header()[..2],
        ["Time, h", "Temp, C"]
    );
    assert_eq!(
        folder.info()[0]["periods"],
        json!([{"input": "Time, h", "period": 12.0}])
    );
}

#[test]
fn quoted_lists_do_not_hide_the_commas() {
    let folder = Folder::with_cases();
    let text = folder.text("quoted-lists.csv");
    let lines = text.lines().enumerate().map(|(index, line)| match index {
        0 => format!("{line},y\n"),
        _ => format!("{line},{index}\n"),
    });
    folder.write("data.csv", lines.collect::<String>());
    folder.ok(&format!("fit data.csv {QUICK}"));
    assert_eq!(folder.input_names(), ["time"]);
    // 2025-03-20 is day 20,167.
    assert_close(
        &[range(&folder, 0)[0].as_f64().unwrap()],
        &[20_167.0 + 36_000.5 / 86_400.0],
        1e-9,
    );
}

#[test]
fn two_digit_years_are_one_run_also_in_a_later_file() {
    let folder = Folder::with_cases();
    folder
        .ok(&format!("fit two-digit-years.csv {QUICK}"))
        .notes(&["1960 to 1979"]);
    assert_eq!(range(&folder, 0), json!([-3639.0, 3635.0]));
    for (short, long) in [("15.06.65", "1965-06-15"), ("15.06.45", "1945-06-15")] {
        let [short, long] = [short, long].map(|day| folder.predict(&format!("date\n{day}\n"), ""));
        assert_eq!((short.stdout, short.stderr), (long.stdout, long.stderr));
    }
}

#[test]
fn the_default_target_is_the_last_usable_column() {
    let lasts: [(&str, &dyn Fn(usize) -> String); 5] = [
        ("Remarks", &|_| "ok".into()),
        ("Remarks", &|index| format!("note {}", index % 5)),
        ("status", &|_| "0".into()),
        ("saved", &|index| format!("2024-01-{}", 1 + index % 28)),
        ("id", &|index| index.to_string()),
    ];
    for (name, last) in lasts {
        let data = sine_with(&format!("x,y,{name}"), |index, x, y| {
            format!("{x},{y},{}", last(index))
        });
        Folder::with(data)
            .ok(&format!("fit data.csv {QUICK}"))
            .notes(&["the target is \"y\", the last usable column", name]);
    }
    let timed = sine_with("y,at", |index, _, y| format!("{y},10:{index:02}"));
    assert_eq!(Folder::fitted(timed, QUICK).input_names(), ["at"]);
    let graded = sine_with("x,grade", |index, x, _| format!("{x},g{}", index % 3));
    assert_eq!(Folder::fitted(graded, QUICK).input_names(), ["x"]);
}

#[test]
fn a_model_remembers_its_markers() {
    let row = |index, x, y| {
        if index == 9 {
            format!("-200,{y}")
        } else {
            format!("{x},{y}")
        }
    };
    let folder = Folder::fitted(sine_with("x,y", row), &format!("--na -200 {QUICK}"));
    assert_eq!(folder.info()[0]["na"], json!(["-200"]));
    folder.ok("export model.vep -o out --precision f64 --compact");
    folder.write("new.csv", "x\n1\n-200.0\nERR\n");
    for model in ["model.vep", "out/model.vep"] {
        let cells = folder
            .ok(&format!("predict {model} new.csv --na ERR"))
            .cells("prediction");
        assert_eq!(
            cells.iter().map(String::is_empty).collect::<Vec<_>>(),
            [false, true, true]
        );
    }
}

#[test]
fn both_kinds_of_spreadsheet_give_their_values() {
    let folder = Folder::with_cases();
    for file in ["bench.xlsx", "bench.ods"] {
        let run = folder.ok(&format!("fit {file} {QUICK}"));
        run.notes(&["the sheet \"Log\"", "--sheet", "\"Torque map\""]);
        run.notes(&["skipped 1 of 12 rows", "Volts, mean"]);
        assert_eq!(
            folder.input_names(),
            ["day", "clock", "elapsed", "load", "on"]
        );
        let ranges = json!([
            [19_723.75, 19_734.75],
            [6.5 / 24.0, 17.5 / 24.0],
            [0.0, 2.75],
            [1.125, 3.875]
        ]);
        assert_eq!(
            json!([0, 1, 2, 3].map(|input| range(&folder, input))),
            ranges
        );

        for sheet in ["4", "'torque MAP'"] {
            folder
                .shell(&format!(
                    "vep fit - --sheet {sheet} --grid {QUICK} < {file}"
                ))
                .ends_with(0);
            assert_eq!(
                (range(&folder, 1), &folder.info()[0]["rows"]),
                (json!([1000.0, 3000.0]), &json!(12))
            );
        }
        folder.refuses(&format!("fit {file} --sheet Typo"), &["line 6", "oops"]);
        folder.refuses(
            &format!("fit {file} --sheet Tpyo"),
            &["no sheet", "\"Typo\""],
        );
        folder.write("cut", &folder.read(file)[..4000]);
        folder.refuses("fit cut", &["spreadsheet is damaged"]);
    }
    folder.refuses("fit elapsed.csv --sheet 1", &["plain text"]);
}
