//! Mapping sessions on disk. docs/formats.md describes the file.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::Arc;

use byteorder::LittleEndian;
use ferronav_geometry::{Beam, BeamReturn, MAX_COORDINATE, Point, Pose, Scan, Stamp};
use ferronav_mapping::{Edge, Keyframe, Session};
use nalgebra::Matrix3;

use crate::write_atomically;
use ferronav_files::error::{FileError, InFile, open};

const MAGIC: &[u8; 16] = b"ferronav session";
const VERSION: u32 = 1;
/// The largest that the content may be, unpacked.
const MAX_BYTES: u64 = 256 << 20;
/// The most submaps that it may hold.
const MAX_SUBMAPS: usize = 50_000;
/// No beam is longer than this, and no keyframe further from its piece, m.
const FURTHEST: f64 = 500.0;
const ECHOES: [BeamReturn; 3] = [BeamReturn::Hit, BeamReturn::Beyond, BeamReturn::Missing];

/// Version 1: the last pose, the pieces and the edges.
type Stored = ([f64; 3], Vec<([f64; 3], Vec<StoredKeyframe>)>, Vec<StoredEdge>);
/// Stamp, pose, the laser's place and blind radius, each beam's end, and each beam's echo.
type StoredKeyframe = (i64, [f64; 3], [f64; 3], Vec<[f32; 2]>, Vec<u8>);
/// From, to, step, information, and whether it is a closure.
type StoredEdge = (u32, u32, [f64; 3], [f64; 9], bool);

/// Writes a session. A file at `path` is replaced only if it is a session that this release can read.
pub fn write(path: &Path, session: &Session) -> Result<(), FileError> {
    if path.metadata().is_ok_and(|file| file.len() > 0) {
        check_header(&mut open(path)?)
            .map_err(|cause| FileError::new(path, format!("{cause}, so it is not replaced")))?;
    }
    let triple = |pose: Pose| [pose.x, pose.y, pose.yaw];
    let keyframe = |Keyframe { pose, scan }: &Keyframe| {
        let ends = scan.beams.iter().map(|beam| [beam.end.x as f32, beam.end.y as f32]).collect();
        let echoes = scan.beams.iter().map(|beam| ECHOES.iter().position(|&echo| echo == beam.echo).unwrap_or(2) as u8);
        (scan.stamp.0, triple(*pose), [scan.origin.x, scan.origin.y, scan.blind_radius], ends, echoes.collect())
    };
    let pieces =
        session.pieces.iter().map(|(pose, keyframes)| (triple(*pose), keyframes.iter().map(keyframe).collect()));
    let edge = |edge: &Edge| {
        (
            edge.from as u32,
            edge.to as u32,
            triple(edge.step),
            std::array::from_fn(|i| edge.information[(i / 3, i % 3)]),
            edge.is_closure,
        )
    };
    let stored: Stored = (triple(session.pose), pieces.collect(), session.edges.iter().map(edge).collect());
    let content = cdr_encoding::to_vec::<_, LittleEndian>(&stored).in_file(path)?;
    check_size(content.len(), session.pieces.len()).in_file(path)?;

    let mut packer = zstd::Encoder::new([&MAGIC[..], &VERSION.to_le_bytes()].concat(), 1).in_file(path)?;
    packer.include_checksum(true).and_then(|()| packer.write_all(&content)).in_file(path)?;
    write_atomically(path, &packer.finish().in_file(path)?)
}

/// Reads a session.
pub fn read(path: &Path) -> Result<Session, FileError> {
    let (mut file, mut content) = (open(path)?, Vec::new());
    check_header(&mut file).in_file(path)?;
    let damaged = |cause: &dyn std::fmt::Display| FileError::new(path, format!("the session is damaged: {cause}"));
    zstd::Decoder::new(file)
        .and_then(|packed| packed.take(MAX_BYTES + 1).read_to_end(&mut content))
        .map_err(|e| damaged(&e))?;
    check_size(content.len(), 0).in_file(path)?;
    let (stored, _) = cdr_encoding::from_bytes::<Stored, LittleEndian>(&content).map_err(|error| damaged(&error))?;
    check_size(0, stored.1.len()).in_file(path)?;
    restore(stored).ok_or_else(|| damaged(&"a value is out of range"))
}

fn check_header(file: &mut impl Read) -> Result<(), String> {
    let (mut magic, mut version) = ([0; MAGIC.len()], [0; 4]);
    if file.read_exact(&mut magic).and_then(|()| file.read_exact(&mut version)).is_err() || magic != *MAGIC {
        return Err("this is no mapping session".into());
    }
    match u32::from_le_bytes(version) {
        VERSION => Ok(()),
        other => Err(format!("its format is version {other}, and this release reads {VERSION}")),
    }
}

fn check_size(bytes: usize, pieces: usize) -> Result<(), String> {
    let is_within = bytes as u64 <= MAX_BYTES && pieces <= MAX_SUBMAPS;
    if is_within {
        Ok(())
    } else {
        Err(format!("a session holds at most {} MiB and {} submaps", MAX_BYTES >> 20, MAX_SUBMAPS))
    }
}

fn restore((last, pieces, edges): Stored) -> Option<Session> {
    let pose = |values: [f64; 3], limit: f64| {
        values.iter().all(|value| value.abs() <= limit).then(|| Pose::new(values[0], values[1], values[2]))
    };
    let keyframe = |(stamp, at, laser, ends, echoes): StoredKeyframe| {
        let beam = |([x, y], echo): ([f32; 2], u8)| {
            Some(Beam {
                end: pose([x.into(), y.into(), 0.0], FURTHEST)?.position(),
                echo: *ECHOES.get(usize::from(echo))?,
                delay: 0.0,
            })
        };
        let (Pose { x, y, yaw: blind_radius }, beams) =
            (pose(laser, FURTHEST)?, ends.into_iter().zip(echoes).map(beam).collect::<Option<_>>()?);
        Some(Keyframe {
            pose: pose(at, FURTHEST)?,
            scan: Arc::new(Scan { stamp: Stamp(stamp), origin: Point::new(x, y), blind_radius, beams }),
        })
    };
    let count = pieces.len();
    let piece = |(at, keyframes): (_, Vec<_>)| {
        Some((pose(at, MAX_COORDINATE)?, keyframes.into_iter().map(keyframe).collect::<Option<_>>()?))
    };
    let edge = |(from, to, step, information, is_closure): StoredEdge| {
        let edge = Edge {
            from: from as usize,
            to: to as usize,
            step: pose(step, MAX_COORDINATE)?,
            information: Matrix3::from_row_slice(&information),
            is_closure,
        };
        (edge.from.max(edge.to) < count && from != to && information.iter().all(|value| value.abs() < 1e15))
            .then_some(edge)
    };
    Some(Session {
        pose: pose(last, MAX_COORDINATE)?,
        pieces: pieces.into_iter().map(piece).collect::<Option<_>>()?,
        edges: edges.into_iter().map(edge).collect::<Option<_>>()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Session {
        let beams = ECHOES.map(|echo| Beam { end: Point::new(1.5, -0.25), echo, delay: 0.0 }).into();
        let scan = Arc::new(Scan { stamp: Stamp(7), origin: Point::new(0.1, 0.0), blind_radius: 0.12, beams });
        let piece =
            |x| (Pose::new(x, 2.0, 0.5), vec![Keyframe { pose: Pose::new(0.25, 0.0, -0.1), scan: scan.clone() }]);
        let edge = Edge {
            from: 0,
            to: 1,
            step: Pose::new(3.0, 0.0, 0.1),
            information: Matrix3::from_fn(|row, column| (3 * row + column) as f64),
            is_closure: true,
        };
        Session { pieces: vec![piece(1.0), piece(4.0)], edges: vec![edge], pose: Pose::new(4.0, 2.5, -1.0) }
    }

    #[test]
    fn a_session_survives_a_round_trip_and_version_1_still_opens() {
        let file = tempfile::NamedTempFile::new().unwrap();
        write(file.path(), &example()).unwrap();
        assert_eq!(read(file.path()).unwrap(), example());

        assert_eq!(read(Path::new("fixtures/version_1.session")).unwrap(), example());
    }

    #[test]
    fn damage_is_found_and_other_files_are_never_replaced() {
        let file = tempfile::NamedTempFile::new().unwrap();
        write(file.path(), &example()).unwrap();
        let mut bytes = std::fs::read(&file).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        for (content, cause) in
            [(&bytes[..], "damaged"), (b"ferronav session\x02\0\0\0", "version 2"), (b"notes", "no mapping session")]
        {
            std::fs::write(&file, content).unwrap();
            assert!(read(file.path()).unwrap_err().to_string().contains(cause));
            assert_eq!(write(file.path(), &example()).is_ok(), cause == "damaged");
        }
        assert_eq!(std::fs::read(&file).unwrap(), b"notes");
    }
}
