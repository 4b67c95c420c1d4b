//! Carrying the robot off under way.

use std::f64::consts::PI;
use std::ops::Range;

use ferronav_geometry::Pose;
use ferronav_planning::{Algorithm, Planner};
use ferronav_sim::SimNode;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};

use super::WARM_UP;
use super::case::{self, Case};
use crate::Outcome;

/// When it happens, s after the goal is sent. No trip is over by then.
const MOMENT: Range<f64> = 1.0..5.0;
/// The robot is put down at least this far from its start, m, so that it has not driven there by then.
const LEAST_DISTANCE: f64 = 2.0;
const TRIES: usize = 10_000;

/// Has the robot put down at a random place from which its goal can be reached.
pub(super) fn inflict(case: &mut Case<'_>) -> Outcome {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(!case.seed);
    let (radius, mut planner) = (case::radius_needed(case.robot, case.map)?, Planner::new(Algorithm::AStar));
    let mut costmap = case::costmap(&case.world, radius);
    let (frame, open) = (*case.world.frame(), case::open_cells(&mut costmap));
    for _ in 0..TRIES {
        let Some(&cell) = open.choose(&mut rng) else { break };
        let place = Pose::at(frame.centre(frame.cell(cell)), rng.random_range(-PI..PI));
        if place.distance_to(case.start) > LEAST_DISTANCE
            && place.distance_to(case.goal) < case::FURTHEST_GOAL
            && case::route_on(&mut planner, &mut costmap, place, case.goal).is_some()
        {
            let (time, Pose { x, y, yaw }) = (WARM_UP + rng.random_range(MOMENT), place);
            case.set(SimNode::NAME, "kidnaps", format!("[{time:.2}, {x:.3}, {y:.3}, {yaw:.3}]"));
            return Ok(());
        }
    }
    Err("a map has no place to carry the robot to".into())
}
