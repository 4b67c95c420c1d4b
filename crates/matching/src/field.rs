//! The distance from every cell to the nearest surface of a map.

use ferronav_geometry::{Cell, Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, squared_distances};

use crate::Surface;

/// Stored distances count this many to a cell.
const UNITS: f64 = 64.0;

/// A map prepared for matching.
///
/// Distances are to the faces of occupied cells, and negative inside them. Only the skin of an
/// obstacle is a surface, so a beam that ends deep in a solid block does not fit.
#[derive(Clone, Debug)]
pub struct DistanceField {
    map: OccupancyGrid,
    distances: Grid<i16>,
    reach: f64,
}

impl DistanceField {
    /// The field of `map` out to `reach` metres, or 255 cells if that is less.
    pub fn new(map: &OccupancyGrid, reach: f64) -> Self {
        let resolution = map.frame().resolution;
        let cells = (reach / resolution).ceil().clamp(3.0, 255.0) as u8;
        // A rim of unknown cells gives the walls on the map's edge a field on both sides.
        let GridFrame { width, height, .. } = *map.frame();
        let map = map.window(Cell::new(-3, -3), width + 6, height + 6, Occupancy::UNKNOWN);
        let roots: Vec<i16> = (0..=u32::from(cells).pow(2)).map(|d| (f64::from(d).sqrt() * UNITS) as i16).collect();
        let mut distances = squared_distances(&skin(&map), cells, |is_skin| is_skin).map(|d| roots[usize::from(d)]);
        for (distance, cell) in distances.cells_mut().iter_mut().zip(map.cells()) {
            *distance = if cell.is_occupied() { -*distance } else { *distance } - UNITS as i16 / 2;
        }
        Self { map, distances, reach: (f64::from(cells) - 0.5) * resolution }
    }

    /// The map, with a rim of unknown cells.
    pub fn map(&self) -> &OccupancyGrid {
        &self.map
    }

    /// The size and place of the field's cells.
    pub fn frame(&self) -> &GridFrame {
        self.map.frame()
    }

    /// A value for each cell, from its centre's distance to that of the nearest surface cell, m.
    pub fn tabulate<T: Copy>(&self, value: impl Fn(f64) -> T) -> Grid<T> {
        let resolution = self.frame().resolution;
        let steps = (self.reach / resolution * UNITS) as usize + UNITS as usize;
        let table: Vec<T> = (0..=steps).map(|step| value(step as f64 / UNITS * resolution)).collect();
        self.distances.map(|distance| table[usize::from((distance + UNITS as i16 / 2).unsigned_abs())])
    }

    /// The distance at a point given in cell units, m, and its gradient along the grid's axes.
    #[inline]
    fn sample(&self, point: Point) -> (f64, Point) {
        let (frame, point) = (self.frame(), point.add_scalar(-0.5));
        let cell = Cell::containing(point);
        let (Some(low), Some(high)) = (frame.index(cell), frame.index(cell.offset(1, 1))) else {
            return (self.reach, Point::zeros());
        };
        let [a, b, c, d] = [low, low + 1, high - 1, high].map(|index| f64::from(self.distances[index]) / UNITS);
        let (x, y) = (point.x - f64::from(cell.x), point.y - f64::from(cell.y));
        let (bottom, top) = (a + (b - a) * x, c + (d - c) * x);
        ((bottom + (top - bottom) * y) * frame.resolution, Point::new(b - a + (d - c - b + a) * y, top - bottom))
    }

    /// The distance from a world point to the nearest face of an obstacle, m.
    pub fn distance(&self, point: Point) -> f64 {
        self.sample(self.frame().to_cells(point)).0
    }

    /// How far a beam from `from` gets towards `to` before it is in an obstacle, m, to within half
    /// a cell. It strides through open space by the distance to the nearest surface.
    pub fn cast(&self, from: Point, to: Point) -> Option<f64> {
        let frame = self.frame();
        let (from, to) = (frame.to_cells(from), frame.to_cells(to));
        let length = (to - from).norm();
        let (direction, mut travelled) = ((to - from) / length, 0.0);
        while travelled < length {
            match self.distances.get(Cell::containing(from + direction * travelled))? {
                ..0 => return Some(travelled * frame.resolution),
                distance => travelled += (f64::from(distance) / UNITS - 1.0).max(0.5),
            }
        }
        None
    }
}

impl Surface for DistanceField {
    const NOISE_IN_SLOPES: f64 = 0.002;
    const HAS_STEPS: bool = true;

    fn grain(&self) -> f64 {
        0.02 + 0.6 * self.frame().resolution
    }

    #[inline]
    fn probe(&self, point: Point, _: Point) -> (f64, Point) {
        let (yaw, (distance, slope)) = (self.frame().origin.yaw, self.sample(self.frame().to_cells(point)));
        (distance, if yaw == 0.0 { slope } else { Pose::new(0.0, 0.0, yaw) * slope })
    }
}

/// The occupied cells that have a neighbour that is not. The map's edge must not be occupied.
fn skin(map: &OccupancyGrid) -> Grid<bool> {
    let (width, cells) = (map.frame().width, map.cells());
    let mut skin = Grid::filled(*map.frame(), false);
    let neighbours = cells.iter().zip(&cells[2 * width..]).zip(cells[width - 1..].windows(3));
    for (is_skin, ((below, above), row)) in skin.cells_mut()[width..].iter_mut().zip(neighbours) {
        let buried = below.is_occupied() & above.is_occupied() & row[0].is_occupied() & row[2].is_occupied();
        *is_skin = row[1].is_occupied() & !buried;
    }
    skin
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distance_is_zero_on_the_face_and_negative_inside() {
        let field = DistanceField::new(&OccupancyGrid::from_ascii(&"........##### ".repeat(9), 0.1), 1.0);
        for (x, expected) in [(0.3, 0.5), (0.8, 0.0), (0.82, -0.02), (1.05, -0.25)] {
            assert!((field.distance(Point::new(x, 0.45)) - expected).abs() < 0.003, "{x}");
        }
        let range = field.cast(Point::new(0.1, 0.45), Point::new(5.0, 0.45)).unwrap();
        assert!((0.7..0.751).contains(&range), "{range}");
        assert_eq!(field.cast(Point::new(0.1, 0.45), Point::new(0.1, 5.0)), None);
    }
}
