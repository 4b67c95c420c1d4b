//! A point cloud as the scan that a level laser in the sensor's place would give.

use std::f64::consts::{PI, TAU};

use ferronav_geometry::{Transform, tuning};
use nalgebra::Vector3;

tuning! {
    struct SliceParams {
        /// Points within this of the sensor's height are in the slice, m.
        half_height: f64 = 0.05,
        /// Each metre of range adds this, so that the rings at ±1° of a spinning lidar are in it, m.
        spread: f64 = 0.02,
        /// There are this many beams for each point, so that few points share one or are moved far by it.
        beams_per_point: usize = 8,
        /// There are at most this many.
        most_beams: usize = 2880,
    }
}

/// What a beam reads that no point falls into. It is under any least range, so it is neither a hit nor free space.
const NO_BEAM: f32 = -1.0;

/// The nearest range in each of a number of even directions, anticlockwise from −π, about the sensor and in the axes
/// of the base. `floor_from_sensor` has the sensor's height above the floor, or zero if that is not known.
pub fn level_slice(points: &[[f32; 3]], floor_from_sensor: &Transform) -> Vec<f32> {
    let (rotation, height) = (floor_from_sensor.rotation.to_rotation_matrix(), floor_from_sensor.translation.z);
    let points = points.iter().map(|&point| Vector3::from(point).cast::<f64>());
    let points = points.filter(|point| point.norm_squared().is_normal());
    // A planar laser's points all count, even if it is mounted a little askew.
    let is_planar = rotation[(2, 2)].abs() > 0.9 && points.clone().all(|point| point.z == 0.0);
    let in_slice = |point: &Vector3<f64>| {
        let is_floor = height > 2.0 * PARAMS.half_height && height + point.z < PARAMS.half_height;
        is_planar || (point.z.abs() <= PARAMS.half_height + PARAMS.spread * point.xy().norm() && !is_floor)
    };
    let slice: Vec<Vector3<f64>> = points.map(|point| rotation * point).filter(in_slice).collect();

    let beams = (PARAMS.beams_per_point * slice.len().max(1)).min(PARAMS.most_beams);
    let mut ranges = vec![NO_BEAM; beams];
    for point in slice {
        let beam = &mut ranges[((point.y.atan2(point.x) + PI) / TAU * beams as f64).round() as usize % beams];
        let range = point.xy().norm() as f32;
        *beam = if *beam == NO_BEAM { range } else { beam.min(range) };
    }
    ranges
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    /// Each hit's bearing in degrees, and its range.
    fn hits(points: &[[f32; 3]], mount: Transform) -> Vec<(usize, f32)> {
        let ranges = level_slice(points, &mount);
        let hits = ranges.iter().enumerate().filter(|(_, range)| **range > 0.0);
        hits.map(|(beam, range)| ((beam * 360 / ranges.len() + 180) % 360, range.round())).collect()
    }

    #[test]
    fn the_nearest_point_at_the_sensors_height_counts_and_the_floor_does_not() {
        let (lamp, floor, nothing) = ([1.0, 0.0, 1.0], [0.0, -12.0, -0.2], [f32::NAN; 3]);
        let points = [[4.0, 0.0, 0.0], [2.0, 0.0, 0.03], [0.0, 9.0, 0.15], lamp, floor, nothing, [0.0; 3]];
        assert_eq!(hits(&points, Transform::translation(0.0, 0.0, 0.2)), [(0, 2.0), (90, 9.0)]);
    }

    #[test]
    fn the_slice_is_level_however_the_sensor_is_mounted() {
        assert_eq!(
            hits(&[[0.0, 0.0, 3.0], [2.0, 0.0, 0.0]], Transform::rotation(Vector3::y() * FRAC_PI_2)),
            [(0, 3.0)]
        );
        assert_eq!(hits(&[[9.0, 0.0, 0.0]], Transform::rotation(Vector3::y() * 0.05)), [(0, 9.0)]);
    }
}
