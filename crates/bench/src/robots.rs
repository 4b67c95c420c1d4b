//! Parameter files as they are: whether each one's robot arrives, within its limits and near its top speed.

use std::path::{Path, PathBuf};

use ferronav_control::VelocityLimits;
use ferronav_geometry::{Stamp, Twist};
use ferronav_messages::Message;
use ferronav_nodes::internal::RobotDescription;
use ferronav_nodes::{Event, Setup};
use ferronav_sim::{Course, RobotModel, Simulation, World};
use rayon::prelude::*;

use crate::Outcome;
use crate::measure::heading;

const TIME_LIMIT: f64 = 300.0;
/// Velocities that differ by less than this are the same, m/s or rad/s.
const ROUNDING: f64 = 1e-6;

pub(crate) fn run(folder: &Path) -> Outcome {
    let entries = std::fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut files: Vec<PathBuf> = entries.filter_map(|entry| Some(entry.ok()?.path())).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "yaml"));
    files.sort();
    let row = |file: &PathBuf| {
        let name = file.file_stem().unwrap_or_default().display();
        format!("| {name} | {} |", drive(file).unwrap_or_else(|error| format!("| | | | | {error}")))
    };
    heading("File|Body|Top speed, m/s|Share of it used|Of the turn rate|Within the accelerations|Ending");
    files.par_iter().map(row).collect::<Vec<_>>().iter().for_each(|row| println!("{row}"));
    Ok(())
}

fn drive(file: &Path) -> Outcome<String> {
    let mut setup = Setup::default();
    setup.parameters.load(file)?;
    setup.parameters.substitute("");
    let (robot, course) = (RobotDescription::new(&setup)?, Course::new(&RobotModel::from_parameters(&setup)?));
    let limits = robot.limits().next().ok_or("it has no controller")?;
    let mut simulation = Simulation::new(&mut setup, &course.map, World::new(&course.world), course.start)?;
    simulation.bus().watch(&robot.command_topic.value);
    let mut commands = Vec::new();
    let ending = course.goals.into_iter().try_for_each(|goal| -> Outcome {
        simulation.drive_to(goal, TIME_LIMIT, &mut |event| {
            if let Event::Published { at, message, .. } = event
                && let Message::TwistStamped(command) = &**message
            {
                commands.extend(command.twist.in_plane().map(|velocity| (*at, velocity)));
            }
        })?;
        let miss = simulation.truth().distance_to(goal);
        if miss > simulation.arrival_radius() { Err(format!("it ended {miss:.2} m off").into()) } else { Ok(()) }
    });
    let most = |axis: fn(&Twist) -> f64| commands.iter().map(|(_, command)| axis(command).abs()).fold(0.0, f64::max);
    Ok(format!(
        "{} | {} | {:.2} | {:.2} | {} | {}",
        simulation.model().footprint,
        limits.speed.linear,
        most(|command| command.linear) / limits.speed.linear,
        most(|command| command.angular) / limits.speed.angular,
        if keeps_to_accelerations(&commands, &limits) { "yes" } else { "no" },
        ending.map_or_else(|error| error.to_string(), |()| "arrived".into())
    ))
}

/// Whether the limits allow each change from one command to the next.
fn keeps_to_accelerations(commands: &[(Stamp, Twist)], limits: &VelocityLimits) -> bool {
    // The zero that ends a goal is sent at once, in the cycle of the command before it.
    commands.windows(2).filter(|pair| pair[1].0 > pair[0].0).all(|pair| {
        let ((before, from), (now, to)) = (pair[0], pair[1]);
        let allowed = limits.approach(from, to, now.since(before));
        (to.linear - allowed.linear).abs().max((to.angular - allowed.angular).abs()) < ROUNDING
    })
}
