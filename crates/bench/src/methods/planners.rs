//! The planners that keep something between requests, on the long trips and the large map that they are for.

use ferronav_geometry::{
    Cell, Footprint, Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Scan, Stamp, path_length,
};
use ferronav_planning::{
    Algorithm, Costmap, CostmapParams, DStarLite, GlobalPlanner, Mobility, ObstacleParams, Pipeline, PlanRequest,
    Planner, Prm, SimpleSmoother, Topological, Wavefront,
};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::measure::{heading, mean, quantile, timed};
use crate::trips::add_disc;
use crate::{Outcome, data};

/// A long trip's route is within this range, m.
const LONG_TRIP: std::ops::Range<f64> = 95.0..105.0;
const LONG_TRIPS: usize = 10;
/// The robot gets this far between two plans, and there is an obstacle every this far, m.
const STRIDE: f64 = 0.3;
const OBSTACLE_EVERY: f64 = 5.0;
/// A door this wide is cut between two copies of a map, this deep into each, m.
const DOOR: (f64, f64) = (1.5, 1.0);

fn costmap(map: &OccupancyGrid) -> Costmap {
    let mut costmap = Costmap::new(CostmapParams::new(Footprint::round(0.22)), map);
    costmap.refresh();
    costmap
}

/// Random requests between known cells with room round them.
fn requests(costmap: &Costmap) -> impl Iterator<Item = PlanRequest> {
    let (frame, mut rng) = (costmap.frame(), Xoshiro256PlusPlus::seed_from_u64(0));
    let cells = std::iter::repeat_with(move || rng.random_range(0..frame.cell_count()));
    let open = cells.filter(|&index| {
        costmap.map()[index].is_free() && costmap.cost_grid().weight(frame.cell(index)).is_some_and(|it| it < 3.0)
    });
    let mut poses = open.map(|index| Pose::at(frame.centre(frame.cell(index)), 0.0));
    std::iter::from_fn(move || Some(PlanRequest::new(poses.next()?, poses.next()?, 0.0)))
}

/// A disc drives along A*'s route with an ideal laser, and each planner is asked for the same plans.
pub(super) fn replanning() -> Outcome {
    heading(
        "10 trips of 100 m|Planner|Replans|First plans, ms|Replans, ms|Their share of A*'s|Routes of another length than A*'s, by over 1%",
    );
    for (name, map) in
        [("`stata_basement`", data::map(data::STATA)?), ("`warehouse` ten times", tiled(&data::map(data::WAREHOUSE)?))]
    {
        let (bare, mut a_star) = (costmap(&map), Planner::new(Algorithm::AStar));
        let near =
            requests(&bare).filter(|request| (40.0..LONG_TRIP.end).contains(&request.start.distance_to(request.goal)));
        let routes = near.take(2000).filter_map(|request| a_star.create_plan(&bare, &request).ok());
        let routes = routes.filter(|route| LONG_TRIP.contains(&path_length(&route.poses))).take(LONG_TRIPS);
        let (mut times, mut differing, mut replans) = ([[0.0; 2]; 2], 0, 0);
        for route in routes {
            let (mut world, mut costmap, mut start) = (map.clone(), bare.clone(), route.poses[0]);
            let (goal, every) =
                (route.poses[route.poses.len() - 1], (OBSTACLE_EVERY / map.frame().resolution) as usize);
            route.poses[every..route.poses.len() - every]
                .iter()
                .step_by(every)
                .for_each(|pose| add_disc(&mut world, pose.position(), 0.2));
            let mut planners: [Box<dyn GlobalPlanner>; 2] =
                [Box::new(Planner::new(Algorithm::AStar)), Box::new(DStarLite::default())];
            for number in 0.. {
                costmap.observe(
                    0,
                    &Scan::ideal(Stamp::from_secs(number.into()), &world, start, 360, 3.5),
                    start,
                    &ObstacleParams::default(),
                );
                costmap.refresh();
                let plans = planners
                    .each_mut()
                    .map(|planner| timed(|| planner.create_plan(&costmap, &PlanRequest::new(start, goal, 0.0))));
                (0..2).for_each(|planner| times[planner][usize::from(number > 0)] += 1e3 * plans[planner].1);
                let [(fresh, _), (repaired, _)] = plans;
                let Some((fresh, repaired)) = fresh.ok().zip(repaired.ok()) else { break };
                differing += usize::from((path_length(&repaired.poses) / path_length(&fresh.poses) - 1.0).abs() > 0.01);
                replans += usize::from(number > 0);
                let Some(&next) = fresh.poses.iter().find(|pose| pose.distance_to(start) >= STRIDE) else { break };
                start = next;
            }
        }
        for ([first, later], (planner, differing)) in times.into_iter().zip([("A*", 0), ("D* Lite", differing)]) {
            println!(
                "| {name} | {planner} | {replans} | {first:.0} | {later:.0} | {:.3} | {differing} |",
                later / times[0][1]
            );
        }
    }
    Ok(())
}

pub(super) fn large_map() -> Outcome {
    let costmap = costmap(&tiled(&data::map(data::WAREHOUSE)?));
    heading(&format!(
        "{:.1} million cells, with smoothing|Found of 100|First plan, ms|Later ones, median / mean ms|Times as fast as A*, by the mean|Length over A*'s, mean / most|To one goal, median ms",
        costmap.frame().cell_count() as f64 / 1e6
    ));
    let mut a_star = Planner::new(Algorithm::AStar);
    let requests: Vec<PlanRequest> =
        requests(&costmap).filter(|request| a_star.create_plan(&costmap, request).is_ok()).take(100).collect();
    let planners: [(&str, Box<dyn GlobalPlanner>); 4] = [
        ("A*", Box::new(a_star)),
        ("Topological", Box::new(Topological::default())),
        ("PRM", Box::new(Prm::new(0))),
        ("Wavefront", Box::new(Wavefront::default())),
    ];
    let mut by_a_star = Vec::new();
    for (name, planner) in planners {
        let mut pipeline = Pipeline::new(planner, Box::new(SimpleSmoother), Mobility::default());
        let mut plan = |request: &PlanRequest| {
            timed(|| pipeline.plan(&costmap, request).ok().map(|plan| path_length(&plan.poses)))
        };
        let (first, runs) = (plan(&requests[requests.len() - 1]).1, requests.iter().map(&mut plan).collect::<Vec<_>>());
        let docking = quantile(
            requests.iter().map(|request| plan(&PlanRequest::new(request.start, requests[0].goal, 0.0)).1),
            0.5,
        );
        by_a_star = if by_a_star.is_empty() { runs.clone() } else { by_a_star };
        let lengths = || runs.iter().zip(&by_a_star).filter_map(|(run, shortest)| Some(run.0? / shortest.0?));
        let [own, baseline] = [&runs, &by_a_star].map(|runs| mean(runs.iter().map(|run| run.1)));
        println!(
            "| {name} | {} | {:.0} | {:.1} / {:.1} | {:.1} | {:.3} / {:.3} | {:.1} |",
            lengths().count(),
            1e3 * first,
            1e3 * quantile(runs.iter().map(|run| run.1), 0.5),
            1e3 * own,
            baseline / own,
            mean(lengths()),
            quantile(lengths(), 1.0),
            1e3 * docking
        );
    }
    Ok(())
}

/// Ten copies of `map` in two rows, with three doors in each wall between two.
fn tiled(map: &OccupancyGrid) -> OccupancyGrid {
    let (own, size) =
        (map.frame(), Point::new(map.frame().width as f64, map.frame().height as f64) * map.frame().resolution);
    let frame = GridFrame { width: 5 * own.width, height: 2 * own.height, origin: Pose::default(), ..*own };
    let mut tiled = Grid::filled(frame, Occupancy::FREE);
    for (index, value) in tiled.cells_mut().iter_mut().enumerate() {
        let (Cell { x, y }, point) = (frame.cell(index), frame.centre(frame.cell(index)));
        let is_door = |across: usize, copies: f64| {
            let (wall, quarter) =
                ((point[across] / size[across]).round(), (4.0 * point[1 - across] / size[1 - across]).round());
            (1.0..copies).contains(&wall)
                && quarter % 4.0 != 0.0
                && (point[across] - wall * size[across]).abs() < DOOR.1
                && (point[1 - across] - quarter * size[1 - across] / 4.0).abs() < 0.5 * DOOR.0
        };
        if !is_door(0, 5.0) && !is_door(1, 2.0) {
            *value = map[y as usize % own.height * own.width + x as usize % own.width];
        }
    }
    tiled
}
