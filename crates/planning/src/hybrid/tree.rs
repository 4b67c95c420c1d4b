//! One search tree over position and heading, which grows from the start or backwards from the goal.
//!
//! As in Hybrid-A*, a node keeps its exact pose, and only the first to reach a bin is expanded. Ours has three sizes
//! of bins and motions, each with its own open list. The finer ones are used only near obstacles, so that open floor
//! is cheap and a tight spot is still solved. A motion is checked only when it comes off an open list.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::TAU;

use ferronav_geometry::{Pose, Twist, tuning};
use rustc_hash::FxHashMap;

use super::heuristic::CostToGo;
use super::motion::{effort, transition};
use super::space::{Space, Sweep};

#[derive(Clone, Copy)]
struct Resolution {
    /// The side of a bin, m, and how many there are to a full turn.
    side: f64,
    headings: f64,
    /// The weight of the heuristic.
    greed: f64,
    /// It is used up to this many steps from a node whose gap is below this, m.
    near: (u8, f64),
}

tuning! {
    struct TreeParams {
        /// From coarse to fine. Only the coarse search is meant to find a good path; the others are to find one at all.
        resolutions: [Resolution; 3] = [
            Resolution { side: 0.3, headings: 16.0, greed: 1.4, near: (u8::MAX, f64::INFINITY) },
            Resolution { side: 0.1, headings: 48.0, greed: 2.0, near: (4, 0.14) },
            Resolution { side: 0.035, headings: 120.0, greed: 2.5, near: (1, 0.07) },
        ],
        /// Whose turn it is to expand a node.
        turns: [usize; 6] = [0, 0, 1, 0, 0, 2],
        /// A motion that is blocked is still made as far as it is free, if that is this share of it.
        least_share: f64 = 0.2,
        /// Where the grid has no cost-to-go, it is taken to grow this much faster than the way from the last cell
        /// that had one.
        beyond_grid: f64 = 2.0,
        /// A body that stands beside a wall peels off it in arcs this long, m, for up to this many.
        peeling: (f64, usize) = (0.2, 30),
    }
}

/// A pose that has been reached.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) pose: Pose,
    /// What the robot does between the parent and this node; zero at a root.
    pub(super) motion: Twist,
    /// A root is its own.
    pub(super) parent: u32,
    /// From the root, and to the far end by the grid, m.
    pub(super) cost: f32,
    to_go: f32,
    pub(super) gap: f32,
    /// For each resolution, how many more steps it is used for.
    steps_left: [u8; 3],
}

impl Node {
    pub(super) fn root(pose: Pose) -> Self {
        let steps_left = PARAMS.resolutions.map(|resolution| resolution.near.0);
        Self { pose, motion: Twist::ZERO, parent: 0, cost: 0.0, to_go: 0.0, gap: 0.0, steps_left }
    }
}

/// The estimated total cost by its bits, which order as it does, the parent, and the primitive.
type Open = Reverse<(u32, u32, u8)>;

struct Level {
    /// Each with its pose from the parent and its effort.
    primitives: Vec<(Twist, Pose, f64)>,
    open: BinaryHeap<Open>,
    closed: FxHashMap<u64, u32>,
}

pub(super) struct Tree<'a> {
    space: &'a Space<'a>,
    pub(super) heuristic: Option<CostToGo<'a>>,
    /// 1 from the start, and −1 from the goal.
    time: f64,
    pub(super) nodes: Vec<Node>,
    levels: [Level; 3],
    turn: usize,
    /// How many motions have been checked.
    pub(super) checked: usize,
}

impl<'a> Tree<'a> {
    /// Without a heuristic it grows away from its roots.
    pub(super) fn new(space: &'a Space<'a>, heuristic: Option<CostToGo<'a>>, roots: &[Pose], time: f64) -> Self {
        let level = |Resolution { side, headings, .. }| {
            let motions = space.mobility.primitives(1.45 * side, 1.01 * TAU / headings).into_iter();
            let primitives = motions.map(|it| (it, it.arc(time), effort(it, space.footprint()))).collect();
            Level { primitives, open: BinaryHeap::new(), closed: FxHashMap::default() }
        };
        let levels = PARAMS.resolutions.map(level);
        let mut tree = Self { space, heuristic, time, nodes: Vec::new(), levels, turn: 0, checked: 0 };
        for &pose in roots {
            let (parent, gap) = (tree.nodes.len() as u32, space.gap(pose) as f32);
            let to_go = tree.heuristic.as_ref().and_then(|costs| costs.at(space.anchor(pose))).unwrap_or(0.0) as f32;
            let root = tree.add(Node { parent, to_go, gap, ..Node::root(pose) }, 0);
            for (gear, side) in space.mobility.gears().flat_map(|gear| [(gear, 1.0), (gear, -1.0)]) {
                tree.peel(root, gear, side);
            }
        }
        tree
    }

    /// Adds a node and returns it with the coarsest resolution at which its bin is new, or `None` if there is no more
    /// to add.
    pub(super) fn grow(&mut self) -> Option<(u32, usize)> {
        loop {
            self.turn += 1;
            let mut turns = (0..PARAMS.turns.len()).map(|later| PARAMS.turns[(self.turn + later) % PARAMS.turns.len()]);
            let level = turns.find(|&level| !self.levels[level].open.is_empty())?;
            let Some((parent, motion)) = self.next_open(level) else { continue };
            let from = self.nodes[parent as usize];
            let sweep = self.space.sweep(from.pose, from.gap.into(), motion, self.time);
            self.checked += 1;
            if sweep.share < PARAMS.least_share {
                continue;
            }
            let node = self.child(parent, motion, sweep);
            if let Some(coarsest) = (0..=level).find(|&level| self.at(level, node.pose).is_none()) {
                return Some((self.add(node, coarsest), coarsest));
            }
        }
    }

    /// The least estimated cost of a path by way of the coarse open list, m.
    pub(super) fn best_estimate(&self) -> f64 {
        self.levels[0].open.peek().map_or(f64::INFINITY, |&Reverse((bits, ..))| f32::from_bits(bits).into())
    }

    /// Whether only the finest resolution has anything left to try.
    pub(super) fn is_nearly_exhausted(&self) -> bool {
        self.levels[..2].iter().all(|level| level.open.is_empty())
    }

    /// The node that has the bin of `pose` at this resolution.
    pub(super) fn at(&self, level: usize, pose: Pose) -> Option<u32> {
        self.levels[level].closed.get(&bin(level, pose)).copied()
    }

    /// The nodes from this one to its root, with both.
    pub(super) fn ancestors(&self, node: u32) -> impl Iterator<Item = &Node> {
        let parent = |&index: &u32| Some(self.nodes[index as usize].parent).filter(|&parent| parent != index);
        std::iter::successors(Some(node), parent).map(|index| &self.nodes[index as usize])
    }

    fn next_open(&mut self, level: usize) -> Option<(u32, Twist)> {
        loop {
            let Reverse((_, parent, primitive)) = self.levels[level].open.pop()?;
            let (motion, offset, _) = self.levels[level].primitives[usize::from(primitive)];
            if self.at(level, self.nodes[parent as usize].pose * offset).is_none() {
                return Some((parent, motion));
            }
        }
    }

    fn child(&self, parent: u32, motion: Twist, sweep: Sweep) -> Node {
        let (from, motion) = (&self.nodes[parent as usize], motion * sweep.share);
        let pose = from.pose * motion.arc(self.time);
        let steps_left = std::array::from_fn(|level| {
            let (steps, gap) = PARAMS.resolutions[level].near;
            if sweep.gap < gap { steps } else { from.steps_left[level].saturating_sub(1) }
        });
        let cost = from.cost + (sweep.cost + transition(from.motion, motion)) as f32;
        let to_go = self.to_go(from, pose, motion) as f32;
        Node { pose, motion, parent, cost, to_go, gap: sweep.gap as f32, steps_left }
    }

    fn to_go(&self, parent: &Node, pose: Pose, motion: Twist) -> f64 {
        let Some(costs) = &self.heuristic else { return f64::from(parent.to_go) - 4.0 * motion.speed() };
        costs.at(self.space.anchor(pose)).unwrap_or(f64::from(parent.to_go) + PARAMS.beyond_grid * motion.speed())
    }

    /// Takes the node's bins from the resolution `coarsest` on, and opens its motions at each.
    fn add(&mut self, node: Node, coarsest: usize) -> u32 {
        let (index, place) = (self.nodes.len() as u32, node.pose.mapper());
        let weight = self.space.weight(node.pose, node.gap.into());
        self.nodes.push(node);
        for level in (coarsest..3).filter(|&level| node.steps_left[level] > 0 || level == coarsest) {
            self.levels[level].closed.entry(bin(level, node.pose)).or_insert(index);
            for primitive in (0..self.levels[level].primitives.len()).filter(|_| node.steps_left[level] > 0) {
                let (motion, offset, effort) = self.levels[level].primitives[primitive];
                let pose = Pose::at(place(offset.position()), node.pose.yaw + offset.yaw);
                if self.at(level, pose).is_none() {
                    let cost = f64::from(node.cost) + effort * weight + transition(node.motion, motion);
                    let total = cost + PARAMS.resolutions[level].greed * self.to_go(&node, pose, motion);
                    // Without a heuristic the total falls, and the bits of a number below zero would not order.
                    let total = if self.heuristic.is_some() { total } else { total + 1e3 };
                    self.levels[level].open.push(Reverse(((total as f32).to_bits(), index, primitive as u8)));
                }
            }
        }
        index
    }

    /// Follows the tightest arcs that are free from a root that is beside a wall. A long tail lets a body turn away by
    /// far less than a bin at first, so the search alone would not find that way.
    fn peel(&mut self, root: u32, gear: f64, side: f64) {
        let ((length, most), mut parent) = (PARAMS.peeling, root);
        let tightest = (length / self.space.mobility.turning_radius()).min(2.0 * length);
        for _ in 0..most {
            let from = self.nodes[parent as usize];
            let mut arcs = (0..12).map(|easing| Twist::new(gear * length, side * tightest * 0.6f64.powi(easing)));
            let sweep = |arc| Some((arc, self.space.sweep(from.pose, from.gap.into(), arc, self.time)));
            let free = arcs.find_map(|arc| sweep(arc).filter(|(_, sweep)| sweep.share == 1.0));
            let Some((arc, sweep)) = free.filter(|(arc, _)| arc.angular.abs() < tightest) else { return };
            parent = self.add(self.child(parent, arc, sweep), 0);
        }
    }
}

fn bin(level: usize, pose: Pose) -> u64 {
    let Resolution { side, headings, .. } = PARAMS.resolutions[level];
    // The offset makes truncating a floor. Bins that share a key are hundreds of kilometres apart.
    let index = |value: f64, size: f64| (value / size + 4e9) as u64 & 0xff_ffff;
    let heading = (pose.yaw * headings / TAU + 2.0 * headings + 0.5) as u64 % headings as u64;
    index(pose.x, side) << 32 | index(pose.y, side) << 8 | heading
}
