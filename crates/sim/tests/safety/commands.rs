//! The way of a command to the wheels: the collision monitor on its own, the watchdog, and a cancel.

use ferronav_geometry::{Pose, Stamp, Velocity};
use ferronav_messages::geometry_msgs::{PoseStamped, PoseWithCovarianceStamped, Twist};
use ferronav_messages::nav2_msgs::{NavigateGoal, codes::collision_monitor::STOP};
use ferronav_messages::{nav_msgs, std_msgs::Header};
use ferronav_nodes::{Bus, CallId, Input, Node, NodeKind, Outbox, Outcome, Port, Role, topics};
use ferronav_sim::{COLLISION, GROUND_TRUTH, SimNode, Simulation, World};

use crate::rig::{GOAL, MONITOR_STATE, Record, Scene, each, room};

/// The simulated robot at the origin, with a wall across its way at x = 2.
fn robot_alone(scene: &mut Scene) -> Bus {
    let (mut bus, world) = (Bus::new(Stamp(0)), World::new(&room(&[[2.0, -1.0, 2.1, 1.0]])));
    bus.add(SimNode::NAME, Box::new(SimNode::new(&mut scene.setup, world, Pose::default()).unwrap()));
    [GROUND_TRUTH, COLLISION, MONITOR_STATE, topics::CMD_VEL].iter().for_each(|topic| bus.watch(topic));
    bus
}

fn record_of(bus: &mut Bus) -> Record {
    let mut record = Record::default();
    bus.events().for_each(|event| record.observe(&event));
    assert_eq!(record.messages(COLLISION).next(), None, "{}", record.log);
    record
}

/// Holds a joystick forward from 2 s on, for this many commands at 10 Hz.
fn joystick(mut scene: Scene, nodes: &[NodeKind], speed: f64, commands: u32) -> Record {
    let mut bus = robot_alone(&mut scene);
    for kind in nodes.iter().chain([&NodeKind::CollisionMonitor]) {
        bus.add(kind.name(), kind.build(&mut scene.setup).unwrap());
    }
    for tick in 0..commands {
        bus.advance_to(Stamp::from_secs(2.0 + 0.1 * f64::from(tick)));
        bus.publish("cmd_vel_smoothed", Twist::from(Velocity::new(speed, 0.0)).into());
    }
    bus.advance_to(Stamp::from_secs(20.0));
    record_of(&mut bus)
}

#[test]
fn the_collision_monitor_alone_stops_a_joystick_short_of_a_wall() {
    let odometries: [(&[NodeKind], bool); 3] = [(&[NodeKind::Ekf], true), (&[], true), (&[], false)];
    let robots = [("burger", 0.22, 150), ("burger", 0.22, 1), ("jackal", 1.5, 150)];
    let cases = robots.into_iter().flat_map(|robot| odometries.map(|odometry| (robot, odometry)));
    each(cases, |((robot, speed, commands), (nodes, has_tf))| {
        let record = joystick(Scene::of(robot).sim(&format!("publish_odom_tf: {has_tf}")), nodes, speed, commands);
        let furthest = -record.least(|pose| -pose.x);
        assert!(furthest > 1.5, "{furthest}:\n{}", record.log);
        assert_eq!(record.commands_in(..).last(), Some(Velocity::ZERO));
    });
}

#[test]
fn the_collision_monitor_alone_keeps_to_its_zones() {
    each([true, false], |has_tf| {
        let zone = "polygons: [Near], Near: {type: circle, radius: 0.6, action_type: stop}";
        let scene = Scene::of("burger").sim(&format!("publish_odom_tf: {has_tf}")).set("collision_monitor", zone);
        let record = joystick(scene, &[], 0.22, 150);
        let furthest = -record.least(|pose| -pose.x);
        assert!((1.35..1.5).contains(&furthest) && record.has_state(STOP, "Near"), "{furthest}:\n{}", record.log);
    });
}

#[test]
fn the_watchdog_sends_the_type_that_enable_stamped_cmd_vel_names() {
    let blocks = ["watchdog", "controller_server", "collision_monitor", "/**"];
    each(blocks.into_iter().flat_map(|block| [(block, true), (block, false)]), |(block, stamped)| {
        let mut scene = Scene::of("burger").set(block, &format!("enable_stamped_cmd_vel: {stamped}"));
        let ports = NodeKind::Watchdog.build(&mut scene.setup).unwrap().ports();
        assert!(ports.contains(&Port::new(topics::CMD_VEL, Role::Command { stamped: Some(stamped) })), "{ports:?}");
    });
}

#[test]
fn the_simulated_base_listens_where_the_file_sends_the_commands() {
    let scene = Scene::of("burger").set("collision_monitor", "cmd_vel_out_topic: base/cmd_vel");
    let run = scene.start().arrive(GOAL, 30.0);
    assert_eq!(run.record.commands_in(..).count(), 0);
}

/// A controller that its first path has reached, while every later one is still on its way.
struct SlowToAccept {
    controller: Box<dyn Node>,
    accepted: Option<CallId>,
}

impl Node for SlowToAccept {
    fn ports(&self) -> Vec<Port> {
        self.controller.ports()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        match input {
            Input::Call(topics::FOLLOW_PATH, id, _) if *self.accepted.get_or_insert(id) != id => {
                out.log(ferronav_nodes::Level::Info, "a later path is on its way")
            }
            _ => self.controller.handle(now, input, out),
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.controller.deadline()
    }
}

#[test]
fn a_cancel_that_meets_a_replan_stops_the_running_goal() {
    let mut scene = Scene::of("burger");
    let mut bus = robot_alone(&mut scene);
    for &kind in Simulation::NODES {
        let node = kind.build(&mut scene.setup).unwrap();
        let is_slow = kind == NodeKind::Controller;
        bus.add(kind.name(), if is_slow { Box::new(SlowToAccept { controller: node, accepted: None }) } else { node });
    }
    let mut start = PoseWithCovarianceStamped { header: Header::new(Stamp(0), "map"), ..Default::default() };
    start.pose.pose = Pose::default().into();
    bus.publish(topics::MAP, nav_msgs::OccupancyGrid::new(Stamp(0), "map", &room(&[])).into());
    bus.publish(topics::INITIAL_POSE, start.into());
    bus.advance_to(Stamp::from_secs(2.0));
    let goal = NavigateGoal { pose: PoseStamped::new(Stamp(0), "map", GOAL), ..Default::default() };
    let call = bus.call(topics::NAVIGATE, goal.into());
    bus.advance_to(Stamp::from_secs(3.35));
    bus.cancel(call);
    bus.advance_to(Stamp::from_secs(6.0));

    let record = record_of(&mut bus);
    record.assert_said("a later path is on its way");
    assert!(record.commands_in(3.2..3.35).any(|command| command.linear > 0.1));
    record.assert_held(3.36..6.0);
    assert_eq!(record.outcome, Some(Outcome::Canceled));
}
