//! Letting Ctrl-C through while the GIL is released.

use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Taking the GIL may mean waiting for another thread, so it is not done more often.
const PAUSE: Duration = Duration::from_millis(50);

pub struct Watch(Instant);

impl Watch {
    pub fn new() -> Self {
        Self(Instant::now())
    }

    /// Fails with what a signal's handler raised, such as `KeyboardInterrupt`.
    pub fn check(&mut self) -> PyResult<()> {
        if self.0.elapsed() < PAUSE {
            return Ok(());
        }
        let checked = Python::attach(|py| py.check_signals());
        self.0 = Instant::now();
        checked
    }
}
