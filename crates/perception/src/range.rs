//! Sonars and infrared rangers. A reading says that the nearest thing in a cone is so far away, and
//! not where in the cone it is, so the whole arc counts as an obstacle.

use ferronav_geometry::{Point, Pose, Stamp, tuning};

use crate::observation::View;
use crate::{Observation, Obstacle, SensorParams, Sight};

tuning! {
    struct RangeParams {
        /// The arc is made of points this far apart, m.
        spacing: f64 = 0.025,
        /// How far a reading may be off, m.
        noise: f64 = 0.06,
    }
}

const MAX_POINTS: f64 = 100.0;

/// One reading of a ranger.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RangeReading {
    /// The ranger in the base's frame.
    pub mount: Pose,
    /// The cone's full width, rad.
    pub field_of_view: f64,
    /// The shortest reading, m.
    pub min_range: f64,
    /// Readings from here on mean that nothing is in range, m.
    pub max_range: f64,
    /// The reading, m. As in REP 117, −inf is too near to measure and NaN is no reading.
    pub range: f64,
}

impl RangeReading {
    /// The observation of this reading, taken at `stamp` with the base at `pose`. An echo that one of the
    /// `known` obstacles explains adds nothing: a laser places those better, and the arc would narrow every door.
    pub fn interpret(
        mut self,
        stamp: Stamp,
        pose: Pose,
        mut known: impl Iterator<Item = Point>,
        params: &SensorParams,
    ) -> Observation {
        self.range = match self.range {
            f64::NEG_INFINITY => self.min_range,
            range if range >= self.max_range && params.inf_is_valid => f64::INFINITY,
            range if (self.min_range.max(params.min_range)..self.max_range).contains(&range) => range,
            _ => f64::NAN,
        };
        let to_sensor = self.mount.inverse().mapper();
        let explains =
            |point: Point| self.covers(point, PARAMS.noise) && (point.norm() - self.range).abs() < PARAMS.noise;
        let mut obstacles = Vec::new();
        if self.range.is_finite() && !known.any(|point| explains(to_sensor(point))) {
            let steps = (self.field_of_view * self.range / PARAMS.spacing).ceil().clamp(1.0, MAX_POINTS);
            let bearings = (0..=steps as u32).map(|step| self.field_of_view * (f64::from(step) / steps - 0.5));
            let arc = bearings.map(|bearing| self.mount * (Point::new(bearing.cos(), bearing.sin()) * self.range));
            let outside = arc.filter(|&point| !params.is_on_body(point, 0.0));
            obstacles.extend(outside.map(|position| Obstacle { position, height: 0.0 }));
        }
        Observation::new(stamp, pose, self.mount.position(), obstacles, View::Cone(self))
    }

    pub(crate) fn sight(&self, point: Point) -> Sight {
        let point = self.mount.inverse() * point;
        match point.norm() {
            distance if !self.covers(point, 0.0) || !(self.min_range..self.max_range).contains(&distance) => {
                Sight::OutOfView
            }
            _ if self.range.is_nan() => Sight::NoReading,
            distance if distance < self.range - PARAMS.noise => Sight::Through,
            distance if distance < self.range + PARAMS.noise => Sight::Surface,
            _ => Sight::Occluded,
        }
    }

    /// Whether a point in the ranger's frame is within `margin` metres of the cone.
    fn covers(&self, point: Point, margin: f64) -> bool {
        point.y.atan2(point.x).abs() <= 0.5 * self.field_of_view + (margin + 1e-3) / point.norm()
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::Footprint;

    use super::*;

    fn look(range: f64, known: &[Point]) -> Observation {
        let mount = Pose::new(0.1, 0.0, 0.0);
        let reading = RangeReading { mount, field_of_view: 0.5, min_range: 0.05, max_range: 2.0, range };
        reading.interpret(Stamp(0), Pose::default(), known.iter().copied(), &SensorParams::new(Footprint::round(0.1)))
    }

    #[test]
    fn an_echo_marks_its_arc_and_clears_the_cone_before_it() {
        let seen = look(1.0, &[]);
        assert!(seen.obstacles.len() > 15);
        assert!(seen.obstacles.iter().all(|obstacle| ((obstacle.position - seen.origin).norm() - 1.0).abs() < 1e-9));
        let sights = [(0.6, 0.0), (1.6, 0.0), (0.6, 0.4)].map(|(x, y)| seen.sight(Point::new(x, y), 0.0));
        assert_eq!(sights, [Sight::Through, Sight::Occluded, Sight::OutOfView]);
    }

    #[test]
    fn too_near_is_an_obstacle_and_the_longest_reading_or_a_known_wall_is_none() {
        assert!((look(f64::NEG_INFINITY, &[]).obstacles[0].position.x - 0.15).abs() < 0.01);
        assert!(look(2.0, &[]).obstacles.is_empty() && look(1.0, &[Point::new(1.08, 0.2)]).obstacles.is_empty());
    }
}
