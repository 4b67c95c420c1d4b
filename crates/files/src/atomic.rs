//! Writing files so that a failure leaves the old content.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::FileError;

/// Replaces the file at `path` with `bytes` in one step, or leaves it as it was.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    Staged::write(path, bytes)?.commit()
}

/// New content that is safely on disk beside the file it will replace.
pub struct Staged {
    file: NamedTempFile,
    path: PathBuf,
}

impl Staged {
    pub fn write(path: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let write = || -> io::Result<NamedTempFile> {
            // `make_in` rather than `tempfile_in`, so that the umask sets the permissions.
            let mut file = tempfile::Builder::new()
                .make_in(folder.unwrap_or(Path::new(".")), |path| std::fs::File::create_new(path))?;
            file.as_file_mut().write_all(bytes)?;
            file.as_file().sync_all()?;
            Ok(file)
        };
        Ok(Self { file: write().map_err(|error| FileError::io(path, &error))?, path: path.to_owned() })
    }

    /// The new file, to write more into.
    pub fn file(&self) -> Result<std::fs::File, FileError> {
        self.file.as_file().try_clone().map_err(|error| FileError::io(&self.path, &error))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn commit(self) -> Result<(), FileError> {
        let persisted = self.file.persist(&self.path);
        persisted.map(drop).map_err(|failure| FileError::io(&self.path, &failure.error))
    }
}
