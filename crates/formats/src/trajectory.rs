//! Trajectories in the TUM format: a line of `stamp x y z qx qy qz qw` for each pose.

use std::fmt::Write;
use std::path::Path;

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::geometry_msgs::{self, Quaternion, Vector3};

use crate::{FileError, write_atomically};
use ferronav_files::text::{content_lines, finite};

/// Reads the poses in file order. Fields may be separated by blanks or commas.
pub fn read(path: &Path) -> Result<Vec<(Stamp, Pose)>, FileError> {
    let rows = content_lines(path)?.map(|line| {
        let (number, line) = line?;
        parse_row(&line).map_err(|cause| FileError::at_line(path, number, cause))
    });
    let rows: Vec<_> = rows.collect::<Result<_, _>>()?;
    if rows.is_empty() { Err(FileError::new(path, "it holds no poses")) } else { Ok(rows) }
}

/// Writes the poses in the order given.
pub fn write(path: &Path, rows: &[(Stamp, Pose)]) -> Result<(), FileError> {
    let text = rows.iter().fold(String::new(), |mut text, (stamp, pose)| {
        let (sin, cos) = (pose.yaw / 2.0).sin_cos();
        let _ = writeln!(text, "{stamp} {:.6} {:.6} 0 0 0 {sin:.9} {cos:.9}", pose.x, pose.y);
        text
    });
    write_atomically(path, text.as_bytes())
}

fn parse_row(line: &str) -> Result<(Stamp, Pose), String> {
    let fields = line.split(|c: char| c.is_whitespace() || c == ',').filter(|field| !field.is_empty());
    let fields: Vec<&str> = fields.collect();
    let [stamp, x, y, z, qx, qy, qz, qw] = fields[..] else {
        return Err(format!("expected the 8 fields `stamp x y z qx qy qz qw`, found {}", fields.len()));
    };
    let stamp = Stamp::parse(stamp).ok_or_else(|| format!("the stamp `{stamp:.40}` is no time in seconds"))?;
    let pose = geometry_msgs::Pose {
        position: Vector3 { x: finite(x, "x")?, y: finite(y, "y")?, z: finite(z, "z")? },
        orientation: Quaternion {
            x: finite(qx, "qx")?,
            y: finite(qy, "qy")?,
            z: finite(qz, "qz")?,
            w: finite(qw, "qw")?,
        },
    };
    Ok((stamp, pose.planar().map_err(|invalid| invalid.0)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_survive_a_round_trip() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let row = (Stamp(976_052_890_244_111_000), Pose::new(0.5, -2.25, -3.0));
        write(file.path(), &[row]).unwrap();
        let [(stamp, pose)] = read(file.path()).unwrap()[..] else { panic!() };
        assert_eq!((stamp, pose.position()), (row.0, row.1.position()));
        assert!((pose.yaw - row.1.yaw).abs() < 1e-8);
    }

    #[test]
    fn a_bad_row_is_named() {
        assert_eq!(parse_row("1 2 3").unwrap_err(), "expected the 8 fields `stamp x y z qx qy qz qw`, found 3");
        assert_eq!(parse_row("1 2 nan 0 0 0 0 1").unwrap_err(), "y is `nan`, not a finite number");
        assert_eq!(parse_row("1 2 3 0 0 0 0 0").unwrap_err(), "the quaternion is zero");
    }
}
