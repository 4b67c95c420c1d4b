//! The front end: the tracking pipeline on a submap of the latest keyframes. Its frame never jumps, and so it drifts.

use std::collections::VecDeque;
use std::sync::Arc;

use ferronav_geometry::{Pose, Scan, tuning};
use ferronav_matching::internal::{Monitor, Standing, Tracker, View};
use ferronav_matching::{Candidate, PoseGaussian, State, Surfel};

use super::distortion::ScanQuality;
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
        /// What each keyframe adds to the drift, because a match is surer of itself than it should be, m.
        position_drift: f64 = 0.004,
        /// Likewise in heading, rad.
        yaw_drift: f64 = 0.0015,
        /// The error of heading for each radian that the narrowest view turns, rad.
        narrow_turn_sigma: f64 = 0.15,
        /// So many scans in a row can be passed over as bad, before the view is taken to have changed.
        bad_scans: usize = 2,
        /// How wrong a keyframe may be that was placed in doubt, m and rad.
        doubt_sigmas: [f64; 2] = [0.15, 0.03],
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
pub(crate) struct FrontEnd {
    tracker: Tracker,
    /// Starts afresh at each keyframe, as the submap does.
    monitor: Monitor,
    state: State,
    /// Its covariance is relative to the last keyframe.
    pose: PoseGaussian,
    window: VecDeque<(Keyframe, Vec<Surfel>)>,
    target: Option<MatchTarget>,
    /// The motion found at the last scan.
    last_step: Pose,
    /// Of the last scan.
    pub(super) quality: ScanQuality,
    /// How many more keyframes are due at rest.
    settling: u32,
    /// How many scans in a row have been bad.
    bad_scans: usize,
    /// Whether the pose has jumped since the last keyframe.
    has_jumped: bool,
    /// How many keyframes were placed in doubt.
    pub(crate) doubtful_keyframes: usize,
}

impl FrontEnd {
    pub(crate) fn new(start: Pose) -> Self {
        let (pose, mut tracker) =
            (PoseGaussian::with_sigmas(start, PARAMS.position_drift, PARAMS.yaw_drift), Tracker::default());
        tracker.restart(Some(pose));
        Self {
            tracker,
            monitor: Monitor::trusting(),
            state: State::Tracking,
            pose,
            window: VecDeque::new(),
            target: None,
            last_step: Pose::default(),
            quality: ScanQuality::default(),
            settling: PARAMS.resting_keyframes / 4,
            bad_scans: 0,
            has_jumped: false,
            doubtful_keyframes: 0,
        }
    }

    /// The base at the last scan, with its uncertainty relative to the last keyframe.
    pub(crate) fn pose(&self) -> PoseGaussian {
        self.pose
    }

    pub(crate) fn state(&self) -> State {
        self.state
    }

    /// The share of the last scan's hits that lay on known walls.
    pub(crate) fn fit(&self) -> f64 {
        self.tracker.hypotheses().first().map_or(0.0, |leader| leader.assessment.fit.matched)
    }

    /// Places a scan. If it becomes a keyframe, returns that, with its uncertainty relative to the one before.
    pub(crate) fn update(
        &mut self,
        raw: &Scan,
        step: Pose,
        sweep: Pose,
        params: &MappingParams,
    ) -> Option<(Keyframe, PoseGaussian)> {
        let update = self.tracker.update(self.target.as_ref(), raw, step, sweep, &mut self.monitor);
        let is_broken = self.monitor.take_continuity(update.continuity, false);
        // Only a keyframe can make the pose surer in a submap, so its spread is not held against it.
        let standing = self.tracker.standing().map(|standing| Standing { sigma: 0.0, ..standing })?;
        if self.target.is_some() {
            self.monitor.judge(Some(standing));
            self.state = self.monitor.state();
        }
        // A view that gives no heading leaves it to the odometry anyway.
        let sigma = self.tracker.hypotheses().first()?.yaw_sigma_of_view().min(PARAMS.doubt_sigmas[1] / 3.0);
        let roughness = sigma * (1.0 - self.fit());
        let before = std::mem::replace(&mut self.pose, self.tracker.hypotheses().first()?.pose).mean;
        self.last_step = before.inverse() * self.pose.mean;
        let (step, discontinuity) = (update.step.mean, 1.0 - update.continuity);
        let correction = step.inverse() * self.last_step;
        let has_stalled = update.may_have_stalled && correction.gap_to(Pose::default()) > 3.0 * PARAMS.resting_step;
        self.quality = ScanQuality { step, correction, discontinuity, roughness, has_stalled };
        self.has_jumped |= !Candidate::is_same_place(before * update.step.mean, self.pose.mean);

        // A scan that is drawn into the submap would bear itself out.
        let is_bad = is_broken || self.state() != State::Tracking;
        self.bad_scans = if is_bad { self.bad_scans + 1 } else { 0 };
        if (1..=PARAMS.bad_scans).contains(&self.bad_scans) || !self.is_keyframe_due(is_bad) {
            return None;
        }
        let keyframe = Keyframe { pose: self.pose.mean, scan: Arc::new(self.tracker.view()?.scan.clone()) };
        Some((keyframe.clone(), self.add_keyframe(keyframe, is_bad, params)))
    }

    /// Draws a keyframe into the submap, and returns its uncertainty relative to the one before.
    fn add_keyframe(&mut self, keyframe: Keyframe, is_bad: bool, params: &MappingParams) -> PoseGaussian {
        let surfels = Surfel::of_scan(&keyframe.scan);
        // Turning a narrow view leaves little of it on known walls, and errors of timing become errors of heading.
        let turn = self.window.back().map_or(0.0, |(last, _)| (last.pose.inverse() * keyframe.pose).yaw.abs());
        let twist = PARAMS.narrow_turn_sigma * turn * (1.0 - sectors_in_view(&surfels) / PARAMS.half_turn).max(0.0);
        self.window.drain(..self.window.len().saturating_sub(PARAMS.window - 1));
        self.window.push_back((keyframe, surfels));
        self.target = MatchTarget::of(self.window.iter().map(|(keyframe, surfels)| (keyframe, &surfels[..])), params);

        // The graph is told to leave room for a closure to undo a jump or a bad fit.
        let is_doubtful = std::mem::take(&mut self.has_jumped) || is_bad;
        self.doubtful_keyframes += usize::from(is_bad);
        let [position, yaw] = PARAMS.doubt_sigmas.map(|sigma| if is_doubtful { sigma } else { 0.0 });
        let spread = |position, yaw| PoseGaussian::with_sigmas(Pose::default(), position, yaw).covariance;
        let floor = spread(PARAMS.position_drift, PARAMS.yaw_drift);
        self.tracker.anchor(floor);
        (self.monitor, self.bad_scans) = (Monitor::trusting(), 0);
        let covariance =
            std::mem::replace(&mut self.pose.covariance, floor) + floor + spread(position, twist.hypot(yaw));
        PoseGaussian { covariance, ..self.pose }
    }

    fn is_keyframe_due(&mut self, is_bad: bool) -> bool {
        let (Some((last, _)), Some(View { scan, patches, .. })) = (self.window.back(), self.tracker.view()) else {
            return true;
        };
        let moved = last.pose.inverse() * self.pose.mean;
        if is_bad || moved.position().norm() >= PARAMS.keyframe_distance || moved.yaw.abs() >= PARAMS.keyframe_angle {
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
        let surfels: Vec<Surfel> = patches.iter().map(|patch| patch.surfel).collect();
        if target.contradiction(&surfels, self.pose.mean) > PARAMS.arrival_share
            || mean_range(scan) > PARAMS.departure_factor * mean_range(&last.scan)
        {
            self.settling = PARAMS.resting_keyframes;
        }
        let is_due = self.settling > 0;
        self.settling = self.settling.saturating_sub(1);
        is_due
    }
}

/// In how many sectors of 10° there are hits.
fn sectors_in_view(hits: &[Surfel]) -> f64 {
    let sector = |hit: &Surfel| (hit.position.y.atan2(hit.position.x).to_degrees() / 10.0 + 18.0) as u32;
    hits.iter().fold(0u64, |sectors, hit| sectors | 1 << sector(hit)).count_ones().into()
}
