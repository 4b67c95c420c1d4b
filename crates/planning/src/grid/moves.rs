//! The grid as a graph, for the searches that work out costs to the goal.

use ferronav_costmap::internal::{MOVES, PLAIN, STRAIGHT, Tables};

use super::search::GridPath;
use crate::CostGrid;

/// The cost of a cell from which no way is known.
pub(crate) const UNREACHED: u32 = u32::MAX;

/// A bit for each of [`MOVES`] that can be made from the cell at `index`.
#[inline]
fn open_moves(grid: &CostGrid, index: usize) -> u8 {
    match grid.moves()[index] {
        _ if grid.classes()[index] == CostGrid::BLOCKED => 0,
        PLAIN => u8::MAX,
        moves => moves,
    }
}

/// The open moves from the cell at `index`: where each leads, and 0 if it is straight or 1 if it is diagonal. Each can
/// also be made the other way.
#[inline]
pub(crate) fn neighbours(grid: &CostGrid, index: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
    let (width, moves) = (grid.classes().frame().width as isize, open_moves(grid, index));
    let open = MOVES.into_iter().enumerate().filter(move |(direction, _)| moves >> direction & 1 == 1);
    open.map(move |(direction, (x, y))| (index.wrapping_add_signed(y as isize * width + x as isize), direction / 4))
}

/// What a straight and a diagonal step onto the cell at `index` cost.
#[inline]
pub(crate) fn entering(grid: &CostGrid, index: usize) -> [u32; 2] {
    grid.steps()[usize::from(grid.classes()[index])]
}

/// The least cost to the goal by way of a neighbour, and that neighbour.
#[inline]
pub(crate) fn best_step(grid: &CostGrid, index: usize, to_goal: impl Fn(usize) -> u32) -> (u32, usize) {
    let (width, classes, steps, open) =
        (grid.classes().frame().width as isize, grid.classes().cells(), grid.steps(), open_moves(grid, index));
    let mut best = (UNREACHED, index);
    // As a plain loop it is unrolled, and it is most of a repair.
    for (direction, &(x, y)) in MOVES.iter().enumerate() {
        if open >> direction & 1 == 1 {
            let next = index.wrapping_add_signed(y as isize * width + x as isize);
            let cost = to_goal(next).saturating_add(steps[usize::from(classes[next])][direction / 4]);
            best = if cost < best.0 { (cost, next) } else { best };
        }
    }
    best
}

/// The path down the costs from `start` to where they are zero.
pub(crate) fn descend(grid: &CostGrid, start: usize, to_goal: impl Fn(usize) -> u32 + Copy) -> Option<GridPath> {
    let total = Some(to_goal(start)).filter(|&cost| cost != UNREACHED)?;
    let (mut index, mut cells) = (start, vec![grid.cell(start)]);
    while to_goal(index) > 0 {
        index = Some(best_step(grid, index, to_goal).1).filter(|&next| to_goal(next) < to_goal(index))?;
        cells.push(grid.cell(index));
    }
    Some(GridPath { cells, cost: f64::from(total) / f64::from(STRAIGHT) })
}
