//! How bends and a diagnosis are worded. Most tests put them into a saved model by hand, so that
//! each wording is seen whatever a fit would find.

use std::fs;

use serde_json::json;

use crate::support::{Folder, repository};

const TARGET: u32 = u32::MAX;
const ROWS: &str = "x,day,site,y\n-1,2021-01-01,a,3\n0.5,2021-02-01,b,30\n1,2021-03-01,c,4\n";

fn bytes_of<T: bytemuck::Pod>(values: &[T]) -> Vec<u8> {
    bytemuck::cast_slice(values).to_vec()
}

/// Holds `data.csv`, and as `model.vep` a saved model with more sections in its only output.
fn with_sections(name: &str, sections: &[(&str, Vec<u8>)]) -> Folder {
    let path = repository().join(format!("vep-core/tests/format-1/{name}.vep"));
    let mut file = fs::read(path).unwrap();
    for (tag, payload) in sections {
        file.extend(tag.bytes().chain([0; 4]));
        file.extend((payload.len() as u64).to_le_bytes());
        file.extend(payload);
    }
    let output = file.windows(4).position(|tag| tag == b"OUTP").unwrap();
    for (place, length) in [(16, file.len()), (output + 8, file.len() - output - 16)] {
        file[place..place + 8].copy_from_slice(&(length as u64).to_le_bytes());
    }
    let mut checksum = flate2::Crc::new();
    checksum.update(&file[12..]);
    file[8..12].copy_from_slice(&checksum.sum().to_le_bytes());
    let folder = Folder::with(ROWS);
    folder.write("model.vep", file);
    folder
}

fn with_diagnosis(name: &str, values: [f64; 6]) -> Folder {
    with_sections(name, &[("DIAG", bytes_of(&values))])
}

/// What `info` and the report say. Both must hold each of the phrases.
#[track_caller]
fn assert_says(folder: &Folder, phrases: &[&str]) -> [String; 2] {
    folder.ok("report model.vep data.csv -o report.html");
    let texts = [
        folder.ok("info model.vep").stdout,
        folder.text("report.html"),
    ];
    for phrase in phrases {
        assert!(
            texts.iter().all(|text| text.contains(phrase)),
            "{phrase} is not in:\n{}",
            texts[0]
        );
    }
    texts
}

#[test]
fn each_shape_of_bend_is_worded() {
    let sources = [[TARGET, 0], [0, 1], [0, 1], [0, 2], [0, 3]];
    let centres = [-1.0, -3.0, -4.0, 3.0, 0.5];
    let numbers = centres.map(|centre| [centre, 2.0, 0.125, 0.0]);
    let singles = numbers.map(|bend| bend.map(|value| value as f32));
    let folder = with_sections(
        "ep-gp",
        &[
            ("BEND", bytes_of(&sources)),
            ("BF64", bytes_of(&numbers)),
            ("BF32", bytes_of(&singles)),
        ],
    );
    let [_, page] = assert_says(
        &folder,
        &[
            "y is used on a logarithmic scale; x is stretched at its low end; x is stretched at \
             its high end; there is a step or a sharp feature near x = 0.5",
            "at a typical value",
        ],
    );
    assert!(page.contains("The target is bent") && !page.contains("in the logarithm"));
    let bends = &folder.info()[0]["bends"];
    assert_eq!(
        bends[0],
        json!({"input": null, "shape": "logarithm", "centre": -1.0})
    );
    assert_eq!(
        bends[4],
        json!({"input": "x", "shape": "inside", "centre": 0.5})
    );
}

#[test]
fn a_sound_fit_gives_its_error_beside_a_constants() {
    let folder = with_diagnosis("ep-gp", [0.25, 2.0, 0.0, 0.0, 0.125, 0.0]);
    let [text, _] = assert_says(
        &folder,
        &[
            "0.25 on left-out rows, against 2 for a constant",
            "converged after",
        ],
    );
    assert!(!text.contains("Warning") && !text.contains("Bends"));
    let info = &folder.info()[0];
    let figures = [
        "left_out_error",
        "constant_error",
        "serial_correlation",
        "warnings",
    ];
    assert_eq!(
        json!(figures.map(|key| &info[key])),
        json!([0.25, 2.0, 0.125, []])
    );

    let classifier = with_diagnosis("classifier", [0.1, 0.45, 0.0, 0.0, 0.0, 0.0]);
    let text = classifier.ok("info model.vep").stdout;
    assert!(
        text.contains("10% of left-out rows get the wrong class, against 45%"),
        "{text}"
    );
}

#[test]
fn a_fit_with_a_warning_does_not_read_as_a_success() {
    for (place, key, problem, advice) in [
        (
            2,
            "near_constant",
            "little better than a constant",
            "--inputs",
        ),
        (
            3,
            "outliers_together",
            "rejected rows lie together",
            "--model het-gp",
        ),
        (
            5,
            "serial_residuals",
            "in row order (correlation 0.75)",
            "vep eval",
        ),
    ] {
        let mut values = [1.0, 2.0, 0.0, 0.0, 0.75, 0.0];
        values[place] = 1.0;
        let folder = with_diagnosis("ep-gp", values);
        let texts = assert_says(&folder, &[problem, advice, "doubtful, with 1 warning"]);
        assert!(texts.iter().all(|text| !text.contains("converged")));
        assert_eq!(folder.info()[0]["warnings"], json!([key]));
    }
}

#[test]
fn a_model_without_a_diagnosis_claims_none() {
    let folder = with_sections("ep-gp", &[]);
    assert!(!folder.ok("info model.vep").stdout.contains("left-out"));
    let info = &folder.info()[0];
    assert!(info["left_out_error"].is_null() && info["bends"] == json!([]));
}

fn case(name: &str) -> Folder {
    Folder::with(fs::read(repository().join("vep-core/tests/cases").join(name)).unwrap())
}

#[test]
fn the_nights_zeros_are_not_taken_for_missing_readings() {
    let run = case("daylight.csv").ok("fit data.csv");
    assert!(!run.stderr.contains("repeated value"), "{}", run.stderr);
}

#[test]
fn a_thermistors_scale_is_found_unless_bends_are_off() {
    let folder = case("ntc-inverse.csv");
    let says_so = |options: &str| {
        folder.ok(&format!("fit data.csv -o model.vep {options}"));
        let text = folder.ok("info model.vep").stdout;
        text.contains("kohm is used on a logarithmic scale")
    };
    let options = [
        "--seed 0",
        "--warp none",
        "--kernel rbf",
        "--kernel rbf --warp bends",
    ];
    assert_eq!(options.map(says_so), [true, false, false, true]);
}

#[test]
fn a_network_is_named_where_there_is_one() {
    let folder = case("ocv-knee.csv");
    for (warp, weights) in [("auto", "null"), ("network", "8513")] {
        let summary = folder.ok(&format!("fit data.csv -o model.vep --warp {warp}"));
        let said = summary.stdout + &summary.stderr;
        assert_eq!(
            said.contains("weights carry the function"),
            warp == "network"
        );
        let json = folder.ok("info model.vep --json").stdout;
        assert!(json.contains(&format!("\"network_weights\":{weights},")));
    }
}
