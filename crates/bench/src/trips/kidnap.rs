//! Carrying the robot off under way.

use std::f64::consts::PI;
use std::ops::Range;

use ferronav_geometry::Pose;
use ferronav_planning::{Algorithm, Planner};
use ferronav_sim::SimNode;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::WARM_UP;
use super::case::{self, Case};
use crate::Outcome;

/// When it happens, s after the goal is sent. No trip is over by then.
const MOMENT: Range<f64> = 1.0..5.0;
/// The robot is put down at least this far from its start, so that it has not driven there by then, m. Where the
/// floor that is joined to the goal is too small for that, it is put down as far away as it can be.
const LEAST_DISTANCE: f64 = 2.0;
/// The simulator puts the robot down at full speed, so it gets the room to see where it is and to brake, m.
const ROOM: f64 = 0.12;

/// Has the robot put down at a random place from which its goal can be reached.
pub(super) fn inflict(case: &mut Case<'_>) -> Outcome {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(!case.seed);
    let (radius, mut planner) = (case::radius_needed(case.robot, case.map)?, Planner::new(Algorithm::AStar));
    let mut costmap = case::costmap(&case.world, radius);
    let frame = *case.world.frame();
    let cells = case::open_cells(&mut case::costmap(&case.world, radius + ROOM)).into_iter();
    let places = cells.map(|cell| Pose::at(frame.centre(frame.cell(cell)), rng.random_range(-PI..PI)));
    let mut places: Vec<Pose> = places.filter(|place| place.distance_to(case.goal) < case::FURTHEST_GOAL).collect();
    places.shuffle(&mut rng);
    let distance = |place: &Pose| place.distance_to(case.start).min(LEAST_DISTANCE);
    places.sort_by(|a, b| distance(b).total_cmp(&distance(a)));
    // A search from the goal fails soonest, if that is in a closed room.
    let place =
        places.into_iter().find(|&place| case::route_on(&mut planner, &mut costmap, case.goal, place).is_some());
    let Pose { x, y, yaw } = place.ok_or("a map has no place to carry the robot to")?;
    let time = WARM_UP + rng.random_range(MOMENT);
    case.set(SimNode::NAME, "kidnaps", format!("[{time:.2}, {x:.3}, {y:.3}, {yaw:.3}]"));
    Ok(())
}
