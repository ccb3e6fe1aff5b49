//! Training two networks side by side, each on a thread of its own.
//!
//! A smooth and a sharp one race without the first rows. The winner is copied: the copy goes on with
//! all rows, and its twin without the first, whose errors say when to stop. Then further twins hold out
//! other rows, as the noise is learned from held-out errors.

use super::compare::compare;
use super::held::HeldRows;
use super::inputs::{self, Reader};
use super::loss::Loss;
use super::member::{Lesson, Member, Shape, Style};
use super::schedule::Schedule;
use crate::arena::Arena;
use crate::inference::{Hyperparameters, Row};
use crate::network::mean::Parts;
use crate::task::Task;
use crate::train::draft::Draft;
use crate::train::policy::CALIBRATION_ROWS;
use crate::train::policy::mean_network::{
    BATCHES_AT_ONCE, DECISIVE_LEAD, FURTHER_STEPS, MOST_HELD_FOLDS, RACE_STEPS,
    SHARP_STANDARD_ERRORS,
};
use crate::train::tools::Tools;

pub(super) struct Training<'a> {
    pub shape: Shape,
    pub loss: Loss,
    pub schedule: Schedule,
    /// It is unknown while the two race.
    style: Option<Style>,
    /// What the latest two exams gained on the best before them, in log density for each row.
    gains: [f64; 2],
    /// The steps that the best network has taken, and those that further twins took.
    best_steps: usize,
    further_steps: usize,
    /// The two networks. Once they are trained, it is free for other use.
    pub memory: &'a mut [f64],
    pub held: HeldRows<'a>,
    /// As a model stores them, with the best weights so far.
    pub numbers: &'a mut [f64],
}

fn member_len(shape: Shape) -> usize {
    Arena::measure(|arena| Member::new(arena, shape, Style::Smooth))
}

fn styles(style: Option<Style>) -> [Style; 2] {
    style.map_or([Style::Smooth, Style::Sharp], |style| [style; 2])
}

fn members(memory: &mut [f64], shape: Shape, style: Option<Style>) -> [Member<'_>; 2] {
    let arena = &mut Arena::new(memory);
    styles(style).map(|style| Member::new(arena, shape, style))
}

impl<'a> Training<'a> {
    /// It takes no memory unless it `is_needed`, and then at least `least_memory` words for `memory`.
    pub fn new(
        arena: &mut Arena<'a, f64>,
        shape: Shape,
        least_memory: usize,
        is_needed: bool,
    ) -> Self {
        let needed = |len| if is_needed { len } else { 0 };
        Self {
            shape,
            loss: Loss::Squared,
            schedule: Schedule::new(0, 0.0),
            style: None,
            gains: [f64::MAX; 2],
            best_steps: 0,
            further_steps: 0,
            memory: arena.lines(needed(
                least_memory.max(member_len(shape).saturating_mul(2)),
            )),
            held: HeldRows::new(
                arena,
                needed(CALIBRATION_ROWS.min(MOST_HELD_FOLDS * shape.held)),
            ),
            numbers: arena.lines(needed(shape.sizes.number_count())),
        }
    }

    /// `draft` has all rows, with the targets that the search found under `hyper`. The `rival` rows are its
    /// first, with a kernel's marginals.
    pub fn begin(
        &mut self,
        shape: Shape,
        (draft, rival): (&Draft, &[Row]),
        hyper: &Hyperparameters,
        tools: &mut Tools,
    ) {
        let rows = draft.rows();
        self.shape = shape;
        self.loss = Loss::of(hyper.model.likelihood, tools.prepared.is_robust);
        self.schedule = Schedule::new(rows.len(), tools.spent);
        (self.style, self.gains) = (None, [f64::MAX; 2]);
        self.best_steps = 0;
        self.further_steps = 0;
        // Until an exam shows better, the network is the constant that it starts as.
        let parts = Parts::write(&shape.sizes, self.numbers);
        parts.weights.fill(0.0);
        parts.range.copy_from_slice(&self.loss.range(rows));
        let scaling = parts.scaling.as_chunks_mut().0;
        inputs::describe((tools.setup, hyper), rows, scaling, tools.scratch);
        self.held.len = 0;
        self.held
            .extend(rows[..shape.held].iter().map(|row| (row, 0.0)));
        for (held, row) in self.held.all_mut().iter_mut().zip(rival) {
            held.note_kernel(row);
        }
    }

    /// Some steps of both networks, of which each leaves out a fold or none. At an exam
    /// they predict their folds, or else the first. Returns whether they did.
    fn run(
        &mut self,
        folds: [Option<usize>; 2],
        draft: &Draft,
        hyper: &Hyperparameters,
        tools: &Tools,
    ) -> bool {
        let (shape, schedule) = (self.shape, self.schedule);
        let parts = Parts::read(&shape.sizes, self.numbers);
        let lesson = Lesson {
            reader: Reader {
                setup: tools.setup,
                hyper,
                scaling: parts.scaling.as_chunks().0,
            },
            rows: draft.rows(),
            loss: self.loss,
            seed: tools.plan.options.seed,
        };
        let steps = schedule.until_exam().min(BATCHES_AT_ONCE);
        let is_exam = steps == schedule.until_exam();
        let memories = self.memory.chunks_exact_mut(member_len(shape)).take(2);
        let place = |fold: usize| fold * shape.held..(fold + 1) * shape.held;
        tools.inference.workers.each(
            memories.zip(folds).zip(styles(self.style)),
            |((memory, fold), style)| {
                let mut member = Member::new(&mut Arena::new(memory), shape, style);
                if schedule.taken == 0 {
                    member.start(&lesson);
                }
                for step in schedule.taken..schedule.taken + steps {
                    let pace = schedule.pace(step, style);
                    member.learn(&lesson, fold.map_or(0..0, place), step, pace);
                }
                if is_exam {
                    member.examine(&lesson, place(fold.unwrap_or(0)), parts.range);
                }
            },
        );
        self.schedule.taken += steps;
        is_exam
    }

    /// Some steps of both networks. Returns whether an exam has ended, and the race with it.
    pub fn step(&mut self, draft: &Draft, found: &Hyperparameters, tools: &Tools) -> bool {
        match tools.hurry {
            true => self.schedule.cut_short(),
            false => self.schedule.heed_time(tools.spent),
        }
        let folds = [Some(0), self.style.is_none().then_some(0)];
        if !self.run(folds, draft, found, tools) {
            return false;
        }
        self.schedule.pass_exam();
        match self.style {
            Some(_) => self.keep_if_better(1),
            None => self.judge_race(),
        }
        self.style.is_some()
    }

    /// What the latest doubling of the steps gained, in log density for each row.
    pub fn recent_gain(&self) -> f64 {
        self.gains.iter().sum()
    }

    fn judge_race(&mut self) {
        let ([smooth, sharp], held) = (members(self.memory, self.shape, None), self.held.all_mut());
        let rows = held.iter().zip(sharp.means.iter().zip(&*smooth.means));
        let pairs = (rows.filter(|(held, _)| held.is_judged())).map(|(held, (&sharp, &smooth))| {
            [sharp, smooth].map(|own| held.by_network(own.into()))
        });
        let lead = compare(self.loss, pairs);
        let is_sharp = lead.exceed(0.0, SHARP_STANDARD_ERRORS);
        let may_go_on = self.schedule.taken < RACE_STEPS && !self.schedule.is_over();
        if is_sharp && lead.mean() < DECISIVE_LEAD && may_go_on {
            return;
        }
        // How the two differ stands in for how the whole network and its twin will.
        let losing = if is_sharp { smooth.means } else { sharp.means };
        (held.iter_mut().zip(&*losing)).for_each(|(held, &mean)| held.whole = mean.into());
        let (len, winner) = (member_len(self.shape), usize::from(is_sharp));
        (self.memory).copy_within(winner * len..(winner + 1) * len, (1 - winner) * len);
        self.style = Some(styles(None)[winner]);
        self.keep_if_better(0);
    }

    /// Keeps the network in this `place` if the twin does better than ever.
    fn keep_if_better(&mut self, place: usize) {
        let (members, held) = (
            members(self.memory, self.shape, self.style),
            self.held.all_mut(),
        );
        let (twin, kept) = (&members[0], &members[place]);
        let rows = held
            .iter()
            .zip(&*twin.means)
            .filter(|(held, _)| held.is_judged());
        let outputs = rows
            .clone()
            .map(|(held, &mean)| [held.observation.value, mean.into()]);
        let factor = self.loss.tempering(outputs);
        let gains = compare(
            self.loss,
            rows.map(|(held, &mean)| [held.by_network(factor * f64::from(mean)), held.by_twin()]),
        );
        // The constant that the network starts as can have an endless density, if most targets
        // equal it.
        let is_first = self.best_steps == 0 && gains.mean().is_finite();
        let gain = if is_first { f64::MAX } else { gains.mean() };
        self.gains = [gain.max(0.0), self.gains[0]];
        if gain > 0.0 && kept.means.iter().all(|mean| mean.is_finite()) {
            for ((held, &twin), &whole) in held.iter_mut().zip(&*twin.means).zip(&*kept.means) {
                held.twin = factor * f64::from(twin);
                held.whole = factor * if place == 0 { held.whole } else { whole.into() };
            }
            let weights = Parts::write(&self.shape.sizes, self.numbers).weights;
            kept.write_weights(factor, weights);
            self.best_steps = self.schedule.taken;
        }
    }

    /// Returns whether another pair of twins is to be trained.
    pub fn begin_twins(&mut self, tools: &Tools) -> bool {
        let has_time = !tools.hurry && !self.schedule.is_shortened();
        self.schedule = self.schedule.repeated(self.best_steps);
        self.further_steps += self.best_steps;
        let most_rows = CALIBRATION_ROWS.min(MOST_HELD_FOLDS * self.shape.held);
        (1..=FURTHER_STEPS).contains(&self.further_steps)
            && self.held.len + 2 * self.shape.held <= most_rows
            && tools.setup.task() == Task::Regression
            && has_time
    }

    /// Some steps of the further pair of twins. Returns whether it is done.
    pub fn step_twins(&mut self, draft: &Draft, found: &Hyperparameters, tools: &Tools) -> bool {
        let fold = self.held.len / self.shape.held;
        let is_done = self.run([Some(fold), Some(fold + 1)], draft, found, tools);
        if is_done {
            let [first, second] = members(self.memory, self.shape, self.style);
            let means = first.means.iter().chain(&*second.means).copied();
            if means.clone().all(f32::is_finite) {
                self.held
                    .extend(draft.rows()[self.held.len..].iter().zip(means));
            }
        }
        is_done || tools.hurry
    }
}
