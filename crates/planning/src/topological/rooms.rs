//! Cutting the Voronoi graph at its critical points, where the clearance is least, into rooms and doors.

use ferronav_costmap::internal::Tables;
use ferronav_geometry::{Cell, GridFrame, tuning};

use super::voronoi::Voronoi;
use crate::grid::lines;
use crate::{Door, Topology};

tuning! {
    struct RoomParams {
        /// A saddle is a door if it has less than this share of the clearance of the rooms on both sides.
        narrowing: f64 = 0.8,
        /// It must also have less by this many cells, since a wall's pixels are ragged.
        raggedness: f64 = 1.5,
        /// A wider opening is no door, m.
        widest: f64 = 2.5,
        /// A room has at least this much floor for the robot's middle, m².
        smallest: f64 = 0.5,
    }
}

/// Merges basins over their saddles, from the widest down, unless the saddle is a door. The result has no edges yet.
pub(super) fn cut(voronoi: &Voronoi<'_>, frame: &GridFrame) -> Topology {
    let peak = |basin: usize| voronoi.clearance(voronoi.basins[basin].peak);
    let mut parents: Vec<usize> = (0..voronoi.basins.len()).collect();
    let mut floor: Vec<f64> =
        voronoi.basins.iter().map(|basin| basin.cells as f64 * frame.resolution.powi(2)).collect();
    // The size of a room is known only after the first pass.
    for is_by_size in [false, true] {
        for saddle in &voronoi.saddles {
            let (mut pair, gap) =
                (saddle.basins.map(|basin| root(&mut parents, basin)), voronoi.clearance(saddle.places[0]));
            pair.sort_by(|&a, &b| peak(a).total_cmp(&peak(b)));
            let [lower, higher] = pair;
            let is_door = if is_by_size {
                floor[lower].min(floor[higher]) >= PARAMS.smallest
            } else {
                gap < (PARAMS.narrowing * peak(lower)).min(peak(lower) - PARAMS.raggedness)
                    && 2.0 * gap * frame.resolution <= PARAMS.widest
            };
            if lower != higher && !is_door {
                parents[lower] = higher;
                floor[higher] += floor[lower];
            }
        }
    }
    let rooms: Vec<usize> =
        (0..parents.len()).filter(|&it| parents[it] == it && floor[it] >= PARAMS.smallest).collect();
    let mut doors: Vec<(Cell, f64, Door)> = Vec::new();
    for saddle in &voronoi.saddles {
        let [Ok(a), Ok(b)] = saddle.basins.map(|basin| rooms.binary_search(&root(&mut parents, basin))) else {
            continue;
        };
        let (middle, gap) = (voronoi.grid.cell(saddle.places[0]), voronoi.clearance(saddle.places[0]));
        let rooms = [a.min(b), a.max(b)];
        let is_known =
            |(known, gap, door): &(Cell, f64, Door)| door.rooms == rooms && lines::distance(*known, middle) < 1.5 * gap;
        if a != b && !doors.iter().any(is_known) {
            let posts = posts(voronoi, middle, gap).map(|posts| posts.map(|cell| frame.centre(cell)));
            doors.extend(posts.map(|posts| (middle, gap, Door { posts, rooms })));
        }
    }
    Topology {
        rooms: rooms.iter().map(|&room| frame.centre(voronoi.grid.cell(voronoi.basins[room].peak))).collect(),
        doors: doors.into_iter().map(|(.., door)| door).collect(),
        edges: Vec::new(),
    }
}

fn root(parents: &mut [usize], mut basin: usize) -> usize {
    while parents[basin] != basin {
        parents[basin] = parents[parents[basin]];
        basin = parents[basin];
    }
    basin
}

/// The basis points of a critical point that has this `gap`: the nearest obstacle, and the nearest one opposite.
fn posts(voronoi: &Voronoi<'_>, middle: Cell, gap: f64) -> Option<[Cell; 2]> {
    let reach = gap as i32 + 3;
    let around = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y)));
    let walls = around.filter(|&(x, y)| voronoi.is_wall(middle.offset(x, y)));
    let first = walls.clone().min_by_key(|(x, y)| x * x + y * y)?;
    let second = walls.filter(|(x, y)| x * first.0 + y * first.1 < 0).min_by_key(|(x, y)| x * x + y * y)?;
    Some([first, second].map(|(x, y)| middle.offset(x, y)))
}
