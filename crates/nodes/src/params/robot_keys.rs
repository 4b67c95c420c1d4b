//! The keys by which Nav2's nodes and the common controllers state a robot's size and limits.

use super::kind::{GLOBAL_COSTMAP, LOCAL_COSTMAP};
use crate::{NodeKind, Params};

pub(super) const FOOTPRINT: &str = "footprint";
pub(super) const RADIUS: &str = "robot_radius";
/// No limit is larger than this.
pub(super) const MOST: f64 = 100.0;
/// The places of the forward, the sideways and the turning axis in the velocity smoother's lists.
pub(super) const X: usize = 0;
pub(super) const Y: usize = 1;
const THETA: usize = 2;

/// One limit of the base.
pub(super) struct LimitKeys {
    pub(super) name: &'static str,
    pub(super) unit: &'static str,
    /// DWB's key, which is ours too, and what it means.
    pub(super) key: &'static str,
    pub(super) help: &'static str,
    /// The keys of MPPI, Regulated Pure Pursuit, the rotation shim, Graceful and others.
    pub(super) aliases: &'static [&'static str],
    /// The velocity smoother's lists, and the place in them.
    pub(super) smoother: (&'static [&'static str], usize),
    /// The key of what the robot itself can do.
    pub(super) cap: &'static str,
    /// The least that the limit may be.
    pub(super) least: f64,
    /// Whether Nav2 writes it with a minus sign.
    pub(super) is_negative: bool,
    /// What is taken if the file that describes the robot does not state it.
    pub(super) cautious: f64,
}

pub(super) const SPEED: LimitKeys = LimitKeys {
    name: "top speed",
    unit: "m/s",
    key: "max_vel_x",
    help: "The top speed, m/s",
    aliases: &["max_speed_xy", "vx_max", "desired_linear_vel", "max_linear_vel", "v_linear_max", "max_trans_vel"],
    smoother: (&["max_velocity"], X),
    cap: "robot_max_vel_x",
    least: 0.001,
    is_negative: false,
    cautious: 0.25,
};

pub(super) const TURN_RATE: LimitKeys = LimitKeys {
    name: "top turn rate",
    unit: "rad/s",
    key: "max_vel_theta",
    help: "The top turn rate, rad/s",
    aliases: &["wz_max", "max_angular_vel", "rotate_to_heading_angular_vel", "v_angular_max", "max_rot_vel"],
    smoother: (&["max_velocity", "min_velocity"], THETA),
    cap: "robot_max_vel_theta",
    cautious: 0.8,
    ..SPEED
};

pub(super) const ACCELERATION: LimitKeys = LimitKeys {
    name: "acceleration",
    unit: "m/s²",
    key: "acc_lim_x",
    help: "The linear acceleration limit, m/s²",
    aliases: &["ax_max", "max_linear_accel"],
    smoother: (&["max_accel"], X),
    cap: "robot_acc_lim_x",
    least: 0.01,
    is_negative: false,
    cautious: 0.5,
};

pub(super) const TURN_ACCELERATION: LimitKeys = LimitKeys {
    name: "angular acceleration",
    unit: "rad/s²",
    key: "acc_lim_theta",
    help: "The angular acceleration limit, rad/s²",
    aliases: &["az_max", "max_angular_accel"],
    smoother: (&["max_accel"], THETA),
    cap: "robot_acc_lim_theta",
    cautious: 1.5,
    ..ACCELERATION
};

pub(super) const BRAKING: LimitKeys = LimitKeys {
    name: "braking",
    key: "decel_lim_x",
    help: "The linear deceleration limit, m/s², with either sign; unset, at most the acceleration limit",
    aliases: &["ax_min", "max_linear_decel"],
    smoother: (&["max_decel"], X),
    is_negative: true,
    ..ACCELERATION
};

pub(super) const TURN_BRAKING: LimitKeys = LimitKeys {
    name: "angular braking",
    key: "decel_lim_theta",
    help: "The angular deceleration limit, rad/s², with either sign; unset, the angular acceleration limit",
    // MPPI and Regulated Pure Pursuit have one key for both.
    aliases: &["max_angular_decel", "az_max", "max_angular_accel"],
    smoother: (&["max_decel"], THETA),
    is_negative: true,
    ..TURN_ACCELERATION
};

pub(super) const SIDEWAYS_SPEED: LimitKeys = LimitKeys {
    name: "sideways speed",
    key: "max_vel_y",
    help: "The top sideways speed, m/s; unset, the top speed",
    aliases: &["vy_max"],
    smoother: (&["max_velocity", "min_velocity"], Y),
    cap: "robot_max_vel_y",
    ..SPEED
};

pub(super) const SIDEWAYS_ACCELERATION: LimitKeys = LimitKeys {
    name: "sideways acceleration",
    key: "acc_lim_y",
    help: "The sideways acceleration limit, m/s²; unset, the linear one",
    aliases: &["ay_max"],
    smoother: (&["max_accel"], Y),
    cap: "robot_acc_lim_y",
    ..ACCELERATION
};

pub(super) const SIDEWAYS_BRAKING: LimitKeys = LimitKeys {
    name: "sideways braking",
    key: "decel_lim_y",
    help: "The sideways deceleration limit, m/s², with either sign; unset, the least of the sideways acceleration and the braking",
    aliases: &["ay_min"],
    smoother: (&["max_decel"], Y),
    is_negative: true,
    ..SIDEWAYS_ACCELERATION
};

/// Whether a file describes the robot, by its outline or a limit. What it leaves out is then not the default robot's.
pub(crate) fn is_described(params: &Params) -> bool {
    let is_limit = |key: &str| {
        let name = key.rsplit('.').next().unwrap_or(key);
        [SPEED, TURN_RATE, ACCELERATION, TURN_ACCELERATION, BRAKING, TURN_BRAKING]
            .iter()
            .any(|limit| limit.key == name || limit.aliases.contains(&name) || limit.smoother.0.contains(&key))
    };
    let outlines = params.statements(&[LOCAL_COSTMAP, GLOBAL_COSTMAP], |key| [FOOTPRINT, RADIUS].contains(&key));
    let limits = params.statements(NodeKind::Controller.blocks(), is_limit);
    outlines.iter().chain(&limits).any(|fact| params.is_from_a_file(&fact.origin))
}
