//! The policy round the filter: when to track, when to be uncertain, when to search.
//!
//! The policy is a heuristic of our own. Unlike in plain Monte Carlo localisation, the pose that it reports is that of
//! a scan match, which starts from odometry or from the filter's best cluster.

use std::fmt;
use std::sync::Arc;

use ferronav_geometry::{OccupancyGrid, Point, Pose, Scan, Stamp, tuning};
use ferronav_matching::{Candidate, DistanceField, Fit, PoseGaussian, Search, SearchGrid, SweepOrder, subsample};

use crate::calibration::Calibration;
use crate::hypothesis::{Hypothesis, View, compete};
use crate::monitor::{self, Absence, Continuity, Debounce};
use crate::slip::{self, Slip};
use crate::{LocalizerParams, ParticleFilter};

tuning! {
    struct TrackingParams {
        /// Poses that a search tries for each scan: some tens of milliseconds.
        search_budget: usize = 600_000,
        /// The time between searches while there is no pose, in which the view can change, s.
        search_pause: f64 = 1.0,
        /// While a pose is merely uncertain the pause doubles up to this, so that a crowd costs little CPU, s.
        longest_search_pause: f64 = 16.0,
        /// The most hits that refine a pose.
        refining_hits: usize = 360,
        /// One particle in this many is redrawn at the refined pose before each update.
        redrawn: usize = 20,
        /// The share of the turn during a sweep that stays uncorrected, as the turn rate is not constant.
        smear: f64 = 0.03,
        /// The least standard deviation of a position from outside, which often claims none, m.
        least_position_sigma: f64 = 0.25,
        /// Likewise of its heading, rad.
        least_yaw_sigma: f64 = 0.15,
        /// The share of the map's own error that is common to all in view, and so does not average out.
        common_map_error: f64 = 0.5,
        /// The distance from which that error turns the heading, m.
        typical_range: f64 = 3.0,
        /// Odometry that has caught up after a stall is believed even at a score that is lower by this.
        catch_up_favour: f64 = 0.02,
        /// The spread of a starting pose that is not odometry's, m.
        retry_position_sigma: f64 = 0.15,
        /// Likewise in heading, rad.
        retry_yaw_sigma: f64 = 0.08,
        /// Only a match that agrees this well teaches anything about the map.
        teaching_agreement: f64 = 0.5,
        /// The weight of each match in the depth at which beams end in the map's walls.
        depth_smoothing: f64 = 0.1,
        /// Likewise in the map's error, which changes from room to room.
        map_error_smoothing: f64 = 0.3,
        /// How far the position may move while an order of the beams is tried, m.
        sweep_trial_sigma: f64 = 0.05,
        /// A search starts after this many bad scans in a row, as one may be chance.
        uncertain_scans: usize = 2,
        /// They must also span this long, s.
        uncertain_time: f64 = 0.3,
        /// The pose is given up after this many scans in a row have refuted it.
        refuted_scans: usize = 4,
        /// They must also span this long, in which a skid can be mended, s.
        refuted_time: f64 = 1.0,
        /// A place is tracked once it alone has convinced in this many scans in a row.
        convincing_scans: usize = 2,
    }
}

/// How far the estimate can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// There has been no pose yet.
    Searching,
    /// Several places fit.
    Ambiguous,
    /// One place fits.
    Tracking,
    /// The pose stopped fitting, and no other has been found yet.
    Lost,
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

/// Tracks the robot, notices when it has lost it, and finds it again.
#[derive(Clone, Debug)]
pub struct Localizer {
    params: LocalizerParams,
    field: Arc<DistanceField>,
    filter: ParticleFilter,
    state: State,
    /// Best first; exactly one while tracking.
    hypotheses: Vec<Hypothesis>,
    /// The motion since the last keyframe, and whether the next scan is one regardless.
    moved: Pose,
    forced: bool,
    /// How far behind the map's cell faces the real surfaces lie, m.
    depth: f64,
    /// How far the walls that were in view of late are from where the map has them, m.
    map_error: f64,
    /// What is left of the motion during the last sweep once it is corrected for, in m and in rad.
    smear: f64,
    sweep_order: SweepOrder,
    calibration: Calibration,
    slip: Slip,
    absence: Absence,
    continuity: Continuity,
    uncertain: Debounce,
    refuted: Debounce,
    convinced: Debounce,
    searcher: Searcher,
}

/// Runs one search at a time, with pauses between them.
#[derive(Clone, Debug, Default)]
struct Searcher {
    grid: Option<SearchGrid>,
    /// With the motion since its scan.
    running: Option<(Search, PoseGaussian)>,
    last: Option<Stamp>,
    pause: f64,
    is_asked_for: bool,
}

impl Searcher {
    /// Drops the search under way. The next one starts without a pause.
    fn reset(&mut self) {
        (self.running, self.pause) = (None, 0.0);
    }
}

impl Localizer {
    /// A localiser without a pose.
    pub fn new(params: LocalizerParams, map: &OccupancyGrid, seed: u64) -> Self {
        let field = Arc::new(DistanceField::new(map, params.filter.sensor.field_reach()));
        Self {
            filter: ParticleFilter::new(params.filter.clone(), field.clone(), seed),
            params,
            field,
            state: State::Searching,
            hypotheses: Vec::new(),
            moved: Pose::default(),
            forced: true,
            depth: 0.0,
            smear: 0.0,
            map_error: 0.2 * map.frame().resolution,
            sweep_order: SweepOrder::default(),
            calibration: Calibration::default(),
            slip: Slip::default(),
            absence: Absence::default(),
            continuity: Continuity::default(),
            uncertain: Debounce::default(),
            refuted: Debounce::default(),
            convinced: Debounce::default(),
            searcher: Searcher::default(),
        }
    }

    /// Takes a scan, with the base's `step` since the last one and its motion during the `sweep`.
    /// Returns whether the scan was a keyframe, which updates the particles.
    pub fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        let step = self.calibration.correct(step);
        (self.moved, self.smear) = (self.moved * step, PARAMS.smear * sweep.yaw.abs());
        let is_keyframe = std::mem::take(&mut self.forced)
            || self.moved.position().norm() >= self.params.update_min_d
            || self.moved.yaw.abs() >= self.params.update_min_a;
        let moved = is_keyframe.then(|| std::mem::take(&mut self.moved));
        let before = self.hypotheses.first().map_or(Pose::default(), |best| best.pose.mean);
        let step = PoseGaussian::of_odometry(step);
        self.hypotheses.iter_mut().for_each(|hypothesis| hypothesis.pose = hypothesis.pose.then(&step));
        if let Some((_, since)) = &mut self.searcher.running {
            *since = since.then(&step);
        }

        let (field, straight) = (self.field.clone(), self.sweep_order.deskew(scan, sweep));
        let view = View { field: &field, scan: &straight, hits: refining_hits(&straight), depth: self.depth };
        if self.state == State::Tracking {
            self.track(&view, before, step.mean, moved);
            self.learn_sweep_order(scan, sweep);
            self.check(&view, step.mean);
        } else {
            self.find(&view, is_keyframe);
        }
        let trusted =
            self.hypotheses.first().filter(|best| self.state == State::Tracking && monitor::is_convincing(&best.fit));
        self.calibration.learn(trusted.map(|best| best.pose.mean));
        is_keyframe
    }

    /// Takes the base to have been here at the last scan, and tracks from there.
    pub fn set_pose(&mut self, mut pose: PoseGaussian) {
        for (axis, least) in
            [PARAMS.least_position_sigma, PARAMS.least_position_sigma, PARAMS.least_yaw_sigma].into_iter().enumerate()
        {
            pose.covariance[(axis, axis)] = pose.covariance[(axis, axis)].clamp(least * least, 1e4);
        }
        if pose.covariance.cholesky().is_none() {
            pose.covariance = nalgebra::Matrix3::from_diagonal(&pose.covariance.diagonal());
        }
        self.enter(State::Tracking, vec![Hypothesis::new(pose)]);
    }

    /// Offers a pose from before a restart. It is taken if the scans bear it out.
    pub fn suggest_pose(&mut self, pose: Pose) {
        let pose = PoseGaussian::with_sigmas(pose, PARAMS.least_position_sigma, PARAMS.least_yaw_sigma);
        self.enter(State::Searching, vec![Hypothesis::new(pose)]);
    }

    /// Forgets the pose and searches the whole map.
    pub fn search(&mut self) {
        self.enter(State::Searching, Vec::new());
        self.searcher.is_asked_for = true;
    }

    /// Makes the next scan a keyframe although the robot has not moved.
    pub fn force_update(&mut self) {
        self.forced = true;
    }

    /// How far the estimate can be trusted.
    pub fn state(&self) -> State {
        self.state
    }

    /// The base's likeliest pose in the map at the last scan, whatever the state.
    pub fn estimate(&self) -> Option<PoseGaussian> {
        let common = PARAMS.common_map_error * self.map_error;
        let floor = PoseGaussian::with_sigmas(
            Pose::default(),
            common.hypot(self.smear),
            (common / PARAMS.typical_range).hypot(self.smear),
        )
        .covariance;
        self.hypotheses.first().map(|best| PoseGaussian { covariance: best.pose.covariance + floor, ..best.pose })
    }

    /// How well the last scan fitted at the estimate.
    pub fn fit(&self) -> Option<Fit> {
        self.hypotheses.first().map(|best| best.fit)
    }

    /// Every place that is still in the running, best first.
    pub fn hypotheses(&self) -> impl Iterator<Item = Pose> + '_ {
        self.hypotheses.iter().map(|hypothesis| hypothesis.pose.mean)
    }

    /// The map, as it is prepared for matching.
    pub fn field(&self) -> &DistanceField {
        &self.field
    }

    /// Each particle's pose and weight at the last keyframe.
    pub fn particles(&self) -> impl Iterator<Item = (Pose, f64)> + '_ {
        self.filter.particles()
    }

    /// Refines the pose, which was `before` one `step` ago. At a keyframe, it also tries where the
    /// particle filter puts the robot.
    fn track(&mut self, view: &View<'_>, before: Pose, step: Pose, moved: Option<Pose>) {
        let Some(tracked) = self.hypotheses.first_mut() else { return };
        let predicted = tracked.pose;
        let refined = tracked.correct(view);
        if let Some(mean) = self.slip.stall.caught_up(before, step) {
            let mut rival = Hypothesis::new(PoseGaussian { mean, ..predicted });
            rival.correct(view);
            if rival.fit.score() > tracked.fit.score() - PARAMS.catch_up_favour {
                *tracked = rival;
            }
        }
        if let Some(moved) = moved {
            self.filter.predict(moved);
            self.filter.draw(&predicted, 0, PARAMS.redrawn);
            let cluster = self.filter.correct(view.scan).map(|cluster| cluster.mean);
            let means = cluster.into_iter().chain(self.filter.heaviest()).chain([predicted.mean]);
            tracked.consider(
                view,
                means.map(|mean| PoseGaussian::with_sigmas(mean, PARAMS.retry_position_sigma, PARAMS.retry_yaw_sigma)),
            );
        }
        if view.hits.len() >= monitor::FEWEST_HITS {
            let (predicted, grid) = (tracked.pose.mean, &mut self.searcher.grid);
            self.slip.relocalise(tracked, before, view, || grid.get_or_insert_with(|| SearchGrid::new(view.field)));
            if !Candidate::is_same_place(predicted, tracked.pose.mean) {
                self.filter.seed(&[tracked.pose]);
                self.moved = Pose::default();
            }
            if !self.slip.is_unconfirmed && predicted.distance_to(tracked.pose.mean) > slip::POSE_JUMP {
                self.slip.is_unconfirmed = true;
                self.searcher.reset();
            }
        }
        if refined.agreement > PARAMS.teaching_agreement {
            let deepest = view.field.frame().resolution;
            self.depth = (self.depth + PARAMS.depth_smoothing * (refined.depth - self.depth)).clamp(0.0, deepest);
            self.map_error += PARAMS.map_error_smoothing * (refined.shared_error - self.map_error);
        }
    }

    fn learn_sweep_order(&mut self, scan: &Scan, sweep: Pose) {
        let Some(tracked) = self.hypotheses.first() else { return };
        let guess = PoseGaussian::with_sigmas(tracked.pose.mean, PARAMS.sweep_trial_sigma, sweep.yaw.abs());
        let agreement = |scan: &Scan| {
            ferronav_matching::match_scan(&*self.field, &refining_hits(scan), &guess, self.depth).agreement
        };
        self.sweep_order.learn(scan, sweep, agreement);
    }

    /// Gives up the tracked pose if the scans refute it, or if another place explains them far better.
    fn check(&mut self, view: &View<'_>, step: Pose) {
        let Some(tracked) = self.hypotheses.first().cloned() else { return };
        if self.absence.record(&tracked.fit, step.position().norm()) {
            return self.enter(State::Lost, vec![tracked]);
        }
        self.continuity.record(&tracked.fit, step.position().norm());
        if view.hits.len() < monitor::FEWEST_HITS {
            return;
        }
        let is_refuted = monitor::is_refuted(&tracked.fit);
        self.refuted.record(view.scan.stamp, is_refuted);
        let is_unexplained = monitor::is_unexplained(&tracked.fit) && !self.continuity.backs_the_pose();
        self.uncertain.record(view.scan.stamp, is_refuted || is_unexplained);
        if !self.uncertain.lasts(PARAMS.uncertain_scans, PARAMS.uncertain_time) && !self.slip.is_unconfirmed {
            return self.searcher.reset();
        }
        let found = self.search_step(view, PARAMS.longest_search_pause);
        let has_jumped = self.slip.is_unconfirmed;
        self.slip.is_unconfirmed &= self.searcher.running.is_some();
        let is_overruled = found.iter().any(|rival| monitor::is_overruled(&tracked.fit, &rival.fit, has_jumped));
        if is_overruled || self.refuted.lasts(PARAMS.refuted_scans, PARAMS.refuted_time) {
            let mut hypotheses = [vec![tracked], found].concat();
            compete(&mut hypotheses, true);
            self.enter(State::Lost, hypotheses);
        }
    }

    /// Follows every hypothesis, searches while none convinces, and settles on the last one left.
    fn find(&mut self, view: &View<'_>, is_keyframe: bool) {
        if view.hits.len() < monitor::FEWEST_HITS {
            return;
        }
        self.hypotheses.iter_mut().for_each(|hypothesis| _ = hypothesis.correct(view));
        if !self.hypotheses.iter().any(|hypothesis| monitor::is_convincing(&hypothesis.fit)) {
            let found = self.search_step(view, PARAMS.search_pause);
            if !found.is_empty() {
                self.hypotheses = found;
            }
        }
        compete(&mut self.hypotheses, is_keyframe);
        let is_convincing = self.hypotheses.first().is_some_and(|best| monitor::is_convincing(&best.fit));
        self.convinced.record(view.scan.stamp, is_convincing && self.hypotheses.len() == 1);
        if self.convinced.lasts(PARAMS.convincing_scans, 0.0) {
            let hypotheses = std::mem::take(&mut self.hypotheses);
            return self.enter(State::Tracking, hypotheses);
        }
        if is_convincing && self.hypotheses.len() > 1 {
            self.state = State::Ambiguous;
        } else if !is_convincing && self.state == State::Ambiguous {
            self.state = State::Lost;
        }
        self.seed_particles();
    }

    /// Starts or continues a search. Once it ends, returns its places as they fit the present view.
    fn search_step(&mut self, view: &View<'_>, longest_pause: f64) -> Vec<Hypothesis> {
        let searcher = &mut self.searcher;
        let is_pausing = searcher.last.is_some_and(|last| (0.0..searcher.pause).contains(&view.scan.stamp.since(last)));
        if !(self.params.search_when_lost || searcher.is_asked_for) || (is_pausing && searcher.running.is_none()) {
            return Vec::new();
        }
        let grid = searcher.grid.get_or_insert_with(|| SearchGrid::new(view.field));
        let (search, since) = searcher
            .running
            .get_or_insert_with(|| (Search::new(view.scan), PoseGaussian::of_odometry(Pose::default())));
        let Some(candidates) = search.advance(view.field, grid, PARAMS.search_budget) else { return Vec::new() };
        let follow = |candidate: &Candidate| {
            let mut hypothesis = Hypothesis::new(candidate.pose.then(since));
            hypothesis.correct(view);
            hypothesis
        };
        let found = candidates.iter().map(follow).collect();
        (searcher.running, searcher.last) = (None, Some(view.scan.stamp));
        searcher.pause = (2.0 * searcher.pause).clamp(PARAMS.search_pause, longest_pause);
        found
    }

    fn enter(&mut self, state: State, hypotheses: Vec<Hypothesis>) {
        (self.state, self.hypotheses) = (state, hypotheses);
        (self.moved, self.forced) = (Pose::default(), true);
        (self.slip, self.absence, self.continuity) = Default::default();
        self.calibration.learn(None);
        [self.uncertain, self.refuted, self.convinced] = [Debounce::default(); 3];
        self.searcher = Searcher { grid: self.searcher.grid.take(), ..Searcher::default() };
        self.seed_particles();
    }

    fn seed_particles(&mut self) {
        self.filter.seed(&self.hypotheses.iter().map(|hypothesis| hypothesis.pose).collect::<Vec<_>>());
    }
}

fn refining_hits(scan: &Scan) -> Vec<Point> {
    subsample(&scan.hits().collect::<Vec<_>>(), PARAMS.refining_hits).collect()
}
