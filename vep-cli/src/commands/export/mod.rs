//! `vep export`: a model as C source for firmware, and as bytes for Rust.

mod c;
mod casadi;
mod check;
mod form;
mod library;
mod standalone;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::probability;
use crate::facts::Fact;
use crate::model_file::{ModelView, with_model};
use crate::output::{Output, print};
use crate::table::describe;
use crate::text::{count, notice, quote};
use form::Fidelity;

const EXAMPLES: &str = "\
Writes NAME.c and NAME.h (the model as constant bytes, with its sizes and input order),
NAME_check.c (a main that replays recorded inputs on the device) and NAME.vep (the same
bytes, for Rust's include_bytes!). With --standalone, NAME.c holds the code too, and
needs no library.

Examples:
  vep export model.vep -o firmware --name sensor --standalone
  vep export model.vep -o firmware --name sensor
  vep export model.vep -o controller --precision f64
  vep export model.vep -o mpc --name plant --casadi";

/// A compact interval that is so many times the full one's gets a notice.
const NOTABLE_WIDTH: f64 = 2.0;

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
    /// The float type that the device will predict in [default: f32, or f64 with --casadi]
    #[arg(long)]
    precision: Option<Precision>,
    /// Add NAME_casadi.c, which casadi.external loads with first and second derivatives
    #[arg(long, conflicts_with = "standalone")]
    casadi: bool,
    /// Write the compact form, even where the precision holds the full one
    #[arg(long)]
    compact: bool,
    /// Write the compact form as plain C99 in float, which needs no library
    #[arg(long)]
    standalone: bool,
    /// The share of valid readings that a standalone interval holds; also the level that NAME_check.c tries
    #[arg(long, default_value_t = 0.95, value_parser = probability)]
    level: f64,
}

impl Arguments {
    fn precision(&self) -> Precision {
        let usual = if self.casadi {
            Precision::F64
        } else {
            Precision::F32
        };
        self.precision.unwrap_or(usual)
    }
}

/// A model on its way out, with the name that C will know it by.
struct Export<'a> {
    name: &'a str,
    precision: Precision,
    level: f64,
    fitted: &'a ModelView<'a>,
    /// In the forms that are exported, and still in `f64` too.
    prepared: &'a ModelView<'a>,
    origins: &'a [Option<f64>],
}

struct Files {
    contents: Vec<(String, Vec<u8>)>,
    /// What they take of the device.
    costs: Vec<Fact>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    ensure!(
        !arguments.standalone || arguments.precision() == Precision::F32,
        "--standalone computes in float; leave out either it or --precision f64"
    );
    ensure!(
        !arguments.casadi || arguments.precision() == Precision::F64,
        "CasADi computes in double; leave out --precision f32"
    );
    with_model(&arguments.model, |model| export(arguments, model))
}

fn export(arguments: &Arguments, fitted: &ModelView) -> Result<()> {
    ensure!(
        fitted.model.has_precision::<f32>() || arguments.precision() == Precision::F64,
        "this model was exported for f64 only; export the one that vep fit wrote"
    );
    if arguments.compact || arguments.standalone {
        let instead = "export it for the library, without --compact and --standalone";
        fitted.refuse_lags("compact form", instead)?;
    }
    let prepared = form::prepare(fitted, arguments)?;
    let export = Export {
        name: &arguments.name,
        precision: arguments.precision(),
        level: arguments.level,
        fitted,
        prepared: &ModelView::of(&prepared.bytes),
        origins: &prepared.origins,
    };
    let mut files = match arguments.standalone {
        true => standalone::files(&export)?,
        false => library::files(&export)?,
    };
    if arguments.casadi {
        let shim = (
            format!("{}_casadi.c", export.name),
            casadi::source(&export).into_bytes(),
        );
        files.contents.insert(0, shim);
    }
    let names = write(files.contents, &arguments.output, &arguments.model)?;
    give_notices(&export, &prepared.fidelities, arguments);
    let wrote = format!("{} in {}", names.join(", "), describe(&arguments.output));
    let mut facts = vec![("Wrote", wrote)];
    facts.extend(files.costs);
    facts.extend(errors(&export, &prepared.fidelities));
    print(crate::facts::to_text(&facts))
}

/// Returns the names of the files that were written.
fn write(mut files: Vec<(String, Vec<u8>)>, folder: &Path, model: &Path) -> Result<Vec<String>> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create the folder {}", describe(folder)))?;
    let is_model = |(file, _): &mut (String, _)| {
        file.ends_with(".vep") && same_file::is_same_file(folder.join(file), model).unwrap_or(false)
    };
    if let Some((file, _)) = files.pop_if(is_model) {
        notice(format!(
            "did not write {file} over the fitted model; another --name or folder gets it too"
        ));
    }
    // Open all before replacing any, so that a refusal leaves no mixture of old and new.
    let create = |(file, _): &(String, _)| Output::create(Some(&folder.join(file)), &[model]);
    let outputs = files.iter().map(create).collect::<Result<Vec<_>>>()?;
    for (output, (_, content)) in outputs.into_iter().zip(&files) {
        output.finish_with(content)?;
    }
    Ok(files.into_iter().map(|(file, _)| file).collect())
}

/// Tells of what was changed without being asked for.
fn give_notices(export: &Export, fidelities: &[Fidelity], arguments: &Arguments) {
    for (input, origin) in export.fitted.inputs.iter().zip(export.origins) {
        if let Some(origin) = origin {
            notice(format!(
                "f32 cannot resolve {} in days since 1970, so this export takes it in days since {}, as {}.h says",
                quote(&input.name),
                input.show(*origin),
                export.name
            ));
        }
    }
    for (target, fidelity) in export.fitted.targets.iter().zip(fidelities) {
        let (&Fidelity::Compact { width, .. }, name) = (fidelity, quote(&target.name)) else {
            continue;
        };
        if !arguments.compact && !arguments.standalone {
            notice(format!(
                "f32 cannot hold the full form of {name}, so this is its compact form"
            ));
        }
        if width > NOTABLE_WIDTH {
            notice(format!(
                "at the training rows the interval of {name} is about {width:.0} times as wide as the full model's, \
                 which is far surer there than between them; to keep that, {}",
                form::full_form_advice(arguments)
            ));
        }
    }
}

/// The worst error of the full forms, and the distance of each compact one.
fn errors(export: &Export, fidelities: &[Fidelity]) -> Vec<Fact> {
    let (mut facts, mut worst) = (Vec::new(), None::<f64>);
    let mut yardstick = "the range of a probability";
    for (output, fidelity) in export.prepared.outputs.iter().zip(fidelities) {
        match *fidelity {
            Fidelity::Exact => {}
            Fidelity::Rounded(error) => {
                worst = Some(error.max(worst.unwrap_or(0.0)));
                if output.classes().is_none() {
                    yardstick = "the 95% interval's half-width";
                }
            }
            Fidelity::Compact { distance, .. } => facts.push((
                "Compact",
                format!(
                    "{} has {}, and is at most {distance:.2} half-widths of the 95% interval from the full model (limit 0.5)",
                    quote(output.name()),
                    count(output.bumps().unwrap_or(0), "bump")
                ),
            )),
        }
    }
    let (measure, limit) = match export.fitted.dynamics {
        Some(_) => ("a root mean square of", 10),
        None => ("at most", 1),
    };
    facts.extend(worst.map(|error| {
        (
            "Error",
            format!(
                "f32 is off by {measure} {:.4}% of {yardstick} (limit {limit}%)",
                100.0 * error
            ),
        )
    }));
    facts
}
