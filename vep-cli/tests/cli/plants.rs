//! What the command makes of one step test, and of a log from a running loop.

use serde_json::{Value, json};

use crate::logs::saved;
use crate::support::{Folder, assert_close, table};

const AUTO: &str = "--target y --lags auto";

fn gain_and_times(folder: &Folder) -> (f64, Vec<f64>) {
    let found = &folder.ok("linearize model.vep --json").json()[0];
    let times = found["time_constants"].as_array().unwrap();
    let gain = found["gain"]["y"]["u"].as_f64().unwrap();
    (gain, times.iter().filter_map(Value::as_f64).collect())
}

#[test]
fn a_half_step_ends_half_way() {
    let folder = Folder::fitted(saved("one-step-long.csv"), AUTO);
    folder.write("new.csv", saved("one-step-long-next.csv"));
    for start in ["", "--warmup 5", "--from-rest"] {
        let run = folder.ok(&format!("simulate model.vep new.csv {start}"));
        let last = run.cells("prediction").pop().unwrap();
        assert_close(&[last.parse().unwrap()], &[36.83], 0.1);
    }
    let info = &folder.info()[0];
    assert_eq!(info["warnings"], json!(["two_levels"]));
    assert_eq!(info["dynamics"]["plant"]["kind"], "plain");
}

#[test]
fn one_step_of_a_heater_gives_its_gain_its_lags_and_its_rest() {
    let folder = Folder::fitted(saved("one-step-heater.csv"), AUTO);
    let (gain, times) = gain_and_times(&folder);
    assert_close(
        &[gain / 0.7, times[0] / 150.0, times[1] / 19.5],
        &[1.0; 3],
        0.03,
    );
    folder.write("off.csv", table("u", 5, |_, _| "0".to_owned()));
    let run = folder.ok("simulate model.vep off.csv --from-rest");
    assert_close(&run.numbers("prediction"), &[21.0; 5], 0.05);
    folder.refuses("simulate model.vep off.csv", &["--from-rest"]);
    folder.refuses(
        "simulate model.vep off.csv --from-rest --warmup 3",
        &["--warmup"],
    );
}

#[test]
#[ignore = "slow"]
fn set_point_steps_give_the_plants_own_gain() {
    let folder = Folder::fitted(saved("closed-loop-setpoints.csv"), AUTO);
    let (gain, times) = gain_and_times(&folder);
    assert_close(&[gain / 2.0, times[0] / 19.5], &[1.0; 2], 0.2);
    assert_eq!(
        folder.info()[0]["dynamics"]["plant"]["feedback"],
        json!(["u"])
    );
}

#[test]
fn a_fixed_set_point_gives_a_warning_and_so_does_a_kernel_on_one_step() {
    let warnings = |file, options: &str| {
        let folder = Folder::fitted(saved(file), &format!("{AUTO} {options}"));
        let linearized = &folder.ok("linearize model.vep --json").json()[0];
        let of_fit = folder.info()[0]["warnings"].as_array().unwrap().clone();
        let repeated = linearized["warnings"].as_array().unwrap();
        assert!(of_fit.iter().all(|key| repeated.contains(key)));
        of_fit
    };
    assert!(warnings("closed-loop.csv", "").contains(&json!("input_follows_target")));
    assert!(warnings("one-step-long.csv", "--inducing 8").contains(&json!("kernel_unsupported")));
}

#[test]
fn an_integrator_has_no_gain_and_starts_where_it_is_told() {
    let flow = |row: usize| [1.0, -1.0, 0.5, 0.0][row / 25 % 4];
    let level = |row| 50.0 + 0.2 * (0..row).map(flow).sum::<f64>();
    let log = table("u,y", 400, |row, noise| {
        format!("{},{}", flow(row), level(row) + 0.05 * noise)
    });
    let folder = Folder::fitted(log, AUTO);
    let found = &folder.ok("linearize model.vep --json").json()[0];
    assert!(found["gain"]["y"]["u"].is_null());
    assert_close(
        &[found["ramp_gain"]["y"]["u"].as_f64().unwrap()],
        &[0.2],
        0.002,
    );
    folder.ok("report model.vep data.csv -o report.html");

    folder.write("plan.csv", "u,y\n0,7\n1,\n1,\n1,\n");
    let run = folder.ok("simulate model.vep plan.csv --from-rest");
    assert_close(&run.numbers("prediction"), &[7.0, 7.0, 7.2, 7.4], 0.01);
    folder.write("plan.csv", "u\n0\n1\n");
    let run = folder.ok("simulate model.vep plan.csv --from-rest");
    run.notes(&["\"y\" integrates"]);
}

#[test]
#[ignore = "slow"]
fn only_a_range_from_zero_reads_the_present_of_a_controllers_output() {
    for (lags, nearest) in [("2", 1), ("y=2,u=0..2", 0)] {
        let options = format!("--target y --lags {lags} --inducing 8");
        let folder = Folder::fitted(saved("closed-loop-setpoints.csv"), &options);
        let summary = folder.ok("info model.vep").stdout;
        assert!(summary.contains(&format!("u {nearest} to 2")), "{summary}");
    }
}

#[test]
fn an_inverse_response_counts_as_dead_time() {
    // The step response of (1 − 20 s) / ((1 + 30 s)(1 + 10 s)).
    let response = |t: f64| 1.0 - 2.5 * (-t / 30.0).exp() + 1.5 * (-t / 10.0).exp();
    let log = table("u,y", 300, |row, noise| {
        let y = response(row.saturating_sub(30) as f64) + 0.001 * noise;
        format!("{},{y}", u8::from(row >= 30))
    });
    let summary = Folder::fitted(log, AUTO).ok("info model.vep").stdout;
    assert!(summary.contains("u 0 (in effect 2"), "{summary}");
}
