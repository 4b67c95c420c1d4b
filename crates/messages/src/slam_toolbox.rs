//! The services of `slam_toolbox`.

use crate::geometry_msgs::Pose2D;
use crate::std_msgs::Text;

layouts! {
    /// The request of `SaveMap`: the path of the files, without their endings.
    SlamSaveMapRequest { name: Text }
    /// The request of `SerializePoseGraph`.
    SerializeRequest { filename: String }
    /// The response of `SaveMap` and of `SerializePoseGraph`: one of their [`codes`].
    SlamResponse { result: u8 }
    /// The request of `DeserializePoseGraph`. `match_type` is one of [`codes::match_type`].
    DeserializeRequest { filename: String, match_type: i8, initial_pose: Pose2D }
    /// The response of `Pause`: whether the request was taken, and not whether the mapper is now paused.
    PauseResponse { status: bool }
}

/// The values of the fields that hold one of several constants.
#[allow(missing_docs, reason = "the names are those of the ROS definitions, with their spelling")]
pub mod codes {
    pub mod save_map {
        constants! { u8: SUCCESS = 0, NO_MAP_RECEIEVD = 1, UNDEFINED_FAILURE = 255 }
    }

    pub mod serialize {
        constants! { u8: SUCCESS = 0, FAILED_TO_WRITE_FILE = 255 }
    }

    pub mod match_type {
        constants! { i8: UNSET = 0, START_AT_FIRST_NODE = 1, START_AT_GIVEN_POSE = 2, LOCALIZE_AT_POSE = 3 }
    }
}
