//! Noticing that the robot has tipped suddenly, as when it rides up on a shoe or a wheel drops over an edge.

use ferronav_geometry::{Stamp, tuning};
use nalgebra::{UnitQuaternion, Vector2, Vector3};

tuning! {
    struct TiltParams {
        /// A tilt of this much is more than a ramp or a threshold gives, rad.
        steep: f64 = 0.13,
        /// It must last this long, s.
        lasting: f64 = 0.08,
        /// A tilt that comes on over much longer than this is the slope of the floor, s.
        sudden: f64 = 2.0,
        /// A longer gap between samples starts afresh, s.
        longest_gap: f64 = 0.5,
    }
}

/// Follows the roll and pitch that an IMU shows.
#[derive(Clone, Debug, Default)]
pub struct TiltDetector {
    /// The last sample's stamp, and its upward direction if it had one.
    last: Option<(Stamp, Option<Vector3<f64>>)>,
    /// The recent change of roll and pitch, rad.
    tilt: Vector2<f64>,
    steep_since: Option<Stamp>,
}

impl TiltDetector {
    /// Takes the base's orientation, if the IMU has one, and its turn rates about its own axes. Returns the
    /// tilt once it is sudden and steep, rad.
    pub fn update(
        &mut self,
        stamp: Stamp,
        orientation: Option<UnitQuaternion<f64>>,
        rates: Vector3<f64>,
    ) -> Option<f64> {
        let up = orientation.map(|orientation| orientation.inverse() * Vector3::z());
        let (then, was_up) = self.last.replace((stamp, up))?;
        let seconds = stamp.since(then);
        // A driver without an orientation may leave it level, so a change in it counts only if there is one.
        let turned =
            up.zip(was_up).map(|(up, was_up)| up.cross(&was_up).xy()).filter(|change| *change != Vector2::zeros());
        self.tilt = self.tilt * (-seconds / PARAMS.sudden).exp() + turned.unwrap_or(rates.xy() * seconds);
        if !(0.0..PARAMS.longest_gap).contains(&seconds) || !self.tilt.norm().is_finite() {
            self.tilt = Vector2::zeros();
        }
        self.steep_since = (self.tilt.norm() > PARAMS.steep).then(|| self.steep_since.unwrap_or(stamp));
        self.steep_since
            .take_if(|since| stamp.since(*since) >= PARAMS.lasting)
            .map(|_| std::mem::take(&mut self.tilt).norm())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether pitching by `angle` over `seconds` is reported: from the orientation, and from the gyro alone.
    fn is_reported(angle: f64, seconds: f64) -> [bool; 2] {
        [true, false].map(|has_orientation| {
            let mut detector = TiltDetector::default();
            (0..400).map(|tick| 0.05 * f64::from(tick)).any(|time| {
                let orientation = UnitQuaternion::from_euler_angles(0.0, angle * (time / seconds).min(1.0), time);
                let rate = if time <= seconds && !has_orientation { angle / seconds } else { 0.0 };
                detector
                    .update(Stamp::from_secs(time), has_orientation.then_some(orientation), Vector3::y() * rate)
                    .is_some()
            })
        })
    }

    #[test]
    fn tipping_is_reported_and_a_ramp_or_a_gentle_slope_is_not() {
        assert_eq!(
            [is_reported(-0.2, 0.4), is_reported(0.08, 0.4), is_reported(0.2, 10.0)],
            [[true; 2], [false; 2], [false; 2]]
        );
    }
}
