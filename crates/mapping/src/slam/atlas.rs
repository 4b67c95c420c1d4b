//! The back end: finished pieces of the run, and the graph that joins them.

use std::collections::BinaryHeap;
use std::sync::Arc;

use ferronav_geometry::{Pose, Stamp, wrap_angle};
use ferronav_matching::{PoseGaussian, Surfel, Surfels, refine, spread};

use super::closure;
use super::graph::{Edge, optimise, settle_last};
use super::keyframe::{Keyframe, Submap};
use crate::MappingParams;

/// A new piece is matched to at most this many older ones.
const CANDIDATES: usize = 6;
/// Pieces share a view if their keyframes come this near, m.
const NEAR: f64 = 4.0;
/// A closure that moves its piece further than this, in m and rad summed, waits for another to agree.
const BOLD: f64 = 0.5;
/// It waits for this many more pieces.
const PATIENCE: usize = 3;
/// A piece is dropped once this many newer ones have each of its views, within this many metres.
const RENEWAL: (usize, f64) = (2, 0.6);
/// How many of its closures then pass to another piece.
const INHERITED: usize = 3;

/// A few metres of the run, which are taken to be rigid.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub(super) keyframes: Vec<Keyframe>,
    pub(super) submap: Option<Submap>,
    /// The base at each scan, if the trajectory is kept.
    pub(super) trail: Vec<(Stamp, Pose)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Atlas {
    pub(super) pieces: Vec<Arc<Piece>>,
    pub(super) poses: Vec<Pose>,
    pub(super) edges: Vec<Edge>,
    unconfirmed: Vec<Edge>,
}

impl Piece {
    pub(super) fn new(keyframes: Vec<Keyframe>, trail: Vec<(Stamp, Pose)>, params: &MappingParams) -> Self {
        let surfels: Vec<Vec<Surfel>> = keyframes.iter().map(|keyframe| Surfel::of_scan(&keyframe.scan)).collect();
        Self { submap: Submap::of(keyframes.iter().zip(surfels.iter().map(Vec::as_slice)), params), keyframes, trail }
    }
}

impl Atlas {
    /// Adds a piece at `step` from the piece `from`, or from the map's origin if it is the first.
    /// Then closes loops, optimises, and drops what has been seen anew.
    pub(super) fn add(&mut self, piece: Piece, from: Option<usize>, step: PoseGaussian) {
        let to = self.pieces.len();
        self.pieces.push(Arc::new(piece));
        self.poses.push(from.map_or(step.mean, |from| self.poses[from] * step.mean));
        let Some(from) = from else { return };
        self.edges.push(Edge::of_travel(from, to, &step));

        let mut found = Vec::new();
        for (old, guess) in self.candidates(from) {
            let submaps = self.pieces[old].submap.as_ref().zip(self.pieces[to].submap.as_ref());
            let matched = submaps.and_then(|(target, query)| closure::find(target, query, &guess));
            found.extend(matched.map(|(step, information)| Edge {
                from: old,
                to,
                step,
                information,
                is_closure: true,
            }));
        }
        let known = self.edges.len() - 1;
        self.admit(found);
        // The last piece may move by itself; the whole graph need not, unless a closure is still strained.
        settle_last(&mut self.poses, &self.edges);
        if self.edges[known..].iter().any(|edge| edge.strain(&self.poses) > 2.0) {
            optimise(&mut self.poses, &mut self.edges);
        }
        if let Some((old, heir)) = self.renewed() {
            self.absorb(old, heir);
        }
    }

    /// Optimises the whole graph for the last time. No closure will be seconded now, so the less bold ones are taken.
    pub(super) fn conclude(&mut self) {
        let is_modest = |edge: &Edge| (self.poses[edge.from] * edge.step).gap_to(self.poses[edge.to]) < 2.0 * BOLD;
        self.edges.extend(self.unconfirmed.drain(..).filter(is_modest));
        optimise(&mut self.poses, &mut self.edges);
    }

    /// The keyframes of a piece, in the map.
    pub(super) fn keyframes(&self, index: usize) -> impl Iterator<Item = Keyframe> {
        let pose = self.poses[index];
        self.pieces[index].keyframes.iter().map(move |keyframe| keyframe.moved(pose))
    }

    /// Matches each keyframe to the walls of all the pieces round it, which takes out what was bent within its own.
    pub(super) fn polish(&mut self, params: &MappingParams) {
        for index in 0..self.pieces.len() {
            let piece_from_map = self.poses[index].inverse();
            let near = (0..self.pieces.len()).filter(|&other| self.gap(index, other) < NEAR);
            let walls = near.filter_map(|other| {
                Some(Surfel::moved(
                    self.pieces[other].submap.as_ref()?.surfels.all(),
                    piece_from_map * self.poses[other],
                ))
            });
            let walls = Surfels::merged(walls.flatten());
            let Piece { mut keyframes, mut trail, .. } = Piece::clone(&self.pieces[index]);
            for number in 0..keyframes.len() {
                let (until, keyframe) = (keyframes.get(number + 1).map(|next| next.scan.stamp), &mut keyframes[number]);
                let hits: Vec<Surfel> = spread(&Surfel::of_scan(&keyframe.scan), 360).collect();
                let found = refine(&walls, &hits, &PoseGaussian::with_sigmas(keyframe.pose, 0.02, 0.01), 0.0).pose.mean;
                let shift = found * std::mem::replace(&mut keyframe.pose, found).inverse();
                let own = trail
                    .iter_mut()
                    .filter(|(stamp, _)| *stamp >= keyframe.scan.stamp && until.is_none_or(|until| *stamp < until));
                own.for_each(|(_, pose)| *pose = shift * *pose);
            }
            self.pieces[index] = Arc::new(Piece::new(keyframes, trail, params));
        }
    }

    /// The least distance between the keyframes of two pieces, m.
    fn gap(&self, a: usize, b: usize) -> f64 {
        let step = self.poses[a].inverse() * self.poses[b];
        if step.position().norm() > 10.0 * NEAR {
            return step.position().norm();
        }
        let theirs = self.pieces[b].keyframes.iter().map(|keyframe| step * keyframe.pose.position());
        let gaps = theirs
            .flat_map(|theirs| self.pieces[a].keyframes.iter().map(move |own| (own.pose.position() - theirs).norm()));
        gaps.fold(f64::INFINITY, f64::min)
    }

    /// The older pieces that the newest may overlap, each with where the newest is thought to be in it.
    fn candidates(&self, previous: usize) -> Vec<(usize, PoseGaussian)> {
        let newest = self.pieces.len() - 1;
        let drifts = self.drifts().into_iter().enumerate().filter(|&(old, _)| old != newest && old != previous);
        let mut near: Vec<(f64, usize, PoseGaussian)> = drifts
            .filter_map(|(old, drift)| {
                let step = self.poses[newest].inverse() * self.poses[old];
                let guess = PoseGaussian { mean: step, covariance: drift?.covariance }.inverse();
                let gap = self.gap(old, newest);
                (gap < NEAR + closure::reach(&guess).0).then_some((gap, old, guess))
            })
            .collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Half are the nearest. The rest are those whose match would teach the most.
        let mut rest = near.split_off(near.len().min(CANDIDATES / 2));
        let worth = |(gap, _, guess): &(f64, usize, PoseGaussian)| guess.position_sigma() / (1.0 + gap).powi(2);
        rest.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
        near.into_iter().chain(rest).take(CANDIDATES).map(|(_, old, guess)| (old, guess)).collect()
    }

    /// Each piece as seen from the newest, along the surest chain of edges.
    fn drifts(&self) -> Vec<Option<PoseGaussian>> {
        let mut links = vec![Vec::new(); self.pieces.len()];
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
                        -(1e6 * (drift.position_sigma() + 5.0 * drift.yaw_sigma())) as i64,
                        *next,
                        reached.len(),
                    ));
                    reached.push(drift);
                }
            }
        }
        drifts
    }

    /// Takes the closures that change little, and the bold ones that another bears out.
    fn admit(&mut self, found: Vec<Edge>) {
        let newest = self.pieces.len() - 1;
        // Where a closure would put the newest piece.
        let verdict =
            |edge: &Edge| self.poses[edge.from] * edge.step * self.poses[edge.to].inverse() * self.poses[newest];
        let mut waiting = std::mem::take(&mut self.unconfirmed);
        waiting.retain(|edge| edge.to + PATIENCE >= newest);
        waiting.extend(found);
        let is_admitted = |edge: &&Edge| {
            let is_seconded = |other: &Edge| other != *edge && verdict(other).gap_to(verdict(edge)) < 0.6 * BOLD;
            verdict(edge).gap_to(self.poses[newest]) < BOLD || waiting.iter().any(is_seconded)
        };
        let (admitted, unconfirmed): (Vec<&Edge>, Vec<&Edge>) = waiting.iter().partition(is_admitted);
        self.unconfirmed = unconfirmed.into_iter().cloned().collect();
        self.edges.extend(admitted.into_iter().cloned());
    }

    /// A piece near the newest whose every view newer pieces have too, and the one to take its place in the graph.
    fn renewed(&self) -> Option<(usize, usize)> {
        let newest = self.pieces.len() - 1;
        let near: Vec<usize> =
            (0..newest).filter(|&index| self.gap(index, newest) < 2.0 * NEAR).chain([newest]).collect();
        let views: Vec<Vec<Keyframe>> = near.iter().map(|&index| self.keyframes(index).collect()).collect();
        let is_alike = |a: &Keyframe, b: &Keyframe| {
            a.pose.distance_to(b.pose) < RENEWAL.1
                && (sees_all_round(b) || wrap_angle(a.pose.yaw - b.pose.yaw).abs() < 1.0)
        };
        (0..near.len()).find_map(|place| {
            let newer = |view: &Keyframe| {
                views[place + 1..].iter().filter(|others| others.iter().any(|other| is_alike(view, other))).count()
            };
            let old = Some(near[place]).filter(|_| views[place].iter().all(|view| newer(view) >= RENEWAL.0))?;
            let ties = self.edges.iter().filter(|edge| edge.from == old || edge.to == old);
            let surest =
                ties.min_by(|a, b| a.as_gaussian().position_sigma().total_cmp(&b.as_gaussian().position_sigma()))?;
            Some((old, surest.from + surest.to - old))
        })
    }

    /// Removes a piece, and hands its edges and its trail to `heir`.
    fn absorb(&mut self, old: usize, heir: usize) {
        let heir_from_old = self.poses[heir].inverse() * self.poses[old];
        let trail: Vec<_> = self.pieces[old].trail.iter().map(|&(stamp, pose)| (stamp, heir_from_old * pose)).collect();
        if !trail.is_empty() {
            Arc::make_mut(&mut self.pieces[heir]).trail.extend(trail);
        }
        let (mut moved, mut kept): (Vec<Edge>, Vec<Edge>) =
            self.edges.drain(..).partition(|edge| edge.from == old || edge.to == old);
        // The newer pieces have closures of their own, so a few of these are enough to keep the loops shut.
        moved.sort_by(|a, b| {
            a.is_closure
                .cmp(&b.is_closure)
                .then(a.as_gaussian().position_sigma().total_cmp(&b.as_gaussian().position_sigma()))
        });
        moved.truncate(moved.iter().filter(|edge| !edge.is_closure).count() + INHERITED);
        for edge in moved {
            let (other, step) = if edge.from == old {
                (edge.to, edge.as_gaussian())
            } else {
                (edge.from, edge.as_gaussian().inverse())
            };
            let twin = kept.iter_mut().find(|known| [(heir, other), (other, heir)].contains(&(known.from, known.to)));
            if let Some(twin) = twin {
                twin.is_closure &= edge.is_closure;
            } else if other != heir {
                let step = PoseGaussian::with_sigmas(heir_from_old, 0.01, 0.003).then(&step);
                kept.push(Edge { is_closure: edge.is_closure, ..Edge::of_travel(heir, other, &step) });
            }
        }
        self.unconfirmed.retain(|edge| edge.from != old && edge.to != old);
        for edge in kept.iter_mut().chain(&mut self.unconfirmed) {
            (edge.from, edge.to) = (edge.from - usize::from(edge.from > old), edge.to - usize::from(edge.to > old));
        }
        self.edges = kept;
        self.pieces.remove(old);
        self.poses.remove(old);
    }
}

fn sees_all_round(keyframe: &Keyframe) -> bool {
    let beams = &keyframe.scan.beams;
    let bearing = |end: ferronav_geometry::Point| end - keyframe.scan.origin;
    beams.first().zip(beams.last()).is_some_and(|(first, last)| bearing(first.end).angle(&bearing(last.end)) < 0.5)
        && beams.get(beams.len() / 2).is_some_and(|middle| bearing(middle.end).dot(&bearing(beams[0].end)) < 0.0)
}
