//! The learning rate: cycles that double in length, each of which cools to zero and leaves a
//! finished network (Loshchilov and Hutter 2017). So no length has to be chosen in advance.

use crate::train::policy::mean_network::{
    DECAY, EXTRA_CYCLE_ROWS, FIRST_STEPS, MOST_CYCLES, QUICK_COOLING, RATE, WARMING_SHARE,
    WARMING_STEPS,
};

#[derive(Clone, Copy)]
pub(super) struct Schedule {
    pub cycle: u32,
    cycles: u32,
    /// Over all cycles.
    pub taken: usize,
    /// The step by which the rate is zero, however long the cycle.
    last: usize,
}

fn steps_before(cycle: u32) -> usize {
    FIRST_STEPS * ((1 << cycle) - 1)
}

impl Schedule {
    pub fn new(rows: usize) -> Self {
        let more = EXTRA_CYCLE_ROWS
            .iter()
            .filter(|&&least| rows >= least)
            .count();
        Self::of_cycles(MOST_CYCLES + more as u32)
    }

    pub fn of_cycles(cycles: u32) -> Self {
        Self {
            cycle: 0,
            cycles,
            taken: 0,
            last: usize::MAX,
        }
    }

    pub fn len(&self) -> usize {
        steps_before(self.cycles)
    }

    pub fn left_in_cycle(&self) -> usize {
        steps_before(self.cycle + 1).min(self.last) - self.taken
    }

    /// Ends this cycle soon. The first keeps its length.
    pub fn cut_short(&mut self) {
        if self.cycle > 0 && self.left_in_cycle() > QUICK_COOLING {
            self.last = self.taken + QUICK_COOLING;
        }
    }

    pub fn is_over(&self) -> bool {
        self.cycle >= self.cycles
    }

    pub fn fraction(&self) -> f64 {
        self.taken as f64 / self.len() as f64
    }

    /// The rate of a step within this cycle, and the factor on the weights.
    pub fn pace(&self, step: usize) -> (f32, f32) {
        let [start, end] = [self.cycle, self.cycle + 1].map(steps_before);
        let (len, place) = ((end - start) as f64, (step - start) as f64);
        let warm = ((place + 1.0) / (WARMING_SHARE * len + WARMING_STEPS)).min(1.0);
        let cool = ((self.last - step) as f64 / QUICK_COOLING as f64).min(1.0);
        let rate = RATE * warm * cool * (1.0 - place / len);
        (rate as f32, (1.0 - DECAY * rate) as f32)
    }
}
