//! Fitting a fleet, and planning, calibrating and predicting for its devices.

use crate::support::*;

const FLEET: &str = "--target counts --fleet serial";

/// Holds the example's fleet as `data.csv`, `points.csv`, `check.csv`, and the fit.
pub fn pressure() -> Folder {
    let folder = Folder::fitted(example("pressure_fleet.csv"), FLEET);
    folder.write("points.csv", example("pressure_points.csv"));
    folder.write("check.csv", example("pressure_check.csv"));
    folder
}

/// Devices that are numbered from 1, with their own offset and gain.
fn lines(devices: usize, rows_each: usize) -> String {
    table("unit,x,y", devices * rows_each, |row, noise| {
        let (device, x) = ((row / rows_each) as f64, (row % 7) as f64);
        let y = (3.0 * device).sin() + (2.0 + 0.1 * (5.0 * device).cos()) * x + 0.01 * noise;
        format!("{},{x},{y}", device + 1.0)
    })
}

#[test]
fn readings_calibrate_a_new_device_and_a_stranger_gets_the_mean() {
    let folder = pressure();
    let squared_error = |run: &Run| run.json()[0]["mse"].as_f64().unwrap();
    let given = folder.ok("eval model.vep check.csv --given points.csv --json");
    let unread = folder.ok("eval model.vep check.csv --json");
    unread.notes(&["mean and spread", "4 devices", "--given", "P201"]);
    assert!(squared_error(&given) < 30f64.powi(2) && squared_error(&unread) > 200f64.powi(2));
    assert_eq!(given.stderr, "");

    let solved = folder.ok("predict model.vep check.csv --given points.csv --solve bar --keep bar");
    assert_close(&solved.numbers("prediction"), &solved.numbers("bar"), 0.02);
    let own = folder.predict("serial,bar,celsius\nP101,2,-20\n", "");
    assert_close(&own.numbers("prediction"), &[15478.0], 20.0);
}

#[test]
fn one_device_needs_no_name_but_several_do() {
    let folder = pressure();
    let named = folder.predict("serial,bar,celsius\nP201,3,-10\n", "--given points.csv");
    folder.write(
        "one.csv",
        "bar,celsius,counts\n0,25,6364\n8,25,44675\n6,85,34286\n",
    );
    assert_eq!(
        folder
            .predict("bar,celsius\n3,-10\n", "--given one.csv")
            .stdout,
        named.stdout
    );
    folder.refuses(
        "predict model.vep new.csv --given points.csv",
        &["\"serial\"", "4 devices"],
    );
    folder.refuses(
        "eval model.vep check.csv --given one.csv",
        &["several devices", "\"serial\""],
    );
}

#[test]
fn calibrate_tells_of_an_odd_device_and_of_a_glitch() {
    let folder = pressure();
    let (header, good) = ("serial,bar,celsius,counts", example("pressure_check.csv"));
    let spoilt: Vec<_> = good
        .lines()
        .skip(1)
        .take(9)
        .chain(["P201,5,25,65535"])
        .collect();
    let odd = "odd,0,25,9500\nodd,8,25,41000\nodd,6,85,34000";
    folder.write(
        "points.csv",
        format!("{header}\n{}\n{odd}\n", spoilt.join("\n")),
    );
    let run = folder.ok("calibrate model.vep points.csv");
    run.notes(&["rejected", "1 of \"P201\""])
        .notes(&["\"odd\"", "unlike the fleet"]);
    let tails = run.numbers("tail_probability");
    assert!(tails[0] > 0.05 && tails[1] < 1e-3, "{tails:?}");
    let numbers = folder.info()[0]["fleet"]["numbers"].as_u64().unwrap();
    assert!(run.header().len() as u64 == 2 + numbers && 4 * numbers <= 256);
}

#[test]
fn a_plan_keeps_to_its_candidates() {
    let folder = pressure();
    folder.write("rig.csv", "celsius,bar\n25,0\n25,0\n25,10\n25,5\n60,5\n");
    let run = folder.ok("plan model.vep --points 3 --candidates rig.csv");
    run.notes(&["3 readings", "expect an error"]);
    assert_eq!(run.numbers("celsius"), [25.0, 25.0, 60.0]);
    folder.refuses(
        "plan model.vep --points 5 --candidates rig.csv",
        &["only 4 different points"],
    );
    folder.refuses("plan model.vep --points 0", &["--points", "from 1"]);
}

#[test]
fn info_compare_and_the_report_give_the_error_by_readings() {
    let folder = Folder::fitted(lines(12, 7), "--fleet unit");
    let fleet = &folder.info()[0]["fleet"];
    let error = |place: usize| fleet["left_out"][place]["error"].as_f64().unwrap();
    assert!(
        fleet["devices"] == 12 && error(0) > 0.5 && error(2) < 0.015,
        "{fleet}"
    );
    let compared = folder
        .ok("compare data.csv --fleet unit --folds 3 --json")
        .json();
    assert_eq!(compared.len(), 5);
    assert!(compared[2]["mse"].as_f64().unwrap() < 0.015f64.powi(2));
    folder.ok("report model.vep data.csv -o page.html");
    assert!(folder.text("page.html").contains("left-out devices"));
}

#[test]
fn a_column_of_devices_gets_a_notice_without_the_option() {
    let folder = Folder::with(lines(6, 7));
    let run = folder.ok("fit data.csv --model svgp");
    run.notes(&["\"unit\" seems to name 6 devices", "--fleet unit"]);
    folder
        .ok("fit data.csv --fleet unit")
        .notes(&["few devices"]);
    for command in [
        "plan plain.vep --points 2",
        "calibrate plain.vep data.csv",
        "eval plain.vep data.csv --given data.csv",
    ] {
        folder.ok("fit data.csv --model svgp -o plain.vep");
        folder.refuses(command, &["--fleet"]);
    }
}

#[test]
fn a_faulty_device_is_named_and_kept_out_of_the_error() {
    let dead: String = (0..7).map(|x| format!("99,{x},0\n")).collect();
    let fleet = &Folder::fitted(lines(15, 7) + &dead, "--fleet unit").info()[0]["fleet"];
    assert_eq!(fleet["odd_devices"][0], "99");
    assert!(
        fleet["left_out"][1]["error"].as_f64().unwrap() < 0.5,
        "{fleet}"
    );
}

#[test]
fn too_few_rows_each_get_a_warning_that_a_plan_repeats() {
    let folder = Folder::fitted(lines(40, 2), "--fleet unit");
    assert!(
        folder.info()[0]["warnings"]
            .to_string()
            .contains("few_rows_each")
    );
    folder
        .ok("plan model.vep --points 2")
        .notes(&["has a warning"]);
}

#[test]
fn exact_lines_get_no_warning() {
    let data = table("unit,x,y", 120, |row, _| {
        format!("{},{},{}", row / 10, row % 10, 2 * (row % 10) + row / 10)
    });
    assert_eq!(
        Folder::fitted(data, "--fleet unit").info()[0]["warnings"].to_string(),
        "[]"
    );
}

#[test]
fn a_power_law_is_followed_between_its_decades() {
    let value = |device: usize, x: f64| (1.0 + 0.1 * (device as f64).sin()) / x.sqrt();
    let data = table("unit,x,y", 15 * 7, |row, noise| {
        let x = 2.5f64.powi(row as i32 % 7);
        format!(
            "{},{x},{}",
            row / 7,
            value(row / 7, x) * (1.0 + 0.002 * noise)
        )
    });
    let run = Folder::fitted(data, "--fleet unit --log").predict("unit,x\n1,1.5\n1,160\n", "");
    for (found, x) in run.numbers("prediction").into_iter().zip([1.5, 160.0]) {
        assert_close(&[found / value(1, x)], &[1.0], 0.003);
    }
}

#[test]
fn an_export_is_refused_where_f32_cannot_hold_a_calibrated_device() {
    let data = table("unit,x,hertz", 12 * 7, |row, noise| {
        let (device, x) = ((row / 7) as f64, (row % 7) as f64);
        format!(
            "{device},{x},{}",
            1e7 + 50.0 * (3.0 * device).sin() + x + 0.02 * noise
        )
    });
    let folder = Folder::fitted(data, "--fleet unit");
    folder.refuses(
        "export model.vep -o out --standalone",
        &["cannot resolve the target \"hertz\""],
    );
}

#[test]
fn what_a_fleet_cannot_do_is_refused_by_name() {
    Folder::with(lines(4, 7)).refuses("fit data.csv --fleet unit", &["4 devices", "at least 5"]);
    Folder::with(lines(20, 1)).refuses(
        "fit data.csv --fleet unit",
        &["0 of the 20", "more than one row"],
    );
    let folder = Folder::fitted(lines(10, 7), "--fleet unit");
    for option in [
        "--lags 2",
        "--rising x",
        "--limits 0..",
        "--kernel rbf",
        "--inducing 8",
        "--model svgp",
        "--warp network",
    ] {
        let name = option.split(' ').next().unwrap();
        folder.refuses(
            &format!("fit data.csv --fleet unit {option}"),
            &["--fleet", name],
        );
    }
    folder.refuses("sample model.vep data.csv", &["fleet"]);
    folder.refuses("export model.vep -o out --casadi", &["fleet", "--casadi"]);
}
