//! `geographic_msgs`, as far as `nav2_msgs` refers to it.

use crate::geometry_msgs::Quaternion;

layouts! {
    /// A place on the earth, in degrees and metres.
    GeoPoint = "geographic_msgs/GeoPoint" { latitude: f64, longitude: f64, altitude: f64 }
    /// A place on the earth, with an orientation.
    GeoPose = "geographic_msgs/GeoPose" { position: GeoPoint, orientation: Quaternion }
}
