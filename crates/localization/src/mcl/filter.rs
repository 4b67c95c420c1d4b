//! The particle filter: predict, weigh, estimate, resample.
//!
//! This is Monte Carlo localisation, as in chapter 8 of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005. Its
//! estimate is the heaviest cluster and not the mean.

use std::sync::Arc;

use ferronav_geometry::{Pose, Scan};
use ferronav_matching::internal::{Sampler, low_variance};
use ferronav_matching::{DistanceField, PoseGaussian};
use rand::{RngExt, SeedableRng};

use super::clusters::Clusters;
use super::particles::Particles;
use super::sensor::{self, Sensor};
use super::{motion, resample};
use crate::{FilterParams, Rng};

/// Adaptive Monte Carlo localisation. It has no particles until it is seeded.
#[derive(Clone, Debug)]
pub struct ParticleFilter {
    pub(super) params: FilterParams,
    pub(super) field: Arc<DistanceField>,
    sensor: Sensor,
    pub(super) particles: Particles,
    updates: usize,
    pub(super) rng: Rng,
}

impl ParticleFilter {
    /// A filter on the map of `field`, which should reach as far as the sensor's `field_reach`.
    pub fn new(params: FilterParams, field: Arc<DistanceField>, seed: u64) -> Self {
        let (sensor, rng) = (Sensor::new(&field, &params.sensor), Rng::seed_from_u64(seed));
        Self { params, field, sensor, particles: Particles::default(), updates: 0, rng }
    }

    /// Moves the particles by odometry's `step` and weighs them by `scan`. Returns the best cluster.
    pub fn update(&mut self, step: Pose, scan: &Scan) -> Option<PoseGaussian> {
        self.predict(step);
        let (clusters, _) = self.weigh(scan);
        self.resample(&clusters, false);
        clusters.all.first().map(|best| best.pose)
    }

    /// Replaces the particles by as many as are allowed, shared evenly between `places`.
    pub fn seed(&mut self, places: &[PoseGaussian]) {
        self.particles = Particles::default();
        self.add_places(places, 1.0);
    }

    /// Each particle's pose and weight.
    pub fn particles(&self) -> impl Iterator<Item = (Pose, f64)> + '_ {
        let weights = self.particles.weight.iter().enumerate();
        weights.map(|(index, &weight)| (self.particles.pose(index, self.field.frame()), weight.into()))
    }

    pub(super) fn predict(&mut self, step: Pose) {
        let FilterParams { motion, instructions, .. } = &self.params;
        motion::sample(&mut self.particles, step, motion, self.field.frame().resolution, *instructions, &mut self.rng);
    }

    /// Weighs the particles by `scan`. Returns their clusters, and the likelihood of a beam, up to a constant factor.
    pub(super) fn weigh(&mut self, scan: &Scan) -> (Clusters, f64) {
        let evidence = self.particles.reweigh(&self.log_likelihoods(scan));
        (Clusters::new(&self.particles, self.field.frame()), sensor::per_beam(evidence))
    }

    pub(super) fn log_likelihoods(&self, scan: &Scan) -> Vec<f32> {
        self.sensor.weigh(&self.particles, scan, &self.field, &self.params.sensor, self.params.instructions)
    }

    /// Resamples if that is due or `is_forced`, and returns whether it did.
    pub(super) fn resample(&mut self, clusters: &Clusters, is_forced: bool) -> bool {
        let params = &self.params;
        self.updates += 1;
        let is_depleted =
            self.particles.effective_sample_size() < params.resample_threshold * self.particles.len() as f64;
        let is_due = !clusters.all.is_empty()
            && self.updates.is_multiple_of(params.resample_interval.max(1))
            && (is_depleted || is_forced);
        if is_due {
            let count = resample::kld_count(clusters.expected_bins(params.max_particles), params);
            self.particles = self.particles.select(&low_variance(&self.particles.weight, count, self.rng.random()));
        }
        is_due
    }

    /// Spreads the copies that resampling has made by a Gaussian kernel in the shape of the heaviest cluster. Its
    /// width is Silverman's rule of thumb in three dimensions.
    pub(super) fn regularise(&mut self, clusters: &Clusters) {
        let (Some(best), frame) = (clusters.all.first(), self.field.frame()) else { return };
        let width = (4.0 / (5.0 * self.particles.len() as f64)).powf(1.0 / 7.0);
        let kernel = Sampler::new(&PoseGaussian { covariance: best.pose.covariance * width * width, ..best.pose });
        for index in 0..self.particles.len() {
            self.particles.set_pose(index, kernel.draw_about(self.particles.pose(index, frame), &mut self.rng), frame);
        }
    }

    /// So many poses, drawn by weight.
    pub(super) fn typical_poses(&self, count: usize) -> Vec<Pose> {
        let picks = low_variance(&self.particles.weight, count.min(self.particles.len()), 0.5);
        picks.into_iter().map(|index| self.particles.pose(index as usize, self.field.frame())).collect()
    }

    /// Gives half of the particles, or all if there are none yet, to `places`, each with these `odds` against the rest.
    pub(super) fn add_places(&mut self, places: &[PoseGaussian], odds: f64) {
        if places.is_empty() {
            return;
        }
        let (count, samplers) = (self.params.max_particles, Vec::from_iter(places.iter().map(Sampler::new)));
        let kept = self.typical_poses(count / 2);
        let share = if kept.is_empty() { 1.0 } else { 1.0 / (1.0 + 1.0 / (odds * places.len() as f64)) };
        self.particles = Particles::uniform(count);
        for index in 0..count {
            let (pose, weight) = match kept.get(index) {
                Some(&pose) => (pose, (1.0 - share) / kept.len() as f64),
                None => (samplers[index % places.len()].draw(&mut self.rng), share / (count - kept.len()) as f64),
            };
            self.particles.set_pose(index, pose, self.field.frame());
            self.particles.weight[index] = weight as f32;
        }
    }
}
