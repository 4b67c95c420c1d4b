//! How much the hypotheses disagree on what the laser would see from a viewpoint.

use ferronav_geometry::{Point, Pose, tuning};
use ferronav_matching::DistanceField;

use super::Knowledge;

tuning! {
    struct ViewParams {
        /// The best hypothesis is compared with this many of its rivals, which bounds the work.
        rivals: usize = 7,
        /// The beams of a predicted view.
        beams: usize = 45,
        /// They count up to this range, beyond which a hypothesis's error of heading blurs the view, m.
        range: f64 = 8.0,
        /// A beam that ends this far from every wall is not explained, m.
        miss: f64 = 0.2,
        /// A view tells two hypotheses apart if this share of its beams is explained by only one of them.
        telling_share: f64 = 0.2,
    }
}

pub(super) struct Views<'a> {
    field: &'a DistanceField,
    hypotheses: &'a [Pose],
    laser: Point,
    /// The far ends of the beams, in the base's frame.
    beams: Vec<Point>,
}

impl<'a> Views<'a> {
    /// Views with the range and the field of view of the latest scan.
    pub(super) fn new(&Knowledge { field, hypotheses, scan, .. }: &Knowledge<'a>) -> Self {
        let range = scan.beams.iter().map(|beam| scan.range(beam)).fold(0.0, f64::max).min(PARAMS.range);
        let beams = scan.beams.iter().step_by(scan.beams.len().div_ceil(PARAMS.beams).max(1));
        let directions = beams.filter_map(|beam| (beam.end - scan.origin).try_normalize(1e-6));
        Self {
            field,
            hypotheses: &hypotheses[..hypotheses.len().min(1 + PARAMS.rivals)],
            laser: scan.origin,
            beams: directions.map(|direction| scan.origin + direction * range).collect(),
        }
    }

    /// The most that [`Self::contrast`] can be.
    pub(super) fn most_contrast(&self) -> f64 {
        f64::from(self.hypotheses.len() > 1)
    }

    /// How well the view from `viewpoint` tells the best hypothesis from its rivals, from 0 to 1. The share of beams
    /// counts by its square, so that the few which differ by the map's own noise count for next to nothing.
    pub(super) fn contrast(&self, viewpoint: Pose) -> f64 {
        let [best, rivals @ ..] = self.hypotheses else { return 0.0 };
        if rivals.is_empty() || self.beams.is_empty() {
            return 0.0;
        }
        let best = *best * viewpoint;
        let seen = self.hits(best);
        let against = |&rival: &Pose| {
            let rival = rival * viewpoint;
            let unexplained = self.unexplained(&seen, rival).max(self.unexplained(&self.hits(rival), best));
            (unexplained as f64 / self.beams.len() as f64 / PARAMS.telling_share).min(1.0).powi(2)
        };
        rivals.iter().map(against).sum::<f64>() / rivals.len() as f64
    }

    /// What the laser would hit from `map_from_base`, in the base's frame.
    fn hits(&self, map_from_base: Pose) -> Vec<Point> {
        let to_map = map_from_base.mapper();
        let hit = |&end: &Point| {
            let range = self.field.cast(to_map(self.laser), to_map(end))?;
            Some(self.laser + (end - self.laser).normalize() * range)
        };
        self.beams.iter().filter_map(hit).collect()
    }

    fn unexplained(&self, hits: &[Point], map_from_base: Pose) -> usize {
        let to_map = map_from_base.mapper();
        hits.iter().filter(|&&hit| self.field.distance(to_map(hit)).abs() > PARAMS.miss).count()
    }
}
