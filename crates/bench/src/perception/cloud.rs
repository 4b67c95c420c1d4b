//! A 640 × 480 cloud from its message to the local costmap, beside a pass that only transforms its points.

use std::f64::consts::FRAC_PI_2;
use std::hint::black_box;

use ferronav_control::ControllerParams;
use ferronav_costmap::{FixedLayers, LocalCostmap, SourceRules};
use ferronav_geometry::{Footprint, Pose, Stamp, Transform};
use ferronav_messages::{sensor_msgs::PointCloud2, std_msgs::Header};
use ferronav_perception::{DepthCamera, SensorParams};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::Outcome;
use crate::measure::{heading, quantile, timed};

const WIDTH: usize = 640;
const HEIGHT: usize = 480;
/// In pixels, for a view of 63° × 50°.
const FOCAL_LENGTH: f64 = 525.0;
/// The camera reads up to this depth, m, with an error of up to this times the depth squared, and loses this share.
const RANGE: f64 = 6.0;
const NOISE: f64 = 0.004;
const HOLES: f64 = 0.03;
/// The clouds of one approach, which are this far apart, m, and how often the approach is repeated.
const CLOUDS: usize = 10;
const STEP: f64 = 0.03;
const ROUNDS: usize = 15;

/// A room as blocks, each by its least and its greatest corner.
const ROOM: [[[f64; 3]; 2]; 13] = [
    // The floor and three walls.
    [[-5.0, -3.0, -0.1], [5.0, 3.0, 0.0]],
    [[4.0, -3.0, 0.0], [4.1, 3.0, 2.5]],
    [[-5.0, 1.1, 0.0], [5.0, 1.2, 2.5]],
    [[-5.0, -1.7, 0.0], [5.0, -1.6, 2.5]],
    // A table.
    [[1.6, -0.1, 0.70], [2.4, 1.0, 0.74]],
    [[1.6, -0.1, 0.0], [1.65, -0.05, 0.7]],
    [[1.6, 0.95, 0.0], [1.65, 1.0, 0.7]],
    [[2.35, -0.1, 0.0], [2.4, -0.05, 0.7]],
    [[2.35, 0.95, 0.0], [2.4, 1.0, 0.7]],
    // A sofa, a cupboard and a shoe.
    [[1.4, -1.6, 0.0], [3.0, -0.6, 0.42]],
    [[1.4, -1.6, 0.0], [3.0, -1.35, 0.85]],
    [[3.5, -0.4, 0.0], [4.0, 0.8, 1.9]],
    [[1.0, -0.25, 0.0], [1.1, 0.03, 0.08]],
];

pub(super) fn table() -> Outcome {
    heading("A 640 × 480 cloud|Obstacles|To the observation, µs|Into the costmap, µs|Bare transform, µs|Times that");
    for (name, ahead) in [("a furnished room", 0.0), ("a cupboard that fills the view", 2.6)] {
        row(name, ahead)?;
    }
    Ok(())
}

/// Drives towards the furniture from `ahead` metres into the room.
fn row(name: &str, ahead: f64) -> Outcome {
    let (control, rules) = (ControllerParams::new(Footprint::round(0.175)), SourceRules::new(2.5, 3.0));
    let mut sensor = SensorParams::new(control.footprint.clone());
    sensor.max_range = rules.marking_range;
    let (mut camera, mut costmap, mount) = (DepthCamera::new(sensor), LocalCostmap::default(), floor_from_camera());
    let poses = (0..CLOUDS).map(|step| Pose::new(ahead + STEP * step as f64, 0.0, 0.0));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let clouds: Vec<_> = poses.map(|pose| (pose, render(pose.x, &mut rng))).collect();
    let (mut transformed, mut times, mut obstacles) = (vec![[0.0; 3]; WIDTH * HEIGHT], Vec::new(), 0);
    for (tick, (pose, cloud)) in clouds.iter().cycle().take(ROUNDS * CLOUDS).enumerate() {
        // Both passes find the message as a subscriber does: freshly written.
        let message = cloud.clone();
        let (observation, observing) = timed(|| {
            message.points().map(|points| {
                let mut pass = camera.begin(points.len(), &mount);
                points.for_each_run(|run| pass.add(run));
                pass.finish(Stamp::from_secs(0.1 * tick as f64), *pose)
            })
        });
        let observation = observation?;
        let ((), marking) = timed(|| {
            costmap.observe(0, &observation, &rules, &control.footprint, control.horizon());
            costmap.update(*pose, &control.footprint, control.horizon(), &FixedLayers::default());
        });
        let message = cloud.clone();
        let ((), bare) = timed(|| transform(&message, &mount, black_box(&mut transformed)));
        times.push([observing, marking, bare]);
        obstacles = observation.obstacles.len();
    }
    let [observing, marking, bare] = [0, 1, 2].map(|part| 1e6 * quantile(times.iter().map(|time| time[part]), 0.5));
    let ratio = (observing + marking) / bare;
    println!("| {name} | {obstacles} | {observing:.0} | {marking:.0} | {bare:.0} | {ratio:.2} |");
    Ok(())
}

/// The baseline: reads x, y and z from the start of each record, and stores the transformed point.
fn transform(cloud: &PointCloud2, mount: &Transform, transformed: &mut [[f32; 3]]) {
    let matrix = mount.to_matrix().cast::<f32>();
    let rows = [0, 1, 2].map(|row| [0, 1, 2, 3].map(|column| matrix[(row, column)]));
    for (record, point) in cloud.data.chunks_exact(cloud.point_step as usize).zip(transformed) {
        let ([x, y, z, ..], _) = record.as_chunks() else { continue };
        let (x, y, z) = (f32::from_le_bytes(*x), f32::from_le_bytes(*y), f32::from_le_bytes(*z));
        *point = rows.map(|row| row[0] * x + row[1] * y + row[2] * z + row[3]);
    }
}

/// An optical frame 0.25 m up, which looks ahead and a little down.
fn floor_from_camera() -> Transform {
    let turn = |axis: [f64; 3]| Transform::rotation(axis.into());
    Transform::translation(0.1, 0.0, 0.25) * turn([0.0, 0.0, -FRAC_PI_2]) * turn([-FRAC_PI_2 - 0.05, 0.0, 0.0])
}

/// What the camera sees of the room with the base at `x`.
fn render(x: f64, rng: &mut Xoshiro256PlusPlus) -> PointCloud2 {
    let room_from_camera = Transform::translation(x, 0.0, 0.0) * floor_from_camera();
    let (from, rotation) = (room_from_camera.translation.vector, room_from_camera.rotation.to_rotation_matrix());
    let pixel = |index: usize| {
        let centred = |place: usize, size: usize| (place as f64 + 0.5 - 0.5 * size as f64) / FOCAL_LENGTH;
        let ray = [centred(index % WIDTH, WIDTH), centred(index / WIDTH, HEIGHT), 1.0];
        let direction = [0, 1, 2].map(|row| (0..3).map(|column| rotation[(row, column)] * ray[column]).sum::<f64>());
        let entry = |corners: &[[f64; 3]; 2]| {
            let (enters, leaves) = (0..3).fold((0.0, RANGE), |(enters, leaves): (f64, f64), axis| {
                let [one, other] = corners.map(|corner| (corner[axis] - from[axis]) / direction[axis]);
                (enters.max(one.min(other)), leaves.min(one.max(other)))
            });
            (enters < leaves).then_some(enters)
        };
        let depth = ROOM.iter().filter_map(entry).reduce(f64::min).filter(|_| !rng.random_bool(HOLES));
        let depth = depth.map_or(f64::NAN, |depth| depth + rng.random_range(-NOISE..NOISE) * depth * depth);
        ray.map(|part| (part * depth) as f32)
    };
    PointCloud2::new(Header::new(Stamp(0), "camera"), &(0..WIDTH * HEIGHT).map(pixel).collect::<Vec<_>>(), WIDTH)
}
