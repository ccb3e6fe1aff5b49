//! Signals: Ctrl-C asks a running fit to wrap up, and no signal leaves half a file.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use tempfile::NamedTempFile;

/// What shells report for a process ended by SIGINT.
const INTERRUPTED_STATUS: i32 = 130;

static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
static IS_REQUESTED: AtomicBool = AtomicBool::new(false);
/// A signal waits for this lock, and keeps it until the process has ended.
static UNFINISHED_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// From now on the first Ctrl-C only sets `is_requested`.
pub fn defer() {
    install();
    IS_DEFERRED.store(true, SeqCst);
}

pub fn is_requested() -> bool {
    IS_REQUESTED.load(SeqCst)
}

fn unfinished_files() -> MutexGuard<'static, Vec<PathBuf>> {
    (UNFINISHED_FILES.lock()).unwrap_or_else(PoisonError::into_inner)
}

pub fn removed_on_exit(
    create: impl FnOnce() -> io::Result<NamedTempFile>,
) -> io::Result<NamedTempFile> {
    install();
    let mut files = unfinished_files();
    create().inspect(|file| files.push(file.path().to_owned()))
}

pub fn without_interruption<R>(action: impl FnOnce() -> R) -> R {
    let _files = unfinished_files();
    action()
}

fn install() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(listen);
}

/// Where no handler can be set, a signal simply ends the process.
#[cfg(unix)]
fn listen() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    // A shell has a job in the background ignore Ctrl-C, and nohup has it ignore the terminal's end.
    let is_heeded = |&signal: &i32| {
        // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0
                && action.sa_sigaction != libc::SIG_IGN
        }
    };
    let heeded = [SIGINT, SIGTERM, SIGHUP, SIGQUIT]
        .into_iter()
        .filter(is_heeded);
    let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) else {
        return;
    };
    std::thread::spawn(move || {
        for signal in &mut signals {
            match signal {
                SIGINT => on_ctrl_c(),
                _ => clean_up(|| drop(signal_hook::low_level::emulate_default_handler(signal))),
            }
        }
    });
}

#[cfg(not(unix))]
fn listen() {
    drop(ctrlc::set_handler(on_ctrl_c));
}

fn on_ctrl_c() {
    if !IS_DEFERRED.load(SeqCst) || IS_REQUESTED.swap(true, SeqCst) {
        clean_up(|| std::process::exit(INTERRUPTED_STATUS));
    }
}

fn clean_up(exit: impl FnOnce()) {
    let files = unfinished_files();
    for path in files.iter() {
        let _ = std::fs::remove_file(path);
    }
    exit();
}
