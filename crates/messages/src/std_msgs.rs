//! `std_msgs`, with the time types of `builtin_interfaces` and `rosgraph_msgs`.

use ferronav_geometry::Stamp;

layouts! {
    /// `builtin_interfaces/Time`, and `Duration`, which has the same layout.
    Time = "builtin_interfaces/Time" { sec: i32, nanosec: u32 }
    /// When and in which frame something holds.
    Header = "std_msgs/Header" { stamp: Time, frame_id: String }
    /// Nothing. On the wire, ROS pads it to one byte.
    Empty = "std_msgs/Empty" { padding: u8 = "" }
    /// `std_msgs/String`.
    Text = "std_msgs/String" { data: String }
    /// One number.
    Float32 = "std_msgs/Float32" { data: f32 }
    /// Red, green, blue and opacity, each from 0 to 1.
    Color = "std_msgs/ColorRGBA" { r: f32, g: f32, b: f32, a: f32 }
    /// `rosgraph_msgs/Clock`: simulated time.
    Clock = "rosgraph_msgs/Clock" { clock: Time }
}

impl Time {
    /// A duration of `seconds`.
    pub fn from_secs(seconds: f64) -> Self {
        Stamp::from_secs(seconds).into()
    }

    /// The time as a stamp.
    pub fn stamp(&self) -> Stamp {
        Stamp(i64::from(self.sec) * 1_000_000_000 + i64::from(self.nanosec))
    }
}

impl From<Stamp> for Time {
    fn from(Stamp(nanos): Stamp) -> Self {
        let sec = nanos.div_euclid(1_000_000_000).clamp(i32::MIN.into(), i32::MAX.into());
        Self { sec: sec as i32, nanosec: nanos.rem_euclid(1_000_000_000) as u32 }
    }
}

impl Header {
    /// The header for `frame` at `stamp`.
    pub fn new(stamp: Stamp, frame: &str) -> Self {
        Self { stamp: stamp.into(), frame_id: frame.to_owned() }
    }

    /// The stamp.
    pub fn stamp(&self) -> Stamp {
        self.stamp.stamp()
    }

    /// The frame, without the leading slash that ROS 1 allowed.
    pub fn frame(&self) -> &str {
        self.frame_id.trim_start_matches('/')
    }
}
