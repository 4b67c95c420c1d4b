//! A path with headings, cut where the robot has to stop: at reversals and at turns on the spot.

use std::ops::RangeInclusive;

use ferronav_geometry::{Pose, Twist, tuning, wrap_angle};

tuning! {
    struct SegmentParams {
        /// A step shorter than this is a turn on the spot, m.
        on_the_spot: f64 = 1e-3,
        /// A step is along the heading if it goes sideways by less than this share of its length.
        straight_enough: f64 = 0.3,
        /// A larger turn within one step is a corner, at which the robot turns on the spot, rad.
        corner: f64 = 0.4,
    }
}

/// How the robot makes one step of a path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gait {
    Forward,
    Backward,
    /// In one of eight directions from the heading, and never straight ahead or back.
    Sideways(i8),
    /// On the spot, and anticlockwise if true.
    Turn(bool),
}

impl Gait {
    /// That of a step that is made by holding `twist`.
    pub(crate) fn of(twist: Twist) -> Self {
        match twist {
            _ if twist.speed() < PARAMS.on_the_spot => Self::Turn(twist.angular > 0.0),
            _ if twist.lateral.abs() > PARAMS.straight_enough * twist.speed() => {
                Self::Sideways((twist.lateral.atan2(twist.linear) / std::f64::consts::FRAC_PI_4).round() as i8)
            }
            _ if twist.linear > 0.0 => Self::Forward,
            _ => Self::Backward,
        }
    }
}

/// A pose of a path.
#[derive(Clone, Copy, Debug)]
pub(super) struct Station {
    /// Its heading is not wrapped, so that it changes smoothly along the path.
    pub(super) pose: Pose,
    /// From the path's start, m.
    pub(super) travel: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Segment {
    pub(super) gait: Gait,
    pub(super) stations: RangeInclusive<usize>,
}

/// Each pose of `path` after the first, with how the robot gets there.
pub(super) fn steps(path: &[Pose]) -> Vec<(Gait, Pose)> {
    let mut steps = Vec::with_capacity(path.len());
    for pair in path.windows(2) {
        let (twist, unturned) = (Twist::between(pair[0], pair[1]), Pose { yaw: pair[0].yaw, ..pair[1] });
        if twist.speed() >= PARAMS.on_the_spot && twist.angular.abs() > PARAMS.corner {
            steps.push((Gait::of(Twist::between(pair[0], unturned)), unturned));
            steps.push((Gait::Turn(twist.angular > 0.0), pair[1]));
        } else {
            steps.push((Gait::of(twist), pair[1]));
        }
    }
    steps
}

/// Whether the robot is told to turn on the spot anywhere on `path`, if only by no angle.
pub(super) fn has_turn(path: &[Pose]) -> bool {
    path.windows(2).any(|pair| pair[0].distance_to(pair[1]) < PARAMS.on_the_spot)
}

pub(super) fn split(start: Pose, steps: &[(Gait, Pose)]) -> (Vec<Station>, Vec<Segment>) {
    let (mut stations, mut segments) = (vec![Station { pose: start, travel: 0.0 }], Vec::<Segment>::new());
    for &(gait, pose) in steps {
        let (index, last) = (stations.len(), stations[stations.len() - 1]);
        let pose = Pose { yaw: last.pose.yaw + wrap_angle(pose.yaw - last.pose.yaw), ..pose };
        if pose.gap_to(last.pose) < PARAMS.on_the_spot {
            continue;
        }
        let length = if matches!(gait, Gait::Turn(_)) { 0.0 } else { pose.distance_to(last.pose) };
        stations.push(Station { pose, travel: last.travel + length });
        match segments.last_mut().filter(|segment| segment.gait == gait) {
            Some(segment) => segment.stations = *segment.stations.start()..=index,
            None => segments.push(Segment { gait, stations: index - 1..=index }),
        }
    }
    (stations, segments)
}

/// The pose that is `travel` metres along the path, within these stations, of which there are at least two.
pub(super) fn pose_at(stations: &[Station], travel: f64) -> Pose {
    let next = stations.partition_point(|station| station.travel < travel).clamp(1, stations.len() - 1);
    let (from, to) = (stations[next - 1], stations[next]);
    let share = ((travel - from.travel) / (to.travel - from.travel).max(1e-9)).clamp(0.0, 1.0);
    let yaw = from.pose.yaw + share * (to.pose.yaw - from.pose.yaw);
    Pose::at(from.pose.position().lerp(&to.pose.position(), share), yaw)
}
