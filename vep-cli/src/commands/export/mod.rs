//! `vep export`: a model as C source for firmware, and as bytes for Rust.

mod c;
mod check;

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use vep_core::Real;

use crate::field::Field;
use crate::model_file::{ModelBytes, ModelView, with_model};
use crate::output::{Output, print};
use crate::table::describe;
use crate::text::{notice, quote};

const EXAMPLES: &str = "\
Writes NAME.c and NAME.h (the model as constant bytes, with its sizes and input order),
NAME_check.c (a main that replays recorded inputs on the device) and NAME.vep (the same
bytes, for Rust's include_bytes!).

Examples:
  vep export model.vep -o firmware --name sensor
  vep export model.vep -o controller --precision f64";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Precision {
    F32,
    F64,
}

/// Write a model as C source, to compile into firmware
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A model written by `vep fit`
    model: PathBuf,
    /// The folder to write to; created if need be
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The name of the files, and the prefix of what they define
    #[arg(long, default_value = "model", value_parser = c::name)]
    name: String,
    /// The float type that the device will predict in
    #[arg(long, default_value = "f32")]
    precision: Precision,
}

/// A model in one precision, with the name that C will know it by.
struct Export<'a> {
    name: &'a str,
    precision: Precision,
    model: ModelView<'a>,
    bytes: &'a [u8],
}

impl Export<'_> {
    /// The elements that an online updater of any output needs, if one can be updated.
    fn updater_len(&self) -> Option<usize> {
        let outputs = 0..self.model.outputs.len();
        outputs
            .filter_map(|output| self.model.model.updater_len(output).ok())
            .max()
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.model, |model| export(arguments, model))
}

fn export(arguments: &Arguments, model: &ModelView) -> Result<()> {
    ensure!(
        model.model.has_precision::<f32>() || arguments.precision == Precision::F64,
        "this model was exported for f64 only; export the one that vep fit wrote"
    );
    let Arguments {
        name,
        precision,
        output: folder,
        ..
    } = arguments;
    let (bytes, value_size, error) = match precision {
        Precision::F32 => (
            narrow::<f32>(model)?,
            size_of::<f32>(),
            Some(single_precision_error(model)?),
        ),
        Precision::F64 => (narrow::<f64>(model)?, size_of::<f64>(), None),
    };
    let export = Export {
        name,
        precision: *precision,
        model: bytes.view()?,
        bytes: bytes.bytes(),
    };
    let mut files = vec![
        (format!("{name}.h"), c::header(&export).into_bytes()),
        (format!("{name}.c"), c::source(&export).into_bytes()),
        (
            format!("{name}_check.c"),
            check::source(&export, model)?.into_bytes(),
        ),
        (format!("{name}.vep"), export.bytes.to_vec()),
    ];
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create the folder {}", describe(folder)))?;
    if same_file::is_same_file(folder.join(&files[3].0), &arguments.model).unwrap_or(false) {
        notice(format!(
            "did not write {name}.vep over the fitted model; another --name or folder gets it too"
        ));
        files.pop();
    }
    // Open all before replacing any, so that a refusal leaves no mixture of old and new.
    let create =
        |(file, _): &(String, _)| Output::create(Some(&folder.join(file)), &[&arguments.model]);
    for (output, (_, content)) in files
        .iter()
        .map(create)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .zip(&files)
    {
        output.finish_with(content)?;
    }

    let names: Vec<_> = files.iter().map(|(file, _)| file.as_str()).collect();
    let mut facts = vec![
        (
            "Wrote",
            format!("{} in {}", names.join(", "), describe(folder)),
        ),
        (
            "Flash",
            format!(
                "{} bytes for the model, besides the library's code",
                export.bytes.len()
            ),
        ),
        (
            "RAM",
            format!(
                "{} bytes of scratch to predict, besides the stack",
                export.model.model.scratch_len() * value_size
            ),
        ),
    ];
    if let Some(length) = export.updater_len() {
        facts.push((
            "Updates",
            format!(
                "{} bytes of RAM for each output that is updated online",
                length * value_size
            ),
        ));
    }
    if let Some(error) = error {
        facts.push((
            "Error",
            format!(
                "f32 is off by at most {:.4}% of {} (limit 1%)",
                100.0 * error,
                yardstick(&model.targets)
            ),
        ));
    }
    print(crate::facts::to_text(&facts))
}

fn narrow<T: Real>(model: &ModelView) -> Result<ModelBytes> {
    let mut bytes = ModelBytes::zeroed(model.model.export_len::<T>());
    model.model.export::<T>(bytes.bytes_mut())?;
    Ok(bytes)
}

/// What the error of `f32` is a share of.
fn yardstick(targets: &[Field]) -> &'static str {
    match targets.iter().all(|target| target.labels().is_some()) {
        true => "the range of a probability",
        false => "the 95% interval's half-width",
    }
}

/// The worst error of any output, or a refusal where it is too large.
fn single_precision_error(model: &ModelView) -> Result<f64> {
    let length = model.model.scratch_len() + model.inputs.len();
    let (mut double, mut single) = (vec![0.0; length], vec![0.0; length]);
    let mut worst = 0.0;
    for (output, target) in model.targets.iter().enumerate() {
        let check = model.model.check_f32(output, &mut double, &mut single)?;
        if !check.passes() {
            let way_out = match check.column {
                Some(column) => format!(
                    "f32 cannot resolve the input {}: subtract a round offset from that column and fit again",
                    quote(&model.inputs[column].name)
                ),
                None => "fit again with --inducing 128 or fewer, which puts f32 first".to_owned(),
            };
            bail!(
                "in f32, predictions of {} are off by up to {:.2}% of {}, and the \
                 limit is 1%; {way_out}, or export with --precision f64",
                quote(&target.name),
                100.0 * check.error,
                yardstick(std::slice::from_ref(target))
            );
        }
        worst = check.error.max(worst);
    }
    Ok(worst)
}
