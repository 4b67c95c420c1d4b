//! The `speed_limit` topic, on which others cap the speed, and on which the speed mask's limit is announced.

use std::collections::VecDeque;

use ferronav_geometry::Stamp;
use ferronav_messages::Kind;
use ferronav_messages::nav2_msgs::SpeedLimit;
use ferronav_messages::std_msgs::Header;

use crate::{Outbox, Port, Qos, Role};

const TOPIC: &str = "speed_limit";
/// As many announcements as the topic's queue holds may be on their way back.
const REMEMBERED: usize = 10;

#[derive(Debug, Default)]
pub(super) struct SpeedLimitTopic {
    given: SpeedLimit,
    /// The latest is last.
    announced: VecDeque<SpeedLimit>,
}

impl SpeedLimitTopic {
    pub(super) fn ports() -> [Port; 2] {
        [Role::Subscribe(Kind::SpeedLimit, Qos::Reliable), Role::Publish(Kind::SpeedLimit, Qos::Reliable)]
            .map(|role| Port::new(TOPIC, role))
    }

    /// The node hears its own announcements too. They must not lift a limit that someone else has set.
    pub(super) fn take(&mut self, limit: &SpeedLimit) -> Result<(), String> {
        if limit.speed_limit.is_nan() || limit.speed_limit < 0.0 {
            return Err(format!("the limit is {}", limit.speed_limit));
        }
        if !self.announced.contains(limit) {
            self.given = limit.clone();
        }
        Ok(())
    }

    /// What others allow a robot that can do `top`, m/s. As in Nav2, zero stands for no limit.
    pub(super) fn allowed(&self, top: f64) -> f64 {
        let given = self.given.speed_limit * if self.given.percentage { top / 100.0 } else { 1.0 };
        if given > 0.0 { given.min(top) } else { top }
    }

    /// Publishes the limit where the robot is, in the mask's `frame`, if it has changed.
    pub(super) fn announce(&mut self, now: Stamp, frame: &str, percentage: bool, speed_limit: f64, out: &mut Outbox) {
        if self.announced.back().map_or(0.0, |last| last.speed_limit) == speed_limit {
            return;
        }
        let limit = SpeedLimit { header: Header::new(now, frame), percentage, speed_limit };
        out.publish(TOPIC, limit.clone());
        if self.announced.len() == REMEMBERED {
            self.announced.pop_front();
        }
        self.announced.push_back(limit);
    }
}
