//! Recognising one submap in another. The thresholds are heuristics.
//!
//! Hess, Kohler, Rapp and Andor, "Real-Time Loop Closure in 2D LIDAR SLAM", 2016, match single scans to submaps. Ours
//! matches whole submaps, within the graph's own uncertainty, and refuses a match that has a rival.

use ferronav_geometry::{Beam, BeamReturn, Point, Pose, Scan, Stamp, tuning};
use ferronav_matching::{PoseGaussian, ScanMatch, Surfel, match_scan, subsample};
use nalgebra::Matrix3;

use super::distortion::Distortion;
use super::keyframe::MatchTarget;

tuning! {
    struct LoopClosureParams {
        /// How many surfels of a submap are matched. More cost time, and add no accuracy.
        matched_surfels: usize = 400,
        /// The graph's errors are not independent, so the search reaches this many of its standard deviations.
        sigmas: f64 = 5.0,
        /// The furthest that it reaches, which bounds its cost, m.
        max_search_distance: f64 = 10.0,
        /// Likewise in heading, rad.
        max_search_angle: f64 = 1.0,
        /// Within this of the truth, scan matching converges without a search, m.
        basin_distance: f64 = 0.35,
        /// Likewise in heading, rad.
        basin_angle: f64 = 0.1,
        /// The least share of a submap that must lie on the other's walls, where the graph already puts it.
        near_overlap: f64 = 0.2,
        /// The least share after a search, which has more places to be wrong at.
        searched_overlap: f64 = 0.3,
        /// The most that may lie on the other's open floor, as a share of that.
        contradiction: f64 = 0.15,
        /// A rival place that scores this share of the best makes the match ambiguous.
        rivalry: f64 = 0.8,
        /// A direction that fewer matched surfels face is degenerate.
        constraining_surfels: f64 = 3.0,
        /// A longer shift along such a direction is taken back, and a shorter one does no harm, m.
        degenerate_shift: f64 = 0.15,
        /// No closure is taken to be better than this, because the submaps themselves are bent, m.
        least_position_sigma: f64 = 0.01,
        /// Likewise in heading, rad.
        least_yaw_sigma: f64 = 0.003,
        /// The spread of the pose that a match starts from, m.
        start_position_sigma: f64 = 0.2,
        /// Likewise in heading, rad.
        start_yaw_sigma: f64 = 0.05,
        /// A wall on open floor counts this many times as much as one that fits, as it cannot be chance.
        contradiction_weight: f64 = 2.0,
        /// A place nearer than this to the best is no rival, m or rad.
        same_place: f64 = 0.25,
        /// Nor is one within this squared Mahalanobis distance of it.
        distinct: f64 = 25.0,
        /// Fewer surfels than this fit anywhere.
        fewest_matched: f64 = 10.0,
    }
}

/// Where one submap lies in another.
pub(super) struct Closure {
    pub(super) target_from_query: Pose,
    pub(super) information: Matrix3<f64>,
    /// Whether they overlap too little for more than to bear out another closure.
    pub(super) is_weak: bool,
}

/// How far from `guess` the truth may be, in m and rad.
pub(super) fn reach(guess: &PoseGaussian) -> (f64, f64) {
    (
        (PARAMS.sigmas * guess.position_sigma()).min(PARAMS.max_search_distance),
        (PARAMS.sigmas * guess.yaw_sigma()).min(PARAMS.max_search_angle),
    )
}

/// The closure, if one place within reach of `guess` clearly fits. It is no
/// surer than the two submaps' `distortions` allow.
pub(super) fn find(
    target: &MatchTarget,
    query: &MatchTarget,
    guess: &PoseGaussian,
    distortions: [Distortion; 2],
) -> Option<Closure> {
    let (hits, reach) = (subsample(query.surfels.all(), PARAMS.matched_surfels).collect::<Vec<Surfel>>(), reach(guess));
    let from = |start: Pose| {
        let found = match_scan(
            &target.surfels,
            &hits,
            &PoseGaussian::with_sigmas(start, PARAMS.start_position_sigma, PARAMS.start_yaw_sigma),
            0.0,
        );
        (found, target.contradiction(&hits, found.pose.mean))
    };
    let score =
        |(found, contradiction): &(ScanMatch, f64)| found.agreement - PARAMS.contradiction_weight * contradiction;
    let is_close = reach.0 < PARAMS.basin_distance && reach.1 < PARAMS.basin_angle;
    let mut places = vec![from(guess.mean)];
    if !is_close {
        places.extend(target.search(&as_scan(&hits), guess.mean, reach).into_iter().map(from));
    }
    places.retain(|(found, _)| is_plausible(guess, found.pose.mean));
    let best = *places.iter().max_by(|a, b| score(a).total_cmp(&score(b)))?;
    let (found, contradiction) = best;

    // Places that differ only along a direction which the match leaves open are no rivals.
    let is_rival = |other: &(ScanMatch, f64)| {
        let offset = found.pose.offset(other.0.pose.mean);
        score(other) > PARAMS.rivalry * score(&best)
            && offset.norm() > PARAMS.same_place
            && offset.dot(&(found.information * offset)) > PARAMS.distinct
    };
    let matched = found.agreement * hits.len() as f64;
    let is_enough = found.agreement > PARAMS.near_overlap && matched > PARAMS.fewest_matched;
    if !is_enough || contradiction > PARAMS.contradiction * found.agreement || places.iter().any(is_rival) {
        return None;
    }
    let (pose, information) = handle_degeneracy(&found, matched, guess);
    // (I⁻¹ + B)⁻¹, in a form that holds for a singular I too.
    let least = Distortion { position: PARAMS.least_position_sigma, yaw: PARAMS.least_yaw_sigma };
    let spread = |Distortion { position, yaw }| PoseGaussian::with_sigmas(Pose::default(), position, yaw).covariance;
    let bend = spread(least) + spread(distortions[0]) + spread(distortions[1]);
    let information = information * (Matrix3::identity() + bend * information).try_inverse()?;
    let is_weak = !is_close && found.agreement <= PARAMS.searched_overlap;
    Some(Closure { target_from_query: pose, information: (information + information.transpose()) / 2.0, is_weak })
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
        || matched * least >= PARAMS.constraining_surfels * axes.eigenvalues.sum()
        || slide.norm() < PARAMS.degenerate_shift
    {
        return (pose, information);
    }
    (Pose::new(pose.x - slide.x, pose.y - slide.y, pose.yaw), information - pull * pull.transpose() / least)
}

fn is_plausible(guess: &PoseGaussian, pose: Pose) -> bool {
    let allowed = guess.covariance * PARAMS.sigmas * PARAMS.sigmas
        + PoseGaussian::with_sigmas(pose, PARAMS.basin_distance, PARAMS.basin_angle).covariance;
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
