//! Odometry from a laser alone: each scan is matched, point to line, to a local map of the recent ones.
//!
//! The guess is that the last step repeats. It is a step and not a velocity, because the stamps of old logs come in
//! bursts. Matching to a map, and not to the scan before, keeps slow motion from adding up noise. Where the view
//! leaves a direction open, as in a bare corridor, the guess stands.

mod local_map;

use ferronav_geometry::{Point, Pose, Scan, tuning};
use nalgebra::{Matrix3, Vector3};

use crate::surfaces::{Patch, Surfaces};
use local_map::LocalMap;

tuning! {
    struct LaserOdometryParams {
        /// The distance from its line at which a point counts a quarter, in each round, m.
        kernels: [f64; 7] = [0.4, 0.25, 0.15, 0.1, 0.07, 0.05, 0.05],
        /// A point is matched to a surface within this of it, plus one kernel, m.
        reach: f64 = 0.3,
        /// Their normals must agree by at least this cosine.
        least_alignment: f64 = 0.7,
        /// The guess counts as this many points on a wall that faces the laser.
        guess_weight: f64 = 0.5,
        /// A match of fewer points than this says nothing.
        least_points: f64 = 8.0,
        /// A match that fits less than this share as well as the last one is tried again from other guesses.
        poor_fit: f64 = 0.75,
        /// Those are turned from the first by this much, to either side, rad.
        other_turns: [f64; 4] = [0.0, 0.25, 0.5, 0.8],
        /// One of them must fit this many times as well to be taken.
        better_fit: f64 = 1.2,
        /// A scan joins the map after this much motion, m or rad.
        keyframe_motion: f64 = 0.2,
    }
}

/// Follows the base through one laser's scans, with no other sensor.
#[derive(Clone, Debug, Default)]
pub struct LaserOdometry {
    map: LocalMap,
    pose: Pose,
    step: Pose,
    /// Where a scan last joined the map.
    keyframe: Option<Pose>,
    /// The share of the last scan that lay on the map.
    fit: f64,
}

#[derive(Clone, Copy, Debug)]
struct Match {
    pose: Pose,
    /// How many points lie on the map.
    points: f64,
}

impl LaserOdometry {
    /// Takes the next scan. Returns whether it showed the motion; if not, the base is taken to have stood.
    pub fn update(&mut self, scan: &Scan) -> bool {
        let patches = Surfaces::new(scan).patches;
        let (count, is_first) = (patches.len() as f64, self.keyframe.is_none());
        let found = self.best_match(&patches);
        let is_matched = found.points >= PARAMS.least_points;
        let pose = if is_matched { found.pose } else { self.pose };
        (self.step, self.pose) = (self.pose.inverse() * pose, pose);

        let fit = found.points / count.max(1.0);
        let is_new = !is_matched
            || fit < PARAMS.poor_fit * self.fit
            || self.keyframe.is_none_or(|keyframe| keyframe.gap_to(pose) >= PARAMS.keyframe_motion);
        if count >= PARAMS.least_points {
            self.fit = if is_matched { fit } else { 1.0 };
            if is_new {
                self.map.add(&patches, pose);
                self.keyframe = Some(pose);
            }
        }
        is_matched || (is_first && self.keyframe.is_some())
    }

    /// The base at the last scan, in the frame of the base at the first.
    pub fn pose(&self) -> Pose {
        self.pose
    }

    /// Where the base is expected at the next scan.
    pub fn guess(&self) -> Pose {
        self.pose * self.step
    }

    fn best_match(&self, patches: &[Patch]) -> Match {
        let first = self.align(patches, self.guess());
        if first.points >= PARAMS.poor_fit * self.fit * patches.len() as f64 {
            return first;
        }
        // The laser was jerked or stopped, or scans were lost.
        let turns = PARAMS.other_turns.iter().flat_map(|&turn| [turn, -turn]).skip(1);
        let starts = [self.pose, self.guess(), self.guess() * Pose { yaw: 0.0, ..self.step }];
        let guesses = turns.flat_map(|turn| starts.map(|start| start * Pose::new(0.0, 0.0, turn)));
        let best = guesses.map(|guess| self.align(patches, guess)).max_by(|a, b| a.points.total_cmp(&b.points));
        best.filter(|best| best.points > PARAMS.better_fit * first.points).unwrap_or(first)
    }

    /// Gauss-Newton from `guess`, with a Geman-McClure kernel that narrows.
    fn align(&self, patches: &[Patch], guess: Pose) -> Match {
        let mut found = Match { pose: guess, points: 0.0 };
        for kernel in PARAMS.kernels {
            let (pose, mut points) = (found.pose, 0.0);
            let (place, turn) = (pose.mapper(), Pose::new(0.0, 0.0, pose.yaw).mapper());
            let mut information = Matrix3::identity() * PARAMS.guess_weight;
            let mut gradient = information * Vector3::new(pose.x - guess.x, pose.y - guess.y, pose.yaw - guess.yaw);
            for patch in patches {
                let point = place(patch.position);
                let Some(line) = self.map.nearest(point, PARAMS.reach + kernel) else { continue };
                if line.normal.dot(&turn(patch.normal)) < PARAMS.least_alignment {
                    continue;
                }
                let error = line.normal.dot(&(point - line.position));
                let weight = (1.0 + (error / kernel).powi(2)).powi(-2);
                let jacobian = line.normal.push((point - pose.position()).perp(&line.normal));
                information += jacobian * jacobian.transpose() * weight;
                gradient += jacobian * (weight * error);
                points += weight;
            }
            let Some(change) = information.cholesky().map(|factor| -factor.solve(&gradient)) else { break };
            let pose = Pose::at(pose.position() + Point::new(change.x, change.y), pose.yaw + change.z);
            if !pose.is_plausible() {
                break;
            }
            found = Match { pose, points };
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{OccupancyGrid, Stamp};

    use super::*;

    fn scan(pose: Pose) -> Scan {
        let hall = "######### #.......# #..#....# #.....#.# #.......# #....#### #########";
        Scan::ideal(Stamp(0), &OccupancyGrid::from_ascii(hall, 1.0), pose, 360, 8.0)
    }

    #[test]
    fn a_laser_that_is_carried_jerked_and_stopped_is_followed() {
        let (start, mut odometry) = (Pose::new(1.6, 2.5, 0.0), LaserOdometry::default());
        for step in 0..60 {
            let travel = 0.08 * f64::from(step.min(45));
            let jerk = if step > 20 { 0.7 } else { 0.0 };
            let truth = Pose::new(1.6 + travel, 2.5 + 0.2 * (2.0 * travel).sin(), 0.6 * (3.0 * travel).sin() + jerk);
            assert!(odometry.update(&scan(truth)));
            assert!((start * odometry.pose()).gap_to(truth) < 0.03, "{step}: {}", start * odometry.pose());
        }
    }

    #[test]
    fn a_scan_that_shows_nothing_moves_nothing_and_spoils_nothing() {
        let (mut odometry, at) = (LaserOdometry::default(), |x| scan(Pose::new(x, 2.5, 0.0)));
        assert!(odometry.update(&at(2.0)) && odometry.update(&at(2.1)));
        let before = odometry.pose();
        assert!(!odometry.update(&Scan { beams: Vec::new(), ..at(2.2) }) && odometry.pose() == before);
        assert!(odometry.update(&at(2.3)) && odometry.pose().gap_to(Pose::new(0.3, 0.0, 0.0)) < 0.01);
    }
}
