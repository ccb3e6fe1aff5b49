//! Which column of a table is which of a model's.

use std::fmt;

use anyhow::{Context, Result, bail, ensure};

use crate::model::ModelView;
use crate::schema::field::{Field, Kind};
use crate::schema::{GRID_NAMES, Schema, names};
use crate::text::{count, quote, quote_all};

/// What to do about the model's target columns.
#[derive(Clone, Copy, PartialEq)]
pub enum Targets<'a> {
    Ignored,
    Optional,
    AtLeastOne,
    /// These outputs are needed, and any others ignored.
    Each(&'a [usize]),
    /// All are needed, for so many rows of a simulation.
    ForWarmUp(usize),
    /// Even a lagged model needs none, since its run starts from a steady state.
    FromRest,
    /// At least one is needed, in place of this input.
    ToSolveFor(usize),
}

/// A lagged model was given none of its targets. It holds the message on the first of them.
#[derive(Debug)]
pub struct NoReadings(String);

impl fmt::Display for NoReadings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "a lagged model predicts from earlier readings, but {}",
            self.0
        )
    }
}

impl std::error::Error for NoReadings {}

/// A column of the table, and how the model reads it.
pub type Matched = (usize, Field);

pub struct Matching {
    /// `None` for one that is solved for.
    pub inputs: Vec<Option<Matched>>,
    pub targets: Vec<Option<Matched>>,
    pub uncertainty: Option<Matched>,
    /// For a lagged model: the columns of runs and of times, if the table has them.
    pub run: Option<usize>,
    pub time: Option<usize>,
    /// For a fleet: the column of devices, if the table has it.
    pub device: Option<usize>,
}

impl Matching {
    pub fn new(schema: &Schema, model: &ModelView, wanted: Targets) -> Result<Self> {
        let search = Search {
            schema,
            expected: model.column_names(),
        };
        let input = |(input, field)| match wanted == Targets::ToSolveFor(input) {
            true => Ok(None),
            false => {
                (search.locate(field)?.map(Some)).with_context(|| search.absence("input", field))
            }
        };
        let uncertainty = model.uncertainty.as_ref().map(|field| search.locate(field));
        let optional = |name: Option<&str>| name.map_or(Ok(None), |name| schema.find(name));
        Ok(Self {
            inputs: model
                .inputs
                .iter()
                .enumerate()
                .map(input)
                .collect::<Result<_>>()?,
            uncertainty: uncertainty.transpose()?.flatten(),
            targets: search.targets(model, wanted)?,
            run: optional(model.dynamics.and_then(|dynamics| dynamics.run_column()))?,
            device: optional(
                model
                    .model
                    .device_column()
                    .filter(|_| !model.fleets.is_empty()),
            )?,
            time: optional(model.clock().map(|(name, _)| name))?,
        })
    }

    fn fields(&self) -> impl Iterator<Item = &Matched> {
        self.inputs
            .iter()
            .chain(&self.targets)
            .chain([&self.uncertainty])
            .flatten()
    }

    /// All that will be read.
    pub fn columns(&self) -> Vec<usize> {
        let fields = self.fields().map(|&(column, _)| column);
        fields
            .chain(self.run)
            .chain(self.time)
            .chain(self.device)
            .collect()
    }

    /// Has the table read as the model's own was: with its centuries and its units.
    pub fn teach(&self, schema: &mut Schema, model: &ModelView) {
        for (input, matched) in self.inputs.iter().enumerate() {
            if let Some((
                column,
                Field {
                    kind: Kind::Date, ..
                },
            )) = matched
            {
                (schema.notation).expect_dates(*column, model.input_range(input));
            }
        }
        for (column, field) in self.fields() {
            if let Some(unit) = &field.unit {
                schema.notation.expect_unit(*column, unit);
            }
        }
    }
}

struct Search<'a> {
    schema: &'a Schema,
    /// The names of all the model's columns.
    expected: Vec<&'a str>,
}

impl Search<'_> {
    fn locate(&self, field: &Field) -> Result<Option<Matched>> {
        // Where "t" and "T" are both the model's, neither may stand in for the other.
        let is_free = |&column: &usize| {
            let name = &self.schema.names[column];
            *name == field.name || !self.expected.contains(&name.as_str())
        };
        let column = self.schema.find(&field.name)?.filter(is_free);
        Ok(column.map(|column| (column, field.clone())))
    }

    fn targets(&self, model: &ModelView, wanted: Targets) -> Result<Vec<Option<Matched>>> {
        let outputs: Vec<_> = match wanted {
            Targets::Ignored => Vec::new(),
            Targets::Each(outputs) => outputs.to_vec(),
            _ => (0..model.targets.len()).collect(),
        };
        let fields: Vec<_> = outputs.iter().map(|&own| &model.targets[own]).collect();
        // A target that came apart from the fitted table may share its name with an input.
        let is_input = |target: &Field| model.inputs.iter().any(|input| input.name == target.name);
        // No prediction reads a class, and a new one is just what a user wants marked as outside.
        let is_unread = |target: &Field| wanted == Targets::Optional && target.labels().is_some();
        let locate = |target: &&Field| match is_input(target) || is_unread(target) {
            true => Ok(None),
            false => self.locate(target),
        };
        let found = match self.schema.apart > 0 && !fields.is_empty() {
            true => self.locate_apart(&fields)?.into_iter().map(Some).collect(),
            false => (fields.iter().map(locate)).collect::<Result<Vec<_>>>()?,
        };
        if let Some(lacking) = found.iter().position(Option::is_none) {
            let lacking = self.absence("target", fields[lacking]);
            let lacks_all = found.iter().all(Option::is_none);
            match wanted {
                Targets::ForWarmUp(rows) => bail!(
                    "the warm-up needs the targets of the first {}, but {lacking}. Add them, or start with {}",
                    count(rows, "row"),
                    model.front.option("from_rest")
                ),
                Targets::FromRest => {}
                _ if lacks_all && model.dynamics.is_some() => {
                    bail!(NoReadings(lacking))
                }
                Targets::AtLeastOne | Targets::ToSolveFor(_) if lacks_all => bail!(lacking),
                Targets::Each(_) => bail!(lacking),
                _ => {}
            }
        }
        let mut targets = vec![None; model.targets.len()];
        for (output, found) in outputs.into_iter().zip(found) {
            targets[output] = found;
        }
        Ok(targets)
    }

    /// Targets that came apart from the table go by name if they all can, and otherwise by place.
    fn locate_apart(&self, fields: &[&Field]) -> Result<Vec<Matched>> {
        let columns = self.schema.columns_apart();
        let given = &self.schema.names[columns.clone()];
        let find = |field: &&Field| {
            let place = names::find(given, &field.name)?;
            Ok(place.filter(|place| self.schema.is_named(columns.start + place)))
        };
        let named = fields.iter().map(find).collect::<Result<Vec<_>>>()?;
        let is_in_order =
            |(place, named): (usize, &Option<usize>)| named.is_none_or(|own| own == place);
        ensure!(
            !named.contains(&None)
                || given.len() == fields.len() && named.iter().enumerate().all(is_in_order),
            "the readings have {} ({}), but the model's targets are {}",
            count(given.len(), "column"),
            quote_all(given),
            quote_all(fields.iter().map(|field| &field.name))
        );
        let matched = |(place, field): (usize, &&Field)| {
            (
                columns.start + named[place].unwrap_or(place),
                (*field).clone(),
            )
        };
        Ok(fields.iter().enumerate().map(matched).collect())
    }

    fn absence(&self, role: &str, field: &Field) -> String {
        let schema = self.schema;
        let is_spare = |name: &&String| !self.expected.contains(&name.as_str());
        let spare: Vec<_> = schema
            .own_names()
            .iter()
            .filter(is_spare)
            .cloned()
            .collect();
        let advice = match names::closest(&spare, &field.name) {
            _ if role == "target" && !schema.is_file() => {
                format!("pass its readings as {}", schema.front.option("target"))
            }
            _ if schema.is_file() && !schema.is_grid() && self.expected == GRID_NAMES => {
                format!(
                    "if the file is a two-way map, pass {}",
                    schema.front.option("grid")
                )
            }
            _ if !schema.has_header() => {
                "the file has no header, so add a line of column names".to_owned()
            }
            Some(name) => format!("did you mean {}? Then rename that column", quote(name)),
            None => format!("{} has {}", schema.noun(), quote_all(schema.own_names())),
        };
        format!(
            "there is no column {}, which is the model's {role}; {advice}",
            quote(&field.name)
        )
    }
}
