//! Recordings with no odometry, with a faulty gyro, or with a laser of another type, made from a simulated drive.

use std::ops::ControlFlow;

use ferronav_bags::{BagWriter, Recording};
use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::TransformStamped;
use ferronav_messages::sensor_msgs::{LaserEcho, LaserScan, MultiEchoLaserScan, PointCloud2};

use crate::{Desk, number};

const JUDGED: &str = "--reference out/sim/truth.tum";

fn drive() -> Desk {
    let desk = Desk::new();
    desk.succeed("sim --map maps/flat.yaml --start -0.5,0,0 --goal 2.4,-0.5,1 --goal 0.2,4,0 --record run.mcap");
    desk
}

/// Writes the drive's messages on `topics` as the bag `name`, each as `change` makes it.
fn rewrite(desk: &Desk, name: &str, topics: &[&str], change: impl Fn(Message) -> Message) {
    let (recording, mut bag) =
        (Recording::open(&desk.path("run.mcap")).unwrap(), BagWriter::create(&desk.path(name)).unwrap());
    let wanted: Vec<_> = recording.topics().iter().filter(|topic| topics.contains(&&*topic.name)).cloned().collect();
    recording.read(&wanted, |record| {
        bag.write(&record.topic.name, false, record.received, &change(record.message().unwrap())).unwrap();
        ControlFlow::Continue(())
    });
    bag.finish().unwrap();
}

/// Each beam has a later echo too, or none if it had no reading.
fn multi_echo(scan: LaserScan) -> Message {
    let LaserScan {
        header,
        angle_min,
        angle_max,
        angle_increment,
        time_increment,
        scan_time,
        range_min,
        range_max,
        ..
    } = scan;
    let echoes =
        |&range: &f32| LaserEcho { echoes: if range.is_nan() { Vec::new() } else { vec![range + 0.4, range] } };
    let (ranges, intensities) = (scan.ranges.iter().map(echoes).collect(), Vec::new());
    MultiEchoLaserScan {
        header,
        angle_min,
        angle_max,
        angle_increment,
        time_increment,
        scan_time,
        range_min,
        range_max,
        ranges,
        intensities,
    }
    .into()
}

/// As from a lidar with rings on the walls, on the floor and on the ceiling.
fn cloud(scan: LaserScan) -> Message {
    let mut points = Vec::new();
    for (beam, &range) in scan.ranges.iter().enumerate() {
        let (sin, cos) = (scan.angle_min + scan.angle_increment * beam as f32).sin_cos();
        points
            .extend([(range, 0.017 * range), (0.6, -0.18), (1.0, 2.0)].map(|(range, z)| [range * cos, range * sin, z]));
    }
    PointCloud2::new(scan.header, &points, points.len()).into()
}

fn with_laser(form: fn(LaserScan) -> Message) -> impl Fn(Message) -> Message {
    move |message| if let Message::LaserScan(scan) = message { form(scan) } else { message }
}

#[test]
fn scans_alone_are_mapped_and_localised_with_a_note() {
    let desk = drive();
    rewrite(&desk, "held.mcap", &["/scan", "/tf_static"], |mut message| {
        if let Message::TfMessage(tf) = &mut message {
            tf.transforms.push(TransformStamped::new(Stamp(0), "odom", "base_footprint", Pose::default()));
        }
        message
    });
    for job in ["map held.mcap --align", "localize held.mcap --map maps/flat.yaml", "map run.mcap --odom none --align"]
    {
        let summary = desk.succeed(&format!("{job} {JUDGED} --max-error 0.05"));
        let warnings = summary["warnings"].as_array().unwrap();
        assert!(warnings.iter().any(|text| text.as_str().unwrap().contains("the motion is taken from the scans")));
        assert!(number(&summary["poses"]) > 0.9 * number(&summary["messages"]["/scan"]), "{job}: {summary}");
    }
    desk.fail("fuse held.mcap", 2, "it has no odometry");
    assert!(!desk.succeed("map run.mcap")["warnings"].to_string().contains("from the scans"));
}

#[test]
fn a_multi_echo_laser_gives_what_its_nearest_echoes_give() {
    let desk = drive();
    let topics = ["/scan", "/odom", "/imu", "/tf", "/tf_static"];
    rewrite(&desk, "echoes.mcap", &topics, with_laser(multi_echo));
    desk.succeed("map run.mcap --out plain");
    desk.succeed("map echoes.mcap --out echoes");
    assert!(desk.read("plain/trajectory.tum") == desk.read("echoes/trajectory.tum"));
}

#[test]
fn a_cloud_serves_as_the_laser_with_odometry_or_without() {
    let desk = drive();
    for topics in [&["/scan", "/odom", "/imu", "/tf", "/tf_static"][..], &["/scan", "/tf_static"]] {
        rewrite(&desk, "cloud.mcap", topics, with_laser(cloud));
        // A cloud does not say when each point was taken, so the turns bend it.
        desk.succeed(&format!("map cloud.mcap --align {JUDGED} --max-error 0.1"));
        let summary = desk.succeed(&format!("localize cloud.mcap --map maps/flat.yaml {JUDGED} --max-error 0.06"));
        assert!(number(&summary["beam_fit"]) > 0.85, "{summary}");
    }
    desk.succeed("map cloud.mcap --poses out/sim/truth.tum");
}

#[test]
fn a_faulty_gyro_is_named_by_info_and_spoils_no_localisation() {
    let desk = drive();
    assert!(!desk.succeed("info run.mcap")["troubles"].to_string().contains("gyro"));
    for (factor, fault) in [(-1.0, "is flipped"), (1f64.to_degrees(), "degrees a second"), (0.0, "is stuck")] {
        rewrite(&desk, "faulty.mcap", &["/scan", "/odom", "/imu", "/tf", "/tf_static"], |mut message| {
            if let Message::Imu(imu) = &mut message {
                imu.angular_velocity.z *= factor;
            }
            message
        });
        let troubles = desk.succeed("info faulty.mcap")["troubles"].to_string();
        assert!(troubles.contains(fault), "{troubles}");
        desk.succeed(&format!(
            "localize faulty.mcap --map maps/flat.yaml --initial-pose -0.5,0,0 {JUDGED} --max-error 0.05"
        ));
    }
}
