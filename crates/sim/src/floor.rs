//! The floor of a world that a robot can get to.

use ferronav_geometry::{Footprint, Grid, Occupancy, OccupancyGrid, Point, Pose, squared_distances};

/// The gap that a robot needs on either side, m.
const GAP: f64 = 0.03;

/// The free cells that a round robot can cover, starting from one place.
#[derive(Clone, Debug)]
pub struct Floor(Grid<bool>);

impl Floor {
    /// The floor that a robot of `radius` can cover from `start`.
    pub fn reachable(world: &OccupancyGrid, radius: f64, start: Point) -> Self {
        let (mut room, frame) = (room(world, radius), world.frame());
        let mut reached = Grid::filled(*frame, false);
        flood(&mut room, frame.index(frame.cell_at(start))).into_iter().for_each(|index| reached[index] = true);
        let cells = radius / frame.resolution;
        let mut floor = squared_distances(&reached, (cells + 2.0).min(255.0) as u8, |is_reached| is_reached)
            .map(|d| f64::from(d) <= cells * cells);
        floor.cells_mut().iter_mut().zip(world.cells()).for_each(|(is_floor, cell)| *is_floor &= cell.is_free());
        Self(floor)
    }

    /// The floor behind every gap that is wide enough for `body`, whether or not it can take each bend.
    pub fn for_body(world: &OccupancyGrid, body: &Footprint, start: Point) -> Self {
        Self::reachable(world, body.half_width() + GAP, start)
    }

    /// A start with room all round: the origin, if that is in the world's largest open area, or else
    /// the place in that area nearest its middle.
    pub fn good_start(world: &OccupancyGrid, radius: f64) -> Option<Pose> {
        let (mut room, frame) = (room(world, radius + 0.1), world.frame());
        let largest = (0..frame.cell_count()).map(|index| flood(&mut room, Some(index))).max_by_key(Vec::len)?;
        if frame.index(frame.cell_at(Point::zeros())).is_some_and(|origin| largest.contains(&origin)) {
            return Some(Pose::default());
        }
        let places = || largest.iter().map(|&index| frame.centre(frame.cell(index)));
        let middle = places().sum::<Point>() / largest.len() as f64;
        places().min_by(|a, b| (a - middle).norm().total_cmp(&(b - middle).norm())).map(|place| Pose::at(place, 0.0))
    }

    /// The share of this floor that `map` has as free.
    pub fn share_in(&self, map: &OccupancyGrid) -> f64 {
        let frame = self.0.frame();
        let cells = (0..frame.cell_count()).filter(|&index| self.0[index]);
        let mapped =
            cells.clone().filter(|&index| map.at(frame.centre(frame.cell(index))).is_some_and(Occupancy::is_free));
        mapped.count() as f64 / cells.count().max(1) as f64
    }
}

/// The free cells further than `radius` from the face of any that is not.
fn room(world: &OccupancyGrid, radius: f64) -> Grid<bool> {
    let cells = radius / world.frame().resolution + 0.5;
    squared_distances(world, (cells + 2.0).min(255.0) as u8, |cell| !cell.is_free())
        .map(|d| f64::from(d) > cells * cells)
}

/// Takes the cells that are joined to `start` out of `room`, and returns them.
fn flood(room: &mut Grid<bool>, start: Option<usize>) -> Vec<usize> {
    let (frame, mut found) = (*room.frame(), Vec::from_iter(start.filter(|&start| std::mem::take(&mut room[start]))));
    for place in 0.. {
        let Some(cell) = found.get(place).map(|&index| frame.cell(index)) else { break };
        let around = [(1, 0), (0, 1), (-1, 0), (0, -1)].into_iter().filter_map(|(x, y)| frame.index(cell.offset(x, y)));
        found.extend(around.filter(|&next| std::mem::take(&mut room[next])));
    }
    found
}
