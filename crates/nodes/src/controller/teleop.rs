//! Assisted teleoperation: a person's commands take the place of a behaviour's, and are made safe as those are.

use ferronav_control::{
    Behavior, BehaviorError, BehaviorGoal, Controller, ControllerParams, Decision, Obstacles, RobotState,
};
use ferronav_geometry::{Stamp, Twist};
use ferronav_messages::geometry_msgs;
use ferronav_messages::{Invalid, Kind};

use crate::{Params, Port, Qos, Role};

/// A message here ends the goal with success.
pub(super) const PREEMPT: &str = "preempt_teleop";

pub(super) struct TeleopParams {
    topic: String,
    /// Infinite for none, s.
    pub(super) timeout: f64,
}

impl TeleopParams {
    pub(super) fn new(params: &mut Params) -> Self {
        let help = "The commands for `assisted_teleop`, which are stamped if `enable_stamped_cmd_vel` is true";
        let topic = params.topic("cmd_vel_teleop", "cmd_vel_teleop", help);
        let help = "Such a command holds for this long, s; 0 for until the next";
        let timeout = params.number("teleop_command_timeout", 1.0, 0.0..=3600.0, help);
        Self { topic, timeout: if timeout > 0.0 { timeout } else { f64::INFINITY } }
    }

    pub(super) fn ports(&self, is_stamped: bool) -> [Port; 2] {
        let kind = if is_stamped { Kind::TwistStamped } else { Kind::Twist };
        [
            Port::new(&self.topic, Role::Subscribe(kind, Qos::Sensor)),
            Port::new(PREEMPT, Role::Subscribe(Kind::Empty, Qos::Reliable)),
        ]
    }
}

/// The state of one goal. A command from before the goal does not count.
#[derive(Default)]
pub(super) struct Teleop {
    /// With when it came.
    command: Option<(Twist, Stamp)>,
}

impl Teleop {
    /// A command that makes no sense stops the robot.
    pub(super) fn take_command(&mut self, now: Stamp, twist: &geometry_msgs::Twist) -> Result<(), Invalid> {
        self.command = None;
        self.command = Some((twist.in_plane()?, now));
        Ok(())
    }

    /// Drops a command that is older than `timeout` seconds, as that of a joystick which has lost its link is.
    pub(super) fn expire(&mut self, now: Stamp, timeout: f64) {
        self.command.take_if(|(_, then)| now.since(*then) > timeout);
    }

    /// Decides one cycle, with whatever help the `controller` gives.
    pub(super) fn step(
        &self,
        controller: &mut dyn Controller,
        robot: &RobotState,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Result<Decision, BehaviorError> {
        let command = self.command.map(|(command, _)| command).filter(|&command| command != Twist::ZERO);
        let command = command.map_or_else(|| robot.brake(params), |it| controller.assist(it, robot, obstacles, params));
        (&mut Wanted(command) as &mut dyn Behavior).safe_step(robot, obstacles, params)
    }
}

struct Wanted(Twist);

impl Behavior for Wanted {
    fn start(&mut self, _: BehaviorGoal) -> Result<(), BehaviorError> {
        Err(BehaviorError::InvalidGoal("teleoperation has no target".into()))
    }

    fn step(&mut self, _: &RobotState, _: &Obstacles, _: &ControllerParams) -> Result<Decision, BehaviorError> {
        Ok(Decision::Drive(self.0))
    }

    fn progress(&self) -> f64 {
        0.0
    }
}
