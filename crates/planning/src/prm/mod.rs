//! The probabilistic roadmap: random places, joined to their neighbours by straight lines, and kept between queries.
//!
//! The method is that of Kavraki, Švestka, Latombe and Overmars, "Probabilistic Roadmaps for Path Planning in
//! High-Dimensional Configuration Spaces", 1996. Half of our samples are taken beside obstacles, where doors are. The
//! roadmap is made on the map alone, and a route's edges are checked against live obstacles when it is asked for.

use ferronav_costmap::Edition;
use ferronav_geometry::{Cell, tuning};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use rustc_hash::FxHashSet;

use crate::grid::{CellSearch, Query, Router, lines};
use crate::roadmap::Roadmap;
use crate::{Costmap, GlobalPlanner, GridPath, GridSearch, Plan, PlanError, PlanRequest};

tuning! {
    struct PrmParams {
        /// The first roadmap has this many samples on each square metre of the map.
        density: f64 = 3.0,
        /// It has at least this many in all.
        fewest: usize = 400,
        /// A node is joined to this many neighbours.
        neighbours: usize = 14,
        /// A sample beside an obstacle is open, and has a blocked cell up to this far along each axis, m.
        beside: f64 = 0.25,
        /// While it lacks a way that the grid has, it gets this many more samples, up to this many times.
        growth: (usize, usize) = (300, 40),
        /// Those are drawn this far round the ends at first, m, and this many times as far each time.
        round_ends: (f64, f64) = (1.0, 1.25),
        /// A route is pulled taut from points this far apart, m.
        pulling: f64 = 0.5,
    }
}

/// A roadmap that has grown beyond this many nodes is made anew.
const MAX_NODES: usize = 500_000;
/// Bounds the draws for one sample beside an obstacle.
const DRAWS: usize = 30;

/// The planner with a random roadmap.
#[derive(Clone, Debug)]
pub struct Prm(Router<Sampler>);

impl Prm {
    /// One whose samples follow from `seed`.
    pub fn new(seed: u64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self(Router::new(Sampler { rng, roadmap: Roadmap::default(), made_for: None, grid: GridSearch::default() }))
    }

    /// How many places its roadmap has.
    pub fn nodes(&self) -> usize {
        self.0.search.roadmap.len()
    }
}

impl GlobalPlanner for Prm {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }
}

#[derive(Clone, Debug)]
struct Sampler {
    rng: Xoshiro256PlusPlus,
    roadmap: Roadmap,
    made_for: Option<Edition>,
    grid: GridSearch,
}

impl CellSearch for Sampler {
    fn find(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError> {
        let (costmap, frame) = (query.costmap, query.costmap.frame());
        if self.made_for.replace(costmap.edition()) != Some(costmap.edition()) || self.roadmap.len() > MAX_NODES {
            let count = (PARAMS.density * frame.cell_count() as f64 * frame.resolution.powi(2)) as usize;
            self.roadmap = Roadmap::default();
            self.grow(&costmap.bare(), count.clamp(PARAMS.fewest, MAX_NODES / 2), [from, to], f64::INFINITY);
        }
        for round in 0..PARAMS.growth.1 {
            if let Some(path) = self.query(query, from, to)? {
                return Ok(Some(path));
            }
            // Sampling cannot tell that there is no way.
            if round == 0 && query.by_a_star(&mut self.grid, from, &[to]).is_none() {
                return Ok(None);
            }
            let margin = PARAMS.round_ends.0 * PARAMS.round_ends.1.powi(round as i32);
            self.grow(costmap, PARAMS.growth.0, [from, to], margin);
        }
        Err(PlanError::Failed("the only way is too narrow for the roadmap's samples to have found it"))
    }
}

impl Sampler {
    /// The cheapest route whose edges are all open now.
    fn query(&self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError> {
        let (grid, mut barred) = (query.costmap.cost_grid(), FxHashSet::<[Cell; 2]>::default());
        let is_barred = |barred: &FxHashSet<_>, edge: [Cell; 2]| !grid.is_open(edge[1]) || barred.contains(&edge);
        while let Some(corners) = self.roadmap.route(grid, from, to, |edge| is_barred(&barred, edge)) {
            query.cancellation.check()?;
            let (known, edges) = (barred.len(), corners.windows(2).map(|pair| [pair[0], pair[1]]));
            barred.extend(edges.filter(|&[from, to]| lines::cost(grid, from, to).is_none()));
            if barred.len() == known {
                let spacing = (PARAMS.pulling / query.costmap.frame().resolution).ceil() as usize;
                return Ok(lines::taut_path(grid, &corners, spacing));
            }
        }
        Ok(None)
    }

    /// Draws `count` samples within `margin` metres of either end along each axis, and adds those that are open.
    fn grow(&mut self, costmap: &Costmap, count: usize, ends: [Cell; 2], margin: f64) {
        let (grid, frame, first) = (costmap.cost_grid(), costmap.frame(), self.roadmap.len());
        let mut near = |cell: Cell, metres: f64| {
            let reach = (metres / frame.resolution).ceil().min(1e8) as i32;
            let mut along =
                |at: i32, size: usize| self.rng.random_range((at - reach).max(0)..=(at + reach).min(size as i32 - 1));
            Cell::new(along(cell.x, frame.width), along(cell.y, frame.height))
        };
        for number in 0..count {
            let end = ends[number / 2 % 2];
            let sample = if number % 2 == 0 {
                Some(near(end, margin)).filter(|&cell| grid.is_open(cell))
            } else {
                (0..DRAWS).find_map(|_| {
                    let cell = near(end, margin);
                    (grid.is_open(cell) && !grid.is_open(near(cell, PARAMS.beside))).then_some(cell)
                })
            };
            sample.into_iter().for_each(|cell| _ = self.roadmap.node(cell));
        }
        self.roadmap.join_neighbours(grid, first, PARAMS.neighbours);
    }
}
