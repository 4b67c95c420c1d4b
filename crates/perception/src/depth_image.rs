//! A coarse image of how far a depth camera saw in each direction. A camera looks over a low box, so
//! the box is gone only if the camera sees through the very place where it was.

use std::f32::consts::PI;

use ferronav_geometry::{Point, tuning};
use nalgebra::Vector3;

use crate::Sight;

/// Pixels of 2° all round, and from straight down to straight up.
const COLUMNS: usize = 180;
const ROWS: usize = 90;

tuning! {
    struct DepthParams {
        /// How far a depth may be off, m.
        noise: f32 = 0.04,
        /// What each metre of range adds to that, m.
        noise_per_metre: f32 = 0.02,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct DepthImage {
    /// The camera, above the floor under the base's origin.
    origin: Vector3<f32>,
    /// The nearest reading in each pixel, along the floor, m; infinite where there is none.
    depths: Vec<f32>,
}

impl DepthImage {
    pub(crate) fn new(origin: Vector3<f32>, points: &[Vector3<f32>]) -> Self {
        let mut image = Self { origin, depths: vec![f32::INFINITY; COLUMNS * ROWS] };
        for point in points.iter().filter(|point| point.sum().is_finite()) {
            let (column, row, distance) = image.project(*point);
            let depth = &mut image.depths[row * COLUMNS + column];
            *depth = depth.min(distance);
        }
        image
    }

    pub(crate) fn sight(&self, point: Point, height: f64) -> Sight {
        let (column, row, distance) = self.project(point.push(height).cast());
        let depth = |column: usize, row: usize| self.depths[row.min(ROWS - 1) * COLUMNS + column % COLUMNS];
        // A pixel at the edge of the view is only partly covered, so it may miss what is in it.
        let around = [(0, row), (1, row), (COLUMNS - 1, row), (0, row.saturating_sub(1)), (0, row + 1)];
        if around.iter().any(|&(step, row)| depth(column + step, row).is_infinite()) {
            Sight::OutOfView
        } else if depth(column, row) > distance + PARAMS.noise + PARAMS.noise_per_metre * distance {
            Sight::Through
        } else {
            Sight::Occluded
        }
    }

    fn project(&self, point: Vector3<f32>) -> (usize, usize, f32) {
        let ray = point - self.origin;
        let distance = ray.xy().norm();
        let column = (ray.y.atan2(ray.x) / (2.0 * PI) + 0.5) * COLUMNS as f32;
        let row = (ray.z.atan2(distance) / PI + 0.5) * ROWS as f32;
        ((column as usize).min(COLUMNS - 1), (row as usize).min(ROWS - 1), distance)
    }
}
