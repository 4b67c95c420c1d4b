//! What Nav2's other clients ask for: assisted teleoperation, the costmaps' services and the speed limit.

use ferronav_geometry::{Occupancy, Pose, Stamp, Velocity};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::{PoseStamped, Twist};
use ferronav_messages::nav2_msgs::codes::{assisted_teleop, collision_monitor};
use ferronav_messages::nav2_msgs::{
    BackUpGoal, ClearAroundPoseRequest, ClearRegionRequest, CostmapMetaData, GetCostRequest, SpeedLimit, TeleopGoal,
};
use ferronav_messages::std_msgs::{Empty, Time};
use ferronav_nodes::{Event, Outcome, topics};

use crate::rig::{GOAL, Run, Scene, each, patch, read_ahead, room};

const TELEOP: &str = "cmd_vel_teleop";

fn teleop(scene: Scene, allowance: f64) -> Run {
    scene.start().until(2.0).call(topics::ASSISTED_TELEOP, TeleopGoal { time_allowance: Time::from_secs(allowance) })
}

/// Holds the joystick until this many seconds since the start.
fn hold(mut run: Run, command: Velocity, until: f64) -> Run {
    while run.seconds() < until {
        let next = run.seconds() + 0.2;
        run = run.publish(TELEOP, Twist::from(command)).until(next);
    }
    run
}

/// The next answer to a call, within `seconds`.
fn answer(run: &mut Run, seconds: f64) -> Message {
    let mut answer = None;
    let ending = run.simulation.run_for(seconds, &mut |event| {
        run.record.observe(event);
        if let Event::Replied { message, .. } = event {
            answer = Some(message.clone());
        }
    });
    assert_eq!(ending, Ok(()));
    answer.expect("there is no answer")
}

fn ask(run: &mut Run, service: &str, request: impl Into<Message>) -> Message {
    run.simulation.bus().call(service, request.into());
    answer(run, 0.01)
}

fn cost(run: &mut Run, costmap: &str, (x, y): (f32, f32), use_footprint: bool) -> f32 {
    let request = GetCostRequest { use_footprint, x, y, theta: 0.0 };
    let Message::GetCostResponse(response) = ask(run, &format!("{costmap}/get_cost_{costmap}"), request) else {
        panic!()
    };
    response.cost
}

#[test]
fn a_joystick_at_full_tilt_keeps_the_limits_and_stops_at_the_wall() {
    each([("burger", 0.22, 5.0), ("jackal", 2.0, 5.0), ("burger", 0.22, -1.0)], |(robot, top, wall): (_, f64, f64)| {
        let run = hold(teleop(Scene::of(robot), 0.0), Velocity::new(50.0 * wall.signum(), 0.0), 45.0);
        let fastest = run.record.commands_in(..).map(|command| command.linear.abs()).fold(0.0, f64::max);
        assert!((0.7 * top..=top + 1e-9).contains(&fastest), "{fastest}");
        assert!((run.simulation.truth().x - wall).abs() < 0.45, "{}", run.simulation.truth());
        assert_eq!(run.record.outcome, None, "{}", run.record.log);
    });
}

#[test]
fn teleoperation_obeys_the_monitors_zones_and_the_keep_out_mask() {
    let zone = "polygons: [Stop], Stop: {type: circle, radius: 0.8, action_type: stop, min_points: 4}";
    let run = hold(teleop(Scene::of("burger").set("collision_monitor", zone), 0.0), Velocity::new(-0.2, 0.0), 10.0);
    assert!(run.record.has_state(collision_monitor::STOP, "Stop") && run.simulation.truth().x > -0.35);
    let run = teleop(Scene::of("burger"), 0.0)
        .mask(topics::KEEP_OUT_MASK, &patch([1.0, -2.0, 2.0, 2.0], Occupancy::OCCUPIED));
    assert!((0.7..0.95).contains(&hold(run, Velocity::new(0.2, 0.0), 12.0).simulation.truth().x));
}

#[test]
fn vfh_steers_teleoperation_round_a_box_and_then_hands_back() {
    let scene = Scene::of("burger")
        .world(&room(&[[1.2, -0.1, 1.4, 0.2]]))
        .set("controller_server", "FollowPath.plugin: 'ferronav::Vfh'");
    let run = hold(teleop(scene, 0.0), Velocity::new(0.2, 0.0), 18.0);
    assert!(run.simulation.truth().x > 2.0, "{}", run.simulation.truth());
    assert_eq!(run.record.commands_in(17.0..).find(|command| command.angular.abs() > 0.05), None);
}

#[test]
fn a_silent_joystick_stops_the_robot_and_one_without_a_goal_moves_nothing() {
    let run = hold(Scene::of("burger").start(), Velocity::new(0.2, 0.0), 3.0);
    let run = run.call(topics::ASSISTED_TELEOP, TeleopGoal::default()).until(4.0);
    run.record.assert_held(0.0..4.0);
    let run = hold(run, Velocity::new(0.2, 0.0), 6.0).until(9.0);
    assert!(run.simulation.truth().x > 0.3);
    run.record.assert_held(7.4..9.0);
    let patient = teleop(Scene::of("burger").set("behavior_server", "teleop_command_timeout: 0"), 0.0);
    assert!(patient.publish(TELEOP, Twist::from(Velocity::new(0.2, 0.0))).until(8.0).simulation.truth().x > 1.0);
}

#[test]
fn teleoperation_ends_by_its_allowance_or_by_preemption() {
    let mut run = hold(teleop(Scene::of("burger"), 3.0), Velocity::new(0.2, 0.3), 4.6);
    let Message::BehaviorResult(result) = answer(&mut run, 1.0) else { panic!() };
    assert_eq!((run.record.outcome, result.error.error_code), (Some(Outcome::Aborted), assisted_teleop::TIMEOUT));
    let run = hold(teleop(Scene::of("burger"), 0.0), Velocity::new(0.2, 0.0), 4.0);
    let run = hold(run.publish("preempt_teleop", Empty::default()), Velocity::new(0.2, 0.0), 6.0);
    assert_eq!(run.record.outcome, Some(Outcome::Succeeded));
    run.record.assert_held(4.3..6.0);
}

#[test]
fn a_behaviour_is_served_under_the_id_that_the_file_gives_it() {
    let scene = Scene::of("burger")
        .set("behavior_server", "behavior_plugins: [back_up], back_up.plugin: nav2_behaviors/BackUp");
    let mut goal = BackUpGoal { speed: 0.1, ..Default::default() };
    goal.target.x = 0.3;
    let run = scene.start().until(2.0).call("back_up", goal).until(8.0);
    assert_eq!(run.record.outcome, Some(Outcome::Succeeded));
    assert!((run.simulation.truth().x + 0.3).abs() < 0.03);
}

#[test]
fn both_costmaps_tell_their_costs() {
    let mut run = Scene::of("burger").world(&room(&[[0.8, -0.2, 1.0, 0.2]])).start().until(3.0);
    for (costmap, frame) in [("global_costmap", "map"), ("local_costmap", "odom")] {
        let Message::Costmap(whole) = ask(&mut run, &format!("{costmap}/get_costmap"), CostmapMetaData::default())
        else {
            panic!()
        };
        let CostmapMetaData { size_x, size_y, resolution, ref origin, .. } = whole.metadata;
        assert_eq!((whole.header.frame(), whole.data.len() as u32), (frame, size_x * size_y));
        let cell = |value: f64| (value / f64::from(resolution)) as usize;
        let at = |x: f64| whole.data[cell(0.01 - origin.position.y) * size_x as usize + cell(x - origin.position.x)];
        assert_eq!(f32::from(at(0.61)), cost(&mut run, costmap, (0.61, 0.01), false));
        assert!(at(0.01) == 0 && (1..253).contains(&at(0.61)) && at(0.81) >= 253, "{costmap}");
        assert_eq!(cost(&mut run, costmap, (0.8, 0.0), true), 254.0);
        assert_eq!([(90.0, 0.0), (f32::NAN, 0.0)].map(|place| cost(&mut run, costmap, place, false)), [-1.0; 2]);
    }
}

#[test]
fn a_partial_clear_forgets_only_what_is_in_its_region() {
    let square = |reset_distance| Message::from(ClearRegionRequest { reset_distance });
    let around = |x| {
        let pose = PoseStamped::new(Stamp(0), "map", Pose::new(x, 0.0, 0.0));
        Message::from(ClearAroundPoseRequest { pose, reset_distance: 0.8 })
    };
    let cases = [
        ("clear_around", square(1.0), false),
        ("clear_around", square(2.5), true),
        ("clear_around", square(f32::NAN), false),
        ("clear_except", square(1.0), true),
        ("clear_except", square(2.5), false),
        ("clear_around_pose", around(0.0), false),
        ("clear_around_pose", around(0.9), true),
    ];
    each(cases, |(service, request, is_cleared)| {
        // From 3 s on the box gives no return, so the costmaps can only remember it.
        let scene = Scene::of("burger").world(&room(&[[0.8, -0.2, 1.0, 0.2]]));
        let darken = |now, scan: &mut _| {
            if now > 3.0 {
                read_ahead(scan, 0.35, f32::NAN)
            }
        };
        let mut run = scene.scans(darken).start().until(4.0);
        for costmap in ["global_costmap", "local_costmap"] {
            assert!(cost(&mut run, costmap, (0.8, 0.0), false) >= 253.0, "{costmap}");
            ask(&mut run, &format!("{costmap}/{service}_{costmap}"), request.clone());
            assert_eq!(cost(&mut run, costmap, (0.8, 0.0), false) < 253.0, is_cleared, "{costmap}");
        }
    });
}

#[test]
fn a_speed_masks_limit_is_announced_and_lifts_nobody_elses() {
    let own = SpeedLimit { percentage: true, speed_limit: 80.0, ..Default::default() };
    let run = Scene::of("burger").start().watch(&["speed_limit"]).until(1.0).publish("speed_limit", own);
    let run = run.mask(topics::SPEED_MASK, &patch([1.0, -2.0, 1.5, 2.0], Occupancy(60))).arrive(GOAL, 40.0);
    let limits = run.record.messages("speed_limit").filter_map(|(_, message)| match message {
        Message::SpeedLimit(limit) if limit.percentage && limit.header.frame() == "map" => Some(limit.speed_limit),
        _ => None,
    });
    assert_eq!(limits.collect::<Vec<_>>(), [40.0, 0.0]);
    assert!((0.16..0.185).contains(&run.record.top_speed(2.0..)), "{}", run.record.top_speed(2.0..));
}
