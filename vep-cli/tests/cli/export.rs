//! Calibrations export, and each refusal names a way out that works.

use std::fs;

use crate::device::STRICT;
use crate::support::{Folder, assert_close, repository, sine_with, table};

fn case(name: &str) -> Folder {
    let path = repository().join(format!("vep-core/tests/cases/{name}.csv"));
    Folder::fitted(fs::read(path).unwrap(), "")
}

/// Runs the body of a `main` against the standalone export in `out`, and returns what it prints.
pub fn run_standalone(folder: &Folder, body: &str) -> Vec<f64> {
    let start = "#include \"out/model.h\"\n#include <math.h>\n#include <stdio.h>\n\
                 #define PUT(value) printf(\"%.9g\\n\", (double)(value))\n";
    folder.write(
        "use.c",
        format!("{start}int main(void) {{\n{body}\nreturn 0;\n}}\n"),
    );
    let script = format!(
        "{STRICT} out/model.c out/model_check.c -lm && ./a.out && {STRICT} use.c out/model.c -lm && ./a.out"
    );
    let printed = folder.shell(&script).ends_with(0).stdout;
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn a_load_cell_and_a_straight_line_export_as_compact_forms() {
    for (name, input, truth, tolerance) in [
        ("load-cell", 100, 19.8, 0.02),
        ("straight", 51, 0.8013, 2e-6),
    ] {
        let folder = case(name);
        let run = folder.ok("export model.vep -o library");
        run.notes(&["compact form"]);
        assert!(
            run.stdout
                .contains("half-widths of the 95% interval from the full model")
        );
        assert!(
            folder
                .ok("info library/model.vep")
                .stdout
                .contains("as a compact form")
        );
        folder.ok("export model.vep -o out --standalone");
        let median = run_standalone(
            &folder,
            &format!("const float x = {input};\nPUT(model_median(&x));"),
        );
        assert!((median[0] - truth).abs() < tolerance, "{name}: {median:?}");
    }
}

#[test]
fn a_time_is_counted_from_an_origin_that_the_header_states() {
    let folder = case("dated");
    let origin = "in days since 2025-03-20 10:00:00";
    for options in ["", "--standalone"] {
        folder
            .ok(&format!("export model.vep -o out {options}"))
            .notes(&[origin]);
        assert!(folder.text("out/model.h").contains(origin));
    }
    assert!(folder.ok("info out/model.vep").stdout.contains(origin));
    // 2025-03-20 is day 20,167.
    let body = "const float x = (float)(20167 + 36020 / 86400.0 - MODEL_INPUT_WHEN_ORIGIN);\nPUT(model_median(&x));";
    let expected = folder.predict("when\n2025-03-20 10:00:20\n", "");
    let error = run_standalone(&folder, body)[0] - expected.numbers("prediction")[0];
    assert!(error.abs() < 0.25 * expected.widths()[0], "{error}");
}

#[test]
fn the_standalone_calls_tell_of_bad_and_of_distant_inputs() {
    let data = sine_with("x,site,y", |i, x, y| {
        format!("{x},{},{}", ["a", "b"][i % 2], y + (i % 2) as f64)
    });
    let folder = Folder::fitted(data, "");
    folder.ok("export model.vep -o out --standalone --level 0.8");
    let printed = run_standalone(
        &folder,
        "const float rows[][2] = {{0, 0}, {5.9f, 1}, {7, 0}, {NAN, 0}, {-INFINITY, 0}, {3e38f, 0}, {1, 2}, {1, 0.5f}};
         for (int i = 0; i < 8; i++) {
             model_prediction result = {0, 0, 0};
             PUT(model_predict(rows[i], &result));
             PUT(result.upper - result.lower);
             PUT(model_median(rows[i]) - result.median);
         }",
    );
    let rows = printed.as_chunks::<3>().0;
    assert!(
        rows.iter()
            .map(|row| row[0])
            .eq([0.0, 0.0, 1.0, -1.0, -1.0, -1.0, -1.0, -1.0])
    );
    let widths = folder
        .predict("x,site\n0,a\n5.9,b\n7,a\n", "--valid --level 0.8")
        .widths();
    for (&[_, width, _], expected) in rows.iter().zip(&widths).take(2) {
        assert!(
            (width / expected - 1.0).abs() < 0.25,
            "{width} against {expected}"
        );
    }
    assert!(rows[2][1] > 0.9 * widths[2] && rows[..3].iter().all(|row| row[2] == 0.0));
    assert!(rows[3..].iter().all(|row| row[1] == 0.0 && row[2].is_nan()));
}

#[test]
fn each_target_gets_functions_and_no_name_becomes_code() {
    let header = "*/ x ??/,flow rate,flow-rate,é";
    let data = sine_with(header, |_, x, y| format!("{x},{y},{},{}", y + 1.0, y + 2.0));
    let folder = Folder::with(data);
    folder
        .shell("vep fit data.csv --target 'flow rate,flow-rate,é'")
        .ends_with(0);
    folder.ok("export model.vep -o out --standalone");
    let calls =
        ["flow_rate", "flow_rate_1", "2"].map(|name| format!("PUT(model_{name}_median(&x));\n"));
    let medians = run_standalone(&folder, &format!("const float x = 2;\n{}", calls.concat()));
    assert_close(
        &medians,
        &[0.0, 1.0, 2.0].map(|shift| shift + 2f64.sin()),
        0.05,
    );
}

#[test]
fn an_interval_that_has_grown_gets_a_notice() {
    // A rough function that is known exactly on a grid, and hardly at all between its lines.
    let map = table("a,b,c,y", 216, |i, _| {
        let [a, b, c] = [i % 6, i / 6 % 6, i / 36].map(|step| step as f64);
        format!("{a},{b},{c},{}", (0.3 * a + 0.2 * b).sin() + 0.02 * c * c)
    });
    let folder = Folder::fitted(map, "--model exact-gp --kernel matern32");
    let run = folder.ok("export model.vep -o out --standalone");
    run.notes(&["times as wide", "--precision f64"]);
    let run = case("straight").ok("export model.vep -o out --standalone");
    assert_eq!(run.stderr, "");
}

#[test]
fn subtracting_the_offset_lets_a_refused_column_export() {
    let data = |late: f64, high: f64| {
        sine_with("stamp,y", move |_, x, y| {
            format!("{},{}", late + x, high + y)
        })
    };
    for (data, column) in [
        (data(1.7e9, 0.0), "input \"stamp\""),
        (data(0.0, 1e7), "target \"y\""),
    ] {
        let folder = Folder::fitted(data, "");
        folder.refuses(
            "export model.vep -o out",
            &[column, "subtract a round offset", "--precision f64"],
        );
        folder.ok("export model.vep -o out --precision f64");
    }
    Folder::fitted(data(0.0, 0.0), "").ok("export model.vep -o out --standalone");
}

#[test]
fn what_cannot_stand_alone_exports_for_the_library() {
    let folder = Folder::fitted(
        sine_with("x,up", |_, x, y| {
            format!("{x},{}", ["no", "yes"][usize::from(y > 0.0)])
        }),
        "",
    );
    let earlier = crate::support::repository().join("vep-core/tests/format-1/classifier.vep");
    folder.write("earlier.vep", std::fs::read(earlier).unwrap());
    folder.refuses(
        "export earlier.vep -o out --standalone",
        &["sample", "earlier vep", "again"],
    );
    folder.refuses(
        "export model.vep -o out --standalone --precision f64",
        &["computes in float"],
    );
    folder.ok("export model.vep -o out");

    let lots = table("x,lot,y", 390, |i, noise| {
        format!("{noise},lot {},{}", i % 130, noise + (i % 130) as f64)
    });
    let folder = Folder::fitted(lots, "--inputs x,lot --model svgp --inducing 8");
    folder.refuses(
        "export model.vep -o out --standalone",
        &["limit is 128", "fewer --inputs"],
    );
    folder.ok("export model.vep -o out --precision f64");
    folder.ok("fit data.csv --inputs x --model svgp --inducing 8");
    folder.ok("export model.vep -o out --standalone");
}

#[test]
#[ignore = "takes a minute"]
fn fewer_inducing_points_let_a_function_beyond_the_form_export() {
    let row = |i: usize, _| {
        let [a, b, c, d] = [2.0, 3.0, 5.0, 7.0].map(|n: f64| 2.0 * (i as f64 * n.sqrt()).fract());
        let y = (3.0 * a + 2.0 * b).sin() * (3.0 * c - 2.0 * d).cos();
        format!("{a},{b},{c},{d},{y}")
    };
    let folder = Folder::fitted(table("a,b,c,d,y", 800, row), "");
    folder.refuses(
        "export model.vep -o out --standalone",
        &["more detail", "--inducing 32"],
    );
    folder.ok("fit data.csv --inducing 32");
    folder.ok("export model.vep -o out --standalone");
}
