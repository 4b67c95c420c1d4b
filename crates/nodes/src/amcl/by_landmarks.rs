//! The node with tags, and without a laser or without walls in its map.

use ferronav_geometry::{Stamp, tuning};
use ferronav_localization::LandmarkLocalizer;

use super::Amcl;
use crate::Outbox;

tuning! {
    struct AloneParams {
        /// The tags are on their own once the odometry has run for this long without a scan or a map, s.
        patience: f64 = 2.0,
        /// The time between estimates, s.
        period: f64 = 0.095,
    }
}

impl Amcl {
    /// Whether there are tags, and nothing else to go by.
    pub(super) fn has_tags_alone(&self) -> bool {
        let is_waiting = self.localizer.is_none() || self.last_scan.is_none();
        self.landmarks.is_some() && (self.is_map_blank || is_waiting && self.inputs.motion.span() > PARAMS.patience)
    }

    /// Makes an estimate from the odometry and the tags, if one is due.
    pub(super) fn follow_tags(&mut self, now: Stamp, out: &mut Outbox) {
        let motion = &self.inputs.motion;
        let Some((stamp, pose)) = motion.newest().and_then(|stamp| Some((stamp, motion.predict(stamp)?))) else {
            return;
        };
        let (filter, last) = self.by_landmarks.get_or_insert_with(|| (LandmarkLocalizer::default(), None));
        if last.is_some_and(|(then, ..)| stamp.since(then).abs() < PARAMS.period) {
            return;
        }
        let mut before =
            last.replace((stamp, motion.reset_count(), pose)).filter(|it| it.1 == motion.reset_count()).map(|it| it.2);
        if let Some((given, in_local)) = self.given.take() {
            filter.set_pose(Some(given));
            before = in_local;
        }
        before.into_iter().for_each(|before| filter.predict(before.inverse() * pose));
        if let Some(landmarks) = &mut self.landmarks {
            landmarks.deliver(now, pose, &mut self.inputs, out, |sighting| filter.observe(sighting));
        }
        let estimate = (filter.estimate(), filter.state());
        self.publish(now, (stamp, pose), estimate, out);
    }
}
