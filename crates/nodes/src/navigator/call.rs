//! One request of a tree, as a call to a server: sending it, withdrawing it, and reading what comes back.

use ferronav_behavior::{Costmap, Failure, Motion, Path, Request, Ticket};
use ferronav_geometry::Stamp;
use ferronav_messages::geometry_msgs::{PoseStamped, Vector3};
use ferronav_messages::nav2_msgs::codes::{compute_path, follow_path};
use ferronav_messages::nav2_msgs::{
    ActionError, BackUpGoal, ComputePathGoal, ComputeThroughGoal, FollowPathGoal, SpinGoal,
};
use ferronav_messages::std_msgs::{Empty, Time};
use ferronav_messages::{Message, nav_msgs};

use crate::heartbeat::JobId;
use crate::{CallId, Outbox, Outcome, topics};

/// A server that is silent for this long about a call is taken to be gone, s.
pub(super) const SILENCE: f64 = 2.5;
/// A call that has met with trouble is made again after this long, s.
const RETRY: f64 = 0.5;
/// A call that is replaced is left to its server to end, unless that has been silent for this long, s.
const UNANSWERED: f64 = 0.5;

pub(super) type Answer = Result<Option<Path>, Failure>;

pub(super) enum State {
    /// To be sent, from this time on.
    Waiting(Stamp),
    /// With when its server was last heard from.
    Open(CallId, Stamp),
    Done(Answer),
}

pub(super) struct Call {
    pub(super) ticket: Ticket,
    pub(super) request: Request,
    pub(super) state: State,
    /// Whether the request has changed since it was sent.
    pub(super) is_outdated: bool,
    /// Whether it has been withdrawn for a hold, and not changed since.
    pub(super) was_suspended: bool,
    /// What keeps its server from serving it, for now. Moving cannot mend that.
    pub(super) trouble: Option<Failure>,
    /// The calls that it has replaced and that have yet to end. The controller is still on one of those if the newest
    /// has not reached it.
    replaced: Vec<CallId>,
    /// How much of a behaviour has been done by the open call, rad or m.
    progress: f64,
}

impl Call {
    pub(super) fn new(now: Stamp, ticket: Ticket, request: Request) -> Self {
        Self {
            ticket,
            request,
            state: State::Waiting(now),
            is_outdated: false,
            was_suspended: false,
            trouble: None,
            replaced: Vec::new(),
            progress: 0.0,
        }
    }

    pub(super) fn motion(&self) -> Option<Motion> {
        match self.request {
            Request::FollowPath { .. } => Some(Motion::FollowPath),
            Request::Behavior { motion, .. } => Some(motion),
            _ => None,
        }
    }

    pub(super) fn is_plan(&self) -> bool {
        matches!(self.request, Request::ComputePath { .. })
    }

    /// Whether it needs to know where the robot is. A turn on the spot does not, and may be what finds that out.
    pub(super) fn needs_localization(&self) -> bool {
        self.is_plan() || self.motion().is_some_and(|motion| motion != Motion::Spin)
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.state, State::Open(..))
    }

    pub(super) fn is_done(&self) -> bool {
        matches!(self.state, State::Done(_))
    }

    /// Tells the controller that its job is still wanted.
    pub(super) fn beat(&self, out: &mut Outbox) {
        let job = match &self.request {
            Request::FollowPath { path, .. } => JobId::Path(path.stamp),
            Request::Behavior { .. } => JobId::Behavior,
            _ => return,
        };
        out.publish(topics::HEARTBEAT, job.to_message());
    }

    /// Sends it if it is due, in place of the open call if there is one. Poses are in `frame`.
    pub(super) fn send(&mut self, now: Stamp, frame: &str, out: &mut Outbox) {
        // A server's silence is counted across the calls that replace each other.
        let heard = match self.state {
            State::Waiting(due) if now >= due => now,
            State::Open(old, heard) if self.is_outdated => {
                if now.since(heard) > UNANSWERED {
                    out.cancel(old)
                } else {
                    self.replaced.push(old)
                }
                heard
            }
            _ => return,
        };
        self.beat(out);
        let (name, message) = self.message(now, frame);
        (self.state, self.is_outdated) = (State::Open(out.call(name, message), heard), false);
    }

    /// The calls to servers that are to be cancelled when it is given up.
    pub(super) fn take_ids(&mut self) -> Vec<CallId> {
        let mut ids = std::mem::take(&mut self.replaced);
        if let State::Open(id, _) = self.state {
            ids.push(id);
        }
        ids
    }

    /// Withdraws it from its server, which stops any motion, to be sent again from `due` on.
    pub(super) fn suspend(&mut self, due: Stamp, out: &mut Outbox) {
        self.take_ids().into_iter().for_each(|id| out.cancel(id));
        if self.is_open() {
            (self.state, self.was_suspended) = (State::Waiting(due), true);
        }
        if let Request::Behavior { amount, .. } = &mut self.request {
            *amount = (amount.abs() - std::mem::take(&mut self.progress)).max(0.0).copysign(*amount);
        }
    }

    /// Notices a server that has fallen silent.
    pub(super) fn check_silence(&mut self, now: Stamp, out: &mut Outbox) {
        if matches!(self.state, State::Open(_, heard) if now.since(heard) > SILENCE) {
            let failure = Failure::new(follow_path::UNKNOWN, format!("the {} does not answer", self.server()));
            if self.is_plan() || self.motion().is_some() {
                self.meet_trouble(now, failure, out);
            } else {
                self.suspend(now, out);
                self.state = State::Done(Err(failure));
            }
        }
    }

    /// Returns whether the feedback was for this call.
    pub(super) fn take_feedback(&mut self, now: Stamp, id: CallId, feedback: &Message) -> bool {
        let State::Open(open, heard) = &mut self.state else { return false };
        if *open == id {
            (*heard, self.trouble) = (now, None);
            if let Message::BehaviorFeedback(feedback) = feedback {
                self.progress = feedback.distance_traveled.abs().into();
            }
        }
        *open == id
    }

    pub(super) fn take_reply(&mut self, now: Stamp, id: CallId, outcome: Outcome, result: &Message, out: &mut Outbox) {
        self.replaced.retain(|&open| open != id);
        if !matches!(self.state, State::Open(open, _) if open == id) {
            return;
        }
        let failure = |error: &ActionError| Failure::new(error.error_code, &error.error_msg);
        let answer = match (outcome, result) {
            (Outcome::Succeeded, Message::ComputePathResult(result)) => match result.path.planar() {
                Ok(poses) => Ok(Some(Path::new(result.path.header.stamp(), poses))),
                Err(invalid) => {
                    Err(Failure::new(compute_path::NO_VALID_PATH, format!("the plan is not usable: {invalid}")))
                }
            },
            (Outcome::Succeeded, _) => Ok(None),
            (Outcome::Canceled, _) => {
                Err(Failure::new(follow_path::UNKNOWN, format!("someone else cancelled the {}'s goal", self.server())))
            }
            (_, Message::ComputePathResult(result)) => {
                let mut failure = failure(&result.error);
                failure.is_barred_by_map = result.is_barred_by_map();
                failure.is_blocked_by_obstacle = result.is_blocked_by_obstacle();
                failure.is_dead_end = result.is_dead_end();
                let lacks_inputs = [compute_path::TF_ERROR, compute_path::UNKNOWN]
                    .iter()
                    .any(|&code| [code, code + compute_path::THROUGH_POSES].contains(&failure.code));
                if lacks_inputs {
                    return self.meet_trouble(now, failure, out);
                }
                Err(failure)
            }
            // This node was held up, but it is still here.
            (_, Message::FollowPathResult(result)) if result.error.error_code == follow_path::CONTROLLER_TIMED_OUT => {
                return self.meet_trouble(now, failure(&result.error), out);
            }
            (_, Message::FollowPathResult(result)) => {
                let mut failure = failure(&result.error);
                failure.is_blocked_by_obstacle = failure.code == follow_path::PATIENCE_EXCEEDED;
                Err(failure)
            }
            (_, Message::BehaviorResult(result)) => Err(failure(&result.error)),
            _ => {
                return self.meet_trouble(
                    now,
                    Failure::new(follow_path::UNKNOWN, format!("the {} is not active", self.server())),
                    out,
                );
            }
        };
        (self.state, self.trouble) = (State::Done(answer), None);
    }

    fn meet_trouble(&mut self, now: Stamp, trouble: Failure, out: &mut Outbox) {
        self.suspend(now.after(RETRY), out);
        self.trouble = Some(trouble);
    }

    fn server(&self) -> &'static str {
        match self.request {
            Request::ComputePath { .. } | Request::Clear(Costmap::Global) => "planner",
            Request::ReinitializeGlobalLocalization => "localiser",
            _ => "controller",
        }
    }

    fn message(&self, now: Stamp, frame: &str) -> (&'static str, Message) {
        let stamped = |pose| PoseStamped::new(now, frame, pose);
        match self.request.clone() {
            Request::ComputePath { start, goals, planner_id } => {
                let (use_start, start) = (start.is_some(), start.map(stamped).unwrap_or_default());
                match goals[..] {
                    [goal] => (
                        topics::COMPUTE_PATH,
                        ComputePathGoal { goal: stamped(goal), start, planner_id, use_start }.into(),
                    ),
                    _ => {
                        let goals = goals.into_iter().map(stamped).collect();
                        (
                            topics::COMPUTE_PATH_THROUGH,
                            ComputeThroughGoal { goals, start, planner_id, use_start }.into(),
                        )
                    }
                }
            }
            Request::FollowPath { path, controller_id, goal_checker_id, progress_checker_id } => {
                let path = nav_msgs::Path::new(path.stamp, frame, &path.poses);
                (
                    topics::FOLLOW_PATH,
                    FollowPathGoal { path, controller_id, goal_checker_id, progress_checker_id }.into(),
                )
            }
            Request::Behavior { motion, amount, speed, time_allowance } => {
                let (target, time_allowance) =
                    (Vector3 { x: amount, ..Default::default() }, Time::from_secs(time_allowance));
                let name = match motion {
                    Motion::Spin => {
                        return (topics::SPIN, SpinGoal { target_yaw: amount as f32, time_allowance }.into());
                    }
                    Motion::BackUp => topics::BACK_UP,
                    Motion::BackOut => topics::BACK_OUT,
                    _ => topics::DRIVE_ON_HEADING,
                };
                (name, BackUpGoal { target, speed: speed as f32, time_allowance }.into())
            }
            Request::Clear(Costmap::Global) => (topics::CLEAR_GLOBAL, Empty::default().into()),
            Request::Clear(Costmap::Local) => (topics::CLEAR_LOCAL, Empty::default().into()),
            Request::ReinitializeGlobalLocalization => (topics::REINITIALIZE, Empty::default().into()),
        }
    }
}
