//! Where results go: standard output, or a file that is replaced whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use same_file::Handle;
use tempfile::{NamedTempFile, TempPath};

use crate::interrupt;
use crate::table::{describe, is_standard_stream};

pub struct Output {
    writer: BufWriter<Box<dyn Write>>,
    /// The file being written, and the path that it is to take.
    pending: Option<(File, TempPath, PathBuf)>,
    name: String,
}

impl Output {
    /// Fails now, before any work is done, if the path is one of `inputs` or cannot be written.
    pub fn create(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        match path.filter(|path| !is_standard_stream(path)) {
            Some(path) => {
                Self::file(path, inputs).with_context(|| format!("cannot write {}", describe(path)))
            }
            None => Ok(Self::direct(io::stdout(), "standard output".to_owned())),
        }
    }

    fn direct(writer: impl Write + 'static, name: String) -> Self {
        Self {
            writer: BufWriter::new(Box::new(writer)),
            pending: None,
            name,
        }
    }

    fn file(path: &Path, inputs: &[&Path]) -> Result<Self> {
        let existing = fs::metadata(path).ok();
        if path.to_string_lossy().ends_with(std::path::is_separator) || path.is_dir() {
            bail!("it is a folder; name a file");
        }
        if let Some(existing) = &existing {
            // A device or a pipe cannot be replaced, only written to.
            if !existing.is_file() {
                return Ok(Self::direct(
                    OpenOptions::new().write(true).open(path)?,
                    describe(path),
                ));
            }
            if inputs.iter().any(|input| is_same_file(path, input)) {
                bail!("it is also an input, which would be lost; choose another path with -o");
            }
            if existing.permissions().readonly() {
                bail!("it is read-only; choose another path with -o");
            }
        }
        // Write through a symbolic link rather than over it.
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let (file, temporary) = temporary_beside(&destination)?.into_parts();
        if let Some(existing) = existing {
            file.set_permissions(existing.permissions())?;
        }
        interrupt::remove_on_exit(&temporary);
        let mut output = Self::direct(file.try_clone()?, describe(path));
        output.pending = Some((file, temporary, destination));
        Ok(output)
    }

    /// Puts the file in place. Without this call an existing file stays as it was.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        let Some((file, temporary, destination)) = self.pending else {
            return Ok(());
        };
        let replace = file
            .sync_all()
            .and_then(|()| Ok(temporary.persist(destination)?));
        replace.with_context(|| format!("cannot write {}", self.name))
    }

    pub fn finish_with(mut self, content: impl AsRef<[u8]>) -> Result<()> {
        self.write_all(content.as_ref())?;
        self.finish()
    }

    fn explain(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer
            .write(bytes)
            .map_err(|error| self.explain(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| self.explain(error))
    }
}

pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    Output::create(None, &[])?.finish_with(text)
}

fn is_same_file(output: &Path, input: &Path) -> bool {
    // Opening a named pipe only to compare it would block, or use it up.
    let input = match is_standard_stream(input) {
        true => Handle::stdin(),
        false if input.is_file() => Handle::from_path(input),
        false => return false,
    };
    matches!((input, Handle::from_path(output)), (Ok(input), Ok(output)) if input == output)
}

fn temporary_beside(destination: &Path) -> Result<NamedTempFile> {
    let folder = destination.parent().unwrap_or(destination);
    if !folder.is_dir() {
        bail!("there is no folder {}", describe(folder));
    }
    // Opened by hand to get the usual permissions, not a temporary file's private ones.
    let open = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    match fs::symlink_metadata(destination) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
        _ => Ok(tempfile::Builder::new()
            .prefix(".vep-")
            .suffix(".tmp")
            .make_in(folder, open)?),
    }
}
