//! A level depth camera at the robot's front. Walls and people fill its view to the top.

use ferronav_formats::params::Value;
use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::geometry_msgs::{Quaternion, TransformStamped};
use ferronav_messages::{sensor_msgs::PointCloud2, std_msgs::Header};
use ferronav_nodes::Params;

use crate::model::Span;
use crate::random::{Random, Stream, normal};
use crate::{RobotModel, World};

pub(super) const TOPIC: &str = "points";
/// The time between clouds, s.
pub(super) const PERIOD: f64 = 0.2;
const FRAME: &str = "camera_depth_optical_frame";
/// The whole view across and from top to bottom, rad.
const VIEW_WIDTH: f64 = 60_f64.to_radians();
const VIEW_HEIGHT: f64 = 45_f64.to_radians();
const DEPTH: Span = Span { min: 0.2, max: 4.0 };
/// The standard deviation of a depth of 1 m, in m. As in stereo, it grows with the square of the depth.
const NOISE: f64 = 0.003;
/// How far behind the robot's front the camera sits, m.
const SETBACK: f64 = 0.05;
const DEFAULT_SIZE: [usize; 2] = [64, 48];
const LONGEST_SIDE: f64 = 1280.0;

#[derive(Debug)]
pub(super) struct Camera {
    base_from_camera: Pose,
    /// Of the camera and of the hidden obstacles' tops, m.
    height: f64,
    hidden_height: f64,
    columns: usize,
    rows: usize,
    rng: Random,
}

impl Camera {
    /// The camera, if the robot carries one. By default it does if a cloud `is_wanted`.
    pub(super) fn new(
        params: &mut Params,
        model: &RobotModel,
        is_wanted: bool,
        hidden_height: f64,
        seed: u64,
    ) -> Option<Self> {
        let help =
            "Carry a depth camera that looks ahead, on `points`; true if the stack has a cloud among its sensors";
        let is_carried = params.flag("depth_camera", is_wanted, help);
        let rule = format!("a width and a height, each a whole number from 1 to {LONGEST_SIDE}");
        let help = "Its width and height in pixels; unset for `[64, 48]`";
        let [columns, rows] = params.custom("depth_camera_size", &rule, help, size).unwrap_or(DEFAULT_SIZE);
        is_carried.then(|| Self {
            base_from_camera: model.rim(0.0) * Pose::new(-SETBACK, 0.0, 0.0),
            height: model.camera_height,
            hidden_height,
            columns,
            rows,
            rng: Stream::Camera.seeded(seed),
        })
    }

    /// The optical frame: x to the right, y down and z ahead.
    pub(super) fn mount(&self, stamp: Stamp, base: &str) -> TransformStamped {
        let mut edge = TransformStamped::new(stamp, base, FRAME, self.base_from_camera);
        edge.transform.position.z = self.height;
        edge.transform.orientation = Quaternion { x: -0.5, y: 0.5, z: -0.5, w: 0.5 };
        edge
    }

    pub(super) fn read(&mut self, stamp: Stamp, world_from_base: Pose, world: &World) -> PointCloud2 {
        let camera = world_from_base * self.base_from_camera;
        // A pixel's offset from the axis for each metre of depth.
        let offset =
            |pixel: usize, count: usize, view: f64| ((2 * pixel + 1) as f64 / count as f64 - 1.0) * (view / 2.0).tan();
        let mut points = vec![[f32::NAN; 3]; self.columns * self.rows];
        for column in 0..self.columns {
            // The rays of a column lie above one line on the floor, along which all distances here are taken.
            let right = offset(column, self.columns, VIEW_WIDTH);
            let (line, per_depth) = (Pose { yaw: camera.yaw - right.atan(), ..camera }, right.hypot(1.0));
            let reach = DEPTH.max * per_depth;
            let wall = world.cast(line, reach).unwrap_or(f64::INFINITY);
            let first_hidden = world.cast_on_hidden(line, reach.min(wall));
            for row in 0..self.rows {
                let down = offset(row, self.rows, VIEW_HEIGHT);
                let fall = down / per_depth;
                let end = if fall > 0.0 { wall.min(self.height / fall) } else { wall };
                let hidden = first_hidden.and_then(|first| self.meet_hidden(line, fall, first, end.min(reach), world));
                let depth = hidden.unwrap_or(end) / per_depth;
                if (DEPTH.min..=DEPTH.max).contains(&depth) {
                    let depth = depth + NOISE * depth * depth * normal(&mut self.rng);
                    points[row * self.columns + column] = [right * depth, down * depth, depth].map(|axis| axis as f32);
                }
            }
        }
        PointCloud2::new(Header::new(stamp, FRAME), &points, self.columns)
    }

    /// Where a ray that drops by `fall` for each metre along `line` meets the side or the top of a
    /// hidden obstacle, between `first` and `end`.
    fn meet_hidden(&self, line: Pose, fall: f64, first: f64, end: f64, world: &World) -> Option<f64> {
        let above = self.height - self.hidden_height;
        if above <= fall * first {
            return (first < end).then_some(first);
        }
        let low_enough = Some(above / fall).filter(|&distance| fall > 0.0 && distance < end)?;
        Some(low_enough + world.cast_on_hidden(line * Pose::new(low_enough, 0.0, 0.0), end - low_enough)?)
    }
}

fn size(value: &Value) -> Option<[usize; 2]> {
    let side =
        |side: &Value| side.as_number().filter(|side| (1.0..=LONGEST_SIDE).contains(side) && side.fract() == 0.0);
    let [width, height] = value.as_list()? else { return None };
    Some([side(width)? as usize, side(height)? as usize])
}
