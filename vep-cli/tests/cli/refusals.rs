//! Impossible requests end at once, with the cause and the way out, and nothing is lost.

use crate::support::{Folder, sine, sine_with, table};

#[test]
fn wrong_usage_has_status_2() {
    let folder = Folder::with(sine());
    for arguments in [
        "",
        "fit",
        "fit data.csv --model gp",
        "fit data.csv --inducing 0",
        "fit data.csv --inducing 5001",
        "fit data.csv --time-limit nan",
        "predict model.vep data.csv --level 95",
        "predict model.vep data.csv --quantiles 0.5,1",
        "compare data.csv --folds 1",
        "report model.vep data.csv",
        "export model.vep -o out --name 2fast",
        "export model.vep -o out --name vep",
    ] {
        assert_eq!(folder.run(arguments).status, Some(2), "{arguments}");
    }
}

#[test]
fn impossible_fits_leave_the_old_model_untouched() {
    let row = |i: usize, x: f64, y: f64| {
        format!(
            "{x},{},{},{},{y}",
            ["a", "b", "c"][i % 3],
            i % 3,
            ["on", "off"][i % 2]
        )
    };
    let folder = Folder::with(sine_with("speed,grade,level,state,y", row));
    folder.write("model.vep", "the old model");
    for (options, parts) in [
        (
            "--log",
            &["line 34", "\"y\"", "above 0", "without --log"][..],
        ),
        ("--target speed --task classification", &["\"speed\"", "32"]),
        (
            "--target state --task regression",
            &["\"state\" holds words"],
        ),
        ("--target state --log", &["--log needs"]),
        ("--target state --model het-ep", &["classif"]),
        ("--target sped", &["--target", "did you mean \"speed\""]),
        ("--ignore zzz", &["--ignore", "\"speed\", \"grade\""]),
        ("--target y --inputs speed,y", &["\"y\" is in both"]),
        ("--ignore speed,grade,level,state", &["no column is left"]),
        ("--kernel rbf+", &["--kernel", "matern32"]),
        ("--kernel rbf*matern", &["  rbf*matern\n      ^"]),
        ("--kernel rbf(sped)", &["did you mean \"speed\""]),
    ] {
        folder.refuses(&format!("fit data.csv {options}"), parts);
    }
    assert_eq!(
        (folder.text("model.vep"), folder.files().len()),
        ("the old model".to_owned(), 2)
    );
    Folder::with(sine_with("x,x,y", |i, x, y| format!("{x},{i},{y}")))
        .refuses("fit data.csv --inputs x", &["columns 1 and 2", "the place"]);
}

#[test]
fn limits_are_named() {
    let long = Folder::with(table("x,code,y", 5001, |i, noise| {
        format!("{i},c{},{noise}", i % 300)
    }));
    Folder::with(table("x,y", 50_001, |i, noise| format!("{i},{noise}"))).refuses(
        "fit data.csv --model exact-gp",
        &["50001 rows", "50000", "sparse"],
    );
    long.refuses(
        "fit data.csv --inducing all",
        &["5001 rows", "5000", "sparse"],
    );
    long.refuses(
        "fit data.csv --inputs x,code",
        &["\"code\"", "256 categories"],
    );
    let wide = (0..4).map(|row| {
        (0..1100)
            .map(|column| (row * column).to_string())
            .collect::<Vec<_>>()
            .join(",")
            + "\n"
    });
    Folder::with(wide.collect::<String>())
        .refuses("fit data.csv", &["1099 inputs", "1024", "--inputs"]);
    let small = Folder::fitted(sine(), "--model svgp --inducing 4");
    small.write("long.csv", long.read("data.csv"));
    small.refuses("sample model.vep long.csv", &["at most 5000 rows"]);
    small.refuses("compare data.csv --folds 61", &["60 rows", "--folds"]);
}

#[test]
fn an_output_path_is_checked_before_the_data_is_read() {
    let folder = Folder::with("not,a\ntable");
    folder.refuses(
        "fit data.csv -o missing/model.vep",
        &["cannot write", "no folder"],
    );
    folder.refuses("fit data.csv -o .", &["cannot write", "folder"]);
    folder.refuses(
        &format!("fit data.csv -o {}", "n".repeat(300)),
        &["cannot write"],
    );
    folder.refuses("fit absent.csv", &["absent.csv", "cannot open"]);
    assert_eq!(folder.files(), ["data.csv"]);
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::fitted(sine(), "--model svgp --inducing 4");
    std::fs::hard_link(folder.path("data.csv"), folder.path("link.csv")).unwrap();
    for arguments in [
        "fit data.csv -o ./data.csv",
        "fit data.csv -o link.csv",
        "predict model.vep data.csv -o data.csv",
        "sample model.vep data.csv -o model.vep",
        "report model.vep data.csv -o model.vep",
    ] {
        folder.refuses(arguments, &["also an input"]);
    }
    folder
        .shell("vep predict model.vep - -o data.csv < data.csv")
        .ends_with(1)
        .notes(&["also an input"]);
    assert_eq!(folder.text("data.csv"), sine());
}

#[test]
fn a_late_bad_row_leaves_the_old_results_untouched() {
    let folder = Folder::fitted(sine(), "--model svgp --inducing 4");
    folder.write("results.csv", "old");
    folder.write(
        "new.csv",
        format!(
            "x,note\n{}one,n\n1,n\n",
            format!("1,{}\n", "n".repeat(500)).repeat(400)
        ),
    );
    folder.refuses(
        "predict model.vep new.csv -o results.csv",
        &["line 402", "\"one\""],
    );
    assert_eq!(
        (folder.text("results.csv"), folder.files().len()),
        ("old".to_owned(), 4)
    );
    folder.write("new.csv", "x\n1\n");
    folder.refuses("eval model.vep new.csv", &["no column \"y\"", "target"]);
    folder.write("new.csv", "x,y\n1,NA\n");
    folder.refuses("eval model.vep new.csv", &["nothing to score"]);
    folder.refuses(
        "report model.vep new.csv -o report.html",
        &["nothing to score"],
    );
}

#[test]
fn a_damaged_or_foreign_model_is_refused_with_the_reason() {
    let folder = Folder::fitted(sine(), "--model svgp --inducing 4");
    let mut bytes = folder.read("model.vep");
    let middle = bytes.len() / 2;
    folder.write("short.vep", &bytes[..middle]);
    bytes[middle] ^= 1;
    folder.write("altered.vep", bytes);
    folder.refuses("info short.vep", &["short.vep", "truncated"]);
    folder.refuses("predict altered.vep data.csv", &["altered.vep", "checksum"]);
    folder.refuses(
        "predict data.csv model.vep",
        &["data.csv", "not a vep model", "before the data"],
    );
    folder.refuses("fit model.vep -o other.vep", &["a vep model, not a table"]);
}
