//! Mapping without given poses.
//!
//! The front end follows the robot from scan to scan and cuts its keyframes into submaps. The back end joins
//! the submaps in a pose graph and closes loops. That is slow, so it is handed out as [`Work`], which
//! the caller may run on another thread while scans go on.
//!
//! The division is that of Hess, Kohler, Rapp and Andor, "Real-Time Loop Closure in 2D LIDAR SLAM", 2016. Our graph
//! has a node for each submap and none for scans, and scans are matched to surfels and not to a probability grid.

mod back_end;
mod distortion;
pub(crate) mod front_end;
mod keyframe;
mod loop_closure;
mod normal_equations;
mod pose_graph;
mod skew;
mod warm_up;

use std::sync::Arc;

use ferronav_geometry::{Pose, Scan, Stamp, tuning};
use ferronav_matching::{PoseGaussian, State};

use crate::MappingParams;
use back_end::{BackEnd, Submap};
use distortion::{Distortion, OdometryCheck};
use front_end::FrontEnd;
pub use keyframe::Keyframe;
pub use pose_graph::Edge;
use skew::Skew;
use warm_up::WarmUp;

tuning! {
    struct SubmapParams {
        /// A submap ends after this much travel, within which the drift is small, m.
        submap_length: f64 = 3.0,
        /// It also ends after this many keyframes, which bounds it for a robot that turns or stands.
        submap_keyframes: usize = 14,
        /// It also ends where it is no longer rigid to within this, m.
        bend: f64 = 0.2,
    }
}

/// Builds a map and tracks the robot in it.
#[derive(Clone, Debug)]
pub struct Slam {
    params: MappingParams,
    keeps_trajectory: bool,
    front_end: FrontEnd,
    check: OdometryCheck,
    skew: Skew,
    /// `None` once the skew is known, or the sensor has turned out to be a laser.
    warm_up: Option<WarmUp>,
    back_end: BackEnd,
    /// The submaps that are not in the back end yet. The last is still growing.
    active_submaps: Vec<ActiveSubmap>,
    /// The last keyframe, as seen from the first of the last submap.
    drift: PoseGaussian,
    /// The back end's submap that the first active submap follows on from, with its pose in the front end's frame.
    anchor: Option<(usize, Pose)>,
}

#[derive(Clone, Debug)]
struct ActiveSubmap {
    /// In the front end's frame.
    origin: Pose,
    /// From the submap before.
    step: PoseGaussian,
    distortion: Distortion,
    keyframes: Vec<Keyframe>,
    trajectory: Vec<(Stamp, Pose)>,
}

/// Loop closure and optimisation for the submaps that were finished when it was handed out.
#[derive(Debug)]
pub struct Work {
    params: MappingParams,
    back_end: BackEnd,
    active_submaps: Vec<ActiveSubmap>,
    anchor: Option<(usize, Pose)>,
}

/// The result of [`Work`].
#[derive(Debug)]
pub struct Done(Work, usize);

/// All that is needed to go on with a map later.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Session {
    /// Each submap's pose in the map, and its keyframes in its own frame.
    pub pieces: Vec<(Pose, Vec<Keyframe>)>,
    /// The graph over them.
    pub edges: Vec<Edge>,
    /// Where the robot was last.
    pub pose: Pose,
}

impl Slam {
    /// An empty map, in which the robot is at `start`. A trajectory grows with time, and so is kept only on request.
    pub fn new(params: MappingParams, start: Pose, keeps_trajectory: bool) -> Self {
        let drift = PoseGaussian::with_sigmas(start, 0.0, 0.0);
        Self {
            params,
            keeps_trajectory,
            front_end: FrontEnd::new(start),
            check: OdometryCheck::default(),
            skew: Skew::default(),
            warm_up: Some(WarmUp::new(start, drift)),
            back_end: BackEnd::default(),
            active_submaps: Vec::new(),
            drift,
            anchor: None,
        }
    }

    /// Goes on with a session, in whose map the robot has been found at `start`. Edges between submaps
    /// that it lacks are left out.
    pub fn resume(params: MappingParams, session: &Session, start: Pose, keeps_trajectory: bool) -> Self {
        let mut slam = Self::new(params, start, keeps_trajectory);
        for (pose, keyframes) in &session.pieces {
            slam.back_end.poses.push(*pose);
            slam.back_end.submaps.push(Arc::new(Submap::new(keyframes.clone(), Vec::new(), &slam.params)));
        }
        slam.back_end.edges =
            session.edges.iter().filter(|edge| edge.from.max(edge.to) < session.pieces.len()).cloned().collect();
        let poses = slam.back_end.poses.iter().copied().enumerate();
        slam.anchor = poses.min_by(|a, b| a.1.distance_to(start).total_cmp(&b.1.distance_to(start)));
        if let Some((_, nearest)) = slam.anchor {
            slam.drift = PoseGaussian::with_sigmas(nearest.inverse() * start, 0.05, 0.02);
            slam.warm_up = Some(WarmUp::new(start, slam.drift));
        }
        slam
    }

    /// Takes a scan, with the base's `step` since the last one and its motion during the `sweep`.
    /// Returns whether the scan became a keyframe.
    pub fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        self.skew.follow(scan, step);
        let is_keyframe = self.track(scan, step, sweep);
        let row = self.keeps_trajectory.then_some((scan.stamp, Pose::default()));
        self.extend_trajectory(row);
        if is_keyframe {
            self.skew.learn(scan);
        }
        if let Some(warm_up) = &mut self.warm_up {
            warm_up.advance(step);
            if is_keyframe {
                warm_up.add_view(scan, sweep, self.front_end.pose().mean);
            }
            if self.keeps_trajectory {
                warm_up.add_row(scan.stamp, self.front_end.pose().mean);
            }
            if warm_up.is_full() || self.skew.is_known() {
                self.end_warm_up();
            }
        }
        is_keyframe
    }

    /// The base in the map at the last scan.
    pub fn pose(&self) -> Pose {
        self.map_from_local() * self.front_end.pose().mean
    }

    /// The same, with its uncertainty relative to the map round it.
    pub fn estimate(&self) -> PoseGaussian {
        PoseGaussian::with_sigmas(self.map_from_local(), 0.0, 0.0).then(&self.front_end.pose())
    }

    /// The share of the last scan that lay on walls which were known already.
    pub fn fit(&self) -> f64 {
        self.front_end.fit()
    }

    /// How far the pose can be trusted: it is not tracking while the scans match poorly.
    pub fn state(&self) -> State {
        self.front_end.state()
    }

    /// How many keyframes were placed although their scans did not match. The map may be bent at each.
    pub fn doubtful_keyframes(&self) -> usize {
        self.front_end.doubtful_keyframes
    }

    /// How many loop closures the graph holds.
    pub fn closures(&self) -> usize {
        self.back_end.edges.iter().filter(|edge| edge.is_closure).count()
    }

    /// The work that is due, if any is. Only one may be out at a time.
    pub fn work(&self) -> Option<Work> {
        (self.active_submaps.len() > 1 && self.warm_up.is_none()).then(|| self.work_on(self.active_submaps.len() - 1))
    }

    /// Takes the result of the work that was last handed out.
    pub fn accept(&mut self, Done(work, count): Done) {
        (self.back_end, self.anchor) = (work.back_end, work.anchor);
        self.active_submaps.drain(..count.min(self.active_submaps.len()));
    }

    /// Ends the run: closes the last loops, and refines every keyframe against the whole. No work may be out.
    pub fn finish(&mut self) {
        self.end_warm_up();
        self.accept(self.work_on(self.active_submaps.len()).run());
        self.back_end.conclude();
        (0..2).for_each(|_| self.back_end.refine_keyframes(&self.params));
    }

    /// The base in the map at each scan, by stamp.
    pub fn trajectory(&self) -> Vec<(Stamp, Pose)> {
        let finished =
            self.back_end.poses.iter().zip(&self.back_end.submaps).map(|(&pose, submap)| (pose, &submap.trajectory));
        let trajectories = finished.chain(
            self.active_submaps.iter().map(|active| (self.map_from_local() * active.origin, &active.trajectory)),
        );
        let mut rows: Vec<_> = trajectories
            .flat_map(|(origin, trajectory)| trajectory.iter().map(move |&(stamp, pose)| (stamp, origin * pose)))
            .collect();
        rows.sort_by_key(|&(stamp, _)| stamp);
        rows
    }

    /// The map as it stands, to be saved. The scans are shared, not copied.
    pub fn session(&self) -> Session {
        let finished = self
            .back_end
            .poses
            .iter()
            .zip(&self.back_end.submaps)
            .map(|(&pose, submap)| (pose, submap.keyframes.clone()));
        let mut session = Session { pieces: finished.collect(), edges: self.back_end.edges.clone(), pose: self.pose() };
        let mut from = self.anchor.map(|(index, _)| index);
        for active in &self.active_submaps {
            let to = session.pieces.len();
            session.pieces.push((self.map_from_local() * active.origin, active.keyframes.clone()));
            session.edges.extend(from.replace(to).map(|from| Edge::of_travel(from, to, &active.step)));
        }
        session
    }

    fn map_from_local(&self) -> Pose {
        self.anchor.map_or(Pose::default(), |(index, origin)| self.back_end.poses[index] * origin.inverse())
    }

    /// Places a scan, and returns whether it became a keyframe.
    fn track(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        let corrected = if self.warm_up.is_none() { self.skew.corrected(scan) } else { None };
        let keyframe = self.front_end.update(corrected.as_ref().unwrap_or(scan), step, sweep, &self.params);
        self.check.follow(step.yaw, &self.front_end.quality, keyframe.is_some());
        keyframe.map(|(keyframe, found)| self.add_keyframe(keyframe, &found)).is_some()
    }

    /// Adds rows to the trajectory, whose poses are as seen from the base at the last scan.
    fn extend_trajectory(&mut self, rows: impl IntoIterator<Item = (Stamp, Pose)>) {
        if let Some(active) = self.active_submaps.last_mut() {
            let base = active.origin.inverse() * self.front_end.pose().mean;
            active.trajectory.extend(rows.into_iter().map(|(stamp, pose)| (stamp, base * pose)));
        }
    }

    /// Tracks the run so far again if the sensor has a skew.
    fn end_warm_up(&mut self) {
        let Some(warm_up) = self.warm_up.take().filter(|_| self.skew.is_real()) else { return };
        (self.front_end, self.active_submaps, self.drift) = (FrontEnd::new(warm_up.start), Vec::new(), warm_up.drift);
        self.check = OdometryCheck::default();
        for view in warm_up.views {
            self.track(&view.scan, view.step, view.sweep);
            self.extend_trajectory(view.trajectory);
        }
    }

    fn add_keyframe(&mut self, keyframe: Keyframe, found: &PoseGaussian) {
        let last = self.active_submaps.last().and_then(|active| Some(active.origin * active.keyframes.last()?.pose));
        let start = self.anchor.map_or(Pose::default(), |(_, origin)| origin) * self.drift.mean;
        self.drift = self.drift.then(&PoseGaussian::with_sigmas(last.unwrap_or(start).inverse(), 0.0, 0.0).then(found));
        let is_bent = self.drift.position_sigma() > PARAMS.bend;
        let is_full = |active: &ActiveSubmap| {
            let poses: Vec<Pose> = active.keyframes.iter().map(|keyframe| keyframe.pose).collect();
            is_bent
                || poses.len() >= PARAMS.submap_keyframes
                || ferronav_geometry::path_length(&poses) >= PARAMS.submap_length
        };
        if self.active_submaps.last().is_none_or(is_full) {
            let mut step = std::mem::replace(&mut self.drift, PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0));
            match self.active_submaps.last_mut() {
                Some(finished) => finished.distortion = self.check.correct(&mut step),
                None => self.check = OdometryCheck::default(),
            }
            self.active_submaps.push(ActiveSubmap {
                origin: keyframe.pose,
                step,
                distortion: Distortion::default(),
                keyframes: Vec::new(),
                trajectory: Vec::new(),
            });
        }
        if let Some(active) = self.active_submaps.last_mut() {
            active.keyframes.push(keyframe.moved(active.origin.inverse()));
        }
    }

    fn work_on(&self, count: usize) -> Work {
        Work {
            params: self.params.clone(),
            back_end: self.back_end.clone(),
            active_submaps: self.active_submaps[..count].to_vec(),
            anchor: self.anchor,
        }
    }
}

impl Session {
    /// Every keyframe in the map, oldest first.
    pub fn keyframes(&self) -> Vec<Keyframe> {
        self.pieces.iter().flat_map(|(pose, keyframes)| keyframes.iter().map(|own| own.moved(*pose))).collect()
    }
}

impl Work {
    /// Does the work.
    pub fn run(mut self) -> Done {
        let count = self.active_submaps.len();
        for active in std::mem::take(&mut self.active_submaps) {
            let submap = Submap::new(active.keyframes, active.trajectory, &self.params);
            let submap = Submap { distortion: active.distortion, ..submap };
            self.back_end.add(submap, self.anchor.map(|(index, _)| index), active.step);
            self.anchor = Some((self.back_end.submaps.len() - 1, active.origin));
        }
        Done(self, count)
    }
}
