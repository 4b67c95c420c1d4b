//! The input that gyros are judged by: the first to give both travel and turn, as changes of pose or as a twist.

use ferronav_geometry::{Pose, Stamp, Twist, wrap_angle};

use crate::Measurement;
use crate::wheels::Wheels;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Witness {
    /// Its source, and whether it is that source's twist.
    input: Option<(usize, bool)>,
    last: Option<Stamp>,
}

impl Witness {
    /// The motion since its last sample, if this is its next. `wheels` have yet to take the sample.
    pub(crate) fn step(&mut self, source: usize, stamp: Stamp, sample: &Measurement, wheels: &Wheels) -> Option<Pose> {
        let (Measurement::Odometry(reading) | Measurement::Twist(reading)) = sample else { return None };
        let is_twist = matches!(sample, Measurement::Twist(_));
        if !(reading.mask[0] && reading.mask[2]) || *self.input.get_or_insert((source, is_twist)) != (source, is_twist)
        {
            return None;
        }
        let seconds = stamp.since(self.last.replace(stamp).unwrap_or(stamp));
        let by_twist = || Twist::new(reading.value.x, reading.value.z).with_lateral(reading.value.y).arc(seconds);
        let step = if is_twist { by_twist() } else { wheels.step_to(source, reading)? };
        step.is_plausible().then(|| Pose { yaw: wrap_angle(step.yaw), ..step })
    }
}
