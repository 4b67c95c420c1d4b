//! Where the tags of a building are. docs/formats.md describes the file.

use std::collections::BTreeMap;
use std::path::Path;

use ferronav_files::error::{FileError, InFile};
use ferronav_files::{text::read_document, yaml::Value};
use ferronav_geometry::Pose;

const VERSION: f64 = 1.0;
const MAX_LANDMARKS: usize = 10_000;

/// Reads each tag's pose in the map, by the name of its frame on tf.
pub fn read(path: &Path) -> Result<BTreeMap<String, Pose>, FileError> {
    Value::parse(&read_document(path)?).and_then(|document| parse(&document)).in_file(path)
}

fn parse(document: &Value) -> Result<BTreeMap<String, Pose>, String> {
    let version = document.get("ferronav_landmarks").and_then(Value::as_number);
    let version = version.ok_or("this is no file of landmarks: it has no number `ferronav_landmarks`")?;
    if version != VERSION {
        return Err(format!("its format is version {version}; this release reads {VERSION}"));
    }
    let entries = match document.get("landmarks") {
        Some(Value::Map(entries)) if (1..=MAX_LANDMARKS).contains(&entries.len()) => entries,
        _ => {
            return Err(format!("`landmarks` must have 1 to {MAX_LANDMARKS} entries of the form `FRAME: [x, y, yaw]`"));
        }
    };
    let mut landmarks = BTreeMap::new();
    for (frame, value) in entries {
        let pose = planar_pose(value)
            .ok_or_else(|| format!("the landmark `{frame:.100}` must be [x, y, yaw], in metres and radians"))?;
        if landmarks.insert(frame.trim_start_matches('/').into(), pose).is_some() {
            return Err(format!("the landmark `{frame:.100}` is given twice"));
        }
    }
    Ok(landmarks)
}

/// The pose that a list of x, y and yaw stands for.
#[doc(hidden)]
pub fn planar_pose(value: &Value) -> Option<Pose> {
    let [x, y, yaw] = value.as_list()? else { return None };
    Some(Pose::new(x.as_number()?, y.as_number()?, yaw.as_number()?)).filter(|pose| pose.is_plausible())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(text: &str) -> Result<BTreeMap<String, Pose>, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        read(file.path()).map_err(|error| error.to_string())
    }

    #[test]
    fn version_1_is_read_and_whatever_else_is_refused_with_the_cause() {
        let read =
            read_text("\u{feff}ferronav_landmarks: 1\r\nlandmarks:\r\n  tag36h11:0: [1, 2.5, -1.5]\r\n  7: [0, 0, 0]");
        assert_eq!(
            read.unwrap(),
            [("tag36h11:0".into(), Pose::new(1.0, 2.5, -1.5)), ("7".into(), Pose::default())].into()
        );
        for (text, cause) in [
            ("landmarks: {a: [0, 0, 0]}", "no number `ferronav_landmarks`"),
            ("ferronav_landmarks: 2", "version 2"),
            ("{ferronav_landmarks: 1, landmarks: {}}", "1 to 10000 entries"),
            ("{ferronav_landmarks: 1, landmarks: {a: [0, .nan, 0]}}", "`a` must be [x, y, yaw]"),
            ("{ferronav_landmarks: 1, landmarks: {a: [0, 0, 0], /a: [1, 0, 0]}}", "`/a` is given twice"),
        ] {
            assert!(read_text(text).unwrap_err().contains(cause), "{text}");
        }
    }
}
