//! What an output's path leads to, once its links are followed.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use same_file::Handle;

use crate::table::{describe, is_standard_stream};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub enum Destination {
    /// An open descriptor, a device or a pipe: it cannot be replaced, only written to.
    Stream(File),
    /// A file, which need not exist. The path holds no link.
    File(PathBuf),
}

impl Destination {
    /// Fails if the path is one of `inputs`, or cannot be written.
    pub fn of(path: &Path, inputs: &[&Path]) -> Result<Self> {
        // Without the right to read it, it is no input.
        if path.is_file()
            && let Ok(file) = Handle::from_path(path)
        {
            refuse_input(&file, inputs)?;
        }
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            let is_folder = path.to_string_lossy().ends_with(std::path::is_separator);
            ensure!(!is_folder && !path.is_dir(), "it is a folder; name a file");
            let absolute = std::path::absolute(&path)?;
            let (folder, name) = (absolute.parent().zip(absolute.file_name()))
                .context("it is a folder; name a file")?;
            ensure!(folder.is_dir(), "there is no folder {}", describe(folder));
            let folder = fs::canonicalize(folder)?;
            path = folder.join(name);
            if let Some(stream) = open_descriptor(&folder, &path) {
                return Ok(Self::Stream(stream?));
            }
            match fs::read_link(&path) {
                Ok(target) => path = folder.join(target),
                Err(_) => return Self::probe(path),
            }
        }
        bail!("its links lead round in a circle")
    }

    fn probe(path: PathBuf) -> Result<Self> {
        let existing = match fs::metadata(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::File(path)),
            existing => existing?,
        };
        ensure!(
            !existing.is_file() || !existing.permissions().readonly(),
            "it is read-only; choose another path with -o"
        );
        // Only opening it shows whether this user may write it.
        let file = OpenOptions::new().write(true).open(&path)?;
        Ok(match existing.is_file() {
            true => Self::File(path),
            false => Self::Stream(file),
        })
    }
}

pub fn refuse_input(output: &Handle, inputs: &[&Path]) -> Result<()> {
    // Opening a named pipe only to compare it would block, or use it up.
    let open = |input: &&Path| match is_standard_stream(input) {
        true => Handle::stdin().ok(),
        false => input.is_file().then(|| Handle::from_path(input).ok())?,
    };
    let is_file = output.as_file().metadata().is_ok_and(|own| own.is_file());
    ensure!(
        !is_file || !inputs.iter().filter_map(open).any(|input| input == *output),
        "it is also an input, which would be lost; choose another path with -o"
    );
    Ok(())
}

/// `None` unless the folder lists a process's descriptors.
#[cfg(unix)]
fn open_descriptor(folder: &Path, path: &Path) -> Option<Result<File>> {
    use std::os::fd::BorrowedFd;
    let is_in_proc = folder.starts_with("/proc") && folder.ends_with("fd");
    if !is_in_proc && folder != Path::new("/dev/fd") {
        return None;
    }
    let is_own =
        !is_in_proc || fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own));
    let number = path.file_name()?.to_str()?.parse::<i32>().ok();
    let open = || {
        ensure!(
            path.symlink_metadata().is_ok(),
            "it leads to a descriptor that is not open"
        );
        let mut file = match number.filter(|_| is_own) {
            // A copy shares its place in the file with the shell, which opening it again would not.
            Some(number) => {
                // SAFETY: the descriptor is listed as open, and no other thread closes any.
                let descriptor = unsafe { BorrowedFd::borrow_raw(number) };
                File::from(descriptor.try_clone_to_owned()?)
            }
            None => OpenOptions::new().append(true).open(path)?,
        };
        let is_writable = file.write(&[]).is_ok();
        ensure!(
            is_writable,
            "it leads to a descriptor that is not open for writing"
        );
        Ok(file)
    };
    Some(open())
}

#[cfg(not(unix))]
fn open_descriptor(_: &Path, _: &Path) -> Option<Result<File>> {
    None
}
