//! Generated C as a reviewer sees it: its style, and its check under other compilers and languages.

use crate::support::{Folder, example, sine};

const WARNINGS: &str = "-pedantic -Wall -Wextra -Wshadow -Wconversion -Werror";

/// A standalone export of each kind, each in the folder `out`.
fn exports() -> Vec<Folder> {
    let recipes = [
        (
            "thermistor.csv",
            "--falling counts",
            "--standalone --solve counts",
        ),
        (
            "motor.csv",
            "--target torque --inputs speed,current --model ep-gp --inducing 16",
            "--standalone",
        ),
        ("thermistor.csv", "", "--table --tolerance 0.1"),
        ("fan.csv", "--target state --inducing 16", "--standalone"),
        ("oven_step.csv", "--lags auto", "--standalone"),
        (
            "tank.csv",
            "--lags level=2,pump=1 --inducing 8",
            "--standalone",
        ),
        (
            "pressure_fleet.csv",
            "--fleet serial",
            "--standalone --solve bar",
        ),
    ];
    let export = |(table, fitting, form)| {
        let folder = Folder::fitted(example(table), fitting);
        folder.ok(&format!("export model.vep -o out {form}"));
        folder
    };
    recipes.map(export).into()
}

fn assert_reads_well(source: &str) {
    for line in source.lines().map(str::trim) {
        let is_branch = ["if (", "for (", "while (", "else ", "} else"]
            .iter()
            .any(|start| line.starts_with(start));
        assert!(!(is_branch && line.ends_with(';')), "no braces: {line}");
        let oddities = [
            "- -", "+ -", " 1 * ", "(1 * ", " 1.0f * ", "(1.0f * ", "isnan", "isfinite",
        ];
        assert!(!oddities.iter().any(|own| line.contains(own)), "{line}");
    }
}

/// Each check replays recorded rows, and must also see NaN and the infinities refused.
#[test]
#[ignore = "needs clang"]
fn every_kind_passes_its_check_with_either_compiler_fast_maths_and_as_cpp() {
    let builds = [
        "gcc -std=c99 -O1",
        "gcc -std=c99 -O2 -ffast-math",
        // As on a processor with no instruction for a square root.
        "clang -std=c99 -O1 -Wcomma -U__SSE_MATH__",
        "clang -std=c99 -O2 -ffast-math",
        "g++ -std=c++11 -x c++",
        "clang++ -std=c++11 -x c++",
    ];
    for folder in exports() {
        assert_reads_well(&folder.text("out/model.c"));
        for build in builds {
            let script =
                format!("set -x\n{build} {WARNINGS} out/model.c out/model_check.c -lm\n./a.out");
            folder.shell(&script).ends_with(0);
        }
    }
}

#[test]
fn the_check_notices_a_test_of_nan_that_was_optimised_away() {
    let folder = Folder::fitted(sine(), "");
    folder.ok("export model.vep -o out --standalone");
    let source = folder.text("out/model.c");
    let exponent = "& 0x7f800000u";
    assert!(source.contains(exponent));
    folder.write("out/model.c", source.replace(exponent, "& 0u"));
    folder
        .shell("cc out/model.c out/model_check.c -lm\n./a.out")
        .ends_with(3);
}

#[test]
fn a_name_that_would_hide_a_needed_header_is_refused() {
    let folder = Folder::fitted(sine(), "");
    for name in ["math", "stdint"] {
        let command = format!("export model.vep -o out --standalone --name {name}");
        folder
            .run(&command)
            .ends_with(2)
            .notes(&[&format!("{name}.h would hide")]);
    }
}
