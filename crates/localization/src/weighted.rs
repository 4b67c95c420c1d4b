//! A belief that is a set of weighted poses, as the particle filter's and the histogram filter's are. It updates at
//! keyframes, follows the odometry between them, and takes the mean of the heaviest cluster for the pose.

use std::fmt::Debug;

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::internal::{Assessment, Caution, Monitor, Standing, Update, View, continuity, match_view};
use ferronav_matching::{Candidate, Fit, PoseGaussian, Sighting, SweepOrder};

use crate::State;
use crate::belief::{Belief, Reading};
use crate::map::LongTermMap;

tuning! {
    struct ClusterParams {
        /// A cluster with less of the weight than this is no place that the robot may be at.
        least_weight: f64 = 0.001,
    }
}

/// Poses that lie together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cluster {
    pub(crate) pose: PoseGaussian,
    pub(crate) weight: f64,
}

/// A Bayes filter over weighted poses. Its clusters come heaviest first.
pub(crate) trait PoseFilter: Clone + Debug + Send + Sync + 'static {
    /// Predicts by `step` and weighs by `view`. It had this many `clusters` before.
    fn update(&mut self, map: &LongTermMap, view: &View, step: Pose, clusters: usize) -> Vec<Cluster>;

    /// Weighs each pose by the exponential of its `log_likelihood`.
    fn reweigh(&mut self, log_likelihood: &dyn Fn(Pose) -> f64) -> Vec<Cluster>;

    /// Forgets all but `pose`.
    fn restart(&mut self, pose: Option<PoseGaussian>);

    /// Predicts by `step`, and then takes more `places`, each with these `odds` against all that it has.
    fn add_places(&mut self, step: Pose, places: &[PoseGaussian], odds: f64);

    /// Each pose, with weights that sum to one.
    fn poses(&self) -> Vec<(Pose, f64)>;
}

#[derive(Clone, Debug)]
pub(crate) struct Weighted<F> {
    filter: F,
    /// At the last update.
    clusters: Vec<Cluster>,
    /// The odometry since then.
    moved: PoseGaussian,
    /// Whether there are poses that no scan has weighed.
    is_update_due: bool,
    sweep_order: SweepOrder,
    view: Option<View>,
    assessment: Assessment,
}

impl<F> Weighted<F> {
    pub(crate) fn new(filter: F) -> Self {
        Self {
            filter,
            clusters: Vec::new(),
            moved: standstill(),
            is_update_due: false,
            sweep_order: SweepOrder::default(),
            view: None,
            assessment: Assessment::default(),
        }
    }

    fn keep(&mut self, clusters: Vec<Cluster>) {
        self.clusters = clusters.into_iter().filter(|cluster| cluster.weight > PARAMS.least_weight).collect();
    }

    fn pose(&self) -> Option<PoseGaussian> {
        self.clusters.first().map(|best| best.pose.then(&self.moved))
    }
}

impl<F: PoseFilter> Belief for Weighted<F> {
    fn update(&mut self, map: &mut LongTermMap, reading: &Reading<'_>, monitor: &mut Monitor) -> Update {
        let view = View::new(self.sweep_order.deskew(reading.scan, reading.sweep));
        let (step, before) = (PoseGaussian::of_odometry(reading.step), self.pose());
        let likelihood = self.assessment.likelihood;
        monitor.add_evidence(view.novelty(step.mean) * (likelihood + monitor.odometry_support(likelihood, 0.0)));
        self.moved = self.moved.then(&step);
        if std::mem::take(&mut self.is_update_due) || reading.is_keyframe {
            let moved = std::mem::replace(&mut self.moved, standstill());
            let clusters = self.filter.update(map, &view, moved.mean, self.clusters.len());
            self.keep(clusters);
        }

        let mut follows_on = 1.0;
        if let Some(pose) = self.pose() {
            // The monitor's likelihood is sharper than the filter's, so it is given the best pose among them.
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
        self.filter.restart(pose);
        self.clusters = Vec::from_iter(pose.map(|pose| Cluster { pose, weight: 1.0 }));
        (self.moved, self.view, self.assessment) = (standstill(), None, Assessment::default());
    }

    fn offer(&mut self, places: &[PoseGaussian], log_odds: f64) {
        let known = self.places();
        let is_new = |place: &&PoseGaussian| known.iter().all(|&known| !Candidate::is_same_place(known, place.mean));
        let new: Vec<PoseGaussian> = places.iter().filter(is_new).copied().collect();
        if !new.is_empty() {
            let moved = std::mem::replace(&mut self.moved, standstill());
            self.clusters.iter_mut().for_each(|cluster| cluster.pose = cluster.pose.then(&moved));
            self.filter.add_places(moved.mean, &new, log_odds.exp());
            self.is_update_due = true;
        }
    }

    /// Each pose is a Gaussian of no spread, for which the EKF step leaves only the weighing.
    fn observe(&mut self, sighting: &Sighting) {
        let moved = self.moved;
        let clusters =
            self.filter.reweigh(&|pose| sighting.evidence(&PoseGaussian::with_sigmas(pose, 0.0, 0.0).then(&moved)));
        self.keep(clusters);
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
        self.filter.poses()
    }

    fn view(&self) -> Option<&View> {
        self.view.as_ref()
    }

    fn boxed_clone(&self) -> Box<dyn Belief> {
        Box::new(self.clone())
    }
}

pub(crate) fn matched(map: &LongTermMap, view: &View, start: Pose, prior: &PoseGaussian) -> PoseGaussian {
    match_view(map, view, &PoseGaussian { mean: start, ..*prior }, prior, Caution::None).pose
}

fn standstill() -> PoseGaussian {
    PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0)
}
