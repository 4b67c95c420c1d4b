//! Where a path is to end: at the goal if the body fits there and could leave again, and else near it.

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
        /// Where any heading will do, this many are tried.
        headings: u32 = 16,
        /// A robot that cannot turn on the spot has left a place once it is this far from it, m, plus this many
        /// turning radii and body lengths.
        away: (f64, f64) = (1.0, 2.0),
        /// The way out of a goal is looked for among this many nodes.
        leaving: usize = 1500,
    }
}

/// Bounds the places that are tried round a goal.
const MAX_RINGS: f64 = 40.0;

/// The poses at which the path may end, which share a position. There are none if the goal is blocked.
pub(super) fn ends(space: &mut Space<'_>, request: &PlanRequest) -> Vec<Pose> {
    let goal = request.goal;
    let at = |space: &Space<'_>, position: Point, gap: f64| -> Vec<Pose> {
        let count = if request.is_heading_free { PARAMS.headings } else { 1 };
        let headings = (0..count).map(|n| goal.yaw + TAU * f64::from(n) / f64::from(count));
        headings.map(|yaw| Pose::at(position, yaw)).filter(|&pose| space.gap(pose) >= gap).collect()
    };
    let mut ends = at(space, goal.position(), PARAMS.fitting);
    if ends.is_empty() {
        let mut others = around(goal, request.tolerance).map(|position| at(space, position, PARAMS.roomy));
        ends = others.find(|ends| !ends.is_empty()).unwrap_or_default();
    }
    ends.iter().for_each(|&end| space.admit(end));
    if ends.len() > 1 {
        let open: Vec<Pose> = ends.iter().copied().filter(|&end| can_leave(space, end)).collect();
        return if open.is_empty() { ends } else { open };
    }
    if ends.first().is_some_and(|&end| !can_leave(space, end)) {
        let gap = space.gap(ends[0]);
        let others = around(ends[0], request.slack).flat_map(|position| at(space, position, gap + 0.5 * PARAMS.step));
        if let Some(end) = others.into_iter().find(|&end| can_leave(space, end)) {
            return vec![end];
        }
    }
    ends
}

/// Positions on rings round `goal` up to `radius`, the nearest first.
fn around(goal: Pose, radius: f64) -> impl Iterator<Item = Point> {
    let rings = (radius / PARAMS.step).ceil().min(MAX_RINGS);
    (1..=rings as u32).flat_map(move |ring| {
        let (count, distance) = (4 * (ring + 1), radius * f64::from(ring) / rings);
        let bearings = (0..count).map(move |n| TAU * f64::from(n) / f64::from(count));
        bearings.map(move |bearing| goal * (distance * Point::new(bearing.cos(), bearing.sin())))
    })
}

/// Whether the robot could get from `pose` to where it can turn round, or far away.
fn can_leave(space: &Space<'_>, pose: Pose) -> bool {
    if space.mobility.may_reverse || space.has_room_to_turn(pose, space.gap(pose)) {
        return true;
    }
    let (metres, lengths) = PARAMS.away;
    let away = metres + lengths * (space.mobility.turning_radius() + space.footprint().circumscribed_radius());
    let mut tree = Tree::new(space, None, &[pose], 1.0);
    while let Some((index, level)) = tree.grow().filter(|&(index, _)| (index as usize) < PARAMS.leaving) {
        let node = tree.nodes[index as usize];
        if node.pose.distance_to(pose) > away || (level < 2 && space.has_room_to_turn(node.pose, node.gap.into())) {
            return true;
        }
    }
    false
}
