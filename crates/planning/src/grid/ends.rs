//! The cells between which a route is searched for, given a start and a goal that may be too close to obstacles.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};

use ferronav_geometry::{Cell, Point, Pose};

use crate::{Costmap, Plan, PlanError, PlanRequest};

/// The edge of a keep-out zone is looked for among this many cells round a start that is in it.
const MAX_ZONE_CELLS: usize = 200_000;

/// The open cell at which the route begins, and those at which it may end, the best first. There is at least one.
pub(super) fn choose(costmap: &Costmap, request: &PlanRequest) -> Result<(Cell, Vec<Cell>), PlanError> {
    let &PlanRequest { start, goal, tolerance, .. } = request;
    let (frame, cost_grid) = (costmap.frame(), costmap.cost_grid());
    let [from, to] = [start, goal].map(|pose| frame.cell_at(pose.position()));
    // Where no wall bounds the map, a turn can take the robot's middle over its edge.
    let within = |index: i32, count: usize| index.min(count as i32 - 1).max(0);
    let nearest = Cell::new(within(from.x, frame.width), within(from.y, frame.height));
    let overlaps = (frame.centre(nearest) - start.position()).norm() < costmap.params().footprint.inscribed_radius();
    let from = if overlaps { nearest } else { from };
    frame.index(from).ok_or(PlanError::StartOutsideMap(start))?;
    frame.index(to).ok_or(PlanError::GoalOutsideMap(goal))?;
    let exit = way_out(costmap, from).ok_or(PlanError::StartBlocked(start))?;
    let ends = if cost_grid.is_open(to) { vec![to] } else { open_cells_near(costmap, goal.position(), tolerance) };
    if ends.is_empty() {
        let is_unknown = !costmap.params().allow_unknown && costmap.map().get(to).is_some_and(|cell| cell.0 < 0);
        return Err(if is_unknown { PlanError::GoalUnknown(goal) } else { PlanError::GoalBlocked(goal, tolerance) });
    }
    Ok((exit, ends))
}

/// The nearest cell outside the keep-out zone that `start` is in, without crossing a wall.
fn zone_exit(costmap: &Costmap, start: Cell) -> Option<Cell> {
    let squared = |cell: Cell| i64::from(cell.x - start.x).pow(2) + i64::from(cell.y - start.y).pow(2);
    let (mut open, mut reached) = (BinaryHeap::from([Reverse((0, start))]), BTreeSet::from([start]));
    while let Some(Reverse((_, cell))) = open.pop().filter(|_| reached.len() < MAX_ZONE_CELLS) {
        if !costmap.is_kept_out(cell) {
            return Some(cell);
        }
        for next in [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(dx, dy)| cell.offset(dx, dy)) {
            if costmap.map().get(next).is_some_and(|value| !value.is_occupied()) && reached.insert(next) {
                open.push(Reverse((squared(next), next)));
            }
        }
    }
    None
}

/// The nearest open cell that can be reached from `start` without getting closer to an obstacle.
pub(crate) fn way_out(costmap: &Costmap, start: Cell) -> Option<Cell> {
    costmap.map().get(start).filter(|cell| !cell.is_occupied())?;
    let start = zone_exit(costmap, start)?;
    let furthest = (2.0 * costmap.params().footprint.circumscribed_radius() / costmap.frame().resolution) as u32 + 2;
    let (mut open, mut steps) = (VecDeque::from([start]), BTreeMap::from([(start, 0)]));
    while let Some(cell) = open.pop_front() {
        if costmap.cost_grid().is_open(cell) {
            return Some(cell);
        }
        let taken = steps[&cell] + 1;
        for next in [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(dx, dy)| cell.offset(dx, dy)) {
            let is_no_closer = costmap.distances().get(next) >= costmap.distances().get(cell).max(Some(1));
            if is_no_closer && taken <= furthest && !steps.contains_key(&next) {
                steps.insert(next, taken);
                open.push_back(next);
            }
        }
    }
    None
}

/// The open cells within `tolerance` of a point, nearest first, but those with room to stand before
/// those where the robot would scrape.
fn open_cells_near(costmap: &Costmap, point: Point, tolerance: f64) -> Vec<Cell> {
    let frame = costmap.frame();
    let (middle, reach) = (frame.cell_at(point), (tolerance / frame.resolution).min(1000.0) as i32 + 1);
    let cells = (-reach..=reach).flat_map(|dy| (-reach..=reach).map(move |dx| middle.offset(dx, dy)));
    let standing = costmap.params().footprint.circumscribed_radius() + 0.5 * frame.resolution + 0.03;
    let is_cramped = |cell| {
        costmap.distances().get(cell).is_none_or(|squared| f64::from(squared).sqrt() * frame.resolution < standing)
    };
    let ranked = cells
        .filter(|&cell| costmap.cost_grid().is_open(cell))
        .map(|cell| (is_cramped(cell), (frame.centre(cell) - point).norm(), cell));
    let mut ranked: Vec<_> = ranked.filter(|&(_, distance, _)| distance <= tolerance).collect();
    ranked.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    ranked.into_iter().map(|(.., cell)| cell).collect()
}

/// Joins the exact start and goal to the cells.
pub(super) fn join(costmap: &Costmap, start: Pose, cells: &[Cell], goal: Pose) -> Plan {
    let frame = costmap.frame();
    let [first, last] = [start, goal].map(|pose| frame.cell_at(pose.position()));
    let end = cells.last().filter(|&&cell| cell != last).map_or(goal.position(), |&cell| frame.centre(cell));
    let inner = cells[..cells.len() - 1].iter().copied().filter(|&cell| cell != first).map(frame.centres());
    Plan::through(&std::iter::once(start.position()).chain(inner).chain([end]).collect::<Vec<_>>(), goal)
}
