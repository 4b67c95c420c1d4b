//! A recording of any kind, which may be split over several files.

use std::io::Read;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use ferronav_files::error::{FileError, InFile, open};
use ferronav_geometry::Stamp;

use crate::storage::{Record, Storage, Topic};
use crate::{carmen, mcap, ros1, rosbag2, sqlite};

/// A ROS 2 bag in sqlite3 or MCAP, a ROS 1 bag, or a CARMEN log.
pub struct Recording {
    path: PathBuf,
    parts: Vec<(PathBuf, Box<dyn Storage>)>,
    unreadable: Vec<FileError>,
    topics: Vec<Topic>,
    is_carmen: bool,
}

impl Recording {
    /// Opens a bag's folder, its `metadata.yaml`, one of its files, or a log. The content decides
    /// the format, not the name.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let mut recording =
            Self { path: path.into(), parts: Vec::new(), unreadable: Vec::new(), topics: Vec::new(), is_carmen: false };
        for file in rosbag2::files(path)? {
            // A power loss can leave the last part of a split bag without even a header.
            match recording.open_file(&file) {
                Ok(storage) => {
                    recording.topics.extend(storage.topics());
                    recording.parts.push((file, storage));
                }
                Err(error) => recording.unreadable.push(error),
            }
        }
        if let (Some(error), true) = (recording.unreadable.first(), recording.parts.is_empty()) {
            return Err(error.clone());
        }
        recording.topics.sort_by(|a, b| (&a.name, &a.type_name).cmp(&(&b.name, &b.type_name)));
        recording.topics.dedup();
        Ok(recording)
    }

    /// The path that was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the file at `path` is a part of this recording.
    pub fn has_file(&self, path: &Path) -> bool {
        path.canonicalize()
            .is_ok_and(|path| self.parts.iter().any(|(part, _)| part.canonicalize().is_ok_and(|part| part == path)))
    }

    /// The topics, by name.
    pub fn topics(&self) -> &[Topic] {
        &self.topics
    }

    /// The first and the last time of receipt, if that is known without reading it all.
    pub fn span(&self) -> Option<(Stamp, Stamp)> {
        Some((self.parts.first()?.1.span()?.0, self.parts.last()?.1.span()?.1))
    }

    /// Whether this is a CARMEN log, where the order of the lines holds even if stamps step back.
    pub fn is_carmen(&self) -> bool {
        self.is_carmen
    }

    /// Visits the messages of the `wanted` topics in the order of receipt, until `visit` breaks.
    /// Returns the damage met on the way, each of which ended one file early.
    pub fn read(&self, wanted: &[Topic], mut visit: impl FnMut(Record<'_>) -> ControlFlow<()>) -> Vec<FileError> {
        let mut damage = self.unreadable.clone();
        for (path, storage) in &self.parts {
            match storage.read(wanted, &mut visit) {
                Ok(ControlFlow::Break(())) => break,
                Ok(ControlFlow::Continue(())) => {}
                Err(cause) => damage.push(FileError::new(path, cause)),
            }
        }
        damage
    }

    fn open_file(&mut self, path: &Path) -> Result<Box<dyn Storage>, FileError> {
        let mut file = rosbag2::BagFile::plain(path);
        if magic(path)?.starts_with(&rosbag2::ZSTD_MAGIC) {
            file = rosbag2::BagFile::unpacked(path)?;
        }
        Ok(match &magic(file.path())?[..] {
            [] => return Err(FileError::new(path, "the file is empty")),
            b"SQLite f" => Box::new(sqlite::Sqlite::open(file).in_file(path)?),
            [0x89, b'M', b'C', b'A', b'P', ..] => Box::new(mcap::Mcap::open(file).in_file(path)?),
            b"#ROSBAG " => Box::new(ros1::Ros1::open(file).in_file(path)?),
            _ => {
                self.is_carmen = true;
                Box::new(carmen::Carmen::open(path)?)
            }
        })
    }
}

fn magic(path: &Path) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    open(path)?.take(8).read_to_end(&mut bytes).in_file(path)?;
    Ok(bytes)
}
