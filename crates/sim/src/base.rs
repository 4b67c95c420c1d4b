//! The wheels: how commands become motion, and what the odometry and the gyro make of it.

use std::collections::VecDeque;

use ferronav_geometry::{Pose, Stamp, Twist};
use ferronav_nodes::Params;

use crate::RobotModel;
use crate::random::{Random, normal};
use crate::skid::Skids;

/// A lagging motor that is this near its command has reached it, m/s or rad/s.
const SETTLED: f64 = 1e-4;

/// What is wrong with the base and its sensors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flaws {
    command_delay: f64,
    motor_lag: f64,
    turn_gain: f64,
    scale_error: f64,
    turn_error: f64,
    veer: f64,
    slip: f64,
    gyro_bias: f64,
    gyro_noise: f64,
    gyro_scale_error: f64,
}

impl Flaws {
    pub(crate) fn new(params: &mut Params) -> Self {
        let command_delay = params.number("command_delay", 0.05, 0.0..=1.0, "The time until a command acts, s");
        let motor_lag =
            params.number("motor_lag", 0.0, 0.0..=5.0, "The time constant with which the wheels follow it, s");
        let turn_gain = params.number(
            "turn_gain",
            1.0,
            0.1..=5.0,
            "The true turn rate over that of the wheels; only the gyro sees it",
        );
        let mut signed = |key, default, help| params.number(key, default, -0.5..=0.5, help);
        Self {
            command_delay,
            motor_lag,
            turn_gain,
            scale_error: signed("wheel_scale_error", 0.015, "The share by which the odometry overstates travel"),
            turn_error: signed("wheel_turn_error", 0.04, "The share by which it overstates turns"),
            veer: signed("wheel_veer", 0.01, "The turn that it reports on a straight line, rad/m"),
            slip: signed("wheel_slip", 0.01, "Its random error after 1 m or 1 rad, m or rad"),
            gyro_bias: signed("gyro_bias", 0.005, "The gyro's reading at rest, rad/s"),
            gyro_noise: signed("gyro_noise", 0.003, "The standard deviation of its readings, rad/s"),
            gyro_scale_error: signed("gyro_scale_error", 0.0, "The share by which the gyro overstates turns"),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Base {
    flaws: Flaws,
    skids: Skids,
    /// Commands on their way, each with the time at which it acts.
    pending: VecDeque<(Stamp, Twist)>,
    /// As on a TurtleBot 3, the last command holds for ever.
    pub(crate) target: Twist,
    /// What the wheels do.
    wheels: Twist,
    /// The true velocity, and the true pose in the world.
    pub(crate) velocity: Twist,
    pub(crate) pose: Pose,
    /// The pose and velocity by the wheels, which start at the origin.
    pub(crate) odometry: (Pose, Twist),
    /// The angle and the seconds since the gyro was last read.
    turned: (f64, f64),
}

impl Base {
    pub(crate) fn new(flaws: Flaws, skids: Skids, pose: Pose) -> Self {
        let still = Twist::ZERO;
        Self {
            flaws,
            skids,
            pending: VecDeque::new(),
            target: still,
            wheels: still,
            velocity: still,
            pose,
            odometry: (Pose::default(), still),
            turned: (0.0, 0.0),
        }
    }

    pub(crate) fn command(&mut self, now: Stamp, command: Twist) {
        self.pending.push_back((now.after(self.flaws.command_delay), command));
    }

    /// When the next command acts.
    pub(crate) fn next_change(&self) -> Option<Stamp> {
        self.pending.front().map(|&(due, _)| due)
    }

    /// Stops dead.
    pub(crate) fn jam(&mut self) {
        self.pending.clear();
        [self.target, self.wheels, self.velocity, self.odometry.1] = [Twist::ZERO; 4];
    }

    /// Turns the wheels for `seconds` from `start`, and returns the motion that this gives a body
    /// that nothing holds, in its own frame.
    pub(crate) fn turn_wheels(&mut self, start: Stamp, seconds: f64, model: &RobotModel, rng: &mut Random) -> Pose {
        while let Some(&(_, command)) = self.pending.front().filter(|&&(due, _)| due <= start) {
            self.target = command;
            self.pending.pop_front();
        }
        let Flaws { motor_lag, turn_gain, .. } = self.flaws;
        let share_left = if motor_lag > 0.0 { (-seconds / motor_lag).exp() } else { 0.0 };
        let approach = |now: f64, target: f64, top: f64, rate: f64| {
            let target = target.clamp(-top, top);
            let left = (now - target) * share_left;
            let lagging = if left.abs() < SETTLED { target } else { target + left };
            lagging.clamp(now - rate * seconds, now + rate * seconds)
        };
        let (before, RobotModel { speed, acceleration, .. }) = (self.wheels, model);
        self.wheels = model.kinematics.constrain(Twist {
            linear: approach(before.linear, self.target.linear, speed.linear, acceleration.linear),
            lateral: approach(before.lateral, self.target.lateral, model.sideways.0, model.sideways.1),
            angular: approach(before.angular, self.target.angular, speed.angular, acceleration.angular),
        });
        let mean = before.zip(self.wheels, f64::midpoint);

        // Slip is a random walk in the distance that the wheels cover, whatever the step.
        let mut slip = |rate: f64| self.flaws.slip * (rate / seconds).sqrt() * normal(rng);
        let slipped = (slip(mean.linear.abs()), slip(mean.speed() + mean.angular.abs()));
        let mut counted = self.as_counted(mean);
        (counted.linear, counted.angular) = (counted.linear + slipped.0, counted.angular + slipped.1);
        if mean.lateral != 0.0 {
            counted.lateral += slip(mean.lateral.abs());
        }
        self.odometry = (self.odometry.0 * counted.arc(seconds), self.as_counted(self.wheels));

        let skid = self.skids.departure(seconds, mean, (*speed).into());
        let of_body = |wheels: Twist| Twist {
            linear: wheels.linear + skid.forward,
            angular: wheels.angular * turn_gain + skid.turn,
            ..wheels
        };
        self.velocity = of_body(self.wheels);
        let mut motion = of_body(mean).arc(seconds);
        motion.y += skid.sideways * seconds;
        motion
    }

    /// Moves the body by `motion`, which is what the world leaves of `attempt`.
    pub(crate) fn advance(&mut self, seconds: f64, attempt: Pose, motion: Pose) {
        if motion != attempt {
            self.velocity = Twist::between(Pose::default(), motion) * seconds.recip();
        }
        self.pose = self.pose * motion;
        self.turned = (self.turned.0 + motion.yaw, self.turned.1 + seconds);
    }

    /// A gyro filters its signal before sampling it, so a reading is the mean since the last one.
    pub(crate) fn gyro(&mut self, rng: &mut Random) -> f64 {
        let (angle, seconds) = std::mem::take(&mut self.turned);
        let Flaws { gyro_scale_error, gyro_bias, gyro_noise, .. } = self.flaws;
        angle / seconds.max(1e-9) * (1.0 + gyro_scale_error) + gyro_bias + gyro_noise * normal(rng)
    }

    fn as_counted(&self, Twist { linear, lateral, angular }: Twist) -> Twist {
        let Flaws { scale_error, turn_error, veer, .. } = self.flaws;
        Twist::new(linear * (1.0 + scale_error), angular * (1.0 + turn_error) + veer * linear)
            .with_lateral(lateral * (1.0 + scale_error))
    }
}
