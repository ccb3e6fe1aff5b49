//! Counts the steps of a filter that the user should hear of, whether or not statuses were asked for.

use vep_core::{Estimate, OUTLIER_WEIGHT, Status};

use crate::model::ModelView;
use crate::text::{count, quote};

#[derive(Clone, Copy, Default)]
struct Count {
    rows: usize,
    first_line: usize,
}

/// So many rejected readings in a row have outlasted the filter's usual patience.
const LONG_REJECTION: usize = 40;

pub struct Alarms {
    wild: Count,
    /// For each target.
    stuck: Vec<Count>,
    drifting: Vec<Count>,
    /// The present run of rejected readings, and the longest.
    rejecting: Vec<Count>,
    rejected: Vec<Count>,
}

impl Count {
    fn add(&mut self, line: usize) {
        if self.rows == 0 {
            self.first_line = line;
        }
        self.rows += 1;
    }
}

impl Alarms {
    pub fn new(model: &ModelView) -> Self {
        let counts = vec![Count::default(); model.targets.len()];
        Self {
            wild: Count::default(),
            stuck: counts.clone(),
            drifting: counts.clone(),
            rejecting: counts.clone(),
            rejected: counts,
        }
    }

    pub fn add(&mut self, output: usize, step: &Estimate<f64>, has_reading: bool, line: usize) {
        match step.status {
            Status::BadInput if output == 0 => self.wild.add(line),
            Status::Stuck => self.stuck[output].add(line),
            Status::Drifting => self.drifting[output].add(line),
            _ => {}
        }
        let run = &mut self.rejecting[output];
        if step.weight >= OUTLIER_WEIGHT || step.status == Status::Stuck {
            *run = Count::default();
        } else if has_reading {
            run.add(line);
        }
        if run.rows > self.rejected[output].rows.max(LONG_REJECTION) {
            self.rejected[output] = *run;
        }
    }

    pub fn tell(&self, model: &ModelView) {
        let tell = |own: Count, what: String| {
            if own.rows > 0 {
                let (rows, line) = (count(own.rows, "row"), model.front.line(own.first_line));
                model
                    .front
                    .caution(format!("{what} in {rows}, the first at {line}"));
            }
        };
        tell(
            self.wild,
            "an input far beyond its training range was held at its last good value".to_owned(),
        );
        for (output, target) in model.targets.iter().enumerate() {
            let name = quote(&target.name);
            tell(
                self.stuck[output],
                format!("the sensor of {name} looks stuck, so it was not believed"),
            );
            tell(
                self.drifting[output],
                format!("the readings of {name} have drifted from the model"),
            );
            tell(
                self.rejected[output],
                format!(
                    "the results rest on the model alone, since one reading of {name} after another was rejected"
                ),
            );
        }
    }
}
