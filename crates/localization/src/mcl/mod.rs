//! The `mcl` estimator: adaptive Monte Carlo localisation, whose pose is the mean of the heaviest cluster.
//!
//! It is the filter of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, chapter 8. Ours also draws some
//! particles where the scan matches, regularises after resampling, and takes the places that a search of the map finds.

mod beam_skipping;
pub(crate) mod clusters;
mod filter;
pub(crate) mod motion;
pub(crate) mod particles;
mod proposal;
mod recovery;
mod resample;
pub(crate) mod sensor;

use std::sync::Arc;

use ferronav_geometry::Pose;
use ferronav_matching::internal::{Assessment, Reference, View};
use ferronav_matching::{DistanceField, PoseGaussian};

use crate::map::LongTermMap;
use crate::weighted::{Cluster, PoseFilter, matched};
use crate::{FilterParams, MclParams};
use clusters::Clusters;
pub use filter::ParticleFilter;
use recovery::Recovery;

#[derive(Clone, Debug)]
pub(crate) struct Mcl {
    params: MclParams,
    filter: ParticleFilter,
    recovery: Recovery,
}

impl Mcl {
    pub(crate) fn new(filter: FilterParams, params: MclParams, field: Arc<DistanceField>, seed: u64) -> Self {
        Self { params, filter: ParticleFilter::new(filter, field, seed), recovery: Recovery::default() }
    }
}

impl PoseFilter for Mcl {
    /// Predicts, proposes, weighs and resamples.
    fn update(&mut self, map: &LongTermMap, view: &View, step: Pose, clusters: usize) -> Vec<Cluster> {
        self.filter.predict(step);
        self.filter.propose(&view.scan, |predicted, likeliest| {
            let matches = [predicted.mean, likeliest].map(|start| matched(map, view, start, predicted));
            let [first, second] = matches.map(|found| Assessment::of(map, view, found.mean).likelihood);
            matches[usize::from(second > first)]
        });
        let skipping = self.params.beam_skipping.as_ref().filter(|_| clusters == 1);
        let kept =
            skipping.and_then(|params| beam_skipping::agreed_beams(&self.filter, &view.scan, map.walls(), params));
        let (clusters, likelihood) = self.filter.weigh(kept.as_ref().unwrap_or(&view.scan));
        let random_share = self.recovery.random_share(likelihood, &self.params);
        if self.filter.resample(&clusters, random_share > 0.0) {
            self.filter.regularise(&clusters);
            self.recovery.inject(&mut self.filter, random_share);
        }
        clusters.all
    }

    fn reweigh(&mut self, log_likelihood: &dyn Fn(Pose) -> f64) -> Vec<Cluster> {
        let likelihoods: Vec<f32> = self.filter.particles().map(|(pose, _)| log_likelihood(pose) as f32).collect();
        self.filter.particles.reweigh(&likelihoods);
        Clusters::new(&self.filter.particles, self.filter.field.frame()).all
    }

    fn restart(&mut self, pose: Option<PoseGaussian>) {
        self.filter.seed(pose.as_slice());
        self.recovery = Recovery::default();
    }

    fn add_places(&mut self, step: Pose, places: &[PoseGaussian], odds: f64) {
        self.filter.predict(step);
        self.filter.add_places(places, odds);
    }

    fn poses(&self) -> Vec<(Pose, f64)> {
        self.filter.particles().collect()
    }
}
