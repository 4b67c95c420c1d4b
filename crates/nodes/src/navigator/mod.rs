//! The `navigator` node: takes goals, and sees each through by calling the planner and the controller.

mod mission;
mod trip;
mod wait;

use ferronav_geometry::Stamp;
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_messages::nav2_msgs::{ActionError, NavigateFeedback, NavigateGoal};
use ferronav_messages::{Action, Kind, Message, Service, std_msgs::Time};

use crate::inputs::Frames;
use crate::runtime::reconfigure;
use crate::{CallId, Health, Input, Level, Node, Outbox, Outcome, Params, Port, Qos, Role, topics};
use mission::{Mission, Next, WaypointParams};
use trip::{Trip, TripParams};
use wait::Waiting;

const GOAL: &str = "goal_pose";
/// The time between looks at a trip, and between feedbacks, s.
const TICK: f64 = 0.1;

pub(crate) struct Navigator {
    params: TripParams,
    waypoint_params: WaypointParams,
    frames: Frames,
    /// What the localiser last said, unless that was "tracking".
    doubt: Option<ferronav_localization::State>,
    active: Option<Active>,
    waiting: Waiting,
}

struct Active {
    mission: Mission,
    trip: Trip,
    call: CallId,
    started: Stamp,
    next_tick: Stamp,
}

impl Navigator {
    pub(crate) fn new(params: &mut Params) -> Self {
        Self {
            params: TripParams::new(params),
            waypoint_params: WaypointParams::new(params),
            frames: Frames::new(params, "odom_frame", "robot_base_frame"),
            doubt: None,
            active: None,
            waiting: Waiting::default(),
        }
    }

    fn accept(&mut self, now: Stamp, name: &str, call: CallId, goal: &Message, out: &mut Outbox) {
        // Once and for all: a goal given relative to the robot must not move with it.
        let mission = match Mission::new(goal, |pose| self.frames.express(pose, &self.params.global_frame)) {
            Ok(mission) => mission,
            Err((cause, result)) => {
                out.log(Level::Error, format!("refused a goal on {name}: {cause}"));
                return out.reply(call, Outcome::Aborted, *result);
            }
        };
        let earlier = self.active.take().map(|Active { mission, trip, call, .. }| {
            out.reply(call, Outcome::Aborted, mission.result(ActionError::new(0, "a new goal replaced this one")));
            trip
        });
        out.log(Level::Info, format!("heading for {}", mission.goal()));
        let trip = Trip::new(now, mission.poses(), earlier, out);
        self.active = Some(Active { mission, trip, call, started: now, next_tick: now });
    }

    fn end_trip(&mut self, now: Stamp, ending: Result<(), ActionError>, out: &mut Outbox) {
        let Some(Active { mission, trip, .. }) = &mut self.active else { return };
        let goal = mission.goal();
        match &ending {
            Ok(()) => out.log(Level::Info, format!("reached {goal}")),
            Err(error) => out.log(Level::Error, format!("gave up on {goal}: {}", error.error_msg)),
        }
        match mission.advance(ending, PoseStamped::new(now, &self.params.global_frame, goal), &self.waypoint_params) {
            Next::Trip(pause) => {
                trip.halt(out);
                *trip = Trip::new(now.after(pause), mission.poses(), None, out);
            }
            Next::End(Ok(())) => self.finish(Outcome::Succeeded, ActionError::default(), out),
            Next::End(Err(error)) => self.finish(Outcome::Aborted, error, out),
        }
    }

    fn interrupt(&mut self, outcome: Outcome, why: &str, out: &mut Outbox) {
        if let Some(active) = &self.active {
            out.log(Level::Info, format!("stopping short of {}: {why}", active.mission.goal()));
        }
        self.finish(outcome, ActionError::new(0, if outcome == Outcome::Canceled { "" } else { why }), out);
    }

    fn finish(&mut self, outcome: Outcome, error: ActionError, out: &mut Outbox) {
        let Some(Active { mission, mut trip, call, .. }) = self.active.take() else { return };
        trip.halt(out);
        out.reply(call, outcome, mission.result(error));
    }

    fn tick(&mut self, now: Stamp, out: &mut Outbox) {
        let Some(active) = self.active.as_mut().filter(|active| now >= active.next_tick) else { return };
        let (frame, trip) = (&self.params.global_frame, &mut active.trip);
        let pose = self.frames.locate(frame).ok();
        active.next_tick = now.after(TICK);
        trip.tick(pose, out);
        let (remaining, speed) = trip.remaining();
        let feedback = NavigateFeedback {
            current_pose: PoseStamped::new(now, frame, pose.unwrap_or_default()),
            navigation_time: Time::from_secs(now.since(active.started)),
            estimated_time_remaining: Time::from_secs(if speed > 0.01 { remaining / speed } else { 0.0 }),
            number_of_recoveries: trip.recoveries().try_into().unwrap_or(i16::MAX),
            distance_remaining: remaining as f32,
        };
        out.feedback(active.call, active.mission.feedback(feedback, trip.poses_left()));
    }
}

impl Node for Navigator {
    fn ports(&self) -> Vec<Port> {
        let own = [
            Port::new(GOAL, Role::Subscribe(Kind::PoseStamped, Qos::Reliable)),
            Port::new(topics::LOCALIZATION_STATE, Role::Subscribe(Kind::Text, Qos::Latched)),
            Port::new(topics::HEARTBEAT, Role::Publish(Kind::Text, Qos::Reliable)),
            Port::new(topics::NAVIGATE, Role::ServeAction(Action::NavigateToPose)),
            Port::new(topics::NAVIGATE, Role::CallAction(Action::NavigateToPose)),
            Port::new(topics::NAVIGATE_THROUGH, Role::ServeAction(Action::NavigateThroughPoses)),
            Port::new(topics::FOLLOW_WAYPOINTS, Role::ServeAction(Action::FollowWaypoints)),
            Port::new(topics::WAIT, Role::ServeAction(Action::Wait)),
            Port::new(topics::COMPUTE_PATH, Role::CallAction(Action::ComputePathToPose)),
            Port::new(topics::COMPUTE_PATH_THROUGH, Role::CallAction(Action::ComputePathThroughPoses)),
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
        self.waiting.handle(now, input, out);
        match input {
            Input::Message(_, Message::TfMessage(_)) | Input::Call(topics::WAIT, ..) => return,
            Input::Message(_, Message::Text(state)) => self.doubt = crate::inputs::untrusted_state(state),
            // As in Nav2, a goal from the topic becomes one of the action's, so that any client can cancel it.
            Input::Message(_, Message::PoseStamped(pose)) => match pose.pose.transform() {
                Ok(_) => _ = out.call(topics::NAVIGATE, NavigateGoal { pose: pose.clone(), ..Default::default() }),
                Err(invalid) => out.log(Level::Error, format!("refused a goal on {GOAL}: {invalid}")),
            },
            Input::Call(name, id, goal) => self.accept(now, name, id, goal, out),
            Input::Cancel(id) if self.active.as_ref().is_some_and(|active| active.call == id) => {
                self.interrupt(Outcome::Canceled, "the goal was cancelled", out);
            }
            Input::Shutdown => self.interrupt(Outcome::Aborted, "the navigator was shut down", out),
            Input::Deactivate => self.interrupt(Outcome::Aborted, "the navigator was deactivated", out),
            Input::TimeJump => self.interrupt(Outcome::Aborted, "the clock jumped", out),
            Input::Wake => self.tick(now, out),
            _ => {}
        }
        let trip = self.active.as_mut().map(|active| &mut active.trip);
        if let Some(ending) = trip.and_then(|trip| trip.handle(now, input, self.doubt, &self.params, out)) {
            self.end_trip(now, ending, out);
        }
    }

    fn deadline(&self) -> Option<Stamp> {
        self.active.iter().map(|active| active.next_tick).chain(self.waiting.deadline()).min()
    }

    fn health(&self, _: Stamp) -> Health {
        let Some(Active { mission, trip, .. }) = &self.active else { return Health::well("idle") };
        Health::well(format!("heading for {}", mission.goal()))
            .unless(trip.held_for().map(|reason| format!("holding the robot: {reason}")))
            .with("recoveries", trip.recoveries())
    }

    fn retune(&mut self, fresh: Box<dyn Node>) -> Result<(), String> {
        Self { params: self.params, waypoint_params: self.waypoint_params, .. } = reconfigure::same_kind(fresh)?;
        Ok(())
    }
}
