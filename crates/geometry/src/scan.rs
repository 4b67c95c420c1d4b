//! Laser scans, as the sensor gives them and as the base sees them.

use nalgebra::Vector3;

use crate::{Occupancy, OccupancyGrid, Point, Pose, Stamp, Transform};

/// Readings beyond this are no returns, whatever the sensor claims, m.
const MAX_RANGE: f64 = 200.0;

/// A scan in the laser's own frame.
#[derive(Clone, Copy, Debug)]
pub struct RawScan<'a> {
    /// When the first beam was measured.
    pub stamp: Stamp,
    /// The bearing of the first beam, rad.
    pub angle_min: f64,
    /// The step between beams, rad; negative for a clockwise sweep.
    pub angle_increment: f64,
    /// The time between beams, s.
    pub time_increment: f64,
    /// The shortest valid reading, m.
    pub range_min: f64,
    /// Readings from here on are no returns, m.
    pub range_max: f64,
    /// The readings, m.
    pub ranges: &'a [f32],
}

/// What came back from a beam.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BeamReturn {
    /// It hit something.
    Hit,
    /// The sensor says that nothing is in range.
    Beyond,
    /// The sensor gave no reading (NaN or zero): open space, or a dark or shiny surface.
    Missing,
}

/// One beam, projected onto the floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beam {
    /// The hit, or else the end of the sensor's range, in the base's frame.
    pub end: Point,
    /// What came back.
    pub echo: BeamReturn,
    /// Seconds from the scan's stamp to this beam.
    pub delay: f32,
}

/// A scan in the frame of the robot's base.
#[derive(Clone, Debug, PartialEq)]
pub struct Scan {
    /// When the first beam was measured.
    pub stamp: Stamp,
    /// Where the laser is.
    pub origin: Point,
    /// How close to the laser things go unseen, m.
    pub blind_radius: f64,
    /// The beams in sweep order, without those that read under the sensor's minimum.
    pub beams: Vec<Beam>,
}

impl Scan {
    /// Projects a scan onto the floor through the laser's mount, whichever way up that is.
    pub fn project(raw: &RawScan<'_>, base_from_laser: &Transform) -> Self {
        let origin = base_from_laser.translation.vector.xy();
        let x_axis = (base_from_laser.rotation * Vector3::x()).xy();
        let y_axis = (base_from_laser.rotation * Vector3::y()).xy();
        let range_max = raw.range_max.min(MAX_RANGE);
        let (mut direction, turn) =
            (Point::new(raw.angle_min.cos(), raw.angle_min.sin()), Pose::new(0.0, 0.0, raw.angle_increment).mapper());
        let beams = raw.ranges.iter().zip(0..).filter_map(|(&range, index)| {
            let (cos, sin) = (direction.x, direction.y);
            direction = turn(direction);
            let (range, echo) = match f64::from(range) {
                range if range.is_nan() || range == 0.0 => (range_max, BeamReturn::Missing),
                range if range >= range_max => (range_max, BeamReturn::Beyond),
                range if range < raw.range_min.max(0.0) => return None,
                range => (range, BeamReturn::Hit),
            };
            let delay = (f64::from(index) * raw.time_increment) as f32;
            Some(Beam { end: origin + (x_axis * cos + y_axis * sin) * range, echo, delay })
        });
        Self { stamp: raw.stamp, origin, blind_radius: raw.range_min.max(0.0), beams: beams.collect() }
    }

    /// What a perfect laser at the base's origin would see of `world` all round, in one instant.
    pub fn ideal(stamp: Stamp, world: &OccupancyGrid, world_from_base: Pose, beams: u32, range: f64) -> Self {
        let beam = |index| {
            let (sin, cos) = (f64::from(index) * std::f64::consts::TAU / f64::from(beams)).sin_cos();
            let direction = Point::new(cos, sin);
            let far = world_from_base * (direction * range);
            let hit = world.cast(world_from_base.position(), far, Occupancy::is_occupied);
            Beam {
                end: direction * hit.unwrap_or(range),
                echo: hit.map_or(BeamReturn::Beyond, |_| BeamReturn::Hit),
                delay: 0.0,
            }
        };
        Self { stamp, origin: Point::zeros(), blind_radius: 0.0, beams: (0..beams).map(beam).collect() }
    }

    /// The points that were hit.
    pub fn hits(&self) -> impl Iterator<Item = Point> + '_ {
        self.beams.iter().filter(|beam| beam.echo == BeamReturn::Hit).map(|beam| beam.end)
    }

    /// The length of a beam, m.
    pub fn range(&self, beam: &Beam) -> f64 {
        (beam.end - self.origin).norm()
    }

    /// Seconds from the first beam to the last.
    pub fn duration(&self) -> f64 {
        self.beams.last().map_or(0.0, |beam| beam.delay.into())
    }

    /// Moves each beam to where it lies from the base at the stamp, given how the base moved
    /// during the sweep.
    pub fn deskew(&mut self, start_from_end: Pose) {
        let duration = self.duration();
        for beam in self.beams.iter_mut().filter(|_| duration > 0.0) {
            let share = f64::from(beam.delay) / duration;
            beam.end = Pose::at(start_from_end.position() * share, start_from_end.yaw * share) * beam.end;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    fn raw(ranges: &[f32]) -> RawScan<'_> {
        RawScan {
            stamp: Stamp(0),
            angle_min: 0.0,
            angle_increment: FRAC_PI_2,
            time_increment: 0.1,
            range_min: 0.1,
            range_max: 5.0,
            ranges,
        }
    }

    #[test]
    fn an_upside_down_laser_sweeps_the_other_way() {
        let mount = Transform::new(Vector3::new(0.5, 0.0, 0.3), Vector3::x() * PI);
        let hits: Vec<Point> = Scan::project(&raw(&[1.0, 2.0]), &mount).hits().collect();
        assert!((hits[0] - Point::new(1.5, 0.0)).norm() < 1e-9);
        assert!((hits[1] - Point::new(0.5, -2.0)).norm() < 1e-9);
    }

    #[test]
    fn readings_are_sorted_by_what_they_tell() {
        let ranges = [1.0, f32::INFINITY, 7.0, f32::NAN, 0.0, 0.05, f32::NEG_INFINITY];
        let scan = Scan::project(&raw(&ranges), &Transform::identity());
        let echoes: Vec<BeamReturn> = scan.beams.iter().map(|beam| beam.echo).collect();
        assert_eq!(
            echoes,
            [BeamReturn::Hit, BeamReturn::Beyond, BeamReturn::Beyond, BeamReturn::Missing, BeamReturn::Missing]
        );
    }

    #[test]
    fn deskewing_moves_later_beams_further() {
        let mut scan = Scan::project(&raw(&[1.0, 1.0, 1.0]), &Transform::identity());
        scan.deskew(Pose::new(0.2, 0.0, 0.0));
        let shifts: Vec<f64> = scan.hits().zip([1.0, 0.0, -1.0]).map(|(hit, x)| hit.x - x).collect();
        assert!(shifts.iter().zip([0.0, 0.1, 0.2]).all(|(a, b)| (a - b).abs() < 1e-6), "{shifts:?}");
    }
}
