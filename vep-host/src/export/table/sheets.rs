//! A table as CSV in the user's units, for a calibration tool.

use anyhow::Result;
use vep_core::tabulate::integer::CodeAxis;

use super::Made;

/// So many counts of a step, without the noise of binary fractions.
pub fn amount(count: i32, step: f64) -> f64 {
    let value = f64::from(count) * step;
    format!("{value:.13e}").parse().unwrap_or(value)
}

fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter()
        .try_for_each(|row| writer.write_record(row))?;
    Ok(writer.into_inner()?)
}

impl Made<'_> {
    fn cell(&self, axis: &CodeAxis, code: i32) -> String {
        match self.job.arguments[axis.argument].labels() {
            Some(labels) => labels[code as usize].clone(),
            None => amount(code, axis.step).to_string(),
        }
    }

    fn name(&self, axis: &CodeAxis) -> String {
        self.job.arguments[axis.argument].name.clone()
    }

    /// A row for each value.
    pub fn list(&self) -> Result<Vec<u8>> {
        let table = &self.found.table;
        let names = table.axes.iter().map(|axis| self.name(axis));
        let row = |(index, &value): (usize, &i32)| {
            let cells = table
                .axes
                .iter()
                .zip(table.codes_at(index))
                .map(|(axis, code)| self.cell(axis, code));
            cells
                .chain([amount(value, table.step).to_string()])
                .collect()
        };
        let headings = names.chain([self.job.result.name.clone()]).collect();
        csv([headings]
            .into_iter()
            .chain(table.values.iter().enumerate().map(row)))
    }

    /// For two inputs: the first down the side, and the second along the top.
    pub fn grid(&self) -> Option<Result<Vec<u8>>> {
        let table = &self.found.table;
        let [down, across] = &table.axes[..] else {
            return None;
        };
        let corner = format!("{} \\ {}", self.name(down), self.name(across));
        let top = [corner]
            .into_iter()
            .chain(across.nodes.iter().map(|&code| self.cell(across, code)));
        let row = |(&code, values): (&i32, &[i32])| {
            let cells = values
                .iter()
                .map(|&value| amount(value, table.step).to_string());
            [self.cell(down, code)].into_iter().chain(cells).collect()
        };
        let rows = down
            .nodes
            .iter()
            .zip(table.values.chunks(across.nodes.len()))
            .map(row);
        Some(csv([top.collect()].into_iter().chain(rows)))
    }
}
