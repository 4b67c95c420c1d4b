//! What is known of each robot: its body, limits, laser and frames.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ferronav_geometry::{Footprint, Point, Pose, Velocity};

/// One of the robots that can be simulated.
#[derive(Clone, Debug)]
pub struct RobotModel {
    /// Its body.
    pub footprint: Footprint,
    /// Its top speed and turn rate.
    pub speed: Velocity,
    /// The most by which those change in a second.
    pub acceleration: Velocity,
    pub(crate) laser: LaserModel,
    /// The child frame of the odometry.
    pub(crate) base: &'static str,
    /// Whether tf has `base_footprint` as a second child of `odom`.
    pub(crate) has_sibling_base: bool,
    pub(crate) odometry_period: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LaserModel {
    pub(crate) frame: &'static str,
    pub(crate) base_from_laser: Pose,
    pub(crate) height: f64,
    pub(crate) beams: usize,
    pub(crate) angle_min: f64,
    /// The angle from the first beam to one step past the last, rad.
    pub(crate) field_of_view: f64,
    pub(crate) range: (f64, f64),
    pub(crate) period: f64,
}

impl RobotModel {
    /// The robot with this name: `burger`, `waffle`, `turtlebot4` or `jackal`.
    pub fn named(name: &str) -> Option<Self> {
        let burger = Self {
            footprint: Footprint::round(0.105),
            speed: Velocity::new(0.22, 2.84),
            acceleration: Velocity::new(2.5, 3.2),
            laser: LaserModel {
                frame: "base_scan",
                base_from_laser: Pose::new(-0.032, 0.0, 0.0),
                height: 0.172,
                beams: 360,
                angle_min: 0.0,
                field_of_view: TAU,
                range: (0.12, 3.5),
                period: 0.2,
            },
            base: "base_footprint",
            has_sibling_base: false,
            odometry_period: 0.05,
        };
        Some(match name {
            "burger" => burger,
            "waffle" => Self {
                footprint: rectangle(0.266, 0.266, -0.064)?,
                speed: Velocity::new(0.26, 1.82),
                laser: LaserModel { base_from_laser: Pose::new(-0.064, 0.0, 0.0), height: 0.122, ..burger.laser },
                ..burger
            },
            "turtlebot4" => Self {
                footprint: Footprint::round(0.175),
                speed: Velocity::new(0.306, 1.9),
                acceleration: Velocity::new(0.9, 3.2),
                laser: LaserModel {
                    frame: "rplidar_link",
                    base_from_laser: Pose::new(-0.04, 0.0, FRAC_PI_2),
                    height: 0.193,
                    beams: 720,
                    angle_min: -PI,
                    field_of_view: TAU,
                    range: (0.15, 12.0),
                    period: 1.0 / 7.7,
                },
                base: "base_link",
                has_sibling_base: true,
                ..burger
            },
            "jackal" => Self {
                footprint: rectangle(0.42, 0.33, 0.0)?,
                speed: Velocity::new(2.0, 2.0),
                acceleration: Velocity::new(2.5, 4.0),
                laser: LaserModel {
                    frame: "front_laser",
                    base_from_laser: Pose::default(),
                    height: 0.3,
                    beams: 720,
                    angle_min: -0.75 * PI,
                    field_of_view: 1.5 * PI,
                    range: (0.1, 10.0),
                    period: 0.05,
                },
                base: "base_link",
                has_sibling_base: false,
                odometry_period: 0.025,
            },
            _ => return None,
        })
    }
}

fn rectangle(length: f64, width: f64, centre: f64) -> Option<Footprint> {
    let corners = [(0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)];
    Footprint::polygon(corners.map(|(x, y)| Point::new(centre + x * length, y * width)).into()).ok()
}
