//! What Hybrid-A* costs beside the grid search: time on real pairs, memory, and the time to refuse a goal.

use std::f64::consts::PI;

use ferronav_costmap::FootprintChecker;
use ferronav_geometry::{Occupancy, OccupancyGrid, Point, Pose, path_length};
use ferronav_planning::{
    Algorithm, Costmap, CostmapParams, GlobalPlanner, HybridAStar, Mobility, PlanRequest, Planner,
};
use ferronav_sim::RobotModel;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::measure::{heading, mean, peak_memory, quantile, timed};
use crate::{Outcome, bodies, data};

pub(crate) fn run() -> Outcome {
    let (map, pairs) = (data::map(data::WAREHOUSE)?, data::plan_pairs("warehouse")?);
    heading(
        "`warehouse`, random headings|Grid A*, median ms|Hybrid-A*, median / p95 ms|Ratio of medians|Failures of 100|Length over the grid's|States, median / most|Peak memory, MB",
    );
    for (body, may_reverse) in [("car", true), ("car", false), ("cart", true)] {
        let (mut costmap, mut hybrid) = planner(body, may_reverse, &map)?;
        let (mut grid, mut rng) = (Planner::new(Algorithm::AStar), Xoshiro256PlusPlus::seed_from_u64(0));
        let mut plan = |&[x, y, to_x, to_y]: &[f64; 4]| {
            let [start, goal] = [(x, y), (to_x, to_y)].map(|(x, y)| fitting(&costmap, x, y, &mut rng));
            let (route, by_grid) = timed(|| grid.plan(&mut costmap, start, goal, 0.5));
            let (path, by_hybrid) = timed(|| hybrid.create_plan(&costmap, &PlanRequest::new(start, goal, 0.5)));
            let detour =
                route.ok().zip(path.ok()).map(|(route, path)| path_length(&path.poses) / path_length(&route.poses));
            (1e3 * by_grid, 1e3 * by_hybrid, detour, hybrid.states() as f64)
        };
        let (runs, memory) = peak_memory(|| pairs.iter().map(&mut plan).collect::<Vec<_>>());
        let by_grid = quantile(runs.iter().map(|run| run.0), 0.5);
        let [median, high] = [0.5, 0.95].map(|share| quantile(runs.iter().map(|run| run.1), share));
        let [states, most] = [0.5, 1.0].map(|share| quantile(runs.iter().map(|run| run.3), share));
        println!(
            "| {} | {by_grid:.1} | {median:.1} / {high:.0} | {:.1} | {} | {:.2} | {states} / {most} | {memory:.0} |",
            name(body, may_reverse),
            median / by_grid,
            runs.iter().filter(|run| run.2.is_none()).count(),
            mean(runs.iter().filter_map(|run| run.2)),
        );
    }
    refusals(&map, &pairs)
}

/// The pose at a position with a random heading, at which the body fits if it does at any.
fn fitting(costmap: &Costmap, x: f64, y: f64, rng: &mut Xoshiro256PlusPlus) -> Pose {
    let (checker, mut poses) =
        (FootprintChecker::new(costmap), (0..50).map(|_| Pose::new(x, y, rng.random_range(-PI..PI))));
    poses.find(|&pose| checker.gap(pose) > 0.05).unwrap_or(Pose::new(x, y, 0.0))
}

fn name(body: &str, may_reverse: bool) -> String {
    format!("{body}, {}", if may_reverse { "reversing" } else { "forward only" })
}

fn planner(body: &str, may_reverse: bool, map: &OccupancyGrid) -> Outcome<(Costmap, HybridAStar)> {
    let RobotModel { footprint, kinematics, .. } = RobotModel::from_parameters(&bodies::setup(body, 0, may_reverse)?)?;
    let mut costmap = Costmap::new(CostmapParams::new(footprint), map);
    costmap.refresh();
    Ok((costmap, HybridAStar::new(Mobility::new(kinematics, may_reverse))))
}

/// The goal is in a room whose only way in is a passage with a bend that a disc can take and the body cannot.
fn refusals(map: &OccupancyGrid, pairs: &[[f64; 4]]) -> Outcome {
    heading("A goal behind a bend that is too sharp|Side of its room, m|Refused of 10|Slowest, ms|States, most");
    for (body, side) in [("car", 2.5), ("car", 8.0), ("cart", 2.5), ("cart", 8.0)] {
        let mut runs = Vec::new();
        for &[x, y, to_x, to_y] in pairs.iter().filter(|[x, y, to_x, to_y]| (x - to_x).hypot(y - to_y) > 15.0).take(10)
        {
            let goal = Pose::new(to_x, to_y, 0.0);
            let width = 2.0 * planner(body, true, map)?.0.params().footprint.half_width() + 0.15;
            let (costmap, mut hybrid) = planner(body, true, &walled_in(map, goal, side, width))?;
            let start = fitting(&costmap, x, y, &mut Xoshiro256PlusPlus::seed_from_u64(0));
            let (plan, time) = timed(|| hybrid.create_plan(&costmap, &PlanRequest::new(start, goal, 0.5)));
            runs.push((plan.is_err(), 1e3 * time, hybrid.states()));
        }
        let (refused, states) = (runs.iter().filter(|run| run.0).count(), runs.iter().map(|run| run.2).max());
        let slowest = quantile(runs.iter().map(|run| run.1), 1.0);
        println!("| {} | {side} | {refused} | {slowest:.0} | {} |", name(body, true), states.unwrap_or(0));
    }
    Ok(())
}

/// `map` with a room round `goal`, whose thick wall has a passage of this `width` with two right angles.
fn walled_in(map: &OccupancyGrid, goal: Pose, side: f64, width: f64) -> OccupancyGrid {
    let (mut map, frame, (half, wall)) = (map.clone(), *map.frame(), (0.5 * side, 2.5));
    for (index, cell) in map.cells_mut().iter_mut().enumerate() {
        let point: Point = frame.centre(frame.cell(index)) - goal.position();
        let (depth, is_at) = (point.x - half - 0.5 * wall, |y: f64| (point.y - y).abs() < 0.5 * width);
        let is_bend = depth.abs() < 0.5 * width && point.y.abs() < 0.8 + 0.5 * width;
        let is_passage = point.x > 0.0 && (is_bend || is_at(0.8f64.copysign(depth)));
        let outside = point.amax() - half;
        if outside < wall + 1.5 {
            *cell = if (0.0..wall).contains(&outside) && !is_passage { Occupancy::OCCUPIED } else { Occupancy::FREE };
        }
    }
    map
}
