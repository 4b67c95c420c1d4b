//! `demo` and `sim`: the whole stack in a closed loop.

use ferronav_formats::map::load_from_memory;
use ferronav_geometry::{OccupancyGrid, Pose, wrap_angle};
use ferronav_nodes::{internal::RobotDescription, topics};
use ferronav_replay::Poses;
use ferronav_sim::{Course, RobotModel, Simulation, TripError, World};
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

/// A plan that ends further than this from its goal is for a goal that the planner has moved, m.
const LEAST_SHIFT: f64 = 0.01;

struct Tour<'a> {
    map: &'a OccupancyGrid,
    world: &'a OccupancyGrid,
    hidden: Option<OccupancyGrid>,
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
        hidden: None,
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
    let (map, world, start, goals) = match args.map.as_ref().zip(args.start) {
        Some((map, start)) => {
            (load_map(map, &args.run.common, &mut report)?, load_grid(args.world.as_deref())?, start, args.goal.clone())
        }
        None => {
            let course = Course::new(&RobotModel::from_parameters(&settings::setup(&args.run.common)?)?);
            (course.map, Some(course.world), course.start, course.goals.into())
        }
    };
    let (map, world, goals) = (&map, world.as_ref().unwrap_or(&map), &goals);
    let mut masks = Vec::new();
    for (topic, path) in [(topics::KEEP_OUT_MASK, &args.keepout_mask), (topics::SPEED_MASK, &args.speed_mask)] {
        masks.extend(load_grid(path.as_deref())?.map(|mask| (topic, mask)));
    }
    let hidden = load_grid(args.hidden.as_deref())?;
    let tour = Tour { map, world, hidden, start, goals, masks, is_lost: args.lost, time_limit: args.time_limit };
    drive(&tour, &args.run, report)
}

pub(super) fn world_of(visible: &OccupancyGrid, hidden: Option<&OccupancyGrid>) -> World {
    hidden.into_iter().fold(World::new(visible), World::with_hidden)
}

fn drive(tour: &Tour<'_>, args: &RunArgs, mut report: Report) -> Result<(), Failure> {
    let (record, args) = (args.record.as_deref(), &args.common);
    let mut setup = settings::setup(args)?;
    let mut simulation = Simulation::new(&mut setup, tour.map, world_of(tour.world, tour.hidden.as_ref()), tour.start)?;
    report.notes.extend(settings::notes(&setup, Simulation::NODES));
    if !args.parameters.params.is_empty() {
        report.say(format!("As the parameters have it, {}", RobotDescription::new(&setup)?.in_brief()));
    }
    tour.masks.iter().for_each(|(topic, mask)| simulation.add_mask(topic, mask));
    if tour.is_lost {
        simulation.withhold_start();
    }
    let mut trace = Trace::new(simulation.bus(), topics::AMCL_POSE);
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
        let failure = match &ending {
            Ok(()) => false_arrival(goal, &simulation, &trace),
            Err(error) => Some(error.to_string()),
        };
        trips.push(json!({
            "goal": [goal.x, goal.y, goal.yaw],
            "reached": failure.is_none(),
            "time_s": round(seconds),
            "position_error_m": round(miss),
            "yaw_error_rad": round(wrap_angle(end.yaw - goal.yaw).abs()),
        }));
        if let Some(cause) = failure {
            report.fail(format!("goal {number} at {goal} was not reached: {cause}"));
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
    report.write_states(&trace)?;
    conclude(report, args, &mut simulation, &trace, matches!(ending, Err(TripError::Collision(_))))
}

/// What is wrong with an arrival that the stack has reported, if the robot is not really at `goal`.
fn false_arrival(goal: Pose, simulation: &Simulation, trace: &Trace) -> Option<String> {
    let (truth, limit) = (simulation.truth(), simulation.arrival_radius());
    let miss = truth.distance_to(goal);
    let shift = trace.plan_end().map_or(0.0, |end| (end - goal.position()).norm());
    let moved = if shift > LEAST_SHIFT {
        format!("it is blocked, so the planner moved it by {shift:.2} m; ")
    } else {
        String::new()
    };
    (miss > limit).then(|| {
        format!("{moved}the stack reported an arrival, but the robot is really at {truth}, {miss:.2} m from the goal, and the limit is {limit:.2} m")
    })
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
    let robot = settings::preset(&args.parameters);
    report.say(format!("The {} drove {distance:.1} m in {seconds:.1} s {touching}", robot.unwrap_or("robot")));
    report.say(format!("Its top speed was {:.2} m/s", trace.top_speed));
    let (push, touches) = (simulation.longest_push(), simulation.touches_by_people());
    if push > 0.0 {
        report.say(format!("Its longest push against a hidden obstacle took {push:.1} s"));
    }
    report.put("robot", robot.unwrap_or("described"));
    report.put("top_speed_m_s", round(trace.top_speed));
    report.put("seed", args.seed);
    report.put("collision", has_collided);
    report.put("longest_push_s", round(push));
    report.put("touches_by_people", touches);
    report.put("duration_s", round(seconds));
    report.compare(&trace.trajectory, Poses::new(trace.truth.clone()));
    report.write_trajectory("truth.tum", &trace.truth)?;
    report.write_trajectory("trajectory.tum", &trace.trajectory)?;
    report.scene.outline = simulation.model().footprint.outline();
    report.finish(trace)
}
