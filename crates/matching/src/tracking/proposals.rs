//! Other places near the leader, for when odometry has slipped or stalled, or a match has gone astray.

use ferronav_geometry::{Pose, Stamp, tuning};

use super::{Caution, Hypothesis, Reference, View, continuity};
use crate::{Candidate, PoseGaussian};

tuning! {
    struct ProposalParams {
        /// A log-likelihood this much under the usual one is more than noise.
        trouble: f64 = 2.0,
        /// Under this one, a better place is looked for now and then, even if it is usual.
        flawless: f64 = 10.0,
        /// That is after this many new views.
        views_between_searches: f64 = 0.5,
        /// The weight of each scan in the usual log-likelihood, which thus follows the room.
        smoothing: f64 = 0.2,
        /// The log-odds against a slip, while each scan follows on from the last.
        slip: f64 = 8.0,
        /// More of them for each metre or radian of it.
        slip_per_metre: f64 = 6.0,
        /// About this share of those is left if only a slip makes the scan follow on.
        least_trust: f64 = 0.1,
        /// The spread of a pose after a slip, m and rad.
        slip_sigmas: [f64; 2] = [0.1, 0.06],
        /// How far a search reaches, which is what a second of stalled odometry can hide, m and rad.
        reach: [f64; 2] = [1.5, 1.8],
        /// How many of its places are matched.
        places: usize = 3,
        /// With this many places to follow there is no time to look round one, and no reason.
        crowded: usize = 8,
        /// The least time between searches, which bounds their cost, s.
        pause: f64 = 0.3,
    }
}

/// A scan, and what led to it.
pub(super) struct Situation<'a> {
    pub(super) before: &'a View,
    pub(super) view: &'a View,
    /// By the odometry.
    pub(super) step: Pose,
    /// Where that step leads the leader, if it made up for a stall.
    pub(super) caught_up: Option<Pose>,
    /// How far the base may have gone on at its recent speed, if the odometry stands, m or rad.
    pub(super) peak_step: f64,
}

impl Situation<'_> {
    /// How well the view follows on from the one before, if the base made this `motion`.
    pub(super) fn continuity(&self, motion: Pose) -> f64 {
        continuity(self.before, self.view, motion)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Proposer {
    /// The log-likelihood of the recent scans.
    usual: Option<f64>,
    searched: Option<Stamp>,
    /// How many new views there have been since.
    views: f64,
}

impl Proposer {
    /// Whether the view fits `place` worse than usual, or no better than it would a wrong one.
    pub(super) fn is_troubled(&self, place: &Hypothesis) -> bool {
        place.support() < (self.usual.unwrap_or(PARAMS.flawless) - PARAMS.trouble).max(0.0)
    }

    /// How much worse than usual the view fits `place`.
    pub(super) fn shortfall(&self, place: &Hypothesis) -> f64 {
        self.usual.map_or(0.0, |usual| (usual - place.assessment.likelihood).max(0.0))
    }

    pub(super) fn learn(&mut self, leader: &Hypothesis) {
        let (now, usual) = (leader.assessment.likelihood, self.usual.unwrap_or(leader.assessment.likelihood));
        self.usual = Some(usual + PARAMS.smoothing * (now - usual));
    }

    /// Places that may beat the first of the `known` ones. The second is a jump that awaits this scan if the lead
    /// `was_contested`.
    pub(super) fn propose(
        &mut self,
        map: &impl Reference,
        situation: &Situation<'_>,
        known: &[Hypothesis],
        was_contested: bool,
    ) -> Vec<Hypothesis> {
        let (leader, view) = (&known[0], situation.view);
        if known.len() >= PARAMS.crowded {
            return Vec::new();
        }
        // Odometry that catches up is favoured, since it has shown itself to stall.
        let caught_up =
            situation.caught_up.map(|mean| matched(map, view, leader, PoseGaussian { mean, ..leader.prior }, 1.0));
        let mut places = Vec::from_iter(caught_up);
        self.views += view.novelty(situation.step);
        for origin in known.iter().take(1 + usize::from(was_contested)) {
            self.look_round(map, situation, origin, &mut places);
        }

        // Wheels that have slipped have done so wherever the robot is.
        let best = places.iter().max_by(|a, b| a.score().total_cmp(&b.score()));
        if let Some(slip) = best.filter(|best| best.score() > leader.score() && best.evidence != leader.evidence) {
            let (motion, gain) = (slip.previous.inverse() * slip.pose.mean, slip.evidence - leader.evidence);
            let rivals = known.iter().filter(|rival| rival.is_distant_from(leader));
            places.extend(rivals.map(|rival| matched(map, view, rival, loose(rival.previous * motion), gain)));
        }
        places
    }

    /// Adds `places` from ever further round `origin`, for as long as the view fits none of them as it usually does.
    fn look_round<R: Reference>(
        &mut self,
        map: &R,
        situation: &Situation<'_>,
        origin: &Hypothesis,
        places: &mut Vec<Hypothesis>,
    ) {
        let is_due = !R::IS_SUBMAP && self.views >= PARAMS.views_between_searches && origin.support() < PARAMS.flawless;
        if !is_due && !self.is_troubled(origin) {
            return;
        }
        let (view, by_odometry) = (situation.view, situation.continuity(situation.step));
        let from = |start| reached(map, situation, by_odometry, origin, start);
        places.push(from(origin.pose.mean));
        if !Candidate::is_same_place(origin.previous, origin.pose.mean) {
            places.push(from(origin.previous));
        }
        let since = self.searched.map_or(f64::INFINITY, |then| view.scan.stamp.since(then).abs());
        let has_paused = since >= PARAMS.pause || (by_odometry == 0.0 && since > 0.0);
        let is_mended = !is_due && places.iter().any(|place| !self.is_troubled(place));
        if has_paused && !is_mended && !view.patches.is_empty() {
            (self.searched, self.views) = (Some(view.scan.stamp), 0.0);
            let found = map.search_near(view, origin.pose.mean, PARAMS.reach.into());
            for start in found.into_iter().take(PARAMS.places) {
                if places.iter().all(|place| place.pose.mean.gap_to(start) > PARAMS.slip_sigmas[0]) {
                    places.push(from(start));
                }
            }
        }
    }
}

/// The match from `start`, as reached from `origin` within the odometry's errors or by a slip, whichever is likelier.
/// `by_odometry` is the continuity without a slip.
fn reached(
    map: &impl Reference,
    situation: &Situation<'_>,
    by_odometry: f64,
    origin: &Hypothesis,
    start: Pose,
) -> Hypothesis {
    let prior = PoseGaussian { mean: start, covariance: loose(start).covariance + origin.prior.covariance };
    let mut slipped = matched(map, situation.view, origin, prior, 0.0);
    // A bad scan follows on from the last by no motion at all, and one after a slip by the true motion.
    let by_slip = situation.continuity(origin.previous.inverse() * slipped.pose.mean);
    let gap = origin.pose.mean.gap_to(slipped.pose.mean);
    let trust = ((by_odometry + PARAMS.least_trust) / (by_slip + PARAMS.least_trust))
        .min((1.0 - situation.peak_step / gap).max(2.0 * PARAMS.least_trust));
    let cost = trust * (PARAMS.slip + PARAMS.slip_per_metre * gap);
    slipped.evidence -= cost;
    slipped.settle(prior.covariance);

    let place = PoseGaussian { covariance: slipped.pose.covariance + origin.jitter, ..slipped.pose };
    if 0.5 * origin.prior.squared_distance(&place) >= cost {
        return slipped;
    }
    let mut drifted = Hypothesis { pose: slipped.pose, ..origin.clone() };
    drifted.correct(map, situation.view, Caution::AmongPeople);
    if drifted.score() > slipped.score() { drifted } else { slipped }
}

/// What becomes of `origin` with another `prior`, and this `gain` in its evidence.
fn matched(map: &impl Reference, view: &View, origin: &Hypothesis, prior: PoseGaussian, gain: f64) -> Hypothesis {
    let mut place = Hypothesis { prior, pose: loose(prior.mean), evidence: origin.evidence + gain, ..origin.clone() };
    place.correct(map, view, Caution::None);
    place
}

fn loose(pose: Pose) -> PoseGaussian {
    PoseGaussian::with_sigmas(pose, PARAMS.slip_sigmas[0], PARAMS.slip_sigmas[1])
}
