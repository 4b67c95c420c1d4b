//! The planner's parameters.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Pipeline, Plan, PlanError, PlanRequest, Planner, Topology};

use crate::params::layers::{self, LayerKind};
use crate::params::{kind::GLOBAL_COSTMAP, limits::mobility, outline};
use crate::plugins::{self, Choices};
use crate::{NodeKind, Params, Registry};

/// So that the robot can leave, its goal may be moved by this share of the goal checker's tolerance, up to this many
/// metres.
const SLACK: (f64, f64) = (0.6, 0.15);

/// The planner's settings and search, for planning on a map without a robot.
#[derive(Clone, Debug)]
pub struct PlannerCore {
    /// How it searches, if it is the grid search.
    pub algorithm: Algorithm,
    name: Option<String>,
    plugin: PlannerPlugin,
    costmap: CostmapParams,
}

impl PlannerCore {
    /// Reads the `planner` node's parameters.
    pub fn new(params: &mut Params) -> Self {
        let id = &ids(params)[0];
        let (algorithm, name) = (plugins::grid_algorithm(params, id), plugins::planner_name(params, id));
        let plugin = planners(params, &Registry::default())[0].clone();
        Self { algorithm, name, costmap: costmap(params, plugin.allow_unknown), plugin }
    }

    /// The name of its method.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(if self.algorithm == Algorithm::AStar { "A*" } else { "Dijkstra" })
    }

    /// The rooms and doors of the last map that it planned on, if its method finds any.
    pub fn topology(&self) -> Option<Arc<Topology>> {
        self.plugin.pipeline().topology()
    }

    /// One plan on `map`, round what is occupied in the mask `keep_out`.
    pub fn plan(
        &self,
        map: &OccupancyGrid,
        keep_out: Option<&OccupancyGrid>,
        start: Pose,
        goal: Pose,
    ) -> Result<Plan, PlanError> {
        let mut costmap = Costmap::new(self.costmap.clone(), map);
        keep_out.into_iter().for_each(|mask| costmap.set_keep_out(mask.clone()));
        costmap.refresh();
        let mut pipeline = self.plugin.pipeline();
        // A caller may have changed `algorithm`.
        if self.name.is_none() {
            pipeline.set_planner(Box::new(Planner::new(self.algorithm)));
        }
        pipeline.plan(&costmap, &PlanRequest::new(start, goal, self.plugin.tolerance))
    }
}

/// One entry of `planner_plugins`.
#[derive(Clone, Debug)]
pub(super) struct PlannerPlugin {
    /// Shared with the thread that plans.
    pipeline: Arc<Mutex<Pipeline>>,
    pub(super) tolerance: f64,
    pub(super) allow_unknown: bool,
    /// How far a free goal may be moved, m, and whether no goal checker heeds its heading.
    pub(super) slack: f64,
    pub(super) is_heading_free: bool,
}

impl PlannerPlugin {
    pub(super) fn pipeline(&self) -> MutexGuard<'_, Pipeline> {
        self.pipeline.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) fn planners(params: &mut Params, registry: &Registry) -> Choices<PlannerPlugin> {
    let checkers = params.of_node(NodeKind::Controller.blocks(), |params| plugins::goal_checkers(params, registry));
    let tolerances = || checkers.iter().flat_map(|checkers| checkers.iter().map(|checker| checker.tolerance()));
    let slack = tolerances().map(|tolerance| SLACK.0 * tolerance.position).fold(SLACK.1, f64::min);
    let is_heading_free = checkers.is_some() && tolerances().all(|tolerance| tolerance.heading >= PI);
    let mobility = mobility(params);
    Choices::new(ids(params), |id| {
        let planner = registry.planners.make(params, id, "plugin", plugins::PLANNER_HELP);
        let smoother = registry.smoothers.make(
            params,
            id,
            "smoother",
            "`ferronav::SimpleSmoother`, `ferronav::ElasticBand`, `ferronav::NoSmoother`, or a plugin of your own",
        );
        let (tolerance, allow_unknown) = request_params(params, id);
        if !mobility.kinematics.turns_on_the_spot() && !planner.plans_for_outline() {
            params.note(format!("the planner {id} knows no turning radius, so Hybrid-A* makes the car's paths"));
        }
        let (radius, of_car) = (format!("{id}.minimum_turning_radius"), mobility.kinematics.turning_radius());
        if params.given(&radius).is_some_and(|given| given.as_number() == Some(of_car)) {
            params.read_only(|params| params.optional_number(&radius, 0.0..=f64::MAX, "A car's turning radius, m"));
        }
        let pipeline = Arc::new(Mutex::new(Pipeline::new(planner, smoother, mobility)));
        PlannerPlugin { pipeline, tolerance, allow_unknown, slack, is_heading_free }
    })
}

pub(super) fn costmap(params: &mut Params, allow_unknown: bool) -> CostmapParams {
    let default = CostmapParams::new(outline::planned(params));
    params.in_block(GLOBAL_COSTMAP, |params| {
        let layer = layers::name_of(params, LayerKind::Inflation, "inflation_layer");
        let mut inflation = |key, default, range, help| params.number(&format!("{layer}.{key}"), default, range, help);
        let help = "How far from obstacles cells cost more, m";
        let inflation_radius = inflation("inflation_radius", default.inflation_radius, 0.0..=20.0, help);
        let help = "How fast that cost falls, 1/m";
        let cost_scaling_factor = inflation("cost_scaling_factor", default.cost_scaling_factor, 0.0..=1000.0, help);
        let help = "If false, unknown space counts as free";
        let track_unknown_space = params.flag("track_unknown_space", default.track_unknown_space, help);
        CostmapParams { allow_unknown, track_unknown_space, inflation_radius, cost_scaling_factor, ..default }
    })
}

fn ids(params: &mut Params) -> Vec<String> {
    plugins::ids(params, "planner_plugins", "GridBased")
}

/// The tolerance of the planner with this id, and whether it may cross unknown space.
fn request_params(params: &mut Params, id: &str) -> (f64, bool) {
    (
        params.number(&format!("{id}.tolerance"), 0.5, 0.0..=50.0, "How far a blocked goal may be moved, m"),
        params.flag(&format!("{id}.allow_unknown"), true, "Whether routes may cross unknown space"),
    )
}
