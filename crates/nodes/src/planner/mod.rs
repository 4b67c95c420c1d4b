//! The `planner` node: keeps the global costmap and plans on it.

mod settings;

use ferronav_geometry::{Grid, GridFrame, OccupancyGrid, Point, Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::{ActionError, ComputePathResult, ComputeThroughGoal, codes::compute_path as codes};
use ferronav_messages::{Action, Kind, Message, Service, nav_msgs, sensor_msgs::PointCloud2, std_msgs::Empty};
use ferronav_perception::Visibility;
use ferronav_planning::{Costmap, PlanError, Planner};

use crate::inputs::{Frames, Sensed, SensorInputs, sources};
use crate::{
    CallId, Health, Input, Level, Node, Outbox, Outcome, Params, Port, Qos, Role, costmap_params, reconfigure, topics,
};
pub use settings::PlannerCore;

const COSTMAP: &str = "global_costmap/costmap";
const FOOTPRINT: &str = "global_costmap/published_footprint";
/// A request waits this long for the map and tf, s, unless more than this many do.
const PATIENCE: f64 = 1.0;
const MAX_REQUESTS: usize = 16;
const MAX_GOALS: usize = 10_000;
/// Ends the reason for a failure that no clearing of obstacles can mend.
pub(crate) const BY_THE_MAP: &str = " (by the map alone)";

pub(crate) struct PlannerNode {
    core: PlannerCore,
    planner: Planner,
    inputs: SensorInputs,
    global_frame: String,
    map_topic: String,
    map_grows: bool,
    /// The map and the keep-out mask as they came.
    map: Option<OccupancyGrid>,
    keep_out: Option<OccupancyGrid>,
    /// A keep-out mask with its frame, until tf places that in the map.
    unplaced_mask: Option<(OccupancyGrid, String)>,
    /// Where the robot has run into something, as the controller has marked it.
    contacts: Vec<Point>,
    costmap: Option<Costmap>,
    /// While the robot does not know where it is, its scans would mark the wrong places.
    is_lost: bool,
    /// Each with the time by which it is answered, whatever is lacking.
    requests: Vec<(Stamp, CallId, Message)>,
    publish_period: f64,
    next_publication: Option<Stamp>,
}

impl PlannerNode {
    pub(crate) fn new(params: &mut Params) -> Self {
        let core = PlannerCore::new(params);
        let common = sources::sensor_params(params, core.costmap.footprint.clone());
        let sensors = sources::of_layers(params, &common);
        let mut inputs = SensorInputs::new(Frames::new(params, "odom_frame", "robot_base_frame"), None, sensors);
        inputs.tells_from = usize::MAX;
        Self {
            planner: Planner::new(core.algorithm),
            core,
            inputs,
            global_frame: params.frame("global_frame", "map", "The map's frame"),
            map_topic: params.topic("map_topic", topics::MAP, "The map's topic"),
            map_grows: params.flag(
                "map_grows",
                false,
                "The map is still being made, so a goal beyond it is in unknown space",
            ),
            map: None,
            keep_out: None,
            unplaced_mask: None,
            contacts: Vec::new(),
            costmap: None,
            is_lost: false,
            requests: Vec::new(),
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
            let frame = Some(message.header.frame()).filter(|frame| !frame.is_empty()).unwrap_or(&self.global_frame);
            self.unplaced_mask = Some((grid, frame.into()));
            return Ok(());
        }
        match &mut self.costmap {
            Some(costmap) => costmap.set_map(&grid),
            None => self.costmap = Some(self.fresh_costmap(&grid)),
        }
        self.map = Some(grid);
        self.next_publication = self.next_publication.or(self.publish_period.is_finite().then_some(now));
        Ok(())
    }

    fn fresh_costmap(&self, map: &OccupancyGrid) -> Costmap {
        let mut costmap = self.core.costmap(map, self.keep_out.as_ref());
        costmap.set_contacts(self.contacts.clone());
        costmap
    }

    /// Puts a keep-out mask that has come into the costmap, or says why that cannot be done yet.
    fn place_mask(&mut self) -> Result<(), String> {
        let Some((mask, frame)) = &self.unplaced_mask else { return Ok(()) };
        let placed = self.inputs.frames.tree.latest(&self.global_frame, frame);
        let map_from_mask =
            Pose::from_transform(&placed.map_err(|error| format!("the keep-out mask cannot be placed: {error}"))?);
        let frame = GridFrame { origin: map_from_mask * mask.frame().origin, ..*mask.frame() };
        (self.keep_out, self.unplaced_mask) = (Grid::from_cells(frame, mask.cells().to_vec()), None);
        self.costmap.iter_mut().zip(&self.keep_out).for_each(|(costmap, mask)| costmap.set_keep_out(mask.clone()));
        Ok(())
    }

    fn take_contacts(&mut self, marks: &PointCloud2) -> Result<(), String> {
        let points = marks.points().map_err(|invalid| invalid.0)?;
        self.contacts.clear();
        points.for_each(|[x, y, _]| self.contacts.push(Point::new(x.into(), y.into())));
        self.costmap.iter_mut().for_each(|costmap| costmap.set_contacts(self.contacts.clone()));
        Ok(())
    }

    fn answer(&mut self, now: Stamp, id: CallId, request: &Message, out: &mut Outbox) {
        let plan = match request {
            Message::GetPlanRequest(request) => {
                let path = self.get_plan(now, request, out);
                return out.reply(id, Outcome::Succeeded, path);
            }
            Message::ComputeThroughGoal(goal) => self.plan_through(now, goal, out),
            Message::ComputePathGoal(goal) => self.plan(
                now,
                goal.use_start.then_some(&goal.start),
                std::slice::from_ref(&goal.goal),
                self.core.tolerance,
                out,
            ),
            _ => Err(ActionError::new(codes::UNKNOWN, "the request is of an unknown type")),
        };
        match plan {
            Ok(path) => out.reply(id, Outcome::Succeeded, ComputePathResult { path, ..Default::default() }),
            Err(error) => out.reply(id, Outcome::Aborted, ComputePathResult { error, ..Default::default() }),
        }
    }

    /// A start that was left empty stands for the robot. A failure is an empty path.
    fn get_plan(&mut self, now: Stamp, request: &nav_msgs::GetPlanRequest, out: &mut Outbox) -> nav_msgs::Path {
        let start = Some(&request.start)
            .filter(|start| !start.header.frame().is_empty() || start.pose.position != Default::default());
        let tolerance = if request.tolerance > 0.0 { f64::from(request.tolerance).min(50.0) } else { 0.0 };
        self.plan(now, start, std::slice::from_ref(&request.goal), tolerance, out).unwrap_or_else(|error| {
            out.log(Level::Warn, format!("no plan: {}", error.error_msg));
            nav_msgs::Path::new(now, &self.global_frame, &[])
        })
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
        self.place_mask().map_err(|cause| ActionError::new(codes::TF_ERROR, cause))?;
        let (frames, frame) = (&self.inputs.frames, &self.global_frame);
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
                bare.set_contacts(Vec::new());
                let is_lasting =
                    !self.map_grows && Planner::new(self.core.algorithm).plan(&mut bare, from, to, tolerance).is_err();
                ActionError::new(code(&error), format!("{error}{}", if is_lasting { BY_THE_MAP } else { "" }))
            })?;
            if plan.goal_shift > 0.0 {
                let text = format!("the goal {to} is blocked, so the plan ends {:.2} m from it", plan.goal_shift);
                self.inputs.warnings.warn(now, out, text);
            }
            poses.extend(plan.poses);
        }
        let path = nav_msgs::Path::new(now, frame, &poses);
        out.publish_if_subscribed(topics::PLAN, || path.clone());
        Ok(path)
    }

    fn publish_costmap(&mut self, now: Stamp, out: &mut Outbox) {
        self.next_publication = self.next_publication.map(|_| now.after(self.publish_period));
        // A mask that cannot be placed is reported with the next plan.
        let _ = self.place_mask();
        let (Some(costmap), frame) = (&mut self.costmap, &self.global_frame) else { return };
        out.publish_if_subscribed(COSTMAP, || nav_msgs::OccupancyGrid::new(now, frame, &costmap.to_grid()));
        if let Ok(pose) = self.inputs.frames.locate(frame) {
            out.publish_if_subscribed(FOOTPRINT, || {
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
            Port::new(topics::CONTACTS, Role::Subscribe(Kind::PointCloud2, Qos::Latched)),
            Port::new(topics::COMPUTE_PATH_THROUGH, Role::ServeAction(Action::ComputePathThroughPoses)),
            Port::new(topics::PLAN, Role::Publish(Kind::Path, Qos::Reliable)),
            Port::new(COSTMAP, Role::Publish(Kind::OccupancyGrid, Qos::Latched)),
            Port::new(FOOTPRINT, Role::Publish(Kind::PolygonStamped, Qos::Reliable)),
            Port::new("~/get_plan", Role::Serve(Service::GetPlan)),
            Port::new(topics::CLEAR_GLOBAL, Role::Serve(Service::ClearEntireCostmap)),
            Port::new(topics::COMPUTE_PATH, Role::ServeAction(Action::ComputePathToPose)),
        ];
        [self.inputs.ports(), own.into()].concat()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        for Sensed { source, observation } in self.inputs.handle(now, input, out) {
            // Without a topic of fused motion, the local frame is the odometry's own.
            if let (Some(costmap), Ok(correction), false) = (
                &mut self.costmap,
                self.inputs.frames.correction(&self.global_frame),
                self.is_lost || observation.visibility == Visibility::Blind,
            ) {
                costmap.take(source, &observation, correction * observation.pose, &self.inputs.source(source).rules);
            }
        }
        match input {
            Input::Wake if self.next_publication.is_some_and(|due| now >= due) => self.publish_costmap(now, out),
            Input::TimeJump => self.publish_costmap(now, out),
            Input::Message(topic, Message::OccupancyGrid(map)) => {
                self.take_map(now, topic, map)
                    .unwrap_or_else(|cause| self.inputs.warnings.refuse(now, out, topic, cause));
            }
            Input::Message(topics::CONTACTS, Message::PointCloud2(marks)) => {
                self.take_contacts(marks)
                    .unwrap_or_else(|cause| self.inputs.warnings.refuse(now, out, topics::CONTACTS, cause));
            }
            Input::Message(_, Message::Text(state)) => {
                self.is_lost = crate::inputs::untrusted_state(state).is_some();
                self.costmap.iter_mut().for_each(Costmap::clear_obstacles);
            }
            Input::Call(topics::CLEAR_GLOBAL, id, _) => {
                self.costmap.iter_mut().for_each(Costmap::clear_obstacles);
                out.reply(id, Outcome::Succeeded, Empty::default());
            }
            Input::Call(_, id, request) => self.requests.push((now.after(PATIENCE), id, request.clone())),
            _ => {}
        }
        if let Some(&(due, ..)) = self.requests.first() {
            let is_ready = self.costmap.is_some() && self.inputs.frames.locate(&self.global_frame).is_ok();
            let is_last_chance = matches!(input, Input::Shutdown | Input::Deactivate | Input::TimeJump);
            if is_ready || is_last_chance || now >= due || self.requests.len() > MAX_REQUESTS {
                std::mem::take(&mut self.requests)
                    .into_iter()
                    .for_each(|(_, id, request)| self.answer(now, id, &request, out));
            }
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.next_publication.into_iter().chain(self.requests.first().map(|&(due, ..)| due)).min()
    }

    fn health(&self, now: Stamp) -> Health {
        let no_map = self.map.is_none().then(|| format!("no map has come on {}", self.map_topic));
        self.inputs.add_to(now, Health::well("ready").unless(no_map))
    }

    fn retune(&mut self, fresh: Box<dyn Node>) -> Result<(), String> {
        let fresh: Self = reconfigure::same_kind(fresh)?;
        self.inputs.reconfigure(fresh.inputs)?;
        (self.core, self.planner) = (fresh.core, fresh.planner);
        (self.map_grows, self.publish_period) = (fresh.map_grows, fresh.publish_period);
        self.costmap = self.map.as_ref().map(|map| self.fresh_costmap(map));
        self.next_publication = self.publish_period.is_finite().then_some(Stamp(0));
        Ok(())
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
