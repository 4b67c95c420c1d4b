//! A laser's last scans, and what they say of a place: whether it has been seen through, or has held something all
//! along. The figures are heuristics.

use std::collections::VecDeque;

use ferronav_geometry::{Point, Pose, Stamp, tuning};
use ferronav_perception::Observation;

tuning! {
    struct HistoryParams {
        /// Scans are kept this far apart, s.
        period: f64 = 0.19,
        /// They are kept this long, in which the slowest walker moves by about their own radius, s.
        length: f64 = 2.0,
        /// A place is seen through if the beams this far to either side pass it, m.
        flank: f64 = 0.04,
        /// They must pass it by this much, which is more than range noise and a skid, m.
        depth: f64 = 0.09,
        /// A beam that ends within this of a place has hit what is there, m.
        same_surface: f64 = 0.06,
        /// What was there this long ago is fixed, as a walker's foot stands for less, s.
        fixed_after: f64 = 0.9,
    }
}

/// Earlier scans with the base's pose, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct History(VecDeque<(Observation, Pose)>);

impl History {
    /// Forgets what is too old at `now`.
    pub(super) fn expire(&mut self, now: Stamp) {
        self.0.retain(|(old, _)| now.since(old.stamp) < PARAMS.length);
    }

    /// Whether a scan of `now` is to be kept.
    pub(super) fn is_due(&self, now: Stamp) -> bool {
        self.0.back().is_none_or(|(old, _)| now.since(old.stamp) >= PARAMS.period)
    }

    pub(super) fn push(&mut self, observation: &Observation, pose: Pose) {
        self.0.push_back((observation.clone(), pose));
    }

    /// The scan with this stamp.
    pub(super) fn at(&self, stamp: Stamp) -> Option<&(Observation, Pose)> {
        self.0.iter().find(|(old, _)| old.stamp == stamp)
    }

    /// The newest scan that is at least `age` old at `now`.
    pub(super) fn aged(&self, now: Stamp, age: f64) -> Option<&(Observation, Pose)> {
        self.0.iter().rfind(|(old, _)| now.since(old.stamp) >= age)
    }

    /// Tells of a hit, made `now` with the base at `pose`, whether it is on something fixed: that was there a while
    /// ago, and no scan has seen through its place.
    pub(super) fn fixed(&self, now: Stamp, pose: Pose) -> impl Fn(Point) -> bool + '_ {
        let views: Vec<_> = self.0.iter().map(|(old, then)| (old, (then.inverse() * pose).mapper())).collect();
        move |hit| {
            let mut early = views.iter().take_while(|(old, _)| now.since(old.stamp) >= PARAMS.fixed_after);
            early.any(|(old, to_old)| ends_at(old, to_old(hit)))
                && !views.iter().any(|(old, to_old)| sees_through(old, to_old(hit)))
        }
    }
}

/// Whether the beams round a point in the base's frame go on past it.
pub(super) fn sees_through(observation: &Observation, point: Point) -> bool {
    let ray = (point - observation.origin).try_normalize(1e-9).unwrap_or_default();
    let (beyond, across) = (point + ray * PARAMS.depth, Point::new(-ray.y, ray.x) * PARAMS.flank);
    [beyond - across, beyond, beyond + across].into_iter().all(|point| observation.reaches(point))
}

fn ends_at(observation: &Observation, point: Point) -> bool {
    let slack = (point - observation.origin).try_normalize(1e-9).unwrap_or_default() * PARAMS.same_surface;
    observation.reaches(point - slack) && !observation.reaches(point + slack)
}
