//! `export --standalone --solve`, against the truth and against `predict --solve`.

use crate::device::{Answer, UNTOUCHED, call, csv, draw, steps};
use crate::export::run_standalone;
use crate::support::{Folder, assert_close, example, mean, sine, sine_with, table};

const EXPORT: &str = "export model.vep -o out --standalone --solve x";
const NO_SOLUTION: f64 = 2.0;

type Reading = fn(&[f64], f64) -> f64;

/// The inputs, the options, and a reading from the inputs and a draw of noise.
const CURVES: [(&str, &str, Reading); 6] = [
    ("x", "", |x, noise| 3.0 * x[0] + x[0] * x[0] + 0.002 * noise),
    ("x", "--log", |x, noise| {
        (9.0 - 6.0 * x[0] + 0.01 * noise).exp()
    }),
    ("x", "--rising x", |x, noise| {
        (8.0 * x[0] - 4.0).tanh() + 0.02 * noise
    }),
    ("x", "--limits 0.2..1.5", |x, noise| {
        (2.0 - 2.0 * x[0] + 0.03 * noise).clamp(0.2, 1.5)
    }),
    ("x,b", "", |x, noise| {
        x[0] * (2.0 + x[1]) - x[1] * x[1] + 0.01 * noise
    }),
    ("x,b,c", "", |x, noise| {
        x[1] * x[2] - (x[0] + 0.5 * x[2]).exp() + 0.03 * noise
    }),
];

/// The reading, which is last, takes the place of the first input.
fn arguments(row: &[f64]) -> Vec<f64> {
    let (reading, inputs) = row.split_last().unwrap();
    [&[*reading], &inputs[1..]].concat()
}

/// At each solution that is no end of the range, the model's own median is the reading.
#[track_caller]
fn assert_gives_the_readings(folder: &Folder, header: &str, fresh: &[Vec<f64>], found: &[Answer]) {
    let is_inner = |(_, own): &(_, &Answer)| {
        own.status == 0.0 && own.lower < own.median && own.median < own.upper
    };
    let solved = |(row, own): (&Vec<f64>, &Answer)| {
        assert_eq!(own.median, own.alone);
        [&[own.median], &row[1..]].concat()
    };
    let rows: Vec<_> = fresh
        .iter()
        .zip(found)
        .filter(is_inner)
        .map(solved)
        .collect();
    assert!(rows.len() > fresh.len() / 2);
    let there = folder.predict(&csv(header, &rows), "--valid");
    for ((row, median), width) in rows
        .iter()
        .zip(there.numbers("prediction"))
        .zip(there.widths())
    {
        assert_close(&[median], &row[row.len() - 1..], 0.2 * width);
    }
}

#[test]
#[ignore = "slow"]
fn the_inverse_covers_the_truth_and_agrees_with_the_library() {
    for (seed, (inputs, options, reading)) in (0..).zip(CURVES) {
        let (header, width) = (format!("{inputs},y"), inputs.split(',').count());
        let training = csv(&header, &draw(seed, 300, width, reading));
        let folder = Folder::fitted(training, &format!("--model svgp --inducing 24 {options}"));
        folder.ok(EXPORT);
        let fresh = draw(100 + seed, 1500, width, reading);
        let rows: Vec<_> = fresh.iter().map(|row| arguments(row)).collect();
        let found = call(&folder, "", &rows);
        let holds = |(row, own): (&Vec<f64>, &Answer)| (own.lower..=own.upper).contains(&row[0]);
        let coverage = mean(fresh.iter().zip(&found).map(holds).map(f64::from));
        assert!((0.91..0.985).contains(&coverage), "{seed}: {coverage}");

        assert_gives_the_readings(&folder, &header, &fresh, &found);
        let library = folder.predict(&csv(&header, &fresh[..200]), "--solve x");
        let expected = ["prediction", "lower", "upper"].map(|name| library.cells(name));
        let agrees = |(row, own): (usize, &Answer)| {
            let Ok(value) = expected[0][row].parse::<f64>() else {
                return own.status == NO_SOLUTION;
            };
            let [lower, upper] = [1, 2].map(|part| expected[part][row].parse::<f64>().unwrap());
            let gaps = [own.median - value, own.lower - lower, own.upper - upper];
            gaps.iter().all(|gap| gap.abs() <= 0.2 * (upper - lower))
        };
        // Where a reading grazes a plateau, the least change moves an end of its interval far.
        let agreement = mean(found[..200].iter().enumerate().map(agrees).map(f64::from));
        assert!(agreement >= 0.93, "{seed}: {agreement}");

        let sweep = |y| [&[y], &rows[0][1..]].concat();
        let mut readings: Vec<_> = rows.iter().map(|row| row[0]).collect();
        readings.sort_by(f64::total_cmp);
        let swept = call(
            &folder,
            "",
            &readings.into_iter().map(sweep).collect::<Vec<_>>(),
        );
        let sign = (swept[swept.len() - 1].median - swept[0].median).signum();
        for [a, b] in swept.array_windows() {
            let moves = [b.median - a.median, b.lower - a.lower, b.upper - a.upper];
            assert!(
                moves.iter().all(|own| sign * own > -2e-7),
                "{seed}: {a:?} {b:?}"
            );
            assert!(b.lower <= b.median && b.median <= b.upper, "{seed}: {b:?}");
        }
    }
}

#[test]
fn on_a_plateau_and_at_a_limit_the_interval_runs_to_the_end() {
    let row = |x: f64, noise: f64| format!("{x},{}", (x.max(3.0) + 0.05 * noise).min(8.0));
    let data = table("x,y", 201, |i, noise| row(i as f64 / 20.0, noise));
    let folder = Folder::fitted(data, "--rising x --limits ..8");
    folder.ok(EXPORT);
    let found = call(&folder, "", &[3.0, 5.0, 8.0, 9.0, 2.0].map(|y| vec![y]));
    let ends = |own: Answer| [own.status, own.lower, own.upper];
    assert_close(&ends(found[0]), &[0.0, 0.0, 3.05], 0.15);
    assert_close(&ends(found[1]), &[0.0, 4.95, 5.05], 0.03);
    assert_close(&ends(found[2]), &[0.0, 7.95, 10.0], 0.1);
    assert_eq!([found[0].lower, found[2].upper], [0.0, 10.0]);
    assert_eq!(ends(found[3]), ends(found[2]));
    assert_eq!(ends(found[4]), [NO_SOLUTION, 0.0, 0.0]);
}

#[test]
fn a_vague_end_of_a_rising_curve_leaves_the_middle_sure() {
    let folder = Folder::fitted(example("ocv.csv"), "--target voltage --rising soc");
    folder.ok("export model.vep -o out --standalone --solve soc");
    // The table's own rows at 30% and 75%.
    let found = call(&folder, "", &[vec![3.1899], vec![3.30135]]);
    for (own, charge) in found.iter().zip([30.0, 75.0]) {
        assert!(own.lower < charge && charge < own.upper, "{own:?}");
        assert_close(&[own.lower, own.upper], &[charge; 2], 15.0);
    }
}

#[test]
fn the_status_tells_of_distant_and_of_bad_inputs_even_under_fast_maths() {
    let data = table("site,x,b,y", 200, |i, noise| {
        let (site, x, b) = (i % 2, (i / 2 % 10) as f64, (i / 20) as f64);
        format!(
            "{},{x},{b},{}",
            ["a", "b"][site],
            5.0 * site as f64 - 2.0 * x + b + 0.02 * noise
        )
    });
    let folder = Folder::fitted(data, "");
    assert!(
        folder
            .ok(EXPORT)
            .stdout
            .contains("\"x\" from \"y\" has a table of")
    );
    let header = folder.text("out/model.h");
    assert!(header.contains("#define MODEL_INPUT_Y 1") && header.contains("MODEL_DATA_SHA256"));
    let rows = [
        [0.0, -3.0, 4.0],
        [1.0, -3.0, 4.0],
        [0.0, -3.0, 3e38],
        [0.0, 3e38, 4.0],
        [0.0, -99.0, 10.0],
        [0.0, f64::NAN, 4.0],
        [0.0, -3.0, f64::INFINITY],
        [f64::NAN, -3.0, 4.0],
        [2.0, -3.0, 4.0],
        [0.5, -3.0, 4.0],
    ];
    for flags in ["", "-O2 -ffast-math"] {
        let found = call(&folder, flags, &rows.map(Vec::from));
        let (good, bad) = found.split_at(5);
        let all = |part: fn(&Answer) -> f64| good.iter().map(part).collect::<Vec<_>>();
        assert_eq!(
            all(|own| own.status),
            [0.0, 0.0, 1.0, NO_SOLUTION, NO_SOLUTION]
        );
        assert_close(&all(|own| own.median), &[3.5, 6.0, 6.0, 0.0, 9.0], 0.02);
        let is_refused =
            |own: &Answer| own.status == -1.0 && own.median == UNTOUCHED && own.alone.is_nan();
        assert!(bad.iter().all(is_refused), "{bad:?}");
    }
}

#[test]
fn each_target_gets_an_inverse_and_a_time_gets_an_origin() {
    let data = table("x,up,down,late", 60, |i, noise| {
        let (seconds, late) = (i as f64 + 0.1 * noise, ["no", "yes"][i / 30]);
        format!(
            "2025-03-20 10:00:{i:02},{seconds},{},{late}",
            100.0 - seconds
        )
    });
    let folder = Folder::fitted(data, "--target up,down,late");
    let origin = "in days since 2025-03-20 10:00:00";
    folder
        .ok(EXPORT)
        .notes(&[origin])
        .notes(&["\"late\" is left out"]);
    assert!(folder.text("out/model.h").contains(origin));
    let body = "float in[MODEL_INPUT_COUNT];\nin[MODEL_INPUT_READING] = 45;\n\
                PUT(86400 * model_up_median(in));\nPUT(86400 * model_down_median(in));\nPUT(MODEL_RESULT_ORIGIN);";
    assert_close(&run_standalone(&folder, body), &[45.0, 55.0, 20167.42], 0.1);
}

#[test]
fn the_check_fails_on_another_curve() {
    let line = |slope: f64| sine_with("x,y", move |_, x, y| format!("{x},{}", slope * x + y));
    let folder = Folder::fitted(line(3.0), "");
    folder.ok(EXPORT);
    folder.write("data.csv", line(3.01));
    folder.ok("fit data.csv");
    folder.ok("export model.vep -o other --standalone --solve x");
    folder
        .shell("cc out/model_check.c other/model.c\n./a.out")
        .ends_with(1);
}

#[test]
fn a_curve_that_turns_is_refused_until_it_is_cut_or_declared() {
    let folder = Folder::fitted(sine(), "");
    folder.refuses(
        EXPORT,
        &[
            "turns near 1.",
            "several solutions",
            "--rising",
            "vep_predictor_solve",
        ],
    );
    folder.ok("fit data.csv --falling x");
    folder.ok(EXPORT);
    let rising: Vec<_> = steps(0.0, 1.4, 30).map(|x| vec![x, x.sin()]).collect();
    Folder::fitted(csv("x,y", &rising), "").ok(EXPORT);
}

#[test]
fn only_the_inputs_that_matter_count_against_the_table() {
    let fitted = |reading: Reading| {
        Folder::fitted(
            csv("x,b,c,d,y", &draw(1, 150, 4, reading)),
            "--model svgp --inducing 16",
        )
    };
    fitted(|x, noise| x[0] + x[3] + 0.02 * noise).ok(EXPORT);
    fitted(|x, noise| x.iter().sum::<f64>() + 0.02 * noise).refuses(
        EXPORT,
        &[
            "more than 3 numbers",
            "fewer --inputs",
            "vep_predictor_solve",
        ],
    );
}

#[test]
fn a_map_too_precise_for_a_table_is_refused() {
    let rows = draw(2, 60, 3, |x, noise| {
        x[0] + x.iter().map(|own| own * own).sum::<f64>() + 1e-5 * noise
    });
    let folder = Folder::fitted(csv("x,b,c,y", &rows), "--model svgp");
    folder.refuses(
        EXPORT,
        &["16384 numbers", "--inducing 32", "vep_predictor_solve"],
    );
}

#[test]
fn what_has_no_standalone_inverse_is_refused_by_name() {
    let data = sine_with("x,site,up,y", |i, x, y| {
        let (site, up) = (["a", "b"][i % 2], ["no", "yes"][usize::from(y > 0.0)]);
        format!("{x},{site},{up},{}", 1e7 + 2.0 * x + y)
    });
    let folder = Folder::fitted(data, "--inputs x,site");
    folder.refuses(EXPORT, &["target \"y\"", "subtract a round offset"]);
    for (options, parts) in [
        (
            "--solve x",
            ["--solve needs --standalone", "vep_predictor_solve"],
        ),
        ("--standalone --solve site", ["\"site\"", "category"]),
        ("--standalone --solve y", ["\"y\"", "target"]),
        ("--standalone --solve z", ["--solve", "no column \"z\""]),
    ] {
        folder.refuses(&format!("export model.vep -o out {options}"), &parts);
    }
    folder.ok("fit data.csv --inputs x --target up");
    folder.refuses(EXPORT, &["classifier", "--solve"]);
    folder.ok("fit data.csv --inputs x --target y --lags 1");
    folder.refuses(EXPORT, &["--lags", "--solve"]);
    assert!(!folder.path("out").exists());
}
