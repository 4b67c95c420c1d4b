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

/// Declares message layouts: public structs with public fields, in wire order.
macro_rules! layouts {
    ($($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[allow(missing_docs, reason = "the fields are those of the ROS definition")]
        pub struct $name { $(pub $field: $type),* }
    )*};
}

mod cdr;
mod check;
mod covariance;
pub mod geometry_msgs;
pub mod irobot_create_msgs;
mod message;
pub mod nav2_msgs;
pub mod nav_msgs;
mod point_cloud;
mod ros1;
mod schema;
pub mod sensor_msgs;
pub mod std_msgs;

pub use cdr::DecodeError;
pub use check::Invalid;
pub use covariance::Covariance;
pub use message::{Action, Kind, Message, Service};
