//! One reading of any sensor: the obstacles that it shows, and the space that it shows to be free.

use ferronav_geometry::{Beam, BeamReturn, Point, Pose, Scan, Stamp, tuning};

use crate::bearings::{Bearings, averaged_hits};
use crate::depth_image::DepthImage;
use crate::near_field::NearField;
use crate::range::RangeReading;

tuning! {
    struct SightParams {
        /// A beam that ends within this of a point ends on the same surface, m.
        same_surface: f64 = 0.12,
        /// A point that may be too near to read is free only if the beams this far to either side of it have readings,
        /// m. Otherwise noise would wear away the edges of what is remembered there.
        flanks: [f64; 4] = [-0.024, -0.012, 0.012, 0.024],
    }
}

/// A point on an obstacle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Obstacle {
    /// In the base's frame.
    pub position: Point,
    /// The height above the floor at which a depth camera can check it later, m. Zero from other sensors.
    pub height: f64,
}

/// What a reading says about one point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sight {
    /// The sensor saw past it, so it is free.
    Through,
    /// The sensor saw a surface about there, which is among the reading's obstacles.
    Surface,
    /// Something nearer hides it.
    Occluded,
    /// The sensor looked that way and got nothing back: open space, or a dark or shiny surface.
    NoReading,
    /// The sensor cannot see it from where it is.
    OutOfView,
}

/// Whether a laser can see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Visibility {
    /// Enough beams return.
    Sighted,
    /// Almost none does, as in open space, and nothing so far speaks against that.
    OpenSpace,
    /// Almost none has ever returned, and the driver does not say that nothing is in range. Only a map
    /// can tell this from a blind laser.
    Unproven,
    /// Almost none returns, though something must be in view.
    Blind,
}

#[derive(Clone, Debug)]
pub(crate) enum View {
    Planar { scan: Scan, bearings: Bearings, inf_is_valid: bool, near: NearField },
    Depth(DepthImage),
    Cone(RangeReading),
}

/// One reading, in the frame of the base at one instant.
#[derive(Clone, Debug)]
pub struct Observation {
    /// That instant, on the odometry's clock.
    pub stamp: Stamp,
    /// The base at that instant, by odometry.
    pub pose: Pose,
    /// How the base moved while a laser swept. The reading is corrected for it already.
    pub sweep: Pose,
    /// Where the sensor is.
    pub origin: Point,
    /// The obstacles, without the robot's own body and without stray returns.
    pub obstacles: Vec<Obstacle>,
    /// Whether the sensor can see. A blind laser's observation has no beams and no obstacles.
    pub visibility: Visibility,
    pub(crate) view: View,
    /// From the stamp to when a laser took its first listed beam, and from that to its last, s.
    pub(crate) beam_times: (f64, f64),
}

impl Observation {
    /// The observation of a scan that needs no correction, taken with the base at `pose`.
    pub fn of_scan(scan: Scan, pose: Pose) -> Self {
        let obstacles = averaged_hits(&scan);
        Self::planar(scan, pose, obstacles, true, NearField::ideal())
    }

    pub(crate) fn planar(scan: Scan, pose: Pose, obstacles: Vec<Point>, inf_is_valid: bool, near: NearField) -> Self {
        let (stamp, origin) = (scan.stamp, scan.origin);
        let obstacles = obstacles.into_iter().map(|position| Obstacle { position, height: 0.0 }).collect();
        Self::new(
            stamp,
            pose,
            origin,
            obstacles,
            View::Planar { bearings: Bearings::new(&scan), scan, inf_is_valid, near },
        )
    }

    pub(crate) fn new(stamp: Stamp, pose: Pose, origin: Point, obstacles: Vec<Obstacle>, view: View) -> Self {
        Self {
            stamp,
            pose,
            sweep: Pose::default(),
            origin,
            obstacles,
            visibility: Visibility::Sighted,
            view,
            beam_times: (0.0, 0.0),
        }
    }

    /// The de-skewed scan, if the sensor is a laser.
    pub fn scan(&self) -> Option<&Scan> {
        if let View::Planar { scan, .. } = &self.view { Some(scan) } else { None }
    }

    /// From the stamp to when the scan's beam with this number was taken, s. De-skewing does not correct what moves.
    pub fn beam_delay(&self, number: usize) -> f64 {
        let count = self.scan().map_or(0, |scan| scan.beams.len());
        self.beam_times.0 + self.beam_times.1 * number as f64 / count.max(1) as f64
    }

    /// The returns that a zone counts: a laser's hits one by one, or else the obstacles.
    pub fn returns(&self) -> impl Iterator<Item = Point> + '_ {
        // What was too near to measure is among the obstacles alone.
        let is_unmeasured =
            |point: &Point| self.scan().is_none_or(|scan| (point - scan.origin).norm() < scan.blind_radius + 0.002);
        let unmeasured = self.obstacles.iter().map(|obstacle| obstacle.position).filter(is_unmeasured);
        self.scan().into_iter().flat_map(Scan::hits).chain(unmeasured)
    }

    /// Whether the two come from the same kind of sensor.
    pub fn is_of_same_kind(&self, other: &Self) -> bool {
        std::mem::discriminant(&self.view) == std::mem::discriminant(&other.view)
    }

    /// The widest sector that a laser does not see, rad; `None` for other sensors.
    pub fn blind_sector(&self) -> Option<f64> {
        if let View::Planar { bearings, .. } = &self.view { Some(bearings.widest_gap()) } else { None }
    }

    /// Whether a laser's beam has gone to a point in the base's frame, with or without a reading.
    pub fn reaches(&self, point: Point) -> bool {
        let View::Planar { scan, bearings, .. } = &self.view else { return false };
        bearings.beam_towards(scan, point).is_some_and(|beam| scan.range(beam) > (point - scan.origin).norm())
    }

    /// What the reading says about a point in the base's frame. Only depth cameras mind its `height`.
    pub fn sight(&self, point: Point, height: f64) -> Sight {
        match &self.view {
            View::Planar { scan, bearings, inf_is_valid, near } => {
                let Some(beam) = bearings.beam_towards(scan, point) else { return Sight::OutOfView };
                let (distance, reading) = ((point - scan.origin).norm(), scan.range(beam));
                let has_reading =
                    |beam: &Beam| beam.echo == BeamReturn::Hit || (beam.echo == BeamReturn::Beyond && *inf_is_valid);
                let may_hide =
                    |beam: &Beam| !has_reading(beam) && near.may_hide(beam.echo, distance, scan.blind_radius);
                let across = Point::new(scan.origin.y - point.y, point.x - scan.origin.x) / distance.max(1e-6);
                let mut flanks =
                    PARAMS.flanks.iter().filter_map(|&side| bearings.beam_towards(scan, point + across * side));
                match beam.echo {
                    BeamReturn::Hit if reading < distance - PARAMS.same_surface => Sight::Occluded,
                    _ if near.is_untried(distance) && flanks.any(may_hide) => Sight::OutOfView,
                    // The faces beside a corner can still be read when the corner itself is too near.
                    BeamReturn::Hit if reading < distance + PARAMS.same_surface && near.may_lose(distance) => {
                        Sight::OutOfView
                    }
                    BeamReturn::Hit if reading < distance + PARAMS.same_surface => Sight::Surface,
                    _ if reading < distance || may_hide(beam) => Sight::OutOfView,
                    // Some drivers give +inf for what is nearer than their least range.
                    _ if !has_reading(beam) || (beam.echo != BeamReturn::Hit && distance < scan.blind_radius) => {
                        Sight::NoReading
                    }
                    _ => Sight::Through,
                }
            }
            View::Depth(image) => image.sight(point, height),
            View::Cone(reading) => reading.sight(point),
        }
    }
}
