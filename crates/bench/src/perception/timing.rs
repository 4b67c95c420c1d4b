//! The scan timing that is learned on real bags, judged by how well scans agree when odometry places them.
//! The placing and the measure share no code with the estimator.

use std::ops::ControlFlow;

use ferronav_bags::Recording;
use ferronav_geometry::{Footprint, Point, Pose, Stamp, Transform, TransformTree, wrap_angle};
use ferronav_messages::{Kind, Message, sensor_msgs::LaserScan};
use ferronav_perception::{Arrival, BeamOrder, Laser, ScanTiming, SensorParams};
use ferronav_replay::Poses;

use crate::measure::{heading, mean};
use crate::{Outcome, data};

const TB4_FLOOR: &str = "bags/tb4_floor/macfirst_floor_take_2";
const TB3_DRIVE: &str = "bags/tb3_drive/rosbag2_2026_01_08-17_29_46";
/// How far ahead of the base a Burger has its laser, m.
const BURGER_LASER: f64 = -0.032;
/// The two scans of a pair are about this far apart, s, and the turn rate changes by this much between them, rad/s.
const PAIR: f64 = 0.4;
const CHANGE: f64 = 0.3;
/// Hits count from this near to this far, m.
const RANGES: std::ops::Range<f32> = 0.3..6.0;
/// A hit counts as no further than this from the other scan, which may not show it at all, m.
const UNMATCHED: f64 = 0.5;

pub(super) fn table() -> Outcome {
    heading(
        "Bag|Learned timing|After, s|Pairs of scans|Apart as stated, mm|As learned so far, mm|As learned in the end, mm",
    );
    for (name, path) in [("tb4_floor", TB4_FLOOR), ("tb3_drive", TB3_DRIVE)] {
        let drive = Drive::read(path)?;
        let ((timings, learned_after), pairs) = (drive.learn()?, drive.telling_pairs());
        let last = *timings.last().ok_or("the bag has no scans")?;
        println!(
            "| {name} | {last} | {} | {} | {:.0} | {:.0} | {:.0} |",
            learned_after.map_or("never".into(), |seconds| format!("{seconds:.0}")),
            pairs.len(),
            1e3 * drive.disagreement(&pairs, |_| ScanTiming::AS_STATED),
            1e3 * drive.disagreement(&pairs, |scan| timings[scan]),
            1e3 * drive.disagreement(&pairs, |_| last),
        );
    }
    Ok(())
}

struct Drive {
    /// Each scan that came after the odometry began, with its arrival.
    scans: Vec<(LaserScan, Arrival)>,
    odometry: Poses,
    base_from_laser: Transform,
}

impl Drive {
    fn read(path: &str) -> Outcome<Self> {
        let recording = Recording::open(&data::path(path))?;
        let mut wanted = recording.topics().to_vec();
        wanted.retain(|topic| {
            topic.kind == Some(Kind::LaserScan) || ["/odom", "/tf_static"].iter().any(|end| topic.name.ends_with(end))
        });
        let (mut scans, mut odometry) = (Vec::new(), Vec::<(Stamp, Pose)>::new());
        let (mut tree, mut base) = (TransformTree::default(), String::new());
        recording.read(&wanted, |record| {
            match record.message() {
                Ok(Message::Odometry(wheels)) => {
                    odometry.extend(wheels.pose.pose.planar().map(|pose| (wheels.header.stamp(), pose)));
                    base = wheels.child().into();
                }
                Ok(Message::LaserScan(scan)) => {
                    let stamp = scan.header.stamp();
                    let arrival = |&(newest, _): &(Stamp, Pose)| Arrival {
                        by_odometry: newest.since(stamp),
                        by_clock: record.received.since(stamp),
                    };
                    scans.extend(odometry.last().map(|last| (scan, arrival(last))));
                }
                Ok(Message::TfMessage(mounts)) => {
                    for edge in mounts.transforms {
                        if let Ok(transform) = edge.transform.transform() {
                            let _ = tree.insert(edge.header.frame(), edge.child(), None, transform);
                        }
                    }
                }
                _ => {}
            }
            ControlFlow::Continue(())
        });
        let (first, _) = scans.first().ok_or("the bag has no scans with odometry")?;
        // The bag of the TurtleBot 3 has no tf.
        let base_from_laser = match tree.contains(first.header.frame()) {
            true => tree.latest(&base, first.header.frame())?,
            false => Transform::translation(BURGER_LASER, 0.0, 0.0),
        };
        Ok(Self { scans, odometry: Poses::new(odometry), base_from_laser })
    }

    /// The timing that each scan was de-skewed with, and the seconds until it counted as learned.
    fn learn(&self) -> Outcome<(Vec<ScanTiming>, Option<f64>)> {
        let rows = self.odometry.rows();
        let next = |stamp| rows[rows.partition_point(|&(known, _)| known < stamp).min(rows.len() - 1)].1;
        let odometry = |stamp| self.odometry.at(stamp).unwrap_or_else(|| next(stamp));
        let mut laser = Laser::new(SensorParams::new(Footprint::round(0.1)));
        let (mut timings, mut learned_after) = (Vec::new(), None);
        for (scan, arrival) in &self.scans {
            let raw = scan.checked()?;
            laser.timing_mut().arrive(*arrival, Laser::duration(&raw));
            timings.push(laser.timing().timing());
            laser.interpret(&raw, &self.base_from_laser, &odometry);
            learned_after = learned_after.or(laser.timing().is_learned().then(|| raw.stamp.since(rows[0].0)));
        }
        Ok((timings, learned_after))
    }

    /// The places of the pairs of scans between which the turn rate changes.
    fn telling_pairs(&self) -> Vec<[usize; 2]> {
        let stamps: Vec<Stamp> = self.scans.iter().map(|(scan, _)| scan.header.stamp()).collect();
        let turn_rate = |stamp: Stamp| {
            Some(wrap_angle(self.odometry.at(stamp.after(0.1))?.yaw - self.odometry.at(stamp.after(-0.1))?.yaw) / 0.2)
        };
        let pair = |earlier: usize| {
            let later = (earlier..stamps.len()).find(|&later| stamps[later].since(stamps[earlier]) >= PAIR)?;
            ((turn_rate(stamps[later])? - turn_rate(stamps[earlier])?).abs() >= CHANGE).then_some([earlier, later])
        };
        (0..stamps.len()).filter_map(pair).collect()
    }

    /// The mean distance from a hit to the nearest one of the other scan in its pair, m.
    fn disagreement(&self, pairs: &[[usize; 2]], timing: impl Fn(usize) -> ScanTiming) -> f64 {
        let distance = |pair: &[usize; 2]| {
            let [earlier, later] = pair.map(|scan| self.place(&self.scans[scan].0, timing(scan)));
            let nearest = |hit: &Point| earlier.iter().map(|other| (other - hit).norm()).fold(UNMATCHED, f64::min);
            mean(later.iter().map(nearest))
        };
        mean(pairs.iter().map(distance).filter(|distance| distance.is_finite()))
    }

    /// The hits in the odometry's frame, each from where the base was when its beam was taken.
    fn place(&self, scan: &LaserScan, timing: ScanTiming) -> Vec<Point> {
        let interval = match timing.order {
            BeamOrder::OldestFirst => f64::from(scan.time_increment),
            BeamOrder::NewestFirst => -f64::from(scan.time_increment),
            BeamOrder::Simultaneous => 0.0,
        };
        let base_from_laser = Pose::from_transform(&self.base_from_laser);
        let hit = |(range, beam): (&f32, u32)| {
            let base = self.odometry.at(scan.header.stamp().after(timing.offset + interval * f64::from(beam)))?;
            let (sin, cos) = (f64::from(scan.angle_min) + f64::from(scan.angle_increment) * f64::from(beam)).sin_cos();
            Some(base * base_from_laser * (Point::new(cos, sin) * f64::from(*range)))
        };
        scan.ranges.iter().zip(0..).filter(|(range, _)| RANGES.contains(*range)).filter_map(hit).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_real_turtlebot_4_is_learned_to_list_its_newest_beam_first() {
        if !data::path(TB4_FLOOR).exists() {
            // Written past the test harness, which would swallow a print.
            let _ =
                writeln!(std::io::stderr(), "SKIPPED the timing of a real laser: no {TB4_FLOOR}; set FERRONAV_DATA");
            return;
        }
        let drive = Drive::read(TB4_FLOOR).unwrap();
        let ((timings, learned_after), pairs) = (drive.learn().unwrap(), drive.telling_pairs());
        assert!(learned_after.is_some());
        assert_eq!(timings.last().unwrap().order, BeamOrder::NewestFirst);
        let as_stated = drive.disagreement(&pairs, |_| ScanTiming::AS_STATED);
        let as_learned = drive.disagreement(&pairs, |scan| timings[scan]);
        assert!(as_learned < 0.8 * as_stated, "{as_learned} m against {as_stated} m");
    }
}
