//! The planner's parameters.

use std::sync::{Arc, Mutex};

use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, GlobalPlanner, Plan, PlanError, Planner, Smoother};

use crate::params::layers::{self, LayerKind};
use crate::params::{kind::GLOBAL_COSTMAP, outline};
use crate::plugins::{self, Choices};
use crate::{Params, Registry};

/// The planner's settings and search, for planning on a map without a robot.
#[derive(Clone, Debug)]
pub struct PlannerCore {
    /// How it searches.
    pub algorithm: Algorithm,
    costmap: CostmapParams,
    tolerance: f64,
}

impl PlannerCore {
    /// Reads the `planner` node's parameters.
    pub fn new(params: &mut Params) -> Self {
        let id = &ids(params)[0];
        let (algorithm, (tolerance, allow_unknown)) = (plugins::grid_algorithm(params, id), request_params(params, id));
        Self { algorithm, tolerance, costmap: costmap(params, allow_unknown) }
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
        Planner::new(self.algorithm).plan(&mut costmap, start, goal, self.tolerance)
    }
}

/// One entry of `planner_plugins`.
#[derive(Clone)]
pub(super) struct PlannerPlugin {
    /// Shared with the thread that plans.
    pub(super) algorithms: Arc<Mutex<Algorithms>>,
    pub(super) tolerance: f64,
    pub(super) allow_unknown: bool,
}

pub(super) struct Algorithms {
    pub(super) planner: Box<dyn GlobalPlanner>,
    pub(super) smoother: Box<dyn Smoother>,
}

pub(super) fn planners(params: &mut Params, registry: &Registry) -> Choices<PlannerPlugin> {
    Choices::new(ids(params), |id| {
        let planner = registry.planners.make(params, id, "plugin", plugins::PLANNER_HELP);
        let smoother = registry.smoothers.make(
            params,
            id,
            "smoother",
            "`ferronav::SimpleSmoother`, `ferronav::NoSmoother`, or a plugin of your own",
        );
        let (tolerance, allow_unknown) = request_params(params, id);
        PlannerPlugin { algorithms: Arc::new(Mutex::new(Algorithms { planner, smoother })), tolerance, allow_unknown }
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
