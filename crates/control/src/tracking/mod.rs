//! Driving a path whose headings count: each reversal, each turn on the spot and each slide, as it was planned.

mod segments;
mod steering;

use ferronav_geometry::{Point, Pose, Twist, has_exact_headings, tuning, wrap_angle};

use crate::relative_move::turn_by;
use crate::{CollisionChecker, ControllerParams, Decision, RobotState, VelocityLimits};
pub(crate) use segments::Gait;
use segments::{Segment, Station};
use steering::Stretch;

tuning! {
    struct TrackerParams {
        /// A segment is done this close to its end, m and rad.
        tolerance: (f64, f64) = (0.008, 0.015),
        /// A robot that is blocked this close to its end goes on with the next, m and rad.
        good_enough: (f64, f64) = (0.06, 0.1),
        /// The robot is looked for on this much of the path ahead, m and rad.
        searched: (f64, f64) = (1.0, 1.0),
        /// A controller may steer where the gap ahead is this, m, plus this share of how far the corners reach beyond
        /// the body's half width.
        open: (f64, f64) = (0.08, 0.3),
        /// That must hold for this far ahead, m, plus this many times that reach and the turning radius.
        lookahead: (f64, f64) = (0.6, 2.0),
        /// A body whose corners reach further than this cannot follow a controller round a curve, nor can a car, m.
        compact: f64 = 0.2,
        /// For those, the path must turn by less than this over that stretch, rad, and they be this near it, m.
        straight: (f64, f64) = (0.2, 0.1),
    }
}

/// How far the robot has come on a path with headings.
#[derive(Clone, Debug)]
pub(crate) struct PoseTracker {
    stations: Vec<Station>,
    segments: Vec<Segment>,
    /// Whether the path asks for more than driving forward along a line.
    is_manoeuvre: bool,
    current: usize,
    /// The station that the robot is at or has passed.
    reached: usize,
    /// How far along the path it is, m, and its pose in the path's frame.
    travel: f64,
    pose: Pose,
}

impl PoseTracker {
    /// `None` for a path that is only a line, as all of its headings are left at zero.
    pub(crate) fn new(path: &[Pose]) -> Option<Self> {
        let (_, before_goal) = path.split_last()?;
        if before_goal.iter().all(|pose| pose.yaw == 0.0) && !has_exact_headings(path) {
            return None;
        }
        let mut tracker = Self::of_steps(path[0], &segments::steps(path));
        tracker.is_manoeuvre = segments::has_turn(path) || tracker.has(|gait| gait == Gait::Backward);
        Some(tracker)
    }

    /// The path from `start` through each pose, with how the robot is to get there.
    pub(crate) fn of_steps(start: Pose, steps: &[(Gait, Pose)]) -> Self {
        let (stations, segments) = segments::split(start, steps);
        Self { stations, segments, is_manoeuvre: true, current: 0, reached: 0, travel: 0.0, pose: start }
    }

    /// Whether a base with these limits can drive the path as it is, and needs to.
    pub(crate) fn suits(&self, limits: &VelocityLimits) -> bool {
        (self.is_manoeuvre || !limits.kinematics.turns_on_the_spot())
            && (limits.reverse > 0.0 || !self.has(|gait| gait == Gait::Backward))
            && (limits.speed.lateral > 0.0 || !self.has(|gait| matches!(gait, Gait::Sideways(_))))
    }

    /// Goes on from where the robot was on an `earlier` path, if this one is what is left of that.
    pub(crate) fn take_over(&mut self, earlier: &Self) {
        let is_same = |a: &Station, b: &Station| a.pose.gap_to(b.pose) < 1e-6;
        let Some(dropped) = earlier.stations.iter().position(|station| is_same(station, &self.stations[0])) else {
            return;
        };
        let Some(reached) = earlier.reached.checked_sub(dropped) else { return };
        if self.stations.get(reached).is_some_and(|station| is_same(station, &earlier.stations[earlier.reached])) {
            self.current = self.segments.partition_point(|segment| *segment.stations.end() <= reached);
            (self.reached, self.travel) = (reached, self.stations[reached].travel);
        }
    }

    /// Finds the robot on the present segment. `pose` is in the path's frame.
    pub(crate) fn advance(&mut self, pose: Pose) {
        self.pose = pose;
        let Some(segment) = self.segments.get(self.current) else { return };
        let (is_turn, from) = (matches!(segment.gait, Gait::Turn(_)), self.stations[self.reached]);
        let apart = |index: usize| {
            let station = self.stations[index].pose;
            if is_turn { wrap_angle(station.yaw - pose.yaw).abs() } else { station.distance_to(pose) }
        };
        let near = (self.reached..*segment.stations.end()).take_while(|&index| {
            let station = self.stations[index];
            station.travel - from.travel <= PARAMS.searched.0
                && (station.pose.yaw - from.pose.yaw).abs() <= PARAMS.searched.1
        });
        self.reached = near.min_by(|&a, &b| apart(a).total_cmp(&apart(b))).unwrap_or(self.reached);
        let [here, next] = [0, 1].map(|on| self.stations[self.reached + on]);
        let along = match segment.gait {
            Gait::Forward => Point::x(),
            Gait::Backward => -Point::x(),
            Gait::Sideways(_) => (here.pose.inverse() * next.pose.position()).try_normalize(1e-9).unwrap_or_default(),
            Gait::Turn(_) => Point::zeros(),
        };
        self.travel = here.travel + along.dot(&(here.pose.inverse() * pose.position()));
    }

    /// The length of path that is left, m.
    pub(crate) fn remaining(&self) -> f64 {
        (self.stations[self.stations.len() - 1].travel - self.travel).max(0.0)
    }

    /// How many segments have been driven.
    pub(crate) fn segments_done(&self) -> usize {
        self.current
    }

    /// The poses of the present segment that are still ahead.
    pub(crate) fn segment_ahead(&self) -> Vec<Pose> {
        let end = self.segments.get(self.current).map_or(self.stations.len() - 1, |segment| *segment.stations.end());
        self.stations[self.reached.min(end)..=end].iter().map(|station| station.pose).collect()
    }

    /// Whether the robot is on a stretch that any controller can steer it along, without heeding the headings, or so
    /// far from its path that only a controller can bring it back.
    pub(crate) fn is_in_the_open(&self, checker: &CollisionChecker<'_>, params: &ControllerParams) -> bool {
        let Some(stretch) = self.stretch(checker, params).filter(|stretch| stretch.gait == Gait::Forward) else {
            return false;
        };
        let overhang = params.footprint.circumscribed_radius() - params.footprint.half_width();
        let radius = params.limits.kinematics.turning_radius();
        let (length, wanted) =
            (PARAMS.lookahead.0 + PARAMS.lookahead.1 * (overhang + radius), PARAMS.open.0 + PARAMS.open.1 * overhang);
        let gap = || stretch.gaps(length).map(|(_, gap)| gap).fold(f64::INFINITY, f64::min);
        if stretch.is_astray() || stretch.left() < length {
            return stretch.is_astray();
        }
        if is_nimble(params) {
            // Such a body can also be steered round something that has got in its way.
            return checker.nearest() > overhang + params.padding && !(0.0..wanted).contains(&gap());
        }
        let turns = (0..4).map(|n| stretch.curvature(self.travel + (f64::from(n) + 0.5) * length / 4.0, length / 4.0));
        let off = segments::pose_at(stretch.stations, self.travel).gap_to(self.pose);
        turns.map(|curvature| curvature.abs() * length / 4.0).sum::<f64>() < PARAMS.straight.0
            && off < PARAMS.straight.1
            && gap() > wanted
    }

    /// Decides one cycle. It is done at the path's end.
    pub(crate) fn step(
        &mut self,
        robot: &RobotState,
        checker: &CollisionChecker<'_>,
        params: &ControllerParams,
    ) -> Decision {
        while let Some(segment) = self.segments.get(self.current) {
            let end = *segment.stations.end();
            let (decision, is_nearly_done) = match self.stretch(checker, params) {
                Some(stretch) if stretch.left() < PARAMS.tolerance.0 => (Decision::Done, true),
                Some(stretch) => (stretch.steer(robot), stretch.left() < PARAMS.good_enough.0),
                None => {
                    let here = self.stations[self.reached].pose.yaw;
                    let left = self.stations[end].pose.yaw - here - wrap_angle(self.pose.yaw - here);
                    let is_done = left.abs() < PARAMS.tolerance.1 || !params.limits.kinematics.turns_on_the_spot();
                    let decision = match robot.commanded.speed() {
                        _ if is_done => Decision::Done,
                        0.0 => turn_by(left, robot, checker, params),
                        _ => Decision::Drive(robot.brake(params)),
                    };
                    (decision, left.abs() < PARAMS.good_enough.1)
                }
            };
            match decision {
                Decision::Done => {}
                Decision::Blocked(_) if is_nearly_done => {}
                _ => return decision,
            }
            // What is left of a turn is steered out on the way, but nothing may be left of a drive.
            let is_at_rest = robot.brake(params) == Twist::ZERO;
            if !is_at_rest && !matches!(segment.gait, Gait::Turn(_)) {
                return Decision::Drive(robot.brake(params));
            }
            (self.current, self.reached, self.travel) = (self.current + 1, end, self.stations[end].travel);
            self.advance(self.pose);
        }
        Decision::Done
    }

    fn has(&self, is_wanted: impl Fn(Gait) -> bool) -> bool {
        self.segments.iter().any(|segment| is_wanted(segment.gait))
    }

    /// The present segment, unless it is a turn on the spot.
    fn stretch<'a>(&'a self, checker: &'a CollisionChecker<'a>, params: &'a ControllerParams) -> Option<Stretch<'a>> {
        let Segment { gait, stations } = self.segments.get(self.current)?.clone();
        let (stations, travel, pose) = (&self.stations[stations], self.travel, self.pose);
        (!matches!(gait, Gait::Turn(_))).then_some(Stretch { gait, stations, travel, pose, checker, params })
    }
}

/// Whether the body is compact and turns on the spot, so that it can follow a controller along any line.
pub(crate) fn is_nimble(params: &ControllerParams) -> bool {
    let overhang = params.footprint.circumscribed_radius() - params.footprint.half_width();
    overhang <= PARAMS.compact && params.limits.kinematics.turns_on_the_spot()
}
