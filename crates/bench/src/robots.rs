//! Parameter files as they are: whether each one's robot arrives, within its limits and near its top speed.

use std::path::{Path, PathBuf};

use ferronav_control::Limits;
use ferronav_geometry::{Stamp, Velocity};
use ferronav_messages::Message;
use ferronav_nodes::internal::RobotDescription;
use ferronav_nodes::{Event, Setup};
use ferronav_sim::{Course, RobotModel, Simulation, World};
use rayon::prelude::*;

use crate::Outcome;
use crate::measure::heading;

const TIME_LIMIT: f64 = 300.0;

pub(crate) fn run(folder: &Path) -> Outcome {
    let entries = std::fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut files: Vec<PathBuf> = entries.filter_map(|entry| Some(entry.ok()?.path())).collect();
    files.retain(|file| file.extension().is_some_and(|extension| extension == "yaml"));
    files.sort();
    let row = |file: &PathBuf| {
        let name = file.file_stem().unwrap_or_default().display();
        format!("| {name} | {} |", drive(file).unwrap_or_else(|error| format!("| | | | | {error}")))
    };
    heading("File|Body|Top speed, m/s|Share of it used|Of the turn rate|Of the accelerations|Ending");
    files.par_iter().map(row).collect::<Vec<_>>().iter().for_each(|row| println!("{row}"));
    Ok(())
}

fn drive(file: &Path) -> Outcome<String> {
    let mut setup = Setup::default();
    setup.parameters.load(file)?;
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
                commands.extend(command.twist.planar().map(|velocity| (*at, velocity)));
            }
        })?;
        let miss = simulation.truth().distance_to(goal);
        if miss > simulation.arrival_radius() { Err(format!("it ended {miss:.2} m off").into()) } else { Ok(()) }
    });
    let most = |axis: fn(&Velocity) -> f64| commands.iter().map(|(_, command)| axis(command).abs()).fold(0.0, f64::max);
    Ok(format!(
        "{} | {} | {:.2} | {:.2} | {:.2} | {}",
        simulation.model().footprint,
        limits.speed.linear,
        most(|command| command.linear) / limits.speed.linear,
        most(|command| command.angular) / limits.speed.angular,
        acceleration_share(&commands, &limits),
        ending.map_or_else(|error| error.to_string(), |()| "arrived".into())
    ))
}

/// The largest change from one command to the next, over what the limits allow in that time.
fn acceleration_share(commands: &[(Stamp, Velocity)], limits: &Limits) -> f64 {
    let share = |pair: &[(Stamp, Velocity)]| {
        let ((before, from), (now, to)) = (pair[0], pair[1]);
        let allowed = limits.approach(from, to, now.since(before));
        let axis = |from: f64, to: f64, allowed: f64| if to == allowed { 1.0 } else { (to - from) / (allowed - from) };
        axis(from.linear, to.linear, allowed.linear).max(axis(from.angular, to.angular, allowed.angular))
    };
    // The zero that ends a goal is sent at once, in the cycle of the command before it.
    commands.windows(2).filter(|pair| pair[1].0 > pair[0].0).map(share).fold(0.0, f64::max)
}
