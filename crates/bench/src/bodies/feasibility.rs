//! Whether a body can get from one pose to another at all, by a search that shares nothing with the planner.
//!
//! It tries small steps from every bin of position and heading that can be reached, until one is at the goal or none is
//! left. A pose is free if no point of the outline lies on a fine bitmap of what is near an obstacle.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::f64::consts::TAU;

use ferronav_geometry::{
    Cell, Footprint, Grid, GridFrame, Kinematics, Occupancy, OccupancyGrid, Point, Pose, Twist, wrap_angle,
};

/// The gap that the body must keep, and the side of a pixel of the bitmap, m.
const MARGIN: f64 = 0.04;
const PIXEL: f64 = 0.01;
/// The side of a bin, m, and how many there are to a turn.
const BIN: f64 = 0.05;
const HEADINGS: usize = 96;
/// A step, which always leaves its bin, m.
const STEP: f64 = 0.075;
/// A pose is at the goal within this, m and rad.
const ARRIVAL: (f64, f64) = (0.05, 0.06);

/// Its outline, its base, and whether it may reverse.
type Robot<'a> = (&'a Footprint, Kinematics, bool);

pub(super) fn is_feasible(map: &OccupancyGrid, robot: Robot<'_>, start: Pose, goal: Pose) -> bool {
    let is_there = |pose: Pose| pose.distance_to(goal) < ARRIVAL.0 && wrap_angle(pose.yaw - goal.yaw).abs() < ARRIVAL.1;
    search(map, robot, start, goal.position(), is_there)
}

/// `map` with only that floor left free which the body's outline can cover.
pub(crate) fn coverable(map: &OccupancyGrid, robot: Robot<'_>, start: Pose) -> OccupancyGrid {
    let (mut floor, rim) = (map.map(|_| Occupancy::OCCUPIED), rim(robot.0));
    search(map, robot, start, start.position(), |pose| {
        for point in rim.iter().copied().chain([Point::zeros()]).map(pose.mapper()) {
            floor.get_mut(map.frame().cell_at(point)).into_iter().for_each(|cell| *cell = Occupancy::FREE);
        }
        false
    });
    floor
}

/// Visits poses, those nearest to `towards` first, until one `is_wanted`. Returns whether any is.
fn search(
    map: &OccupancyGrid,
    (body, kinematics, may_reverse): Robot<'_>,
    start: Pose,
    towards: Point,
    mut is_wanted: impl FnMut(Pose) -> bool,
) -> bool {
    let (is_near, rim) = (near_obstacles(map), rim(body));
    let is_free = |pose: Pose| rim.iter().copied().map(pose.mapper()).all(|point| is_near.at(point) == Some(false));
    let steps_to_goal = steps_to(map, towards);
    let (bins, steps) = (finer(map.frame(), BIN), steps(kinematics, may_reverse));
    let (mut is_seen, mut poses) = (vec![false; bins.cell_count() * HEADINGS], vec![start]);
    let mut open = BinaryHeap::from([Reverse((0, 0))]);
    while let Some(Reverse((_, index))) = open.pop() {
        let from: Pose = poses[index];
        if is_wanted(from) {
            return true;
        }
        let place = from.mapper();
        for pose in steps.iter().map(|step| Pose::at(place(step.position()), wrap_angle(from.yaw + step.yaw))) {
            let heading = ((pose.yaw / TAU + 1.0) * HEADINGS as f64 + 0.5) as usize % HEADINGS;
            let Some(bin) = bins.index(bins.cell_at(pose.position())).map(|it| it * HEADINGS + heading) else {
                continue;
            };
            if !is_seen[bin]
                && let Some(to_go) = steps_to_goal.at(pose.position()).flatten()
                && is_free(pose)
            {
                is_seen[bin] = true;
                open.push(Reverse((to_go, poses.len())));
                poses.push(pose);
            }
        }
    }
    false
}

fn steps(kinematics: Kinematics, may_reverse: bool) -> Vec<Pose> {
    let turn = if kinematics.turns_on_the_spot() { TAU / HEADINGS as f64 } else { STEP / kinematics.turning_radius() };
    let ahead = [0.0, 1.0, -1.0].map(|side| Twist::new(STEP, side * turn));
    let mut all = Vec::from(ahead);
    all.extend(ahead.map(|step| step * -1.0).into_iter().filter(|_| may_reverse));
    for side in [1.0, -1.0] {
        all.extend(kinematics.turns_on_the_spot().then_some(Twist::new(0.0, side * turn)));
        all.extend((kinematics == Kinematics::Omnidirectional).then_some(Twist::ZERO.with_lateral(side * STEP)));
    }
    all.into_iter().map(|step| step.arc(1.0)).collect()
}

/// The corners, and points between them that no obstacle can slip through.
fn rim(body: &Footprint) -> Vec<Point> {
    let corners = body.outline();
    let sides = corners.iter().zip(corners.iter().cycle().skip(1)).flat_map(|(from, to)| {
        let count = ((to - from).norm() / MARGIN).ceil();
        (1..count as u32).map(move |n| from.lerp(to, f64::from(n) / count))
    });
    corners.iter().copied().chain(sides).collect()
}

fn finer(frame: &GridFrame, resolution: f64) -> GridFrame {
    let scaled = |count: usize| (count as f64 * frame.resolution / resolution).ceil() as usize;
    GridFrame { width: scaled(frame.width), height: scaled(frame.height), resolution, ..*frame }
}

fn near_obstacles(map: &OccupancyGrid) -> Grid<bool> {
    let (frame, fine) = (map.frame(), finer(map.frame(), PIXEL));
    let (mut is_near, half) = (Grid::filled(fine, false), 0.5 * frame.resolution / PIXEL);
    let reach = (half + MARGIN / PIXEL) as i32 + 1;
    for cell in (0..frame.cell_count()).filter(|&index| map[index].is_occupied()).map(|index| frame.cell(index)) {
        if around(cell).iter().all(|&next| map.get(next).is_none_or(|next| !next.is_free())) {
            continue;
        }
        let centre = fine.to_cells(frame.centre(cell));
        for (x, y) in (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y))) {
            let pixel = Cell::containing(centre).offset(x, y);
            let offset = Point::new(f64::from(pixel.x) + 0.5, f64::from(pixel.y) + 0.5) - centre;
            if offset.map(|along| (along.abs() - half).max(0.0)).norm() * PIXEL < MARGIN {
                is_near.get_mut(pixel).into_iter().for_each(|is_near| *is_near = true);
            }
        }
    }
    is_near
}

/// The number of steps over free cells to `goal`, from each that has a way there.
fn steps_to(map: &OccupancyGrid, goal: Point) -> Grid<Option<u32>> {
    let (mut steps, mut open) = (Grid::filled(*map.frame(), None), VecDeque::from([(map.frame().cell_at(goal), 0)]));
    while let Some((cell, count)) = open.pop_front() {
        if let Some(known @ None) = steps.get_mut(cell).filter(|_| map.get(cell).is_some_and(|it| it.is_free())) {
            *known = Some(count);
            open.extend(around(cell).map(|next| (next, count + 1)));
        }
    }
    steps
}

fn around(cell: Cell) -> [Cell; 4] {
    [(1, 0), (0, 1), (-1, 0), (0, -1)].map(|(x, y)| cell.offset(x, y))
}
