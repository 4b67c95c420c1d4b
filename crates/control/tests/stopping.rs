//! Every command that is sent can stop in time.

use std::cell::{Cell, RefCell};

use ferronav_control::{
    ControlContext, ControlError, Controller, ControllerParams, Decision, Dwa, GoalTolerance, Obstacles, PathFollower,
    PotentialField, PurePursuit, RobotState, SimpleGoalChecker, Vfh,
};
use ferronav_geometry::{Footprint, Point, Pose, Twist};
use proptest::{
    collection::vec,
    test_runner::{Config, TestRunner},
};

/// The least gap while the robot keeps `command` for a period and then brakes along its arc.
fn gap_while_stopping(mut pose: Pose, command: Twist, points: &[Point], params: &ControllerParams) -> f64 {
    let braking = (command.linear.abs() / params.limits.deceleration.linear)
        .max(command.angular.abs() / params.limits.deceleration.angular);
    let (mut least, steps) = (f64::INFINITY, ((params.period + braking) / 0.005) as u32);
    for time in (0..steps).map(|step| f64::from(step) * 0.005) {
        pose = pose * command.arc(0.005 * (1.0 - (time - params.period).max(0.0) / braking.max(1e-9)));
        least = points.iter().map(|&point| params.footprint.distance(pose.inverse() * point)).fold(least, f64::min);
    }
    least
}

#[test]
fn among_random_obstacles_no_command_leads_into_one() {
    assert!(fast_commands_of(&mut Dwa::default()) > 300);
}

#[test]
fn nor_does_one_of_pure_pursuit() {
    assert!(fast_commands_of(&mut PurePursuit::default()) > 30);
}

#[test]
fn nor_does_one_of_vfh_or_of_a_potential_field() {
    assert!(fast_commands_of(&mut Vfh::default()) > 100 && fast_commands_of(&mut PotentialField::default()) > 100);
}

#[test]
fn nor_does_one_of_a_controller_that_ignores_obstacles_and_limits() {
    struct Reckless;
    impl Controller for Reckless {
        fn compute_velocity(&mut self, _: &ControlContext<'_>) -> Result<Twist, ControlError> {
            Ok(Twist::new(50.0, 5.0))
        }
    }
    assert!(fast_commands_of(&mut Reckless) > 30);
}

/// Drives among random obstacles, checks every command, and counts the fast ones.
fn fast_commands_of(controller: &mut dyn Controller) -> usize {
    let points = vec((0.6..5.0, -1.5..1.5), 25);
    let cases = (proptest::bool::ANY, 0.2..1.5, (0.5..3.0, 1.0..4.0), points);
    let (controller, fast_commands) = (RefCell::new(controller), Cell::new(0));
    let check = |(is_round, speed, braking, points): (bool, f64, (f64, f64), Vec<_>)| {
        let controller = &mut **controller.borrow_mut();
        let corners = [(0.25, 0.15), (-0.15, 0.15), (-0.15, -0.15), (0.25, -0.15)].map(|(x, y)| Point::new(x, y));
        let mut params = ControllerParams::new(if is_round {
            Footprint::round(0.15)
        } else {
            Footprint::polygon(corners.into()).unwrap()
        });
        (params.limits.speed, params.command_delay) = (Twist::new(speed, 2.0), 0.0);
        params.limits.deceleration = Twist::new(braking.0, braking.1);
        let points: Vec<Point> = points.into_iter().map(|(x, y)| Point::new(x, y)).collect();
        let (mut obstacles, mut follower) =
            (Obstacles::default(), PathFollower::new(&[Pose::default(), Pose::new(6.0, 0.0, 1.0)]).unwrap());
        let mut checker = SimpleGoalChecker::new(GoalTolerance { position: 0.25, heading: 0.25 });
        controller.reset();
        obstacles.set_keep_out_points(points.clone());
        let mut robot = RobotState { pose: Pose::default(), measured: Twist::ZERO, commanded: Twist::ZERO };
        for _ in 0..120 {
            let command = match follower.step(controller, &mut checker, &robot, Pose::default(), &obstacles, &params) {
                Ok(Decision::Drive(command) | Decision::Blocked(command)) => command,
                Ok(Decision::Done) | Err(ControlError::LocalMinimum) => break,
                Err(error) => panic!("{error}"),
            };
            assert!(gap_while_stopping(robot.pose, command, &points, &params) > 0.0, "at {}", robot.pose);
            assert!(command.linear <= params.limits.speed.linear + 1e-6);
            fast_commands.update(|count| count + usize::from(command.linear > 0.3));
            robot = RobotState { pose: robot.pose * command.arc(params.period), measured: command, commanded: command };
        }
        Ok(())
    };
    TestRunner::new(Config::with_cases(24)).run(&cases, check).unwrap();
    fast_commands.get()
}
