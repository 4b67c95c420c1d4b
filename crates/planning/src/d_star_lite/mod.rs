//! D* Lite: a search from the goal that is repaired, and not repeated, as costs change and the robot moves.
//!
//! It is the optimised version in Koenig and Likhachev, "D* Lite", 2002, with their names `g`, `rhs` and `km`. Their
//! queue can change a key. Ours takes a second entry, and skips those that have gone stale.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ferronav_costmap::internal::{DIAGONAL, STRAIGHT, Tables};
use ferronav_geometry::Cell;

use crate::grid::moves::{UNREACHED, best_step, descend, entering, neighbours};
use crate::grid::{CellSearch, Query, Router, snapshot::Snapshot};
use crate::{CostGrid, Costmap, GlobalPlanner, GridPath, GridSearch, Plan, PlanError, PlanRequest};

/// The search starts afresh once more than one cell in this many has changed, as a repair would take longer.
const CHANGED_SHARE: usize = 4;

/// The planner for long trips on which obstacles appear. Its routes cost what those of A* do.
#[derive(Clone, Debug, Default)]
pub struct DStarLite(Router<Search>);

impl GlobalPlanner for DStarLite {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }
}

/// A cell's cost to the goal as it was last expanded, and by way of its best neighbour.
#[derive(Clone, Copy, Debug)]
struct State {
    g: u32,
    rhs: u32,
}

/// The two parts of a cell's key and its place, from the highest bits down, so that one comparison orders them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Key(u128);

impl Key {
    fn new(estimate: u64, cost: u32, index: usize) -> Self {
        Self(u128::from(estimate) << 64 | u128::from(cost) << 32 | index as u128)
    }

    fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Search {
    snapshot: Snapshot,
    states: Vec<State>,
    /// The cells whose two costs differ.
    queue: BinaryHeap<Reverse<Key>>,
    start: usize,
    goal: usize,
    /// How far the start has moved, by the heuristic. It keeps the keys in the queue from being too high.
    km: u64,
    /// How many cells the last search expanded.
    pub(crate) expanded: usize,
    aside: GridSearch,
}

impl CellSearch for Search {
    fn find(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError> {
        let grid = query.costmap.cost_grid();
        let Some((start, goal)) = grid.index(from).zip(grid.index(to)) else { return Ok(None) };
        let (count, changed) = (grid.moves().len(), self.snapshot.update(grid));
        let is_repairable = |changed: &Vec<usize>| changed.len() * CHANGED_SHARE < count && self.queue.len() < count;
        match changed.filter(|_| goal == self.goal).filter(is_repairable) {
            Some(changed) => {
                self.km += octile(grid, std::mem::replace(&mut self.start, start), start);
                self.repair(grid, &changed);
            }
            None => self.restart(grid, start, goal),
        }
        self.compute_shortest_path(query)?;
        Ok(descend(grid, start, |index| self.states[index].g))
    }

    fn find_aside(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Option<GridPath> {
        query.by_a_star(&mut self.aside, from, &[to])
    }
}

impl Search {
    fn compute_shortest_path(&mut self, query: Query<'_>) -> Result<(), PlanError> {
        let grid = query.costmap.cost_grid();
        self.expanded = 0;
        while let Some(&Reverse(old_key)) = self.queue.peek() {
            let (index, start) = (old_key.index(), self.states[self.start]);
            if start.g == start.rhs && old_key >= Key::new(self.km + u64::from(start.g), start.g, 0) {
                break;
            }
            query.cancellation.check()?;
            self.queue.pop();
            let State { g, rhs } = self.states[index];
            if g == rhs {
                continue;
            }
            if old_key < self.key(grid, index) {
                self.enqueue(grid, index);
                continue;
            }
            self.expanded += 1;
            self.states[index].g = if g > rhs { rhs } else { UNREACHED };
            let prices = entering(grid, index);
            for (before, kind) in neighbours(grid, index) {
                let known = self.states[before].rhs;
                if g > rhs && rhs.saturating_add(prices[kind]) < known {
                    self.states[before].rhs = rhs + prices[kind];
                    self.enqueue(grid, before);
                } else if g < rhs && g.saturating_add(prices[kind]) == known {
                    self.update_vertex(grid, before);
                }
            }
            self.enqueue(grid, index);
        }
        Ok(())
    }

    fn restart(&mut self, grid: &CostGrid, start: usize, goal: usize) {
        self.states.clear();
        self.states.resize(grid.moves().len(), State { g: UNREACHED, rhs: UNREACHED });
        self.queue.clear();
        (self.start, self.goal, self.km, self.states[goal].rhs) = (start, goal, 0, 0);
        self.enqueue(grid, goal);
    }

    /// A changed cell changes the steps onto it, from it, and past its corners. The rim never changes.
    fn repair(&mut self, grid: &CostGrid, changed: &[usize]) {
        let width = grid.classes().frame().width;
        for row in 0..3 {
            let mut done = 0;
            for middle in changed.iter().map(|index| index + row * width - width) {
                (done.max(middle - 1)..middle + 2).for_each(|index| self.update_vertex(grid, index));
                done = middle + 2;
            }
        }
    }

    fn update_vertex(&mut self, grid: &CostGrid, index: usize) {
        let rhs = if index == self.goal { 0 } else { best_step(grid, index, |next| self.states[next].g).0 };
        if std::mem::replace(&mut self.states[index].rhs, rhs) != rhs {
            self.enqueue(grid, index);
        }
    }

    fn enqueue(&mut self, grid: &CostGrid, index: usize) {
        if self.states[index].g != self.states[index].rhs {
            self.queue.push(Reverse(self.key(grid, index)));
        }
    }

    fn key(&self, grid: &CostGrid, index: usize) -> Key {
        let least = self.states[index].g.min(self.states[index].rhs);
        Key::new(u64::from(least) + octile(grid, self.start, index) + self.km, least, index)
    }
}

/// The cost between two cells on the cheapest ground.
fn octile(grid: &CostGrid, from: usize, to: usize) -> u64 {
    let (width, from, to) = (grid.classes().frame().width as u32, from as u32, to as u32);
    let [x, y] = [(from % width).abs_diff(to % width), (from / width).abs_diff(to / width)].map(u64::from);
    u64::from(STRAIGHT) * x.max(y) + u64::from(DIAGONAL - STRAIGHT) * x.min(y)
}
