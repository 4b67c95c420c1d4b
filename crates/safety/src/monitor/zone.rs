//! Zones round the robot, with the meaning that Nav2's collision monitor gives them
//! (`nav2_collision_monitor`, Jazzy: `collision_monitor_node.cpp` and `polygon.cpp`).

use std::ops::RangeInclusive;

use ferronav_geometry::{Point, Twist};

/// An approach is simulated in at most this many steps.
const MAX_STEPS: f64 = 200.0;

/// What a zone does while enough points are in it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ZoneAction {
    /// Stops the robot.
    Stop,
    /// Scales its command by this ratio.
    Slowdown(f64),
    /// Scales its command down to these speeds.
    Limit(Twist),
    /// Slows it so that the points stay `time` seconds away, looking ahead in steps of `step` seconds.
    Approach {
        /// s.
        time: f64,
        /// s.
        step: f64,
    },
}

/// The polygon that holds for a range of commands.
#[derive(Clone, Debug, PartialEq)]
pub struct VelocityPolygon {
    /// In the base's frame.
    pub corners: Vec<Point>,
    /// m/s.
    pub linear: RangeInclusive<f64>,
    /// rad/s.
    pub angular: RangeInclusive<f64>,
    /// For an omnidirectional base: from which direction of travel it holds, anticlockwise to which, rad. `linear` is
    /// then the range of the speed in that direction.
    pub directions: Option<(f64, f64)>,
}

/// A zone's outline, in the base's frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A disc of this radius round the base's origin.
    Circle(f64),
    /// A polygon, which need not hold the origin.
    Polygon(Vec<Point>),
    /// The first polygon whose ranges hold the command. For a command that none holds, all count.
    ByVelocity(Vec<VelocityPolygon>),
}

/// One zone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// The name that the monitor's state gives.
    pub name: String,
    /// Its outline.
    pub shape: Shape,
    /// What it does.
    pub action: ZoneAction,
    /// How many points it takes.
    pub min_points: usize,
}

/// The zone that slows `command` most, if any does, and the command that it leaves. `points` gives the
/// returns, in the base's frame, of the sensors that a zone listens to by its place in `zones`.
pub fn apply_zones(zones: &[Zone], command: Twist, points: impl Fn(usize) -> Vec<Point>) -> Option<(&Zone, Twist)> {
    let shares = zones.iter().enumerate().map(|(place, zone)| (zone, zone.share(command, &points(place))));
    let (zone, share) = shares.filter(|&(_, share)| share < 1.0).min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some((zone, if share > 0.0 { command * share } else { Twist::ZERO }))
}

impl Zone {
    /// The zone that acts when `min_points` points are in it.
    pub fn new(name: &str, shape: Shape, action: ZoneAction, min_points: usize) -> Self {
        Self { name: name.into(), shape, action, min_points }
    }

    /// The share of `command` that it allows.
    fn share(&self, command: Twist, points: &[Point]) -> f64 {
        let is_occupied_after = |seconds: f64, points: &[Point]| {
            let to_base = command.arc(seconds).inverse().mapper();
            points.iter().filter(|&&point| self.shape.holds(to_base(point), command)).count() >= self.min_points.max(1)
        };
        match self.action {
            ZoneAction::Approach { time, step } => {
                let (reach, steps) =
                    (self.shape.reach() + command.speed() * time, (time / step).ceil().clamp(1.0, MAX_STEPS));
                let near: Vec<Point> = points.iter().copied().filter(|point| point.norm() <= reach).collect();
                let first = (0..=steps as u32).find(|&n| is_occupied_after(time * f64::from(n) / steps, &near));
                first.map_or(1.0, |n| f64::from(n.saturating_sub(1)) / steps)
            }
            _ if !is_occupied_after(0.0, points) => 1.0,
            ZoneAction::Stop => 0.0,
            ZoneAction::Slowdown(ratio) => ratio,
            ZoneAction::Limit(most) => {
                1f64.min(most.linear / command.speed()).min(most.angular / command.angular.abs())
            }
        }
    }
}

impl Shape {
    /// The corners of the outline that holds for `command`; for a disc, those of a 16-gon.
    pub fn outline(&self, command: Twist) -> Vec<Point> {
        match self {
            Self::Circle(radius) => ferronav_geometry::Footprint::round(*radius).outline(),
            Self::Polygon(corners) => corners.clone(),
            Self::ByVelocity(polygons) => {
                chosen(polygons, command).first().map_or(Vec::new(), |polygon| polygon.corners.clone())
            }
        }
    }

    fn holds(&self, point: Point, command: Twist) -> bool {
        match self {
            Self::Circle(radius) => point.norm() < *radius,
            Self::Polygon(corners) => encloses(corners, point),
            Self::ByVelocity(polygons) => {
                chosen(polygons, command).iter().any(|polygon| encloses(&polygon.corners, point))
            }
        }
    }

    /// How far it reaches from the base's origin, m.
    fn reach(&self) -> f64 {
        let furthest = |corners: &[Point]| corners.iter().map(Point::norm).fold(0.0, f64::max);
        match self {
            Self::Circle(radius) => *radius,
            Self::Polygon(corners) => furthest(corners),
            Self::ByVelocity(polygons) => polygons.iter().map(|polygon| furthest(&polygon.corners)).fold(0.0, f64::max),
        }
    }
}

fn chosen(polygons: &[VelocityPolygon], command: Twist) -> &[VelocityPolygon] {
    let holds = |polygon: &&VelocityPolygon| {
        let direction = command.lateral.atan2(command.linear);
        let holds_travel = polygon.directions.map_or(polygon.linear.contains(&command.linear), |(from, to)| {
            let is_between =
                if from <= to { (from..=to).contains(&direction) } else { !(to..from).contains(&direction) };
            is_between && polygon.linear.contains(&command.speed())
        });
        holds_travel && polygon.angular.contains(&command.angular)
    };
    polygons.iter().find(holds).map_or(polygons, std::slice::from_ref)
}

/// By the even-odd rule.
fn encloses(corners: &[Point], point: Point) -> bool {
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let crossed = edges.filter(|&(from, to)| {
        (from.y > point.y) != (to.y > point.y) && ((to - from).perp(&(point - from)) > 0.0) == (to.y > from.y)
    });
    crossed.count() % 2 == 1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ahead(length: f64) -> Vec<Point> {
        [(0.0, 0.3), (length, 0.3), (length, -0.3), (0.0, -0.3)].map(|(x, y)| Point::new(x, y)).into()
    }

    /// The zone that acts on 0.5 m/s towards four points at `distance`, and the speed that it leaves.
    fn check(zones: &[Zone], speed: f64, distance: f64) -> Option<(&str, f64)> {
        let points = |_| [-0.03, -0.01, 0.01, 0.03].map(|y| Point::new(distance, y)).into();
        let (zone, command) = apply_zones(zones, Twist::new(speed, 0.0), points)?;
        Some((&zone.name, (command.linear * 100.0).round() / 100.0))
    }

    #[test]
    fn the_strictest_zone_with_enough_points_holds() {
        let zones = [
            Zone::new("limit", Shape::Polygon(ahead(1.0)), ZoneAction::Limit(Twist::new(0.4, 1.0)), 4),
            Zone::new("slow", Shape::Circle(0.6), ZoneAction::Slowdown(0.3), 4),
            Zone::new("stop", Shape::Polygon(ahead(0.3)), ZoneAction::Stop, 4),
            Zone::new("deaf", Shape::Circle(5.0), ZoneAction::Stop, 5),
        ];
        let found = [1.2, 0.8, 0.5, 0.2].map(|distance| check(&zones, 0.5, distance));
        assert_eq!(found, [None, Some(("limit", 0.4)), Some(("slow", 0.15)), Some(("stop", 0.0))]);
    }

    #[test]
    fn an_approach_keeps_the_points_so_many_seconds_away() {
        let zones = [Zone::new("approach", Shape::Circle(0.2), ZoneAction::Approach { time: 2.0, step: 0.02 }, 4)];
        assert_eq!([check(&zones, 0.5, 1.3), check(&zones, 0.5, 0.6)], [None, Some(("approach", 0.2))]);
    }

    #[test]
    fn a_holonomic_polygon_goes_by_the_direction_of_travel() {
        let polygon =
            |directions| VelocityPolygon { corners: ahead(1.0), linear: 0.1..=1.0, angular: -1.0..=1.0, directions };
        let all = [(0.8, 2.4), (2.4, -2.4), (-2.4, 0.8)].map(|directions| polygon(Some(directions)));
        let ways = [(0.0, 0.3), (-0.3, -0.01), (0.0, -0.3)].map(|(x, y)| Twist::new(x, 0.0).with_lateral(y));
        assert_eq!(ways.map(|way| chosen(&all, way)), all.each_ref().map(std::slice::from_ref));
    }

    #[test]
    fn a_velocity_polygon_goes_by_the_command() {
        let polygon =
            |length, linear| VelocityPolygon { corners: ahead(length), linear, angular: -1.0..=1.0, directions: None };
        let shape = Shape::ByVelocity(vec![polygon(0.3, 0.0..=0.2), polygon(0.8, 0.2..=1.0)]);
        let zones = [Zone::new("stop", shape, ZoneAction::Stop, 4)];
        assert_eq!([0.1, 0.5, 2.0].map(|speed| check(&zones, speed, 0.5).is_some()), [false, true, true]);
    }
}
