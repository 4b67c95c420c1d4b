//! The costmap: static, obstacle and inflation layers, brought up to date only where they changed.

use ferronav_geometry::{
    Cell, Footprint, Grid, GridFrame, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, Scan, squared_distances,
};

use crate::inflation::{INSCRIBED, Inflation, LETHAL};
use crate::obstacles::{ObstacleLayer, ObstacleParams};
use crate::terrain::Terrain;

/// Terrain classes beyond the costs 0 to 252: where the robot would scrape by.
const SQUEEZE: u8 = 253;
/// Unknown floor is weighed as at least this cost, so that a known route is preferred.
const UNKNOWN_COST: u8 = 128;

/// The settings of a [`Costmap`].
#[derive(Clone, Debug, PartialEq)]
pub struct CostmapParams {
    /// The robot's outline. Cells within its half width of an obstacle cannot be entered.
    pub footprint: Footprint,
    /// How far from obstacles cells cost more, m.
    pub inflation_radius: f64,
    /// How fast that cost falls with distance, 1/m.
    pub cost_scaling_factor: f64,
    /// Whether unknown cells of the map stay unknown, or count as free.
    pub track_unknown_space: bool,
    /// Whether routes may cross unknown cells.
    pub allow_unknown: bool,
}

impl CostmapParams {
    /// Nav2's usual settings, for a robot with this outline.
    pub fn new(footprint: Footprint) -> Self {
        Self {
            footprint,
            inflation_radius: 0.55,
            cost_scaling_factor: 3.0,
            track_unknown_space: true,
            allow_unknown: true,
        }
    }
}

/// A map with live obstacles and the cost of passing near them.
#[derive(Clone, Debug)]
pub struct Costmap {
    params: CostmapParams,
    /// The static layer. Unknown cells become free as beams cross them.
    map: OccupancyGrid,
    /// One for each laser, so that none can clear what only another sees.
    layers: Vec<ObstacleLayer>,
    /// The keep-out mask as it came, and the cells that it bars.
    keep_out: Option<(OccupancyGrid, Grid<bool>)>,
    inflation: Inflation,
    /// Squared, in cells, to the nearest obstacle of any layer.
    distances: Grid<u16>,
    terrain: Terrain,
    /// The corners of the box in which a layer has changed.
    dirty: Option<(Cell, Cell)>,
}

impl Costmap {
    /// The costmap of a map, with no live obstacles yet.
    pub fn new(params: CostmapParams, map: &OccupancyGrid) -> Self {
        let frame = *map.frame();
        let is_forgotten = |cell: Occupancy| cell.0 < 0 && !params.track_unknown_space;
        // NavFn's 50 + 0.8 × cost, scaled to 1.
        let weight = |class| if class == SQUEEZE { 25.0 } else { 1.0 + 0.016 * f64::from(class) };
        Self {
            map: map.map(|cell| if is_forgotten(cell) { Occupancy::FREE } else { cell }),
            layers: Vec::new(),
            keep_out: None,
            inflation: Inflation::new(&params, frame.resolution),
            distances: Grid::filled(frame, 0),
            terrain: Terrain::new(&Grid::filled(frame, 0), weight),
            dirty: Some((Cell::new(0, 0), Cell::new(frame.width as i32 - 1, frame.height as i32 - 1))),
            params,
        }
    }

    /// Replaces the static layer, and keeps the live obstacles where they are in the world.
    pub fn set_map(&mut self, map: &OccupancyGrid) {
        let old = std::mem::replace(self, Self::new(self.params.clone(), map));
        old.keep_out.into_iter().for_each(|(mask, _)| self.set_keep_out(mask));
        for layer in old.layers {
            let mut moved = ObstacleLayer::new(*map.frame());
            for (index, &mark) in layer.marks.cells().iter().enumerate().filter(|(_, mark)| **mark > 0) {
                let cell = map.frame().cell_at(old.map.frame().centre(old.map.frame().cell(index)));
                if let Some(place) = moved.marks.get_mut(cell).filter(|_| !is_beside_wall(map, cell)) {
                    *place = mark;
                }
            }
            self.layers.push(moved);
        }
    }

    /// Makes obstacles of the cells that are occupied in `mask`, which need not match the map in size
    /// or resolution. Nothing clears them.
    pub fn set_keep_out(&mut self, mask: OccupancyGrid) {
        let frame = *self.frame();
        let mut barred = Grid::filled(frame, false);
        for (index, is_barred) in barred.cells_mut().iter_mut().enumerate() {
            *is_barred = mask.at(frame.centre(frame.cell(index))).is_some_and(Occupancy::is_occupied);
        }
        // A line in a finer mask can slip between the centres of the map's cells.
        for index in (0..mask.cells().len()).filter(|&index| mask[index].is_occupied()) {
            let cell = frame.cell_at(mask.frame().centre(mask.frame().cell(index)));
            barred.get_mut(cell).into_iter().for_each(|is_barred| *is_barred = true);
        }
        self.keep_out = Some((mask, barred));
        self.touch(Cell::new(0, 0));
        self.touch(frame.cell(frame.cell_count() - 1));
    }

    /// Adds unknown cells until `point` is a metre inside, if the limit on cells allows.
    pub fn extend_to(&mut self, point: Point) {
        let frame = *self.frame();
        let (cell, spare) = (frame.cell_at(point), (1.0 / frame.resolution).ceil() as i32);
        let low = Cell::new((cell.x - spare).min(0), (cell.y - spare).min(0));
        let size = |value: i32, low: i32, size: usize| (value + spare).max(size as i32).abs_diff(low) as usize;
        let (width, height) = (size(cell.x, low.x, frame.width), size(cell.y, low.y, frame.height));
        if frame.index(cell).is_none() && width.saturating_mul(height) <= MAX_CELLS / 4 {
            self.set_map(&self.map.window(low, width, height, Occupancy::UNKNOWN));
        }
    }

    /// Takes a scan of laser number `source`, made with the base at `map_from_base`.
    pub fn observe(&mut self, source: usize, scan: &Scan, map_from_base: Pose, params: &ObstacleParams) {
        let frame = *self.frame();
        self.layers.resize_with(self.layers.len().max(source + 1), || ObstacleLayer::new(frame));
        let mut discovered = Vec::new();
        // A hit beside a mapped wall is that wall. Marking it would narrow every door by the error
        // of localisation.
        let mut changed = self.layers[source].observe(
            scan,
            map_from_base,
            params,
            |cell| is_beside_wall(&self.map, cell),
            |index| discovered.extend((self.map[index].0 < 0).then_some(index)),
        );
        discovered.iter().for_each(|&index| self.map[index] = Occupancy::FREE);
        changed.append(&mut discovered);
        changed.into_iter().for_each(|index| self.touch(frame.cell(index)));
    }

    /// Forgets every live obstacle.
    pub fn clear_obstacles(&mut self) {
        for (low, high) in
            std::mem::take(&mut self.layers).iter().filter_map(|layer| layer.marks.bounds(|mark| mark > 0))
        {
            self.touch(low);
            self.touch(high);
        }
    }

    /// The size and place of the cells.
    pub fn frame(&self) -> &GridFrame {
        self.map.frame()
    }

    /// The costs as Nav2 publishes them: 100 on obstacles, 99 where the robot would touch one, 1 to
    /// 98 near them, and −1 where unknown.
    pub fn to_grid(&mut self) -> OccupancyGrid {
        self.refresh();
        let mut cells = self.map.cells().iter();
        self.distances.map(|distance| {
            let is_unknown = cells.next().is_some_and(|cell| cell.0 < 0);
            Occupancy(match self.inflation.at(distance).0 {
                LETHAL => 100,
                INSCRIBED => 99,
                _ if is_unknown => -1,
                0 => 0,
                cost => (1 + 97 * (i32::from(cost) - 1) / 251) as i8,
            })
        })
    }

    /// Works out distances and terrain again, as far as the changed cells reach.
    pub fn refresh(&mut self) {
        let Some((low, high)) = self.dirty.take() else { return };
        let (frame, reach) = (*self.frame(), i32::from(self.inflation.reach));
        let widened = |by: i32| {
            let span = |low: i32, high: i32, size: usize| (low - by).max(0)..(high + by + 1).min(size as i32);
            (span(low.x, high.x, frame.width), span(low.y, high.y, frame.height))
        };
        let (columns, rows) = widened(2 * reach);
        let corner = Cell::new(columns.start, rows.start);
        let mut lethal =
            self.map.window(corner, columns.len(), rows.len(), Occupancy::FREE).map(Occupancy::is_occupied);
        for marks in self.layers.iter().map(|layer| layer.marks.window(corner, columns.len(), rows.len(), 0)) {
            lethal.cells_mut().iter_mut().zip(marks.cells()).for_each(|(lethal, &mark)| *lethal |= mark > 0);
        }
        if let Some(barred) =
            self.keep_out.as_ref().map(|(_, all)| all.window(corner, columns.len(), rows.len(), false))
        {
            lethal.cells_mut().iter_mut().zip(barred.cells()).for_each(|(lethal, &is_barred)| *lethal |= is_barred);
        }
        let distances = squared_distances(&lethal, self.inflation.reach, |is_lethal| is_lethal);

        let (columns, rows) = widened(reach);
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let (index, inner) = (
                y as usize * frame.width + x as usize,
                (y - corner.y) as usize * lethal.frame().width + (x - corner.x) as usize,
            );
            self.distances[index] = distances[inner];
            let is_unknown = self.map[index].0 < 0;
            self.terrain.classes[(y + 1) as usize * (frame.width + 2) + (x + 1) as usize] =
                match self.inflation.at(distances[inner]) {
                    (INSCRIBED.., _) => Terrain::BLOCKED,
                    _ if is_unknown && !self.params.allow_unknown => Terrain::BLOCKED,
                    (_, true) => SQUEEZE,
                    (cost, _) if is_unknown => UNKNOWN_COST + (cost / 2).min(252 - UNKNOWN_COST),
                    (cost, _) => cost,
                };
        }
        let (columns, rows) = widened(reach + 1);
        self.terrain.find_moves(columns, rows);
    }

    pub(crate) fn params(&self) -> &CostmapParams {
        &self.params
    }

    pub(crate) fn terrain(&self) -> &Terrain {
        &self.terrain
    }

    pub(crate) fn map(&self) -> &OccupancyGrid {
        &self.map
    }

    /// Squared, in cells, to the nearest obstacle.
    pub(crate) fn distances(&self) -> &Grid<u16> {
        &self.distances
    }

    fn touch(&mut self, cell: Cell) {
        let (low, high) = self.dirty.unwrap_or((cell, cell));
        self.dirty =
            Some((Cell::new(low.x.min(cell.x), low.y.min(cell.y)), Cell::new(high.x.max(cell.x), high.y.max(cell.y))));
    }
}

fn is_beside_wall(map: &OccupancyGrid, cell: Cell) -> bool {
    (0..9).any(|step| map.get(cell.offset(step % 3 - 1, step / 3 - 1)).is_some_and(Occupancy::is_occupied))
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Beam, Echo, Stamp};

    use super::*;

    const ROBOT: Pose = Pose::new(0.52, 2.02, 0.0);

    fn hall() -> Costmap {
        let map = OccupancyGrid::from_ascii(&format!("{}# ", ".".repeat(119)).repeat(80), 0.05);
        Costmap::new(CostmapParams::new(Footprint::round(0.12)), &map)
    }

    /// Looks ahead with one beam, and returns the cost 1 m ahead.
    fn look(costmap: &mut Costmap, source: usize, range: f64, echo: Echo) -> i8 {
        let beams = vec![Beam { end: Point::new(range, 0.0), echo, delay: 0.0 }];
        let scan = Scan { stamp: Stamp(0), origin: Point::zeros(), blind_radius: 0.1, beams };
        costmap.observe(source, &scan, ROBOT, &ObstacleParams::default());
        costmap.to_grid().at(ROBOT * Point::new(1.0, 0.0)).unwrap().0
    }

    #[test]
    fn inflation_follows_nav2s_curve() {
        let grid = hall().to_grid();
        let costs = [0, 2, 3, 11, 12].map(|cells| grid.get(Cell::new(119 - cells, 40)).unwrap().0);
        // 252·e^(−3·0.03) = 230 and 252·e^(−3·0.43) = 69, on the scale of 1 to 98.
        assert_eq!(costs, [100, 99, 89, 27, 0]);
    }

    #[test]
    fn a_mark_clears_when_the_beam_passes_or_stays_without_a_reading() {
        let mut costmap = hall();
        let empty = costmap.to_grid();
        assert_eq!([look(&mut costmap, 0, 1.0, Echo::Hit), look(&mut costmap, 0, 3.5, Echo::Beyond)], [100, 0]);
        look(&mut costmap, 0, 1.0, Echo::Hit);
        assert_eq!([(); 3].map(|()| look(&mut costmap, 0, 3.5, Echo::Missing)), [100, 100, 0]);
        assert_eq!(costmap.to_grid(), empty);
    }

    #[test]
    fn one_laser_cannot_clear_what_another_sees() {
        let mut costmap = hall();
        look(&mut costmap, 1, 1.0, Echo::Hit);
        assert_eq!(look(&mut costmap, 0, 3.5, Echo::Beyond), 100);
        costmap.clear_obstacles();
        assert_eq!(costmap.to_grid(), hall().to_grid());
    }

    #[test]
    fn updating_what_changed_equals_starting_afresh() {
        let mut costmap = hall();
        for range in [2.4, 0.7, 1.6, 1.0] {
            look(&mut costmap, 0, range, Echo::Hit);
        }
        let updated = costmap.to_grid();
        costmap.set_map(&costmap.map.clone());
        assert_eq!(costmap.to_grid(), updated);
    }
}
