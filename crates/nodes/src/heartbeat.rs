//! The navigator's heartbeat, which names the job that it has given the controller. The goals of other clients are
//! never named, and need no heartbeat.

use ferronav_geometry::Stamp;
use ferronav_messages::std_msgs::Text;

/// What tells one of the controller's jobs from another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum JobId {
    /// With the path's stamp.
    Path(Stamp),
    Behavior,
    /// A behaviour by which the robot is to find itself. The localiser has checked it against the keep-out mask.
    Localization,
}

const LOCALIZATION: &str = "localization";

impl JobId {
    pub(crate) fn to_message(self) -> Text {
        let data = match self {
            Self::Path(stamp) => format!("path {stamp}"),
            Self::Behavior => "recovery".into(),
            Self::Localization => LOCALIZATION.into(),
        };
        Text { data }
    }

    pub(crate) fn from_message(message: &Text) -> Option<Self> {
        match message.data.split_once(' ') {
            Some((_, stamp)) => Stamp::parse(stamp).map(Self::Path),
            None if message.data == LOCALIZATION => Some(Self::Localization),
            None => Some(Self::Behavior),
        }
    }
}
