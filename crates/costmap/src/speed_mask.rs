//! Speed limits by place.

use ferronav_geometry::{Occupancy, OccupancyGrid, Pose};

/// The way ahead is looked at in at most this many steps.
const MAX_STEPS: f64 = 2000.0;

/// How a mask's value v becomes a limit: `base + multiplier · v`. As in Nav2, zero stands for no limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpeedScale {
    /// The limit that a value of zero would give.
    pub base: f64,
    /// What each unit of the value adds.
    pub multiplier: f64,
    /// Whether the limit is in per cent of the top speed, and not in m/s.
    pub is_percentage: bool,
}

impl SpeedScale {
    /// The limit that a mask's `value` sets for a robot that can do `top`, if it sets one, m/s.
    pub fn limit(&self, value: Occupancy, top: f64) -> Option<f64> {
        let limit = self.base + self.multiplier * f64::from(value.0);
        (value.0 > 0 && limit > 0.0).then_some(if self.is_percentage { limit * top / 100.0 } else { limit })
    }
}

/// A mask with its scale.
#[derive(Clone, Copy, Debug)]
pub struct SpeedMask<'a> {
    /// The values.
    pub grid: &'a OccupancyGrid,
    /// Their meaning.
    pub scale: SpeedScale,
}

impl SpeedMask<'_> {
    /// The speed at which a robot that can do `top` keeps every limit on the next `length` metres of its
    /// way, m/s. `way` gives its pose in the mask after a distance, and `approach` the speed from which it
    /// can come down to a limit within a distance.
    pub fn limit(&self, top: f64, length: f64, way: impl Fn(f64) -> Pose, approach: impl Fn(f64, f64) -> f64) -> f64 {
        let steps = (2.0 * length / self.grid.frame().resolution).ceil().clamp(1.0, MAX_STEPS);
        let limit_at = |distance: f64| {
            let value = self.grid.at(way(distance).position())?;
            Some(approach(self.scale.limit(value, top)?, distance))
        };
        (0..=steps as u32).filter_map(|step| limit_at(length * f64::from(step) / steps)).fold(top, f64::min)
    }
}
