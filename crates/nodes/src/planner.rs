//! The `planner` node: keeps the global costmap and plans on it.

use ferronav_formats::params::Value;
use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::{ActionError, ComputePathResult, ComputeThroughGoal, codes::compute_path as codes};
use ferronav_messages::{Action, Kind, Message, Service, nav_msgs, std_msgs::Empty};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, ObstacleParams, Plan, PlanError, Planner};

use crate::senses::{Frames, Senses};
use crate::{
    CallId, Health, Input, Level, Node, Outbox, Outcome, Params, Port, Qos, Role, costmap_params, retune, topics,
};

const COSTMAP: &str = "global_costmap/costmap";
const FOOTPRINT: &str = "global_costmap/published_footprint";
const MAX_GOALS: usize = 10_000;
/// Ends the reason for a failure that no clearing of obstacles can mend.
pub(crate) const BY_THE_MAP: &str = " (by the map alone)";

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

    fn costmap(&self, map: &OccupancyGrid, keep_out: Option<&OccupancyGrid>) -> Costmap {
        let mut costmap = Costmap::new(self.costmap.clone(), map);
        keep_out.into_iter().for_each(|mask| costmap.set_keep_out(mask.clone()));
        costmap
    }
}

pub(crate) struct PlannerNode {
    core: PlannerCore,
    planner: Planner,
    senses: Senses,
    ranges: Vec<ObstacleParams>,
    global_frame: String,
    map_topic: String,
    map_grows: bool,
    /// The map and the keep-out mask as they came.
    map: Option<OccupancyGrid>,
    keep_out: Option<OccupancyGrid>,
    costmap: Option<Costmap>,
    /// While the robot does not know where it is, its scans would mark the wrong places.
    is_lost: bool,
    publish_period: f64,
    next_publication: Option<Stamp>,
}

impl PlannerNode {
    pub(crate) fn new(params: &mut Params) -> Self {
        let core = PlannerCore::new(params);
        let (scan_topics, ranges) = costmap_params::lasers(params).into_iter().unzip();
        Self {
            planner: Planner::new(core.algorithm),
            core,
            senses: Senses::new(Frames::new(params, "odom_frame", "robot_base_frame"), None, scan_topics),
            ranges,
            global_frame: params.frame("global_frame", "map", "The map's frame"),
            map_topic: params.text("map_topic", topics::MAP, "The map's topic"),
            map_grows: params.flag(
                "map_grows",
                false,
                "The map is still being made, so a goal beyond it is in unknown space",
            ),
            map: None,
            keep_out: None,
            costmap: None,
            is_lost: false,
            publish_period: 1.0
                / params.number(
                    "publish_frequency",
                    1.0,
                    0.0..=100.0,
                    "How often the costmap is published, Hz; 0 for never",
                ),
            next_publication: None,
        }
    }

    fn take_map(&mut self, now: Stamp, topic: &str, message: &nav_msgs::OccupancyGrid) -> Result<(), String> {
        let grid = message.checked().map_err(|invalid| invalid.0)?;
        if topic == topics::KEEP_OUT_MASK {
            self.costmap.iter_mut().for_each(|costmap| costmap.set_keep_out(grid.clone()));
            self.keep_out = Some(grid);
            return Ok(());
        }
        match &mut self.costmap {
            Some(costmap) => costmap.set_map(&grid),
            None => self.costmap = Some(self.core.costmap(&grid, self.keep_out.as_ref())),
        }
        self.map = Some(grid);
        self.next_publication = self.next_publication.or(self.publish_period.is_finite().then_some(now));
        Ok(())
    }

    fn plan_through(
        &mut self,
        now: Stamp,
        goal: &ComputeThroughGoal,
        out: &mut Outbox,
    ) -> Result<nav_msgs::Path, ActionError> {
        let start = goal.use_start.then_some(&goal.start);
        let path = match goal.goals.len() {
            1..=MAX_GOALS => self.plan(now, start, &goal.goals, self.core.tolerance, out),
            count => Err(ActionError::new(
                codes::NO_VIAPOINTS_GIVEN,
                format!("there are {count} goals, not 1 to {MAX_GOALS}"),
            )),
        };
        path.map_err(|error| ActionError { error_code: error.error_code + codes::THROUGH_POSES, ..error })
    }

    /// Plans from `start`, or else from the robot, through `goals`, and publishes the plan.
    fn plan(
        &mut self,
        now: Stamp,
        start: Option<&PoseStamped>,
        goals: &[PoseStamped],
        tolerance: f64,
        out: &mut Outbox,
    ) -> Result<nav_msgs::Path, ActionError> {
        let (frames, frame) = (&self.senses.frames, &self.global_frame);
        let costmap = self
            .costmap
            .as_mut()
            .ok_or_else(|| ActionError::new(codes::UNKNOWN, format!("no map has come on {}", self.map_topic)))?;
        let from = start.map_or_else(
            || frames.locate(frame).map_err(|error| error.to_string()),
            |start| frames.express(start, frame),
        );
        let from =
            from.map_err(|cause| ActionError::new(codes::TF_ERROR, format!("the start is not known: {cause}")))?;
        let mut poses: Vec<Pose> = Vec::new();
        for goal in goals {
            let to = frames
                .express(goal, frame)
                .map_err(|cause| ActionError::new(codes::TF_ERROR, format!("the goal is not usable: {cause}")))?;
            let is_from_robot = start.is_none() && poses.is_empty();
            let from = poses.pop().unwrap_or(from);
            if self.map_grows && self.core.costmap.allow_unknown {
                [from, to].iter().for_each(|pose| costmap.extend_to(pose.position()));
            }
            let planned = if is_from_robot {
                self.planner.replan(costmap, from, to, tolerance)
            } else {
                self.planner.plan(costmap, from, to, tolerance)
            };
            let plan = planned.map_err(|error| {
                let mut bare = costmap.clone();
                bare.clear_obstacles();
                let is_lasting =
                    !self.map_grows && Planner::new(self.core.algorithm).plan(&mut bare, from, to, tolerance).is_err();
                ActionError::new(code(&error), format!("{error}{}", if is_lasting { BY_THE_MAP } else { "" }))
            })?;
            if plan.goal_shift > 0.0 {
                let text = format!("the goal {to} is blocked, so the plan ends {:.2} m from it", plan.goal_shift);
                self.senses.complaints.warn(now, out, text);
            }
            poses.extend(plan.poses);
        }
        let path = nav_msgs::Path::new(now, frame, &poses);
        out.publish_if_heard(topics::PLAN, || path.clone());
        Ok(path)
    }

    fn publish_costmap(&mut self, now: Stamp, out: &mut Outbox) {
        self.next_publication = self.next_publication.map(|_| now.after(self.publish_period));
        let (Some(costmap), frame) = (&mut self.costmap, &self.global_frame) else { return };
        out.publish_if_heard(COSTMAP, || nav_msgs::OccupancyGrid::new(now, frame, &costmap.to_grid()));
        if let Ok(pose) = self.senses.frames.locate(frame) {
            out.publish_if_heard(FOOTPRINT, || {
                costmap_params::placed_outline(&self.core.costmap.footprint, now, frame, pose)
            });
        }
    }
}

impl Node for PlannerNode {
    fn ports(&self) -> Vec<Port> {
        let own = [
            Port::new(&self.map_topic, Role::Subscribe(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(topics::LOCALIZATION_STATE, Role::Subscribe(Kind::Text, Qos::Latched)),
            Port::new(topics::KEEP_OUT_MASK, Role::Subscribe(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(topics::COMPUTE_PATH_THROUGH, Role::ServeAction(Action::ComputePathThroughPoses)),
            Port::new(topics::PLAN, Role::Publish(Kind::Path, Qos::Reliable)),
            Port::new(COSTMAP, Role::Publish(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(FOOTPRINT, Role::Publish(Kind::PolygonStamped, Qos::Reliable)),
            Port::new("~/get_plan", Role::Serve(Service::GetPlan)),
            Port::new(topics::CLEAR_GLOBAL, Role::Serve(Service::ClearEntireCostmap)),
            Port::new(topics::COMPUTE_PATH, Role::ServeAction(Action::ComputePathToPose)),
        ];
        [self.senses.ports(), own.into()].concat()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        for placed in self.senses.handle(now, input, out) {
            // Without a topic of fused motion, the track is in the odometry's own frame.
            if let (Some(costmap), Ok(correction), false) =
                (&mut self.costmap, self.senses.frames.correction(&self.global_frame), self.is_lost)
            {
                costmap.observe(
                    placed.source,
                    &placed.straightened(),
                    correction * placed.pose,
                    &self.ranges[placed.source],
                );
            }
        }
        match input {
            Input::Wake | Input::TimeJump => self.publish_costmap(now, out),
            Input::Message(topic, Message::OccupancyGrid(map)) => {
                self.take_map(now, topic, map)
                    .unwrap_or_else(|cause| self.senses.complaints.refuse(now, out, topic, cause));
            }
            Input::Message(_, Message::Text(state)) => {
                self.is_lost = state.data != "tracking";
                self.costmap.iter_mut().for_each(Costmap::clear_obstacles);
            }
            Input::Call(_, id, Message::GetPlanRequest(request)) => {
                let start = Some(&request.start)
                    .filter(|start| !start.header.frame().is_empty() || start.pose.position != Default::default());
                let tolerance = f64::from(request.tolerance).clamp(0.0, 50.0);
                let path = self.plan(
                    now,
                    start,
                    std::slice::from_ref(&request.goal),
                    if tolerance.is_nan() { 0.0 } else { tolerance },
                    out,
                );
                let path = path.map_err(|error| out.log(Level::Warn, format!("no plan: {}", error.error_msg)));
                out.reply(
                    id,
                    Outcome::Succeeded,
                    path.unwrap_or_else(|()| nav_msgs::Path::new(now, &self.global_frame, &[])),
                );
            }
            Input::Call(_, id, Message::ComputePathGoal(goal)) => {
                let (start, goals) = (goal.use_start.then_some(&goal.start), std::slice::from_ref(&goal.goal));
                reply(id, self.plan(now, start, goals, self.core.tolerance, out), out);
            }
            Input::Call(_, id, Message::ComputeThroughGoal(goal)) => reply(id, self.plan_through(now, goal, out), out),
            Input::Call(_, id, _) => {
                self.costmap.iter_mut().for_each(Costmap::clear_obstacles);
                out.reply(id, Outcome::Succeeded, Empty::default());
            }
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.next_publication
    }

    fn health(&self, now: Stamp) -> Health {
        let no_map = self.map.is_none().then(|| format!("no map has come on {}", self.map_topic));
        self.senses.add_to(now, Health::well("ready").unless(no_map))
    }

    fn retune(&mut self, fresh: Box<dyn Node>) -> Result<(), String> {
        Self {
            core: self.core,
            planner: self.planner,
            ranges: self.ranges,
            map_grows: self.map_grows,
            publish_period: self.publish_period,
            ..
        } = retune::same_kind(fresh)?;
        self.costmap = self.map.as_ref().map(|map| self.core.costmap(map, self.keep_out.as_ref()));
        self.next_publication = self.publish_period.is_finite().then_some(Stamp(0));
        Ok(())
    }
}

fn reply(id: CallId, plan: Result<nav_msgs::Path, ActionError>, out: &mut Outbox) {
    match plan {
        Ok(path) => out.reply(id, Outcome::Succeeded, ComputePathResult { path, ..Default::default() }),
        Err(error) => out.reply(id, Outcome::Aborted, ComputePathResult { error, ..Default::default() }),
    }
}

fn code(error: &PlanError) -> u16 {
    match error {
        PlanError::StartOutsideMap(_) => codes::START_OUTSIDE_MAP,
        PlanError::GoalOutsideMap(_) => codes::GOAL_OUTSIDE_MAP,
        PlanError::StartBlocked(_) => codes::START_OCCUPIED,
        PlanError::GoalBlocked(..) => codes::GOAL_OCCUPIED,
        _ => codes::NO_VALID_PATH,
    }
}
