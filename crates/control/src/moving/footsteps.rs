//! Where people have lately walked. They or others may come back the same way, so a robot that they keep holding up
//! does better to leave their line than to wait in it. The figures are heuristics.

use ferronav_geometry::{Point, tuning};

tuning! {
    struct FootstepParams {
        /// Footsteps are kept this far apart, m.
        spacing: f64 = 0.15,
        /// They fade over this long, s.
        memory: f64 = 8.0,
        /// Only those this near the robot matter, m.
        range: f64 = 2.5,
        /// A robot with this gap to them is out of the way, m.
        gap: f64 = 0.35,
    }
}

/// Bounds the work in any crowd.
const MAX_FOOTSTEPS: usize = 200;

/// Each with how fresh it is, from 1 to 0.
#[derive(Clone, Debug, Default)]
pub(super) struct Footsteps(Vec<(Point, f64)>);

impl Footsteps {
    /// Takes where people are, `seconds` after the last time.
    pub(super) fn update(&mut self, people: impl Iterator<Item = Point>, robot: Point, seconds: f64) {
        self.0.iter_mut().for_each(|(_, freshness)| *freshness -= seconds / PARAMS.memory);
        for person in people {
            match self.0.iter().position(|(step, _)| (step - person).norm_squared() < PARAMS.spacing * PARAMS.spacing) {
                Some(place) => self.0[place].1 = 1.0,
                None => self.0.extend((self.0.len() < MAX_FOOTSTEPS).then_some((person, 1.0))),
            }
        }
        self.0.retain(|(step, freshness)| *freshness > 0.0 && (step - robot).norm() < PARAMS.range);
    }

    /// How much a robot at `point` is in their way, from 0 to 1, if it touches someone at the distance `touching`.
    pub(super) fn crowding(&self, point: Point, touching: f64) -> f64 {
        let reach = touching + PARAMS.gap;
        let near = self.0.iter().filter(|(step, _)| (step - point).norm_squared() < reach * reach);
        near.map(|(step, freshness)| freshness.sqrt() * (1.0 - (step - point).norm() / reach)).fold(0.0, f64::max)
    }
}
