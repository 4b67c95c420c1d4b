//! Localising by tags, which a camera puts on tf.

use std::f64::consts::PI;

use ferronav_geometry::{Occupancy, OccupancyGrid, Pose};

use crate::rig::{Run, Scene, each, grid, is_in};

/// A hall with four racks, which looks the same when turned half round its middle.
fn warehouse() -> OccupancyGrid {
    let (hall, racks) = (
        [-4.0, -2.5, 4.0, 2.5],
        [[-2.5, 0.8, -0.5, 1.3], [0.5, 0.8, 2.5, 1.3], [-2.5, -1.3, -0.5, -0.8], [0.5, -1.3, 2.5, -0.8]],
    );
    let is_free = |point| is_in(hall, point) && !racks.iter().any(|&rack| is_in(rack, point));
    grid(hall, 0.05, |point| if is_free(point) { Occupancy::FREE } else { Occupancy::OCCUPIED })
}

/// Starts the scene with tags that hang where `real` says, and a file that says `stated`.
fn with_tags(scene: Scene, real: &str, stated: &str) -> Run {
    let files = [real, stated].map(|tags| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{{ferronav_landmarks: 1, landmarks: {{{tags}}}}}")).unwrap();
        file
    });
    let [real, stated] = files.each_ref().map(|file| format!("landmarks_filepath: '{}'", file.path().display()));
    scene.sim(&real).set("amcl", &stated).start()
}

#[test]
fn one_tag_tells_the_two_ends_of_a_warehouse_apart() {
    let tag = "east: [4, 0, 3.1416]";
    let mut lost = Scene::of("turtlebot4").within(warehouse()).at(1.5, 0.0, 0.0).start();
    lost.simulation.withhold_start();
    lost.until(6.0).record.assert_never_said("tracking");
    each(["scan_matching", "mcl", "histogram"], |estimator| {
        let scene = Scene::of("turtlebot4")
            .within(warehouse())
            .at(1.5, 0.0, 0.0)
            .set("amcl", &format!("estimator: {estimator}"));
        let mut run = with_tags(scene, tag, tag);
        run.simulation.withhold_start();
        run.until(6.0).arrive(Pose::new(3.2, 1.8, PI), 40.0);
    });
}

#[test]
fn a_tag_that_has_been_moved_is_named_and_ignored() {
    let scene = Scene::of("turtlebot4").within(warehouse()).at(-1.0, 0.0, 0.0);
    let run = with_tags(scene, "east: [4, 0, 3.1416]", "east: [4, 1.5, 3.1416]").arrive(Pose::new(3.0, 0.0, 0.0), 40.0);
    run.record.assert_said("the tag east is not where its file has it");
    assert!(run.simulation.truth().y.abs() < 0.1, "{}", run.simulation.truth());
}

#[test]
fn tags_alone_correct_poor_wheels_in_an_open_field() {
    let field = || {
        let scene = Scene::of("turtlebot4").within(grid([-20.0, -15.0, 25.0, 15.0], 0.1, |_| Occupancy::FREE));
        scene.sim("wheel_scale_error: 0.12")
    };
    let (goal, tags) = (Pose::new(6.0, 0.0, 0.0), "a: [3, 1, 3.1416], b: [5.5, -1, 3.1416], c: [8, 0.3, 3.1416]");
    let by_wheels = field().start().attempt(goal, 60.0).simulation.truth();
    assert!(by_wheels.distance_to(goal) > 0.5, "{by_wheels}");
    let mut run = with_tags(field(), tags, tags);
    run.simulation.withhold_start();
    run.arrive(goal, 60.0);
}
