//! What the options say about each column.

use anyhow::{Context, Result, bail};

use crate::request::{Columns, Pick};
use crate::schema::{Declared, Schema, names};
use crate::text::quote;

/// The columns that the options name, by position in the table.
pub struct Roles {
    pub targets: Vec<usize>,
    pub inputs: Vec<usize>,
    pub ignored: Vec<usize>,
    pub noise_inputs: Vec<usize>,
    pub categorical: Vec<usize>,
    pub rising: Vec<usize>,
    pub falling: Vec<usize>,
    /// These three are among the ignored too.
    pub run: Option<usize>,
    pub uncertainty: Option<usize>,
    pub fleet: Option<usize>,
    pub has_lags: bool,
}

/// The positions of the columns that an option names, each once.
fn positions(schema: &Schema, key: &str, picks: &[Pick]) -> Result<Vec<usize>> {
    let resolve = |pick: &Pick| match pick {
        Pick::Name(name) => Ok(vec![schema.require(name)?]),
        Pick::List(list) => names::require_all(schema.own_names(), std::slice::from_ref(list)),
        &Pick::Place(place) if place < schema.own_names().len() => Ok(vec![place]),
        Pick::Place(place) => bail!(
            "there is no column {place}; the places run from 0 to {}",
            schema.own_names().len().saturating_sub(1)
        ),
    };
    let mut positions = Vec::new();
    for pick in picks {
        for position in resolve(pick).with_context(|| schema.front.option(key))? {
            if !positions.contains(&position) {
                positions.push(position);
            }
        }
    }
    Ok(positions)
}

impl Roles {
    pub fn resolve(columns: &Columns, schema: &Schema) -> Result<Self> {
        let option = |key| schema.front.option(key);
        if columns.run.is_some() && columns.lags.is_none() {
            bail!(
                "{} tells the recordings of a log apart, so it needs {}",
                option("run"),
                option("lags")
            );
        }
        if columns.resample.is_some() && columns.lags.is_none() {
            bail!(
                "{} puts a log on equal steps, so it needs {}",
                option("resample"),
                option("lags")
            );
        }
        let run = positions(schema, "run", columns.run.as_slice())?;
        let uncertainty = positions(schema, "uncertainty", columns.uncertainty.as_slice())?;
        let fleet = positions(schema, "fleet", columns.fleet.as_slice())?;
        let mut roles = Self {
            fleet: fleet.first().copied(),
            run: run.first().copied(),
            uncertainty: uncertainty.first().copied(),
            rising: positions(schema, "rising", &columns.rising)?,
            falling: positions(schema, "falling", &columns.falling)?,
            has_lags: columns.lags.is_some(),
            targets: positions(schema, "target", &columns.target)?,
            inputs: positions(schema, "inputs", &columns.inputs)?,
            ignored: positions(schema, "ignore", &columns.ignore)?,
            noise_inputs: positions(schema, "noise_inputs", &columns.noise_inputs)?,
            categorical: positions(schema, "categorical", &columns.categorical)?,
        };
        roles.targets.extend(schema.columns_apart());
        // A device's name is read as a label anyway.
        roles.categorical.retain(|column| !fleet.contains(column));
        let (targets, inputs) = (("target", &roles.targets), ("inputs", &roles.inputs));
        let (ignored, runs) = (("ignore", &roles.ignored), ("run", &run));
        let (noise_inputs, categorical) = (
            ("noise_inputs", &roles.noise_inputs),
            ("categorical", &roles.categorical),
        );
        let (rising, falling) = (("rising", &roles.rising), ("falling", &roles.falling));
        let uncertainties = ("uncertainty", &uncertainty);
        for ((first, first_columns), (second, second_columns)) in [
            (targets, inputs),
            (targets, noise_inputs),
            (targets, ignored),
            (targets, categorical),
            (inputs, ignored),
            (targets, runs),
            (inputs, runs),
            (rising, falling),
            (targets, uncertainties),
            (inputs, uncertainties),
            (noise_inputs, uncertainties),
            (categorical, uncertainties),
            (targets, ("fleet", &fleet)),
            (inputs, ("fleet", &fleet)),
        ] {
            if let Some(&shared) = (first_columns.iter()).find(|own| second_columns.contains(own)) {
                bail!(
                    "column {} is in both {} and {}; take it out of one",
                    quote(&schema.names[shared]),
                    option(first),
                    option(second)
                );
            }
        }
        roles
            .ignored
            .extend(run.into_iter().chain(uncertainty).chain(fleet));
        let copies = (0..schema.names.len()).filter(|&own| schema.declared[own] == Declared::Copy);
        let unasked: Vec<_> = copies
            .filter(|own| !roles.is_requested(*own) && !roles.targets.contains(own))
            .collect();
        roles.ignored.extend(unasked);
        Ok(roles)
    }

    /// Whether the user asked for this column as an input of some sort.
    pub fn is_requested(&self, column: usize) -> bool {
        [
            &self.inputs,
            &self.noise_inputs,
            &self.categorical,
            &self.rising,
            &self.falling,
        ]
        .iter()
        .any(|role| role.contains(&column))
    }

    /// Whether a fit reads this column. In a log, any column may be the time.
    pub fn needs(&self, column: usize) -> bool {
        self.has_lags
            || [self.uncertainty, self.fleet].contains(&Some(column))
            || self.targets.contains(&column)
            || self.is_requested(column)
            || self.is_for_kernel(column)
    }

    pub fn is_for_kernel(&self, column: usize) -> bool {
        !self.ignored.contains(&column) && (self.inputs.is_empty() || self.inputs.contains(&column))
    }
}
