//! A drive through a building on a given route, with a laser and wheels that owe nothing to the simulator's.

use std::f64::consts::TAU;

use ferronav_geometry::{Beam, BeamReturn, Footprint, Point, Pose, Scan, Stamp, path_length, wrap_angle};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
use ferronav_sim::World;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use super::building::Building;
use crate::data::Keyframe;

/// The length of a drive, m.
const LENGTH: f64 = 60.0;
/// The time between scans, s, and the most travel and turn in it, m and rad.
const PERIOD: f64 = 0.2;
const STRIDE: f64 = 0.06;
const TURN: f64 = 0.2;
const BEAMS: u32 = 360;
/// The standard deviation of a range, m, and the share of returns that are lost.
const RANGE_NOISE: f64 = 0.015;
const DROPOUTS: f64 = 0.05;

/// What is wrong with the odometry. The sign of each steady error is drawn from the seed.
#[derive(Clone, Copy)]
pub(crate) struct Wheels {
    pub(super) name: &'static str,
    /// The shares by which it is off in travel and in turns.
    pub(crate) travel: f64,
    pub(crate) turn: f64,
    /// The turn that it reports on a straight line, rad/m.
    pub(crate) veer: f64,
    /// Its random error after 1 m or 1 rad.
    pub(crate) slip: f64,
}

pub(crate) const WHEELS: [Wheels; 2] = [
    Wheels { name: "good", travel: 0.015, turn: 0.03, veer: 0.01, slip: 0.01 },
    Wheels { name: "poor", travel: 0.05, turn: 0.1, veer: 0.04, slip: 0.04 },
];

/// Each scan of a drive between random places, with the true pose as its reference.
pub(super) fn drive(building: &Building, range: f64, wheels: Wheels, seed: u64) -> Vec<Keyframe> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (world, route) = (World::new(&building.world), route(building, &mut rng));
    let [travel, turn, veer] =
        [wheels.travel, wheels.turn, wheels.veer].map(|size| if rng.random() { size } else { -size });
    let (mut pose, mut next, mut log) = (route.first().copied().unwrap_or_default(), 0, Vec::new());
    while let Some(aim) = route.get(next).map(|aim| aim.position() - pose.position()) {
        if aim.norm() < 4.0 * STRIDE {
            next += 1;
            continue;
        }
        let bearing = wrap_angle(aim.y.atan2(aim.x) - pose.yaw);
        let step =
            Pose::new(if bearing.abs() < 2.0 * TURN { STRIDE } else { 0.0 }, 0.0, (0.5 * bearing).clamp(-TURN, TURN));
        pose = pose * step;
        let mut slip = |motion: f64| wheels.slip * motion.sqrt() * rng.sample::<f64, _>(StandardNormal);
        let counted = Pose::new(
            step.x * (1.0 + travel) + slip(step.x),
            0.0,
            step.yaw * (1.0 + turn) + step.x * veer + slip(step.x + step.yaw.abs()),
        );
        let stamp = Stamp::from_secs(PERIOD * log.len() as f64);
        log.push(Keyframe { scan: scan(&world, stamp, pose, range, &mut rng), step: counted, reference: pose });
    }
    log
}

/// The longest of a few routes, since a start may be shut in.
fn route(building: &Building, rng: &mut Xoshiro256PlusPlus) -> Vec<Pose> {
    let mut costmap = Costmap::new(CostmapParams::new(Footprint::round(0.25)), &building.obstacles);
    let (costs, mut planner) = (costmap.to_grid(), Planner::new(Algorithm::AStar));
    let open = (0..costs.cells().len()).filter(|&index| (0..40).contains(&costs[index].0));
    let places: Vec<Point> = open.map(|index| costs.frame().centre(costs.frame().cell(index))).collect();
    let mut longest = Vec::new();
    for _ in 0..20 {
        let mut goals = places.sample(rng, 30).map(|&place| Pose::at(place, 0.0));
        let mut route = Vec::from_iter(goals.next());
        for goal in goals {
            let from = route[route.len() - 1];
            route.extend(planner.plan(&mut costmap, from, goal, 0.0).map(|plan| plan.poses).unwrap_or_default());
            if path_length(&route) > LENGTH {
                return route;
            }
        }
        longest = if route.len() > longest.len() { route } else { longest };
    }
    longest
}

fn scan(world: &World, stamp: Stamp, pose: Pose, range: f64, rng: &mut Xoshiro256PlusPlus) -> Scan {
    let beams = (0..BEAMS).map(|index| {
        let bearing = f64::from(index) * TAU / f64::from(BEAMS);
        let (length, echo) = match world.cast(Pose { yaw: pose.yaw + bearing, ..pose }, range) {
            Some(_) if rng.random_bool(DROPOUTS) => (range, BeamReturn::Missing),
            Some(hit) => (hit + RANGE_NOISE * rng.sample::<f64, _>(StandardNormal), BeamReturn::Hit),
            None => (range, BeamReturn::Beyond),
        };
        Beam { end: Point::new(bearing.cos(), bearing.sin()) * length, echo, delay: 0.0 }
    });
    Scan { stamp, origin: Point::zeros(), blind_radius: 0.0, beams: beams.collect() }
}
