//! The robot's state, and the velocities that it can reach from there.

use ferronav_geometry::{Pose, Twist};

use crate::{ControllerParams, VelocityLimits};

/// A base is taken to follow its commands unless it lags them by more than this, s.
const LONGEST_LAG: f64 = 0.5;

/// The robot at the start of a control cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RobotState {
    /// Where it is.
    pub pose: Pose,
    /// Its velocity by odometry.
    pub measured: Twist,
    /// The last command sent.
    pub commanded: Twist,
}

impl RobotState {
    /// Where it will be when the next command takes effect.
    pub(crate) fn pose_at_command(&self, params: &ControllerParams) -> Pose {
        self.pose * self.commanded.arc(params.command_delay)
    }

    /// The velocity from which the next command starts. That is the last command, so that commands
    /// keep to the limits, unless the base is plainly slower. Odometry can spike, so it never raises it.
    pub(crate) fn velocity(&self, limits: &VelocityLimits) -> Twist {
        let near = |commanded: f64, measured: f64, rate: f64| {
            let followed = commanded.max(measured - rate * LONGEST_LAG).min(measured + rate * LONGEST_LAG);
            followed.max(commanded.min(0.0)).min(commanded.max(0.0))
        };
        let rates = limits.acceleration.zip(limits.deceleration, f64::max);
        limits.kinematics.constrain(Twist {
            linear: near(self.commanded.linear, self.measured.linear, rates.linear),
            lateral: near(self.commanded.lateral, self.measured.lateral, rates.lateral),
            angular: near(self.commanded.angular, self.measured.angular, rates.angular),
        })
    }

    /// The command that brakes hardest without leaving the present arc.
    pub fn brake(&self, params: &ControllerParams) -> Twist {
        let velocity = self.velocity(&params.limits);
        let share = (1.0 - params.period / params.limits.time_to_stop(velocity).max(1e-9)).max(0.0);
        velocity * share
    }

    /// Whether it has been told to stand, and does.
    pub fn is_standing(&self) -> bool {
        self.commanded == Twist::ZERO && self.measured.speed() < 0.03 && self.measured.angular.abs() < 0.1
    }
}

/// The speed from which `distance` is enough to react and then brake gently.
pub(crate) fn arriving_speed(distance: f64, deceleration: f64, params: &ControllerParams) -> f64 {
    let (gentle, reaction) = (0.6 * deceleration, 1.5 * params.period + params.command_delay);
    ((gentle * reaction).powi(2) + 2.0 * gentle * distance.max(0.0)).sqrt() - gentle * reaction
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_in_the_odometry_never_speeds_a_command_up() {
        let params = ControllerParams::new(ferronav_geometry::Footprint::round(0.1));
        for (measured, expected) in [(400.0, 0.2), (-400.0, 0.0), (0.1, 0.2)] {
            let [measured, commanded, expected] = [measured, 0.2, expected].map(|speed| Twist::new(speed, speed));
            assert_eq!(RobotState { pose: Pose::default(), measured, commanded }.velocity(&params.limits), expected);
        }
    }
}
