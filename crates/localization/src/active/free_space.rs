//! The floor round the robot that is free in the scan, and in the map and the keep-out mask under every hypothesis.

use std::f64::consts::TAU;

use ferronav_geometry::{BeamReturn, Footprint, Grid, GridFrame, Occupancy, OccupancyGrid, Point, Pose, Scan, tuning};
use ferronav_matching::DistanceField;

use super::{Knowledge, Turns};

tuning! {
    struct FreeSpaceParams {
        /// The gap that a move keeps to every obstacle, which covers the error of a hypothesis's pose, m.
        gap: f64 = 0.05,
        /// A way that leaves less than this beside the robot costs more, up to three times as much, m.
        comfortable_gap: f64 = 0.25,
        /// The scan counts up to this far from the robot's outline, m.
        scan_reach: f64 = 4.0,
        /// A sector in which no beam has a reading may hold a dark surface, so it counts as free only this far, m.
        unread_reach: f64 = 1.0,
    }
}

/// The side of the scan's cells, and the most that the outline moves between two checks, m.
const STEP: f64 = 0.025;
/// Every distance field here reaches at least this far, m.
const FIELD_REACH: f64 = 0.55;
/// The noise of a distance from a field, m.
const ROUNDING: f64 = 0.002;
/// The sectors into which the laser's view is divided.
const SECTORS: usize = 48;

/// A keep-out mask, prepared for choosing moves.
#[derive(Clone, Debug)]
pub struct KeepOut(DistanceField);

impl KeepOut {
    /// The zones that are occupied in `mask`.
    pub fn new(mask: &OccupancyGrid) -> Self {
        Self(DistanceField::new(mask, 2.0 * FIELD_REACH))
    }
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Scan,
    Map(&'a DistanceField),
    KeepOut(&'a DistanceField),
}

/// One source of obstacles. A robot that is too near one of them already must get no nearer to any.
struct Layer<'a> {
    source: Source<'a>,
    field_from_base: Pose,
    /// The least distance of an obstacle from the outline, and for looking ahead from the centre, m.
    least_gap: f64,
    least_distance: f64,
}

pub(super) struct FreeSpace<'a> {
    footprint: &'a Footprint,
    /// Points all along the outline.
    rim: Vec<Point>,
    scan_field: DistanceField,
    layers: Vec<Layer<'a>>,
    map: &'a OccupancyGrid,
    /// The hypotheses under which the robot stands on floor that the map knows. It must stay on such floor.
    on_known_floor: Vec<Pose>,
    turns: Turns,
    laser: Point,
    /// How far each sector is seen to be free, m; `None` where the laser does not look.
    sectors: [Option<f64>; SECTORS],
}

impl<'a> FreeSpace<'a> {
    pub(super) fn new(knowledge: &Knowledge<'a>) -> Self {
        let &Knowledge { field, scan, footprint, keep_out, .. } = knowledge;
        // A pose that was lost and has since been carried into a wall by odometry says nothing of the floor.
        let is_possible = |pose: &Pose| field.map().at(pose.position()).is_some_and(|cell| !cell.is_occupied());
        let mut space = Self {
            footprint,
            rim: rim(footprint),
            scan_field: field_of(scan.hits().chain(knowledge.obstacles.iter().copied()), footprint),
            layers: Vec::new(),
            map: field.map(),
            on_known_floor: knowledge
                .hypotheses
                .iter()
                .copied()
                .filter(|&pose| is_free(field.map(), pose.position()))
                .collect(),
            turns: knowledge.turns,
            laser: scan.origin,
            sectors: sectors(scan),
        };
        let maps = knowledge.hypotheses.iter().copied().filter(is_possible).map(|pose| (Source::Map(field), pose));
        let masks =
            keep_out.iter().flat_map(|mask| knowledge.hypotheses.iter().map(|&pose| (Source::KeepOut(&mask.0), pose)));
        let layer = |(source, field_from_base)| {
            let layer = Layer { source, field_from_base, least_gap: PARAMS.gap, least_distance: 0.0 };
            let lane = (footprint.half_width() + PARAMS.gap).min(FIELD_REACH);
            Layer {
                least_gap: space.gap(&layer, Pose::default()).min(PARAMS.gap) - ROUNDING,
                least_distance: space.distance(&layer, Point::zeros()).min(lane) - ROUNDING,
                ..layer
            }
        };
        space.layers = [(Source::Scan, Pose::default())].into_iter().chain(maps).chain(masks).map(layer).collect();
        space
    }

    /// Leaves out the map under each hypothesis by which the robot's body is in a wall already, and returns whether
    /// there was one.
    pub(super) fn drop_overlapping(&mut self) -> bool {
        let overlaps = |layer: &mut Layer<'_>| matches!(layer.source, Source::Map(_)) && layer.least_gap < -ROUNDING;
        let dropped: Vec<Pose> = self.layers.extract_if(.., overlaps).map(|layer| layer.field_from_base).collect();
        self.on_known_floor.retain(|pose| !dropped.contains(pose));
        !dropped.is_empty()
    }

    /// Whether the robot can turn on the spot by `angle`.
    pub(super) fn has_room_to_turn(&self, angle: f64) -> bool {
        let checks = (angle.abs() * self.footprint.circumscribed_radius() / STEP).ceil() as u32;
        let pose = |check| Pose::new(0.0, 0.0, angle * f64::from(check) / f64::from(checks));
        // The base's origin stays where it is, so the controller's own, smaller gap will do.
        let fits =
            |pose| self.layers.iter().all(|layer| self.gap(layer, pose) >= layer.least_gap.min(0.5 * PARAMS.gap));
        let is_allowed = angle == 0.0 || if angle > 0.0 { self.turns.left } else { self.turns.right };
        is_allowed && (self.footprint.is_round() || (1..=checks).map(pose).all(fits))
    }

    /// How far the robot can drive once it has turned to `heading`, up to `limit`, m. Both are negative backwards.
    pub(super) fn room_along(&self, heading: f64, limit: f64) -> f64 {
        let turned = Pose::new(0.0, 0.0, heading);
        let least: Vec<f64> =
            self.layers.iter().map(|layer| layer.least_gap.min(self.gap(layer, turned) - ROUNDING)).collect();
        let fits = |&distance: &f64| {
            let pose = turned * Pose::new(distance, 0.0, 0.0);
            let is_clear = |(layer, least): (&Layer<'_>, &f64)| {
                self.gap(layer, pose) >= if self.footprint.is_round() { layer.least_gap } else { *least }
            };
            let front = pose * Point::new(self.footprint.inscribed_radius().copysign(limit), 0.0);
            self.layers.iter().zip(&least).all(is_clear) && self.is_mapped_free(front)
        };
        let distances = (1..=(limit.abs() / STEP).round() as u32).map(|check| f64::from(check) * STEP.copysign(limit));
        distances.take_while(fits).last().unwrap_or(0.0)
    }

    /// Whether a later move could take the robot's centre to `point`.
    pub(super) fn is_passable(&self, point: Point) -> bool {
        self.layers.iter().all(|layer| self.distance(layer, point) >= layer.least_distance)
            && if self.on_known_floor.is_empty() { self.is_seen(point) } else { self.is_mapped_free(point) }
    }

    /// From 0 where the robot's centre at `point` has room to spare, to 2 where it has none.
    pub(super) fn tightness(&self, point: Point) -> f64 {
        let nearest = self.layers.iter().map(|layer| self.distance(layer, point)).fold(f64::MAX, f64::min);
        let comfortable = (self.footprint.half_width() + PARAMS.comfortable_gap).min(FIELD_REACH);
        2.0 * ((comfortable - nearest) / PARAMS.comfortable_gap).clamp(0.0, 1.0)
    }

    /// Whether the scan shows that `point` is free, or the robot stands on it.
    pub(super) fn is_seen(&self, point: Point) -> bool {
        let beam = point - self.laser;
        self.footprint.distance(point) <= 0.0 || self.sectors[sector(beam)].is_some_and(|free| beam.norm() < free)
    }

    /// Whether the laser looks along the lane of a drive on `heading`.
    pub(super) fn is_in_view(&self, heading: f64) -> bool {
        let (side, ahead) = (self.footprint.half_width(), self.footprint.circumscribed_radius() + FIELD_REACH);
        let lane = [-side, 0.0, side].map(|y| Pose::new(0.0, 0.0, heading) * Point::new(ahead, y));
        lane.iter().all(|point| self.sectors[sector(point - self.laser)].is_some())
    }

    pub(super) fn has_blind_sector(&self) -> bool {
        self.sectors.contains(&None)
    }

    fn is_mapped_free(&self, point: Point) -> bool {
        self.on_known_floor.iter().all(|&pose| is_free(self.map, pose * point))
    }

    fn field<'s>(&'s self, layer: &Layer<'s>) -> &'s DistanceField {
        match layer.source {
            Source::Scan => &self.scan_field,
            Source::Map(field) | Source::KeepOut(field) => field,
        }
    }

    fn distance(&self, layer: &Layer<'_>, point: Point) -> f64 {
        self.field(layer).distance(layer.field_from_base * point)
    }

    /// The distance from the outline at `pose` to the layer's nearest obstacle, m. It is exact up to the wanted gap.
    fn gap(&self, layer: &Layer<'_>, pose: Pose) -> f64 {
        let radius = self.footprint.circumscribed_radius();
        let from_circle = self.distance(layer, pose.position()) - radius;
        if from_circle >= PARAMS.gap || (self.footprint.is_round() && radius + PARAMS.gap <= FIELD_REACH) {
            return from_circle;
        }
        let (field, to_field) = (self.field(layer), (layer.field_from_base * pose).mapper());
        self.rim.iter().map(|&point| field.distance(to_field(point))).fold(f64::MAX, f64::min)
    }
}

fn is_free(map: &OccupancyGrid, point: Point) -> bool {
    map.at(point).is_some_and(Occupancy::is_free)
}

fn rim(footprint: &Footprint) -> Vec<Point> {
    let corners = footprint.outline();
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let along = |(from, to): (&Point, &Point)| {
        let (from, to, parts) = (*from, *to, ((to - from).norm() / STEP).ceil().clamp(1.0, 1000.0) as u32);
        (0..parts).map(move |part| from.lerp(&to, f64::from(part) / f64::from(parts)))
    };
    edges.flat_map(along).collect()
}

/// The distance field of the `points` round the robot.
fn field_of(points: impl Iterator<Item = Point>, footprint: &Footprint) -> DistanceField {
    let half = (footprint.circumscribed_radius().min(10.0) + PARAMS.scan_reach).max(STEP);
    let side = (2.0 * half / STEP) as usize;
    let frame = GridFrame { width: side, height: side, resolution: STEP, origin: Pose::new(-half, -half, 0.0) };
    let mut grid = Grid::filled(frame, Occupancy::FREE);
    for point in points.filter(|point| point.norm().is_finite()) {
        if let Some(cell) = grid.get_mut(frame.cell_at(point)) {
            *cell = Occupancy::OCCUPIED;
        }
    }
    DistanceField::new(&grid, FIELD_REACH + STEP)
}

fn sectors(scan: &Scan) -> [Option<f64>; SECTORS] {
    let (mut read, mut unread) = ([None::<f64>; SECTORS], [None; SECTORS]);
    for beam in &scan.beams {
        let (index, range) = (sector(beam.end - scan.origin), scan.range(beam));
        match beam.echo {
            BeamReturn::Missing => unread[index] = Some(range.min(PARAMS.unread_reach)),
            _ => read[index] = Some(read[index].unwrap_or(PARAMS.scan_reach).min(range)),
        }
    }
    std::array::from_fn(|index| read[index].or(unread[index]))
}

fn sector(direction: Point) -> usize {
    (direction.y.atan2(direction.x).rem_euclid(TAU) / TAU * SECTORS as f64) as usize % SECTORS
}
