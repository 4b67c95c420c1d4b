//! A proposal that uses the scan.
//!
//! Odometry alone leaves few particles where a sharp scan fits. So every other particle of the heaviest cluster is
//! drawn round the scan's match. All its particles are then weighted by the prediction's density over the mixture's,
//! which keeps the belief what it was; the prediction is taken to be Gaussian for that.

use ferronav_geometry::{Pose, Scan, tuning};
use ferronav_matching::PoseGaussian;
use ferronav_matching::internal::Sampler;

use super::ParticleFilter;
use super::clusters::Clusters;

tuning! {
    struct ProposalParams {
        /// The match is widened by this, as the filter's sensor model is softer than the matcher's, m and rad.
        widening: [f64; 2] = [0.06, 0.02],
    }
}

impl ParticleFilter {
    /// Redraws particles where `matched` puts the robot, given the heaviest cluster as it is predicted, and the
    /// particle in it that `scan` fits best.
    pub(super) fn propose(&mut self, scan: &Scan, matched: impl FnOnce(&PoseGaussian, Pose) -> PoseGaussian) {
        let frame = self.field.frame();
        let clusters = Clusters::new(&self.particles, frame);
        let Some(best) = clusters.all.first().filter(|best| best.pose.covariance.cholesky().is_some()) else { return };
        let members: Vec<usize> = (0..self.particles.len()).filter(|&index| clusters.of(index) == Some(0)).collect();
        let fits = self.log_likelihoods(scan);
        let Some(&likeliest) = members.iter().max_by(|&&a, &&b| fits[a].total_cmp(&fits[b])) else { return };
        let mut found = matched(&best.pose, self.particles.pose(likeliest, frame));
        found.covariance += PoseGaussian::with_sigmas(found.mean, PARAMS.widening[0], PARAMS.widening[1]).covariance;
        let proposal = Sampler::new(&found);
        let (predicted, proposed) = (Sampler::new(&best.pose).log_density(), proposal.log_density());

        for (place, &index) in members.iter().enumerate() {
            if place % 2 == 1 {
                self.particles.set_pose(index, proposal.draw(&mut self.rng), frame);
                self.particles.weight[index] = best.weight as f32 / members.len() as f32;
            }
            let pose = self.particles.pose(index, frame);
            self.particles.weight[index] *= 2.0 / (1.0 + ((proposed(pose) - predicted(pose)) as f32).min(50.0).exp());
        }
    }
}
