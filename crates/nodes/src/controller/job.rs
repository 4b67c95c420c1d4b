//! One goal that the controller is working on, and its messages.

use ferronav_control::{
    BackOut, BehaviorGoal, ControlError, ControllerParams, Decision, Obstacles, PathFollower, RobotState, Trail,
};
use ferronav_geometry::{Point, Pose, Stamp};
use ferronav_messages::nav2_msgs::{
    BackUpGoal, BehaviorFeedback, BehaviorResult, FollowPathFeedback, FollowPathGoal, FollowPathResult, TeleopFeedback,
};
use ferronav_messages::{Message, std_msgs::Time};

use super::actions::ActionKind;
use super::failure::Failure;
use super::params::Plugins;
use super::progress_checker::{ProgressChecker, ProgressParams};
use super::task::{BehaviorKind, Following, Task};
use super::teleop::Teleop;
use crate::CallId;
use crate::heartbeat::JobId;

const MAX_POSES: usize = ferronav_planning::Pipeline::MAX_POSES;
/// This many contacts at one place end a job.
const MAX_CONTACTS: u32 = 3;
/// Contacts within this of each other are at one place, m.
const SAME_PLACE: f64 = 0.1;
/// A job of the navigator's ends this long after the navigator's last heartbeat, s.
pub(super) const ABANDONED: f64 = 0.6;

pub(super) struct Job {
    pub(super) id: CallId,
    pub(super) task: Task,
    pub(super) progress: ProgressChecker,
    /// What the navigator would call it; `None` if the navigator gives no such jobs.
    name: Option<JobId>,
    is_the_navigators: bool,
    /// Whether it is a move by which the robot is to find itself.
    pub(super) is_localizing: bool,
    started: Stamp,
    /// Zero for no limit, s.
    allowance: f64,
    /// Where the robot has last run into something, and how often it has there.
    contacts: Option<(Point, u32)>,
}

impl Job {
    /// The job for a goal of an `action` of this kind, or the result that refuses it.
    pub(super) fn new(
        now: Stamp,
        id: CallId,
        action: ActionKind,
        goal: &Message,
        (plugins, trail): (&Plugins, &Trail),
    ) -> Result<Self, Box<Message>> {
        let behavior = |kind, goal, allowance: &Time| {
            (Task::Behavior(kind, goal), Some(JobId::Behavior), allowance.stamp().secs())
        };
        let parsed = match (goal, action) {
            (Message::FollowPathGoal(goal), ActionKind::FollowPath) => {
                following(goal, plugins).map(|task| (task, Some(JobId::Path(goal.path.header.stamp())), 0.0))
            }
            (Message::SpinGoal(goal), ActionKind::Behavior(kind)) if goal.target_yaw.is_finite() => {
                Ok(behavior(kind, BehaviorGoal::Spin { angle: goal.target_yaw.into() }, &goal.time_allowance))
            }
            (Message::SpinGoal(_), _) => Err(Failure::InvalidGoal("target_yaw is not finite".into())),
            (Message::BackUpGoal(goal), ActionKind::Behavior(kind)) => {
                drive(kind, goal).map(|drive| behavior(kind, drive, &goal.time_allowance))
            }
            (Message::BackUpGoal(goal), ActionKind::BackOut) => {
                back_out(goal, trail).map(|task| (task, Some(JobId::Behavior), goal.time_allowance.stamp().secs()))
            }
            (Message::TeleopGoal(goal), ActionKind::Teleop) => {
                Ok((Task::Teleop(Teleop::default()), None, goal.time_allowance.stamp().secs()))
            }
            _ => Err(Failure::InvalidGoal("the goal is of an unknown type".into())),
        };
        let (task, name, allowance) = parsed.map_err(|failure| result(action, 0.0, Some(&failure)))?;
        Ok(Self {
            id,
            task,
            progress: ProgressChecker::default(),
            name,
            is_the_navigators: false,
            is_localizing: false,
            started: now,
            allowance,
            contacts: None,
        })
    }

    /// Hands the goal to its plugins. A new plan for the same trip carries on from the `earlier` job.
    pub(super) fn start(&mut self, earlier: Option<&Self>, plugins: &mut Plugins) -> Result<(), Failure> {
        let following = match &mut self.task {
            Task::Behavior(kind, goal) => return Ok(plugins.behavior_to_start(*kind).start(*goal)?),
            Task::BackOut(_) | Task::Teleop(_) => return Ok(()),
            Task::Follow(following) => following,
        };
        let mut before = None;
        if let Some(earlier @ Self { task: Task::Follow(earlier_task), .. }) = earlier {
            (self.progress, self.contacts) = (earlier.progress, earlier.contacts);
            before = following.follower.take_over(&earlier_task.follower).then_some(earlier_task);
        }
        let controller = &mut plugins.controllers[following.controller].controller;
        if before.is_none_or(|before| before.controller != following.controller) {
            controller.reset();
        }
        if before.is_none_or(|before| before.goal_checker != following.goal_checker) {
            plugins.goal_checkers[following.goal_checker].reset();
        }
        Ok(controller.set_path(&following.path)?)
    }

    /// The settings that hold for it.
    pub(super) fn control_params(&self, plugins: &Plugins) -> ControllerParams {
        let Task::Follow(following) = &self.task else { return plugins.controllers[0].params.clone() };
        let tolerance = plugins.goal_checkers[following.goal_checker].tolerance();
        let mut params = plugins.controllers[following.controller].params.clone();
        (params.xy_tolerance, params.yaw_tolerance) = (tolerance.position, tolerance.heading);
        params
    }

    /// Has its plugins decide one cycle.
    pub(super) fn step(
        &mut self,
        plugins: &mut Plugins,
        robot: &RobotState,
        local_from_path: Pose,
        obstacles: &Obstacles,
        params: &ControllerParams,
    ) -> Result<Decision, Failure> {
        Ok(match &mut self.task {
            Task::Follow(following) => {
                let controller = &mut *plugins.controllers[following.controller].controller;
                let goal_checker = &mut *plugins.goal_checkers[following.goal_checker];
                let done = following.follower.segments_done();
                let step = following.follower.step(controller, goal_checker, robot, local_from_path, obstacles, params);
                if following.follower.segments_done() > done {
                    self.progress.credit_segment();
                }
                step?
            }
            Task::BackOut(motion) => motion.step(robot, local_from_path, obstacles, params),
            Task::Behavior(kind, _) => plugins.behaviors[*kind as usize].safe_step(robot, obstacles, params)?,
            Task::Teleop(teleop) => teleop.step(&mut *plugins.controllers[0].controller, robot, obstacles, params)?,
        })
    }

    /// Takes the name in a heartbeat.
    pub(super) fn take_heartbeat(&mut self, name: JobId) {
        self.is_localizing = name == JobId::Localization && self.name == Some(JobId::Behavior);
        self.is_the_navigators |= Some(name) == self.name || self.is_localizing;
    }

    pub(super) fn is_abandoned(&self, now: Stamp, heartbeat: Option<(JobId, Stamp)>) -> bool {
        self.is_the_navigators && heartbeat.is_none_or(|(_, then)| now.since(then) > ABANDONED)
    }

    /// The frame of the path, if there is one. If it is empty, that of the last path holds.
    pub(super) fn path_frame(&self) -> Option<&str> {
        match &self.task {
            Task::Follow(following) => Some(&following.frame),
            Task::BackOut(_) => Some(""),
            Task::Behavior(..) | Task::Teleop(_) => None,
        }
    }

    pub(super) fn action(&self) -> ActionKind {
        match self.task {
            Task::Follow(_) => ActionKind::FollowPath,
            Task::Behavior(kind, _) => ActionKind::Behavior(kind),
            Task::BackOut(_) => ActionKind::BackOut,
            Task::Teleop(_) => ActionKind::Teleop,
        }
    }

    pub(super) fn teleop(&mut self) -> Option<&mut Teleop> {
        if let Task::Teleop(teleop) = &mut self.task { Some(teleop) } else { None }
    }

    /// Notes a contact at `position`, and returns whether to go on. A path is followed on until the robot keeps
    /// running into things at one place.
    pub(super) fn goes_on_after_contact(&mut self, position: Point) -> bool {
        self.contacts.take_if(|(place, _)| (position - *place).norm() > SAME_PLACE);
        let (_, count) = self.contacts.get_or_insert((position, 0));
        *count += 1;
        *count < MAX_CONTACTS && self.action() == ActionKind::FollowPath
    }

    /// Notes a cycle spent waiting for inputs, and fails if that has gone on too long.
    pub(super) fn wait(&mut self, now: Stamp, trouble: String, plugins: &Plugins) -> Result<(), Failure> {
        let is_over = self.progress.wait(now, &self.progress_params(plugins)) || self.is_overdue(now);
        if is_over { Err(Failure::Stale(trouble)) } else { Ok(()) }
    }

    /// Notes a cycle of driving, and fails if the robot is getting nowhere.
    pub(super) fn drive(
        &mut self,
        now: Stamp,
        position: Point,
        blocked_by: Option<String>,
        plugins: &Plugins,
    ) -> Result<(), Failure> {
        if self.action() == ActionKind::Teleop {
            // A person may stand still, or push against a wall, for as long as they like.
            self.progress = ProgressChecker::default();
        } else {
            self.progress.drive(now, position, blocked_by, &self.progress_params(plugins))?;
        }
        if self.is_overdue(now) { Err(Failure::TimedOut) } else { Ok(()) }
    }

    pub(super) fn feedback(&self, now: Stamp, speed: f64, plugins: &Plugins) -> Message {
        match &self.task {
            Task::Follow(following) => {
                FollowPathFeedback { distance_to_goal: following.follower.remaining() as f32, speed: speed as f32 }
                    .into()
            }
            &Task::Behavior(kind, _) => {
                let done = plugins.behaviors[kind as usize].progress() as f32;
                BehaviorFeedback { distance_traveled: if kind == BehaviorKind::Spin { done } else { done.abs() } }
                    .into()
            }
            Task::BackOut(motion) => BehaviorFeedback { distance_traveled: motion.progress() as f32 }.into(),
            Task::Teleop(_) => {
                TeleopFeedback { current_teleop_duration: Time::from_secs(now.since(self.started)) }.into()
            }
        }
    }

    pub(super) fn result(&self, now: Stamp, failure: Option<&Failure>) -> Message {
        result(self.action(), now.since(self.started), failure)
    }

    fn progress_params(&self, plugins: &Plugins) -> ProgressParams {
        match &self.task {
            Task::Follow(following) => plugins.progress_checkers[following.progress_checker],
            Task::BackOut(_) => plugins.progress_checkers[0],
            Task::Behavior(..) | Task::Teleop(_) => plugins.progress_checkers[0].for_behavior(),
        }
    }

    fn is_overdue(&self, now: Stamp) -> bool {
        self.allowance > 0.0 && now.since(self.started) > self.allowance
    }
}

fn following(goal: &FollowPathGoal, plugins: &Plugins) -> Result<Task, Failure> {
    let controller = plugins.controllers.find("controller", &goal.controller_id).map_err(Failure::UnknownPlugin)?;
    let goal_checker =
        plugins.goal_checkers.find("goal checker", &goal.goal_checker_id).map_err(Failure::UnknownPlugin)?;
    let progress_checker = plugins
        .progress_checkers
        .find("progress checker", &goal.progress_checker_id)
        .map_err(Failure::UnknownPlugin)?;
    let path = goal.path.planar().map_err(|invalid| ControlError::InvalidPath(invalid.0))?;
    if path.len() > MAX_POSES {
        return Err(ControlError::InvalidPath(format!("it has over {MAX_POSES} poses")).into());
    }
    let (follower, frame) = (
        PathFollower::new(&path).ok_or(ControlError::InvalidPath("it is empty".into()))?,
        goal.path.header.frame().into(),
    );
    Ok(Task::Follow(Box::new(Following { follower, path, frame, controller, goal_checker, progress_checker })))
}

/// As in Nav2, backing up ignores the signs, and driving on a heading needs them to agree.
fn drive(kind: BehaviorKind, goal: &BackUpGoal) -> Result<BehaviorGoal, Failure> {
    let (target, speed) = (goal.target.x, f64::from(goal.speed));
    let is_usable = target.is_finite() && goal.target.y == 0.0 && goal.speed.is_normal();
    match kind {
        BehaviorKind::BackUp if is_usable => Ok(BehaviorGoal::Drive { distance: -target.abs(), speed: speed.abs() }),
        BehaviorKind::BackUp => {
            Err(Failure::InvalidGoal("backing up needs a finite target along x and a speed".into()))
        }
        _ if is_usable && target * speed >= 0.0 => Ok(BehaviorGoal::Drive { distance: target, speed: speed.abs() }),
        _ => Err(Failure::InvalidGoal(
            "driving on a heading needs a finite target along x and a speed of the same sign".into(),
        )),
    }
}

fn back_out(goal: &BackUpGoal, trail: &Trail) -> Result<Task, Failure> {
    if !(goal.target.x.is_finite() && goal.speed.is_normal()) {
        return Err(Failure::InvalidGoal("backing out needs a finite distance along x and a speed".into()));
    }
    let motion = BackOut::new(trail, goal.target.x.abs(), goal.speed.abs().into());
    motion.map(Task::BackOut).ok_or(Failure::InvalidGoal("the way that the robot came is not known".into()))
}

fn result(action: ActionKind, elapsed: f64, failure: Option<&Failure>) -> Message {
    let error = failure.map(|failure| failure.to_error(action)).unwrap_or_default();
    match action {
        ActionKind::FollowPath => FollowPathResult { error, ..Default::default() }.into(),
        _ => BehaviorResult { total_elapsed_time: Time::from_secs(elapsed), error }.into(),
    }
}
