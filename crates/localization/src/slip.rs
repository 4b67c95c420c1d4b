//! Keeping the pose when odometry is plainly wrong: wheels that slip, or a driver that stalls and
//! then catches up. The thresholds are heuristics.

use ferronav_geometry::{Pose, Stamp, tuning};
use ferronav_matching::{PoseGaussian, Search, SearchGrid, Stall};

use crate::hypothesis::{Hypothesis, View};
use crate::monitor;

tuning! {
    struct SlipParams {
        /// A score this much under the usual one is more than noise, so the scan is matched from looser guesses.
        retry_drop: f64 = 0.08,
        /// One this much under it is more than a passer-by causes, so the neighbourhood is searched.
        search_drop: f64 = 0.2,
        /// How far that search reaches, which is what a second of stalled odometry can hide, m.
        search_distance: f64 = 1.5,
        /// Likewise in heading, rad.
        search_angle: f64 = 1.8,
        /// While odometry stands, a drop of this much is searched round, if the robot seems to have moved.
        stalled_drop: f64 = 0.04,
        /// It seems so if its pose shifts by this much, which people seldom cause, m.
        moved_shift: f64 = 0.05,
        /// It also does if this much more of the scan passes through walls, as a share.
        moved_through: f64 = 0.02,
        /// It is then put where the score is higher by more than its noise.
        regained_gain: f64 = 0.02,
        /// The score must be at least this there, so that a place which merely fits less badly is not taken.
        regained_score: f64 = 0.8,
        /// The pause after a search that found nothing better, s.
        pause: f64 = 0.5,
        /// The spread of a starting pose that is not odometry's, m.
        retry_position_sigma: f64 = 0.15,
        /// Likewise in heading, rad.
        retry_yaw_sigma: f64 = 0.08,
        /// How many of a search's places are matched, which bounds the cost.
        tried_places: usize = 5,
        /// The weight of each scan in the usual score, which thus follows the room.
        score_smoothing: f64 = 0.1,
    }
}

/// A longer move may have taken a kidnapped robot to a nearby room that looks alike, m.
pub(crate) const POSE_JUMP: f64 = 0.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Slip {
    /// The score of the recent fits.
    usual: Option<f64>,
    /// The share of the last scan that passed through walls.
    through: f64,
    pub(crate) stall: Stall,
    /// Whether the pose has jumped, and the whole map has yet to be searched for a better one.
    pub(crate) is_unconfirmed: bool,
    in_vain: Option<Stamp>,
}

impl Slip {
    /// Tries other places nearby if the fit of `tracked` has suddenly dropped. `before` is the pose at
    /// the last scan.
    pub(crate) fn relocalise<'a>(
        &mut self,
        tracked: &mut Hypothesis,
        before: Pose,
        view: &View<'_>,
        grid: impl FnOnce() -> &'a SearchGrid,
    ) {
        let usual = self.usual.unwrap_or(1.0);
        let loose = |pose| PoseGaussian::with_sigmas(pose, PARAMS.retry_position_sigma, PARAMS.retry_yaw_sigma);
        if tracked.fit.score() < usual - PARAMS.retry_drop {
            tracked.consider(view, [tracked.pose.mean, before].map(loose));
        }
        let is_pausing = self.in_vain.is_some_and(|then| (0.0..PARAMS.pause).contains(&view.scan.stamp.since(then)));
        let has_stalled = self.stall.is_standing()
            && self.usual.is_some_and(|usual| tracked.fit.score() < usual - PARAMS.stalled_drop)
            && monitor::is_full(&tracked.fit)
            && (before.gap_to(tracked.pose.mean) > PARAMS.moved_shift
                || tracked.fit.through > self.through + PARAMS.moved_through);
        if (has_stalled || tracked.fit.score() < usual - PARAMS.search_drop) && !is_pausing {
            let centre = if has_stalled { before } else { tracked.pose.mean };
            let found =
                Search::new(view.scan).near(view.field, grid(), centre, (PARAMS.search_distance, PARAMS.search_angle));
            let mut has_moved =
                tracked.consider(view, found.iter().take(PARAMS.tried_places).map(|found| loose(found.pose.mean)));
            // Odometry that has stalled is no argument against a place.
            let needed = (tracked.fit.score() + PARAMS.regained_gain).max(PARAMS.regained_score);
            if let Some(best) = found.first().filter(|best| has_stalled && best.fit.score() > needed) {
                *tracked = Hypothesis::new(loose(best.pose.mean));
                tracked.correct(view);
                has_moved = true;
            }
            self.in_vain = (!has_moved).then_some(view.scan.stamp);
        }
        let score = tracked.fit.score();
        self.through = tracked.fit.through;
        self.usual = Some(self.usual.map_or(score, |usual| usual + PARAMS.score_smoothing * (score - usual)));
    }
}
