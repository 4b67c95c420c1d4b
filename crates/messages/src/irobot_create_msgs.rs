//! `irobot_create_msgs`: what the Create 3, the base of a TurtleBot 4, reports of bumps and cliffs.

use crate::std_msgs::Header;

layouts! {
    /// One hazard. The frame is that of the sensor, and `kind` is ROS's `type`.
    HazardDetection = "irobot_create_msgs/HazardDetection" { header: Header, kind: u8 = "uint8 type" }
    /// The hazards that hold at present; none if all is well.
    HazardDetectionVector = "irobot_create_msgs/HazardDetectionVector" {
        header: Header,
        detections: Vec<HazardDetection>,
    }
}

impl HazardDetection {
    constants! { u8:
        /// The base refuses to back up any further.
        BACKUP_LIMIT = 0,
        /// The bumper is pressed.
        BUMP = 1,
        /// There is no floor under a cliff sensor.
        CLIFF = 2,
        /// The wheels cannot turn.
        STALL = 3,
        /// A wheel hangs free.
        WHEEL_DROP = 4,
        /// The infrared sensors see something near.
        OBJECT_PROXIMITY = 5,
    }
}
