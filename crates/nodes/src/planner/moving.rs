//! Keeping what is on the move out of the global costmap, as it will be gone when the robot gets there. While it keeps
//! the robot from getting on, it counts as an obstacle after all, so that a plan takes another way if there is one.

use std::borrow::Cow;

use ferronav_control::internal::Tracker;
use ferronav_geometry::{Point, Stamp, tuning};
use ferronav_perception::Observation;

tuning! {
    struct MovingFilterParams {
        /// A robot is held up if it stays within this while plans are asked for, m, for this long, s.
        held: (f64, f64) = (0.25, 5.0),
        /// A longer pause between two requests ends a trip, s.
        pause: f64 = 3.0,
        /// What moves then counts for this long, in which the robot gets some way along another route, s.
        detour: f64 = 8.0,
    }
}

#[derive(Default)]
pub(super) struct MovingFilter {
    /// One for each source.
    trackers: Vec<Tracker>,
    /// Where the robot has been since when, and the time of the last request.
    stay: Option<(Point, Stamp, Stamp)>,
    /// When it was last found to be held up.
    held: Option<Stamp>,
}

impl MovingFilter {
    /// Takes note that a plan is asked for while the robot is at `position`.
    pub(super) fn note_request(&mut self, now: Stamp, position: Point) {
        let stay = self.stay.filter(|&(place, _, asked)| {
            (place - position).norm() < PARAMS.held.0 && now.since(asked).abs() < PARAMS.pause && !self.is_off(now)
        });
        let (place, since, _) = stay.unwrap_or((position, now, now));
        self.stay = Some((place, since, now));
        if now.since(since) > PARAMS.held.1 {
            self.held = Some(now);
        }
    }

    /// As much of an observation of sensor number `source` as is to be marked.
    pub(super) fn apply<'a>(
        &mut self,
        now: Stamp,
        source: usize,
        observation: &'a Observation,
    ) -> Cow<'a, Observation> {
        self.trackers.resize_with(self.trackers.len().max(source + 1), Tracker::default);
        self.trackers[source].observe(observation, observation.pose);
        if self.is_off(now) {
            return Cow::Borrowed(observation);
        }
        self.trackers[source].split(observation, observation.pose).0
    }

    fn is_off(&self, now: Stamp) -> bool {
        self.held.is_some_and(|held| (0.0..PARAMS.detour).contains(&now.since(held)))
    }
}
