//! How the base moved by its laser: each scan is matched to the one before, point to line, by
//! Gauss-Newton from the odometry's step. Where the view leaves a direction open, as in a bare
//! corridor, the odometry's step stands.
//!
//! The error is that of Censi, "An ICP Variant Using a Point-to-Line Metric", 2008. Ours adds the odometry as a prior,
//! and gives little weight to whatever is small enough to be a person.

use ferronav_geometry::{Point, Pose, Scan, Stamp, tuning};
use nalgebra::{Matrix3, Vector3};

use crate::surfaces::Surfaces;

tuning! {
    struct ScanOdometryParams {
        /// Scans nearer in time than this are too alike to be worth matching, s.
        shortest_step: f64 = 0.08,
        /// Scans further apart than this are too unlike, s.
        longest_step: f64 = 1.0,
        /// Every match adds its noise, so the next waits for this much motion, m or rad.
        least_motion: f64 = 0.025,
        /// It waits no longer than this, so that a stall is noticed, s.
        longest_wait: f64 = 0.35,
        /// The distance from its line at which a point counts a quarter, in each round, m.
        kernels: [f64; 4] = [0.12, 0.06, 0.04, 0.03],
        /// The odometry counts as this many points on a wall that faces the robot.
        odometry_weight: f64 = 1.0,
        /// A slide at this speed would double the odometry's error, m/s.
        telling_slide: f64 = 0.12,
        /// The odometry never counts as less than this many points, so that it still decides along a corridor.
        least_odometry_weight: f64 = 0.1,
        /// A step under this share of the odometry's falls short of it.
        short: f64 = 0.8,
        /// A thing small enough to be a person counts as at most this many points, so that it cannot outvote the walls.
        small_thing_weight: f64 = 6.0,
        /// It counts as this many when it is taken to be one.
        person_weight: f64 = 0.2,
    }
}

/// The base's motion between two scans, each in the frame of the first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ScanStep {
    /// The stamp of the first scan.
    pub from: Stamp,
    /// The stamp of the second.
    pub to: Stamp,
    /// By the odometry.
    pub odometry: Pose,
    /// By all that is in view.
    pub observed: Pose,
    /// By what is too large to be a person.
    pub observed_by_walls: Pose,
    /// How much of the forward travel in those two is only the odometry's word, because little in view faces that
    /// way, m. It is worked out only for a step that falls short of the odometry's, and is otherwise zero.
    pub unconfirmed: [f64; 2],
}

impl ScanStep {
    /// The same step in frames that face to the base's left.
    #[must_use]
    pub fn sideways(self) -> Self {
        let [odometry, observed, observed_by_walls] =
            [self.odometry, self.observed, self.observed_by_walls].map(|step| Pose::new(step.y, -step.x, step.yaw));
        Self { odometry, observed, observed_by_walls, unconfirmed: [0.0; 2], ..self }
    }
}

/// Follows the base through one laser's scans.
#[derive(Clone, Debug, Default)]
pub struct ScanOdometry {
    last: Option<Reference>,
    /// Takes the odometry's frame into one that is corrected by the walls.
    correction: Pose,
    /// How fast the base may be sliding, m/s.
    slide: f64,
}

#[derive(Clone, Debug)]
struct Reference {
    surfaces: Surfaces,
    stamp: Stamp,
    pose: Pose,
}

/// The normal equations for a change of x, y and heading.
#[derive(Clone, Copy, Default)]
struct Equations {
    information: Matrix3<f64>,
    gradient: Vector3<f64>,
}

impl ScanOdometry {
    /// Says at what speed the base may now be moving in ways that its odometry misses, as one that steers by
    /// skidding does in a turn. The odometry then counts for less, and no match waits for it to show motion.
    pub fn set_sliding(&mut self, speed: f64) {
        self.slide = speed;
    }

    /// Takes a de-skewed scan, made with the base at `pose` by odometry. Returns the step since the last
    /// one that was matched.
    pub fn update(&mut self, scan: &Scan, pose: Pose) -> Option<ScanStep> {
        let elapsed = self.last.as_ref().map(|last| scan.stamp.since(last.stamp));
        let has_moved =
            self.slide > 0.0 || self.last.as_ref().is_some_and(|last| last.pose.gap_to(pose) >= PARAMS.least_motion);
        if elapsed
            .is_some_and(|elapsed| elapsed.abs() < if has_moved { PARAMS.shortest_step } else { PARAMS.longest_wait })
        {
            return None;
        }
        let before = self.last.replace(Reference { surfaces: Surfaces::new(scan), stamp: scan.stamp, pose });
        let before = before.filter(|_| elapsed.is_some_and(|elapsed| (0.0..PARAMS.longest_step).contains(&elapsed)))?;
        let odometry = before.pose.inverse() * pose;
        let weight = (PARAMS.odometry_weight / (1.0 + self.slide / PARAMS.telling_slide).powi(2))
            .max(PARAMS.least_odometry_weight);
        let align = |guess: Pose| self.last.as_ref().map(|last| align(&before.surfaces, &last.surfaces, guess, weight));
        let (observed, observed_by_walls) = align(odometry)?;
        let mut unconfirmed = [0.0; 2];
        if observed.x * odometry.x < PARAMS.short * odometry.x * odometry.x {
            // What is left when the guess is that the base stood is what the scans themselves show.
            let from_rest = align(Pose { x: 0.0, ..odometry })?;
            unconfirmed = [observed.x - from_rest.0.x, observed_by_walls.x - from_rest.1.x];
        }
        self.correction = self.correction * before.pose * observed_by_walls * pose.inverse();
        Some(ScanStep { from: before.stamp, to: scan.stamp, odometry, observed, observed_by_walls, unconfirmed })
    }

    /// A recent `pose` by odometry, in a frame in which walls stay put although the wheels skid.
    pub fn corrected(&self, pose: Pose) -> Pose {
        self.correction * pose
    }
}

/// The pose of `later` in the frame of `earlier`: by everything, and by the walls.
fn align(earlier: &Surfaces, later: &Surfaces, odometry: Pose, odometry_weight: f64) -> (Pose, Pose) {
    let mut poses = (odometry, odometry);
    for kernel in PARAMS.kernels {
        let (pose, mut walls, mut small) = (poses.0, Equations::default(), Equations::default());
        let to_earlier = pose.mapper();
        for patch in &later.patches {
            let point = to_earlier(patch.position);
            let Some(line) = earlier.towards(point) else { continue };
            let (error, lever) = (line.normal.dot(&(point - line.position)), point - pose.position());
            let weight = (1.0 + (error / kernel).powi(2)).powi(-2);
            let (sums, weight) = match patch.small_thing {
                Some(patches) => (&mut small, weight * (PARAMS.small_thing_weight / f64::from(patches)).min(1.0)),
                None => (&mut walls, weight),
            };
            let jacobian = line.normal.push(lever.perp(&line.normal));
            sums.information += jacobian * jacobian.transpose() * weight;
            sums.gradient += jacobian * (weight * error);
        }
        let drift = Vector3::new(pose.x - odometry.x, pose.y - odometry.y, pose.yaw - odometry.yaw);
        let solve = |share: f64| {
            let information = walls.information + small.information * share + Matrix3::identity() * odometry_weight;
            let gradient = walls.gradient + small.gradient * share + drift * odometry_weight;
            let change = information.cholesky().map_or(Vector3::zeros(), |factor| -factor.solve(&gradient));
            let moved = Pose::at(pose.position() + Point::new(change.x, change.y), pose.yaw + change.z);
            if moved.is_plausible() { moved } else { odometry }
        };
        poses = (solve(1.0), solve(PARAMS.person_weight / PARAMS.small_thing_weight));
    }
    poses
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::OccupancyGrid;

    use super::*;

    /// The step found when the base truly moves by `truth` and the odometry says 5 cm ahead.
    fn step(world: &OccupancyGrid, start: Pose, truth: Pose) -> Pose {
        let mut odometry = ScanOdometry::default();
        odometry.update(&Scan::ideal(Stamp(0), world, start, 360, 3.5), Pose::default());
        let scan = Scan::ideal(Stamp::from_secs(0.2), world, start * truth, 360, 3.5);
        odometry.update(&scan, Pose::new(0.05, 0.0, 0.0)).unwrap().observed
    }

    #[test]
    fn a_room_overrules_the_wheels_and_a_bare_corridor_does_not() {
        let room = OccupancyGrid::from_ascii("##### #...# #...# #####", 1.0);
        for truth in [Pose::default(), Pose::new(0.04, 0.02, 0.05)] {
            assert!(step(&room, Pose::new(2.0, 1.8, 0.3), truth).gap_to(truth) < 0.005);
        }
        let corridor = OccupancyGrid::from_ascii("############ ............ ############", 1.0);
        let found = step(&corridor, Pose::new(6.0, 1.5, 0.0), Pose::new(0.05, 0.0, 0.0));
        assert!((found.x - 0.05).abs() < 0.002, "{found}");
    }

    #[test]
    fn a_base_that_may_slide_is_followed_while_its_wheels_count_nothing() {
        let room = OccupancyGrid::from_ascii("##### #...# #...# #####", 1.0);
        let travel = |sliding_speed: f64| {
            let mut odometry = ScanOdometry::default();
            odometry.set_sliding(sliding_speed);
            let mut look = |time: f64, x: f64| {
                let scan = Scan::ideal(Stamp::from_secs(time), &room, Pose::new(x, 1.8, 0.0), 360, 3.5);
                odometry.update(&scan, Pose::default())
            };
            look(0.0, 2.0).or_else(|| look(0.1, 2.02)).map(|step| (step.observed.x * 100.0).round())
        };
        assert_eq!([travel(0.0), travel(0.2)], [None, Some(2.0)]);
    }
}
