//! Skids: short spells in which the body does not move as the wheels do.

use std::ops::Range;

use ferronav_geometry::Twist;
use ferronav_nodes::Params;
use rand::RngExt;

use crate::random::{Random, Stream};

/// How long one lasts, s.
const DURATION: Range<f64> = 0.2..0.6;
/// The departures at top speed, in m/s and rad/s. Wheels mostly lose way, and seldom gain it.
const FORWARD: Range<f64> = -0.15..0.03;
const SIDEWAYS: Range<f64> = -0.08..0.08;
const TURN: Range<f64> = -0.3..0.3;
/// Under this share of its top speed and turn rate, the robot is not driving.
const DRIVING: f64 = 0.02;

/// The body's velocity less that of the wheels, in m/s and rad/s.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Departure {
    pub(crate) forward: f64,
    pub(crate) sideways: f64,
    pub(crate) turn: f64,
}

#[derive(Debug)]
pub(crate) struct Skids {
    per_second: f64,
    rng: Random,
    /// The skid under way, as it would be at top speed, and the seconds left of it.
    at_top_speed: Departure,
    time_left: f64,
}

impl Skids {
    pub(crate) fn new(params: &mut Params, seed: u64) -> Self {
        let help = "Skids in a minute of driving: each moves the robot a few cm and degrees, unknown to its wheels";
        let per_second = params.number("skid_rate", 0.0, 0.0..=600.0, help) / 60.0;
        Self { per_second, rng: Stream::Skids.seeded(seed), at_top_speed: Departure::default(), time_left: 0.0 }
    }

    /// The departure during the next `seconds`.
    pub(crate) fn departure(&mut self, seconds: f64, wheels: Twist, top: Twist) -> Departure {
        let travel = wheels.linear / top.linear;
        let pace = travel.abs().max(wheels.angular.abs() / top.angular);
        if self.time_left <= 0.0 {
            if pace < DRIVING || self.rng.random::<f64>() >= self.per_second * seconds {
                return Departure::default();
            }
            let [duration, forward, sideways, turn] =
                [DURATION, FORWARD, SIDEWAYS, TURN].map(|range| self.rng.random_range(range));
            (self.time_left, self.at_top_speed) = (duration, Departure { forward, sideways, turn });
        }
        self.time_left -= seconds;
        let Departure { forward, sideways, turn } = self.at_top_speed;
        Departure { forward: forward * travel, sideways: sideways * travel, turn: turn * pace }
    }
}
