//! The particle filter: predict, weigh, estimate, resample.
//!
//! This is Monte Carlo localisation, as in chapter 8 of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005. Its
//! estimate is the heaviest cluster and not the mean. It adds no random particles, because a lost robot is found by a
//! search of the map.

use std::sync::Arc;

use ferronav_geometry::{Pose, Scan};
use ferronav_matching::{DistanceField, PoseGaussian};
use nalgebra::{Matrix3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::clusters::Histogram;
use crate::particles::Particles;
use crate::sensor::Sensor;
use crate::{FilterParams, Rng, motion, resample};

/// Adaptive Monte Carlo localisation. It has no particles until it is seeded.
#[derive(Clone, Debug)]
pub struct ParticleFilter {
    params: FilterParams,
    field: Arc<DistanceField>,
    sensor: Sensor,
    particles: Particles,
    heaviest: Option<Pose>,
    updates: usize,
    rng: Rng,
}

impl ParticleFilter {
    /// A filter on the map of `field`, which should reach as far as the sensor's `field_reach`.
    pub fn new(params: FilterParams, field: Arc<DistanceField>, seed: u64) -> Self {
        let (sensor, rng) = (Sensor::new(&field, &params.sensor), Rng::seed_from_u64(seed));
        Self { params, field, sensor, particles: Particles::default(), heaviest: None, updates: 0, rng }
    }

    /// Moves the particles by odometry's `step` and weighs them by `scan`. Returns the best cluster.
    pub fn update(&mut self, step: Pose, scan: &Scan) -> Option<PoseGaussian> {
        self.predict(step);
        self.correct(scan)
    }

    /// Replaces the particles by as many as are allowed, shared evenly between `places`.
    pub fn seed(&mut self, places: &[PoseGaussian]) {
        self.particles = Particles::uniform(if places.is_empty() { 0 } else { self.params.max_particles });
        for (first, place) in places.iter().enumerate() {
            self.draw(place, first, places.len());
        }
    }

    /// Each particle's pose and weight.
    pub fn particles(&self) -> impl Iterator<Item = (Pose, f64)> + '_ {
        let weights = self.particles.weight.iter().enumerate();
        weights.map(|(index, &weight)| (self.particles.pose(index, self.field.frame()), weight.into()))
    }

    pub(crate) fn predict(&mut self, step: Pose) {
        let FilterParams { motion, instructions, .. } = &self.params;
        motion::sample(&mut self.particles, step, motion, self.field.frame().resolution, *instructions, &mut self.rng);
    }

    pub(crate) fn correct(&mut self, scan: &Scan) -> Option<PoseGaussian> {
        let (params, frame) = (&self.params, self.field.frame());
        let log_likelihoods =
            self.sensor.weigh(&self.particles, scan, &self.field, &params.sensor, params.instructions);
        self.particles.reweigh(&log_likelihoods);

        let histogram = Histogram::new(&self.particles, frame.resolution);
        let estimate = histogram.best_cluster(&self.particles, frame)?;
        let weights = self.particles.weight.iter().enumerate();
        self.heaviest =
            weights.max_by_key(|(_, weight)| weight.to_bits()).map(|(index, _)| self.particles.pose(index, frame));

        self.updates += 1;
        if self.updates.is_multiple_of(params.resample_interval.max(1))
            && self.particles.effective_sample_size() < params.resample_threshold * self.particles.len() as f64
        {
            let count = resample::kld_count(histogram.expected_bins(params.max_particles), params);
            self.particles =
                self.particles.select(&resample::low_variance(&self.particles.weight, count, self.rng.random()));
        }
        Some(estimate)
    }

    /// The particle that weighed most at the last update.
    pub(crate) fn heaviest(&self) -> Option<Pose> {
        self.heaviest
    }

    /// Redraws every `stride`th particle, from the `first`, out of `place`.
    pub(crate) fn draw(&mut self, place: &PoseGaussian, first: usize, stride: usize) {
        let independent = || Matrix3::from_diagonal(&place.covariance.diagonal().map(|variance| variance.abs().sqrt()));
        let root = place.covariance.cholesky().map_or_else(independent, |factors| factors.unpack());
        for index in (first..self.particles.len()).step_by(stride) {
            let offset = root * Vector3::from_fn(|_, _| self.rng.sample(StandardNormal));
            let pose = Pose::new(place.mean.x + offset.x, place.mean.y + offset.y, place.mean.yaw + offset.z);
            self.particles.set_pose(index, pose, self.field.frame());
        }
    }
}
