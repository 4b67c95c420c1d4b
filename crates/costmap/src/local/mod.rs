//! The local view: every layer as points round the robot, in the odometry's frame.

mod obstacles;
mod rim;
mod unseen;

use ferronav_geometry::{Cell, Footprint, OccupancyGrid, Point, Pose};
use ferronav_perception::{Observation, Sight};
use rustc_hash::FxHashSet;

use crate::SourceRules;
pub use obstacles::Obstacles;
use unseen::SeenSpace;

/// A remembered obstacle can seem this far inside the outline by noise and drift alone, m.
const GRAZE: f64 = 0.03;
/// Sensor marks are kept this far beyond the horizon, m.
const SPARE: f64 = 0.5;
/// Clearing the costmap keeps what is this near the outline, m.
const KEPT_ON_CLEARING: f64 = 0.4;
/// A mapped wall that no sensor shows is taken to be this much nearer, for the error of localisation, m.
const WALL_MARGIN: f64 = 0.02;
/// A sensor's mark stands in for the mapped wall within about this of it, m, and within twice this
/// where the laser sees through the mapped one.
const SAME_WALL: f64 = 0.1;

/// The layers that no sensor changes. Each grid comes with the local frame's pose in the grid's frame.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct FixedLayers<'a> {
    /// The map.
    pub map: Option<(&'a OccupancyGrid, Pose)>,
    /// The keep-out mask.
    pub keep_out: Option<(&'a OccupancyGrid, Pose)>,
    /// The marks of contacts, in the local frame.
    pub contacts: &'a [Point],
}

/// What the robot must not touch nearby.
#[derive(Clone, Debug, Default)]
pub struct LocalCostmap {
    obstacles: Obstacles,
    seen: SeenSpace,
}

impl LocalCostmap {
    /// Takes an observation of sensor number `source`. Obstacles matter up to `horizon` metres.
    pub fn observe(
        &mut self,
        source: usize,
        observation: &Observation,
        rules: &SourceRules,
        footprint: &Footprint,
        horizon: f64,
    ) {
        self.obstacles.take(source, observation, rules, horizon + SPARE);
        self.obstacles.forget_inside(footprint, observation.pose, GRAZE);
        self.seen.observe(observation, footprint);
    }

    /// Brings the other layers up to date for the robot at `pose`.
    pub fn update(&mut self, pose: Pose, footprint: &Footprint, horizon: f64, layers: &FixedLayers<'_>) {
        let rim = |(grid, grid_from_local): (&OccupancyGrid, Pose), margin: f64| {
            let points = rim::around(grid, grid_from_local * pose, footprint, horizon, margin);
            points.into_iter().map(grid_from_local.inverse().mapper())
        };
        let mut points: Vec<Point> = layers.map.into_iter().flat_map(|map| rim(map, WALL_MARGIN)).collect();
        self.drop_what_sensors_show(&mut points);
        points.extend(layers.keep_out.into_iter().flat_map(|mask| rim(mask, 0.0)));
        points.extend(layers.contacts.iter().filter(|&point| (point - pose.position()).norm() < horizon + SPARE));
        // A laser that sees all round leaves nothing unseen.
        if self.obstacles.layer().scans().all(unseen::has_blind_sector) {
            let is_mapped_free = |point: Point| {
                layers
                    .map
                    .and_then(|(map, map_from_local)| map.at(map_from_local * point))
                    .is_some_and(|cell| cell.is_free())
            };
            points.extend(self.seen.unseen_behind(pose, footprint).filter(|&point| !is_mapped_free(point)));
        }
        self.obstacles.set_fence(points);
    }

    /// Forgets what is out of view, unless the robot at `pose` may be about to turn or back into it.
    pub fn clear(&mut self, pose: Pose, footprint: &Footprint) {
        self.obstacles.forget_unseen(pose.position(), footprint.circumscribed_radius() + KEPT_ON_CLEARING);
        self.obstacles.forget_inside(footprint, pose, 0.0);
    }

    /// The points of all layers.
    pub fn obstacles(&self) -> &Obstacles {
        &self.obstacles
    }

    /// The map is placed by localisation and the laser by nothing, so where both show a wall the laser's
    /// counts. A door is then as wide as the laser sees it. What only the map shows, such as a stairwell, stays.
    fn drop_what_sensors_show(&self, walls: &mut Vec<Point>) {
        let layer = self.obstacles.layer();
        let square = |point: Point| Cell::containing(point / (0.5 * SAME_WALL));
        let marked: FxHashSet<Cell> = layer.marks().map(|mark| square(mark.position)).collect();
        let is_marked = |point: Point, reach: i32| {
            let around = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y)));
            around
                .filter(|(x, y)| x * x + y * y <= reach * reach)
                .any(|(x, y)| marked.contains(&square(point).offset(x, y)))
        };
        let scans: Vec<_> = layer.scans().map(|scan| (scan, scan.pose.inverse().mapper())).collect();
        walls.retain(|&wall| {
            let mut sights = scans.iter().map(|(scan, to_base)| scan.sight(to_base(wall), 0.0));
            match sights.find(|&sight| sight != Sight::OutOfView) {
                Some(Sight::Surface | Sight::Occluded) => false,
                Some(Sight::Through) => !is_marked(wall, 4),
                _ => !is_marked(wall, 2),
            }
        });
    }
}
