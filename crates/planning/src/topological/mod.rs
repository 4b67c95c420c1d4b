//! The topological planner: a route along the Voronoi graph, from room to room, which is then pulled taut.
//!
//! The graph and its critical points are those of Thrun, "Learning Metric-Topological Maps for Indoor Mobile Robot
//! Navigation", 1998. Ours also joins nearby nodes that see each other, so that a hall is not crossed by way of its
//! middle. The graph is made from the map alone, and the grid search mends a stretch that a live obstacle blocks.

mod rooms;
mod voronoi;

use std::sync::Arc;

use ferronav_costmap::{Edition, internal::Tables};
use ferronav_geometry::{Cell, tuning};
use rustc_hash::FxHashSet;

use crate::grid::{CellSearch, Query, Router, lines};
use crate::roadmap::Roadmap;
use crate::{Costmap, GlobalPlanner, GridPath, GridSearch, Plan, PlanError, PlanRequest, Topology};
use voronoi::Voronoi;

tuning! {
    struct TopologicalParams {
        /// A peak stands for the lower ones that it sees within its own clearance or this, whichever is more, m.
        merging: f64 = 0.7,
        /// Nodes are at most this far apart along a ridge, m.
        spacing: f64 = 2.0,
        /// A node is also joined to those of this many neighbours that it sees.
        neighbours: usize = 20,
        /// A route is pulled taut from points this far apart, m.
        pulling: f64 = 1.5,
        /// A stretch that is blocked is searched for anew from this far before it to this far behind it, m.
        mending: f64 = 2.0,
        /// If that makes it longer by more than this, another way may be better, so the whole route is, m.
        detour: f64 = 4.0,
    }
}

/// The planner for very large maps. It makes its graph at the first request on each map.
#[derive(Clone, Debug, Default)]
pub struct Topological(Router<Graph>);

impl GlobalPlanner for Topological {
    fn create_plan(&mut self, costmap: &Costmap, request: &PlanRequest) -> Result<Plan, PlanError> {
        self.0.plan(costmap, request)
    }

    fn topology(&self) -> Option<Arc<Topology>> {
        self.0.search.made.as_ref().map(|(_, topology)| topology.clone())
    }
}

#[derive(Clone, Debug, Default)]
struct Graph {
    roadmap: Roadmap,
    made: Option<(Edition, Arc<Topology>)>,
    grid: GridSearch,
}

impl CellSearch for Graph {
    fn find(&mut self, query: Query<'_>, from: Cell, to: Cell) -> Result<Option<GridPath>, PlanError> {
        let (costmap, grid) = (query.costmap, query.costmap.cost_grid());
        if self.made.as_ref().is_none_or(|(edition, _)| *edition != costmap.edition()) {
            self.build(&costmap.bare());
        }
        let spacing = (PARAMS.pulling / costmap.frame().resolution).ceil() as usize;
        let corners = self.roadmap.route(grid, from, to, |_| false);
        let path = corners.and_then(|corners| {
            lines::taut_path(grid, &corners, spacing).or_else(|| self.mend(query, &lines::pull(grid, &corners)))
        });
        // The graph does not reach into unknown space.
        Ok(path.or_else(|| query.by_a_star(&mut self.grid, from, &[to])))
    }
}

impl Graph {
    fn build(&mut self, costmap: &Costmap) {
        let (voronoi, grid, frame) = (Voronoi::new(costmap), costmap.cost_grid(), costmap.frame());
        let (mut topology, hubs) = (rooms::cut(&voronoi, frame), hubs(&voronoi, PARAMS.merging / frame.resolution));
        let (mut roadmap, mut joined) = (Roadmap::default(), FxHashSet::default());
        hubs.iter().for_each(|&hub| _ = roadmap.node(hub));
        for saddle in &voronoi.saddles {
            let [a, b] = saddle.basins.map(|basin| hubs[basin]);
            if a == b || !joined.insert((a.min(b), a.max(b))) {
                continue;
            }
            let [up_a, up_b] =
                saddle.places.map(|place| voronoi.climb(place).map(|it| grid.cell(it)).collect::<Vec<_>>());
            let halves = [[a].into_iter().chain(up_a.into_iter().rev()).collect::<Vec<_>>(), [up_b, vec![b]].concat()];
            let ridge = lines::pull(grid, &halves.map(|half| lines::pull(grid, &half)).concat());
            for corners in ridge.windows(2) {
                topology.edges.push([corners[0], corners[1]].map(|cell| frame.centre(cell)));
                let along = lines::subdivide(corners, (PARAMS.spacing / frame.resolution).ceil() as usize);
                for pair in along.windows(2).chain([corners]) {
                    let [from, to] = [pair[0], pair[1]].map(|cell| roadmap.node(cell));
                    roadmap.join(grid, from, to);
                }
            }
        }
        roadmap.join_neighbours(grid, 0, PARAMS.neighbours);
        (self.roadmap, self.made) = (roadmap, Some((costmap.edition(), Arc::new(topology))));
    }

    /// The path through `corners`, with the grid search's in place of each stretch that is blocked.
    fn mend(&mut self, query: Query<'_>, corners: &[Cell]) -> Option<GridPath> {
        let (grid, resolution) = (query.costmap.cost_grid(), query.costmap.frame().resolution);
        let (mut cells, margin) = (lines::subdivide(corners, 1), (PARAMS.mending / resolution).ceil() as usize);
        while let Some(blocked) = cells.windows(2).position(|pair| lines::cost(grid, pair[0], pair[1]).is_none()) {
            let first = blocked.saturating_sub(margin);
            let last = ((blocked + margin).min(cells.len() - 1)..cells.len()).find(|&it| grid.is_open(cells[it]))?;
            let round = query.by_a_star(&mut self.grid, cells[first], &[cells[last]])?;
            if round.cells.len() as f64 > (last - first) as f64 + PARAMS.detour / resolution {
                return None;
            }
            cells.splice(first..=last, round.cells);
        }
        lines::path(grid, &cells)
    }
}

/// For each basin, the peak that stands for it in the graph. `merging` is in cells.
fn hubs(voronoi: &Voronoi<'_>, merging: f64) -> Vec<Cell> {
    let (grid, count) = (voronoi.grid, voronoi.basins.len());
    let (peak, mut beside) = (|basin: usize| voronoi.basins[basin].peak, vec![Vec::new(); count]);
    for [a, b] in voronoi.saddles.iter().map(|saddle| saddle.basins) {
        beside[a].push(b);
        beside[b].push(a);
    }
    let (mut order, mut hubs) = ((0..count).collect::<Vec<_>>(), vec![None; count]);
    order.sort_by(|&a, &b| voronoi.clearance(peak(b)).total_cmp(&voronoi.clearance(peak(a))));
    for highest in order {
        let (hub, reach, mut open) =
            (grid.cell(peak(highest)), voronoi.clearance(peak(highest)).max(merging), vec![highest]);
        while let Some(basin) = open.pop() {
            let cell = grid.cell(peak(basin));
            if hubs[basin].is_none() && lines::distance(hub, cell) <= reach && lines::cost(grid, hub, cell).is_some() {
                hubs[basin] = Some(hub);
                open.extend(&beside[basin]);
            }
        }
    }
    hubs.into_iter().flatten().collect()
}
