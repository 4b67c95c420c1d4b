//! What a control cycle costs, the controller node, and the whole stack.

use std::sync::mpsc::{Sender, channel};

use ferronav_control::{ControllerParams, Dwa, GoalTolerance, Obstacles, PathFollower, RobotState, SimpleGoalChecker};
use ferronav_formats::params::Value;
use ferronav_geometry::{Cell, Footprint, Occupancy, OccupancyGrid, Pose, Scan, Stamp, Twist};
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::{PoseStamped, PoseWithCovarianceStamped};
use ferronav_messages::{nav_msgs, nav2_msgs::NavigateGoal, std_msgs::Header};
use ferronav_nodes::{Bus, CallId, Event, Input, Node, NodeKind, Outbox, Port, Role, Setup, topics};
use ferronav_planning::{Algorithm, Costmap, CostmapParams, Planner};
use ferronav_sim::{SimNode, Simulation, World};

use crate::measure::{heading, mean, median_time, timed};
use crate::{Outcome, data};

/// The goals of the demo's tour.
const TOUR: [(f64, f64); 4] = [(6.3, -1.0), (2.4, 4.0), (0.2, 4.0), (0.0, 0.0)];
/// How often the controller's inputs are played back.
const REPLAYS: usize = 7;

pub(crate) fn run() -> Outcome {
    let flat = data::bundled("flat")?;
    let (width, height) = (flat.frame().width, flat.frame().height);
    heading("A cycle of 20 × 40 trajectories with a new scan|µs");
    for (name, map) in [
        ("in the flat", flat.clone()),
        ("on a map of ten times the cells", flat.window(Cell::new(0, 0), 5 * width, 2 * height, Occupancy::UNKNOWN)),
    ] {
        println!("| {name} | {:.0} |", cycle(&map)? * 1e6);
    }

    let world = World::new(&data::bundled("flat_lived_in")?);
    replay(&record_tour(&flat, world.clone())?)?;

    let (simulated, real) = timed(|| -> Outcome<f64> {
        let mut simulation = Simulation::new(&mut data::setup("burger", 0), &flat, world, Pose::default())?;
        for (x, y) in TOUR {
            simulation.drive_to(Pose::new(x, y, 0.0), 600.0, &mut |_| {})?;
        }
        Ok(simulation.bus().now().secs())
    });
    let simulated = simulated?;
    heading("The demo's tour, on one core|Simulated, s|Real, s|Times real time");
    println!("| stack and simulator | {simulated:.0} | {real:.2} | {:.0} |", simulated / real);
    Ok(())
}

/// An input of the controller, kept.
enum Recorded {
    Start,
    Wake,
    Message(String, Message),
    Call(String, CallId, Message),
    Cancel(CallId),
}

impl Recorded {
    fn input(&self) -> Input<'_> {
        match self {
            Self::Start => Input::Start,
            Self::Wake => Input::Wake,
            Self::Message(topic, message) => Input::Message(topic, message),
            Self::Call(name, id, request) => Input::Call(name, *id, request),
            Self::Cancel(id) => Input::Cancel(*id),
        }
    }
}

/// A node whose inputs are copied to a tape.
struct Tapped {
    node: Box<dyn Node>,
    tape: Sender<(Stamp, Recorded)>,
}

impl Node for Tapped {
    fn ports(&self) -> Vec<Port> {
        self.node.ports()
    }

    fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        self.node.handle(now, input, out);
        let recorded = match input {
            Input::Start => Recorded::Start,
            Input::Wake => Recorded::Wake,
            Input::Message(topic, message) => Recorded::Message(topic.into(), message.clone()),
            Input::Call(name, id, request) => Recorded::Call(name.into(), id, request.clone()),
            Input::Cancel(id) => Recorded::Cancel(id),
            _ => return,
        };
        let _ = self.tape.send((now, recorded));
    }

    fn deadline(&self) -> Option<Stamp> {
        self.node.deadline()
    }
}

/// A Burger whose laser is as the message's definition says, so that any version can drive it.
fn plain_burger() -> Setup {
    let mut setup = data::setup("burger", 0);
    for (key, value) in [("laser_timing", Value::Text("as_stated".into())), ("laser_dropouts", Value::Real(0.0))] {
        setup.parameters.set(SimNode::NAME, key, value, "the benchmark");
    }
    setup
}

/// Everything that reaches the controller on the demo's tour.
fn record_tour(map: &OccupancyGrid, world: World) -> Outcome<Vec<(Stamp, Recorded)>> {
    let (mut setup, mut bus, (tape, recorded)) = (plain_burger(), Bus::new(Stamp(0)), channel());
    bus.add(SimNode::NAME, Box::new(SimNode::new(&mut setup, world, Pose::default())?));
    for &kind in Simulation::NODES {
        let node = kind.build(&mut setup)?;
        let is_tapped = kind == NodeKind::Controller;
        bus.add(kind.name(), if is_tapped { Box::new(Tapped { node, tape: tape.clone() }) } else { node });
    }
    let mut start = PoseWithCovarianceStamped { header: Header::new(Stamp(0), "map"), ..Default::default() };
    start.pose.pose = Pose::default().into();
    bus.publish(topics::MAP, nav_msgs::OccupancyGrid::new(Stamp(0), "map", map).into());
    bus.publish(topics::INITIAL_POSE, start.into());
    bus.advance_to(Stamp::from_secs(2.0));
    for (x, y) in TOUR {
        let (began, pose) = (bus.now(), PoseStamped::new(bus.now(), "map", Pose::new(x, y, 0.0)));
        bus.call(topics::NAVIGATE, NavigateGoal { pose, ..Default::default() }.into());
        while !bus
            .events()
            .any(|event| matches!(event, Event::Replied { outcome: ferronav_nodes::Outcome::Succeeded, .. }))
        {
            if bus.now().since(began) > 600.0 {
                return Err(format!("the tour did not reach ({x}, {y})").into());
            }
            bus.advance_to(bus.now().after(0.05));
        }
    }
    Ok(recorded.try_iter().collect())
}

/// Plays the tape to fresh controllers, with nobody listening to their displays. The first figure is the
/// thread's CPU time. For the others each input counts with its quickest replay, which a busy machine leaves alone.
fn replay(tape: &[(Stamp, Recorded)]) -> Outcome {
    let (mut quickest, mut cpu) = (vec![f64::INFINITY; tape.len()], 0.0);
    for _ in 0..REPLAYS {
        let (mut node, mut out) = (NodeKind::Controller.build(&mut plain_burger())?, Outbox::default());
        let published = node.ports().into_iter().filter(|port| matches!(port.role, Role::Publish(..)));
        published.for_each(|port| out.set_subscribed(&port.name, false));
        let before = cpu_seconds()?;
        for ((now, recorded), quickest) in tape.iter().zip(&mut quickest) {
            let (_, seconds) = timed(|| {
                node.handle(*now, recorded.input(), &mut out);
                (node.deadline(), out.take())
            });
            *quickest = quickest.min(seconds);
        }
        cpu += (cpu_seconds()? - before) / REPLAYS as f64;
    }
    let cycles = tape.iter().filter(|(_, recorded)| matches!(recorded, Recorded::Wake)).count();
    let per_cycle = |counts: fn(&Recorded) -> bool| {
        let counted = tape.iter().zip(&quickest).filter(|((_, recorded), _)| counts(recorded));
        counted.map(|(_, seconds)| seconds).sum::<f64>() * 1e6 / cycles as f64
    };
    heading("The demo's tour, for each cycle|Cycles|CPU with all inputs, µs|At best, µs|Of that the wake, µs");
    println!(
        "| the controller node | {cycles} | {:.0} | {:.0} | {:.0} |",
        cpu * 1e6 / cycles as f64,
        per_cycle(|_| true),
        per_cycle(|recorded| matches!(recorded, Recorded::Wake)),
    );
    Ok(())
}

/// How long this thread has run, by the kernel's count.
fn cpu_seconds() -> Outcome<f64> {
    let counts = std::fs::read_to_string("/proc/thread-self/schedstat")?;
    Ok(counts.split_whitespace().next().unwrap_or_default().parse::<f64>()? * 1e-9)
}

/// The mean seconds of a cycle, at poses along a route.
fn cycle(map: &OccupancyGrid) -> Outcome<f64> {
    let params = ControllerParams::new(Footprint::round(0.105));
    let mut costmap = Costmap::new(CostmapParams::new(params.footprint.clone()), map);
    let path = Planner::new(Algorithm::AStar)
        .plan(&mut costmap, Pose::new(6.3, -1.0, 0.0), Pose::new(0.2, 4.0, 0.0), 0.0)?
        .poses;
    let checker =
        SimpleGoalChecker::new(GoalTolerance { position: params.xy_tolerance, heading: params.yaw_tolerance });
    let (mut state, mut times) = ((PathFollower::new(&path).ok_or("no path")?, Dwa::default(), checker), Vec::new());
    let (mut obstacles, velocity) = (Obstacles::default(), Twist::new(0.2, 0.0));
    for &pose in path[..path.len() - 20].iter().step_by(3) {
        obstacles.observe(0, &Scan::ideal(Stamp(0), map, pose, 360, 3.5), pose, params.horizon() + 0.5);
        let robot = RobotState { pose, measured: velocity, commanded: velocity };
        let step = |(follower, dwa, checker): &mut (PathFollower, Dwa, SimpleGoalChecker)| {
            follower.step(dwa, checker, &robot, Pose::default(), &obstacles, &params)
        };
        let mut copies = vec![state.clone(); 9];
        times.push(median_time(9, || copies.pop().map(|mut copy| step(&mut copy))));
        step(&mut state)?;
    }
    Ok(mean(times))
}
