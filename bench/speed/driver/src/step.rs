//! The cost of vep's training step.

use crate::{INPUTS, Result, Row};
use std::time::Instant;
use vep_core::{Column, Data, ModelKind, Options, Target, Trainer, Warp};

pub fn sparse(inducing: usize, batch: usize) -> Options<'static> {
    let mut options = Options::default();
    options.model = ModelKind::EpGp;
    options.kernel = Some("rbf");
    options.inducing = Some(inducing);
    options.batch = Some(batch);
    options
}

pub fn network() -> Options<'static> {
    let mut options = Options::default();
    options.warp = Warp::Network;
    options
}

/// The seconds of up to `steps` steps of the run that follows the search.
pub fn timings(
    rows: &[Row],
    mut options: Options,
    threads: usize,
    steps: usize,
) -> Result<Vec<f64>> {
    let columns = ["a", "b", "c", "d", "e", "f", "g", "h"].map(Column::number);
    let targets = [Target::number("y")];
    let inputs: Vec<f64> = rows
        .iter()
        .flat_map(|row| &row[..INPUTS])
        .copied()
        .collect();
    let values: Vec<f64> = rows.iter().map(|row| row[INPUTS]).collect();
    let data = Data::new(&columns, &inputs, &targets, &values)?;
    options.threads = threads;

    let mut workspace = vec![0.0; Trainer::workspace_len(&data, &options)?];
    let mut trainer = Trainer::new(data, options, &mut workspace)?;
    let mut seconds = Vec::new();
    while seconds.len() < steps {
        let start = Instant::now();
        let fraction = trainer.step()?.fraction;
        if fraction >= 0.8 {
            break;
        }
        if fraction > 0.1 {
            seconds.push(start.elapsed().as_secs_f64());
        }
    }
    Ok(seconds)
}
