//! How well a scan agrees with the map at a pose.

use ferronav_geometry::{BeamReturn, Pose, Scan, tuning};

use crate::{DistanceField, subsample};

tuning! {
    struct FitParams {
        /// Beams that are judged; more would not change the shares.
        beams: usize = 180,
        /// A beam passes through a wall if it ends this far behind it, m.
        behind: f64 = 0.4,
        /// A laser may miss far walls, so a beam without an echo is only held against near ones, m.
        sure_range: f64 = 3.0,
    }
}

/// How the beams of a scan divide between those that support a pose and those that refute it.
///
/// A beam that ends short of the map's wall does neither: it may have hit a person.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fit {
    /// The share of all beams that hit something.
    pub coverage: f64,
    /// The share of hits that lie on a wall of the map.
    pub matched: f64,
    /// The share of hits that lie behind a wall of the map.
    pub through: f64,
    /// The share of all beams that found nothing where the map has a wall nearby.
    pub missed: f64,
}

impl Fit {
    /// Judges `scan`, taken with the base at `map_from_base`.
    pub fn of(field: &DistanceField, scan: &Scan, map_from_base: Pose) -> Self {
        let to_map = map_from_base.mapper();
        let (origin, resolution) = (to_map(scan.origin), field.frame().resolution);
        let (mut beams, mut hits, mut fit) = (0.0, 0.0, Self::default());
        for beam in subsample(&scan.beams, PARAMS.beams) {
            let (end, range) = (to_map(beam.end), scan.range(&beam));
            let is_blocked_within =
                |length: f64| length > 0.0 && field.cast(origin, origin + (end - origin) * (length / range)).is_some();
            beams += 1.0;
            if beam.echo == BeamReturn::Hit {
                let sigma = 0.04 + resolution + 0.005 * range;
                let closeness = (-0.5 * (field.distance(end) / sigma).powi(2)).exp();
                // A beam that grazes a wall and then ends on one counts for less on both sides.
                let through = f64::from(is_blocked_within(range - PARAMS.behind - 2.0 * resolution));
                fit.matched += closeness * (1.0 - 0.5 * through);
                fit.through += through * (1.0 - 0.5 * closeness);
                hits += 1.0;
            } else if beam.echo == BeamReturn::Beyond {
                fit.missed += f64::from(is_blocked_within((range - PARAMS.behind).min(PARAMS.sure_range)));
            }
        }
        let (beams, some_hits) = (f64::max(beams, 1.0), f64::max(hits, 1.0));
        Self {
            coverage: hits / beams,
            matched: fit.matched / some_hits,
            through: fit.through / some_hits,
            missed: fit.missed / beams,
        }
    }

    /// One figure by which to rank poses for the same scan: 1 is perfect. A heuristic.
    pub fn score(&self) -> f64 {
        self.matched - self.through - 0.5 * self.missed
    }
}
