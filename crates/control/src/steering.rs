//! Turning a direction into a velocity, for the controllers that choose only a direction.

use ferronav_geometry::{Twist, tuning};

use crate::ControllerParams;
use crate::robot::arriving_speed;

tuning! {
    struct SteeringParams {
        /// The turn rate for each radian of bearing, 1/s.
        gain: f64 = 2.0,
        /// The robot turns on the spot towards a direction that is further round than this, rad.
        steepest: f64 = 0.9,
    }
}

/// The velocity towards `bearing`, which is in the base's frame, at up to `speed`.
pub(crate) fn steer(bearing: f64, speed: f64, params: &ControllerParams) -> Twist {
    let (limits, angle) = (&params.limits, bearing.abs());
    let rate =
        arriving_speed(angle, limits.deceleration.angular, params).min(PARAMS.gain * angle).min(limits.speed.angular);
    let speed = speed.min(limits.speed.linear);
    if limits.kinematics.turns_on_the_spot() {
        Twist::new(speed * (1.0 - (angle / PARAMS.steepest).powi(2)).max(0.0), rate.copysign(bearing))
    } else {
        Twist::new(speed, rate.min(speed / limits.kinematics.turning_radius()).copysign(bearing))
    }
}
