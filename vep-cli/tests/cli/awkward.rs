//! Inputs that have broken other Gaussian process libraries.

use std::f64::consts::TAU;

use crate::support::{Folder, Run, assert_close, sine, sine_row, sine_with, table};

const PROBES: &str = "x\n0.55\n2.05\n4.45\n";

fn truth() -> [f64; 3] {
    [0.55, 2.05, 4.45].map(f64::sin)
}

#[test]
fn one_or_two_rows_are_refused_with_the_number_needed() {
    Folder::with("x,y\n1,2\n").refuses("fit data.csv", &["1 row", "at least 3"]);
    Folder::with("x,y\n1,2\n3,4\n").refuses("fit data.csv", &["2 rows", "at least 3"]);
}

#[test]
fn more_inputs_than_rows_give_a_fit() {
    let data =
        "a,b,c,d,e,f,y\n1,5,2,8,3,1,2.5\n2,3,7,1,4,4,3.5\n3,9,1,2,8,2,4.0\n4,1,5,5,1,9,6.5\n";
    assert!(
        Folder::fitted(data, "")
            .predict(data, "")
            .widths()
            .iter()
            .all(|&width| width > 0.0)
    );
}

#[test]
fn replicates_inform_the_noise() {
    // Three places, each with rows that coincide or lie 1e-8 apart, and noise of ±0.5.
    let row = |i: usize, noise: f64| {
        format!(
            "{},{}",
            29.0 + (i % 3) as f64 + 1e-8 * (i % 2) as f64,
            (i % 3 * 5) as f64 + 0.5 * noise
        )
    };
    let run =
        Folder::fitted(table("x,y", 90, row), "--kernel matern32").predict("x\n29\n30\n31\n", "");
    assert_close(&run.numbers("prediction"), &[0.0, 5.0, 10.0], 0.25);
    assert_close(&run.widths(), &[1.1; 3], 0.35);
}

#[test]
fn a_noise_free_line_is_reproduced() {
    let folder = Folder::fitted(table("x,y", 10, |i, _| format!("{i},{i}")), "");
    let run = folder.predict("x\n0\n2.5\n4\n8.5\n", "--gradients");
    assert_close(&run.numbers("prediction"), &[0.0, 2.5, 4.0, 8.5], 0.02);
    assert!(
        run.numbers("latent_variance")
            .iter()
            .all(|&variance| variance >= 0.0)
    );
}

#[test]
fn a_constant_target_is_predicted_with_a_notice() {
    let folder = Folder::with(sine_with("x,y", |_, x, _| format!("{x},7.5")));
    folder.ok("fit data.csv").notes(&["\"y\" is constant"]);
    let run = folder.predict(PROBES, "");
    assert_close(&run.numbers("prediction"), &[7.5; 3], 1e-3);
    assert_close(&run.widths(), &[0.0; 3], 0.5);
}

#[test]
fn a_mostly_repeated_target_that_the_model_follows_gets_no_notice() {
    let folder = Folder::with(sine_with("x,y", |_, x, _| {
        format!("{x},{}", (x - 4.0).max(0.0))
    }));
    assert!(!folder.ok("fit data.csv").stderr.contains("repeated value"));
    let run = folder.predict("x\n1\n5.5\n", "");
    assert_close(&run.numbers("prediction"), &[0.0, 1.5], 0.05);
    assert!(run.widths().iter().all(|&width| width > 0.0));
}

#[test]
fn a_repeated_value_scattered_among_the_readings_gets_a_notice() {
    let folder = Folder::with(sine_with("x,y", |index, x, y| {
        format!("{x},{}", if index * 7 % 10 < 7 { 0.0 } else { 5.0 + y })
    }));
    folder
        .ok("fit data.csv")
        .notes(&["70%", "one repeated value", "--na"]);
}

#[test]
fn a_column_constant_in_training_is_ignored_when_it_varies() {
    let folder = Folder::with(sine_with("x,mode,y", |_, x, y| format!("{x},3,{y}")));
    for options in ["", "--inputs x,mode"] {
        folder
            .ok(&format!("fit data.csv {options}"))
            .notes(&["\"mode\"", "constant", "ignores"]);
        let predictions = folder
            .predict("x,mode\n2,3\n2,900\n", "")
            .numbers("prediction");
        assert_eq!(predictions[0], predictions[1]);
    }
}

#[test]
fn other_units_and_offsets_give_the_same_fit() {
    let plain = Folder::fitted(sine(), "").predict(PROBES, "--quantiles 0.99");
    let folder = Folder::fitted(
        sine_with("stamp,y", |_, x, y| {
            format!("{},{}", 1.7e9 + 100.0 * x, 1000.0 * y + 50.0)
        }),
        "",
    );
    let moved = folder.predict(
        "stamp\n1700000055\n1700000205\n1700000445\n",
        "--quantiles 0.99",
    );
    for name in ["prediction", "lower", "latent_upper", "quantile_0.99"] {
        let restored: Vec<_> = moved
            .numbers(name)
            .iter()
            .map(|value| (value - 50.0) / 1000.0)
            .collect();
        assert_close(&restored, &plain.numbers(name), 2e-3);
    }
    folder.refuses(
        "export model.vep -o out",
        &["f32 cannot resolve", "\"stamp\"", "--precision f64"],
    );
    assert!(!folder.path("out").exists());
    folder.ok("export model.vep -o out --precision f64");
}

#[test]
fn sorted_rows_fit_as_well_as_shuffled_ones() {
    let sorted = table("x,y", 600, |i, noise| {
        format!(
            "{},{}",
            i as f64 / 100.0,
            (i as f64 / 100.0).sin() + 0.05 * noise
        )
    });
    let mut rows: Vec<_> = sorted.lines().skip(1).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut rows);
    for data in [format!("x,y\n{}\n", rows.join("\n")), sorted] {
        assert_close(
            &Folder::fitted(data, "--inducing 16")
                .predict(PROBES, "")
                .numbers("prediction"),
            &truth(),
            0.015,
        );
    }
}

#[test]
fn student_t_quantiles_follow_the_scale() {
    // The quantile function of Student's t with 2 degrees of freedom, whose upper quartile is 0.8165.
    let t2 = |uniform: f64| uniform * (2.0 / (1.0 - uniform * uniform)).sqrt();
    for scale in [0.01, 30.0] {
        let data = table("x,y", 400, |i, noise| format!("{i},{}", scale * t2(noise)));
        let run = Folder::fitted(data, "--model ep-gp --mixing student-t --inducing 8")
            .predict("x\n200\n", "--level 0.5");
        assert_close(&[run.widths()[0] / scale], &[2.0 * 0.8165], 0.3);
    }
}

#[test]
fn markers_and_enormous_glitches_hardly_move_the_fit() {
    let glitch = |i: usize, y: f64| {
        [(7, 1e9), (30, -9999.0), (51, 1e9)]
            .iter()
            .find(|bad| bad.0 == i)
            .map_or(y, |bad| bad.1)
    };
    let data = sine_with("x,y", |i, x, y| format!("{x},{}", glitch(i, y)));
    let folder = Folder::fitted(&data, "");
    assert_close(
        &folder.predict(PROBES, "").numbers("prediction"),
        &truth(),
        0.04,
    );
    let weights = folder.predict(&data, "").numbers("weight");
    assert_eq!(
        (0..60)
            .filter(|&row| weights[row] < 0.01)
            .collect::<Vec<_>>(),
        [7, 30, 51]
    );
}

#[test]
fn a_period_that_was_not_given_is_found_and_printed() {
    let folder = Folder::with(table("t,y", 150, |i, noise| {
        format!(
            "{},{}",
            0.37 * i as f64,
            (TAU * 0.37 * i as f64 / 5.0).sin() + 0.1 * noise
        )
    }));
    folder
        .ok("fit data.csv --kernel periodic")
        .notes(&["Period", " in t"]);
    assert_close(
        &[folder.info()[0]["periods"][0]["period"].as_f64().unwrap()],
        &[5.0],
        0.03,
    );
}

#[test]
fn a_periodic_kernel_takes_two_inputs() {
    let wave = |a: f64, b: f64| (TAU * a / 2.0).sin() + (TAU * b / 2.0).cos();
    let row = |i: usize, noise: f64| {
        let (a, b) = (0.43 * (i % 10) as f64, 0.57 * (i / 10) as f64);
        format!("{a},{b},{}", wave(a, b) + 0.05 * noise)
    };
    let run = Folder::fitted(table("a,b,y", 100, row), "--kernel periodic(period=2)")
        .predict("a,b\n20.5,40\n", "");
    assert_close(&run.numbers("prediction"), &[2.0], 0.1);
}

#[test]
fn another_locale_and_time_zone_change_nothing() {
    let folder = Folder::fitted(
        sine_with("at,y", |i, _, y| {
            format!("2024-03-10 {:02}:{:02},{y}", i / 6, i % 6 * 10)
        }),
        "",
    );
    let mut command = folder.command("predict model.vep data.csv");
    command.envs([("LC_ALL", "de_DE.UTF-8"), ("TZ", "America/New_York")]);
    assert_eq!(
        Run::of(command.output().unwrap()).stdout,
        folder.ok("predict model.vep data.csv").stdout
    );
}

#[test]
fn gradients_are_in_the_users_units_also_at_an_inducing_point() {
    let data = sine_with("x,y", |_, x, y| {
        format!("{},{}", 1000.0 * x, 50.0 * (y + 2.0))
    });
    for options in ["--kernel matern32", "--log"] {
        let folder = Folder::fitted(&data, &format!("--inducing all {options}"));
        let run = folder.predict("x\n2999.99\n3000\n3000.01\n", "--gradients");
        for (value, gradient, tolerance) in [
            ("prediction", "gradient_x", 1e-6),
            ("latent_variance", "variance_gradient_x", 1e-6),
        ] {
            let values = run.numbers(value);
            assert_close(
                &run.numbers(gradient)[1..2],
                &[(values[2] - values[0]) / 0.02],
                tolerance,
            );
        }
        assert_close(
            &run.numbers("gradient_x")[1..2],
            &[0.05 * 3f64.cos()],
            0.015,
        );
    }
}

#[test]
fn columns_are_matched_by_name() {
    let folder = Folder::fitted(
        sine_with("x,Load Factor,y", |i, x, y| {
            format!("{x},{},{}", i % 4, y + (i % 4) as f64)
        }),
        "",
    );
    let plain = folder.predict("x,Load Factor\n1,2\n3,0\n", "").stdout;
    assert_eq!(
        folder
            .predict("note, load  factor ,X\nhello,2,1\nthere,0,3\n", "")
            .stdout,
        plain
    );
    folder.write("new.csv", "x,load_factor\n1,2\n");
    folder.refuses(
        "predict model.vep new.csv",
        &["no column \"Load Factor\"", "did you mean \"load_factor\""],
    );
}

#[test]
fn each_target_is_fitted_on_the_rows_that_it_has() {
    let data = sine_with("x,a,b", |i, x, y| {
        format!(
            "{x},{y},{}",
            if i % 3 == 0 {
                String::new()
            } else {
                (-y).to_string()
            }
        )
    });
    let folder = Folder::fitted(&data, "--target a,b");
    assert_eq!(
        folder
            .info()
            .iter()
            .map(|target| target["rows"].as_u64().unwrap())
            .collect::<Vec<_>>(),
        [60, 40]
    );
    let run = folder.predict(PROBES, "");
    assert_close(&run.numbers("a_prediction"), &truth(), 0.05);
    assert_close(
        &run.numbers("b_prediction"),
        &truth().map(|value| -value),
        0.05,
    );
    assert_eq!(
        folder
            .predict(&data, "")
            .cells("b_weight")
            .iter()
            .filter(|cell| cell.is_empty())
            .count(),
        20
    );
}

#[test]
fn an_unseen_category_is_named_with_its_line() {
    let folder = Folder::fitted(
        sine_with("x,site,y", |i, x, y| {
            format!("{x},{},{y}", ["north", "south"][i % 2])
        }),
        "",
    );
    folder.write("new.csv", "x,site\n1,north\n\n2,west\n");
    folder.refuses(
        "predict model.vep new.csv",
        &["line 4", "\"site\"", "\"west\"", "\"north\", \"south\""],
    );
}

#[test]
fn one_seed_gives_one_model_and_a_row_is_the_same_in_any_batch() {
    let data = table("x,y", 300, |i, noise| {
        format!(
            "{},{}",
            sine_row(i, noise).0 + i as f64 / 1e4,
            sine_row(i, noise).1
        )
    });
    let folder = Folder::fitted(&data, "--seed 5 --threads 1");
    folder.ok("fit data.csv --seed 5 --threads 3 -o again.vep");
    assert!(folder.read("model.vep") == folder.read("again.vep"));
    let alone = folder.predict("x\n2.05\n", "").stdout;
    assert_eq!(
        folder.predict(PROBES, "").stdout.lines().nth(2),
        alone.lines().nth(1)
    );
}
