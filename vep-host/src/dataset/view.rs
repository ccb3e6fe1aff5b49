//! A dataset in the form that the core takes.

use anyhow::Result;
use vep_core::{Column, Data, Devices, Target};

use super::{Dataset, Direction};
use crate::schema::field::{Field, Kind};

fn labels_of(fields: &[Field]) -> Vec<Vec<&str>> {
    let all = fields
        .iter()
        .map(|field| field.labels().unwrap_or_default());
    all.map(|labels| labels.iter().map(String::as_str).collect())
        .collect()
}

impl Dataset {
    pub fn with_view<R>(&self, action: impl FnOnce(Data) -> Result<R>) -> Result<R> {
        let (labels, classes) = (labels_of(&self.inputs), labels_of(&self.targets));
        let columns: Vec<_> = (labels.iter().enumerate())
            .map(|(input, labels)| self.column(input, labels))
            .collect();
        let targets: Vec<_> = (classes.iter().enumerate())
            .map(|(own, classes)| self.target(own, classes))
            .collect();
        let (inputs, values) = (&self.input_values, &self.target_values);
        let mut data = match &self.log {
            Some(log) => Data::log(&columns, inputs, &targets, values, log.recordings())?,
            None => Data::new(&columns, inputs, &targets, values)?,
        };
        if let Some((_, uncertainties)) = &self.declared.uncertainties {
            data = data.with_uncertainties(uncertainties)?;
        }
        if let Some(weights) = &self.declared.weights {
            data = data.with_weights(weights)?;
        }
        let Some(fleet) = &self.fleet else {
            return action(data);
        };
        let names: Vec<_> = fleet.devices.iter().map(String::as_str).collect();
        action(data.with_devices(&Devices {
            column: &fleet.name,
            names: &names,
            of_rows: &fleet.of_rows,
        })?)
    }

    fn column<'a>(&'a self, input: usize, labels: &'a [&str]) -> Column<'a> {
        let name = &self.inputs[input].name;
        let column = match self.inputs[input].kind {
            Kind::Number | Kind::Duration => Column::number(name),
            Kind::Date => Column::date(name),
            Kind::Labels(_) => Column::category(name, labels),
        };
        match self.declared.directions[input] {
            Some(Direction::Rising) => column.rising(),
            Some(Direction::Falling) => column.falling(),
            None => column,
        }
    }

    fn target<'a>(&'a self, index: usize, classes: &'a [&str]) -> Target<'a> {
        let (field, limits) = (&self.targets[index], self.declared.limits[index]);
        let target = match field.labels() {
            Some(_) => Target::category(&field.name, classes),
            _ if self.is_logarithmic => Target::logarithmic(&field.name),
            _ => Target::number(&field.name),
        };
        target.within(limits.low, limits.high)
    }
}
