//! Odometry whose pose stands still while its twist moves, as from a driver that fills in only the twist.

use ferronav_geometry::{Pose, Stamp, Twist, tuning};
use nalgebra::Vector3;

tuning! {
    struct TwistFallbackParams {
        /// A slower twist may be the noise of a base at rest, m/s or rad/s.
        least_speed: f64 = 0.02,
        /// The pose must have missed this much motion, which is more than an encoder's step, m or rad.
        least_motion: f64 = 0.05,
        /// It must also have stood for this long, as some drivers update it less often than they publish, s.
        least_time: f64 = 0.25,
        /// A pose that has moved before must have stood this long, as a smoothed twist trails a stop by a second, s.
        least_time_after_moving: f64 = 2.0,
        /// A twist says nothing of a longer silence, s.
        longest_step: f64 = 2.0,
    }
}

/// Gives odometry's own pose while that moves, and carries it on by the twist while it does not.
#[derive(Clone, Debug, Default)]
pub struct TwistFallback {
    /// The last sample's stamp, pose and twist.
    last: Option<(Stamp, Pose, Vector3<f64>)>,
    /// The twist with which the pose last moved. A driver that repeats both has hung, and its twist is stale.
    twist_when_moving: Option<Vector3<f64>>,
    /// What the pose has missed since it last moved, and over how many seconds.
    missed: (Pose, f64),
    has_moved: bool,
    is_in_use: bool,
    /// Takes the odometry's frame into one that includes the motion that its pose never made up for.
    offset: Option<Pose>,
}

impl TwistFallback {
    /// Takes a sample with its forward, sideways and turning velocity. Returns the pose to use if that is not `pose`.
    pub fn update(&mut self, stamp: Stamp, pose: Pose, twist: Vector3<f64>) -> Option<Pose> {
        match self.last {
            Some((then, ..)) if stamp <= then => {}
            Some((then, before, twist_before)) => {
                if pose == before {
                    self.stand(stamp.since(then), twist_before, twist);
                } else {
                    self.resume(before, pose);
                    (self.twist_when_moving, self.has_moved) = (Some(twist), true);
                }
                self.last = Some((stamp, pose, twist));
            }
            None => self.last = Some((stamp, pose, twist)),
        }
        let pose_in_use = if self.is_in_use { pose * self.missed.0 } else { pose };
        self.offset.map(|offset| offset * pose_in_use).or(self.is_in_use.then_some(pose_in_use))
    }

    /// Whether the twist now stands in for the pose.
    pub fn is_in_use(&self) -> bool {
        self.is_in_use
    }

    fn stand(&mut self, seconds: f64, twist_before: Vector3<f64>, twist: Vector3<f64>) {
        let is_moving = self.is_in_use || twist.norm() >= PARAMS.least_speed;
        if !is_moving || self.twist_when_moving == Some(twist) {
            self.missed = (Pose::default(), 0.0);
            return;
        }
        self.twist_when_moving = None;
        let (mean, seconds) = ((twist_before + twist) / 2.0, seconds.min(PARAMS.longest_step));
        let step = Twist::new(mean.x, mean.z).with_lateral(mean.y).arc(seconds);
        if step.is_plausible() {
            self.missed = (self.missed.0 * step, self.missed.1 + seconds);
        }
        let least_time = if self.has_moved { PARAMS.least_time_after_moving } else { PARAMS.least_time };
        self.is_in_use |= self.missed.0.gap_to(Pose::default()) >= PARAMS.least_motion && self.missed.1 >= least_time;
    }

    /// A pose that moves again either catches up or goes on from where it stood. The motion must count once.
    fn resume(&mut self, stood_at: Pose, pose: Pose) {
        let reckoned = stood_at * std::mem::take(&mut self.missed).0;
        if std::mem::take(&mut self.is_in_use) && pose.gap_to(stood_at) < pose.gap_to(reckoned) {
            self.offset = Some(self.offset.unwrap_or_default() * reckoned * stood_at.inverse());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last x of 4 s of samples, each given by its time as x and a speed.
    fn end(sample: impl Fn(f64) -> (f64, f64)) -> f64 {
        let mut fallback = TwistFallback::default();
        let poses = (0..=80).map(|step| f64::from(step) / 20.0).map(|time| {
            let (pose, speed) = (Pose::new(sample(time).0, 0.0, 0.0), sample(time).1);
            fallback.update(Stamp::from_secs(time), pose, Vector3::x() * speed).unwrap_or(pose)
        });
        (poses.fold(0.0, |_, pose| pose.x) * 10.0).round() / 10.0
    }

    #[test]
    fn motion_counts_once_whatever_the_pose_does_after_standing() {
        let speed = |time: f64| 1.0 + 1e-3 * (50.0 * time).sin();
        assert_eq!(end(|time| (0.0, speed(time))), 4.0);
        assert_eq!(end(|time| (if (1.0..3.5).contains(&time) { 1.0 } else { time }, speed(time))), 4.0);
        assert_eq!(end(|time| (time.min(1.0) + (time - 3.5).max(0.0), speed(time))), 4.0);
    }

    #[test]
    fn noise_at_rest_a_twist_that_trails_and_a_driver_that_repeats_itself_move_nothing() {
        assert_eq!(end(|time| (0.0, 0.015 + 0.01 * (50.0 * time).sin())), 0.0);
        assert_eq!(end(|time| (time.min(1.0), (2.0 - time).clamp(0.0, 1.0))), 1.0);
        assert_eq!(end(|time| (time.min(1.0), 1.0)), 1.0);
    }
}
