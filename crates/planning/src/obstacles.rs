//! The obstacle layer: what one laser has seen that the map lacks.

use ferronav_geometry::{Cell, Echo, Grid, GridFrame, Point, Pose, Ray, Scan};

/// A mark outlasts one fewer than this many scans that have no reading for it. Dark things answer
/// only now and then.
const STRENGTH: u8 = 3;

/// How one laser's scans change the costmap.
#[derive(Clone, Debug, PartialEq)]
pub struct ObstacleParams {
    /// Hits up to this far mark an obstacle, m.
    pub obstacle_max_range: f64,
    /// Beams clear marks up to this far, m.
    pub raytrace_max_range: f64,
}

impl Default for ObstacleParams {
    fn default() -> Self {
        Self { obstacle_max_range: 2.5, raytrace_max_range: 3.0 }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ObstacleLayer {
    /// Zero where there is no mark.
    pub(crate) marks: Grid<u8>,
}

impl ObstacleLayer {
    pub(crate) fn new(frame: GridFrame) -> Self {
        Self { marks: Grid::filled(frame, 0) }
    }

    /// Clears along the beams and then marks their ends, except where `is_mapped`. Calls `crossed`
    /// for each cell seen to be free, and returns the cells whose mark came or went.
    pub(crate) fn observe(
        &mut self,
        scan: &Scan,
        map_from_base: Pose,
        params: &ObstacleParams,
        is_mapped: impl Fn(Cell) -> bool,
        mut crossed: impl FnMut(usize),
    ) -> Vec<usize> {
        let (frame, to_map) = (*self.marks.frame(), map_from_base.mapper());
        let origin = to_map(scan.origin);
        let (mut cleared, mut doubted, mut hits) = (Vec::new(), Vec::new(), Vec::new());
        for beam in &scan.beams {
            let range = scan.range(beam);
            let along = |length: f64| -> Point { origin + (to_map(beam.end) - origin) * (length / range) };
            let clear = (range - frame.resolution).min(params.raytrace_max_range);
            let cells = Ray::new(&frame, along(scan.blind_radius), along(clear)).filter(|_| clear > scan.blind_radius);
            for index in cells.filter_map(|(cell, _)| frame.index(cell)) {
                if self.marks[index] > 0 {
                    if beam.echo == Echo::Missing { &mut doubted } else { &mut cleared }.push(index);
                }
                if beam.echo != Echo::Missing {
                    crossed(index);
                }
            }
            // The beam ends on a face. A little further in, noise does not move it into the free cell.
            if beam.echo == Echo::Hit && range <= params.obstacle_max_range {
                let cell = frame.cell_at(along(range + 0.4 * frame.resolution));
                hits.extend(frame.index(cell).filter(|_| !is_mapped(cell)));
            }
        }
        doubted.sort_unstable();
        doubted.dedup();
        let mut changed: Vec<usize> = hits.iter().copied().filter(|&index| self.marks[index] == 0).collect();
        doubted.iter().for_each(|&index| self.marks[index] -= 1);
        cleared.iter().for_each(|&index| self.marks[index] = 0);
        hits.iter().for_each(|&index| self.marks[index] = STRENGTH);
        changed.extend(cleared.into_iter().chain(doubted).filter(|&index| self.marks[index] == 0));
        changed
    }
}
