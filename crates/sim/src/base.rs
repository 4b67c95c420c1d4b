//! The wheels: how commands become motion, and what the odometry and the gyro make of it.

use std::collections::VecDeque;

use ferronav_geometry::{Pose, Stamp, Velocity};
use ferronav_nodes::Params;
use rand::{RngExt, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use crate::RobotModel;

/// What is wrong with the base and its sensors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flaws {
    command_delay: f64,
    scale_error: f64,
    turn_error: f64,
    veer: f64,
    slip: f64,
    gyro_bias: f64,
    gyro_noise: f64,
}

impl Flaws {
    pub(crate) fn new(params: &mut Params) -> Self {
        let command_delay = params.number("command_delay", 0.05, 0.0..=1.0, "The time until a command acts, s");
        let mut signed = |key, default, help| params.number(key, default, -0.5..=0.5, help);
        Self {
            command_delay,
            scale_error: signed("wheel_scale_error", 0.015, "The share by which the odometry overstates travel"),
            turn_error: signed("wheel_turn_error", 0.04, "The share by which it overstates turns"),
            veer: signed("wheel_veer", 0.01, "The turn that it reports on a straight line, rad/m"),
            slip: signed("wheel_slip", 0.01, "Its random error after 1 m or 1 rad, m or rad"),
            gyro_bias: signed("gyro_bias", 0.005, "The gyro's reading at rest, rad/s"),
            gyro_noise: signed("gyro_noise", 0.003, "The standard deviation of its readings, rad/s"),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Base {
    flaws: Flaws,
    /// Commands on their way, each with the time at which it acts.
    pending: VecDeque<(Stamp, Velocity)>,
    /// As on a TurtleBot 3, the last command holds for ever.
    target: Velocity,
    pub(crate) velocity: Velocity,
    /// The true pose, in the world.
    pub(crate) pose: Pose,
    /// The pose and velocity by the wheels, which start at the origin.
    pub(crate) odometry: (Pose, Velocity),
    /// The angle and the seconds since the gyro was last read.
    turned: (f64, f64),
}

impl Base {
    pub(crate) fn new(flaws: Flaws, pose: Pose) -> Self {
        let still = Velocity::ZERO;
        Self {
            flaws,
            pending: VecDeque::new(),
            target: still,
            velocity: still,
            pose,
            odometry: (Pose::default(), still),
            turned: (0.0, 0.0),
        }
    }

    pub(crate) fn command(&mut self, now: Stamp, command: Velocity) {
        self.pending.push_back((now.after(self.flaws.command_delay), command));
    }

    /// When the next command acts.
    pub(crate) fn next_change(&self) -> Option<Stamp> {
        self.pending.front().map(|&(due, _)| due)
    }

    /// Stops dead.
    pub(crate) fn jam(&mut self) {
        self.pending.clear();
        (self.target, self.velocity, self.odometry.1) = (Velocity::ZERO, Velocity::ZERO, Velocity::ZERO);
    }

    /// Moves for `seconds` from `start`.
    pub(crate) fn step(&mut self, start: Stamp, seconds: f64, model: &RobotModel, rng: &mut Xoshiro256PlusPlus) {
        while let Some(&(_, command)) = self.pending.front().filter(|&&(due, _)| due <= start) {
            self.target = command;
            self.pending.pop_front();
        }
        let approach = |now: f64, target: f64, top: f64, rate: f64| {
            target.clamp(-top, top).clamp(now - rate * seconds, now + rate * seconds)
        };
        let (before, RobotModel { speed, acceleration, .. }) = (self.velocity, model);
        self.velocity = Velocity::new(
            approach(before.linear, self.target.linear, speed.linear, acceleration.linear),
            approach(before.angular, self.target.angular, speed.angular, acceleration.angular),
        );
        let mean =
            Velocity::new(before.linear.midpoint(self.velocity.linear), before.angular.midpoint(self.velocity.angular));
        self.pose = self.pose * mean.arc(seconds);
        self.turned = (self.turned.0 + mean.angular * seconds, self.turned.1 + seconds);

        // Slip is a random walk in the distance that the wheels cover, whatever the step.
        let mut slip = |rate: f64| self.flaws.slip * (rate / seconds).sqrt() * rng.sample::<f64, _>(StandardNormal);
        let slipped = (slip(mean.linear.abs()), slip(mean.linear.abs() + mean.angular.abs()));
        let mut counted = self.as_counted(mean);
        (counted.linear, counted.angular) = (counted.linear + slipped.0, counted.angular + slipped.1);
        self.odometry = (self.odometry.0 * counted.arc(seconds), self.as_counted(self.velocity));
    }

    /// A gyro filters its signal before sampling it, so a reading is the mean since the last one.
    pub(crate) fn gyro(&mut self, rng: &mut Xoshiro256PlusPlus) -> f64 {
        let (angle, seconds) = std::mem::take(&mut self.turned);
        angle / seconds.max(1e-9) + self.flaws.gyro_bias + self.flaws.gyro_noise * rng.sample::<f64, _>(StandardNormal)
    }

    fn as_counted(&self, Velocity { linear, angular }: Velocity) -> Velocity {
        let Flaws { scale_error, turn_error, veer, .. } = self.flaws;
        Velocity::new(linear * (1.0 + scale_error), angular * (1.0 + turn_error) + veer * linear)
    }
}
