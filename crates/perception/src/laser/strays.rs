//! Stray returns: a single beam that dust, sunlight or a reflection has cut short. A chair's leg can be
//! a single beam too, but it is there again in the next scans.

use std::collections::VecDeque;

use ferronav_geometry::{Beam, BeamReturn, Point, Pose, Scan, tuning};

tuning! {
    struct StrayFilterParams {
        /// A hit has company if one of this many beams on either side ends near it.
        neighbours: usize = 2,
        /// Near is within this, which covers the laser's noise, m.
        near: f64 = 0.04,
        /// Beams spread, so each metre of range adds this, m.
        near_per_metre: f64 = 0.04,
        /// A lone hit counts if one of this many scans before had a hit near it.
        scans: usize = 3,
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct StrayFilter {
    /// The hits of the last scans, in the odometry's frame.
    earlier: VecDeque<Vec<Point>>,
}

impl StrayFilter {
    /// The hits of a scan that a neighbouring beam or an earlier scan bears out.
    pub(super) fn confirmed_hits(&mut self, scan: &Scan, pose: Pose) -> Vec<Point> {
        let to_odometry = pose.mapper();
        let is_confirmed = |index: usize, beam: &Beam| {
            let near = (PARAMS.near + PARAMS.near_per_metre * scan.range(beam)).powi(2);
            let around = index.saturating_sub(PARAMS.neighbours)..(index + PARAMS.neighbours + 1).min(scan.beams.len());
            let mut others = around.filter(|&other| other != index).map(|other| &scan.beams[other]);
            let hit = to_odometry(beam.end);
            others.any(|other| other.echo == BeamReturn::Hit && (other.end - beam.end).norm_squared() < near)
                || self.earlier.iter().flatten().any(|earlier| (earlier - hit).norm_squared() < near)
        };
        let hits = scan
            .beams
            .iter()
            .enumerate()
            .filter(|(index, beam)| beam.echo == BeamReturn::Hit && is_confirmed(*index, beam));
        let confirmed = hits.map(|(_, beam)| beam.end).collect();
        self.earlier.truncate(PARAMS.scans - 1);
        // A scan of very many beams needs no more than a share of them to bear a hit out.
        self.earlier.push_front(scan.hits().step_by(scan.beams.len() / 2000 + 1).map(to_odometry).collect());
        confirmed
    }
}
