//! Keeping the pose when odometry is plainly wrong: wheels that slip, or a driver that stalls and
//! then catches up. The thresholds are heuristics.

use ferronav_geometry::{Pose, Stamp};
use ferronav_matching::{PoseGaussian, Search, SearchGrid, Stall};

use crate::hypothesis::{Hypothesis, View};
use crate::monitor;

/// A score this much under the usual one is more than noise, so the scan is matched from looser guesses.
const RETRY_DROP: f64 = 0.08;
/// One this much under it is more than a passer-by causes, so the neighbourhood is searched.
const SEARCH_DROP: f64 = 0.2;
/// How far that search reaches, which is what a second of stalled odometry can hide, m.
const SEARCH_DISTANCE: f64 = 1.5;
/// Likewise in heading, rad.
const SEARCH_ANGLE: f64 = 1.8;
/// A longer move may have taken a kidnapped robot to a nearby room that looks alike, m.
pub(crate) const POSE_JUMP: f64 = 0.5;
/// While odometry stands, a drop of this much is searched round, if the robot seems to have moved.
const STALLED_DROP: f64 = 0.04;
/// It seems so if its pose shifts by this much, which people seldom cause, m.
const MOVED_SHIFT: f64 = 0.05;
/// It also does if this much more of the scan passes through walls, as a share.
const MOVED_THROUGH: f64 = 0.02;
/// It is then put where the score is higher by more than its noise.
const REGAINED_GAIN: f64 = 0.02;
/// The score must be at least this there, so that a place which merely fits less badly is not taken.
const REGAINED_SCORE: f64 = 0.8;
/// The pause after a search that found nothing better, s.
const PAUSE: f64 = 0.5;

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
        let loose = |pose| PoseGaussian::with_sigmas(pose, 0.15, 0.08);
        if tracked.fit.score() < usual - RETRY_DROP {
            tracked.consider(view, [tracked.pose.mean, before].map(loose));
        }
        let is_pausing = self.in_vain.is_some_and(|then| (0.0..PAUSE).contains(&view.scan.stamp.since(then)));
        let has_stalled = self.stall.is_standing()
            && self.usual.is_some_and(|usual| tracked.fit.score() < usual - STALLED_DROP)
            && monitor::is_full(&tracked.fit)
            && (before.gap_to(tracked.pose.mean) > MOVED_SHIFT || tracked.fit.through > self.through + MOVED_THROUGH);
        if (has_stalled || tracked.fit.score() < usual - SEARCH_DROP) && !is_pausing {
            let centre = if has_stalled { before } else { tracked.pose.mean };
            let found = Search::new(view.scan).near(view.field, grid(), centre, (SEARCH_DISTANCE, SEARCH_ANGLE));
            let mut has_moved = tracked.consider(view, found.iter().take(5).map(|found| loose(found.pose.mean)));
            // Odometry that has stalled is no argument against a place.
            let needed = (tracked.fit.score() + REGAINED_GAIN).max(REGAINED_SCORE);
            if let Some(best) = found.first().filter(|best| has_stalled && best.fit.score() > needed) {
                *tracked = Hypothesis::new(loose(best.pose.mean));
                tracked.correct(view);
                has_moved = true;
            }
            self.in_vain = (!has_moved).then_some(view.scan.stamp);
        }
        let score = tracked.fit.score();
        self.through = tracked.fit.through;
        self.usual = Some(self.usual.map_or(score, |usual| usual + 0.1 * (score - usual)));
    }
}
