//! Every type of node, by its name in a file.

mod action;
mod condition;
mod control;
mod decorator;
mod path;
mod recovery;
mod trigger;

use crate::node::{Logic, logic};
use crate::ports::Ports;
use crate::{Motion, Selector, Status};
use Arity::{Between, Exactly, Many};

/// Reads a node's ports, or says what is wrong with them.
pub(crate) type Make = fn(&mut Ports<'_>) -> Result<Logic, String>;

/// How many children a type of node takes.
#[derive(Clone, Copy)]
pub(crate) enum Arity {
    Exactly(usize),
    Between(usize, usize),
    Many,
}

impl Arity {
    pub(crate) fn check(self, kind: &str, children: usize) -> Result<(), String> {
        let wanted = match self {
            Exactly(count) if children != count => count.to_string(),
            Between(least, most) if !(least..=most).contains(&children) => format!("{least} or {most}"),
            Many if children == 0 => "1 or more".into(),
            _ => return Ok(()),
        };
        Err(format!("the number of children of {kind} is {children}; it must be {wanted}"))
    }
}

const LEAF: Arity = Exactly(0);
const DECORATOR: Arity = Exactly(1);

const CATALOGUE: &[(&str, Arity, Make)] = &[
    ("Sequence", Many, |_| Ok(control::in_turn(Status::Success))),
    ("Fallback", Many, |_| Ok(control::in_turn(Status::Failure))),
    ("ReactiveSequence", Many, |_| Ok(control::reactive(Status::Success))),
    ("ReactiveFallback", Many, |_| Ok(control::reactive(Status::Failure))),
    ("SequenceWithMemory", Many, |_| Ok(control::sequence_with_memory())),
    ("SequenceStar", Many, |_| Ok(control::sequence_with_memory())),
    ("PipelineSequence", Many, |_| Ok(control::pipeline_sequence())),
    ("Parallel", Many, control::parallel),
    ("IfThenElse", Between(2, 3), |_| Ok(control::if_then_else(false))),
    ("WhileDoElse", Between(2, 3), |_| Ok(control::if_then_else(true))),
    ("RecoveryNode", Exactly(2), recovery::recovery_node),
    ("WaitWhileBlocked", Exactly(2), recovery::wait_while_blocked),
    ("RoundRobin", Many, |_| Ok(recovery::round_robin())),
    ("Inverter", DECORATOR, |_| Ok(decorator::mapping(Status::Failure, Status::Success))),
    ("ForceSuccess", DECORATOR, |_| Ok(decorator::mapping(Status::Success, Status::Success))),
    ("ForceFailure", DECORATOR, |_| Ok(decorator::mapping(Status::Failure, Status::Failure))),
    ("KeepRunningUntilFailure", DECORATOR, |_| Ok(decorator::keep_running_until_failure())),
    ("Repeat", DECORATOR, |ports| decorator::looping(ports, "num_cycles", Status::Success)),
    ("RetryUntilSuccessful", DECORATOR, |ports| decorator::looping(ports, "num_attempts", Status::Failure)),
    ("RetryUntilSuccesful", DECORATOR, |ports| decorator::looping(ports, "num_attempts", Status::Failure)),
    ("Timeout", DECORATOR, decorator::timeout),
    ("Delay", DECORATOR, decorator::delay),
    ("SingleTrigger", DECORATOR, |_| Ok(decorator::single_trigger())),
    ("GoalUpdater", DECORATOR, decorator::goal_updater),
    ("RateController", DECORATOR, trigger::rate_controller),
    ("DistanceController", DECORATOR, trigger::distance_controller),
    ("SpeedController", DECORATOR, trigger::speed_controller),
    ("GoalUpdatedController", DECORATOR, trigger::goal_updated_controller),
    ("PathLongerOnApproach", DECORATOR, path::path_longer_on_approach),
    ("ComputePathToPose", LEAF, |ports| action::compute_path(ports, false)),
    ("ComputePathThroughPoses", LEAF, |ports| action::compute_path(ports, true)),
    ("FollowPath", LEAF, action::follow_path),
    ("Spin", LEAF, |ports| action::behavior(ports, Motion::Spin)),
    ("BackUp", LEAF, |ports| action::behavior(ports, Motion::BackUp)),
    ("DriveOnHeading", LEAF, |ports| action::behavior(ports, Motion::DriveOnHeading)),
    ("BackOut", LEAF, |ports| action::behavior(ports, Motion::BackOut)),
    ("Wait", LEAF, action::wait),
    ("Sleep", LEAF, action::sleep),
    ("ClearEntireCostmap", LEAF, action::clear_entire_costmap),
    ("ReinitializeGlobalLocalization", LEAF, action::reinitialize_global_localization),
    ("CancelControl", LEAF, |ports| action::cancel(ports, Motion::FollowPath)),
    ("CancelSpin", LEAF, |ports| action::cancel(ports, Motion::Spin)),
    ("CancelBackUp", LEAF, |ports| action::cancel(ports, Motion::BackUp)),
    ("CancelDriveOnHeading", LEAF, |ports| action::cancel(ports, Motion::DriveOnHeading)),
    ("PlannerSelector", LEAF, |ports| action::selector(ports, Selector::Planner)),
    ("ControllerSelector", LEAF, |ports| action::selector(ports, Selector::Controller)),
    ("GoalCheckerSelector", LEAF, |ports| action::selector(ports, Selector::GoalChecker)),
    ("ProgressCheckerSelector", LEAF, |ports| action::selector(ports, Selector::ProgressChecker)),
    ("SetBlackboard", LEAF, action::set_blackboard),
    ("TruncatePath", LEAF, path::truncate_path),
    ("RemovePassedGoals", LEAF, path::remove_passed_goals),
    ("GetPoseFromPath", LEAF, path::get_pose_from_path),
    ("GetCurrentPose", LEAF, path::get_current_pose),
    ("AlwaysSuccess", LEAF, |_| Ok(logic(|_, _| Ok(Status::Success)))),
    ("AlwaysFailure", LEAF, |_| Ok(logic(|_, _| Ok(Status::Failure)))),
    ("GoalUpdated", LEAF, |ports| condition::goal_updated(ports, false)),
    ("GlobalUpdatedGoal", LEAF, |ports| condition::goal_updated(ports, true)),
    ("GoalReached", LEAF, condition::goal_reached),
    ("ArePosesNear", LEAF, condition::are_poses_near),
    ("IsPathValid", LEAF, condition::is_path_valid),
    ("PathExpiringTimer", LEAF, condition::path_expiring_timer),
    ("TimeExpired", LEAF, condition::time_expired),
    ("DistanceTraveled", LEAF, condition::distance_traveled),
    ("InitialPoseReceived", LEAF, condition::initial_pose_received),
    ("TransformAvailable", LEAF, condition::transform_available),
    ("IsFollowingPath", LEAF, |_| Ok(condition::is_following_path())),
    ("AreErrorCodesPresent", LEAF, recovery::are_error_codes_present),
    ("WouldAPlannerRecoveryHelp", LEAF, recovery::would_a_planner_recovery_help),
    ("WouldAControllerRecoveryHelp", LEAF, recovery::would_a_controller_recovery_help),
    ("WouldARecoveryHelp", LEAF, |_| Ok(recovery::would_a_recovery_help())),
    ("IsInDeadEnd", LEAF, |_| Ok(recovery::is_in_dead_end())),
    ("IsGoalBarredByMap", LEAF, |_| Ok(recovery::is_goal_barred_by_map())),
];

pub(crate) fn find(kind: &str) -> Result<(Arity, Make), String> {
    let found = CATALOGUE.iter().find(|(name, ..)| *name == kind).map(|&(_, arity, make)| (arity, make));
    found.ok_or_else(|| {
        let near = CATALOGUE
            .iter()
            .map(|(name, ..)| (strsim::damerau_levenshtein(name, &kind.chars().take(50).collect::<String>()), name))
            .min();
        let hint = near.filter(|(distance, _)| *distance <= 2).map(|(_, name)| format!(" (did you mean {name}?)"));
        format!("there is no node {kind}{}", hint.unwrap_or_default())
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_names_every_node() {
        let manual = include_str!("../../../../docs/behavior-trees.md");
        let missing: Vec<_> = super::CATALOGUE
            .iter()
            .map(|(name, ..)| name)
            .filter(|name| !manual.contains(&format!("`{name}`")))
            .collect();
        assert!(missing.is_empty(), "{missing:?}");
    }
}
