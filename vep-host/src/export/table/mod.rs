//! An export as tables of integers, for a processor without floating point.

mod account;
mod header;
mod sheets;
mod source;
mod wishes;

use anyhow::{Result, ensure};
use vep_core::tabulate::integer::{CodeAxis, Tabulated};

use super::routines::with_routines;
use super::{Export, Exported, Precision, Request, check, standalone};
use crate::model::ModelView;
use crate::results::solutions;
use crate::text::quote;
use source::Source;
use wishes::Job;

/// The recorded cases of each table, besides those of the least and the greatest counts.
const CASES: usize = 24;

/// One target's finished table.
struct Made<'a> {
    job: Job<'a>,
    found: Tabulated,
    /// What its public names begin with.
    prefix: &'a str,
}

impl Made<'_> {
    fn source(&self) -> Source<'_> {
        Source {
            index: self.job.wish.output,
            table: &self.found.table,
        }
    }

    fn cases(&self) -> String {
        let (table, arguments) = (&self.found.table, self.job.arguments.len());
        let mut random = fastrand::Rng::with_seed(0);
        let mut drawn = |_| {
            let mut inputs = vec![0; arguments];
            for CodeAxis {
                argument, nodes, ..
            } in &table.axes
            {
                let node = random.usize(..nodes.len());
                inputs[*argument] = random.i32(nodes[node.saturating_sub(1)]..=nodes[node]);
            }
            inputs
        };
        let rows = (0..CASES)
            .map(&mut drawn)
            .chain([i32::MIN, i32::MAX].map(|end| vec![end; arguments]));
        let spell = |count: &i32| match *count {
            i32::MIN => format!("{} - 1", i32::MIN + 1),
            count => count.to_string(),
        };
        let case = |inputs: Vec<i32>| {
            let counts: Vec<_> = inputs.iter().map(spell).collect();
            format!(
                "    {{{}_lookup, {{{}}}, {}}},\n",
                self.prefix,
                counts.join(", "),
                table.lookup(&inputs)
            )
        };
        rows.map(case).collect()
    }
}

/// All tables take the same array of inputs, so each input gets the finest step that any of them chose.
fn share_steps(jobs: &mut [Job], solved: Option<usize>) {
    for argument in (0..jobs[0].arguments.len()).filter(|&own| Some(own) != solved) {
        let finest = jobs
            .iter()
            .filter_map(|job| job.wish.steps[argument])
            .reduce(f64::min);
        jobs.iter_mut()
            .for_each(|job| job.wish.steps[argument] = finest);
    }
}

fn source(export: &Export, all: &[Made]) -> String {
    let routines: Vec<_> = all.iter().map(|made| made.source().routines()).collect();
    let needed =
        (0..routines[0].len()).filter_map(|place| routines.iter().find_map(|own| own[place]));
    let mut body: String = needed.collect();
    body.extend(all.iter().map(|made| made.source().text(made.prefix)));
    standalone::source_start(export) + with_routines(&body).0.trim_start()
}

pub fn export(model: &ModelView, request: &Request) -> Result<Exported> {
    let solved = request
        .solve
        .as_ref()
        .map(|name| solutions::unknown(model, name))
        .transpose()?;
    let export = &Export {
        name: &request.name,
        precision: Precision::F32,
        level: request.level,
        fitted: model,
        prepared: model,
        origins: &[],
    };
    let (mut jobs, mut cautions) = (Vec::new(), Vec::new());
    for (output, target) in model.targets.iter().enumerate() {
        match solved {
            _ if target.labels().is_some() => cautions.push(format!(
                "{} is left out, as it is a class",
                quote(&target.name)
            )),
            Some(input) if !model.outputs[output].uses_input(input) => cautions.push(format!(
                "{} is left out, as it does not depend on {}",
                quote(&target.name),
                quote(&model.inputs[input].name)
            )),
            _ => jobs.push(Job::new(model, &request.table, output, solved)?),
        }
    }
    ensure!(
        !jobs.is_empty(),
        "no target has a table: {}",
        cautions.join("; ")
    );
    jobs.iter_mut().try_for_each(Job::choose_steps)?;
    share_steps(&mut jobs, solved);
    let prefixes = standalone::prefixes(export);
    let make = |job| {
        let Job { wish, .. } = &job;
        Ok(Made {
            found: job.tabulate()?,
            prefix: &prefixes[wish.output],
            job,
        })
    };
    let all: Vec<_> = jobs.into_iter().map(make).collect::<Result<_>>()?;

    let check = check::fill(
        export,
        include_str!("check.c.in"),
        &all.iter().map(Made::cases).collect::<String>(),
    );
    let flash = all.iter().map(|made| made.source().flash()).sum();
    let mut files = standalone::named(
        export,
        header::text(export, &all),
        source(export, &all),
        check,
    );
    let mut facts = standalone::costs(flash, "Cortex-M0");
    for made in &all {
        files.push((format!("{}.csv", made.prefix), made.list()?));
        files.extend(
            made.grid()
                .transpose()?
                .map(|grid| (format!("{}_grid.csv", made.prefix), grid)),
        );
        facts.extend(made.facts());
        cautions.extend(made.cautions(&model.front));
    }
    Ok(Exported {
        files,
        cautions,
        facts,
    })
}
