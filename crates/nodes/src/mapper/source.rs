//! Where the mapper's poses come from: SLAM, or someone else.

use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_localization::{Localizer, LocalizerParams, PoseGaussian, State};
use ferronav_mapping::{Done, LogOddsGrid, MapRenderer, MappingParams, Rbpf, Session, Slam, SlamMethod};
use ferronav_perception::Observation;

use super::updating::Updating;
use crate::runtime::worker::Worker;

pub(super) enum Source {
    /// The poses are given, and each scan goes straight into the grid.
    Given(LogOddsGrid),
    /// SLAM, before its first scan. It starts at this pose, or else at the odometry's.
    Starting(Option<Pose>),
    /// Looking for the robot in the map of an earlier session, or following it there while mapping is paused.
    Finding(Box<(Localizer, Session)>),
    Mapping(Box<dyn SlamMethod>),
    /// Following the robot in an existing map, and bringing that up to date.
    Updating(Box<Updating>),
}

/// The methods of SLAM.
#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Graph,
    /// With the number of particles, and their seed.
    Rbpf(usize, u64),
}

pub(super) struct Engine {
    pub(super) source: Source,
    params: MappingParams,
    algorithm: Algorithm,
    keeps_trajectory: bool,
    closer: Worker<Done>,
    is_paused: bool,
}

impl Engine {
    pub(super) fn new(
        source: Source,
        params: MappingParams,
        algorithm: Algorithm,
        keeps_trajectory: bool,
        is_live: bool,
    ) -> Self {
        Self { source, params, algorithm, keeps_trajectory, closer: Worker::new(is_live), is_paused: false }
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
        slam.graph().zip(self.closer.take(true)).into_iter().for_each(|(graph, done)| graph.accept(done));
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
        let (session, start) = match &mut self.source {
            Source::Updating(updating) => return updating.update(scan, (step, placed.sweep), self.is_paused),
            Source::Given(_) if self.is_paused => return Ok(Some((placed.pose, false))),
            Source::Starting(_) if self.is_paused => return Ok(None),
            Source::Given(grid) => {
                grid.insert(scan, placed.pose).map_err(|error| error.to_string())?;
                return Ok(Some((placed.pose, true)));
            }
            Source::Mapping(slam) => {
                let mut has_changed = slam.update(scan, step, placed.sweep);
                if let Some(graph) = slam.graph() {
                    if let Some(work) = self.closer.is_idle().then(|| graph.work()).flatten() {
                        self.closer.start(move || work.run());
                    }
                    if let Some(done) = self.closer.take(false) {
                        graph.accept(done);
                        has_changed = true;
                    }
                }
                return Ok(Some((slam.estimate().mean, has_changed)));
            }
            Source::Starting(start) => (Session::default(), start.unwrap_or(placed.pose)),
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
                (std::mem::take(session), found.mean)
            }
        };
        let (params, keeps_trajectory) = (self.params.clone(), self.keeps_trajectory);
        self.source = Source::Mapping(match self.algorithm {
            Algorithm::Graph => Box::new(Slam::resume(params, &session, start, keeps_trajectory)),
            Algorithm::Rbpf(particles, seed) => {
                Box::new(Rbpf::new(params, &session, start, keeps_trajectory, (particles, seed)))
            }
        });
        self.update(placed, Pose::default())
    }

    /// Ends the run, and returns the final trajectory.
    pub(super) fn finish(&mut self, polishes: bool) -> Vec<(Stamp, Pose)> {
        let Source::Mapping(slam) = &mut self.source else { return Vec::new() };
        if let Some(graph) = slam.graph().filter(|_| polishes) {
            self.closer.take(true).into_iter().for_each(|done| graph.accept(done));
            graph.finish();
        }
        slam.trajectory()
    }

    /// The base in the map, and the share of the last scan that lay on its walls, unless the poses are given.
    pub(super) fn estimate(&self) -> Option<(PoseGaussian, f64)> {
        match &self.source {
            Source::Mapping(slam) => Some((slam.estimate(), slam.fit())),
            Source::Updating(it) => it.localizer.estimate().zip(it.localizer.fit().map(|fit| fit.matched)),
            _ => None,
        }
    }

    pub(super) fn state(&self) -> State {
        match &self.source {
            Source::Starting(_) => State::Searching,
            Source::Finding(finding) => finding.0.state(),
            Source::Mapping(slam) => slam.state(),
            Source::Updating(updating) => updating.localizer.state(),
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
        match &self.source {
            Source::Given(grid) => grid.to_map(),
            Source::Updating(updating) => Some(updating.update.map()),
            _ => None,
        }
    }
}
