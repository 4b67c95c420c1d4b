//! The recordings and maps that the benchmarks run on.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use ferronav_bags::Recording;
use ferronav_formats::{map, trajectory};
use ferronav_geometry::{OccupancyGrid, Pose, Scan, Transform};
use ferronav_messages::Message;
use ferronav_nodes::{Setup, robot_parameters};

use crate::Outcome;

pub(crate) const WAREHOUSE: &str = "maps/nav2_bringup/warehouse.yaml";
pub(crate) const DEPOT: &str = "maps/nav2_bringup/depot.yaml";
pub(crate) const WILLOW: &str = "maps/willow/willow-2010-02-18-0.10.yaml";
pub(crate) const STATA: &str = "maps/f1tenth/stata_basement.yaml";
pub(crate) const INTEL: &str = "carmen/intel/intel.yaml";
pub(crate) const INTEL_LOG: &str = "carmen/intel/intel-raw.clf";
/// Round the bundled flat.
pub(crate) const FLAT_TOUR: [Pose; 5] = [
    Pose::new(0.0, 0.0, 0.0),
    Pose::new(6.3, -1.0, 0.0),
    Pose::new(2.4, 4.0, 0.0),
    Pose::new(0.2, 4.0, 0.0),
    Pose::new(0.0, 0.0, 0.0),
];

pub(crate) fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) fn path(name: &str) -> PathBuf {
    project().join(std::env::var_os("FERRONAV_DATA").unwrap_or("../shared/data".into())).join(name)
}

pub(crate) fn text(name: &str) -> Outcome<String> {
    Ok(std::fs::read_to_string(path(name)).map_err(|error| format!("{}: {error}", path(name).display()))?)
}

pub(crate) fn map(name: &str) -> Outcome<OccupancyGrid> {
    Ok(map::load(&path(name))?.map)
}

/// The start and the goal of each query on a map, m.
pub(crate) fn plan_pairs(name: &str) -> Outcome<Vec<[f64; 4]>> {
    let numbers: Vec<f64> =
        text(&format!("plan_pairs/{name}.txt"))?.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    Ok(numbers.as_chunks().0.into())
}

/// One of the project's own maps.
pub(crate) fn bundled(name: &str) -> Outcome<OccupancyGrid> {
    Ok(map::load(&project().join(format!("maps/{name}.yaml")))?.map)
}

pub(crate) fn setup(robot: &str, seed: u64) -> Setup {
    Setup { parameters: robot_parameters(robot).unwrap_or_default(), seed, ..Setup::default() }
}

#[derive(Clone)]
pub(crate) struct Keyframe {
    pub(crate) scan: Scan,
    /// By the wheels, from the keyframe before.
    pub(crate) step: Pose,
    pub(crate) reference: Pose,
}

pub(crate) fn intel() -> Outcome<Vec<Keyframe>> {
    let recording = Recording::open(&path(INTEL_LOG))?;
    let mut references = trajectory::read(&path("carmen/intel/intel-reference.tum"))?.into_iter();
    let (mut keyframes, mut odometry, mut step) = (Vec::new(), None::<Pose>, Pose::default());
    recording.read(recording.topics(), |record| {
        match record.message() {
            Ok(Message::Odometry(message)) => {
                let pose = message.pose.pose.planar().unwrap_or_default();
                step = odometry.replace(pose).map_or(Pose::default(), |before| before.inverse() * pose);
            }
            Ok(Message::LaserScan(scan)) => {
                let scan = scan.checked().ok().map(|raw| Scan::project(&raw, &Transform::identity()));
                keyframes.extend(scan.zip(references.next()).map(|(scan, (_, reference))| Keyframe {
                    scan,
                    step,
                    reference,
                }));
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    Ok(keyframes)
}
