//! The polar histogram: for each direction round the robot, whether it is blocked.

use std::f64::consts::{PI, TAU};

use ferronav_geometry::{Point, tuning, wrap_angle};

tuning! {
    struct HistogramParams {
        /// A direction that was blocked is free again only with this many times the room that is asked for.
        hysteresis: f64 = 1.15,
        /// An opening of more than this many sectors is wide. The robot keeps half as many from its sides.
        wide: usize = 6,
    }
}

const SECTORS: usize = 120;
const SECTOR: f64 = TAU / SECTORS as f64;

/// Angles are in the odometry's frame, so that a sector keeps its meaning while the robot turns.
#[derive(Clone, Debug)]
pub(super) struct Histogram([bool; SECTORS]);

/// The primary histogram: how far a disc can move in each direction, m.
pub(super) struct Room([f64; SECTORS]);

impl Room {
    /// For a disc of this `radius` among `points`, which are relative to its centre.
    pub(super) fn new(points: &[Point], radius: f64) -> Self {
        let mut room = [f64::INFINITY; SECTORS];
        for point in points {
            let (distance, bearing) = (point.norm(), point.y.atan2(point.x));
            let enlargement = (radius / distance).min(1.0).asin();
            for number in
                ((bearing - enlargement) / SECTOR).ceil() as i32..=((bearing + enlargement) / SECTOR).floor() as i32
            {
                let (across, along) = (f64::from(number) * SECTOR - bearing).sin_cos();
                let way = distance * along - (radius * radius - (distance * across).powi(2)).max(0.0).sqrt();
                let known = &mut room[number.rem_euclid(SECTORS as i32) as usize];
                *known = known.min(way.max(0.0));
            }
        }
        Self(room)
    }

    pub(super) fn towards(&self, angle: f64) -> f64 {
        self.0[sector(angle)]
    }
}

impl Default for Histogram {
    fn default() -> Self {
        Self([false; SECTORS])
    }
}

impl Histogram {
    /// The binary histogram that follows this one, in which a direction needs this much room, m.
    pub(super) fn next(&self, room: &Room, needed: f64) -> Self {
        Self(std::array::from_fn(|it| room.0[it] < needed * if self.0[it] { PARAMS.hysteresis } else { 1.0 }))
    }

    /// Without the directions that lie beyond an obstacle on either turning circle. `points` are relative to the robot.
    pub(super) fn masked(&self, points: &[Point], heading: f64, turning_radius: f64, radius: f64) -> Self {
        let (ahead, mut limits) = (Point::new(heading.cos(), heading.sin()), [PI; 2]);
        for point in points.iter().map(|point| Point::new(ahead.dot(point), ahead.perp(point))) {
            if point.x > 0.0 && point.x.hypot(point.y.abs() - turning_radius) < turning_radius + radius {
                let limit = &mut limits[usize::from(point.y > 0.0)];
                *limit = limit.min(point.y.abs().atan2(point.x));
            }
        }
        let is_beyond = |it: usize| !(-limits[0]..=limits[1]).contains(&wrap_angle(it as f64 * SECTOR - heading));
        Self(std::array::from_fn(|it| self.0[it] || is_beyond(it)))
    }

    pub(super) fn is_free(&self, angle: f64) -> bool {
        !self.0[sector(angle)]
    }

    /// The middle of each narrow opening, and of each wide one the two sides and the `target`, if that is between them.
    pub(super) fn candidates(&self, target: f64) -> Vec<f64> {
        let Some(blocked) = self.0.iter().position(|&is_blocked| is_blocked) else { return vec![target] };
        let (mut candidates, mut first) = (Vec::new(), blocked + 1);
        for end in (blocked + 1..=blocked + SECTORS).filter(|&it| self.0[it % SECTORS]) {
            let margin = 0.5 * (PARAMS.wide as f64).min(end as f64 - first as f64 - 1.0);
            let [right, left] = [first as f64 + margin, end as f64 - 1.0 - margin].map(|it| it * SECTOR);
            if end > first {
                candidates.extend(
                    [right, left]
                        .into_iter()
                        .chain(((target - right).rem_euclid(TAU) < left - right).then_some(target)),
                );
            }
            first = end + 1;
        }
        candidates
    }
}

fn sector(angle: f64) -> usize {
    ((angle / SECTOR).round() as i32).rem_euclid(SECTORS as i32) as usize
}
