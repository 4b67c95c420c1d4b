//! What every planner over cells does round its search: it chooses the ends, and keeps to the route in use among equals.

use ferronav_geometry::{Cell, Point, Pose, tuning};

use super::ends;
use super::search::{Algorithm, GridPath, GridSearch};
use crate::{Cancellation, Costmap, Plan, PlanError, PlanRequest};

tuning! {
    struct RouterParams {
        /// A route in use is kept unless a new one costs less than this share of what is left of it.
        worth_switching: f64 = 0.85,
        /// The robot counts as on a route within this distance, m.
        on_route: f64 = 0.5,
    }
}

/// What a search looks at.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    pub(crate) costmap: &'a Costmap,
    pub(crate) cancellation: &'a Cancellation,
}

impl Query<'_> {
    /// The cheapest path by A*, to the first of `ends` that can be reached.
    pub(crate) fn by_a_star(self, search: &mut GridSearch, from: Cell, ends: &[Cell]) -> Option<GridPath> {
        self.by(Algorithm::AStar, search, from, ends)
    }

    pub(super) fn by(
        self,
        algorithm: Algorithm,
        search: &mut GridSearch,
        from: Cell,
        ends: &[Cell],
    ) -> Option<GridPath> {
        let cost_grid = self.costmap.cost_grid();
        search.cancellation = self.cancellation.clone();
        let path = search.find(cost_grid, from, *ends.first()?, algorithm);
        self.cancellation.check().ok()?;
        path.or_else(|| ends.iter().find_map(|&end| search.path_to(cost_grid, end)))
    }
}

/// A way to find paths between open cells.
pub(crate) trait CellSearch {
    /// A path, or `None` if there is none.
    fn find(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError>;

    /// The same, without giving up what is kept for the goal in use.
    fn find_aside(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Option<GridPath> {
        self.find(query, from, to).ok()?
    }

    /// A path to the first of `ends` that can be reached.
    fn find_any(&mut self, query: Query<'_>, from: Cell, ends: &[Cell]) -> Result<Option<GridPath>, PlanError> {
        let [first, others @ ..] = ends else { return Ok(None) };
        Ok(self.find(query, from, *first)?.or_else(|| query.by_a_star(&mut GridSearch::default(), from, others)))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Router<S> {
    pub(crate) search: S,
    /// The goal and the cell centres of the route that was last chosen for the robot.
    in_use: Option<(Pose, Vec<Point>)>,
}

impl<S: CellSearch> Router<S> {
    pub(crate) fn new(search: S) -> Self {
        Self { search, in_use: None }
    }

    pub(crate) fn plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        let &PlanRequest { start, goal, is_from_robot, ref cancellation, .. } = request;
        let query = Query { costmap, cancellation };
        let in_use = self.in_use.take_if(|_| is_from_robot).filter(|(earlier, _)| *earlier == goal);
        let (from, ends) = ends::choose(costmap, request)?;
        let path = self.search.find_any(query, from, &ends)?;
        cancellation.check()?;
        let mut path = path.ok_or(PlanError::NoRoute(start, goal))?;
        if let Some(kept) = in_use.and_then(|(_, route)| follow_again(&mut self.search, query, start, &route, &path))
            && path.cost > PARAMS.worth_switching * kept.cost
        {
            path = kept;
        }
        cancellation.check()?;
        if is_from_robot {
            self.in_use = Some((goal, path.cells.iter().copied().map(costmap.frame().centres()).collect()));
        }
        Ok(ends::join(costmap, start, &path.cells, goal))
    }
}

/// The cheapest path with the same ends as `fresh` that goes the way of `route`, if `fresh`
/// does not: the one through the point of `route` that `fresh` is furthest from.
fn follow_again(
    search: &mut impl CellSearch,
    query: Query<'_>,
    start: Pose,
    route: &[Point],
    fresh: &GridPath,
) -> Option<GridPath> {
    let (costmap, frame) = (query.costmap, query.costmap.frame());
    let distances = route.iter().map(|point| (point - start.position()).norm_squared()).enumerate();
    let (passed, _) =
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, distance)| distance.sqrt() < PARAMS.on_route)?;
    let stride = (fresh.cells.len() / 200).max(2);
    let others: Vec<Point> = fresh.cells.iter().step_by(stride).copied().map(frame.centres()).collect();
    let apart = |point: &Point| others.iter().map(|other| (other - point).norm_squared()).fold(f64::INFINITY, f64::min);
    let (near, mut hint) = (2.0 * costmap.params().footprint.half_width() + stride as f64 * frame.resolution, 0);
    // Both run the same way, so a point that is near one is looked for from where the last was found.
    let is_apart = |point: &&Point| {
        let found = (hint..others.len()).chain(0..hint).find(|&it| (others[it] - *point).norm_squared() < near * near);
        found.inspect(|&it| hint = it).is_none()
    };
    let elsewhere = route[passed..].iter().step_by(stride).filter(is_apart);
    let open = elsewhere.filter(|&&point| costmap.cost_grid().is_open(frame.cell_at(point)));
    let (via, _) = open.map(|point| (frame.cell_at(*point), apart(point))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let mut path = search.find_aside(query, *fresh.cells.first()?, via)?;
    let rest = search.find_aside(query, via, *fresh.cells.last()?)?;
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
