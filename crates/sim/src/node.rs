//! The `sim` node: takes `cmd_vel`, and publishes what a real robot's drivers would.

use std::path::Path;

use ferronav_formats::{map, params::Value};
use ferronav_geometry::{MAX_COORDINATE, Point, Pose, Stamp, Velocity};
use ferronav_messages::geometry_msgs::{PoseStamped, TfMessage, TransformStamped, Twist, TwistStamped};
use ferronav_messages::std_msgs::{Header, Text};
use ferronav_messages::{Kind, Message, nav_msgs::Odometry, sensor_msgs::Imu};
use ferronav_nodes::{Input, Level, Node, Outbox, ParamError, Params, Port, Qos, ROBOTS, Role, Setup, topics};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::base::{Base, Flaws};
use crate::laser::Laser;
use crate::{Mover, RobotModel, World};

/// The topic of the true pose and velocity, in the frame `world`. The stack never reads it.
pub const GROUND_TRUTH: &str = "ground_truth";
/// The topic on which a collision is announced.
pub const COLLISION: &str = "collision";
/// A pose on this topic picks the robot up and puts it down there, unknown to its wheels.
const TELEPORT: &str = "~/teleport";
/// The longest step of the physics, s.
const STEP: f64 = 0.0125;
/// After a longer pause than this, s, the lost time is skipped.
const LONGEST_CATCH_UP: f64 = 5.0;
const GRAVITY: f64 = 9.80665;

/// The simulated robot in its world.
#[derive(Debug)]
pub struct SimNode {
    model: RobotModel,
    world: World,
    base: Base,
    laser: Laser,
    rng: Xoshiro256PlusPlus,
    command_kind: Kind,
    publishes_odometry_tf: bool,
    has_collided: bool,
    /// How far the physics has run, and when the next odometry is due.
    time: Stamp,
    next_report: Stamp,
}

impl SimNode {
    /// The node's default name, and that of its block in a parameter file.
    pub const NAME: &str = "sim";

    /// The robot that the parameters describe, at `start` in `world`.
    pub fn new(setup: &mut Setup, world: World, start: Pose) -> Result<Self, ParamError> {
        let seed = setup.seed;
        setup.read(&[Self::NAME], |params| Self::read(params, world, start, seed))?
    }

    /// The same, with the world and the start from the parameters too.
    pub fn from_parameters(setup: &mut Setup) -> Result<Self, ParamError> {
        let (path, [x, y, yaw]) = setup.read(&[Self::NAME], |params| {
            let path = params.text("world", "", "The world, as a map's YAML file");
            params.require("world", !path.is_empty(), "the path of a map's YAML file");
            let coordinate = |axis| {
                let limits = -MAX_COORDINATE..=MAX_COORDINATE;
                params.number(&format!("start.{axis}"), 0.0, limits, "Where the robot starts, m or rad")
            };
            (path, ["x", "y", "yaw"].map(coordinate))
        })?;
        let loaded = map::load(Path::new(&path)).map_err(|error| ParamError(error.to_string()))?;
        Self::new(setup, World::new(&loaded.map), Pose::new(x, y, yaw))
    }

    /// The kind of robot.
    pub fn model(&self) -> &RobotModel {
        &self.model
    }

    fn read(params: &mut Params, mut world: World, start: Pose, seed: u64) -> Result<Self, ParamError> {
        let name = params.choice("robot", &ROBOTS.map(|(name, _)| (name, name)), "Which robot to simulate");
        let model = RobotModel::named(name).ok_or_else(|| ParamError(format!("{name} cannot be simulated")))?;
        let help = "People who walk to and fro: x and y of one end, of the other, and a speed, for each";
        world.movers.extend(params.custom("movers", "five numbers for each person", help, movers).unwrap_or_default());
        let noise = params.number("range_noise", 0.01, 0.0..=1.0, "The standard deviation of a laser reading, m");
        let is_stamped = params.flag("enable_stamped_cmd_vel", false, "Take TwistStamped and not Twist");
        Ok(Self {
            world,
            base: Base::new(Flaws::new(params), start),
            laser: Laser::new(model.laser, noise),
            model,
            // Its own stream, so that the noise has nothing in common with the particles.
            rng: Xoshiro256PlusPlus::seed_from_u64(!seed),
            command_kind: if is_stamped { Kind::TwistStamped } else { Kind::Twist },
            publishes_odometry_tf: params.flag("publish_odom_tf", true, "Publish odom → base, as a TurtleBot does"),
            has_collided: false,
            time: Stamp(0),
            next_report: Stamp(0),
        })
    }

    fn restart_clock(&mut self, now: Stamp) {
        (self.time, self.next_report) = (now, now);
        self.laser.restart(now);
    }

    fn run_until(&mut self, now: Stamp, out: &mut Outbox) {
        if !(0.0..LONGEST_CATCH_UP).contains(&now.since(self.time)) {
            self.restart_clock(now);
        }
        loop {
            if self.time >= self.next_report {
                self.next_report = self.time.after(self.model.odometry_period);
                self.report(out);
            }
            if self.time >= now {
                return;
            }
            let change = self.base.next_change().filter(|&due| due > self.time).unwrap_or(now);
            let limits = [self.time.after(STEP), self.next_report, self.laser.completion(), change];
            self.step(limits.into_iter().fold(now, Stamp::min), out);
        }
    }

    fn step(&mut self, end: Stamp, out: &mut Outbox) {
        let (seconds, before, footprint) = (end.since(self.time), (self.time, self.base.pose), &self.model.footprint);
        self.base.step(self.time, seconds, &self.model, &mut self.rng);
        self.time = end;
        let to_base = self.base.pose.inverse().mapper();
        for mover in &mut self.world.movers {
            mover.walk(seconds, |point| footprint.distance(to_base(point)));
        }
        if !self.has_collided && self.world.clearance(footprint, self.base.pose, 1e-3) <= 0.0 {
            self.has_collided = true;
            self.base.jam();
            let text = format!("the robot collided at {}", self.base.pose);
            out.log(Level::Error, &text);
            out.publish(COLLISION, Text { data: text });
        }
        if let Some(scan) = self.laser.sweep([before, (end, self.base.pose)], &self.world, &mut self.rng) {
            out.publish(topics::SCAN, scan);
        }
    }

    fn report(&mut self, out: &mut Outbox) {
        let (stamp, base) = (self.time, self.model.base);
        let odometry = |frame, (pose, velocity): (Pose, Velocity)| {
            let mut message =
                Odometry { header: Header::new(stamp, frame), child_frame_id: base.into(), ..Odometry::default() };
            (message.pose.pose, message.twist.twist) = (pose.into(), velocity.into());
            message
        };
        out.publish(GROUND_TRUTH, odometry("world", (self.base.pose, self.base.velocity)));
        if self.publishes_odometry_tf {
            let children = [base].into_iter().chain(self.model.has_sibling_base.then_some("base_footprint"));
            let edges = children.map(|child| TransformStamped::new(stamp, "odom", child, self.base.odometry.0));
            out.publish(topics::TF, TfMessage { transforms: edges.collect() });
        }
        let mut imu = Imu { header: Header::new(stamp, "imu_link"), ..Imu::default() };
        imu.orientation.w = 1.0;
        // ROS's mark for "no orientation".
        imu.orientation_covariance.0[0] = -1.0;
        imu.angular_velocity.z = self.base.gyro(&mut self.rng);
        imu.linear_acceleration.z = GRAVITY;
        out.publish(topics::IMU, imu);
        out.publish(topics::ODOM, odometry("odom", self.base.odometry));
    }

    fn mounts(&self) -> TfMessage {
        let edge = |parent, child, pose: Pose, height| {
            let mut edge = TransformStamped::new(self.time, parent, child, pose);
            edge.transform.position.z = height;
            edge
        };
        let laser = &self.model.laser;
        let mut transforms = vec![
            edge("base_link", laser.frame, laser.base_from_laser, laser.height),
            edge("base_link", "imu_link", Pose::default(), 0.07),
        ];
        if self.model.base != "base_link" {
            transforms.push(edge(self.model.base, "base_link", Pose::default(), 0.01));
        }
        TfMessage { transforms }
    }

    fn command(&mut self, now: Stamp, twist: &Twist) {
        if !self.has_collided {
            self.base.command(now, twist.planar().unwrap_or(Velocity::ZERO));
        }
    }

    fn teleport(&mut self, to: &PoseStamped, out: &mut Outbox) {
        match to.pose.planar() {
            Ok(pose) => (self.base.pose, self.has_collided) = (pose, false),
            Err(invalid) => out.log(Level::Warn, format!("refused a message on {TELEPORT}: {invalid}")),
        }
    }
}

impl Node for SimNode {
    fn ports(&self) -> Vec<Port> {
        vec![
            Port::new(topics::CMD_VEL, Role::Subscribe(self.command_kind, Qos::Reliable)),
            Port::new(TELEPORT, Role::Subscribe(Kind::PoseStamped, Qos::Reliable)),
            Port::new(topics::SCAN, Role::Publish(Kind::LaserScan, Qos::Reliable)),
            Port::new(topics::ODOM, Role::Publish(Kind::Odometry, Qos::Reliable)),
            Port::new(topics::IMU, Role::Publish(Kind::Imu, Qos::Reliable)),
            Port::new(topics::TF, Role::Publish(Kind::TfMessage, Qos::Reliable)),
            Port::new(topics::TF_STATIC, Role::Publish(Kind::TfMessage, Qos::Latched)),
            Port::new(GROUND_TRUTH, Role::Publish(Kind::Odometry, Qos::Reliable)),
            Port::new(COLLISION, Role::Publish(Kind::Text, Qos::Latched)),
        ]
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        match input {
            Input::Start => {
                self.restart_clock(now);
                out.publish(topics::TF_STATIC, self.mounts());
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
        Some(self.next_report.min(self.laser.completion()))
    }
}

fn movers(value: &Value) -> Option<Vec<Mover>> {
    let numbers = value.as_list()?.iter().map(|item| item.as_number().filter(|number| number.abs() <= MAX_COORDINATE));
    let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
    let (people, []) = numbers.as_chunks::<5>() else { return None };
    Some(
        people
            .iter()
            .map(|&[x, y, to_x, to_y, speed]| Mover::new(Point::new(x, y), Point::new(to_x, to_y), speed.abs()))
            .collect(),
    )
}
