//! The whole stack, untuned, in the places where local planners are known to fail.

use ferronav_formats::params::Value;
use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Stamp, Velocity, wrap_angle};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::FollowPathGoal;
use ferronav_messages::{Message, nav_msgs::Path};
use ferronav_nodes::{Event, Outcome, Setup, robot_parameters, topics};
use ferronav_sim::{Floor, GROUND_TRUTH, Mover, Simulation, World};

/// A room from (−1, −2) to (5, 2), with blocks given by two corners each.
fn room(blocks: &[[f64; 4]]) -> OccupancyGrid {
    let frame = GridFrame { width: 248, height: 168, resolution: 0.025, origin: Pose::new(-1.1, -2.1, 0.0) };
    let is_in =
        |[left, bottom, right, top]: [f64; 4], p: Point| (left..right).contains(&p.x) && (bottom..top).contains(&p.y);
    let is_free = |p| is_in([-1.0, -2.0, 5.0, 2.0], p) && !blocks.iter().any(|&block| is_in(block, p));
    let cells = (0..frame.cell_count())
        .map(|i| if is_free(frame.centre(frame.cell(i))) { Occupancy::FREE } else { Occupancy::OCCUPIED });
    Grid::from_cells(frame, cells.collect()).unwrap()
}

fn setup(robot: &str, settings: &[(&str, &str)]) -> Setup {
    let mut setup = Setup { parameters: robot_parameters(robot).unwrap(), ..Setup::default() };
    settings.iter().for_each(|(key, value)| setup.parameters.set("/**", key, Value::parse(value).unwrap(), "the test"));
    setup
}

#[derive(Default)]
struct Run {
    truth: Vec<(Pose, Velocity)>,
    commands: Vec<(Stamp, Velocity)>,
    log: String,
    outcome: Option<Outcome>,
}

impl Run {
    fn observe(&mut self, event: &Event) {
        match event {
            Event::Published { at, topic, message } => match &**message {
                Message::Odometry(truth) if topic == GROUND_TRUTH => {
                    self.truth.push((truth.pose.pose.planar().unwrap(), truth.twist.twist.planar().unwrap()))
                }
                Message::TwistStamped(command) => self.commands.push((*at, command.twist.planar().unwrap())),
                _ => {}
            },
            Event::Logged { text, .. } => self.log += &format!("{text}\n"),
            Event::Replied { outcome, .. } => self.outcome = Some(*outcome),
        }
    }

    /// How often the commanded turn changes its direction.
    fn reversals(&self, least: f64) -> usize {
        let turns: Vec<f64> =
            self.commands.iter().map(|(_, command)| command.angular).filter(|turn| turn.abs() > least).collect();
        turns.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count()
    }
}

fn burger(map: &OccupancyGrid, world: &OccupancyGrid, start: Pose) -> Simulation {
    Simulation::new(&mut setup("burger", &[]), map, World::new(world), start).unwrap()
}

/// Drives to `goal`, and checks that every command kept to the robot's limits.
fn arrive(simulation: &mut Simulation, goal: Pose) -> Run {
    arrive_within_limits(simulation, goal, false)
}

fn arrive_within_limits(simulation: &mut Simulation, goal: Pose, may_be_held: bool) -> Run {
    let mut run = Run::default();
    simulation.bus().watch(topics::CMD_VEL);
    let ending = simulation.drive_to(goal, 150.0, &mut |event| run.observe(event));
    assert_eq!(ending, Ok(()), "at {}: {}", simulation.truth(), run.log);
    assert!(simulation.truth().distance_to(goal) < 0.25);
    let (speed, acceleration) = (simulation.model().speed, simulation.model().acceleration);
    // A hold sends zero at once, whatever the acceleration limits.
    let is_hold = |command: Velocity| may_be_held && command == Velocity::default();
    for pair in run.commands.windows(2).filter(|pair| !is_hold(pair[1].1)) {
        let ((then, before), (now, command)) = (pair[0], pair[1]);
        let seconds = now.since(then).max(0.1) + 1e-6;
        assert!(command.linear.abs() <= speed.linear + 1e-9 && command.angular.abs() <= speed.angular + 1e-9);
        assert!((command.linear - before.linear).abs() <= acceleration.linear * seconds, "{pair:?}");
        assert!((command.angular - before.angular).abs() <= acceleration.angular * seconds, "{pair:?}");
    }
    run
}

#[test]
fn a_burger_passes_a_maze_of_30_cm_corridors() {
    let map = room(&[
        [0.5, 0.15, 1.5, 2.0],
        [0.5, -2.0, 1.8, -0.15],
        [1.8, -2.0, 2.4, 0.7],
        [1.5, 1.0, 3.5, 2.0],
        [2.7, -0.7, 3.5, 1.0],
        [2.4, -2.0, 3.5, -1.0],
    ]);
    let run = arrive(&mut burger(&map, &map, Pose::default()), Pose::new(4.2, -0.8, 0.0));
    assert!(!run.log.contains("in the way"), "{}", run.log);
}

#[test]
fn a_door_10_cm_wider_than_the_robot_is_passed_in_the_middle() {
    let map = room(&[[2.0, -2.0, 2.1, -0.15], [2.0, 0.15, 2.1, 2.0]]);
    let run = arrive(&mut burger(&map, &map, Pose::new(0.5, 1.0, 0.0)), Pose::new(3.5, 1.0, 0.0));
    let (in_the_door, _) = run.truth.iter().find(|(pose, _)| pose.x > 2.05).unwrap();
    assert!(in_the_door.y.abs() < 0.025, "{in_the_door}");
}

#[test]
fn a_trap_that_the_map_lacks_is_left() {
    let world = room(&[[2.0, -0.8, 2.1, 0.8], [0.6, 0.7, 2.0, 0.8], [0.6, -0.8, 2.0, -0.7]]);
    arrive(&mut burger(&room(&[]), &world, Pose::new(1.5, 0.0, 0.0)), Pose::new(4.0, 0.0, 0.0));
}

#[test]
fn a_goal_behind_or_in_place_takes_a_turn_one_way_only() {
    let map = room(&[]);
    assert_eq!(arrive(&mut burger(&map, &map, Pose::new(2.0, 0.0, 0.0)), Pose::new(2.0, 0.0, 3.1)).reversals(0.0), 0);
    let run = arrive(&mut burger(&map, &map, Pose::new(2.0, 0.0, 0.0)), Pose::new(0.5, 0.0, 3.1));
    let turned: f64 = run.truth.windows(2).map(|pair| wrap_angle(pair[1].0.yaw - pair[0].0.yaw).abs()).sum();
    // The turn to the heading at the goal may go either way.
    let run = Run { commands: run.commands[..70].into(), ..run };
    assert!(
        turned < 4.2 && run.reversals(0.2) == 0,
        "{turned} rad: {:.1?}",
        run.commands.iter().map(|c| c.1.angular).collect::<Vec<_>>()
    );
}

#[test]
fn a_robot_that_starts_inside_the_inscribed_zone_drives_out() {
    let (map, goal) = (room(&[]), Pose::new(1.0, 0.0, 0.0));
    for yaw in [0.0, 1.57, -1.57] {
        let mut setup = setup("burger", &[("robot_radius", "0.135")]);
        arrive(
            &mut Simulation::new(&mut setup, &map, World::new(&map), Pose::new(0.0, 2.0 - 0.115, yaw)).unwrap(),
            goal,
        );
    }
}

#[test]
fn a_figure_of_eight_is_followed_in_order() {
    let eight = |turn: f64| Pose::new(2.0 + 1.5 * turn.sin(), 0.7 * (2.0 * turn).sin(), 0.75);
    let poses: Vec<Pose> = (0..=200).map(|step| eight(f64::from(step) * std::f64::consts::TAU / 200.0)).collect();
    let (map, mut run) = (room(&[]), Run::default());
    let mut simulation = burger(&map, &map, poses[0]);
    simulation.run_for(1.0, &mut |_| {}).unwrap();
    simulation.bus().call(
        topics::FOLLOW_PATH,
        FollowPathGoal { path: Path::new(Stamp(0), "map", &poses), ..Default::default() }.into(),
    );
    simulation.run_for(70.0, &mut |event| run.observe(event)).unwrap();
    assert_eq!(run.outcome, Some(Outcome::Succeeded));
    let mut driven = run.truth.iter();
    for wanted in poses.iter().step_by(10) {
        let nearest = driven.clone().map(|(pose, _)| pose.distance_to(*wanted)).fold(f64::MAX, f64::min);
        assert!(driven.any(|(pose, _)| pose.distance_to(*wanted) < 0.25), "{wanted} was missed by {nearest}");
    }
}

#[test]
fn every_robot_gives_way_to_a_person_who_crosses() {
    let map = room(&[]);
    for (robot, from) in
        ["burger", "waffle", "turtlebot4"].into_iter().flat_map(|robot| [0.6, 1.0, 1.4, 1.8].map(|from| (robot, from)))
    {
        let mut world = World::new(&map);
        world.movers.push(Mover::new(Point::new(1.2, from), Point::new(1.2, -1.7), 0.6));
        let mut simulation = Simulation::new(&mut setup(robot, &[]), &map, world, Pose::default()).unwrap();
        assert_eq!(simulation.drive_to(Pose::new(2.5, 0.0, 0.0), 90.0, &mut |_| {}), Ok(()), "{robot} {from}");
    }
}

#[test]
fn a_tight_tolerance_is_met_by_either_generator_without_chatter() {
    let (map, goal) = (room(&[[2.0, 1.0, 2.5, 2.0]]), Pose::new(3.0, -0.5, 2.0));
    for (robot, generator) in [("burger", "dwa"), ("burger", "rollout"), ("waffle", "dwa"), ("turtlebot4", "dwa")] {
        let settings = [
            ("goal_checker", "{xy_goal_tolerance: 0.05, yaw_goal_tolerance: 0.05}"),
            ("FollowPath.trajectory_generator_name", generator),
        ];
        let mut simulation =
            Simulation::new(&mut setup(robot, &settings), &map, World::new(&map), Pose::default()).unwrap();
        let (run, end) = (arrive(&mut simulation, goal), simulation.truth());
        assert!(
            end.distance_to(goal) < 0.05 && wrap_angle(end.yaw - goal.yaw).abs() < 0.05,
            "{robot} {generator}: {end}"
        );
        assert!(run.reversals(0.1) <= 4, "{robot} {generator}: {}", run.reversals(0.1));
    }
}

#[test]
fn masks_keep_the_robot_out_and_slow_it_down() {
    let (map, keep_out) = (room(&[]), room(&[[1.5, -2.0, 2.0, 0.8]]));
    let slow = room(&[[3.0, -2.0, 5.0, 2.0]]).map(|cell| Occupancy(cell.0 / 2));
    let mut simulation = burger(&map, &map, Pose::default());
    simulation.add_mask(topics::KEEP_OUT_MASK, &keep_out);
    simulation.add_mask(topics::SPEED_MASK, &slow);
    let run = arrive(&mut simulation, Pose::new(4.0, 0.0, 0.0));
    assert!(run.truth.iter().all(|(pose, _)| keep_out.at(pose.position()) == Some(Occupancy::FREE)));
    let top = |side: bool| {
        run.truth
            .iter()
            .filter(|(pose, _)| (pose.x > 3.0) == side)
            .map(|(_, velocity)| velocity.linear)
            .fold(0.0, f64::max)
    };
    assert!(top(false) > 0.2 && top(true) < 0.111, "{} {}", top(false), top(true));
}

#[test]
fn a_kidnapped_robot_is_held_until_it_has_found_itself() {
    let map = room(&[[0.5, 0.8, 1.0, 2.0], [2.0, -2.0, 2.3, -1.0], [3.0, 0.0, 3.4, 0.4], [4.2, 1.0, 5.0, 2.0]]);
    let mut simulation = burger(&map, &map, Pose::default());
    simulation.run_for(2.0, &mut |_| {}).unwrap();
    simulation.bus().publish("sim/teleport", PoseStamped::new(Stamp(0), "world", Pose::new(4.0, -1.0, 2.0)).into());
    let run = arrive_within_limits(&mut simulation, Pose::new(2.0, 1.0, 0.0), true);
    assert!(
        run.log.contains("holding the robot: localisation is lost") && run.log.contains("tracking, from"),
        "{}",
        run.log
    );
}

#[test]
fn exploration_maps_the_floor_and_comes_home() {
    let world = room(&[[2.0, -2.0, 2.1, 1.0], [3.0, 0.0, 4.0, 0.1], [0.5, 0.5, 0.9, 0.9]]);
    let mut simulation = Simulation::exploring(&mut setup("burger", &[]), World::new(&world), Pose::default()).unwrap();
    let mut run = Run::default();
    while !run.log.contains("back at the start") {
        simulation.run_for(5.0, &mut |event| run.observe(event)).unwrap();
        assert!(simulation.bus().now().secs() < 400.0, "{}", run.log);
    }
    simulation.bus().call("mapper/dynamic_map", ferronav_messages::std_msgs::Empty::default().into());
    let Some(Event::Replied { message: Message::OccupancyGrid(map), .. }) = simulation.bus().events().last() else {
        panic!()
    };
    assert!(Floor::reachable(&world, 0.105, Point::zeros()).share_in(&map.checked().unwrap()) > 0.95);
    assert!(simulation.truth().distance_to(Pose::default()) < 0.25);
}

#[test]
fn a_kidnapped_robot_does_not_settle_for_a_nearby_room_that_looks_alike() {
    let map = ferronav_formats::map::load("../../maps/flat.yaml".as_ref()).unwrap().map;
    let mut simulation = burger(&map, &map, Pose::new(5.97, 2.47, 2.38));
    simulation.run_for(10.0, &mut |_| {}).unwrap();
    let elsewhere = PoseStamped::new(Stamp(0), "world", Pose::new(2.4, 4.0, -2.97));
    simulation.bus().publish("sim/teleport", elsewhere.into());
    let goal = Pose::new(0.2, 4.0, 0.8);
    simulation.drive_to(goal, 120.0, &mut |_| {}).unwrap();
    assert!(simulation.truth().distance_to(goal) < 0.3);
}
