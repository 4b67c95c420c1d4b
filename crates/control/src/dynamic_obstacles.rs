//! Giving way to whatever moves and has no track: a door, a trolley, a group, or someone who has only just come into
//! view. Its direction is not known, so it may be coming straight at the robot. A scan is some tenths of a second old by
//! the time that a command acts, and a person covers a stride in that. The figures are heuristics.

use std::collections::VecDeque;

use ferronav_geometry::{BeamReturn, Point, Pose, Scan, Stamp, tuning};
use ferronav_perception::internal::{Bearings, averaged_hits};

use crate::ControllerParams;
use crate::moving::MovingObstacle;

tuning! {
    struct DynamicObstacleParams {
        /// A scan is compared with one at least this much older, s.
        interval: f64 = 0.15,
        /// Of a faster laser's scans, only those this far apart are looked at, s.
        shortest_period: f64 = 0.045,
        /// A hit has moved if it is further than the laser's noise from all the older ones, m.
        range_noise: f64 = 0.035,
        /// Beams spread, so each metre of range adds this to that noise, m.
        noise_per_range: f64 = 0.025,
        /// It takes this many hits to make a mover.
        fewest: usize = 3,
        /// Nobody indoors is taken to be faster than a brisk walk, m/s.
        max_speed: f64 = 1.5,
        /// Nobody further off can reach the robot before it stands, m.
        max_range: f64 = 2.0,
        /// The gap that is kept besides what the mover covers, m.
        gap: f64 = 0.08,
        /// For this long after a sighting the obstacle is taken to go on, s. A robot that is slow to react cannot take
        /// a start back when someone turns round, so for it this is at least its delay.
        moving_for: f64 = 0.5,
        /// For this long someone who has stopped is taken to be about to go on, s.
        pausing_for: f64 = 4.0,
        /// Someone has stopped, and not left, while a hit or the laser itself is within this of where they moved, m.
        same_mover: f64 = 0.2,
        /// The speed beside someone who has just stopped, m/s.
        creep: f64 = 0.06,
    }
}

/// A hit that had moved.
#[derive(Clone, Copy, Debug)]
struct Sighting {
    position: Point,
    /// m/s.
    speed: f64,
    stamp: Stamp,
    /// Whether something is still at that place.
    has_stayed: bool,
}

/// What one laser has seen move.
#[derive(Clone, Debug, Default)]
pub struct DynamicObstacles {
    scans: VecDeque<(Scan, Pose)>,
    seen: Vec<Sighting>,
    /// The time between scans, s.
    period: f64,
}

impl DynamicObstacles {
    /// Takes a scan, made with the base at `pose`.
    pub fn observe(&mut self, scan: &Scan, pose: Pose) {
        let age = |stamp: Stamp| scan.stamp.since(stamp).abs();
        if self.scans.back().is_some_and(|(last, _)| age(last.stamp) < PARAMS.shortest_period) {
            return;
        }
        self.period = self.scans.back().map_or(0.0, |(last, _)| age(last.stamp).min(0.5));
        let (hits, to_base) = (averaged_hits(scan), pose.inverse().mapper());
        let is_still_there = |point: Point| {
            hits.iter()
                .chain([&scan.origin])
                .any(|hit| (hit - point).norm_squared() < PARAMS.same_mover * PARAMS.same_mover)
        };
        self.seen.retain(|seen| age(seen.stamp) < PARAMS.pausing_for);
        for seen in self.seen.iter_mut().filter(|seen| seen.has_stayed && age(seen.stamp) >= PARAMS.moving_for) {
            seen.has_stayed = is_still_there(to_base(seen.position));
        }
        while self.scans.len() > 20 || self.scans.get(1).is_some_and(|(next, _)| age(next.stamp) >= PARAMS.interval) {
            self.scans.pop_front();
        }
        if let Some((old, then)) = self.scans.front().filter(|(old, _)| age(old.stamp) >= PARAMS.interval) {
            let (to_old, bearings, old_hits) =
                ((then.inverse() * pose).mapper(), Bearings::new(old), averaged_hits(old));
            let speed_of = |hit: Point| {
                let (point, noise) = (to_old(hit), PARAMS.range_noise + PARAMS.noise_per_range * hit.norm());
                let range = (point - old.origin).norm();
                bearings.beam_towards(old, point).filter(|beam| {
                    beam.echo != BeamReturn::Missing && range > old.blind_radius && old.range(beam) > range + noise
                })?;
                let moved =
                    old_hits.iter().map(|old| (old - point).norm_squared()).fold(f64::INFINITY, f64::min).sqrt();
                let speed = (moved / age(old.stamp)).min(PARAMS.max_speed);
                (moved > noise).then(|| Sighting { position: pose * hit, speed, stamp: scan.stamp, has_stayed: true })
            };
            let moved: Vec<_> =
                hits.into_iter().filter(|hit| hit.norm() < PARAMS.max_range).filter_map(speed_of).collect();
            self.seen.extend(
                moved
                    .windows(PARAMS.fewest)
                    .filter(|few| (few[0].position - few[PARAMS.fewest - 1].position).norm() < 0.2)
                    .map(|few| few[PARAMS.fewest / 2]),
            );
        }
        self.scans.push_back((scan.clone(), pose));
    }

    /// Forgets the motion that a tracked obstacle accounts for.
    #[doc(hidden)]
    pub fn leave_to(&mut self, tracked: &MovingObstacle) {
        let reach = tracked.radius + PARAMS.same_mover;
        let is_its_own = |seen: &Sighting| {
            let back = -tracked.velocity * PARAMS.moving_for;
            let share = (seen.position - tracked.position).dot(&back) / back.norm_squared().max(1e-12);
            (tracked.position + back * share.clamp(0.0, 1.0) - seen.position).norm() < reach
        };
        self.seen.retain(|seen| !is_its_own(seen));
    }

    /// The speed at which the robot, now at `pose`, will be standing before anyone can be upon it, m/s.
    pub fn speed_limit(&self, pose: Pose, params: &ControllerParams) -> f64 {
        let (Some((latest, _)), to_base) = (self.scans.back(), pose.inverse().mapper()) else { return f64::INFINITY };
        let reaction = 2.0 * self.period + params.period + params.command_delay;
        let limit = |seen: &Sighting| {
            let (speed, least) = match latest.stamp.since(seen.stamp).abs() {
                age if age < PARAMS.moving_for.max(params.command_delay) => (seen.speed, 0.0),
                _ if seen.has_stayed => (0.0, PARAMS.creep),
                _ => return f64::INFINITY,
            };
            let room = params.footprint.distance(to_base(seen.position)) - PARAMS.gap - speed * reaction;
            (room / (reaction + params.limits.speed.linear / params.limits.deceleration.linear)).max(least)
        };
        self.seen.iter().map(limit).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Beam, Footprint};

    use super::*;

    /// A round room, with someone at this range ahead.
    fn scan(time: f64, person: Option<f64>) -> Scan {
        let beam = |degrees: i32| {
            let range = person.filter(|_| degrees.abs() < 20).unwrap_or(3.0);
            let end = Pose::new(0.0, 0.0, f64::from(degrees).to_radians()) * Point::new(range, 0.0);
            Beam { end, echo: BeamReturn::Hit, delay: 0.0 }
        };
        let beams = (-180..180).map(beam).collect();
        Scan { stamp: Stamp::from_secs(time), origin: Point::zeros(), blind_radius: 0.1, beams }
    }

    #[test]
    fn a_slow_base_waits_longer_after_someone_has_passed() {
        let mut dynamic_obstacles = DynamicObstacles::default();
        for (number, person) in (0..).zip([Some(0.6), Some(0.4), None, None, None, None]) {
            dynamic_obstacles.observe(&scan(0.2 * f64::from(number), person), Pose::default());
        }
        let limit = |command_delay| {
            dynamic_obstacles.speed_limit(
                Pose::default(),
                &ControllerParams { command_delay, ..ControllerParams::new(Footprint::round(0.1)) },
            )
        };
        assert_eq!([limit(0.1), limit(0.9)], [f64::INFINITY, 0.0]);
    }
}
