//! What each command writes.

use serde_json::Value;

use crate::support::{Folder, assert_close, example, mean, sine};

fn keys(object: &Value) -> Vec<&str> {
    object
        .as_object()
        .unwrap()
        .keys()
        .map(String::as_str)
        .collect()
}

#[test]
fn predict_writes_nested_intervals_and_matching_quantiles() {
    let folder = Folder::fitted(sine(), "");
    let run = folder.predict("x\n1\n4\n", "--level 0.8 --quantiles 0.1,0.5");
    assert_eq!(
        run.header().join(","),
        "prediction,lower,upper,latent_lower,latent_upper,quantile_0.1,quantile_0.5"
    );
    assert_close(&run.numbers("quantile_0.1"), &run.numbers("lower"), 1e-6);
    assert_close(
        &run.numbers("quantile_0.5"),
        &run.numbers("prediction"),
        1e-6,
    );
    assert!(
        [
            "lower",
            "latent_lower",
            "prediction",
            "latent_upper",
            "upper"
        ]
        .map(|name| run.numbers(name)[0])
        .is_sorted()
    );

    let at_bound = folder.predict(
        &format!("x,y,weight\n1,{},9\n", run.numbers("upper")[0]),
        "--keep weight",
    );
    assert_eq!(
        at_bound.header()[6..],
        ["log_density", "tail_probability", "weight"]
    );
    assert_eq!(at_bound.cells("data_weight"), ["9"]);
    assert_close(&at_bound.numbers("tail_probability"), &[0.2], 1e-4);
    assert_eq!(
        folder.predict("x\n", "").stdout,
        "prediction,lower,upper,latent_lower,latent_upper\n"
    );
}

#[test]
fn eval_agrees_with_what_predict_writes() {
    let folder = Folder::fitted(
        example("wind.csv"),
        "--log --kernel periodic+linear --model ep-gp",
    );
    let rows = folder.predict(&example("wind_next_year.csv"), "--keep output --level 0.8");
    let scores = &folder
        .ok("eval model.vep new.csv --json --level 0.8")
        .json()[0];
    assert_eq!(
        keys(scores),
        ["target", "rows", "nll", "mse", "mae", "crps", "coverage"]
    );
    let errors = || {
        rows.numbers("prediction")
            .into_iter()
            .zip(rows.numbers("output"))
            .map(|(a, b)| a - b)
    };
    let expected = [
        -mean(rows.numbers("log_density")),
        mean(errors().map(|error| error * error)),
        mean(errors().map(f64::abs)),
        mean(
            rows.numbers("tail_probability")
                .into_iter()
                .map(|tail| f64::from(tail >= 0.2)),
        ),
    ];
    assert_close(
        &["nll", "mse", "mae", "coverage"].map(|key| scores[key].as_f64().unwrap()),
        &expected,
        1e-6,
    );
    assert_close(&[expected[3]], &[0.8], 0.12);

    // A calm day is impossible on a log scale, and must not cost the other rows their results.
    let calm = folder.predict("date,output\n2024-06-01,0\n", "");
    assert_eq!(
        (calm.numbers("tail_probability"), calm.cells("log_density")),
        (vec![0.0], vec!["-inf".to_owned()])
    );
    folder.refuses("eval model.vep new.csv", &["line 2", "--log", "--na"]);
}

#[test]
fn a_classifier_gives_classes_probabilities_and_scores() {
    let folder = Folder::fitted(example("pumps.csv"), "--inducing 24");
    let run = folder.ok("predict model.vep data.csv --keep failed");
    assert_eq!(run.header(), ["failed", "class", "probability"]);
    let classes = run.cells("class");
    assert!(
        classes
            .iter()
            .zip(run.numbers("probability"))
            .all(|(class, p)| (class == "yes") == (p > 0.5))
    );
    let accuracy = mean(
        classes
            .iter()
            .zip(run.cells("failed"))
            .map(|(class, truth)| f64::from(*class == truth)),
    );
    let scores = &folder.ok("eval model.vep data.csv --json").json()[0];
    assert_eq!(
        keys(scores),
        ["target", "rows", "nll", "accuracy", "auc", "confusion"]
    );
    assert!(accuracy > 0.8 && scores["accuracy"] == accuracy, "{scores}");

    let near = folder.predict(
        "vibration,temperature,seal\n4.999,60,rubber\n5,60,rubber\n5.001,60,rubber\n",
        "--gradients",
    );
    assert_eq!(
        near.header()[2..],
        ["gradient_vibration", "gradient_temperature"]
    );
    let p = near.numbers("probability");
    assert_close(
        &near.numbers("gradient_vibration")[1..2],
        &[(p[2] - p[0]) / 0.002],
        1e-5,
    );
    let draws = folder
        .ok("sample model.vep data.csv --observations --draws 1")
        .cells("draw_1");
    assert!(draws.iter().all(|class| class == "yes" || class == "no"));

    folder.ok("report model.vep data.csv -o report.html");
    let page = folder.text("report.html");
    for title in [
        "Effect of vibration",
        "Effect of seal",
        "Predicted against observed",
        "Calibration",
        "ROC curve",
        "Surprising rows",
    ] {
        assert!(page.contains(&format!("<h3>{title}</h3>")), "{title}");
    }
}

#[test]
fn info_says_what_was_learned() {
    let folder = Folder::fitted(example("motor.csv"), "--target torque --inducing 32");
    let text = folder.ok("info model.vep").stdout;
    for phrase in [
        "chosen automatically",
        "32 inducing points",
        "by importance: current",
        "Gaussian tails, outliers aside",
        "look like outliers",
        "converged after",
    ] {
        assert!(text.contains(phrase), "{phrase} is not in:\n{text}");
    }
    // The simulation spoiled 15 of the 200 rows, and added noise of 0.04.
    assert_close(
        &["outlier_share", "noise_scale"].map(|key| folder.info()[0][key].as_f64().unwrap()),
        &[0.075, 0.04],
        0.012,
    );
}

#[test]
fn every_model_option_reaches_the_fit() {
    let folder = Folder::with(sine());
    let mut models = std::collections::HashSet::new();
    for (options, key, value) in [
        ("--model ep-gp", "mixing", "flow"),
        ("--model ep-gp --mixing student-t", "mixing", "student-t"),
        ("--model ep-gp --spline linear", "mixing", "flow"),
        ("--model ep-gp --output-map softplus", "mixing", "flow"),
        ("--model ep-gp --output-map sigmoid", "mixing", "flow"),
        ("--model ep-ep", "prior", "gaussian"),
        ("--model ep-ep --prior student-t", "prior", "student-t"),
        ("--model ep-ep --prior flow", "prior", "flow"),
        ("--model het-ep", "model", "het-ep"),
        ("--model het-gp", "model", "het-gp"),
        ("--model svgp --kernel rbf", "kernel", "rbf"),
        ("--model exact-gp", "model", "exact-gp"),
        ("--model exact-ep", "model", "exact-ep"),
    ] {
        folder.ok(&format!("fit data.csv {options}"));
        assert_eq!(folder.info()[0][key], value, "{options}");
        assert_close(
            &folder.predict("x\n2\n", "").numbers("prediction"),
            &[2f64.sin()],
            0.05,
        );
        // The record differs with any option, and so do the checksum and the length before it.
        let bytes = folder.read("model.vep");
        let record = bytes.windows(4).rposition(|tag| tag == b"RCRD").unwrap();
        assert!(
            models.insert(bytes[24..record].to_vec()),
            "{options} changed nothing"
        );
    }
    // With a point on every row and Gaussian noise, the variational model is the exact one.
    let [all, exact] = ["svgp --inducing all --warp none", "exact-gp"].map(|model| {
        folder.ok(&format!("fit data.csv --model {model}"));
        folder.predict("x\n0.55\n6.5\n", "").numbers("upper")
    });
    assert_close(&all, &exact, 5e-3);
}

#[test]
fn the_report_stands_alone_and_lists_the_glitches() {
    let folder = Folder::fitted(example("sensor.csv"), "");
    folder.ok("report model.vep data.csv -o report.html");
    let page = folder.text("report.html");
    for title in [
        "Fit against hour",
        "Residuals",
        "Predicted against observed",
        "Calibration",
        "Learned noise",
        "Mixing law",
        "Outliers",
    ] {
        assert!(page.contains(&format!("<h3>{title}</h3>")), "{title}");
    }
    assert!(page.contains("<tr><td>59</td><td>4.56</td><td>-9999</td>"));
    assert!(
        ["<script", "src=", "href=", "url(", "NaN"]
            .iter()
            .all(|text| !page.contains(text))
    );
}

#[test]
fn the_report_copes_with_degenerate_data() {
    let constant = "x,y\n1,0\n2,0\n3,0\n";
    let clock = "at,y\n10:00:01,1e12\n10:00:02,3e12\n10:00:04,2e12\n10:00:05,5e12\n";
    let tiny = "x,kind,y\n1e-20,a,1e-30\n2e-20,b,3e-30\n4e-20,a,2e-30\n5e-20,b,5e-30\n";
    let classes = "x,y\n1,no\n2,no\n3,yes\n4,yes\n";
    for data in [constant, clock, tiny, classes] {
        let folder = Folder::fitted(data, "");
        folder.write(
            "one.csv",
            data.lines().take(2).collect::<Vec<_>>().join("\n"),
        );
        for file in ["data.csv", "one.csv"] {
            folder.ok(&format!("report model.vep {file} -o report.html"));
            let page = folder.text("report.html");
            assert!(
                page.contains("Calibration") && !page.contains("NaN") && !page.contains("\ninf"),
                "{data}"
            );
        }
    }
}

#[test]
fn an_exported_model_is_the_same_bytes_in_c_and_still_predicts() {
    let folder = Folder::fitted(sine(), "--inducing 12");
    let printed = folder.ok("export model.vep -o out/deep --name wave").stdout;
    let bytes = folder.read("out/deep/wave.vep");
    assert!(
        printed.contains(&format!("{} bytes", bytes.len())) && printed.contains("f32 is off by"),
        "{printed}"
    );
    let source = folder.text("out/deep/wave.c");
    let listed: Vec<_> = source
        .split("0x")
        .skip(1)
        .map(|hex| u8::from_str_radix(&hex[..2], 16).unwrap())
        .collect();
    assert!(
        listed == bytes
            && folder
                .text("out/deep/wave.h")
                .contains("#define WAVE_INPUT_X 0")
    );
    assert!(
        folder
            .text("out/deep/wave.h")
            .contains("#define WAVE_UPDATER_LEN ")
    );
    folder.ok("info out/deep/wave.vep");
    folder.refuses(
        "predict out/deep/wave.vep data.csv",
        &["exported", "vep fit"],
    );

    let fitted = folder.read("model.vep");
    folder
        .ok("export model.vep -o .")
        .notes(&["did not write model.vep"]);
    assert!(folder.read("model.vep") == fitted);
    folder.ok("export model.vep -o double --precision f64");
    assert_eq!(
        folder.ok("predict double/model.vep data.csv").stdout,
        folder.ok("predict model.vep data.csv").stdout
    );
}

#[test]
fn every_command_has_an_example_and_bash_completes_it() {
    let folder = Folder::new();
    for command in [
        "fit",
        "predict",
        "eval",
        "info",
        "sample",
        "compare",
        "report",
        "export",
        "completions",
    ] {
        let help = folder.ok(&format!("{command} --help")).stdout;
        assert!(
            help.split_once("Example")
                .is_some_and(|(_, examples)| examples.contains(&format!("vep {command} "))),
            "{help}"
        );
    }
    let script = "source <(vep completions bash); COMP_WORDS=(vep predict --grad); COMP_CWORD=2; _vep vep --grad predict; echo $COMPREPLY";
    assert_eq!(folder.shell(script).stdout, "--gradients\n");
}
