//! Recognising one submap in another. The thresholds are heuristics.
//!
//! Hess, Kohler, Rapp and Andor, "Real-Time Loop Closure in 2D LIDAR SLAM", 2016, match single scans to submaps. Ours
//! matches whole submaps, within the graph's own uncertainty, and refuses a match that has a rival.

use ferronav_geometry::{Beam, BeamReturn, Point, Pose, Scan, Stamp};
use ferronav_matching::{DistanceField, PoseGaussian, ScanMatch, Search, SearchGrid, Surfel, match_scan, subsample};
use nalgebra::Matrix3;

use super::keyframe::MatchTarget;

const MATCHED_SURFELS: usize = 400;
/// The graph's errors are not independent, so the search reaches this many of its standard deviations.
const SIGMAS: f64 = 5.0;
/// The furthest that it reaches, which bounds its cost, m.
const MAX_SEARCH_DISTANCE: f64 = 10.0;
/// Likewise in heading, rad.
const MAX_SEARCH_ANGLE: f64 = 1.0;
/// Within this of the truth, scan matching converges without a search, m.
const BASIN_DISTANCE: f64 = 0.35;
/// Likewise in heading, rad.
const BASIN_ANGLE: f64 = 0.1;
/// The least share of a submap that must lie on the other's walls, where the graph already puts it.
const NEAR_OVERLAP: f64 = 0.2;
/// The least share after a search, which has more places to be wrong at.
const SEARCHED_OVERLAP: f64 = 0.3;
/// The most that may lie on the other's open floor, as a share of that.
const CONTRADICTION: f64 = 0.15;
/// A rival place that scores this share of the best makes the match ambiguous.
const RIVALRY: f64 = 0.8;
/// A direction that fewer matched surfels face is degenerate.
const CONSTRAINING_SURFELS: f64 = 3.0;
/// A longer shift along such a direction is taken back, and a shorter one does no harm, m.
const DEGENERATE_SHIFT: f64 = 0.15;
/// No closure is taken to be better than this, because the submaps themselves are bent, m.
const LEAST_POSITION_SIGMA: f64 = 0.01;
/// Likewise in heading, rad.
const LEAST_YAW_SIGMA: f64 = 0.003;

/// How far from `guess` the truth may be, in m and rad.
pub(super) fn reach(guess: &PoseGaussian) -> (f64, f64) {
    ((SIGMAS * guess.position_sigma()).min(MAX_SEARCH_DISTANCE), (SIGMAS * guess.yaw_sigma()).min(MAX_SEARCH_ANGLE))
}

/// `target_from_query` and its information, if one place within reach of `guess` clearly fits.
pub(super) fn find(target: &MatchTarget, query: &MatchTarget, guess: &PoseGaussian) -> Option<(Pose, Matrix3<f64>)> {
    let (hits, reach) = (subsample(query.surfels.all(), MATCHED_SURFELS).collect::<Vec<Surfel>>(), reach(guess));
    let from = |start: Pose| {
        let found = match_scan(&target.surfels, &hits, &PoseGaussian::with_sigmas(start, 0.2, 0.05), 0.0);
        (found, target.contradiction(&hits, found.pose.mean))
    };
    let score = |(found, contradiction): &(ScanMatch, f64)| found.agreement - 2.0 * contradiction;
    let is_close = reach.0 < BASIN_DISTANCE && reach.1 < BASIN_ANGLE;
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
    let is_rival = |other: &(ScanMatch, f64)| {
        let offset = found.pose.offset(other.0.pose.mean);
        score(other) > RIVALRY * score(&best)
            && offset.norm() > 0.25
            && offset.dot(&(found.information * offset)) > 25.0
    };
    let matched = found.agreement * hits.len() as f64;
    let is_enough = found.agreement > if is_close { NEAR_OVERLAP } else { SEARCHED_OVERLAP } && matched > 10.0;
    if !is_enough || contradiction > CONTRADICTION * found.agreement || places.iter().any(is_rival) {
        return None;
    }
    let (pose, information) = handle_degeneracy(&found, matched, guess);
    // (I⁻¹ + B)⁻¹, in a form that holds for a singular I too.
    let bend = PoseGaussian::with_sigmas(Pose::default(), LEAST_POSITION_SIGMA, LEAST_YAW_SIGMA).covariance;
    let information = information * (Matrix3::identity() + bend * information).try_inverse()?;
    Some((pose, (information + information.transpose()) / 2.0))
}

/// Along a lone wall a match slides to where the two submaps overlap most, and the noise of the normals
/// makes that look certain. This takes such a slide back, and what the match says of that direction.
fn handle_degeneracy(found: &ScanMatch, matched: f64, guess: &PoseGaussian) -> (Pose, Matrix3<f64>) {
    let (pose, information) = (found.pose.mean, found.information);
    let axes = information.fixed_view::<2, 2>(0, 0).symmetric_eigen();
    let (weakest, least) = axes.eigenvalues.argmin();
    let along = axes.eigenvectors.column(weakest).push(0.0);
    let (slide, pull) = (along * along.dot(&guess.offset(pose)), information * along);
    if least <= 0.0
        || matched * least >= CONSTRAINING_SURFELS * axes.eigenvalues.sum()
        || slide.norm() < DEGENERATE_SHIFT
    {
        return (pose, information);
    }
    (Pose::new(pose.x - slide.x, pose.y - slide.y, pose.yaw), information - pull * pull.transpose() / least)
}

fn is_plausible(guess: &PoseGaussian, pose: Pose) -> bool {
    let allowed =
        guess.covariance * SIGMAS * SIGMAS + PoseGaussian::with_sigmas(pose, BASIN_DISTANCE, BASIN_ANGLE).covariance;
    allowed.try_inverse().is_some_and(|inverse| guess.offset(pose).dot(&(inverse * guess.offset(pose))) < 1.0)
}

fn as_scan(surfels: &[Surfel]) -> Scan {
    let beams = surfels.iter().map(|surfel| Beam { end: surfel.position, echo: BeamReturn::Hit, delay: 0.0 });
    Scan { stamp: Stamp(0), origin: Point::zeros(), blind_radius: 0.0, beams: beams.collect() }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;

    #[test]
    fn a_slide_along_a_lone_wall_is_taken_back_unless_enough_faces_it() {
        let guess = PoseGaussian::with_sigmas(Pose::default(), 0.3, 0.1);
        let information = Matrix3::from_diagonal(&Vector3::new(2e3, 1e5, 5e4));
        let judge = |x: f64, matched: f64| {
            let pose = PoseGaussian { mean: Pose::new(x, 0.1, 0.05), ..guess };
            let found = ScanMatch { pose, information, agreement: 0.5, depth: 0.0, shared_error: 0.0 };
            handle_degeneracy(&found, matched, &guess)
        };
        let (pose, left) = judge(0.5, 30.0);
        assert!(pose.gap_to(Pose::new(0.0, 0.1, 0.05)) < 1e-9, "{pose}");
        assert!((left.diagonal() - Vector3::new(0.0, 1e5, 5e4)).norm() < 1e-6, "{left}");
        assert_eq!(judge(0.5, 300.0), (Pose::new(0.5, 0.1, 0.05), information));
        assert_eq!(judge(0.05, 30.0), (Pose::new(0.05, 0.1, 0.05), information));
    }
}
