//! What a sensor's reading says about the robot's surroundings. Every node interprets its sensors
//! here, so they all agree on when a beam was taken, which returns are the robot itself, and whether
//! a reading is usable. This crate knows nothing of ROS, files, clocks or maps.
//!
//! ```
//! use ferronav_geometry::{Footprint, Point, Pose, RawScan, Stamp, Transform};
//! use ferronav_perception::{Laser, SensorParams, Sight};
//!
//! // A ring of wall 1 m away, and a post of the robot's own straight ahead.
//! let mut ranges = [1.0; 360];
//! ranges[0] = 0.15;
//! let (angle_min, angle_increment) = (0.0, 1f64.to_radians());
//! let (range_min, range_max) = (0.1, 4.0);
//! let scan = RawScan { stamp: Stamp(0), angle_min, angle_increment, time_increment: 0.0, range_min, range_max, ranges: &ranges };
//!
//! let mut laser = Laser::new(SensorParams::new(Footprint::round(0.2)));
//! let seen = laser.interpret(&scan, &Transform::identity(), &|_| Pose::default());
//! assert!(seen.obstacles.iter().all(|obstacle| obstacle.position.norm() > 0.99));
//! assert_eq!(seen.sight(Point::new(0.0, 0.5), 0.0), Sight::Through);
//! ```

mod bearings;
mod cloud;
mod depth_image;
mod laser;
mod laser_odometry;
mod near_field;
mod observation;
mod params;
mod range;
mod scan_odometry;
mod slice;
mod surfaces;
mod sweep;
mod timing;

pub use cloud::{CloudPass, DepthCamera};
pub use laser::Laser;
pub use observation::{Observation, Obstacle, Sight, Visibility};
pub use params::SensorParams;
pub use range::RangeReading;
pub use scan_odometry::{ScanOdometry, ScanStep};
pub use sweep::{BeamOrder, Odometry, ScanTiming};
pub use timing::{Arrival, TimingEstimator};

/// What only the sibling crates need. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::bearings::{Bearings, averaged_hits};
    pub use crate::laser_odometry::LaserOdometry;
    pub use crate::slice::level_slice;
}
