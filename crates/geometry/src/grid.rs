//! Grids of square cells, placed anywhere in the plane.

use std::ops::{Index, IndexMut};

use crate::{Point, Pose};

/// The most cells that a grid may have: 500 m square at 5 cm.
pub const MAX_CELLS: usize = 100_000_000;

/// The column and row of a cell. It may lie outside a given grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cell {
    /// Column, from the left.
    pub x: i32,
    /// Row, from the bottom.
    pub y: i32,
}

impl Cell {
    /// The cell in column `x` and row `y`.
    #[inline]
    pub const fn new(x: i32, y: i32) -> Self {
        Self { x, y }
    }

    /// The cell that holds a point given in cell units. Far points are clamped, so that
    /// differences between cells cannot overflow.
    #[inline]
    pub fn containing(point: Point) -> Self {
        let floor = |value: f64| {
            let truncated = value.clamp(-1e9, 1e9) as i32;
            truncated - i32::from(f64::from(truncated) > value)
        };
        Self::new(floor(point.x), floor(point.y))
    }

    /// The cell `dx` columns and `dy` rows away.
    #[inline]
    #[must_use]
    pub fn offset(self, dx: i32, dy: i32) -> Self {
        Self::new(self.x + dx, self.y + dy)
    }
}

/// The size of a grid and its place in the world.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GridFrame {
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// The side of a cell, m.
    pub resolution: f64,
    /// The outer corner of cell (0, 0), with the heading of the rows.
    pub origin: Pose,
}

impl GridFrame {
    /// How many cells there are.
    pub fn cell_count(&self) -> usize {
        self.width * self.height
    }

    /// A world point in cell units.
    #[inline]
    pub fn to_cells(&self, point: Point) -> Point {
        if self.origin.yaw == 0.0 {
            return (point - self.origin.position()) / self.resolution;
        }
        self.origin.inverse() * point / self.resolution
    }

    /// A point in cell units, in the world.
    #[inline]
    pub fn to_world(&self, point: Point) -> Point {
        if self.origin.yaw == 0.0 {
            return self.origin.position() + point * self.resolution;
        }
        self.origin * (point * self.resolution)
    }

    /// The cell that holds a world point.
    #[inline]
    pub fn cell_at(&self, point: Point) -> Cell {
        Cell::containing(self.to_cells(point))
    }

    /// The centre of a cell, in the world.
    #[inline]
    pub fn centre(&self, cell: Cell) -> Point {
        self.to_world(Point::new(f64::from(cell.x) + 0.5, f64::from(cell.y) + 0.5))
    }

    /// [`centre`](Self::centre) for many cells, which works out the rotation once.
    pub fn centres(&self) -> impl Fn(Cell) -> Point + use<> {
        let (to_world, resolution) = (self.origin.mapper(), self.resolution);
        move |cell| to_world(Point::new(f64::from(cell.x) + 0.5, f64::from(cell.y) + 0.5) * resolution)
    }

    /// The place of a cell in row order, if it is in the grid.
    #[inline]
    pub fn index(&self, cell: Cell) -> Option<usize> {
        let (x, y) = (cell.x as usize, cell.y as usize);
        (x < self.width && y < self.height).then(|| y * self.width + x)
    }

    /// The cell at a place in row order.
    #[inline]
    pub fn cell(&self, index: usize) -> Cell {
        Cell::new((index % self.width) as i32, (index / self.width) as i32)
    }

    /// The frame of the `width` × `height` cells from `corner`, which may reach outside this one.
    #[must_use]
    pub fn window(&self, corner: Cell, width: usize, height: usize) -> Self {
        let position = self.to_world(Point::new(corner.x.into(), corner.y.into()));
        Self { width, height, origin: Pose::at(position, self.origin.yaw), ..*self }
    }
}

/// A value for each cell of a [`GridFrame`], in row order from the bottom.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid<T> {
    frame: GridFrame,
    cells: Vec<T>,
}

impl<T: Copy> Grid<T> {
    /// A grid with `value` everywhere.
    pub fn filled(frame: GridFrame, value: T) -> Self {
        Self { frame, cells: vec![value; frame.cell_count()] }
    }

    /// A grid of these values, if they are as many as the frame's cells.
    pub fn from_cells(frame: GridFrame, cells: Vec<T>) -> Option<Self> {
        (frame.width.checked_mul(frame.height) == Some(cells.len())).then_some(Self { frame, cells })
    }

    /// The grid's size and place.
    #[inline]
    pub fn frame(&self) -> &GridFrame {
        &self.frame
    }

    /// Every value, in row order.
    #[inline]
    pub fn cells(&self) -> &[T] {
        &self.cells
    }

    /// Every value, to change.
    #[inline]
    pub fn cells_mut(&mut self) -> &mut [T] {
        &mut self.cells
    }

    /// The value of a cell, if it is in the grid.
    #[inline]
    pub fn get(&self, cell: Cell) -> Option<T> {
        self.frame.index(cell).map(|index| self.cells[index])
    }

    /// The value of a cell to change, if it is in the grid.
    #[inline]
    pub fn get_mut(&mut self, cell: Cell) -> Option<&mut T> {
        self.frame.index(cell).map(|index| &mut self.cells[index])
    }

    /// The value under a world point.
    #[inline]
    pub fn at(&self, point: Point) -> Option<T> {
        self.get(self.frame.cell_at(point))
    }

    /// The same grid with `convert` applied to each value.
    pub fn map<U>(&self, convert: impl FnMut(T) -> U) -> Grid<U> {
        Grid { frame: self.frame, cells: self.cells.iter().copied().map(convert).collect() }
    }

    /// A copy of the `width` × `height` cells from `corner`, with `outside` beyond this grid.
    #[must_use]
    pub fn window(&self, corner: Cell, width: usize, height: usize, outside: T) -> Self {
        let mut window = Self::filled(self.frame.window(corner, width, height), outside);
        let overlap = |start: i32, length: usize, limit: usize| {
            let clamp = |value: i64| value.clamp(0, limit as i64) as usize;
            clamp(start.into())..clamp(i64::from(start) + length as i64)
        };
        let columns = overlap(corner.x, width, self.frame.width);
        for y in overlap(corner.y, height, self.frame.height).filter(|_| !columns.is_empty()) {
            let to = (y as i32 - corner.y) as usize * width + (columns.start as i32 - corner.x) as usize;
            let row = &self.cells[y * self.frame.width..][columns.clone()];
            window.cells[to..to + row.len()].copy_from_slice(row);
        }
        window
    }

    /// The four cells whose centres surround a point given in cell units, each with its share of a
    /// bilinear blend; `None` if one is outside the grid.
    #[inline]
    pub fn around(&self, point: Point) -> Option<[(T, f64); 4]> {
        let point = point.add_scalar(-0.5);
        let cell = Cell::containing(point);
        let (low, high) = (self.frame.index(cell)?, self.frame.index(cell.offset(1, 1))?);
        let (x, y) = (point.x - f64::from(cell.x), point.y - f64::from(cell.y));
        let shares = [(low, (1.0 - x) * (1.0 - y)), (low + 1, x * (1.0 - y)), (high - 1, (1.0 - x) * y), (high, x * y)];
        Some(shares.map(|(index, share)| (self.cells[index], share)))
    }

    /// The lowest and highest corners of the box round the cells that pass `test`.
    pub fn bounds(&self, test: impl Fn(T) -> bool) -> Option<(Cell, Cell)> {
        let mut bounds: Option<(Cell, Cell)> = None;
        for (row, y) in self.cells.chunks(self.frame.width.max(1)).zip(0..) {
            let Some(first) = row.iter().position(|&value| test(value)) else { continue };
            let last = row.iter().rposition(|&value| test(value)).unwrap_or(first);
            let (low, high) = bounds.get_or_insert((Cell::new(i32::MAX, y), Cell::new(0, y)));
            low.x = low.x.min(first as i32);
            *high = Cell::new(high.x.max(last as i32), y);
        }
        bounds
    }
}

impl<T> Index<usize> for Grid<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        &self.cells[index]
    }
}

impl<T> IndexMut<usize> for Grid<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.cells[index]
    }
}

/// How likely a cell is to be occupied, in per cent; −1 if unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occupancy(pub i8);

impl Occupancy {
    /// Never seen.
    pub const UNKNOWN: Self = Self(-1);
    /// Seen to be empty.
    pub const FREE: Self = Self(0);
    /// A wall or other obstacle.
    pub const OCCUPIED: Self = Self(100);

    /// Whether the cell is an obstacle. As in Nav2, only 100 is.
    #[inline]
    pub fn is_occupied(self) -> bool {
        self.0 >= 100
    }

    /// Whether the cell has been seen and is no obstacle.
    #[inline]
    pub fn is_free(self) -> bool {
        (0..100).contains(&self.0)
    }
}

/// A map.
pub type OccupancyGrid = Grid<Occupancy>;

impl OccupancyGrid {
    /// A map drawn as text, top row first, with its corner at the origin: `#` is occupied, `?` is
    /// unknown, and anything else is free. Short rows end in free cells.
    pub fn from_ascii(drawing: &str, resolution: f64) -> Self {
        let rows: Vec<&str> = drawing.split_whitespace().rev().collect();
        let width = rows.iter().map(|row| row.len()).max().unwrap_or(0);
        let frame = GridFrame { width, height: rows.len(), resolution, origin: Pose::default() };
        let mut map = Self::filled(frame, Occupancy::FREE);
        for (y, row) in rows.iter().enumerate() {
            for (x, symbol) in row.bytes().enumerate() {
                match symbol {
                    b'#' => map[y * width + x] = Occupancy::OCCUPIED,
                    b'?' => map[y * width + x] = Occupancy::UNKNOWN,
                    _ => {}
                }
            }
        }
        map
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_origin_is_honoured_both_ways() {
        let origin = Pose::new(1.0, 1.0, std::f64::consts::FRAC_PI_2);
        let frame = GridFrame { width: 4, height: 2, resolution: 0.5, origin };
        let centre = frame.centre(Cell::new(3, 0));
        assert!((centre - Point::new(0.75, 2.75)).norm() < 1e-12);
        assert_eq!(frame.cell_at(centre), Cell::new(3, 0));
        assert_eq!(frame.index(frame.cell_at(Point::new(1.1, 1.1))), None);
    }

    #[test]
    fn a_window_keeps_cells_where_they_are_in_the_world() {
        let map = OccupancyGrid::from_ascii("..# #..", 1.0);
        let window = map.window(Cell::new(-1, 1), 5, 3, Occupancy::UNKNOWN);
        assert_eq!(window.cells(), OccupancyGrid::from_ascii("????? ????? ?..#?", 1.0).cells());
        assert_eq!(window.at(Point::new(2.5, 1.5)), Some(Occupancy::OCCUPIED));
        assert_eq!(window.bounds(Occupancy::is_free), Some((Cell::new(1, 0), Cell::new(2, 0))));
        assert_eq!(map.window(Cell::new(9, 0), 1, 1, Occupancy::UNKNOWN)[0], Occupancy::UNKNOWN);
    }
}
