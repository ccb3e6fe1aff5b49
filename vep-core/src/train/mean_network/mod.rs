//! A network that carries the function of a large table, where the kernel is the limit. Unless it
//! was asked for, it must beat the kernel on rows that neither has seen.

mod adopt;
mod compare;
mod edges;
mod held;
mod inputs;
mod loss;
mod member;
mod schedule;
mod training;
use super::draft::Draft;
use super::plan::Plan;
use super::policy::mean_network::{
    BATCH_ROWS, FEWEST_BATCHES, FOLDS, GAIN_STANDARD_ERRORS, LARGE_BATCH_ROWS, LAST_TIME_SHARE,
    MOST_FOLD_ROWS, NARROWING, WORTHWHILE_DOUBLING,
};
use super::policy::{CLEAR_LEAD, WHOLE_BATCH_ROWS};
use super::tools::Tools;
use crate::arena::Arena;
use crate::freeze::TrainedForm;
use crate::gains::Gains;
use crate::inference::{Hyperparameters, Row};
use crate::network::mean::Sizes;
use crate::network::{MAX_DEPTH, MAX_HIDDEN};
use crate::options::Warp;
use edges::Survey;
use member::Shape;
use training::Training;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    /// It was not tried, or has lost.
    Absent,
    Learning,
    FurtherTwins,
    Candidate,
    Adopted,
}

pub(super) struct MeanNetwork<'a> {
    status: Status,
    /// Whether it must earn its place.
    is_optional: bool,
    /// Whether a time limit ended its training.
    pub was_rushed: bool,
    training: Training<'a>,
}

fn shape(rows: usize, features: usize, coordinates: usize) -> Shape {
    Shape {
        sizes: MeanNetwork::sizes(rows, coordinates),
        features,
        batch: (BATCH_ROWS << usize::from(rows >= LARGE_BATCH_ROWS)).min(rows / FEWEST_BATCHES),
        held: (rows / FOLDS).min(MOST_FOLD_ROWS),
    }
}

impl<'a> MeanNetwork<'a> {
    pub fn sizes(rows: usize, coordinates: usize) -> Sizes {
        Sizes {
            coordinates: coordinates as u32,
            hidden: MAX_HIDDEN as u32
                / if rows <= WHOLE_BATCH_ROWS {
                    NARROWING
                } else {
                    1
                },
            depth: MAX_DEPTH as u32,
        }
    }

    pub fn new(arena: &mut Arena<'a, f64>, plan: &Plan, rows: usize) -> Self {
        let shape = shape(rows, plan.features, plan.coordinates);
        let survey = Arena::measure(|arena| Survey::new(arena, shape));
        Self {
            status: Status::Absent,
            is_optional: plan.options.warp == Warp::Auto,
            was_rushed: false,
            training: Training::new(arena, shape, survey, plan.tries_network(rows)),
        }
    }

    /// Forgets the last target's network. Returns whether one is to be tried for so many rows.
    pub fn is_due(&mut self, rows: usize, tools: &Tools) -> bool {
        (self.status, self.was_rushed) = (Status::Absent, false);
        tools.plan.tries_network(rows)
            && !tools.prepared.is_long_series
            && !tools.setup.structure.coordinates.is_empty()
    }

    /// `draft` has all rows, with the targets that the search `found`. The `rival` rows are its first,
    /// with the marginals of the best kernel so far.
    pub fn begin(
        &mut self,
        (draft, rival): (&Draft, &[Row]),
        found: &Hyperparameters,
        tools: &mut Tools,
    ) {
        let features = tools.setup.features.list().len();
        let shape = shape(draft.len, features, tools.setup.structure.coordinates.len());
        self.training.begin(shape, (draft, rival), found, tools);
        self.status = Status::Learning;
    }

    /// How many of the first rows a kernel that faces the network must not learn its points from.
    pub fn judging_rows(&self) -> usize {
        usize::from(self.is_candidate()) * self.training.shape.held
    }

    pub fn fraction(&self) -> f64 {
        match self.status {
            Status::Learning => self.training.schedule.fraction(),
            _ => 0.0,
        }
    }

    /// `found` is what the search found. Returns whether training is over.
    pub fn step(&mut self, draft: &Draft, found: &Hyperparameters, tools: &Tools) -> bool {
        if self.status == Status::FurtherTwins {
            if !self.training.step_twins(draft, found, tools) {
                return false;
            }
        } else {
            if !self.training.step(draft, found, tools) {
                return false;
            }
            let (lead, gain) = (self.lead(), self.training.recent_gain());
            // Each doubling of the steps gains less than the one before.
            let is_hopeless = self.is_optional && lead.mean() + gain < 0.0;
            let schedule = &mut self.training.schedule;
            if !schedule.is_over()
                && (gain > WORTHWHILE_DOUBLING && !is_hopeless || schedule.slow_down())
            {
                return false;
            }
            self.was_rushed = schedule.is_over() && schedule.is_shortened();
            if self.is_optional && !lead.exceed(CLEAR_LEAD, GAIN_STANDARD_ERRORS) {
                self.status = Status::Absent;
                return true;
            }
        }
        if self.training.begin_twins(tools) {
            self.status = Status::FurtherTwins;
            return false;
        }
        self.training.held.sort();
        self.status = Status::Candidate;
        true
    }

    fn lead(&self) -> Gains {
        self.training.held.lead(self.training.loss)
    }

    pub fn is_candidate(&self) -> bool {
        self.status == Status::Candidate
    }

    /// Whether the network wins without a run of the kernel. It has beaten the rival that it began with,
    /// and a run might gain the `prospect` on that.
    pub fn wins_at_once(&self, prospect: f64, tools: &Tools) -> bool {
        let is_late = tools.hurry || self.was_rushed || tools.spent > LAST_TIME_SHARE;
        self.is_candidate()
            && (!self.is_optional || is_late || self.lead().exceed(prospect, GAIN_STANDARD_ERRORS))
    }

    /// Whether it is clearly ahead of a run whose `rows` have their marginals, and by a `margin`.
    pub fn beats(&mut self, rows: &[Row], margin: impl FnOnce() -> f64) -> bool {
        if !self.is_candidate() {
            return false;
        }
        for row in &rows[..rows.len().min(self.judging_rows())] {
            if let Some(held) = self.training.held.find(row) {
                held.note_kernel(row);
            }
        }
        self.lead()
            .exceed(CLEAR_LEAD.max(margin()), GAIN_STANDARD_ERRORS)
    }

    /// The model's form, which is the network if it was adopted, and that form's numbers.
    pub fn result(&self) -> (TrainedForm, &[f64]) {
        let form = match self.status {
            Status::Adopted => TrainedForm::Network(self.training.shape.sizes),
            _ => TrainedForm::Kernel,
        };
        (form, &self.training.numbers[..form.number_count()])
    }
}
