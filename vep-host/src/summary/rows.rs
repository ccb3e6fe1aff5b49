//! Naming the rows that a fit singles out. Only the table that was fitted knows their lines.

use vep_core::{OUTLIER_WEIGHT, Output};

use crate::dataset::Dataset;
use crate::model::ModelView;
use crate::text::{count, list, quote, rounded};

/// In a larger table, finding the outliers again would add much to the fit's time.
const MOST_WEIGHED_ROWS: usize = 5000;

/// "line 7", or "row 6 of the data" where the table is not at hand.
pub fn name(model: &ModelView, row: usize, fitted: Option<&Dataset>) -> String {
    match fitted.and_then(|dataset| dataset.lines.get(row)) {
        Some(&line) => model.front.line(line),
        None => format!("row {} of the data", row + model.front.first_row()),
    }
}

/// "lines 3, 7 to 9".
fn lines(rows: &[usize], dataset: &Dataset) -> String {
    let lines: Vec<_> = rows.iter().map(|&row| dataset.lines[row]).collect();
    let runs = lines.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run[0].to_string(),
    });
    format!(
        "{}{} {}",
        dataset.front.line_noun(),
        if rows.len() == 1 { "" } else { "s" },
        list(runs)
    )
}

fn is_wild(output: &Output, input: usize, value: f64) -> bool {
    let (low, high) = output.input_range(input);
    !(low..=high).contains(&value)
}

fn rows_with(target: usize, dataset: &Dataset) -> impl Iterator<Item = usize> {
    (0..dataset.rows()).filter(move |&row| !dataset.target_at(row, target).is_nan())
}

/// The rows that were left out for a wild input; `None` if there are none.
pub fn wild(model: &ModelView, index: usize, fitted: Option<&Dataset>) -> Option<String> {
    let output = &model.outputs[index];
    let rows = output.diagnosis()?.wild_rows as usize;
    let reason = format!(
        "{} with an input far beyond all its other values",
        count(rows, "row")
    );
    let Some(dataset) = fitted.filter(|_| rows > 0) else {
        return (rows > 0).then_some(reason);
    };
    let culprits = model
        .inputs
        .iter()
        .enumerate()
        .filter_map(|(input, field)| {
            let value = |row: usize| dataset.inputs_at(row)[input];
            let is_culprit = |&row: &usize| is_wild(output, input, value(row));
            let rows: Vec<_> = rows_with(index, dataset).filter(is_culprit).collect();
            let first = value(*rows.first()?);
            let is_one_value = rows.iter().all(|&row| value(row) == first);
            let values = match field.kind.is_time() {
                true => String::new(),
                false if is_one_value => format!(" is {}", rounded(first)),
                false => format!(" is {} or the like", rounded(first)),
            };
            Some(format!(
                "{}{values} on {}",
                quote(&field.name),
                lines(&rows, dataset)
            ))
        });
    Some(format!(
        "{reason}: {}",
        culprits.collect::<Vec<_>>().join("; ")
    ))
}

/// The lines of the outliers; `None` if there are none, or too many rows to look through.
pub fn outliers(model: &ModelView, index: usize, dataset: &Dataset) -> Option<String> {
    let output = &model.outputs[index];
    let is_small = dataset.log.is_none() && dataset.rows() <= MOST_WEIGHED_ROWS;
    // A predictor knows nothing of the rows' weights.
    if !is_small || dataset.declared.weights.is_some() || output.summary().outlier_share == 0.0 {
        return None;
    }
    let mut scratch = model.scratch();
    let is_outlier = |&row: &usize| {
        let predictor = match model.fleets.get(index).zip(dataset.fleet.as_ref()) {
            Some((fleet, column)) => fleet.predictor(
                fleet.devices().nth(column.of_rows[row]).unwrap_or_default(),
                &mut scratch,
            ),
            None => model.model.predictor(index, &mut scratch),
        };
        let Ok(mut predictor) = predictor else {
            return false;
        };
        let inputs = dataset.inputs_at(row);
        let is_fitted = (0..inputs.len()).all(|input| !is_wild(output, input, inputs[input]));
        let weight = (predictor.set_uncertainty(dataset.declared.uncertainty_at(row)))
            .and_then(|()| predictor.predict(inputs))
            .and_then(|at| at.weight(dataset.target_at(row, index)));
        is_fitted && weight.is_ok_and(|weight| weight < OUTLIER_WEIGHT)
    };
    let rows: Vec<_> = rows_with(index, dataset).filter(is_outlier).collect();
    (!rows.is_empty()).then(|| lines(&rows, dataset))
}
