//! Where a path is to end: at the goal if the body fits there and can get in and out, and else near it.

use std::f64::consts::TAU;

use ferronav_geometry::{Point, Pose, tuning};

use super::space::Space;
use super::tree::Tree;
use crate::PlanRequest;

tuning! {
    struct GoalParams {
        /// A goal is taken as it is if it leaves this gap, m.
        fitting: f64 = 0.025,
        /// One that does not is moved to where it leaves this, m.
        roomy: f64 = 0.06,
        /// Other places are tried this far apart, m.
        step: f64 = 0.04,
        /// To get in or out, this many of the roomiest are tried at each distance.
        each_ring: usize = 2,
        /// Where any heading will do, this many are tried.
        headings: u32 = 16,
        /// A robot that cannot turn on the spot has left a place once it is this far from it, m, plus this many
        /// turning radii and body lengths.
        away: (f64, f64) = (1.0, 2.0),
        /// The way out of a goal is looked for among this many nodes.
        leaving: usize = 2500,
    }
}

/// Bounds the places that are tried round a goal.
const MAX_RINGS: f64 = 40.0;

/// Chooses where paths end, and remembers that for the goal in use.
#[derive(Clone, Debug, Default)]
pub(super) struct Ends {
    /// The poses that fit, and those that were chosen for them.
    last: (Vec<Pose>, Vec<Pose>),
}

impl Ends {
    /// The poses at which the path may end, which share a position. There are none if the goal is blocked.
    pub(super) fn choose(&mut self, space: &mut Space<'_>, request: &PlanRequest) -> Vec<Pose> {
        let fitting = fitting(space, request);
        fitting.iter().for_each(|&end| space.admit(end));
        let is_known = self.last.0 == fitting && self.last.1.iter().all(|&end| space.gap(end) >= PARAMS.fitting);
        if !is_known {
            self.last = (fitting.clone(), accessible(space, fitting, request.slack));
        }
        self.last.1.clone()
    }
}

/// The goal, or the nearest place to it at which the body fits.
fn fitting(space: &Space<'_>, request: &PlanRequest) -> Vec<Pose> {
    let (goal, count) = (request.goal, if request.is_heading_free { PARAMS.headings } else { 1 });
    let at = |position: Point, gap: f64| -> Vec<Pose> {
        let headings = (0..count).map(|n| goal.yaw + TAU * f64::from(n) / f64::from(count));
        headings.map(|yaw| Pose::at(position, yaw)).filter(|&pose| space.gap(pose) >= gap).collect()
    };
    let others = rings(goal, request.tolerance).flatten().map(|pose| at(pose.position(), PARAMS.roomy));
    std::iter::once(at(goal.position(), PARAMS.fitting)).chain(others).find(|ends| !ends.is_empty()).unwrap_or_default()
}

/// Those of `ends` that the robot can get into and out of. A single one is moved by up to `slack` metres for that, or
/// failing that so that the robot can at least get there.
fn accessible(space: &Space<'_>, ends: Vec<Pose>, slack: f64) -> Vec<Pose> {
    let can_enter = |end: &Pose| is_open(space, *end, -1.0);
    let can_leave = |end: &Pose| space.mobility.may_reverse || is_open(space, *end, 1.0);
    let &[end] = &ends[..] else {
        let open: Vec<Pose> = ends.iter().copied().filter(can_leave).collect();
        return if open.is_empty() { ends } else { open };
    };
    let roomiest = |ring| {
        let mut ring: Vec<(Pose, f64)> = Iterator::map(ring, |pose| (pose, space.gap(pose))).collect();
        ring.sort_by(|a, b| b.1.total_cmp(&a.1));
        ring.into_iter().take(PARAMS.each_ring).filter(|&(_, gap)| gap >= PARAMS.roomy.min(space.gap(end)))
    };
    let candidates = std::iter::once(end).chain(rings(end, slack).flat_map(roomiest).map(|(pose, _)| pose));
    let mut entered = None;
    let chosen = candidates.filter(can_enter).inspect(|&pose| entered = entered.or(Some(pose))).find(can_leave);
    vec![chosen.or(entered).unwrap_or(end)]
}

/// Poses on rings round `goal` up to `radius`, the nearest first.
fn rings(goal: Pose, radius: f64) -> impl Iterator<Item = impl Iterator<Item = Pose>> {
    let rings = (radius / PARAMS.step).ceil().min(MAX_RINGS);
    (1..=rings as u32).map(move |ring| {
        let (count, distance) = (4 * (ring + 1), radius * f64::from(ring) / rings);
        let bearings = (0..count).map(move |n| TAU * f64::from(n) / f64::from(count));
        bearings.map(move |bearing| goal * Pose::new(distance * bearing.cos(), distance * bearing.sin(), 0.0))
    })
}

/// Whether the robot could get from `pose` to where it can turn round or is far away, or from there to `pose` if `time`
/// is −1.
fn is_open(space: &Space<'_>, pose: Pose, time: f64) -> bool {
    if space.has_room_to_turn(pose, space.gap(pose)) {
        return true;
    }
    let (metres, lengths) = PARAMS.away;
    let away = metres + lengths * (space.mobility.turning_radius() + space.footprint().circumscribed_radius());
    let mut tree = Tree::new(space, None, &[pose], time);
    while let Some((index, level)) = tree.grow() {
        let node = tree.nodes[index as usize];
        // What is not ruled out this soon is left to the search.
        if index as usize > PARAMS.leaving
            || node.pose.distance_to(pose) > away
            || (level < 2 && space.has_room_to_turn(node.pose, node.gap.into()))
        {
            return true;
        }
    }
    false
}
