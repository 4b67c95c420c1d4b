//! The grid planner: the cheapest route over the costmap's cells, for a robot that is taken to be a disc.
//!
//! The cost of a cell is that of Nav2's NavFn (`nav2_navfn_planner`). NavFn then descends the gradient of a
//! potential; ours takes the exact cheapest path of cells, and leaves its corners to a smoother. It also finds a
//! way out of a start that is too close to an obstacle, and keeps to the route in use among equals.

mod search;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, VecDeque};

use ferronav_geometry::{Cell, Point, Pose, tuning};

use crate::{Costmap, GlobalPlanner, Plan, PlanError, PlanRequest, SimpleSmoother, Smoother};
pub use search::{Algorithm, GridPath, GridSearch};

tuning! {
    struct GridPlannerParams {
        /// A route in use is kept unless a new one costs less than this share of what is left of it.
        worth_switching: f64 = 0.85,
        /// The robot counts as on a route within this distance, m.
        on_route: f64 = 0.5,
    }
}

/// The edge of a keep-out zone is looked for among this many cells round a start that is in it.
const MAX_ZONE_CELLS: usize = 200_000;

/// The default planner, which searches the grid.
#[derive(Clone, Debug)]
pub struct Planner {
    algorithm: Algorithm,
    search: GridSearch,
    /// The goal and the cell centres of the route that `replan` last chose.
    in_use: Option<(Pose, Vec<Point>)>,
}

impl GlobalPlanner for Planner {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        let &PlanRequest { start, goal, is_from_robot, .. } = request;
        self.search.cancellation = request.cancellation.clone();
        let in_use = self.in_use.take_if(|_| is_from_robot).filter(|(earlier, _)| *earlier == goal);
        let mut path = self.cheapest(costmap, request)?;
        if let Some(kept) = in_use.and_then(|(_, route)| self.follow_again(costmap, start, &route, &path))
            && path.cost > PARAMS.worth_switching * kept.cost
        {
            path = kept;
        }
        request.cancellation.check()?;
        if is_from_robot {
            self.in_use = Some((goal, path.cells.iter().map(|&cell| costmap.frame().centre(cell)).collect()));
        }
        Ok(join_ends(costmap, start, &path.cells, goal))
    }
}

impl Planner {
    /// A planner that searches this way.
    pub fn new(algorithm: Algorithm) -> Self {
        Self { algorithm, search: GridSearch::default(), in_use: None }
    }

    /// The cheapest route, smoothed. A blocked goal moves to the nearest spot within `tolerance` metres that
    /// the robot can reach, and a start too close to an obstacle gets a way out.
    pub fn plan(&mut self, costmap: &mut Costmap, start: Pose, goal: Pose, tolerance: f64) -> Result<Plan, PlanError> {
        self.smoothed(costmap, &PlanRequest::new(start, goal, tolerance))
    }

    /// As [`Self::plan`], for a robot under way: it stays on the route that this last gave for the
    /// same goal unless that is blocked or clearly dearer, so that it never flips between equals.
    pub fn replan(
        &mut self,
        costmap: &mut Costmap,
        start: Pose,
        goal: Pose,
        tolerance: f64,
    ) -> Result<Plan, PlanError> {
        self.smoothed(costmap, &PlanRequest { is_from_robot: true, ..PlanRequest::new(start, goal, tolerance) })
    }

    fn smoothed(&mut self, costmap: &mut Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        costmap.refresh();
        let plan = self.create_plan(costmap, request)?;
        Ok(Plan { poses: SimpleSmoother.smooth(costmap, &plan.poses, &request.cancellation)?, ..plan })
    }

    fn cheapest(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<GridPath, PlanError> {
        let &PlanRequest { start, goal, tolerance, .. } = request;
        let (frame, cost_grid) = (costmap.frame(), costmap.cost_grid());
        let [from, to] = [start, goal].map(|pose| frame.cell_at(pose.position()));
        // Where no wall bounds the map, a turn can take the robot's middle over its edge.
        let within = |index: i32, count: usize| index.min(count as i32 - 1).max(0);
        let nearest = Cell::new(within(from.x, frame.width), within(from.y, frame.height));
        let overlaps =
            (frame.centre(nearest) - start.position()).norm() < costmap.params().footprint.inscribed_radius();
        let from = if overlaps { nearest } else { from };
        frame.index(from).ok_or(PlanError::StartOutsideMap(start))?;
        frame.index(to).ok_or(PlanError::GoalOutsideMap(goal))?;
        let exit = way_out(costmap, from).ok_or(PlanError::StartBlocked(start))?;
        let ends = if cost_grid.is_open(to) { vec![to] } else { open_cells_near(costmap, goal.position(), tolerance) };
        let Some(&nearest) = ends.first() else {
            let is_unknown = !costmap.params().allow_unknown && costmap.map().get(to).is_some_and(|cell| cell.0 < 0);
            return Err(if is_unknown {
                PlanError::GoalUnknown(goal)
            } else {
                PlanError::GoalBlocked(goal, tolerance)
            });
        };
        let path = self.search.find(cost_grid, exit, nearest, self.algorithm);
        request.cancellation.check()?;
        let path = path.or_else(|| ends.iter().find_map(|&end| self.search.path_to(cost_grid, end)));
        path.ok_or(PlanError::NoRoute(start, goal))
    }

    /// The cheapest path with the same ends as `fresh` that goes the way of `route`, if `fresh`
    /// does not: the one through the point of `route` that `fresh` is furthest from.
    fn follow_again(&mut self, costmap: &Costmap, start: Pose, route: &[Point], fresh: &GridPath) -> Option<GridPath> {
        let frame = costmap.frame();
        let distances = route.iter().map(|point| (point - start.position()).norm()).enumerate();
        let (passed, _) =
            distances.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, distance)| distance < PARAMS.on_route)?;
        let stride = (fresh.cells.len() / 200).max(2);
        let others: Vec<Point> = fresh.cells.iter().step_by(stride).map(|&cell| frame.centre(cell)).collect();
        let apart =
            |point: &Point| others.iter().map(|other| (other - point).norm_squared()).fold(f64::INFINITY, f64::min);
        let open =
            route[passed..].iter().step_by(stride).filter(|&&point| costmap.cost_grid().is_open(frame.cell_at(point)));
        let (via, squared) =
            open.map(|point| (frame.cell_at(*point), apart(point))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        if squared.sqrt() < 2.0 * costmap.params().footprint.half_width() + stride as f64 * frame.resolution {
            return None;
        }
        let mut path = self.search.find(costmap.cost_grid(), *fresh.cells.first()?, via, self.algorithm)?;
        let rest = self.search.find(costmap.cost_grid(), via, *fresh.cells.last()?, self.algorithm)?;
        // If the rest turns back, the old way is shut beyond that point.
        let turn = path.cells.len().min(rest.cells.len()).min(9) - 1;
        let (before, after) = (path.cells[path.cells.len() - 1 - turn], rest.cells[turn]);
        if (via.x - before.x) * (after.x - via.x) + (via.y - before.y) * (after.y - via.y) <= 0 {
            return None;
        }
        path.cells.extend(&rest.cells[1..]);
        path.cost += rest.cost;
        Some(path)
    }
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
fn join_ends(costmap: &Costmap, start: Pose, cells: &[Cell], goal: Pose) -> Plan {
    let frame = costmap.frame();
    let [first, last] = [start, goal].map(|pose| frame.cell_at(pose.position()));
    let end = cells.last().filter(|&&cell| cell != last).map_or(goal.position(), |&cell| frame.centre(cell));
    let inner = cells[..cells.len() - 1].iter().filter(|&&cell| cell != first).map(|&cell| frame.centre(cell));
    Plan::through(&std::iter::once(start.position()).chain(inner).chain([end]).collect::<Vec<_>>(), goal)
}
