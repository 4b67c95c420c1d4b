//! The Voronoi graph of the floor, as the ridges of the distance to the nearest obstacle.
//!
//! Each cell climbs to a peak of that distance, and those that share one are its basin. Where two basins meet, the
//! highest point is a saddle. The climbs from the saddles to the peaks are the ridges.

use ferronav_costmap::internal::Tables;
use ferronav_geometry::{Cell, Grid, squared_distances};
use rustc_hash::FxHashMap;

use crate::grid::moves::neighbours;
use crate::{CostGrid, Costmap};

const NO_BASIN: u32 = u32::MAX;

/// All places are indices into the cost grid's tables.
pub(super) struct Voronoi<'a> {
    pub(super) grid: &'a CostGrid,
    /// The squared distance in cells to the nearest obstacle or unknown cell.
    heights: Grid<u16>,
    pub(super) basins: Vec<Basin>,
    /// The highest first.
    pub(super) saddles: Vec<Saddle>,
}

pub(super) struct Basin {
    pub(super) peak: usize,
    pub(super) cells: usize,
}

/// Two cells side by side, the lower first, and their basins.
#[derive(Clone, Copy)]
pub(super) struct Saddle {
    pub(super) places: [usize; 2],
    pub(super) basins: [usize; 2],
}

impl<'a> Voronoi<'a> {
    pub(super) fn new(costmap: &'a Costmap) -> Self {
        let (grid, frame, mut floor) = (costmap.cost_grid(), costmap.frame(), costmap.map().cells().iter());
        let walls = costmap.distances().map(|squared| floor.next().is_some_and(|cell| cell.0 < 0) || squared == 0);
        let walls = walls.window(Cell::new(-1, -1), frame.width + 2, frame.height + 2, true);
        let heights = squared_distances(&walls, u8::MAX, |is_wall| is_wall);
        let mut voronoi = Self { grid, heights, basins: Vec::new(), saddles: Vec::new() };
        let labels = voronoi.flood(costmap.params().footprint.half_width() / frame.resolution);
        voronoi.find_saddles(&labels);
        voronoi
    }

    /// The distance to the nearest obstacle, in cells.
    pub(super) fn clearance(&self, place: usize) -> f64 {
        f64::from(self.heights[place]).sqrt()
    }

    pub(super) fn is_wall(&self, cell: Cell) -> bool {
        self.grid.index(cell).is_none_or(|place| self.heights[place] == 0)
    }

    /// The cells from `place` up to its peak.
    pub(super) fn climb(&self, place: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(place), |&place| {
            let highest = neighbours(self.grid, place).map(|(next, _)| self.rank(next)).max()?;
            (highest > self.rank(place)).then_some(highest.1)
        })
    }

    /// The index breaks ties, so that a level ridge has one peak.
    fn rank(&self, place: usize) -> (u16, usize) {
        (self.heights[place], place)
    }

    /// Finds the basins, and returns that of each open cell with more than the `least` clearance.
    fn flood(&mut self, least: f64) -> Vec<u32> {
        let (mut labels, mut climbed) = (vec![NO_BASIN; self.heights.cells().len()], Vec::new());
        for place in 0..labels.len() {
            if labels[place] != NO_BASIN
                || self.grid.classes()[place] == CostGrid::BLOCKED
                || self.clearance(place) <= least
            {
                continue;
            }
            let mut basin = self.basins.len();
            for step in self.climb(place) {
                if labels[step] != NO_BASIN {
                    basin = labels[step] as usize;
                    break;
                }
                climbed.push(step);
            }
            self.basins
                .extend(climbed.last().filter(|_| basin == self.basins.len()).map(|&peak| Basin { peak, cells: 0 }));
            self.basins[basin].cells += climbed.len();
            climbed.drain(..).for_each(|step| labels[step] = basin as u32);
        }
        labels
    }

    fn find_saddles(&mut self, labels: &[u32]) {
        let (width, mut highest) = (self.heights.frame().width, FxHashMap::<(u32, u32), [usize; 2]>::default());
        for place in (0..labels.len()).filter(|&place| labels[place] != NO_BASIN) {
            for next in [place + 1, place + width] {
                let (own, other) = (labels[place], labels[next]);
                if other != own && other != NO_BASIN {
                    let places = if self.rank(place) < self.rank(next) { [place, next] } else { [next, place] };
                    let known = highest.entry((own.min(other), own.max(other))).or_insert(places);
                    *known = if self.rank(places[0]) > self.rank(known[0]) { places } else { *known };
                }
            }
        }
        let mut pairs: Vec<[usize; 2]> = highest.into_values().collect();
        pairs.sort_by_key(|places| std::cmp::Reverse(places.map(|place| self.rank(place))));
        let saddle = |places: [usize; 2]| Saddle { places, basins: places.map(|place| labels[place] as usize) };
        self.saddles = pairs.into_iter().map(saddle).collect();
    }
}
