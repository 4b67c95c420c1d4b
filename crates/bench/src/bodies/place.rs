//! Where a body's trip is made: a generated building with dead ends or a piece of a real map, and poses in it.

use std::f64::consts::{FRAC_PI_2, PI};

use ferronav_geometry::{Cell, ConvexHull, Footprint, Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose};
use ferronav_sim::World;
use rand::{RngExt, rngs::Xoshiro256PlusPlus};

/// The size of a building, and the thickness of its walls, m.
const SIZE: Point = Point::new(11.0, 8.0);
const WALL: f64 = 0.15;
/// The gap of a pose that is by a wall or at the tip of a dead end, and the least of any other, m.
const BY_WALL: f64 = 0.05;
const IN_THE_OPEN: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spot {
    Open,
    ByWall,
    DeadEnd,
}

pub(super) struct Place {
    pub(super) map: OccupancyGrid,
    /// The heading of its walls, rad.
    tilt: f64,
    /// The middle of each dead end's tip, heading inwards.
    dead_ends: Vec<Pose>,
}

impl Place {
    /// Four rooms with doors 0.2 to 1 m wider than the body, two dead ends 0.2 to 0.5 m wider, and furniture. Half of
    /// them are askew to the grid.
    pub(super) fn building(body: &Footprint, rng: &mut Xoshiro256PlusPlus) -> Self {
        let (low, high) = ConvexHull::of(body).bounds();
        let (length, width) = ((high - low).x, (high - low).y);
        let cross = Point::new(rng.random_range(4.0..7.0), rng.random_range(3.0..5.0));
        // Each block is its corner, with the heading of its first side, and its size.
        let (mut blocks, mut dead_ends) = (Vec::new(), Vec::new());
        for (quarter, reach) in [SIZE.x - cross.x, SIZE.y - cross.y, cross.x, cross.y].into_iter().enumerate() {
            let (from, door) = (Pose::at(cross, quarter as f64 * FRAC_PI_2), width + rng.random_range(0.2..1.0));
            let before = rng.random_range(0.2..reach - door - 0.2);
            blocks.push((from, Point::new(before, WALL)));
            blocks.push((from * Pose::new(before + door, 0.0, 0.0), Point::new(reach, WALL)));
        }
        for (x, yaw, room) in [(0.0, PI, 0.0..cross.y), (SIZE.x, 0.0, cross.y..SIZE.y)] {
            let (half, depth) = (0.5 * (width + rng.random_range(0.2..0.5)), length + rng.random_range(0.0..1.0));
            let tip = Pose::new(x, rng.random_range(room.start + 0.8..room.end - 0.8), yaw);
            blocks.extend([half, -half - WALL].map(|y| (tip * Pose::new(-depth, y, 0.0), Point::new(depth, WALL))));
            dead_ends.push(tip);
        }
        for _ in 0..5 {
            let corner = Point::new(rng.random_range(0.0..SIZE.x), rng.random_range(0.0..SIZE.y));
            let size = Point::new(rng.random_range(0.1..0.9), rng.random_range(0.1..0.6));
            blocks.push((Pose::at(corner, rng.random_range(-PI..PI)), size));
        }
        let tilt = if rng.random_bool(0.5) { rng.random_range(0.0..FRAC_PI_2) } else { 0.0 };
        let map_from_building = Pose::new(0.5 + SIZE.y * tilt.sin(), 0.5, tilt);
        let cells = |along: f64, across: f64| ((along * tilt.cos() + across * tilt.sin() + 1.0) / 0.05) as usize;
        let (width, height) = (cells(SIZE.x, SIZE.y), cells(SIZE.y, SIZE.x));
        let frame = GridFrame { width, height, resolution: 0.05, origin: Pose::default() };
        let blocks: Vec<_> = blocks.into_iter().map(|(corner, size)| (corner.inverse().mapper(), size)).collect();
        let is_in = |point: Point, size: Point, by: f64| (0..2).all(|it| (-by..size[it] + by).contains(&point[it]));
        let (mut map, to_building) = (Grid::filled(frame, Occupancy::UNKNOWN), map_from_building.inverse().mapper());
        for (index, cell) in map.cells_mut().iter_mut().enumerate() {
            let point = to_building(frame.centre(frame.cell(index)));
            if is_in(point, SIZE, 0.0) && !blocks.iter().any(|(to_block, size)| is_in(to_block(point), *size, 0.0)) {
                *cell = Occupancy::FREE;
            } else if is_in(point, SIZE, WALL) {
                *cell = Occupancy::OCCUPIED;
            }
        }
        Self { map, tilt, dead_ends: dead_ends.into_iter().map(|tip| map_from_building * tip).collect() }
    }

    /// A walled-in piece of `map` round one of its free cells, in which the unknown is solid.
    pub(super) fn piece_of(map: &OccupancyGrid, rng: &mut Xoshiro256PlusPlus) -> Self {
        let (frame, size) = (map.frame(), (SIZE / map.frame().resolution).map(|cells| cells as i32));
        let mut indices = (0..100_000).map(|_| rng.random_range(0..frame.cell_count()));
        let middle = frame.cell(indices.find(|&index| map[index].is_free()).unwrap_or(0));
        let (corner, (width, height)) = (middle.offset(-size.x / 2, -size.y / 2), (size.x as usize, size.y as usize));
        let piece = map.window(corner, width, height, Occupancy::OCCUPIED);
        let piece = piece.map(|cell| if cell.is_free() { Occupancy::FREE } else { Occupancy::OCCUPIED });
        let map = piece.window(Cell::new(-2, -2), width + 4, height + 4, Occupancy::OCCUPIED);
        Self { map, tilt: frame.origin.yaw, dead_ends: Vec::new() }
    }

    /// A pose of a random kind, if the one that is drawn fits.
    pub(super) fn pose(&self, world: &World, body: &Footprint, rng: &mut Xoshiro256PlusPlus) -> Option<(Spot, Pose)> {
        let kinds = [Spot::Open, Spot::ByWall, Spot::DeadEnd];
        let spot = kinds[rng.random_range(0..2 + usize::from(!self.dead_ends.is_empty()))];
        (0..200).find_map(|_| self.pose_at(spot, world, body, rng)).map(|pose| (spot, pose))
    }

    fn pose_at(&self, spot: Spot, world: &World, body: &Footprint, rng: &mut Xoshiro256PlusPlus) -> Option<Pose> {
        let (frame, gap) = (self.map.frame(), |pose: Pose| world.clearance(body, pose, 0.5));
        let (pose, bearing) = if spot == Spot::DeadEnd {
            let (tip, (low, high)) = (self.dead_ends[rng.random_range(0..2)], ConvexHull::of(body).bounds());
            let (reach, yaw) = if rng.random_bool(0.5) { (high.x, 0.0) } else { (-low.x, PI) };
            (tip * Pose::new(-reach - 0.2, 0.0, yaw), tip.yaw)
        } else {
            let index = Some(rng.random_range(0..frame.cell_count())).filter(|&index| self.map[index].is_free())?;
            let square = self.tilt + FRAC_PI_2 * f64::from(rng.random_range(-2..2));
            let yaw = if rng.random_bool(0.5) { square } else { rng.random_range(-PI..PI) };
            (Pose::at(frame.centre(frame.cell(index)), yaw), rng.random_range(-PI..PI))
        };
        if gap(pose) < if spot == Spot::Open { IN_THE_OPEN } else { BY_WALL } {
            return None;
        }
        let way = Point::new(bearing.cos(), bearing.sin());
        let closer = |pose: Pose, _| Pose::at(pose.position() + way * (gap(pose) - BY_WALL), pose.yaw);
        Some(if spot == Spot::Open { pose } else { (0..60).fold(pose, closer) })
    }
}
