//! Random trips across real maps, on the robot's own localisation, among obstacles that the maps lack.

mod case;
mod changed;
pub(crate) mod crowds;
mod faults;
mod kidnap;
mod tables;

use std::path::PathBuf;

use ferronav_formats::map;
use ferronav_geometry::{OccupancyGrid, Pose, Stamp, path_length};
use ferronav_localization::State;
use ferronav_messages::Message;
use ferronav_nodes::{Event, topics};
use ferronav_sim::{Simulation, TripError};
use rayon::prelude::*;

use crate::{Outcome, data};
use case::Setting;
pub(crate) use case::{Case, add_disc};
use faults::Fault;

pub(crate) const MAPS: [&str; 10] = [
    data::DEPOT,
    data::WAREHOUSE,
    data::WILLOW,
    data::STATA,
    data::INTEL,
    "maps/f1tenth/columbia.yaml",
    "maps/nav2_bringup/tb3_sandbox.yaml",
    "maps/turtlebot3/map.yaml",
    "maps/olin_p6_named_pgm/ac109_3.yaml",
    "bags/tb4_floor/mac_1st_floor_9_23.yaml",
];
pub(crate) const ROBOTS: [&str; 3] = ["burger", "waffle", "turtlebot4"];
/// The time allowed for a trip, and the time before its goal is sent, s.
pub(crate) const TIME_LIMIT: f64 = 600.0;
pub(crate) const WARM_UP: f64 = 2.0;
/// A longer push against a hidden obstacle is a failure, s.
const LONG_PUSH: f64 = 2.0;

#[derive(clap::Args)]
pub(crate) struct Options {
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// The first trip's seed; with a count of 1, its log and the command that repeats it are printed
    #[arg(long, default_value_t = 0)]
    first: u64,
    /// Give each trip the faults of real robots, drawn from its seed: one, or up to four together
    #[arg(long)]
    faults: bool,
    /// Give each trip this one kind of fault
    #[arg(long, value_name = "KIND")]
    only: Option<Fault>,
    /// Keep each trip's start from the stack, which must find the robot
    #[arg(long)]
    lost: bool,
    /// Carry the robot off to a random place in the first seconds of each trip
    #[arg(long)]
    kidnap: bool,
    /// Drive each trip in a generated building that has changed, and half of them on poor wheels
    #[arg(long, conflicts_with = "map")]
    changed: bool,
    /// Drive every trip on this map, and not on the ten usual ones
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// One parameter for every trip, such as sim.laser_timing=as_stated
    #[arg(short = 'p', long = "param", value_name = "NODE.KEY=VALUE")]
    settings: Vec<Setting>,
}

struct Trip {
    robot: &'static str,
    faults: Vec<Fault>,
    ending: Ending,
    /// The length of the route, and the true distance to the goal at the end, m.
    distance: f64,
    miss: f64,
    /// From the goal to the stack's answer, s.
    time: f64,
    /// How much of that the robot was not `tracking`, s.
    time_without_pose: f64,
    longest_push: f64,
    touches_by_people: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Reached,
    /// The stack reported an arrival, and the robot was elsewhere.
    FalseArrival,
    Collision,
    /// The stack gave up, or ran out of time.
    NotReached,
}

impl Ending {
    /// How a trip to `goal` has ended, and that in words.
    pub(crate) fn of(result: Result<(), TripError>, simulation: &Simulation, goal: Pose) -> (Self, String) {
        match result {
            Ok(()) if simulation.truth().distance_to(goal) <= simulation.arrival_radius() => {
                (Self::Reached, "reached".into())
            }
            Ok(()) => (Self::FalseArrival, "a false arrival".into()),
            Err(TripError::Collision(text)) => (Self::Collision, text),
            Err(error) => (Self::NotReached, format!("not reached: {error}")),
        }
    }
}

pub(crate) fn run(options: &Options) -> Outcome {
    let files = match &options.map {
        Some(path) => vec![(path.display().to_string(), path.clone())],
        None if options.changed => Vec::new(),
        None => MAPS.map(|name| (name.into(), data::path(name))).into(),
    };
    let maps = files
        .into_iter()
        .map(|(name, path)| Ok((name, map::load_with(&path, map::Grey::Unknown)?.map)))
        .collect::<Outcome<Vec<_>>>()?;
    let seeds = options.first..options.first.saturating_add(options.count);
    let trips = seeds.into_par_iter().map(|seed| trip(&maps, seed, options)).collect::<Outcome<Vec<_>>>()?;
    if options.faults || options.only.is_some() {
        tables::by_fault(&trips);
    } else if options.lost || options.kidnap {
        tables::finding(&trips);
    } else {
        tables::by_robot(&trips);
    }
    tables::driving_time(&trips);
    Ok(())
}

fn trip(maps: &[(String, OccupancyGrid)], seed: u64, options: &Options) -> Outcome<Trip> {
    let (robot, is_verbose) = (ROBOTS[seed as usize % ROBOTS.len()], options.count == 1);
    let changed = options.changed.then(|| changed::building(seed));
    let (name, (mut case, route)) = match &changed {
        Some((change, building)) => {
            (format!("a building with changed {change}"), changed::case(building, robot, seed, TIME_LIMIT)?)
        }
        None => {
            let (name, map) = &maps[seed as usize % maps.len()];
            (name.clone(), Case::draw(map, robot, seed, TIME_LIMIT)?)
        }
    };
    let wanted = match options.only {
        Some(fault) => vec![fault],
        None if options.faults => faults::draw(seed),
        None => Vec::new(),
    };
    let faults = faults::inflict(&wanted, &mut case, &route)?;
    if options.kidnap {
        kidnap::inflict(&mut case)?;
    }
    case.settings.extend_from_slice(&options.settings);

    let (mut simulation, mut now, mut answered) = (case.simulation()?, Stamp(0), Stamp(0));
    if options.lost {
        simulation.withhold_start();
    }
    simulation.bus().watch(topics::LOCALIZATION_STATE);
    let (mut is_tracking, mut time_without_pose) = (false, 0.0);
    let mut observe = |event: &Event| {
        tell(event, is_verbose);
        if let Event::Published { at, topic, message } = event {
            if !is_tracking && at.secs() > WARM_UP {
                time_without_pose += at.since(now);
            }
            if let (topics::LOCALIZATION_STATE, Message::Text(state)) = (topic.as_str(), &**message) {
                is_tracking = state.data.parse() == Ok(State::Tracking);
            }
        }
        match event {
            Event::Published { at, .. } | Event::Logged { at, .. } => now = *at,
            Event::Replied { .. } => answered = now,
        }
    };
    let result = simulation
        .run_for(WARM_UP, &mut observe)
        .and_then(|()| simulation.drive_to(case.goal, TIME_LIMIT, &mut observe));
    let (miss, longest_push) = (simulation.truth().distance_to(case.goal), simulation.longest_push());
    let (ending, account) = Ending::of(result, &simulation, case.goal);
    if is_verbose || ending != Ending::Reached || longest_push > LONG_PUSH {
        let names: String = faults.iter().map(|fault| format!(", {fault}")).collect();
        let push = if longest_push > 0.0 { format!("; pushed for {longest_push:.1} s") } else { String::new() };
        eprintln!(
            "trip {seed}, {robot} in {name}{names}: {account}; {miss:.2} m from the goal at {:.1} s{push}",
            now.secs()
        );
    }
    if is_verbose {
        case.save_with(if options.lost { " --lost" } else { "" })?;
    }
    let (distance, time, touches_by_people) =
        (path_length(&route), answered.secs() - WARM_UP, simulation.touches_by_people());
    Ok(Trip { robot, faults, ending, distance, miss, time, time_without_pose, longest_push, touches_by_people })
}

pub(crate) fn tell(event: &Event, is_verbose: bool) {
    if let (Event::Logged { at, node, text, .. }, true) = (event, is_verbose) {
        eprintln!("{:.1} s, {node}: {text}", at.secs());
    }
}
