//! What the lifecycle and parameter services can ask of a running node.

use ferronav_formats::params::Value;
use ferronav_nodes::Declared;
use r2r::lifecycle_msgs::msg;

pub(crate) trait ManagedNode {
    fn state(&self) -> State;

    fn enter(&mut self, state: State);

    /// Every parameter, with its value.
    fn declared(&self) -> Box<dyn Iterator<Item = &Declared> + '_>;

    /// Applies all of `changes`, or says why none can be.
    fn reconfigure(&mut self, changes: &[(String, Value)]) -> Result<(), String>;
}

/// The primary states, with their ids.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum State {
    Unconfigured = 1,
    Inactive = 2,
    Active = 3,
    Finalized = 4,
}

impl State {
    pub(crate) fn message(self) -> msg::State {
        msg::State { id: self as u8, label: format!("{self:?}").to_lowercase() }
    }
}
