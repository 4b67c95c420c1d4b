//! The pose that the localiser keeps across restarts. docs/formats.md describes the file.

use std::path::Path;

use ferronav_geometry::{OccupancyGrid, Pose};

use ferronav_files::error::{FileError, InFile};
use ferronav_files::{atomic::write_atomically, text::read_document, yaml::Value};

const VERSION: i64 = 1;

/// A pose, with the map that it is in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SavedPose {
    /// The map's [`fingerprint`].
    pub map: u32,
    /// The base in that map.
    pub pose: Pose,
}

/// A checksum of a map's size, place and obstacles.
pub fn fingerprint(map: &OccupancyGrid) -> u32 {
    let (frame, mut checksum) = (map.frame(), flate2::Crc::new());
    let Pose { x, y, yaw } = frame.origin;
    for value in [frame.width as f64, frame.height as f64, frame.resolution, x, y, yaw] {
        checksum.update(&((value * 1e3).round() as i64).to_le_bytes());
    }
    checksum.update(map.map(|cell| u8::from(cell.is_occupied())).cells());
    checksum.sum()
}

impl SavedPose {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let document = Value::parse(&read_document(path)?).in_file(path)?;
        let number = |key: &str| {
            let number = document.get(key).and_then(Value::as_number);
            number.ok_or_else(|| FileError::new(path, format!("this is no saved pose: it has no number `{key}`")))
        };
        let version = number("ferronav_saved_pose")?;
        if version != VERSION as f64 {
            return Err(FileError::new(path, format!("its format is version {version}; this release reads {VERSION}")));
        }
        let pose = Some(Pose::new(number("x")?, number("y")?, number("yaw")?)).filter(|pose| pose.is_plausible());
        Ok(Self {
            map: number("map")? as u32,
            pose: pose.ok_or_else(|| FileError::new(path, "its pose is not finite"))?,
        })
    }

    /// Writes the file, and makes its folder if need be.
    pub fn write(&self, path: &Path) -> Result<(), FileError> {
        path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|error| FileError::io(path, &error))?;
        let (map, Pose { x, y, yaw }) = (self.map, self.pose);
        let text = format!("ferronav_saved_pose: {VERSION}\nmap: {map}\nx: {x:.4}\ny: {y:.4}\nyaw: {yaw:.4}\n");
        write_atomically(path, text.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_reads_and_writes_back_and_a_later_one_is_refused() {
        let (file, text) = (tempfile::NamedTempFile::new().unwrap(), "map: 7\nx: 1.5000\ny: -2.0000\nyaw: 0.2500\n");
        std::fs::write(&file, format!("ferronav_saved_pose: 1\n{text}")).unwrap();
        let saved = SavedPose::read(file.path()).unwrap();
        assert_eq!(saved, SavedPose { map: 7, pose: Pose::new(1.5, -2.0, 0.25) });
        saved.write(file.path()).unwrap();
        assert!(std::fs::read_to_string(&file).unwrap().ends_with(text));
        std::fs::write(&file, format!("ferronav_saved_pose: 2\n{text}")).unwrap();
        assert!(SavedPose::read(file.path()).unwrap_err().to_string().contains("version 2"));
    }

    #[test]
    fn the_fingerprint_follows_the_walls_and_never_changes() {
        let of = |drawing| fingerprint(&OccupancyGrid::from_ascii(drawing, 0.05));
        assert_eq!(of("#.. ..#"), of("#?. ..#"));
        assert_ne!(of("#.. ..#"), of("#.. .#."));
        assert_eq!(of("#.. ..#"), 1_328_546_018);
    }
}
