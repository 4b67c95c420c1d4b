//! A* and Dijkstra on an eight-connected grid, without cutting corners.
//!
//! The open list is a ring of buckets by estimated total cost. Within a bucket the order is last in,
//! first out, which is not exact; so a cell may be improved and opened again, and the search ends
//! only when no bucket can beat the goal. The result is optimal.
//!
//! A cell offers only the moves that its parent cannot better. On plain ground that is one move after
//! a straight step and three after a diagonal one, as of all equal paths only that with its diagonals
//! first is needed. A straight run there needs no open list.
//!
//! A* is that of Hart, Nilsson and Raphael, "A Formal Basis for the Heuristic Determination of Minimum Cost Paths",
//! 1968, and without its heuristic it is Dijkstra's algorithm. The buckets and the pruning are our departures from it.

use ferronav_costmap::internal::{DIAGONAL, MOVES, PLAIN, STRAIGHT, Tables};
use ferronav_geometry::Cell;

use crate::{Cancellation, CostGrid};

const UNREACHED: u32 = u32::MAX;
/// No step is added to a cost above this, so that sums cannot overflow.
const LARGEST_COST: u32 = u32::MAX / 2;
/// By the move that led to a cell, or 8 at the start: the moves that do not turn back.
const ONWARD: [u8; 9] = [0x9b, 0x37, 0x6e, 0xcd, 0xb3, 0x76, 0xec, 0xd9, 0xff];
/// A cell's index takes this many bits.
const INDEX_BITS: u32 = 28;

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
    /// Ends a search early, whose result is then worthless.
    pub(crate) cancellation: Cancellation,
}

#[derive(Clone, Copy, Debug)]
struct Open {
    /// The cell's index, and above it the move that led there.
    place: u32,
    cost: u32,
}

impl GridSearch {
    /// The cheapest path, if both cells are open and connected.
    pub fn find(&mut self, cost_grid: &CostGrid, start: Cell, goal: Cell, algorithm: Algorithm) -> Option<GridPath> {
        let [from, to] = [start, goal].map(|cell| cost_grid.index(cell).filter(|_| cost_grid.is_open(cell)));
        self.reset(cost_grid);
        match algorithm {
            Algorithm::AStar => self.expand::<true>(cost_grid, from?, to?, 0),
            Algorithm::Dijkstra => self.expand::<false>(cost_grid, from?, to?, 0),
        }
        self.path_to(cost_grid, goal)
    }

    /// Works out the costs from `source`: of every cell, or of those on a way to another cell that is at most so many
    /// cells dearer than the cheapest.
    pub(crate) fn flood(&mut self, cost_grid: &CostGrid, source: Cell, towards: Option<(Cell, f64)>) {
        self.reset(cost_grid);
        let Some(from) = cost_grid.index(source).filter(|_| cost_grid.is_open(source)) else { return };
        match towards.and_then(|(cell, slack)| Some((cost_grid.index(cell)?, slack * f64::from(STRAIGHT)))) {
            Some((to, slack)) => self.expand::<true>(cost_grid, from, to, slack as u32),
            // The rim is never reached.
            None => self.expand::<false>(cost_grid, from, 0, 0),
        }
    }

    /// The cost from the last search's start, in cells, if it has been worked out.
    #[inline]
    pub(crate) fn cost_at(&self, cost_grid: &CostGrid, cell: Cell) -> Option<f64> {
        let cost = *self.costs.get(cost_grid.index(cell)?)?;
        (cost != UNREACHED).then(|| f64::from(cost) / f64::from(STRAIGHT))
    }

    /// The cheapest path from the last search's start. After a search that failed, this is there
    /// for every cell that can be reached.
    pub(crate) fn path_to(&self, cost_grid: &CostGrid, goal: Cell) -> Option<GridPath> {
        let mut index = cost_grid.index(goal)?;
        let total = Some(self.costs[index]).filter(|&cost| cost != UNREACHED)?;
        let (width, mut cells) = (cost_grid.classes().frame().width as isize, vec![goal]);
        while self.costs[index] > 0 {
            let [straight, diagonal] = cost_grid.steps()[usize::from(cost_grid.classes()[index])];
            let is_open = |offset| cost_grid.classes()[index.wrapping_add_signed(offset)] != CostGrid::BLOCKED;
            let straights = [-1, 1, -width, width].map(|offset| Some((offset, straight)));
            let diagonals = [(-1, -width), (1, -width), (-1, width), (1, width)]
                .map(|(x, y)| (is_open(x) && is_open(y)).then_some((x + y, diagonal)));
            let before = straights
                .into_iter()
                .chain(diagonals)
                .flatten()
                .map(|(offset, step)| (index.wrapping_add_signed(offset), step));
            index = before.min_by_key(|&(before, step)| self.costs[before].saturating_add(step))?.0;
            cells.push(cost_grid.cell(index));
        }
        cells.reverse();
        Some(GridPath { cells, cost: f64::from(total) / f64::from(STRAIGHT) })
    }

    fn reset(&mut self, cost_grid: &CostGrid) {
        let (count, reach) = (cost_grid.classes().cells().len(), cost_grid.classes().frame().width + 2);
        if self.costs.len() == count {
            self.costs[self.touched.0..self.touched.1].fill(UNREACHED);
        } else {
            self.costs = vec![UNREACHED; count];
        }
        self.touched = (0, reach.min(count));
        self.buckets.iter_mut().for_each(Vec::clear);
    }

    /// Goes on until no way to `goal` is left that costs less than `slack` more than the cheapest.
    fn expand<const GUIDED: bool>(&mut self, cost_grid: &CostGrid, start: usize, goal: usize, slack: u32) {
        let (width, dearest) =
            (cost_grid.classes().frame().width, cost_grid.steps().iter().map(|steps| steps[1]).max().unwrap_or(0));
        let shift = Frontier::<GUIDED>::SHIFT;
        let ring = ((((dearest + DIAGONAL) * Frontier::<GUIDED>::RUN) >> shift) as usize + 2).next_power_of_two();
        self.buckets.resize_with(self.buckets.len().max(ring), Vec::new);
        let count = cost_grid.moves().len();
        let mut frontier = Frontier::<GUIDED> {
            classes: &cost_grid.classes().cells()[..count],
            moves: cost_grid.moves(),
            steps: cost_grid.steps(),
            offsets: MOVES.map(|(x, y)| y as isize * width as isize + x as isize),
            costs: &mut self.costs[..count],
            buckets: &mut self.buckets[..ring],
            last: 0,
        };
        // Dividing by multiplying, which is exact for any index of a grid.
        let inverse = u64::MAX / width as u64 + 1;
        let locate = |index: usize| {
            let y = ((u128::from(inverse) * index as u128) >> 64) as usize;
            ((index - y * width) as i32, y as i32)
        };
        let (goal_x, goal_y) = locate(goal);
        let spot = |index: usize, cost| Spot { index, x: locate(index).0 - goal_x, y: locate(index).1 - goal_y, cost };

        frontier.costs[start] = 0;
        frontier.open(spot(start, 0), 8);
        let (mut current, mut lowest, mut highest) = (frontier.last, start, start);
        while current <= frontier.last
            && current <= (frontier.costs[goal].saturating_add(slack) >> shift) as usize
            && self.cancellation.check().is_ok()
        {
            while let Some(Open { place, cost }) = frontier.buckets[current & (ring - 1)].pop() {
                let here = spot((place & ((1 << INDEX_BITS) - 1)) as usize, cost);
                if cost == frontier.costs[here.index]
                    && Frontier::<GUIDED>::total(here) < frontier.costs[goal].saturating_add(slack).min(LARGEST_COST)
                {
                    (lowest, highest) = (lowest.min(here.index), highest.max(here.index));
                    frontier.leave(here, (place >> INDEX_BITS) as usize);
                }
            }
            current += 1;
        }
        let reach = Frontier::<GUIDED>::RUN as usize * (width + 1) + 1;
        self.touched = (lowest.saturating_sub(reach), (highest + reach).min(count));
    }
}

/// A cell, its place relative to the goal, and the cost of getting there.
#[derive(Clone, Copy)]
struct Spot {
    index: usize,
    x: i32,
    y: i32,
    cost: u32,
}

struct Frontier<'a, const GUIDED: bool> {
    classes: &'a [u8],
    moves: &'a [u8],
    steps: &'a [[u32; 2]; 256],
    offsets: [isize; 8],
    costs: &'a mut [u32],
    buckets: &'a mut [Vec<Open>],
    /// The number of the last bucket in use.
    last: usize,
}

impl<const GUIDED: bool> Frontier<'_, GUIDED> {
    /// Dijkstra's buckets are just under one step wide, so nothing in one can improve another cell in
    /// it. A*'s steps can be free, so its buckets are narrower.
    const SHIFT: u32 = if GUIDED { 9 } else { 11 };
    /// The longest run without the open list. A longer one is more often overtaken and done again.
    const RUN: u32 = 8;

    #[inline(always)]
    fn total(spot: Spot) -> u32 {
        let (x, y) = (spot.x.unsigned_abs(), spot.y.unsigned_abs());
        let estimate = STRAIGHT * x.max(y).min(1 << 18) + (DIAGONAL - STRAIGHT) * x.min(y);
        spot.cost + if GUIDED { estimate } else { 0 }
    }

    /// Makes the moves from a cell that was reached by the move `arrival`.
    #[inline(always)]
    fn leave(&mut self, here: Spot, arrival: usize) {
        let moves = self.moves[here.index];
        if moves == PLAIN && arrival < 8 {
            let [straight, diagonal] = self.steps[usize::from(self.classes[here.index])];
            self.run(here, arrival % 4, straight);
            if arrival >= 4 {
                self.run(here, (arrival + 1) % 4, straight);
                self.step(here, arrival, diagonal).into_iter().for_each(|next| self.open(next, arrival));
            }
            return;
        }
        let mut left = if moves == PLAIN { 0xff } else { moves & ONWARD[arrival.min(8)] };
        // Finding the better ones without a branch spares the processor a wrong guess for each.
        let mut better = 0u8;
        let mut prices = [0; 8];
        while left != 0 {
            let direction = left.trailing_zeros() as usize % 8;
            let next = here.index.wrapping_add_signed(self.offsets[direction]);
            prices[direction] = self.steps[usize::from(self.classes[next])][direction / 4];
            better |= u8::from(here.cost + prices[direction] < self.costs[next]) << direction;
            left &= left - 1;
        }
        while better != 0 {
            let direction = better.trailing_zeros() as usize % 8;
            self.step(here, direction, prices[direction]).into_iter().for_each(|next| self.open(next, direction));
            better &= better - 1;
        }
    }

    /// Goes straight on while the ground is plain and this is the best way known.
    #[inline(always)]
    fn run(&mut self, mut here: Spot, direction: usize, price: u32) {
        for _ in 0..Self::RUN {
            let Some(next) = self.step(here, direction, price) else { return };
            here = next;
            if self.moves[here.index] != PLAIN {
                break;
            }
        }
        self.open(here, direction);
    }

    /// The next cell, if this is the best way there so far.
    #[inline(always)]
    fn step(&mut self, from: Spot, direction: usize, price: u32) -> Option<Spot> {
        let (index, cost, (x, y)) =
            (from.index.wrapping_add_signed(self.offsets[direction]), from.cost + price, MOVES[direction]);
        let known = Some(&mut self.costs[index]).filter(|known| cost < **known)?;
        *known = cost;
        Some(Spot { index, x: from.x + x, y: from.y + y, cost })
    }

    #[inline(always)]
    fn open(&mut self, spot: Spot, arrival: usize) {
        let bucket = (Self::total(spot) >> Self::SHIFT) as usize;
        let open = Open { place: spot.index as u32 | (arrival as u32) << INDEX_BITS, cost: spot.cost };
        self.buckets[bucket & (self.buckets.len() - 1)].push(open);
        self.last = self.last.max(bucket);
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Grid, GridFrame, Pose};
    use proptest::{
        collection::vec,
        prelude::*,
        sample::{Index, select},
    };

    use super::*;

    /// Bellman-Ford in floating point: slow, and nothing like the search.
    fn cheapest(cost_grid: &CostGrid, frame: GridFrame, start: Cell, goal: Cell) -> Option<f64> {
        let mut costs = Grid::filled(frame, f64::INFINITY);
        *costs.get_mut(start).filter(|_| cost_grid.is_open(start))? = 0.0;
        loop {
            let before = costs.clone();
            for (index, step) in (0..frame.cell_count()).flat_map(|index| (0..9).map(move |step| (index, step))) {
                let (cell, dx, dy) = (frame.cell(index), step % 3 - 1, step / 3 - 1);
                if let (Some(weight), Some(cost)) = (cost_grid.weight(cell), costs.get(cell.offset(dx, dy)))
                    && cost_grid.is_open(cell.offset(dx, 0))
                    && cost_grid.is_open(cell.offset(0, dy))
                {
                    costs[index] = costs[index].min(cost + weight * f64::from(dx * dx + dy * dy).sqrt());
                }
            }
            if costs == before {
                return costs.get(goal).filter(|cost| cost.is_finite());
            }
        }
    }

    /// Grids with up to a quarter of walls, on ground that is plain, nearly so, or rough.
    fn classes() -> impl Strategy<Value = Grid<u8>> {
        (1..25usize, 1..25usize, 1..25u32, select(&[1u8, 2, 254][..])).prop_flat_map(
            |(width, height, walls, roughness)| {
                let frame = GridFrame { width, height, resolution: 1.0, origin: Pose::default() };
                let class = prop_oneof![75 => 0..roughness, walls => Just(CostGrid::BLOCKED)];
                vec(class, width * height).prop_map(move |cells| Grid::from_cells(frame, cells).unwrap())
            },
        )
    }

    proptest! {
        #[test]
        fn both_algorithms_are_optimal_on_random_costmaps(classes in classes(), ends: [Index; 2]) {
            let (frame, mut search) = (*classes.frame(), GridSearch::default());
            let cost_grid = CostGrid::new(&classes, |class| 1.0 + f64::from(class) / 20.0);
            let [start, goal] = ends.map(|end| frame.cell(end.index(frame.cell_count())));
            let [a_star, dijkstra] = [Algorithm::AStar, Algorithm::Dijkstra]
                .map(|algorithm| search.find(&cost_grid, start, goal, algorithm));
            let expected = cheapest(&cost_grid, frame, start, goal);
            prop_assert_eq!(a_star.as_ref().map(|path| path.cost), dijkstra.map(|path| path.cost));
            prop_assert_eq!(a_star.is_some(), expected.is_some());
            // Only the cases that have a path count towards the number that must pass.
            prop_assume!(expected.is_some());
            let (path, expected) = (a_star.unwrap(), expected.unwrap());
            prop_assert!((path.cost - expected).abs() < 0.01, "{} != {}", path.cost, expected);
            prop_assert_eq!((path.cells.first(), path.cells.last()), (Some(&start), Some(&goal)));
        }
    }
}
