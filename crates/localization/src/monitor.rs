//! Judging from its fits whether a pose is to be trusted. The thresholds are heuristics.

use ferronav_geometry::Stamp;
use ferronav_matching::Fit;

/// With fewer hits than this a scan says nothing either way.
pub(crate) const FEWEST_HITS: usize = 12;

/// The robot may pass mapped things that are not there for this many metres: one that was taken away
/// is out of range sooner.
const LONGEST_ABSENCE: f64 = 8.0;

/// Whether enough of the beams hit something to overrule odometry by a small margin. A lone pillar
/// or corner fits in many places.
pub(crate) fn is_full(fit: &Fit) -> bool {
    fit.coverage > 0.5
}

/// Whether a fit is good enough to take a place found by search as the robot's.
pub(crate) fn is_convincing(fit: &Fit) -> bool {
    fit.score() > 0.5 && fit.through < 0.15
}

/// Whether the scan sees through the map's walls. People and furniture can only shorten beams, so
/// they cannot cause this.
pub(crate) fn is_refuted(fit: &Fit) -> bool {
    fit.through * fit.coverage > 0.1 && fit.through > 0.6 * fit.matched
}

/// Whether the map explains little of a full view: a crowd, or another room.
pub(crate) fn is_unexplained(fit: &Fit) -> bool {
    fit.coverage > 0.4 && fit.score() < 0.35
}

/// Whether a place found by search fits so much better than the tracked pose that it takes over.
/// A pose that `has_jumped` lacks the backing of odometry.
pub(crate) fn is_overruled(tracked: &Fit, found: &Fit, has_jumped: bool) -> bool {
    let needed = if is_refuted(tracked) { 0.5 } else { 0.75 };
    is_convincing(found)
        && found.score() > needed
        && found.score() > tracked.score() + if has_jumped && is_full(tracked) { 0.12 } else { 0.4 }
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
        if drop > 0.2 || (fit.through > 0.08 && !is_convincing(fit)) {
            self.metres = 0.0;
        } else if fit.score() > 0.65 {
            self.metres += metres;
        }
    }

    pub(crate) fn backs_the_pose(&self) -> bool {
        self.metres > 0.5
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
        if fit.matched * fit.coverage > 0.05 {
            self.0 = 0.0;
        } else if fit.missed > 0.05 {
            self.0 += metres;
        }
        self.0 > LONGEST_ABSENCE
    }
}
