//! The record of a fit, in `info` and in generated headers.

use std::fs;

use serde_json::json;

use crate::support::{Folder, example, repository, sine, sine_with};

/// What Python's hashlib gives for `thermistor.csv`, by the manual's lines.
const THERMISTOR: &str = "62a95b6d93661110b79eec25d46df6aa85c10f71d5ad01d8298955f62c265f65";

fn options_line(folder: &Folder) -> String {
    let text = folder.ok("info model.vep").stdout;
    let line = text.lines().find_map(|line| line.strip_prefix("Options"));
    line.unwrap().trim().to_owned()
}

#[test]
fn info_and_both_headers_have_the_digest_the_ranges_and_the_errors() {
    let folder = Folder::fitted(example("thermistor.csv"), "--seed 4 --threads 1");
    let (version, info) = (env!("CARGO_PKG_VERSION"), &folder.info()[0]);
    assert_eq!(
        info["record"],
        json!({"version": version, "options": {"seed": 4}, "rows": 24, "data_sha256": THERMISTOR, "updated": false})
    );
    let text = folder.ok("info model.vep").stdout;
    assert!(text.contains(THERMISTOR) && text.contains(&format!("vep {version}\n")));
    for form in ["", "--compact", "--standalone"] {
        folder.ok(&format!("export model.vep -o out --name ntc {form}"));
        let header = folder.text("out/ntc.h");
        for phrase in [version, "seed = 4\n", "\"counts\": 302 to 3739\n"] {
            assert!(header.contains(phrase), "{phrase} is not in:\n{header}");
        }
        for (before, key) in [
            ("Left-out error: ", "left_out_error"),
            ("at worst ", "worst_error"),
            ("Noise: typically ", "noise_scale"),
        ] {
            let mut words = header.split_once(before).unwrap().1.split_whitespace();
            let shown: f64 = words.next().unwrap().parse().unwrap();
            assert!(
                (shown / info[key].as_f64().unwrap() - 1.0).abs() < 1e-3,
                "{key}"
            );
        }
        folder.write(
            "use.c",
            "#include <stdio.h>\n#include \"out/ntc.h\"\nint main(void) { puts(NTC_DATA_SHA256); }\n",
        );
        let run = folder
            .shell("cc -Wall -Werror use.c && ./a.out")
            .ends_with(0);
        assert_eq!(run.stdout.trim(), THERMISTOR);
        assert_eq!(
            folder.ok("info out/ntc.vep --json").json()[0]["record"],
            info["record"]
        );
    }
}

#[test]
fn info_shows_the_options_as_they_were_typed() {
    let table = sine_with("x,gear no,load,y", |index, x, y| {
        format!("{x},{},{},{}", index % 3, index * 7 % 11, y + 2.0)
    });
    let log: String = (example("tank.csv").lines().take(151))
        .map(|line| format!("{line}\n"))
        .collect();
    for (data, options) in [
        (
            &table,
            "--categorical 'gear no' --log --na -9999 --na n,a --model ep-ep --prior flow --kernel 'rbf(x) * linear + rbf' --warp bends --inducing 9 --spline linear --output-map softplus --seed 3 --time-limit 900.5",
        ),
        (
            &table,
            "--inputs x,load --noise-inputs 'gear no' --model het-ep --warp none --inducing all --mixing student-t",
        ),
        (&log, "--lags auto --resample 2"),
        (&log, "--lags 2"),
        (&log, "--lags level=1"),
        (&log, "--lags level=2,pump=0..3"),
    ] {
        let folder = Folder::with(data);
        folder
            .shell(&format!("vep fit data.csv {options}"))
            .ends_with(0);
        assert_eq!(options_line(&folder), options);
    }
    assert_eq!(
        options_line(&Folder::fitted(sine(), "--model auto --seed 0")),
        "the defaults"
    );
}

#[test]
fn no_text_of_the_record_reaches_c_as_code() {
    let (name, unit) = ("*/ #error name /*", "m*/s");
    let data = sine_with(&format!("x,{name},y"), |index, x, y| {
        format!("{x},{},{y} {unit}", index % 3)
    });
    let folder = Folder::with(data);
    let fit = format!("vep fit data.csv --categorical '{name}' --na '*/ ??/' --kernel 'rbf*rbf'");
    folder.shell(&fit).ends_with(0);
    for form in ["", "--standalone"] {
        folder.ok(&format!("export model.vep -o out {form}"));
        assert!(
            folder
                .text("out/model.h")
                .contains("categorical = \"<U+002A>/ #error name")
        );
        folder
            .shell("cc -std=c99 -pedantic -Wall -Werror -c out/model.c")
            .ends_with(0);
    }
}

#[test]
fn a_model_without_a_record_says_so() {
    let folder = Folder::with("x,day,site,y\n-1,2021-01-01,a,3\n0.5,2021-02-01,b,30\n");
    let saved = repository().join("vep-core/tests/format-1/ep-gp.vep");
    folder.write("model.vep", fs::read(saved).unwrap());
    assert!(folder.info()[0]["record"].is_null());
    folder.ok("export model.vep -o out --precision f64");
    folder.ok("report model.vep data.csv -o report.html");
    let info = folder.ok("info model.vep").stdout;
    for text in [info, folder.text("out/model.h"), folder.text("report.html")] {
        assert!(text.contains("none: the file does not say") && !text.contains("SHA"));
    }
}
