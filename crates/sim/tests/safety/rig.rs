//! Scenes to drive in, and the record of what happened in them.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::ops::{Range, RangeBounds};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::rc::Rc;

use ferronav_formats::params::Value;
use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Stamp, Velocity, wrap_angle};
use ferronav_messages::nav2_msgs::FollowPathGoal;
use ferronav_messages::{Message, nav_msgs, sensor_msgs::LaserScan};
use ferronav_nodes::{Event, Outbox, Outcome, Setup, robot_parameters, topics};
use ferronav_sim::{GROUND_TRUTH, Mover, Simulation, World};

pub(crate) const LOCAL_COSTMAP: &str = "local_costmap/costmap";
pub(crate) const GLOBAL_COSTMAP: &str = "global_costmap/costmap";
pub(crate) const MONITOR_STATE: &str = "collision_monitor_state";

/// Left, bottom, right and top, m.
pub(crate) type Block = [f64; 4];

pub(crate) const ROOM: Block = [-1.0, -2.0, 5.0, 2.0];
/// Stands in every room, so that no two places in it look alike.
const FURNITURE: [Block; 2] = [[-1.0, 1.5, -0.4, 2.0], [3.2, 1.7, 3.8, 2.0]];
/// Across the room from the start, which is the origin.
pub(crate) const GOAL: Pose = Pose::new(3.5, 0.0, 0.0);

pub(crate) fn is_in([left, bottom, right, top]: Block, point: Point) -> bool {
    (left..right).contains(&point.x) && (bottom..top).contains(&point.y)
}

/// A grid that reaches 0.1 m beyond `bounds`.
pub(crate) fn grid(bounds: Block, resolution: f64, value: impl Fn(Point) -> Occupancy) -> OccupancyGrid {
    let [left, bottom, right, top] = bounds;
    let [width, height] = [right - left, top - bottom].map(|side| ((side + 0.2) / resolution).round() as _);
    let frame = GridFrame { width, height, resolution, origin: Pose::new(left - 0.1, bottom - 0.1, 0.0) };
    Grid::from_cells(frame, (0..frame.cell_count()).map(|i| value(frame.centre(frame.cell(i)))).collect()).unwrap()
}

/// The room with these blocks in it.
pub(crate) fn room(blocks: &[Block]) -> OccupancyGrid {
    let is_free = |point| is_in(ROOM, point) && !blocks.iter().chain(&FURNITURE).any(|&block| is_in(block, point));
    grid(ROOM, 0.025, |point| if is_free(point) { Occupancy::FREE } else { Occupancy::OCCUPIED })
}

/// An empty hall.
pub(crate) fn hall(bounds: Block) -> OccupancyGrid {
    grid(bounds, 0.05, |point| if is_in(bounds, point) { Occupancy::FREE } else { Occupancy::OCCUPIED })
}

/// One block of this value, and zero in the rest of the room.
pub(crate) fn patch(block: Block, value: Occupancy) -> OccupancyGrid {
    grid(ROOM, 0.025, |point| if is_in(block, point) { value } else { Occupancy::FREE })
}

/// Gives this reading to the beams within `half_angle` of the laser's own x axis.
pub(crate) fn read_ahead(scan: &mut LaserScan, half_angle: f64, reading: f32) {
    for (beam, range) in scan.ranges.iter_mut().enumerate() {
        if wrap_angle((scan.angle_min + scan.angle_increment * beam as f32).into()).abs() <= half_angle {
            *range = reading;
        }
    }
}

/// Checks every case, and then names those that failed.
#[track_caller]
pub(crate) fn each<T: Debug + Clone>(cases: impl IntoIterator<Item = T>, check: impl Fn(T)) {
    let fails = |case: &T| catch_unwind(AssertUnwindSafe(|| check(case.clone()))).is_err();
    let failed: Vec<T> = cases.into_iter().filter(fails).collect();
    assert!(failed.is_empty(), "the cases that failed: {failed:?}");
}

/// Changes a message of the robot, given the time and its topic, and says whether it is delivered.
type Fault = Box<dyn FnMut(f64, &str, &mut Message) -> bool + Send>;

/// A robot, what it believes, and what is really there.
pub(crate) struct Scene {
    pub(crate) setup: Setup,
    map: OccupancyGrid,
    world: World,
    start: Pose,
    fault: Fault,
}

impl Scene {
    /// The robot at the origin of the empty room.
    pub(crate) fn of(robot: &str) -> Self {
        let (setup, map) = (Setup { parameters: robot_parameters(robot).unwrap(), ..Setup::default() }, room(&[]));
        Self { setup, world: World::new(&map), map, start: Pose::default(), fault: Box::new(|_, _, _| true) }
    }

    /// A place that its map shows as it is.
    pub(crate) fn within(self, map: OccupancyGrid) -> Self {
        self.world(&map).map(map)
    }

    pub(crate) fn map(self, map: OccupancyGrid) -> Self {
        Self { map, ..self }
    }

    pub(crate) fn world(self, world: &OccupancyGrid) -> Self {
        Self { world: World::new(world), ..self }
    }

    /// Adds an obstacle below the laser.
    pub(crate) fn hidden(self, block: Block) -> Self {
        Self { world: self.world.with_hidden(&patch(block, Occupancy::OCCUPIED)), ..self }
    }

    pub(crate) fn person(mut self, person: Mover) -> Self {
        self.world.movers.push(person);
        self
    }

    pub(crate) fn at(self, x: f64, y: f64, yaw: f64) -> Self {
        Self { start: Pose::new(x, y, yaw), ..self }
    }

    /// Adds the `key: value` pairs of a YAML flow mapping to a node's block.
    pub(crate) fn set(mut self, node: &str, pairs: &str) -> Self {
        self.setup.parameters.set(node, "", Value::parse(&format!("{{{pairs}}}")).unwrap(), "the test");
        self
    }

    pub(crate) fn sim(self, pairs: &str) -> Self {
        self.set("sim", pairs)
    }

    pub(crate) fn costmaps(self, pairs: &str) -> Self {
        self.set("local_costmap/local_costmap", pairs).set("global_costmap/global_costmap", pairs)
    }

    pub(crate) fn file(mut self, path: &Path) -> Self {
        self.setup.parameters.load(path).unwrap();
        self
    }

    pub(crate) fn fault(self, fault: impl FnMut(f64, &str, &mut Message) -> bool + Send + 'static) -> Self {
        Self { fault: Box::new(fault), ..self }
    }

    /// Changes each scan, given the time.
    pub(crate) fn scans(self, mut change: impl FnMut(f64, &mut LaserScan) + Send + 'static) -> Self {
        self.fault(move |now, _, message| {
            if let Message::LaserScan(scan) = message {
                change(now, scan);
            }
            true
        })
    }

    pub(crate) fn start(self) -> Run {
        let Self { mut setup, map, world, start, mut fault } = self;
        let forward = move |now: Stamp, topic: &str, mut message, out: &mut Outbox| {
            if fault(now.secs(), topic, &mut message) {
                out.publish(topic, message);
            }
        };
        Run::of(Simulation::with_relay(&mut setup, &map, world, start, forward).unwrap())
    }

    /// Starts without the map, under SLAM.
    pub(crate) fn explore(mut self) -> Run {
        Run::of(Simulation::exploring(&mut self.setup, self.world, self.start).unwrap())
    }
}

/// What has happened. Times are seconds since the start.
#[derive(Default)]
pub(crate) struct Record {
    pub(crate) truth: Vec<(f64, Pose, Velocity)>,
    pub(crate) commands: Vec<(f64, Velocity)>,
    pub(crate) log: String,
    pub(crate) outcome: Option<Outcome>,
    messages: BTreeMap<String, Vec<(f64, Rc<Message>)>>,
}

impl Record {
    pub(crate) fn observe(&mut self, event: &Event) {
        match event {
            Event::Published { at, topic, message } => match &**message {
                Message::Odometry(truth) if topic == GROUND_TRUTH => {
                    self.truth.push((at.secs(), truth.pose.pose.planar().unwrap(), truth.twist.twist.planar().unwrap()))
                }
                Message::TwistStamped(command) => self.commands.push((at.secs(), command.twist.planar().unwrap())),
                _ => self.messages.entry(topic.clone()).or_default().push((at.secs(), message.clone())),
            },
            Event::Logged { at, node, text, .. } => self.log += &format!("[{:.2}s {node}] {text}\n", at.secs()),
            Event::Replied { outcome, .. } => self.outcome = Some(*outcome),
        }
    }

    pub(crate) fn messages(&self, topic: &str) -> impl Iterator<Item = (f64, &Message)> {
        self.messages.get(topic).into_iter().flatten().map(|(at, message)| (*at, &**message))
    }

    /// The log's lines that have these words.
    pub(crate) fn lines<'a>(&'a self, words: &'a str) -> impl Iterator<Item = &'a str> {
        self.log.lines().filter(move |line| line.contains(words))
    }

    #[track_caller]
    pub(crate) fn assert_said(&self, words: &str) {
        assert!(self.log.contains(words), "nobody said `{words}`:\n{}", self.log);
    }

    #[track_caller]
    pub(crate) fn assert_never_said(&self, words: &str) {
        assert!(!self.log.contains(words), "somebody said `{words}`:\n{}", self.log);
    }

    pub(crate) fn commands_in(&self, times: impl RangeBounds<f64>) -> impl Iterator<Item = Velocity> {
        self.commands.iter().filter(move |(at, _)| times.contains(at)).map(|&(_, command)| command)
    }

    /// Checks that the base was left with zero when these times began, and was sent nothing else in them.
    #[track_caller]
    pub(crate) fn assert_held(&self, times: Range<f64>) {
        let mut acting = self.commands_in(..times.start).last().into_iter().chain(self.commands_in(times.clone()));
        assert_eq!(acting.find(|&command| command != Velocity::ZERO), None, "in {times:?}:\n{}", self.log);
    }

    /// The true top speed while the robot's x was in this stretch.
    pub(crate) fn top_speed(&self, stretch: impl RangeBounds<f64>) -> f64 {
        let there = self.truth.iter().filter(|(_, pose, _)| stretch.contains(&pose.x));
        there.map(|(_, _, velocity)| velocity.linear.abs()).reduce(f64::max).expect("the robot was never there")
    }

    /// The least of a measure over the true poses.
    pub(crate) fn least(&self, measure: impl Fn(Pose) -> f64) -> f64 {
        self.truth.iter().map(|&(_, pose, _)| measure(pose)).fold(f64::INFINITY, f64::min)
    }

    /// For each costmap that was published in these times, whether it has a lethal cell in `block`.
    pub(crate) fn marks(&self, costmap: &str, block: Block, times: impl RangeBounds<f64>) -> Vec<bool> {
        let is_marked = |(_, message): (f64, &Message)| {
            let Message::OccupancyGrid(costs) = message else { panic!("{costmap} is no grid") };
            let costs = costs.checked().unwrap();
            let (frame, mut cells) = (costs.frame(), costs.cells().iter().enumerate());
            cells.any(|(i, &cost)| cost == Occupancy::OCCUPIED && is_in(block, frame.centre(frame.cell(i))))
        };
        self.messages(costmap).filter(|(at, _)| times.contains(at)).map(is_marked).collect()
    }

    /// Whether the collision monitor has published this action for this zone.
    pub(crate) fn has_state(&self, action: u8, zone: &str) -> bool {
        self.messages(MONITOR_STATE).any(|(_, message)| {
            matches!(message, Message::CollisionMonitorState(state) if state.action_type == action && state.polygon_name == zone)
        })
    }
}

/// A scene under way. Any collision fails the test.
pub(crate) struct Run {
    pub(crate) simulation: Simulation,
    pub(crate) record: Record,
}

impl Run {
    fn of(simulation: Simulation) -> Self {
        Self { simulation, record: Record::default() }.watch(&[topics::CMD_VEL, MONITOR_STATE])
    }

    pub(crate) fn watch(mut self, topics: &[&str]) -> Self {
        topics.iter().for_each(|topic| self.simulation.bus().watch(topic));
        self
    }

    pub(crate) fn mask(mut self, topic: &'static str, mask: &OccupancyGrid) -> Self {
        self.simulation.add_mask(topic, mask);
        self
    }

    pub(crate) fn publish(mut self, topic: &str, message: impl Into<Message>) -> Self {
        self.simulation.bus().publish(topic, message.into());
        self
    }

    pub(crate) fn call(mut self, action: &str, goal: impl Into<Message>) -> Self {
        self.simulation.bus().call(action, goal.into());
        self
    }

    /// Runs until this many seconds since the start.
    #[track_caller]
    pub(crate) fn until(mut self, time: f64) -> Self {
        let seconds = time - self.simulation.bus().now().secs();
        let ending = self.simulation.run_for(seconds, &mut |event| self.record.observe(event));
        assert_eq!(ending, Ok(()), "\n{}", self.record.log);
        self
    }

    /// Gives the controller the straight path from where the robot is to `goal`.
    pub(crate) fn follow_line_to(self, goal: Pose) -> Self {
        let from = self.simulation.truth().position();
        let pose = |step| Pose::at(from.lerp(&goal.position(), f64::from(step) / 100.0), goal.yaw);
        let path = nav_msgs::Path::new(Stamp(0), "map", &(0..=100).map(pose).collect::<Vec<_>>());
        self.call(topics::FOLLOW_PATH, FollowPathGoal { path, ..Default::default() })
    }

    /// Navigates to `goal`, which the robot must truly reach within `seconds`. The first goal is sent at 2 s.
    #[track_caller]
    pub(crate) fn arrive(mut self, goal: Pose, seconds: f64) -> Self {
        let ending = self.simulation.drive_to(goal, seconds, &mut |event| self.record.observe(event));
        let end = self.simulation.truth();
        assert_eq!(ending, Ok(()), "at {end}:\n{}", self.record.log);
        assert!(end.distance_to(goal) < self.simulation.arrival_radius(), "at {end}:\n{}", self.record.log);
        self
    }

    /// Navigates to `goal` for up to `seconds`, whether or not the robot gets there.
    #[track_caller]
    pub(crate) fn attempt(mut self, goal: Pose, seconds: f64) -> Self {
        let _ = self.simulation.drive_to(goal, seconds, &mut |event| self.record.observe(event));
        self.until(0.0)
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.record.truth.last().map_or(0.0, |&(at, ..)| at)
    }
}
