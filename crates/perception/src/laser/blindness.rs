//! Telling a blind laser from open space. Both return almost nothing, and several drivers report the
//! two alike. But things leave a laser's range gradually, at its edge, and not all at once from nearby.

use ferronav_geometry::{BeamReturn, Point, Pose, Scan, tuning};

use crate::Visibility;

tuning! {
    struct BlindnessParams {
        /// With fewer hits than this share of its beams, a scan is nearly empty.
        sparse: f64 = 0.05,
        /// It is blind only if at least this share of the beams should have returned, as fewer may all be dropouts.
        expected: f64 = 0.03,
        /// That must also be this many times as many as did return.
        shortfall: f64 = 4.0,
        /// A hit should be seen again if it is within this share of the longest range that the laser has read.
        well_in_range: f64 = 0.8,
        /// Any laser is taken to reach this far, unless it states less, m.
        least_reach: f64 = 3.0,
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Blindness {
    /// The hits of the last scan that was not blind, in the odometry's frame.
    last_hits: Vec<Point>,
    /// The longest reading so far, m.
    reach: f64,
    has_been_sighted: bool,
    /// Whether the driver has a reading for "nothing in range".
    reports_open_space: bool,
}

impl Blindness {
    /// Judges what is left of a scan of `beams` beams without the robot's own body.
    pub(super) fn judge(&mut self, scan: &Scan, beams: usize, pose: Pose) -> Visibility {
        let share = |echo| scan.beams.iter().filter(|beam| beam.echo == echo).count() as f64 / beams.max(1) as f64;
        let (hits, open) = (share(BeamReturn::Hit), share(BeamReturn::Beyond));
        let visibility = if hits >= PARAMS.sparse {
            Visibility::Sighted
        } else if self.expected(scan, pose) / beams.max(1) as f64 >= (PARAMS.shortfall * hits).max(PARAMS.expected) {
            Visibility::Blind
        } else if open >= PARAMS.sparse {
            Visibility::OpenSpace
        } else if self.reports_open_space || share(BeamReturn::Missing) < PARAMS.sparse {
            Visibility::Blind
        } else if self.has_been_sighted {
            Visibility::OpenSpace
        } else {
            Visibility::Unproven
        };
        if visibility != Visibility::Blind {
            self.last_hits = scan.hits().map(pose.mapper()).collect();
            self.reach = scan.hits().map(|hit| (hit - scan.origin).norm()).fold(self.reach, f64::max);
            self.has_been_sighted |= visibility == Visibility::Sighted;
            self.reports_open_space |= open >= PARAMS.sparse;
        }
        visibility
    }

    /// How many of the last hits should be seen from `pose`.
    fn expected(&self, scan: &Scan, pose: Pose) -> f64 {
        let stated =
            scan.beams.iter().find(|beam| beam.echo != BeamReturn::Hit).map_or(f64::INFINITY, |beam| scan.range(beam));
        let (reach, laser) =
            (PARAMS.well_in_range * self.reach.max(PARAMS.least_reach).min(stated), pose * scan.origin);
        self.last_hits.iter().filter(|&hit| (hit - laser).norm() < reach).count() as f64
    }
}
