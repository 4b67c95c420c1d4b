//! The things in a scan that are small enough to be a person. The figures are heuristics.

use std::f64::consts::FRAC_PI_4;

use ferronav_geometry::{BeamReturn, Point, tuning};
use ferronav_perception::Observation;

tuning! {
    struct ClusterParams {
        /// Neighbouring hits are on one thing if they are no further apart than this, m.
        gap: f64 = 0.1,
        /// Beams spread, so each metre of range adds this, m.
        gap_per_metre: f64 = 0.025,
        /// A person with a bag is no wider than this, m.
        widest: f64 = 0.8,
        /// Two things this near may be a pair of legs, or a body cut in two where the sweep begins, m.
        stride: f64 = 0.55,
        /// They are if their widths add up to less than this, which those of two bodies do not, m.
        pair_width: f64 = 0.45,
        /// Fewer hits than this give no centre.
        fewest_hits: usize = 3,
        /// Beyond this, a walker does not matter yet and has few hits, m.
        max_range: f64 = 6.0,
    }
}

/// Bounds the work in a scan of foliage or noise. The nearest are kept.
const MAX_CLUSTERS: usize = 64;

/// In the base's frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cluster {
    pub(super) centre: Point,
    pub(super) radius: f64,
    /// A hit that is well inside its outline as the laser sees it.
    pub(super) face: Point,
    /// From the observation's stamp to when it was hit, s.
    pub(super) delay: f64,
    pub(super) is_fixed: bool,
}

/// A hit, and the number of its beam.
type Hit = (Point, usize);

/// A thing is fixed if the hits at its middle and near both ends are, and it then makes no pair with one that is not.
pub(super) fn find(observation: &Observation, is_fixed: impl Fn(Point) -> bool) -> Vec<Cluster> {
    let Some(scan) = observation.scan() else { return Vec::new() };
    let range = |point: Point| (point - scan.origin).norm();
    let hits = scan.beams.iter().zip(0..).filter(|(beam, _)| beam.echo == BeamReturn::Hit);
    let hits: Vec<Hit> = hits.map(|(beam, number)| (beam.end, number)).collect();
    let is_small =
        |run: &[Hit]| run.iter().all(|hit| (hit.0 - run[0].0).norm_squared() < PARAMS.widest * PARAMS.widest);
    let mut runs: Vec<&[Hit]> = hits
        .chunk_by(|a, b| (a.0 - b.0).norm() < PARAMS.gap + PARAMS.gap_per_metre * range(a.0))
        .filter(|run| run.len() > 1 && range(run[0].0) < PARAMS.max_range && is_small(run))
        .collect();
    runs.sort_by(|a, b| range(b[0].0).total_cmp(&range(a[0].0)));

    let is_fixed = |run: &[Hit]| [1, 3, 5].iter().all(|sixths| is_fixed(run[run.len() * sixths / 6].0));
    let mut clusters = Vec::new();
    while let Some(run) = runs.pop().filter(|_| clusters.len() < MAX_CLUSTERS) {
        let is_run_fixed = is_fixed(run);
        let partner = runs.iter().rposition(|other| is_pair(run, other) && is_fixed(other) == is_run_fixed);
        let partner = partner.map_or(&[][..], |place| runs.remove(place));
        if run.len() + partner.len() >= PARAMS.fewest_hits {
            clusters.push(fit(run, partner, is_run_fixed, observation));
        }
    }
    clusters
}

fn middle(run: &[Hit]) -> Point {
    run[run.len() / 2].0
}

fn is_pair(one: &[Hit], other: &[Hit]) -> bool {
    let width = |run: &[Hit]| (run[0].0 - run[run.len() - 1].0).norm();
    (middle(one) - middle(other)).norm() < PARAMS.stride && width(one) + width(other) < PARAMS.pair_width
}

/// The disc that would give these hits. On average they lie π/4 of its radius before its centre.
fn fit(run: &[Hit], partner: &[Hit], is_fixed: bool, observation: &Observation) -> Cluster {
    let (hits, count) = (|| run.iter().chain(partner), (run.len() + partner.len()) as f64);
    let mean = hits().map(|hit| hit.0).sum::<Point>() / count;
    let ray = (mean - observation.origin).try_normalize(1e-9).unwrap_or_default();
    let across = hits().map(|hit| ray.perp(&(hit.0 - mean)));
    let (right, left) = across.fold((0.0f64, 0.0f64), |(low, high), side| (low.min(side), high.max(side)));
    // The outline lies half a beam beyond the last hit on each side.
    let half_width = 0.5 * (left - right) * count / (count - 1.0);
    let centre = mean + ray * (FRAC_PI_4 * half_width);
    Cluster {
        centre,
        radius: (hits().map(|hit| (hit.0 - centre).norm()).sum::<f64>() / count).max(half_width),
        face: middle(if partner.len() > run.len() { partner } else { run }),
        delay: hits().map(|hit| observation.beam_delay(hit.1)).sum::<f64>() / count,
        is_fixed,
    }
}
