//! Keeping the planner's verdict on a few paths up to date, so that `IsPathValid` can answer at once.

use std::sync::Arc;

use ferronav_behavior::Path;
use ferronav_geometry::Stamp;
use ferronav_messages::{Message, nav_msgs, nav2_msgs::IsPathValidRequest};

use crate::{CallId, Outbox, topics};

/// The time between checks of a path, which is about that between scans, s.
const PERIOD: f64 = 0.25;
/// A path that has had no verdict for this long counts as blocked, s.
const SILENCE: f64 = 2.5;
/// A path is checked until the tree has not asked about it for this long, s.
const INTEREST: f64 = 3.0;
const MAX_PATHS: usize = 4;

struct Check {
    path: Arc<Path>,
    is_valid: bool,
    asked_about: Stamp,
    /// When the last verdict came, if one has.
    judged: Option<Stamp>,
    call: Option<(CallId, Stamp)>,
}

#[derive(Default)]
pub(super) struct PathChecks(Vec<Check>);

impl PathChecks {
    pub(super) fn is_valid(&mut self, now: Stamp, path: &Arc<Path>) -> bool {
        if let Some(check) = self.0.iter_mut().find(|check| check.path == *path) {
            check.asked_about = now;
            return check.is_valid;
        }
        if self.0.len() == MAX_PATHS {
            self.0.remove(0);
        }
        self.0.push(Check { path: path.clone(), is_valid: true, asked_about: now, judged: None, call: None });
        true
    }

    pub(super) fn take_reply(&mut self, now: Stamp, id: CallId, response: &Message) {
        for check in self.0.iter_mut().filter(|check| check.call.is_some_and(|(open, _)| open == id)) {
            check.is_valid = matches!(response, Message::IsPathValidResponse(response) if response.is_valid);
            (check.judged, check.call) = (Some(now), None);
        }
    }

    /// Asks for the verdicts that are due. The paths are in `frame`.
    pub(super) fn ask(&mut self, now: Stamp, frame: &str, out: &mut Outbox) {
        for check in &mut self.0 {
            if let Some((id, _)) = check.call.take_if(|(_, sent)| now.since(*sent) > SILENCE) {
                out.cancel(id);
                check.is_valid = false;
            }
            let is_due = now.since(check.asked_about) < INTEREST
                && check.judged.is_none_or(|judged| now.since(judged) >= PERIOD);
            if is_due && check.call.is_none() {
                let path = nav_msgs::Path::new(check.path.stamp, frame, &check.path.poses);
                check.call = Some((out.call(topics::IS_PATH_VALID, IsPathValidRequest { path }), now));
            }
        }
    }
}
