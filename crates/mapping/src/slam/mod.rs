//! Mapping without given poses.
//!
//! The tracker follows the robot from scan to scan and cuts its keyframes into pieces. The atlas joins
//! the pieces in a pose graph and closes loops. That is slow, so it is handed out as [`Work`], which
//! the caller may run on another thread while scans go on.

mod atlas;
mod closure;
mod graph;
mod keyframe;
mod opening;
mod skew;
mod tracker;

use std::sync::Arc;

use ferronav_geometry::{Pose, Scan, Stamp};
use ferronav_matching::PoseGaussian;

use crate::MappingParams;
use atlas::{Atlas, Piece};
pub use graph::Edge;
pub use keyframe::Keyframe;
use opening::Opening;
use skew::Skew;
use tracker::Tracker;

/// A piece ends after this many metres of travel, or this many keyframes.
const PIECE: (f64, usize) = (3.0, 14);
/// It also ends where it is no longer rigid to within this, m.
const BEND: f64 = 0.2;

/// Builds a map and tracks the robot in it.
#[derive(Clone, Debug)]
pub struct Slam {
    params: MappingParams,
    keeps_trajectory: bool,
    tracker: Tracker,
    skew: Skew,
    /// `None` once the skew is known, or the sensor has turned out to be a laser.
    opening: Option<Opening>,
    atlas: Atlas,
    /// The pieces that are not in the atlas yet. The last is still growing.
    drafts: Vec<Draft>,
    /// The last keyframe, as seen from the first of the last piece.
    drift: PoseGaussian,
    /// The atlas's piece that the first draft follows on from, with its pose in the tracker's frame.
    anchor: Option<(usize, Pose)>,
}

#[derive(Clone, Debug)]
struct Draft {
    /// In the tracker's frame.
    origin: Pose,
    /// From the piece before.
    step: PoseGaussian,
    keyframes: Vec<Keyframe>,
    trail: Vec<(Stamp, Pose)>,
}

/// Loop closure and optimisation for the pieces that were finished when it was handed out.
#[derive(Debug)]
pub struct Work {
    params: MappingParams,
    atlas: Atlas,
    drafts: Vec<Draft>,
    anchor: Option<(usize, Pose)>,
}

/// The result of [`Work`].
#[derive(Debug)]
pub struct Done(Work, usize);

/// All that is needed to go on with a map later.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Session {
    /// Each piece's pose in the map, and its keyframes in its own frame.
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
            tracker: Tracker::new(start),
            skew: Skew::default(),
            opening: Some(Opening::new(start, drift)),
            atlas: Atlas::default(),
            drafts: Vec::new(),
            drift,
            anchor: None,
        }
    }

    /// Goes on with a session, in whose map the robot has been found at `start`. Edges between pieces
    /// that it lacks are left out.
    pub fn resume(params: MappingParams, session: &Session, start: Pose, keeps_trajectory: bool) -> Self {
        let mut slam = Self::new(params, start, keeps_trajectory);
        for (pose, keyframes) in &session.pieces {
            slam.atlas.poses.push(*pose);
            slam.atlas.pieces.push(Arc::new(Piece::new(keyframes.clone(), Vec::new(), &slam.params)));
        }
        slam.atlas.edges =
            session.edges.iter().filter(|edge| edge.from.max(edge.to) < session.pieces.len()).cloned().collect();
        let poses = slam.atlas.poses.iter().copied().enumerate();
        slam.anchor = poses.min_by(|a, b| a.1.distance_to(start).total_cmp(&b.1.distance_to(start)));
        if let Some((_, nearest)) = slam.anchor {
            slam.drift = PoseGaussian::with_sigmas(nearest.inverse() * start, 0.05, 0.02);
            slam.opening = Some(Opening::new(start, slam.drift));
        }
        slam
    }

    /// Takes a scan, with the base's `step` since the last one and its motion during the `sweep`.
    /// Returns whether the scan became a keyframe.
    pub fn update(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        self.skew.follow(scan, step);
        let is_keyframe = self.track(scan, step, sweep);
        let row = self.keeps_trajectory.then_some((scan.stamp, Pose::default()));
        self.extend_trail(row);
        if is_keyframe {
            self.skew.learn(scan);
        }
        if let Some(opening) = &mut self.opening {
            opening.advance(step);
            if is_keyframe {
                opening.add_view(scan, sweep, self.tracker.pose());
            }
            if self.keeps_trajectory {
                opening.add_row(scan.stamp, self.tracker.pose());
            }
            if opening.is_full() || self.skew.is_known() {
                self.end_opening();
            }
        }
        is_keyframe
    }

    /// The base in the map at the last scan.
    pub fn pose(&self) -> Pose {
        self.map_from_tracker() * self.tracker.pose()
    }

    /// The share of the recent scans that lay on walls which were known already.
    pub fn fit(&self) -> f64 {
        self.tracker.agreement().max(0.0)
    }

    /// How many loop closures the graph holds.
    pub fn closures(&self) -> usize {
        self.atlas.edges.iter().filter(|edge| edge.is_closure).count()
    }

    /// The work that is due, if any is. Only one may be out at a time.
    pub fn work(&self) -> Option<Work> {
        (self.drafts.len() > 1 && self.opening.is_none()).then(|| self.work_on(self.drafts.len() - 1))
    }

    /// Takes the result of the work that was last handed out.
    pub fn accept(&mut self, Done(work, count): Done) {
        (self.atlas, self.anchor) = (work.atlas, work.anchor);
        self.drafts.drain(..count.min(self.drafts.len()));
    }

    /// Ends the run: closes the last loops, and refines every keyframe against the whole. No work may be out.
    pub fn finish(&mut self) {
        self.end_opening();
        self.accept(self.work_on(self.drafts.len()).run());
        self.atlas.conclude();
        (0..2).for_each(|_| self.atlas.polish(&self.params));
    }

    /// The base in the map at each scan, by stamp.
    pub fn trajectory(&self) -> Vec<(Stamp, Pose)> {
        let finished = self.atlas.poses.iter().zip(&self.atlas.pieces).map(|(&pose, piece)| (pose, &piece.trail));
        let trails =
            finished.chain(self.drafts.iter().map(|draft| (self.map_from_tracker() * draft.origin, &draft.trail)));
        let mut rows: Vec<_> =
            trails.flat_map(|(origin, trail)| trail.iter().map(move |&(stamp, pose)| (stamp, origin * pose))).collect();
        rows.sort_by_key(|&(stamp, _)| stamp);
        rows
    }

    /// The map as it stands, to be saved. The scans are shared, not copied.
    pub fn session(&self) -> Session {
        let finished =
            self.atlas.poses.iter().zip(&self.atlas.pieces).map(|(&pose, piece)| (pose, piece.keyframes.clone()));
        let mut session = Session { pieces: finished.collect(), edges: self.atlas.edges.clone(), pose: self.pose() };
        let mut from = self.anchor.map(|(index, _)| index);
        for draft in &self.drafts {
            let to = session.pieces.len();
            session.pieces.push((self.map_from_tracker() * draft.origin, draft.keyframes.clone()));
            session.edges.extend(from.replace(to).map(|from| Edge::of_travel(from, to, &draft.step)));
        }
        session
    }

    fn map_from_tracker(&self) -> Pose {
        self.anchor.map_or(Pose::default(), |(index, origin)| self.atlas.poses[index] * origin.inverse())
    }

    /// Places a scan, and returns whether it became a keyframe.
    fn track(&mut self, scan: &Scan, step: Pose, sweep: Pose) -> bool {
        let corrected = if self.opening.is_none() { self.skew.corrected(scan) } else { None };
        let keyframe = self.tracker.update(corrected.as_ref().unwrap_or(scan), step, sweep, &self.params);
        keyframe.map(|(keyframe, found)| self.add_keyframe(keyframe, &found)).is_some()
    }

    /// Adds rows to the trajectory, whose poses are as seen from the base at the last scan.
    fn extend_trail(&mut self, rows: impl IntoIterator<Item = (Stamp, Pose)>) {
        if let Some(draft) = self.drafts.last_mut() {
            let base = draft.origin.inverse() * self.tracker.pose();
            draft.trail.extend(rows.into_iter().map(|(stamp, pose)| (stamp, base * pose)));
        }
    }

    /// Tracks the run so far again if the sensor has a skew.
    fn end_opening(&mut self) {
        let Some(opening) = self.opening.take().filter(|_| self.skew.is_real()) else { return };
        (self.tracker, self.drafts, self.drift) = (Tracker::new(opening.start), Vec::new(), opening.drift);
        for view in opening.views {
            self.track(&view.scan, view.step, view.sweep);
            self.extend_trail(view.trail);
        }
    }

    fn add_keyframe(&mut self, keyframe: Keyframe, found: &PoseGaussian) {
        let last = self.drafts.last().and_then(|draft| Some(draft.origin * draft.keyframes.last()?.pose));
        let start = self.anchor.map_or(Pose::default(), |(_, origin)| origin) * self.drift.mean;
        self.drift = self.drift.then(&PoseGaussian::with_sigmas(last.unwrap_or(start).inverse(), 0.0, 0.0).then(found));
        let is_bent = self.drift.position_sigma() > BEND;
        let is_full = |draft: &Draft| {
            let poses: Vec<Pose> = draft.keyframes.iter().map(|keyframe| keyframe.pose).collect();
            is_bent || poses.len() >= PIECE.1 || ferronav_geometry::path_length(&poses) >= PIECE.0
        };
        if self.drafts.last().is_none_or(is_full) {
            let step = std::mem::replace(&mut self.drift, PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0));
            self.drafts.push(Draft { origin: keyframe.pose, step, keyframes: Vec::new(), trail: Vec::new() });
        }
        if let Some(draft) = self.drafts.last_mut() {
            draft.keyframes.push(keyframe.moved(draft.origin.inverse()));
        }
    }

    fn work_on(&self, count: usize) -> Work {
        Work {
            params: self.params.clone(),
            atlas: self.atlas.clone(),
            drafts: self.drafts[..count].to_vec(),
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
        let count = self.drafts.len();
        for draft in std::mem::take(&mut self.drafts) {
            let piece = Piece::new(draft.keyframes, draft.trail, &self.params);
            self.atlas.add(piece, self.anchor.map(|(index, _)| index), draft.step);
            self.anchor = Some((self.atlas.pieces.len() - 1, draft.origin));
        }
        Done(self, count)
    }
}
