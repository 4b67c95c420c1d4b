//! Where the outline may go, and what it costs to take it there.

use ferronav_costmap::FootprintChecker;
use ferronav_geometry::{ConvexHull, Footprint, Point, Pose, Twist, tuning};

use super::curves::{Curve, curves};
use super::motion::{Mobility, effort, transition};
use crate::Costmap;

tuning! {
    struct SpaceParams {
        /// The gap that every pose keeps, which is a little more than the controller does at a creep, m.
        margin: f64 = 0.03,
        /// An end of the path that is tighter than that may lose this much of its gap, as a corner swings out, m.
        swing: f64 = 0.015,
        /// It may lose none below this gap, m.
        least_gap: f64 = 0.02,
        /// That holds this far from the end, besides the body's own reach, m.
        tight_end: f64 = 0.6,
        /// A metre with no gap at all costs this much more, falling to nothing at the largest gap that is measured.
        tightness: f64 = 6.0,
        /// The weight of the costmap's cells is cut off here, as the outline's own gap tells of a squeeze.
        dearest_floor: f64 = 5.0,
        /// No corner moves further than this between two checks near an obstacle, m.
        least_step: f64 = 0.04,
        /// Of the curves between two poses, this many of the cheapest are tried.
        curves_tried: usize = 3,
    }
}

/// The free space of a body on a costmap.
pub(crate) struct Space<'a> {
    pub(crate) costmap: &'a Costmap,
    pub(crate) mobility: Mobility,
    checker: FootprintChecker<'a>,
    /// How far ahead of the base's origin the body is at its widest all round, m. That point stays in open cells.
    anchor: f64,
    /// The ends that are tighter than the margin, each with the gap that is kept near it.
    tight_ends: Vec<(Point, f64)>,
}

/// How far a motion could be made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sweep {
    /// 1 if it is all free.
    pub(crate) share: f64,
    /// The cost of that share, and the gap at its end, m.
    pub(crate) cost: f64,
    pub(crate) gap: f64,
}

impl<'a> Space<'a> {
    pub(crate) fn new(costmap: &'a Costmap, mobility: Mobility) -> Self {
        let footprint = &costmap.params().footprint;
        let (low, high) = ConvexHull::of(footprint).bounds();
        let inset = footprint.half_width().min(0.5 * (high.x - low.x));
        let anchor = 0f64.max(low.x + inset).min(high.x - inset);
        Self { costmap, mobility, checker: FootprintChecker::new(costmap), anchor, tight_ends: Vec::new() }
    }

    pub(crate) fn footprint(&self) -> &Footprint {
        &self.costmap.params().footprint
    }

    pub(crate) fn gap(&self, pose: Pose) -> f64 {
        self.checker.gap(pose)
    }

    /// The point of the body by which it is looked up in the grid.
    pub(crate) fn anchor(&self, pose: Pose) -> Point {
        if self.anchor == 0.0 { pose.position() } else { pose * Point::new(self.anchor, 0.0) }
    }

    /// Lets a path begin or end at `pose`, however tight that is.
    pub(crate) fn admit(&mut self, pose: Pose) {
        let gap = self.gap(pose);
        let kept = (gap - PARAMS.swing).max(gap.min(PARAMS.least_gap) - 1e-3);
        self.tight_ends.extend((kept < PARAMS.margin).then_some((pose.position(), kept)));
    }

    /// The gap that must be kept at `pose`, m.
    fn margin(&self, pose: Pose) -> f64 {
        let reach = PARAMS.tight_end + self.footprint().circumscribed_radius();
        let near = self.tight_ends.iter().filter(|(end, _)| (end - pose.position()).norm() < reach);
        near.fold(PARAMS.margin, |least, &(_, gap)| least.min(gap))
    }

    /// What a metre costs at `pose`, which has this gap.
    pub(crate) fn weight(&self, pose: Pose, gap: f64) -> f64 {
        let floor = self.costmap.cost_grid().weight(self.costmap.frame().cell_at(self.anchor(pose)));
        let tightness = (1.0 - gap / FootprintChecker::MEASURED).max(0.0);
        floor.map_or(PARAMS.dearest_floor, |floor| floor.min(PARAMS.dearest_floor))
            + PARAMS.tightness * tightness * tightness
    }

    /// Makes `motion` from `from`, which has this gap, or undoes it if `time` is −1. No step is longer than the gap
    /// allows, so nothing is stepped over.
    pub(crate) fn sweep(&self, from: Pose, gap: f64, motion: Twist, time: f64) -> Sweep {
        let reach = motion.speed() + motion.angular.abs() * self.footprint().circumscribed_radius();
        let (effort, mut swept) = (effort(motion, self.footprint()), Sweep { share: 0.0, cost: 0.0, gap });
        while swept.share < 1.0 {
            let share = (swept.share + (swept.gap - 0.5 * PARAMS.margin).max(PARAMS.least_step) / reach).min(1.0);
            let pose = from * motion.arc(time * share);
            let (gap, margin) = (self.gap(pose), self.margin(pose));
            if gap < margin {
                // The gap changes about evenly over one step, which tells how much of it is free.
                let free = 0.9 * (swept.gap - margin) / (swept.gap - gap);
                let share = swept.share + (share - swept.share) * free;
                let pose = from * motion.arc(time * share);
                let gap = if free > 0.1 { self.gap(pose) } else { f64::MIN };
                if gap >= margin && free < 1.0 {
                    let cost = swept.cost + (share - swept.share) * effort * self.weight(pose, gap);
                    return Sweep { share, cost, gap };
                }
                break;
            }
            swept = Sweep { share, cost: swept.cost + (share - swept.share) * effort * self.weight(pose, gap), gap };
        }
        swept
    }

    /// The cost of `motions` from `from`, if they are all free and it is below `limit`.
    pub(crate) fn cost(&self, mut from: Pose, motions: &[Twist], limit: f64) -> Option<f64> {
        let (mut gap, mut cost) = (self.gap(from), 0.0);
        for &motion in motions {
            let sweep = self.sweep(from, gap, motion, 1.0);
            (from, gap, cost) = (from * motion.arc(1.0), sweep.gap, cost + sweep.cost);
            if sweep.share < 1.0 || cost >= limit {
                return None;
            }
        }
        Some(cost)
    }

    /// The cheapest free curve between two poses, each with the motion on its far side, and its cost, if that is below
    /// `limit`.
    pub(crate) fn connect(&self, from: (Twist, Pose), to: (Pose, Twist), mut limit: f64) -> Option<(Curve, f64)> {
        let mut ranked: Vec<(f64, f64, Curve)> = Vec::new();
        for curve in curves(self.mobility, from.1.inverse() * to.0) {
            let motions = curve.motions().iter().copied();
            let (before, after) = ([from.0].into_iter().chain(motions.clone()), motions.clone().chain([to.1]));
            let stops: f64 = before.zip(after).map(|(before, after)| transition(before, after)).sum();
            let least = stops + motions.map(|motion| effort(motion, self.footprint())).sum::<f64>();
            ranked.extend((least < limit).then_some((least, stops, curve)));
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-9 && a.2.motions().first() == b.2.motions().first());
        let mut best = None;
        for (least, stops, curve) in ranked.into_iter().take(PARAMS.curves_tried) {
            if least < limit
                && self.may_be_free(from.1, curve.motions())
                && let Some(cost) = self.cost(from.1, curve.motions(), limit - stops)
            {
                (best, limit) = (Some((curve, cost + stops)), cost + stops);
            }
        }
        best
    }

    /// A few poses are enough to rule out most curves that are not free.
    fn may_be_free(&self, mut from: Pose, motions: &[Twist]) -> bool {
        motions.iter().all(|motion| {
            let start = from;
            from = from * motion.arc(1.0);
            [start * motion.arc(0.5), from].into_iter().all(|pose| self.gap(pose) >= self.margin(pose))
        })
    }

    /// Whether the body could turn right round at `pose`, which has this gap.
    pub(crate) fn has_room_to_turn(&self, pose: Pose, gap: f64) -> bool {
        let all_round = Twist::new(0.0, std::f64::consts::TAU);
        self.mobility.kinematics.turns_on_the_spot() && self.sweep(pose, gap, all_round, 1.0).share == 1.0
    }
}
