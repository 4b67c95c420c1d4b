//! Point clouds. One pass drops the floor and the ceiling, and sorts the rest into upright columns.

use ferronav_geometry::{Point, Pose, Stamp, Transform};
use nalgebra::{Matrix3, Vector3};

use crate::depth_image::DepthImage;
use crate::observation::View;
use crate::{Observation, Obstacle, SensorParams};

/// The side of a column, m. Columns are wider if the sensor's range would need over `MAX_SIDE` of them.
const RESOLUTION: f64 = 0.02;
const MAX_SIDE: f64 = 512.0;
/// The furthest that obstacles are taken from a cloud, m.
const LONGEST_RANGE: f64 = 10.0;
/// The depth image is made from about this many of the points, which is several for each of its pixels.
const SAMPLES: usize = 5000;

/// Points are worked on in runs of this many.
const RUN: usize = 64;
/// Adding 1.5 × 2²³ rounds a number to a whole one, which the low bits of the sum then hold. Unlike a cast, that vectorises.
const ROUNDER: f32 = 12_582_912.0;
const WHOLE_BITS: u32 = 0x3f_ffff;

/// The lowest and the highest point in a column, m.
#[derive(Clone, Copy, Debug)]
struct Column {
    low: f32,
    high: f32,
}

const EMPTY: Column = Column { low: f32::INFINITY, high: f32::NEG_INFINITY };

/// Interprets the clouds of one depth camera or 3D lidar.
#[derive(Clone, Debug)]
pub struct DepthCamera {
    params: SensorParams,
    resolution: f64,
    side: usize,
    /// A square round the sensor.
    columns: Vec<Column>,
}

/// One cloud on its way through a [`DepthCamera`].
#[derive(Debug)]
pub struct CloudPass<'a> {
    params: &'a SensorParams,
    resolution: f64,
    side: usize,
    columns: &'a mut [Column],
    /// From the cloud's frame to column units in x and y, and to the height above the floor in z.
    rotation: Matrix3<f32>,
    translation: Vector3<f32>,
    /// The sensor, above the floor under the base's origin.
    origin: Vector3<f64>,
    min_height: f32,
    max_height: f32,
    samples: Vec<Vector3<f32>>,
    /// Every so many points, one is a sample; and how many are left until the next.
    stride: usize,
    next_sample: usize,
}

impl DepthCamera {
    /// A camera with these settings.
    pub fn new(params: SensorParams) -> Self {
        let reach = params.max_range.min(LONGEST_RANGE);
        let resolution = RESOLUTION.max(2.0 * reach / MAX_SIDE);
        Self { params, resolution, side: (2.0 * reach / resolution) as usize + 4, columns: Vec::new() }
    }

    /// Starts on a cloud of `count` points. `floor_from_cloud` leads to the base's frame, lowered to the floor.
    pub fn begin(&mut self, count: usize, floor_from_cloud: &Transform) -> CloudPass<'_> {
        self.columns.clear();
        self.columns.resize(self.side * self.side, EMPTY);
        let (origin, middle) = (floor_from_cloud.translation.vector, 0.5 * self.side as f64);
        let scale = Matrix3::from_diagonal(&Vector3::new(1.0 / self.resolution, 1.0 / self.resolution, 1.0));
        // A prime stride shares no factor with an image's width, so the samples cover all of the image.
        let is_prime = |n: &usize| (2..*n).take_while(|d| d * d <= *n).all(|d| !n.is_multiple_of(d));
        let stride = if count <= 2 * SAMPLES { 1 } else { ((count / SAMPLES).max(7)..).find(is_prime).unwrap_or(1) };
        CloudPass {
            params: &self.params,
            resolution: self.resolution,
            side: self.side,
            columns: &mut self.columns,
            rotation: (scale * floor_from_cloud.rotation.to_rotation_matrix().matrix()).cast(),
            translation: Vector3::new(middle, middle, origin.z).cast(),
            origin,
            min_height: self.params.min_height as f32,
            max_height: self.params.max_height as f32,
            samples: Vec::with_capacity(count / stride + 1),
            stride,
            next_sample: 0,
        }
    }
}

impl CloudPass<'_> {
    /// Takes some of the points, as their x, their y and their z in the cloud's frame.
    pub fn add(&mut self, [x, y, z]: [&[f32]; 3]) {
        for ((x, y), z) in x.chunks(RUN).zip(y.chunks(RUN)).zip(z.chunks(RUN)) {
            self.add_run(x, y, z);
        }
    }

    /// Without a branch for each point, so that it vectorises. What is no obstacle goes into the corner column.
    fn add_run(&mut self, x: &[f32], y: &[f32], z: &[f32]) {
        let count = x.len().min(y.len()).min(z.len());
        while self.next_sample < count {
            let point = Vector3::new(x[self.next_sample], y[self.next_sample], z[self.next_sample]);
            self.samples.push(self.rotation * point + self.translation);
            self.next_sample += self.stride;
        }
        self.next_sample -= count;

        let (rotation, translation, side) = (self.rotation, self.translation, self.side as f32);
        let (min_height, max_height) = (self.min_height, self.max_height);
        let (mut places, mut heights) = ([0u32; RUN], [0f32; RUN]);
        for (((place, height), x), (y, z)) in places.iter_mut().zip(&mut heights).zip(x).zip(y.iter().zip(z)) {
            let axis = |n: usize| rotation[(n, 0)] * x + rotation[(n, 1)] * y + rotation[(n, 2)] * z + translation[n];
            let (column, row, above) = (axis(0), axis(1), axis(2));
            // The rim of the square stays empty, so that every column has four neighbours.
            let is_inner = |value: f32| (value > 1.0) & (value < side - 1.0);
            let is_obstacle = (above >= min_height) & (above <= max_height) & is_inner(column) & is_inner(row);
            let floor = |value: f32| (value - 0.5 + ROUNDER) - ROUNDER;
            let index = (floor(row) * side + floor(column) + ROUNDER).to_bits() & WHOLE_BITS;
            (*place, *height) = (if is_obstacle { index } else { 0 }, above);
        }
        if places.iter().fold(0, |any, place| any | place) != 0 {
            // Neighbours often share a column, and each would wait for the one before. Distant points seldom do.
            for point in (0..RUN / 4).flat_map(|first| [0, 1, 2, 3].map(|quarter| first + quarter * RUN / 4)) {
                let (Column { low, high }, height) = (&mut self.columns[places[point] as usize], heights[point]);
                (*low, *high) =
                    (if height < *low { height } else { *low }, if height > *high { height } else { *high });
            }
        }
    }

    /// The observation of the cloud, which was taken at `stamp` with the base at `pose`.
    pub fn finish(mut self, stamp: Stamp, pose: Pose) -> Observation {
        let (side, origin, middle) = (self.side, self.origin.xy(), 0.5 * self.side as f64);
        let in_base = |x: f64, y: f64| origin + Point::new(x - middle, y - middle) * self.resolution;
        let obstacle = |index: usize| {
            // Of a table's top, only the edge can be driven into.
            [index - 1, index + 1, index - side, index + side]
                .into_iter()
                .find(|&next| self.columns[next].low == EMPTY.low)?;
            let (Column { low, high }, position) =
                (self.columns[index], in_base((index % side) as f64 + 0.5, (index / side) as f64 + 0.5));
            let is_in_range = (self.params.min_range..self.params.max_range).contains(&(position - origin).norm());
            // A ray at half the camera's height goes on to the floor, so it gives a reading once the obstacle has gone.
            let height = (0.5 * self.origin.z).min(low.midpoint(high).into()).max(low.into());
            (is_in_range && !self.params.is_on_body(position, 0.0)).then_some(Obstacle { position, height })
        };
        let obstacles = (side..side * (side - 1))
            .filter(|&index| self.columns[index].low != EMPTY.low)
            .filter_map(obstacle)
            .collect();
        let mut samples = std::mem::take(&mut self.samples);
        for sample in &mut samples {
            *sample = in_base(sample.x.into(), sample.y.into()).cast().push(sample.z);
        }
        Observation::new(stamp, pose, origin, obstacles, View::Depth(DepthImage::new(self.origin.cast(), &samples)))
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::Footprint;

    use super::*;
    use crate::Sight;

    /// A level camera 0.2 m up looks at the floor, a wall at 3 m, and perhaps a box 6 cm high and 20 cm wide.
    fn look(camera: &mut DepthCamera, box_at: Option<f32>) -> Observation {
        let mut pass = camera.begin(320 * 240, &Transform::translation(0.0, 0.0, 0.2));
        for (row, column) in (0..240).flat_map(|row| (0..320).map(move |column| (row as f32, column as f32))) {
            let (left, up) = ((160.0 - column) / 277.0, (120.0 - row) / 277.0);
            let on_box = box_at.filter(|x| (left * x).abs() < 0.1 && (0.0..0.06).contains(&(0.2 + up * x)));
            let depth = on_box.unwrap_or(if up < -0.2 / 3.0 { -0.2 / up } else { 3.0 });
            pass.add([&[depth], &[left * depth], &[up * depth]]);
        }
        pass.finish(Stamp(0), Pose::default())
    }

    #[test]
    fn a_low_box_is_marked_and_is_cleared_only_by_a_look_through_its_place() {
        let mut params = SensorParams::new(Footprint::round(0.1));
        params.max_range = 2.5;
        let mut camera = DepthCamera::new(params);
        let with_box = look(&mut camera, Some(0.6));
        assert!(with_box.obstacles.len() >= 9);
        assert!(with_box.obstacles.iter().all(|o| (o.position.x - 0.6).abs() < 0.02 && o.position.y.abs() < 0.12));
        let Obstacle { position, height } = with_box.obstacles[5];
        assert_eq!(with_box.sight(position, height), Sight::Occluded);

        let without = look(&mut camera, None);
        assert!(without.obstacles.is_empty(), "the floor is no obstacle, and the wall is out of range");
        assert_eq!(without.sight(position, height), Sight::Through);
        assert_eq!(without.sight(Point::new(0.25, 0.0), height), Sight::OutOfView, "it looks over what is near");
    }
}
