//! Valid readings, and rows beyond the training data.

use crate::support::{Folder, assert_close, example, mean, sine_row, sine_with, table};

/// The sine, with every fifth row far off.
fn spiked() -> String {
    table("x,y", 180, |index, noise| {
        let (x, y) = sine_row(index, noise);
        let spike = if index % 5 == index / 60 {
            8.0 + 4.0 * noise
        } else {
            0.0
        };
        format!("{x},{}", y + if index % 2 == 0 { spike } else { -spike })
    })
}

#[test]
fn valid_narrows_the_interval_and_leaves_the_judgement_of_rows_alone() {
    let folder = Folder::fitted(spiked(), "--model ep-gp");
    let options = "--keep y --quantiles 0.025";
    let plain = folder.predict(&spiked(), options);
    let valid = folder.predict(&spiked(), &format!("{options} --valid"));
    assert_eq!(valid.header(), plain.header());
    // The noise is uniform in ±0.05.
    assert!(mean(valid.widths()) < 0.2 && mean(plain.widths()) > 2.0);
    assert_close(
        &valid.numbers("quantile_0.025"),
        &valid.numbers("lower"),
        1e-9,
    );
    for name in [
        "prediction",
        "latent_upper",
        "log_density",
        "tail_probability",
        "weight",
    ] {
        assert_eq!(valid.cells(name), plain.cells(name), "{name}");
    }

    let scores = &folder.ok("eval model.vep data.csv --json --valid").json()[0];
    let plain_scores = &folder.ok("eval model.vep data.csv --json").json()[0];
    assert!(
        ["rows", "nll", "mse", "crps"]
            .iter()
            .all(|&key| scores[key] == plain_scores[key])
    );
    let [y, lower, upper] = ["y", "lower", "upper"].map(|name| valid.numbers(name));
    let inside =
        mean((0..y.len()).map(|row| f64::from(lower[row] <= y[row] && y[row] <= upper[row])));
    assert_close(
        &["coverage", "outliers", "trusted_coverage"].map(|key| scores[key].as_f64().unwrap()),
        &[inside, 0.2, inside / 0.8],
        1e-9,
    );
    assert!(inside / 0.8 > 0.92);
    assert!(
        folder
            .ok("eval model.vep data.csv --valid")
            .stdout
            .contains(" 20% ")
    );
}

#[test]
fn a_classifier_has_no_valid_reading() {
    let folder = Folder::fitted(example("pumps.csv"), "--inducing 8");
    for command in ["predict", "eval"] {
        folder.refuses(
            &format!("{command} model.vep data.csv --valid"),
            &["classifier", "--valid"],
        );
    }
}

#[test]
fn predict_counts_the_rows_outside_the_training_ranges() {
    let data = sine_with("x,day,fixed,y", |index, x, y| {
        format!(
            "{x},2024-03-{:02},1,{}",
            1 + index % 7,
            y + 0.2 * (index % 7) as f64
        )
    });
    let folder = Folder::fitted(&data, "--model svgp");
    assert_eq!(folder.predict(&data, "").stderr, "");
    let rows = "x,day,fixed\n1,2024-03-02,5\n-1,2024-03-02,1\n7,2024-04-01,1\n,2025-01-01,1\n";
    let run = folder.predict(rows, "");
    run.notes(&[
        "2 of 3 rows, outside the training ranges",
        "2 in \"x\" (trained on 0 to 5.9)",
        "1 in \"day\" (trained on 2024-03-01 to 2024-03-07)",
    ]);
    assert!(!run.stderr.contains("fixed"));
}
