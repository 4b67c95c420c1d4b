//! `explore`: the simulated robot maps a world by itself.

use ferronav_formats::{FileError, map, params::Value};
use ferronav_messages::Message;
use ferronav_nodes::{Event, Level, topics};
use ferronav_sim::{Floor, RobotModel, Simulation};

use super::{drawn_map, load_grid, sim};
use crate::args::ExploreArgs;
use crate::failure::Failure;
use crate::recorder::Recorder;
use crate::report::{Backdrop, Report, round};
use crate::settings;
use crate::trace::Trace;

pub(crate) fn run(args: &ExploreArgs) -> Result<(), Failure> {
    let common = &args.run.common;
    let (mut report, mut setup) = (Report::new("explore", &common.output), settings::setup(common)?);
    let world = map::load_with(&args.world, map::Grey::Unknown)?.map;
    let body = RobotModel::from_parameters(&setup)?.footprint;
    let start = args.start.or_else(|| Floor::good_start(&world, body.circumscribed_radius()));
    let start = start.ok_or_else(|| FileError::new(&args.world, "it has no free floor with room for the robot"))?;
    setup.parameters.set("mapper", "keep_trajectory", Value::Bool(true), "ferronav explore");
    let hidden = load_grid(args.hidden.as_deref())?;
    let mut simulation = Simulation::exploring(&mut setup, sim::world_of(&world, hidden.as_ref()), start)?;
    report.notes.extend(settings::notes(&setup, Simulation::EXPLORING_NODES));
    simulation.bus().watch(topics::EXPLORATION_STATE);
    let mut trace = Trace::new(simulation.bus(), topics::MAPPER_POSE);
    let (mut recorder, progress) = (Recorder::new(args.run.record.as_deref(), simulation.bus())?, report.progress(0));

    let (mut state, mut ending) = (String::new(), Ok(()));
    while ending.is_ok()
        && !["done", "failed"].contains(&state.as_str())
        && simulation.bus().now().secs() < args.time_limit
    {
        ending = simulation.run_for(1.0, &mut |event| {
            trace.observe(event);
            recorder.observe(event);
            if let Event::Published { topic, message, .. } = event
                && let (topics::EXPLORATION_STATE, Message::Text(text)) = (topic.as_str(), &**message)
            {
                state.clone_from(&text.data);
            }
        });
        progress.inc(1);
    }
    progress.finish_and_clear();
    let complaint = trace.remarks.iter().rfind(|remark| remark.level == Level::Error).map(|remark| remark.text.clone());
    match (&ending, state.as_str()) {
        (Err(collision), _) => report.fail(collision.to_string()),
        (_, "done") => {}
        (_, "failed") => report.fail(complaint.unwrap_or(state)),
        _ => report.fail(format!("the time limit of {} s ran out", args.time_limit)),
    }
    simulation.bus().shut_down();
    simulation.bus().events().for_each(|event| trace.observe(&event));
    recorder.finish()?;

    if let Some(map) = drawn_map(simulation.bus()) {
        let (share, away) =
            (Floor::for_body(&world, &body, start.position()).share_in(&map), simulation.truth().distance_to(start));
        report.say(format!(
            "Mapped {:.1}% of the reachable floor, and ended {away:.2} m from the start at {start}",
            100.0 * share
        ));
        report.put("coverage", round(share));
        report.put("distance_to_start_m", round(away));
        map::save(&report.path_of("map.yaml")?, &map, &map::SaveOptions::default())?;
        report.scene.backdrop = Some(Backdrop::new(&map, &map));
    }
    report.scene.shows_all_scans = false;
    sim::conclude(report, common, &mut simulation, &trace, ending.is_err())
}
