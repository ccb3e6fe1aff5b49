//! Ctrl-C: asks a running fit to wrap up, and otherwise exits without leaving half a file.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, Once};

/// What shells report for a process ended by SIGINT.
const INTERRUPTED_STATUS: i32 = 130;

static IS_DEFERRED: AtomicBool = AtomicBool::new(false);
static IS_REQUESTED: AtomicBool = AtomicBool::new(false);
static UNFINISHED_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// From now on the first Ctrl-C only sets `is_requested`.
pub fn defer() {
    install();
    IS_DEFERRED.store(true, SeqCst);
}

pub fn is_requested() -> bool {
    IS_REQUESTED.load(SeqCst)
}

pub fn remove_on_exit(path: &Path) {
    install();
    if let Ok(mut files) = UNFINISHED_FILES.lock() {
        files.push(path.to_owned());
    }
}

fn install() {
    static INSTALL: Once = Once::new();
    // Where no handler can be set, Ctrl-C simply ends the process.
    INSTALL.call_once(|| drop(ctrlc::set_handler(on_interrupt)));
}

fn on_interrupt() {
    if IS_DEFERRED.load(SeqCst) && !IS_REQUESTED.swap(true, SeqCst) {
        return;
    }
    for path in UNFINISHED_FILES
        .lock()
        .iter()
        .flat_map(|files| files.iter())
    {
        let _ = std::fs::remove_file(path);
    }
    std::process::exit(INTERRUPTED_STATUS);
}
