//! Trips of a Waffle, a long cart, a car and an omnidirectional base, between dead ends and places by a wall.

mod feasibility;
mod place;

use std::path::PathBuf;

use ferronav_formats::map::{self, SaveOptions};
use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose, wrap_angle};
use ferronav_nodes::{Event, Setup};
use ferronav_sim::{RobotModel, Simulation, TripError, World};
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;

use crate::measure::{heading, mean};
use crate::trips::tell;
use crate::{Outcome, data};
pub(crate) use feasibility::coverable;
use place::{Place, Spot};

pub(crate) const BODIES: [&str; 4] = ["waffle", "cart", "car", "omni"];
const MAPS: [&str; 3] = [data::DEPOT, data::WILLOW, data::INTEL];
/// The time allowed for a trip, s.
const TIME_LIMIT: f64 = 400.0;
/// The goal checker's tolerance, and a little for localisation, rad.
const HEADING_TOLERANCE: f64 = 0.3;
/// What a robot that may reverse is given as `min_vel_x`, m/s.
const REVERSE: &str = "-0.2";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Feasible trips for each body; those that are drawn on the way and are not feasible are driven too
    #[arg(long, default_value_t = 1000)]
    count: usize,
    /// The first trip's seed; with a count of 0, that one trip is made, and its log and its command are printed
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Only this body
    #[arg(long, value_parser = BODIES)]
    body: Option<String>,
}

struct Trip {
    is_feasible: bool,
    is_reached: bool,
    has_collided: bool,
    /// Whether it starts or ends in a dead end, and by a wall.
    spots: [bool; 2],
    /// s.
    time: f64,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let maps = MAPS.map(|name| Ok(map::load_with(&data::path(name), map::Grey::Unknown)?.map));
    let maps = maps.into_iter().collect::<Outcome<Vec<_>>>()?;
    heading(
        "Body|Trips|Feasible|With a dead end|By a wall|Feasible and reached|Others reached|Collisions|Mean time, s",
    );
    for body in BODIES.into_iter().filter(|body| options.body.as_ref().is_none_or(|only| only == body)) {
        let (mut trips, mut missing) = (Vec::<Trip>::new(), options.count.max(1));
        while missing > 0 {
            let seeds = (trips.len()..trips.len() + missing).into_par_iter().map(|n| options.first + n as u64);
            trips.extend(seeds.map(|seed| trip(body, &maps, seed, options.count == 0)).collect::<Outcome<Vec<_>>>()?);
            missing = options.count.saturating_sub(trips.iter().filter(|trip| trip.is_feasible).count());
        }
        let count = |is_counted: fn(&Trip) -> bool| trips.iter().filter(|trip| is_counted(trip)).count();
        println!(
            "| {body} | {} | {} | {} | {} | {} | {} | {} | {:.1} |",
            trips.len(),
            count(|trip| trip.is_feasible),
            count(|trip| trip.is_feasible && trip.spots[0]),
            count(|trip| trip.is_feasible && trip.spots[1]),
            count(|trip| trip.is_feasible && trip.is_reached),
            count(|trip| !trip.is_feasible && trip.is_reached),
            count(|trip| trip.has_collided),
            mean(trips.iter().filter(|trip| trip.is_reached).map(|trip| trip.time)),
        );
    }
    Ok(())
}

fn file(body: &str) -> PathBuf {
    PathBuf::from(format!("benches/bodies/{body}.yaml"))
}

pub(crate) fn setup(body: &str, seed: u64, may_reverse: bool) -> Outcome<Setup> {
    let mut setup = data::setup(body, seed);
    if BODIES[1..].contains(&body) {
        setup.parameters.load(&data::project().join(file(body)))?;
    }
    if may_reverse {
        setup.parameters.set("controller", "FollowPath.min_vel_x", Value::parse(REVERSE)?, "the benchmark");
    }
    Ok(setup)
}

/// Every other robot may reverse, and every fifth trip is on a real map.
fn trip(body: &str, maps: &[OccupancyGrid], seed: u64, is_verbose: bool) -> Outcome<Trip> {
    let (may_reverse, mut rng) = (seed.is_multiple_of(2), Xoshiro256PlusPlus::seed_from_u64(seed));
    let mut setup = setup(body, seed, may_reverse)?;
    let RobotModel { footprint, kinematics, .. } = RobotModel::from_parameters(&setup)?;
    let draw = |_| {
        let place = match seed % 5 {
            0 => Place::piece_of(&maps[seed as usize % maps.len()], &mut rng),
            _ => Place::building(&footprint, &mut rng),
        };
        let world = World::new(&place.map);
        let (start, goal) = (place.pose(&world, &footprint, &mut rng)?, place.pose(&world, &footprint, &mut rng)?);
        Some((place.map, world, start, goal))
    };
    let (map, world, (from, start), (to, goal)) = (0..100).find_map(draw).ok_or("there is no room for the body")?;
    let is_feasible = feasibility::is_feasible(&map, (&footprint, kinematics, may_reverse), start, goal);

    let (mut simulation, mut answered) = (Simulation::new(&mut setup, &map, world, start)?, 0.0);
    let mut observe = |event: &Event| {
        tell(event, is_verbose);
        if let Event::Published { at, .. } | Event::Logged { at, .. } = event {
            answered = at.secs();
        }
    };
    let result = simulation.drive_to(goal, TIME_LIMIT, &mut observe);
    let end = simulation.truth();
    let is_there = end.distance_to(goal) <= simulation.arrival_radius()
        && wrap_angle(end.yaw - goal.yaw).abs() < HEADING_TOLERANCE;
    let (is_reached, has_collided) = (result.is_ok() && is_there, matches!(result, Err(TripError::Collision(_))));
    if is_verbose || has_collided || (is_feasible && !is_reached) {
        let account = result.map_or_else(|error| error.to_string(), |()| "it reported an arrival".into());
        eprintln!(
            "{body} {seed}, {from:?} to {to:?}, feasible {is_feasible}: {account}; at {end} after {answered:.0} s"
        );
    }
    if is_verbose {
        print_command(body, seed, may_reverse, &map, [start, goal])?;
    }
    let spots = [Spot::DeadEnd, Spot::ByWall].map(|spot| [from, to].contains(&spot));
    Ok(Trip { is_feasible, is_reached, has_collided, spots, time: answered })
}

fn print_command(body: &str, seed: u64, may_reverse: bool, map: &OccupancyGrid, ends: [Pose; 2]) -> Outcome {
    std::fs::create_dir_all("out/case")?;
    map::save("out/case/map".as_ref(), map, &SaveOptions::default())?;
    let robot =
        if body == BODIES[0] { format!("--robot {body}") } else { format!("--params {}", file(body).display()) };
    let reverse = if may_reverse { format!(" -p controller.FollowPath.min_vel_x={REVERSE}") } else { String::new() };
    let [start, goal] = ends.map(|pose| format!("{},{},{}", pose.x, pose.y, pose.yaw));
    eprintln!("ferronav sim --map out/case/map.yaml {robot} --seed {seed} --start={start} --goal={goal}{reverse}");
    Ok(())
}
