//! Judging from its fits whether a pose is to be trusted. The thresholds are heuristics.

use ferronav_geometry::{Stamp, tuning};
use ferronav_matching::Fit;

/// With fewer hits than this a scan says nothing either way.
pub(crate) const FEWEST_HITS: usize = 12;

tuning! {
    struct MonitorParams {
        /// The robot may pass mapped things that are not there for this many metres: one that was taken away is out of
        /// range sooner.
        longest_absence: f64 = 8.0,
        /// A view is full if this share of the beams hits something.
        full_coverage: f64 = 0.5,
        /// A place is convincing if it scores over this, which leaves room for people and furniture.
        convincing_score: f64 = 0.5,
        /// Less than this share of its beams must pass through walls, which leaves room for an open door.
        convincing_through: f64 = 0.15,
        /// A pose is refuted if this share of all beams passes through walls.
        refuting_through: f64 = 0.1,
        /// That must also be this many for each beam that ends on one.
        refuting_ratio: f64 = 0.6,
        /// A view can be unexplained only if this share of the beams hits something.
        unexplained_coverage: f64 = 0.4,
        /// It is if it scores under this, which is less than a crowd leaves.
        unexplained_score: f64 = 0.35,
        /// The score at which another place can take over from a refuted pose.
        score_over_refuted: f64 = 0.5,
        /// Likewise from any other.
        score_over_tracked: f64 = 0.75,
        /// The lead that it needs over a pose that has jumped.
        lead_after_jump: f64 = 0.12,
        /// Likewise over one that odometry backs.
        lead: f64 = 0.4,
        /// A score that falls by this much at once breaks the continuity, as a kidnap would.
        sudden_drop: f64 = 0.2,
        /// So does this share of beams through walls.
        breaking_through: f64 = 0.08,
        /// Only travel at a score over this counts towards it.
        good_score: f64 = 0.65,
        /// This much such travel is more than a wrong pose keeps its fit for, m.
        backing_distance: f64 = 0.5,
        /// A wall counts as seen, or as missed, from this share of the beams on.
        some_wall: f64 = 0.05,
    }
}

/// Whether enough of the beams hit something to overrule odometry by a small margin. A lone pillar
/// or corner fits in many places.
pub(crate) fn is_full(fit: &Fit) -> bool {
    fit.coverage > PARAMS.full_coverage
}

/// Whether a fit is good enough to take a place found by search as the robot's.
pub(crate) fn is_convincing(fit: &Fit) -> bool {
    fit.score() > PARAMS.convincing_score && fit.through < PARAMS.convincing_through
}

/// Whether the scan sees through the map's walls. People and furniture can only shorten beams, so
/// they cannot cause this.
pub(crate) fn is_refuted(fit: &Fit) -> bool {
    fit.through * fit.coverage > PARAMS.refuting_through && fit.through > PARAMS.refuting_ratio * fit.matched
}

/// Whether the map explains little of a full view: a crowd, or another room.
pub(crate) fn is_unexplained(fit: &Fit) -> bool {
    fit.coverage > PARAMS.unexplained_coverage && fit.score() < PARAMS.unexplained_score
}

/// Whether a place found by search fits so much better than the tracked pose that it takes over.
/// A pose that `has_jumped` lacks the backing of odometry.
pub(crate) fn is_overruled(tracked: &Fit, found: &Fit, has_jumped: bool) -> bool {
    let needed = if is_refuted(tracked) { PARAMS.score_over_refuted } else { PARAMS.score_over_tracked };
    is_convincing(found)
        && found.score() > needed
        && found.score()
            > tracked.score() + if has_jumped && is_full(tracked) { PARAMS.lead_after_jump } else { PARAMS.lead }
}

/// How far the robot has driven on a pose that fitted well, with no break since. A robot that is carried
/// off loses its fit at once, and a wrong pose soon sees through walls. One that has done neither is where
/// its odometry says, however little of the map it sees: at a stairwell that the map paints solid, say.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Continuity {
    metres: f64,
    last_score: f64,
}

impl Continuity {
    /// Takes the fit after a step of so many `metres`.
    pub(crate) fn record(&mut self, fit: &Fit, metres: f64) {
        let drop = std::mem::replace(&mut self.last_score, fit.score()) - fit.score();
        if drop > PARAMS.sudden_drop || (fit.through > PARAMS.breaking_through && !is_convincing(fit)) {
            self.metres = 0.0;
        } else if fit.score() > PARAMS.good_score {
            self.metres += metres;
        }
    }

    pub(crate) fn backs_the_pose(&self) -> bool {
        self.metres > PARAMS.backing_distance
    }
}

/// For how long something has held on every scan.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Debounce {
    since: Option<Stamp>,
    scans: usize,
    seconds: f64,
}

impl Debounce {
    pub(crate) fn record(&mut self, stamp: Stamp, holds: bool) {
        let since = self.since.unwrap_or(stamp).min(stamp);
        let longer = Self { since: Some(since), scans: self.scans + 1, seconds: stamp.since(since) };
        *self = if holds { longer } else { Self::default() };
    }

    pub(crate) fn lasts(&self, scans: usize, seconds: f64) -> bool {
        self.scans >= scans && self.seconds >= seconds
    }
}

/// How far the robot has driven past the map's walls without seeing them, since it last saw any.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Absence(f64);

impl Absence {
    /// Takes the fit after a step of so many `metres`, and returns whether the pose is to be given up.
    pub(crate) fn record(&mut self, fit: &Fit, metres: f64) -> bool {
        if fit.matched * fit.coverage > PARAMS.some_wall {
            self.0 = 0.0;
        } else if fit.missed > PARAMS.some_wall {
            self.0 += metres;
        }
        self.0 > PARAMS.longest_absence
    }
}
