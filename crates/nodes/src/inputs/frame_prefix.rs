//! Robots that share one tf tell their frames apart by a prefix, as a TurtleBot 3 in a namespace does.

use crate::Params;

/// The frame that the robots have in common.
const SHARED: &str = "map";

/// What comes before the name of each of the robot's frames, such as `robot1/`.
#[derive(Clone, Debug, Default)]
pub struct FramePrefix(String);

impl FramePrefix {
    /// Reads `frame_prefix`.
    pub fn new(params: &mut Params) -> Self {
        Self(params.frame("frame_prefix", "", "Put before each of the robot's frames that lacks it, such as `robot1/`"))
    }

    /// The name that `frame` has on tf.
    pub fn apply(&self, frame: &str) -> String {
        let frame = frame.trim_start_matches('/');
        if frame == SHARED || frame.starts_with(&self.0) { frame.into() } else { format!("{}{frame}", self.0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_gets_the_prefix_once_and_the_map_never() {
        let frames = ["odom", "/base_link", "/one/odom", "map"].map(|frame| FramePrefix("one/".into()).apply(frame));
        assert_eq!(frames, ["one/odom", "one/base_link", "one/odom", "map"]);
    }
}
