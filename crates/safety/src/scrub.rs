//! How far a base slides when it turns. One that steers by skidding its wheels may slide ahead instead of
//! turning, or pivot on one axle so that its middle goes sideways. Its odometry shows neither. Its scans do.

use ferronav_control::Envelope;
use ferronav_geometry::Velocity;
use ferronav_perception::ScanStep;

/// A step must turn the wheels this much to tell anything, rad.
const TELLING_TURN: f64 = 0.025;
/// The error of a step that is put down to the scans, m, and that much more for each radian.
const NOISE: f64 = 0.003;
const NOISE_PER_RADIAN: f64 = 0.03;
/// No base slides further than this, m/rad.
const MOST: f64 = 0.35;
/// One step moves the estimate up by this share, so one skid does not count for much. It falls again
/// over this much turning, rad.
const RISE: f64 = 0.4;
const MEMORY: f64 = 12.0;
/// Less than this is none, m/rad.
const NEGLIGIBLE: f64 = 0.04;
/// A base that slides ahead makes as little as this share of its turn.
const TURN_LEFT: f64 = 0.3;

/// The most that the base has slid of late.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scrub {
    /// In any direction, and sideways, m/rad.
    overall: f64,
    sideways: f64,
}

impl Scrub {
    /// Takes a step between two scans, in which the wheels alone turned the base by `wheel_turn`.
    pub fn update(&mut self, step: &ScanStep, wheel_turn: f64) {
        let (seen, counted, turn) = (step.observed_by_walls, step.odometry, wheel_turn.abs());
        // Falling short of the wheels is no danger.
        let ahead = if seen.x * counted.x < 0.0 { seen.x.abs() } else { (seen.x.abs() - counted.x.abs()).max(0.0) };
        let aside = (seen.y - counted.y).abs();
        if turn >= TELLING_TURN {
            for (estimate, metres) in [(&mut self.overall, ahead.hypot(aside)), (&mut self.sideways, aside)] {
                let slid = ((metres - NOISE) / turn - NOISE_PER_RADIAN).min(MOST);
                *estimate *= (-turn / MEMORY).exp();
                *estimate += RISE * (slid - *estimate).max(0.0);
            }
        }
    }

    /// How far the base may slide for each radian that it is told to turn, m.
    pub fn metres_per_radian(self) -> f64 {
        if self.overall < NEGLIGIBLE { 0.0 } else { self.overall }
    }

    /// Whether the robot can stop in time also if it slides forwards or backwards and hardly turns, or if it
    /// turns about a point ahead of its origin or behind it.
    pub(crate) fn is_safe(self, command: Velocity, envelope: &Envelope<'_>) -> bool {
        let slide = self.metres_per_radian() * command.angular.abs();
        let slides = |sign: f64| Velocity::new(command.linear + sign * slide, TURN_LEFT * command.angular);
        let pivots = |sign: f64| self.sideways < NEGLIGIBLE || envelope.admits_about(command, sign * self.sideways);
        slide == 0.0 || [1.0, -1.0].into_iter().all(|sign| envelope.admits(slides(sign)) && pivots(sign))
    }
}

#[cfg(test)]
mod tests {
    use ferronav_control::ControlParams;
    use ferronav_geometry::{Footprint, Point, Pose};

    use super::*;
    use crate::{Prediction, stopping_envelope};

    /// Whether a round robot may spin fast with an obstacle at `point`, after turns that each moved it by `slid`.
    fn may_spin(slid: Point, point: Point) -> bool {
        let (mut prediction, mut step) = (Prediction::standing(Pose::default()), ScanStep::default());
        (step.odometry, step.observed_by_walls) = (Pose::new(0.0, 0.0, 0.15), Pose::at(slid, 0.15));
        (0..10).for_each(|_| prediction.scrub.update(&step, 0.15));
        let params = ControlParams::new(Footprint::round(0.2));
        stopping_envelope(&prediction, &[point], [Velocity::new(0.0, 2.0)], 0.01, &params).is_some()
    }

    #[test]
    fn a_base_gets_room_in_the_directions_in_which_it_has_slid() {
        let (ahead, beside) = (Point::new(0.26, 0.0), Point::new(0.0, 0.26));
        assert!(may_spin(Point::zeros(), ahead) && may_spin(Point::zeros(), beside));
        assert!(!may_spin(Point::new(0.03, 0.0), ahead) && may_spin(Point::new(0.03, 0.0), beside));
        assert!(!may_spin(Point::new(0.0, 0.03), beside) && !may_spin(Point::new(0.0, 0.03), -beside));
    }
}
