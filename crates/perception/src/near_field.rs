//! What a laser does with things that are very near. Drivers give no reading for those, whatever least range
//! they state: an LDS-02 states 0 and reads nothing under 0.154 m.

use ferronav_geometry::{BeamReturn, Footprint, Point, Pose, Scan, tuning};

tuning! {
    struct NearFieldParams {
        /// A missing reading says nothing about points within this, which covers any laser's least range and the step
        /// that a person takes between two scans, m.
        unstated_blind_radius: f64 = 0.35,
        /// A stated least range under this is not believed, m.
        least_believed: f64 = 0.05,
        /// Nothing that walks can hide in a ring this narrow round the outline, m.
        narrow: f64 = 0.05,
        /// The nearest reading so far is too short by up to this much noise, m.
        noise: f64 = 0.03,
    }
}

/// What is known of one laser's near field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NearField {
    /// The nearest that it has read anything, m.
    nearest_reading: f64,
    /// Whether it gives −inf for what is too near.
    reports_too_near: bool,
    /// Whether its stated least range ends at the robot's outline.
    is_narrow: bool,
}

impl Default for NearField {
    fn default() -> Self {
        Self { nearest_reading: PARAMS.unstated_blind_radius, reports_too_near: false, is_narrow: false }
    }
}

impl NearField {
    /// That of a laser which reads at any distance.
    pub(crate) fn ideal() -> Self {
        Self { nearest_reading: -PARAMS.noise, ..Self::default() }
    }

    /// Takes a scan, the `obstacles` that it has measured, and whether any beam read −inf.
    pub(crate) fn learn(&mut self, scan: &Scan, obstacles: &[Point], is_too_near: bool, footprint: &Footprint) {
        let ranges = obstacles.iter().map(|obstacle| (obstacle - scan.origin).norm_squared());
        self.nearest_reading = ranges.fold(self.nearest_reading.powi(2), f64::min).sqrt();
        self.reports_too_near |= is_too_near;
        let rim = |eighth: u8| {
            Pose::at(scan.origin, f64::from(eighth) * std::f64::consts::FRAC_PI_4) * Point::new(scan.blind_radius, 0.0)
        };
        self.is_narrow =
            scan.blind_radius >= PARAMS.least_believed && (0..8).all(|n| footprint.distance(rim(n)) < PARAMS.narrow);
    }

    /// Whether the laser has yet to show that it reads things at this distance.
    pub(crate) fn is_untried(&self, distance: f64) -> bool {
        distance < self.nearest_reading + PARAMS.noise
    }

    /// Whether something at this distance may slip into a wide blind ring, with nothing to show for it.
    pub(crate) fn may_lose(&self, distance: f64) -> bool {
        self.is_untried(distance) && !self.is_narrow && !self.reports_too_near
    }

    /// Whether a beam without a reading may have ended on something that was last seen at this distance.
    pub(crate) fn may_hide(&self, echo: BeamReturn, distance: f64, blind_radius: f64) -> bool {
        match echo {
            BeamReturn::Beyond if self.reports_too_near => false,
            BeamReturn::Beyond if self.is_narrow => distance < blind_radius + PARAMS.noise,
            _ => distance < PARAMS.unstated_blind_radius.max(blind_radius),
        }
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{RawScan, Stamp, Transform};

    use super::*;
    use crate::{Laser, Observation, SensorParams, Sight};

    /// What an LDS-02 makes of 200 ranges.
    fn seen(range: impl Fn(u32) -> f32) -> Observation {
        let ranges: Vec<f32> = (0..200).map(range).collect();
        let (angle_increment, range_max) = (std::f64::consts::TAU / 200.0, 100.0);
        let scan = RawScan {
            stamp: Stamp(0),
            angle_min: 0.0,
            angle_increment,
            time_increment: 0.0,
            range_min: 0.0,
            range_max,
            ranges: &ranges,
        };
        Laser::new(SensorParams::new(Footprint::round(0.1)))
            .interpret(&scan, &Transform::identity(), &|_| Pose::default())
    }

    #[test]
    fn a_beam_that_just_misses_something_too_near_to_read_does_not_clear_its_edge() {
        let seen = seen(|beam| if (2..30).contains(&beam) { f32::NAN } else { 1.0 });
        let sights = [-0.005, -0.05].map(|y| seen.sight(Point::new(0.13, y), 0.0));
        assert_eq!(sights, [Sight::OutOfView, Sight::Through]);
    }

    #[test]
    fn a_face_at_the_least_range_does_not_stand_in_for_the_corner_before_it() {
        let seen = seen(|beam| if beam < 100 { 0.18 } else { 1.0 });
        let sights = [0.16, -0.95].map(|y| seen.sight(Point::new(0.0, y), 0.0));
        assert_eq!(sights, [Sight::OutOfView, Sight::Surface]);
    }
}
