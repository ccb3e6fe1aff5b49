//! The ordinary tables of `tests/tables`, fitted with no options.

use std::fs;

use crate::export::run_standalone;
use crate::support::{Folder, assert_close, mean, repository, table};

/// The folder with the table and its model, and what `fit` said.
fn fit(name: &str, options: &str) -> (Folder, String) {
    let path = repository().join(format!("vep-cli/tests/tables/{name}.csv"));
    let folder = Folder::with(fs::read(path).unwrap());
    let said = folder.ok(&format!("fit data.csv {options}")).stderr;
    (folder, said)
}

fn figure(folder: &Folder, key: &str) -> f64 {
    folder.info()[0][key].as_f64().unwrap()
}

fn predicted(folder: &Folder, rows: &str) -> Vec<f64> {
    folder.predict(rows, "").numbers("prediction")
}

/// The first and the last column of the table.
fn columns(folder: &Folder) -> Vec<(f64, f64)> {
    let pair = |line: &str| {
        let (x, y) = line.split_once(',').unwrap();
        (x.parse().unwrap(), y.parse().unwrap())
    };
    folder.text("data.csv").lines().skip(1).map(pair).collect()
}

#[test]
fn two_sweeps_of_set_points_are_as_good_as_one() {
    assert!(figure(&fit("setpoints", "").0, "left_out_error") <= 0.01);
}

#[test]
fn few_points_keep_their_noise_and_have_no_outliers() {
    let (six, _) = fit("six-points", "");
    assert!(six.predict("x\n50\n", "").widths()[0] > 2.0 * 1.96 * 0.1);
    for name in ["twelve-points", "exponential"] {
        let (folder, said) = fit(name, "");
        assert!(
            (0.03..0.07).contains(&figure(&folder, "noise_scale")),
            "{said}"
        );
        assert!(
            figure(&folder, "outlier_share") == 0.0 && !said.contains("Warning"),
            "{said}"
        );
    }
}

#[test]
fn a_state_of_charge_stays_between_its_rows() {
    let (folder, said) = fit("ocv", "");
    assert!(
        said.contains("voltage is stretched where its rows lie densely"),
        "{said}"
    );
    for pair in columns(&folder).windows(2) {
        let [(low, below), (high, above)] = [pair[0], pair[1]];
        let charge = predicted(&folder, &format!("voltage\n{}\n", 0.5 * (low + high)))[0];
        assert!(below < charge && charge < above, "{charge} above {below}");
    }
    let (inverse, _) = fit("ocv", "--target voltage");
    assert_close(&predicted(&inverse, "soc\n0\n"), &[2.288], 0.01);
}

#[test]
fn a_burst_is_no_peak_and_its_lines_are_named() {
    for (name, x, truth, lines) in [
        ("two-zeros", 1.85, 24.8, "63 to 64"),
        ("burst", 3.38, 18.8, "113 to 115"),
    ] {
        let (folder, said) = fit(name, "");
        assert!((predicted(&folder, &format!("x\n{x}\n"))[0] - truth).abs() < 0.3);
        assert!(
            said.contains(&format!("look like outliers: lines {lines}\n")),
            "{said}"
        );
    }
}

#[test]
fn a_rare_machine_keeps_its_level() {
    for name in ["rare-level", "rare-level-five"] {
        let (folder, said) = fit(name, "");
        assert!(
            (predicted(&folder, "x,machine\n0.5,F\n")[0] - 6.0).abs() < 0.2,
            "{said}"
        );
        assert!(
            (0.04..0.06).contains(&figure(&folder, "noise_scale")),
            "{said}"
        );
    }
}

#[test]
fn a_rounded_line_is_the_line() {
    let (folder, _) = fit("quantised", "");
    let rows = columns(&folder);
    let (x_mean, y_mean) = (
        mean(rows.iter().map(|row| row.0)),
        mean(rows.iter().map(|row| row.1)),
    );
    let slope = mean(rows.iter().map(|(x, y)| (x - x_mean) * (y - y_mean)))
        / mean(rows.iter().map(|(x, _)| (x - x_mean).powi(2)));
    let medians = folder
        .ok("predict model.vep data.csv")
        .numbers("prediction");
    let squares = rows
        .iter()
        .zip(medians)
        .map(|((x, _), median)| (median - y_mean - slope * (x - x_mean)).powi(2));
    // The rounding's own deviation is 1.6.
    assert!(mean(squares).sqrt() < 0.2);
}

#[test]
fn a_wild_input_is_named_and_the_model_exports() {
    let (folder, said) = fit("wild-input", "");
    assert!(said.contains("\"x0\" is -9999 on line 19"), "{said}");
    assert_eq!(figure(&folder, "wild_rows"), 1.0);
    assert!(
        folder
            .ok("info model.vep")
            .stdout
            .contains("1 row with an input far beyond")
    );
    folder.ok("export model.vep -o out");
}

#[test]
fn an_export_passes_its_own_check() {
    let (folder, _) = fit("own-check", "");
    folder.ok("export model.vep -o out --standalone");
    assert!(run_standalone(&folder, "").is_empty());
}

#[test]
#[ignore = "slow"]
fn standalone_c_has_the_intervals_of_few_rows() {
    for name in [
        "six-points",
        "twelve-points",
        "exponential",
        "setpoints",
        "ocv",
    ] {
        let (folder, _) = fit(name, "");
        folder.ok("export model.vep -o out --standalone");
        let inputs = columns(&folder).into_iter().map(|row| row.0);
        let (low, high) = inputs.fold((f64::MAX, f64::MIN), |(low, high), x| {
            (low.min(x), high.max(x))
        });
        let probes = [0.0, 0.13, 0.5, 0.77, 1.0].map(|share| low + share * (high - low));
        let calls = probes.map(|x| {
            format!("x = {x:e}f; model_predict(&x, &at); PUT(at.lower); PUT(at.upper);\n")
        });
        let printed = run_standalone(
            &folder,
            &format!("float x;\nmodel_prediction at;\n{}", calls.concat()),
        );
        let header = folder
            .text("data.csv")
            .split(',')
            .next()
            .unwrap()
            .to_owned();
        let host = folder.predict(
            &(header + &probes.map(|x| format!("\n{x}")).concat()),
            "--valid",
        );
        let ends = host.numbers("lower").into_iter().zip(host.numbers("upper"));
        for (&[lower, upper], (low, high)) in printed.as_chunks().0.iter().zip(ends) {
            let miss = (lower - low).abs().max((upper - high).abs()) / (high - low);
            assert!(
                miss < 0.1,
                "{name}: {lower} to {upper}, against {low} to {high}"
            );
        }
    }
}

#[test]
fn a_log_of_bright_days_and_dark_nights_follows_the_days() {
    let data = table("hour,lux", 600, |row, noise| {
        let sun = (std::f64::consts::TAU * row as f64 / 12.0).sin().max(0.0);
        let lux = sun * sun * (1e5 + 3e5 * noise).abs() * f64::from(row > 200);
        format!("{},{}", 2 * row, 10.0 * (lux / 10.0).round())
    });
    let folder = Folder::fitted(data, "");
    let [noon, night] = predicted(&folder, "hour\n966\n978\n")[..] else {
        panic!()
    };
    assert!(noon > 3e4 && night.abs() < 1e4, "{noon} {night}");
    assert!(figure(&folder, "outlier_share") < 0.1);
}

#[test]
fn a_warning_and_the_worst_error_name_their_line() {
    let rows = (0..10).map(|x| {
        format!(
            "{x},{}\n",
            if x == 9 {
                0.0
            } else {
                f64::from(x) + 0.01 * f64::from(x % 3)
            }
        )
    });
    let folder = Folder::with(format!("# A note\nx,y\n0.5,\n{}", rows.collect::<String>()));
    let said = folder.ok("fit data.csv").stderr;
    for phrase in [
        "line 13 was rejected",
        "outliers: line 13\n",
        "without the 10% that look like outliers); at worst ",
    ] {
        assert!(said.contains(phrase), "{said}");
    }
    assert!(
        folder
            .ok("info model.vep")
            .stdout
            .contains("row 10 of the data was rejected")
    );
    assert!(figure(&folder, "worst_error") > figure(&folder, "left_out_error"));
}
