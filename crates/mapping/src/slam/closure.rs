//! Recognising one submap in another. The thresholds are heuristics.

use ferronav_geometry::{Beam, Echo, Point, Pose, Scan, Stamp};
use ferronav_matching::{DistanceField, PoseGaussian, Refined, Search, SearchGrid, Surfel, refine, spread};
use nalgebra::Matrix3;

use super::keyframe::Submap;

const MATCHED_SURFELS: usize = 400;
/// The graph's errors are not independent, so the search reaches this many of its standard deviations.
const SIGMAS: f64 = 5.0;
/// The furthest that it reaches, in m and rad.
const FURTHEST: (f64, f64) = (10.0, 1.0);
/// Within this, in m and rad, refinement finds the match without a search.
const CLOSE: (f64, f64) = (0.35, 0.1);
/// The least share of a submap that must lie on the other's walls: close by, and after a search.
const OVERLAP: (f64, f64) = (0.2, 0.3);
/// The most that may lie on the other's open floor, as a share of that.
const CONTRADICTION: f64 = 0.15;
/// A rival place that scores this share of the best makes the match ambiguous.
const RIVALRY: f64 = 0.8;
/// No closure is taken to be better than this, in m and rad: the submaps themselves are bent.
const BEST: (f64, f64) = (0.01, 0.003);

/// How far from `guess` the truth may be, in m and rad.
pub(super) fn reach(guess: &PoseGaussian) -> (f64, f64) {
    ((SIGMAS * guess.position_sigma()).min(FURTHEST.0), (SIGMAS * guess.yaw_sigma()).min(FURTHEST.1))
}

/// `target_from_query` and its information, if one place within reach of `guess` clearly fits.
pub(super) fn find(target: &Submap, query: &Submap, guess: &PoseGaussian) -> Option<(Pose, Matrix3<f64>)> {
    let (hits, reach) = (spread(query.surfels.all(), MATCHED_SURFELS).collect::<Vec<Surfel>>(), reach(guess));
    let from = |start: Pose| {
        let found = refine(&target.surfels, &hits, &PoseGaussian::with_sigmas(start, 0.2, 0.05), 0.0);
        (found, target.contradiction(&hits, found.pose.mean))
    };
    let score = |(found, contradiction): &(Refined, f64)| found.agreement - 2.0 * contradiction;
    let is_close = reach.0 < CLOSE.0 && reach.1 < CLOSE.1;
    let mut places = vec![from(guess.mean)];
    if !is_close {
        let field = DistanceField::new(&target.grid, 0.6);
        let found = Search::new(&as_scan(&hits)).near(&field, &SearchGrid::new(&field), guess.mean, reach);
        places.extend(found.iter().map(|found| from(found.pose.mean)));
    }
    places.retain(|(found, _)| is_plausible(guess, found.pose.mean));
    let best = *places.iter().max_by(|a, b| score(a).total_cmp(&score(b)))?;
    let (found, contradiction) = best;

    // Places that differ only along a direction which the match leaves open are no rivals.
    let is_rival = |other: &(Refined, f64)| {
        let offset = found.pose.offset(other.0.pose.mean);
        score(other) > RIVALRY * score(&best)
            && offset.norm() > 0.25
            && offset.dot(&(found.information * offset)) > 25.0
    };
    let is_enough =
        found.agreement > if is_close { OVERLAP.0 } else { OVERLAP.1 } && found.agreement * hits.len() as f64 > 10.0;
    if !is_enough || contradiction > CONTRADICTION * found.agreement || places.iter().any(is_rival) {
        return None;
    }
    // (I⁻¹ + B)⁻¹, in a form that holds for a singular I too.
    let bend = PoseGaussian::with_sigmas(Pose::default(), BEST.0, BEST.1).covariance;
    let information = found.information * (Matrix3::identity() + bend * found.information).try_inverse()?;
    Some((found.pose.mean, (information + information.transpose()) / 2.0))
}

fn is_plausible(guess: &PoseGaussian, pose: Pose) -> bool {
    let allowed = guess.covariance * SIGMAS * SIGMAS + PoseGaussian::with_sigmas(pose, CLOSE.0, CLOSE.1).covariance;
    allowed.try_inverse().is_some_and(|inverse| guess.offset(pose).dot(&(inverse * guess.offset(pose))) < 1.0)
}

fn as_scan(surfels: &[Surfel]) -> Scan {
    let beams = surfels.iter().map(|surfel| Beam { end: surfel.position, echo: Echo::Hit, delay: 0.0 });
    Scan { stamp: Stamp(0), origin: Point::zeros(), blind_radius: 0.0, beams: beams.collect() }
}
