//! `plan`: one path on a map, or the lengths for a MovingAI scenario.

use std::fmt::Write;
use std::path::Path;

use ferronav_formats::movingai;
use ferronav_geometry::{Pose, path_length};
use ferronav_nodes::{NodeKind, PlannerCore};
use ferronav_planning::{Algorithm, CostGrid, GridSearch};

use super::{load_grid, load_map};
use crate::args::PlanArgs;
use crate::failure::Failure;
use crate::report::{Backdrop, Report, round};
use crate::settings;
use crate::trace::Trace;

/// Some scenarios give their lengths to two decimals.
const SAME_LENGTH: f64 = 0.011;

pub(crate) fn run(args: &PlanArgs) -> Result<(), Failure> {
    let (mut report, mut trace) = (Report::new("plan", &args.common.output), Trace::default());
    let mut setup = settings::setup(&args.common)?;
    // The whole node, so that its other keys are checked and count as known.
    NodeKind::Planner.build(&mut setup)?;
    report.notes.extend(settings::notes(&setup, &[NodeKind::Planner]));
    let planner = setup.read(NodeKind::Planner.blocks(), PlannerCore::new)?;
    let by_grid = if planner.algorithm == Algorithm::AStar { "A*" } else { "Dijkstra" };
    report.put("algorithm", if args.scenario.is_some() { by_grid } else { planner.name() });
    match (&args.scenario, args.start.zip(args.goal)) {
        (Some(scenario), _) => answer(&args.map, scenario, planner.algorithm, &mut report, &mut trace)?,
        (None, Some(ends)) => plan(args, ends, &planner, &mut report, &mut trace)?,
        (None, None) => return Err(Failure::Input("give --start and --goal, or --scenario".into())),
    }
    report.finish(&trace)
}

fn plan(
    args: &PlanArgs,
    (start, goal): (Pose, Pose),
    planner: &PlannerCore,
    report: &mut Report,
    trace: &mut Trace,
) -> Result<(), Failure> {
    let (map, keep_out) = (load_map(&args.map, &args.common, report)?, load_grid(args.keepout_mask.as_deref())?);
    report.scene.backdrop = Some(Backdrop::new(&map, &map));
    report.scene.goals = vec![start, goal];
    let plan = planner.plan(&map, keep_out.as_ref(), start, goal);
    if let Some(topology) = planner.topology() {
        report.say(format!("The map has {} rooms and {} doors", topology.rooms.len(), topology.doors.len()));
        report.put("rooms", topology.rooms.len());
        report.put("doors", topology.doors.len());
        let doors = topology.doors.iter().flat_map(|door| door.posts).collect();
        trace.topology = [topology.edges.concat(), doors, topology.rooms.clone()];
    }
    let plan = match plan {
        Ok(plan) => plan,
        Err(error) => {
            report.fail(error.to_string());
            return Ok(());
        }
    };
    if plan.goal_shift > 0.0 {
        report.notes.push(format!("the goal {goal} is blocked, so the path ends {:.2} m from it", plan.goal_shift));
    }
    let length = path_length(&plan.poses);
    report.say(format!("Planned {length:.2} m from {start} to {goal}"));
    report.put("length_m", round(length));
    report.put("goal_shift_m", round(plan.goal_shift));
    trace.plans.push(plan.poses.iter().map(|pose| pose.position()).collect());
    let rows = plan.poses.iter().fold(String::from("x,y,yaw\n"), |mut rows, Pose { x, y, yaw }| {
        let _ = writeln!(rows, "{x:.6},{y:.6},{yaw:.6}");
        rows
    });
    report.write("path.csv", rows.as_bytes())
}

fn answer(
    map: &Path,
    scenario: &Path,
    algorithm: Algorithm,
    report: &mut Report,
    trace: &mut Trace,
) -> Result<(), Failure> {
    let map = movingai::read_map(map)?;
    let queries = movingai::read_scenario(scenario, map.frame())?;
    let cost_grid = CostGrid::new(&map.map(|cell| if cell.is_free() { 0 } else { CostGrid::BLOCKED }), |_| 1.0);
    let (mut search, mut rows) = (GridSearch::default(), String::from("query,length\n"));
    let (progress, mut optimal, mut unsolved) = (report.progress(queries.len() as u64), 0, 0);
    for (number, query) in queries.iter().enumerate() {
        let path = search.find(&cost_grid, query.start, query.goal, algorithm);
        let length = path.as_ref().map_or(f64::INFINITY, |path| path.length());
        let _ = writeln!(rows, "{number},{length:.8}");
        optimal += usize::from((length - query.length).abs() < SAME_LENGTH);
        unsolved += usize::from(path.is_none());
        if let Some(path) = path.filter(|_| number + 5 >= queries.len()) {
            trace.plans.push(path.cells.iter().map(|&cell| map.frame().centre(cell)).collect());
        }
        progress.inc(1);
    }
    progress.finish_and_clear();
    report.say(format!("Answered {} queries; {optimal} have the length that the scenario gives", queries.len()));
    report.put("queries", queries.len());
    report.put("as_published", optimal);
    report.put("without_path", unsolved);
    if unsolved > 0 {
        report.fail(format!("{}: {unsolved} of its queries have no path", scenario.display()));
    }
    report.scene.backdrop = Some(Backdrop::new(&map, &map));
    report.write("lengths.csv", rows.as_bytes())
}
