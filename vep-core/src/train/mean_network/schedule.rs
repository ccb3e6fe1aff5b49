//! When the network learns how fast, and when it is examined. The rate falls to zero at the last step,
//! or sooner if the time runs out. The weights' running mean can be examined at any step.

use super::member::Style;
use crate::train::policy::mean_network::{
    DECAY, FEWEST_STEPS, FIRST_EXAM, LAST_TIME_SHARE, MORE_STEPS, MOST_STEPS, QUICK_COOLING, RATE,
    SHARP_RATE, SLOWING, WARMING_STEPS,
};

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pub taken: usize,
    /// The step at which the rate is zero if there is time, and the one at which it is.
    planned: usize,
    last: usize,
    next_exam: usize,
    /// The step from which the rate is lower, because the higher one gained no more.
    slowed: usize,
    /// The share of the time limit that was spent before the first step.
    first_spent: f64,
}

impl Schedule {
    pub fn new(rows: usize, spent: f64) -> Self {
        let more = MORE_STEPS.iter().rfind(|&&(least, _)| rows >= least);
        let planned = more.map_or(MOST_STEPS, |&(_, steps)| steps);
        Self {
            taken: 0,
            planned,
            last: planned,
            next_exam: FIRST_EXAM,
            slowed: usize::MAX,
            first_spent: spent,
        }
    }

    /// The same steps again, with a single exam after so many.
    pub fn repeated(self, steps: usize) -> Self {
        Self {
            taken: 0,
            next_exam: steps,
            ..self
        }
    }

    pub fn until_exam(&self) -> usize {
        self.next_exam.min(self.last) - self.taken
    }

    /// Two exams double the steps.
    pub fn pass_exam(&mut self) {
        self.next_exam = (core::f64::consts::SQRT_2 * self.taken as f64) as usize + 1;
    }

    /// Brings the last step forward to where the time left reaches, at the pace so far.
    pub fn heed_time(&mut self, spent: f64) {
        let reach = (LAST_TIME_SHARE - self.first_spent) / (spent - self.first_spent);
        if spent > self.first_spent.max(0.0) && self.taken > 0 {
            let last = ((reach * self.taken as f64) as usize).max(FEWEST_STEPS);
            self.last = last.max(self.taken + 1).min(self.planned);
        }
    }

    /// On precise rows it may be the rate's own jitter that stalls the network. Returns whether the
    /// rate was still the higher one.
    pub fn slow_down(&mut self) -> bool {
        self.slowed = self.slowed.min(self.taken);
        self.slowed == self.taken
    }

    pub fn cut_short(&mut self) {
        self.last = self.last.min(FEWEST_STEPS.max(self.taken + QUICK_COOLING));
    }

    pub fn is_over(&self) -> bool {
        self.taken >= self.last
    }

    pub fn is_shortened(&self) -> bool {
        self.last < self.planned
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / self.last as f64
    }

    /// The rate of a step, and the factor on the weights.
    pub fn pace(&self, step: usize, style: Style) -> (f32, f32) {
        let (step, slowing) = (step as f64, if step < self.slowed { 1.0 } else { SLOWING });
        let rate = match style {
            Style::Smooth => RATE,
            Style::Sharp => SHARP_RATE,
        };
        let warm = ((step + 1.0) / WARMING_STEPS).min(1.0);
        let cool = 1.0 - step / self.last as f64;
        let rate = rate * slowing * warm * cool;
        (rate as f32, (1.0 - DECAY * rate) as f32)
    }
}

#[test]
fn the_last_step_follows_the_time_that_is_left() {
    let mut schedule = Schedule::new(0, 0.25 * LAST_TIME_SHARE);
    schedule.taken = 300;
    schedule.heed_time(0.25 * LAST_TIME_SHARE + 1e-3);
    assert!(!schedule.is_shortened());
    // A third of its time is gone.
    schedule.heed_time(0.5 * LAST_TIME_SHARE);
    assert!(schedule.last.abs_diff(900) <= 1);
    let rate = |step| schedule.pace(step, Style::Smooth).0;
    assert!(rate(890) < 0.02 * rate(300));
}
