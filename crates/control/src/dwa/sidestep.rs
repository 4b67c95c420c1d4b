//! Getting round a corner that the robot stands against. Every arc in the window then either grazes
//! it or turns from the way downhill, so the robot turns on the spot and drives a little way straight.

use ferronav_geometry::{Point, Pose, Twist, tuning, wrap_angle};

use crate::dwa::navigation_function::NavigationFunction;
use crate::dwa::trajectories::TrajectoryPose;
use crate::relative_move::{head_for, turn_by};
use crate::{CollisionChecker, ControllerParams, Decision, Obstacles, RobotState};

tuning! {
    struct SidestepParams {
        /// How far it drives, which is enough to clear a corner, m.
        distance: f64 = 0.08,
        /// How fast, which is slow enough for a small gap, m/s.
        speed: f64 = 0.1,
        /// How many headings are tried, which is enough to find a gap that the robot fits.
        headings: u32 = 48,
    }
}

/// Where a sidestep starts, and its heading.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sidestep(Pose);

impl Sidestep {
    /// The clear heading that gets furthest downhill, if any does.
    pub(crate) fn find(
        pose: Pose,
        navigation_function: &NavigationFunction,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Option<Self> {
        let cost = |point: Point| {
            let TrajectoryPose { x, y, .. } = TrajectoryPose::new(Pose::at(point, 0.0), navigation_function.frame());
            navigation_function.at(x, y).cost_to_go
        };
        let checker_at = |pose| CollisionChecker::standing(pose, obstacles, params);
        let is_open = |start: Pose| {
            // Open a little to either side too, as the turn will not be exact.
            checker_at(pose).has_room_to_turn(wrap_angle(start.yaw - pose.yaw))
                && [-0.15, 0.15]
                    .iter()
                    .all(|turn| checker_at(Pose { yaw: start.yaw + turn, ..start }).has_room_ahead(PARAMS.distance))
        };
        let starts = (0..PARAMS.headings)
            .map(|n| Pose { yaw: f64::from(n) * std::f64::consts::TAU / f64::from(PARAMS.headings), ..pose });
        let mut ranked: Vec<(f32, Pose)> =
            starts.map(|start| (cost(start * Point::new(PARAMS.distance, 0.0)), start)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let downhill = ranked.into_iter().take_while(|&(end, _)| end < cost(pose.position()));
        downhill.map(|(_, start)| start).find(|&start| is_open(start)).map(Self)
    }

    /// The next command, until the sidestep is done or blocked.
    pub(crate) fn command(
        self,
        robot: &RobotState,
        checker: &CollisionChecker<'_>,
        params: &ControllerParams,
    ) -> Option<Twist> {
        let pose = robot.pose_at_command(params);
        let error = Some(wrap_angle(self.0.yaw - pose.yaw)).filter(|_| pose.distance_to(self.0) < PARAMS.distance)?;
        let step = if error.abs() > 0.1 {
            turn_by(error, robot, checker, params)
        } else {
            head_for(Twist::new(PARAMS.speed.min(params.limits.speed.linear), 0.0), robot, checker, params)
        };
        if let Decision::Drive(command) = step { Some(command) } else { None }
    }
}
