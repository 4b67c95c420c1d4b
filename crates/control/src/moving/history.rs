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
        /// A step's heading errs by this, rad, and this share of its turn. Its position errs by this share of its length.
        drift: (f64, f64, f64) = (0.01, 0.06, 0.08),
        /// A beam that ends within this of a place has hit what is there, m.
        same_surface: f64 = 0.06,
        /// What was there this long ago is fixed, as a walker's foot stands for less, s.
        fixed_after: f64 = 0.9,
    }
}

/// Earlier scans, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct History(VecDeque<Entry>);

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) observation: Observation,
    /// Of the base.
    pub(super) pose: Pose,
    /// How far that may have slid since, m.
    slide: f64,
}

impl History {
    /// Forgets what is too old at `now`, or out of place once the base may have slid by this much more, m.
    pub(super) fn expire(&mut self, now: Stamp, slide: f64) {
        self.0.retain_mut(|old| {
            old.slide += slide;
            old.age(now) < PARAMS.length && old.slide <= PARAMS.flank
        });
    }

    /// Whether a scan of `now` is to be kept.
    pub(super) fn is_due(&self, now: Stamp) -> bool {
        self.0.back().is_none_or(|old| old.age(now) >= PARAMS.period)
    }

    pub(super) fn push(&mut self, observation: &Observation, pose: Pose) {
        self.0.push_back(Entry { observation: observation.clone(), pose, slide: 0.0 });
    }

    /// The scan with this stamp.
    pub(super) fn at(&self, stamp: Stamp) -> Option<&Entry> {
        self.0.iter().find(|old| old.observation.stamp == stamp)
    }

    /// The newest scan that is at least `age` old at `now`.
    pub(super) fn aged(&self, now: Stamp, age: f64) -> Option<&Entry> {
        self.0.iter().rfind(|old| old.age(now) >= age)
    }

    /// Tells of a hit, made `now` with the base at `pose`, whether it is on something fixed: that was there a while
    /// ago, and no scan has seen through its place.
    pub(super) fn fixed(&self, now: Stamp, pose: Pose) -> impl Fn(Point) -> bool + '_ {
        let views: Vec<_> = self.0.iter().map(|old| old.seen_from(pose)).collect();
        move |hit| {
            let mut early = views.iter().take_while(|(old, _)| now.since(old.stamp) >= PARAMS.fixed_after);
            early.any(|(old, to_old)| ends_at(old, to_old(hit)))
                && !views.iter().any(|(old, to_old)| sees_through(old, to_old(hit)))
        }
    }
}

impl Entry {
    fn age(&self, now: Stamp) -> f64 {
        now.since(self.observation.stamp)
    }

    /// The scan, and what takes points there from the frame of the base at `pose`.
    pub(super) fn seen_from(&self, pose: Pose) -> (&Observation, impl Fn(Point) -> Point) {
        (&self.observation, (self.pose.inverse() * pose).mapper())
    }
}

/// Whether the beams round a point in the base's frame go on past it.
pub(super) fn sees_through(observation: &Observation, point: Point) -> bool {
    passes(observation, point, 0.0)
}

/// Likewise, if the point comes from another scan, and may be misplaced by the errors of the `step` between the two.
pub(super) fn surely_sees_through(observation: &Observation, point: Point, step: Pose) -> bool {
    let ((least, per_radian, per_metre), range) = (PARAMS.drift, (point - observation.origin).norm());
    passes(observation, point, range * (least + per_radian * step.yaw.abs()) + per_metre * step.position().norm())
}

fn passes(observation: &Observation, point: Point, doubt: f64) -> bool {
    let ray = (point - observation.origin).try_normalize(1e-9).unwrap_or_default();
    let (beyond, across) = (point + ray * (PARAMS.depth + doubt), Point::new(-ray.y, ray.x) * (PARAMS.flank + doubt));
    let sides: &[f64] = if doubt > 0.0 { &[0.0, -0.5, 0.5, -1.0, 1.0] } else { &[0.0, -1.0, 1.0] };
    sides.iter().all(|&side| observation.reaches(beyond + across * side))
}

fn ends_at(observation: &Observation, point: Point) -> bool {
    let slack = (point - observation.origin).try_normalize(1e-9).unwrap_or_default() * PARAMS.same_surface;
    observation.reaches(point - slack) && !observation.reaches(point + slack)
}
