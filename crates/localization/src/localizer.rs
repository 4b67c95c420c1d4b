//! An estimator, the monitor that judges it, and the search of the whole map that the monitor asks for.

use std::sync::Arc;

use ferronav_geometry::{OccupancyGrid, Pose, Scan};
use ferronav_matching::internal::{Monitor, Reference};
use ferronav_matching::{DistanceField, Fit, PoseGaussian, Sighting};

use crate::belief::{Belief, Reading};
use crate::given::as_given;
use crate::histogram::Histogram;
use crate::landmarks::{Dissent, Verdict};
use crate::map::LongTermMap;
use crate::mcl::Mcl;
use crate::scan_matching::ScanMatching;
use crate::searcher::Searcher;
use crate::weighted::Weighted;
use crate::{Estimator, LocalizerParams, State};

/// Tracks the robot, notices when it has lost it, and finds it again.
#[derive(Clone, Debug)]
pub struct Localizer {
    params: LocalizerParams,
    map: LongTermMap,
    belief: Box<dyn Belief>,
    monitor: Monitor,
    searcher: Searcher,
    dissent: Dissent,
    /// Whether a search was asked for, and has not given a pose yet.
    is_search_asked_for: bool,
    /// Whether a pose from before a restart has a head start, and no pose has been tracked since.
    is_suggested: bool,
    /// The motion since the last keyframe, or `None` if the next scan is one regardless.
    moved: Option<Pose>,
}

impl Localizer {
    /// A localiser without a pose, with the default estimator.
    pub fn new(params: LocalizerParams, map: &OccupancyGrid, seed: u64) -> Self {
        Self::with_estimator(params, &Estimator::default(), map, seed)
    }

    /// The same with this `estimator`.
    pub fn with_estimator(params: LocalizerParams, estimator: &Estimator, map: &OccupancyGrid, seed: u64) -> Self {
        let field = Arc::new(DistanceField::new(map, params.filter.sensor.field_reach()));
        let map = LongTermMap::new(field.clone());
        // Built now, or the first slip would pay for it.
        map.search_grid();
        Self {
            belief: match estimator {
                Estimator::ScanMatching => Box::new(ScanMatching::new(params.filter.min_particles, seed)),
                Estimator::Mcl(mcl) => {
                    Box::new(Weighted::new(Mcl::new(params.filter.clone(), mcl.clone(), field.clone(), seed)))
                }
                Estimator::Histogram => Box::new(Weighted::new(Histogram::new(params.filter.clone(), field.clone()))),
            },
            params,
            map,
            monitor: Monitor::default(),
            searcher: Searcher::default(),
            dissent: Dissent::default(),
            is_search_asked_for: false,
            is_suggested: false,
            moved: None,
        }
    }

    /// Takes an edit of the map, in the same frame, and keeps all that it knows. Only scan matching and the searches go by
    /// the edit; the filters' sensor models keep the map that they were made for.
    #[doc(hidden)]
    pub fn edit_map(&mut self, map: &OccupancyGrid) {
        self.map.edit(Arc::new(DistanceField::new(map, self.params.filter.sensor.field_reach())));
    }

    /// Moves the searches of the whole map to a thread of their own, so that no scan waits for one. Which scan then
    /// gets the result depends on the machine, so runs no longer repeat.
    pub fn search_in_background(&mut self) {
        self.searcher.is_threaded = true;
    }

    /// Whether a search is at work in the background.
    pub fn is_searching(&self) -> bool {
        self.searcher.is_busy()
    }

    /// Takes a scan, with the base's `step` since the last one and its motion during the `sweep`.
    /// Returns whether the scan was a keyframe, by `update_min_d` and `update_min_a`.
    pub fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        if let Some(places) = self.searcher.take() {
            self.monitor.end_search();
            self.belief.offer(&places, self.monitor.odds_of_any_place());
        }
        let LocalizerParams { update_min_d, update_min_a, search_when_lost, .. } = self.params;
        let moved = self.moved.map(|moved| moved * step);
        let moved = moved.filter(|moved| moved.position().norm() < update_min_d && moved.yaw.abs() < update_min_a);
        let reading = Reading { scan, step, sweep, is_keyframe: moved.is_none() };
        self.moved = Some(moved.unwrap_or_default());

        let update = self.belief.update(&mut self.map, &reading, &mut self.monitor);
        self.searcher.follow(&update.step);
        self.dissent.follow(&update.step);
        // A blind laser's scan has no beams. It says nothing for or against the pose, and nor does a blank map.
        if scan.beams.is_empty() || self.map.is_blank() {
            return reading.is_keyframe;
        }
        let may_search = search_when_lost || self.is_search_asked_for;
        let is_broken = self.monitor.take_continuity(update.continuity, may_search);
        self.monitor.judge(self.belief.standing());

        self.is_search_asked_for &= self.state() != State::Tracking;
        self.is_suggested &= self.state() != State::Tracking;
        if self.is_suggested && self.state() == State::Ambiguous {
            // Its head start may be all that keeps a better place from being trusted.
            self.search();
        } else if is_broken {
            // This scan may have been taken in the air, so the search waits for the next.
            self.searcher.reset();
        } else if let Some(view) = self.belief.view().filter(|_| may_search && self.monitor.wants_search()) {
            self.searcher.start(&self.map, view, self.monitor.is_search_urgent());
        }
        reading.is_keyframe
    }

    /// Takes a landmark that was seen from where the base was at the last scan. It weighs and corrects every place that
    /// the robot may be at. The state follows with the next scan.
    pub fn observe(&mut self, sighting: &Sighting) -> Verdict {
        let Some(pose) = self.estimate().filter(|_| self.state() == State::Tracking) else {
            let for_best = self.estimate().map_or(0.0, |best| sighting.evidence(&best));
            self.belief.observe(sighting);
            self.monitor.add_evidence(for_best);
            self.belief.offer(&[sighting.fix()], sighting.evidence(&sighting.fix()) - for_best);
            return Verdict::Used;
        };
        let verdict = self.dissent.judge(sighting, &pose);
        match verdict {
            Verdict::Used => {
                self.belief.observe(sighting);
                self.monitor.add_evidence(sighting.evidence(&pose));
            }
            Verdict::Refused => {}
            Verdict::Overruled => self.restart(Some(sighting.fix()), Monitor::default()),
        }
        verdict
    }

    /// Takes the base to have been here at the last scan, and tracks from there.
    pub fn set_pose(&mut self, pose: PoseGaussian) {
        self.restart(Some(as_given(pose)), Monitor::trusting());
    }

    /// Offers a pose from before a restart. It is taken if the scans bear it out, and no other place fits better.
    pub fn suggest_pose(&mut self, pose: Pose) {
        self.restart(Some(as_given(PoseGaussian::with_sigmas(pose, 0.0, 0.0))), Monitor::default());
        self.monitor.take_continuity(0.0, self.params.search_when_lost);
        self.is_suggested = self.params.search_when_lost;
    }

    /// Forgets the pose and searches the whole map.
    pub fn search(&mut self) {
        self.restart(None, Monitor::default());
        self.is_search_asked_for = true;
    }

    /// Makes the next scan a keyframe although the robot has not moved.
    pub fn force_update(&mut self) {
        self.moved = None;
    }

    /// How far the estimate can be trusted.
    pub fn state(&self) -> State {
        self.monitor.state()
    }

    /// The base's likeliest pose in the map at the last scan, whatever the state.
    pub fn estimate(&self) -> Option<PoseGaussian> {
        self.belief.estimate().map(|(pose, _)| pose)
    }

    /// How well the last scan fitted at the estimate.
    pub fn fit(&self) -> Option<Fit> {
        self.belief.estimate().map(|(_, fit)| fit)
    }

    /// Every place that is still in the running, best first.
    pub fn hypotheses(&self) -> impl Iterator<Item = Pose> + '_ {
        self.belief.places().into_iter()
    }

    /// The map, as it is prepared for matching.
    pub fn field(&self) -> &DistanceField {
        self.map.walls()
    }

    /// The belief as weighted poses: the particles at the last keyframe, or samples of the hypotheses.
    pub fn particles(&self) -> impl Iterator<Item = (Pose, f64)> + '_ {
        self.belief.particles().into_iter()
    }

    fn restart(&mut self, pose: Option<PoseGaussian>, monitor: Monitor) {
        (self.monitor, self.moved, self.is_search_asked_for, self.is_suggested) = (monitor, None, false, false);
        self.belief.restart(pose);
        self.searcher.reset();
        self.dissent = Dissent::default();
    }
}
