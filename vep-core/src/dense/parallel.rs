//! The parallel loop.

/// How many threads may share a loop.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "fast"), expect(dead_code))]
pub(crate) struct Workers(usize);

/// Below this many operations, waking another thread costs more than it saves.
const WORTH_SHARING: usize = 1 << 20;

impl Workers {
    pub const ONE: Self = Self(1);

    /// 0 means one for each core.
    pub fn new(threads: usize) -> Self {
        #[cfg(feature = "fast")]
        if threads != 1 {
            let available = rayon::current_num_threads();
            return Self(if threads == 0 {
                available
            } else {
                threads.min(available)
            });
        }
        Self(threads.min(1))
    }

    /// These workers if a job of so many floating-point operations is worth sharing, else one.
    pub fn for_job(self, operations: usize) -> Self {
        if operations < WORTH_SHARING {
            Self::ONE
        } else {
            self
        }
    }

    /// Runs `work` on a pool thread, from where loops start without putting the caller to sleep.
    pub fn enter<R: Send>(self, work: impl FnOnce() -> R + Send) -> R {
        #[cfg(feature = "fast")]
        if self.0 > 1 {
            return rayon::scope(|_| work());
        }
        work()
    }

    /// Calls `task` once for each item, in any order.
    pub fn each<I: Iterator + Send>(self, items: I, task: impl Fn(I::Item) + Sync) {
        #[cfg(feature = "fast")]
        if self.0 > 1 {
            let queue = std::sync::Mutex::new(items);
            let next = || queue.lock().ok()?.next();
            let drain = || core::iter::from_fn(next).for_each(&task);
            return rayon::in_place_scope(|scope| {
                for _ in 1..self.0 {
                    scope.spawn(|_| drain());
                }
                drain();
            });
        }
        items.for_each(task);
    }
}
