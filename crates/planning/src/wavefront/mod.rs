//! The wavefront planner: a wave of cost spreads from the goal, and a route runs down it.
//!
//! This is value iteration in the order of Dijkstra's algorithm (LaValle, *Planning Algorithms*, 2006). The wave stops
//! at the start, and is kept while the goal and the costs stay the same. Another start then costs next to nothing.

use std::collections::VecDeque;

use ferronav_costmap::internal::{STRAIGHT, Tables};
use ferronav_geometry::Cell;

use crate::grid::moves::{UNREACHED, descend, entering, neighbours};
use crate::grid::{CellSearch, Query, Router, snapshot::Snapshot};
use crate::{CostGrid, Costmap, GlobalPlanner, GridPath, GridSearch, Plan, PlanError, PlanRequest};

/// The planner for many routes to one goal. They cost what those of A* do.
#[derive(Clone, Debug, Default)]
pub struct Wavefront(Router<Wave>);

impl GlobalPlanner for Wavefront {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Wave {
    snapshot: Snapshot,
    goal: usize,
    to_goal: Vec<u32>,
    /// The cells of the next fronts, each with its cost. A front is one straight step wide, so no cell in it can
    /// improve another.
    fronts: VecDeque<Vec<(u32, u32)>>,
    /// How many fronts have passed.
    passed: u32,
    aside: GridSearch,
}

impl CellSearch for Wave {
    fn find(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError> {
        let grid = query.costmap.cost_grid();
        let Some((start, goal)) = grid.index(from).zip(grid.index(to)) else { return Ok(None) };
        if self.snapshot.update(grid).is_none_or(|changed| !changed.is_empty()) || goal != self.goal {
            self.to_goal.clear();
            self.to_goal.resize(grid.moves().len(), UNREACHED);
            (self.goal, self.to_goal[goal], self.passed) = (goal, 0, 0);
            self.fronts = [vec![(goal as u32, 0)]].into();
        }
        while self.to_goal[start] / STRAIGHT > self.passed && !self.fronts.is_empty() {
            query.cancellation.check()?;
            self.advance(grid);
        }
        Ok(descend(grid, start, |index| self.to_goal[index]))
    }

    fn find_aside(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Option<GridPath> {
        query.by_a_star(&mut self.aside, from, &[to])
    }
}

impl Wave {
    fn advance(&mut self, grid: &CostGrid) {
        self.passed += 1;
        for (index, cost) in self.fronts.pop_front().unwrap_or_default() {
            if cost != self.to_goal[index as usize] {
                continue;
            }
            let prices = entering(grid, index as usize);
            for (before, kind) in neighbours(grid, index as usize) {
                let total = cost.saturating_add(prices[kind]);
                if total < self.to_goal[before] {
                    self.to_goal[before] = total;
                    let front = (total / STRAIGHT - self.passed) as usize;
                    self.fronts.resize_with(self.fronts.len().max(front + 1), Vec::new);
                    self.fronts[front].push((before as u32, total));
                }
            }
        }
    }
}
