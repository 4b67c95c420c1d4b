//! What moves in one laser's view: the base itself, the things that are tracked, and the rest.

use std::borrow::Cow;

use ferronav_control::internal::{MovingObstacle, Tracker};
use ferronav_control::{ControllerParams, DynamicObstacles};
use ferronav_geometry::{BeamReturn, Point, Pose, Scan, Stamp};
use ferronav_perception::{Observation, ScanOdometry, ScanStep};

/// Others are followed in the frame of the scan odometry, in which a skid does not set the walls in motion.
#[derive(Default)]
pub(super) struct LaserMotion {
    odometry: ScanOdometry,
    tracker: Tracker,
    untracked: DynamicObstacles,
}

impl LaserMotion {
    /// Takes an observation from a base that may be `sliding` at this speed. For a scan, returns how the base has moved.
    pub(super) fn observe(&mut self, observation: &Observation, sliding: f64) -> Option<ScanStep> {
        let scan = observation.scan()?;
        self.odometry.set_sliding(sliding);
        self.tracker.set_sliding(sliding);
        let step = self.odometry.update(&self.without_people(scan, observation.pose), observation.pose);
        let pose = self.odometry.corrected(observation.pose);
        self.tracker.observe(observation, pose);
        self.untracked.observe(scan, pose);
        self.tracker.in_view().for_each(|tracked| self.untracked.leave_to(&tracked));
        step
    }

    /// Where people are most of what is in view, the base would seem to move with them, and so to have stalled.
    fn without_people<'a>(&self, scan: &'a Scan, pose: Pose) -> Cow<'a, Scan> {
        let (base_from_corrected, mut scan) = (self.odometry.corrected(pose).inverse(), Cow::Borrowed(scan));
        for person in self.tracker.moving_obstacles(scan.stamp).map(|person| person.moved(base_from_corrected)) {
            let beams = scan.to_mut().beams.iter_mut().filter(|beam| person.may_cover(beam.end));
            beams.for_each(|beam| beam.echo = BeamReturn::Missing);
        }
        scan
    }

    /// That observation without what is on the move, and those hits in the local frame.
    pub(super) fn split<'a>(&self, observation: &'a Observation) -> (Cow<'a, Observation>, Vec<Point>) {
        let (standing, moving) = self.tracker.split(observation, self.odometry.corrected(observation.pose));
        (standing, moving.into_iter().map(observation.pose.mapper()).collect())
    }

    /// What is tracked, in the local frame, for a command that acts at `stamp`.
    pub(super) fn moving_obstacles(&self, stamp: Stamp) -> impl Iterator<Item = MovingObstacle> + '_ {
        let local_from_corrected = self.odometry.corrected(Pose::default()).inverse();
        self.tracker.moving_obstacles(stamp).map(move |obstacle| obstacle.moved(local_from_corrected))
    }

    /// Likewise those, and whatever else may be a person.
    pub(super) fn threats(&self, stamp: Stamp) -> impl Iterator<Item = MovingObstacle> + '_ {
        let local_from_corrected = self.odometry.corrected(Pose::default()).inverse();
        self.moving_obstacles(stamp).chain(self.tracker.suspects(stamp).map(move |it| it.moved(local_from_corrected)))
    }

    /// The centre and radius of each who has moved and now stands, in the local frame.
    pub(super) fn standing_people(&self) -> impl Iterator<Item = (Point, f64)> + '_ {
        let to_local = self.odometry.corrected(Pose::default()).inverse().mapper();
        self.tracker.standing_people().map(move |(centre, radius)| (to_local(centre), radius))
    }

    /// The speed that the rest allows the robot at `pose`, m/s.
    pub(super) fn speed_limit(&self, pose: Pose, params: &ControllerParams) -> f64 {
        self.untracked.speed_limit(self.odometry.corrected(pose), params)
    }
}
