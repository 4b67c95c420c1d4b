//! What stands between a controller and the wheels: the collision monitor, the freshness of the inputs,
//! the latency of the whole loop, and the signs of having run into something. None of it needs a map, a
//! pose in one, or a costmap. This crate knows nothing of ROS, files or clocks.
//!
//! ```
//! use ferronav_control::ControllerParams;
//! use ferronav_geometry::{Footprint, Point, Pose, Twist};
//! use ferronav_safety::{Prediction, stopping_envelope};
//!
//! // A wall 2 cm ahead of the outline: the robot may creep towards it, and no more.
//! let params = ControllerParams::new(Footprint::round(0.1));
//! let (command, standing) = (Twist::new(0.3, 0.0), Prediction::standing(Pose::default()));
//! let slower = [1.0, 0.5, 0.1].map(|share| Twist::new(share * command.linear, 0.0));
//! let safe = stopping_envelope(&standing, &[Point::new(0.12, 0.0)], slower, 0.0, &params);
//! assert_eq!(safe, Some(slower[2]));
//! ```

mod freshness;
mod latency;
mod monitor;
mod scrub;
mod stall;
mod tilt;

pub use freshness::Freshness;
pub use latency::{Latency, Prediction};
pub use monitor::{Shape, VelocityPolygon, Zone, ZoneAction, apply_zones, stopping_envelope};
pub use scrub::Scrub;
pub use stall::{Stall, StallDetector};
pub use tilt::TiltDetector;
