//! How far a base slides when it turns. One that steers by skidding its wheels may slide ahead instead of
//! turning, and its odometry shows nothing of that. Its scans do.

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
/// A sliding base makes as little as this share of its turn.
const TURN_LEFT: f64 = 0.3;

/// The most that the base has slid of late.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Scrub {
    metres_per_radian: f64,
}

impl Scrub {
    /// Takes a step between two scans, in which the wheels alone turned the base by `wheel_turn`.
    pub fn update(&mut self, step: &ScanStep, wheel_turn: f64) {
        let (seen, counted, turn) = (step.observed_by_walls, step.odometry, wheel_turn.abs());
        // Falling short of the wheels is no danger.
        let ahead = if seen.x * counted.x < 0.0 { seen.x.abs() } else { (seen.x.abs() - counted.x.abs()).max(0.0) };
        if turn >= TELLING_TURN {
            let slid = ((ahead.hypot(seen.y - counted.y) - NOISE) / turn - NOISE_PER_RADIAN).min(MOST);
            self.metres_per_radian *= (-turn / MEMORY).exp();
            self.metres_per_radian += RISE * (slid - self.metres_per_radian).max(0.0);
        }
    }

    /// How far the base may slide for each radian that it is told to turn, m.
    pub fn metres_per_radian(self) -> f64 {
        if self.metres_per_radian < NEGLIGIBLE { 0.0 } else { self.metres_per_radian }
    }

    /// What the base may do in place of `command`: slide forwards or backwards, and hardly turn.
    pub(crate) fn departures(self, command: Velocity) -> impl Iterator<Item = Velocity> {
        let slide = self.metres_per_radian() * command.angular.abs();
        [slide, -slide]
            .into_iter()
            .filter(move |_| slide > 0.0)
            .map(move |slide| Velocity::new(command.linear + slide, TURN_LEFT * command.angular))
    }
}
