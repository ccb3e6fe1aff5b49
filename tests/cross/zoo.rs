//! Small models of every kind and kernel, fitted by the `vep` command to one simulated table.

use crate::tools::{Run, folder, vep};
use std::fs;
use std::path::PathBuf;
use tempfile::TempDir;
use vep_core::{Aligned, Column, Data, Model, ModelKind, Options, Target, Trainer};

/// As in `tests/c/support.h`.
const ROWS: usize = 60;

const MODELS: [&str; 8] = [
    "auto", "ep-gp", "ep-ep", "het-ep", "het-gp", "svgp", "exact-gp", "exact-ep",
];
const KERNELS: [(&str, &str); 6] = [
    ("rbf", "rbf"),
    ("matern32", "matern32"),
    ("matern52", "matern52"),
    ("linear", "linear"),
    ("periodic", "periodic(x)+periodic(t,period=70)"),
    (
        "mixed",
        "periodic(x,period=3)*matern32(t)+linear(t)*rbf(x,kind)",
    ),
];
/// A name, the targets, and the options. Their few inducing points keep them quick to run.
pub const VARIANTS: [(&str, &str, &str); 11] = [
    ("bent", "steep", "--model ep-gp --inducing 16"),
    ("gridded", "rough", "--model ep-gp --kernel matern32(x,t)"),
    (
        "student-t",
        "y",
        "--model ep-gp --mixing student-t --inducing 8 --seed 3",
    ),
    (
        "flow-prior",
        "y",
        "--model ep-ep --prior flow --spline linear --inducing 8",
    ),
    (
        "noise-inputs",
        "y",
        "--model het-ep --log --output-map softplus --inducing 8 --noise-inputs t",
    ),
    (
        "noise-scale",
        "y",
        "--model het-gp --kernel periodic(x)*rbf+linear --inducing 8",
    ),
    (
        "two-targets",
        "y,z",
        "--model ep-gp --log --kernel matern32+linear --inducing 8",
    ),
    (
        "network",
        "y",
        "--warp network --kernel periodic(x)*rbf(t,kind) --inducing 8",
    ),
    ("classifier", "on", "--inducing 8"),
    (
        "classifier-posterior",
        "on",
        "--model ep-ep --kernel rbf --inducing 8",
    ),
    (
        "classifier-prior",
        "on",
        "--model ep-ep --prior student-t --kernel matern32",
    ),
];

/// Models whose mean rests on more points than their variance. They are fitted to more rows.
pub const SLIM: [&str; 2] = ["many-rows", "series"];

/// Every kernel with every model.
pub fn crossed() -> impl Iterator<Item = String> {
    (MODELS.iter()).flat_map(|model| KERNELS.map(|(kernel, _)| format!("{model}-{kernel}")))
}

fn recipe(name: &str) -> (&'static str, String) {
    if let Some(&(_, targets, options)) = VARIANTS.iter().find(|variant| variant.0 == name) {
        return (targets, options.to_owned());
    }
    if name == "lagged" {
        return (
            "y,z",
            "--lags y=2,z=1,x=1,t=0,kind=1 --inducing 8 --kernel matern52".to_owned(),
        );
    }
    if name == "classes" {
        return ("y,state", "--inducing 8".to_owned());
    }
    if name == "many-rows" {
        return ("rough", "--model ep-gp".to_owned());
    }
    if name == "series" {
        return ("wiggly", "--inputs x --noise-inputs t,kind".to_owned());
    }
    if name == "plain-lagged" {
        return ("straight", "--lags straight=2,x=0..2,t=2,kind=2".to_owned());
    }
    let (model, kernel) = name.rsplit_once('-').unwrap();
    let expression = KERNELS.iter().find(|known| known.0 == kernel).unwrap().1;
    ("y", format!("--model {model} --kernel {expression}"))
}

/// The inputs `x`, `t` and `kind`, then these targets. `y` has two glitches.
fn simulate(row: usize, targets: &str) -> Vec<f64> {
    // Multiples of an irrational number spread evenly.
    let spread = |root: f64| ((row + 1) as f64 * root.sqrt()).fract();
    let (x, t, kind) = (6.0 * spread(2.0), 60.0 * spread(3.0), (row % 2) as f64);
    let noise = (0.2 + 0.005 * t) * ((row * row + 1) as f64 * 5f64.sqrt()).sin();
    let signal = (2.1 * x).sin() + 0.03 * t + 0.3 * x + 0.5 * kind;
    let values = targets.split(',').map(|target| match target {
        "y" => 3.0 + signal + noise + if row % 30 == 17 { 4.0 } else { 0.0 },
        "z" => 100.0 * (0.5 * x.cos() + 0.2 * (0.1 * t).sin() + 0.3 * noise).exp(),
        "straight" => 2.0 * x + 0.1 * t + kind + noise,
        "rough" => (4.0 * x).sin() * (0.3 * t).cos(),
        "wiggly" => (60.0 * x).sin() + 0.1 * noise,
        "steep" => (3.0 * (20.0 * (x - 3.0)).tanh() + 0.02 * t + 0.2 * noise).exp(),
        "state" => (signal + noise).clamp(0.5, 3.5).floor(),
        _ => f64::from(signal + 3.0 * noise > 2.0),
    });
    [x, t, kind].into_iter().chain(values).collect()
}

/// A fitted model, and its table in the forms that programs read.
pub struct Specimen {
    pub targets: Vec<&'static str>,
    pub table: Vec<Vec<f64>>,
    pub model: PathBuf,
    pub csv: PathBuf,
    /// The table as bare numbers.
    pub numbers: PathBuf,
    pub folder: TempDir,
}

/// A specimen whose model is yet to be written.
fn tabulate(name: &str, targets: &'static str) -> Specimen {
    let folder = folder();
    let rows = if SLIM.contains(&name) { 8 * ROWS } else { ROWS };
    let mut table: Vec<_> = (0..rows).map(|row| simulate(row, targets)).collect();
    let [model, csv, numbers] =
        [name, "table.csv", "table.txt"].map(|file| folder.path().join(file));
    let (mut csv_text, mut numbers_text) = (format!("x,t,kind,{targets}\n"), String::new());
    for (index, row) in table.iter().enumerate() {
        let mut cells: Vec<_> = row.iter().map(f64::to_string).collect();
        if index < ROWS {
            numbers_text += &(cells.join(" ") + "\n");
        }
        cells[2] = ["a", "b"][row[2] as usize].to_owned();
        if targets.ends_with("state") {
            cells.last_mut().unwrap().insert(0, 's');
        }
        csv_text += &(cells.join(",") + "\n");
    }
    table.truncate(ROWS);
    fs::write(&csv, csv_text).unwrap();
    fs::write(&numbers, numbers_text).unwrap();
    Specimen {
        targets: targets.split(',').collect(),
        table,
        model,
        csv,
        numbers,
        folder,
    }
}

pub fn fit(name: &str) -> Specimen {
    let (targets, options) = recipe(name);
    let specimen = tabulate(name, targets);
    vep()
        .arg("fit")
        .arg(&specimen.csv)
        .args(["--target", targets, "--threads", "1"])
        .args(options.split(' '))
        .arg("-o")
        .arg(&specimen.model)
        .run();
    specimen
}

/// Models with limits and uncertainties: one that can be updated, a monotone one, and its compact form.
pub fn declared() -> [Specimen; 3] {
    let fit = |name, x: Column| {
        let specimen = tabulate(name, "straight");
        let rows: Vec<f64> = (specimen.table.iter())
            .flat_map(|row| &row[..3])
            .copied()
            .collect();
        let values: Vec<f64> = specimen.table.iter().map(|row| row[3]).collect();
        let uncertainties: Vec<f64> = specimen
            .table
            .iter()
            .map(|row| 0.1 + 0.005 * row[1])
            .collect();
        let columns = [
            x,
            Column::number("t"),
            Column::category("kind", &["a", "b"]),
        ];
        let targets = [Target::number("straight").within(-5.0, 15.0)];
        let data = Data::new(&columns, &rows, &targets, &values)
            .and_then(|data| data.with_uncertainties(&uncertainties));
        let mut options = Options::default();
        (options.model, options.inducing) = (ModelKind::EpGp, Some(8));
        let mut workspace = vec![0.0; Trainer::workspace_len(&data.unwrap(), &options).unwrap()];
        let mut trainer = Trainer::new(data.unwrap(), options, &mut workspace).unwrap();
        while !trainer.step().unwrap().done {}
        fs::write(&specimen.model, trainer.model_bytes().unwrap()).unwrap();
        specimen
    };
    let x = Column::number("x");
    [
        fit("limited", x),
        fit("monotone", x.rising()),
        distil(fit("compact-monotone", x.rising())),
    ]
}

/// The rows are dealt out to six devices.
pub fn fleet() -> Specimen {
    let specimen = tabulate("fleet", "straight");
    let text = fs::read_to_string(&specimen.csv).unwrap();
    let name = |row: usize| {
        if row == 0 {
            "unit".to_owned()
        } else {
            (row % 6).to_string()
        }
    };
    let lines = text
        .lines()
        .enumerate()
        .map(|(row, line)| format!("{},{line}\n", name(row)));
    fs::write(&specimen.csv, lines.collect::<String>()).unwrap();
    let options = ["--fleet", "unit", "-o"];
    vep()
        .arg("fit")
        .arg(&specimen.csv)
        .args(options)
        .arg(&specimen.model)
        .run();
    specimen
}

/// A regression's compact form, in both precisions.
pub fn compact(name: &str) -> Specimen {
    distil(fit(name))
}

fn distil(specimen: Specimen) -> Specimen {
    let file = fs::read(&specimen.model).unwrap();
    let mut aligned = Aligned([0; 1 << 18]);
    aligned.0[..file.len()].copy_from_slice(&file);
    let model = Model::open(&aligned.0).unwrap();
    let mut workspace = vec![0.0; model.distil_len(0).unwrap()];
    let distilled = model.distil::<f32>(0, &mut workspace).unwrap();
    assert_eq!(distilled.obstacle, None);
    fs::write(&specimen.model, distilled.model.bytes()).unwrap();
    specimen
}

#[test]
fn the_slim_models_have_their_forms() {
    for (name, phrase) in SLIM
        .into_iter()
        .zip(["rests on 480 points", "a long series"])
    {
        let info = vep().arg("info").arg(&fit(name).model).run();
        assert!(info.contains(phrase), "{info}");
    }
}

#[test]
fn the_bent_variant_bends_an_input_and_the_target() {
    let info = vep().arg("info").arg(&fit("bent").model).run();
    for phrase in ["steep is used on a logarithmic scale", "near x = "] {
        assert!(info.contains(phrase), "{info}");
    }
}

#[test]
fn the_plain_lagged_model_has_no_kernel() {
    let info = vep().arg("info").arg(&fit("plain-lagged").model).run();
    assert!(info.contains("plain, of"), "{info}");
}
