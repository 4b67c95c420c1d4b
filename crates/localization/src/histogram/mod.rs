//! The `histogram` estimator: grid localisation, a Bayes filter over cells of position and heading.
//!
//! It is the filter of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section 8.2, with their selective
//! updating: only the cells that hold belief are worked on. The models are the particle filter's. The motion model's
//! errors are independent, so ours applies it as one convolution after another. It draws no random numbers.

mod cells;

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::{DistanceField, PoseGaussian, internal::View};

use crate::FilterParams;
use crate::map::LongTermMap;
use crate::mcl::{clusters::Clusters, motion, particles::Particles, sensor::Sensor};
use crate::weighted::{Cluster, PoseFilter};
use cells::Cells;

tuning! {
    struct HistogramParams {
        /// A cell with less than this share of the likeliest one's probability holds no belief.
        negligible: f64 = 1e-4,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Histogram {
    params: FilterParams,
    field: Arc<DistanceField>,
    sensor: Sensor,
    cells: Cells,
}

impl PoseFilter for Histogram {
    fn update(&mut self, _: &LongTermMap, view: &View, step: Pose, _: usize) -> Vec<Cluster> {
        self.predict(step);
        let FilterParams { sensor, instructions, .. } = &self.params;
        self.weigh(&self.sensor.weigh(&self.as_particles(), &view.scan, &self.field, sensor, *instructions))
    }

    fn reweigh(&mut self, log_likelihood: &dyn Fn(Pose) -> f64) -> Vec<Cluster> {
        self.weigh(&self.cells.poses().map(|(pose, _)| log_likelihood(pose) as f32).collect::<Vec<_>>())
    }

    fn restart(&mut self, pose: Option<PoseGaussian>) {
        self.cells = pose.map(|pose| Cells::of(&pose)).unwrap_or_default();
        self.cells.prune(PARAMS.negligible);
    }

    fn add_places(&mut self, step: Pose, places: &[PoseGaussian], odds: f64) {
        self.predict(step);
        places.iter().for_each(|place| self.cells.add(&Cells::of(place), odds));
        self.cells.prune(0.0);
    }

    fn poses(&self) -> Vec<(Pose, f64)> {
        self.cells.poses().collect()
    }
}

impl Histogram {
    pub(crate) fn new(params: FilterParams, field: Arc<DistanceField>) -> Self {
        Self { sensor: Sensor::new(&field, &params.sensor), params, field, cells: Cells::default() }
    }

    /// A turn, a straight move and another turn, each with its error.
    fn predict(&mut self, step: Pose) {
        let ((travel, bearing), (bend, across, along, turn)) =
            (motion::travel_and_bearing(step), motion::sigmas(step, &self.params.motion));
        let stages: [&dyn Fn(&Cells) -> Cells; 4] = [
            &|cells| cells.turned(0.0, bend),
            &|cells| cells.moved(bearing, travel, along),
            &|cells| cells.moved(bearing + FRAC_PI_2, 0.0, across),
            &|cells| cells.turned(step.yaw, turn),
        ];
        // A place that has just been added may have little of the belief, so only the scan prunes by probability.
        for stage in stages {
            self.cells = stage(&self.cells);
            self.cells.prune(0.0);
        }
    }

    fn weigh(&mut self, log_likelihoods: &[f32]) -> Vec<Cluster> {
        self.cells.weigh(log_likelihoods);
        self.cells.prune(PARAMS.negligible);
        Clusters::new(&self.as_particles(), self.field.frame()).all
    }

    /// The form in which the sensor models and the clustering take them.
    fn as_particles(&self) -> Particles {
        let mut particles = Particles::uniform(self.cells.poses().len());
        for (index, (pose, mass)) in self.cells.poses().enumerate() {
            particles.set_pose(index, pose, self.field.frame());
            particles.weight[index] = mass as f32;
        }
        particles
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{OccupancyGrid, Scan, Stamp};

    use super::*;
    use crate::ParticleFilter;

    #[test]
    fn its_posterior_is_that_which_a_great_many_particles_approach() {
        let inside = format!("#{}# ", ".".repeat(58)).repeat(38);
        let map = OccupancyGrid::from_ascii(&format!("{0} {inside} {0}", "#".repeat(60)), 0.1);
        let mut params = FilterParams { max_particles: 300_000, ..FilterParams::default() };
        params.sensor.max_beams = 6;
        let (field, start) =
            (Arc::new(DistanceField::new(&map, 1.0)), PoseGaussian::with_sigmas(Pose::new(2.0, 2.0, 0.3), 0.15, 0.1));
        let (step, scan) =
            (Pose::new(0.4, 0.05, 0.2), Scan::ideal(Stamp(0), &map, Pose::new(2.5, 2.1, 0.55), 360, 8.0));

        let (mut particles, mut histogram) =
            (ParticleFilter::new(params.clone(), field.clone(), 0), Histogram::new(params, field.clone()));
        particles.seed(&[start]);
        histogram.restart(Some(start));
        let sampled = particles.update(step, &scan).unwrap();
        let exact = histogram.update(&LongTermMap::new(field), &View::new(scan), step, 1)[0].pose;
        assert!(exact.offset(sampled.mean).amax() < 0.01, "{} {}", exact.mean, sampled.mean);
        let ratios = exact.covariance.diagonal().component_div(&sampled.covariance.diagonal());
        assert!(ratios.iter().all(|ratio| (0.85..1.15).contains(ratio)), "{ratios}");
        assert!(histogram.poses().len() * 10 < 120 * 80 * 180, "most cells hold no belief");
    }
}
