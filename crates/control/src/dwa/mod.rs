//! The dynamic window approach: of the velocities that the base can reach in one cycle, the cheapest from which it
//! can still stop.
//!
//! The method is that of Fox, Burgard and Thrun, "The Dynamic Window Approach to Collision Avoidance", 1997.
//!
//! Ours scores progress on a navigation function and not by the bearing of the goal, so that it has no local minima.
//! It also caps the window by the bends and gaps ahead, and has two short manoeuvres for a robot that stands so
//! close to something that every arc in the window is barred.

mod critics;
mod navigation_function;
mod pull_out;
mod select;
mod sidestep;
mod speed;
mod strafing;
mod trajectories;

use ferronav_geometry::{Point, Pose, Twist, tuning};

use crate::robot::arriving_speed;
use crate::{ControlContext, ControlError, Controller, DistanceMap};
use navigation_function::NavigationFunction;
use pull_out::PullOut;
use sidestep::Sidestep;
use trajectories::Window;

tuning! {
    struct DwaParams {
        /// A robot that has moved less than this stands where it was, m or rad.
        standstill: f64 = 0.1,
        /// One that has stood for this long is cornered, as no turn on the spot takes longer to show, s.
        cornered: f64 = 1.2,
        /// A slower command than this gets the robot nowhere.
        negligible: Twist = Twist::new(0.01, 0.05),
        /// Such a command is put down to an obstacle if there is one within this of the outline, m.
        blocking_distance: f64 = 0.3,
        /// A robot that may go no faster than this is being held for someone to pass, and needs no sidestep, m/s.
        held_speed: f64 = 0.02,
        /// Likewise for pulling out, which takes longer, m/s.
        slowed_speed: f64 = 0.1,
        /// The navigation function is made anew once the robot is this share of the horizon from its middle.
        recentring: f64 = 0.25,
        /// The stretch of path ends this far inside the local map, so that there is room round its end, m.
        map_margin: f64 = 0.2,
        /// Trajectories last at least this many cycles, or they would all look alike.
        fewest_cycles: f64 = 3.0,
    }
}

/// The default controller. Its settings are in [`ControllerParams`](crate::ControllerParams).
#[derive(Clone, Debug, Default)]
pub struct Dwa {
    /// With the revision of the obstacles that it was made from.
    navigation_function: Option<(u64, NavigationFunction)>,
    sidestep: Option<Sidestep>,
    pull_out: Option<PullOut>,
    /// Where the robot has been since it last moved.
    resting_pose: Pose,
    /// For how long, s.
    resting_time: f64,
}

impl Controller for Dwa {
    fn compute_velocity(&mut self, context: &ControlContext<'_>) -> Result<Twist, ControlError> {
        let &ControlContext { robot, pose, velocity, obstacles, collision_checker: checker, params, .. } = context;
        (self.resting_pose, self.resting_time) = if pose.gap_to(self.resting_pose) < PARAMS.standstill {
            (self.resting_pose, self.resting_time + params.period)
        } else {
            (pose, 0.0)
        };
        let pulling_out = self.pull_out.and_then(|arc| arc.command(robot, checker, params));
        if let Some(command) = pulling_out.or_else(|| self.sidestep?.command(robot, checker, params)) {
            return Ok(command);
        }
        (self.sidestep, self.pull_out) = (None, None);

        let function = up_to_date(&mut self.navigation_function, context);
        let left = context.distance_to_goal.max(context.path_remaining());
        let heading = strafing::heading(context);
        let top_speed = speed::limit(function, pose, heading.is_some(), params).min(arriving_speed(
            left,
            params.limits.braking(),
            params,
        ));
        // Trajectories end at the goal, or running past it would count against driving up to it.
        let seconds = params
            .sim_time
            .min(left / top_speed.max(velocity.linear.max(velocity.lateral.abs())).max(PARAMS.negligible.linear))
            .max(PARAMS.fewest_cycles * params.period);
        let best = select::choose(&Window { pose, velocity, top_speed, seconds, heading }, function, checker, params);
        let gets_on = |command: &Twist| {
            command.speed() > PARAMS.negligible.linear
                || command.angular.abs() > PARAMS.negligible.angular
                || checker.nearest() > PARAMS.blocking_distance
        };
        let command = best.filter(gets_on).ok_or(ControlError::NoValidControl(best));

        // Both ways out end in a turn on the spot. A car gets a new plan instead.
        if !params.limits.kinematics.turns_on_the_spot() {
            return command;
        }
        if command.is_err() && top_speed > PARAMS.held_speed {
            self.sidestep = Sidestep::find(pose, function, obstacles, params);
        }
        let is_cornered =
            self.resting_time > PARAMS.cornered && top_speed > PARAMS.slowed_speed && !params.footprint.is_round();
        if is_cornered && context.distance_to_goal > params.xy_tolerance {
            (self.pull_out, self.resting_time) = (PullOut::find(pose, function, obstacles, params), 0.0);
            self.sidestep.take_if(|_| self.pull_out.is_some());
        }
        command
    }

    fn reset(&mut self) {
        *self = Self::default();
    }

    fn set_path(&mut self, _: &[Pose]) -> Result<(), ControlError> {
        self.navigation_function = None;
        Ok(())
    }
}

/// The navigation function for this cycle: the `cached` one, unless the obstacles have changed or the robot has moved on.
fn up_to_date<'a>(
    cached: &'a mut Option<(u64, NavigationFunction)>,
    context: &ControlContext<'_>,
) -> &'a NavigationFunction {
    let (position, obstacles, params) = (context.pose.position(), context.obstacles, context.params);
    cached.take_if(|(revision, function)| {
        let middle = function.frame().to_world(Point::repeat(function.frame().width as f64 / 2.0));
        *revision != obstacles.revision() || (middle - position).norm() >= PARAMS.recentring * params.horizon()
    });
    let (_, function) = cached.get_or_insert_with(|| {
        let (map, ahead) =
            (DistanceMap::new(position, obstacles, params), context.path_ahead(params.horizon() - PARAMS.map_margin));
        (obstacles.revision(), NavigationFunction::new(&map, &ahead, position, params))
    });
    function
}
