//! A hidden file beside its destination, which takes that one's place once it is whole.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::interrupt;
use crate::table::describe;

pub struct Draft {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Draft {
    /// It has the permissions and the owner that the destination has, or would get.
    pub fn beside(destination: &Path) -> io::Result<Self> {
        let folder = destination.parent().unwrap_or(destination);
        let open = |path: &Path| {
            OpenOptions::new()
                .read(true)
                .write(true)
                .create_new(true)
                .open(path)
        };
        let mut builder = tempfile::Builder::new();
        builder.prefix(".vep-").suffix(".tmp");
        let file = interrupt::removed_on_exit(|| builder.make_in(folder, open))?;
        if let Ok(existing) = fs::metadata(destination) {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                // Only root may give a file away.
                let _ = fchown(file.as_file(), None, Some(existing.gid()));
                let _ = fchown(file.as_file(), Some(existing.uid()), None);
            }
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self {
            file,
            destination: destination.to_owned(),
        })
    }

    pub fn put_in_place(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        interrupt::without_interruption(|| {
            let Err(refused) = self.file.persist(&self.destination) else {
                return Ok(());
            };
            // A file that is mounted, or another's in a shared folder, may be written but not replaced.
            let mut draft = refused.file;
            copy_over(draft.as_file_mut(), &self.destination).map_err(|error| {
                let kept = draft
                    .keep()
                    .map(|(_, path)| format!("; the result is in {}", describe(&path)));
                io::Error::new(error.kind(), format!("{error}{}", kept.unwrap_or_default()))
            })
        })
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn copy_over(draft: &mut File, destination: &Path) -> io::Result<()> {
    draft.rewind()?;
    let mut file = OpenOptions::new()
        .write(true)
        .truncate(true)
        .open(destination)?;
    io::copy(draft, &mut file)?;
    file.sync_all()
}
