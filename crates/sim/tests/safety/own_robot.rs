//! A robot that only its parameter file describes is simulated, and driven, as that file says.

use ferronav_formats::params::ParameterSet;
use ferronav_geometry::{Pose, Velocity};
use ferronav_messages::geometry_msgs::Vector3;
use ferronav_messages::nav2_msgs::BackUpGoal;
use ferronav_nodes::{Setup, topics};
use ferronav_sim::{Course, RobotModel};

use crate::rig::{Block, Scene, each, room};

/// Nothing in it is a TurtleBot's: not the body, the limits, the plugins' ids, the topics or the frames.
const CART: &str = "
amcl: {ros__parameters: {scan_topic: lidar/filtered, odom_frame_id: cart/odom, base_frame_id: cart/floor}}
controller_server:
  ros__parameters:
    odom_topic: /wheels/odom
    controller_plugins: [Drive]
    Drive: {plugin: 'nav2_mppi_controller::MPPIController', vx_max: 0.9, wz_max: 1.1, ax_max: 0.6, ax_min: -1.0, az_max: 2.0}
velocity_smoother: {ros__parameters: {max_velocity: [0.8, 0, 2], min_velocity: [-0.08, 0, -2], max_accel: [2, 0, 1.5]}}
behavior_server: {ros__parameters: {global_frame: map, robot_base_frame: nowhere}}
collision_monitor: {ros__parameters: {cmd_vel_out_topic: mux/navigation}}
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: '[[0.35, 0.25], [-0.3, 0.25], [-0.3, -0.25], [0.35, -0.25]]'
      global_frame: cart/odom
      robot_base_frame: cart/base
      plugins: [lasers, sonars]
      lasers: {observation_sources: a b, a.topic: lidar/front, b: {topic: depth, data_type: PointCloud2, expected_update_rate: 1}}
      sonars: {topics: [sonar/a, sonar/b], no_readings_timeout: 1}
";

fn cart() -> Scene {
    let (mut scene, mut parameters) = (Scene::of("burger"), ParameterSet::default());
    parameters.parse(CART, "cart.yaml").unwrap();
    scene.setup = Setup { parameters, ..Setup::default() };
    scene
}

#[test]
fn it_arrives_with_its_own_body_within_its_limits_and_at_its_top_speed() {
    let course = Course::new(&RobotModel::from_parameters(&cart().setup).unwrap());
    let run = cart().map(course.map).world(&course.world).start().watch(&["mux/navigation"]);
    let run = course.goals.into_iter().fold(run, |run, goal| run.arrive(goal, 40.0));
    assert_eq!(run.simulation.model().footprint.half_width(), 0.25);
    assert!((0.79..=0.8).contains(&run.record.top_speed(..)));
    for pair in run.record.commands.windows(2).filter(|pair| pair[1].0 > pair[0].0) {
        let ((before, from), (now, to)) = (pair[0], pair[1]);
        let rate =
            Velocity::new((to.linear - from.linear) / (now - before), (to.angular - from.angular) / (now - before));
        let is_within = (-1.001..=0.601).contains(&rate.linear) && rate.angular.abs() <= 2.001;
        assert!(is_within && to.angular.abs() <= 1.1, "{pair:?}");
    }
    run.record.assert_never_said("nothing has come");
}

#[test]
fn a_behaviour_backs_no_faster_than_the_velocity_smoother_allows() {
    let goal = BackUpGoal { target: Vector3 { x: 0.3, ..Default::default() }, speed: 0.3, ..Default::default() };
    let run = cart().at(1.0, 0.0, 0.0).start().until(2.0).call(topics::BACK_UP, goal).until(8.0);
    assert!((0.079..=0.08).contains(&run.record.top_speed(..)), "{}", run.record.log);
    assert!(run.simulation.truth().x < 0.75);
}

#[test]
fn a_gap_that_the_outline_with_its_padding_does_not_fit_is_passed_by() {
    const WALL: [Block; 2] = [[1.5, -0.8, 1.7, -0.25], [1.5, 0.25, 1.7, 2.0]];
    each(["robot_radius: 0.35", "footprint_padding: 0.15"], |keys| {
        let run = Scene::of("waffle").within(room(&WALL)).costmaps(keys).start().arrive(Pose::new(3.5, 0.0, 0.0), 45.0);
        assert!(run.record.least(|pose| pose.y) < -1.1);
        run.record.assert_never_said("clearing");
    });
}
