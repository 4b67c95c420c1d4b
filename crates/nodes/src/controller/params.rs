//! The `controller` node's parameters, under the keys of Nav2's controller server and DWB.

use ferronav_control::{ControlParams, Generator, Limits};
use ferronav_formats::params::Value;
use ferronav_geometry::Velocity;

use crate::{Params, costmap_params};

/// When a robot that follows a path is given up on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patience {
    /// It must move this far, m, in this long, s.
    pub(super) progress: (f64, f64),
    /// How long an obstacle may hold it, s.
    pub(super) blocked: f64,
    /// How long its inputs may be stale, s.
    pub(super) stale: f64,
}

/// The robot's outline, its limits and its delay, with the defaults for the rest.
pub(crate) fn robot_params(params: &mut Params) -> ControlParams {
    robot_and_controller(params).0
}

fn robot_and_controller(params: &mut Params) -> (ControlParams, String) {
    let default = ControlParams::new(costmap_params::footprint(params));
    let controller = plugin(params, "controller_plugins", "FollowPath");
    let help = "The time until the base acts on a command, as assumed until it has been measured, s";
    let command_delay = params.number("command_delay", default.command_delay, 0.0..=1.0, help);
    (ControlParams { limits: limits(params, &controller, &default.limits), command_delay, ..default }, controller)
}

pub(super) fn control(params: &mut Params) -> ControlParams {
    let (default, controller) = robot_and_controller(params);
    let checker = plugin(params, "goal_checker_plugins", "goal_checker");
    let key = |key: &str| format!("{controller}.{key}");
    let generators = [
        ("LimitedAccelGenerator", Generator::DynamicWindow),
        ("StandardTrajectoryGenerator", Generator::Rollout),
        ("dwa", Generator::DynamicWindow),
        ("rollout", Generator::Rollout),
    ];
    let [width, height] = ["width", "height"].map(|side| {
        params.number(side, default.map_side, 0.5..=50.0, "The local costmap is a square of the longer side, m")
    });
    ControlParams {
        period: 1.0 / params.number("controller_frequency", 1.0 / default.period, 2.0..=200.0, "Commands in a second"),
        generator: params.choice(&key("trajectory_generator_name"), &generators, "`dwb_plugins::LimitedAccelGenerator` (the dynamic window) or `dwb_plugins::StandardTrajectoryGenerator` (rollout)"),
        samples: (
            params.count(&key("vx_samples"), default.samples.0, 1..=200, "Forward velocities tried"),
            params.count(&key("vtheta_samples"), default.samples.1, 1..=200, "Turning velocities tried"),
        ),
        sim_time: params.number(&key("sim_time"), default.sim_time, 0.1..=10.0, "How far ahead trajectories are scored, s"),
        xy_tolerance: params.number(&format!("{checker}.xy_goal_tolerance"), default.xy_tolerance, 0.005..=100.0, "How close to the goal counts as there, m"),
        yaw_tolerance: params.number(&format!("{checker}.yaw_goal_tolerance"), default.yaw_tolerance, 0.005..=100.0, "How close to its heading counts as there, rad"),
        padding: params.number("footprint_padding", default.padding, 0.0..=1.0, "The gap kept to obstacles at walking pace, m"),
        map_side: width.max(height),
        resolution: params.number("resolution", default.resolution, 0.01..=0.5, "The side of the local costmap's cells, m"),
        ..default
    }
}

pub(super) fn patience(params: &mut Params) -> Patience {
    let checker = plugin(params, "progress_checker_plugins", "progress_checker");
    let key = |key: &str| format!("{checker}.{key}");
    let tolerance = params.number(
        "failure_tolerance",
        0.0,
        -1.0..=3600.0,
        "How long an obstacle may hold the robot, if more than 2 s; −1 for ever",
    );
    Patience {
        progress: (
            params.number(&key("required_movement_radius"), 0.1, 0.0..=100.0, "The robot must move this far, m, …"),
            params.number(&key("movement_time_allowance"), 10.0, 0.1..=1e6, "… in this long, s"),
        ),
        blocked: if tolerance < 0.0 { f64::INFINITY } else { tolerance.max(2.0) },
        stale: params.number(
            "stale_input_timeout",
            30.0,
            0.0..=1e6,
            "How long the stopped robot waits for stale inputs to return, s",
        ),
    }
}

fn plugin(params: &mut Params, key: &str, default: &str) -> String {
    let first = |value: &Value| Some(value.as_list()?.first()?.as_text()?.to_owned());
    params
        .custom(key, "a list of names", "The first name replaces the default one in the keys below", first)
        .unwrap_or(default.into())
}

fn limits(params: &mut Params, controller: &str, default: &Limits) -> Limits {
    let key = |key: &str| format!("{controller}.{key}");
    let smoothed =
        params.custom("max_velocity", "three numbers", "The velocity smoother's caps on x, y and turning", |value| {
            let [x, _, turn] = value.as_list()? else { return None };
            Some([x.as_number()?, turn.as_number()?]).filter(|caps| caps.iter().all(|&cap| cap >= 0.001))
        });
    let mut speed = |names: &[&str], default: f64, smoothed: Option<f64>, help| {
        let mut wanted = (key(names[0]), params.number(&key(names[0]), default, 0.001..=100.0, help));
        // Whichever controller a file was written for, the robot goes no faster than it says.
        for name in &names[1..] {
            let given = params.optional_number(
                &key(name),
                0.0..=100.0,
                "Another controller's name for a top speed; the lowest holds",
            );
            wanted =
                given.filter(|&given| (0.001..wanted.1).contains(&given)).map_or(wanted, |given| (key(name), given));
        }
        let ((name, wanted), help) = (wanted, "What the robot itself can do, which caps the setting of that name");
        let own = params.optional_number(&format!("robot_{}", names[0]), 0.001..=100.0, help);
        if let Some(own) = own.filter(|&own| own < wanted) {
            params.note(format!("{name} is {wanted}, more than the robot can do, so it is capped at {own}"));
        }
        own.into_iter().chain(smoothed).fold(wanted, f64::min)
    };
    let (linear, angular) =
        (["max_vel_x", "max_speed_xy", "vx_max", "desired_linear_vel"], ["max_vel_theta", "wz_max"]);
    let speed = Velocity::new(
        speed(&linear, default.speed.linear, smoothed.map(|caps| caps[0]), "The top speed, m/s"),
        speed(&angular, default.speed.angular, smoothed.map(|caps| caps[1]), "The top turn rate, rad/s"),
    );
    let acceleration = Velocity::new(
        params.number(&key("acc_lim_x"), default.acceleration.linear, 0.01..=100.0, "Gaining speed, m/s²"),
        params.number(&key("acc_lim_theta"), default.acceleration.angular, 0.01..=100.0, "Gaining turn rate, rad/s²"),
    );
    let mut loss = |name: &str, gain: f64, help| {
        let value = params.number(&key(name), -gain, -100.0..=100.0, help).abs();
        params.require(&key(name), value >= 0.01, "at least 0.01 in size");
        value
    };
    let deceleration = Velocity::new(
        loss("decel_lim_x", acceleration.linear, "Losing speed, m/s², with either sign; unset, as `acc_lim_x`"),
        loss(
            "decel_lim_theta",
            acceleration.angular,
            "Losing turn rate, rad/s², with either sign; unset, as `acc_lim_theta`",
        ),
    );
    let reverse = -params.number(
        &key("min_vel_x"),
        0.0,
        -100.0..=100.0,
        "Below zero, the robot may reverse this fast along a path, m/s",
    );
    Limits { speed, reverse: reverse.clamp(0.0, speed.linear), acceleration, deceleration }
}
