//! The nodes that work on paths and poses.

use std::sync::Arc;

use ferronav_geometry::{Pose, path_length};

use crate::node::{Logic, logic};
use crate::ports::{POSITIVE, Ports, SIGNED};
use crate::{Path, Status};

/// Two paths have the same goal if they end this close together, m.
const SAME_GOAL: f64 = 0.01;
/// A robot is leaving a pose behind once it is this much further from it than it has been, m.
const RECEDING: f64 = 0.1;

/// Ends a path `distance` short of its goal, facing that.
pub(super) fn truncate_path(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (input, output) = (ports.required::<Arc<Path>>("input_path")?, ports.output::<Arc<Path>>("output_path")?);
    let distance = ports.number("distance", 1.0, POSITIVE)?;
    Ok(logic(move |_, context| {
        let (mut path, distance) = (Path::clone(&*input.get(context)?), distance.get(context)?);
        if let Some(&goal) = path.poses.last().filter(|_| distance > 0.0) {
            let last = path.poses.iter().rposition(|pose| pose.distance_to(goal) >= distance).unwrap_or(0);
            let towards = goal.position() - path.poses[last].position();
            path.poses.truncate(last + 1);
            path.poses[last].yaw = towards.y.atan2(towards.x);
        }
        output.set(context, Arc::new(path));
        Ok(Status::Success)
    }))
}

/// Drops the first goals, but never the last, once the robot is within `radius` of them, or leaves them behind from
/// within `leave_radius`.
pub(super) fn remove_passed_goals(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (input, output) = (ports.required::<Vec<Pose>>("input_goals")?, ports.output::<Vec<Pose>>("output_goals")?);
    let (radius, leave_radius) = (ports.number("radius", 0.5, POSITIVE)?, ports.number("leave_radius", 0.0, POSITIVE)?);
    ports.ignore(&["global_frame", "robot_base_frame"]);
    // The next goal, and how near the robot has come to it.
    let mut nearest = None;
    Ok(logic(move |_, context| {
        let (mut goals, radius, leave_radius) = (input.get(context)?, radius.get(context)?, leave_radius.get(context)?);
        if let (Some(robot), Some((_, on_the_way))) = (context.navigation.pose(), goals.split_last()) {
            let is_passed = |&&goal: &&Pose| {
                nearest.take_if(|&mut (known, _)| known != goal);
                let distance = robot.distance_to(goal);
                let (_, least) = nearest.get_or_insert((goal, distance));
                *least = distance.min(*least);
                distance <= radius || (*least <= leave_radius && distance >= *least + RECEDING)
            };
            let passed = on_the_way.iter().take_while(is_passed).count();
            goals.drain(..passed);
        }
        output.set(context, goals);
        Ok(Status::Success)
    }))
}

/// Runs its child if the path has become `length_factor` times as long within `prox_len` of the goal.
pub(super) fn path_longer_on_approach(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let path = ports.required::<Arc<Path>>("path")?;
    let (proximity, factor) = (ports.number("prox_len", 3.0, POSITIVE)?, ports.number("length_factor", 2.0, POSITIVE)?);
    let mut accepted = Arc::<Path>::default();
    Ok(logic(move |node, context| {
        let path = path.optional(context)?.unwrap_or_default();
        let has_same_goal =
            accepted.poses.last().zip(path.poses.last()).is_some_and(|(old, new)| old.distance_to(*new) < SAME_GOAL);
        let before = path_length(&accepted.poses);
        let is_longer = has_same_goal
            && before < proximity.get(context)?
            && path_length(&path.poses) > factor.get(context)? * before;
        let status = if is_longer { node.tick_child(context) } else { Status::Success };
        if status != Status::Running {
            accepted = path;
        }
        Ok(status)
    }))
}

/// A negative `index` counts from the end.
pub(super) fn get_pose_from_path(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let (path, index) = (ports.required::<Arc<Path>>("path")?, ports.number("index", 0.0, SIGNED)?);
    let output = ports.output::<Pose>("pose")?;
    Ok(logic(move |_, context| {
        let (path, index) = (path.get(context)?, index.get(context)? as isize);
        let place = if index < 0 { path.poses.len().checked_add_signed(index) } else { Some(index as usize) };
        Ok(place.and_then(|place| path.poses.get(place)).map(|&pose| output.set(context, pose)).is_some().into())
    }))
}

pub(super) fn get_current_pose(ports: &mut Ports<'_>) -> Result<Logic, String> {
    let output = ports.output::<Pose>("current_pose")?;
    ports.ignore(&["global_frame", "robot_base_frame"]);
    Ok(logic(move |_, context| Ok(context.navigation.pose().map(|pose| output.set(context, pose)).is_some().into())))
}
