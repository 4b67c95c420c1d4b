//! `doctor`: looks at the live graph for a few seconds, and prints what is wrong and the remedy.

mod edges;
mod examine;
mod findings;

use std::io::Write;

use ferronav_nodes::{Setup, topics};

use crate::arguments::Arguments;
use crate::failure::Failure;
use crate::link::Link;
use crate::process;
use crate::wire::plain;

const NAME: &str = "doctor";

/// What the robot's parts are called.
struct Names {
    scan: String,
    odom: String,
    map: String,
    map_frame: String,
    odom_frame: String,
    /// Unless it is given, one of the usual ones.
    base_frame: Option<String>,
}

pub(crate) fn run() -> Result<(), Failure> {
    let Arguments { parameters, remaps, .. } = Arguments::of_process().map_err(Failure::Input)?;
    let context = process::context()?;
    process::run_local(async {
        let mut link = Link::new(context, NAME, remaps)?;
        let mut setup = Setup { parameters, namespace: link.namespace.clone(), ..Setup::default() };
        let (names, seconds, uses_sim_time) = setup.read(&[NAME, "amcl"], |params| {
            let names = Names {
                scan: params.text("scan_topic", topics::SCAN, "The laser's topic"),
                odom: params.text("odom_topic", topics::ODOM, "The wheel odometry's topic"),
                map: params.text("map_topic", topics::MAP, "The map's topic"),
                map_frame: params.frame("global_frame_id", "map", "The map's frame"),
                odom_frame: params.frame("odom_frame_id", "odom", "The odometry's frame"),
                base_frame: params.optional_text("base_frame_id", "The base's frame"),
            };
            let seconds = params.number("duration", 4.0, 2.0..=600.0, "How long to look, s");
            (names, seconds, params.optional_flag("use_sim_time", "What the nodes use, if none is running to say"))
        })?;
        let seen = examine::examine(&mut link, &names, seconds).await?;
        let findings = findings::findings(&seen, &names, uses_sim_time);

        let mut stdout = std::io::stdout().lock();
        for (name, node) in &seen.nodes {
            writeln!(stdout, "{}", plain(&format!("{name}: {}", node.message)))?;
        }
        for finding in &findings {
            writeln!(stdout, "PROBLEM: {}\n   cure: {}", plain(&finding.problem), plain(&finding.remedy))?;
        }
        match findings.len() {
            0 => Ok(writeln!(stdout, "Nothing is wrong.")?),
            1 => Err(Failure::Other("found 1 problem".into())),
            count => Err(Failure::Other(format!("found {count} problems"))),
        }
    })
}
