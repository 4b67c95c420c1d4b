//! A robot's wheels and laser, and what a drive's readings mean under them.

use ferronav_fusion::WheelCalibration;
use ferronav_geometry::{Interpolate, Pose, Stamp};
use ferronav_perception::{Arrival, Laser, Observation, ScanTiming, SensorParams};

use crate::drive::{Drive, RecordedScan, around};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    pub(crate) wheels: WheelCalibration,
    /// The laser on the base.
    pub(crate) mount: Pose,
    pub(crate) timing: ScanTiming,
}

/// The base's poses by calibrated wheels.
pub(crate) struct Odometry(Vec<(Stamp, Pose)>);

impl Odometry {
    pub(crate) fn new(drive: &Drive, wheels: &WheelCalibration) -> Self {
        let steps = drive.odometry.windows(2).scan(Pose::default(), |pose, pair| {
            *pose = *pose * wheels.step(pair[0].1, pair[1].1);
            Some((pair[1].0, *pose))
        });
        Self(drive.odometry.first().map(|first| (first.0, Pose::default())).into_iter().chain(steps).collect())
    }

    pub(crate) fn at(&self, stamp: Stamp) -> Pose {
        around(&self.0, stamp).map_or(Pose::default(), |(before, after, share)| before.interpolate(after, share))
    }
}

impl Geometry {
    /// Perfect wheels, the stated mount, and the timing that a node would learn.
    pub(crate) fn as_stated(drive: &Drive) -> Self {
        let (mut laser, odometry) =
            (Laser::new(SensorParams::new(drive.footprint.clone())), Odometry::new(drive, &WheelCalibration::NONE));
        for scan in &drive.scans {
            let (raw, after) = (scan.raw(), scan.arrival.since(scan.raw().stamp));
            laser.timing_mut().arrive(Arrival { by_odometry: after, by_clock: after }, Laser::duration(&raw));
            laser.interpret(&raw, &drive.mount, &|stamp| odometry.at(stamp));
        }
        Self {
            wheels: WheelCalibration::NONE,
            mount: Pose::from_transform(&drive.mount),
            timing: laser.timing().timing(),
        }
    }

    /// When the middle beam of a scan was taken.
    pub(crate) fn middle(&self, scan: &RecordedScan) -> Stamp {
        scan.raw().stamp.after(self.timing.middle(Laser::duration(&scan.raw())))
    }

    /// Interprets scans as the nodes would, with these figures.
    pub(crate) fn interpreter<'a>(
        &self,
        drive: &Drive,
        odometry: &'a Odometry,
    ) -> impl FnMut(&RecordedScan) -> Observation + use<'a> {
        let mut params = SensorParams::new(drive.footprint.clone());
        (params.beam_order, params.stamp_offset) = (Some(self.timing.order), Some(self.timing.offset));
        let mount = (self.mount * Pose::from_transform(&drive.mount).inverse()).to_transform() * drive.mount;
        let mut laser = Laser::new(params);
        move |scan| laser.interpret(&scan.raw(), &mount, &|stamp| odometry.at(stamp))
    }
}
