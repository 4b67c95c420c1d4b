//! Straight lines between cells, and paths that are made of them.

use ferronav_geometry::Cell;

use super::search::GridPath;
use crate::CostGrid;

/// The distance between the centres, in cells.
pub(crate) fn distance(a: Cell, b: Cell) -> f64 {
    (f64::from(a.x - b.x).powi(2) + f64::from(a.y - b.y).powi(2)).sqrt()
}

/// The cell that is this `share` of the way from one to another.
fn between(from: Cell, to: Cell, share: f64) -> Cell {
    let along = |from: i32, to: i32| (f64::from(from) + f64::from(to - from) * share + 0.5) as i32;
    Cell::new(along(from.x, to.x), along(from.y, to.y))
}

/// The cells after `from` up to `to`, which are both on the grid. Each touches the one before by a side or a corner.
pub(crate) fn cells(from: Cell, to: Cell) -> impl Iterator<Item = Cell> + Clone {
    let count = from.x.abs_diff(to.x).max(from.y.abs_diff(to.y));
    (1..=count).map(move |step| between(from, to, f64::from(step) / f64::from(count)))
}

/// The weighted length of a line in cells, if it is open and cuts no corner.
pub(crate) fn cost(grid: &CostGrid, from: Cell, to: Cell) -> Option<f64> {
    let (mut before, mut sum, mut count) = (Some(from).filter(|&from| grid.is_open(from))?, 0.0, 0.0);
    for cell in cells(from, to) {
        let is_straight = cell.x == before.x || cell.y == before.y;
        let is_clear =
            is_straight || grid.is_open(Cell::new(cell.x, before.y)) && grid.is_open(Cell::new(before.x, cell.y));
        (before, sum, count) = (cell, sum + grid.weight(cell).filter(|_| is_clear)?, count + 1.0);
    }
    Some(distance(from, to) * sum / f64::max(count, 1.0))
}

/// The corners of a path without those that a line can cut at no more cost. A stretch that is blocked stays.
pub(crate) fn pull(grid: &CostGrid, corners: &[Cell]) -> Vec<Cell> {
    let (mut kept, mut so_far) = (corners.iter().take(1).copied().collect::<Vec<_>>(), Some(0.0));
    for pair in corners.windows(2) {
        let step = cost(grid, pair[0], pair[1]);
        let direct = so_far.zip(step).and_then(|(so_far, step)| {
            cost(grid, kept[kept.len() - 1], pair[1]).filter(|&direct| direct <= so_far + step + 1e-6)
        });
        kept.extend((direct.is_none() && kept.last() != Some(&pair[0])).then_some(pair[0]));
        so_far = direct.or(step);
    }
    kept.extend(corners.last().filter(|_| corners.len() > 1));
    kept
}

/// The same path, with corners at most this many cells apart.
pub(crate) fn subdivide(corners: &[Cell], spacing: usize) -> Vec<Cell> {
    let along = |pair: &[Cell]| {
        let (end, inner) = (pair[1], cells(pair[0], pair[1]).skip(spacing - 1).step_by(spacing));
        inner.filter(move |&cell| cell != end).chain([end])
    };
    corners.iter().take(1).copied().chain(corners.windows(2).flat_map(along)).collect()
}

/// The path through `corners`, if it is open.
pub(crate) fn path(grid: &CostGrid, corners: &[Cell]) -> Option<GridPath> {
    let cost = corners.windows(2).map(|pair| cost(grid, pair[0], pair[1])).sum::<Option<f64>>()?;
    Some(GridPath { cells: subdivide(corners, 1), cost })
}

/// The path through `corners`, if it is open, pulled taut from corner to corner, and then from points `spacing` apart
/// from each end.
pub(crate) fn taut_path(grid: &CostGrid, corners: &[Cell], spacing: usize) -> Option<GridPath> {
    let pulled = pull(grid, corners);
    let pull_back = |mut corners: Vec<Cell>| {
        corners.reverse();
        pull(grid, &subdivide(&corners, spacing))
    };
    path(grid, &pull_back(pull_back(pulled.clone()))).or_else(|| path(grid, &pulled))
}
