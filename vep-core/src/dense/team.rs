//! Threads that stay awake for the length of one training step.
//!
//! A step has about a hundred parallel loops, each a fraction of a millisecond. A general thread
//! pool goes to sleep between them, and waking it takes about as long as a loop.

use core::cell::Cell;
use core::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Once, RwLock, TryLockError};
use std::thread;

/// Takes the number of the thread that runs it; the leader's is 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

type Runner<'a> = &'a dyn Fn(Job);

#[derive(Default)]
struct Board {
    /// A helper holds the read lock while it works, so taking the job down waits for it.
    job: RwLock<Option<Job<'static>>>,
    posted: AtomicUsize,
    dismissed: AtomicBool,
}

std::thread_local! {
    /// While this thread leads a team that is free: how to run a job on it.
    static TEAM: Cell<Option<Runner<'static>>> = const { Cell::new(None) };
}

/// Calls a function when it goes out of scope, also during a panic.
pub(super) struct Finally<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl Board {
    fn help(&self, number: usize) {
        let mut seen = 0;
        while !self.dismissed.load(Ordering::Acquire) {
            let posted = self.posted.load(Ordering::Acquire);
            if posted == seen {
                thread::yield_now();
            } else if let Ok(job) = self.job.try_read() {
                seen = posted;
                job.inspect(|job| job(number));
            }
        }
    }

    fn set(&self, job: Option<Job<'static>>) {
        loop {
            match self.job.try_write() {
                Ok(mut slot) => return *slot = job,
                Err(TryLockError::Poisoned(slot)) => return *slot.into_inner() = job,
                Err(TryLockError::WouldBlock) => thread::yield_now(),
            }
        }
    }

    fn run(&self, job: Job) {
        let _take_down = Finally(|| self.set(None));
        // SAFETY: the job is taken down before this function returns, which waits until no helper holds it.
        self.set(Some(unsafe {
            core::mem::transmute::<Job, Job<'static>>(job)
        }));
        self.posted.fetch_add(1, Ordering::Release);
        job(0);
    }
}

/// Runs `work`, with up to `helpers` more threads for what it [shares](share). They start at the
/// first job, so a small step costs none.
pub(super) fn lead<R>(helpers: usize, work: impl FnOnce() -> R) -> R {
    let (board, hired) = (&Board::default(), Once::new());
    thread::scope(|scope| {
        let run = |job: Job| {
            // If a thread cannot start, the others do its share.
            hired.call_once(|| {
                (1..=helpers).for_each(|number| {
                    drop(thread::Builder::new().spawn_scoped(scope, move || board.help(number)))
                })
            });
            board.run(job);
        };
        // SAFETY: the reference is removed again below, before `run` goes out of scope.
        let outer = TEAM.replace(Some(unsafe {
            core::mem::transmute::<Runner, Runner<'static>>(&run)
        }));
        let _dismiss = Finally(|| {
            TEAM.set(outer);
            board.dismissed.store(true, Ordering::Release);
        });
        work()
    })
}

/// Runs `job` on this thread and on any of its team that arrive in time, and waits for them.
pub(super) fn share(job: Job) {
    let Some(run) = TEAM.take() else {
        return job(0);
    };
    run(job);
    TEAM.set(Some(run));
}
