use std::path::PathBuf;

use anyhow::Result;
use vep_host::summary::{self, input_list, to_json};
use vep_host::text::quote_all;

use crate::model_file::with_any_model;
use crate::output::print;

/// Say what a model chose and learned
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  vep info model.vep\n  vep info model.vep --json")]
pub struct Arguments {
    /// A model written by `vep fit`
    model: PathBuf,
    /// Write one JSON object per target
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    with_any_model(&arguments.model, |model| {
        let outputs = 0..model.outputs.len();
        if arguments.json {
            return print(
                outputs
                    .map(|index| format!("{}\n", to_json(model, index)))
                    .collect::<String>(),
            );
        }
        let mut sections: Vec<_> = outputs
            .map(|index| summary::to_text(&summary::of(model, index, None)))
            .collect();
        sections.extend((!model.inputs.is_empty()).then(|| input_list(model)));
        let markers = quote_all(model.markers());
        sections.extend((!markers.is_empty()).then(|| format!("Read as missing: {markers}\n")));
        sections.push(summary::to_text(&summary::record::facts(model)));
        print(sections.join("\n"))
    })
}
