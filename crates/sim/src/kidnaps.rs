//! The times at which the robot is picked up and put down elsewhere, unknown to its wheels and its gyro.

use ferronav_geometry::Pose;
use ferronav_nodes::Params;

use crate::params::rows;

/// Those still to come, the next one last, each with its time in seconds since the start.
#[derive(Debug)]
pub(crate) struct Kidnaps {
    pending: Vec<(f64, Pose)>,
    age: f64,
}

impl Kidnaps {
    pub(crate) fn new(params: &mut Params) -> Self {
        let help = "When the robot is carried off, s since the start, and the x, y and yaw at which it is put down, for each time";
        let is_valid =
            |&[time, x, y, yaw]: &[f64; 4]| time >= 0.0 && yaw.is_finite() && Pose::new(x, y, 0.0).is_plausible();
        let rows = rows(params, "kidnaps", "a time from 0 on and a pose for each", help, is_valid);
        let mut pending: Vec<_> = rows.into_iter().map(|[time, x, y, yaw]| (time, Pose::new(x, y, yaw))).collect();
        pending.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self { pending, age: 0.0 }
    }

    /// Lets `seconds` pass, and returns where the robot is put down if that is due.
    pub(crate) fn step(&mut self, seconds: f64) -> Option<Pose> {
        self.age += seconds;
        self.pending.pop_if(|(time, _)| *time <= self.age).map(|(_, pose)| pose)
    }
}
