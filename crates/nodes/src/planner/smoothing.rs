//! The `smooth_path` action: a client's own path goes through a smoother, on the global costmap.

use std::collections::VecDeque;
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use ferronav_geometry::{Pose, Stamp, wrap_angle};
use ferronav_messages::nav_msgs::Path;
use ferronav_messages::nav2_msgs::{ActionError, SmoothPathGoal, SmoothPathResult, codes::smooth_path as codes};
use ferronav_messages::std_msgs::Time;
use ferronav_messages::{Action, Kind, Message};
use ferronav_planning::{Cancellation, Costmap, Pipeline, PlanError, Smoother, blocked_poses};

use super::PlannerNode;
use super::serving::{INPUT_TIMEOUT, MAX_REQUESTS, POLL, QUICK_PLAN};
use crate::plugins::{self, Choices};
use crate::runtime::worker::Worker;
use crate::{CallId, Input, Outbox, Outcome, Params, Port, Qos, Registry, Role, topics};

const SMOOTHED: &str = "plan_smoothed";

/// Shared with the thread that smooths.
type Shared = Arc<Mutex<Box<dyn Smoother>>>;

pub(super) struct Smoothing {
    pub(super) smoothers: Choices<Shared>,
    queue: VecDeque<Goal>,
    /// The goal that the worker is on, unless that has been withdrawn.
    running: Option<(Goal, Cancellation)>,
    worker: Worker<Result<Vec<Pose>, ActionError>>,
    pub(super) next_look: Option<Stamp>,
}

struct Goal {
    id: CallId,
    received: Stamp,
    /// How long it may take, s.
    allowance: f64,
    request: SmoothPathGoal,
}

/// The work of one goal, which is done off the node's thread.
struct Job {
    smoother: Shared,
    costmap: Arc<Costmap>,
    /// In the map.
    poses: Vec<Pose>,
    path_from_map: Pose,
    checks_collisions: bool,
    is_bounded: bool,
    cancellation: Cancellation,
}

impl Smoothing {
    pub(super) fn new(params: &mut Params, registry: &Registry, is_live: bool) -> Self {
        let help = "For `smooth_path`: `ferronav::SimpleSmoother`, `ferronav::NoSmoother`, or a plugin of your own";
        let smoothers = Choices::new(plugins::ids(params, "smoother_plugins", "simple_smoother"), |id| {
            Arc::new(Mutex::new(registry.smoothers.make(params, id, "plugin", help)))
        });
        Self { smoothers, queue: VecDeque::new(), running: None, worker: Worker::new(is_live), next_look: None }
    }

    pub(super) fn ports() -> Vec<Port> {
        vec![
            Port::new(topics::SMOOTH_PATH, Role::ServeAction(Action::SmoothPath)),
            Port::new(SMOOTHED, Role::Publish(Kind::Path, Qos::Reliable)),
        ]
    }

    /// Takes out the open goals that are `picked`, and stops the job if it is for one of them.
    fn withdraw(&mut self, picked: impl Fn(&Goal) -> bool) -> Vec<Goal> {
        let running = self.running.take_if(|(goal, _)| picked(goal)).map(|(goal, cancellation)| {
            cancellation.cancel();
            goal
        });
        let (taken, kept): (Vec<_>, Vec<_>) = self.queue.drain(..).partition(picked);
        self.queue.extend(kept);
        running.into_iter().chain(taken).collect()
    }
}

impl PlannerNode {
    /// Takes any input, answers what is done, and starts what can be started.
    pub(super) fn smooth(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        self.take_smoothing_input(now, input, out);
        for goal in self.smoothing.withdraw(|goal| now.since(goal.received) > goal.allowance) {
            let error = ActionError::new(codes::TIMEOUT, format!("smoothing took more than {} s", goal.allowance));
            goal.answer(now, Err(error), out);
        }
        let mut wait = Duration::ZERO;
        loop {
            let smoothing = &mut self.smoothing;
            if let Some(result) = smoothing.worker.take_within(wait)
                && let Some((goal, _)) = smoothing.running.take()
            {
                goal.answer(now, result, out);
            }
            let is_due = |goal: &Goal| self.layers.has_map() || now >= goal.received.after(INPUT_TIMEOUT);
            let may_start = smoothing.worker.is_idle() && smoothing.queue.front().is_some_and(is_due);
            let Some(goal) = may_start.then(|| smoothing.queue.pop_front()).flatten() else { break };
            match self.smoothing_job(&goal.request) {
                Ok(job) => {
                    (self.smoothing.running, wait) = (Some((goal, job.cancellation.clone())), QUICK_PLAN);
                    self.smoothing.worker.start(move || job.run());
                }
                Err(error) => goal.answer(now, Err(error), out),
            }
        }
        let is_busy = !(self.smoothing.worker.is_idle() && self.smoothing.queue.is_empty());
        self.smoothing.next_look = is_busy.then(|| now.after(POLL));
    }

    fn take_smoothing_input(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        let smoothing = &mut self.smoothing;
        match input {
            Input::Call(_, id, Message::SmoothPathGoal(request)) => {
                let stated = request.max_smoothing_duration.stamp().secs();
                let allowance = if stated > 0.0 { stated } else { self.timeout };
                let goal = Goal { id, received: now, allowance, request: request.clone() };
                if smoothing.queue.len() < MAX_REQUESTS {
                    return smoothing.queue.push_back(goal);
                }
                let error = ActionError::new(codes::UNKNOWN, format!("{MAX_REQUESTS} paths are waiting already"));
                goal.answer(now, Err(error), out);
            }
            Input::Cancel(id) => {
                for goal in smoothing.withdraw(|goal| goal.id == id) {
                    out.reply(goal.id, Outcome::Canceled, SmoothPathResult::default());
                }
            }
            Input::Shutdown | Input::Deactivate | Input::TimeJump => {
                let error =
                    ActionError::new(codes::UNKNOWN, "the planner was shut down or deactivated, or its clock jumped");
                smoothing.withdraw(|_| true).into_iter().for_each(|goal| goal.answer(now, Err(error.clone()), out));
            }
            _ => {}
        }
    }

    fn smoothing_job(&mut self, request: &SmoothPathGoal) -> Result<Job, ActionError> {
        let (frames, frame, smoothers) = (&self.inputs.frames, &self.global_frame, &self.smoothing.smoothers);
        let place = smoothers.find("smoother", &request.smoother_id);
        let smoother = smoothers[place.map_err(|cause| ActionError::new(codes::INVALID_SMOOTHER, cause))?].clone();
        let invalid = |cause: String| ActionError::new(codes::INVALID_PATH, format!("the path is not usable: {cause}"));
        let poses = request.path.planar().map_err(|error| invalid(error.0))?;
        if poses.is_empty() {
            return Err(invalid("it is empty".into()));
        }
        let own = Some(request.path.header.frame()).filter(|own| !own.is_empty()).unwrap_or(frame);
        let map_from_path = frames.tree.latest(frame, own).map_err(|error| invalid(error.to_string()))?;
        let map_from_path = Pose::from_transform(&map_from_path);
        self.layers.place_mask(frames, frame).map_err(|cause| ActionError::new(codes::UNKNOWN, cause))?;
        let no_map = || ActionError::new(codes::UNKNOWN, format!("no map has come on {}", self.map_topic));
        let costmap = self.layers.snapshot().ok_or_else(no_map)?;
        // A smoother may put a pose into every cell on the way.
        let length: f64 = poses.windows(2).map(|pair| pair[0].distance_to(pair[1])).sum();
        if poses.len() as f64 + length / costmap.frame().resolution > Pipeline::MAX_POSES as f64 {
            return Err(invalid(format!("it has over {} poses and cells", Pipeline::MAX_POSES)));
        }
        Ok(Job {
            smoother,
            costmap,
            poses: poses.into_iter().map(|pose| map_from_path * pose).collect(),
            path_from_map: map_from_path.inverse(),
            checks_collisions: request.check_for_collisions,
            is_bounded: !self.map_grows,
            cancellation: Cancellation::default(),
        })
    }
}

impl Goal {
    fn answer(self, now: Stamp, smoothed: Result<Vec<Pose>, ActionError>, out: &mut Outbox) {
        let smoothing_duration = Time::from_secs(now.since(self.received).max(0.0));
        let result = SmoothPathResult { smoothing_duration, ..Default::default() };
        match smoothed {
            Ok(poses) => {
                let header = &self.request.path.header;
                let path = Path::new(header.stamp(), &header.frame_id, &poses);
                out.publish_if_subscribed(SMOOTHED, || path.clone());
                out.reply(self.id, Outcome::Succeeded, SmoothPathResult { path, was_completed: true, ..result });
            }
            Err(error) => out.reply(self.id, Outcome::Aborted, SmoothPathResult { error, ..result }),
        }
    }
}

impl Job {
    /// Returns the poses in the path's own frame.
    fn run(self) -> Result<Vec<Pose>, ActionError> {
        let poses = self.smooth().map_err(|error| ActionError::new(codes::FAILED_TO_SMOOTH_PATH, error))?;
        let blocked = self.checks_collisions.then(|| blocked_poses(&self.costmap, &poses, None, self.is_bounded));
        if let Some(&first) = blocked.unwrap_or_default().first() {
            let reason = format!("the smoothed path is blocked at {}", self.path_from_map * poses[first]);
            return Err(ActionError::new(codes::SMOOTHED_PATH_IN_COLLISION, reason));
        }
        Ok(poses.into_iter().map(|pose| self.path_from_map * pose).collect())
    }

    /// As in Nav2, each stretch between two reversals is smoothed by itself. One that is driven backwards is given
    /// to the smoother facing forwards, and turned round again.
    fn smooth(&self) -> Result<Vec<Pose>, PlanError> {
        let (mut smoother, mut poses) = (self.smoother.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
        for stretch in stretches(&self.poses) {
            self.cancellation.check()?;
            let turn = if is_backwards(stretch) { PI } else { 0.0 };
            let turned = |pose: &Pose| Pose::at(pose.position(), wrap_angle(pose.yaw + turn));
            let forwards: Vec<Pose> = stretch.iter().map(turned).collect();
            let smoothed = smoother.smooth(&self.costmap, &forwards, &self.cancellation)?;
            Pipeline::check(&smoothed)?;
            poses.pop();
            poses.extend(smoothed.iter().map(turned));
        }
        Pipeline::check(&poses).map(|()| poses)
    }
}

/// The parts of a path between the poses at which it doubles back. Each shares its last pose with the next.
fn stretches(path: &[Pose]) -> Vec<&[Pose]> {
    let step = |to: usize| path[to].position() - path[to - 1].position();
    let cusps = (1..path.len().saturating_sub(1)).filter(|&index| step(index).dot(&step(index + 1)) < 0.0);
    let ends: Vec<usize> = [0].into_iter().chain(cusps).chain([path.len().saturating_sub(1)]).collect();
    ends.windows(2).filter_map(|pair| path.get(pair[0]..=pair[1])).collect()
}

/// Whether every pose faces away from the next.
fn is_backwards(stretch: &[Pose]) -> bool {
    let faces_away = |pair: &[Pose]| {
        let ahead = pair[0].inverse() * pair[1].position();
        ahead.y.atan2(ahead.x).abs() > FRAC_PI_2
    };
    stretch.len() > 1 && stretch.windows(2).all(faces_away)
}
