//! The built-in algorithms under their names and Nav2's, and the lists from which a goal chooses.

mod choice;
mod pure_pursuit;

use ferronav_control::{
    Behavior, Controller, Dwa, GoalChecker, GoalTolerance, OdometryBehavior, PotentialField, SimpleGoalChecker, Vfh,
};
use ferronav_planning::{
    Algorithm, DStarLite, ElasticBand, GlobalPlanner, HybridAStar, Planner, Prm, Rrt, SimpleSmoother, Smoother,
    Topological, Wavefront,
};

use crate::params::limits::mobility;
pub(crate) use crate::params::plugin_ids::ids;
use crate::runtime::registry::{Table, canonical};
use crate::{Params, Registry};
pub(crate) use choice::Choices;

const GRID_SEARCH: &str = "ferronav::GridSearch";
const A_STAR: &str = "ferronav::AStar";
const DIJKSTRA: &str = "ferronav::Dijkstra";
const HYBRID_A_STAR: &str = "ferronav::HybridAStar";
const SMAC_WITH_HEADINGS: [&str; 2] = ["nav2_smac_planner::SmacPlannerHybrid", "nav2_smac_planner::SmacPlannerLattice"];
const DWA: &str = "ferronav::Dwa";
const PURE_PURSUIT: &str = "ferronav::PurePursuit";
const REGULATED_PURE_PURSUIT: &str = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController";
const GOAL_CHECKER: &str = "ferronav::SimpleGoalChecker";
const POSITION_CHECKER: &str = "ferronav::PositionGoalChecker";
const BEHAVIOR: &str = "ferronav::OdometryBehavior";
pub(crate) const PLANNER_HELP: &str = "`ferronav::` and one of `AStar`, `Dijkstra`, `Wavefront`, `DStarLite`, `HybridAStar`, `Rrt`, `Prm` and `Topological`, or a plugin of your own. By default and for Nav2's grid planners, `use_astar` chooses";

impl Default for Registry {
    fn default() -> Self {
        let mut registry = Self {
            planners: Table::<dyn GlobalPlanner>::new(GRID_SEARCH, |params, id| {
                Box::new(Planner::new(by_flag(params, id)))
            }),
            smoothers: Table::<dyn Smoother>::new("ferronav::SimpleSmoother", |_, _| Box::new(SimpleSmoother)),
            controllers: Table::<dyn Controller>::new(DWA, |_, _| Box::new(Dwa::default())),
            goal_checkers: Table::<dyn GoalChecker>::new(GOAL_CHECKER, |params, id| {
                let (position, key) = (position_tolerance(params, id), format!("{id}.yaw_goal_tolerance"));
                let heading = params.number(&key, 0.25, 0.005..=100.0, "How close to its heading counts as there, rad");
                Box::new(SimpleGoalChecker::new(GoalTolerance { position, heading }))
            }),
            behaviors: Table::<dyn Behavior>::new(BEHAVIOR, |params, _| {
                Box::new(OdometryBehavior::new(params.number(
                    "max_rotational_vel",
                    1.0,
                    0.05..=100.0,
                    "The top turn rate of a spin, rad/s",
                )))
            }),
        };
        registry
            .add_planner(A_STAR, |_, _| Planner::new(Algorithm::AStar))
            .add_planner(DIJKSTRA, |_, _| Planner::new(Algorithm::Dijkstra))
            .add_planner(HYBRID_A_STAR, |params, _| HybridAStar::new(mobility(params)))
            .add_planner("ferronav::Wavefront", |_, _| Wavefront::default())
            .add_planner("ferronav::DStarLite", |_, _| DStarLite::default())
            .add_planner("ferronav::Rrt", |params, _| Rrt::new(mobility(params), params.seed()))
            .add_planner("ferronav::Prm", |params, _| Prm::new(params.seed()))
            .add_planner("ferronav::Topological", |_, _| Topological::default())
            .add_smoother("ferronav::ElasticBand", |_, _| ElasticBand)
            .add_smoother("ferronav::NoSmoother", |_, _| ferronav_planning::NoSmoother)
            .add_controller(PURE_PURSUIT, pure_pursuit::read)
            .add_controller("ferronav::Vfh", |_, _| Vfh::default())
            .add_controller("ferronav::PotentialField", |_, _| PotentialField::default())
            .add_goal_checker(POSITION_CHECKER, |params, id| {
                SimpleGoalChecker::new(GoalTolerance {
                    position: position_tolerance(params, id),
                    heading: f64::INFINITY,
                })
            });
        registry.planners.alias(GRID_SEARCH, &["nav2_navfn_planner::NavfnPlanner"]);
        registry.planners.alias(HYBRID_A_STAR, &SMAC_WITH_HEADINGS);
        registry.smoothers.alias("ferronav::SimpleSmoother", &["nav2_smoother::SimpleSmoother"]);
        registry.controllers.alias(DWA, &["dwb_core::DWBLocalPlanner"]);
        registry.controllers.alias(PURE_PURSUIT, &[REGULATED_PURE_PURSUIT]);
        registry
            .goal_checkers
            .alias(GOAL_CHECKER, &["nav2_controller::SimpleGoalChecker", "nav2_controller::StoppedGoalChecker"]);
        registry.goal_checkers.alias(POSITION_CHECKER, &["nav2_controller::PositionGoalChecker"]);
        registry
            .behaviors
            .alias(BEHAVIOR, &["nav2_behaviors::Spin", "nav2_behaviors::BackUp", "nav2_behaviors::DriveOnHeading"]);
        registry
    }
}

/// The controller with this id. Nav2's rotation shim only turns the robot towards the path, which ours do by
/// themselves, so the controller that it wraps runs alone.
pub(crate) fn controller(registry: &Registry, params: &mut Params, id: &str) -> Box<dyn Controller> {
    if params.has(&format!("{id}.primary_controller")) {
        params.optional_text(&format!("{id}.plugin"), "The rotation shim, which is left out");
        return registry.controllers.make(params, id, "primary_controller", "The controller that runs");
    }
    registry.controllers.make(
        params,
        id,
        "plugin",
        "`ferronav::Dwa`, `ferronav::PurePursuit`, Nav2's name for either, `ferronav::Vfh`, `ferronav::PotentialField`, or a plugin of your own",
    )
}

pub(crate) fn goal_checkers(params: &mut Params, registry: &Registry) -> Choices<Box<dyn GoalChecker>> {
    let help = "`ferronav::SimpleGoalChecker`, `ferronav::PositionGoalChecker`, which ignores the heading, Nav2's name for either, or a plugin of your own";
    let mut ids = ids(params, "goal_checker_plugins", "goal_checker");
    // Clients of Nav2's stock file know its goal checker by this id.
    let stock = (!params.has("goal_checker_plugins")).then_some("general_goal_checker");
    let first = ids[0].clone();
    ids.extend(stock.map(String::from));
    Choices::new(ids, |id| {
        registry.goal_checkers.make(params, if Some(id) == stock { &first } else { id }, "plugin", help)
    })
}

/// What a summary calls the planner with this id, unless it is the grid search.
pub(crate) fn planner_name(params: &mut Params, id: &str) -> Option<String> {
    let plugin = canonical(&params.text(&format!("{id}.plugin"), GRID_SEARCH, PLANNER_HELP));
    let plugin = if SMAC_WITH_HEADINGS.contains(&plugin.as_str()) { HYBRID_A_STAR } else { &plugin };
    plugin.strip_prefix("ferronav::").filter(|_| ![GRID_SEARCH, A_STAR, DIJKSTRA].contains(&plugin)).map(String::from)
}

/// How the built-in planner with this id searches.
pub(crate) fn grid_algorithm(params: &mut Params, id: &str) -> Algorithm {
    match canonical(&params.text(&format!("{id}.plugin"), GRID_SEARCH, PLANNER_HELP)).as_str() {
        A_STAR => Algorithm::AStar,
        DIJKSTRA => Algorithm::Dijkstra,
        _ => by_flag(params, id),
    }
}

fn by_flag(params: &mut Params, id: &str) -> Algorithm {
    let is_guided = params.flag(&format!("{id}.use_astar"), true, "A* if true, Dijkstra if false");
    if is_guided { Algorithm::AStar } else { Algorithm::Dijkstra }
}

fn position_tolerance(params: &mut Params, id: &str) -> f64 {
    params.number(&format!("{id}.xy_goal_tolerance"), 0.25, 0.005..=100.0, "How close to the goal counts as there, m")
}
