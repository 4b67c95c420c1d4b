//! How much of a building each body maps by itself, and by how many goals.

use std::path::PathBuf;

use ferronav_formats::map;
use ferronav_geometry::{OccupancyGrid, Point};
use ferronav_messages::{Message, std_msgs::Empty};
use ferronav_nodes::{Event, topics};
use ferronav_sim::{Floor, RobotModel, Simulation, World};
use rayon::prelude::*;

use crate::measure::heading;
use crate::{Outcome, bodies, data};

const MAPS: [&str; 5] = [
    "maps/turtlebot3/map.yaml",
    "maps/nav2_bringup/tb3_sandbox.yaml",
    "maps/olin_p6_named_pgm/ac109_3.yaml",
    "maps/f1tenth/columbia.yaml",
    data::DEPOT,
];
/// The share of the floor that is to be mapped.
const TARGET: f64 = 0.97;
/// s.
const TIME_LIMIT: f64 = 3000.0;
/// A goal this close to the one before is part of a string, m.
const NEAR: f64 = 0.3;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Only this world
    #[arg(long, value_name = "FILE")]
    world: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let usual = std::iter::once(data::project().join("maps/flat.yaml")).chain(MAPS.map(data::path));
    let files = options.world.clone().map_or(usual.collect(), |file| vec![file]);
    heading("World|Body|Mapped, %|Time, s|Goals|Within 0.3 m of the last|Ending");
    for file in files {
        let (name, world) =
            (file.file_stem().unwrap_or_default().display(), map::load_with(&file, map::Grey::Unknown)?.map);
        let bodies: Vec<&str> = std::iter::once("burger").chain(bodies::BODIES).collect();
        let rows = bodies.par_iter().map(|body| Ok(format!("| {name} | {body} | {} |", explore(&world, body)?)));
        rows.collect::<Outcome<Vec<_>>>()?.iter().for_each(|row| println!("{row}"));
    }
    Ok(())
}

/// Only the car may reverse.
fn explore(world: &OccupancyGrid, body: &str) -> Outcome<String> {
    let mut setup = bodies::setup(body, 0, body == "car")?;
    let RobotModel { footprint, kinematics, .. } = RobotModel::from_parameters(&setup)?;
    let Some(start) = Floor::good_start(world, footprint.circumscribed_radius()) else {
        return Ok("| | | | no room to turn round".into());
    };
    let mut simulation = Simulation::exploring(&mut setup, World::new(world), start)?;
    simulation.bus().watch(topics::EXPLORATION_STATE);
    let (mut state, mut goals) = (String::new(), Vec::<Point>::new());
    while !["done", "failed"].contains(&state.as_str()) && simulation.bus().now().secs() < TIME_LIMIT {
        let ending = simulation.run_for(1.0, &mut |event| match event {
            Event::Published { message, .. } => {
                if let Message::Text(text) = &**message {
                    state.clone_from(&text.data);
                }
            }
            Event::Logged { text, .. } => goals.extend(goal_in(text)),
            Event::Replied { .. } => {}
        });
        if let Err(collision) = ending {
            state = collision.to_string();
            break;
        }
    }
    simulation.bus().call("mapper/dynamic_map", Empty::default().into());
    let map = simulation.bus().events().find_map(|event| match event {
        Event::Replied { message: Message::OccupancyGrid(map), .. } => map.checked().ok(),
        _ => None,
    });
    let map = map.ok_or("there is no map")?;
    let share = Floor::for_body(world, &footprint, start.position()).share_in(&map);
    // A long body cannot take every bend that its width would pass. Finding out which takes long.
    let by_outline = (share < TARGET).then(|| {
        let floor = bodies::coverable(world, (&footprint, kinematics, body == "car"), start);
        format!(
            ", and {:.1} of what its outline can cover",
            100.0 * Floor::reachable(&floor, 0.0, start.position()).share_in(&map)
        )
    });
    let near = goals.windows(2).filter(|pair| (pair[1] - pair[0]).norm() < NEAR).count();
    Ok(format!(
        "{:.1}{} | {:.0} | {} | {near} | {state}",
        100.0 * share,
        by_outline.unwrap_or_default(),
        simulation.bus().now().secs(),
        goals.len()
    ))
}

/// The position in the navigator's line about a new goal.
fn goal_in(line: &str) -> Option<Point> {
    let mut numbers = line.strip_prefix("heading for (")?.split(", ").map(str::parse);
    Some(Point::new(numbers.next()?.ok()?, numbers.next()?.ok()?))
}
