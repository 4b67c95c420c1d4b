//! The robot's sensors and their drivers: what they measure, by which clock, and when it arrives.

mod bumper;
mod camera;
mod frame_prefix;
mod laser;
mod rangers;
mod returns;
mod tags;
mod transport;

use ferronav_geometry::{Pose, Stamp, Twist};
use ferronav_messages::geometry_msgs::{TfMessage, TransformStamped};
use ferronav_messages::{Kind, Message, nav_msgs::Odometry, sensor_msgs::Imu, std_msgs::Header};
use ferronav_nodes::{Outbox, ParamError, Params, Port, Qos, Role, topics};

use crate::base::Base;
use crate::random::Random;
use crate::wiring::{BASE_LINK, Routes, Wiring};
use crate::{RobotModel, World};
use camera::Camera;
use laser::Laser;
use rangers::Rangers;
use tags::TagCamera;
use transport::Transport;

const GRAVITY: f64 = 9.80665;
const IMU_FRAME: &str = "imu_link";
/// The most by which a clock can be off, s.
const LARGEST_OFFSET: f64 = 86400.0;

#[derive(Debug)]
pub(crate) struct Sensors {
    wiring: Wiring,
    ports: Vec<Port>,
    laser: Laser,
    camera: Option<Camera>,
    rangers: Rangers,
    tags: TagCamera,
    has_bumper: bool,
    publishes_odometry_tf: bool,
    /// What is added to every stamp, and to the laser's on top of that, s.
    clock_offset: f64,
    laser_clock_offset: f64,
    transport: Transport,
    next_cloud: Stamp,
    next_ranges: Stamp,
}

impl Sensors {
    /// `has_tf` says whether they publish the odometry's edge unless told otherwise.
    pub(crate) fn new(
        params: &mut Params,
        model: &RobotModel,
        wiring: Wiring,
        has_tf: bool,
        seed: u64,
    ) -> Result<Self, ParamError> {
        let offsets = -LARGEST_OFFSET..=LARGEST_OFFSET;
        let hidden_height = params.number("hidden_height", 0.06, 0.001..=10.0, "The height of the hidden obstacles, m");
        let publishes_odometry_tf = params.flag("publish_odom_tf", has_tf, "Publish odom → base, as a TurtleBot does");
        let laser = Laser::new(params, model.laser, seed);
        let camera = Camera::new(params, model, wiring.wanted(Kind::PointCloud2).next().is_some(), hidden_height, seed);
        let rangers = Rangers::new(params, model, wiring.wanted(Kind::Range).count(), hidden_height, seed);
        let help = "Carry a Create 3's bumper, on `hazard_detection`; true for a turtlebot4";
        let has_bumper = params.flag("bumper", model.has_bumper, help);

        let shared = [(topics::SCAN, Kind::LaserScan), (topics::ODOM, Kind::Odometry), (topics::IMU, Kind::Imu)];
        let shared = shared.into_iter().chain([(topics::TF, Kind::TfMessage)]);
        let shared = shared.chain(camera.is_some().then_some((camera::TOPIC, Kind::PointCloud2)));
        let mut drivers: Vec<_> =
            shared.map(|(own, kind)| (own, kind, wiring.route(kind, own, wiring.wanted(kind)))).collect();
        // Each sonar gets one of the topics that are not a sonar's own already.
        let is_own = |topic: &str| rangers.mounts().any(|(own, _)| wiring.is_same(own, topic));
        let mut further = wiring.wanted(Kind::Range).filter(move |topic| !is_own(topic));
        drivers.extend(
            rangers.mounts().map(|(own, _)| (own, Kind::Range, wiring.route(Kind::Range, own, further.next()))),
        );
        drop(further);
        let hazards = Kind::HazardDetectionVector;
        drivers.extend(has_bumper.then(|| (bumper::TOPIC, hazards, wiring.route(hazards, bumper::TOPIC, None))));
        let ports = drivers.iter().flat_map(|(_, kind, topics)| {
            let qos = if *kind == hazards { Qos::Sensor } else { Qos::Reliable };
            topics.iter().map(move |topic| Port::new(topic, Role::Publish(*kind, qos)))
        });
        let ports = ports.collect();
        let routes: Routes = drivers.into_iter().map(|(own, _, topics)| (own, topics)).collect();
        Ok(Self {
            wiring,
            ports,
            publishes_odometry_tf,
            laser,
            camera,
            rangers,
            tags: TagCamera::new(params, seed)?,
            has_bumper,
            clock_offset: params.number(
                "clock_offset",
                0.0,
                offsets.clone(),
                "Added to the stamps of all sensors and tf, s",
            ),
            laser_clock_offset: params.number(
                "laser_clock_offset",
                0.0,
                offsets,
                "Added to the laser's stamps as well, s",
            ),
            transport: Transport::new(params, routes, seed),
            next_cloud: Stamp(0),
            next_ranges: Stamp(0),
        })
    }

    pub(crate) fn ports(&self) -> Vec<Port> {
        self.ports.clone()
    }

    /// Where each sensor sits, for `tf_static`.
    pub(crate) fn mounts(&self, now: Stamp, model: &RobotModel) -> Message {
        let stamp = now.after(self.clock_offset);
        let edge = |parent: &str, child: &str, pose: Pose, height| {
            let mut edge = TransformStamped::new(stamp, parent, child, pose);
            edge.transform.position.z = height;
            edge
        };
        let mut transforms = vec![
            edge(BASE_LINK, model.laser.frame, model.laser.base_from_laser, model.laser.height),
            edge(BASE_LINK, IMU_FRAME, Pose::default(), 0.07),
        ];
        let Wiring { base, aliases, .. } = &self.wiring;
        transforms.extend((base != BASE_LINK).then(|| edge(base, BASE_LINK, Pose::default(), 0.01)));
        transforms.extend(aliases.iter().map(|(parent, alias)| edge(parent, alias, Pose::default(), 0.0)));
        transforms.extend(self.camera.as_ref().map(|camera| camera.mount(stamp, base)));
        transforms.extend(self.rangers.mounts().map(|(name, pose)| edge(base, name, pose, rangers::HEIGHT)));
        if self.has_bumper {
            transforms.extend(bumper::mounts(model).map(|(name, pose)| edge(base, name, pose, bumper::HEIGHT)));
        }
        frame_prefix::prefixed(&self.transport.prefix, TfMessage { transforms })
    }

    /// Starts afresh on a clock that reads `now`. What was on its way is lost.
    pub(crate) fn restart(&mut self, now: Stamp) {
        (self.next_cloud, self.next_ranges) = (now, now);
        self.laser.restart(now);
        self.transport.clear();
    }

    /// When a sweep is next complete, or a message next arrives.
    pub(crate) fn deadline(&self) -> Stamp {
        self.transport.next_arrival().into_iter().fold(self.laser.completion(), Stamp::min)
    }

    /// Publishes what has arrived by `now`.
    pub(crate) fn deliver(&mut self, now: Stamp, out: &mut Outbox) {
        self.transport.deliver(now, out);
    }

    /// Runs the laser between two true poses of the base.
    pub(crate) fn sweep(&mut self, poses: [(Stamp, Pose); 2], world: &World, noise: &mut Random) {
        if let Some((published, mut scan)) = self.laser.sweep(poses, world, noise) {
            scan.header.stamp = scan.header.stamp().after(self.clock_offset + self.laser_clock_offset).into();
            self.transport.send(published, topics::SCAN, scan);
        }
    }

    /// Reads the wheels, the gyro, the bumper, and the slower sensors whose turn it is.
    pub(crate) fn sample(
        &mut self,
        now: Stamp,
        base: &mut Base,
        model: &RobotModel,
        world: &World,
        noise: &mut Random,
    ) {
        let (stamp, odom, child) = (now.after(self.clock_offset), &*self.wiring.odom, &*self.wiring.base);
        if self.publishes_odometry_tf {
            let children = [child].into_iter().chain(model.has_sibling_base.then_some("base_footprint"));
            let edges = children.map(|child| TransformStamped::new(stamp, odom, child, base.odometry.0));
            self.transport.send(now, topics::TF, TfMessage { transforms: edges.collect() });
        }
        self.transport.send(now, topics::IMU, imu(stamp, base.gyro(noise)));
        self.transport.send(now, topics::ODOM, odometry(stamp, odom, child, base.odometry));
        if self.has_bumper {
            self.transport.send(now, bumper::TOPIC, bumper::read(stamp, base.pose, model, world));
        }
        if let Some(camera) = self.camera.as_mut().filter(|_| now >= self.next_cloud) {
            self.next_cloud = now.after(camera::PERIOD);
            self.transport.send(now, camera::TOPIC, camera.read(stamp, base.pose, world));
        }
        if let Some(detections) = self.tags.read(stamp, child, base.pose, world) {
            self.transport.send(now, topics::TF, detections);
        }
        if now >= self.next_ranges {
            self.next_ranges = now.after(rangers::PERIOD);
            for (topic, range) in self.rangers.read(stamp, base.pose, world) {
                self.transport.send(now, topic, range);
            }
        }
    }
}

/// The pose of `base` in `frame`, and its velocity.
pub(crate) fn odometry(stamp: Stamp, frame: &str, base: &str, (pose, velocity): (Pose, Twist)) -> Odometry {
    let mut message =
        Odometry { header: Header::new(stamp, frame), child_frame_id: base.into(), ..Odometry::default() };
    (message.pose.pose, message.twist.twist) = (pose.into(), velocity.into());
    message
}

fn imu(stamp: Stamp, turn_rate: f64) -> Imu {
    let mut imu = Imu { header: Header::new(stamp, IMU_FRAME), ..Imu::default() };
    imu.orientation.w = 1.0;
    // ROS's mark for "no orientation".
    imu.orientation_covariance.0[0] = -1.0;
    imu.angular_velocity.z = turn_rate;
    imu.linear_acceleration.z = GRAVITY;
    imu
}
