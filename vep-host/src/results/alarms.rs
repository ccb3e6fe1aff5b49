//! Counts the steps of a filter that the user should hear of, whether or not statuses were asked for.

use vep_core::{Estimate, OUTLIER_WEIGHT, Status};

use crate::model::ModelView;
use crate::text::{count, quote};

/// So many rejected readings in a row have outlasted the filter's usual patience.
const LONG_REJECTION: usize = 40;

#[derive(Clone, Copy, Default)]
struct Count {
    rows: usize,
    first_line: usize,
}

impl Count {
    fn add(&mut self, line: usize) {
        if self.rows == 0 {
            self.first_line = line;
        }
        self.rows += 1;
    }
}

#[derive(Clone, Default)]
struct Sensor {
    stuck: Count,
    drifting: Count,
    /// The present run of rejected readings, and the longest.
    rejecting: Count,
    rejected: Count,
}

pub struct Alarms {
    wild: Count,
    /// For each target.
    sensors: Vec<Sensor>,
}

impl Alarms {
    pub fn new(model: &ModelView) -> Self {
        Self {
            wild: Count::default(),
            sensors: vec![Sensor::default(); model.targets.len()],
        }
    }

    pub fn add(&mut self, output: usize, step: &Estimate<f64>, has_reading: bool, line: usize) {
        let sensor = &mut self.sensors[output];
        match step.status {
            Status::BadInput if output == 0 => self.wild.add(line),
            Status::Stuck => sensor.stuck.add(line),
            Status::Drifting => sensor.drifting.add(line),
            _ => {}
        }
        if step.weight >= OUTLIER_WEIGHT || step.status == Status::Stuck {
            sensor.rejecting = Count::default();
        } else if has_reading {
            sensor.rejecting.add(line);
        }
        if sensor.rejecting.rows > sensor.rejected.rows.max(LONG_REJECTION) {
            sensor.rejected = sensor.rejecting;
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
        for (sensor, target) in self.sensors.iter().zip(&model.targets) {
            let name = quote(&target.name);
            tell(
                sensor.stuck,
                format!("the sensor of {name} looks stuck, so it was not believed"),
            );
            tell(
                sensor.drifting,
                format!("the readings of {name} have drifted from the model"),
            );
            tell(
                sensor.rejected,
                format!(
                    "the results rest on the model alone, since one reading of {name} after another was rejected"
                ),
            );
        }
    }
}
