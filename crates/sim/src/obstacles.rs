//! The occupied cells of a map, as things to touch and to cast rays on.

use ferronav_geometry::{Cell, Footprint, Grid, Occupancy, OccupancyGrid, Point, Pose, squared_distances};

/// Distances to obstacles are known up to this many cells.
const REACH: u8 = 40;
/// Points in two cells are nearer each other than the cells' centres by at most this many cells.
const SLACK: f64 = 1.5;
/// Near an obstacle, a ray is walked cell by cell for this many cells.
const WALK: f64 = 6.0;

/// Unknown cells, and all beyond the map, are empty.
#[derive(Clone, Debug)]
pub(crate) struct Obstacles {
    /// Squared, in cells; zero in an obstacle.
    distances: Grid<u16>,
}

/// Where something comes nearest to a body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nearest {
    /// They touch at zero or under, m.
    pub(crate) gap: f64,
    /// A point of that thing, in the world.
    pub(crate) point: Point,
}

impl Obstacles {
    pub(crate) fn new(map: &OccupancyGrid) -> Self {
        Self { distances: squared_distances(map, REACH, Occupancy::is_occupied) }
    }

    /// The nearest obstacle to a body at `pose`, if the gap is under `limit`.
    pub(crate) fn nearest(&self, footprint: &Footprint, pose: Pose, limit: f64) -> Option<Nearest> {
        let frame = self.distances.frame();
        let reach = footprint.circumscribed_radius() + limit;
        if self.open_radius(frame.to_cells(pose.position())).is_some_and(|open| open * frame.resolution > reach) {
            return None;
        }
        // Between a square and a polygon, the shortest line ends at a corner of one of them.
        let (corners, radius) = if footprint.is_round() {
            (vec![Point::zeros()], footprint.inscribed_radius())
        } else {
            (footprint.outline(), 0.0)
        };
        let corners: Vec<Point> = corners.into_iter().map(|corner| frame.to_cells(pose * corner)).collect();
        let (centre, cells) = (frame.cell_at(pose.position()), (reach / frame.resolution).ceil() as i32);
        let around = (-cells..=cells).flat_map(|dy| (-cells..=cells).map(move |dx| centre.offset(dx, dy)));
        let (to_base, mut nearest) = (pose.inverse().mapper(), None::<Nearest>);
        let mut consider = |gap: f64, in_cells: Point| {
            if gap < nearest.map_or(limit, |nearest| nearest.gap) {
                nearest = Some(Nearest { gap, point: frame.to_world(in_cells) });
            }
        };
        for cell in around.filter(|&cell| self.distances.get(cell) == Some(0)) {
            let low = Point::new(cell.x.into(), cell.y.into());
            for corner in &corners {
                let in_cell = low + (corner - low).map(|along| along.clamp(0.0, 1.0));
                consider((corner - in_cell).norm() * frame.resolution - radius, in_cell);
            }
            for (dx, dy) in [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)] {
                let corner = low + Point::new(dx, dy);
                consider(footprint.distance(to_base(frame.to_world(corner))), corner);
            }
        }
        nearest
    }

    /// How far a ray with a unit `direction` gets. A hit may lie a little beyond `range`.
    /// Strides through open space by the distance to the nearest obstacle.
    pub(crate) fn cast(&self, from: Point, direction: Point, range: f64) -> Option<f64> {
        let frame = self.distances.frame();
        let start = frame.to_cells(from);
        let cells_per_metre = frame.to_cells(from + direction) - start;
        let mut gone = 0.0;
        while gone < range {
            let walk = match self.open_radius(start + cells_per_metre * gone) {
                Some(open) if open >= 1.0 => {
                    gone += open * frame.resolution;
                    continue;
                }
                Some(_) => WALK * frame.resolution,
                None if gone > 0.0 => return None,
                None => range,
            };
            let near = from + direction * gone;
            if let Some(hit) = self.distances.cast(near, near + direction * walk, |squared| squared == 0) {
                return Some(gone + hit);
            }
            gone += walk;
        }
        None
    }

    /// How many cells round a point in cell units are surely empty; `None` outside the map.
    fn open_radius(&self, point: Point) -> Option<f64> {
        self.distances.get(Cell::containing(point)).map(|squared| f64::from(squared).sqrt() - SLACK)
    }
}

/// How far a ray with a unit `direction` gets before it meets a disc whose centre is `offset` from its start.
pub(crate) fn cast_on_disc(offset: Point, radius: f64, direction: Point) -> Option<f64> {
    let (along, across) = (offset.dot(&direction), offset.perp(&direction));
    (along > 0.0 && across.abs() < radius).then(|| along - (radius.powi(2) - across * across).sqrt())
}
