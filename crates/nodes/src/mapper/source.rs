//! Where the mapper's poses come from: SLAM, or someone else.

use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_localization::{Localizer, LocalizerParams, State};
use ferronav_mapping::{Done, LogOddsGrid, MapRenderer, MappingParams, Session, Slam};
use ferronav_perception::Observation;

use crate::runtime::worker::Worker;

pub(super) enum Source {
    /// The poses are given, and each scan goes straight into the grid.
    Given(LogOddsGrid),
    /// SLAM, before its first scan. It starts at this pose, or else at the odometry's.
    Starting(Option<Pose>),
    /// Looking for the robot in the map of an earlier session, or following it there while mapping is paused.
    Finding(Box<(Localizer, Session)>),
    Mapping(Box<Slam>),
}

pub(super) struct Engine {
    pub(super) source: Source,
    params: MappingParams,
    keeps_trajectory: bool,
    closer: Worker<Done>,
    is_paused: bool,
}

impl Engine {
    pub(super) fn new(source: Source, params: MappingParams, keeps_trajectory: bool, is_live: bool) -> Self {
        Self { source, params, keeps_trajectory, closer: Worker::new(is_live), is_paused: false }
    }

    /// Takes up a session, and returns whether it has a map. `hint` is where the robot is said to be.
    pub(super) fn open(&mut self, session: Session, hint: Option<Pose>, seed: u64) -> bool {
        let Some(mut localizer) = self.localizer(&session, seed) else { return false };
        localizer.suggest_pose(hint.unwrap_or(session.pose));
        // Loop closures that are still being looked for belong to the map before.
        self.closer.take(true);
        self.source = Source::Finding(Box::new((localizer, session)));
        true
    }

    pub(super) fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// While it is paused, no scan changes the map, and the robot is localised in the map as it stands.
    pub(super) fn set_paused(&mut self, is_paused: bool, seed: u64) {
        self.is_paused = is_paused;
        let (Source::Mapping(slam), true) = (&mut self.source, is_paused) else { return };
        self.closer.take(true).into_iter().for_each(|done| slam.accept(done));
        let (session, estimate) = (slam.session(), slam.estimate());
        self.source = match self.localizer(&session, seed) {
            Some(mut localizer) => {
                localizer.set_pose(estimate);
                Source::Finding(Box::new((localizer, session)))
            }
            None => Source::Starting(Some(estimate.mean)),
        };
    }

    fn localizer(&self, session: &Session, seed: u64) -> Option<Localizer> {
        let map = MapRenderer::new(self.params.clone()).render(&session.keyframes())?;
        Some(Localizer::new(LocalizerParams::default(), &map, seed))
    }

    /// Takes a scan after the base's `step`. Returns the base in the map, and whether the map has changed.
    pub(super) fn update(&mut self, placed: &Observation, step: Pose) -> Result<Option<(Pose, bool)>, String> {
        let Some(scan) = placed.scan() else { return Ok(None) };
        let slam = match &mut self.source {
            Source::Given(_) if self.is_paused => return Ok(Some((placed.pose, false))),
            Source::Starting(_) if self.is_paused => return Ok(None),
            Source::Given(grid) => {
                grid.insert(scan, placed.pose).map_err(|error| error.to_string())?;
                return Ok(Some((placed.pose, true)));
            }
            Source::Mapping(slam) => {
                let mut has_changed = slam.update(scan, step, placed.sweep);
                if let Some(work) = self.closer.is_idle().then(|| slam.work()).flatten() {
                    self.closer.start(move || work.run());
                }
                if let Some(done) = self.closer.take(false) {
                    slam.accept(done);
                    has_changed = true;
                }
                return Ok(Some((slam.pose(), has_changed)));
            }
            Source::Starting(start) => {
                Slam::new(self.params.clone(), start.unwrap_or(placed.pose), self.keeps_trajectory)
            }
            Source::Finding(finding) => {
                let (localizer, session) = &mut **finding;
                localizer.update(scan, step, placed.sweep);
                let Some(found) = localizer.estimate().filter(|_| localizer.state() == State::Tracking) else {
                    return Ok(None);
                };
                if self.is_paused {
                    session.pose = found.mean;
                    return Ok(Some((found.mean, false)));
                }
                Slam::resume(self.params.clone(), session, found.mean, self.keeps_trajectory)
            }
        };
        self.source = Source::Mapping(Box::new(slam));
        self.update(placed, Pose::default())
    }

    /// Ends the run, and returns the final trajectory.
    pub(super) fn finish(&mut self, polishes: bool) -> Vec<(Stamp, Pose)> {
        let Source::Mapping(slam) = &mut self.source else { return Vec::new() };
        if polishes {
            self.closer.take(true).into_iter().for_each(|done| slam.accept(done));
            slam.finish();
        }
        slam.trajectory()
    }

    pub(super) fn state(&self) -> State {
        match &self.source {
            Source::Starting(_) => State::Searching,
            Source::Finding(finding) => finding.0.state(),
            Source::Mapping(slam) => slam.state(),
            Source::Given(_) => State::Tracking,
        }
    }

    /// Why the map is likely bent, if it is.
    pub(super) fn bend_warning(&self) -> Option<String> {
        let Source::Mapping(slam) = &self.source else { return None };
        let count = Some(slam.doubtful_keyframes()).filter(|&count| count > 0)?;
        Some(format!(
            "the map is likely bent: {count} of its keyframes matched none before them. Look for doubled walls"
        ))
    }

    pub(super) fn session(&self) -> Option<Session> {
        match &self.source {
            Source::Mapping(slam) => Some(slam.session()),
            Source::Finding(finding) => Some(finding.1.clone()),
            _ => None,
        }
    }

    /// The map, if it needs no painting.
    pub(super) fn given_map(&self) -> Option<OccupancyGrid> {
        if let Source::Given(grid) = &self.source { grid.to_map() } else { None }
    }
}
