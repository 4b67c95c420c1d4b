//! A controller: turn towards a point a little way along the path, and drive the faster the better the robot faces it.
//!
//! It need not know of limits, latency or obstacles. The stack cuts each command to what the robot can do, slows it
//! until the robot could stop in time, and makes the last turn at the goal.

use ferronav_control::{ControlContext, ControlError, Controller};
use ferronav_geometry::Twist;
use ferronav_nodes::Params;

pub(crate) struct CarrotController {
    /// How far along the path the carrot is, m.
    lookahead: f64,
    /// The turn rate for each radian by which the robot faces away from it, 1/s.
    gain: f64,
}

impl CarrotController {
    /// `id` is the controller's name in `controller_plugins`.
    pub(crate) fn new(params: &mut Params, id: &str) -> Self {
        Self {
            lookahead: params.number(&format!("{id}.lookahead"), 0.3, 0.05..=5.0, "How far ahead the carrot is, m"),
            gain: params.number(&format!("{id}.gain"), 2.0, 0.1..=10.0, "The turn rate for each radian of error, 1/s"),
        }
    }
}

impl Controller for CarrotController {
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError> {
        let ahead = context.path_ahead(self.lookahead);
        let carrot = context.pose.inverse() * *ahead.last().ok_or(ControlError::NoValidControl(None))?;
        let bearing = carrot.y.atan2(carrot.x);
        // It would take a second to reach the goal, so it arrives slowly.
        let speed = context.params.limits.speed.linear.min(context.distance_to_goal);
        Ok(Twist::new(speed * bearing.cos().max(0.0).powi(4), self.gain * bearing))
    }
}
