//! A graph of straight lines between open cells, and the cheapest way through it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ferronav_geometry::Cell;
use rstar::{RTree, primitives::GeomWithData};

use crate::CostGrid;
use crate::grid::lines;

/// An end is joined to the first this many nodes that it sees, among this many of the nearest.
const JOINS: (usize, usize) = (8, 48);

#[derive(Clone, Debug, Default)]
pub(crate) struct Roadmap {
    nodes: Vec<Node>,
    by_place: RTree<GeomWithData<[f64; 2], usize>>,
}

#[derive(Clone, Debug)]
struct Node {
    cell: Cell,
    /// Where each leads, and its cost.
    edges: Vec<(usize, f64)>,
}

impl Roadmap {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The node at `cell`, which is added if there is none.
    pub(crate) fn node(&mut self, cell: Cell) -> usize {
        self.by_place.locate_at_point(&place(cell)).map(|known| known.data).unwrap_or_else(|| {
            self.by_place.insert(GeomWithData::new(place(cell), self.nodes.len()));
            self.nodes.push(Node { cell, edges: Vec::new() });
            self.nodes.len() - 1
        })
    }

    /// Joins two nodes, if the line between them is open.
    pub(crate) fn join(&mut self, grid: &CostGrid, a: usize, b: usize) {
        let is_new = a != b && self.nodes[a].edges.iter().all(|&(next, _)| next != b);
        if let Some(cost) = is_new.then(|| lines::cost(grid, self.nodes[a].cell, self.nodes[b].cell)).flatten() {
            self.nodes[a].edges.push((b, cost));
            self.nodes[b].edges.push((a, cost));
        }
    }

    /// Joins each node from number `first` on to those of its `count` nearest that it sees.
    pub(crate) fn join_neighbours(&mut self, grid: &CostGrid, first: usize, count: usize) {
        for node in first..self.len() {
            let near: Vec<usize> = self.nearest(self.nodes[node].cell).take(count + 1).collect();
            near.into_iter().for_each(|other| self.join(grid, node, other));
        }
    }

    /// The corners of the cheapest way between two cells, by A*. It has no edge whose ends are `barred`.
    pub(crate) fn route(
        &self,
        grid: &CostGrid,
        from: Cell,
        to: Cell,
        barred: impl Fn([Cell; 2]) -> bool,
    ) -> Option<Vec<Cell>> {
        let joins = |line: &dyn Fn(Cell) -> Option<f64>, end| -> Vec<(usize, f64)> {
            let seen = self.nearest(end).take(JOINS.1).filter_map(|node| Some((node, line(self.nodes[node].cell)?)));
            seen.take(JOINS.0).collect()
        };
        let first = joins(&|cell| lines::cost(grid, from, cell), from);
        let last = joins(&|cell| lines::cost(grid, cell, to), to);
        let mut best = (lines::cost(grid, from, to).unwrap_or(f64::INFINITY), None);
        // For each node, its cost from the start and the node before it.
        let mut reached = vec![(f64::INFINITY, None); self.len()];
        let (mut open, mut edges, mut here) = (BinaryHeap::new(), &first, (0.0, None));
        let estimate = |node: usize, cost: f64| cost + lines::distance(self.nodes[node].cell, to);
        loop {
            for &(next, price) in edges {
                let is_barred =
                    || here.1.is_some_and(|node: usize| barred([self.nodes[node].cell, self.nodes[next].cell]));
                if here.0 + price < reached[next].0 && !is_barred() {
                    reached[next] = (here.0 + price, here.1);
                    // The bits of a positive number order as it does.
                    open.push(Reverse((estimate(next, here.0 + price).to_bits(), next)));
                }
            }
            let mut popped =
                std::iter::from_fn(|| open.pop()).map(|Reverse((bits, node))| (f64::from_bits(bits), node));
            let fresh = popped.find(|&(total, node)| total == estimate(node, reached[node].0));
            let Some((_, node)) = fresh.filter(|&(total, _)| total < best.0 && !last.is_empty()) else { break };
            (edges, here) = (&self.nodes[node].edges, (reached[node].0, Some(node)));
            let total = last.iter().find(|join| join.0 == node).map_or(f64::INFINITY, |join| here.0 + join.1);
            best = if total < best.0 { (total, Some(node)) } else { best };
        }
        let nodes = std::iter::successors(best.1, |&node| reached[node].1).map(|node| self.nodes[node].cell);
        let mut corners: Vec<Cell> = std::iter::once(to).chain(nodes).chain([from]).collect();
        corners.reverse();
        corners.dedup();
        best.0.is_finite().then_some(corners)
    }

    fn nearest(&self, cell: Cell) -> impl Iterator<Item = usize> {
        self.by_place.nearest_neighbor_iter(&place(cell)).map(|node| node.data)
    }
}

fn place(cell: Cell) -> [f64; 2] {
    [cell.x.into(), cell.y.into()]
}
