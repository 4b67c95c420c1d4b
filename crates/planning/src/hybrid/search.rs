//! The search itself: a tree from the start, a second from a goal that is hard to get into, and curves between them.

use ferronav_geometry::{Pose, Twist, tuning, wrap_angle};

use super::heuristic::CostToGo;
use super::outline_planner::{Failure, PoseSearch};
use super::space::Space;
use super::tree::{Node, Tree};
use crate::{GridSearch, PlanRequest};

tuning! {
    struct SearchParams {
        /// A curve to the far end is tried from within this distance, m, plus this many turning radii.
        curve_range: (f64, f64) = (3.0, 3.0),
        /// For each resolution, a curve is tried from every this many nodes.
        curve_every: [u32; 3] = [1, 4, 16],
        /// Where the trees meet, curves are tried between their nodes that are this far back, m.
        joining: [f64; 3] = [0.3, 0.8, 1.6],
        /// A path may stop short of a goal that no curve gets to, by this share of the slack and by this many radians.
        near_miss: (f64, f64) = (0.3, 0.05),
        /// That counts as this many metres.
        near_miss_cost: f64 = 6.0,
        /// The tree from the goal is begun once this many curves to it have failed, or this many motions are checked.
        second_tree: (usize, usize) = (40, 3000),
        /// The heuristic is worked out for the whole map after this many motions.
        wide_search: usize = 6000,
        /// The search goes on for this many motions after it has found a path, in case there is a better one.
        second_thoughts: usize = 250,
        /// A tree that has only its finest motions left is given up after this many of them.
        last_resort: usize = 12_000,
        /// The search is given up after this many motions. A count, unlike a time, lets a run repeat.
        budget: usize = 100_000,
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    grids: [GridSearch; 2],
    /// How many nodes the last search made.
    pub(super) nodes: usize,
}

struct Solution {
    motions: Vec<Twist>,
    cost: f64,
    found_after: usize,
}

impl PoseSearch for Memory {
    fn find(
        &mut self,
        space: &Space<'_>,
        goals: &[Pose],
        effort: f64,
        request: &PlanRequest,
    ) -> Result<Vec<Twist>, Failure> {
        search(space, goals, effort, self, request)
    }
}

fn search<'a>(
    space: &'a Space<'a>,
    goals: &[Pose],
    effort: f64,
    memory: &'a mut Memory,
    request: &PlanRequest,
) -> Result<Vec<Twist>, Failure> {
    let &PlanRequest { start, slack, ref cancellation, .. } = request;
    let Memory { grids: [to_goal, to_start], nodes } = memory;
    (to_goal.cancellation, to_start.cancellation) = (cancellation.clone(), cancellation.clone());
    let goal = *goals.first().ok_or(Failure::NoPath)?;
    let heuristic = CostToGo::new(space, to_goal, start, goal).ok_or(Failure::NoPath)?;
    let forward = Tree::new(space, Some(heuristic), &[start], 1.0);
    let mut search = Search { space, start, goals, slack, forward, backward: None, best: None, curves_missed: 0 };
    search.look_from(0, 0, false);
    let (mut to_start, mut is_wide, mut last_resorts) = (Some(to_start), false, [0; 2]);
    let mut failure = Failure::NoPath;
    for round in 0.. {
        let checked = search.checked();
        if cancellation.check().is_err() {
            return Err(Failure::Cancelled);
        }
        if search.is_settled() || checked as f64 > effort * PARAMS.budget as f64 {
            break;
        }
        let is_hard = search.curves_missed > PARAMS.second_tree.0 || checked > PARAMS.second_tree.1;
        if let Some(memory) = to_start.take_if(|_| is_hard && search.best.is_none()) {
            search.backward = Some(Tree::new(space, CostToGo::new(space, memory, goal, start), goals, -1.0));
        }
        if checked > PARAMS.wide_search && !std::mem::replace(&mut is_wide, true) {
            let trees = std::iter::once(&mut search.forward).chain(&mut search.backward);
            trees.filter_map(|tree| tree.heuristic.as_mut()).for_each(CostToGo::widen);
        }
        let is_backward = round % 2 == 1 && search.backward.is_some();
        let tree = search.backward.as_mut().filter(|_| is_backward).unwrap_or(&mut search.forward);
        let (before, spent) = (tree.checked, &mut last_resorts[usize::from(is_backward)]);
        let grown = tree.grow();
        *spent = if tree.is_nearly_exhausted() { *spent + tree.checked - before } else { *spent };
        let Some((node, level)) = grown.filter(|_| *spent < PARAMS.last_resort) else {
            failure = if is_backward || search.has_had_room_to_turn() { failure } else { Failure::Enclosed };
            break;
        };
        search.look_from(node, level, is_backward);
    }
    *nodes = search.forward.nodes.len() + search.backward.as_ref().map_or(0, |tree| tree.nodes.len());
    search.best.map(|best| best.motions).ok_or(failure)
}

struct Search<'a, 'b> {
    space: &'a Space<'a>,
    start: Pose,
    goals: &'b [Pose],
    slack: f64,
    forward: Tree<'a>,
    backward: Option<Tree<'a>>,
    best: Option<Solution>,
    curves_missed: usize,
}

impl Search<'_, '_> {
    fn checked(&self) -> usize {
        self.forward.checked + self.backward.as_ref().map_or(0, |tree| tree.checked)
    }

    fn is_settled(&self) -> bool {
        self.best.as_ref().is_some_and(|best| {
            self.forward.best_estimate() > best.cost || self.checked() > best.found_after + PARAMS.second_thoughts
        })
    }

    fn has_had_room_to_turn(&self) -> bool {
        let nodes = &self.forward.nodes;
        let sample = nodes.iter().step_by(nodes.len() / 500 + 1);
        sample.into_iter().any(|node| self.space.has_room_to_turn(node.pose, node.gap.into()))
    }

    /// Tries to complete a path through a new node.
    fn look_from(&mut self, node: u32, level: usize, is_backward: bool) {
        if !is_backward {
            if node.is_multiple_of(PARAMS.curve_every[level]) {
                self.aim_at_goal(node);
            }
            self.settle_for(node);
        }
        let Some(backward) = &self.backward else { return };
        let (own, other) = if is_backward { (backward, &self.forward) } else { (&self.forward, backward) };
        let pose = own.nodes[node as usize].pose;
        let met = other.at(level, pose).filter(|_| level == 0 || node.is_multiple_of(2));
        let is_near_start = is_backward && node.is_multiple_of(PARAMS.curve_every[level]);
        if let Some(met) = met {
            let (before, after) = if is_backward { (met, node) } else { (node, met) };
            for back in PARAMS.joining {
                self.join((before, after), back);
            }
        } else if is_near_start && self.is_in_range(self.start, pose) {
            self.join((0, node), 0.0);
        }
    }

    fn is_in_range(&self, from: Pose, to: Pose) -> bool {
        let (metres, radii) = PARAMS.curve_range;
        from.distance_to(to) < metres + radii * self.space.mobility.turning_radius()
    }

    fn aim_at_goal(&mut self, node: u32) {
        let from = self.forward.nodes[node as usize];
        let misfit = |goal: &&Pose| {
            let way = goal.position() - from.pose.position();
            wrap_angle(goal.yaw - if way.norm() > 0.1 { way.y.atan2(way.x) } else { from.pose.yaw }).abs()
        };
        let goal = self.goals.iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).copied();
        if let Some(goal) = goal.filter(|&goal| node == 0 || self.is_in_range(from.pose, goal)) {
            self.curves_missed += 1;
            let before = self.forward.ancestors(node).copied().collect::<Vec<_>>();
            self.complete(&before, &[Node::root(goal)]);
        }
    }

    /// Ends the path at a node that is all but at the goal, for want of a better one.
    fn settle_for(&mut self, node: u32) {
        let (Node { pose, cost, .. }, (share, radians)) = (self.forward.nodes[node as usize], PARAMS.near_miss);
        let is_near = |goal: &Pose| {
            pose.distance_to(*goal) <= share * self.slack + 1e-3 && wrap_angle(pose.yaw - goal.yaw).abs() <= radians
        };
        let cost = f64::from(cost) + PARAMS.near_miss_cost;
        if self.goals.iter().any(is_near) && self.best.as_ref().is_none_or(|best| cost < best.cost) {
            self.keep(&self.forward.ancestors(node).copied().collect::<Vec<_>>(), &[], &[], cost);
        }
    }

    /// Tries a curve between the ancestors of a node of each tree that are `back` metres from them.
    fn join(&mut self, (before, after): (u32, u32), back: f64) {
        let line = |tree: &Tree<'_>, node: u32| {
            let (pose, mut line) = (tree.nodes[node as usize].pose, tree.ancestors(node).copied().collect::<Vec<_>>());
            let near = line.iter().take_while(|ancestor| ancestor.pose.distance_to(pose) < back).count();
            line.split_off(near.min(line.len() - 1))
        };
        if let Some(after) = self.backward.as_ref().map(|tree| line(tree, after)) {
            self.complete(&line(&self.forward, before), &after);
        }
    }

    /// Keeps the path through a curve between two lines of ancestors, if there is one that makes it the best yet.
    fn complete(&mut self, before: &[Node], after: &[Node]) {
        let ([from, ..], [to, ..]) = (before, after) else { return };
        let known = f64::from(from.cost + to.cost);
        let limit = self.best.as_ref().map_or(f64::INFINITY, |best| best.cost - known);
        if let Some((curve, cost)) = self.space.connect((from.motion, from.pose), (to.pose, to.motion), limit) {
            self.keep(before, curve.motions(), after, known + cost);
        }
    }

    fn keep(&mut self, before: &[Node], between: &[Twist], after: &[Node], cost: f64) {
        let (before, after) = (before.iter().rev().map(|node| node.motion), after.iter().map(|node| node.motion));
        let motions = before.chain(between.iter().copied()).chain(after).filter(|&it| it != Twist::ZERO).collect();
        let found_after = self.best.as_ref().map_or(self.checked(), |best| best.found_after);
        self.best = Some(Solution { motions, cost, found_after });
    }
}
