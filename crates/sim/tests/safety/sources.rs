//! The sensors are those of every layer in `plugins`.

use ferronav_nodes::{NodeKind, topics};

use crate::rig::{Block, GOAL, Scene, each};

const LOW_BOX: Block = [1.5, -0.15, 1.7, 0.15];

/// A Burger with a laser's layer and a camera's, to whose source `keys` are added.
fn with_cloud_layer(keys: &str) -> Scene {
    Scene::of("burger").costmaps(&format!(
        "plugins: [flat, deep],
         flat: {{plugin: 'nav2_costmap_2d::ObstacleLayer', observation_sources: lidar, lidar.topic: scan}},
         deep: {{plugin: 'nav2_costmap_2d::VoxelLayer', observation_sources: camera,
                 camera: {{topic: points, data_type: PointCloud2, {keys}}}}}"
    ))
}

#[test]
fn every_enabled_layer_in_plugins_is_listened_to() {
    let layer = |name: &str, keys: &str| {
        format!("{name}: {{plugin: 'nav2_costmap_2d::ObstacleLayer', observation_sources: s, s.topic: {name}, {keys}}}")
    };
    let layers = [("front", ""), ("rear", "enabled: true"), ("off", "enabled: false"), ("unlisted", "")];
    let mut scene = Scene::of("burger").costmaps("plugins: [front, rear, 'off']");
    for (name, keys) in layers {
        scene = scene.costmaps(&layer(name, keys));
    }
    for kind in [NodeKind::Controller, NodeKind::Planner] {
        let ports = kind.build(&mut scene.setup).unwrap().ports();
        let is_heard = |name: &str| ports.iter().any(|port| port.name == name);
        assert_eq!(layers.map(|(name, _)| is_heard(name)), [true, true, false, false], "{kind:?}");
        assert!(!is_heard(topics::SCAN), "{kind:?}");
    }
}

#[test]
fn a_low_box_that_only_the_depth_camera_sees_is_not_touched() {
    let run = with_cloud_layer("").sim("depth_camera: true").hidden(LOW_BOX).start().arrive(GOAL, 30.0);
    assert_eq!(run.simulation.longest_push(), 0.0, "{}", run.record.log);
}

#[test]
fn a_low_box_that_only_rangers_see_is_not_touched() {
    let scene = Scene::of("burger").sim("range_sensors: [0.1, 0, 0, 0.08, 0.05, 0.5, 0.08, -0.05, -0.5]").costmaps(
        "plugins: [obstacle_layer, sonar],
         sonar: {plugin: 'nav2_costmap_2d::RangeSensorLayer', topics: [range_0, range_1, range_2], clear_on_max_reading: true}",
    );
    let run = scene.hidden(LOW_BOX).start().arrive(GOAL, 45.0);
    assert_eq!(run.simulation.longest_push(), 0.0, "{}", run.record.log);
}

#[test]
fn a_source_that_falls_silent_stops_the_robot() {
    each(["", "expected_update_rate: 0.5"], |keys| {
        let scene = with_cloud_layer(keys).sim("depth_camera: true");
        let run =
            scene.fault(|now, topic, _| topic != "points" || !(5.0..9.0).contains(&now)).start().arrive(GOAL, 30.0);
        run.record.assert_held(5.65..9.0);
        run.record.assert_said("points");
    });
}

#[test]
fn a_further_source_that_has_never_published_gets_one_warning() {
    let run = with_cloud_layer("").sim("silent_topics: [points]").start().arrive(GOAL, 20.0);
    assert_eq!(run.record.lines("points").count(), 1, "{}", run.record.log);
}

#[test]
fn the_robot_does_not_leave_without_a_source_that_is_expected() {
    let in_monitor = "observation_sources: [camera], camera: {type: pointcloud, topic: points}, source_timeout: 0.5";
    for scene in
        [with_cloud_layer("expected_update_rate: 0.5"), Scene::of("burger").set("collision_monitor", in_monitor)]
    {
        let run = scene.sim("depth_camera: false").start().attempt(GOAL, 10.0);
        run.record.assert_held(0.0..10.0);
        run.record.assert_said("points");
    }
}
