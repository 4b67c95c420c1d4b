//! The local costmap: the distance from each cell round the robot to the nearest obstacle.

use ferronav_geometry::{Cell, Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose};

use crate::{ControllerParams, Obstacles};

/// Room beside the robot beyond which more makes no difference, m.
pub(crate) const COMFORT: f64 = 0.25;
/// Bounds the work of a cycle, whatever the settings.
const MAX_SIDE: f64 = 400.0;

/// Distances to obstacle points in a square round the robot. They are exact at the cells' centres,
/// so the width of a door does not depend on where the cells fall.
#[derive(Clone, Debug)]
pub struct DistanceMap {
    /// In metres, up to `reach`.
    pub(crate) distances: Grid<f32>,
    reach: f64,
}

impl DistanceMap {
    /// The map round `centre`. What is on the move is left out, as it will not be there when the robot is.
    pub fn new(centre: Point, obstacles: &Obstacles, params: &ControllerParams) -> Self {
        let resolution = params.resolution.max(2.0 * params.horizon() / MAX_SIDE);
        let half = (params.horizon() / resolution).ceil();
        let origin = Pose::at(centre.map(|value| ((value / resolution).round() - half) * resolution), 0.0);
        let side = 2 * half as usize;
        let frame = GridFrame { width: side, height: side, resolution, origin };
        let reach = params.footprint.circumscribed_radius() + COMFORT;
        let cells = (reach / resolution) as f32;

        let mut squared = Grid::filled(frame, cells * cells);
        let (mut last, mut across) = (Point::repeat(f64::MAX), Vec::new());
        for point in obstacles.standing_points().map(|point| frame.to_cells(point).add_scalar(-0.5)) {
            // Points closer together than this change no distance that matters.
            if (point - last).norm_squared() < 0.1 {
                continue;
            }
            last = point;
            let [x, y] = [point.x as f32, point.y as f32];
            let span = |middle: f32| {
                ((middle - cells + 1.0).max(0.0) as usize).min(side)
                    ..((middle + cells + 1.0).max(0.0) as usize).min(side)
            };
            across.clear();
            across.extend(span(x).map(|column| (column as f32 - x).powi(2)));
            for row in span(y) {
                let up = (row as f32 - y).powi(2);
                for (cell, across) in squared.cells_mut()[row * side..][span(x)].iter_mut().zip(&across) {
                    *cell = if up + across < *cell { up + across } else { *cell };
                }
            }
        }
        Self { distances: squared.map(|squared| squared.sqrt() * resolution as f32), reach }
    }

    /// The map as a costmap for display: 100 on obstacles, 99 where the robot would touch one, and
    /// falling to 0 where it has room to spare.
    pub fn to_grid(&self, params: &ControllerParams) -> OccupancyGrid {
        let (radius, resolution) = (params.footprint.half_width(), self.distances.frame().resolution);
        self.distances.map(|distance| match f64::from(distance) {
            distance if distance < 0.71 * resolution => Occupancy::OCCUPIED,
            distance if distance <= radius => Occupancy(99),
            distance => Occupancy((98.0 * (self.reach - distance) / (self.reach - radius)) as i8),
        })
    }

    /// The distance from a point in cell units to the nearest obstacle, m.
    #[inline]
    pub(crate) fn distance(&self, point: Point) -> f64 {
        match self.distances.around(point) {
            Some(cells) => cells.iter().map(|&(distance, share)| f64::from(distance) * share).sum(),
            None => self.distances.get(Cell::containing(point)).map_or(self.reach, f64::from),
        }
    }
}
