//! One trip to one goal, perhaps by way of other poses: plan, follow, replan, recover, and in the end give up.

use crate::heartbeat::JobId;
use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::{PoseStamped, Vector3};
use ferronav_messages::nav2_msgs::codes::{compute_path, follow_path};
use ferronav_messages::nav2_msgs::{
    ActionError, BackUpGoal, ComputePathGoal, ComputePathResult, ComputeThroughGoal, FollowPathGoal, SpinGoal,
};
use ferronav_messages::std_msgs::{Empty, Time};

use crate::{CallId, Input, Level, Outbox, Outcome, Params, topics};

/// A server that is silent for this long about a call is taken to be gone, s.
const SILENCE: f64 = 2.5;
/// A pose on the way is passed within this, m.
const PASSING_RADIUS: f64 = 0.2;
/// It is also passed once the robot leaves it behind from within this, m.
const LEAVING_RADIUS: f64 = 0.7;
/// After the costmaps are cleared, the lasers get this long to fill them again, s.
const REFILL: f64 = 0.5;
/// Getting this much nearer than at any failure so far earns all recoveries back, m.
const HEADWAY: f64 = 1.0;

pub(super) struct TripParams {
    pub(super) global_frame: String,
    replan_period: f64,
    max_recoveries: usize,
    hold_timeout: f64,
    spin_angle: f64,
    backup: (f64, f64),
    wait: f64,
}

impl TripParams {
    pub(super) fn new(params: &mut Params) -> Self {
        Self {
            global_frame: params.frame("global_frame", "map", "The map's frame"),
            replan_period: 1.0
                / params.number("replan_frequency", 1.0, 0.001..=10.0, "Plans in a second while under way"),
            max_recoveries: params.count("max_recoveries", 8, 0..=1000, "Recoveries without headway before giving up"),
            hold_timeout: params.number(
                "hold_timeout",
                60.0,
                0.0..=1e6,
                "How long to wait for localisation, a map, tf or the other nodes, s",
            ),
            spin_angle: params.number("spin_angle", 1.57, -7.0..=7.0, "The spin of a recovery, rad"),
            backup: (
                params.number("backup_distance", 0.3, 0.0..=5.0, "How far a recovery backs up, m"),
                params.number("backup_speed", 0.15, 0.01..=5.0, "How fast, m/s"),
            ),
            wait: params.number("wait_duration", 5.0, 0.0..=3600.0, "The wait of a recovery, s"),
        }
    }
}

/// An open call, and when its server was last heard from.
type Open = Option<(CallId, Stamp)>;
/// `Some` once the trip is over.
type Ending = Option<Result<(), ActionError>>;

pub(super) struct Trip {
    /// The poses still to pass, and last the goal.
    poses: Vec<Pose>,
    /// How near the robot has come to the first of them, m.
    nearest: f64,
    /// The stamp of the last path given to the controller.
    path_stamp: Stamp,
    planning: Open,
    following: Open,
    /// The calls that it has replaced and that have yet to end. The controller is still on one of those if
    /// the newest has not reached it.
    replaced: Vec<CallId>,
    /// Whether the controller is still on the way to an earlier goal.
    follows_old_goal: bool,
    recovering: Open,
    clearing: Vec<CallId>,
    next_plan: Stamp,
    /// Why the last plan failed while the robot still had an older one.
    planner_error: Option<ActionError>,
    /// Since when the trip has waited for something that moving cannot mend, and for what.
    held: Option<(Stamp, String)>,
    /// Recoveries in all, and since the last headway.
    recoveries: (usize, usize),
    /// The path left and the speed, as last reported, and the least that was left at any failure.
    remaining: (f64, f64),
    least_at_failure: f64,
}

impl Trip {
    /// Starts for the last of `poses` at `now`. If it replaces an `earlier` trip, the robot drives on until the new plan is there.
    pub(super) fn new(now: Stamp, poses: &[Pose], earlier: Option<Self>, out: &mut Outbox) -> Self {
        let path_stamp = earlier.as_ref().map_or(Stamp(0), |earlier| earlier.path_stamp);
        let (following, replaced) = earlier.map_or((None, Vec::new()), |mut earlier| {
            let calls = (earlier.following.take(), std::mem::take(&mut earlier.replaced));
            earlier.halt(out);
            calls
        });
        Self {
            poses: poses.into(),
            nearest: f64::INFINITY,
            path_stamp,
            planning: None,
            follows_old_goal: following.is_some(),
            following,
            replaced,
            recovering: None,
            clearing: Vec::new(),
            next_plan: now,
            planner_error: None,
            held: None,
            recoveries: (0, 0),
            remaining: (0.0, 0.0),
            least_at_failure: f64::INFINITY,
        }
    }

    /// The length of path that is left, m, and the speed, m/s.
    pub(super) fn remaining(&self) -> (f64, f64) {
        self.remaining
    }

    pub(super) fn recoveries(&self) -> usize {
        self.recoveries.0
    }

    pub(super) fn poses_left(&self) -> usize {
        self.poses.len()
    }

    pub(super) fn held_for(&self) -> Option<&str> {
        self.held.as_ref().map(|(_, reason)| reason.as_str())
    }

    /// Ticks off the poses that the robot has passed, and tells the controller that the trip is still on.
    pub(super) fn tick(&mut self, robot: Option<Pose>, out: &mut Outbox) {
        while let (Some(robot), &[next, _, ..]) = (robot, &self.poses[..]) {
            let distance = robot.distance_to(next);
            self.nearest = self.nearest.min(distance);
            if distance > PASSING_RADIUS && (self.nearest > LEAVING_RADIUS || distance < self.nearest + 0.1) {
                break;
            }
            self.poses.remove(0);
            self.nearest = f64::INFINITY;
        }
        if self.following.is_some() || self.recovering.is_some() {
            self.beat(out);
        }
    }

    fn beat(&self, out: &mut Outbox) {
        let stamp = self.recovering.is_none().then_some(self.path_stamp);
        out.publish(topics::HEARTBEAT, stamp.map_or(JobId::Behavior, JobId::Path).to_message());
    }

    /// Withdraws every open call, which stops the robot.
    pub(super) fn halt(&mut self, out: &mut Outbox) {
        let open = [&mut self.planning, &mut self.following, &mut self.recovering].into_iter().filter_map(Option::take);
        open.map(|(id, _)| id)
            .chain(self.replaced.drain(..))
            .chain(self.clearing.drain(..))
            .for_each(|id| out.cancel(id));
    }

    /// Takes any input. `doubt` is the localiser's state unless it is tracking.
    pub(super) fn handle(
        &mut self,
        now: Stamp,
        input: Input<'_>,
        doubt: Option<ferronav_localization::State>,
        params: &TripParams,
        out: &mut Outbox,
    ) -> Ending {
        if let Some(state) = doubt {
            return self.hold(
                now,
                ActionError::new(compute_path::TF_ERROR, format!("localisation is {state}")),
                params,
                out,
            );
        }
        let ending = match input {
            Input::Feedback(id, feedback) => {
                self.take_feedback(now, id, feedback);
                None
            }
            Input::Reply(id, outcome, result) => self.take_reply(now, id, outcome, result, params, out),
            _ => None,
        };
        ending.or_else(|| self.keep_going(now, params, out))
    }

    fn keep_going(&mut self, now: Stamp, params: &TripParams, out: &mut Outbox) -> Ending {
        let servers = [(self.planning, "planner"), (self.following, "controller"), (self.recovering, "controller")];
        if let Some((_, server)) =
            servers.into_iter().find(|(open, _)| open.is_some_and(|(_, heard)| now.since(heard) > SILENCE))
        {
            return self.hold(
                now,
                ActionError::new(follow_path::UNKNOWN, format!("the {server} does not answer")),
                params,
                out,
            );
        }
        if self.planning.is_none() && self.recovering.is_none() && now >= self.next_plan {
            let stamped = |&pose| PoseStamped::new(now, &params.global_frame, pose);
            let call = match &self.poses[..] {
                [goal] => out.call(topics::COMPUTE_PATH, ComputePathGoal { goal: stamped(goal), ..Default::default() }),
                poses => {
                    let goal = ComputeThroughGoal { goals: poses.iter().map(stamped).collect(), ..Default::default() };
                    out.call(topics::COMPUTE_PATH_THROUGH, goal)
                }
            };
            self.planning = Some((call, now));
            self.next_plan = now.after(params.replan_period);
        }
        None
    }

    fn take_feedback(&mut self, now: Stamp, id: CallId, feedback: &Message) {
        for (_, heard) in
            [&mut self.following, &mut self.recovering].into_iter().flatten().filter(|(open, _)| *open == id)
        {
            (*heard, self.held) = (now, None);
            if let Message::FollowPathFeedback(feedback) = feedback {
                self.remaining = (feedback.distance_to_goal.into(), feedback.speed.abs().into());
            }
        }
    }

    fn take_reply(
        &mut self,
        now: Stamp,
        id: CallId,
        outcome: Outcome,
        result: &Message,
        params: &TripParams,
        out: &mut Outbox,
    ) -> Ending {
        let is_this = |open: &mut (CallId, Stamp)| open.0 == id;
        self.clearing.retain(|&open| open != id);
        self.replaced.retain(|&open| open != id);
        match result {
            Message::ComputePathResult(result) if self.planning.take_if(is_this).is_some() => {
                self.take_plan(now, outcome, result, params, out)
            }
            Message::FollowPathResult(result) if self.following.take_if(is_this).is_some() => {
                match (outcome, result.error.error_code) {
                    _ if self.follows_old_goal => None,
                    (Outcome::Succeeded, _) => Some(Ok(())),
                    (_, follow_path::NO_VALID_CONTROL | follow_path::FAILED_TO_MAKE_PROGRESS) => {
                        let error = self.planner_error.take().unwrap_or_else(|| result.error.clone());
                        self.recover(now, error, params, out)
                    }
                    // This node was held up, but it is still here.
                    (_, follow_path::CONTROLLER_TIMED_OUT) => self.hold(now, result.error.clone(), params, out),
                    (Outcome::Canceled, _) => Some(Err(ActionError::new(
                        follow_path::UNKNOWN,
                        "someone else cancelled the controller's goal",
                    ))),
                    _ => Some(Err(result.error.clone())),
                }
            }
            Message::Empty(_)
                if [self.planning, self.following, self.recovering].iter().flatten().any(|open| open.0 == id) =>
            {
                let server = if self.planning.is_some_and(|open| open.0 == id) { "planner" } else { "controller" };
                self.hold(
                    now,
                    ActionError::new(follow_path::UNKNOWN, format!("the {server} is not active")),
                    params,
                    out,
                )
            }
            Message::BehaviorResult(_) if self.recovering.take_if(is_this).is_some() => None,
            _ => None,
        }
    }

    fn take_plan(
        &mut self,
        now: Stamp,
        outcome: Outcome,
        result: &ComputePathResult,
        params: &TripParams,
        out: &mut Outbox,
    ) -> Ending {
        let error = &result.error;
        if outcome == Outcome::Succeeded {
            // The controller's silence is counted across plans.
            let heard = self.following.map_or(now, |(_, heard)| heard);
            self.path_stamp = result.path.header.stamp();
            self.beat(out);
            if self.following.is_none() {
                self.remaining.0 = result.path.planar().map_or(0.0, |poses| ferronav_geometry::path_length(&poses));
            }
            let id = out.call(topics::FOLLOW_PATH, FollowPathGoal { path: result.path.clone(), ..Default::default() });
            match self.following.replace((id, heard)) {
                Some((old, heard)) if now.since(heard) > params.replan_period => out.cancel(old),
                old => self.replaced.extend(old.map(|(old, _)| old)),
            }
            (self.follows_old_goal, self.planner_error) = (false, None);
            return None;
        }
        let is_under_way = self.following.is_some() && !self.follows_old_goal;
        let through = compute_path::UNKNOWN + compute_path::THROUGH_POSES;
        match error.error_code - if error.error_code >= through { compute_path::THROUGH_POSES } else { 0 } {
            compute_path::TF_ERROR | compute_path::UNKNOWN => self.hold(now, error.clone(), params, out),
            // Whatever a sensor shows in the way may have gone by the time that the robot gets there.
            _ if is_under_way && !result.is_barred_by_map() => {
                self.planner_error = Some(error.clone());
                None
            }
            code if code != compute_path::START_OCCUPIED && result.is_barred_by_map() => Some(Err(error.clone())),
            _ => self.recover(now, error.clone(), params, out),
        }
    }

    /// Stops the robot and tries again shortly, until that has gone on too long.
    fn hold(&mut self, now: Stamp, error: ActionError, params: &TripParams, out: &mut Outbox) -> Ending {
        self.halt(out);
        self.next_plan = now.after(REFILL);
        let (since, reason) = self.held.get_or_insert((now, String::new()));
        if *reason != error.error_msg {
            out.log(Level::Warn, format!("holding the robot: {}", error.error_msg));
            reason.clone_from(&error.error_msg);
        }
        (now.since(*since) > params.hold_timeout).then_some(Err(error))
    }

    fn recover(&mut self, now: Stamp, error: ActionError, params: &TripParams, out: &mut Outbox) -> Ending {
        self.halt(out);
        if self.remaining.0 < self.least_at_failure - HEADWAY {
            (self.least_at_failure, self.recoveries.1) = (self.remaining.0, 0);
        }
        let tried = self.recoveries.1;
        if tried >= params.max_recoveries {
            return Some(Err(ActionError::new(
                error.error_code,
                format!("{}, after {tried} recoveries", error.error_msg),
            )));
        }
        (self.recoveries, self.next_plan) = ((self.recoveries.0 + 1, tried + 1), now);
        let time_allowance = Time::from_secs(15.0);
        let name = match tried % 4 {
            0 => {
                self.clearing = [topics::CLEAR_GLOBAL, topics::CLEAR_LOCAL]
                    .map(|service| out.call(service, Empty::default()))
                    .into();
                self.next_plan = now.after(REFILL);
                "clearing the costmaps"
            }
            1 => {
                self.recovering = Some((
                    out.call(topics::SPIN, SpinGoal { target_yaw: params.spin_angle as f32, time_allowance }),
                    now,
                ));
                "spinning"
            }
            2 => {
                let target = Vector3 { x: params.backup.0, ..Default::default() };
                self.recovering = Some((
                    out.call(topics::BACK_UP, BackUpGoal { target, speed: params.backup.1 as f32, time_allowance }),
                    now,
                ));
                "backing up"
            }
            _ => {
                self.next_plan = now.after(params.wait);
                "waiting"
            }
        };
        out.log(Level::Warn, format!("{}; {name}", error.error_msg));
        None
    }
}
