//! The one pipeline by which the localiser and the mapper follow a robot: predict, match, propose, rank, judge.
//!
//! It is a multi-hypothesis tracker of our own design. Every place, whoever proposed it, is scored by one likelihood
//! together with what it asks of the odometry. The best leads, but a jump must be borne out by a later scan.

mod continuity;
mod hypothesis;
mod likelihood;
mod monitor;
mod odometry_model;
mod proposals;
mod view;

use ferronav_geometry::{Pose, Scan, tuning};

pub use crate::scan_match::Caution;
use crate::{Candidate, PoseGaussian, Sighting, Stall, SweepOrder};
pub use continuity::continuity;
pub use hypothesis::{Hypothesis, match_view};
pub use likelihood::{Assessment, Reference};
pub use monitor::{Monitor, Standing, State};
pub use odometry_model::OdometryModel;
use proposals::{Proposer, Situation};
pub use view::{Patch, View};

tuning! {
    struct TrackerParams {
        /// A place is dropped once its log-odds are this far behind the best, unless it is catching up.
        beaten: f64 = 8.0,
        /// The most places that are followed, which bounds the cost of a scan.
        most_hypotheses: usize = 16,
        /// Places nearer than this are one, in m with a radian as 2 m.
        merged: f64 = 0.15,
        /// A longer jump than this within one scan is no slip, m or rad.
        longest_slip: f64 = 0.6,
        /// A log-likelihood this much under the usual one doubles the weight of a change between two scans.
        telling_loss: f64 = 8.0,
        /// The same in a submap, where walls count by their length, and so one change costs less of the fit.
        telling_loss_in_submap: f64 = 4.0,
    }
}

/// Follows a robot in a map, with every place that it may be at.
#[derive(Clone, Debug, Default)]
pub struct Tracker {
    /// The leader first, and then the others by their scores.
    hypotheses: Vec<Hypothesis>,
    odometry: OdometryModel,
    stall: Stall,
    sweep_order: SweepOrder,
    proposer: Proposer,
    last_view: Option<View>,
    /// Where odometry has led the place that was last as sure as a given pose, while that place is followed.
    supported: Option<Pose>,
}

/// What one scan showed.
#[derive(Clone, Copy, Debug)]
pub struct Update {
    /// The odometry's step, as far as it is trusted.
    pub step: PoseGaussian,
    /// How well the scan followed on from the one before, from 0 to 1.
    pub continuity: f64,
    /// Whether the odometry stood or caught up, as it does in a stall.
    pub may_have_stalled: bool,
}

impl Tracker {
    /// Takes a scan, with the base's `step` since the last one and its motion during the `sweep`. It tells
    /// `monitor` of the evidence that the robot has left behind.
    pub fn update(
        &mut self,
        map: Option<&impl Reference>,
        scan: &Scan,
        step: Pose,
        sweep: Pose,
        monitor: &mut Monitor,
    ) -> Update {
        let (view, step) = (View::new(self.sweep_order.deskew(scan, sweep)), self.odometry.correct(step));
        let (before, was_contested) = (self.last_view.take(), self.is_contested());
        self.predict(&step, view.novelty(step.mean), monitor);
        let (mut continuity, mut may_have_stalled) = (1.0, false);
        if let Some(map) = map.filter(|_| !self.hypotheses.is_empty()) {
            self.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.correct(map, &view, Caution::AmongPeople));

            let incumbent = self.hypotheses[0].clone();
            let caught_up = self.stall.caught_up(incumbent.previous, step.mean);
            let peak_step = if self.stall.is_standing() { self.odometry.peak_step() } else { 0.0 };
            let situation = Situation {
                before: before.as_ref().unwrap_or(&view),
                view: &view,
                step: step.mean,
                caught_up,
                peak_step,
            };
            let proposals = self.proposer.propose(map, &situation, &self.hypotheses, was_contested);
            // Odometry that stands or catches up may have stalled, and is no argument against a jump.
            may_have_stalled = self.stall.is_standing() || caught_up.is_some();
            monitor.add_evidence(self.rank(proposals, may_have_stalled));

            continuity = before.as_ref().map_or(1.0, |_| self.continuity(map, &situation, &incumbent));
            self.learn(map, scan, sweep, &incumbent, monitor);
        }
        self.last_view = Some(view);
        Update { step, continuity, may_have_stalled }
    }

    /// How the leader stands, for the monitor to judge.
    pub fn standing(&self) -> Option<Standing> {
        self.hypotheses.first().map(|leader| {
            let rivals = self.hypotheses.iter().filter(|other| other.is_distant_from(leader));
            Standing {
                assessment: leader.assessment,
                lead: -rivals.map(|rival| (rival.score() - leader.score()).exp()).sum::<f64>().ln(),
                // A pose that was given is taken at its word, though it is matched from further away.
                sigma: leader.pose.position_sigma().min(self.odometry.drift()),
            }
        })
    }

    /// Forgets all places but `pose`, where the base was at the last scan. What is known of the robot stays.
    pub fn restart(&mut self, pose: Option<PoseGaussian>) {
        self.hypotheses = Vec::from_iter(pose.map(|pose| Hypothesis::new(pose, 0.0)));
        (self.stall, self.proposer, self.last_view, self.supported) = Default::default();
        self.odometry.restart();
    }

    /// Takes the places at the last scan that a search of the whole map has found, best first, each with this
    /// `evidence` against the leader.
    pub fn offer(&mut self, places: &[PoseGaussian], evidence: f64) {
        let is_new = |place: &PoseGaussian| {
            self.hypotheses.iter().all(|known| !Candidate::is_same_place(known.pose.mean, place.mean))
        };
        let new: Vec<_> = places.iter().copied().filter(is_new).take(PARAMS.most_hypotheses).collect();
        self.hypotheses.extend(new.into_iter().map(|place| Hypothesis::new(place, evidence)));
    }

    /// Has a `sighting` at the last scan weigh and correct every place.
    pub fn observe(&mut self, sighting: &Sighting) {
        self.hypotheses.iter_mut().for_each(|place| place.observe(sighting));
        let leaders = self.hypotheses.first().map_or(0.0, |leader| leader.evidence);
        self.hypotheses.iter_mut().for_each(|place| place.evidence -= leaders);
    }

    /// Takes the leader's pose as known to within `covariance`, as the map has just been drawn from it.
    pub fn anchor(&mut self, covariance: nalgebra::Matrix3<f64>) {
        if let Some(leader) = self.hypotheses.first_mut() {
            leader.settle(covariance);
            leader.pose = leader.prior;
        }
        self.hypotheses.truncate(1);
    }

    /// The leader, and then every other place that is still in the running.
    pub fn hypotheses(&self) -> &[Hypothesis] {
        &self.hypotheses
    }

    /// The place with the best score, which is the leader unless it is a jump that awaits the next scan.
    pub fn best(&self) -> Option<&Hypothesis> {
        self.hypotheses.get(usize::from(self.is_contested()))
    }

    fn is_contested(&self) -> bool {
        matches!(&self.hypotheses[..], [leader, second, ..] if second.score() > leader.score())
    }

    /// The last scan, de-skewed.
    pub fn view(&self) -> Option<&View> {
        self.last_view.as_ref()
    }

    /// Moves every place by a `step` of this `novelty`, and counts the share of the last view that it leaves behind.
    fn predict(&mut self, step: &PoseGaussian, novelty: f64, monitor: &mut Monitor) {
        let Some(leader) = self.hypotheses.first() else { return };
        // A place keeps the support of odometry while another leads, until that one is as sure as it was.
        let last = if monitor.is_sure() { Some(leader.pose.mean) } else { self.supported };
        let is_supported =
            |place: &Hypothesis| last.is_some_and(|last| Candidate::is_same_place(last, place.pose.mean));
        let supported = self.hypotheses.iter().find(|place| is_supported(place));
        self.supported = supported.map(|place| place.pose.mean * step.mean);
        let support = supported
            .map_or(0.0, |place| novelty * monitor.odometry_support(place.assessment.likelihood, place.evidence));
        let gain = |place: &Hypothesis| if is_supported(place) { support } else { 0.0 };
        let leaders_gain = gain(leader);
        monitor.add_evidence(leaders_gain + novelty * leader.assessment.likelihood.min(0.0));
        for rival in &mut self.hypotheses[1..] {
            rival.evidence += gain(rival) - leaders_gain;
            // Whatever once spoke against a place, it is as likely as one that a search would find now.
            if rival.evidence - rival.prior_cost < monitor.odds_of_any_place() {
                rival.evidence = monitor.odds_of_any_place();
                rival.settle(rival.prior.covariance);
            }
        }
        let jitter = self.odometry.jitter();
        self.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.predict(step, jitter, novelty));
    }

    /// How well the view follows on from the last. That is in question only if it fits the `incumbent` worse than usual.
    fn continuity<R: Reference>(&self, _: &R, situation: &Situation<'_>, incumbent: &Hypothesis) -> f64 {
        let Some(best) = self.best().filter(|_| self.proposer.is_troubled(incumbent)) else { return 1.0 };
        // A long jump that fits may have reached a place that only looks like the one the robot was carried to.
        let is_near = |from: &Pose| from.gap_to(best.pose.mean) < PARAMS.longest_slip + situation.peak_step;
        let is_slip = is_near(&incumbent.pose.mean) || situation.caught_up.as_ref().is_some_and(is_near);
        let by_slip = if is_slip { situation.continuity(best.previous.inverse() * best.pose.mean) } else { 0.0 };
        // A change of the view is the more telling, the more of the fit it has cost.
        let loss = self.proposer.shortfall(if is_slip { best } else { incumbent });
        let telling_loss = if R::IS_SUBMAP { PARAMS.telling_loss_in_submap } else { PARAMS.telling_loss };
        by_slip.max(situation.continuity(situation.step)).powf(1.0 + loss / telling_loss)
    }

    /// Learns of the odometry and of the laser from the leader's match, if that is good and is no jump.
    fn learn(&mut self, map: &impl Reference, scan: &Scan, sweep: Pose, incumbent: &Hypothesis, monitor: &mut Monitor) {
        let leader = &self.hypotheses[0];
        self.proposer.learn(leader);
        if leader.is_distant_from(incumbent) {
            self.odometry.restart();
            monitor.change_place();
        } else if monitor.state() == State::Tracking && leader.assessment.is_good() {
            leader.fix().into_iter().for_each(|fix| self.odometry.learn(fix));
            self.sweep_order.learn_in(map, scan, sweep, leader.pose.mean);
        }
    }

    /// The one rule of acceptance. Ranks the known places and the `proposals` of this scan, and drops the beaten.
    /// Returns the evidence that the leader has gained.
    fn rank(&mut self, proposals: Vec<Hypothesis>, may_jump: bool) -> f64 {
        let (incumbent, evidence, known) =
            (self.hypotheses[0].pose.mean, self.hypotheses[0].evidence, self.hypotheses.len());
        let mut all: Vec<(usize, Hypothesis)> = self.hypotheses.drain(..).chain(proposals).enumerate().collect();
        all.sort_by(|a, b| b.1.score().total_cmp(&a.1.score()));
        let may_lead = |(number, place): &(usize, Hypothesis)| {
            let is_slip = place.evidence < evidence;
            may_jump || *number < known || !is_slip || Candidate::is_same_place(incumbent, place.pose.mean)
        };
        let first = all.iter().position(may_lead).unwrap_or(0);
        all[..=first].rotate_right(1);

        let leader = all[0].1.clone();
        let most_evidence = all.iter().map(|(_, place)| place.evidence).fold(f64::MIN, f64::max);
        for (_, mut place) in all {
            let is_in_the_running = place.score() > leader.score() - PARAMS.beaten
                || place.support() > leader.support() + 1.0
                || (place.evidence == most_evidence && place.evidence > leader.evidence);
            let is_repeat = self.hypotheses.iter().any(|better| {
                let offset = better.pose.offset(place.pose.mean);
                offset.xy().norm() + 2.0 * offset.z.abs() < PARAMS.merged
            });
            if self.hypotheses.is_empty()
                || (is_in_the_running && !is_repeat && self.hypotheses.len() < PARAMS.most_hypotheses)
            {
                place.evidence -= leader.evidence;
                self.hypotheses.push(place);
            }
        }
        leader.evidence
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_given_place_keeps_the_support_of_odometry_while_another_leads() {
        let at = |x: f64| PoseGaussian::with_sigmas(Pose::new(x, 0.0, 0.0), 0.05, 0.05);
        let (mut tracker, mut monitor) = (Tracker::default(), Monitor::trusting());
        tracker.restart(Some(at(0.0)));
        tracker.predict(&at(0.0), 0.0, &mut monitor);
        tracker.hypotheses.insert(0, Hypothesis::new(at(9.0), 0.0));
        monitor.change_place();
        tracker.hypotheses[0].assessment.likelihood = 8.0;
        tracker.hypotheses[1].assessment.likelihood = 3.0;
        (0..8).for_each(|_| tracker.predict(&at(0.5), 0.25, &mut monitor));
        assert!(tracker.is_contested() && tracker.best().unwrap().pose.mean.x == 4.0);
    }
}
