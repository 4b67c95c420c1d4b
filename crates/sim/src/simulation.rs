//! The whole stack and the simulated robot in a closed loop, on a virtual clock.

use std::collections::BTreeSet;

use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::geometry_msgs::{PoseStamped, PoseWithCovarianceStamped};
use ferronav_messages::{Message, nav_msgs, nav2_msgs::NavigateGoal, std_msgs::Header};
use ferronav_nodes::internal::{Purpose, RobotDescription};
use ferronav_nodes::{Bus, Event, Node, NodeKind, Outbox, Outcome, ParamError, Registry, Setup, topics};

use crate::relay::Relay;
use crate::{COLLISION, GROUND_TRUTH, LONGEST_PUSH, RobotModel, SimNode, TOUCH, World};

/// How often the run is looked at, s.
const TICK: f64 = 0.05;
/// Before the first goal, the stack gets this long to see scans and measure the gyro's bias, s.
const WARM_UP: f64 = 2.0;
/// The robot gets this long to come to rest after a trip, s.
const SETTLING: f64 = 1.0;
/// An arrival this near the goal is a true one, however tight the goal checker is, m.
const NEAR_ENOUGH: f64 = 0.5;

/// Why a trip did not end at its goal.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TripError {
    /// The robot touched something.
    #[error("{0}")]
    Collision(String),
    /// The navigator gave up, for this reason.
    #[error("{0}")]
    GaveUp(String),
    /// The robot was still under way after this many seconds.
    #[error("the time limit of {0} s ran out")]
    TimedOut(f64),
}

/// A closed loop. The stack gets the map and the start pose, and from then on only the sensors.
pub struct Simulation {
    bus: Bus,
    model: RobotModel,
    /// What the nodes are told before time starts.
    briefing: Vec<(String, Message)>,
    robot: RobotDescription,
    truth: Pose,
    collision: Option<String>,
    longest_push: f64,
    touches: usize,
    arrival_radius: f64,
}

impl Simulation {
    /// The nodes that take part, besides the robot.
    pub const NODES: &[NodeKind] =
        &[NodeKind::Ekf, NodeKind::Amcl, NodeKind::Planner, NodeKind::Controller, NodeKind::Navigator];

    /// The same, when the robot explores.
    pub const EXPLORING_NODES: &[NodeKind] = &[
        NodeKind::Ekf,
        NodeKind::Mapper,
        NodeKind::Planner,
        NodeKind::Controller,
        NodeKind::Navigator,
        NodeKind::Explorer,
    ];

    /// A robot at `start` in `world`, with a stack that believes in `map`.
    pub fn new(setup: &mut Setup, map: &OccupancyGrid, world: World, start: Pose) -> Result<Self, ParamError> {
        Self::with_registry(setup, map, world, start, &Registry::default())
    }

    /// The same, with the algorithms in `registry`.
    pub fn with_registry(
        setup: &mut Setup,
        map: &OccupancyGrid,
        world: World,
        start: Pose,
        registry: &Registry,
    ) -> Result<Self, ParamError> {
        Ok(Self::of(Self::NODES, setup, registry, world, start, |robot| Box::new(robot))?.briefed(map))
    }

    /// The same, to try faults: the stack hears of each of the robot's messages what `forward`
    /// publishes, given the time and the topic.
    pub fn with_relay(
        setup: &mut Setup,
        map: &OccupancyGrid,
        world: World,
        start: Pose,
        forward: impl FnMut(Stamp, &str, Message, &mut Outbox) + Send + 'static,
    ) -> Result<Self, ParamError> {
        Ok(Self::of(Self::NODES, setup, &Registry::default(), world, start, |robot| {
            Box::new(Relay { robot, forward })
        })?
        .briefed(map))
    }

    fn briefed(mut self, map: &OccupancyGrid) -> Self {
        let frame = self.robot.name(Purpose::MapFrame);
        let mut pose = PoseWithCovarianceStamped { header: Header::new(Stamp(0), frame), ..Default::default() };
        pose.pose.pose = self.truth.into();
        let topics: BTreeSet<&str> =
            self.robot.names(Purpose::Map).map(|topic| topic.trim_start_matches('/')).collect();
        let maps =
            topics.into_iter().map(|topic| (topic.into(), nav_msgs::OccupancyGrid::new(Stamp(0), frame, map).into()));
        self.briefing = maps.chain([(topics::INITIAL_POSE.into(), pose.into())]).collect();
        self
    }

    /// A robot that has no map, and sets out to make one. The map's frame is the world's.
    pub fn exploring(setup: &mut Setup, world: World, start: Pose) -> Result<Self, ParamError> {
        Self::exploring_with_registry(setup, world, start, &Registry::default())
    }

    /// The same, with the algorithms in `registry`.
    pub fn exploring_with_registry(
        setup: &mut Setup,
        world: World,
        start: Pose,
        registry: &Registry,
    ) -> Result<Self, ParamError> {
        let (source, pose) = ("the simulation", Value::List([start.x, start.y, start.yaw].map(Value::Real).into()));
        setup.parameters.set(NodeKind::Mapper.name(), "map_start_pose", pose, source);
        setup.parameters.set(NodeKind::Planner.name(), "map_grows", Value::Bool(true), source);
        Self::of(Self::EXPLORING_NODES, setup, registry, world, start, |robot| Box::new(robot))
    }

    fn of(
        nodes: &[NodeKind],
        setup: &mut Setup,
        registry: &Registry,
        world: World,
        start: Pose,
        wrap: impl FnOnce(SimNode) -> Box<dyn Node>,
    ) -> Result<Self, ParamError> {
        leave_out_installed_trees(setup);
        let (mut bus, robot) = (Bus::new(Stamp(0)), SimNode::new(setup, world, start)?);
        let model = robot.model().clone();
        bus.add(SimNode::NAME, wrap(robot));
        for kind in nodes {
            bus.add(kind.name(), kind.build_with(setup, registry)?);
        }
        [GROUND_TRUTH, COLLISION, LONGEST_PUSH, TOUCH].into_iter().for_each(|topic| bus.watch(topic));
        let tolerance = ferronav_nodes::internal::goal_tolerance(setup, registry);
        Ok(Self {
            bus,
            model,
            briefing: Vec::new(),
            robot: RobotDescription::new(setup)?,
            truth: start,
            collision: None,
            longest_push: 0.0,
            touches: 0,
            arrival_radius: NEAR_ENOUGH.max(2.0 * tolerance),
        })
    }

    /// Keeps the start pose from the stack, which must then find the robot. Call it before running.
    pub fn withhold_start(&mut self) {
        self.briefing.retain(|(topic, _)| *topic != topics::INITIAL_POSE);
    }

    /// Gives the stack a mask on one of its mask topics. Call it before running.
    pub fn add_mask(&mut self, topic: &'static str, mask: &OccupancyGrid) {
        let mask = nav_msgs::OccupancyGrid::new(Stamp(0), self.robot.name(Purpose::MapFrame), mask);
        self.briefing.push((topic.into(), mask.into()));
    }

    /// The bus, to watch more topics before running, or to publish and call on.
    pub fn bus(&mut self) -> &mut Bus {
        &mut self.bus
    }

    /// The kind of robot.
    pub fn model(&self) -> &RobotModel {
        &self.model
    }

    /// Where the robot really is.
    pub fn truth(&self) -> Pose {
        self.truth
    }

    /// The longest that the robot has pushed against a hidden obstacle without a pause, s.
    pub fn longest_push(&self) -> f64 {
        self.longest_push
    }

    /// How often a person has walked into the robot while it was not moving towards them.
    pub fn touches_by_people(&self) -> usize {
        self.touches
    }

    /// How far from its goal the robot may really be when it has arrived, m: 0.5, or twice the goal
    /// checker's tolerance if that is more.
    pub fn arrival_radius(&self) -> f64 {
        self.arrival_radius
    }

    /// Sends the robot to `goal`, and runs until it has come to rest or `time_limit` seconds are over.
    /// An arrival is the stack's own word: [`Self::truth`] and [`Self::arrival_radius`] tell if it is true.
    pub fn drive_to(&mut self, goal: Pose, time_limit: f64, observe: &mut dyn FnMut(&Event)) -> Result<(), TripError> {
        self.run_for((WARM_UP - self.bus.now().secs()).max(0.0), observe)?;
        let start = self.bus.now();
        let goal = NavigateGoal {
            pose: PoseStamped::new(start, self.robot.name(Purpose::MapFrame), goal),
            ..Default::default()
        };
        let call = self.bus.call(topics::NAVIGATE, goal.into());
        let mut ending = None;
        while ending.is_none() {
            self.run_for(TICK, &mut |event| {
                if let Event::Replied { id, outcome, message: Message::ActionError(error) } = event
                    && *id == call
                {
                    let has_arrived = *outcome == Outcome::Succeeded;
                    ending = Some(has_arrived.then_some(()).ok_or(TripError::GaveUp(error.error_msg.clone())));
                }
                observe(event);
            })?;
            if ending.is_none() && self.bus.now().since(start) >= time_limit {
                self.bus.cancel(call);
                ending = Some(Err(TripError::TimedOut(time_limit)));
            }
        }
        self.run_for(SETTLING, observe)?;
        ending.unwrap_or(Ok(()))
    }

    /// Lets `seconds` pass, or less if the robot collides. `observe` sees every event.
    pub fn run_for(&mut self, seconds: f64, observe: &mut dyn FnMut(&Event)) -> Result<(), TripError> {
        for (topic, message) in std::mem::take(&mut self.briefing) {
            self.bus.publish(&topic, message);
        }
        let end = self.bus.now().after(seconds);
        while self.collision.is_none() && self.bus.now() < end {
            self.bus.advance_to(end.min(self.bus.now().after(TICK)));
            for event in self.bus.events() {
                if let Event::Published { topic, message, .. } = &event {
                    match (topic.as_str(), &**message) {
                        (GROUND_TRUTH, Message::Odometry(truth)) => {
                            self.truth = truth.pose.pose.planar().unwrap_or(self.truth)
                        }
                        (COLLISION, Message::Text(text)) => self.collision = Some(text.data.clone()),
                        (LONGEST_PUSH, Message::Float32(seconds)) => self.longest_push = seconds.data.into(),
                        (TOUCH, _) => self.touches += 1,
                        _ => {}
                    }
                }
                observe(&event);
            }
        }
        self.collision.clone().map_or(Ok(()), |text| Err(TripError::Collision(text)))
    }
}

/// A tree in a ROS package cannot be found where that package is not installed, and the robot can be tried without it.
fn leave_out_installed_trees(setup: &mut Setup) {
    let navigator = NodeKind::Navigator.blocks().iter().map(|block| format!("{}/{block}", setup.namespace));
    let given = setup.parameters.for_node(&navigator.collect::<Vec<_>>());
    for key in ["default_nav_to_pose_bt_xml", "default_nav_through_poses_bt_xml"] {
        let Some(setting) = given.get(key) else { continue };
        if setting.value.as_text().is_some_and(|path| path.contains("$(find-pkg-")) {
            setup.notes.push(format!("{key} is in a package that is not installed, so the built-in tree is simulated"));
            setup.parameters.set(&setting.node, key, Value::Text(String::new()), "the simulation");
        }
    }
}
