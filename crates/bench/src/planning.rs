//! Whether the planner is right, and what it costs.

use std::path::{Path, PathBuf};

use ferronav_formats::movingai;
use ferronav_geometry::{Cell, Footprint, Grid, GridFrame, Occupancy, OccupancyGrid, Pose, path_length};
use ferronav_planning::{Algorithm, CostGrid, Costmap, CostmapParams, GridSearch, Planner};

use crate::measure::{heading, mean, median_time, peak_memory, quantile, tables, timed};
use crate::{Outcome, data};

const ALGORITHMS: [Algorithm; 2] = [Algorithm::Dijkstra, Algorithm::AStar];
/// The baseline is slow, so the race is run on every this many queries.
const RACED: usize = 10;

pub(crate) fn run(only: Option<&str>) -> Outcome {
    tables(
        only,
        &[
            ("scaling", scaling),
            ("pairs", real_maps),
            ("hybrid", crate::hybrid::run),
            ("race", || moving_ai(RACED)),
            ("optimal", || moving_ai(1)),
        ],
    )
}

fn real_maps() -> Outcome {
    heading(
        "`plan_pairs`, radius 0.22 m, with smoothing|Dijkstra, median / p95 ms|A*, median / p95 ms|Failures of 100|Mean length, m",
    );
    for (name, map) in [("depot", data::DEPOT), ("warehouse", data::WAREHOUSE), ("willow", data::WILLOW)] {
        pairs(name, &data::map(map)?)?;
    }
    Ok(())
}

/// Checks every query, or races on every `stride`th.
fn moving_ai(stride: usize) -> Outcome {
    heading(if stride == 1 {
        "MovingAI|Queries|Optimal by Dijkstra|Optimal by A*"
    } else {
        "MovingAI, every 10th query|A*, mean ms|`pathfinding`, mean ms|Times faster"
    });
    let files = std::fs::read_dir(data::path("movingai"))?.flatten().map(|entry| entry.path());
    let mut files: Vec<PathBuf> = files.collect();
    files.sort();
    let mut totals = (0.0, 0.0);
    for map in files.iter().filter(|file| file.extension().is_some_and(|extension| extension == "map")) {
        let name = map.file_stem().unwrap_or_default().to_string_lossy();
        let is_scenario =
            |file: &&PathBuf| file.to_string_lossy().contains(&*name) && file.to_string_lossy().ends_with(".scen");
        let (ours, theirs) = scenario(
            &name,
            &movingai::read_map(map)?,
            files.iter().find(is_scenario).ok_or("a scenario is missing")?,
            stride,
        )?;
        totals = (totals.0 + ours, totals.1 + theirs);
    }
    if stride > 1 {
        println!("| all | | | {:.1} |", totals.1 / totals.0);
    }
    Ok(())
}

fn costmap(map: &OccupancyGrid) -> Costmap {
    let mut costmap = Costmap::new(CostmapParams::new(Footprint::round(0.22)), map);
    costmap.refresh();
    costmap
}

fn pairs(name: &str, map: &OccupancyGrid) -> Outcome {
    let pairs = data::plan_pairs(name)?;
    let mut costmap = costmap(map);
    let [dijkstra, a_star] = ALGORITHMS.map(|algorithm| {
        let mut planner = Planner::new(algorithm);
        let mut plan = |&[x, y, to_x, to_y]: &[f64; 4]| {
            planner.plan(&mut costmap, Pose::new(x, y, 0.0), Pose::new(to_x, to_y, 0.0), 0.0)
        };
        pairs.iter().map(|pair| timed(|| plan(pair))).collect::<Vec<_>>()
    });
    let [slow, fast] = [&dijkstra, &a_star].map(|runs| {
        let [median, high] = [0.5, 0.95].map(|share| 1e3 * quantile(runs.iter().map(|run| run.1), share));
        format!("{median:.2} / {high:.2}")
    });
    let [failed, also_failed] = [&dijkstra, &a_star].map(|runs| runs.iter().filter(|run| run.0.is_err()).count());
    let length = mean(a_star.iter().filter_map(|run| Some(path_length(&run.0.as_ref().ok()?.poses))));
    println!("| {name} | {slow} | {fast} | {failed} / {also_failed} | {length:.2} |");
    Ok(())
}

/// Returns the seconds that A* and the baseline took in all.
fn scenario(name: &str, map: &OccupancyGrid, file: &Path, stride: usize) -> Outcome<(f64, f64)> {
    let queries = movingai::read_scenario(file, map.frame())?;
    let cost_grid = CostGrid::new(&map.map(|cell| if cell.is_free() { 0 } else { CostGrid::BLOCKED }), |_| 1.0);
    let mut search = GridSearch::default();
    if stride == 1 {
        let [dijkstra, a_star] = ALGORITHMS.map(|algorithm| {
            let found = queries
                .iter()
                .filter_map(|query| Some((search.find(&cost_grid, query.start, query.goal, algorithm)?, query)));
            found
                .filter(|(path, query)| {
                    (path.length() - query.length).abs()
                        < if query.length == (query.length * 100.0).round() / 100.0 { 0.011 } else { 1e-3 }
                })
                .count()
        });
        println!("| {name} | {} | {dijkstra} | {a_star} |", queries.len());
        return Ok((0.0, 0.0));
    }
    let raced = || queries.iter().step_by(stride);
    let (_, ours) = timed(|| {
        raced().filter_map(|query| search.find(&cost_grid, query.start, query.goal, Algorithm::AStar)).count()
    });
    let (_, theirs) = timed(|| raced().filter_map(|query| baseline(map, query.start, query.goal)).count());
    let each = 1e3 / raced().count() as f64;
    println!("| {name} | {:.3} | {:.3} | {:.1} |", ours * each, theirs * each, theirs / ours);
    Ok((ours, theirs))
}

fn baseline(map: &OccupancyGrid, start: Cell, goal: Cell) -> Option<(Vec<Cell>, u32)> {
    const STEPS: [(i32, i32); 8] = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)];
    let is_open = |cell| map.get(cell).is_some_and(Occupancy::is_free);
    let successors = |&cell: &Cell| {
        let open = STEPS.into_iter().filter(move |&(x, y)| {
            is_open(cell.offset(x, y)) && (x * y == 0 || (is_open(cell.offset(x, 0)) && is_open(cell.offset(0, y))))
        });
        open.map(move |(x, y)| (cell.offset(x, y), if x * y == 0 { 2378 } else { 3363 }))
    };
    let octile = |cell: &Cell| {
        let (x, y) = (cell.x.abs_diff(goal.x), cell.y.abs_diff(goal.y));
        2378 * x.max(y) + 985 * x.min(y)
    };
    pathfinding::directed::astar::astar(&start, successors, octile, |cell| *cell == goal)
}

/// Ten warehouses, two by five, with their outer walls opened.
fn scaling() -> Outcome {
    let one = data::map(data::WAREHOUSE)?;
    let (width, height) = (one.frame().width, one.frame().height);
    heading("Corner to corner|Cells|Costmap, ms|Dijkstra, ms|A*, ms|Memory, MB");
    for (name, columns, rows) in [("one warehouse", 1, 1), ("ten", 5, 2)] {
        let frame = GridFrame { width: width * columns, height: height * rows, ..*one.frame() };
        let mut map = Grid::filled(frame, Occupancy::FREE);
        for (x, y) in (0..frame.height).flat_map(|y| (0..frame.width).map(move |x| (x, y))) {
            if (60..width - 60).contains(&(x % width)) && (60..height - 60).contains(&(y % height)) {
                map[y * frame.width + x] = one[y % height * width + x % width];
            }
        }
        let [start, goal] = [Cell::new(20, 20), Cell::new(frame.width as i32 - 20, frame.height as i32 - 20)]
            .map(|cell| Pose::at(frame.centre(cell), 0.0));
        let (mut kept, memory) = peak_memory(|| {
            let mut costmap = costmap(&map);
            Planner::new(Algorithm::Dijkstra).plan(&mut costmap, start, goal, 0.0).map(|_| costmap)
        });
        let kept = kept.as_mut().map_err(|error| error.to_string())?;
        let [dijkstra, a_star] = ALGORITHMS.map(|algorithm| {
            let mut planner = Planner::new(algorithm);
            1e3 * median_time(5, || planner.plan(kept, start, goal, 0.0))
        });
        let building = 1e3 * median_time(3, || costmap(&map));
        println!("| {name} | {} | {building:.0} | {dijkstra:.1} | {a_star:.1} | {memory:.0} |", frame.cell_count());
    }
    Ok(())
}
