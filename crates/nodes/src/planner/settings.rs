//! The planner's parameters.

use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Plan, PlanError, Planner};

use crate::{Params, costmap_params};

/// The planner's settings and search, for planning on a map without a robot.
#[derive(Clone, Debug)]
pub struct PlannerCore {
    /// How it searches.
    pub algorithm: Algorithm,
    pub(super) costmap: CostmapParams,
    pub(super) tolerance: f64,
}

impl PlannerCore {
    /// Reads the `planner` node's parameters.
    pub fn new(params: &mut Params) -> Self {
        let first = |value: &Value| Some(value.as_list()?.first()?.as_text()?.to_owned());
        let name = params.custom(
            "planner_plugins",
            "a list of names",
            "The first name replaces `GridBased` in the keys below",
            first,
        );
        let key = |key: &str| format!("{}.{key}", name.as_deref().unwrap_or("GridBased"));
        let default = CostmapParams::new(costmap_params::footprint(params));
        Self {
            algorithm: if params.flag(&key("use_astar"), true, "A* if true, Dijkstra if false") {
                Algorithm::AStar
            } else {
                Algorithm::Dijkstra
            },
            tolerance: params.number(&key("tolerance"), 0.5, 0.0..=50.0, "How far a blocked goal may be moved, m"),
            costmap: CostmapParams {
                allow_unknown: params.flag(
                    &key("allow_unknown"),
                    default.allow_unknown,
                    "Whether routes may cross unknown space",
                ),
                track_unknown_space: params.flag(
                    "track_unknown_space",
                    default.track_unknown_space,
                    "If false, unknown space counts as free",
                ),
                inflation_radius: params.number(
                    "inflation_layer.inflation_radius",
                    default.inflation_radius,
                    0.0..=20.0,
                    "How far from obstacles cells cost more, m",
                ),
                cost_scaling_factor: params.number(
                    "inflation_layer.cost_scaling_factor",
                    default.cost_scaling_factor,
                    0.0..=1000.0,
                    "How fast that cost falls, 1/m",
                ),
                ..default
            },
        }
    }

    /// One plan on `map`, round what is occupied in the mask `keep_out`.
    pub fn plan(
        &self,
        map: &OccupancyGrid,
        keep_out: Option<&OccupancyGrid>,
        start: Pose,
        goal: Pose,
    ) -> Result<Plan, PlanError> {
        Planner::new(self.algorithm).plan(&mut self.costmap(map, keep_out), start, goal, self.tolerance)
    }

    pub(super) fn costmap(&self, map: &OccupancyGrid, keep_out: Option<&OccupancyGrid>) -> Costmap {
        let mut costmap = Costmap::new(self.costmap.clone(), map);
        keep_out.into_iter().for_each(|mask| costmap.set_keep_out(mask.clone()));
        costmap
    }
}
