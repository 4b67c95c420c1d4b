//! `irobot_create_msgs`: what the Create 3, the base of a TurtleBot 4, reports of bumps and cliffs.

use crate::std_msgs::Header;

layouts! {
    /// One hazard. The frame is that of the sensor, and `kind` is ROS's `type`.
    HazardDetection { header: Header, kind: u8 }
    /// The hazards that hold at present; none if all is well.
    HazardDetectionVector { header: Header, detections: Vec<HazardDetection> }
}

impl HazardDetection {
    /// The base refuses to back up any further.
    pub const BACKUP_LIMIT: u8 = 0;
    /// The bumper is pressed.
    pub const BUMP: u8 = 1;
    /// There is no floor under a cliff sensor.
    pub const CLIFF: u8 = 2;
    /// The wheels cannot turn.
    pub const STALL: u8 = 3;
    /// A wheel hangs free.
    pub const WHEEL_DROP: u8 = 4;
    /// The infrared sensors see something near.
    pub const OBJECT_PROXIMITY: u8 = 5;
}
