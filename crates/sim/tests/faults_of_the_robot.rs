//! The simulator alone, with no stack: each fault and sensor does what its parameter says.

use ferronav_formats::params::Value;
use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Stamp, Velocity, wrap_angle};
use ferronav_messages::geometry_msgs::{TransformStamped, Twist};
use ferronav_messages::{Message, sensor_msgs::LaserScan};
use ferronav_nodes::{Bus, Event, ParamError, Setup, topics};
use ferronav_sim::{COLLISION, GROUND_TRUTH, LONGEST_PUSH, SimNode, TOUCH, World};

const EXACT: &str = "range_noise: 0, wheel_scale_error: 0, wheel_turn_error: 0, wheel_veer: 0, wheel_slip: 0, \
                     gyro_bias: 0, gyro_noise: 0, command_delay: 0";

fn grid(is_occupied: impl Fn(Point) -> bool) -> OccupancyGrid {
    let frame = GridFrame { width: 100, height: 100, resolution: 0.05, origin: Pose::new(-2.5, -2.5, 0.0) };
    let cells = (0..frame.cell_count()).map(|index| is_occupied(frame.centre(frame.cell(index))));
    Grid::from_cells(frame, cells.map(|is_in| if is_in { Occupancy::OCCUPIED } else { Occupancy::FREE }).collect())
        .unwrap()
}

/// Walls 2 m from the origin.
fn room() -> World {
    World::new(&grid(|point| point.amax() > 2.0))
}

/// The room with a hidden box from 0.8 to 1 m ahead.
fn room_with_box() -> World {
    room().with_hidden(&grid(|point| (0.8..1.0).contains(&point.x) && point.y.abs() < 0.3))
}

/// A robot at the origin, and all that it has published.
struct Rig {
    bus: Bus,
    heard: Vec<(Stamp, String, Message)>,
}

impl Rig {
    fn new(world: World, settings: &str) -> Self {
        Self::try_new(world, settings).unwrap()
    }

    fn try_new(world: World, settings: &str) -> Result<Self, ParamError> {
        let (mut setup, mut bus) = (Setup::default(), Bus::new(Stamp(0)));
        for settings in [EXACT, settings] {
            setup.parameters.set(SimNode::NAME, "", Value::parse(&format!("{{{settings}}}")).unwrap(), "the test");
        }
        bus.add(SimNode::NAME, Box::new(SimNode::new(&mut setup, world, Pose::default())?));
        bus.topics().iter().for_each(|(topic, _)| bus.watch(topic));
        Ok(Self { bus, heard: Vec::new() })
    }

    fn drive(mut self, linear: f64, angular: f64, seconds: f64) -> Self {
        self.bus.publish(topics::CMD_VEL, Twist::from(Velocity::new(linear, angular)).into());
        self.bus.advance_to(self.bus.now().after(seconds));
        for event in self.bus.events() {
            if let Event::Published { at, topic, message } = event {
                self.heard.push((at, topic, (*message).clone()));
            }
        }
        self
    }

    fn stand(self, seconds: f64) -> Self {
        self.drive(0.0, 0.0, seconds)
    }

    /// Each message with its time of arrival.
    fn on(&self, topic: &'static str) -> impl Iterator<Item = (Stamp, &Message)> {
        let own = self.heard.iter().filter(move |(_, own, _)| own == topic.trim_start_matches('/'));
        own.map(|(at, _, message)| (*at, message))
    }

    fn last(&self, topic: &'static str) -> &Message {
        self.on(topic).last().unwrap().1
    }

    fn scans(&self) -> Vec<&LaserScan> {
        let scans = self.on(topics::SCAN);
        scans
            .filter_map(|(_, message)| if let Message::LaserScan(scan) = message { Some(scan) } else { None })
            .collect()
    }

    fn pose(&self, topic: &'static str) -> Pose {
        let Message::Odometry(odometry) = self.last(topic) else { panic!("no odometry") };
        odometry.pose.pose.planar().unwrap()
    }

    /// The whole turn by the gyro of a robot that reports at 20 Hz.
    fn gyro_turn(&self) -> f64 {
        let rate =
            |(_, message): (_, &Message)| if let Message::Imu(imu) = message { imu.angular_velocity.z } else { 0.0 };
        self.on(topics::IMU).map(rate).sum::<f64>() * 0.05
    }

    fn mount(&self, frame: &str) -> &TransformStamped {
        let Message::TfMessage(tf) = self.last(topics::TF_STATIC) else { panic!("no tf") };
        tf.transforms.iter().find(|edge| edge.child() == frame).unwrap()
    }

    fn longest_push(&self) -> f64 {
        let Message::Float32(seconds) = self.last(LONGEST_PUSH) else { panic!("no push") };
        seconds.data.into()
    }
}

fn stamp_of(message: &Message) -> Stamp {
    match message {
        Message::LaserScan(scan) => scan.header.stamp(),
        Message::Odometry(odometry) => odometry.header.stamp(),
        Message::Imu(imu) => imu.header.stamp(),
        Message::TfMessage(tf) => tf.transforms[0].header.stamp(),
        _ => panic!("no stamp"),
    }
}

fn share(scans: &[&LaserScan], counts: impl Fn(f32) -> bool) -> f64 {
    let ranges = scans.iter().flat_map(|scan| &scan.ranges);
    ranges.clone().filter(|&&range| counts(range)).count() as f64 / ranges.count() as f64
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not within {tolerance} of {expected}");
}

#[test]
fn beams_land_on_the_walls_when_placed_by_their_drivers_timing() {
    // The direction of time along the beams, and the first beam's age at the stamp in sweeps.
    for (settings, order, lateness) in [
        ("robot: burger", -1.0, 0.0),
        ("robot: turtlebot4", -1.0, 0.5),
        ("robot: jackal", 1.0, 0.0),
        ("laser_model: lds02", -1.0, 0.0),
        ("robot: turtlebot4, laser_timing: as_stated", 1.0, 0.0),
        ("laser_timing: instant", 0.0, 0.0),
    ] {
        let rig = Rig::new(room(), settings).drive(0.0, 1.5, 2.0);
        let (scan, end) = (*rig.scans().last().unwrap(), rig.pose(GROUND_TRUTH));
        assert_eq!(scan.time_increment > 0.0, order != 0.0, "{settings}");
        assert!(rig.on(topics::SCAN).all(|(at, scan)| at >= stamp_of(scan)), "{settings}");
        let mount = rig.mount(scan.header.frame()).transform.planar().unwrap();
        let first = scan.header.stamp().secs() - lateness * f64::from(scan.scan_time);
        assert!(share(&[scan], f32::is_finite) > 0.8, "{settings}");
        for (beam, &range) in scan.ranges.iter().enumerate().filter(|(_, range)| range.is_finite()) {
            let time = first + order * beam as f64 * f64::from(scan.time_increment);
            let bearing = f64::from(scan.angle_min + beam as f32 * scan.angle_increment);
            let laser = Pose::new(0.0, 0.0, end.yaw + 1.5 * (time - 2.0)) * mount * Pose::new(0.0, 0.0, bearing);
            assert_near((laser * Point::new(range.into(), 0.0)).amax(), 2.0, 0.002);
        }
    }
}

#[test]
fn lost_returns_read_as_the_driver_has_them_and_half_of_them_stay() {
    let burger = Rig::new(room(), "laser_dropouts: 0.2").stand(4.0);
    let scans = burger.scans();
    assert_near(share(&scans, f32::is_nan), 0.2, 0.05);
    let always = (0..360).filter(|&beam| scans.iter().all(|scan| scan.ranges[beam].is_nan()));
    assert_near(always.count() as f64 / 360.0, 0.1, 0.05);
    let lost = |settings| share(&Rig::new(room(), settings).stand(1.0).scans(), f32::is_infinite);
    assert_near(lost("robot: turtlebot4"), 0.08, 0.03);
    assert_eq!(lost("robot: turtlebot4, laser_timing: instant"), 0.0);
}

#[test]
fn an_lds02_varies_its_beams_and_hides_its_limits() {
    let rig = Rig::new(World::new(&grid(|point| point.x > 0.11)), "laser_model: lds02, laser_dropouts: 0").stand(2.0);
    let scans = rig.scans();
    assert!(scans.windows(2).any(|pair| pair[0].ranges.len() != pair[1].ranges.len()));
    assert!(scans.windows(2).all(|pair| pair[0].angle_min != pair[1].angle_min));
    assert!(scans.iter().all(|scan| (scan.range_min, scan.range_max) == (0.0, 100.0) && scan.ranges[0].is_nan()));
    assert_eq!(share(&scans, |range| range.is_infinite() || range < 0.154), 0.0);
    assert!(share(&scans, f32::is_finite) > 0.2);
}

#[test]
fn a_blind_laser_reads_next_to_nothing_until_it_recovers() {
    let rig = Rig::new(room(), "blind_from: 1, blind_until: 2").stand(3.0);
    let scans = rig.scans();
    assert!(share(&scans[..4], f32::is_nan) < 0.15 && share(&scans[11..], f32::is_nan) < 0.15);
    assert!((0.97..1.0).contains(&share(&scans[6..9], f32::is_nan)));
}

#[test]
fn a_post_stays_in_its_beams_and_strays_come_at_their_rate() {
    let rig = Rig::new(room(), "posts: [0.268, 0, 0.02], laser_dropouts: 0").drive(0.1, 1.0, 3.0);
    rig.scans().iter().for_each(|scan| assert_near(scan.ranges[0].into(), 0.28, 1e-6));
    assert_eq!(rig.on(COLLISION).count(), 0);
    let rig = Rig::new(room(), "stray_returns: 3").stand(20.0);
    assert_near(360.0 * share(&rig.scans(), |range| range <= 1.0), 3.0, 0.5);
}

#[test]
fn clocks_shift_the_stamps_of_all_but_the_truth() {
    let rig = Rig::new(room(), "clock_offset: 1.5, laser_clock_offset: -0.4").stand(1.0);
    for (topic, offset) in
        [(topics::ODOM, 1.5), (topics::IMU, 1.5), (topics::TF, 1.5), (topics::SCAN, 1.1), (GROUND_TRUTH, 0.0)]
    {
        let (at, message) = rig.on(topic).last().unwrap();
        assert_near(stamp_of(message).since(at), offset, 1e-6);
    }
}

#[test]
fn delayed_messages_keep_their_order() {
    let rig = Rig::new(room(), "transport_delay: 0.3, transport_jitter: 0.25").stand(10.0);
    for topic in [topics::ODOM, topics::IMU, topics::TF, topics::SCAN] {
        let ages: Vec<f64> = rig.on(topic).map(|(at, message)| at.since(stamp_of(message))).collect();
        assert!(ages.iter().all(|age| (0.3..=0.55).contains(age)), "{topic}");
        assert!(ages.iter().any(|&age| age < 0.4) && ages.iter().any(|&age| age > 0.5), "{topic}");
        assert!(rig.on(topic).map(|(_, message)| stamp_of(message)).is_sorted(), "{topic}");
    }
}

#[test]
fn a_lagging_motor_falls_behind_by_its_time_constant() {
    assert_near(Rig::new(room(), "motor_lag: 0.4").drive(0.2, 0.0, 5.0).pose(GROUND_TRUTH).x, 0.2 * 4.6, 0.002);
}

#[test]
fn the_gyro_sees_a_turn_gain_and_the_wheels_do_not() {
    let rig = Rig::new(room(), "turn_gain: 1.4, gyro_scale_error: 0.1").drive(0.0, 0.5, 2.0).stand(1.0);
    assert_near(rig.pose(topics::ODOM).yaw, 1.0, 0.005);
    assert_near(rig.pose(GROUND_TRUTH).yaw, 1.4, 0.005);
    assert_near(rig.gyro_turn(), 1.54, 0.005);
}

#[test]
fn skids_move_a_driving_robot_unknown_to_its_wheels() {
    let standing = Rig::new(room(), "skid_rate: 60").stand(5.0);
    assert_eq!(standing.pose(GROUND_TRUTH), Pose::default());
    let rig = standing.drive(0.22, 0.0, 6.0);
    let (truth, wheels) = (rig.pose(GROUND_TRUTH), rig.pose(topics::ODOM));
    assert!((0.02..0.5).contains(&truth.distance_to(wheels)) && wheels.yaw == 0.0, "{truth} {wheels}");
    assert_near(wrap_angle(rig.gyro_turn() - truth.yaw), 0.0, 1e-6);
}

#[test]
fn a_hidden_obstacle_holds_the_body_while_the_wheels_spin() {
    for (robot, front) in [("burger", 0.105), ("waffle", 0.069), ("jackal", 0.229)] {
        let rig = Rig::new(room_with_box(), &format!("robot: {robot}")).drive(0.2, 0.0, 6.0);
        assert_near(rig.pose(GROUND_TRUTH).x, 0.8 - front, 0.002);
        assert_near(rig.pose(topics::ODOM).x, 1.2, 0.01);
        assert_eq!(share(&rig.scans(), |range| range < 1.0), 0.0);
        let first = 6.0 - (0.8 - front) / 0.2;
        let rig = rig.stand(1.0).drive(0.2, 0.0, 1.0).drive(-0.2, 0.0, 2.0);
        assert_near(rig.longest_push(), first, 0.1);
        assert!(rig.pose(GROUND_TRUTH).x < 0.5 - front && rig.on(COLLISION).count() == 0, "{robot}");
    }
}

#[test]
fn a_round_body_turns_against_an_obstacle_and_a_square_one_does_not() {
    let turned = |settings| Rig::new(room_with_box(), settings).drive(0.2, 0.0, 5.0).drive(0.2, 0.5, 1.0).gyro_turn();
    assert_near(turned("robot: burger"), 0.46, 0.01);
    assert_near(turned("robot: waffle"), 0.0, 0.01);
}

#[test]
fn the_bumper_names_the_zone_that_is_pressed() {
    let pressed = |rig: &Rig| {
        let Message::HazardDetectionVector(hazards) = rig.last("hazard_detection") else { panic!("no hazards") };
        hazards.detections.iter().map(|hazard| hazard.header.frame()).collect::<String>()
    };
    let mut rig = Rig::new(room_with_box(), "robot: turtlebot4").stand(0.1);
    assert_eq!(pressed(&rig), "");
    rig = rig.drive(0.3, 0.0, 3.0).stand(1.0);
    for zone in ["bump_front_center", "bump_front_right", "bump_right"] {
        assert_eq!(pressed(&rig), zone);
        let mount = rig.pose(GROUND_TRUTH) * rig.mount(zone).transform.planar().unwrap();
        assert_near(mount.x, 0.8, 0.005);
        rig = rig.drive(0.0, 0.63, 1.0).stand(0.5);
    }
    assert_eq!(pressed(&rig), "");
    assert_eq!(Rig::new(room(), "robot: burger").stand(1.0).on("hazard_detection").count(), 0);
}

#[test]
fn the_camera_sees_the_floor_the_wall_and_the_hidden_box() {
    let rig = Rig::new(room_with_box(), "depth_camera: true, depth_camera_size: [80, 200]").stand(1.0);
    let Message::PointCloud2(cloud) = rig.last("points") else { panic!("no cloud") };
    let base_from_camera = rig.mount(cloud.header.frame()).transform.transform().unwrap();
    let [mut floor, mut wall, mut side, mut top] = [0; 4];
    cloud.points().unwrap().for_each(|point| {
        let point = base_from_camera.transform_point(&point.map(f64::from).into());
        let is_at_box = (0.79..1.01).contains(&point.x) && point.y.abs() < 0.31 && point.z < 0.062;
        *match point.z {
            _ if point.x > 1.9 => &mut wall,
            0.058.. if is_at_box => &mut top,
            _ if is_at_box && point.x < 0.81 => &mut side,
            -0.003..0.003 => &mut floor,
            _ => panic!("nothing is at {point}"),
        } += 1;
    });
    assert!([floor, wall, side, top].iter().all(|&count| count > 100), "{floor} {wall} {side} {top}");
    assert_eq!(rig.on("points").count(), 6);
    let rig = rig.drive(0.2, 0.0, 5.0);
    let Message::PointCloud2(cloud) = rig.last("points") else { panic!("no cloud") };
    cloud.points().unwrap().for_each(|[_, _, depth]| assert!(depth.is_nan() || depth > 0.19));
}

#[test]
fn a_ranger_reads_a_hidden_box_or_its_greatest_range() {
    let rig = Rig::new(room_with_box(), "range_sensors: [0.1, 0, 0, 0.1, 0, 3.14]").stand(1.0);
    for (topic, expected, tolerance) in [("range_0", 0.7, 0.02), ("range_1", 2.0, 0.0)] {
        let Message::Range(range) = rig.last(topic) else { panic!("no range") };
        assert!(range.check().is_ok() && rig.mount(range.header.frame()).transform.position.z < 0.06);
        assert_near(range.range.into(), expected, tolerance);
    }
}

#[test]
fn a_touch_is_a_collision_only_if_the_robot_closes_on_the_person() {
    let count = |stops: bool, linear, angular| {
        let settings = format!("movers: [1.5, 0, -1.5, 0, 0.8], movers_stop: {stops}");
        let rig = Rig::new(room(), &settings).drive(linear, angular, 3.0);
        [TOUCH, COLLISION].map(|topic| rig.on(topic).count())
    };
    assert_eq!(count(true, 0.0, 0.0), [0, 0]);
    for (linear, angular) in [(0.0, 0.0), (0.02, 0.0), (-0.2, 0.0), (0.0, 2.0)] {
        assert_eq!(count(false, linear, angular), [1, 0], "{linear} {angular}");
    }
    assert_eq!(count(false, 0.05, 0.0), [0, 1]);
}

const EVERYTHING: &str = "depth_camera: true, range_sensors: [0, 0, 0], bumper: true, stray_returns: 2, skid_rate: 60, \
                          transport_jitter: 0.1, laser_model: lds02, blind_from: 1, movers: [1, 0, -1, 0, 1]";

#[test]
fn a_run_with_every_fault_repeats() {
    let run = || {
        let heard = Rig::new(room_with_box(), EVERYTHING).drive(0.2, 0.1, 5.0).heard;
        heard.into_iter().map(|(at, _, message)| (at, message.encode())).collect::<Vec<_>>()
    };
    assert!(run() == run());
}

#[test]
fn an_extreme_value_is_refused_by_name_or_does_no_harm() {
    let mut reference = Setup::default();
    SimNode::new(&mut reference, room(), Pose::default()).unwrap();
    for key in reference.declared.iter().map(|declared| &declared.key) {
        for number in [".nan", ".inf", "-1", "0", "1e-300", "1", "10", "1e7", "1e300"] {
            for value in [1, 2, 3, 5]
                .map(|count| format!("[{}]", vec![number; count].join(",")))
                .into_iter()
                .chain([number.into()])
            {
                match Rig::try_new(room_with_box(), &format!("{EVERYTHING}, {key}: {value}")) {
                    Err(error) => assert!(error.0.contains(key), "{error}"),
                    Ok(rig) => assert!(rig.drive(0.2, 0.5, 0.5).pose(GROUND_TRUTH).is_plausible(), "{key}: {value}"),
                }
            }
        }
    }
}
