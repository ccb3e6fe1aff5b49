//! The report as a calibration record: its first screen, its points and its verdict.

use crate::support::{Folder, assert_close, example, sine_with, table};

fn page(folder: &Folder, arguments: &str) -> (String, String) {
    let run = folder.ok(&format!("report model.vep {arguments} -o report.html"));
    (folder.text("report.html"), run.stdout)
}

fn between<'t>(text: &'t str, start: &str, end: &str) -> &'t str {
    let rest = text.split_once(start).expect(start).1;
    rest.split_once(end).expect(end).0
}

fn fact<'p>(page: &'p str, label: &str) -> &'p str {
    between(page, &format!(">{label}</dt><dd>"), "</dd>")
}

fn numbers(text: &str) -> Vec<f64> {
    let words = text.split([' ', ',', ';']);
    (words.filter_map(|word| word.trim_end().trim_end_matches('.').parse().ok())).collect()
}

fn rows<'p>(page: &'p str, title: &str) -> Vec<Vec<&'p str>> {
    let table = between(page, &format!("<h3>{title}</h3>"), "</table>");
    let cells = |line: &'p str| line.strip_prefix("<tr><td>")?.strip_suffix("</td></tr>");
    let rows = table.lines().filter_map(cells);
    rows.map(|row| row.split("</td><td>").collect()).collect()
}

/// Each reading less what `vep predict` gives.
fn errors(folder: &Folder, file: &str, target: &str) -> Vec<f64> {
    let run = folder.ok(&format!("predict model.vep {file} --keep {target}"));
    let pairs = run
        .numbers(target)
        .into_iter()
        .zip(run.numbers("prediction"));
    pairs.map(|(reading, median)| reading - median).collect()
}

/// The size and the line of the largest error, apart from that on one line.
fn worst(errors: &[f64], without: usize) -> [f64; 2] {
    let all = (2..).zip(errors).filter(|(line, _)| *line != without);
    let (line, error) = all.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap();
    [error.abs(), line as f64]
}

/// Line 13 of the thermistor's table is 10 degrees off.
const GLITCH: usize = 13;

fn thermistor() -> Folder {
    Folder::fitted(example("thermistor.csv"), "")
}

#[test]
fn the_first_screen_and_the_points_agree_with_predict() {
    let folder = thermistor();
    let (page, printed) = page(&folder, "data.csv");
    assert!(printed.is_empty() && !page.contains("PASS") && !page.contains("FAIL"));
    assert_eq!(fact(&page, "Predicts"), "celsius from counts");
    assert_eq!(fact(&page, "Valid for"), "counts: 302 to 3739");
    assert!(fact(&page, "Rejected").starts_with("1 of 24 rows"));
    let errors = errors(&folder, "data.csv", "celsius");
    let squares: f64 = errors.iter().map(|error| error * error).sum();
    let typical = [
        (squares - errors[GLITCH - 2].powi(2)) / 23.0,
        squares / 24.0,
    ];
    assert_close(
        &numbers(fact(&page, "Typical error")),
        &typical.map(f64::sqrt),
        1e-3,
    );
    let worsts = [worst(&errors, GLITCH), worst(&errors, 0)];
    assert_close(
        &numbers(fact(&page, "Worst error")),
        worsts.as_flattened(),
        5e-3,
    );
    let summary = folder.ok("fit data.csv").stderr;
    let line = between(between(&summary, "at worst", "Fit"), ", on ", "\n");
    assert!(fact(&page, "Left-out error").contains(&format!("on {line},")));

    let (points, valid) = (
        rows(&page, "Points"),
        folder.ok("predict model.vep data.csv --valid"),
    );
    let column = |place: usize| -> Vec<f64> {
        points
            .iter()
            .map(|row| row[place].parse().unwrap())
            .collect()
    };
    for (place, name) in [(3, "prediction"), (5, "lower"), (6, "upper")] {
        assert_close(&column(place), &valid.numbers(name), 5e-3);
    }
    assert_close(&column(4), &errors, 5e-3);
    assert_eq!(points[0][..3], ["2", "3739", "-19.83"]);
    let marked = points.iter().filter(|row| !row[7].is_empty());
    assert_eq!(
        marked.map(|row| [row[0], row[7]]).collect::<Vec<_>>(),
        [["13", "rejected"]]
    );
}

#[test]
fn the_points_of_a_precise_instrument_keep_their_digits() {
    let data = table("x,hertz", 20, |index, noise| {
        format!(
            "{}.25,{:.4}",
            100_000 + index,
            1e7 + 0.1 * index as f64 + 0.002 * noise
        )
    });
    let folder = Folder::fitted(&data, "");
    let (page, _) = page(&folder, "data.csv");
    assert_eq!(fact(&page, "Valid for"), "x: 100000.25 to 100019.25");
    for (index, row) in rows(&page, "Points").iter().enumerate() {
        let shown = [row[2], row[3]].map(|cell| cell.parse().unwrap());
        assert_close(&shown, &[1e7 + 0.1 * index as f64; 2], 0.003);
    }
}

#[test]
fn the_first_screen_has_no_jargon_even_with_options_and_warnings() {
    let noise = table("x,y", 80, |index, noise| {
        format!("{},{noise}", index * 37 % 80)
    });
    let folder = Folder::fitted(noise, "--model ep-gp --kernel rbf --inducing 8 --seed 2");
    let (page, _) = page(&folder, "data.csv");
    let (first, details) = (
        between(&page, "<header>", "</header>"),
        between(&page, "<h2>Details", "</body>"),
    );
    for word in ["kernel", "inducing", "nll", "ep-gp"] {
        assert!(
            !first.to_lowercase().contains(word) && details.contains(word),
            "{word}"
        );
    }
    assert!(fact(first, "Warning").contains("little better than a constant"));
    assert!(fact(first, "Options").starts_with("--seed 2, and 3 settings"));
    assert!(!page.contains("<h3>Points"));
}

#[test]
fn one_row_above_the_tolerance_fails_even_if_it_is_a_glitch() {
    let folder = thermistor();
    folder.write("check.csv", example("thermistor_check.csv") + "2000,\n");
    folder.write("whole.csv", example("thermistor_check.csv"));
    let [size, line] = worst(&errors(&folder, "whole.csv", "celsius"), 0);
    for (factor, word, other) in [(1.001, "PASS", "FAIL"), (0.999, "FAIL", "PASS")] {
        let (page, printed) = page(&folder, &format!("check.csv --tolerance {}", factor * size));
        assert!(
            printed.starts_with(word) && printed.lines().count() == 1,
            "{printed}"
        );
        assert!(
            printed.contains(&format!("on line {line}"))
                && printed.contains("missing value: 1 row")
        );
        assert!(page.matches(word).count() == 1 && !page.contains(other));
        assert!(page.find(word) < page.find("<dl>"));
        let marked = rows(&page, "Points")
            .into_iter()
            .filter(|row| row[7] == "out of tolerance");
        assert_eq!(marked.count(), usize::from(word == "FAIL"));
    }

    let (_, printed) = page(&folder, "data.csv --tolerance 1");
    assert!(printed.starts_with("FAIL: the error is above 1 in 1 of 24 rows"));
    let rest = printed
        .split_once("1 of them looks like a glitch; without it")
        .unwrap()
        .1;
    assert_close(
        &numbers(rest),
        &worst(&errors(&folder, "data.csv", "celsius"), GLITCH),
        1e-3,
    );
    let piped = folder.ok("report model.vep data.csv --tolerance 1 -o -");
    assert!(piped.stdout.ends_with("</html>\n") && piped.stderr.contains(&printed));
}

#[test]
fn any_target_fails_the_verdict_and_a_class_is_not_judged() {
    let data = sine_with("x,y,tenfold,sign", |_, x, y| {
        format!(
            "{x},{y},{},{}",
            10.0 * y,
            if y > 0.0 { "up" } else { "down" }
        )
    });
    let folder = Folder::fitted(data, "--target y,tenfold,sign --inducing 12");
    let (page, printed) = page(&folder, "data.csv --tolerance 0.2");
    for phrase in [
        "FAIL: \"y\": the error is within",
        "\"tenfold\": the error is above",
        "\"sign\": not judged",
    ] {
        assert!(printed.contains(phrase), "{printed}");
    }
    let listed = rows(
        page.split_once("<h2>tenfold").unwrap().1,
        "Out of tolerance",
    );
    let run = folder.ok("predict model.vep data.csv --keep tenfold");
    let pairs = run
        .numbers("tenfold")
        .into_iter()
        .zip(run.numbers("tenfold_prediction"));
    assert_eq!(
        listed.len(),
        pairs.filter(|(a, b)| (a - b).abs() > 0.2).count()
    );
    folder.write("classes.csv", "x,sign\n1,up\n4,down\n");
    folder.refuses(
        "report model.vep classes.csv -o r.html --tolerance 1",
        &["--tolerance", "classes"],
    );
}

fn short_log() -> String {
    let lines = example("tank.csv");
    lines
        .lines()
        .take(151)
        .map(|line| format!("{line}\n"))
        .collect()
}

#[test]
fn a_tolerance_that_cannot_be_judged_is_refused_by_name() {
    let report = "report model.vep data.csv -o report.html --tolerance";
    let classifier = Folder::fitted("x,y\n1,no\n2,no\n3,yes\n4,yes\n", "");
    for value in ["0", "-1", "-1e-3", "nan", "inf", "5%"] {
        let run = classifier.run(&format!("{report} {value}")).ends_with(2);
        run.notes(&["--tolerance", "a number above 0"]);
    }
    classifier.refuses(&format!("{report} 1"), &["classifier", "--tolerance"]);
    let lagged = Folder::fitted(short_log(), "--lags 1");
    lagged.refuses(&format!("{report} 1"), &["--lags", "--tolerance"]);
    assert!(!lagged.path("report.html").exists());
}

#[test]
fn the_fitted_table_is_known_by_its_values_and_not_by_its_text() {
    let standing = |folder: &Folder, data: &str| {
        folder.write("new.csv", data);
        fact(&page(folder, "new.csv").0, "This table").to_owned()
    };
    let row = |index: usize, x: f64, y: f64| match index {
        5 => (String::new(), y.to_string()),
        9 => (x.to_string(), String::new()),
        _ => (x.to_string(), y.to_string()),
    };
    let data = sine_with("x,site,y", |index, x, y| {
        let (x, y) = row(index, x, y);
        format!("{x},{},{y}", ["b", "a"][index % 2])
    });
    let rearranged = sine_with("y;note;site;x", |index, x, y| {
        let (x, y) = row(index, x, y);
        format!("{y};ok;{};{x}", ["b", "a"][index % 2])
    });
    let folder = Folder::fitted(&data, "--inducing 8");
    assert!(standing(&folder, &rearranged).starts_with("is the very one"));
    assert!(standing(&folder, &data.replace("\n0.1,", "\n0.1000001,")).starts_with("is not"));

    let log = short_log();
    for options in ["--lags 1", "--lags 1 --resample 2"] {
        let lagged = Folder::fitted(&log, options);
        assert!(
            standing(&lagged, &log).starts_with("is the very one"),
            "{options}"
        );
        assert!(standing(&lagged, &example("tank_next_day.csv")).starts_with("is not"));
    }
}

#[test]
fn with_several_inputs_every_picture_of_the_fit_has_the_band_of_valid_readings() {
    let folder = Folder::fitted(
        example("motor.csv"),
        "--target torque --inputs speed,current --inducing 16",
    );
    let (page, _) = page(&folder, "data.csv");
    for title in ["Residuals", "Effect of speed", "Effect of current"] {
        let figure = between(&page, &format!("<h3>{title}</h3>"), "</figure>");
        assert!(figure.contains("95% of valid readings"), "{title}");
    }
}
