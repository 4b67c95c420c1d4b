//! The one error of this crate.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

/// A file that could not be read or written, and why, on one line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FileError {
    path: PathBuf,
    cause: String,
}

impl FileError {
    /// The error `cause` in the file at `path`.
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string().replace(char::is_control, " ") }
    }

    /// An error of the operating system, in plain words.
    pub fn io(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::new(path, "no such file or folder"),
            io::ErrorKind::IsADirectory => Self::new(path, "this is a folder, not a file"),
            _ => Self::new(path, error),
        }
    }

    pub fn at_line(path: &Path, line: usize, cause: impl Display) -> Self {
        Self::new(path, format!("line {line}: {cause}"))
    }

    pub fn cause(&self) -> &str {
        &self.cause
    }

    /// The file at fault.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Puts a file's name on an error.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T, FileError>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T, FileError> {
        self.map_err(|cause| FileError::new(path, cause))
    }
}

pub fn open(path: &Path) -> Result<std::fs::File, FileError> {
    if path.is_dir() {
        return Err(FileError::io(path, &io::ErrorKind::IsADirectory.into()));
    }
    std::fs::File::open(path).map_err(|error| FileError::io(path, &error))
}
