//! `vep sample` and `vep compare`.

use crate::support::{Folder, assert_close, example, mean, sine, sine_with, table};

#[test]
fn draws_are_joint_seeded_and_spread_like_the_intervals() {
    let folder = Folder::fitted(sine(), "--model svgp");
    let intervals = folder.predict("x\n2\n2.001\n", "--level 0.8");
    for (option, lower, upper) in [
        ("", "latent_lower", "latent_upper"),
        ("--observations", "lower", "upper"),
    ] {
        let run = folder.ok(&format!("sample model.vep new.csv --draws 1000 {option}"));
        let rows: Vec<Vec<f64>> = run
            .stdout
            .lines()
            .skip(1)
            .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
            .collect();
        let range = intervals.numbers(lower)[0]..intervals.numbers(upper)[0];
        assert_close(
            &[mean(
                rows[0].iter().map(|value| f64::from(range.contains(value))),
            )],
            &[0.8],
            0.05,
        );
        let gap = mean(rows[0].iter().zip(&rows[1]).map(|(a, b)| (a - b).abs()));
        assert_eq!(gap < 0.002, option.is_empty(), "neighbours differ by {gap}");
    }
    folder.write("new.csv", "x\n1\nNA\n3\n");
    let draw = |seed: u32| {
        folder
            .ok(&format!("sample model.vep new.csv --keep x --seed {seed}"))
            .cells("draw_10")
    };
    assert!(draw(1) == draw(1) && draw(1) != draw(2) && draw(1)[1].is_empty());
}

#[test]
fn twin_targets_are_drawn_independently() {
    let folder = Folder::fitted(
        sine_with("x,a,b", |_, x, y| format!("{x},{y},{y}")),
        "--target a,b --model exact-gp",
    );
    let run = folder.ok("sample model.vep data.csv --observations --draws 1");
    assert!(
        mean(
            run.numbers("a_draw_1")
                .iter()
                .zip(run.numbers("b_draw_1"))
                .map(|(a, b)| (a - b).abs())
        ) > 0.01
    );
}

#[test]
fn compare_ranks_models_on_rows_that_they_did_not_see() {
    let spiky = table("x,y", 90, |i, noise| {
        format!(
            "{i},{}",
            (i as f64 / 15.0).sin() + 0.05 * noise + 6.0 * f64::from(i % 10 == 3)
        )
    });
    let rows = Folder::with(spiky)
        .ok("compare data.csv --folds 3 --models svgp,ep-gp --inducing 12 --json")
        .json();
    assert!(
        rows[0]["model"] == "ep-gp" && rows[1]["model"] == "svgp" && rows[0]["rows"] == 90,
        "{rows:?}"
    );
    assert!(rows[0]["nll"].as_f64().unwrap() + 1.0 < rows[1]["nll"].as_f64().unwrap());

    // Pure noise of variance 1/3 cannot be predicted, however well it can be fitted.
    let noise = Folder::with(table("x,y", 90, |i, noise| format!("{i},{noise}")));
    assert!(
        noise.ok("compare data.csv --models exact-gp --json").json()[0]["mse"]
            .as_f64()
            .unwrap()
            > 0.28
    );
    let sparse = noise.ok("compare data.csv --folds 2 --inducing 4 --json");
    assert_eq!(
        sparse
            .notes(&["left out exact-gp", "no inducing points"])
            .json()
            .len(),
        6
    );
    let text = Folder::with(example("pumps.csv"))
        .ok("compare data.csv --folds 2 --inducing 8")
        .stdout;
    assert!(
        text.lines().count() == 5 && text.contains("ep-ep --prior flow") && text.contains("auc"),
        "{text}"
    );
}
