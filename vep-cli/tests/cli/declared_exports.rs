//! What the user declared of a fit holds in its exports.

use crate::device::{call, csv, draw, steps};
use crate::support::{Folder, table};

/// It is flat but for a step along the first input, so that a free fit rings.
fn stair(x: &[f64], noise: f64) -> f64 {
    let others: f64 = x[1..].iter().map(|own| (3.0 * own).sin()).sum();
    (25.0 * (x[0] - 0.5)).tanh() + 0.3 * others + 0.05 * noise
}

#[test]
fn a_rising_model_never_falls_in_standalone_c() {
    for header in ["x,y", "x,b,y", "x,b,c,d,y"] {
        let width = header.split(',').count() - 1;
        let data = csv(header, &draw(3, 150, width, stair));
        let folder = Folder::fitted(data, "--rising x --model svgp --inducing 24");
        let summary = folder.ok("export model.vep -o out --standalone").stdout;
        let has_grid = folder.text("out/model.c").contains("median_grid");
        assert_eq!(has_grid, width <= 3, "{summary}");
        let path = |start: &Vec<f64>| {
            let others: Vec<_> = start[1..width].iter().map(|own| 1.4 * own - 0.2).collect();
            steps(-0.3, 1.3, 399).map(move |x| [&[x], &others[..]].concat())
        };
        let rows: Vec<_> = draw(4, 25, width, stair).iter().flat_map(path).collect();
        for path in call(&folder, "", &rows).chunks(400) {
            let mut greatest = f64::MIN;
            for own in path {
                greatest = greatest.max(own.median);
                assert!(greatest - own.median < 1e-5, "{summary}{greatest}: {own:?}");
            }
            assert!(greatest - path[0].median > 1.0);
        }
    }
}

#[test]
fn no_standalone_result_lies_beyond_the_limits() {
    // Neither limit is a float, and the nearest float to each lies beyond it.
    let (low, high) = (0.7, 1.1);
    let reading = |x: &[f64], noise: f64| (0.5 + x[0] + 0.01 * noise).clamp(low, high);
    for options in ["", "--log"] {
        let data = csv("x,y", &draw(5, 120, 1, reading));
        let folder = Folder::fitted(data, &format!("--limits {low}..{high} {options}"));
        folder.ok("export model.vep -o out --standalone");
        let rows: Vec<_> = steps(-1.0, 2.0, 300).map(|x| vec![x]).collect();
        let found = call(&folder, "", &rows);
        let results =
            || (found.iter()).flat_map(|own| [own.median, own.lower, own.upper, own.alone]);
        assert!(results().all(|result| (low..=high).contains(&result)));
        for limit in [low, high] {
            assert!(results().any(|result| (result - limit).abs() < 2e-7));
        }
        // On a rail the interval has no width, but the check must still allow for rounding.
        folder.ok("export model.vep -o library");
        assert!(!folder.text("library/model_check.c").contains(" 0e0f}}"));
    }
}

#[test]
fn an_export_promises_no_updates_of_a_rising_model() {
    let data = csv("x,y", &draw(6, 60, 1, stair));
    for (options, can_update) in [("", true), ("--rising x", false)] {
        let folder = Folder::fitted(&data, options);
        for form in ["--compact", "--precision f64"] {
            let summary = folder.ok(&format!("export model.vep -o out {form}")).stdout;
            assert_eq!(summary.contains("Updates"), can_update, "{form}");
            assert_eq!(
                folder.text("out/model.h").contains("UPDATER_LEN"),
                can_update,
                "{form}"
            );
        }
    }
}

#[test]
fn a_standalone_interval_says_whose_uncertainty_it_has() {
    let data = table("x,u,y", 60, |i, noise| {
        let uncertainty = [0.05, 1.0][i % 2];
        format!("{i},{uncertainty},{}", i as f64 + 1.7 * uncertainty * noise)
    });
    for (options, is_said) in [("--inputs x", false), ("--uncertainty u", true)] {
        let folder = Folder::fitted(&data, options);
        for solve in ["", "--solve x"] {
            let summary = folder
                .ok(&format!("export model.vep -o out --standalone {solve}"))
                .stdout;
            for text in [summary, folder.text("out/model.h")] {
                assert_eq!(text.contains("a typical training row"), is_said);
            }
        }
    }
}
