//! Fusion of wheel odometry, IMU and other pose or velocity inputs for a robot on a plane.
//!
//! A Kalman filter, extended, unscented or in information form, takes samples in stamp order and replays late ones into
//! place. This crate knows nothing of ROS, files or clocks.
//!
//! ```
//! use ferronav_fusion::{Fusion, FusionParams, Measurement, Reading};
//! use ferronav_geometry::Stamp;
//!
//! let mut fusion = Fusion::new(FusionParams::default());
//! for (time, x) in [(0.0, 0.0), (0.1, 0.02), (0.2, 0.04)] {
//!     let wheels = Measurement::Odometry(Reading::new([x, 0.0, 0.0]));
//!     fusion.add(0, Stamp::from_secs(time), wheels).unwrap();
//! }
//! let estimate = fusion.estimate().unwrap();
//! assert!((estimate.pose.x - 0.04).abs() < 1e-4 && (estimate.twist.x - 0.2).abs() < 0.02);
//! ```

mod calibration;
mod filter;
mod gyro_monitor;
mod information;
mod kalman;
mod measurement;
mod models;
mod params;
mod timeline;
mod twist_fallback;
mod wheels;
mod witness;

pub use calibration::{GyroCalibration, WheelCalibration};
pub use filter::Estimate;
pub use gyro_monitor::GyroFault;
pub use measurement::{Measurement, Reading, Rejection};
pub use params::{FusionParams, Method};
pub use timeline::Fusion;

/// What only the sibling crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::twist_fallback::TwistFallback;
}
