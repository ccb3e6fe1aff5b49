//! Where results go: standard output, or a file that is replaced whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use same_file::Handle;
use tempfile::NamedTempFile;

use crate::interrupt;
use crate::table::{describe, is_standard_stream};

pub struct Output {
    sink: Sink,
    name: String,
}

enum Sink {
    Stream(BufWriter<Box<dyn Write>>),
    /// A file that is not begun until there is something to write, so a killed fit leaves nothing.
    Planned(PathBuf),
    Begun(BufWriter<NamedTempFile>, PathBuf),
}

impl Output {
    /// Fails now, before any work is done, if the path is one of `inputs` or cannot be written.
    pub fn create(path: Option<&Path>, inputs: &[&Path]) -> Result<Self> {
        let Some(path) = path.filter(|path| !is_standard_stream(path)) else {
            return Ok(Self {
                sink: Sink::stream(io::stdout()),
                name: "standard output".to_owned(),
            });
        };
        let name = describe(path);
        let sink = Sink::file(path, inputs).with_context(|| format!("cannot write {name}"))?;
        Ok(Self { sink, name })
    }

    /// Puts the file in place. Without this call an existing file stays as it was.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        let Sink::Begun(writer, destination) = self.sink else {
            return Ok(());
        };
        let (file, _) = writer.into_parts();
        let synced = file.as_file().sync_all();
        let replaced = synced.and_then(|()| Ok(file.into_temp_path().persist(destination)?));
        replaced.with_context(|| format!("cannot write {}", self.name))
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
        let written = self.sink.writer().and_then(|writer| writer.write(bytes));
        written.map_err(|error| self.explain(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.sink.writer().and_then(Write::flush);
        flushed.map_err(|error| self.explain(error))
    }
}

impl Sink {
    fn stream(writer: impl Write + 'static) -> Self {
        Self::Stream(BufWriter::new(Box::new(writer)))
    }

    fn file(path: &Path, inputs: &[&Path]) -> Result<Self> {
        if path.to_string_lossy().ends_with(std::path::is_separator) || path.is_dir() {
            bail!("it is a folder; name a file");
        }
        match fs::metadata(path) {
            // A device or a pipe cannot be replaced, only written to.
            Ok(existing) if !existing.is_file() => {
                return Ok(Self::stream(OpenOptions::new().write(true).open(path)?));
            }
            Ok(_) if inputs.iter().any(|input| is_same_file(path, input)) => {
                bail!("it is also an input, which would be lost; choose another path with -o")
            }
            Ok(existing) if existing.permissions().readonly() => {
                bail!("it is read-only; choose another path with -o")
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
        // Write through a symbolic link rather than over it.
        let destination = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        if let Some(folder) = destination.parent().filter(|folder| !folder.is_dir()) {
            bail!("there is no folder {}", describe(folder));
        }
        temporary_beside(&destination)?;
        Ok(Self::Planned(destination))
    }

    fn writer(&mut self) -> io::Result<&mut dyn Write> {
        match self {
            Self::Stream(writer) => Ok(writer),
            Self::Begun(writer, _) => Ok(writer),
            Self::Planned(destination) => {
                let file = temporary_beside(destination)?;
                interrupt::remove_on_exit(file.path());
                *self = Self::Begun(BufWriter::new(file), std::mem::take(destination));
                self.writer()
            }
        }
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

/// A new file with the permissions that the destination has, or would get.
fn temporary_beside(destination: &Path) -> io::Result<NamedTempFile> {
    let folder = destination.parent().unwrap_or(destination);
    let open = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
    let file = tempfile::Builder::new()
        .prefix(".vep-")
        .suffix(".tmp")
        .make_in(folder, open)?;
    if let Ok(existing) = fs::metadata(destination) {
        file.as_file().set_permissions(existing.permissions())?;
    }
    Ok(file)
}
