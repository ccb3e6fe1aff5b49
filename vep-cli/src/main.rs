//! The `vep` command: arguments, files, messages and signals. Every rule is in `vep-host`.

mod commands;
mod interrupt;
mod model_file;
mod options;
mod output;
mod progress;
mod sheet;
mod table;
mod voice;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

use commands::{
    calibrate, compare, eval, export, fit, info, linearize, plan, predict, report, sample, simulate,
};

const EXAMPLES: &str = "\
Examples:
  vep fit log.csv --target y -o model.vep
  vep predict model.vep new.csv
  vep report model.vep log.csv -o report.html

`vep COMMAND --help` shows a command's options and examples.";

/// Robust regression and classification from a table, with honest intervals and nothing to tune
#[derive(Parser)]
#[command(name = "vep", version, after_help = EXAMPLES, max_term_width = 100)]
enum Command {
    Fit(fit::Arguments),
    Predict(predict::Arguments),
    Simulate(simulate::Arguments),
    Linearize(linearize::Arguments),
    Plan(plan::Arguments),
    Calibrate(calibrate::Arguments),
    Eval(eval::Arguments),
    Info(info::Arguments),
    Sample(sample::Arguments),
    Compare(compare::Arguments),
    Report(report::Arguments),
    Export(export::Arguments),
    /// Print a script that completes vep's commands in a shell
    #[command(after_help = "Example:\n  source <(vep completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Predict(arguments) => predict::run(&arguments),
        Command::Simulate(arguments) => simulate::run(&arguments),
        Command::Linearize(arguments) => linearize::run(&arguments),
        Command::Plan(arguments) => plan::run(&arguments),
        Command::Calibrate(arguments) => calibrate::run(&arguments),
        Command::Eval(arguments) => eval::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Sample(arguments) => sample::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Report(arguments) => report::run(&arguments),
        Command::Export(arguments) => export::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "vep", &mut script);
            output::print(script)
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Err(error) if !is_closed_pipe(&error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
