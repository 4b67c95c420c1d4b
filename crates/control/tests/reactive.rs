//! VFH+ and the potential field, in closed loop among points.

use ferronav_control::{
    ControlError, Controller, ControllerParams, Decision, GoalTolerance, Obstacles, PathFollower, PotentialField,
    RobotState, SimpleGoalChecker, Vfh,
};
use ferronav_geometry::{Footprint, Point, Pose, Twist};

const RADIUS: f64 = 0.15;
const STANDING: RobotState =
    RobotState { pose: Pose::new(0.0, 0.0, 0.0), measured: Twist::ZERO, commanded: Twist::ZERO };

fn walls(lines: &[[f64; 4]]) -> Obstacles {
    let along = |&[x, y, to_x, to_y]: &[f64; 4]| {
        (0..=60).map(move |n| Point::new(x, y).lerp(&Point::new(to_x, to_y), f64::from(n) / 60.0))
    };
    let mut obstacles = Obstacles::default();
    obstacles.set_keep_out_points(lines.iter().flat_map(along).collect());
    obstacles
}

fn params() -> ControllerParams {
    ControllerParams::new(Footprint::round(RADIUS)).with_timing(0.1, 0.0)
}

fn advance(robot: &mut RobotState, command: Twist, obstacles: &Obstacles) {
    *robot = RobotState { pose: robot.pose * command.arc(0.1), measured: command, commanded: command };
    assert!(obstacles.points().all(|point| (point - robot.pose.position()).norm() > RADIUS));
}

/// Follows the line through `corners` for up to a minute, and returns whether the robot has arrived.
fn follow(
    controller: &mut dyn Controller,
    robot: &mut RobotState,
    corners: &[[f64; 2]],
    obstacles: &Obstacles,
) -> Result<bool, ControlError> {
    let path: Vec<Pose> =
        [robot.pose.position().into()].iter().chain(corners).map(|&[x, y]| Pose::new(x, y, 0.0)).collect();
    let (mut follower, params) = (PathFollower::new(&path).unwrap(), params());
    let mut checker = SimpleGoalChecker::new(GoalTolerance { position: 0.2, heading: 4.0 });
    controller.reset();
    for _ in 0..600 {
        match follower.step(controller, &mut checker, robot, Pose::default(), obstacles, &params)? {
            Decision::Drive(command) | Decision::Blocked(command) => advance(robot, command, obstacles),
            Decision::Done => return Ok(true),
        }
    }
    Ok(false)
}

#[test]
fn vfh_passes_over_a_gap_on_its_path_that_is_too_narrow_and_takes_the_one_beside_it() {
    let obstacles = walls(&[[1.5, -2.0, 1.5, -0.1], [1.5, 0.1, 1.5, 0.2], [1.5, 0.85, 1.5, 2.0]]);
    assert_eq!(follow(&mut Vfh::default(), &mut STANDING.clone(), &[[3.0, 0.0]], &obstacles), Ok(true));
}

#[test]
fn vfh_steers_a_persons_command_round_a_box_and_leaves_it_alone_in_the_open() {
    let (obstacles, mut vfh, mut robot) = (walls(&[[1.5, -0.2, 1.5, 0.15]]), Vfh::default(), STANDING);
    let (ahead, mut changed) = (Twist::new(0.2, 0.0), Vec::new());
    for _ in 0..150 {
        let command = vfh.assist(ahead, &robot, &obstacles, &params());
        changed.extend((command != ahead).then_some(robot.pose.x));
        advance(&mut robot, command, &obstacles);
    }
    assert!(robot.pose.x > 2.0 && changed.iter().all(|x| (0.4..1.5).contains(x)), "{} {changed:?}", robot.pose);
    assert_eq!(vfh.assist(Twist::ZERO, &robot, &obstacles, &params()), Twist::ZERO);
}

#[test]
fn a_potential_field_is_caught_in_a_pocket_says_so_and_gets_out_on_a_new_plan() {
    let obstacles = walls(&[[1.0, -0.5, 1.5, -0.5], [1.5, -0.5, 1.5, 0.5], [1.0, 0.5, 1.5, 0.5]]);
    let (mut field, mut robot) = (PotentialField::default(), STANDING);
    assert_eq!(follow(&mut field, &mut robot, &[[3.0, 0.0]], &obstacles), Err(ControlError::LocalMinimum));
    assert!((1.0..1.35).contains(&robot.pose.x), "{}", robot.pose);
    assert_eq!(follow(&mut field, &mut robot, &[[0.6, 0.1], [0.6, 0.9], [2.0, 0.9], [3.0, 0.0]], &obstacles), Ok(true));
}
