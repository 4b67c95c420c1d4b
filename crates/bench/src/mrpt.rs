//! MRPT as a baseline, in a small C++ program that is compiled for each run.

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};

use ferronav_geometry::{GridFrame, OccupancyGrid};

use crate::{Outcome, data::Keyframe};

const LIBRARIES: [&str; 12] =
    ["slam", "maps", "obs", "poses", "bayes", "math", "opengl", "config", "serialization", "rtti", "system", "core"];

/// The median seconds of a filter update and of a scan insertion.
pub(crate) fn times(map: &OccupancyGrid, log: &[Keyframe], particles: usize, beams: usize) -> Outcome<(f64, f64)> {
    let folder = tempfile::tempdir()?;
    let (source, program) = (folder.path().join("baseline.cpp"), folder.path().join("baseline"));
    std::fs::write(&source, include_str!("../mrpt/baseline.cpp"))?;
    let modules = std::fs::read_dir("/usr/include/mrpt").map_err(|_| "MRPT is missing: install libmrpt-slam-dev")?;
    let mut compiler = Command::new("c++");
    compiler.args(["-std=c++17", "-O3", "-DNDEBUG", "-I/usr/include/eigen3", "-o"]).arg(&program).arg(&source);
    compiler.args(
        modules
            .flatten()
            .filter(|module| module.path().is_dir())
            .map(|module| format!("-I{}/include", module.path().display())),
    );
    if !compiler.args(LIBRARIES.map(|name| format!("-lmrpt-{name}"))).status()?.success() {
        return Err("the MRPT baseline does not compile".into());
    }

    let GridFrame { width, height, resolution, origin } = *map.frame();
    let mut job = format!("{particles} {beams} {width} {height} {resolution} {} {}\n", origin.x, origin.y);
    map.cells().iter().try_for_each(|cell| write!(job, "{} ", cell.0))?;
    writeln!(job, "{}", log.len())?;
    for Keyframe { scan, step, reference: at } in log {
        write!(job, "{} {} {} {} {} {} {} ", step.x, step.y, step.yaw, at.x, at.y, at.yaw, scan.beams.len())?;
        scan.beams.iter().try_for_each(|beam| write!(job, "{} ", scan.range(beam)))?;
    }
    let mut child = Command::new(program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    child.stdin.take().ok_or("the baseline has no input")?.write_all(job.as_bytes())?;
    let output = String::from_utf8(child.wait_with_output()?.stdout)?;
    let (update, insertion) = output.trim().split_once(' ').ok_or("the MRPT baseline failed")?;
    Ok((update.parse()?, insertion.parse()?))
}
