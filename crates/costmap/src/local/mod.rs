//! The local view: every layer as points round the robot, in the odometry's frame.

mod obstacles;
mod rim;
mod unseen;

use ferronav_geometry::{Cell, Footprint, OccupancyGrid, Point, Pose, tuning};
use ferronav_perception::{Observation, ScanStep, Sight};
use rustc_hash::FxHashSet;

use crate::{Region, SourceRules};
pub use obstacles::Obstacles;
use unseen::SeenSpace;

tuning! {
    struct LocalCostmapParams {
        /// A remembered obstacle can seem this far inside the outline by noise and drift alone, m.
        graze: f64 = 0.03,
        /// Within this of the turning circle, noise decides whether the robot touches, m.
        near: f64 = 0.05,
        /// The scans must show the odometry to be off by more than this in one step, m or rad, or it is their own
        /// noise.
        skid: f64 = 0.006,
        /// Sensor marks are kept this far beyond the horizon, m.
        spare: f64 = 0.5,
        /// Clearing the costmap keeps what is this near the outline, m.
        kept_on_clearing: f64 = 0.4,
        /// A mapped wall that no sensor shows is taken to be this much nearer, for the error of localisation, m.
        wall_margin: f64 = 0.02,
        /// A sensor's mark stands in for a mapped wall within this of it, which covers the error of localisation, m.
        same_wall: f64 = 0.2,
        /// The side of the squares in which such a mark is looked for, m.
        square: f64 = 0.04,
    }
}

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
        self.obstacles.take(
            source,
            observation,
            rules,
            footprint.circumscribed_radius() + PARAMS.near,
            horizon + PARAMS.spare,
        );
        self.obstacles.forget_inside(footprint, observation.pose, PARAMS.graze);
        self.obstacles.layer_mut().forget_overrun(observation.stamp, footprint, observation.pose);
        self.seen.observe(observation, footprint);
    }

    /// Replaces the hits of sensor number `source` on what is on the move, which its observation has left out.
    pub fn set_moving_points(&mut self, source: usize, points: Vec<Point>) {
        self.obstacles.set_moving_points(source, points);
    }

    /// Takes note that the base, which is at `pose` by odometry, has made a step that its odometry missed in
    /// part. What is remembered then moves with the odometry's error, and so keeps its place round the robot.
    /// While the base `may_slide`, even the smallest errors count, because they add up.
    pub fn follow_skid(&mut self, step: &ScanStep, pose: Pose, may_slide: bool) {
        let error = step.observed_by_walls.inverse() * step.odometry;
        if error.gap_to(Pose::default()) > PARAMS.skid || may_slide {
            self.obstacles.layer_mut().shift(pose * error * pose.inverse());
        }
    }

    /// Brings the other layers up to date for the robot at `pose`.
    pub fn update(&mut self, pose: Pose, footprint: &Footprint, horizon: f64, layers: &FixedLayers<'_>) {
        let rim = |(grid, grid_from_local): (&OccupancyGrid, Pose), margin: f64| {
            let (to_local, turn) =
                (grid_from_local.inverse().mapper(), Pose::new(0.0, 0.0, -grid_from_local.yaw).mapper());
            let faces = rim::around(grid, grid_from_local * pose, footprint, horizon, margin);
            faces.into_iter().map(move |(point, normal)| (to_local(point), turn(normal)))
        };
        let mut points = self.unseen_walls(layers.map.into_iter().flat_map(|map| rim(map, PARAMS.wall_margin)));
        points.extend(layers.keep_out.into_iter().flat_map(|mask| rim(mask, 0.0)).map(|(point, _)| point));
        points
            .extend(layers.contacts.iter().filter(|&point| (point - pose.position()).norm() < horizon + PARAMS.spare));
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
        self.obstacles.set_keep_out_points(points);
    }

    /// Forgets what is out of view, unless the robot at `pose` may be about to turn or back into it.
    pub fn clear(&mut self, pose: Pose, footprint: &Footprint) {
        self.obstacles.forget_unseen(pose.position(), footprint.circumscribed_radius() + PARAMS.kept_on_clearing);
        self.obstacles.forget_inside(footprint, pose, 0.0);
    }

    /// The same, but only in `region`.
    pub fn clear_region(&mut self, region: Region, pose: Pose, footprint: &Footprint) {
        let reach = footprint.circumscribed_radius() + PARAMS.kept_on_clearing;
        self.obstacles.keep_unseen(|point| !region.contains(point) || (point - pose.position()).norm() < reach);
    }

    /// The points of all layers.
    pub fn obstacles(&self) -> &Obstacles {
        &self.obstacles
    }

    /// The map is placed by localisation and the laser by nothing, so where both show a wall the laser's
    /// counts. A door is then as wide as the laser sees it. What only the map shows, such as a stairwell, stays.
    fn unseen_walls(&self, walls: impl Iterator<Item = (Point, Point)>) -> Vec<Point> {
        let (layer, reach) = (self.obstacles.layer(), (PARAMS.same_wall / PARAMS.square) as i32);
        let square = |point: Point| Cell::containing(point / PARAMS.square);
        let marked: FxHashSet<Cell> = layer.marks().map(|mark| square(mark.position)).collect();
        let is_marked_near = |point: Point| {
            let around = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y)));
            around
                .filter(|(x, y)| x * x + y * y <= reach * reach)
                .any(|(x, y)| marked.contains(&square(point).offset(x, y)))
        };
        // A wall goes on beyond the edge of the view, so there a mark stands in only for what is straight across from it.
        let is_marked_across = |point: Point, normal: Point| {
            (-reach..=reach)
                .any(|step| marked.contains(&square(point + normal * (0.7 * PARAMS.square * f64::from(step)))))
        };
        let scans: Vec<_> = layer.scans().map(|scan| (scan, scan.pose.inverse().mapper())).collect();
        let unseen = walls.filter(|&(wall, normal)| {
            let mut sights = scans.iter().map(|(scan, to_base)| scan.sight(to_base(wall), 0.0));
            match sights.find(|&sight| sight != Sight::OutOfView) {
                Some(Sight::Surface | Sight::Occluded) => false,
                Some(Sight::Through) => !is_marked_near(wall),
                _ => !is_marked_across(wall, normal),
            }
        });
        unseen.map(|(wall, _)| wall).collect()
    }
}
