use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use vep_host::export::{self, Precision, Request};
use vep_host::model::ModelView;
use vep_host::request::values::probability;
use vep_host::request::{Named, TableChoice};
use vep_host::summary;

use super::policy::PolicyOptions;
use crate::model_file::with_model;
use crate::options::choice;
use crate::output::{Output, print};
use crate::progress;
use crate::table::describe;
use crate::voice::notice;

const EXAMPLES: &str = "\
Writes NAME.c and NAME.h (the model as constant bytes, with its sizes and input order),
NAME_check.c (a main that replays recorded inputs on the device) and NAME.vep (the same
bytes, for Rust's include_bytes!). With --standalone, NAME.c holds the code too, and
needs no library. With --solve too, it finds that input from a reading of the target.
With --table, NAME.c uses only integers, and NAME.csv holds the same table.

Examples:
  vep export model.vep -o firmware --name sensor --standalone
  vep export model.vep -o firmware --name gauge --standalone --solve charge
  vep export model.vep -o firmware --name ntc --table --tolerance 0.05 --step adc=1,celsius=0.01
  vep export plant.vep -o firmware --name tank --standalone --gain 0.5..2
  vep export model.vep -o firmware --name sensor
  vep export model.vep -o controller --precision f64
  vep export model.vep -o mpc --name plant --casadi";

/// Behind a name, so that clap takes a whole list for one value.
type NamedList = Vec<Named>;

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
    #[arg(long, default_value = "model", value_parser = export::parse_name)]
    name: String,
    /// The float type that the device will predict in [default: f32, or f64 with --casadi]
    #[arg(long, value_parser = choice::<Precision>())]
    precision: Option<Precision>,
    /// Add NAME_casadi.c, which casadi.external loads with first and second derivatives
    #[arg(long, conflicts_with = "standalone")]
    casadi: bool,
    /// Write the compact form, even where the precision holds the full one
    #[arg(long)]
    compact: bool,
    /// Write plain C99 in float, which needs no library: the compact form, a classifier, or a lagged model's filter
    #[arg(long)]
    standalone: bool,
    /// With --standalone or --table: find this input, in whose place the function takes the target's reading
    #[arg(long, value_name = "INPUT")]
    solve: Option<String>,
    /// Write a lookup table whose C uses only integers, for 1 to 3 numeric inputs and any categories
    #[arg(long, help_heading = "Table")]
    table: bool,
    /// The worst error allowed in the result, in its unit; with several targets also A=E,B=F
    #[arg(long, value_name = "E", value_parser = Named::parse_list, allow_hyphen_values = true, help_heading = "Table")]
    tolerance: Vec<NamedList>,
    /// What one count of a column stands for, such as adc=1,celsius=0.01 [default: a power of ten]
    #[arg(long, value_name = "COLUMN=STEP", value_parser = Named::parse_named_list, help_heading = "Table")]
    step: Vec<NamedList>,
    /// Your own breakpoints of an input, such as rpm=0,1000,2500; may be repeated
    #[arg(long, value_name = "INPUT=A,B", value_parser = Named::parse_named_list, help_heading = "Table")]
    breakpoints: Vec<NamedList>,
    /// The share of valid readings that a standalone interval holds; also the level that NAME_check.c tries
    #[arg(long, default_value_t = 0.95, value_parser = probability)]
    level: f64,
    #[command(flatten)]
    policy: PolicyOptions,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_model(&arguments.model, |model| export(arguments, model))
}

fn export(arguments: &Arguments, model: &ModelView) -> Result<()> {
    let request = Request {
        name: arguments.name.clone(),
        precision: arguments.precision,
        casadi: arguments.casadi,
        compact: arguments.compact,
        standalone: arguments.standalone,
        solve: arguments.solve.clone(),
        table: TableChoice {
            is_asked: arguments.table,
            tolerances: arguments.tolerance.concat(),
            steps: arguments.step.concat(),
            breakpoints: arguments.breakpoints.concat(),
        },
        level: arguments.level,
        policy: arguments.policy.choice(),
    };
    let exported = progress::spinning("Exporting", || export::export(model, &request))?;
    exported.spare_data(&arguments.output)?;
    let names = write(exported.files, &arguments.output, &arguments.model)?;
    exported.cautions.into_iter().for_each(notice);
    let wrote = format!("{} in {}", names.join(", "), describe(&arguments.output));
    print(summary::to_text(
        &[vec![("Wrote", wrote)], exported.facts].concat(),
    ))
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
    let mut outputs = Vec::new();
    for (file, content) in &files {
        let mut output = Output::create(Some(&folder.join(file)), &[model])?;
        output.write_all(content)?;
        outputs.push(output);
    }
    Output::finish_all(outputs)?;
    Ok(files.into_iter().map(|(file, _)| file).collect())
}
