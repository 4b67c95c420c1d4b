//! One goal that the controller is working on, and its messages.

use ferronav_control::{Follower, Manoeuvre};
use ferronav_geometry::{Point, Stamp};
use ferronav_messages::nav2_msgs::codes::{back_up, follow_path, spin};
use ferronav_messages::nav2_msgs::{
    ActionError, BehaviorFeedback, BehaviorResult, FollowPathFeedback, FollowPathResult,
};
use ferronav_messages::{Message, std_msgs::Time};

use super::params::Patience;
use crate::CallId;

const MAX_POSES: usize = 1_000_000;
/// A manoeuvre that is blocked for this long has failed, s.
const MANOEUVRE_PATIENCE: f64 = 0.5;
/// This many contacts within this of each other, m, end a job.
const MAX_CONTACTS: u32 = 3;
const SAME_PLACE: f64 = 0.1;
/// A job of the navigator's ends this long after the navigator's last heartbeat, s.
pub(super) const ABANDONED: f64 = 0.6;

/// How the navigator's heartbeat names a job: by its path's stamp, if it has a path. The goals of
/// other clients are never named, and need no heartbeat.
pub(crate) fn job_name(path_stamp: Option<Stamp>) -> String {
    path_stamp.map_or("recovery".into(), |stamp| format!("path {stamp}"))
}

pub(super) enum Task {
    /// With the path's frame.
    Follow(Box<Follower>, String),
    Spin(Manoeuvre),
    BackUp(Manoeuvre),
}

/// Why a job ends early.
pub(super) enum Failure {
    /// With what is stale.
    Stale(String),
    /// With what blocks the robot.
    Blocked(String),
    NoProgress,
    TimedOut,
    Replaced,
    Abandoned,
    ShutDown,
}

pub(super) struct Job {
    pub(super) id: CallId,
    pub(super) task: Task,
    name: String,
    is_the_navigators: bool,
    started: Stamp,
    /// Zero for no limit, s.
    allowance: f64,
    /// Where the robot was when it last made progress, and when.
    progress: Option<(Point, Stamp)>,
    blocked_since: Option<Stamp>,
    stale_since: Option<Stamp>,
    /// Where the robot has last run into something, and how often it has there.
    contacts: Option<(Point, u32)>,
}

impl Job {
    /// The job for a goal, or the result that refuses it.
    pub(super) fn new(now: Stamp, id: CallId, goal: &Message, spin_speed: f64) -> Result<Self, Box<Message>> {
        let refuse = |code, cause: &str| {
            Box::new(BehaviorResult { error: ActionError::new(code, cause), ..Default::default() }.into())
        };
        let (task, allowance) = match goal {
            Message::FollowPathGoal(goal) => {
                let poses = goal.path.planar().map_err(|invalid| invalid.0);
                let poses = poses.and_then(|poses| {
                    if poses.len() > MAX_POSES { Err(format!("it has over {MAX_POSES} poses")) } else { Ok(poses) }
                });
                let follower =
                    poses.and_then(|poses| Follower::new(poses).ok_or("it is empty".into())).map_err(|cause| {
                        let error =
                            ActionError::new(follow_path::INVALID_PATH, format!("the path is not usable: {cause}"));
                        Box::new(FollowPathResult { error, ..Default::default() }.into())
                    })?;
                (Task::Follow(Box::new(follower), goal.path.header.frame().into()), Stamp(0))
            }
            Message::SpinGoal(goal) if goal.target_yaw.is_finite() => {
                (Task::Spin(Manoeuvre::spin(goal.target_yaw.into(), spin_speed)), goal.time_allowance.stamp())
            }
            Message::BackUpGoal(goal)
                if goal.target.x.is_finite() && goal.target.y == 0.0 && goal.speed.is_normal() =>
            {
                (
                    Task::BackUp(Manoeuvre::straight(-goal.target.x.abs(), goal.speed.into())),
                    goal.time_allowance.stamp(),
                )
            }
            Message::BackUpGoal(_) => {
                return Err(refuse(back_up::INVALID_INPUT, "backing up needs a finite target along x and a speed"));
            }
            _ => return Err(refuse(spin::UNKNOWN, "target_yaw is not finite")),
        };
        Ok(Self {
            id,
            task,
            name: job_name(if let Message::FollowPathGoal(goal) = goal {
                Some(goal.path.header.stamp())
            } else {
                None
            }),
            is_the_navigators: false,
            started: now,
            allowance: allowance.secs(),
            progress: None,
            blocked_since: None,
            stale_since: None,
            contacts: None,
        })
    }

    /// Carries over what a new plan for the same trip must not reset.
    pub(super) fn resume(&mut self, earlier: &Self) {
        if let (Task::Follow(follower, _), Task::Follow(before, _)) = (&mut self.task, &earlier.task) {
            follower.resume(before);
            self.contacts = earlier.contacts;
            (self.progress, self.blocked_since, self.stale_since) =
                (earlier.progress, earlier.blocked_since, earlier.stale_since);
        }
    }

    /// Takes the name in a heartbeat.
    pub(super) fn hear(&mut self, name: &str) {
        self.is_the_navigators |= name == self.name;
    }

    pub(super) fn is_abandoned(&self, now: Stamp, heartbeat: Option<&(String, Stamp)>) -> bool {
        self.is_the_navigators && heartbeat.is_none_or(|(_, then)| now.since(*then) > ABANDONED)
    }

    /// The frame of the path, if there is one. It may be empty.
    pub(super) fn path_frame(&self) -> Option<&str> {
        if let Task::Follow(_, frame) = &self.task { Some(frame) } else { None }
    }

    /// Notes a contact at `position`, and returns whether to go on. A path is followed on until the robot keeps
    /// running into things at one place.
    pub(super) fn goes_on_after_contact(&mut self, position: Point) -> bool {
        self.contacts.take_if(|(place, _)| (position - *place).norm() > SAME_PLACE);
        let (_, count) = self.contacts.get_or_insert((position, 0));
        *count += 1;
        *count < MAX_CONTACTS && self.path_frame().is_some()
    }

    /// Notes a cycle in which no progress is expected.
    pub(super) fn pause(&mut self) {
        (self.progress, self.blocked_since) = (None, None);
    }

    /// Notes a cycle spent waiting for inputs, and fails if that has gone on too long.
    pub(super) fn wait(&mut self, now: Stamp, trouble: String, patience: &Patience) -> Result<(), Failure> {
        self.pause();
        let is_over = now.since(*self.stale_since.get_or_insert(now)) > patience.stale || self.is_overdue(now);
        if is_over { Err(Failure::Stale(trouble)) } else { Ok(()) }
    }

    /// Notes a cycle of driving, and fails if the robot is getting nowhere.
    pub(super) fn drive(
        &mut self,
        now: Stamp,
        position: Point,
        blocked_by: Option<String>,
        patience: &Patience,
    ) -> Result<(), Failure> {
        let is_following = self.path_frame().is_some();
        self.stale_since = None;
        self.blocked_since = blocked_by.as_ref().map(|_| self.blocked_since.unwrap_or(now));
        self.progress.take_if(|(from, _)| (position - *from).norm() > patience.progress.0);
        let (_, since) = *self.progress.get_or_insert((position, now));
        if self
            .blocked_since
            .is_some_and(|since| now.since(since) > if is_following { patience.blocked } else { MANOEUVRE_PATIENCE })
        {
            Err(Failure::Blocked(blocked_by.unwrap_or_default()))
        } else if is_following && now.since(since) > patience.progress.1 {
            Err(Failure::NoProgress)
        } else if self.is_overdue(now) {
            Err(Failure::TimedOut)
        } else {
            Ok(())
        }
    }

    pub(super) fn feedback(&self, speed: f64) -> Message {
        match &self.task {
            Task::Follow(follower, _) => {
                FollowPathFeedback { distance_to_goal: follower.remaining() as f32, speed: speed as f32 }.into()
            }
            Task::Spin(spin) => BehaviorFeedback { distance_traveled: spin.done() as f32 }.into(),
            Task::BackUp(back_up) => BehaviorFeedback { distance_traveled: back_up.done().abs() as f32 }.into(),
        }
    }

    pub(super) fn result(&self, now: Stamp, failure: Option<&Failure>) -> Message {
        let error = failure.map(|failure| self.error(failure)).unwrap_or_default();
        match self.task {
            Task::Follow(..) => FollowPathResult { error, ..Default::default() }.into(),
            _ => BehaviorResult { total_elapsed_time: Time::from_secs(now.since(self.started)), error }.into(),
        }
    }

    fn is_overdue(&self, now: Stamp) -> bool {
        self.allowance > 0.0 && now.since(self.started) > self.allowance
    }

    fn error(&self, failure: &Failure) -> ActionError {
        let unknown = [follow_path::UNKNOWN, spin::UNKNOWN, back_up::UNKNOWN];
        let (codes, reason) = match failure {
            Failure::Stale(trouble) => ([follow_path::TF_ERROR, spin::TF_ERROR, back_up::TF_ERROR], trouble.as_str()),
            Failure::Blocked(cause) => {
                ([follow_path::NO_VALID_CONTROL, spin::COLLISION_AHEAD, back_up::COLLISION_AHEAD], cause.as_str())
            }
            Failure::NoProgress => ([follow_path::FAILED_TO_MAKE_PROGRESS; 3], "the robot is making no progress"),
            Failure::TimedOut => ([follow_path::UNKNOWN, spin::TIMEOUT, back_up::TIMEOUT], "the time allowed ran out"),
            Failure::Replaced => (unknown, "a new goal replaced this one"),
            Failure::Abandoned => {
                ([follow_path::CONTROLLER_TIMED_OUT, spin::TIMEOUT, back_up::TIMEOUT], "the navigator fell silent")
            }
            Failure::ShutDown => (unknown, "the controller was shut down or deactivated, or its clock jumped"),
        };
        let [following, spinning, backing] = codes;
        let code = match self.task {
            Task::Follow(..) => following,
            Task::Spin(_) => spinning,
            Task::BackUp(_) => backing,
        };
        ActionError::new(code, reason)
    }
}
