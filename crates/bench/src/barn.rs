//! The BARN worlds, by the challenge's rules, on an empty map.

use ferronav_geometry::{Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose};
use ferronav_nodes::Event;
use ferronav_sim::TripError;
use rayon::prelude::*;

use crate::measure::{heading, mean};
use crate::tape::pose_of;
use crate::{Outcome, data, trips};

const START: Pose = Pose::new(-2.25, 3.0, 1.57);
const GOAL: Pose = Pose::new(-2.25, 13.0, 1.57);
const TIME_LIMIT: f64 = 100.0;

pub(crate) fn run(only: Option<u32>) -> Outcome {
    let (worlds, times) = (data::text("barn/worlds.txt")?, data::text("barn/optimal_times.csv")?);
    let optimal = |number: &str| {
        times.lines().find_map(|line| line.strip_prefix(number)?.strip_prefix(',')?.trim().parse::<f64>().ok())
    };
    let worlds = worlds.split("world ").filter_map(|text| text.split_once('\n'));
    let worlds: Vec<_> = worlds.filter(|(number, _)| only.is_none_or(|only| only.to_string() == *number)).collect();
    let attempt = |&(number, rows): &(&str, &str)| -> Outcome<_> {
        let optimal = optimal(number).ok_or("a world has no optimal time")?;
        let (time, ending) = drive(rows, number.parse()?, only.is_some())?;
        let has_collided = matches!(ending, Err(TripError::Collision(_)));
        let time = time.filter(|&time| time <= TIME_LIMIT && !has_collided);
        if time.is_none() {
            eprintln!("world {number}: {ending:?}");
        }
        Ok((time, has_collided, time.map_or(0.0, |time| optimal / time.clamp(2.0 * optimal, 8.0 * optimal))))
    };
    let runs = worlds.par_iter().map(attempt).collect::<Outcome<Vec<_>>>()?;
    let (times, collisions) = (runs.iter().filter_map(|run| run.0), runs.iter().filter(|run| run.1).count());
    heading("BARN worlds|Reached|Collisions|Mean time, s|Mean score of 0.5");
    println!(
        "| {} | {} | {collisions} | {:.1} | {:.3} |",
        runs.len(),
        times.clone().count(),
        mean(times),
        mean(runs.iter().map(|run| run.2))
    );
    Ok(())
}

fn floor(resolution: f64) -> OccupancyGrid {
    let [width, height] = [8.5, 17.0].map(|side| (side / resolution).round() as usize);
    Grid::filled(GridFrame { width, height, resolution, origin: Pose::new(-6.5, -1.0, 0.0) }, Occupancy::FREE)
}

/// The time from the first 0.1 m of travel until the goal is within 1 m, and how the trip ended.
fn drive(rows: &str, seed: u64, is_verbose: bool) -> Outcome<(Option<f64>, Result<(), TripError>)> {
    let mut world = floor(0.025);
    for (row, line) in rows.lines().enumerate() {
        for (column, _) in line.match_indices('#') {
            trips::add_disc(&mut world, Point::new(-4.425 + 0.15 * column as f64, 9.525 - 0.15 * row as f64), 0.075);
        }
    }
    let (map, time_limit) = (&floor(0.05), TIME_LIMIT + 2.0);
    let case = trips::Case {
        robot: "jackal",
        seed,
        map,
        world,
        hidden: None,
        start: START,
        goal: GOAL,
        settings: Vec::new(),
        time_limit,
    };
    let mut simulation = case.simulation()?;
    let (mut began, mut time) = (None, None);
    let ending = simulation.drive_to(GOAL, time_limit, &mut |event| {
        trips::tell(event, is_verbose);
        let Event::Published { message, .. } = event else { return };
        let Some((stamp, pose)) = pose_of(message) else { return };
        began = began.or((pose.distance_to(START) > 0.1).then_some(stamp));
        time = time.or(began.filter(|_| pose.distance_to(GOAL) < 1.0).map(|began| stamp.since(began)));
    });
    if is_verbose {
        case.save()?;
    }
    Ok((time, ending))
}
