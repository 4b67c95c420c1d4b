//! The particles: each is one trajectory, and the map that follows from it.

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::internal::{Sampler, low_variance};
use ferronav_matching::{PoseGaussian, Surfel, match_scan, subsample};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::tiles::Tiles;

tuning! {
    struct FilterParams {
        /// How many hits of a scan are matched.
        hits: usize = 180,
        /// A match may move a particle by about this, besides the error of its step, m and rad. That lets it take hold of
        /// walls that it drew a loop ago.
        capture: (f64, f64) = (0.05, 0.015),
        /// The proposal is wider than the match by this, as a match is surer of itself than it should be, m and rad.
        widening: (f64, f64) = (0.004, 0.001),
        /// The log-likelihood of a scan that lies wholly on walls, against one that does not at all. The beams share their
        /// errors, so it is far less than their number.
        evidence: f64 = 10.0,
        /// The particles are resampled once their effective number is under this share.
        depleted: f64 = 0.5,
        /// Another particle becomes the leader with this much more log-weight, so that the map does not flicker.
        lead: f64 = 1.0,
    }
}

#[derive(Clone, Debug)]
struct Particle {
    pose: Pose,
    map: Tiles,
    log_weight: f64,
    /// The same, had it never been resampled.
    log_likelihood: f64,
    /// Its place in the last generation.
    ancestor: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Filter {
    particles: Vec<Particle>,
    /// For each update, every particle's pose and its place in the generation before.
    generations: Vec<Vec<(Pose, usize)>>,
    leader: usize,
    rng: Xoshiro256PlusPlus,
}

impl Filter {
    /// `count` particles at `pose` in `map`.
    pub(super) fn new(count: usize, pose: Pose, map: Tiles, seed: u64) -> Self {
        let particle = Particle { pose, map, log_weight: 0.0, log_likelihood: 0.0, ancestor: 0 };
        Self {
            particles: vec![particle; count.max(1)],
            generations: Vec::new(),
            leader: 0,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }

    /// Takes the `hits` of a scan after a `step`: proposes, weighs, draws the maps, and resamples if that is due.
    pub(super) fn update(&mut self, step: &PoseGaussian, hits: &[Surfel]) {
        let (sample, is_first) = (subsample(hits, PARAMS.hits).collect::<Vec<_>>(), self.generations.is_empty());
        let spread = |(position, yaw)| PoseGaussian::with_sigmas(Pose::default(), position, yaw).covariance;
        for particle in &mut self.particles {
            let mut guess = PoseGaussian::with_sigmas(particle.pose, 0.0, 0.0).then(step);
            let predicted = guess;
            guess.covariance += spread(PARAMS.capture);
            let found = match_scan(&particle.map.near(&sample, guess.mean), &sample, &guess, 0.0);
            // Along a direction that the scan leaves open, the error is the step's.
            let known = predicted.covariance.try_inverse().unwrap_or_default() + found.information;
            let proposal = PoseGaussian {
                covariance: known.try_inverse().unwrap_or_default() + spread(PARAMS.widening),
                ..found.pose
            };
            // The first pose defines the map's frame.
            particle.pose = if is_first { guess.mean } else { Sampler::new(&proposal).draw(&mut self.rng) };
            let evidence = PARAMS.evidence * found.agreement;
            (particle.log_weight, particle.log_likelihood) =
                (particle.log_weight + evidence, particle.log_likelihood + evidence);
            particle.map.insert(hits, particle.pose);
        }
        let ancestry = |(place, particle): (usize, &mut Particle)| {
            (particle.pose, std::mem::replace(&mut particle.ancestor, place))
        };
        self.generations.push(self.particles.iter_mut().enumerate().map(ancestry).collect());
        self.resample();
    }

    /// The leader's pose at the last update.
    pub(super) fn pose(&self) -> Pose {
        self.particles[self.leader].pose
    }

    /// The leader's pose at each update.
    pub(super) fn trajectory(&self) -> Vec<Pose> {
        let (mut place, mut poses) =
            (self.particles[self.leader].ancestor, vec![Pose::default(); self.generations.len()]);
        for (pose, generation) in poses.iter_mut().zip(&self.generations).rev() {
            (*pose, place) = generation[place];
        }
        poses
    }

    fn resample(&mut self) {
        let heaviest = self.particles.iter().map(|particle| particle.log_weight).fold(f64::MIN, f64::max);
        let weights: Vec<f64> = self.particles.iter().map(|particle| (particle.log_weight - heaviest).exp()).collect();
        let (total, count) = (weights.iter().sum::<f64>(), weights.len());
        let mut leader = Some(self.leader);
        if total * total / weights.iter().map(|weight| weight * weight).sum::<f64>() < PARAMS.depleted * count as f64 {
            let shares: Vec<f32> = weights.iter().map(|weight| (weight / total) as f32).collect();
            let picks = low_variance(&shares, count, self.rng.random());
            leader = picks.iter().position(|&pick| pick as usize == self.leader);
            self.particles = picks
                .iter()
                .map(|&pick| Particle { log_weight: 0.0, ..self.particles[pick as usize].clone() })
                .collect();
        }
        let standing =
            |place: usize| self.particles[place].log_likelihood + if Some(place) == leader { PARAMS.lead } else { 0.0 };
        self.leader = (0..count).max_by(|&a, &b| standing(a).total_cmp(&standing(b))).unwrap_or(0);
    }

    /// How many tiles the particles have together, and how many of those are distinct.
    #[cfg(test)]
    pub(super) fn tiles(&self) -> (usize, usize) {
        let all: Vec<usize> = self.particles.iter().flat_map(|particle| particle.map.addresses()).collect();
        (all.len(), std::collections::BTreeSet::from_iter(&all).len())
    }
}
