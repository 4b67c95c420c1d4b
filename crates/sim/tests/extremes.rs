//! Extreme numbers anywhere in a message or a parameter: no node panics, and commands stay in bounds.

use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::geometry_msgs::{PoseStamped, PoseWithCovarianceStamped, Vector3};
use ferronav_messages::irobot_create_msgs::HazardDetection;
use ferronav_messages::nav2_msgs::{BackUpGoal, FollowPathGoal, NavigateGoal, SpeedLimit, SpinGoal};
use ferronav_messages::sensor_msgs::PointCloud2;
use ferronav_messages::{Message, nav_msgs};
use ferronav_nodes::{Event, NodeKind, Outbox, Setup, robot_parameters, topics};
use ferronav_sim::{GROUND_TRUTH, Simulation, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};

const EXTREMES: [f64; 14] =
    [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -1.0, 1e-300, 1e-9, 1e-3, 50.0, 1e4, 1e7, -7.5e8, 3e38, 1e300];
const START: Pose = Pose::new(1.0, 1.2, 0.0);
const GOAL: Pose = Pose::new(3.2, 1.3, 0.0);

fn room() -> OccupancyGrid {
    let row = |y: usize| (0..45).map(move |x| if x % 44 == 0 || y.is_multiple_of(24) || x + y < 8 { '#' } else { '.' });
    OccupancyGrid::from_ascii(&(0..25).flat_map(|y| row(y).chain([' '])).collect::<String>(), 0.1)
}

fn burger() -> Setup {
    Setup { parameters: robot_parameters("burger").unwrap(), ..Setup::default() }
}

/// The message with an extreme number over one of its first fields, if that leaves it a message.
fn spoilt(message: &Message, rng: &mut Xoshiro256PlusPlus) -> Message {
    let (mut bytes, extreme) = (message.encode(), *EXTREMES.choose(rng).unwrap());
    let forms = [&extreme.to_le_bytes()[..], &(extreme as f32).to_le_bytes(), &(extreme as i32).to_le_bytes()];
    let (form, reach) = (forms.choose(rng).unwrap(), *[100, 800].choose(rng).unwrap());
    let at = 4 + form.len() * rng.random_range(0..bytes.len().min(reach) / form.len());
    bytes.iter_mut().skip(at).zip(*form).for_each(|(byte, new)| *byte = *new);
    message.kind().decode(&bytes).unwrap_or_else(|_| message.clone())
}

/// Runs on, and returns how many commands there were. Each must be within the top speeds, as a NaN is not.
fn count_commands(simulation: &mut Simulation, seconds: f64) -> usize {
    // With such inputs the robot may well collide, which would end the simulation's own loop. It only starts the run.
    let _ = simulation.run_for(0.0, &mut |_| {});
    let (top, bus) = (simulation.model().speed, simulation.bus());
    bus.advance_to(bus.now().after(seconds));
    let mut count = 0;
    for event in bus.events() {
        if let Event::Published { message, .. } = event
            && let Message::TwistStamped(command) = &*message
        {
            let (linear, angular) = (command.twist.linear.x.abs(), command.twist.angular.z.abs());
            assert!(linear <= top.linear + 1e-9 && angular <= top.angular + 1e-9, "{command:?}");
            count += 1;
        }
    }
    count
}

fn goal() -> Message {
    NavigateGoal { pose: PoseStamped::new(Stamp(0), "map", GOAL), ..Default::default() }.into()
}

#[test]
fn extreme_numbers_in_any_message_do_no_harm() {
    let map = room();
    let mut pose = PoseWithCovarianceStamped::default();
    pose.pose.pose = START.into();
    let grid = || nav_msgs::OccupancyGrid::new(Stamp(0), "map", &map).into();
    let messages: [(_, Message); 5] = [
        (topics::MAP, grid()),
        (topics::KEEP_OUT_MASK, grid()),
        (topics::SPEED_MASK, grid()),
        (topics::INITIAL_POSE, pose.into()),
        ("speed_limit", SpeedLimit::default().into()),
    ];
    let path = nav_msgs::Path::new(Stamp(0), "map", &[START, GOAL]);
    let straight =
        || BackUpGoal { target: Vector3 { x: 0.1, y: 0.0, z: 0.0 }, speed: 0.1, ..Default::default() }.into();
    let goals = [
        (topics::NAVIGATE, goal()),
        (topics::FOLLOW_PATH, FollowPathGoal { path, ..Default::default() }.into()),
        (topics::SPIN, SpinGoal { target_yaw: 1.0, ..Default::default() }.into()),
        (topics::BACK_UP, straight()),
        (topics::DRIVE_ON_HEADING, straight()),
    ];
    for seed in 0..150 {
        let (mut rng, mut setup) = (Xoshiro256PlusPlus::seed_from_u64(seed), burger());
        let mut luck = rng.clone();
        let spoil = move |now: Stamp, topic: &str, message, out: &mut Outbox| {
            let is_spoilt = topic != GROUND_TRUTH && now.secs() > 0.5 && luck.random_bool(0.05);
            out.publish(topic, if is_spoilt { spoilt(&message, &mut luck) } else { message });
        };
        let mut simulation = Simulation::with_relay(&mut setup, &map, World::new(&map), START, spoil).unwrap();
        if seed % 2 == 0 {
            setup.parameters.set("mapper", "transform_publish_period", Value::Real(0.0), "the test");
            simulation.bus().add("mapper", NodeKind::Mapper.build(&mut setup).unwrap());
        }
        simulation.bus().watch(topics::CMD_VEL);
        count_commands(&mut simulation, 1.0);
        for _ in 0..8 {
            let ((topic, message), (action, goal)) =
                (messages.choose(&mut rng).unwrap(), goals.choose(&mut rng).unwrap());
            simulation.bus().publish(topic, spoilt(message, &mut rng));
            simulation.bus().call(action, spoilt(goal, &mut rng));
            count_commands(&mut simulation, 0.6);
        }
        // The controller is still at work, whatever has happened.
        simulation.bus().call(topics::SPIN, goals[2].1.clone());
        assert!(count_commands(&mut simulation, 0.5) > 0, "seed {seed}");
    }
}

/// A Burger with a depth camera, two rangers and a bumper, which both costmaps and a zone listen to.
fn burger_with_every_sensor() -> Setup {
    let costmap = "{plugins: [obstacle_layer, sonar], sonar.topics: [range_0, range_1],
        obstacle_layer: {observation_sources: scan points, points.data_type: PointCloud2}}";
    let blocks = [
        (
            "sim",
            "{depth_camera: true, depth_camera_size: [16, 12], bumper: true, range_sensors: [0.1, 0, 0, 0, 0.1, 1.5]}",
        ),
        ("local_costmap/local_costmap", costmap),
        ("global_costmap/global_costmap", costmap),
        ("collision_monitor", "{polygons: [Ahead], Ahead.action_type: approach}"),
    ];
    let mut setup = burger();
    blocks.iter().for_each(|(node, block)| setup.parameters.set(node, "", Value::parse(block).unwrap(), "the test"));
    setup
}

/// Puts extreme numbers where a further sensor's message has its readings.
fn spoil_readings(message: &mut Message, rng: &mut Xoshiro256PlusPlus) {
    let (usual, kind) = (rng.random_range(0.0..1.0), rng.random());
    let mut number = || if rng.random_bool(0.5) { *EXTREMES.choose(rng).unwrap() as f32 } else { usual };
    match message {
        Message::PointCloud2(cloud) => {
            let points: Vec<[f32; 3]> = (0..64).map(|_| [(); 3].map(|()| number())).collect();
            *cloud = PointCloud2::new(cloud.header.clone(), &points, 8);
        }
        Message::Range(range) => {
            [range.field_of_view, range.min_range, range.max_range, range.range] = [(); 4].map(|()| number());
        }
        Message::HazardDetectionVector(report) => {
            let detection = |kind| HazardDetection { header: report.header.clone(), kind };
            report.detections = [kind, kind % 6].map(detection).iter().cycle().take(1000).cloned().collect();
        }
        _ => {}
    }
}

#[test]
fn extreme_numbers_in_clouds_ranges_and_hazards_do_no_harm() {
    let map = room();
    for seed in 0..30 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let spoil = move |_: Stamp, topic: &str, mut message: Message, out: &mut Outbox| {
            let share = match message {
                Message::PointCloud2(_) | Message::Range(_) => 0.4,
                Message::HazardDetectionVector(_) => 0.01,
                _ => 0.0,
            };
            if rng.random_bool(share) {
                spoil_readings(&mut message, &mut rng);
            }
            // The sensors' mounts are spoilt too.
            let is_spoilt = rng.random_bool(if topic == topics::TF_STATIC { 0.5 } else { share });
            out.publish(topic, if is_spoilt { spoilt(&message, &mut rng) } else { message });
        };
        let mut simulation =
            Simulation::with_relay(&mut burger_with_every_sensor(), &map, World::new(&map), START, spoil).unwrap();
        simulation.bus().watch(topics::CMD_VEL);
        count_commands(&mut simulation, 1.0);
        simulation.bus().call(topics::NAVIGATE, goal());
        assert!(count_commands(&mut simulation, 6.0) > 0);
    }
}

#[test]
fn an_extreme_parameter_is_refused_by_name_or_does_no_harm() {
    let (map, mut reference) = (room(), burger());
    for kind in Simulation::NODES.iter().chain([&NodeKind::Mapper]) {
        let known = reference.declared.len();
        kind.build(&mut reference).unwrap();
        let numeric = reference.declared[known..].iter().filter(|declared| declared.value.as_number().is_some());
        for (declared, extreme) in numeric.flat_map(|declared| EXTREMES.map(|extreme| (declared, extreme))) {
            let mut setup = burger();
            setup.parameters.set(kind.name(), &declared.key, Value::Real(extreme), "the test");
            let built = match kind {
                NodeKind::Mapper => Simulation::exploring(&mut setup, World::new(&map), START),
                _ => Simulation::new(&mut setup, &map, World::new(&map), START),
            };
            match built {
                Err(error) => assert!(error.0.contains(declared.key.rsplit('.').next().unwrap()), "{error}"),
                Ok(mut simulation) => {
                    simulation.bus().watch(topics::CMD_VEL);
                    count_commands(&mut simulation, 0.5);
                    simulation.bus().call(topics::NAVIGATE, goal());
                    count_commands(&mut simulation, 1.0);
                }
            }
        }
    }
}
