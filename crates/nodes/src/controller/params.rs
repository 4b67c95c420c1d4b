//! The `controller` node's parameters, under the keys of Nav2's controller server and DWB.

use ferronav_control::{Behavior, Controller, ControllerParams, Generator, GoalChecker};
use ferronav_formats::params::Value;

use super::progress_checker::ProgressParams;
use super::task::{BehaviorKind, Task};
use crate::params::kind::{BEHAVIOR_SERVER, LOCAL_COSTMAP};
use crate::params::layers;
use crate::params::limits::{self, StatedLimits};
use crate::params::outline::{self, Outline};
use crate::params::plugin_ids::{DEFAULT_CONTROLLER, controller_ids};
use crate::plugins::{self, Choices, goal_checkers};
use crate::{NodeKind, Params, Registry, Setup};

const SIM_TIMES: std::ops::RangeInclusive<f64> = 0.1..=10.0;
/// Each multiplies the work of a cycle, and more make no difference within so small a window.
const MAX_LATERAL_SAMPLES: usize = 9;

/// The algorithms that a goal chooses from.
pub(super) struct Plugins {
    pub(super) controllers: Choices<ControllerPlugin>,
    pub(super) goal_checkers: Choices<Box<dyn GoalChecker>>,
    pub(super) progress_checkers: Choices<ProgressParams>,
    /// In the order of [`BehaviorKind::ALL`].
    pub(super) behaviors: [Box<dyn Behavior>; 3],
    /// The fastest that any command may back the robot, m/s.
    pub(super) top_reverse: f64,
    /// Those that take their place with the next goal.
    next_behaviors: Option<[Box<dyn Behavior>; 3]>,
}

/// One entry of `controller_plugins`, with its own limits.
pub(super) struct ControllerPlugin {
    pub(super) controller: Box<dyn Controller>,
    pub(super) params: ControllerParams,
}

/// The robot's outline, its limits and its delay, with the defaults for the rest.
pub(crate) fn robot_params(params: &mut Params) -> ControllerParams {
    let ids = controller_ids(params);
    let (outline, limits) = (Outline::read(params), StatedLimits::read(params, &ids[0]));
    outline.review(params);
    limits.review(params);
    let mut robot = ControllerParams::new(outline.body.value);
    let help = "The time until the base acts on a command, as assumed until it has been measured, s";
    robot.command_delay = params.number("command_delay", robot.command_delay, 0.0..=1.0, help);
    robot.limits = limits.limits();
    robot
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
        let behaviors = params.in_block(BEHAVIOR_SERVER, |params| {
            BehaviorKind::ALL.map(|kind| registry.behaviors.make(params, kind.action(), "plugin", help))
        });
        // A robot that may not reverse along a path can still back away from what it has run into.
        let top_reverse = limits::smoothed_reverse(params).map(|cap| cap.value).filter(|&cap| cap > 0.0);
        let top_reverse = top_reverse.unwrap_or(f64::INFINITY);
        layers::review(params);
        Self { controllers, goal_checkers, progress_checkers, behaviors, top_reverse, next_behaviors: None }
    }

    /// Takes over the plugins that were made from changed parameters, while the node is on `task`.
    pub(super) fn replace(&mut self, fresh: Self, task: Option<&Task>) {
        // A new behaviour would start its motion over, so the old ones serve until the next goal.
        self.next_behaviors = Some(fresh.behaviors);
        (self.controllers, self.goal_checkers) = (fresh.controllers, fresh.goal_checkers);
        (self.progress_checkers, self.top_reverse) = (fresh.progress_checkers, fresh.top_reverse);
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

/// What holds for every controller.
fn common_params(params: &mut Params) -> ControllerParams {
    let default = robot_params(params);
    let mut common = default.clone();
    (common.map_side, common.resolution) = params.in_block(LOCAL_COSTMAP, |params| {
        let [width, height] = ["width", "height"].map(|side| {
            params.number(side, default.map_side, 0.5..=50.0, "The local costmap is a square of the longer side, m")
        });
        let help = "The side of the local costmap's cells, m";
        (width.max(height), params.number("resolution", default.resolution, 0.01..=0.5, help))
    });
    // The robots' presets are written for the usual id, and hold under any other too.
    let sim_time = params.given(&format!("{DEFAULT_CONTROLLER}.sim_time")).and_then(Value::as_number);
    common.period =
        1.0 / params.number("controller_frequency", 1.0 / default.period, 2.0..=200.0, "Commands in a second");
    common.padding = outline::padding(params, default.padding).value;
    common.sim_time = sim_time.filter(|time| SIM_TIMES.contains(time)).unwrap_or(default.sim_time);
    common
}

/// The settings of the controller with this id.
fn controller_params(params: &mut Params, id: &str, common: &ControllerParams) -> ControllerParams {
    let key = |key: &str| format!("{id}.{key}");
    let generators = [
        ("LimitedAccelGenerator", Generator::DynamicWindow),
        ("StandardTrajectoryGenerator", Generator::Rollout),
        ("dwa", Generator::DynamicWindow),
        ("rollout", Generator::Rollout),
    ];
    let help = "`dwb_plugins::LimitedAccelGenerator` (the dynamic window) or `dwb_plugins::StandardTrajectoryGenerator` (rollout)";
    let mut own = common.clone();
    own.limits = StatedLimits::read(params, id).limits();
    own.generator = params.choice(&key("trajectory_generator_name"), &generators, help);
    own.samples = (
        params.count(&key("vx_samples"), own.samples.0, 1..=200, "Forward velocities tried"),
        params.count(&key("vtheta_samples"), own.samples.1, 1..=200, "Turning velocities tried"),
    );
    if own.limits.speed.lateral > 0.0 {
        own.lateral_samples = params
            .count(&key("vy_samples"), own.lateral_samples, 0..=200, "Sideways velocities tried")
            .clamp(3, MAX_LATERAL_SAMPLES);
    }
    own.sim_time = params.number(&key("sim_time"), own.sim_time, SIM_TIMES, "How far ahead trajectories are scored, s");
    own
}
