//! The one place that decides how far a pose can be trusted, from the odds of all that it might be instead.

use std::fmt;

use ferronav_geometry::tuning;

use super::Assessment;

tuning! {
    struct MonitorParams {
        /// A pose is tracked once its log-odds against the alternatives are over this.
        trusted: f64 = 3.0,
        /// It stays so until they are under this.
        doubted: f64 = 1.0,
        /// No evidence makes them larger than this, so that a wrong pose is given up within metres.
        surest: f64 = 40.0,
        /// A scan that follows on from the last less well than this may be of another place.
        broken: f64 = 0.55,
        /// Under this it may be of a place that looks alike, so the map is searched while the robot drives on.
        shaken: f64 = 0.8,
        /// The log-odds against one place that a search has found, among the many that it could have.
        found_place: f64 = 4.0,
        /// A pose whose position is less sure than this could be anywhere along a corridor, m.
        largest_sigma: f64 = 0.45,
        /// The log-odds of a pose that was given from outside.
        given: f64 = 10.0,
        /// A tracked pose gains up to this much with each new view, as a changed place can look like another for metres.
        allowance: f64 = 9.0,
    }
}

/// How far the estimate can be trusted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum State {
    /// There has been no pose yet.
    #[default]
    Searching,
    /// Several places fit.
    Ambiguous,
    /// One place fits.
    Tracking,
    /// The pose stopped fitting, and no other has been found yet.
    Lost,
}

/// How the likeliest pose stands after a scan.
#[derive(Clone, Copy, Debug, Default)]
pub struct Standing {
    /// What the view says of it.
    pub assessment: Assessment,
    /// Its log-odds against the other places that are being followed.
    pub lead: f64,
    /// The standard deviation of its position, m.
    pub sigma: f64,
}

/// Keeps the odds that the robot is at none of the places that are being followed, and names the state.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    state: State,
    /// The log-odds of the likeliest pose against being elsewhere, by the views left behind.
    backing: f64,
    /// Whether the robot may be anywhere, and the map has not been searched since.
    is_search_owed: bool,
    /// Likewise, but so unlikely that the pose need not wait.
    is_shaken: bool,
    /// Whether odometry leads to the likeliest pose from one that was tracked.
    is_supported: bool,
    /// Of the last view, at the likeliest pose.
    assessment: Assessment,
}

impl Monitor {
    /// One that takes the word of whoever gave the pose, as far as one good view would back it.
    pub fn trusting() -> Self {
        Self { state: State::Tracking, backing: PARAMS.given, is_supported: true, ..Self::default() }
    }

    /// How far the estimate can be trusted.
    pub fn state(&self) -> State {
        self.state
    }

    /// Takes evidence for the likeliest pose that the robot has left behind.
    pub fn add_evidence(&mut self, evidence: f64) {
        self.backing = (self.backing + evidence).clamp(-PARAMS.found_place, PARAMS.surest);
    }

    /// What the likeliest pose gains with each new view beyond that view's `likelihood`, for being the one that
    /// odometry supports. One that fits no better than a wrong pose gains nothing.
    pub fn allowance(&self, likelihood: f64) -> f64 {
        let is_backed = self.is_supported && self.backing >= 0.5 * PARAMS.given;
        if is_backed { (PARAMS.found_place + 2.0 * likelihood).clamp(0.0, PARAMS.allowance) } else { 0.0 }
    }

    /// Takes how well a scan followed on from the last, from 0 to 1, which limits what the past can vouch for. Returns
    /// whether the robot may have been carried off. The pose then waits for a search, if there `can_be_one`.
    pub fn take_continuity(&mut self, continuity: f64, can_be_one: bool) -> bool {
        let is_broken = continuity < PARAMS.broken;
        self.backing = self.backing.min(if is_broken { 0.0 } else { PARAMS.surest * continuity.powi(6) });
        self.is_shaken |= continuity < PARAMS.shaken;
        self.is_supported &= !is_broken;
        self.is_search_owed |= is_broken && can_be_one;
        is_broken
    }

    /// Whether a search of the whole map might find a better place.
    pub fn wants_search(&self) -> bool {
        self.is_search_urgent() || !self.assessment.is_good()
    }

    /// Whether it should not wait for long.
    pub fn is_search_urgent(&self) -> bool {
        self.is_shaken || matches!(self.state, State::Searching | State::Lost)
    }

    /// Notes that another place has become the likeliest.
    pub fn change_place(&mut self) {
        self.is_supported = false;
    }

    /// Notes that a search has ended.
    pub fn end_search(&mut self) {
        (self.is_search_owed, self.is_shaken) = (false, false);
    }

    /// The log-odds of any other place against the likeliest pose, before the present view. They are higher if the
    /// last one refuted it, so that a pose which was given wrongly is put right at rest.
    pub fn odds_of_any_place(&self) -> f64 {
        -self.backing - PARAMS.found_place - 2.0 * self.assessment.likelihood.min(0.0)
    }

    /// Decides the state after a scan.
    pub fn judge(&mut self, standing: Option<Standing>) {
        let Standing { assessment, lead, sigma } = standing.unwrap_or_default();
        let (needed, largest_sigma) = match self.state {
            State::Tracking => (PARAMS.doubted, PARAMS.largest_sigma),
            _ => (PARAMS.trusted, 0.9 * PARAMS.largest_sigma),
        };
        self.assessment = assessment;
        self.state = if standing.is_none() || self.is_search_owed || self.backing + assessment.likelihood < needed {
            if self.state == State::Searching { State::Searching } else { State::Lost }
        } else if lead < needed || sigma > largest_sigma {
            State::Ambiguous
        } else {
            State::Tracking
        };
        self.is_supported |= self.state == State::Tracking;
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Searching => "searching",
            Self::Ambiguous => "ambiguous",
            Self::Tracking => "tracking",
            Self::Lost => "lost",
        })
    }
}

impl std::str::FromStr for State {
    type Err = ();

    fn from_str(name: &str) -> Result<Self, ()> {
        [Self::Searching, Self::Ambiguous, Self::Tracking, Self::Lost]
            .into_iter()
            .find(|state| state.to_string() == name)
            .ok_or(())
    }
}
