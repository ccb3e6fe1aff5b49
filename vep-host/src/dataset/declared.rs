//! What the user knows besides the table: directions, limits, and how sure each row is.

use anyhow::{Context, Result, bail, ensure};

use super::roles::Roles;
use crate::frame::Frame;
use crate::front::Front;
use crate::request::{Columns, LimitChoice, Limits};
use crate::schema::field::{Field, Kind};
use crate::schema::typing::Column;
use crate::schema::{Schema, names};
use crate::text::{count, quote, quote_all};

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Rising,
    Falling,
}

impl Direction {
    /// The key of the option that declares it.
    pub fn key(self) -> &'static str {
        match self {
            Self::Rising => "rising",
            Self::Falling => "falling",
        }
    }

    pub fn of(output: &vep_core::Output, input: usize) -> Option<Self> {
        let rising = output.rises_with(input).then_some(Self::Rising);
        rising.or(output.falls_with(input).then_some(Self::Falling))
    }
}

#[derive(Clone)]
pub struct Declarations {
    /// One for each input.
    pub directions: Vec<Option<Direction>>,
    /// One for each target.
    pub limits: Vec<Limits>,
    /// Their column, and one for each row.
    pub uncertainties: Option<(Field, Vec<f64>)>,
    pub weights: Option<Vec<f64>>,
}

/// Comes first, since the rules of a log would otherwise speak of something else.
pub fn refuse_lags(options: &Columns, front: &Front) -> Result<()> {
    let given = [
        ("rising", !options.rising.is_empty()),
        ("falling", !options.falling.is_empty()),
        ("limits", !options.limits.is_empty()),
        ("uncertainty", options.uncertainty.is_some()),
        ("sample_weight", options.weights.is_some()),
    ];
    match given
        .into_iter()
        .find(|own| own.1 && options.lags.is_some())
    {
        Some((key, _)) => bail!(
            "a model with {} takes no {}; leave out one of them",
            front.option("lags"),
            front.option(key)
        ),
        None => Ok(()),
    }
}

/// The limits of the target that has this name.
pub fn limits_of(target: &str, targets: &[String], choices: &[LimitChoice]) -> Result<Limits> {
    let mut found = None;
    for choice in choices {
        let named = (choice.target.as_ref()).map(|name| {
            names::find(targets, name)?.with_context(|| {
                format!(
                    "{} is no target; limits belong to {}",
                    quote(name),
                    quote_all(targets)
                )
            })
        });
        if named
            .transpose()?
            .is_none_or(|place| targets[place] == target)
        {
            ensure!(found.is_none(), "{} is given limits twice", quote(target));
            found = Some(choice.limits);
        }
    }
    Ok(found.unwrap_or(Limits::NONE))
}

pub fn read_uncertainty(
    schema: &mut Schema,
    frame: &Frame,
    position: usize,
    targets: &[Column],
) -> Result<Column> {
    let front = schema.front.clone();
    let option = front.option("uncertainty");
    let column = Column::read(schema, frame, position, Kind::Number).context(option.clone())?;
    let name = quote(&column.field.name);
    if !schema.is_file() {
        (column.field).require_complete(&column.values, schema, frame, position)?;
    }
    if let Some(row) = column.values.iter().position(|&value| value < 0.0) {
        bail!(
            "{}, column {name}: {option} takes standard deviations, which are at least 0, but this is {}",
            front.line(frame.lines[row]),
            quote(frame.cell(row, position))
        );
    }
    let differs =
        |target: &&Column| column.field.unit.is_some() && column.field.unit != target.field.unit;
    if let Some(target) = targets.iter().find(differs) {
        bail!(
            "{option} takes standard deviations in the unit of {}, but {name} is in {}; convert it, or write plain numbers",
            quote(&target.field.name),
            quote(column.field.unit.as_deref().unwrap_or_default())
        );
    }
    Ok(column)
}

/// One for each of `inputs`.
pub fn directions(
    schema: &Schema,
    roles: &Roles,
    inputs: &[Column],
) -> Result<Vec<Option<Direction>>> {
    let mut directions = vec![None; inputs.len()];
    for (direction, columns) in [
        (Direction::Rising, &roles.rising),
        (Direction::Falling, &roles.falling),
    ] {
        let option = schema.front.option(direction.key());
        for &column in columns {
            let name = quote(&schema.names[column]);
            ensure!(
                !roles.targets.contains(&column),
                "{option} names the inputs with which the target moves, but {name} is the target"
            );
            let found = inputs.iter().position(|input| input.position == column);
            let Some(input) = found.filter(|_| roles.is_for_kernel(column)) else {
                bail!("{option} names {name}, which is not among the inputs");
            };
            ensure!(
                inputs[input].field.labels().is_none(),
                "{option} needs an input of numbers, but {name} is a category, which has no order"
            );
            directions[input] = Some(direction);
        }
    }
    Ok(directions)
}

/// Those of the `rows` that are fitted; `None` if they are all alike, which is as good as none.
pub fn weights(
    front: &Front,
    given: &[f64],
    frame: &Frame,
    rows: &[usize],
) -> Result<Option<Vec<f64>>> {
    let option = front.option("sample_weight");
    ensure!(
        given.len() == frame.rows(),
        "{option} has {}, but the table has {}",
        count(given.len(), "number"),
        count(frame.rows(), "row")
    );
    if let Some(row) = given
        .iter()
        .position(|own| !(0.0..f64::INFINITY).contains(own))
    {
        bail!(
            "{option} must be finite and at least 0, but is {} in {}",
            given[row],
            front.line(frame.lines[row])
        );
    }
    ensure!(
        given.iter().any(|&weight| weight > 0.0),
        "every weight in {option} is zero"
    );
    let are_alike = given.windows(2).all(|pair| pair[0] == pair[1]);
    Ok((!are_alike).then(|| picked(given, rows)))
}

pub fn picked(values: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&row| values[row]).collect()
}

impl Declarations {
    /// For the given rows, and one of the targets.
    pub(super) fn select(&self, rows: &[usize], target: usize) -> Self {
        Self {
            directions: self.directions.clone(),
            limits: vec![self.limits[target]],
            uncertainties: (self.uncertainties.as_ref())
                .map(|(field, values)| (field.clone(), picked(values, rows))),
            weights: self.weights.as_ref().map(|weights| picked(weights, rows)),
        }
    }

    pub fn uncertainty_at(&self, row: usize) -> Option<f64> {
        self.uncertainties.as_ref().map(|(_, values)| values[row])
    }
}
