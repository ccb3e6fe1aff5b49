//! What every fit does around its own work: counting steps, wrapping up, ending and failing.

use crate::arena::Arena;
use crate::dense::Packing;
use crate::error::{Error, Result};

/// How far a fit has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Whether the model is ready.
    pub done: bool,
    /// The target being fitted. A lagged model fits all at once, and counts as at the last.
    pub output: usize,
    /// The steps taken so far, for all targets.
    pub steps: u64,
    /// A rough share of the work done, from 0 to 1. It never falls.
    pub fraction: f64,
    /// The share of this target's time limit that is spent; 0 without a limit.
    pub(crate) spent: f32,
}

impl Progress {
    pub(crate) const START: Self = Self {
        done: false,
        output: 0,
        steps: 0,
        fraction: 0.0,
        spent: 0.0,
    };
}

/// A fit's own work.
pub(crate) trait Fit<'a> {
    type Plan;

    /// Takes the fit's memory. It writes none of it, as the arena may only be measuring.
    fn lay_out(arena: &mut Arena<'a, f64>, plan: &Self::Plan) -> Self;

    /// Does a little of the work, and says in `progress` how far it has come. The step is already
    /// counted. While `hurry` is set the fit wraps up; it clears that when it turns to a new target.
    fn advance(&mut self, progress: &mut Progress, hurry: &mut bool) -> Result<()>;

    /// The model file, once the fit is done.
    fn model(&self) -> &[u8];
}

/// A fit that its caller steps.
pub(crate) struct Stepped<'a, F> {
    fit: F,
    packing: Packing<'a>,
    hurry: bool,
    progress: Result<Progress>,
}

impl<'a, F: Fit<'a>> Stepped<'a, F> {
    /// The words that [`new`](Self::new) takes.
    #[inline(never)]
    pub fn measure(plan: &F::Plan) -> usize {
        Arena::measure(|arena| Self::new(arena, plan))
    }

    // Out of line it writes to its caller's place, which spares a small stack a copy of the fit.
    #[inline(never)]
    pub fn new(arena: &mut Arena<'a, f64>, plan: &F::Plan) -> Self {
        Self {
            fit: F::lay_out(arena, plan),
            packing: Packing::new(arena),
            hurry: false,
            progress: Ok(Progress::START),
        }
    }

    /// Once the fit is done or has failed, every further step says so again.
    pub fn step(&mut self) -> Result<Progress> {
        let before = self.progress?;
        if !before.done {
            let mut progress = before;
            progress.steps += 1;
            let advance = || self.fit.advance(&mut progress, &mut self.hurry);
            let outcome = self.packing.lend(advance);
            progress.fraction = match progress.done {
                true => 1.0,
                false => progress.fraction.max(before.fraction),
            };
            self.progress = outcome.map(|()| progress);
        }
        self.progress
    }

    pub fn cut_short(&mut self) {
        self.hurry = true;
    }

    #[cfg(feature = "alloc")]
    pub fn note_time(&mut self, spent: f32) {
        if let Ok(progress) = &mut self.progress {
            progress.spent = spent;
        }
    }

    pub fn model_bytes(&self) -> Result<&[u8]> {
        match self.progress {
            Ok(Progress { done: true, .. }) => Ok(self.fit.model()),
            _ => Err(Error::NotFinished),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::arena;

    /// Reports each fraction in turn, and fails when they run out unless it is hurried.
    struct Script(&'static [f64]);

    impl<'a> Fit<'a> for Script {
        type Plan = &'static [f64];

        fn lay_out(_: &mut Arena<'a, f64>, &fractions: &Self::Plan) -> Self {
            Self(fractions)
        }

        fn advance(&mut self, progress: &mut Progress, hurry: &mut bool) -> Result<()> {
            progress.fraction = *self.0.split_off_first().ok_or(Error::Numerical)?;
            progress.done = *hurry;
            Ok(())
        }

        fn model(&self) -> &[u8] {
            b"model"
        }
    }

    fn stepped(fractions: &'static [f64]) -> Stepped<'static, Script> {
        let len = Stepped::<Script>::measure(&fractions);
        Stepped::new(&mut arena(len), &fractions)
    }

    #[test]
    fn progress_never_falls_and_an_end_is_final() {
        let mut fit = stepped(&[0.5, 0.2, 0.6]);
        assert_eq!([(); 2].map(|()| fit.step().unwrap().fraction), [0.5; 2]);
        assert_eq!(fit.model_bytes(), Err(Error::NotFinished));
        fit.cut_short();
        for last in [(); 2].map(|()| fit.step().unwrap()) {
            assert_eq!((last.done, last.steps, last.fraction), (true, 3, 1.0));
        }
        assert_eq!(fit.model_bytes(), Ok(&b"model"[..]));

        let mut failing = stepped(&[]);
        assert_eq!(failing.step().err(), Some(Error::Numerical));
        failing.fit.0 = &[0.5];
        assert_eq!(failing.step().err(), Some(Error::Numerical));
        assert_eq!(failing.model_bytes(), Err(Error::NotFinished));
    }
}
