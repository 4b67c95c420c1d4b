//! The `sim` node: takes `cmd_vel`, and publishes what a real robot's drivers would.

use std::path::Path;

use ferronav_formats::map;
use ferronav_geometry::{MAX_COORDINATE, Point, Pose, Stamp, Twist};
use ferronav_messages::geometry_msgs::{self, PoseStamped, TwistStamped};
use ferronav_messages::{Kind, Message};
use ferronav_nodes::internal::RobotDescription;
use ferronav_nodes::{Input, Level, Node, Outbox, ParamError, Params, Port, Qos, Role, Setup, topics};

use crate::base::{Base, Flaws};
use crate::contact::Contacts;
use crate::kidnaps::Kidnaps;
use crate::params::{BLOCK, rows};
use crate::random::{Random, Stream};
use crate::sensors::{Sensors, odometry};
use crate::skid::Skids;
use crate::wiring::Wiring;
use crate::{Mover, RobotModel, World};

/// The topic of the true pose and velocity, in the frame `world`. The stack never reads it.
pub const GROUND_TRUTH: &str = "ground_truth";
/// A pose on this topic picks the robot up and puts it down there, unknown to its wheels.
const TELEPORT: &str = "~/teleport";
/// The longest step of the physics, s.
const STEP: f64 = 0.0125;
/// After a longer pause than this, s, the lost time is skipped.
const LONGEST_CATCH_UP: f64 = 5.0;

/// The simulated robot in its world.
#[derive(Debug)]
pub struct SimNode {
    model: RobotModel,
    world: World,
    base: Base,
    contacts: Contacts,
    kidnaps: Kidnaps,
    sensors: Sensors,
    noise: Random,
    command_topic: String,
    command_kind: Kind,
    /// How far the physics has run, and when the next odometry is due.
    time: Stamp,
    next_report: Stamp,
}

impl SimNode {
    /// The node's default name, and that of its block in a parameter file.
    pub const NAME: &str = BLOCK;

    /// The robot that the parameters describe, at `start` in `world`.
    pub fn new(setup: &mut Setup, world: World, start: Pose) -> Result<Self, ParamError> {
        let (robot, seed, namespace) = (RobotDescription::new(setup)?, setup.seed, setup.namespace.clone());
        setup.read(&[Self::NAME], |params| Self::read(params, &robot, world, start, seed, &namespace))?
    }

    /// The same, with the world and the start from the parameters too.
    pub fn from_parameters(setup: &mut Setup) -> Result<Self, ParamError> {
        let (path, hidden, [x, y, yaw]) = setup.read(&[Self::NAME], |params| {
            let path = params.text("world", "", "The world, as a map's YAML file");
            params.require("world", !path.is_empty(), "the path of a map's YAML file");
            let hidden = params.optional_text("hidden", "Obstacles that the laser does not see, as a map's YAML file");
            // A launch file cannot leave a parameter out.
            let hidden = hidden.filter(|path| path != "none");
            let coordinate = |axis| {
                let limits = -MAX_COORDINATE..=MAX_COORDINATE;
                params.number(&format!("start.{axis}"), 0.0, limits, "Where the robot starts, m or rad")
            };
            (path, hidden, ["x", "y", "yaw"].map(coordinate))
        })?;
        let load = |path: &str| map::load(Path::new(path)).map_err(|error| ParamError(error.to_string()));
        let mut world = World::new(&load(&path)?.map);
        if let Some(path) = hidden {
            world = world.with_hidden(&load(&path)?.map);
        }
        Self::new(setup, world, Pose::new(x, y, yaw))
    }

    /// The kind of robot.
    pub fn model(&self) -> &RobotModel {
        &self.model
    }

    fn read(
        params: &mut Params,
        robot: &RobotDescription,
        mut world: World,
        start: Pose,
        seed: u64,
        namespace: &str,
    ) -> Result<Self, ParamError> {
        let model = RobotModel::read(params, robot)?;
        let wiring = Wiring::new(params, robot, &model, namespace);
        let help = "The topic of its commands; unset, the one that the stack sends them on";
        let command_topic = params.topic("cmd_vel_out_topic", &robot.command_topic.value, help);
        let help = "Take TwistStamped and not Twist; unset, what the stack is told to send";
        let is_stamped = params.flag("enable_stamped_cmd_vel", robot.stamped_commands.unwrap_or(false), help);
        // A robot whose EKF publishes the odometry's edge leaves it to that.
        let has_tf = !(model.is_described && robot.fused_base.is_some());
        world.movers.extend(movers(params));
        Ok(Self {
            world,
            contacts: Contacts::new(params),
            base: Base::new(Flaws::new(params), Skids::new(params, seed), start),
            kidnaps: Kidnaps::new(params),
            sensors: Sensors::new(params, &model, wiring, has_tf, seed)?,
            model,
            noise: Stream::Noise.seeded(seed),
            command_topic,
            command_kind: if is_stamped { Kind::TwistStamped } else { Kind::Twist },
            time: Stamp(0),
            next_report: Stamp(0),
        })
    }

    fn restart_clock(&mut self, now: Stamp) {
        (self.time, self.next_report) = (now, now);
        self.sensors.restart(now);
    }

    fn run_until(&mut self, now: Stamp, out: &mut Outbox) {
        if !(0.0..LONGEST_CATCH_UP).contains(&now.since(self.time)) {
            self.restart_clock(now);
        }
        loop {
            self.sensors.deliver(self.time, out);
            if self.time >= self.next_report {
                self.next_report = self.time.after(self.model.odometry_period);
                self.report(out);
            }
            if self.time >= now {
                return;
            }
            let change = self.base.next_change().filter(|&due| due > self.time).unwrap_or(now);
            let limits = [self.time.after(STEP), self.next_report, self.sensors.deadline(), change];
            self.step(limits.into_iter().fold(now, Stamp::min), out);
        }
    }

    fn step(&mut self, end: Stamp, out: &mut Outbox) {
        let (seconds, before) = (end.since(self.time), (self.time, self.base.pose));
        let attempt = self.base.turn_wheels(self.time, seconds, &self.model, &mut self.noise);
        self.contacts.step(seconds, attempt, &mut self.base, &self.model.footprint, &mut self.world, out);
        self.sensors.sweep([before, (end, self.base.pose)], &self.world, &mut self.noise);
        self.time = end;
        if let Some(pose) = self.kidnaps.step(seconds) {
            self.put_down(pose, out);
        }
    }

    fn report(&mut self, out: &mut Outbox) {
        out.publish(GROUND_TRUTH, odometry(self.time, "world", self.model.base, (self.base.pose, self.base.velocity)));
        self.contacts.report(out);
        self.sensors.sample(self.time, &mut self.base, &self.model, &self.world, &mut self.noise);
        self.sensors.deliver(self.time, out);
    }

    fn command(&mut self, now: Stamp, twist: &geometry_msgs::Twist) {
        if !self.contacts.has_collided {
            self.base.command(now, twist.in_plane().unwrap_or(Twist::ZERO));
        }
    }

    fn put_down(&mut self, pose: Pose, out: &mut Outbox) {
        out.log(Level::Info, format!("the robot is carried to {pose}"));
        (self.base.pose, self.contacts.has_collided) = (pose, false);
    }

    fn teleport(&mut self, to: &PoseStamped, out: &mut Outbox) {
        match to.pose.planar() {
            Ok(pose) => self.put_down(pose, out),
            Err(invalid) => out.log(Level::Warn, format!("refused a message on {TELEPORT}: {invalid}")),
        }
    }
}

impl Node for SimNode {
    fn ports(&self) -> Vec<Port> {
        let own = [
            Port::new(&self.command_topic, Role::Subscribe(self.command_kind, Qos::Reliable)),
            Port::new(TELEPORT, Role::Subscribe(Kind::PoseStamped, Qos::Reliable)),
            Port::new(topics::TF_STATIC, Role::Publish(Kind::TfMessage, Qos::Latched)),
            Port::new(GROUND_TRUTH, Role::Publish(Kind::Odometry, Qos::Reliable)),
        ];
        own.into_iter().chain(self.sensors.ports()).chain(Contacts::ports()).collect()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        match input {
            Input::Start => {
                self.restart_clock(now);
                out.publish(topics::TF_STATIC, self.sensors.mounts(now, &self.model));
            }
            Input::Wake | Input::TimeJump => self.run_until(now, out),
            Input::Message(_, Message::Twist(twist) | Message::TwistStamped(TwistStamped { twist, .. })) => {
                self.command(now, twist)
            }
            Input::Message(_, Message::PoseStamped(to)) => self.teleport(to, out),
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        Some(self.next_report.min(self.sensors.deadline()))
    }
}

fn movers(params: &mut Params) -> impl Iterator<Item = Mover> {
    let help = "People who walk to and fro: x and y of one end, of the other, and a speed, for each";
    let is_valid = |row: &[f64; 5]| row.iter().all(|number| number.abs() <= MAX_COORDINATE);
    let people = rows(params, "movers", "five numbers for each person", help, is_valid).into_iter();
    people.map(|[x, y, to_x, to_y, speed]| Mover::new(Point::new(x, y), Point::new(to_x, to_y), speed.abs()))
}
