//! What the localiser says of the robot's pose in the map.

use ferronav_localization::State;
use ferronav_messages::std_msgs::Text;

/// The state in a message on `localization/state`, unless it is tracking. An unknown word counts as lost.
pub(crate) fn untrusted_state(message: &Text) -> Option<State> {
    Some(message.data.parse().unwrap_or(State::Lost)).filter(|&state| state != State::Tracking)
}
