//! Why a goal failed, where the installed result has no field for that, as on Humble. Our servers then answer a hidden
//! service beside the action's own, so that our clients decide as they do elsewhere.
//!
//! The service borrows a type that every release has. It takes a goal's UUID as a parameter's name, and gives the code and
//! the reason as that one's value.

use std::time::Duration;

use ferronav_messages::nav2_msgs::ActionError;
use r2r::rcl_interfaces::{msg::ParameterValue, srv::GetParameters};
use r2r::unique_identifier_msgs::msg::UUID;

use crate::link::{Link, respond};
use crate::{services::ask, wire::plain};

/// Another project's server has no such service, and is not waited for any longer.
const TIMEOUT: Duration = Duration::from_millis(400);

pub(crate) struct Client(r2r::Client<GetParameters::Service>);

/// Serves it for the action with the full name `action`. `error_of` takes what [`key`] makes of a UUID.
pub(crate) fn serve(
    link: &mut Link,
    action: &str,
    error_of: impl Fn(&str) -> ActionError + 'static,
) -> r2r::Result<()> {
    link.serve::<GetParameters::Service>(&name(action), move |_, request| {
        let value = |error: ActionError| ParameterValue {
            integer_value: error.error_code.into(),
            string_value: plain(&error.error_msg),
            ..Default::default()
        };
        let values = request.message.names.first().map(|key| value(error_of(key))).into_iter().collect();
        respond(request, GetParameters::Response { values });
    })
}

impl Client {
    pub(crate) fn new(link: &mut Link, action: &str) -> r2r::Result<Self> {
        link.ros().create_client(&name(action), r2r::QosProfile::services_default()).map(Self)
    }

    pub(crate) async fn error_of(&self, goal: &UUID) -> Option<ActionError> {
        let value = ask(&self.0, &GetParameters::Request { names: vec![key(goal)] }, TIMEOUT).await?.values.pop()?;
        Some(ActionError::new(value.integer_value.try_into().ok().filter(|&code| code != 0)?, value.string_value))
    }
}

pub(crate) fn key(goal: &UUID) -> String {
    goal.uuid.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn name(action: &str) -> String {
    format!("{action}/_action/get_error")
}
