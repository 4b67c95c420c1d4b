//! Random trips across real maps, on the robot's own localisation, among obstacles that the maps lack.

use std::ops::Range;

use ferronav_formats::map::{self, SaveOptions};
use ferronav_geometry::{Footprint, Occupancy, OccupancyGrid, Point, Pose, path_length};
use ferronav_nodes::Event;
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
use ferronav_sim::{RobotModel, Simulation, TripError, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rayon::prelude::*;

use crate::measure::{heading, quantile};
use crate::{Outcome, data};

const MAPS: [&str; 10] = [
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
const ROBOTS: [&str; 3] = ["burger", "waffle", "turtlebot4"];
/// A goal counts as reachable if there is a route for a disc this much wider all round than the
/// circle round the robot, between the centres of cells, m.
const SPARE: f64 = 0.07;

struct Trip {
    has_arrived: bool,
    has_collided: bool,
    distance: f64,
    miss: f64,
}

pub(crate) fn run(seeds: Range<u64>) -> Outcome {
    let maps = MAPS
        .iter()
        .map(|name| Ok(map::load_with(&data::path(name), map::Grey::Unknown)?.map))
        .collect::<Outcome<Vec<_>>>()?;
    let is_verbose = seeds.clone().count() == 1;
    let trips = seeds.into_par_iter().map(|seed| {
        let robot = ROBOTS[seed as usize % ROBOTS.len()];
        Ok((robot, trip(&maps[seed as usize % MAPS.len()], robot, seed, is_verbose)?))
    });
    let trips = trips.collect::<Outcome<Vec<_>>>()?;
    heading("Robot|Trips|Reached|Collisions|Distance, km|True distance to the goal, median / largest m");
    for robot in ROBOTS {
        let own = || trips.iter().filter(|(name, _)| *name == robot).map(|(_, trip)| trip);
        let misses = || own().filter(|trip| trip.has_arrived).map(|trip| trip.miss);
        let (collisions, distance) =
            (own().filter(|trip| trip.has_collided).count(), own().map(|trip| trip.distance / 1e3).sum::<f64>());
        let (median, largest) = (quantile(misses(), 0.5), quantile(misses(), 1.0));
        println!(
            "| {robot} | {} | {} | {collisions} | {distance:.1} | {median:.2} / {largest:.2} |",
            own().count(),
            misses().count()
        );
    }
    Ok(())
}

fn trip(map: &OccupancyGrid, robot: &str, seed: u64, is_verbose: bool) -> Outcome<Trip> {
    let (world, start, goal, distance) = draw_case(map, robot, &mut Xoshiro256PlusPlus::seed_from_u64(seed))?;
    let mut simulation = Simulation::new(&mut data::setup(robot, seed), map, World::new(&world), start)?;
    let ending = simulation.drive_to(goal, 600.0, &mut |event| tell(event, is_verbose));
    let miss = simulation.truth().distance_to(goal);
    let has_arrived = ending.is_ok() && miss < 0.5;
    if !has_arrived {
        eprintln!(
            "trip {seed}, {robot} in {}: {ending:?}, {miss:.2} m from the goal",
            MAPS[seed as usize % MAPS.len()]
        );
    }
    if is_verbose {
        save_case(map, &world, robot, seed, start, goal)?;
    }
    Ok(Trip { has_arrived, has_collided: matches!(ending, Err(TripError::Collision(_))), distance, miss })
}

/// A world with three discs on or beside the way, and a start and a goal with 2 to 25 m of route between them.
fn draw_case(
    map: &OccupancyGrid,
    robot: &str,
    rng: &mut Xoshiro256PlusPlus,
) -> Outcome<(OccupancyGrid, Pose, Pose, f64)> {
    let radius = RobotModel::named(robot).ok_or("no such robot")?.footprint.circumscribed_radius()
        + SPARE.max(map.frame().resolution);
    let params = CostmapParams { allow_unknown: false, ..CostmapParams::new(Footprint::round(radius)) };
    let (mut costmap, mut planner) = (Costmap::new(params.clone(), map), Planner::new(Algorithm::AStar));
    let costs = costmap.to_grid();
    let open: Vec<usize> = (0..costs.cells().len()).filter(|&index| (0..90).contains(&costs[index].0)).collect();
    for _ in 0..100_000 {
        let [start, goal] = [(); 2].map(|()| {
            Pose::at(
                map.frame().centre(map.frame().cell(open[rng.random_range(0..open.len())])),
                rng.random_range(-3.1..3.1),
            )
        });
        let plan =
            (start.distance_to(goal) < 15.0).then(|| planner.plan(&mut costmap, start, goal, 0.0).ok()).flatten();
        let Some(plan) = plan.filter(|plan| (2.0..25.0).contains(&path_length(&plan.poses))) else { continue };
        let mut world = map.clone();
        for _ in 0..3 {
            let centre =
                plan.poses[rng.random_range(0..plan.poses.len())] * Point::new(0.0, rng.random_range(-0.4..0.4));
            let size = rng.random_range(0.08..0.3);
            if [start, goal].iter().all(|end| (end.position() - centre).norm() > size + radius + 0.1) {
                add_disc(&mut world, centre, size);
            }
        }
        let detour = planner
            .plan(&mut Costmap::new(params.clone(), &world), start, goal, 0.0)
            .map(|plan| path_length(&plan.poses));
        if let Ok(length @ ..25.0) = detour {
            return Ok((world, start, goal, length));
        }
    }
    Err("a map has no room for a trip".into())
}

pub(crate) fn add_disc(world: &mut OccupancyGrid, centre: Point, radius: f64) {
    let frame = *world.frame();
    let (middle, reach) = (frame.cell_at(centre), (radius / frame.resolution) as i32 + 1);
    for cell in (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| middle.offset(x, y))) {
        if let Some(value) = world.get_mut(cell).filter(|_| (frame.centre(cell) - centre).norm() <= radius) {
            *value = Occupancy::OCCUPIED;
        }
    }
}

pub(crate) fn tell(event: &Event, is_verbose: bool) {
    if let (Event::Logged { at, node, text, .. }, true) = (event, is_verbose) {
        eprintln!("{:.1} s, {node}: {text}", at.secs());
    }
}

/// Saves the maps, and prints the command that draws the same run.
pub(crate) fn save_case(
    map: &OccupancyGrid,
    world: &OccupancyGrid,
    robot: &str,
    seed: u64,
    start: Pose,
    goal: Pose,
) -> Outcome {
    std::fs::create_dir_all("out/case")?;
    map::save("out/case/map".as_ref(), map, &SaveOptions::default())?;
    map::save("out/case/world".as_ref(), world, &SaveOptions::default())?;
    let [start, goal] = [start, goal].map(|pose| format!("{},{},{}", pose.x, pose.y, pose.yaw));
    eprintln!(
        "ferronav sim --map out/case/map.yaml --world out/case/world.yaml --robot {robot} --seed {seed} --start {start} --goal {goal}"
    );
    Ok(())
}
