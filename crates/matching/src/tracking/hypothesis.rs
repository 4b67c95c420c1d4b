//! A place where the robot may be, followed by odometry and matched to the map.
//!
//! Successive scans of one place are not independent evidence. So a hypothesis counts the present view once, however
//! often it is seen, and keeps of it only the share that the robot's next step leaves behind.

use ferronav_geometry::{Pose, tuning, wrap_angle};
use nalgebra::{Matrix3, Vector3};

use super::{Assessment, Patch, Reference, View};
use crate::scan_match::{Caution, solve, weakest_direction};
use crate::{Candidate, PoseGaussian, ScanMatch, Sighting};

tuning! {
    struct HypothesisParams {
        /// A view that gives the position no better than this may only have met the steps of the map's cells, m.
        fix_sigma: f64 = 0.02,
    }
}

/// One place.
#[derive(Clone, Debug)]
pub struct Hypothesis {
    /// The pose by odometry and the views left behind.
    pub(super) prior: PoseGaussian,
    /// The covariance of the prior's error at this scan alone.
    pub(super) jitter: Matrix3<f64>,
    /// What the present view says of the pose: the inverse of a covariance, and that times its offset from the prior.
    pub(super) information: Matrix3<f64>,
    pub(super) pull: Vector3<f64>,
    /// The pose by the prior and the present view.
    pub pose: PoseGaussian,
    /// The pose at the scan before.
    pub(super) previous: Pose,
    /// Its log-odds by the views left behind, and by how it was proposed.
    pub(super) evidence: f64,
    /// What the present view says of the pose.
    pub assessment: Assessment,
    /// Half the squared Mahalanobis distance from the prior to the pose.
    pub(super) prior_cost: f64,
    /// The depth behind the walls' faces at which the hits lay, m.
    pub depth: f64,
}

impl Hypothesis {
    pub(super) fn new(pose: PoseGaussian, evidence: f64) -> Self {
        Self {
            prior: pose,
            jitter: Matrix3::zeros(),
            information: Matrix3::zeros(),
            pull: Vector3::zeros(),
            pose,
            previous: pose.mean,
            evidence,
            assessment: Assessment::default(),
            prior_cost: 0.0,
            depth: 0.0,
        }
    }

    /// Its log-odds, on a scale that it shares with its rivals.
    pub fn score(&self) -> f64 {
        self.evidence + self.support()
    }

    /// The standard deviation of the heading by the present view alone, if the position were known, rad.
    pub fn yaw_sigma_of_view(&self) -> f64 {
        self.information.m33.max(0.0).sqrt().recip()
    }

    /// What the present view adds to that. Any scan may be a bad one, so none counts against a place beyond that.
    pub(super) fn support(&self) -> f64 {
        self.assessment.likelihood.max(0.0) - self.prior_cost
    }

    /// Whether it is no mere correction of `other`.
    pub(super) fn is_distant_from(&self, other: &Self) -> bool {
        !Candidate::is_same_place(self.pose.mean, other.pose.mean)
    }

    /// Keeps this share of the last view, and makes a `step`.
    pub(super) fn predict(&mut self, step: &PoseGaussian, jitter: Matrix3<f64>, novelty: f64) {
        self.evidence += novelty * self.assessment.likelihood.max(0.0);
        self.absorb_view(novelty);
        self.jitter = jitter;
        (self.previous, self.prior, self.pose) = (self.pose.mean, self.prior.then(step), self.pose.then(step));
    }

    /// Moves this `share` of the present view into the prior.
    fn absorb_view(&mut self, share: f64) {
        let Some(mut covariance) = (inverse(&self.prior) + self.information * share).try_inverse() else { return };
        let shift = covariance * self.pull * share;
        // What the view asks of the odometry is paid for as the prior gives way to it.
        let paid = self.prior_cost * (shift.xy().norm() / self.prior.mean.distance_to(self.pose.mean)).min(1.0);
        (self.evidence, self.prior_cost) = (self.evidence - paid, self.prior_cost - paid);

        // Down a corridor, noise pulls a little and turns the walls from scan to scan. Neither must add up.
        let weakest = weakest_direction(&self.information);
        let along = |matrix: &Matrix3<f64>| weakest.dot(&(matrix * weakest));
        let gain = share * (along(&self.information) - PARAMS.fix_sigma.powi(-2)).max(0.0);
        let least = 1.0 / (1.0 / along(&self.prior.covariance) + gain);
        covariance += weakest * weakest.transpose() * (least - along(&covariance)).max(0.0);
        self.prior = PoseGaussian { mean: shifted(self.prior.mean, shift), covariance };
    }

    /// Matches `view` from where the pose is now, and scores the result.
    pub(super) fn correct<R: Reference>(&mut self, map: &R, view: &View, caution: Caution) {
        let [start, prior] =
            [self.pose, self.prior].map(|pose| PoseGaussian { covariance: pose.covariance + self.jitter, ..pose });
        let found = match_view(map, view, &start, &prior, caution);
        (self.depth, self.assessment) = (found.depth, Assessment::of(map, view, found.pose.mean));
        // A bad scan counts for nothing, and the odometry stands.
        let soundness = self.assessment.soundness;
        let offset = prior.offset(found.pose.mean) * soundness;
        self.prior_cost = 0.5 * offset.dot(&(inverse(&prior) * offset));
        (self.information, self.pull) = (found.information * soundness, inverse(&found.pose) * offset);
        let covariance = found.pose.covariance * soundness + self.prior.covariance * (1.0 - soundness);
        self.pose = PoseGaussian { mean: shifted(prior.mean, offset), covariance };
    }

    /// Weighs it by a `sighting` at this scan, and corrects it unless the gate refuses that.
    pub(super) fn observe(&mut self, sighting: &Sighting) {
        self.evidence += sighting.evidence(&self.pose);
        if let Some((pose, prior)) = sighting.correct(&self.pose).zip(sighting.correct(&self.prior)) {
            self.pull -= self.information * self.prior.offset(prior.mean);
            (self.pose, self.prior) = (pose, prior);
        }
    }

    /// Takes the pose as it is, and as known to within `covariance`, in place of all that led to it.
    pub(super) fn settle(&mut self, covariance: Matrix3<f64>) {
        (self.prior, self.pull, self.prior_cost) = (PoseGaussian { covariance, ..self.pose }, Vector3::zeros(), 0.0);
    }

    /// Where the present view alone puts the robot, if it leaves no direction open.
    pub(super) fn fix(&self) -> Option<PoseGaussian> {
        let covariance = self.information.cholesky()?.inverse();
        let fix = PoseGaussian { mean: shifted(self.prior.mean, covariance * self.pull), covariance };
        (fix.position_sigma() <= PARAMS.fix_sigma).then_some(fix)
    }
}

/// The likeliest pose given `prior` and `view`, as found from `start`.
pub fn match_view<R: Reference>(
    map: &R,
    view: &View,
    start: &PoseGaussian,
    prior: &PoseGaussian,
    caution: Caution,
) -> ScanMatch {
    let patches: Vec<Patch> = view.patches.iter().copied().filter(|patch| R::uses(patch)).collect();
    solve(map.walls(), &patches, start, prior, map.depth(), caution)
}

fn inverse(pose: &PoseGaussian) -> Matrix3<f64> {
    pose.covariance.try_inverse().unwrap_or_default()
}

fn shifted(pose: Pose, shift: Vector3<f64>) -> Pose {
    Pose::new(pose.x + shift.x, pose.y + shift.y, wrap_angle(pose.yaw + shift.z))
}
