//! The services of a managed node. A node starts active, and is at work in that state only.

use r2r::lifecycle_msgs::msg::{self, TransitionDescription, TransitionEvent};
use r2r::lifecycle_msgs::srv::{ChangeState, GetAvailableStates, GetAvailableTransitions, GetState};
use r2r::{Publisher, QosProfile};

use crate::link::Link;
use crate::managed::{ManagedNode, State};

/// Each transition's id, label, start and end.
pub(crate) const TRANSITIONS: [(u8, &str, State, State); 7] = [
    (1, "configure", State::Unconfigured, State::Inactive),
    (2, "cleanup", State::Inactive, State::Unconfigured),
    (3, "activate", State::Inactive, State::Active),
    (4, "deactivate", State::Active, State::Inactive),
    (5, "shutdown", State::Unconfigured, State::Finalized),
    (6, "shutdown", State::Inactive, State::Finalized),
    (7, "shutdown", State::Active, State::Finalized),
];

/// Serves them under the node name `name`.
pub(crate) fn serve(link: &mut Link, name: &str) -> r2r::Result<()> {
    let events = link.ros().create_publisher(&format!("{name}/transition_event"), QosProfile::default())?;
    use State::{Active, Finalized, Inactive, Unconfigured};
    link.answer::<GetState::Service>(&format!("{name}/get_state"), |node, _| GetState::Response {
        current_state: node.state().message(),
    })?;
    link.answer::<ChangeState::Service>(&format!("{name}/change_state"), move |node, request| ChangeState::Response {
        success: change(node, &request.transition, &events),
    })?;
    link.answer::<GetAvailableStates::Service>(&format!("{name}/get_available_states"), |_, _| {
        GetAvailableStates::Response {
            available_states: [Unconfigured, Inactive, Active, Finalized].map(State::message).into(),
        }
    })?;
    link.answer::<GetAvailableTransitions::Service>(&format!("{name}/get_available_transitions"), |node, _| {
        transitions(Some(node.state()))
    })?;
    link.answer::<GetAvailableTransitions::Service>(&format!("{name}/get_transition_graph"), |_, _| transitions(None))
}

fn transitions(from: Option<State>) -> GetAvailableTransitions::Response {
    let open = TRANSITIONS.into_iter().filter(|&(_, _, start, _)| from.is_none_or(|from| from == start));
    let described = open.map(|(id, label, start, end)| TransitionDescription {
        transition: msg::Transition { id, label: label.into() },
        start_state: start.message(),
        goal_state: end.message(),
    });
    GetAvailableTransitions::Response { available_transitions: described.collect() }
}

fn change(node: &mut dyn ManagedNode, wanted: &msg::Transition, events: &Publisher<TransitionEvent>) -> bool {
    let is_wanted = |id, label| if wanted.label.is_empty() { id == wanted.id } else { label == wanted.label };
    let mut transitions = TRANSITIONS.into_iter();
    let found = transitions.find(|&(id, label, start, _)| start == node.state() && is_wanted(id, label));
    let Some((id, label, start, end)) = found else { return false };
    node.enter(end);
    let _ = events.publish(&TransitionEvent {
        transition: msg::Transition { id, label: label.into() },
        start_state: start.message(),
        goal_state: end.message(),
        ..TransitionEvent::default()
    });
    true
}
