//! The global view: every layer as inflated cells of the map, brought up to date only where they changed.

pub(crate) mod cost_grid;
mod edition;
mod footprint_checker;
mod inflation;

use std::borrow::Cow;

use ferronav_geometry::{
    BeamReturn, Cell, Footprint, Grid, GridFrame, MAX_CELLS, Occupancy, OccupancyGrid, Point, Pose, Ray, Scan,
    squared_distances,
};
use ferronav_perception::Observation;

use crate::costs::{self, INSCRIBED};
use crate::obstacle_layer::{ObstacleLayer, Placement};
use crate::{Region, SourceRules};
pub use cost_grid::CostGrid;
pub use edition::Edition;
pub use footprint_checker::FootprintChecker;
use inflation::Inflation;

/// A beam ends on a face. A mark this share of a cell further in is not moved into the free cell by noise.
const DEPTH: f64 = 0.4;
/// CostGrid classes beyond the costs 0 to 252: where the robot would scrape by.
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

/// A map with live obstacles and the cost of passing near them.
#[derive(Clone, Debug)]
pub struct Costmap {
    params: CostmapParams,
    /// The static layer. Unknown cells become free as beams cross them.
    map: OccupancyGrid,
    obstacles: ObstacleLayer,
    contacts: Vec<Point>,
    /// The cells that those two mark, in order.
    marked: Vec<usize>,
    /// The keep-out mask as it came, and the cells that it bars.
    keep_out: Option<(OccupancyGrid, Grid<bool>)>,
    inflation: Inflation,
    /// Squared, in cells, to the nearest obstacle of any layer.
    distances: Grid<u16>,
    cost_grid: CostGrid,
    /// The corners of the box in which a layer has changed.
    dirty: Option<(Cell, Cell)>,
    edition: Edition,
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
            obstacles: ObstacleLayer::default(),
            contacts: Vec::new(),
            marked: Vec::new(),
            keep_out: None,
            inflation: Inflation::new(&params, frame.resolution),
            distances: Grid::filled(frame, 0),
            cost_grid: CostGrid::new(&Grid::filled(frame, 0), weight),
            dirty: Some((Cell::new(0, 0), Cell::new(frame.width as i32 - 1, frame.height as i32 - 1))),
            edition: Edition::fresh(),
            params,
        }
    }

    /// Replaces the static layer, and keeps the live obstacles where they are in the world.
    pub fn set_map(&mut self, map: &OccupancyGrid) {
        let old = std::mem::replace(self, Self::new(self.params.clone(), map));
        old.keep_out.into_iter().for_each(|(mask, _)| self.set_keep_out(mask));
        (self.obstacles, self.contacts) = (old.obstacles, old.contacts);
        self.obstacles.retain(|mark| !is_beside_wall(map, map.frame().cell_at(mark.position)));
        self.mark();
    }

    /// Says whether routes may cross unknown cells.
    pub fn set_allow_unknown(&mut self, allow_unknown: bool) {
        (self.params.allow_unknown, self.edition) = (allow_unknown, Edition::fresh());
        self.touch(Cell::new(0, 0));
        self.touch(self.frame().cell(self.frame().cell_count() - 1));
    }

    /// Replaces the marks of the robot's contacts. Nothing else clears them.
    pub fn set_contacts(&mut self, contacts: Vec<Point>) {
        self.contacts = contacts;
        self.mark();
    }

    /// Whether it has no obstacles but those of the map and the keep-out zones.
    pub fn is_bare(&self) -> bool {
        self.marked.is_empty()
    }

    /// The same with only those obstacles. It is up to date if this one is.
    pub fn bare(&self) -> Cow<'_, Self> {
        let mut bare = Cow::Borrowed(self);
        if !self.is_bare() {
            let copy = bare.to_mut();
            copy.contacts.clear();
            copy.clear_obstacles();
            copy.refresh();
        }
        bare
    }

    /// It changes with the map, the keep-out zones and the settings, and not with what the sensors show.
    pub fn edition(&self) -> Edition {
        self.edition
    }

    /// The marks of the robot's contacts.
    pub fn contacts(&self) -> &[Point] {
        &self.contacts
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
        (self.keep_out, self.edition) = (Some((mask, barred)), Edition::fresh());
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

    /// Takes a de-skewed scan of laser number `source`, made with the base at `map_from_base`.
    pub fn observe(&mut self, source: usize, scan: &Scan, map_from_base: Pose, params: &ObstacleParams) {
        let rules = SourceRules::new(params.obstacle_max_range, params.raytrace_max_range);
        self.take(source, &Observation::of_scan(scan.clone(), map_from_base), map_from_base, &rules);
    }

    /// Takes an observation of sensor number `source`, made with the base at `map_from_base`.
    pub fn take(&mut self, source: usize, observation: &Observation, map_from_base: Pose, rules: &SourceRules) {
        let (map, frame) = (&self.map, *self.map.frame());
        // A hit beside a mapped wall is that wall. Marking it would narrow every door by the error
        // of localisation.
        let keeps = |point| {
            Some(frame.cell_at(point)).is_some_and(|cell| frame.index(cell).is_some() && !is_beside_wall(map, cell))
        };
        let placement = Placement {
            pose: map_from_base,
            depth: DEPTH * frame.resolution,
            hidden_memory: f64::INFINITY,
            near: 0.0,
            keeps,
        };
        self.obstacles.observe(source, observation, rules, &placement);
        self.obstacles.forget_overrun(observation.stamp, &self.params.footprint, map_from_base);
        self.mark();
        if let Some(scan) = observation.scan() {
            self.discover(scan, map_from_base, rules.clearing_range);
        }
    }

    /// Forgets every obstacle that a sensor has shown.
    pub fn clear_obstacles(&mut self) {
        self.obstacles = ObstacleLayer::default();
        self.mark();
    }

    /// Forgets those in `region`.
    pub fn clear_region(&mut self, region: Region) {
        self.obstacles.retain(|mark| !region.contains(mark.position));
        self.mark();
    }

    /// The size and place of the cells.
    pub fn frame(&self) -> &GridFrame {
        self.map.frame()
    }

    /// The costs as Nav2 publishes them: 100 on obstacles, 99 where the robot would touch one, 1 to
    /// 98 near them, and −1 where unknown.
    pub fn to_grid(&mut self) -> OccupancyGrid {
        self.costs().map(costs::to_occupancy)
    }

    /// The costs on the scale of [`costs`].
    pub fn costs(&mut self) -> Grid<u8> {
        self.refresh();
        let mut cells = self.map.cells().iter();
        self.distances.map(|distance| {
            let (is_unknown, (cost, _)) = (cells.next().is_some_and(|cell| cell.0 < 0), self.inflation.at(distance));
            if is_unknown && cost < INSCRIBED { costs::UNKNOWN } else { cost }
        })
    }

    /// Works out distances and cost grid again, as far as the changed cells reach.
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
        for cell in self.marked.iter().map(|&index| frame.cell(index).offset(-corner.x, -corner.y)) {
            lethal.get_mut(cell).into_iter().for_each(|is_lethal| *is_lethal = true);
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
            self.cost_grid.classes[(y + 1) as usize * (frame.width + 2) + (x + 1) as usize] =
                match self.inflation.at(distances[inner]) {
                    (INSCRIBED.., _) => CostGrid::BLOCKED,
                    _ if is_unknown && !self.params.allow_unknown => CostGrid::BLOCKED,
                    (_, true) => SQUEEZE,
                    (cost, _) if is_unknown => UNKNOWN_COST + (cost / 2).min(252 - UNKNOWN_COST),
                    (cost, _) => cost,
                };
        }
        let (columns, rows) = widened(reach + 1);
        self.cost_grid.find_moves(columns, rows);
    }

    /// Its settings.
    pub fn params(&self) -> &CostmapParams {
        &self.params
    }

    /// What a step onto each cell costs, as of the last [`Self::refresh`].
    #[inline]
    pub fn cost_grid(&self) -> &CostGrid {
        &self.cost_grid
    }

    /// The static layer.
    #[inline]
    pub fn map(&self) -> &OccupancyGrid {
        &self.map
    }

    /// The squared distance in cells to the nearest obstacle, as of the last [`Self::refresh`].
    #[inline]
    pub fn distances(&self) -> &Grid<u16> {
        &self.distances
    }

    /// Whether a cell is in a keep-out zone.
    pub fn is_kept_out(&self, cell: Cell) -> bool {
        self.keep_out.as_ref().is_some_and(|(_, barred)| barred.get(cell) == Some(true))
    }

    /// Works out the marked cells again, and notes those that have changed.
    fn mark(&mut self) {
        let frame = *self.frame();
        let points = self.obstacles.marks().map(|mark| mark.position).chain(self.contacts.iter().copied());
        let mut marked: Vec<usize> = points.filter_map(|point| frame.index(frame.cell_at(point))).collect();
        marked.sort_unstable();
        marked.dedup();
        let before = std::mem::take(&mut self.marked);
        for (these, those) in [(&before, &marked), (&marked, &before)] {
            these
                .iter()
                .filter(|index| those.binary_search(index).is_err())
                .for_each(|&index| self.touch(frame.cell(index)));
        }
        self.marked = marked;
    }

    /// Frees the unknown cells that the beams cross within `range`.
    fn discover(&mut self, scan: &Scan, map_from_base: Pose, range: f64) {
        let (frame, to_map) = (*self.frame(), map_from_base.mapper());
        let origin = to_map(scan.origin);
        for beam in scan.beams.iter().filter(|beam| beam.echo != BeamReturn::Missing) {
            let along = |length: f64| origin + (to_map(beam.end) - origin) * (length / scan.range(beam));
            let clear = (scan.range(beam) - frame.resolution).min(range);
            for (cell, _) in
                Ray::new(&frame, along(scan.blind_radius), along(clear)).filter(|_| clear > scan.blind_radius)
            {
                if let Some(value) = self.map.get_mut(cell).filter(|value| value.0 < 0) {
                    *value = Occupancy::FREE;
                    self.touch(cell);
                }
            }
        }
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
    use ferronav_geometry::{Beam, Stamp};

    use super::*;

    const ROBOT: Pose = Pose::new(0.52, 2.02, 0.0);

    fn hall() -> Costmap {
        let map = OccupancyGrid::from_ascii(&format!("{}# ", ".".repeat(119)).repeat(80), 0.05);
        Costmap::new(CostmapParams::new(Footprint::round(0.12)), &map)
    }

    /// Looks ahead with one beam, and returns the cost 1 m ahead.
    fn look(costmap: &mut Costmap, source: usize, range: f64, echo: BeamReturn) -> i8 {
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
        assert_eq!(
            [look(&mut costmap, 0, 1.0, BeamReturn::Hit), look(&mut costmap, 0, 3.5, BeamReturn::Beyond)],
            [100, 0]
        );
        look(&mut costmap, 0, 1.0, BeamReturn::Hit);
        assert_eq!([(); 3].map(|()| look(&mut costmap, 0, 3.5, BeamReturn::Missing)), [100, 100, 0]);
        assert_eq!(costmap.to_grid(), empty);
    }

    #[test]
    fn one_laser_cannot_clear_what_another_sees() {
        let mut costmap = hall();
        look(&mut costmap, 1, 1.0, BeamReturn::Hit);
        assert_eq!(look(&mut costmap, 0, 3.5, BeamReturn::Beyond), 100);
        costmap.clear_obstacles();
        assert_eq!(costmap.to_grid(), hall().to_grid());
    }

    #[test]
    fn updating_what_changed_equals_starting_afresh() {
        let mut costmap = hall();
        for range in [2.4, 0.7, 1.6, 1.0] {
            look(&mut costmap, 0, range, BeamReturn::Hit);
        }
        let updated = costmap.to_grid();
        costmap.set_map(&costmap.map.clone());
        assert_eq!(costmap.to_grid(), updated);
    }
}
