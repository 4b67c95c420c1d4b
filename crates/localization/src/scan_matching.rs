//! The `scan_matching` estimator: the tracking pipeline on the building's map. Its belief is a mixture of Gaussians.

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::internal::{Monitor, Reference, Sampler, Standing, Tracker, Update, View};
use ferronav_matching::{Candidate, Fit, PoseGaussian, Sighting};
use nalgebra::Matrix3;
use rand::SeedableRng;

use crate::belief::{Belief, Reading};
use crate::map::LongTermMap;
use crate::{Rng, State};

tuning! {
    struct ScanMatchingParams {
        /// The share of the turn during a sweep that stays uncorrected, as the turn rate is not constant.
        smear: f64 = 0.03,
        /// The map's own error, which no number of scans averages out, as a share of a cell.
        map_error: f64 = 0.2,
        /// The distance from which that error turns the heading, m.
        typical_range: f64 = 3.0,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ScanMatching {
    tracker: Tracker,
    /// The covariance of the errors that the matcher cannot see: the map's, and what is left of the last sweep's motion.
    floor: Matrix3<f64>,
    /// How many samples show the belief.
    samples: usize,
    seed: u64,
}

impl ScanMatching {
    pub(crate) fn new(samples: usize, seed: u64) -> Self {
        Self { tracker: Tracker::default(), floor: Matrix3::zeros(), samples, seed }
    }
}

impl Belief for ScanMatching {
    fn update(&mut self, map: &mut LongTermMap, reading: &Reading<'_>, monitor: &mut Monitor) -> Update {
        let (smear, error) = (PARAMS.smear * reading.sweep.yaw, PARAMS.map_error * map.walls().frame().resolution);
        self.floor =
            PoseGaussian::with_sigmas(Pose::default(), error.hypot(smear), (error / PARAMS.typical_range).hypot(smear))
                .covariance;
        let update = self.tracker.update(Some(&*map), reading.scan, reading.step, reading.sweep, monitor);
        if let Some(leader) = self.tracker.hypotheses().first().filter(|_| monitor.state() == State::Tracking) {
            map.learn_depth(leader.depth);
        }
        update
    }

    fn restart(&mut self, pose: Option<PoseGaussian>) {
        self.tracker.restart(pose);
    }

    fn offer(&mut self, places: &[PoseGaussian], log_odds: f64) {
        self.tracker.offer(places, log_odds);
    }

    fn observe(&mut self, sighting: &Sighting) {
        self.tracker.observe(sighting);
    }

    fn standing(&self) -> Option<Standing> {
        self.tracker.standing()
    }

    fn estimate(&self) -> Option<(PoseGaussian, Fit)> {
        let best = self.tracker.best()?;
        Some((PoseGaussian { covariance: best.pose.covariance + self.floor, ..best.pose }, best.assessment.fit))
    }

    fn places(&self) -> Vec<Pose> {
        let mut places: Vec<Pose> = Vec::new();
        for pose in self.tracker.best().into_iter().chain(self.tracker.hypotheses()).map(|place| place.pose.mean) {
            places.extend(places.iter().all(|&better| !Candidate::is_same_place(better, pose)).then_some(pose));
        }
        places
    }

    /// As many samples of each hypothesis, weighted by its odds.
    fn particles(&self) -> Vec<(Pose, f64)> {
        let (hypotheses, mut rng) = (self.tracker.hypotheses(), Rng::seed_from_u64(self.seed));
        let best = self.tracker.best().map_or(0.0, |best| best.score());
        let mut particles = Vec::new();
        for hypothesis in hypotheses {
            let (sampler, odds) = (Sampler::new(&hypothesis.pose), (hypothesis.score() - best).exp());
            particles.extend((0..self.samples.div_ceil(hypotheses.len())).map(|_| (sampler.draw(&mut rng), odds)));
        }
        let total: f64 = particles.iter().map(|(_, odds)| odds).sum();
        particles.into_iter().map(|(pose, odds)| (pose, odds / total)).collect()
    }

    fn view(&self) -> Option<&View> {
        self.tracker.view()
    }

    fn boxed_clone(&self) -> Box<dyn Belief> {
        Box::new(self.clone())
    }
}
