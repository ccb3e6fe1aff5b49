//! Which classes are taken for which.

use serde_json::{Value, json};

use crate::text::{aligned, percent, printable};

/// Beyond so many characters, the columns are headed by the numbers of the classes.
const WIDEST_HEADINGS: usize = 80;

pub struct Confusion {
    pub classes: Vec<String>,
    /// For each true class, how many of its rows were taken for each class.
    counts: Vec<Vec<usize>>,
}

impl Confusion {
    pub fn new(classes: &[String]) -> Self {
        Self {
            classes: classes.to_vec(),
            counts: vec![vec![0; classes.len()]; classes.len()],
        }
    }

    pub fn add(&mut self, observed: usize, predicted: usize) {
        self.counts[observed][predicted] += 1;
    }

    pub fn to_json(&self) -> Value {
        json!({ "classes": self.classes, "counts": self.counts })
    }

    /// The headings, then a row for each true class that ends in the share that was found.
    pub fn cells(&self) -> Vec<Vec<String>> {
        let width: usize = self.classes.iter().map(|own| own.chars().count() + 2).sum();
        let names = self.classes.iter().map(|name| printable(name));
        let (headings, names): (Vec<_>, Vec<_>) = match width > WIDEST_HEADINGS {
            true => (1..)
                .zip(names)
                .map(|(place, name)| (format!("{place}"), format!("{place} {name}")))
                .unzip(),
            false => names.map(|name| (name.clone(), name)).unzip(),
        };
        let first = [
            vec!["true \\ predicted".to_owned()],
            headings,
            vec!["found".to_owned()],
        ]
        .concat();
        let row = |(class, (name, counts)): (usize, (String, &Vec<usize>))| {
            let found = match counts.iter().sum::<usize>() {
                0 => "-".to_owned(),
                rows => percent(counts[class] as f64 / rows as f64),
            };
            [name]
                .into_iter()
                .chain(counts.iter().map(usize::to_string))
                .chain([found])
                .collect()
        };
        let rows = names.into_iter().zip(&self.counts).enumerate().map(row);
        [first].into_iter().chain(rows).collect()
    }

    pub fn to_text(&self) -> String {
        aligned(&self.cells())
    }
}
