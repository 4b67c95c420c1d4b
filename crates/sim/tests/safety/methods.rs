//! The other planners, controllers and estimators, each in a closed loop.

use ferronav_geometry::Pose;
use ferronav_messages::Message;
use ferronav_nodes::Outcome;

use crate::rig::{Block, GOAL, Scene, each, room};

const CHICANE: [Block; 2] = [[1.0, -2.0, 1.2, 0.5], [2.3, -0.5, 2.5, 2.0]];
/// In the way through it, and not on the map.
const BOX: Block = [1.7, -0.1, 1.85, 0.05];

fn chicane(robot: &str) -> Scene {
    Scene::of(robot).map(room(&CHICANE)).world(&room(&[CHICANE[0], CHICANE[1], BOX]))
}

#[test]
fn every_planner_leads_through_a_chicane_and_repeats_its_run() {
    each(["Wavefront", "DStarLite", "Rrt", "Prm", "Topological"], |name| {
        let end = || {
            let scene = chicane("burger").set("planner_server", &format!("GridBased.plugin: 'ferronav::{name}'"));
            scene.start().arrive(GOAL, 90.0).simulation.truth()
        };
        assert_eq!(end(), end());
    });
}

#[test]
fn every_controller_drives_through_it() {
    each(
        [("Vfh", "burger"), ("Vfh", "waffle"), ("PotentialField", "burger"), ("PotentialField", "waffle")],
        |(name, robot)| {
            chicane(robot)
                .set("controller_server", &format!("FollowPath.plugin: 'ferronav::{name}'"))
                .start()
                .arrive(GOAL, 120.0);
        },
    );
}

#[test]
fn the_elastic_band_takes_pure_pursuit_round_a_box_that_the_map_lacks() {
    let scene = Scene::of("burger").world(&room(&[[3.0, -0.1, 3.2, 0.12]])).at(-0.5, 0.0, 0.0);
    let scene = scene.set("planner_server", "GridBased.smoother: 'ferronav::ElasticBand'");
    let run = scene
        .set("controller_server", "FollowPath.plugin: 'ferronav::PurePursuit'")
        .start()
        .arrive(Pose::new(4.3, 0.0, 0.0), 40.0);
    run.record.assert_never_said("clearing the costmaps");
}

#[test]
fn a_potential_field_that_is_caught_asks_for_another_plan() {
    let cup = room(&[[2.0, -0.6, 2.1, 0.6], [1.3, 0.5, 2.0, 0.6], [1.3, -0.6, 2.0, -0.5]]);
    let scene =
        Scene::of("burger").world(&cup).set("controller_server", "FollowPath.plugin: 'ferronav::PotentialField'");
    let run = scene.start().until(2.0).follow_line_to(GOAL).until(25.0);
    assert!(
        run.record.outcome == Some(Outcome::Aborted) && (1.3..2.0).contains(&run.simulation.truth().x),
        "{}",
        run.simulation.truth()
    );
    run.arrive(GOAL, 90.0);
}

#[test]
fn the_topological_planner_publishes_its_rooms() {
    let rooms = room(&[[2.0, -2.0, 2.1, -0.4], [2.0, 0.4, 2.1, 2.0]]);
    let scene = Scene::of("burger").within(rooms).set("planner_server", "GridBased.plugin: 'ferronav::Topological'");
    let run = scene.start().watch(&["topology"]).attempt(GOAL, 4.0);
    let Some((_, Message::MarkerArray(markers))) = run.record.messages("topology").last() else {
        panic!("{}", run.record.log)
    };
    let doors = markers.markers.iter().find(|marker| marker.ns == "doors").unwrap();
    assert!(
        !doors.points.is_empty() && doors.points.iter().all(|end| (end.x - 2.05).abs() < 0.15 && end.y.abs() < 0.5),
        "{doors:?}"
    );
}

#[test]
fn the_histogram_filter_the_information_filter_and_the_rbpf_each_bring_the_robot_there() {
    chicane("burger").set("amcl", "estimator: histogram").start().arrive(GOAL, 90.0);
    chicane("burger").set("ekf", "filter_type: information").start().arrive(GOAL, 90.0);
    chicane("burger").set("mapper", "algorithm: rbpf").explore().arrive(GOAL, 120.0);
}
