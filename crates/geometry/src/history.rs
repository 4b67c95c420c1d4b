//! Values over time, interpolated between samples.

use std::collections::VecDeque;

use crate::{Pose, Stamp, Transform, wrap_angle};

/// Bounds the memory of a history whose samples come at a runaway rate.
const MAX_SAMPLES: usize = 20_000;

/// A value that can be blended with another.
pub trait Interpolate: Copy {
    /// The value `fraction` of the way to `other`.
    #[must_use]
    fn interpolate(self, other: Self, fraction: f64) -> Self;
}

impl Interpolate for Pose {
    fn interpolate(self, other: Self, fraction: f64) -> Self {
        let yaw = self.yaw + fraction * wrap_angle(other.yaw - self.yaw);
        Self::at(self.position().lerp(&other.position(), fraction), wrap_angle(yaw))
    }
}

impl Interpolate for Transform {
    fn interpolate(self, other: Self, fraction: f64) -> Self {
        self.try_lerp_slerp(&other, fraction, 1e-12).unwrap_or(self)
    }
}

/// The samples of the last few seconds, in stamp order.
#[derive(Clone, Debug)]
pub struct History<T> {
    samples: VecDeque<(Stamp, T)>,
    span: f64,
}

impl<T: Interpolate> History<T> {
    /// An empty history that covers `span` seconds before its newest sample.
    pub fn new(span: f64) -> Self {
        Self { samples: VecDeque::new(), span }
    }

    /// Adds a sample, replacing one with the same stamp. A sample from before the span means that
    /// time has jumped back, and starts the history afresh.
    pub fn insert(&mut self, stamp: Stamp, value: T) {
        if self.newest().is_some_and(|(newest, _)| newest.since(stamp) > self.span) {
            self.samples.clear();
        }
        match self.samples.binary_search_by_key(&stamp, |sample| sample.0) {
            Ok(index) => self.samples[index].1 = value,
            Err(index) => self.samples.insert(index, (stamp, value)),
        }
        while self.samples.len() > MAX_SAMPLES
            || self.samples.get(1).is_some_and(|second| stamp.since(second.0) > self.span)
        {
            self.samples.pop_front();
        }
    }

    /// The value at `stamp`, if there are samples on both sides of it.
    pub fn at(&self, stamp: Stamp) -> Option<T> {
        let index = self.samples.partition_point(|sample| sample.0 < stamp);
        let &(after, next) = self.samples.get(index)?;
        if after == stamp {
            return Some(next);
        }
        let (before, previous) = self.samples[index.checked_sub(1)?];
        Some(previous.interpolate(next, stamp.since(before) / after.since(before)))
    }

    /// The value at `stamp`, or at the nearer end if that is within `tolerance` seconds.
    pub fn near(&self, stamp: Stamp, tolerance: f64) -> Option<T> {
        let clamped = stamp.clamp(self.oldest()?.0, self.newest()?.0);
        self.at(clamped).filter(|_| stamp.since(clamped).abs() <= tolerance)
    }

    /// The earliest sample.
    pub fn oldest(&self) -> Option<(Stamp, T)> {
        self.samples.front().copied()
    }

    /// The latest sample.
    pub fn newest(&self) -> Option<(Stamp, T)> {
        self.samples.back().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn history(samples: &[(f64, f64)]) -> History<Pose> {
        let mut history = History::new(10.0);
        for &(time, yaw) in samples {
            history.insert(Stamp::from_secs(time), Pose::new(time, 0.0, yaw));
        }
        history
    }

    #[test]
    fn interpolates_the_short_way_round_and_never_extrapolates() {
        let history = history(&[(2.0, -3.0), (1.0, 3.0)]);
        let pose = history.at(Stamp::from_secs(1.25)).unwrap();
        assert!((pose.x - 1.25).abs() < 1e-9 && pose.yaw > 3.0);
        assert_eq!(history.at(Stamp::from_secs(2.1)), None);
        assert_eq!(history.near(Stamp::from_secs(2.1), 0.2).unwrap().x, 2.0);
        assert_eq!(history.near(Stamp::from_secs(0.5), 0.2), None);
    }

    #[test]
    fn forgets_old_samples_and_restarts_when_time_jumps_back() {
        assert_eq!(history(&[(0.0, 0.0), (5.0, 0.0), (30.0, 0.0)]).oldest().unwrap().1.x, 5.0);
        assert_eq!(history(&[(50.0, 0.0), (1.0, 0.0)]).newest().unwrap().1.x, 1.0);
    }
}
