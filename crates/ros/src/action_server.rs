//! An action server, on the three services and two topics that ROS 2 makes an action of. It is ours
//! so that requests reach the node in the order they came, and goals that are replaced every second
//! are not kept for the quarter of an hour that rcl keeps them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use ferronav_messages::{Action, Message, internal::error_in, nav2_msgs::ActionError};
use ferronav_nodes::{CallId, Outcome};
use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::{Publisher, QosProfile, ServiceRequest, WrappedActionTypeSupport};

use crate::inbox::{Caller, Event, Inbox};
use crate::link::{Link, respond};
use crate::wire::{self, DIALECT, Part};
use crate::{action_errors, clock};

/// `action_msgs/GoalStatus`.
pub(crate) mod status {
    pub(crate) const UNKNOWN: i8 = 0;
    pub(crate) const EXECUTING: i8 = 2;
    pub(crate) const CANCELING: i8 = 3;
    pub(crate) const SUCCEEDED: i8 = 4;
    pub(crate) const CANCELED: i8 = 5;
    pub(crate) const ABORTED: i8 = 6;
}

/// The `return_code`s of `CancelGoal` that are not zero.
const NOTHING_TO_CANCEL: i8 = 1;
const UNKNOWN_GOAL: i8 = 2;
const GOAL_HAS_ENDED: i8 = 3;
/// How many ended goals are kept whose result was fetched, for a second client that asks.
const FETCHED_KEPT: usize = 4;
/// How many ended goals are kept in all.
const GOALS_KEPT: usize = 64;

struct Goal<T: WrappedActionTypeSupport + 'static> {
    id: CallId,
    state: GoalStatus,
    result: Option<T::Result>,
    /// What the result said of a failure, if the installed type has no room for that.
    error: ActionError,
    /// The requests for the result that wait for it.
    waiting: Vec<ServiceRequest<T::GetResult>>,
    is_fetched: bool,
}

struct Server<T: WrappedActionTypeSupport + 'static> {
    goals: VecDeque<Goal<T>>,
    statuses: Publisher<GoalStatusArray>,
    feedback: Publisher<T::FeedbackMessage>,
    /// The goal, the result and the feedback.
    parts: [Part; 3],
}

struct Open<T: WrappedActionTypeSupport + 'static>(Rc<RefCell<Server<T>>>, CallId);

pub(crate) fn serve<T: WrappedActionTypeSupport + 'static>(
    link: &mut Link,
    name: &str,
    action: Action,
) -> r2r::Result<()> {
    let (port, base): (Arc<str>, _) = (name.into(), link.resolve(name));
    let part = |part: &str| format!("{base}/_action/{part}");
    let server = Rc::new(RefCell::new(Server::<T> {
        goals: VecDeque::new(),
        statuses: link.ros().create_publisher(&part("status"), QosProfile::default().keep_last(1).transient_local())?,
        feedback: link.ros().create_publisher(&part("feedback"), QosProfile::default())?,
        parts: DIALECT.action(action),
    }));
    if server.borrow().parts[1].loses_errors() {
        let server = server.clone();
        action_errors::serve(link, &base, move |key| {
            let is_asked_for = |goal: &&Goal<T>| action_errors::key(&goal.state.goal_info.goal_id) == key;
            server.borrow().goals.iter().find(is_asked_for).map(|goal| goal.error.clone()).unwrap_or_default()
        })?;
    }
    let (for_results, for_cancels) = (server.clone(), server.clone());
    link.serve(&part("get_result"), move |_, request| for_results.borrow_mut().fetch(request))?;
    link.serve(&part("cancel_goal"), move |inbox, request| for_cancels.borrow_mut().cancel(inbox, request))?;
    link.serve::<T::SendGoal>(&part("send_goal"), move |inbox, mut request| {
        let (goal_id, goal) = T::destructure_goal_request_msg(std::mem::take(&mut request.message));
        let is_new = server.borrow().goals.iter().all(|known| known.state.goal_info.goal_id != goal_id);
        let goal = wire::from_ros(&server.borrow().parts[0], &goal)
            .map_err(|cause| inbox.push(Event::Message(port.clone(), Err(cause))));
        let goal = goal.ok().filter(|_| is_new && !inbox.is_closed.get());
        let stamp = clock::to_ros(clock::wall());
        respond(request, T::make_goal_response_msg(goal.is_some(), stamp.clone()));
        let Some(goal) = goal else { return };
        let (id, state) =
            (inbox.new_call(), GoalStatus { goal_info: GoalInfo { goal_id, stamp }, status: status::EXECUTING });
        server.borrow_mut().goals.push_back(Goal {
            id,
            state,
            result: None,
            error: ActionError::default(),
            waiting: Vec::new(),
            is_fetched: false,
        });
        server.borrow_mut().announce();
        inbox.push(Event::Call(port.clone(), id, goal, Box::new(Open(server.clone(), id))));
    })
}

impl<T: WrappedActionTypeSupport + 'static> Server<T> {
    fn fetch(&mut self, request: ServiceRequest<T::GetResult>) {
        let wanted = T::destructure_result_request_msg(request.message.clone());
        match self.goals.iter_mut().find(|goal| goal.state.goal_info.goal_id == wanted) {
            Some(goal) if goal.waiting.len() < GOALS_KEPT => {
                goal.waiting.push(request);
                goal.hand_over();
            }
            _ => respond(request, T::make_result_response_msg(status::UNKNOWN, Default::default())),
        }
    }

    /// A request names one goal, or those up to a stamp, or both; with neither it is for all.
    fn cancel(&mut self, inbox: &Inbox, request: ServiceRequest<CancelGoal::Service>) {
        let GoalInfo { goal_id, stamp } = &request.message.goal_info;
        let (has_id, until) = (goal_id.uuid.iter().any(|&byte| byte != 0), (stamp.sec, stamp.nanosec));
        let mut goals_canceling = Vec::new();
        for goal in self.goals.iter_mut().filter(|goal| goal.result.is_none()) {
            let info = &goal.state.goal_info;
            if info.goal_id == *goal_id || (info.stamp.sec, info.stamp.nanosec) <= until || (!has_id && until == (0, 0))
            {
                goal.state.status = status::CANCELING;
                goals_canceling.push(info.clone());
                inbox.push(Event::Cancel(goal.id));
            }
        }
        let return_code = match self.goals.iter().any(|goal| goal.state.goal_info.goal_id == *goal_id) {
            _ if !goals_canceling.is_empty() => 0,
            true => GOAL_HAS_ENDED,
            false if has_id => UNKNOWN_GOAL,
            false => NOTHING_TO_CANCEL,
        };
        respond(request, CancelGoal::Response { return_code, goals_canceling });
        self.announce();
    }

    /// Forgets old goals, and publishes the state of the rest.
    fn announce(&mut self) {
        let mut newer = self.goals.len();
        self.goals.retain(|goal| {
            newer -= 1;
            goal.result.is_none() || newer < if goal.is_fetched { FETCHED_KEPT } else { GOALS_KEPT }
        });
        let status_list = self.goals.iter().map(|goal| goal.state.clone()).collect();
        let _ = self.statuses.publish(&GoalStatusArray { status_list });
    }
}

impl<T: WrappedActionTypeSupport + 'static> Goal<T> {
    fn hand_over(&mut self) {
        let Some(result) = &self.result else { return };
        for request in self.waiting.drain(..) {
            self.is_fetched = true;
            respond(request, T::make_result_response_msg(self.state.status, result.clone()));
        }
    }
}

impl<T: WrappedActionTypeSupport + 'static> Caller for Open<T> {
    fn feedback(&self, feedback: &Message) -> r2r::Result<()> {
        let server = self.0.borrow();
        let Some(goal) = server.goals.iter().find(|goal| goal.id == self.1) else { return Ok(()) };
        server.feedback.publish(&T::make_feedback_msg(
            goal.state.goal_info.goal_id.clone(),
            wire::to_ros(&server.parts[2], feedback)?,
        ))
    }

    fn reply(self: Box<Self>, outcome: Outcome, result: &Message) -> r2r::Result<()> {
        let mut server = self.0.borrow_mut();
        let error = (outcome == Outcome::Aborted && server.parts[1].loses_errors())
            .then(|| error_in(&mut result.clone()).cloned());
        let result = wire::to_ros::<T::Result>(&server.parts[1], result);
        if let Some(goal) = server.goals.iter_mut().find(|goal| goal.id == self.1) {
            goal.result = Some(result.as_ref().cloned().unwrap_or_default());
            goal.error = error.flatten().unwrap_or_default();
            goal.state.status = match outcome {
                Outcome::Succeeded => status::SUCCEEDED,
                Outcome::Aborted => status::ABORTED,
                Outcome::Canceled => status::CANCELED,
            };
            goal.hand_over();
        }
        server.announce();
        result.map(drop)
    }
}
