//! The `navigator` node: takes goals, and sees each through by calling the planner and the controller.

mod trip;

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::{ActionError, NavigateFeedback, codes};
use ferronav_messages::{Action, Kind, Message, Service, std_msgs::Time};

use crate::senses::Frames;
use crate::{CallId, Input, Level, Node, Outbox, Outcome, Params, Port, Qos, Role, topics};
use trip::{Trip, TripParams};

const GOAL: &str = "goal_pose";
/// The time between looks at a trip, and between feedbacks, s.
const TICK: f64 = 0.1;

pub(crate) struct Navigator {
    params: TripParams,
    frames: Frames,
    /// What the localiser last said, unless that was "tracking".
    doubt: Option<String>,
    active: Option<Active>,
}

struct Active {
    trip: Trip,
    /// `None` for a goal from the topic.
    call: Option<CallId>,
    goal: Pose,
    started: Stamp,
    next_tick: Stamp,
}

impl Navigator {
    pub(crate) fn new(params: &mut Params) -> Self {
        Self {
            params: TripParams::new(params),
            frames: Frames::new(params, "odom_frame", "robot_base_frame"),
            doubt: None,
            active: None,
        }
    }

    fn accept(&mut self, now: Stamp, call: Option<CallId>, goal: &PoseStamped, out: &mut Outbox) {
        // Once and for all: a goal given relative to the robot must not move with it.
        let goal = match self.frames.express(goal, &self.params.global_frame) {
            Ok(goal) => goal,
            Err(cause) => {
                out.log(
                    Level::Error,
                    format!("refused a goal on {}: {cause}", call.map_or(GOAL, |_| topics::NAVIGATE)),
                );
                let error = ActionError::new(codes::compute_path::TF_ERROR, format!("the goal is not usable: {cause}"));
                return call.into_iter().for_each(|id| out.reply(id, Outcome::Aborted, error.clone()));
            }
        };
        let earlier = self.active.take();
        if let Some(id) = earlier.as_ref().and_then(|earlier| earlier.call) {
            out.reply(id, Outcome::Aborted, ActionError::new(0, "a new goal replaced this one"));
        }
        out.log(Level::Info, format!("heading for {goal}"));
        let trip = Trip::new(now, goal, earlier.map(|earlier| earlier.trip), out);
        self.active = Some(Active { trip, call, goal, started: now, next_tick: now });
    }

    fn finish(&mut self, outcome: Outcome, error: ActionError, out: &mut Outbox) {
        let Some(Active { mut trip, call, goal, .. }) = self.active.take() else { return };
        trip.halt(out);
        match outcome {
            Outcome::Succeeded => out.log(Level::Info, format!("reached {goal}")),
            Outcome::Canceled => out.log(Level::Info, format!("the goal {goal} was cancelled")),
            Outcome::Aborted => out.log(Level::Error, format!("gave up on {goal}: {}", error.error_msg)),
        }
        call.into_iter().for_each(|id| out.reply(id, outcome, error.clone()));
    }

    fn send_feedback(&mut self, now: Stamp, out: &mut Outbox) {
        let Some(active) = &mut self.active else { return };
        active.next_tick = now.after(TICK);
        let (Some(id), frame) = (active.call, &self.params.global_frame) else { return };
        let (remaining, speed) = active.trip.remaining();
        let feedback = NavigateFeedback {
            current_pose: PoseStamped::new(now, frame, self.frames.locate(frame).unwrap_or_default()),
            navigation_time: Time::from_secs(now.since(active.started)),
            estimated_time_remaining: Time::from_secs(if speed > 0.01 { remaining / speed } else { 0.0 }),
            number_of_recoveries: active.trip.recoveries().try_into().unwrap_or(i16::MAX),
            distance_remaining: remaining as f32,
        };
        out.feedback(id, feedback);
    }
}

impl Node for Navigator {
    fn ports(&self) -> Vec<Port> {
        let own = [
            Port::new(GOAL, Role::Subscribe(Kind::PoseStamped, Qos::Reliable)),
            Port::new(topics::LOCALIZATION_STATE, Role::Subscribe(Kind::Text, Qos::Latched)),
            Port::new(topics::NAVIGATE, Role::ServeAction(Action::NavigateToPose)),
            Port::new(topics::COMPUTE_PATH, Role::CallAction(Action::ComputePathToPose)),
            Port::new(topics::FOLLOW_PATH, Role::CallAction(Action::FollowPath)),
            Port::new(topics::SPIN, Role::CallAction(Action::Spin)),
            Port::new(topics::BACK_UP, Role::CallAction(Action::BackUp)),
            Port::new(topics::CLEAR_GLOBAL, Role::Call(Service::ClearEntireCostmap)),
            Port::new(topics::CLEAR_LOCAL, Role::Call(Service::ClearEntireCostmap)),
        ];
        Frames::ports().into_iter().chain(own).collect()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        // The nodes that use each edge report the bad ones.
        self.frames.handle(input);
        match input {
            Input::Message(_, Message::TfMessage(_)) => return,
            Input::Message(_, Message::Text(state)) => {
                self.doubt = Some(state.data.clone()).filter(|state| state != "tracking")
            }
            Input::Message(_, Message::PoseStamped(goal)) => self.accept(now, None, goal, out),
            Input::Call(_, id, Message::NavigateGoal(goal)) => self.accept(now, Some(id), &goal.pose, out),
            Input::Cancel(id) if self.active.as_ref().is_some_and(|active| active.call == Some(id)) => {
                self.finish(Outcome::Canceled, ActionError::default(), out);
            }
            Input::Shutdown => self.finish(Outcome::Aborted, ActionError::new(0, "the navigator was shut down"), out),
            Input::TimeJump => self.finish(Outcome::Aborted, ActionError::new(0, "the clock jumped back"), out),
            Input::Wake => self.send_feedback(now, out),
            _ => {}
        }
        match self
            .active
            .as_mut()
            .and_then(|active| active.trip.handle(now, input, self.doubt.as_deref(), &self.params, out))
        {
            Some(Ok(())) => self.finish(Outcome::Succeeded, ActionError::default(), out),
            Some(Err(error)) => self.finish(Outcome::Aborted, error, out),
            None => {}
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.active.as_ref().map(|active| active.next_tick)
    }
}
