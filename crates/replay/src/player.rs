//! Feeding a recording to the nodes.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use ferronav_bags::{Record, Recording, Topic};
use ferronav_formats::FileError;
use ferronav_formats::params::Value;
use ferronav_geometry::{Stamp, Velocity};
use ferronav_messages::geometry_msgs::TfMessage;
use ferronav_messages::{Kind, Message, nav_msgs::Odometry, sensor_msgs::LaserScan, std_msgs::Header};
use ferronav_nodes::internal::LaserOdometryNode;
use ferronav_nodes::{Bus, Event, Node, NodeKind, Port, Registry, Role, Setup, topics};

use crate::frames::Frames;
use crate::routes::{Route, routes};
use crate::survey::{Survey, is_static};
use crate::{Options, ReplayError};

/// A line of a log whose stamp steps back is played this long after the one before it, s.
const LEAST_STEP: f64 = 0.002;

/// Nodes, wired to a recording.
pub struct Replay<'a> {
    recording: &'a Recording,
    options: Options,
    bus: Bus,
    routes: Vec<Route>,
    frames: Frames,
    /// For a log: the recorded stamp of the line being played, and the stamp that it is played at.
    line: Option<(Stamp, Stamp)>,
    provided: Vec<(String, Message)>,
    played: Played,
}

/// What a replay came across.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Played {
    /// What was assumed, skipped or found damaged.
    pub notes: Vec<String>,
    /// How many messages were played, by recorded topic.
    pub counts: BTreeMap<String, u64>,
    /// The length of what was played, s.
    pub duration: f64,
    /// The recorded stamp for each that was changed to keep time running forward.
    restamped: BTreeMap<Stamp, Stamp>,
}

impl Played {
    /// The stamp in the recording for one that a node gave out.
    pub fn recorded_stamp(&self, stamp: Stamp) -> Stamp {
        self.restamped.get(&stamp).copied().unwrap_or(stamp)
    }
}

impl<'a> Replay<'a> {
    /// Builds `nodes` and finds their inputs in `recording`. The frames' names come from the recording
    /// unless `setup` has parameters for them.
    pub fn new(
        recording: &'a Recording,
        setup: &mut Setup,
        nodes: &[NodeKind],
        options: Options,
    ) -> Result<Self, ReplayError> {
        Self::with_registry(recording, setup, nodes, options, &Registry::default())
    }

    /// The same, with the algorithms in `registry`.
    pub fn with_registry(
        recording: &'a Recording,
        setup: &mut Setup,
        nodes: &[NodeKind],
        options: Options,
        registry: &Registry,
    ) -> Result<Self, ReplayError> {
        let lacks = |cause: String| FileError::new(recording.path(), cause);
        let (mut survey, mut notes) = (Survey::of(recording), Vec::new());
        let mut probed = setup.clone();
        let ports: Vec<Port> = build(nodes, &mut probed, registry)?.iter().flat_map(|node| node.ports()).collect();
        let mut routes = routes(recording, &survey, &ports, &options, &mut notes).map_err(lacks)?;
        survey.read_frames(recording, routes.first().map_or("/", |route| &route.from.name));
        let odometry = routes.iter().find(|route| route.from.kind == Some(Kind::Odometry));
        let odometry = odometry.and_then(|route| survey.first_message(&route.from));
        let refuses_odometry = options.odom.as_deref() == Some("none");
        let mut frames = Frames::new(&survey, odometry, options.poses.is_none() && !refuses_odometry);

        let has_tags = probed.declared.iter().any(|key| key.key == "landmarks_filepath" && key.value != Value::Null);
        let needs_scans =
            !has_tags && ports.iter().any(|port| matches!(port.role, Role::Subscribe(Kind::LaserScan, _)));
        let laser = routes.iter().find(|route| route.is_laser()).map(|route| route.from.clone());
        if needs_scans && laser.is_none() {
            return Err(lacks(format!("it has no laser scans; {}", contents(recording))).into());
        }
        mount_sensors(&mut frames, &survey, &routes, &options, &mut notes).map_err(lacks)?;
        if routes.is_empty() && options.poses.is_none() {
            return Err(lacks(format!("it has no odometry; {}", contents(recording))).into());
        }
        if let Some(cloud) = laser.as_ref().filter(|laser| laser.kind == Some(Kind::PointCloud2)) {
            notes.push(format!("the laser is the cloud on {}: its points at the sensor's height are used", cloud.name));
        }
        let has_motion = odometry.is_some() || frames.has_moving_odometry() || options.poses.is_some();
        let moving_laser = laser.filter(|_| !has_motion);
        if let Some(from) = moving_laser.clone() {
            let cause = if refuses_odometry { "the odometry is left out" } else { "the recording has no odometry" };
            notes.push(format!(
                "{cause}, so the motion is taken from the scans on {}; along a bare corridor that is a guess",
                from.name
            ));
            frames.drop_odometry();
            routes.retain(|route| route.from.kind != Some(Kind::Imu));
            routes.insert(0, Route { from, to: LaserOdometryNode::INPUT.into() });
        }

        let mut parameters = frames.parameters();
        parameters.extend(&setup.parameters);
        if recording.is_carmen() {
            // Every line has a scan to place, however soon after the last.
            parameters.set("ekf", "frequency", Value::Real(2.0 / LEAST_STEP), "the recording");
            // A line's stamp is only when it was logged, but its scan and its pose belong together.
            for node in nodes.iter().filter(|node| matches!(node, NodeKind::Amcl | NodeKind::Mapper)) {
                parameters.set(node.name(), "scan_stamp_offset", Value::Real(0.0), "the recording");
            }
        }
        let given = std::mem::replace(&mut setup.parameters, parameters);
        let built = build(nodes, setup, registry);
        setup.parameters = given;
        let mut bus = Bus::new(Stamp(0));
        let is_replaced = |kind: NodeKind| kind == NodeKind::Ekf && moving_laser.is_some();
        for (kind, node) in nodes.iter().zip(built?).filter(|(kind, _)| !is_replaced(**kind)) {
            bus.add(kind.name(), node);
        }
        if moving_laser.is_some() {
            bus.add("laser_odometry", Box::new(LaserOdometryNode::new(&frames.odom, &frames.base)));
        }
        for declared in setup.declared.iter().filter(|declared| Frames::is_base_key(&declared.key)) {
            if let Some((parent, child)) = declared.value.as_text().and_then(|frame| frames.join(frame)) {
                notes.push(format!("tf does not join {parent} and {child}, so they are taken to coincide"));
            }
        }

        let moving = survey.tf_topics.iter().filter(|topic| !is_static(topic));
        routes.extend(moving.map(|from| Route { from: from.clone(), to: topics::TF.into() }));
        let played = Played { notes, ..Played::default() };
        Ok(Self { recording, options, bus, routes, frames, line: None, provided: Vec::new(), played })
    }

    /// Has a message published at the start, such as a map that the recording lacks.
    pub fn provide(&mut self, topic: &str, message: Message) {
        self.provided.push((topic.into(), message));
    }

    /// The bus, to watch topics before the run and to call services after it.
    pub fn bus(&mut self) -> &mut Bus {
        &mut self.bus
    }

    /// The names under which the nodes get the recorded topics of one type.
    pub fn inputs(&self, kind: Kind) -> Vec<String> {
        let routes = self.routes.iter().filter(|route| route.to != LaserOdometryNode::INPUT);
        routes.filter(|route| route.from.kind == Some(kind)).map(|route| route.to.clone()).collect()
    }

    /// What had to be assumed.
    pub fn notes(&self) -> &[String] {
        &self.played.notes
    }

    /// The base's frame.
    pub fn base(&self) -> &str {
        &self.frames.base
    }

    /// Plays the recording to its end. `observe` sees every event.
    pub fn run(&mut self, observe: &mut dyn FnMut(&Event)) -> Result<Played, ReplayError> {
        let wanted: Vec<Topic> = self.routes.iter().map(|route| route.from.clone()).collect();
        let (start, duration) = (self.options.start, self.options.duration.unwrap_or(f64::INFINITY));
        let (mut first, mut latest) = (None, 0.0);
        let mut skipped: BTreeMap<String, (String, u64)> = BTreeMap::new();
        let damage = self.recording.read(&wanted, |record| {
            latest = record.received.since(*first.get_or_insert(record.received)).max(latest);
            if latest > start + duration {
                return ControlFlow::Break(());
            }
            if latest >= start {
                self.played.duration = latest - start;
                if let Err(cause) = self.play(&record) {
                    skipped.entry(record.topic.name.clone()).or_insert((cause, 0)).1 += 1;
                }
                self.bus.events().for_each(|event| observe(&event));
            }
            ControlFlow::Continue(())
        });
        if self.played.counts.is_empty() {
            let too_short = || format!("it ends after {latest:.1} s, before the part that was asked for");
            let cause = damage.into_iter().next().unwrap_or_else(|| FileError::new(self.recording.path(), too_short()));
            return Err(cause.into());
        }
        self.bus.shut_down();
        self.bus.events().for_each(|event| observe(&event));
        let notes = &mut self.played.notes;
        notes.extend(damage.iter().map(|error| format!("{error}; what was whole is used")));
        notes.extend(skipped.iter().map(|(topic, (cause, n))| format!("skipped {n} messages on {topic}: {cause}")));
        Ok(std::mem::take(&mut self.played))
    }

    fn play(&mut self, record: &Record<'_>) -> Result<(), String> {
        let is_first = self.played.counts.is_empty();
        *self.played.counts.entry(record.topic.name.clone()).or_default() += 1;
        let mut message = record.message();
        let mut now = record.received;
        if let (true, Ok(message)) = (self.recording.is_carmen(), &mut message) {
            now = self.restamp(message, now);
        }
        self.bus.advance_to(now);
        if is_first {
            std::mem::take(&mut self.provided)
                .into_iter()
                .for_each(|(topic, message)| self.bus.publish(&topic, message));
            self.bus.publish(topics::TF_STATIC, TfMessage { transforms: self.frames.fixed_edges() }.into());
        }
        let mut message = message?;
        match &mut message {
            Message::TfMessage(tf) => tf.transforms.retain(|edge| self.frames.keeps(edge.header.frame(), edge.child())),
            Message::LaserScan(scan) => self.give_pose(&scan.header, scan.time_increment * scan.ranges.len() as f32)?,
            Message::MultiEchoLaserScan(scan) => {
                self.give_pose(&scan.header, scan.time_increment * scan.ranges.len() as f32)?
            }
            Message::PointCloud2(cloud) => self.give_pose(&cloud.header, 0.0)?,
            _ => {}
        }
        let names: Vec<&str> = self.routes.iter().filter(|route| route.from == *record.topic).map(|r| &*r.to).collect();
        if let Some((last, others)) = names.split_last() {
            others.iter().for_each(|name| self.bus.publish(name, message.clone()));
            self.bus.publish(last, message);
        }
        Ok(())
    }

    /// In a log the order of the lines holds, so a stamp that steps back is moved up.
    fn restamp(&mut self, message: &mut Message, recorded: Stamp) -> Stamp {
        let is_same_line = matches!(message, Message::LaserScan(_))
            && self.routes.iter().any(|route| route.from.kind == Some(Kind::Odometry));
        let stamp = match self.line {
            Some((last, stamp)) if last == recorded && is_same_line => stamp,
            Some((_, stamp)) => recorded.max(stamp.after(LEAST_STEP)),
            None => recorded,
        };
        self.line = Some((recorded, stamp));
        if stamp != recorded {
            self.played.restamped.insert(stamp, recorded);
        }
        if let Message::LaserScan(LaserScan { header, .. }) | Message::Odometry(Odometry { header, .. }) = message {
            header.stamp = stamp.into();
        }
        stamp
    }

    /// If the poses are given, tells the nodes the one for a scan that takes `sweep` seconds.
    fn give_pose(&mut self, scan: &Header, sweep: f32) -> Result<(), String> {
        let Some(poses) = &self.options.poses else { return Ok(()) };
        let (stamp, sweep) = (scan.stamp(), f64::from(sweep));
        let recorded = self.played.recorded_stamp(stamp);
        let pose = poses.at(recorded).ok_or("the given poses have none at their stamps")?;
        let step = poses.at(recorded.after(sweep)).filter(|_| sweep > 0.01).map(|end| pose.inverse() * end);
        let mut odometry = Odometry { header: Header::new(stamp, &self.frames.odom), ..Odometry::default() };
        odometry.child_frame_id.clone_from(&self.frames.base);
        odometry.pose.pose = pose.into();
        odometry.twist.twist =
            step.map_or(Velocity::ZERO, |step| Velocity::new(step.x / sweep, step.yaw / sweep)).into();
        self.bus.publish(topics::FILTERED, odometry.into());
        Ok(())
    }
}

fn build(nodes: &[NodeKind], setup: &mut Setup, registry: &Registry) -> Result<Vec<Box<dyn Node>>, ReplayError> {
    Ok(nodes.iter().map(|kind| kind.build_with(setup, registry)).collect::<Result<_, _>>()?)
}

fn mount_sensors(
    frames: &mut Frames,
    survey: &Survey,
    routes: &[Route],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(), String> {
    for route in routes {
        let (frame, given, flag) = match survey.first_message(&route.from) {
            Some(Message::LaserScan(scan)) => (scan.header.frame(), options.laser_mount, "--laser-mount"),
            Some(Message::MultiEchoLaserScan(scan)) => (scan.header.frame(), options.laser_mount, "--laser-mount"),
            Some(Message::PointCloud2(cloud)) => (cloud.header.frame(), options.laser_mount, "--laser-mount"),
            Some(Message::Imu(imu)) => (imu.header.frame(), options.imu_mount, "--imu-mount"),
            _ => continue,
        };
        if let Some(mount) = given {
            frames.mount(frame, mount)?;
        } else if let Some((parent, child)) = frames.join(frame) {
            notes.push(format!(
                "tf does not join {parent} and {child}, so they are taken to coincide; if they do not, give {flag}"
            ));
        }
    }
    Ok(())
}

fn contents(recording: &Recording) -> String {
    let topics = recording.topics();
    let names: Vec<&str> = topics.iter().take(12).map(|topic| topic.name.as_str()).collect();
    match topics.len() {
        0 => "it holds no topics at all".into(),
        count => format!("its topics are {}{}", names.join(", "), if count > names.len() { ", …" } else { "" }),
    }
}
