//! The robot's state, and the velocities that it can reach from there.

use ferronav_geometry::{Pose, Velocity};

use crate::{ControlParams, Limits};

/// A base is taken to follow its commands unless it lags them by more than this, s.
const LONGEST_LAG: f64 = 0.5;

/// The robot at the start of a control cycle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Robot {
    /// Where it is.
    pub pose: Pose,
    /// Its velocity by odometry.
    pub measured: Velocity,
    /// The last command sent.
    pub commanded: Velocity,
}

impl Robot {
    /// Where it will be when the next command takes effect.
    pub(crate) fn pose_at_command(&self, params: &ControlParams) -> Pose {
        self.pose * self.commanded.arc(params.command_delay)
    }

    /// The velocity from which the next command starts. That is the last command, so that commands
    /// keep to the limits, unless the base is plainly slower. Odometry can spike, so it never raises it.
    pub(crate) fn velocity(&self, limits: &Limits) -> Velocity {
        let near = |commanded: f64, measured: f64, rate: f64| {
            let followed = commanded.max(measured - rate * LONGEST_LAG).min(measured + rate * LONGEST_LAG);
            followed.max(commanded.min(0.0)).min(commanded.max(0.0))
        };
        let Limits { acceleration, deceleration, .. } = limits;
        Velocity::new(
            near(self.commanded.linear, self.measured.linear, acceleration.linear.max(deceleration.linear)),
            near(self.commanded.angular, self.measured.angular, acceleration.angular.max(deceleration.angular)),
        )
    }

    /// The command that brakes hardest without leaving the present arc.
    pub fn brake(&self, params: &ControlParams) -> Velocity {
        let velocity = self.velocity(&params.limits);
        let share = (1.0 - params.period / params.limits.time_to_stop(velocity).max(1e-9)).max(0.0);
        Velocity::new(velocity.linear * share, velocity.angular * share)
    }

    /// Whether it has been told to stand, and does.
    pub fn is_standing(&self) -> bool {
        self.commanded == Velocity::ZERO && self.measured.linear.abs() < 0.03 && self.measured.angular.abs() < 0.1
    }
}

impl Limits {
    /// The velocity after heading from `from` towards `to` for `seconds`.
    pub fn approach(&self, from: Velocity, to: Velocity, seconds: f64) -> Velocity {
        let axis = |from: f64, to: f64, gain: f64, loss: f64| {
            // Losing speed until zero, and gaining it beyond.
            let reach = |from: f64| {
                if from + loss * seconds <= 0.0 {
                    from + loss * seconds
                } else {
                    from.max(0.0) + gain * (seconds + from.min(0.0) / loss)
                }
            };
            to.min(reach(from)).max(-reach(-from))
        };
        Velocity::new(
            axis(from.linear, to.linear, self.acceleration.linear, self.deceleration.linear),
            axis(from.angular, to.angular, self.acceleration.angular, self.deceleration.angular),
        )
    }

    /// How long braking along the arc takes, s.
    pub(crate) fn time_to_stop(&self, velocity: Velocity) -> f64 {
        (velocity.linear.abs() / self.deceleration.linear).max(velocity.angular.abs() / self.deceleration.angular)
    }
}

/// The speed from which `distance` is enough to react and then brake gently.
pub(crate) fn arriving_speed(distance: f64, deceleration: f64, params: &ControlParams) -> f64 {
    let (gentle, reaction) = (0.6 * deceleration, 1.5 * params.period + params.command_delay);
    ((gentle * reaction).powi(2) + 2.0 * gentle * distance.max(0.0)).sqrt() - gentle * reaction
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spike_in_the_odometry_never_speeds_a_command_up() {
        let params = ControlParams::new(ferronav_geometry::Footprint::round(0.1));
        for (measured, expected) in [(400.0, 0.2), (-400.0, 0.0), (0.1, 0.2)] {
            let [measured, commanded, expected] = [measured, 0.2, expected].map(|speed| Velocity::new(speed, speed));
            assert_eq!(Robot { pose: Pose::default(), measured, commanded }.velocity(&params.limits), expected);
        }
    }

    #[test]
    fn reversing_brakes_at_one_rate_and_then_accelerates_at_the_other() {
        let limits = Limits {
            speed: Velocity::new(9.0, 9.0),
            reverse: 9.0,
            acceleration: Velocity::new(1.0, 1.0),
            deceleration: Velocity::new(4.0, 4.0),
        };
        let after = |from, to| limits.approach(Velocity::new(from, 0.0), Velocity::new(to, 0.0), 0.5).linear;
        assert_eq!([after(1.0, 9.0), after(3.0, 0.0), after(1.0, -9.0), after(-1.0, -0.5)], [1.5, 1.0, -0.25, -0.5]);
    }
}
