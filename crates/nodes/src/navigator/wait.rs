//! The `wait` action.

use ferronav_geometry::Stamp;
use ferronav_messages::Message;
use ferronav_messages::nav2_msgs::{ActionError, BehaviorResult, WaitTime, codes};
use ferronav_messages::std_msgs::Time;

use super::trip::TICK;
use crate::{CallId, Input, Outbox, Outcome};

#[derive(Default)]
pub(super) struct Waiting(Option<Wait>);

struct Wait {
    id: CallId,
    started: Stamp,
    ends: Stamp,
    next_tick: Stamp,
}

impl Waiting {
    /// Takes any input.
    pub(super) fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) {
        match (input, &mut self.0) {
            (Input::Call(_, id, Message::WaitTime(goal)), _) => {
                self.finish(now, Outcome::Aborted, "a new goal replaced this one", out);
                self.0 = Some(Wait { id, started: now, ends: now.after(goal.time.stamp().secs()), next_tick: now });
            }
            (Input::Cancel(id), Some(wait)) if id == wait.id => self.finish(now, Outcome::Canceled, "", out),
            (Input::Wake, Some(wait)) if now >= wait.ends => self.finish(now, Outcome::Succeeded, "", out),
            (Input::Wake, Some(wait)) if now >= wait.next_tick => {
                wait.next_tick = now.after(TICK).min(wait.ends);
                out.feedback(wait.id, WaitTime { time: Time::from_secs(wait.ends.since(now)) });
            }
            (Input::Shutdown | Input::Deactivate | Input::TimeJump, _) => {
                self.finish(now, Outcome::Aborted, "the navigator was stopped, or its clock jumped", out);
            }
            _ => {}
        }
    }

    pub(super) fn deadline(&self) -> Option<Stamp> {
        self.0.as_ref().map(|wait| wait.next_tick)
    }

    fn finish(&mut self, now: Stamp, outcome: Outcome, why: &str, out: &mut Outbox) {
        let Some(Wait { id, started, .. }) = self.0.take() else { return };
        let total_elapsed_time = Time::from_secs(now.since(started).max(0.0));
        let code = if outcome == Outcome::Aborted { codes::wait::UNKNOWN } else { 0 };
        out.reply(id, outcome, BehaviorResult { total_elapsed_time, error: ActionError::new(code, why) });
    }
}
