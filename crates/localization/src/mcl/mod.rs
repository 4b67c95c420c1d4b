//! The `mcl` estimator: adaptive Monte Carlo localisation, whose pose is the mean of the heaviest cluster.
//!
//! It is the filter of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, chapter 8. Ours also draws some
//! particles where the scan matches, regularises after resampling, and takes the places that a search of the map finds.

mod beam_skipping;
mod clusters;
mod filter;
mod motion;
mod particles;
mod proposal;
mod recovery;
mod resample;
mod sensor;

use std::sync::Arc;

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::internal::{
    Assessment, Caution, Monitor, Reference, Standing, Update, View, continuity, match_view,
};
use ferronav_matching::{Candidate, DistanceField, Fit, PoseGaussian, SweepOrder};

use crate::belief::{Belief, Reading};
use crate::map::LongTermMap;
use crate::{FilterParams, MclParams, State};
use clusters::Cluster;
pub use filter::ParticleFilter;
use recovery::Recovery;

tuning! {
    struct ClusterParams {
        /// A cluster with less of the weight than this is no place that the robot may be at.
        least_weight: f64 = 0.001,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Mcl {
    params: MclParams,
    filter: ParticleFilter,
    recovery: Recovery,
    /// At the last update, heaviest first.
    clusters: Vec<Cluster>,
    /// The odometry since then.
    moved: PoseGaussian,
    /// Whether there are particles that no scan has weighed.
    is_update_due: bool,
    sweep_order: SweepOrder,
    view: Option<View>,
    assessment: Assessment,
}

impl Mcl {
    pub(crate) fn new(filter: FilterParams, params: MclParams, field: Arc<DistanceField>, seed: u64) -> Self {
        Self {
            params,
            filter: ParticleFilter::new(filter, field, seed),
            recovery: Recovery::default(),
            clusters: Vec::new(),
            moved: standstill(),
            is_update_due: false,
            sweep_order: SweepOrder::default(),
            view: None,
            assessment: Assessment::default(),
        }
    }

    /// Predicts, proposes, weighs and resamples.
    fn update_particles(&mut self, map: &LongTermMap, view: &View) {
        self.filter.predict(std::mem::replace(&mut self.moved, standstill()).mean);
        self.filter.propose(&view.scan, |predicted, likeliest| {
            let matches = [predicted.mean, likeliest].map(|start| matched(map, view, start, predicted));
            let [first, second] = matches.map(|found| Assessment::of(map, view, found.mean).likelihood);
            matches[usize::from(second > first)]
        });
        let skipping = self.params.beam_skipping.as_ref().filter(|_| self.clusters.len() == 1);
        let kept =
            skipping.and_then(|params| beam_skipping::agreed_beams(&self.filter, &view.scan, map.walls(), params));
        let (clusters, likelihood) = self.filter.weigh(kept.as_ref().unwrap_or(&view.scan));
        let random_share = self.recovery.random_share(likelihood, &self.params);
        if self.filter.resample(&clusters, random_share > 0.0) {
            self.filter.regularise(&clusters);
            self.recovery.inject(&mut self.filter, random_share);
        }
        self.clusters = clusters.all.into_iter().filter(|cluster| cluster.weight > PARAMS.least_weight).collect();
    }

    fn pose(&self) -> Option<PoseGaussian> {
        self.clusters.first().map(|best| best.pose.then(&self.moved))
    }
}

impl Belief for Mcl {
    fn update(&mut self, map: &mut LongTermMap, reading: &Reading<'_>, monitor: &mut Monitor) -> Update {
        let view = View::new(self.sweep_order.deskew(reading.scan, reading.sweep));
        let (step, before) = (PoseGaussian::of_odometry(reading.step), self.pose());
        let likelihood = self.assessment.likelihood;
        monitor.add_evidence(view.novelty(step.mean) * (likelihood + monitor.odometry_support(likelihood, 0.0)));
        self.moved = self.moved.then(&step);
        if std::mem::take(&mut self.is_update_due) || reading.is_keyframe {
            self.update_particles(map, &view);
        }

        let mut follows_on = 1.0;
        if let Some(pose) = self.pose() {
            // The monitor's likelihood is sharper than the particles', so it is given the best pose among them.
            let exact = matched(map, &view, pose.mean, &pose).mean;
            let earlier = std::mem::replace(&mut self.assessment, Assessment::of(map, &view, exact));
            let motion = before.map_or(step.mean, |before| before.mean.inverse() * exact);
            if let Some(last) = self.view.as_ref().filter(|_| self.assessment.likelihood < earlier.likelihood) {
                follows_on = continuity(last, &view, step.mean).max(continuity(last, &view, motion));
            }
            if monitor.state() == State::Tracking {
                self.sweep_order.learn_in(map, reading.scan, reading.sweep, pose.mean);
            }
        }
        self.view = Some(view);
        Update { step, continuity: follows_on, may_have_stalled: false }
    }

    fn restart(&mut self, pose: Option<PoseGaussian>) {
        self.filter.seed(pose.as_slice());
        self.clusters = Vec::from_iter(pose.map(|pose| Cluster { pose, weight: 1.0 }));
        (self.moved, self.recovery, self.view, self.assessment) =
            (standstill(), Recovery::default(), None, Assessment::default());
    }

    fn offer(&mut self, places: &[PoseGaussian], log_odds: f64) {
        let known = self.places();
        let is_new = |place: &&PoseGaussian| known.iter().all(|&known| !Candidate::is_same_place(known, place.mean));
        let new: Vec<PoseGaussian> = places.iter().filter(is_new).copied().collect();
        if !new.is_empty() {
            let moved = std::mem::replace(&mut self.moved, standstill());
            self.clusters.iter_mut().for_each(|cluster| cluster.pose = cluster.pose.then(&moved));
            self.filter.predict(moved.mean);
            self.filter.add_places(&new, log_odds.exp());
            self.is_update_due = true;
        }
    }

    fn standing(&self) -> Option<Standing> {
        let (best, rest) = self.clusters.split_first()?;
        Some(Standing {
            assessment: self.assessment,
            lead: (best.weight / rest.iter().map(|cluster| cluster.weight).sum::<f64>().abs()).ln(),
            sigma: best.pose.position_sigma(),
        })
    }

    fn estimate(&self) -> Option<(PoseGaussian, Fit)> {
        self.pose().map(|pose| (pose, self.assessment.fit))
    }

    fn places(&self) -> Vec<Pose> {
        self.clusters.iter().map(|cluster| cluster.pose.mean * self.moved.mean).collect()
    }

    fn particles(&self) -> Vec<(Pose, f64)> {
        self.filter.particles().collect()
    }

    fn view(&self) -> Option<&View> {
        self.view.as_ref()
    }

    fn boxed_clone(&self) -> Box<dyn Belief> {
        Box::new(self.clone())
    }
}

fn matched(map: &LongTermMap, view: &View, start: Pose, prior: &PoseGaussian) -> PoseGaussian {
    match_view(map, view, &PoseGaussian { mean: start, ..*prior }, prior, Caution::None).pose
}

fn standstill() -> PoseGaussian {
    PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0)
}
