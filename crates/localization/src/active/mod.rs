//! Active localisation: choosing the move that helps a robot to find out where it is.
//!
//! The method is a heuristic of our own. It searches outwards from the robot, in the base's frame, over the floor that
//! is free under every hypothesis. A viewpoint is worth more the more the hypotheses disagree on what the laser would
//! see there, and the further it is from where the robot has been. The result is the first move of the way to the
//! viewpoint that is worth most for its distance. Where no view differs, the robot thus explores.

mod free_space;
#[cfg(test)]
mod tests;
mod views;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ferronav_geometry::{Cell, Footprint, Point, Pose, Scan, tuning, wrap_angle};
use ferronav_matching::DistanceField;
use rustc_hash::FxHashSet;

use free_space::FreeSpace;
pub use free_space::KeepOut;
use views::Views;

tuning! {
    struct ActiveParams {
        /// The longest drive before the robot stops and looks again, m.
        longest_drive: f64 = 0.8,
        /// A robot that can neither turn nor drive ahead backs up by this much, which frees its corners, m.
        retreat: f64 = 0.2,
        /// The pitch of the search, which is fine enough for a door, m.
        pitch: f64 = 0.1,
        /// The most places that are searched. At that pitch they cover a corridor of some 100 m. Many hypotheses make
        /// each place dearer, so then as few as a quarter of these are.
        most_places: usize = 20_000,
        /// The drive that takes as long as a turn of one radian, m.
        metres_per_radian: f64 = 0.3,
        /// What a metre of the first move costs beside a later one. It favours long moves, and so few stops.
        first_move_cost: f64 = 0.7,
        /// A viewpoint at this cost is worth half as much as one at hand, m.
        patience: f64 = 3.0,
        /// The worth of a new view that tells nothing apart, beside one that tells everything apart.
        curiosity: f64 = 0.02,
        /// A view is wholly new from this far from every earlier one, m.
        new_view: f64 = 1.5,
        /// What a metre back over the robot's trail costs besides, so that it does not shuttle, m.
        retracing_cost: f64 = 2.0,
    }
}

/// The headings that a move can have.
const HEADINGS: i32 = 32;
/// Anticlockwise from straight ahead.
const NEIGHBOURS: [(i32, i32); 8] = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
/// Each square of this many places a side has one viewpoint: the first of them that the search reaches.
const VIEWPOINT_PITCH: i32 = 4;

/// What a robot without a trusted pose knows. Poses and points are in the base's frame unless they say otherwise.
#[derive(Clone, Copy, Debug)]
pub struct Knowledge<'a> {
    /// The map.
    pub field: &'a DistanceField,
    /// Where the base may be in the map, best first. There may be none.
    pub hypotheses: &'a [Pose],
    /// The latest scan.
    pub scan: &'a Scan,
    /// The robot's outline.
    pub footprint: &'a Footprint,
    /// The zones in the map's frame that it must keep out of.
    pub keep_out: Option<&'a KeepOut>,
    /// Where it has stopped before, since it last knew its pose.
    pub trail: &'a [Pose],
    /// Obstacles that the scan may not show.
    pub obstacles: &'a [Point],
    /// Whether it may leave the spot.
    pub may_drive: bool,
    /// Which ways it can turn, as far as it has tried.
    pub turns: Turns,
}

/// For each way of turning on the spot, whether it is open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turns {
    /// Anticlockwise.
    pub left: bool,
    /// Clockwise.
    pub right: bool,
}

/// A turn on the spot, and then a straight drive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Move {
    /// Anticlockwise, by at most half a turn, rad.
    pub turn: f64,
    /// Perhaps zero, and negative to back up, m.
    pub drive: f64,
}

impl Move {
    /// Where it takes the base.
    pub fn end(self) -> Pose {
        Pose::new(0.0, 0.0, self.turn) * Pose::new(self.drive, 0.0, 0.0)
    }
}

/// A move, and the viewpoint that it leads towards.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    /// What to do now.
    pub first: Move,
    /// In the base's frame.
    pub viewpoint: Point,
    /// Whether the hypotheses differ in the view from there. If not, it is merely new.
    pub is_telling: bool,
}

/// The move that is safe under every hypothesis and in the scan, and that leads to the most telling view.
/// There is none if the robot cannot drive and has looked all round.
pub fn choose_move(knowledge: &Knowledge<'_>) -> Option<Choice> {
    let (mut space, views) = (FreeSpace::new(knowledge), Views::new(knowledge));
    // A hypothesis that has the robot in a wall is most likely false, and may bar every move.
    choose_in(&space, &views, knowledge)
        .or_else(|| space.drop_overlapping().then(|| choose_in(&space, &views, knowledge))?)
}

fn choose_in(space: &FreeSpace<'_>, views: &Views<'_>, knowledge: &Knowledge<'_>) -> Option<Choice> {
    let mut best = Best { choice: None, worth: 0.0 };
    for turn in [FRAC_PI_2, -FRAC_PI_2, PI] {
        let first = Move { turn, drive: 0.0 };
        if is_new_heading(knowledge.trail, turn) && space.has_room_to_turn(turn) {
            // Only a laser with a blind sector gains a view by turning. Any other robot turns as a last resort.
            let contrast = views.contrast(first.end());
            let gain = (contrast - views.contrast(Pose::default())).max(0.0) * f64::from(space.has_blind_sector());
            let choice = Choice { first, viewpoint: Point::zeros(), is_telling: gain > PARAMS.curiosity };
            best.offer(choice, (gain + f64::EPSILON) * discount(PARAMS.metres_per_radian * turn.abs()));
        }
    }
    if knowledge.may_drive {
        let most_places = PARAMS.most_places * 4 / knowledge.hypotheses.len().clamp(4, 16);
        search(knowledge.trail, most_places, space, views, &mut best);
    }
    best.choice.or_else(|| retreat(space).filter(|_| knowledge.may_drive))
}

/// Backs up, if the laser shows room for that.
fn retreat(space: &FreeSpace<'_>) -> Option<Choice> {
    let first = Move { turn: 0.0, drive: space.room_along(0.0, -PARAMS.retreat) };
    let viewpoint = first.end().position();
    let is_safe = first.drive < -PARAMS.pitch && space.is_in_view(PI) && space.is_seen(viewpoint);
    is_safe.then_some(Choice { first, viewpoint, is_telling: false })
}

struct Best {
    choice: Option<Choice>,
    worth: f64,
}

impl Best {
    fn offer(&mut self, choice: Choice, worth: f64) {
        if worth > self.worth {
            *self = Self { choice: Some(choice), worth };
        }
    }
}

/// Dijkstra's algorithm from the ends of the safe moves. Each place keeps the move by which it is reached, and its
/// heading. Later turns cost as much as the first, or the robot would put off turning round for ever.
fn search(trail: &[Pose], most_places: usize, space: &FreeSpace<'_>, views: &Views<'_>, best: &mut Best) {
    let from_trail = |point: Point| trail.iter().map(|stop| (stop.position() - point).norm()).fold(f64::MAX, f64::min);
    let cost_per_metre = |point: Point| {
        let is_retraced = from_trail(point) < point.norm().min(PARAMS.longest_drive);
        1.0 + space.tightness(point) + PARAMS.retracing_cost * f64::from(is_retraced)
    };
    let starts = first_moves(space, cost_per_metre);
    // The bits of a float that is not negative sort as it does.
    let entry = |cost: f64, cell, start: usize, heading: f64| Reverse((cost.to_bits(), cell, start, heading.to_bits()));
    let cell_at = |point: Point| Cell::containing((point / PARAMS.pitch).add_scalar(0.5));
    let mut open: BinaryHeap<_> = starts
        .iter()
        .enumerate()
        .map(|(index, start)| entry(start.cost, cell_at(start.end), index, start.first.turn))
        .collect();
    let (mut closed, mut viewed) = (FxHashSet::default(), FxHashSet::default());
    while let Some(Reverse((cost, cell, start, heading))) = open.pop() {
        let heading = f64::from_bits(heading);
        let (cost, point) = (f64::from_bits(cost), Point::new(cell.x.into(), cell.y.into()) * PARAMS.pitch);
        let most_worth = (views.most_contrast() + PARAMS.curiosity) * discount(cost);
        if closed.len() >= most_places || most_worth <= best.worth {
            return;
        }
        if !closed.insert(cell) {
            continue;
        }
        let is_first_move = cost == starts[start].cost;
        if !(is_first_move || space.is_passable(point)) {
            continue;
        }
        if viewed.insert([cell.x, cell.y].map(|axis| axis.div_euclid(VIEWPOINT_PITCH))) || is_first_move {
            let novelty = (from_trail(point).min(point.norm()) / PARAMS.new_view).min(1.0);
            let contrast = views.contrast(Pose::at(point, heading));
            let choice =
                Choice { first: starts[start].first, viewpoint: point, is_telling: contrast > PARAMS.curiosity };
            best.offer(choice, (contrast + PARAMS.curiosity) * novelty * discount(cost));
        }
        let rate = PARAMS.pitch * cost_per_metre(point);
        for ((x, y), eighths) in NEIGHBOURS.into_iter().zip(0..) {
            if !closed.contains(&cell.offset(x, y)) {
                let (length, bearing) = (f64::from(x * x + y * y).sqrt(), f64::from(eighths) * TAU / 8.0);
                let turn = PARAMS.metres_per_radian * wrap_angle(bearing - heading).abs();
                open.push(entry(cost + turn + rate * length, cell.offset(x, y), start, bearing));
            }
        }
    }
}

/// A safe move, the place from which the search goes on after it, and the cost of getting there, m.
struct Start {
    first: Move,
    end: Point,
    cost: f64,
}

/// Every safe drive. Towards the laser's blind sector the robot only turns, and chooses again once it has looked.
fn first_moves(space: &FreeSpace<'_>, cost_per_metre: impl Fn(Point) -> f64) -> Vec<Start> {
    let turns = (0..HEADINGS).map(|index| wrap_angle(TAU * f64::from(index) / f64::from(HEADINGS)));
    let mut starts = Vec::new();
    for turn in turns.filter(|&turn| space.has_room_to_turn(turn)) {
        let (is_in_view, mut cost) = (space.is_in_view(turn), PARAMS.metres_per_radian * turn.abs());
        let room = space.room_along(turn, PARAMS.longest_drive);
        for drive in (1..).map(|steps| f64::from(steps) * PARAMS.pitch).take_while(|&drive| drive <= room + 1e-9) {
            let end = Move { turn, drive }.end().position();
            if is_in_view && !space.is_seen(end) {
                break;
            }
            cost += PARAMS.first_move_cost * PARAMS.pitch * cost_per_metre(end);
            if is_in_view || turn != 0.0 {
                starts.push(Start { first: Move { turn, drive: if is_in_view { drive } else { 0.0 } }, end, cost });
            }
        }
    }
    starts
}

fn discount(cost: f64) -> f64 {
    1.0 / (1.0 + cost / PARAMS.patience)
}

fn is_new_heading(trail: &[Pose], turn: f64) -> bool {
    let mut here = trail.iter().filter(|stop| stop.position().norm() < PARAMS.pitch);
    here.all(|stop| wrap_angle(stop.yaw - turn).abs() > 0.5 * FRAC_PI_2)
}
