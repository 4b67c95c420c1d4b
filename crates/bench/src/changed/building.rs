//! Seeded buildings, each as it was mapped and as it is today.

use std::f64::consts::PI;
use std::fmt;

use clap::ValueEnum;
use ferronav_geometry::{Cell, GridFrame, Occupancy, OccupancyGrid, Point, Pose, squared_distances};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// The side of the map's cells, and of the finer ones of the world, m.
const MAP_RESOLUTION: f64 = 0.05;
const WORLD_RESOLUTION: f64 = 0.025;
const WALL: f64 = 0.1;
const DOOR: f64 = 0.9;
/// A mapped wall is this many cells deep, and unknown behind.
const SKIN: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Change {
    /// A quarter of a long corridor's flush doors are opened or shut
    Doors,
    /// 20 to 40% of the furniture is moved, taken away or new
    Furniture,
    /// 20 to 40% of a warehouse's slots hold something else
    Racks,
    /// A third of the walls between rooms have moved by 0.2 to 1.2 m
    Partitions,
    /// The plan has walls where a third of the rooms have glass fronts, which the laser sees through
    Glass,
    /// The map is a plan of the bare walls, and the rooms are furnished
    Plan,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

pub(crate) struct Building {
    pub(crate) map: OccupancyGrid,
    /// What the laser sees.
    pub(crate) world: OccupancyGrid,
    /// What is in the way in either, in the map's cells.
    pub(crate) obstacles: OccupancyGrid,
}

/// A box, by its lowest corner and its size.
#[derive(Clone, Copy)]
struct Block {
    corner: Point,
    size: Point,
}

/// What stands on a floor of some `size`.
struct Layout {
    size: Point,
    mapped: Vec<Block>,
    present: Vec<Block>,
    rng: Xoshiro256PlusPlus,
}

impl Building {
    /// Every other seed gives a building that lies askew in its grid.
    pub(crate) fn generate(change: Change, seed: u64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed ^ (change as u64 + 1) << 40);
        let mut layout = Layout { size: Point::zeros(), mapped: Vec::new(), present: Vec::new(), rng };
        match change {
            Change::Racks => layout.warehouse(),
            _ => layout.offices(change),
        }
        let yaw = if seed.is_multiple_of(2) { 0.0 } else { layout.rng.random_range(-PI / 8.0..PI / 8.0) };
        let draw = |blocks: &[Block], resolution| draw(layout.size, blocks, yaw, resolution);
        let solid = draw(&layout.mapped, MAP_RESOLUTION);
        Self {
            map: if matches!(change, Change::Plan | Change::Glass) { solid } else { as_scanned(&solid) },
            world: draw(&layout.present, WORLD_RESOLUTION),
            obstacles: draw(&[&layout.mapped[..], &layout.present].concat(), MAP_RESOLUTION),
        }
    }
}

impl Block {
    fn new(x: f64, y: f64, width: f64, depth: f64) -> Self {
        Self { corner: Point::new(x, y), size: Point::new(width, depth) }
    }
}

impl Layout {
    fn add(&mut self, then: impl Into<Option<Block>>, now: impl Into<Option<Block>>) {
        self.mapped.extend(then.into());
        self.present.extend(now.into());
    }

    fn keep(&mut self, block: Block) {
        self.add(block, block);
    }

    /// Rooms on both sides of a corridor.
    fn offices(&mut self, change: Change) {
        let length = if change == Change::Doors { 40.0 } else { 24.0 };
        let (depth, corridor) = (self.rng.random_range(3.2..5.2), self.rng.random_range(1.6..2.4));
        let changed_furniture = if change == Change::Furniture { self.rng.random_range(0.2..0.4) } else { 0.0 };
        self.size = Point::new(length, 2.0 * (depth + WALL) + corridor);
        for (floor, front) in [(0.0, depth), (self.size.y - depth, depth + WALL + corridor)] {
            let mut left = 0.0;
            while left < length {
                let width = self.rng.random_range(3.0..6.0);
                let width = if left + width > length - 3.0 { length - left } else { width };
                let door = left + self.rng.random_range(0.3..width - DOOR - 0.4);
                let is_glass = change == Change::Glass && self.rng.random_bool(1.0 / 3.0);
                for (from, to) in [(left, door), (door + DOOR, left + width)] {
                    let wall = Block::new(from, front, to - from, WALL);
                    self.add(wall, (!is_glass).then_some(wall));
                }
                if change == Change::Doors {
                    let (leaf, was_shut) = (Block::new(door, front, DOOR, WALL), self.rng.random_bool(0.4));
                    let is_shut = was_shut != self.rng.random_bool(0.25);
                    self.add(was_shut.then_some(leaf), is_shut.then_some(leaf));
                }
                let has_moved = change == Change::Partitions && self.rng.random_bool(1.0 / 3.0);
                let shift = self.rng.random_range(0.2..1.2) * if self.rng.random() { 1.0 } else { -1.0 };
                let partition = |shift: f64| Block::new(left + width - WALL + shift, floor, WALL, depth);
                self.add(partition(0.0), partition(if has_moved && left + width < length { shift } else { 0.0 }));
                self.furnish(Block::new(left, floor, width - WALL, depth), change, changed_furniture);
                left += width;
            }
        }
    }

    fn furnish(&mut self, room: Block, change: Change, changed_share: f64) {
        let area = room.size.x * room.size.y;
        let count = match change {
            Change::Doors => 0.0,
            Change::Partitions | Change::Glass => area / 10.0,
            _ => area / 3.5,
        };
        for _ in 0..count as usize {
            let [piece, other] = [(); 2].map(|()| self.piece_in(room));
            let nudge = Point::from_fn(|_, _| self.rng.random_range(-0.5..0.5));
            match self.rng.random_bool(changed_share).then(|| self.rng.random_range(0..4)) {
                None => self.add((!matches!(change, Change::Plan | Change::Glass)).then_some(piece), piece),
                Some(0) => self.add(piece, None),
                Some(1) => self.add(None, piece),
                Some(2) => self.add(piece, Block { corner: other.corner, ..piece }),
                Some(_) => self.add(piece, Block { corner: piece.corner + nudge, ..piece }),
            }
        }
    }

    /// Most furniture stands against a wall.
    fn piece_in(&mut self, room: Block) -> Block {
        let size = Point::from_fn(|_, _| self.rng.random_range(0.35..1.3));
        let shares = Point::from_fn(|_, _| self.rng.random_range(-0.3..1.3f64).clamp(0.0, 1.0));
        Block { corner: room.corner + (room.size - size).component_mul(&shares), size }
    }

    /// Rows of slots between thin uprights. A slot is empty, full, or holds a half load at one side.
    fn warehouse(&mut self) {
        let (pitch, aisle, depth) = (self.rng.random_range(1.2..1.5), self.rng.random_range(1.8..2.6), 2.0);
        let (slots, rows, margin, changed_share) = (24, 5, 3.0, self.rng.random_range(0.2..0.4));
        self.size =
            Point::new(f64::from(slots) * pitch, f64::from(rows) * (depth + aisle) - aisle).add_scalar(2.0 * margin);
        for (row, slot) in (0..rows).flat_map(|row| (0..slots).map(move |slot| (row, slot))) {
            let (x, y) = (margin + f64::from(slot) * pitch, margin + f64::from(row) * (depth + aisle));
            if slot % 2 == 0 {
                [y, y + depth - WALL].into_iter().for_each(|y| self.keep(Block::new(x - WALL / 2.0, y, WALL, WALL)));
            }
            let load = |kind: usize, shift: f64| {
                let (from, to) = [None, Some((0.0, 1.0)), Some((0.0, 0.5)), Some((0.5, 1.0))][kind % 4]?;
                Some(Block::new(x + 0.15 + shift, y + from * depth, pitch - 0.3, (to - from) * depth))
            };
            let (kind, shift) = (self.rng.random_range(0..4), self.rng.random_range(-0.08..0.08));
            let other = self.rng.random_bool(changed_share).then(|| kind + self.rng.random_range(1..4));
            self.add(load(kind, 0.0), other.map_or(load(kind, 0.0), |other| load(other, shift)));
        }
    }
}

/// A floor with `blocks` on it, turned by `yaw`, and solid all round.
fn draw(size: Point, blocks: &[Block], yaw: f64, resolution: f64) -> OccupancyGrid {
    let (turn, back) = (Pose::new(0.0, 0.0, yaw).mapper(), Pose::new(0.0, 0.0, -yaw).mapper());
    let bounds = |block: Block| {
        let corners = [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)]
            .map(|(x, y)| turn(block.corner + block.size.component_mul(&Point::new(x, y))));
        corners.iter().fold((corners[0], corners[0]), |(low, high), corner| (low.inf(corner), high.sup(corner)))
    };
    let floor = Block { corner: Point::zeros(), size };
    let (low, high) = bounds(floor);
    let cells = (high - low).add_scalar(1.0) / resolution;
    let origin = Pose::at(low.add_scalar(-0.5), 0.0);
    let frame = GridFrame { width: cells.x as usize, height: cells.y as usize, resolution, origin };
    let mut grid = OccupancyGrid::filled(frame, Occupancy::OCCUPIED);
    for (block, value) in [(floor, Occupancy::FREE)].into_iter().chain(blocks.iter().map(|&b| (b, Occupancy::OCCUPIED)))
    {
        let [low, high] = <[Point; 2]>::from(bounds(block)).map(|corner| frame.cell_at(corner));
        for cell in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| Cell::new(x, y))) {
            let within = back(frame.centre(cell)) - block.corner;
            if let Some(own) = grid.get_mut(cell).filter(|_| within.min() >= 0.0 && (block.size - within).min() > 0.0) {
                *own = value;
            }
        }
    }
    grid
}

/// A laser maps only the skin of things.
fn as_scanned(solid: &OccupancyGrid) -> OccupancyGrid {
    let (depths, mut map) = (squared_distances(solid, SKIN + 1, Occupancy::is_free), solid.clone());
    let buried = map.cells_mut().iter_mut().zip(depths.cells()).filter(|&(_, &depth)| depth > u16::from(SKIN * SKIN));
    buried.for_each(|(cell, _)| *cell = Occupancy::UNKNOWN);
    map
}
