//! Rapidly-exploring random trees, of motions that the body can make with its true outline.
//!
//! One tree grows from the start and one from the goal, as in Kuffner and LaValle, "RRT-Connect", 2000. They steer by
//! the curves of Hybrid-A*, so a car keeps to its turning radius. Samples come from round the ends at first, and from
//! further afield as the trees fail to meet.

use std::f64::consts::PI;

use ferronav_geometry::{Point, Pose, Twist, tuning};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rstar::{RTree, primitives::GeomWithData};

use crate::hybrid::curves::{Curve, curves};
use crate::hybrid::motion::effort;
use crate::hybrid::outline_planner::{Failure, OutlinePlanner, PoseSearch};
use crate::hybrid::space::Space;
use crate::{Costmap, GlobalPlanner, Mobility, Plan, PlanError, PlanRequest};

tuning! {
    struct RrtParams {
        /// A tree grows towards a sample by at most this, m.
        step: f64 = 1.5,
        /// It grows from the one of this many nearest nodes that has the cheapest curve.
        candidates: usize = 4,
        /// A motion that is blocked is still made as far as it is free, if that is this many metres or radians.
        least: f64 = 0.04,
        /// Samples come from the box round the ends, grown by this, m, and by this much more in each round.
        margin: (f64, f64) = (1.5, 0.01),
        /// This share of them comes from within this distance of the tree's root, where it may be tight, m.
        near_root: (f64, f64) = (0.15, 2.0),
        /// A curve to the other tree is tried from within this distance, m.
        joining: f64 = 5.0,
        /// The search is given up after this many rounds. A count, unlike a time, lets a run repeat.
        budget: f64 = 30_000.0,
    }
}

/// The planner with random trees. Its paths [have exact headings](ferronav_geometry::has_exact_headings).
#[derive(Clone, Debug)]
pub struct Rrt(OutlinePlanner<Xoshiro256PlusPlus>);

impl Rrt {
    /// The planner for a robot that moves like this, whose samples follow from `seed`.
    pub fn new(mobility: Mobility, seed: u64) -> Self {
        Self(OutlinePlanner::new(mobility, Xoshiro256PlusPlus::seed_from_u64(seed)))
    }
}

impl GlobalPlanner for Rrt {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }

    fn plans_for_outline(&self) -> bool {
        true
    }
}

impl PoseSearch for Xoshiro256PlusPlus {
    fn find(
        &mut self,
        space: &Space<'_>,
        goals: &[Pose],
        effort: f64,
        request: &PlanRequest,
    ) -> Result<Vec<Twist>, Failure> {
        let ends = [request.start.position(), goals.first().ok_or(Failure::NoPath)?.position()];
        let mut trees = [Tree::new(&[request.start], 1.0), Tree::new(goals, -1.0)];
        for round in 0..(effort * PARAMS.budget) as usize {
            request.cancellation.check().map_err(|_| Failure::Cancelled)?;
            let (side, margin) = (round % 2, PARAMS.margin.0 + PARAMS.margin.1 * round as f64);
            let Some(sample) = sample(self, space, ends, ends[side], margin) else { continue };
            let Some(new) = trees[side].extend(space, sample) else { continue };
            let pose = trees[side].nodes[new].pose;
            let Some(other) = trees[1 - side].extend(space, pose).or_else(|| trees[1 - side].nearest(pose).next())
            else {
                continue;
            };
            let [before, after] = if side == 0 { [new, other] } else { [other, new] };
            let (from, to) = (trees[0].nodes[before], trees[1].nodes[after]);
            let join = || space.connect((from.motion, from.pose), (to.pose, to.motion), f64::INFINITY);
            if let Some((curve, _)) = (from.pose.distance_to(to.pose) < PARAMS.joining).then(join).flatten() {
                let mut motions: Vec<Twist> = trees[0].motions(before).collect();
                motions.reverse();
                motions.extend(curve.motions().iter().copied().chain(trees[1].motions(after)));
                return Ok(motions);
            }
        }
        Err(Failure::NoPath)
    }
}

/// A random pose on open floor, if a few draws give one.
fn sample(rng: &mut Xoshiro256PlusPlus, space: &Space<'_>, ends: [Point; 2], root: Point, margin: f64) -> Option<Pose> {
    let (frame, is_near_root) = (space.costmap.frame(), rng.random_bool(PARAMS.near_root.0));
    let (ends, margin) = if is_near_root { ([root; 2], PARAMS.near_root.1) } else { (ends, margin) };
    let ([a, b], size) = (ends.map(|end| frame.to_cells(end)), Point::new(frame.width as f64, frame.height as f64));
    let low = a.inf(&b).add_scalar(-margin / frame.resolution).sup(&Point::zeros());
    let high = a.sup(&b).add_scalar(margin / frame.resolution).inf(&size);
    (0..10).find_map(|_| {
        let point = frame.to_world(low + (high - low).component_mul(&Point::new(rng.random(), rng.random())));
        space.costmap.cost_grid().is_open(frame.cell_at(point)).then(|| Pose::at(point, rng.random_range(-PI..PI)))
    })
}

#[derive(Clone, Copy)]
struct Node {
    pose: Pose,
    parent: Option<usize>,
    /// What the robot does between the parent and this node.
    motion: Twist,
}

struct Tree {
    nodes: Vec<Node>,
    by_place: RTree<GeomWithData<[f64; 2], usize>>,
    /// 1 from the start, and −1 from the goal.
    time: f64,
}

impl Tree {
    fn new(roots: &[Pose], time: f64) -> Self {
        let mut tree = Self { nodes: Vec::new(), by_place: RTree::new(), time };
        roots.iter().for_each(|&pose| _ = tree.add(Node { pose, parent: None, motion: Twist::ZERO }));
        tree
    }

    /// Follows the cheapest curve towards `target` for a step, as far as it is free. Returns the new node.
    fn extend(&mut self, space: &Space<'_>, target: Pose) -> Option<usize> {
        let cost = |curve: &Curve| curve.motions().iter().map(|&motion| effort(motion, space.footprint())).sum::<f64>();
        let options = self.nearest(target).take(PARAMS.candidates).flat_map(|node| {
            let way = self.nodes[node].pose.inverse() * target;
            let way = if self.time > 0.0 { way } else { way.inverse() };
            curves(space.mobility, way).into_iter().map(move |curve| (node, curve))
        });
        let (_, first, curve) =
            options.map(|(node, curve)| (cost(&curve), node, curve)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut motions = curve.motions().to_vec();
        if self.time < 0.0 {
            motions.reverse();
        }
        let (mut pose, mut left, mut made) = (self.nodes[first].pose, PARAMS.step, Vec::new());
        for motion in motions {
            let motion = motion * (left / motion.speed()).min(1.0);
            let share = space.sweep(pose, space.gap(pose), motion, self.time).share;
            if share == 1.0 || share * (motion.speed() + motion.angular.abs()) >= PARAMS.least {
                (pose, left) = (pose * (motion * share).arc(self.time), left - share * motion.speed());
                made.push((pose, motion * share));
            }
            if share < 1.0 || left < PARAMS.least {
                break;
            }
        }
        // A turn on the spot alone would only crowd the place with nodes.
        (left < PARAMS.step).then(|| {
            made.into_iter().fold(first, |parent, (pose, motion)| self.add(Node { pose, parent: Some(parent), motion }))
        })
    }

    fn add(&mut self, node: Node) -> usize {
        self.by_place.insert(GeomWithData::new([node.pose.x, node.pose.y], self.nodes.len()));
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn nearest(&self, pose: Pose) -> impl Iterator<Item = usize> {
        self.by_place.nearest_neighbor_iter(&[pose.x, pose.y]).map(|node| node.data)
    }

    /// The motions from `node` to its root.
    fn motions(&self, node: usize) -> impl Iterator<Item = Twist> {
        let line = std::iter::successors(Some(self.nodes[node]), |node| Some(self.nodes[node.parent?]));
        line.filter(|node| node.parent.is_some()).map(|node| node.motion)
    }
}
