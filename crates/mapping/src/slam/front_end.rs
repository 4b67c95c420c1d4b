//! The front end: each scan is matched to a submap of the latest keyframes. Its frame never jumps,
//! and so it drifts. The thresholds are heuristics.

use std::collections::VecDeque;
use std::sync::Arc;

use ferronav_geometry::{Pose, Scan, Stamp, tuning};
use ferronav_matching::{
    DistanceField, PoseGaussian, ScanMatch, Search, SearchGrid, Stall, Surfel, SweepOrder, match_scan,
    match_scan_cautiously, subsample,
};

use super::keyframe::{Keyframe, MatchTarget};
use crate::MappingParams;

tuning! {
    struct FrontEndParams {
        /// How many keyframes the submap has.
        window: usize = 24,
        /// A scan becomes a keyframe after this much travel, so that successive ones overlap well, m.
        keyframe_distance: f64 = 0.25,
        /// Likewise after this much of a turn, rad.
        keyframe_angle: f64 = 0.3,
        /// At rest, the time between keyframes while the view changes, s.
        resting_interval: f64 = 1.0,
        /// So many more follow the last change, which clears the cells of a person who has left.
        resting_keyframes: u32 = 18,
        /// A view that covers this many sectors of 10° is wide enough to overrule odometry.
        half_turn: f64 = 16.0,
        /// How many hits of a scan are matched. More cost time, and add no accuracy.
        matched_hits: usize = 240,
        /// An agreement this much under the usual one is more than noise, so other starting poses are tried.
        retry_drop: f64 = 0.06,
        /// One this much under it is more than a passer-by causes, so the neighbourhood is searched.
        search_drop: f64 = 0.25,
        /// How far that search reaches, which is what a second of stalled odometry can hide, m.
        search_distance: f64 = 1.5,
        /// Likewise in heading, rad.
        search_angle: f64 = 1.6,
        /// What each keyframe adds to the drift, because a match is surer of itself than it should be, m.
        position_drift: f64 = 0.004,
        /// Likewise in heading, rad.
        yaw_drift: f64 = 0.0015,
        /// The agreement that is expected before any is known, which is that of a usual room.
        first_agreement: f64 = 0.8,
        /// How far the position may move while an order of the beams is tried, m.
        sweep_trial_sigma: f64 = 0.05,
        /// The error of heading for each radian that the narrowest view turns, rad.
        narrow_turn_sigma: f64 = 0.15,
        /// The error of heading that goes with each metre of an error of position, rad/m.
        yaw_per_position_sigma: f64 = 0.2,
        /// A scan with fewer hits fits anywhere.
        fewest_hits: usize = 12,
        /// What a hit on floor that has not been seen counts, beside one on a wall.
        novelty_weight: f64 = 0.8,
        /// The agreement that a match must gain for each metre that it is from where it was expected, 1/m.
        handicap_per_metre: f64 = 0.08,
        /// The spread of a starting pose that is not odometry's, m.
        retry_position_sigma: f64 = 0.12,
        /// Likewise in heading, rad.
        retry_yaw_sigma: f64 = 0.06,
        /// The agreement by which the plain match must beat the cautious one.
        plain_handicap: f64 = 0.01,
        /// Likewise a match from where odometry is after a stall, which is favoured.
        catch_up_handicap: f64 = -0.02,
        /// Likewise one from another starting pose.
        retry_handicap: f64 = 0.04,
        /// Likewise one that a search has found, which has the most places to be wrong at.
        search_handicap: f64 = 0.1,
        /// The turns of those starting poses, as odometry errs most in heading, rad.
        retry_turns: [f64; 5] = [0.0, 0.1, -0.1, 0.2, -0.2],
        /// The time between searches, which bounds their cost, s.
        search_pause: f64 = 0.3,
        /// A longer step than this is searched round at once, m or rad.
        search_step: f64 = 0.2,
        /// How far from a wall the search still tells distances apart, m.
        field_reach: f64 = 0.6,
        /// The share of a jump that may be wrong.
        sigma_per_jump: f64 = 0.5,
        /// A shorter jump is an ordinary correction, m.
        harmless_jump: f64 = 0.25,
        /// How wrong a pose may be that fits badly, m.
        bad_fit_sigma: f64 = 0.15,
        /// The weight of each scan in the usual agreement, which thus follows the room.
        agreement_smoothing: f64 = 0.2,
        /// A shorter step is the noise of a match, m or rad.
        resting_step: f64 = 0.01,
        /// Changes of the view beyond this do not count at rest, m.
        watched_range: f64 = 4.0,
        /// Someone has come if this share of the hits is on open floor.
        arrival_share: f64 = 0.02,
        /// Someone has left if the mean range has grown by this factor.
        departure_factor: f64 = 1.01,
    }
}

#[derive(Clone, Debug)]
pub(super) struct FrontEnd {
    /// Its covariance is relative to the last keyframe.
    pose: PoseGaussian,
    window: VecDeque<(Keyframe, Vec<Surfel>)>,
    target: Option<MatchTarget>,
    sweep_order: SweepOrder,
    stall: Stall,
    /// The motion found at the last scan.
    last_step: Pose,
    usual_agreement: f64,
    searched: Option<Stamp>,
    /// How many more keyframes are due at rest.
    settling: u32,
    /// How wrong the track since the last keyframe may be beyond what the matches say, m.
    extra_sigma: f64,
}

impl FrontEnd {
    pub(super) fn new(start: Pose) -> Self {
        Self {
            pose: PoseGaussian::with_sigmas(start, PARAMS.position_drift, PARAMS.yaw_drift),
            window: VecDeque::new(),
            target: None,
            sweep_order: SweepOrder::default(),
            stall: Stall::default(),
            last_step: Pose::default(),
            usual_agreement: PARAMS.first_agreement,
            searched: None,
            settling: PARAMS.resting_keyframes / 4,
            extra_sigma: 0.0,
        }
    }

    pub(super) fn pose(&self) -> Pose {
        self.pose.mean
    }

    pub(super) fn agreement(&self) -> f64 {
        self.usual_agreement
    }

    /// Places a scan. If it becomes a keyframe, returns that, with its uncertainty relative to the one before.
    pub(super) fn update(
        &mut self,
        raw: &Scan,
        step: Pose,
        sweep: Pose,
        params: &MappingParams,
    ) -> Option<(Keyframe, PoseGaussian)> {
        let (before, scan) = (self.pose.mean, self.sweep_order.deskew(raw, sweep));
        let surfels = Surfel::of_scan(&scan);
        self.pose = self.pose.then(&PoseGaussian::of_odometry(step));
        let caught_up = self.stall.caught_up(before, step);
        if let Some(target) = self.target.take() {
            self.place(&target, &scan, &surfels, before, caught_up);
            let guess = PoseGaussian::with_sigmas(self.pose.mean, PARAMS.sweep_trial_sigma, sweep.yaw.abs());
            self.sweep_order.learn(raw, sweep, |scan| {
                match_scan(&target.surfels, &subsampled(&Surfel::of_scan(scan)), &guess, 0.0).agreement
            });
            self.target = Some(target);
        }
        self.last_step = before.inverse() * self.pose.mean;
        self.is_keyframe(&scan, &surfels).then(|| {
            // Turning a narrow view leaves little of it on known walls, and errors of timing become errors of heading.
            let turn = self.window.back().map_or(0.0, |(last, _)| (last.pose.inverse() * self.pose.mean).yaw.abs());
            let twist = PARAMS.narrow_turn_sigma * turn * (1.0 - sectors_in_view(&surfels) / PARAMS.half_turn).max(0.0);
            let keyframe = Keyframe { pose: self.pose.mean, scan: Arc::new(scan) };
            self.window.drain(..self.window.len().saturating_sub(PARAMS.window - 1));
            self.window.push_back((keyframe.clone(), surfels));
            self.target =
                MatchTarget::of(self.window.iter().map(|(keyframe, surfels)| (keyframe, &surfels[..])), params);
            let floor = PoseGaussian::with_sigmas(self.pose.mean, PARAMS.position_drift, PARAMS.yaw_drift);
            let mut drift = std::mem::replace(&mut self.pose, floor);
            let extra_sigma = std::mem::take(&mut self.extra_sigma);
            drift.covariance += PoseGaussian::with_sigmas(
                drift.mean,
                extra_sigma,
                twist.hypot(PARAMS.yaw_per_position_sigma * extra_sigma),
            )
            .covariance;
            (keyframe, PoseGaussian { covariance: drift.covariance + floor.covariance, ..drift })
        })
    }

    /// Matches from where odometry puts the robot, and from ever further if that fits worse than usual.
    fn place(&mut self, target: &MatchTarget, scan: &Scan, surfels: &[Surfel], before: Pose, caught_up: Option<Pose>) {
        let (hits, predicted) = (subsampled(surfels), self.pose);
        if hits.len() < PARAMS.fewest_hits {
            return;
        }
        // A narrow view fits many places, so it takes more of it to overrule odometry.
        let caution = (PARAMS.half_turn / sectors_in_view(&hits)).max(1.0).powi(2);
        // What is new counts nearly as much as what fits, or standing still would always fit best.
        let merit = |found: &ScanMatch| {
            let pose = found.pose.mean;
            (found.agreement + PARAMS.novelty_weight * target.novelty(&hits, pose)).min(1.0)
                - target.contradiction(&hits, pose)
        };
        let rate = |found: ScanMatch, expected: Pose, handicap: f64| {
            (merit(&found) - (handicap + PARAMS.handicap_per_metre * expected.gap_to(found.pose.mean)) * caution, found)
        };
        let from = |start: Pose| {
            match_scan(
                &target.surfels,
                &hits,
                &PoseGaussian::with_sigmas(start, PARAMS.retry_position_sigma, PARAMS.retry_yaw_sigma),
                0.0,
            )
        };
        let mut best = rate(match_scan_cautiously(&target.surfels, &hits, &predicted, 0.0), predicted.mean, 0.0);
        let mut offer = |rated: (f64, ScanMatch)| {
            best = if rated.0 > best.0 { rated } else { best };
            best.0
        };
        let mut reached =
            offer(rate(match_scan(&target.surfels, &hits, &predicted, 0.0), predicted.mean, PARAMS.plain_handicap));
        if let Some(mean) = caught_up {
            reached = offer(rate(
                match_scan(&target.surfels, &hits, &PoseGaussian { mean, ..predicted }, 0.0),
                mean,
                PARAMS.catch_up_handicap,
            ));
        }
        if reached < self.usual_agreement - PARAMS.retry_drop {
            let turned = PARAMS.retry_turns.map(|turn| predicted.mean * Pose::new(0.0, 0.0, turn));
            for start in turned.into_iter().chain([before, before * self.last_step]) {
                reached = offer(rate(from(start), predicted.mean, PARAMS.retry_handicap));
            }
        }
        let has_paused = self.searched.is_none_or(|then| {
            scan.stamp.since(then).abs() > PARAMS.search_pause || before.gap_to(predicted.mean) > PARAMS.search_step
        });
        if reached < self.usual_agreement - PARAMS.search_drop && has_paused {
            self.searched = Some(scan.stamp);
            let field = DistanceField::new(&target.grid, PARAMS.field_reach);
            for found in Search::new(scan).near(
                &field,
                &SearchGrid::new(&field),
                predicted.mean,
                (PARAMS.search_distance, PARAMS.search_angle),
            ) {
                offer(rate(from(found.pose.mean), predicted.mean, PARAMS.search_handicap));
            }
        }
        // A jump or a bad fit may be wrong, so the graph is told to leave room for a closure to undo it.
        let (jump, fit) = (
            caught_up
                .into_iter()
                .chain([predicted.mean])
                .map(|expected| expected.gap_to(best.1.pose.mean))
                .fold(f64::MAX, f64::min),
            merit(&best.1),
        );
        let extra_sigma = (PARAMS.sigma_per_jump * (jump - PARAMS.harmless_jump))
            .max(if fit < self.usual_agreement - PARAMS.search_drop { PARAMS.bad_fit_sigma } else { 0.0 });
        self.extra_sigma = self.extra_sigma.max(extra_sigma);
        self.usual_agreement += PARAMS.agreement_smoothing * (fit - self.usual_agreement);
        self.pose = best.1.pose;
    }

    fn is_keyframe(&mut self, scan: &Scan, surfels: &[Surfel]) -> bool {
        let Some((last, _)) = self.window.back() else { return true };
        let moved = last.pose.inverse() * self.pose.mean;
        if moved.position().norm() >= PARAMS.keyframe_distance || moved.yaw.abs() >= PARAMS.keyframe_angle {
            return true;
        }
        let is_at_rest = self.last_step.gap_to(Pose::default()) < PARAMS.resting_step
            && scan.stamp.since(last.scan.stamp).abs() >= PARAMS.resting_interval;
        let (Some(target), true) = (&self.target, is_at_rest) else { return is_at_rest };
        // Someone has come onto open floor, or the beams have grown longer as someone left.
        let mean_range = |scan: &Scan| {
            scan.beams.iter().map(|beam| scan.range(beam).min(PARAMS.watched_range)).sum::<f64>()
                / scan.beams.len().max(1) as f64
        };
        if target.contradiction(surfels, self.pose.mean) > PARAMS.arrival_share
            || mean_range(scan) > PARAMS.departure_factor * mean_range(&last.scan)
        {
            self.settling = PARAMS.resting_keyframes;
        }
        let is_due = self.settling > 0;
        self.settling = self.settling.saturating_sub(1);
        is_due
    }
}

fn subsampled(surfels: &[Surfel]) -> Vec<Surfel> {
    subsample(surfels, PARAMS.matched_hits).collect()
}

/// In how many sectors of 10° there are hits.
fn sectors_in_view(hits: &[Surfel]) -> f64 {
    let sector = |hit: &Surfel| (hit.position.y.atan2(hit.position.x).to_degrees() / 10.0 + 18.0) as u32;
    hits.iter().fold(0u64, |sectors, hit| sectors | 1 << sector(hit)).count_ones().into()
}
