//! Bringing an existing map up to date, in its own frame.
//!
//! The scans go into a grid of log-odds of their own, with the same cells. An obstacle passes from there into the map once
//! it has lasted, and one leaves the map once the beams keep going through it. Differences no larger than the error of
//! localisation are no change. The figures are heuristics.

use std::collections::{BTreeMap, BTreeSet};

use ferronav_geometry::{Cell, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, Scan, Stamp, tuning};

use crate::{LogOddsGrid, MappingParams, TooLarge};

tuning! {
    struct UpdateParams {
        /// Scans are taken at most this often, so that their number is a measure of time, s.
        period: f64 = 0.19,
        /// A cell is surely occupied above these log-odds, and surely free below those.
        sure: (f64, f64) = (1.5, -2.5),
        /// Beams that graze a wall wear it down, so a cell that has been hit still shows one above these.
        grazed: f64 = -1.0,
        /// Walls of the map and of the scans that are this near each other are the same, m.
        tolerance: f64 = 0.11,
        /// A thing that is longer than this is no person, m.
        largest_person: f64 = 0.9,
        /// It needs to last only this share of the time.
        large_share: f64 = 0.2,
        /// A change of fewer cells than this is noise.
        fewest_cells: usize = 3,
    }
}

/// An existing map, and what the scans have shown since.
#[derive(Clone, Debug)]
pub struct MapUpdate {
    base: OccupancyGrid,
    /// In the frame of the base map's corner.
    seen: LogOddsGrid,
    max_range: f64,
    /// For each cell that has been hit, since when it has been occupied, and when it was last hit.
    hits: BTreeMap<Cell, (Stamp, Stamp)>,
    lasting: f64,
    last_scan: Option<Stamp>,
}

/// What has changed in a map, as groups of cells that lie together.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Changes {
    /// The middles of the cells of each obstacle that is new, in the map's frame.
    pub added: Vec<Vec<Point>>,
    /// Likewise of each that has gone.
    pub removed: Vec<Vec<Point>>,
}

impl MapUpdate {
    /// Starts from `base`, whose resolution holds. A thing of a person's size must stand for `lasting` seconds.
    pub fn new(base: OccupancyGrid, params: &MappingParams, lasting: f64) -> Self {
        let seen = LogOddsGrid::new(MappingParams { resolution: base.frame().resolution, ..params.clone() });
        Self { base, seen, max_range: params.max_range, hits: BTreeMap::new(), lasting, last_scan: None }
    }

    /// Takes what `scan` saw with the base at `map_from_base`. Returns whether it was used.
    pub fn insert(&mut self, scan: &Scan, map_from_base: Pose) -> Result<bool, TooLarge> {
        if self.last_scan.is_some_and(|last| scan.stamp.since(last).abs() < PARAMS.period) {
            return Ok(false);
        }
        let (pose, frame) = (self.base.frame().origin.inverse() * map_from_base, self.base.frame());
        let (origin, near) =
            (pose * scan.origin, scan.hits().filter(|hit| (hit - scan.origin).norm() < self.max_range));
        for end in near.map(pose.mapper()).map(|end| self.seen.marked_by(origin, end)) {
            let (since, last) =
                self.hits.entry(Cell::containing(end / frame.resolution)).or_insert((scan.stamp, scan.stamp));
            let has_stayed = self.seen.log_odds_at(end).is_some_and(|odds| odds > 0.0) && scan.stamp >= *last;
            (*since, *last) = (if has_stayed { *since } else { scan.stamp }, scan.stamp);
        }
        self.last_scan = Some(scan.stamp);
        self.seen.insert(scan, pose).map(|()| true).map_err(|_| TooLarge(map_from_base))
    }

    /// The map as it now is. Its cells lie where they did, and it grows only to hold floor or walls beyond them.
    pub fn map(&self) -> OccupancyGrid {
        let (frame, Some(seen)) = (self.base.frame(), self.seen.to_map()) else { return self.base.clone() };
        let cell_of = |index| Cell::containing(seen.frame().centre(seen.frame().cell(index)) / frame.resolution);
        let floor = (0..seen.cells().len()).filter(|&index| seen[index].is_free()).map(cell_of);
        let is_cleared = |cell: &Cell| {
            self.base.get(*cell).is_none_or(|old| !old.is_free())
                && self.odds(*cell) < PARAMS.sure.1
                && !self.is_near_seen_wall(*cell)
        };
        let (gone, found): (BTreeSet<Cell>, _) = floor.filter(is_cleared).partition(|&cell| self.was_wall(cell));
        let gone = groups(gone).into_iter().filter(|group| group.len() >= PARAMS.fewest_cells).flatten();
        let freed = found.into_iter().chain(gone).map(|cell| (cell, Occupancy::FREE));
        let changed: Vec<_> =
            freed.chain(self.lasting_cells().into_iter().map(|cell| (cell, Occupancy::OCCUPIED))).collect();

        let (mut low, mut high) = (Cell::new(0, 0), Cell::new(frame.width as i32 - 1, frame.height as i32 - 1));
        for (cell, _) in &changed {
            (low, high) =
                (Cell::new(low.x.min(cell.x), low.y.min(cell.y)), Cell::new(high.x.max(cell.x), high.y.max(cell.y)));
        }
        let (width, height) = (high.x.abs_diff(low.x) as usize + 1, high.y.abs_diff(low.y) as usize + 1);
        let grows = (width, height) != (frame.width, frame.height) && width.saturating_mul(height) <= MAX_CELLS;
        let (mut map, low) = if grows {
            (self.base.window(low, width, height, Occupancy::UNKNOWN), low)
        } else {
            (self.base.clone(), Cell::new(0, 0))
        };
        for (cell, value) in changed {
            map.get_mut(cell.offset(-low.x, -low.y)).into_iter().for_each(|old| *old = value);
        }
        map
    }

    /// The cells of the obstacles that are new and have lasted.
    fn lasting_cells(&self) -> Vec<Cell> {
        let time = |cell: &Cell| self.hits.get(cell).map_or(0.0, |(since, last)| last.since(*since));
        let stands = |cell: &Cell| {
            self.odds(*cell) > PARAMS.sure.0 && time(cell) >= PARAMS.large_share * self.lasting && !self.was_wall(*cell)
        };
        let (beside, apart): (BTreeSet<Cell>, _) =
            self.hits.keys().copied().filter(stands).partition(|&cell| self.around(cell).any(|it| self.was_wall(it)));
        let has_lasted = |group: &Vec<Cell>| {
            let span = |axis: fn(&Cell) -> i32| {
                f64::from(group.iter().map(axis).max().unwrap_or(0) - group.iter().map(axis).min().unwrap_or(0))
            };
            let is_large =
                span(|it| it.x).hypot(span(|it| it.y)) * self.base.frame().resolution > PARAMS.largest_person;
            group.len() >= PARAMS.fewest_cells && (is_large || group.iter().any(|cell| time(cell) >= self.lasting))
        };
        let new: Vec<Cell> = groups(apart).into_iter().filter(has_lasted).flatten().collect();
        // A new wall runs up to the old one that it meets.
        let joints: Vec<Cell> =
            new.iter().flat_map(|&cell| self.around(cell)).filter(|cell| beside.contains(cell)).collect();
        [new, joints].concat()
    }

    fn was_wall(&self, cell: Cell) -> bool {
        self.base.get(cell).is_some_and(Occupancy::is_occupied)
    }

    fn is_near_seen_wall(&self, cell: Cell) -> bool {
        self.around(cell).any(|cell| self.odds(cell) > PARAMS.grazed && self.hits.contains_key(&cell))
    }

    fn odds(&self, cell: Cell) -> f64 {
        let middle = Point::new(cell.x.into(), cell.y.into()).add_scalar(0.5) * self.base.frame().resolution;
        self.seen.log_odds_at(middle).unwrap_or(0.0)
    }

    fn around(&self, cell: Cell) -> impl Iterator<Item = Cell> + use<> {
        square(cell, ((PARAMS.tolerance / self.base.frame().resolution) as i32).max(1))
    }
}

impl Changes {
    /// What differs between an `old` map and its update.
    pub fn between(old: &OccupancyGrid, new: &OccupancyGrid) -> Self {
        let (frame, is_wall) =
            (new.frame(), |map: &OccupancyGrid, point| map.at(point).is_some_and(Occupancy::is_occupied));
        let only_in = |this, other| {
            let cells = (0..frame.cell_count()).map(|index| frame.cell(index));
            let cells = cells.filter(|&cell| is_wall(this, frame.centre(cell)) && !is_wall(other, frame.centre(cell)));
            groups(cells.collect())
                .into_iter()
                .map(|group| group.into_iter().map(|cell| frame.centre(cell)).collect())
                .collect()
        };
        Self { added: only_in(new, old), removed: only_in(old, new) }
    }
}

fn square(cell: Cell, reach: i32) -> impl Iterator<Item = Cell> {
    (-reach..=reach).flat_map(move |y| (-reach..=reach).map(move |x| cell.offset(x, y)))
}

/// Cells with no more than one between them are in the same group, as far beams miss every other.
fn groups(mut cells: BTreeSet<Cell>) -> Vec<Vec<Cell>> {
    let next = || {
        let (mut group, mut done) = (vec![cells.pop_first()?], 0);
        while let Some(&cell) = group.get(done) {
            group.extend(square(cell, 2).filter(|near| cells.remove(near)));
            done += 1;
        }
        Some(group)
    };
    std::iter::from_fn(next).collect()
}
