//! ROS 2 message layouts, their CDR form, and their checked conversion to geometry.
//!
//! Bags and live topics share this one decoder. The layouts are Jazzy's, and fields carry their
//! ROS names. This crate needs no ROS and opens no files.
//!
//! ```
//! use ferronav_messages::{Kind, Message, geometry_msgs::Twist};
//!
//! let bytes = Message::from(Twist::default()).encode();
//! assert_eq!(Kind::Twist.decode(&bytes), Ok(Twist::default().into()));
//! ```

#[macro_use]
mod layout;

mod cdr;
mod check;
mod covariance;
mod dialect;
pub mod geographic_msgs;
pub mod geometry_msgs;
pub mod irobot_create_msgs;
mod message;
pub mod nav2_msgs;
pub mod nav_msgs;
mod point_cloud;
mod ros1;
mod schema;
pub mod sensor_msgs;
pub mod slam_toolbox;
mod stand_ins;
pub mod std_msgs;
pub mod visualization_msgs;

pub use cdr::DecodeError;
pub use check::Invalid;
pub use covariance::Covariance;
pub use message::{Action, Kind, Message, Service};

/// What only the package's build and the live driver need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::dialect::{Dialect, Part, error_in, likely_code};
    pub use crate::stand_ins::stand_in_files;
}
