//! The mapper's services and its map topic, for a robot that slides along one wall of an L-shaped room.

use ferronav_formats::{map, session};
use ferronav_geometry::{Point, Pose};
use ferronav_messages::geometry_msgs::Pose2D;
use ferronav_messages::slam_toolbox::codes::{match_type, save_map, serialize};
use ferronav_messages::slam_toolbox::{DeserializeRequest, SerializeRequest, SlamSaveMapRequest};
use ferronav_messages::std_msgs::{Empty, Header, Text};
use ferronav_messages::{Message, nav_msgs::Odometry, sensor_msgs::LaserScan};

use super::toolbox::PAUSE;
use crate::runtime::harness::{Harness, setup};
use crate::{NodeKind, Output, Registry, topics};

const CORNERS: [(f64, f64); 6] = [(-1.0, -1.5), (5.0, -1.5), (5.0, 1.0), (2.0, 1.0), (2.0, 2.5), (-1.0, 2.5)];

struct Rig {
    harness: Harness,
    folder: tempfile::TempDir,
    /// Where the robot truly is, and where its odometry began.
    x: f64,
    start: f64,
}

impl Rig {
    fn at(x: f64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let pairs = format!("map_folder: {0}, session_filepath: {0}/own.session", folder.path().display());
        let harness = Harness::new(NodeKind::Mapper, setup(NodeKind::Mapper, &pairs), &Registry::default());
        Self { harness, folder, x, start: x }
    }

    fn drive(&mut self, seconds: f64, speed: f64) {
        for _ in 0..(seconds * 10.0).round() as u32 {
            let (now, step) = (self.harness.now, std::f32::consts::TAU / 360.0);
            let mut odometry =
                Odometry { header: Header::new(now, "odom"), child_frame_id: "base_link".into(), ..Default::default() };
            odometry.pose.pose = Pose::new(self.x - self.start, 0.0, 0.0).into();
            odometry.twist.twist.linear.x = speed;
            self.harness.publish(topics::FILTERED, odometry);
            let scan = LaserScan {
                header: Header::new(now, "base_link"),
                ranges: (0..360).map(|degrees| self.range(f64::from(degrees).to_radians()) as f32).collect(),
                angle_increment: step,
                angle_max: 359.0 * step,
                range_min: 0.1,
                range_max: 12.0,
                ..Default::default()
            };
            self.harness.publish(topics::SCAN, scan);
            self.harness.pass(0.1);
            self.x += 0.1 * speed;
        }
    }

    fn range(&self, bearing: f64) -> f64 {
        let (ray, corners) =
            (Point::new(bearing.cos(), bearing.sin()), CORNERS.map(|(x, y)| Point::new(x - self.x, y)));
        let hit = |index: usize| {
            let (from, along) = (corners[index], corners[(index + 1) % 6] - corners[index]);
            let (range, share) = (from.perp(&along) / ray.perp(&along), from.perp(&ray) / ray.perp(&along));
            (range > 0.0 && (0.0..=1.0).contains(&share)).then_some(range)
        };
        (0..6).filter_map(hit).fold(f64::INFINITY, f64::min)
    }

    /// The response's result, or zero if it has none.
    fn call(&mut self, service: &str, request: impl Into<Message>) -> u8 {
        let call = self.harness.call(service, request);
        match self.harness.outputs.iter().find(|output| matches!(output, Output::Reply(id, ..) if *id == call)) {
            Some(Output::Reply(_, _, Message::SlamResponse(response))) => response.result,
            reply => reply.map(|_| 0).expect("there is no answer"),
        }
    }

    fn serialize(&mut self, name: &str) -> u8 {
        self.call("slam_toolbox/serialize_map", SerializeRequest { filename: name.into() })
    }

    fn deserialize(&mut self, name: &str, match_type: i8, x: f64) {
        let initial_pose = Pose2D { x, ..Default::default() };
        self.call(
            "slam_toolbox/deserialize_map",
            DeserializeRequest { filename: name.into(), match_type, initial_pose },
        );
    }

    fn keyframes(&mut self) -> usize {
        assert_eq!(self.serialize("count"), serialize::SUCCESS);
        session::read(&self.folder.path().join("count.session")).unwrap().keyframes().len()
    }

    fn published<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Message> {
        self.harness.outputs.iter().filter_map(move |output| match output {
            Output::Publish(topic, message) if topic == name => Some(message),
            _ => None,
        })
    }

    /// How far the last pose in the map is from this x.
    fn error_from(&self, x: f64) -> f64 {
        let Some(Message::PoseWithCovarianceStamped(last)) = self.published(topics::MAPPER_POSE).last() else {
            panic!()
        };
        last.pose.pose.planar().unwrap().distance_to(Pose::new(x, 0.0, 0.0))
    }

    fn has_said(&self, words: &str) -> bool {
        self.harness.outputs.iter().any(|output| matches!(output, Output::Log(_, text) if text.contains(words)))
    }
}

#[test]
fn the_map_comes_every_second_although_the_robot_has_never_moved() {
    let mut rig = Rig::at(0.0);
    rig.drive(5.5, 0.0);
    let stamps = rig.published(topics::MAP).map(|message| match message {
        Message::OccupancyGrid(map) if map.data.contains(&100) => map.header.stamp().secs().round() as i32,
        _ => -1,
    });
    assert_eq!(stamps.collect::<Vec<_>>(), [0, 1, 2, 3, 4, 5]);
}

#[test]
fn maps_and_sessions_are_saved_in_the_folder_only() {
    let mut rig = Rig::at(0.0);
    let save = |rig: &mut Rig, name: &str| {
        rig.call("slam_toolbox/save_map", SlamSaveMapRequest { name: Text { data: name.into() } })
    };
    assert_eq!([save(&mut rig, "floor"), rig.serialize("floor")], [save_map::NO_MAP_RECEIEVD, 255]);
    rig.drive(1.0, 0.0);
    assert_eq!([save(&mut rig, "floor"), rig.serialize("floor.session")], [0; 2]);
    assert!(map::load(&rig.folder.path().join("floor.yaml")).is_ok());
    assert!(session::read(&rig.folder.path().join("floor.session")).is_ok());
    assert_eq!([save(&mut rig, "../floor"), rig.serialize("../floor"), rig.serialize("")], [255; 3]);
}

#[test]
fn a_paused_mapper_follows_the_robot_and_leaves_the_map_alone() {
    let mut rig = Rig::at(0.0);
    rig.drive(2.0, 0.3);
    rig.call(PAUSE, Empty::default());
    let before = rig.keyframes();
    rig.drive(4.0, 0.4);
    rig.drive(0.5, 0.0);
    assert_eq!(rig.keyframes(), before);
    assert!(rig.error_from(rig.x) < 0.05);
    rig.call(PAUSE, Empty::default());
    rig.drive(4.0, 0.4);
    rig.drive(0.5, 0.0);
    assert!(rig.keyframes() > before && rig.error_from(rig.x) < 0.05);
    assert!(rig.published(topics::LOCALIZATION_STATE).last() == Some(&Text { data: "tracking".into() }.into()));
}

#[test]
fn a_loaded_session_is_extended_or_only_localised_in_and_the_one_before_is_kept() {
    let mut first = Rig::at(0.0);
    first.drive(4.0, 0.4);
    let count = first.keyframes();
    let cases = [
        (match_type::START_AT_FIRST_NODE, 0.0, true),
        (match_type::START_AT_GIVEN_POSE, 1.0, true),
        (match_type::UNSET, 1.0, true),
        (match_type::LOCALIZE_AT_POSE, 1.0, false),
    ];
    for (match_type, x, grows) in cases {
        let mut rig = Rig::at(x);
        std::fs::copy(first.folder.path().join("count.session"), rig.folder.path().join("floor.session")).unwrap();
        rig.drive(1.0, 0.0);
        let own = rig.keyframes();
        rig.deserialize("floor", match_type, x);
        rig.drive(2.0, 0.0);
        rig.drive(5.0, 0.4);
        rig.drive(0.5, 0.0);
        assert!(rig.error_from(rig.x) < 0.05, "{match_type}: {}", rig.error_from(rig.x));
        assert_eq!(rig.keyframes() > count, grows, "{match_type}");
        rig.deserialize("floor", match_type, x);
        assert_eq!(session::read(&rig.folder.path().join("own.session.replaced.1")).unwrap().keyframes().len(), own);
        assert!(!rig.folder.path().join("own.session.replaced.2").exists());
    }
}

#[test]
fn what_cannot_be_loaded_is_named_and_mapping_goes_on() {
    let mut rig = Rig::at(0.0);
    rig.drive(1.0, 0.0);
    rig.serialize("floor");
    std::fs::write(rig.folder.path().join("theirs.posegraph"), "").unwrap();
    let cases = [
        ("theirs", 1, 0.0, "theirs.posegraph is slam_toolbox's own"),
        ("nothing", 1, 0.0, "nothing.session"),
        ("../floor", 1, 0.0, "is not in map_folder"),
        ("floor", 9, 0.0, "match_type is 9"),
        ("floor", 2, f64::NAN, "initial_pose is"),
    ];
    for (name, match_type, x, words) in cases {
        rig.deserialize(name, match_type, x);
        assert!(rig.has_said(words), "{words}");
    }
    rig.drive(2.0, 0.3);
    assert!(!rig.has_said("loaded the session") && rig.error_from(rig.x) < 0.05);
}
