//! Walking a grid along a straight line.

use crate::{Cell, Grid, GridFrame, Point};

/// Every cell that a segment passes through, in order, each with the fraction of the segment at
/// which it is entered. The last cell holds the segment's end.
#[derive(Clone, Debug)]
pub struct Ray {
    cell: Cell,
    step: [i32; 2],
    /// Columns and rows still to cross.
    left: [u32; 2],
    /// The fraction at the next column and row boundary, and between boundaries.
    next: [f64; 2],
    pitch: [f64; 2],
    entered: Option<f64>,
}

impl Ray {
    /// The ray between two world points. Its cells may lie outside the grid.
    #[inline]
    pub fn new(frame: &GridFrame, from: Point, to: Point) -> Self {
        let (from, to) = (frame.to_cells(from), frame.to_cells(to));
        let (cell, end) = (Cell::containing(from), Cell::containing(to));
        let pitch = [1.0 / (to.x - from.x).abs(), 1.0 / (to.y - from.y).abs()];
        let step = [(end.x - cell.x).signum(), (end.y - cell.y).signum()];
        let first = |axis: usize, start: i32| match step[axis] {
            0 => f64::INFINITY,
            1 => (f64::from(start + 1) - from[axis]) * pitch[axis],
            _ => (from[axis] - f64::from(start)) * pitch[axis],
        };
        let left = [end.x.abs_diff(cell.x), end.y.abs_diff(cell.y)];
        Self { cell, step, left, next: [first(0, cell.x), first(1, cell.y)], pitch, entered: Some(0.0) }
    }
}

impl Iterator for Ray {
    type Item = (Cell, f64);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let item = (self.cell, self.entered.take()?);
        if self.left[0] > 0 && (self.left[1] == 0 || self.next[0] < self.next[1]) {
            self.entered = Some(self.next[0]);
            self.cell.x += self.step[0];
            self.next[0] += self.pitch[0];
            self.left[0] -= 1;
        } else if self.left[1] > 0 {
            self.entered = Some(self.next[1]);
            self.cell.y += self.step[1];
            self.next[1] += self.pitch[1];
            self.left[1] -= 1;
        }
        Some(item)
    }
}

impl<T: Copy> Grid<T> {
    /// The distance from `from` towards `to` at which the first cell that `blocks` is entered, m.
    #[inline]
    pub fn cast(&self, from: Point, to: Point, blocks: impl Fn(T) -> bool) -> Option<f64> {
        Ray::new(self.frame(), from, to)
            .find(|&(cell, _)| self.get(cell).is_some_and(&blocks))
            .map(|(_, fraction)| fraction * (to - from).norm())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Occupancy, OccupancyGrid};

    #[test]
    fn a_cast_measures_to_the_face_of_the_cell() {
        let map = OccupancyGrid::from_ascii("..... #...# .....", 0.5);
        let cast = |x, y| map.cast(Point::new(1.2, 0.75), Point::new(x, y), Occupancy::is_occupied);
        assert!((cast(9.0, 0.75).unwrap() - 0.8).abs() < 1e-12);
        assert!((cast(-9.0, 0.75).unwrap() - 0.7).abs() < 1e-12);
        assert_eq!(cast(1.9, 0.75), None);
        assert_eq!(cast(1.2, 30.0), None);
    }

    #[test]
    fn a_ray_cannot_slip_between_diagonal_cells() {
        let map = OccupancyGrid::from_ascii("#. .#", 1.0);
        assert!(map.cast(Point::new(0.5, 0.5), Point::new(1.5, 1.5), Occupancy::is_occupied).is_some());
    }
}
