//! The front end: each scan is matched to a submap of the latest keyframes. Its frame never jumps,
//! and so it drifts. The thresholds are heuristics.

use std::collections::VecDeque;
use std::sync::Arc;

use ferronav_geometry::{Pose, Scan, Stamp};
use ferronav_matching::{
    DistanceField, PoseGaussian, ScanMatch, Search, SearchGrid, Stall, Surfel, SweepOrder, match_scan,
    match_scan_cautiously, subsample,
};

use super::keyframe::{Keyframe, MatchTarget};
use crate::MappingParams;

/// How many keyframes the submap has.
const WINDOW: usize = 24;
/// A scan becomes a keyframe after this much travel, so that successive ones overlap well, m.
const KEYFRAME_DISTANCE: f64 = 0.25;
/// Likewise after this much of a turn, rad.
const KEYFRAME_ANGLE: f64 = 0.3;
/// At rest, the time between keyframes while the view changes, s.
const RESTING_INTERVAL: f64 = 1.0;
/// So many more follow the last change, which clears the cells of a person who has left.
const RESTING_KEYFRAMES: u32 = 18;
/// Sectors of 10° in a view that is wide enough.
const HALF_TURN: f64 = 16.0;
const MATCHED_HITS: usize = 240;
/// An agreement this much under the usual one is more than noise, so other starting poses are tried.
const RETRY_DROP: f64 = 0.06;
/// One this much under it is more than a passer-by causes, so the neighbourhood is searched.
const SEARCH_DROP: f64 = 0.25;
/// How far that search reaches, which is what a second of stalled odometry can hide, m.
const SEARCH_DISTANCE: f64 = 1.5;
/// Likewise in heading, rad.
const SEARCH_ANGLE: f64 = 1.6;
/// What each keyframe adds to the drift, because a match is surer of itself than it should be, m.
const POSITION_DRIFT: f64 = 0.004;
/// Likewise in heading, rad.
const YAW_DRIFT: f64 = 0.0015;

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
            pose: PoseGaussian::with_sigmas(start, POSITION_DRIFT, YAW_DRIFT),
            window: VecDeque::new(),
            target: None,
            sweep_order: SweepOrder::default(),
            stall: Stall::default(),
            last_step: Pose::default(),
            usual_agreement: 0.8,
            searched: None,
            settling: RESTING_KEYFRAMES / 4,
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
            let guess = PoseGaussian::with_sigmas(self.pose.mean, 0.05, sweep.yaw.abs());
            self.sweep_order.learn(raw, sweep, |scan| {
                match_scan(&target.surfels, &subsampled(&Surfel::of_scan(scan)), &guess, 0.0).agreement
            });
            self.target = Some(target);
        }
        self.last_step = before.inverse() * self.pose.mean;
        self.is_keyframe(&scan, &surfels).then(|| {
            // Turning a narrow view leaves little of it on known walls, and errors of timing become errors of heading.
            let turn = self.window.back().map_or(0.0, |(last, _)| (last.pose.inverse() * self.pose.mean).yaw.abs());
            let twist = 0.15 * turn * (1.0 - sectors_in_view(&surfels) / HALF_TURN).max(0.0);
            let keyframe = Keyframe { pose: self.pose.mean, scan: Arc::new(scan) };
            self.window.drain(..self.window.len().saturating_sub(WINDOW - 1));
            self.window.push_back((keyframe.clone(), surfels));
            self.target =
                MatchTarget::of(self.window.iter().map(|(keyframe, surfels)| (keyframe, &surfels[..])), params);
            let floor = PoseGaussian::with_sigmas(self.pose.mean, POSITION_DRIFT, YAW_DRIFT);
            let mut drift = std::mem::replace(&mut self.pose, floor);
            let extra_sigma = std::mem::take(&mut self.extra_sigma);
            drift.covariance +=
                PoseGaussian::with_sigmas(drift.mean, extra_sigma, twist.hypot(0.2 * extra_sigma)).covariance;
            (keyframe, PoseGaussian { covariance: drift.covariance + floor.covariance, ..drift })
        })
    }

    /// Matches from where odometry puts the robot, and from ever further if that fits worse than usual.
    fn place(&mut self, target: &MatchTarget, scan: &Scan, surfels: &[Surfel], before: Pose, caught_up: Option<Pose>) {
        let (hits, predicted) = (subsampled(surfels), self.pose);
        if hits.len() < 12 {
            return;
        }
        // A narrow view fits many places, so it takes more of it to overrule odometry.
        let caution = (HALF_TURN / sectors_in_view(&hits)).max(1.0).powi(2);
        // What is new counts nearly as much as what fits, or standing still would always fit best.
        let merit = |found: &ScanMatch| {
            let pose = found.pose.mean;
            (found.agreement + 0.8 * target.novelty(&hits, pose)).min(1.0) - target.contradiction(&hits, pose)
        };
        let rate = |found: ScanMatch, expected: Pose, handicap: f64| {
            (merit(&found) - (handicap + 0.08 * expected.gap_to(found.pose.mean)) * caution, found)
        };
        let from = |start: Pose| match_scan(&target.surfels, &hits, &PoseGaussian::with_sigmas(start, 0.12, 0.06), 0.0);
        let mut best = rate(match_scan_cautiously(&target.surfels, &hits, &predicted, 0.0), predicted.mean, 0.0);
        let mut offer = |rated: (f64, ScanMatch)| {
            best = if rated.0 > best.0 { rated } else { best };
            best.0
        };
        let mut reached = offer(rate(match_scan(&target.surfels, &hits, &predicted, 0.0), predicted.mean, 0.01));
        if let Some(mean) = caught_up {
            reached =
                offer(rate(match_scan(&target.surfels, &hits, &PoseGaussian { mean, ..predicted }, 0.0), mean, -0.02));
        }
        if reached < self.usual_agreement - RETRY_DROP {
            let turned = [0.0, 0.1, -0.1, 0.2, -0.2].map(|turn| predicted.mean * Pose::new(0.0, 0.0, turn));
            for start in turned.into_iter().chain([before, before * self.last_step]) {
                reached = offer(rate(from(start), predicted.mean, 0.04));
            }
        }
        let has_paused =
            self.searched.is_none_or(|then| scan.stamp.since(then).abs() > 0.3 || before.gap_to(predicted.mean) > 0.2);
        if reached < self.usual_agreement - SEARCH_DROP && has_paused {
            self.searched = Some(scan.stamp);
            let field = DistanceField::new(&target.grid, 0.6);
            for found in Search::new(scan).near(
                &field,
                &SearchGrid::new(&field),
                predicted.mean,
                (SEARCH_DISTANCE, SEARCH_ANGLE),
            ) {
                offer(rate(from(found.pose.mean), predicted.mean, 0.1));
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
        let extra_sigma = (0.5 * (jump - 0.25)).max(if fit < self.usual_agreement - SEARCH_DROP { 0.15 } else { 0.0 });
        self.extra_sigma = self.extra_sigma.max(extra_sigma);
        self.usual_agreement += 0.2 * (fit - self.usual_agreement);
        self.pose = best.1.pose;
    }

    fn is_keyframe(&mut self, scan: &Scan, surfels: &[Surfel]) -> bool {
        let Some((last, _)) = self.window.back() else { return true };
        let moved = last.pose.inverse() * self.pose.mean;
        if moved.position().norm() >= KEYFRAME_DISTANCE || moved.yaw.abs() >= KEYFRAME_ANGLE {
            return true;
        }
        let is_at_rest = self.last_step.gap_to(Pose::default()) < 0.01
            && scan.stamp.since(last.scan.stamp).abs() >= RESTING_INTERVAL;
        let (Some(target), true) = (&self.target, is_at_rest) else { return is_at_rest };
        // Someone has come onto open floor, or the beams have grown longer as someone left.
        let mean_range = |scan: &Scan| {
            scan.beams.iter().map(|beam| scan.range(beam).min(4.0)).sum::<f64>() / scan.beams.len().max(1) as f64
        };
        if target.contradiction(surfels, self.pose.mean) > 0.02 || mean_range(scan) > 1.01 * mean_range(&last.scan) {
            self.settling = RESTING_KEYFRAMES;
        }
        let is_due = self.settling > 0;
        self.settling = self.settling.saturating_sub(1);
        is_due
    }
}

fn subsampled(surfels: &[Surfel]) -> Vec<Surfel> {
    subsample(surfels, MATCHED_HITS).collect()
}

/// In how many sectors of 10° there are hits.
fn sectors_in_view(hits: &[Surfel]) -> f64 {
    let sector = |hit: &Surfel| (hit.position.y.atan2(hit.position.x).to_degrees() / 10.0 + 18.0) as u32;
    hits.iter().fold(0u64, |sectors, hit| sectors | 1 << sector(hit)).count_ones().into()
}
