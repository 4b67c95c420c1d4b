//! What is known of each robot: its body, limits, laser and frames.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ferronav_geometry::{Footprint, Kinematics, Point, Pose, Twist, Velocity};
use ferronav_nodes::internal::RobotDescription;
use ferronav_nodes::{PRESETS, ParamError, Params, Setup};

use crate::params::BLOCK;

/// Outlines that differ by less than this are the same, m.
const ROUNDING: f64 = 1e-6;

/// One of the robots that can be simulated.
#[derive(Clone, Debug)]
pub struct RobotModel {
    /// Its body.
    pub footprint: Footprint,
    /// Its top speed and turn rate.
    pub speed: Velocity,
    /// The most by which those change in a second.
    pub acceleration: Velocity,
    /// How it moves.
    pub kinematics: Kinematics,
    /// The top sideways speed, m/s, and the most by which that changes in a second.
    pub(crate) sideways: (f64, f64),
    pub(crate) laser: LaserModel,
    /// The child frame of the odometry.
    pub(crate) base: &'static str,
    /// Whether tf has `base_footprint` as a second child of `odom`.
    pub(crate) has_sibling_base: bool,
    pub(crate) odometry_period: f64,
    pub(crate) has_bumper: bool,
    /// How far above the floor a depth camera sits, m.
    pub(crate) camera_height: f64,
    /// Whether all that is known of it is what a parameter file states.
    pub(crate) is_described: bool,
}

/// When the beams of a scan are taken, and how the scan is stamped.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Timing {
    /// As the message's definition says: the stamp is the first beam's, and the others follow it.
    AsStated,
    /// The first beam is the newest. The scan is stamped and published this many sweeps after it.
    NewestFirst { lateness: f64 },
    /// All beams at the stamp.
    Instant,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LaserModel {
    pub(crate) frame: &'static str,
    pub(crate) base_from_laser: Pose,
    pub(crate) height: f64,
    pub(crate) beams: usize,
    /// By how many beams a sweep can be longer or shorter. If by any, its first angle varies too.
    pub(crate) beam_spread: usize,
    pub(crate) angle_min: f64,
    /// The angle from the first beam to one step past the last, rad.
    pub(crate) field_of_view: f64,
    /// What it can measure, and what its messages say that it can.
    pub(crate) range: Span,
    pub(crate) stated_range: Span,
    pub(crate) period: f64,
    pub(crate) timing: Timing,
    /// The share of returns that are lost.
    pub(crate) dropouts: f64,
    /// What the driver writes for a lost return, and for one from under and beyond the range.
    pub(crate) no_reading: f32,
    pub(crate) too_near: f32,
    pub(crate) too_far: f32,
}

/// The least and the greatest distance, m.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) min: f64,
    pub(crate) max: f64,
}

impl LaserModel {
    /// An LDS-02 on the same mount.
    pub(crate) fn lds02(self) -> Self {
        Self {
            beams: 205,
            beam_spread: 15,
            angle_min: 0.0,
            field_of_view: TAU,
            range: Span { min: 0.154, max: 8.0 },
            stated_range: Span { min: 0.0, max: 100.0 },
            period: 0.1,
            timing: Timing::NewestFirst { lateness: 0.0 },
            dropouts: 0.08,
            no_reading: f32::NAN,
            too_near: f32::NAN,
            too_far: f32::NAN,
            ..self
        }
    }

    /// The same laser in Gazebo, which loses no returns and whose inf is free space.
    pub(crate) fn instant(self) -> Self {
        Self { timing: Timing::Instant, dropouts: 0.0, no_reading: f32::NAN, too_far: f32::INFINITY, ..self }
    }
}

impl RobotModel {
    /// The robot that the parameters describe.
    pub fn from_parameters(setup: &Setup) -> Result<Self, ParamError> {
        let robot = RobotDescription::new(setup)?;
        setup.clone().read(&[BLOCK], |params| Self::read(params, &robot))?
    }

    pub(crate) fn read(params: &mut Params, robot: &RobotDescription) -> Result<Self, ParamError> {
        let names = PRESETS.iter().map(|&(name, _)| (name, Some(name)));
        let options: Vec<_> = [("described", None)].into_iter().chain(names).collect();
        let help =
            "A preset's name, or `described` for the robot of the parameter files, which is a burger if they have none";
        let name = params.choice("robot", &options, help);
        let stock = name.unwrap_or(PRESETS[0].0);
        let model = Self::named(stock).ok_or_else(|| ParamError(format!("{stock} cannot be simulated")))?;
        let body = &robot.body().value;
        // A preset's body and sensors may be put on other wheels.
        let sideways = (model.speed.linear, model.acceleration.linear);
        let model = Self { kinematics: robot.kinematics.value, sideways, ..model };
        Ok(if name.is_none() && robot.is_from_a_file {
            model.described(robot)
        } else if robot.has_stated_body
            && body.circumscribed_radius() > model.footprint.circumscribed_radius() + ROUNDING
        {
            // A robot can be built upon, but no file makes it smaller.
            Self { footprint: body.clone(), ..model }
        } else {
            model
        })
    }

    /// A robot that can do what its controllers may ask. No file says what its laser is or where it sits, so it is
    /// a common one that looks all round from the middle.
    fn described(self, robot: &RobotDescription) -> Self {
        let most = |a: Twist, b: Twist| a.zip(b, f64::max);
        let speed = robot.limits().map(|limits| limits.speed).fold(Twist::ZERO, most);
        let rates =
            robot.limits().flat_map(|limits| [limits.acceleration, limits.deceleration]).fold(Twist::ZERO, most);
        let range = Span { min: 0.1, max: 12.0 };
        Self {
            footprint: robot.body().value.clone(),
            speed: Velocity::new(speed.linear, speed.angular),
            acceleration: Velocity::new(rates.linear, rates.angular),
            sideways: (speed.lateral, rates.lateral),
            laser: LaserModel {
                frame: "simulated_laser",
                base_from_laser: Pose::default(),
                beams: 720,
                range,
                stated_range: range,
                period: 0.1,
                timing: Timing::AsStated,
                dropouts: 0.01,
                ..self.laser
            },
            base: "base_link",
            is_described: true,
            ..self
        }
    }

    /// The robot with this name: `burger`, `waffle`, `waffle_pi`, `turtlebot4` or `jackal`.
    pub fn named(name: &str) -> Option<Self> {
        let burger = Self {
            footprint: Footprint::round(0.105),
            speed: Velocity::new(0.22, 2.84),
            acceleration: Velocity::new(2.5, 3.2),
            kinematics: Kinematics::Differential,
            sideways: (0.0, 0.0),
            laser: LaserModel {
                frame: "base_scan",
                base_from_laser: Pose::new(-0.032, 0.0, 0.0),
                height: 0.172,
                beams: 360,
                beam_spread: 0,
                angle_min: 0.0,
                field_of_view: TAU,
                range: Span { min: 0.12, max: 3.5 },
                stated_range: Span { min: 0.12, max: 3.5 },
                period: 0.2,
                timing: Timing::NewestFirst { lateness: 0.0 },
                dropouts: 0.05,
                no_reading: f32::NAN,
                // As in REP 117.
                too_near: f32::NEG_INFINITY,
                too_far: f32::INFINITY,
            },
            base: "base_footprint",
            has_sibling_base: false,
            odometry_period: 0.05,
            has_bumper: false,
            camera_height: 0.11,
            is_described: false,
        };
        Some(match name {
            "burger" => burger,
            "waffle" | "waffle_pi" => Self {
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
                    range: Span { min: 0.15, max: 12.0 },
                    stated_range: Span { min: 0.15, max: 12.0 },
                    period: 1.0 / 7.7,
                    timing: Timing::NewestFirst { lateness: 0.5 },
                    dropouts: 0.08,
                    no_reading: f32::INFINITY,
                    ..burger.laser
                },
                base: "base_link",
                has_sibling_base: true,
                has_bumper: true,
                camera_height: 0.16,
                ..burger
            },
            "jackal" => Self {
                // To the outside of its wheels.
                footprint: rectangle(0.458, 0.416, 0.0)?,
                speed: Velocity::new(2.0, 2.0),
                acceleration: Velocity::new(2.5, 4.0),
                laser: LaserModel {
                    frame: "front_laser",
                    base_from_laser: Pose::default(),
                    height: 0.3,
                    beams: 720,
                    angle_min: -0.75 * PI,
                    field_of_view: 1.5 * PI,
                    range: Span { min: 0.1, max: 10.0 },
                    stated_range: Span { min: 0.1, max: 10.0 },
                    period: 0.05,
                    timing: Timing::AsStated,
                    dropouts: 0.01,
                    ..burger.laser
                },
                base: "base_link",
                has_sibling_base: false,
                odometry_period: 0.025,
                has_bumper: false,
                camera_height: 0.2,
                ..burger
            },
            _ => return None,
        })
    }

    /// The point of the outline that lies at `bearing` from the base's origin, facing that way.
    pub(crate) fn rim(&self, bearing: f64) -> Pose {
        let direction = Point::new(bearing.cos(), bearing.sin());
        // No step from inside is longer than the way to the outline, so these close in on it.
        let reach = (0..32).fold(0.0, |reach, _| reach - self.footprint.distance(direction * reach));
        Pose::at(direction * reach, bearing)
    }
}

fn rectangle(length: f64, width: f64, centre: f64) -> Option<Footprint> {
    let corners = [(0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)];
    Footprint::polygon(corners.map(|(x, y)| Point::new(centre + x * length, y * width)).into()).ok()
}
