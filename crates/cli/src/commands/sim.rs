//! `demo` and `sim`: the whole stack in a closed loop.

use ferronav_formats::map::load_from_memory;
use ferronav_geometry::{OccupancyGrid, Pose, wrap_angle};
use ferronav_nodes::topics;
use ferronav_replay::Poses;
use ferronav_sim::{Simulation, TripError, World};
use serde_json::json;

use super::{load_grid, load_map};
use crate::args::{Common, RunArgs, SimArgs};
use crate::failure::Failure;
use crate::recorder::Recorder;
use crate::report::{Backdrop, Report, round};
use crate::settings;
use crate::trace::Trace;

/// The kitchen, the study, the bedroom, and back to the living room.
const DEMO_GOALS: [Pose; 4] =
    [Pose::new(6.3, -1.0, 0.0), Pose::new(2.4, 4.0, 1.57), Pose::new(0.2, 4.0, 1.57), Pose::new(0.0, 0.0, 0.0)];

struct Tour<'a> {
    map: &'a OccupancyGrid,
    world: &'a OccupancyGrid,
    start: Pose,
    goals: &'a [Pose],
    /// Each with its topic.
    masks: Vec<(&'static str, OccupancyGrid)>,
    is_lost: bool,
    time_limit: f64,
}

pub(crate) fn demo(args: &RunArgs) -> Result<(), Failure> {
    macro_rules! bundled {
        ($name:literal) => {{
            let description = include_str!(concat!("../../../../maps/", $name, ".yaml"));
            let image = include_bytes!(concat!("../../../../maps/", $name, ".pgm"));
            &load_from_memory(description, image).map_err(Failure::Input)?.map
        }};
    }
    let (map, world) = (bundled!("flat"), bundled!("flat_lived_in"));
    let tour = Tour {
        map,
        world,
        start: Pose::default(),
        goals: &DEMO_GOALS,
        masks: Vec::new(),
        is_lost: false,
        time_limit: 600.0,
    };
    drive(&tour, args, Report::new("demo", &args.common.output))
}

pub(crate) fn run(args: &SimArgs) -> Result<(), Failure> {
    let mut report = Report::new("sim", &args.run.common.output);
    let map = &load_map(&args.map, &args.run.common, &mut report)?;
    let world = load_grid(args.world.as_deref())?;
    let (world, start, goals) = (world.as_ref().unwrap_or(map), args.start, &args.goal);
    let mut masks = Vec::new();
    for (topic, path) in [(topics::KEEP_OUT_MASK, &args.keepout_mask), (topics::SPEED_MASK, &args.speed_mask)] {
        masks.extend(load_grid(path.as_deref())?.map(|mask| (topic, mask)));
    }
    drive(&Tour { map, world, start, goals, masks, is_lost: args.lost, time_limit: args.time_limit }, &args.run, report)
}

fn drive(tour: &Tour<'_>, args: &RunArgs, mut report: Report) -> Result<(), Failure> {
    let (record, args) = (args.record.as_deref(), &args.common);
    let mut setup = settings::setup(args)?;
    let mut simulation = Simulation::new(&mut setup, tour.map, World::new(tour.world), tour.start)?;
    report.notes.extend(settings::notes(&setup, Simulation::NODES));
    tour.masks.iter().for_each(|(topic, mask)| simulation.add_mask(topic, mask));
    if tour.is_lost {
        simulation.withhold_start();
    }
    let mut trace = Trace::new(simulation.bus(), topics::AMCL_POSE, &[topics::SCAN.into()], "base_link");
    let mut recorder = Recorder::new(record, simulation.bus())?;
    let progress = report.progress(tour.goals.len() as u64);
    let (mut trips, mut ending) = (Vec::new(), Ok(()));
    for (&goal, number) in tour.goals.iter().zip(1..) {
        let began = simulation.bus().now();
        ending = simulation.drive_to(goal, tour.time_limit, &mut |event| {
            trace.observe(event);
            recorder.observe(event);
        });
        let (end, seconds) = (simulation.truth(), simulation.bus().now().since(began));
        let miss = end.distance_to(goal);
        trips.push(json!({
            "goal": [goal.x, goal.y, goal.yaw],
            "reached": ending.is_ok(),
            "time_s": round(seconds),
            "position_error_m": round(miss),
            "yaw_error_rad": round(wrap_angle(end.yaw - goal.yaw).abs()),
        }));
        if let Err(error) = &ending {
            report.fail(format!("goal {number} at {goal} was not reached: {error}"));
            break;
        }
        report.say(format!("Goal {number} at {goal}: reached in {seconds:.1} s, {miss:.2} m from it"));
        progress.inc(1);
    }
    progress.finish_and_clear();
    recorder.finish()?;

    report.put("goals", trips);
    report.scene.backdrop = Some(Backdrop::new(tour.map, tour.world));
    report.scene.goals = tour.goals.into();
    conclude(report, args, &mut simulation, &trace, matches!(ending, Err(TripError::Collision(_))))
}

/// Adds what every simulated run reports, and finishes.
pub(super) fn conclude(
    mut report: Report,
    args: &Common,
    simulation: &mut Simulation,
    trace: &Trace,
    has_collided: bool,
) -> Result<(), Failure> {
    let seconds = simulation.bus().now().secs();
    let distance = report.distance(&trace.truth);
    let touching = if has_collided { "into a collision" } else { "without a collision" };
    report.say(format!("The {} drove {distance:.1} m in {seconds:.1} s {touching}", args.robot));
    report.put("robot", args.robot.as_str());
    report.put("seed", args.seed);
    report.put("collision", has_collided);
    report.put("duration_s", round(seconds));
    report.compare(&trace.trajectory, Poses::new(trace.truth.clone()));
    report.write_trajectory("truth.tum", &trace.truth)?;
    report.write_trajectory("trajectory.tum", &trace.trajectory)?;
    report.scene.outline = simulation.model().footprint.outline();
    report.finish(trace)
}
