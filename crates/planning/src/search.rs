//! A* and Dijkstra on an eight-connected grid, without cutting corners.
//!
//! The open list is a ring of buckets by estimated total cost. Within a bucket the order is last in,
//! first out, which is not exact; so a cell may be improved and opened again, and the search ends
//! only when no bucket can beat the goal. The result is optimal.

use ferronav_geometry::Cell;

use crate::terrain::{DIAGONAL, STRAIGHT, Terrain};

const UNREACHED: u32 = u32::MAX;
/// No step is added to a cost above this, so that sums cannot overflow.
const LARGEST_COST: u32 = u32::MAX / 2;

/// How to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    /// Guided by the octile distance to the goal.
    AStar,
    /// Evenly in all directions.
    Dijkstra,
}

/// A cheapest way between two cells.
#[derive(Clone, Debug, PartialEq)]
pub struct GridPath {
    /// From the start to the goal.
    pub cells: Vec<Cell>,
    /// The weighted length, in cells.
    pub cost: f64,
}

impl GridPath {
    /// The plain length, in cells.
    pub fn length(&self) -> f64 {
        let diagonals = self.cells.windows(2).filter(|pair| pair[0].x != pair[1].x && pair[0].y != pair[1].y).count();
        (self.cells.len().saturating_sub(1) - diagonals) as f64 + diagonals as f64 * std::f64::consts::SQRT_2
    }
}

/// The memory of a search, which is reused from one to the next.
#[derive(Clone, Debug, Default)]
pub struct GridSearch {
    costs: Vec<u32>,
    /// The lowest and highest index that was opened.
    touched: (usize, usize),
    buckets: Vec<Vec<Open>>,
}

#[derive(Clone, Copy, Debug)]
struct Open {
    index: u32,
    cost: u32,
}

impl GridSearch {
    /// The cheapest path, if both cells are open and connected.
    pub fn find(&mut self, terrain: &Terrain, start: Cell, goal: Cell, algorithm: Algorithm) -> Option<GridPath> {
        let [from, to] = [start, goal].map(|cell| terrain.index(cell).filter(|_| terrain.is_open(cell)));
        self.reset(terrain);
        match algorithm {
            Algorithm::AStar => self.expand::<true>(terrain, from?, to?),
            Algorithm::Dijkstra => self.expand::<false>(terrain, from?, to?),
        }
        self.path_to(terrain, goal)
    }

    /// The cheapest path from the last search's start. After a search that failed, this is there
    /// for every cell that can be reached.
    pub(crate) fn path_to(&self, terrain: &Terrain, goal: Cell) -> Option<GridPath> {
        let mut index = terrain.index(goal)?;
        let total = Some(self.costs[index]).filter(|&cost| cost != UNREACHED)?;
        let (width, mut cells) = (terrain.classes.frame().width as isize, vec![goal]);
        while self.costs[index] > 0 {
            let [straight, diagonal] = terrain.steps[usize::from(terrain.classes[index])];
            let is_open = |offset| terrain.classes[index.wrapping_add_signed(offset)] != Terrain::BLOCKED;
            let straights = [-1, 1, -width, width].map(|offset| Some((offset, straight)));
            let diagonals = [(-1, -width), (1, -width), (-1, width), (1, width)]
                .map(|(x, y)| (is_open(x) && is_open(y)).then_some((x + y, diagonal)));
            let before = straights
                .into_iter()
                .chain(diagonals)
                .flatten()
                .map(|(offset, step)| (index.wrapping_add_signed(offset), step));
            index = before.min_by_key(|&(before, step)| self.costs[before].saturating_add(step))?.0;
            cells.push(terrain.cell(index));
        }
        cells.reverse();
        Some(GridPath { cells, cost: f64::from(total) / f64::from(STRAIGHT) })
    }

    fn reset(&mut self, terrain: &Terrain) {
        let (count, reach) = (terrain.classes.cells().len(), terrain.classes.frame().width + 2);
        if self.costs.len() == count {
            self.costs[self.touched.0..self.touched.1].fill(UNREACHED);
        } else {
            self.costs = vec![UNREACHED; count];
        }
        self.touched = (0, reach.min(count));
        self.buckets.iter_mut().for_each(Vec::clear);
    }

    fn expand<const GUIDED: bool>(&mut self, terrain: &Terrain, start: usize, goal: usize) {
        // Dijkstra's buckets are just under one step wide, so nothing in one can improve another
        // cell in it. A*'s steps can be free, so its buckets are narrower.
        let shift = if GUIDED { 9 } else { 11 };
        let dearest = terrain.steps.iter().map(|steps| steps[1]).max().unwrap_or(0);
        let ring = (((dearest + DIAGONAL) >> shift) as usize + 2).next_power_of_two();
        self.buckets.resize_with(self.buckets.len().max(ring), Vec::new);
        let (buckets, costs, classes) = (&mut self.buckets[..ring], &mut self.costs[..], terrain.classes.cells());

        let width = terrain.classes.frame().width;
        let from_goal = |index: usize| {
            ((index % width) as i32 - (goal % width) as i32, (index / width) as i32 - (goal / width) as i32)
        };
        let estimate = |x: i32, y: i32| {
            let (x, y) = (x.unsigned_abs(), y.unsigned_abs());
            if GUIDED {
                STRAIGHT.saturating_mul(x.max(y)).min(LARGEST_COST / 2) + (DIAGONAL - STRAIGHT) * x.min(y)
            } else {
                0
            }
        };
        let (x, y) = from_goal(start);
        let mut current = (estimate(x, y) >> shift) as usize;
        costs[start] = 0;
        buckets[current & (ring - 1)].push(Open { index: start as u32, cost: 0 });
        let (mut last, mut lowest, mut highest) = (current, start, start);

        while current <= last && current <= (costs[goal] >> shift) as usize {
            let Some(Open { index, cost }) = buckets[current & (ring - 1)].pop() else {
                current += 1;
                continue;
            };
            let index = index as usize;
            if cost != costs[index] || cost > LARGEST_COST {
                continue;
            }
            let (x, y) = if GUIDED { from_goal(index) } else { (0, 0) };
            if cost + estimate(x, y) >= costs[goal] {
                continue;
            }
            (lowest, highest) = (lowest.min(index), highest.max(index));
            let mut relax = |next: usize, is_diagonal: bool, dx: i32, dy: i32| {
                let class = classes[next];
                let cost = cost + terrain.steps[usize::from(class)][usize::from(is_diagonal)];
                if class != Terrain::BLOCKED && cost < costs[next] {
                    costs[next] = cost;
                    let bucket = ((cost + estimate(x + dx, y + dy)) >> shift) as usize;
                    buckets[bucket & (ring - 1)].push(Open { index: next as u32, cost });
                    last = last.max(bucket);
                }
                class != Terrain::BLOCKED
            };
            let (left, right) = (relax(index - 1, false, -1, 0), relax(index + 1, false, 1, 0));
            for (row, dy) in [(index - width, -1), (index + width, 1)] {
                if relax(row, false, 0, dy) {
                    let _ = left && relax(row - 1, true, -1, dy);
                    let _ = right && relax(row + 1, true, 1, dy);
                }
            }
        }
        self.touched = (lowest - width - 1, highest + width + 2);
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Grid, GridFrame, Pose};
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    /// Bellman-Ford in floating point: slow, and nothing like the search.
    fn cheapest(terrain: &Terrain, frame: GridFrame, start: Cell, goal: Cell) -> Option<f64> {
        let mut costs = Grid::filled(frame, f64::INFINITY);
        *costs.get_mut(start).filter(|_| terrain.is_open(start))? = 0.0;
        loop {
            let before = costs.clone();
            for (index, step) in (0..frame.cell_count()).flat_map(|index| (0..9).map(move |step| (index, step))) {
                let (cell, dx, dy) = (frame.cell(index), step % 3 - 1, step / 3 - 1);
                if let (Some(weight), Some(cost)) = (terrain.weight(cell), costs.get(cell.offset(dx, dy)))
                    && terrain.is_open(cell.offset(dx, 0))
                    && terrain.is_open(cell.offset(0, dy))
                {
                    costs[index] = costs[index].min(cost + weight * f64::from(dx * dx + dy * dy).sqrt());
                }
            }
            if costs == before {
                return costs.get(goal).filter(|cost| cost.is_finite());
            }
        }
    }

    #[test]
    fn both_algorithms_are_optimal_on_random_costmaps() {
        let (mut rng, mut search, mut found) = (Xoshiro256PlusPlus::seed_from_u64(1), GridSearch::default(), 0);
        for _ in 0..300 {
            let (width, height) = (rng.random_range(1..25), rng.random_range(1..25));
            let frame = GridFrame { width, height, resolution: 1.0, origin: Pose::default() };
            let (walls, roughness) = (rng.random_range(0.0..0.3), rng.random_range(1..255));
            let classes = Grid::filled(frame, ())
                .map(|()| if rng.random_bool(walls) { Terrain::BLOCKED } else { rng.random_range(0..roughness) });
            let terrain = Terrain::new(&classes, |class| 1.0 + f64::from(class) / 20.0);
            let [start, goal] = [(); 2].map(|()| frame.cell(rng.random_range(0..frame.cell_count())));
            let [a_star, dijkstra] =
                [Algorithm::AStar, Algorithm::Dijkstra].map(|algorithm| search.find(&terrain, start, goal, algorithm));
            let expected = cheapest(&terrain, frame, start, goal);
            assert_eq!(a_star.as_ref().map(|path| path.cost), dijkstra.map(|path| path.cost));
            assert_eq!(a_star.is_some(), expected.is_some());
            if let (Some(path), Some(expected)) = (a_star, expected) {
                assert!((path.cost - expected).abs() < 0.01, "{} != {expected}", path.cost);
                assert_eq!((path.cells.first(), path.cells.last()), (Some(&start), Some(&goal)));
                found += 1;
            }
        }
        assert!(found > 150);
    }
}
