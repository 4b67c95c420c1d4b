//! The seeded trips, each driven once through a crowd that does not stop for the robot, and once without it.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};
use std::ops::Range;

use ferronav_formats::map;
use ferronav_geometry::{Footprint, Occupancy, OccupancyGrid, Point, Pose, Stamp, path_length};
use ferronav_nodes::Event;
use ferronav_sim::{Mover, SimNode, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;

use super::case::{self, Case, Setting};
use super::{Ending, MAPS, ROBOTS, TIME_LIMIT, WARM_UP, faults, tell};
use crate::measure::{heading, mean, quantile};
use crate::{Outcome, data};

/// There is one person for each stretch of route this long, m, and there are at least this many.
const ROUTE_PER_PERSON: f64 = 2.0;
const FEWEST_PEOPLE: usize = 4;
const WALKING_SPEED: Range<f64> = 0.3..1.2;
/// A walk passes the route within this, m. It goes on from there each way for up to this far, as walls allow.
const LANES: Range<f64> = -1.0..1.0;
const HALF_WALK: Range<f64> = 1.5..5.0;
const SHORTEST_WALK: f64 = 2.5;
/// The gap that a person keeps to walls, and to the robot at its start and goal, m.
const WALL_GAP: f64 = 0.15;
const END_GAP: f64 = 0.2;
/// A walk's room is checked in steps of this, m.
const WALK_STEP: f64 = 0.1;
/// How many walks are tried for each person, and how many trips on a map before the next is taken.
const WALK_TRIES: usize = 200;
const TRIP_TRIES: u64 = 10;

#[derive(clap::Args)]
pub(crate) struct Options {
    #[arg(long, default_value_t = 500)]
    count: u64,
    /// The first trip's seed; with a count of 1, its log and the command that repeats it are printed
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// One parameter for every trip, such as sim.command_delay=0.2
    #[arg(short = 'p', long = "param", value_name = "NODE.KEY=VALUE")]
    settings: Vec<Setting>,
}

struct Drive {
    ending: Ending,
    account: String,
    /// From the goal to the stack's answer, s.
    time: f64,
    touches: usize,
}

struct Trip {
    robot: &'static str,
    people: usize,
    empty: Drive,
    crowded: Drive,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let load = |name: &&str| Ok(map::load_with(&data::path(name), map::Grey::Unknown)?.map);
    let maps = MAPS.iter().map(load).collect::<Outcome<Vec<_>>>()?;
    let seeds = options.first..options.first.saturating_add(options.count);
    let trips = seeds.into_par_iter().map(|seed| trip(&maps, seed, options)).collect::<Outcome<Vec<_>>>()?;
    heading(
        "Robot|Trips|People, mean|Reached|Collisions|People who walked into the robot|Mean time, empty / crowded s|\
         Ratio|Ratio of one trip, median / 95%",
    );
    for robot in ROBOTS {
        row(robot, &trips.iter().filter(|trip| trip.robot == robot).collect::<Vec<_>>());
    }
    row("All", &trips.iter().collect::<Vec<_>>());
    Ok(())
}

/// The times are those of the trips that were reached both ways.
fn row(name: &str, trips: &[&Trip]) {
    let [reached, collisions] = [Ending::Reached, Ending::Collision]
        .map(|ending| trips.iter().filter(|trip| trip.crowded.ending == ending).count());
    let timed = || trips.iter().filter(|trip| [trip.empty.ending, trip.crowded.ending] == [Ending::Reached; 2]);
    let (empty, crowded) = (mean(timed().map(|trip| trip.empty.time)), mean(timed().map(|trip| trip.crowded.time)));
    let [median, most] = [0.5, 0.95].map(|share| quantile(timed().map(|it| it.crowded.time / it.empty.time), share));
    let (count, people) = (trips.len(), mean(trips.iter().map(|trip| trip.people as f64)));
    let (touches, ratio) = (trips.iter().map(|trip| trip.crowded.touches).sum::<usize>(), crowded / empty);
    println!(
        "| {name} | {count} | {people:.1} | {reached} | {collisions} | {touches} | {empty:.1} / {crowded:.1} | \
         {ratio:.3} | {median:.2} / {most:.2} |"
    );
}

fn trip(maps: &[OccupancyGrid], seed: u64, options: &Options) -> Outcome<Trip> {
    let (robot, is_verbose) = (ROBOTS[seed as usize % ROBOTS.len()], options.count == 1);
    for attempt in 0..TRIP_TRIES * maps.len() as u64 {
        let place = (seed % maps.len() as u64 + attempt / TRIP_TRIES) as usize % maps.len();
        let Ok((mut case, route)) = Case::draw(&maps[place], robot, seed ^ (attempt << 40), TIME_LIMIT) else {
            continue;
        };
        let Some(walks) = crowd(&case, &route)? else { continue };
        case.settings.extend_from_slice(&options.settings);
        let (empty, people) = (drive(&case, false)?, walks.len());
        case.set(SimNode::NAME, "movers", faults::list(walks));
        case.set(SimNode::NAME, "movers_stop", false);
        let crowded = drive(&case, is_verbose)?;
        if is_verbose || [empty.ending, crowded.ending] != [Ending::Reached; 2] {
            eprintln!(
                "trip {seed}, {robot} in {}: {} after {:.1} s; without people, {} after {:.1} s",
                MAPS[place], crowded.account, crowded.time, empty.account, empty.time
            );
        }
        if is_verbose {
            case.save()?;
        }
        return Ok(Trip { robot, people, empty, crowded });
    }
    Err("no map has room for a crowd".into())
}

fn drive(case: &Case<'_>, is_verbose: bool) -> Outcome<Drive> {
    let (mut simulation, mut now, mut answered) = (case.simulation()?, Stamp(0), None);
    let result = simulation.drive_to(case.goal, TIME_LIMIT, &mut |event| {
        tell(event, is_verbose);
        match event {
            Event::Published { at, .. } | Event::Logged { at, .. } => now = *at,
            Event::Replied { .. } => answered = Some(now),
        }
    });
    let (ending, account) = Ending::of(result, &simulation, case.goal);
    let time = answered.unwrap_or(now).secs() - WARM_UP;
    Ok(Drive { ending, account, time, touches: simulation.touches_by_people() })
}

/// People who walk to and fro, in turn along the route and across it, if there is room for them all.
fn crowd(case: &Case<'_>, route: &[Pose]) -> Outcome<Option<Vec<[f64; 5]>>> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(!case.seed);
    let walls = World::new(&case.world.map(|cell| if cell.is_free() { cell } else { Occupancy::OCCUPIED }));
    let from_ends = case::footprint(case.robot)?.circumscribed_radius() + Mover::RADIUS + END_GAP;
    let person = Footprint::round(Mover::RADIUS);
    let is_open = |place: Point| {
        [case.start, case.goal].iter().all(|end| (end.position() - place).norm() > from_ends)
            && case.world.at(place).is_some_and(Occupancy::is_free)
            && walls.clearance(&person, Pose::at(place, 0.0), WALL_GAP) >= WALL_GAP
    };
    let mut walk = |is_crossing: bool| {
        let pair = route.windows(2).nth(rng.random_range(0..route.len().max(2) - 1))?;
        let ahead = pair[1].position() - pair[0].position();
        let (lane, turn) = match is_crossing {
            true => (0.0, FRAC_PI_2 + rng.random_range(-FRAC_PI_4..FRAC_PI_4)),
            false => (rng.random_range(LANES), 0.0),
        };
        let turn = turn + if rng.random() { PI } else { 0.0 };
        let middle = Pose::at(pair[0].position(), ahead.y.atan2(ahead.x)) * Pose::new(0.0, lane, turn);
        let [from, to] = [-WALK_STEP, WALK_STEP].map(|step| {
            let steps = 0..=(rng.random_range(HALF_WALK) / WALK_STEP) as u32;
            let places = steps.map(|number| middle * Point::new(step * f64::from(number), 0.0));
            places.take_while(|&place| is_open(place)).last()
        });
        let (from, to) = from.zip(to).filter(|(from, to)| (to - from).norm() >= SHORTEST_WALK)?;
        Some([from.x, from.y, to.x, to.y, rng.random_range(WALKING_SPEED)])
    };
    let count = FEWEST_PEOPLE.max((path_length(route) / ROUTE_PER_PERSON).round() as usize);
    Ok((0..count).map(|number| (0..WALK_TRIES).find_map(|_| walk(number % 2 == 1))).collect())
}
