//! The parallel loop.

/// How a job is run.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "fast"), expect(dead_code))]
pub(crate) struct Workers {
    threads: usize,
    /// Whether matrix products may be rounded to `f32`, which nearly doubles their speed.
    pub(super) single_precision: bool,
}

/// Below this many operations, waking another thread costs more than it saves.
const WORTH_SHARING: usize = 1 << 20;
/// No loop has work for more.
#[cfg(feature = "fast")]
const MOST_THREADS: usize = 16;

impl Workers {
    pub const ONE: Self = Self {
        threads: 1,
        single_precision: false,
    };

    /// 0 means one for each core.
    pub fn new(threads: usize) -> Self {
        #[cfg(feature = "fast")]
        if threads != 1 {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            return Self {
                threads: if threads == 0 { cores } else { threads }.min(MOST_THREADS),
                ..Self::ONE
            };
        }
        Self {
            threads: threads.min(1),
            ..Self::ONE
        }
    }

    pub fn in_single_precision(self, single_precision: bool) -> Self {
        Self {
            single_precision,
            ..self
        }
    }

    /// These workers if a job of so many floating-point operations is worth sharing, else one.
    pub fn for_job(self, operations: usize) -> Self {
        if operations < WORTH_SHARING {
            Self { threads: 1, ..self }
        } else {
            self
        }
    }

    /// Runs `work` with threads standing by for its loops. They end when it does.
    pub fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(feature = "fast")]
        if self.threads > 1 {
            return super::team::lead(self.threads - 1, work);
        }
        work()
    }

    /// Calls `task` once for each item, in any order: in parallel within [`enter`](Self::enter).
    pub fn each<I: DoubleEndedIterator + Send>(self, items: I, task: impl Fn(I::Item) + Sync) {
        #[cfg(feature = "fast")]
        if self.threads > 1 {
            let queue = std::sync::Mutex::new(items);
            // Working inwards from both ends keeps a thread on the rows that its cache holds from the last loop.
            let next = |thread: usize| {
                let mut queue = queue.lock().ok()?;
                if thread.is_multiple_of(2) {
                    queue.next()
                } else {
                    queue.next_back()
                }
            };
            return super::team::share(&|thread| {
                core::iter::from_fn(|| next(thread)).for_each(&task)
            });
        }
        items.for_each(task);
    }
}
