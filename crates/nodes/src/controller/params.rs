//! The `controller` node's parameters, under the keys of Nav2's controller server and DWB.

use ferronav_control::{Behavior, ControlParams, Controller, Generator, GoalChecker, Limits};
use ferronav_geometry::Velocity;

use super::progress_checker::ProgressParams;
use super::task::{BehaviorKind, Task};
use crate::params::costmap as costmap_params;
use crate::plugins::{self, Choices};
use crate::{NodeKind, Params, Registry, Setup};

const DEFAULT_CONTROLLER: &str = "FollowPath";

/// The algorithms that a goal chooses from.
pub(super) struct Plugins {
    pub(super) controllers: Choices<ControllerPlugin>,
    pub(super) goal_checkers: Choices<Box<dyn GoalChecker>>,
    pub(super) progress_checkers: Choices<ProgressParams>,
    /// In the order of [`BehaviorKind::ALL`].
    pub(super) behaviors: [Box<dyn Behavior>; 3],
    /// Those that take their place with the next goal.
    next_behaviors: Option<[Box<dyn Behavior>; 3]>,
}

/// One entry of `controller_plugins`, with its own limits.
pub(super) struct ControllerPlugin {
    pub(super) controller: Box<dyn Controller>,
    pub(super) params: ControlParams,
}

/// The robot's outline, its limits and its delay, with the defaults for the rest.
pub(crate) fn robot_params(params: &mut Params) -> ControlParams {
    let default = ControlParams::new(costmap_params::footprint(params));
    // The robots' presets are written for the usual id.
    let ids = controller_ids(params);
    let id = ids.iter().find(|id| *id == DEFAULT_CONTROLLER).unwrap_or(&ids[0]);
    let help = "The time until the base acts on a command, as assumed until it has been measured, s";
    let command_delay = params.number("command_delay", default.command_delay, 0.0..=1.0, help);
    ControlParams { limits: limits(params, id, &default.limits, None), command_delay, ..default }
}

/// The largest distance from a goal at which any goal checker takes the robot to be there, m.
pub fn goal_tolerance(setup: &Setup, registry: &Registry) -> f64 {
    let checkers = setup.clone().read(NodeKind::Controller.blocks(), |params| goal_checkers(params, registry));
    checkers.map_or(0.0, |checkers| checkers.iter().map(|checker| checker.tolerance().position).fold(0.0, f64::max))
}

impl Plugins {
    pub(super) fn new(params: &mut Params, registry: &Registry) -> Self {
        let common = common_params(params);
        let controllers = Choices::new(controller_ids(params), |id| ControllerPlugin {
            controller: plugins::controller(registry, params, id),
            params: controller_params(params, id, &common),
        });
        let goal_checkers = goal_checkers(params, registry);
        let progress_checkers =
            Choices::new(plugins::ids(params, "progress_checker_plugins", "progress_checker"), |id| {
                ProgressParams::new(params, id)
            });
        let help = "`ferronav::OdometryBehavior`, Nav2's name for it, or a plugin of your own";
        let behaviors = BehaviorKind::ALL.map(|kind| registry.behaviors.make(params, kind.action(), "plugin", help));
        Self { controllers, goal_checkers, progress_checkers, behaviors, next_behaviors: None }
    }

    /// Takes over the plugins that were made from changed parameters, while the node is on `task`.
    pub(super) fn replace(&mut self, fresh: Self, task: Option<&Task>) {
        // A new behaviour would start its motion over, so the old ones serve until the next goal.
        self.next_behaviors = Some(fresh.behaviors);
        (self.controllers, self.goal_checkers) = (fresh.controllers, fresh.goal_checkers);
        self.progress_checkers = fresh.progress_checkers;
        if let Some(Task::Follow(following)) = task {
            // One that refuses the path says so in its first cycle, or with the next plan.
            let _ = self.controllers[following.controller].controller.set_path(&following.path);
        }
    }

    /// The behaviour for a new goal.
    pub(super) fn behavior_to_start(&mut self, kind: BehaviorKind) -> &mut dyn Behavior {
        if let Some(behaviors) = self.next_behaviors.take() {
            self.behaviors = behaviors;
        }
        &mut *self.behaviors[kind as usize]
    }
}

fn controller_ids(params: &mut Params) -> Vec<String> {
    plugins::ids(params, "controller_plugins", DEFAULT_CONTROLLER)
}

fn goal_checkers(params: &mut Params, registry: &Registry) -> Choices<Box<dyn GoalChecker>> {
    let help = "`ferronav::SimpleGoalChecker`, `ferronav::PositionGoalChecker`, which ignores the heading, Nav2's name for either, or a plugin of your own";
    let mut ids = plugins::ids(params, "goal_checker_plugins", "goal_checker");
    // Clients of Nav2's stock file know its goal checker by this id.
    let stock = (!params.has("goal_checker_plugins")).then_some("general_goal_checker");
    let first = ids[0].clone();
    ids.extend(stock.map(String::from));
    Choices::new(ids, |id| {
        registry.goal_checkers.make(params, if Some(id) == stock { &first } else { id }, "plugin", help)
    })
}

/// What holds for every controller.
fn common_params(params: &mut Params) -> ControlParams {
    let default = robot_params(params);
    let [width, height] = ["width", "height"].map(|side| {
        params.number(side, default.map_side, 0.5..=50.0, "The local costmap is a square of the longer side, m")
    });
    ControlParams {
        period: 1.0 / params.number("controller_frequency", 1.0 / default.period, 2.0..=200.0, "Commands in a second"),
        padding: params.number(
            "footprint_padding",
            default.padding,
            0.0..=1.0,
            "The gap kept to obstacles at walking pace, m",
        ),
        map_side: width.max(height),
        resolution: params.number(
            "resolution",
            default.resolution,
            0.01..=0.5,
            "The side of the local costmap's cells, m",
        ),
        ..default
    }
}

/// The settings of the controller with this id. A limit that it does not state is the `common` one.
fn controller_params(params: &mut Params, id: &str, common: &ControlParams) -> ControlParams {
    let key = |key: &str| format!("{id}.{key}");
    let generators = [
        ("LimitedAccelGenerator", Generator::DynamicWindow),
        ("StandardTrajectoryGenerator", Generator::Rollout),
        ("dwa", Generator::DynamicWindow),
        ("rollout", Generator::Rollout),
    ];
    let help = "`dwb_plugins::LimitedAccelGenerator` (the dynamic window) or `dwb_plugins::StandardTrajectoryGenerator` (rollout)";
    ControlParams {
        limits: limits(params, id, &common.limits, Some(common.limits.deceleration)),
        generator: params.choice(&key("trajectory_generator_name"), &generators, help),
        samples: (
            params.count(&key("vx_samples"), common.samples.0, 1..=200, "Forward velocities tried"),
            params.count(&key("vtheta_samples"), common.samples.1, 1..=200, "Turning velocities tried"),
        ),
        sim_time: params.number(
            &key("sim_time"),
            common.sim_time,
            0.1..=10.0,
            "How far ahead trajectories are scored, s",
        ),
        ..common.clone()
    }
}

/// The limits under a controller's id. Unless it states its braking, that is as its acceleration, up to `braking`.
fn limits(params: &mut Params, controller: &str, default: &Limits, braking: Option<Velocity>) -> Limits {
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
    let braking = braking.unwrap_or(acceleration);
    let deceleration = Velocity::new(
        loss(
            "decel_lim_x",
            acceleration.linear.min(braking.linear),
            "Losing speed, m/s², with either sign; unset, as `acc_lim_x`",
        ),
        loss(
            "decel_lim_theta",
            acceleration.angular.min(braking.angular),
            "Losing turn rate, rad/s², with either sign; unset, as `acc_lim_theta`",
        ),
    );
    let reverse = -params.number(
        &key("min_vel_x"),
        0.0,
        -100.0..=100.0,
        "Below zero, the robot may reverse this fast along a path, m/s",
    );
    // Regulated Pure Pursuit has a switch in place of a speed.
    let switch = key("allow_reversing");
    let may_reverse = params.has(&switch) && params.flag(&switch, false, "Back along a path that leads backwards");
    let reverse = if may_reverse && reverse <= 0.0 { speed.linear } else { reverse };
    Limits { speed, reverse: reverse.clamp(0.0, speed.linear), acceleration, deceleration }
}
