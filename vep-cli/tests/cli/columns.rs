//! Which columns and rows a fit uses, and what it says about the rest.

use serde_json::json;

use crate::support::{Folder, assert_close, sine, sine_with};

const QUICK: &str = "--model svgp --inducing 8";

#[test]
fn a_file_as_a_spreadsheet_saves_it_gives_the_clean_files_model() {
    let folder = Folder::fitted(sine(), QUICK);
    let rows = sine()
        .replace(',', ";")
        .replace('.', ",")
        .replace('\n', ";\r\n")
        .replace("x;y;", "x;y;\r\n[s];[°C];");
    let text = format!("\u{feff}Bench test;;\r\n;;\r\n{rows};;\r\n");
    folder.write(
        "saved.csv",
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    let run = folder
        .shell(&format!(
            "gzip < saved.csv | vep fit - {QUICK} -o saved.vep"
        ))
        .ends_with(0);
    run.notes(&["skipped line 1", "Bench test"])
        .notes(&["skipped line 4", "°C"])
        .notes(&["target is \"y\", the last column"]);
    assert!(folder.read("saved.vep") == folder.read("model.vep"));
}

#[test]
fn useless_columns_are_left_out_with_the_reason() {
    let row = |i: usize, x: f64, y: f64| {
        format!(
            "{i},{},{x},remark {i},{},A,{y},{},",
            900 - i,
            1_700_000_000 + i * i,
            if i == 0 { "4" } else { "" }
        )
    };
    let folder = Folder::with(sine_with(",part_id,x,note,stamp,batch,y,Ts,", row));
    let run = folder.ok(&format!("fit data.csv {QUICK}"));
    for (name, reason) in [
        ("\"1\"", "index"),
        ("part_id", "identifier"),
        ("note", "free text"),
        ("batch", "constant"),
        ("Ts", "nearly empty"),
    ] {
        run.notes(&["left out", name, reason]);
    }
    assert_eq!(folder.input_names(), ["x", "stamp"]);
    assert_eq!(folder.info()[0]["target"], "y");
    folder.ok(&format!("fit data.csv {QUICK} --inputs x,PART_ID"));
    assert_eq!(folder.input_names(), ["x", "part_id"]);
}

#[test]
fn an_index_that_is_the_only_input_or_holds_dates_is_kept() {
    assert_eq!(
        Folder::fitted(sine_with("index,y", |i, _, y| format!("{i},{y}")), QUICK).input_names(),
        ["index"]
    );
    let dated = Folder::fitted(
        sine_with(",x,y", |i, x, y| {
            format!("2024-{:02}-{:02},{x},{y}", 1 + i / 20, 1 + i % 20)
        }),
        QUICK,
    );
    assert_eq!(dated.info()[0]["inputs"][0]["kind"], "date");
}

#[test]
fn categories_are_stored_and_used() {
    let row = |i: usize, x: f64, y: f64| {
        format!(
            "{x},{},{},{}",
            ["steel", "brass"][i % 2],
            i % 3,
            y + 5.0 * (i % 2) as f64
        )
    };
    let folder = Folder::fitted(sine_with("x,metal,line,y", row), "--categorical line");
    let inputs = &folder.info()[0]["inputs"];
    assert_eq!(
        (&inputs[1]["categories"], &inputs[2]["categories"]),
        (&json!(["brass", "steel"]), &json!(["0", "1", "2"]))
    );
    let run = folder.predict("x,metal,line\n1,steel,0\n1,BRASS,2.0\n", "");
    assert_close(
        &run.numbers("prediction"),
        &[1f64.sin(), 5.0 + 1f64.sin()],
        0.1,
    );
}

#[test]
fn a_mistyped_number_is_named_and_never_becomes_a_category() {
    let folder = Folder::with(sine_with("gear,y", |i, _, y| {
        format!(
            "{},{y}",
            if i == 40 {
                "2O".to_owned()
            } else {
                (i % 3).to_string()
            }
        )
    }));
    folder.refuses(
        "fit data.csv",
        &[
            "data.csv",
            "line 42",
            "\"gear\"",
            "\"2O\" is not a number",
            "--na",
        ],
    );
    folder
        .ok(&format!("fit data.csv {QUICK} --na 2O"))
        .notes(&["skipped 1 of 60 rows"]);
    let mostly_marked = sine_with("x,y", |i, x, y| {
        format!(
            "{},{y}",
            if i % 3 > 0 {
                "ERR".to_owned()
            } else {
                x.to_string()
            }
        )
    });
    Folder::with(mostly_marked).refuses("fit data.csv", &["line 3", "\"ERR\""]);
}

#[test]
fn skipped_rows_are_counted_by_column_and_predict_keeps_them() {
    let row = |i: usize, x: f64, y: f64| match i {
        3 => format!("?,1,{y}"),
        4 | 5 => format!("{x},NA,{y}"),
        6 => format!("{x},1,-9999.0"),
        _ => format!("{x},{},{y}", i % 5),
    };
    let folder = Folder::with(sine_with("x,z,y", row));
    folder
        .ok(&format!("fit data.csv {QUICK} --na -9999"))
        .notes(&[
            "skipped 4 of 60 rows",
            "\"y\" in 1",
            "\"x\" in 1",
            "\"z\" in 2",
        ]);
    assert_eq!(folder.info()[0]["rows"], 56);
    let run = folder.ok("predict model.vep data.csv --na -9999 --keep x");
    let empty = |name| {
        run.cells(name)
            .iter()
            .enumerate()
            .filter(|cell| cell.1.is_empty())
            .map(|cell| cell.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (empty("prediction"), empty("weight")),
        (vec![3, 4, 5], vec![3, 4, 5, 6])
    );
    assert_eq!((run.cells("x").len(), &run.cells("x")[3][..]), (60, "?"));
}

#[test]
fn two_words_or_zero_and_one_mean_classification() {
    let classes = |labels: [&str; 2], options: &str| {
        let data = sine_with("x,y", |_, x, y| {
            format!("{x},{}", labels[usize::from(y > 0.0)])
        });
        Folder::fitted(data, &format!("--inducing 8 {options}")).info()[0]["classes"].clone()
    };
    assert_eq!(classes(["ok", "fault"], ""), json!(["fault", "ok"]));
    assert_eq!(classes(["0.0", "1.0"], ""), json!(["0", "1"]));
    assert_eq!(classes(["0", "1"], "--task regression"), json!(null));
    assert_eq!(classes(["10", "2"], ""), json!(null));
    assert_eq!(
        classes(["10", "2"], "--task classification"),
        json!(["2", "10"])
    );
}

#[test]
fn the_noise_may_have_inputs_of_its_own() {
    let data = crate::support::table("x,rough,y", 240, |i, noise| {
        let (x, rough) = ((i / 2) as f64 / 20.0, i % 2);
        format!("{x},{rough},{}", x.sin() + noise * [0.03, 0.6][rough])
    });
    let folder = Folder::fitted(data, "--model het-gp --inputs x --noise-inputs rough");
    let run = folder.predict("x,rough\n2,0\n2,1\n", "");
    assert_eq!(run.numbers("prediction")[0], run.numbers("prediction")[1]);
    assert!(
        run.widths()[1] > 3.0 * run.widths()[0],
        "{:?}",
        run.widths()
    );
}

#[test]
fn predict_reads_far_ahead_to_settle_a_date() {
    let folder = Folder::fitted(
        sine_with("day,y", |i, _, y| {
            format!("2024-{:02}-{:02},{y}", 1 + i / 20, 1 + i % 20)
        }),
        QUICK,
    );
    let padded = format!(
        "day,note\n{}",
        format!("01/02/2024,{}\n", "n".repeat(500)).repeat(400)
    );
    let settled = folder
        .predict(&format!("{padded}13/02/2024,n\n"), "")
        .numbers("prediction");
    assert_eq!(
        settled[0],
        folder
            .predict("day\n2024-02-01\n", "")
            .numbers("prediction")[0]
    );
    folder.write("new.csv", padded);
    folder.refuses(
        "predict model.vep new.csv",
        &["line 2", "ambiguous", "--date-order dmy"],
    );
}
