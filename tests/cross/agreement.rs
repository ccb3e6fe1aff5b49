//! C, C++, Rust and the command line give the same numbers, and the derivatives are right.

use crate::tools::{PRECISIONS, Program, Run, SANITIZERS, records, vep};
use crate::zoo::{self, Specimen};
use std::collections::BTreeMap;
use std::fs;
use vep_core::{Aligned, Error, Model, Output, Real};

const INPUTS: usize = 3;

/// For an output and the name of a quantity: its values, row after row.
type Report = BTreeMap<(usize, String), Vec<f64>>;

fn from_program(program: &Program, specimen: &Specimen) -> Report {
    let mut report = Report::new();
    for line in program
        .command()
        .arg(&specimen.model)
        .reading(&specimen.numbers)
        .run()
        .lines()
    {
        let words: Vec<_> = line.split(' ').collect();
        let key = (words[0].parse().unwrap(), words[1].to_owned());
        report
            .entry(key)
            .or_default()
            .push(words[2].parse().unwrap());
    }
    report
}

fn from_command_line(specimen: &Specimen) -> Report {
    let mut report = Report::new();
    let predictions: &[_] = match specimen.targets[0] {
        "on" => &["--gradients"],
        _ => &[
            "--gradients --level 0.9 --quantiles 0.2",
            "--valid --level 0.9 --quantiles 0.25",
        ],
    };
    let predictions = predictions.iter().map(|&options| ("predict", options));
    for (command, options) in predictions.chain([("sample", "--draws 1 --seed 7")]) {
        let csv = vep()
            .arg(command)
            .args([&specimen.model, &specimen.csv])
            .args(options.split(' '))
            .run();
        let header = csv.lines().next().unwrap().split(',').enumerate();
        for (column, name) in header.filter(|&(_, name)| name != "class") {
            let mut key = match specimen.targets.len() {
                1 => (0, name.to_owned()),
                _ => {
                    let (target, name) = name.split_once('_').unwrap();
                    (
                        specimen
                            .targets
                            .iter()
                            .position(|&known| known == target)
                            .unwrap(),
                        name.to_owned(),
                    )
                }
            };
            if options.contains("--valid") && ["lower", "upper", "quantile_0.25"].contains(&&*key.1)
            {
                key.1.insert_str(0, "valid_");
            }
            report.insert(
                key,
                records(&csv)
                    .map(|cells| cells[column].parse().unwrap())
                    .collect(),
            );
        }
    }
    report
}

fn diagnosis(output: &Output) -> [f64; 7] {
    output.diagnosis().map_or([0.0; 7], |found| {
        [
            1.0,
            found.left_out_error,
            found.constant_error,
            found.near_constant.into(),
            found.outliers_together.into(),
            found.serial_correlation,
            found.serial_residuals.into(),
        ]
    })
}

/// What `tests/c/report.c` prints for one output.
fn report_output<T: Real + Default>(
    model: Model,
    output: usize,
    table: &[Vec<T>],
    of: fn(f64) -> T,
    mut put: impl FnMut(&str, &[T]),
) -> Result<(), Error> {
    let (facts, zeros) = (model.output(output).unwrap(), |len| vec![T::default(); len]);
    let observed = || {
        table
            .iter()
            .map(|row| (&row[..INPUTS], row[INPUTS + output]))
    };
    put("diagnosis", &diagnosis(&facts).map(of));
    for bend in facts.bends() {
        let input = bend.input.map_or(-1.0, |input| input as f64);
        put(
            "bends",
            &[input, f64::from(bend.shape as u32), bend.centre].map(of),
        );
    }
    let mut scratch = zeros(model.scratch_len());
    let mut predictor = model.predictor(output, &mut scratch)?;
    for (row, observation) in observed() {
        let (mut gradient, mut of_variance, mut hessian) =
            (zeros(INPUTS), zeros(INPUTS), zeros(INPUTS * INPUTS));
        put("median", &[predictor.median(row)?]);
        put("latent", &<[T; 2]>::from(predictor.latent(row)?));
        predictor.hessian(row, &mut hessian)?;
        put("hessian", &hessian);
        if facts.classes().is_some() {
            put(
                "probability",
                &[predictor.probability_gradient(row, &mut gradient)?],
            );
        } else {
            let (median, variance) =
                predictor.latent_gradients(row, &mut gradient, &mut of_variance)?;
            let prediction = predictor.predict(row)?;
            let (noisy, latent) = (
                prediction.interval(of(0.9))?,
                prediction.latent_interval(of(0.9))?,
            );
            for (name, value) in [
                ("prediction", median),
                ("latent_variance", variance),
                ("lower", noisy.0),
                ("upper", noisy.1),
                ("latent_lower", latent.0),
                ("latent_upper", latent.1),
                ("log_density", prediction.log_density(observation)?),
                (
                    "tail_probability",
                    prediction.tail_probability(observation)?,
                ),
                ("weight", prediction.weight(observation)?),
                ("quantile_0.2", prediction.quantile(of(0.2))?),
                ("variance_gradient_x", of_variance[0]),
                ("variance_gradient_t", of_variance[1]),
            ] {
                put(name, &[value]);
            }
            let valid = predictor.predict_valid(row)?;
            let (lower, upper) = valid.interval(of(0.9))?;
            put("valid_lower", &[lower]);
            put("valid_upper", &[upper]);
            put("valid_quantile_0.25", &[valid.quantile(of(0.25))?]);
        }
        put("gradient_x", &gradient[..1]);
        put("gradient_t", &gradient[1..2]);
    }

    let rows: Vec<T> = observed().flat_map(|(row, _)| row).copied().collect();
    let (mut memory, mut draw) = (
        zeros(model.sampler_len(output, table.len())?),
        zeros(table.len()),
    );
    let mut sampler = model.sampler(output, &rows, 7, &mut memory)?;
    sampler.function(&mut draw)?;
    put("draw_1", &draw);
    sampler.observations(&mut draw)?;
    put("observations", &draw);

    if facts.can_update() {
        let mut memory = zeros(model.updater_len(output)?);
        let mut updater = model.updater(output, of(0.99), &mut memory)?;
        for (row, observation) in observed() {
            put("updated", &[updater.update(row, observation)?]);
            put("updated", &<[T; 2]>::from(updater.latent(row)?));
            let after = updater.predict(row)?;
            put(
                "updated",
                &[
                    after.quantile(of(0.2))?,
                    after.interval(of(0.9))?.1,
                    after.log_density(observation)?,
                ],
            );
            put(
                "updated",
                &[updater.predict_valid(row)?.interval(of(0.9))?.1],
            );
        }
    }
    Ok(())
}

fn from_rust<T: Real + Default + Into<f64>>(specimen: &Specimen, of: fn(f64) -> T) -> Report {
    let (file, mut aligned) = (fs::read(&specimen.model).unwrap(), Aligned([0; 1 << 18]));
    aligned.0[..file.len()].copy_from_slice(&file);
    let model = Model::open(&aligned.0).unwrap();
    let table: Vec<_> = specimen
        .table
        .iter()
        .map(|row| row.iter().copied().map(of).collect())
        .collect();
    let mut report = Report::new();
    for output in 0..model.output_count() {
        let put = |name: &str, values: &[T]| {
            let column = report.entry((output, name.to_owned())).or_default();
            column.extend(values.iter().map(|&value| value.into()));
        };
        report_output(model, output, &table, of, put).unwrap();
    }
    report
}

/// Each quantity in `found` is the expected one, to within `rounding` of its largest value.
fn assert_agrees(found: &Report, expected: &Report, rounding: f64, what: &str) {
    for (key, values) in found {
        let largest = expected[key]
            .iter()
            .fold(0.0, |most: f64, value| most.max(value.abs()));
        assert_eq!(values.len(), expected[key].len(), "{what}: {key:?}");
        for (found, expected) in values.iter().zip(&expected[key]) {
            assert!(
                (found - expected).abs() <= rounding * largest,
                "{what}: {key:?} is {found}, not {expected}"
            );
        }
    }
}

#[test]
fn the_variants_agree_everywhere_and_pass_finite_differences() {
    assert_agreement(zoo::VARIANTS.map(|variant| variant.0.to_owned()));
}

#[test]
#[ignore = "slow"]
fn every_kernel_and_model_agrees_everywhere_and_passes_finite_differences() {
    assert_agreement(zoo::crossed());
}

fn assert_agreement(names: impl IntoIterator<Item = String>) {
    let compile =
        |source, precision| Program::compile(source, &[&[precision], &SANITIZERS[..]].concat());
    let reporters = PRECISIONS.map(|precision| {
        ["tests/c/report.c", "tests/c/report.cpp"].map(|source| compile(source, precision))
    });
    let derivatives = compile("tests/c/derivatives.c", "-DDOUBLE");
    for name in names {
        let specimen = zoo::fit(&name);
        let rust = [
            (from_rust(&specimen, |value| value as f32), 1e-6),
            (from_rust(&specimen, |value| value), 1e-12),
        ];
        for (programs, (expected, rounding)) in reporters.iter().zip(&rust) {
            for (program, language) in programs.iter().zip(["C", "C++"]) {
                let found = from_program(program, &specimen);
                assert!(found.keys().eq(expected.keys()), "{name} in {language}");
                assert_agrees(
                    &found,
                    expected,
                    *rounding,
                    &format!("{name} in {language}"),
                );
            }
        }
        let printed = from_command_line(&specimen);
        assert!(printed.len() >= 4);
        assert_agrees(
            &printed,
            &rust[1].0,
            1e-12,
            &format!("{name} on the command line"),
        );
        derivatives
            .command()
            .arg(&specimen.model)
            .reading(&specimen.numbers)
            .run();
    }
}

#[test]
fn a_fit_from_c_gives_the_bytes_of_the_command_line() {
    let refit = Program::compile("tests/c/refit.c", &[]);
    for name in [
        "auto-matern52",
        "exact-gp-rbf",
        "student-t",
        "flow-prior",
        "noise-inputs",
    ] {
        let specimen = zoo::fit(name);
        let bytes = refit.command().arg(name).reading(&specimen.numbers).bytes();
        assert!(bytes == fs::read(&specimen.model).unwrap(), "{name}");
    }
}
