//! Prefers commands like the last one, which stops noise from becoming chatter and breaks ties
//! in favour of the turn that is under way.

use ferronav_geometry::{Twist, tuning};

use crate::ControllerParams;
use crate::dwa::trajectories::Window;

tuning! {
    struct SmoothnessParams {
        /// The cost of a change by the whole top speed, in metres of progress.
        linear_weight: f64 = 0.3,
        /// The cost of a change by 1 rad/s, in metres of progress. It keeps the robot from weaving.
        angular_weight: f64 = 0.5,
    }
}

pub(super) struct Smoothness {
    last: Twist,
    top_speed: f64,
}

impl Smoothness {
    pub(super) fn new(window: &Window, params: &ControllerParams) -> Self {
        Self { last: window.velocity, top_speed: params.limits.speed.linear.max(0.01) }
    }

    #[inline(always)]
    pub(super) fn cost(&self, command: Twist) -> f32 {
        let linear = (command - self.last).speed() / self.top_speed;
        (PARAMS.linear_weight * linear * linear + PARAMS.angular_weight * (command.angular - self.last.angular).powi(2))
            as f32
    }
}
