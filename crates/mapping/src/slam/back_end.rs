//! The back end: finished submaps of the run, and the graph that joins them.

use std::collections::BinaryHeap;
use std::sync::Arc;

use ferronav_geometry::{Pose, Stamp, tuning, wrap_angle};
use ferronav_matching::{PoseGaussian, Surfel, Surfels, match_scan, subsample};

use super::distortion::Distortion;
use super::keyframe::{Keyframe, MatchTarget};
use super::loop_closure::{self, Closure};
use super::pose_graph::{Edge, optimise, settle_last};
use crate::MappingParams;

tuning! {
    struct BackEndParams {
        /// A new submap is matched to at most this many older ones.
        candidates: usize = 6,
        /// Submaps share a view if their keyframes come this near, m.
        near: f64 = 4.0,
        /// A closure that moves its submap further than this, in m and rad summed, waits for another to agree.
        large_correction: f64 = 0.5,
        /// It waits for this many more submaps.
        confirmation_window: usize = 3,
        /// A submap is dropped once this many newer ones have each of its views, which bounds the graph.
        renewing_submaps: usize = 2,
        /// Keyframes this near each other have the same view, m.
        same_view: f64 = 0.6,
        /// How many of its closures then pass to another submap.
        inherited: usize = 3,
        /// The whole graph is optimised if a new edge misses by more standard deviations than this.
        strained: f64 = 2.0,
        /// How many hits of a keyframe are matched at the end.
        refining_hits: usize = 360,
        /// How far a keyframe may then move, as only a submap's own bend is left, m.
        refining_position_sigma: f64 = 0.01,
        /// Likewise in heading, rad.
        refining_yaw_sigma: f64 = 0.01,
        /// An error of heading counts as it would move a wall this far away, m.
        yaw_lever: f64 = 5.0,
        /// Two closures agree if they differ by less than this share of a large correction.
        agreeing: f64 = 0.6,
        /// Narrow views are the same only within this of each other's heading, rad.
        same_heading: f64 = 1.0,
        /// What an edge loses when it passes to another submap, m.
        handover_position_sigma: f64 = 0.01,
        /// Likewise in heading, rad.
        handover_yaw_sigma: f64 = 0.003,
    }
}

/// A few metres of the run, which are taken to be rigid.
#[derive(Clone, Debug)]
pub(super) struct Submap {
    pub(super) keyframes: Vec<Keyframe>,
    pub(super) target: Option<MatchTarget>,
    pub(super) distortion: Distortion,
    /// The base at each scan, if the trajectory is kept.
    pub(super) trajectory: Vec<(Stamp, Pose)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct BackEnd {
    pub(super) submaps: Vec<Arc<Submap>>,
    pub(super) poses: Vec<Pose>,
    pub(super) edges: Vec<Edge>,
    /// Closures that wait for another to agree, each with whether it is weak.
    unconfirmed: Vec<(Edge, bool)>,
}

impl Submap {
    pub(super) fn new(keyframes: Vec<Keyframe>, trajectory: Vec<(Stamp, Pose)>, params: &MappingParams) -> Self {
        let surfels: Vec<Vec<Surfel>> = keyframes.iter().map(|keyframe| Surfel::of_scan(&keyframe.scan)).collect();
        Self {
            target: MatchTarget::of(keyframes.iter().zip(surfels.iter().map(Vec::as_slice)), params),
            keyframes,
            distortion: Distortion::default(),
            trajectory,
        }
    }
}

impl BackEnd {
    /// Adds a submap at `step` from the submap `from`, or from the map's origin if it is the first.
    /// Then closes loops, optimises, and drops what has been seen anew.
    pub(super) fn add(&mut self, submap: Submap, from: Option<usize>, step: PoseGaussian) {
        let to = self.submaps.len();
        self.submaps.push(Arc::new(submap));
        self.poses.push(from.map_or(step.mean, |from| self.poses[from] * step.mean));
        let Some(from) = from else { return };
        self.edges.push(Edge::of_travel(from, to, &step));

        let mut found = Vec::new();
        for (old, guess) in self.candidates(from) {
            let targets = self.submaps[old].target.as_ref().zip(self.submaps[to].target.as_ref());
            let distortions = [old, to].map(|index| self.submaps[index].distortion);
            let matched = targets.and_then(|(target, query)| loop_closure::find(target, query, &guess, distortions));
            found.extend(matched.map(|Closure { target_from_query: step, information, is_weak }| {
                (Edge { from: old, to, step, information, is_closure: true }, is_weak)
            }));
        }
        let known = self.edges.len() - 1;
        self.admit(found);
        // The last submap may move by itself; the whole graph need not, unless a closure is still strained.
        settle_last(&mut self.poses, &self.edges);
        if self.edges[known..].iter().any(|edge| edge.mahalanobis_error(&self.poses) > PARAMS.strained) {
            optimise(&mut self.poses, &mut self.edges);
        }
        if let Some((old, successor)) = self.renewed() {
            self.absorb(old, successor);
        }
    }

    /// Optimises the whole graph for the last time. No closure will be seconded now, so the less large ones are taken.
    pub(super) fn conclude(&mut self) {
        let is_modest = |edge: &Edge| {
            (self.poses[edge.from] * edge.step).gap_to(self.poses[edge.to]) < 2.0 * PARAMS.large_correction
        };
        let strong = self.unconfirmed.drain(..).filter_map(|(edge, is_weak)| (!is_weak).then_some(edge));
        self.edges.extend(strong.filter(is_modest));
        optimise(&mut self.poses, &mut self.edges);
    }

    /// The keyframes of a submap, in the map.
    pub(super) fn keyframes(&self, index: usize) -> impl Iterator<Item = Keyframe> {
        let pose = self.poses[index];
        self.submaps[index].keyframes.iter().map(move |keyframe| keyframe.moved(pose))
    }

    /// Matches each keyframe to the walls of all the submaps round it, which takes out what was bent within its own.
    pub(super) fn refine_keyframes(&mut self, params: &MappingParams) {
        for index in 0..self.submaps.len() {
            let submap_from_map = self.poses[index].inverse();
            let near = (0..self.submaps.len()).filter(|&other| self.gap(index, other) < PARAMS.near);
            let walls = near.filter_map(|other| {
                Some(Surfel::moved(
                    self.submaps[other].target.as_ref()?.surfels.all(),
                    submap_from_map * self.poses[other],
                ))
            });
            let walls = Surfels::merged(walls.flatten());
            let Submap { mut keyframes, mut trajectory, distortion, .. } = Submap::clone(&self.submaps[index]);
            for number in 0..keyframes.len() {
                let (until, keyframe) = (keyframes.get(number + 1).map(|next| next.scan.stamp), &mut keyframes[number]);
                let hits: Vec<Surfel> = subsample(&Surfel::of_scan(&keyframe.scan), PARAMS.refining_hits).collect();
                let found = match_scan(
                    &walls,
                    &hits,
                    &PoseGaussian::with_sigmas(
                        keyframe.pose,
                        PARAMS.refining_position_sigma,
                        PARAMS.refining_yaw_sigma,
                    ),
                    0.0,
                )
                .pose
                .mean;
                let shift = found * std::mem::replace(&mut keyframe.pose, found).inverse();
                let own = trajectory
                    .iter_mut()
                    .filter(|(stamp, _)| *stamp >= keyframe.scan.stamp && until.is_none_or(|until| *stamp < until));
                own.for_each(|(_, pose)| *pose = shift * *pose);
            }
            self.submaps[index] = Arc::new(Submap { distortion, ..Submap::new(keyframes, trajectory, params) });
        }
    }

    /// The least distance between the keyframes of two submaps, m.
    fn gap(&self, a: usize, b: usize) -> f64 {
        let step = self.poses[a].inverse() * self.poses[b];
        if step.position().norm() > 10.0 * PARAMS.near {
            return step.position().norm();
        }
        let theirs = self.submaps[b].keyframes.iter().map(|keyframe| step * keyframe.pose.position());
        let gaps = theirs
            .flat_map(|theirs| self.submaps[a].keyframes.iter().map(move |own| (own.pose.position() - theirs).norm()));
        gaps.fold(f64::INFINITY, f64::min)
    }

    /// The older submaps that the newest may overlap, each with where the newest is thought to be in it.
    fn candidates(&self, previous: usize) -> Vec<(usize, PoseGaussian)> {
        let newest = self.submaps.len() - 1;
        let drifts = self.drifts().into_iter().enumerate().filter(|&(old, _)| old != newest && old != previous);
        let mut near: Vec<(f64, usize, PoseGaussian)> = drifts
            .filter_map(|(old, drift)| {
                let step = self.poses[newest].inverse() * self.poses[old];
                let guess = PoseGaussian { mean: step, covariance: drift?.covariance }.inverse();
                let gap = self.gap(old, newest);
                (gap < PARAMS.near + loop_closure::reach(&guess).0).then_some((gap, old, guess))
            })
            .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Half are the nearest. The rest are those whose match would teach the most.
        let mut rest = near.split_off(near.len().min(PARAMS.candidates / 2));
        let worth = |(gap, _, guess): &(f64, usize, PoseGaussian)| guess.position_sigma() / (1.0 + gap).powi(2);
        rest.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        near.into_iter().chain(rest).take(PARAMS.candidates).map(|(_, old, guess)| (old, guess)).collect()
    }

    /// Each submap as seen from the newest, along the surest chain of edges.
    fn drifts(&self) -> Vec<Option<PoseGaussian>> {
        let mut links = vec![Vec::new(); self.submaps.len()];
        for edge in &self.edges {
            let step = edge.as_gaussian();
            links[edge.from].push((edge.to, step));
            links[edge.to].push((edge.from, step.inverse()));
        }
        let mut reached = vec![PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0)];
        let (mut drifts, mut open) = (vec![None; links.len()], BinaryHeap::from([(0, links.len() - 1, 0)]));
        while let Some((_, node, way)) = open.pop() {
            if drifts[node].is_none() {
                drifts[node] = Some(reached[way]);
                for (next, step) in links[node].iter().filter(|(next, _)| drifts[*next].is_none()) {
                    let drift = reached[way].then(step);
                    open.push((
                        -(1e6 * (drift.position_sigma() + PARAMS.yaw_lever * drift.yaw_sigma())) as i64,
                        *next,
                        reached.len(),
                    ));
                    reached.push(drift);
                }
            }
        }
        drifts
    }

    /// Takes the closures that change little, and the large ones that another bears out.
    fn admit(&mut self, found: Vec<(Edge, bool)>) {
        let newest = self.submaps.len() - 1;
        // Where a closure would put the newest submap.
        let verdict =
            |edge: &Edge| self.poses[edge.from] * edge.step * self.poses[edge.to].inverse() * self.poses[newest];
        let mut waiting = std::mem::take(&mut self.unconfirmed);
        waiting.retain(|(edge, _)| edge.to + PARAMS.confirmation_window >= newest);
        waiting.extend(found);
        let is_admitted = |(edge, is_weak): &(Edge, bool)| {
            let is_seconded = |(other, _): &(Edge, bool)| {
                other != edge && verdict(other).gap_to(verdict(edge)) < PARAMS.agreeing * PARAMS.large_correction
            };
            let is_small = verdict(edge).gap_to(self.poses[newest]) < PARAMS.large_correction;
            !is_weak && (is_small || waiting.iter().any(is_seconded))
        };
        let (admitted, unconfirmed): (Vec<_>, Vec<_>) = waiting.iter().cloned().partition(is_admitted);
        self.unconfirmed = unconfirmed;
        self.edges.extend(admitted.into_iter().map(|(edge, _)| edge));
    }

    /// A submap near the newest whose every view newer submaps have too, and the one to take its place in the graph.
    fn renewed(&self) -> Option<(usize, usize)> {
        let newest = self.submaps.len() - 1;
        let near: Vec<usize> =
            (0..newest).filter(|&index| self.gap(index, newest) < 2.0 * PARAMS.near).chain([newest]).collect();
        let views: Vec<Vec<Keyframe>> = near.iter().map(|&index| self.keyframes(index).collect()).collect();
        let is_alike = |a: &Keyframe, b: &Keyframe| {
            a.pose.distance_to(b.pose) < PARAMS.same_view
                && (sees_all_round(b) || wrap_angle(a.pose.yaw - b.pose.yaw).abs() < PARAMS.same_heading)
        };
        (0..near.len()).find_map(|place| {
            let newer = |view: &Keyframe| {
                views[place + 1..].iter().filter(|others| others.iter().any(|other| is_alike(view, other))).count()
            };
            let old =
                Some(near[place]).filter(|_| views[place].iter().all(|view| newer(view) >= PARAMS.renewing_submaps))?;
            let ties = self.edges.iter().filter(|edge| edge.from == old || edge.to == old);
            let surest =
                ties.min_by(|a, b| a.as_gaussian().position_sigma().total_cmp(&b.as_gaussian().position_sigma()))?;
            Some((old, surest.from + surest.to - old))
        })
    }

    /// Removes a submap, and hands its edges and its trajectory to `successor`.
    fn absorb(&mut self, old: usize, successor: usize) {
        let successor_from_old = self.poses[successor].inverse() * self.poses[old];
        let trajectory: Vec<_> =
            self.submaps[old].trajectory.iter().map(|&(stamp, pose)| (stamp, successor_from_old * pose)).collect();
        if !trajectory.is_empty() {
            Arc::make_mut(&mut self.submaps[successor]).trajectory.extend(trajectory);
        }
        let (mut moved, mut kept): (Vec<Edge>, Vec<Edge>) =
            self.edges.drain(..).partition(|edge| edge.from == old || edge.to == old);
        // The newer submaps have closures of their own, so a few of these are enough to keep the loops shut.
        moved.sort_by(|a, b| {
            a.is_closure
                .cmp(&b.is_closure)
                .then(a.as_gaussian().position_sigma().total_cmp(&b.as_gaussian().position_sigma()))
        });
        moved.truncate(moved.iter().filter(|edge| !edge.is_closure).count() + PARAMS.inherited);
        for edge in moved {
            let (other, step) = if edge.from == old {
                (edge.to, edge.as_gaussian())
            } else {
                (edge.from, edge.as_gaussian().inverse())
            };
            let twin = kept
                .iter_mut()
                .find(|known| [(successor, other), (other, successor)].contains(&(known.from, known.to)));
            if let Some(twin) = twin {
                twin.is_closure &= edge.is_closure;
            } else if other != successor {
                let step = PoseGaussian::with_sigmas(
                    successor_from_old,
                    PARAMS.handover_position_sigma,
                    PARAMS.handover_yaw_sigma,
                )
                .then(&step);
                kept.push(Edge { is_closure: edge.is_closure, ..Edge::of_travel(successor, other, &step) });
            }
        }
        self.unconfirmed.retain(|(edge, _)| edge.from != old && edge.to != old);
        for edge in kept.iter_mut().chain(self.unconfirmed.iter_mut().map(|(edge, _)| edge)) {
            (edge.from, edge.to) = (edge.from - usize::from(edge.from > old), edge.to - usize::from(edge.to > old));
        }
        self.edges = kept;
        self.submaps.remove(old);
        self.poses.remove(old);
    }
}

fn sees_all_round(keyframe: &Keyframe) -> bool {
    let beams = &keyframe.scan.beams;
    let bearing = |end: ferronav_geometry::Point| end - keyframe.scan.origin;
    beams.first().zip(beams.last()).is_some_and(|(first, last)| bearing(first.end).angle(&bearing(last.end)) < 0.5)
        && beams.get(beams.len() / 2).is_some_and(|middle| bearing(middle.end).dot(&bearing(beams[0].end)) < 0.0)
}
