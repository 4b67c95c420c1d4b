//! The faults of real robots, drawn from a trip's seed.

use std::f64::consts::PI;
use std::fmt;
use std::ops::Range;

use clap::ValueEnum;
use ferronav_geometry::{Footprint, Grid, Occupancy, Point, Pose};
use ferronav_planning::{Algorithm, Planner};
use ferronav_sim::{Mover, SimNode, World};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::case::{self, Case, add_disc};
use crate::Outcome;

/// The ranges that faults are drawn from, in the units of the simulator's parameters.
const CLOCK_OFFSET: Range<f64> = -3.0..3.0;
/// Delay and jitter together, and the jitter's share in that.
const TRANSPORT_TIME: Range<f64> = 0.05..0.6;
const JITTER_SHARE: Range<f64> = 0.0..0.3;
const BLIND_FROM: Range<f64> = 3.0..10.0;
const BLIND_FOR: Range<f64> = 2.0..10.0;
const STRAY_RETURNS: Range<f64> = 0.1..3.0;
const DROPOUTS: Range<f64> = 0.1..0.25;
const COMMAND_DELAY: Range<f64> = 0.1..0.4;
const MOTOR_LAG: Range<f64> = 0.05..0.4;
const TURN_GAIN: Range<f64> = 0.7..1.5;
const SKID_RATE: Range<f64> = 2.0..12.0;
const GYRO_SCALE_ERROR: Range<f64> = -0.05..0.05;
const POST_RADIUS: Range<f64> = 0.004..0.01;
/// How far inside the outline a post's centre is, m.
const POST_INSET: Range<f64> = 0.01..0.03;
const WALKING_SPEED: Range<f64> = 0.3..1.0;
/// How far a person walks to each side of the route, m.
const WALK: Range<f64> = 0.7..2.0;
/// The gap that a person keeps to walls, and to the robot at its start and goal, m.
const WALKERS_ROOM: f64 = 0.35;
/// A walk's room is checked at this many places.
const WALK_SAMPLES: u32 = 40;
const HIDDEN_RADIUS: Range<f64> = 0.08..0.2;
/// How far from the route's middle a hidden obstacle's centre is, m.
const HIDDEN_OFFSET: Range<f64> = -0.1..0.1;
/// The least gap between one and the room that the robot needs at its start and goal, m.
const HIDDEN_GAP: f64 = 0.2;
/// How many places are tried for the people, and for the hidden obstacles.
const WALK_TRIES: usize = 300;
const HIDDEN_TRIES: usize = 20;
/// Where the rangers look, rad.
const RANGER_BEARINGS: [f64; 3] = [-0.5, 0.0, 0.5];
const COSTMAPS: [&str; 2] = ["global_costmap", "local_costmap"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub(super) enum Fault {
    /// The robot's clock is off
    Clock,
    /// The laser's clock alone is off
    LaserClock,
    /// Sensor messages come late
    Delay,
    /// The laser is blind for some seconds
    Blind,
    /// The laser sees the robot's own posts
    Posts,
    /// Single beams read short ranges
    Strays,
    /// Many returns are lost
    Dropouts,
    /// The laser is an LDS-02
    Lds02,
    /// The laser takes all beams at once, as in Gazebo
    InstantLaser,
    /// Commands act late, and the motors lag
    SlowBase,
    /// Turns run faster or slower than commanded
    TurnGain,
    /// The wheels skid
    Skids,
    /// The gyro's scale is off
    GyroScale,
    /// People cross the route, and do not stop
    People,
    /// Obstacles below the laser, and no sensor for them
    Hidden,
    /// The same, with a depth camera
    HiddenCamera,
    /// The same, with range sensors
    HiddenRangers,
    /// The same, with a bumper
    HiddenBumper,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

/// One fault for half of the seeds, and two to four for the others.
pub(super) fn draw(seed: u64) -> Vec<Fault> {
    let (mut rng, mut faults) = (stream(seed, None), Fault::value_variants().to_vec());
    faults.shuffle(&mut rng);
    faults.truncate(if rng.random() { 1 } else { rng.random_range(2..=4) });
    if faults.iter().any(|fault| matches!(fault, Fault::HiddenCamera | Fault::HiddenRangers | Fault::HiddenBumper)) {
        faults.retain(|&fault| fault != Fault::Hidden);
    }
    faults.sort();
    faults
}

/// Puts `faults` into a case whose way is `route`, and returns those for which it has room.
pub(super) fn inflict(faults: &[Fault], case: &mut Case<'_>, route: &[Pose]) -> Outcome<Vec<Fault>> {
    let mut inflicted = Vec::new();
    for &fault in faults {
        if add(fault, case, route, faults.contains(&Fault::HiddenBumper))? {
            inflicted.push(fault);
        }
    }
    Ok(inflicted)
}

/// Each fault has its own numbers, so it is the same alone as among others.
fn stream(seed: u64, fault: Option<Fault>) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed ^ (fault.map_or(1, |fault| fault as u64 + 2) << 48))
}

/// Returns whether the case has room for the fault.
fn add(fault: Fault, case: &mut Case<'_>, route: &[Pose], has_bumper: bool) -> Outcome<bool> {
    let (rng, footprint) = (&mut stream(case.seed, Some(fault)), case::footprint(case.robot)?);
    let mut drawn = |range| number(rng.random_range(range));
    let settings = match fault {
        Fault::Clock => vec![("clock_offset", drawn(CLOCK_OFFSET))],
        Fault::LaserClock => vec![("laser_clock_offset", drawn(CLOCK_OFFSET))],
        Fault::Delay => {
            let (time, share) = (rng.random_range(TRANSPORT_TIME), rng.random_range(JITTER_SHARE));
            vec![("transport_delay", number(time * (1.0 - share))), ("transport_jitter", number(time * share))]
        }
        Fault::Blind => {
            let from = rng.random_range(BLIND_FROM);
            vec![("blind_from", number(from)), ("blind_until", number(from + rng.random_range(BLIND_FOR)))]
        }
        Fault::Posts => vec![("posts", list(posts(&footprint, rng)))],
        Fault::Strays => vec![("stray_returns", drawn(STRAY_RETURNS))],
        Fault::Dropouts => vec![("laser_dropouts", drawn(DROPOUTS))],
        Fault::Lds02 => vec![("laser_model", "lds02".into())],
        Fault::InstantLaser => vec![("laser_timing", "instant".into())],
        Fault::SlowBase => vec![("command_delay", drawn(COMMAND_DELAY)), ("motor_lag", drawn(MOTOR_LAG))],
        Fault::TurnGain => vec![("turn_gain", drawn(TURN_GAIN))],
        Fault::Skids => vec![("skid_rate", drawn(SKID_RATE))],
        Fault::GyroScale => vec![("gyro_scale_error", drawn(GYRO_SCALE_ERROR))],
        Fault::People => match walkers(case, route, &footprint, rng) {
            walkers if walkers.is_empty() => return Ok(false),
            walkers => vec![("movers", list(walkers)), ("movers_stop", "false".into())],
        },
        Fault::Hidden | Fault::HiddenCamera | Fault::HiddenRangers | Fault::HiddenBumper => {
            if case.hidden.is_none() {
                if !hide_obstacles(case, route)? {
                    return Ok(false);
                }
                case.set(SimNode::NAME, "bumper", has_bumper);
            }
            match fault {
                Fault::HiddenCamera => add_camera(case),
                Fault::HiddenRangers => add_rangers(case, &footprint),
                _ => {}
            }
            Vec::new()
        }
    };
    settings.into_iter().for_each(|(key, value)| case.set(SimNode::NAME, key, value));
    Ok(true)
}

/// Two to four posts just inside the outline.
fn posts(footprint: &Footprint, rng: &mut Xoshiro256PlusPlus) -> Vec<[f64; 3]> {
    let (count, reach) = (rng.random_range(2..=4), footprint.circumscribed_radius());
    let anywhere =
        std::iter::repeat_with(|| [-reach..reach, -reach..reach, POST_RADIUS].map(|range| rng.random_range(range)));
    anywhere.filter(|&[x, y, _]| POST_INSET.contains(&-footprint.distance(Point::new(x, y)))).take(count).collect()
}

/// One or two people whose walks cross the route in the open, as far as it has such places.
fn walkers(case: &Case<'_>, route: &[Pose], robot: &Footprint, rng: &mut Xoshiro256PlusPlus) -> Vec<[f64; 5]> {
    let (count, person) = (rng.random_range(1..=2), Footprint::round(Mover::RADIUS));
    let walls = World::new(&case.world.map(|cell| if cell.is_free() { cell } else { Occupancy::OCCUPIED }));
    let from_ends = robot.circumscribed_radius() + Mover::RADIUS + WALKERS_ROOM;
    let is_open = |place: Point| {
        [case.start, case.goal].iter().all(|end| (end.position() - place).norm() > from_ends)
            && walls.clearance(&person, Pose::at(place, 0.0), WALKERS_ROOM) >= WALKERS_ROOM
    };
    let walk = |_| {
        let crossing = Pose::at(route.choose(rng)?.position(), rng.random_range(-PI..PI));
        let [from, to] = [-1.0, 1.0].map(|side| crossing * Point::new(side * rng.random_range(WALK), 0.0));
        let mut places = (0..=WALK_SAMPLES).map(|step| from.lerp(&to, f64::from(step) / f64::from(WALK_SAMPLES)));
        places.all(is_open).then(|| [from.x, from.y, to.x, to.y, rng.random_range(WALKING_SPEED)])
    };
    (0..WALK_TRIES).filter_map(walk).take(count).collect()
}

/// Puts one or two discs on the route that leave a way round them, and returns whether there was room for any.
fn hide_obstacles(case: &mut Case<'_>, route: &[Pose]) -> Outcome<bool> {
    let (rng, mut planner) = (&mut stream(case.seed, Some(Fault::Hidden)), Planner::new(Algorithm::AStar));
    let (radius, mut all) = (case::radius_needed(case.robot, case.map)?, case.world.clone());
    let (wanted, mut placed) = (rng.random_range(1..=2), 0);
    for _ in 0..HIDDEN_TRIES {
        let Some(&place) = route.choose(rng).filter(|_| placed < wanted) else { break };
        let (centre, size) =
            (place * Point::new(0.0, rng.random_range(HIDDEN_OFFSET)), rng.random_range(HIDDEN_RADIUS));
        if [case.start, case.goal].iter().any(|end| (end.position() - centre).norm() < size + radius + HIDDEN_GAP) {
            continue;
        }
        let mut trial = all.clone();
        add_disc(&mut trial, centre, size);
        if case::route(&mut planner, &trial, radius, case.start, case.goal).is_some() {
            add_disc(case.hidden.get_or_insert_with(|| Grid::filled(*all.frame(), Occupancy::FREE)), centre, size);
            (all, placed) = (trial, placed + 1);
        }
    }
    Ok(placed > 0)
}

/// A depth camera, as a source of both costmaps' obstacle layers.
fn add_camera(case: &mut Case<'_>) {
    case.set(SimNode::NAME, "depth_camera", true);
    let source = [
        ("observation_sources", "scan points"),
        ("points.topic", "/points"),
        ("points.data_type", "PointCloud2"),
        ("points.min_obstacle_height", "0.03"),
        ("points.max_obstacle_height", "2.0"),
        ("points.marking", "true"),
        ("points.clearing", "true"),
    ];
    for costmap in COSTMAPS {
        source.iter().for_each(|(key, value)| case.set(costmap, &format!("obstacle_layer.{key}"), value));
    }
}

/// Range sensors at the front, as a layer of both costmaps.
fn add_rangers(case: &mut Case<'_>, footprint: &Footprint) {
    let radius = footprint.inscribed_radius();
    case.set(
        SimNode::NAME,
        "range_sensors",
        list(RANGER_BEARINGS.map(|yaw| [radius * yaw.cos(), radius * yaw.sin(), yaw])),
    );
    let topics: Vec<String> = (0..RANGER_BEARINGS.len()).map(|index| format!("/range_{index}")).collect();
    let layers = [
        ("static_layer", "StaticLayer"),
        ("obstacle_layer", "ObstacleLayer"),
        ("range_layer", "RangeSensorLayer"),
        ("inflation_layer", "InflationLayer"),
    ];
    // As in Nav2's stock file, the local costmap has no static layer.
    for (costmap, layers) in COSTMAPS.into_iter().zip([&layers[..], &layers[1..]]) {
        let names: Vec<&str> = layers.iter().map(|&(name, _)| name).collect();
        case.set(costmap, "plugins", format!("[{}]", names.join(", ")));
        for (name, class) in layers {
            case.set(costmap, &format!("{name}.plugin"), format!("nav2_costmap_2d::{class}"));
        }
        case.set(costmap, "range_layer.topics", format!("[{}]", topics.join(", ")));
        case.set(costmap, "range_layer.clear_on_max_reading", true);
    }
}

fn number(value: f64) -> String {
    format!("{value:.3}")
}

pub(super) fn list<const N: usize>(rows: impl IntoIterator<Item = [f64; N]>) -> String {
    format!("[{}]", rows.into_iter().flatten().map(number).collect::<Vec<_>>().join(", "))
}
