//! Hours of random goals among people, with faults thrown in.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use ferronav_geometry::{Point, Pose, Stamp};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::PoseStamped;
use ferronav_nodes::{Outbox, topics};
use ferronav_sim::{Mover, Simulation, TripError, World};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::measure::{heading, memory};
use crate::{Outcome, data, trips};

const PLACES: [(f64, f64); 8] =
    [(0.0, 0.0), (6.3, -1.0), (2.4, 4.0), (0.2, 4.0), (6.0, 2.5), (-1.0, 2.5), (2.2, -1.2), (4.0, 1.0)];
const WALKS: [[f64; 5]; 3] = [[2.2, -1.5, 2.2, 0.6, 0.5], [-1.6, 2.75, 6.8, 2.75, 0.7], [3.7, -1.1, 6.6, -0.7, 0.4]];
/// The kinds of fault, each of which lasts two seconds in every ten.
const FAULTS: u8 = 6;

pub(crate) fn run(hours: f64, is_verbose: bool) -> Outcome {
    let (map, mut world) = (data::bundled("flat")?, World::new(&data::bundled("flat_lived_in")?));
    world
        .movers
        .extend(WALKS.map(|[x, y, to_x, to_y, speed]| Mover::new(Point::new(x, y), Point::new(to_x, to_y), speed)));
    let (fault, mut rng) = (Arc::new(AtomicU8::new(0)), Xoshiro256PlusPlus::seed_from_u64(0));
    let spoil = spoiler(fault.clone());
    let mut simulation = Simulation::with_relay(&mut data::setup("burger", 0), &map, world, Pose::default(), spoil)?;
    heading("Simulated hours|Goals|Reached|Kidnaps|Collisions|Resident memory, MB");
    let (mut goals, mut reached, mut kidnaps, mut due) = (0, 0, 0, hours / 4.0);
    while due <= hours {
        let [goal, elsewhere] =
            [(); 2].map(|()| PLACES[rng.random_range(0..PLACES.len())]).map(|(x, y)| Pose::new(x, y, x * y));
        fault.store(rng.random_range(0..2 * FAULTS), Relaxed);
        // People walk nowhere near the bedroom or the study.
        if elsewhere.y > 3.5 && rng.random_bool(0.1) {
            simulation.bus().publish("sim/teleport", PoseStamped::new(Stamp(0), "world", elsewhere).into());
            kidnaps += 1;
        }
        let ending = simulation.drive_to(goal, 600.0, &mut |event| trips::tell(event, is_verbose));
        if let Err(collision @ TripError::Collision(_)) = ending {
            return Err(format!("after {:.0} s: {collision}", simulation.bus().now().secs()).into());
        }
        (goals, reached) =
            (goals + 1, reached + usize::from(ending.is_ok() && simulation.truth().distance_to(goal) < 0.6));
        if simulation.bus().now().secs() / 3600.0 >= due {
            println!("| {due:.1} | {goals} | {reached} | {kidnaps} | 0 | {:.1} |", memory("VmRSS"));
            due += hours / 4.0;
        }
    }
    Ok(())
}

/// Spoils the robot's messages as `fault` says.
fn spoiler(fault: Arc<AtomicU8>) -> impl FnMut(Stamp, &str, Message, &mut Outbox) {
    let mut held: Vec<(String, Message)> = Vec::new();
    move |now, topic, mut message, out| {
        let fault = (now.secs() % 10.0 > 8.0).then(|| fault.load(Relaxed));
        if fault != Some(3) {
            // What was held up comes all at once, and newest first.
            held.drain(..).rev().for_each(|(topic, message)| out.publish(&topic, message));
        }
        match (fault, topic, &mut message) {
            (Some(0), topics::SCAN, _) | (Some(1), topics::ODOM | topics::TF, _) | (Some(2), topics::IMU, _) => return,
            (Some(3), topics::SCAN | topics::ODOM | topics::IMU | topics::TF, _) => {
                return held.push((topic.into(), message));
            }
            (Some(4), ..) => out.publish(topic, message.clone()),
            (Some(5), topics::ODOM, Message::Odometry(odometry)) => odometry.pose.pose.position.x = f64::NAN,
            (Some(5), _, Message::LaserScan(scan)) => scan.angle_increment = 0.0,
            _ => {}
        }
        out.publish(topic, message);
    }
}
