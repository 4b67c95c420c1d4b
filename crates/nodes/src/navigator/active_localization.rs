//! Moves a robot that is held for want of a pose, so that it finds itself. The localiser chooses each move, and the
//! controller's behaviours make it. It lies outside the tree, as the holds do.

use ferronav_behavior::Failure;
use ferronav_geometry::{Stamp, tuning};
use ferronav_localization::State;
use ferronav_messages::Message;
use ferronav_messages::geometry_msgs::Vector3;
use ferronav_messages::nav_msgs::{GetPlanRequest, Path};
use ferronav_messages::nav2_msgs::codes::compute_path;
use ferronav_messages::nav2_msgs::{BackUpGoal, SpinGoal};
use ferronav_messages::std_msgs::Time;

use super::call::SILENCE;
use crate::heartbeat::JobId;
use crate::{CallId, Input, Level, Outbox, Outcome, Params, topics};

tuning! {
    struct Timing {
        /// The localiser gets this long to find the robot where it stands, s.
        first_pause: f64 = 3.0,
        /// After a move the robot stands this long, so that the next is chosen from a scan taken at rest, s.
        pause: f64 = 0.8,
        /// The time allowed for a turn or a drive, beyond what the drive takes at its speed, s.
        allowance: f64 = 15.0,
        /// The limits of distance and time start afresh once the robot has not been held for this long, s.
        recovered: f64 = 60.0,
    }
}

pub(super) struct ActiveLocalizationParams {
    is_enabled: bool,
    speed: f64,
    max_distance: f64,
    timeout: f64,
}

impl ActiveLocalizationParams {
    pub(super) fn new(params: &mut Params) -> Self {
        let help = "While a goal waits for localisation, turn and drive so that the robot finds itself";
        let is_enabled = params.flag("active_localization", true, help);
        let mut number = |key, default, range, help| params.number(key, default, range, help);
        Self {
            is_enabled,
            speed: number("active_localization_speed", 0.15, 0.01..=1.0, "How fast it drives for that, m/s"),
            max_distance: number("active_localization_distance", 20.0, 0.1..=1e4, "How far at most, m"),
            timeout: number("active_localization_timeout", 300.0, 0.0..=1e6, "For how long at most, s"),
        }
    }
}

#[derive(Default)]
pub(super) struct ActiveLocalization {
    phase: Phase,
    /// What the search has used up, m and s.
    driven: f64,
    spent: f64,
    /// When the robot was last held.
    last_held: Option<Stamp>,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Idle,
    /// Until then.
    Standing(Stamp),
    /// With the open call, and when its server was last heard from.
    Calling(Step, CallId, Stamp),
}

#[derive(Clone, Copy)]
enum Step {
    Ask,
    /// With the drive that follows, m.
    Turn(f64),
    /// With how far the robot has got, m.
    Drive(f64),
}

impl ActiveLocalization {
    /// Takes any input. `held_by` is the state of localisation if that holds the robot, and nothing else moves it.
    /// Fails once the robot has searched for too long.
    pub(super) fn handle(
        &mut self,
        now: Stamp,
        input: Input<'_>,
        held_by: Option<State>,
        params: &ActiveLocalizationParams,
        out: &mut Outbox,
    ) -> Result<(), Failure> {
        let Some(state) = held_by.filter(|_| params.is_enabled) else {
            self.stop(out);
            return Ok(());
        };
        let elapsed = self.last_held.replace(now).map_or(0.0, |last| now.since(last));
        match (self.phase, input) {
            (Phase::Idle, _) => {
                if elapsed > PARAMS.recovered {
                    self.renew();
                }
                self.phase = Phase::Standing(now.after(PARAMS.first_pause));
                return Ok(());
            }
            (Phase::Standing(until), _) if now >= until => {
                if self.driven >= params.max_distance {
                    return Err(self.failure(state));
                }
                self.phase = Phase::Calling(Step::Ask, out.call(topics::NEXT_MOVE, GetPlanRequest::default()), now);
            }
            (Phase::Calling(step, open, _), Input::Feedback(id, feedback)) if id == open => {
                let step = match (step, feedback) {
                    (Step::Drive(before), Message::BehaviorFeedback(feedback)) => {
                        let done = before.max(feedback.distance_traveled.abs().into());
                        self.driven += done - before;
                        Step::Drive(done)
                    }
                    _ => step,
                };
                self.phase = Phase::Calling(step, open, now);
            }
            (Phase::Calling(step, open, _), Input::Reply(id, outcome, result)) if id == open => {
                self.phase = match (step, outcome, result) {
                    (Step::Ask, Outcome::Succeeded, Message::Path(path)) => self.begin(now, path, state, params, out),
                    (Step::Turn(distance), Outcome::Succeeded, _) => drive(now, distance, params, out),
                    (_, Outcome::Aborted, Message::BehaviorResult(result)) => {
                        out.log(Level::Warn, format!("the move was cut short: {}", result.error.error_msg));
                        None
                    }
                    _ => None,
                }
                .unwrap_or(Phase::Standing(now.after(PARAMS.pause)));
            }
            (Phase::Calling(_, open, heard), _) if now.since(heard) > SILENCE => {
                out.cancel(open);
                self.phase = Phase::Standing(now.after(PARAMS.pause));
            }
            _ => {}
        }
        // Time counts from the first move, so that `hold_timeout` alone limits a robot that only stands.
        if self.spent > 0.0 || self.is_moving() {
            self.spent += elapsed.max(f64::EPSILON);
        }
        if self.spent > params.timeout { Err(self.failure(state)) } else { Ok(()) }
    }

    /// Whether the controller is at work on one of its moves.
    pub(super) fn is_moving(&self) -> bool {
        matches!(self.phase, Phase::Calling(Step::Turn(_) | Step::Drive(_), ..))
    }

    /// Tells the controller that the move is still wanted.
    pub(super) fn beat(&self, out: &mut Outbox) {
        if self.is_moving() {
            out.publish(topics::HEARTBEAT, JobId::Localization.to_message());
        }
    }

    /// Withdraws its call, which stops the robot.
    pub(super) fn stop(&mut self, out: &mut Outbox) {
        if let Phase::Calling(_, open, _) = std::mem::take(&mut self.phase) {
            out.cancel(open);
        }
    }

    /// Starts the limits of distance and time afresh.
    pub(super) fn renew(&mut self) {
        (self.driven, self.spent) = (0.0, 0.0);
    }

    /// Starts the move to the end of `path`, which is in the base's frame.
    fn begin(
        &self,
        now: Stamp,
        path: &Path,
        state: State,
        params: &ActiveLocalizationParams,
        out: &mut Outbox,
    ) -> Option<Phase> {
        let end = *path.planar().ok()?.last()?;
        // A drive may end a little short of its aim, so the last one aims a little beyond the limit.
        let left = (params.max_distance - self.driven + 0.01).max(0.0);
        let (angle, distance) = (end.yaw, (-end.inverse().x).clamp(-left, left));
        let deed = match (angle.abs() > 1e-3, distance != 0.0) {
            (true, true) => format!("turns by {angle:.2} rad and drives {distance:.2} m"),
            (true, false) => format!("turns by {angle:.2} rad"),
            (false, true) => format!("drives {distance:.2} m"),
            (false, false) => return None,
        };
        out.log(Level::Info, format!("localisation is {state}, so the robot {deed} to find itself"));
        if angle.abs() <= 1e-3 {
            return drive(now, distance, params, out);
        }
        let goal = SpinGoal { target_yaw: angle as f32, time_allowance: Time::from_secs(PARAMS.allowance) };
        Some(order(now, Step::Turn(distance), topics::SPIN, goal.into(), out))
    }

    fn failure(&self, state: State) -> Failure {
        let Self { driven, spent, .. } = self;
        let reason = format!(
            "localisation is still {state} after the robot has driven {driven:.1} m in {spent:.0} s to find itself; \
             give its pose"
        );
        Failure::new(compute_path::TF_ERROR, reason)
    }
}

fn drive(now: Stamp, distance: f64, params: &ActiveLocalizationParams, out: &mut Outbox) -> Option<Phase> {
    let goal = BackUpGoal {
        target: Vector3 { x: distance, ..Default::default() },
        speed: params.speed.copysign(distance) as f32,
        time_allowance: Time::from_secs(distance.abs() / params.speed + PARAMS.allowance),
    };
    (distance != 0.0).then(|| order(now, Step::Drive(0.0), topics::DRIVE_ON_HEADING, goal.into(), out))
}

fn order(now: Stamp, step: Step, action: &str, goal: Message, out: &mut Outbox) -> Phase {
    out.publish(topics::HEARTBEAT, JobId::Localization.to_message());
    Phase::Calling(step, out.call(action, goal), now)
}
