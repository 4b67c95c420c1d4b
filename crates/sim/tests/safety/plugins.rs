//! Other trees and controllers than the default ones, in a closed loop.

use ferronav_geometry::{Occupancy, Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_nodes::topics;

use crate::rig::{GOAL, Scene, each, patch, room};

pub(crate) const PURE_PURSUIT: &str =
    "FollowPath.plugin: 'nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController'";

/// The scene with `body` as its default tree, started.
pub(crate) fn with_tree(scene: Scene, body: &str) -> crate::rig::Run {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("<root><BehaviorTree>{body}</BehaviorTree></root>")).unwrap();
    scene.set("bt_navigator", &format!("default_nav_to_pose_bt_xml: '{}'", file.path().display())).start()
}

#[test]
fn pure_pursuit_takes_each_robot_through_a_chicane() {
    each(["burger", "waffle", "turtlebot4", "jackal"], |robot| {
        let chicane = room(&[[1.0, -2.0, 1.2, 0.5], [2.3, -0.5, 2.5, 2.0]]);
        let run = Scene::of(robot).within(chicane).set("controller_server", PURE_PURSUIT).start().arrive(GOAL, 70.0);
        run.record.assert_never_said("clearing the costmaps");
    });
}

#[test]
fn pure_pursuit_stops_on_its_path_where_dwa_goes_round() {
    let end = |pairs| {
        let scene = Scene::of("burger").world(&room(&[[1.5, -0.1, 1.7, 0.1]])).set("controller_server", pairs);
        scene.start().until(2.0).follow_line_to(GOAL).until(35.0).simulation.truth()
    };
    let (stopped, passed) = (end(PURE_PURSUIT), end(""));
    assert!((1.0..1.4).contains(&stopped.x) && stopped.y.abs() < 0.05 && passed.x > 3.0, "{stopped} and {passed}");
}

#[test]
fn pure_pursuit_slows_in_a_bend_and_near_a_wall_unless_told_not_to() {
    let seconds = |pairs: &str| {
        let corner = room(&[[-0.6, 0.35, 2.0, 1.2]]);
        let pairs = format!(
            "{PURE_PURSUIT}, FollowPath: {{regulated_linear_scaling_min_speed: 0.05, regulated_linear_scaling_min_radius: 2}}, {pairs}"
        );
        Scene::of("turtlebot4")
            .within(corner)
            .set("controller_server", &pairs)
            .start()
            .arrive(Pose::new(2.5, 1.4, 1.57), 90.0)
            .seconds()
    };
    let [bends, walls] =
        ["", "cost_"].map(|kind| format!("FollowPath.use_{kind}regulated_linear_velocity_scaling: false"));
    let [neither, in_bends, near_walls] = [format!("{bends}, {walls}"), walls, bends].map(|pairs| seconds(&pairs));
    assert!(in_bends > neither + 0.3 && near_walls > neither + 0.3, "{neither}, {in_bends}, {near_walls}");
}

#[test]
fn no_tree_drives_into_a_wall_or_a_keep_out_zone() {
    let ram = "<Repeat num_cycles='-1'><ForceSuccess><DriveOnHeading dist_to_travel='50' speed='50' time_allowance='0'/></ForceSuccess></Repeat>";
    let at_wall = with_tree(Scene::of("jackal").world(&room(&[[2.0, -1.0, 2.2, 1.0]])), ram).attempt(GOAL, 15.0);
    assert!((1.4..1.8).contains(&at_wall.simulation.truth().x), "{}", at_wall.simulation.truth());
    let zone = patch([1.0, -1.0, 2.0, 1.0], Occupancy::OCCUPIED);
    let at_zone = with_tree(Scene::of("burger"), ram).mask(topics::KEEP_OUT_MASK, &zone).attempt(GOAL, 15.0);
    assert!((0.6..0.95).contains(&at_zone.simulation.truth().x), "{}", at_zone.simulation.truth());
}

#[test]
fn a_tree_that_keeps_its_plan_replans_when_the_laser_shows_it_blocked() {
    let body = "<PipelineSequence>
          <Fallback><IsPathValid path='{path}'/><ComputePathToPose goal='{goal}' path='{path}'/></Fallback>
          <FollowPath path='{path}'/>
        </PipelineSequence>";
    let plans = |world| {
        with_tree(Scene::of("burger").world(&world), body)
            .watch(&[topics::PLAN])
            .arrive(GOAL, 40.0)
            .record
            .messages(topics::PLAN)
            .count()
    };
    assert_eq!(plans(room(&[])), 1);
    assert!((2..8).contains(&plans(room(&[[2.7, -0.6, 2.9, 0.6]]))));
}

#[test]
fn a_tree_follows_a_moving_goal_at_a_distance() {
    let body = "<PipelineSequence>
          <RateController hz='2'><Sequence>
            <GoalUpdater input_goal='{goal}' output_goal='{lead}'><ComputePathToPose goal='{lead}' path='{whole}'/></GoalUpdater>
            <TruncatePath distance='0.8' input_path='{whole}' output_path='{path}'/>
          </Sequence></RateController>
          <KeepRunningUntilFailure><FollowPath path='{path}'/></KeepRunningUntilFailure>
        </PipelineSequence>";
    let pose = |x, y| PoseStamped::new(Stamp(0), "map", Pose::new(x, y, 0.0));
    let goal = ferronav_messages::nav2_msgs::NavigateGoal { pose: pose(2.0, 0.0), ..Default::default() };
    let mut run = with_tree(Scene::of("burger"), body).until(2.0).call(topics::NAVIGATE, goal);
    for (time, x, y) in [(20.0, 2.0, 0.0), (45.0, 4.0, -1.0)] {
        run = run.publish("goal_update", pose(x, y)).until(time);
        let gap = run.simulation.truth().distance_to(Pose::new(x, y, 0.0));
        assert!((0.7..1.1).contains(&gap), "{gap}:\n{}", run.record.log);
    }
    assert_eq!(run.record.outcome, None);
}
