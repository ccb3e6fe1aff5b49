//! Streams a table as the rows that a fitted model takes.

mod batch;
mod log;
mod matching;
mod roster;

use anyhow::{Error, Result};

use crate::frame::{Frame, Source};
use crate::front::Front;
use crate::model::ModelView;
use crate::schema::Ambiguous;
use crate::schema::field::Kind;
use crate::schema::typing::quantity_kind;
use crate::text::quote;
use crate::timeline::read_times;
use crate::timeline::series::Series;
pub use batch::Batch;
use log::LaterLog;
use matching::{Matched, Matching};
pub use matching::{NoReadings, Targets};
pub use roster::Device;
use roster::Roster;

const BATCH_BYTES: usize = 64 << 10;
/// How far to read ahead for a row that settles a decimal mark or the order of a date.
const MAX_LOOKAHEAD_BYTES: usize = 32 << 20;

pub struct Rows<'s> {
    source: Box<dyn Source + 's>,
    front: Front,
    matching: Matching,
    /// Only for a lagged model.
    log: Option<LaterLog>,
    /// Only for a fleet, unless these rows are the readings that calibrate it.
    roster: Option<Roster>,
    has_more: bool,
}

fn within(source: &dyn Source, error: Error) -> Error {
    match source.name() {
        Some(name) => error.context(name),
        None => error,
    }
}

impl<'s> Rows<'s> {
    /// The source treats the model's [markers](ModelView::markers) as missing already, since they
    /// help a reader of files to find the table.
    pub fn new(mut source: impl Source + 's, model: &ModelView, targets: Targets) -> Result<Self> {
        let matching = Matching::new(source.schema(), model, targets);
        let matching = matching.map_err(|error| within(&source, error))?;
        matching.teach(source.schema(), model);
        source.select(&matching.columns())?;
        if let Some(field) = model
            .uncertainty
            .as_ref()
            .filter(|_| matching.uncertainty.is_none())
        {
            model.front.remark(format!("there is no column {}, so each row has the uncertainty of a typical row of the fit", quote(&field.name)));
        }
        Ok(Self {
            front: source.schema().front.clone(),
            log: (model.dynamics).map(|_| LaterLog::new(model, source.schema(), &matching)),
            roster: (!model.fleets.is_empty()).then(|| Roster::of(model)),
            source: Box::new(source),
            matching,
            has_more: true,
        })
    }

    /// Has each of these devices stand for the rows that name it.
    pub fn give(&mut self, devices: Vec<Device>) -> Result<()> {
        let has_names = self.matching.device.is_some();
        let given = (self.roster.as_mut()).map_or(Ok(()), |own| own.give(devices, has_names));
        given.map_err(|error| self.blame(error))
    }

    /// For rows that calibrate devices: looks no device up, and returns the column that names them.
    pub(crate) fn take_device_column(&mut self) -> Option<usize> {
        self.roster = None;
        self.matching.device
    }

    /// Whether a cell that should name something is empty, or marks a missing value.
    pub(crate) fn is_missing_label(&mut self, cell: &str) -> bool {
        self.source.schema().markers().hide_label(cell)
    }

    pub fn has_target(&self, output: usize) -> bool {
        self.matching.targets[output].is_some()
    }

    pub fn has_more(&self) -> bool {
        self.has_more
    }

    /// Holds an input through a long dropout too.
    pub fn hold_endlessly(&mut self) {
        if let Some(log) = &mut self.log {
            log.hold.is_endless = true;
        }
    }

    pub fn names(&mut self) -> &[String] {
        &self.source.schema().names
    }

    /// Names the table in an error.
    pub fn blame(&self, error: Error) -> Error {
        within(&*self.source, error)
    }

    /// Names a row of a batch in an error.
    pub fn blame_row(&self, batch: &Batch, row: usize, error: Error) -> Error {
        self.blame_line(batch.frame.lines[row], error)
    }

    pub fn blame_line(&self, line: usize, error: Error) -> Error {
        self.blame(error.context(self.front.line(line)))
    }

    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        let batch = self.has_more.then(|| self.read_batch()).transpose();
        batch.map_err(|error| self.blame(error))
    }

    fn read_batch(&mut self) -> Result<Batch> {
        let mut frame = Frame::new(self.names().len());
        let is_resampled = self.log.as_ref().is_some_and(|log| log.resampled.is_some());
        let mut bytes = if is_resampled {
            usize::MAX
        } else {
            BATCH_BYTES
        };
        let Values {
            inputs,
            targets,
            uncertainties,
            times,
        } = loop {
            self.has_more = self.source.fill(&mut frame, bytes)?;
            let may_read_on = self.has_more && bytes < MAX_LOOKAHEAD_BYTES;
            match self.read_values(&frame) {
                Err(error) if error.is::<Ambiguous>() && may_read_on => bytes *= 2,
                values => break values?,
            }
        };
        let mut steps = Series {
            overdue: Vec::new(),
            lines: frame.lines.clone(),
            starts: Vec::new(),
            inputs,
            targets,
            input_count: self.matching.inputs.len(),
            target_count: self.matching.targets.len(),
        };
        let mut places = None;
        if let Some(log) = &mut self.log {
            places = log.prepare(self.source.schema(), &frame, times.as_deref(), &mut steps)?;
            if !self.has_more {
                log.finish(&self.front);
            }
        }
        let mut devices = Vec::new();
        if let Some(roster) = &mut self.roster {
            devices = roster.read(self.source.schema(), &frame, self.matching.device)?;
            if !self.has_more {
                roster.finish(&self.front, self.matching.device.is_some());
            }
        }
        Ok(Batch {
            devices,
            frame,
            steps,
            uncertainties,
            places,
        })
    }

    fn read_values(&mut self, frame: &Frame) -> Result<Values> {
        let schema = self.source.schema();
        let may_have_gaps = self.log.is_some() || schema.is_file();
        let mut row_by_row = |columns: &[Option<Matched>], absent: f64| {
            let width = columns.len();
            let mut rows = vec![absent; width * frame.rows()];
            for (place, matched) in columns.iter().enumerate() {
                let Some((column, field)) = matched else {
                    continue;
                };
                let values = field.read(schema, frame, *column)?;
                if !may_have_gaps {
                    field.require_complete(&values, schema, frame, *column)?;
                }
                for (row, &value) in rows.chunks_exact_mut(width).zip(values.iter()) {
                    row[place] = value;
                }
            }
            anyhow::Ok(rows)
        };
        let Matching {
            inputs,
            targets,
            uncertainty,
            time,
            ..
        } = &self.matching;
        // An input that is solved for must not count as a gap.
        let inputs = row_by_row(inputs, 0.0)?;
        let targets = row_by_row(targets, f64::NAN)?;
        let uncertainties =
            (uncertainty.as_ref()).map(|(column, field)| field.read(schema, frame, *column));
        let uncertainties = uncertainties.transpose()?.unwrap_or_default().into_owned();
        let times = time.map(|column| {
            let kind = quantity_kind(schema, frame, column).unwrap_or(Kind::Number);
            read_times(schema, frame, column, kind)
        });
        Ok(Values {
            inputs,
            targets,
            uncertainties,
            times: times.transpose()?,
        })
    }
}

struct Values {
    inputs: Vec<f64>,
    targets: Vec<f64>,
    uncertainties: Vec<f64>,
    times: Option<Vec<f64>>,
}
