//! The scenes in which keys are tried.

use std::path::Path;

use ferronav_control::{Behavior, BehaviorError, BehaviorGoal, ControllerParams, Decision, Obstacles, RobotState};
use ferronav_formats::map;
use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Stamp, Velocity};
use ferronav_messages::geometry_msgs::{PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped, Vector3};
use ferronav_messages::nav2_msgs::{
    BackUpGoal, ComputePathGoal, FollowPathGoal, LoadMapRequest, NavigateGoal, SaveMapRequest, SmoothPathGoal,
    SpinGoal, TeleopGoal, ThroughPosesGoal, WaypointsGoal,
};
use ferronav_messages::{nav_msgs, std_msgs::Header};
use ferronav_nodes::{NodeKind, PlannerCore, Registry, Setup, topics};
use ferronav_sim::Simulation;

use crate::run::Run;

const START: Pose = Pose::new(1.2, 2.0, 2.4);
const GOAL: Pose = Pose::new(3.6, 2.2, 1.5);
const PILLAR: Point = Point::new(4.0, 4.0);
/// The middle of a patch that the map shows as unknown, beyond the range in which any robot clears it at the start.
const UNKNOWN: Point = Point::new(10.0, 1.0);
const PERSON: (&str, &str) = ("sim", "movers: [2.5, 4.3, 0.8, 4.3, 0.5, 2.2, 0.5, 2.2, 3.8, 0.5]");
const MCL: (&str, &str) = ("amcl", "estimator: mcl");
const PURSUIT: (&str, &str) = ("controller", "FollowPath: {plugin: 'ferronav::PurePursuit', max_vel_x: 0.5}");

pub(crate) struct Scene {
    pub(crate) name: &'static str,
    pub(crate) nodes: &'static [NodeKind],
    /// Each block with the `key: value` pairs of a YAML flow mapping.
    pub(crate) settings: &'static [(&'static str, &'static str)],
    pub(crate) world: fn() -> OccupancyGrid,
    pub(crate) start: Pose,
    pub(crate) script: fn(&mut Run<'_>),
}

const DRIVE: Scene = Scene {
    name: "drive",
    nodes: Simulation::NODES,
    settings: &[PERSON],
    world: || hall(&[(Point::new(2.9, 2.6), 0.15)]),
    start: START,
    script: drive,
};

const MAPPING: Scene = Scene {
    name: "mapping",
    nodes: Simulation::EXPLORING_NODES,
    settings: &[("planner", "map_grows: true"), ("mapper", "session_filepath: FOLDER/kept.session")],
    world: bare_room,
    start: Pose::new(1.5, 1.2, 0.3),
    script: mapping,
};

pub(crate) const SCENES: &[Scene] = &[
    DRIVE,
    Scene {
        name: "named",
        settings: &[
            ("planner", "Other.smoother: 'ferronav::NoSmoother'"),
            ("controller", "Other: {max_vel_x: 0.1, xy_goal_tolerance: 2, movement_time_allowance: 0.2}"),
        ],
        ..DRIVE
    },
    Scene { name: "layers", settings: &[("/**", "obstacle_layer.scan.obstacle_max_range: 1.0")], ..DRIVE },
    Scene {
        name: "silent sensor",
        settings: &[
            ("/**", "obstacle_layer: {observation_sources: front scan, front.topic: scan, scan.topic: rear}"),
            ("sim", "silent_topics: [rear]"),
        ],
        ..DRIVE
    },
    Scene { name: "mcl", settings: &[MCL, PERSON], ..DRIVE },
    Scene { name: "beam", settings: &[MCL, ("amcl", "laser_model_type: beam")], ..DRIVE },
    Scene {
        name: "mcl's options",
        settings: &[
            MCL,
            (
                "amcl",
                "robot_model_type: OmniMotionModel, do_beamskip: true, min_particles: 20, beam_skip_distance: 0.1",
            ),
            ("amcl", "recovery_alpha_slow: 0.05, recovery_alpha_fast: 0.5"),
            ("sim", "kidnaps: [6, 7, 3, 0]"),
        ],
        ..DRIVE
    },
    Scene { name: "pursuit", settings: &[PURSUIT, PERSON], ..DRIVE },
    Scene {
        name: "scaled lookahead",
        settings: &[PURSUIT, ("controller", "FollowPath.use_velocity_scaled_lookahead_dist: true")],
        ..DRIVE
    },
    Scene {
        name: "fixed curvature",
        settings: &[PURSUIT, ("controller", "FollowPath.use_fixed_curvature_lookahead: true")],
        ..DRIVE
    },
    Scene { name: "backwards", script: backwards, ..DRIVE },
    Scene { name: "pursuit backwards", settings: &[PURSUIT], script: backwards, ..DRIVE },
    Scene { name: "pursuit at a box", settings: &[PURSUIT], script: through_the_box, ..DRIVE },
    Scene { name: "at a box", settings: &[], script: through_the_box, ..DRIVE },
    Scene {
        name: "fusion",
        settings: &[
            ("ekf", "odom0: odom, imu0: imu, two_d_mode: true"),
            ("ekf", "odom0_config: [1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0, 0, 0]"),
            ("ekf", "imu0_config: [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 1, 1, 0]"),
            ("sim", "transport_jitter: 0.1, publish_odom_tf: false"),
        ],
        nodes: &[NodeKind::Ekf],
        script: tilted_imu,
        ..DRIVE
    },
    Scene {
        name: "spatial fusion",
        settings: &[("ekf", "odom0: odom, odom0_config: [1, 1, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]")],
        script: |_| {},
        ..DRIVE
    },
    Scene {
        name: "by twist",
        settings: &[("ekf", "odom0: odom, odom0_config: [0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0]")],
        ..DRIVE
    },
    Scene { name: "late samples", settings: &[("sim", "transport_jitter: 0.6")], ..DRIVE },
    Scene {
        name: "given start",
        settings: &[("amcl", "set_initial_pose: true, initial_pose: {x: 1.2, y: 2.0, yaw: 2.4}")],
        script: unplaced,
        ..DRIVE
    },
    Scene {
        name: "no start",
        settings: &[("amcl", "saved_pose_filepath: FOLDER/pose.yaml")],
        script: unplaced,
        ..DRIVE
    },
    Scene { name: "twins", settings: &[], world: bare_room, start: Pose::new(1.5, 1.2, 0.3), script: twins, ..DRIVE },
    Scene { name: "blind", settings: &[("sim", "blind_from: 2.5")], ..DRIVE },
    Scene { name: "no map", settings: &[], script: |run| navigate(run, GOAL, 6.0), ..DRIVE },
    Scene {
        name: "no headway",
        settings: &[("controller", "progress_checker: {required_movement_radius: 9, movement_time_allowance: 0.3}")],
        ..DRIVE
    },
    Scene {
        name: "blocked",
        settings: &[("planner", "GridBased.tolerance: 0"), ("sim", "movers: [1.9, 2.0, 2.0, 2.0, 0.001]")],
        script: |run| {
            brief(run);
            navigate(run, Pose::new(1.9, 2.0, 0.0), 4.0);
        },
        ..DRIVE
    },
    Scene { name: "behaviours", settings: &[], script: behaviours, ..DRIVE },
    Scene {
        name: "other clients",
        settings: &[
            ("behavior_server", "turn.plugin: 'nav2_behaviors::Spin'"),
            ("smoother_server", "Other.plugin: 'ferronav::NoSmoother'"),
        ],
        script: other_clients,
        ..DRIVE
    },
    Scene { name: "speed mask", settings: &[], script: speed_mask, ..DRIVE },
    Scene { name: "waypoints", settings: &[("navigator", "max_recoveries: 0")], script: waypoints, ..DRIVE },
    Scene {
        name: "trees",
        settings: &[("navigator", "default_nav_to_pose_bt_xml: FOLDER/wait.xml")],
        script: trees,
        ..DRIVE
    },
    MAPPING,
    Scene { name: "rbpf", settings: &[("mapper", "algorithm: rbpf")], ..MAPPING },
    Scene {
        name: "updating",
        settings: &[
            ("mapper", "base_map: FOLDER/room.yaml, map_start_pose: [1.5, 1.2, 0.3]"),
            ("sim", "movers: [2.5, 2.0, 2.6, 2.0, 0.0001]"),
        ],
        ..MAPPING
    },
    Scene { name: "tags", settings: &[("sim", "landmarks_filepath: FOLDER/tags.yaml")], ..DRIVE },
    Scene {
        name: "teleoperation",
        nodes: &[NodeKind::Ekf, NodeKind::CollisionMonitor, NodeKind::Watchdog],
        settings: &[
            ("collision_monitor", "polygons: [near], near: {type: circle, radius: 1.3, action_type: slowdown}"),
            ("collision_monitor", "rear.topic: rear"),
        ],
        script: teleoperation,
        ..DRIVE
    },
    Scene {
        name: "towards a zone",
        nodes: &[NodeKind::Ekf, NodeKind::CollisionMonitor],
        settings: &[("collision_monitor", "polygons: [near], near: {type: circle, radius: 0.8, action_type: stop}")],
        script: teleoperation,
        ..DRIVE
    },
    Scene {
        name: "placed",
        settings: &[("navigator", "default_nav_to_pose_bt_xml: FOLDER/placed.xml")],
        script: |run| {
            brief(run);
            navigate(run, GOAL, 3.0);
        },
        ..DRIVE
    },
    Scene { name: "no map named", nodes: &[NodeKind::MapServer], settings: &[], script: |run| run.pass(0.5), ..DRIVE },
    Scene {
        name: "map server",
        nodes: &[NodeKind::MapServer],
        settings: &[("map_server", "yaml_filename: FOLDER/grey.yaml")],
        script: |run| {
            let map_url = run.folder.join("grey.yaml").display().to_string();
            run.call("map_server/load_map", LoadMapRequest { map_url });
            run.pass(0.5);
        },
        ..DRIVE
    },
];

/// A behaviour that is done at once.
struct Idle;

impl Behavior for Idle {
    fn start(&mut self, _: BehaviorGoal) -> Result<(), BehaviorError> {
        Ok(())
    }

    fn step(&mut self, _: &RobotState, _: &Obstacles, _: &ControllerParams) -> Result<Decision, BehaviorError> {
        Ok(Decision::Done)
    }

    fn progress(&self) -> f64 {
        0.0
    }
}

/// There is one built-in behaviour, so a key that chooses one needs a second to choose.
pub(crate) fn registry(mut registry: Registry) -> Registry {
    registry.add_behavior("test::Idle", |_, _| Idle);
    registry
}

/// What no message shows: the notes, and the search, since both searches find equally cheap routes.
pub(crate) fn settings_without_a_trace(setup: &mut Setup) -> String {
    let search = setup.read(NodeKind::Planner.blocks(), PlannerCore::new).map(|core| core.algorithm);
    let planar = setup.notes.iter().filter(|note| note.contains("planar"));
    format!("{search:?} {}", planar.count())
}

/// The files that the scenes and the other values name.
pub(crate) fn write_files(folder: &Path) {
    let grey = OccupancyGrid::from_ascii("#.? #.?", 0.5);
    map::save(&folder.join("grey.yaml"), &grey, &map::SaveOptions::default()).unwrap();
    let description =
        "image: grey.pgm\nresolution: 0.5\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25";
    std::fs::write(folder.join("grey.yaml"), description).unwrap();
    map::save(&folder.join("room.yaml"), &bare_room(), &map::SaveOptions::default()).unwrap();
    std::fs::write(folder.join("tags.yaml"), "{ferronav_landmarks: 1, landmarks: {west: [0.1, 3, -0.7]}}").unwrap();
    std::fs::write(folder.join("wait.xml"), tree(r#"<Wait wait_duration="0.5"/>"#)).unwrap();
    let placed = r#"<Sequence><Wait wait_duration="1"/><InitialPoseReceived/></Sequence>"#;
    std::fs::write(folder.join("placed.xml"), tree(placed)).unwrap();
    let plan = r#"<ComputePathThroughPoses goals="{goals}" path="{path}"/>"#;
    std::fs::write(folder.join("plan.xml"), tree(plan)).unwrap();
    std::fs::create_dir(folder.join("empty")).unwrap();
}

fn tree(node: &str) -> String {
    format!(r#"<root BTCPP_format="4"><BehaviorTree ID="Main">{node}</BehaviorTree></root>"#)
}

fn grid(width: usize, height: usize, value: impl Fn(Point) -> Occupancy) -> OccupancyGrid {
    let frame = GridFrame { width, height, resolution: 0.05, origin: Pose::default() };
    Grid::from_cells(frame, (0..frame.cell_count()).map(|index| value(frame.centre(frame.cell(index)))).collect())
        .unwrap()
}

/// A hall with a gate, a pillar and a patch of unknown floor, and with `boxes` of this half width.
fn hall(boxes: &[(Point, f64)]) -> OccupancyGrid {
    grid(240, 100, |point| {
        let is_in = |&(middle, half): &(Point, f64)| (point - middle).amax() < half;
        let is_wall = !(0.1..11.9).contains(&point.x) || !(0.1..4.9).contains(&point.y) || point.x + point.y < 0.8;
        match () {
            // Beams that leave by this gate have no return.
            _ if point.y > 4.9 && (0.5..3.2).contains(&point.x) => Occupancy::FREE,
            _ if is_wall || is_in(&(PILLAR, 0.2)) || boxes.iter().any(is_in) => Occupancy::OCCUPIED,
            _ if is_in(&(UNKNOWN, 0.9)) => Occupancy::UNKNOWN,
            _ => Occupancy::FREE,
        }
    })
}

/// A long room whose ends look alike, but for one corner that is out of the laser's reach.
fn bare_room() -> OccupancyGrid {
    grid(200, 60, |point| {
        let is_free = (0.1..9.9).contains(&point.x) && (0.1..2.9).contains(&point.y);
        let is_in_pier = (5.6..6.0).contains(&point.x) && point.y < 0.8;
        if is_free && !is_in_pier { Occupancy::FREE } else { Occupancy::OCCUPIED }
    })
}

fn stamped(pose: Pose) -> PoseStamped {
    PoseStamped::new(Stamp(0), "map", pose)
}

fn give_map(run: &mut Run<'_>, topic: &str, map: &OccupancyGrid) {
    run.bus.publish(topic, nav_msgs::OccupancyGrid::new(Stamp(0), "map", map).into());
}

fn brief(run: &mut Run<'_>) {
    give_map(run, topics::MAP, &hall(&[]));
    let mut pose = PoseWithCovarianceStamped { header: Header::new(Stamp(0), "map"), ..Default::default() };
    pose.pose.pose = START.into();
    run.bus.publish(topics::INITIAL_POSE, pose.into());
    run.pass(1.0);
}

fn navigate(run: &mut Run<'_>, goal: Pose, seconds: f64) {
    run.call(topics::NAVIGATE, NavigateGoal { pose: stamped(goal), ..Default::default() });
    run.pass(seconds);
}

fn drive(run: &mut Run<'_>) {
    brief(run);
    for goal in [PILLAR, UNKNOWN, Point::new(13.0, 2.0)].map(|point| stamped(Pose::at(point, 0.0))) {
        run.call(topics::COMPUTE_PATH, ComputePathGoal { goal, ..Default::default() });
    }
    navigate(run, GOAL, 22.0);
}

fn follow(run: &mut Run<'_>, to: Point, heading: f64, seconds: f64) {
    brief(run);
    let poses: Vec<Pose> =
        (0..=50).map(|step| Pose::at(START.position().lerp(&to, f64::from(step) / 50.0), heading)).collect();
    let path = nav_msgs::Path::new(Stamp(0), "map", &poses);
    run.call(topics::FOLLOW_PATH, FollowPathGoal { path, ..Default::default() });
    run.pass(seconds);
}

fn backwards(run: &mut Run<'_>) {
    follow(run, START * Point::new(-1.0, 0.0), START.yaw, 5.0);
}

fn through_the_box(run: &mut Run<'_>) {
    follow(run, Point::new(2.9, 2.6), 0.0, 30.0);
}

fn unplaced(run: &mut Run<'_>) {
    give_map(run, topics::MAP, &hall(&[]));
    navigate(run, GOAL, 8.0);
}

fn twins(run: &mut Run<'_>) {
    give_map(run, topics::MAP, &bare_room());
    navigate(run, Pose::new(3.0, 1.5, 0.0), 15.0);
}

fn behaviours(run: &mut Run<'_>) {
    brief(run);
    run.call(topics::SPIN, SpinGoal { target_yaw: 1.0, ..Default::default() });
    run.pass(1.0);
    for action in [topics::BACK_UP, topics::DRIVE_ON_HEADING] {
        run.call(
            action,
            BackUpGoal { target: Vector3 { x: 0.3, ..Default::default() }, speed: 0.2, ..Default::default() },
        );
        run.pass(1.5);
    }
}

fn other_clients(run: &mut Run<'_>) {
    brief(run);
    let path = nav_msgs::Path::new(Stamp(0), "map", &[START, GOAL]);
    run.call(topics::SMOOTH_PATH, SmoothPathGoal { path, ..Default::default() });
    run.call(topics::ASSISTED_TELEOP, TeleopGoal::default());
    run.pass(0.25);
    run.bus.publish("cmd_vel_teleop", Twist::from(Velocity::new(0.1, 0.0)).into());
    run.pass(2.0);
}

fn speed_mask(run: &mut Run<'_>) {
    give_map(run, topics::SPEED_MASK, &grid(240, 100, |_| Occupancy(50)));
    backwards(run);
}

fn waypoints(run: &mut Run<'_>) {
    brief(run);
    let poses = [Pose::new(-9.0, 0.0, 0.0), START, START].map(stamped).into();
    run.call(topics::FOLLOW_WAYPOINTS, WaypointsGoal { poses, ..Default::default() });
    run.pass(4.0);
}

fn trees(run: &mut Run<'_>) {
    brief(run);
    std::fs::write(run.folder.join("wait.xml"), tree("<AlwaysFailure/>")).unwrap();
    navigate(run, GOAL, 1.0);
    let behavior_tree = run.folder.join("wait.xml").display().to_string();
    run.call(topics::NAVIGATE, NavigateGoal { pose: stamped(GOAL), behavior_tree });
    run.pass(0.5);
    run.call(topics::NAVIGATE_THROUGH, ThroughPosesGoal { poses: vec![stamped(GOAL)], ..Default::default() });
    run.pass(1.0);
}

fn mapping(run: &mut Run<'_>) {
    run.pass(2.0);
    let map_url = run.folder.join("made").display().to_string();
    run.call(topics::SAVE_MAP, SaveMapRequest { map_url, ..Default::default() });
    run.pass(50.0);
    run.bus.shut_down();
    run.pass(0.25);
}

fn teleoperation(run: &mut Run<'_>) {
    for _ in 0..40 {
        run.bus.publish("cmd_vel_smoothed", Twist::from(Velocity::new(0.2, 0.3)).into());
        run.pass(0.25);
    }
    // A last command of the controller's, after which it falls silent.
    run.bus.publish("cmd_vel_smoothed", Twist::default().into());
    run.pass(1.0);
    let twist = Velocity::new(0.1, 0.0).into();
    run.bus.publish(topics::COMMAND_COPY, TwistStamped { twist, ..Default::default() }.into());
    run.pass(2.0);
}

/// The simulator's odometry starts at zero and its IMU is level, so others speak before and in between.
fn tilted_imu(run: &mut Run<'_>) {
    let mut elsewhere = nav_msgs::Odometry { header: Header::new(Stamp(0), "odom"), ..Default::default() };
    (elsewhere.child_frame_id, elsewhere.pose.pose) = ("base_footprint".into(), Pose::new(0.2, 0.0, 0.0).into());
    run.bus.publish(topics::ODOM, elsewhere.into());
    run.bus.publish(topics::CMD_VEL, Twist::from(Velocity::new(0.2, 0.3)).into());
    for step in 0..12 {
        run.pass(0.25);
        let mut imu = ferronav_messages::sensor_msgs::Imu {
            header: Header::new(run.bus.now().after(0.001), "imu_link"),
            ..Default::default()
        };
        let (yaw, tilt) = (0.5 + 0.05 * f64::from(step), 0.1);
        (imu.orientation.x, imu.orientation.z, imu.orientation.w) =
            (tilt, yaw.sin(), (1.0 - tilt * tilt - yaw.sin().powi(2)).sqrt());
        (imu.linear_acceleration.x, imu.linear_acceleration.z, imu.angular_velocity.z) = (0.3, 9.8, 0.3);
        run.bus.publish(topics::IMU, imu.into());
    }
}
