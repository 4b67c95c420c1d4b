//! The best poses anywhere in a map: Markov localisation on a grid of poses, coarse to fine.
//!
//! Every free patch of floor is tried at every heading, with a sensor model blurred to the size of
//! the pose cell. The best cells are split in eight and tried again, until they are fine enough for
//! [`match_scan`] to take over.
//!
//! Searching coarse to fine is the idea of Olson, "Real-Time Correlative Scan Matching", 2009. His coarse scores are
//! bounds, so he finds the best pose for certain. Ours keeps a fixed number of the best cells, which bounds its cost
//! instead.

use std::f64::consts::TAU;

use ferronav_geometry::{Cell, Grid, GridFrame, Point, Pose, Scan, squared_distances, tuning, wrap_angle};

use crate::{DistanceField, Fit, PoseGaussian, match_scan, subsample};

tuning! {
    struct SearchParams {
        /// The search reads the map at about this resolution, m.
        resolution: f64 = 0.1,
        /// The side of the coarsest pose cells, in those cells.
        coarse_side: usize = 4,
        /// Their number of headings.
        coarse_headings: u32 = 72,
        /// How many pose cells go on from each level.
        kept: [usize; 3] = [6000, 3000, 1500],
        /// How many separate places are refined and judged on the whole scan.
        places: usize = 150,
        /// A search near a guess keeps fewer: this many times, over its reach in metres.
        near_share: f64 = 30.0,
        /// How many hits of a scan are scored, which is enough to tell places apart.
        points: usize = 64,
        /// Further hits move too much within a pose cell to be of use, m.
        longest_arm: f64 = 12.0,
        /// Distances are stored in quarters of a cell, up to this many cells.
        reach: u8 = 24,
    }
}

/// A map prepared for searching.
#[derive(Clone, Debug)]
pub struct SearchGrid {
    distances: Grid<u8>,
    /// The middles of the coarsest pose cells that hold free floor, in cell units.
    floor: Vec<Cell>,
}

/// A place where a scan fits.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    /// The base's pose.
    pub pose: PoseGaussian,
    /// How well the scan fits there.
    pub fit: Fit,
}

/// A search in progress. It works in slices, so that its caller stays responsive on any map.
#[derive(Clone, Debug)]
pub struct Search {
    scan: Scan,
    points: Vec<Point>,
    next_heading: u32,
    best: Vec<PoseCell>,
}

#[derive(Clone, Copy, Debug)]
struct PoseCell {
    /// In the search grid's cell units and axes.
    position: Point,
    /// Counted in the headings of the cell's level.
    heading: u32,
    cost: u32,
}

impl SearchGrid {
    /// Prepares the map of `field`.
    pub fn new(field: &DistanceField) -> Self {
        let step = (PARAMS.resolution / field.frame().resolution).round().max(1.0) as usize;
        let walls = shrunk(&field.tabulate(|distance| distance == 0.0), step, |is_skin| is_skin);
        let floor = shrunk(field.map(), step * PARAMS.coarse_side, |cell| cell.is_free());
        let side = PARAMS.coarse_side as i32;
        let patches = (0..floor.cells().len()).filter(|&index| floor[index]).map(|index| floor.frame().cell(index));
        Self {
            distances: squared_distances(&walls, PARAMS.reach, |is_wall| is_wall)
                .map(|d| (4.0 * f32::from(d).sqrt()) as u8),
            floor: patches.map(|patch| Cell::new(patch.x * side + side / 2, patch.y * side + side / 2)).collect(),
        }
    }
}

/// For each square of `step` cells of `fine`, whether any of them `is_set`.
fn shrunk<T: Copy>(fine: &Grid<T>, step: usize, is_set: impl Fn(T) -> bool) -> Grid<bool> {
    let GridFrame { width, height, resolution, origin } = *fine.frame();
    let frame = GridFrame {
        width: width.div_ceil(step),
        height: height.div_ceil(step),
        resolution: resolution * step as f64,
        origin,
    };
    let mut coarse = Grid::filled(frame, false);
    for (row, band) in coarse.cells_mut().chunks_mut(frame.width).zip(fine.cells().chunks(width * step)) {
        let mut columns = vec![false; width];
        for line in band.chunks(width) {
            columns.iter_mut().zip(line).for_each(|(column, &cell)| *column |= is_set(cell));
        }
        row.iter_mut().zip(columns.chunks(step)).for_each(|(cell, columns)| *cell = columns.contains(&true));
    }
    coarse
}

impl Search {
    /// Starts a search for where `scan` was taken.
    pub fn new(scan: &Scan) -> Self {
        // Hits are thinned by distance, so that a person nearby does not outvote a far wall.
        let mut hits: Vec<Point> = scan.hits().filter(|hit| hit.norm() < PARAMS.longest_arm).collect();
        hits.dedup_by(|hit, last| (*hit - *last).norm() < PARAMS.resolution);
        Self {
            scan: scan.clone(),
            points: subsample(&hits, PARAMS.points).collect(),
            next_heading: 0,
            best: Vec::new(),
        }
    }

    /// Tries about `budget` more poses. Once all are done, returns the places found, best first.
    pub fn advance(&mut self, field: &DistanceField, grid: &SearchGrid, budget: usize) -> Option<Vec<Candidate>> {
        let coarsest = Level::new(0, 1, &self.points, grid);
        for _ in 0..budget.div_ceil(grid.floor.len().max(1)) {
            if self.next_heading == PARAMS.coarse_headings {
                break;
            }
            let positions = grid.floor.iter().map(|cell| Point::new(cell.x.into(), cell.y.into()));
            coarsest.try_poses(self.next_heading, positions, &mut self.best);
            self.next_heading += 1;
        }
        (self.next_heading == PARAMS.coarse_headings)
            .then(|| self.rough_places(coarsest, 1))
            .map(|places| self.refine(field, places))
    }

    /// Searches at once, but only within `reach` of `guess`, in m and rad. Returns the places found, best first.
    pub fn near(mut self, field: &DistanceField, grid: &SearchGrid, guess: Pose, reach: (f64, f64)) -> Vec<Candidate> {
        let places = self.rough_places_near(grid, guess, reach);
        self.refine(field, places)
    }

    /// The same, for a caller that matches and judges the places itself.
    #[doc(hidden)]
    pub fn rough_places_near(&mut self, grid: &SearchGrid, guess: Pose, reach: (f64, f64)) -> Vec<Pose> {
        let share = (PARAMS.near_share / reach.0.max(1.5)).max(3.0) as usize;
        let (coarsest, frame) = (Level::new(0, share, &self.points, grid), grid.distances.frame());
        let (middle, side, cells) = (frame.to_cells(guess.position()), coarsest.side(), reach.0 / frame.resolution);
        let steps = (cells / side).ceil().min(1000.0) as i32;
        let square =
            (-steps..=steps).flat_map(|y| (-steps..=steps).map(move |x| Point::new(x.into(), y.into()) * side));
        let positions: Vec<Point> =
            square.filter(|offset| offset.norm() < cells + side / 2.0).map(|offset| middle + offset).collect();
        let turn = |heading| wrap_angle(coarsest.yaw(heading) + frame.origin.yaw - guess.yaw).abs();
        for heading in (0..PARAMS.coarse_headings).filter(|&heading| turn(heading) < reach.1 + coarsest.yaw(0)) {
            coarsest.try_poses(heading, positions.iter().copied(), &mut self.best);
        }
        self.rough_places(coarsest, share)
    }

    /// Goes on from the coarsest `level` with one `share`th of the usual number of cells and places.
    fn rough_places(&mut self, mut level: Level<'_>, share: usize) -> Vec<Pose> {
        let (mut cells, grid) = (std::mem::take(&mut self.best), level.grid);
        keep_best(&mut cells, level.kept);
        for depth in 1..PARAMS.kept.len() {
            // The last level must keep enough cells for several places.
            level = Level::new(depth, if depth + 1 < PARAMS.kept.len() { share } else { 1 }, &self.points, grid);
            cells = level.split(cells);
        }
        cells.sort_by_key(|cell| cell.cost);

        let frame = grid.distances.frame();
        let poses = cells
            .iter()
            .map(|cell| Pose::at(frame.to_world(cell.position), level.yaw(cell.heading) + frame.origin.yaw));
        distinct(poses, |pose| *pose).take(PARAMS.places / share).collect()
    }

    /// Matches and judges `places` on the whole scan.
    fn refine(&self, field: &DistanceField, places: Vec<Pose>) -> Vec<Candidate> {
        let hits: Vec<Point> = subsample(&self.scan.hits().collect::<Vec<_>>(), 2 * PARAMS.points).collect();
        let mut found: Vec<Candidate> = places
            .into_iter()
            .map(|pose| match_scan(field, &hits, &PoseGaussian::with_sigmas(pose, 0.15, 0.05), 0.0).pose)
            .filter(|pose| field.map().at(pose.mean.position()).is_some_and(|cell| !cell.is_occupied()))
            .map(|pose| Candidate { pose, fit: Fit::of(field, &self.scan, pose.mean) })
            .collect();
        found.sort_by(|a, b| b.fit.score().total_cmp(&a.fit.score()));
        distinct(found.into_iter(), |candidate| candidate.pose.mean).collect()
    }
}

impl Candidate {
    /// Whether two poses are so close that they stand for the same place.
    pub fn is_same_place(a: Pose, b: Pose) -> bool {
        a.distance_to(b) < 0.35 && wrap_angle(a.yaw - b.yaw).abs() < 0.2
    }
}

/// The items that are not at the same place as an earlier one.
fn distinct<T>(items: impl Iterator<Item = T>, pose: impl Fn(&T) -> Pose) -> impl Iterator<Item = T> {
    let mut seen: Vec<Pose> = Vec::new();
    items.filter(move |item| {
        let is_new = !seen.iter().any(|&earlier| Candidate::is_same_place(earlier, pose(item)));
        seen.extend(is_new.then(|| pose(item)));
        is_new
    })
}

/// One size of pose cell, with the sensor model blurred to it.
struct Level<'a> {
    depth: usize,
    /// How many pose cells go on from it.
    kept: usize,
    grid: &'a SearchGrid,
    /// Each point in cell units, with its cost by stored distance.
    points: Vec<(Point, [u8; 256])>,
}

impl<'a> Level<'a> {
    fn new(depth: usize, share: usize, points: &[Point], grid: &'a SearchGrid) -> Self {
        let mut level = Self { depth, kept: PARAMS.kept[depth] / share, grid, points: Vec::new() };
        for point in points.iter().map(|point| point / grid.distances.frame().resolution) {
            let sigma = 0.7 + 0.4 * level.side().hypot(point.norm() * level.yaw(0) * 2.0);
            let mut costs = [u8::MAX; 256];
            for (quarters, cost) in (0..).zip(&mut costs).take((16.0 * sigma) as usize) {
                *cost = (255.0 * (1.0 - (-0.5 * (quarters as f32 / 4.0 / sigma as f32).powi(2)).exp())) as u8;
            }
            level.points.push((point, costs));
        }
        level
    }

    fn side(&self) -> f64 {
        PARAMS.coarse_side as f64 / f64::from(1 << self.depth)
    }

    fn yaw(&self, heading: u32) -> f64 {
        (f64::from(heading) + 0.5) * TAU / f64::from(PARAMS.coarse_headings << self.depth)
    }

    /// Splits cells of the level above, and tries the parts.
    fn split(&self, mut parents: Vec<PoseCell>) -> Vec<PoseCell> {
        parents.sort_by_key(|cell| cell.heading);
        let corners = [(-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5)].map(|(x, y)| Point::new(x, y) * self.side());
        let mut children = Vec::new();
        for family in parents.chunk_by(|a, b| a.heading == b.heading) {
            for heading in [2 * family[0].heading, 2 * family[0].heading + 1] {
                let positions = family.iter().flat_map(|parent| corners.map(|corner| parent.position + corner));
                self.try_poses(heading, positions, &mut children);
            }
        }
        keep_best(&mut children, self.kept);
        children
    }

    /// Adds to `best` the poses that may be among the level's best. The positions must all lie at
    /// the same place within their cells, so that they can share the points' offsets.
    fn try_poses(&self, heading: u32, positions: impl Iterator<Item = Point>, best: &mut Vec<PoseCell>) {
        let kept = self.kept;
        if best.len() > 2 * kept {
            keep_best(best, kept);
        }
        let limit = if best.len() >= kept { best[..kept].iter().map(|cell| cell.cost).max() } else { None };
        let mut positions = positions.peekable();
        let Some(within_cell) = positions.peek().map(|position| position.map(|value| value - value.floor())) else {
            return;
        };
        let place = Pose::at(within_cell, self.yaw(heading)).mapper();
        let offsets: Vec<Cell> = self.points.iter().map(|(point, _)| Cell::containing(place(*point))).collect();
        for position in positions {
            let (cell, mut cost) = (Cell::containing(position), 0);
            for (offsets, points) in offsets.chunks(16).zip(self.points.chunks(16)) {
                for (offset, (_, costs)) in offsets.iter().zip(points) {
                    let distance = self.grid.distances.get(cell.offset(offset.x, offset.y)).unwrap_or(u8::MAX);
                    cost += u32::from(costs[usize::from(distance)]);
                }
                if limit.is_some_and(|limit| cost > limit) {
                    break;
                }
            }
            if limit.is_none_or(|limit| cost <= limit) {
                best.push(PoseCell { position, heading, cost });
            }
        }
    }
}

fn keep_best(cells: &mut Vec<PoseCell>, count: usize) {
    if cells.len() > count {
        // The key is unique, so the outcome does not depend on how ties are broken.
        cells.select_nth_unstable_by_key(count, |cell| {
            (cell.cost, cell.heading, cell.position.x.to_bits(), cell.position.y.to_bits())
        });
        cells.truncate(count);
    }
}
