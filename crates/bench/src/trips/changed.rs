//! Trips in buildings that have changed since they were mapped.

use clap::ValueEnum;
use ferronav_geometry::Pose;
use ferronav_sim::SimNode;

use super::{Case, ROBOTS};
use crate::Outcome;
use crate::changed::{Building, Change, WHEELS};

/// Successive seeds go through the robots, then the kinds of change, and then the wheels.
pub(super) fn building(seed: u64) -> (Change, Building) {
    let kinds = Change::value_variants();
    let change = kinds[seed as usize / ROBOTS.len() % kinds.len()];
    (change, Building::generate(change, seed))
}

/// A trip for which there is a way both in the map and in the building as it is.
pub(super) fn case<'a>(
    building: &'a Building,
    robot: &'static str,
    seed: u64,
    time_limit: f64,
) -> Outcome<(Case<'a>, Vec<Pose>)> {
    let (drawn, route) = Case::draw(&building.obstacles, robot, seed, time_limit)?;
    let mut case = Case { map: &building.map, world: building.world.clone(), ..drawn };
    let wheels = WHEELS[seed as usize / (ROBOTS.len() * Change::value_variants().len()) % WHEELS.len()];
    let flaws =
        [("scale_error", wheels.travel), ("turn_error", wheels.turn), ("veer", wheels.veer), ("slip", wheels.slip)];
    flaws.into_iter().for_each(|(key, value)| case.set(SimNode::NAME, &format!("wheel_{key}"), value));
    Ok((case, route))
}
