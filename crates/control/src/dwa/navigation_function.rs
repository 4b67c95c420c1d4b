//! The cost to go from every cell near the robot to the end of the stretch of path ahead.
//!
//! The fast marching method spreads it backwards from the path, through ground that is slower near
//! obstacles and away from the path. Following it downhill cannot be trapped, unlike following a
//! bearing.
//!
//! The method is Sethian's, "A Fast Marching Level Set Method for Monotonically Advancing Fronts", 1996. Ours stops
//! once the front has passed the robot, and carries a direction to steer in along with the cost.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ferronav_geometry::{Cell, Grid, GridFrame, Point, tuning};

use crate::distance_map::COMFORT;
use crate::{ControllerParams, DistanceMap};

tuning! {
    struct NavigationFunctionParams {
        /// What a metre of the path left undone costs. The robot makes a detour round an obstacle on the path if that
        /// is cheaper, and otherwise drives up to it and waits for a new plan.
        undone: f64 = 12.0,
        /// The most that being off the path adds to a metre's cost, so that the robot keeps to it where it can.
        off_path_cost: f32 = 2.0,
        /// The distance from the path at which it adds that much, m.
        off_path_distance: f32 = 0.25,
        /// What having no room adds to a metre's cost, so that the robot keeps to the middle of a gap.
        cramped_cost: f32 = 2.5,
        /// What each metre of overlap with an obstacle adds, which makes any detour cheaper, 1/m.
        overlap_cost: f32 = 500.0,
        /// The carrot is the average of the way downhill over about this distance, m.
        carrot: f32 = 0.12,
    }
}

const UNREACHED: f32 = 1e3;

/// What the navigation function says of one place.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct NavigationCell {
    /// In metres of open floor.
    pub(crate) cost_to_go: f32,
    /// From here to a point a little way downhill, in cell units.
    pub(crate) carrot: [f32; 2],
    /// To the nearest obstacle, m.
    pub(crate) distance: f32,
}

#[derive(Clone, Debug)]
pub(crate) struct NavigationFunction {
    cells: Grid<NavigationCell>,
}

impl NavigationFunction {
    /// Spreads from `path` until it has passed `robot` by as far as trajectories reach.
    pub(crate) fn new(map: &DistanceMap, path: &[Point], robot: Point, params: &ControllerParams) -> Self {
        let frame = *map.distances.frame();
        let traversal_cost = traversal_cost(map, path, params);
        let mut front = Front {
            cells: map.distances.map(|distance| NavigationCell { cost_to_go: UNREACHED, carrot: [0.0; 2], distance }),
            settled: vec![false; frame.cell_count()],
            open: BinaryHeap::new(),
        };
        front.seed(map, path, params);
        let (robot, mut enough) = (frame.index(frame.cell_at(robot)), UNREACHED);
        while let Some(Reverse((bits, index))) =
            front.open.pop().filter(|Reverse((bits, _))| f32::from_bits(*bits) < enough)
        {
            let index = index as usize;
            if !std::mem::replace(&mut front.settled[index], true) {
                if Some(index) == robot {
                    enough = f32::from_bits(bits) + 1.5;
                }
                front.spread_from(index, &traversal_cost);
            }
        }
        // What the front did not reach is uphill from all that it did.
        front.cells.cells_mut().iter_mut().for_each(|cell| cell.cost_to_go = cell.cost_to_go.min(enough));
        Self { cells: front.cells }
    }

    pub(crate) fn frame(&self) -> &GridFrame {
        self.cells.frame()
    }

    /// The value at a point in cell units, blended from the cells round it.
    #[inline(always)]
    pub(crate) fn at(&self, x: f32, y: f32) -> NavigationCell {
        let side = self.frame().width;
        let clamp = |value: f32| {
            let (value, last) = (if value > 0.5 { value - 0.5 } else { 0.0 }, side as f32 - 1.001);
            if value < last { value } else { last }
        };
        let (x, y) = (clamp(x), clamp(y));
        let (column, row) = (x as i32, y as i32);
        let (right, up, index) = (x - column as f32, y - row as f32, row as usize * side + column as usize);
        let cells = &self.cells.cells()[index..index + side + 2];
        let [a, b, c, d] = [0, 1, side, side + 1].map(|offset| {
            let NavigationCell { cost_to_go, carrot, distance } = cells[offset];
            [cost_to_go, carrot[0], carrot[1], distance]
        });
        let [cost_to_go, x, y, distance] = std::array::from_fn(|i| {
            let (bottom, top) = (a[i] + (b[i] - a[i]) * right, c[i] + (d[i] - c[i]) * right);
            bottom + (top - bottom) * up
        });
        NavigationCell { cost_to_go, carrot: [x, y], distance }
    }
}

/// The cost of crossing each cell.
fn traversal_cost(map: &DistanceMap, path: &[Point], params: &ControllerParams) -> Grid<f32> {
    let frame = *map.distances.frame();
    let (resolution, side) = (frame.resolution as f32, frame.width as i32);
    let mut straying = Grid::filled(frame, 1.0f32);
    let reach = PARAMS.off_path_distance / resolution;
    for point in path.iter().step_by(2).map(|&point| frame.to_cells(point).add_scalar(-0.5).cast::<f32>()) {
        let span = |middle: f32| {
            ((middle - reach) as i32).clamp(0, side)..((middle + reach) as i32).saturating_add(1).clamp(0, side)
        };
        for y in span(point.y) {
            let row = &mut straying.cells_mut()[(y * side) as usize..][span(point.x).start as usize..];
            for (cell, x) in row.iter_mut().zip(span(point.x)) {
                *cell = cell.min(((x as f32 - point.x).powi(2) + (y as f32 - point.y).powi(2)) / (reach * reach));
            }
        }
    }
    let (needed, mut straying) = ((params.footprint.half_width() + params.padding) as f32, straying.cells().iter());
    let comfort = (params.footprint.circumscribed_radius() + COMFORT) as f32 - needed;
    map.distances.map(|distance| {
        let room = distance - needed;
        // A cell's centre may miss the middle of a gap by half a cell.
        let overlap = (-room - 0.4 * resolution).max(0.0);
        let cramped = (1.0 - room / comfort.max(0.05)).clamp(0.0, 1.0).powi(2);
        resolution
            * (1.0
                + PARAMS.off_path_cost * straying.next().unwrap_or(&1.0)
                + PARAMS.cramped_cost * cramped
                + PARAMS.overlap_cost * overlap)
    })
}

struct Front {
    cells: Grid<NavigationCell>,
    settled: Vec<bool>,
    /// By the bits of the cost, which order as positive floats do.
    open: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Front {
    /// Starts from the last point of each part of the path on which the robot has room.
    fn seed(&mut self, map: &DistanceMap, path: &[Point], params: &ControllerParams) {
        let frame = *self.cells.frame();
        let (mut undone, mut was_open, mut next) = (0.0, false, path.last().copied().unwrap_or_default());
        for (number, &point) in path.iter().enumerate().rev() {
            undone += (next - point).norm();
            next = point;
            // A point beyond the map stands in for the way to it.
            let point = frame.to_cells(point).map(|value| value.clamp(1.0, frame.width as f64 - 1.0));
            let is_open = map.distance(point) > params.footprint.half_width() || number == 0;
            if is_open && !was_open {
                let corner = Cell::containing(point.add_scalar(-0.5));
                for cell in [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(dx, dy)| corner.offset(dx, dy)) {
                    let to_point = point - Point::new(cell.x.into(), cell.y.into()).add_scalar(0.5);
                    let cost = (PARAMS.undone * undone + to_point.norm() * frame.resolution) as f32;
                    frame
                        .index(cell)
                        .into_iter()
                        .for_each(|index| self.offer(index, cost, [to_point.x as f32, to_point.y as f32]));
                }
            }
            was_open = is_open;
        }
    }

    fn spread_from(&mut self, index: usize, traversal_cost: &Grid<f32>) {
        let side = self.cells.frame().width;
        let keep = (1.0 - self.cells.frame().resolution as f32 / PARAMS.carrot).max(0.0);
        let (x, y) = (index % side, index / side);
        let neighbours = [
            (x > 1, index.wrapping_sub(1)),
            (x + 2 < side, index + 1),
            (y > 1, index.wrapping_sub(side)),
            (y + 2 < side, index + side),
        ];
        let is_inner = (1..side - 1).contains(&x) && (1..side - 1).contains(&y);
        for (_, next) in neighbours.into_iter().filter(|&(is_inside, _)| is_inside && is_inner) {
            if self.settled[next] {
                continue;
            }
            // The cheaper settled neighbour along each axis, and on which side it lies.
            let upwind = |stride: usize| {
                let cost = |index: usize| if self.settled[index] { self.cells[index].cost_to_go } else { f32::MAX };
                let (below, above) = (cost(next - stride), cost(next + stride));
                if below < above {
                    (below, self.cells[next - stride].carrot, -1.0)
                } else {
                    (above, self.cells[next + stride].carrot, 1.0)
                }
            };
            let ((a, carrot_a, dx), (b, carrot_b, dy), step) = (upwind(1), upwind(side), traversal_cost[next]);
            let cost = if (a - b).abs() < step {
                0.5 * (a + b + (2.0 * step * step - (a - b).powi(2)).sqrt())
            } else {
                a.min(b) + step
            };
            let (pull_a, pull_b) = ((cost - a).max(0.0), (cost - b).max(0.0));
            let share = pull_a / (pull_a + pull_b).max(1e-12);
            let blend = |axis: usize| keep * (share * carrot_a[axis] + (1.0 - share) * carrot_b[axis]);
            self.offer(next, cost, [share * dx + blend(0), (1.0 - share) * dy + blend(1)]);
        }
    }

    fn offer(&mut self, index: usize, cost: f32, carrot: [f32; 2]) {
        let cell = &mut self.cells[index];
        if cost < cell.cost_to_go {
            (cell.cost_to_go, cell.carrot) = (cost, carrot);
            self.open.push(Reverse((cost.to_bits(), index as u32)));
        }
    }
}
