//! What a fit of more than two classes found of each.

use serde_json::{Value, json};

use super::Fact;
use crate::model::ModelView;
use crate::text::{percent, printable};

/// The share of each class's left-out rows that was found.
pub fn facts(model: &ModelView, index: usize) -> Option<Fact> {
    let output = &model.outputs[index];
    let describe = |(class, (name, counts)): (usize, (&str, &[u32]))| {
        let rows: f64 = counts.iter().copied().map(f64::from).sum();
        match rows > 0.0 {
            true => format!(
                "{} {}",
                printable(name),
                percent(f64::from(counts[class]) / rows)
            ),
            false => format!("{} not judged", printable(name)),
        }
    };
    let classes = output.class_names().zip(output.left_out_confusion());
    let found: Vec<_> = classes.enumerate().map(describe).collect();
    (!found.is_empty()).then(|| {
        (
            "Found",
            format!("of each class's left-out rows: {}", found.join(", ")),
        )
    })
}

pub fn confusion_to_json(model: &ModelView, index: usize) -> Value {
    let counts: Vec<_> = model.outputs[index].left_out_confusion().collect();
    json!((!counts.is_empty()).then_some(counts))
}
