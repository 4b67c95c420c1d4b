//! A global planner: breadth-first search from the goal, over the cells that leave the robot a margin.

use std::collections::VecDeque;

use ferronav_geometry::{Cell, Grid};
use ferronav_nodes::Params;
use ferronav_planning::{Costmap, GlobalPlanner, Plan, PlanError, PlanRequest};

pub(crate) struct FloodPlanner {
    /// The room that a route keeps beside the robot, m.
    margin: f64,
}

impl FloodPlanner {
    /// `id` is the planner's name in `planner_plugins`.
    pub(crate) fn new(params: &mut Params, id: &str) -> Self {
        Self { margin: params.number(&format!("{id}.margin"), 0.1, 0.0..=1.0, "The room kept beside the robot, m") }
    }
}

impl GlobalPlanner for FloodPlanner {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        let (frame, &PlanRequest { start, goal, .. }) = (costmap.frame(), request);
        let (from, to) = (frame.cell_at(start.position()), frame.cell_at(goal.position()));
        frame.index(from).ok_or(PlanError::StartOutsideMap(start))?;
        let last = frame.index(to).ok_or(PlanError::GoalOutsideMap(goal))?;
        if !costmap.cost_grid().is_open(to) {
            return Err(PlanError::GoalBlocked(goal, 0.0));
        }

        let room = costmap.params().footprint.half_width() + self.margin;
        let is_passable = |cell: Cell| {
            let clearance =
                costmap.distances().get(cell).map_or(0.0, |squared| f64::from(squared).sqrt() * frame.resolution);
            // The ends may lie within the margin.
            let is_near_an_end = [start, goal].iter().any(|end| (frame.centre(cell) - end.position()).norm() < room);
            costmap.cost_grid().is_open(cell) && (clearance >= room || is_near_an_end)
        };

        // For each cell that has been reached, the next one on the way to the goal.
        let mut onward: Grid<Option<Cell>> = Grid::filled(*frame, None);
        onward[last] = Some(to);
        let mut open = VecDeque::from([to]);
        while onward.get(from).flatten().is_none() {
            request.cancellation.check()?;
            let cell = open.pop_front().ok_or(PlanError::NoRoute(start, goal))?;
            for neighbour in [(1, 0), (-1, 0), (0, 1), (0, -1)].map(|(x, y)| cell.offset(x, y)) {
                if let Some(next @ None) =
                    onward.get_mut(neighbour).filter(|_| neighbour == from || is_passable(neighbour))
                {
                    *next = Some(cell);
                    open.push_back(neighbour);
                }
            }
        }

        // The smoother takes the stairs out of this.
        let cells =
            std::iter::successors(Some(from), |&cell| onward.get(cell).flatten()).take_while(|&cell| cell != to);
        let mut points = vec![start.position()];
        points.extend(cells.skip(1).map(|cell| frame.centre(cell)));
        points.push(goal.position());
        Ok(Plan::through(&points, goal))
    }
}
