//! The layouts of `nav2_msgs` in another release of ROS than Jazzy, and the way between them and ours.
//!
//! Fields are matched by name, between our definitions and those that the installed package has. A field that the
//! reader lacks is dropped, and one that the writer lacks has its default. `translation` lists the few exceptions.

mod definitions;
#[cfg(test)]
mod tests;
mod translation;

use crate::nav2_msgs::ActionError;
use crate::nav2_msgs::codes::{compute_path, follow_path};
use crate::{Action, DecodeError, Kind, Message, Service, schema, stand_ins};
use definitions::Definitions;

/// Our definitions and the installed ones.
#[derive(Clone, Debug)]
pub struct Dialect {
    own: Definitions,
    installed: Definitions,
}

/// A message type, or a part of a service or an action, as the installed package lays it out.
#[derive(Clone, Debug)]
pub struct Part<'a> {
    dialect: &'a Dialect,
    kind: Kind,
    /// Its name, if its layout is not ours.
    foreign: Option<String>,
}

impl Dialect {
    /// `files` are the installed definitions, by paths such as `nav2_msgs/action/Spin.action`.
    pub fn new<'a>(files: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut own = Definitions::default();
        for (name, lines) in Kind::ALL.iter().flat_map(|kind| kind.definitions()).chain(schema::twins()) {
            own.add(name, lines.iter().map(String::as_str));
        }
        stand_ins::stand_in_files().iter().for_each(|(path, text)| own.add_file(path, text));
        let mut installed = own.clone();
        files.into_iter().for_each(|(path, text)| installed.add_file(path, text));
        Self { own, installed }
    }

    /// A topic's type.
    pub fn message(&self, kind: Kind) -> Part<'_> {
        self.part(kind, kind.ros_name().replace("/msg/", "/"))
    }

    /// The request and the response.
    pub fn service(&self, service: Service) -> [Part<'_>; 2] {
        let (request, response) = service.kinds();
        [(request, "Request"), (response, "Response")]
            .map(|(kind, part)| self.part(kind, format!("nav2_msgs/srv/{service:?}_{part}")))
    }

    /// The goal, the result and the feedback.
    pub fn action(&self, action: Action) -> [Part<'_>; 3] {
        let (goal, result, feedback) = action.kinds();
        let parts = [(goal, "Goal"), (result, "Result"), (feedback, "Feedback")];
        parts.map(|(kind, part)| self.part(kind, format!("nav2_msgs/action/{action:?}_{part}")))
    }

    fn part(&self, kind: Kind, name: String) -> Part<'_> {
        Part { dialect: self, kind, foreign: self.own.differs(&self.installed, &name, 0).then_some(name) }
    }
}

impl Part<'_> {
    /// The message as CDR in the installed layout.
    pub fn encode(&self, message: &Message) -> Result<Vec<u8>, DecodeError> {
        let (bytes, Dialect { own, installed }) = (message.encode(), self.dialect);
        let Some(name) = &self.foreign else { return Ok(bytes) };
        translation::translate(&bytes, name, own, installed).map_err(|cause| self.error(cause))
    }

    /// The message that CDR in the installed layout stands for.
    pub fn decode(&self, bytes: &[u8]) -> Result<Message, DecodeError> {
        let (Some(name), Dialect { own, installed }) = (&self.foreign, self.dialect) else {
            return self.kind.decode(bytes);
        };
        self.kind.decode(&translation::translate(bytes, name, installed, own).map_err(|cause| self.error(cause))?)
    }

    /// Whether this is a result that cannot carry the code and the reason of a failure, as Humble's cannot.
    pub fn loses_errors(&self) -> bool {
        let fields = self.foreign.as_ref().and_then(|name| self.dialect.installed.fields(name));
        fields.is_some_and(|fields| fields.iter().all(|field| field.name != "error_msg"))
    }

    fn error(&self, cause: &str) -> DecodeError {
        DecodeError { type_name: self.kind.ros_name(), cause: cause.into() }
    }
}

/// The error in an action's result.
pub fn error_in(result: &mut Message) -> Option<&mut ActionError> {
    Some(match result {
        Message::ActionError(error) => error,
        Message::ComputePathResult(result) => &mut result.error,
        Message::FollowPathResult(result) => &mut result.error,
        Message::BehaviorResult(result) => &mut result.error,
        Message::SmoothPathResult(result) => &mut result.error,
        Message::WaypointsResult(result) => &mut result.error,
        _ => return None,
    })
}

/// The code that a failure is taken to have if its server gives none. A tree answers these with its recoveries.
pub fn likely_code(action: Action) -> u16 {
    match action {
        Action::ComputePathToPose => compute_path::NO_VALID_PATH,
        Action::ComputePathThroughPoses => compute_path::NO_VALID_PATH + compute_path::THROUGH_POSES,
        Action::FollowPath => follow_path::FAILED_TO_MAKE_PROGRESS,
        _ => 0,
    }
}
