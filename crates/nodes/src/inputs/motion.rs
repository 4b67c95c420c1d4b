//! How the base has moved, in a continuous odometry frame that is called `local`.
//!
//! The poses follow the EKF's output, and tf's odometry while the EKF is silent. The two drift apart, so at each
//! change the new source gets the offset that makes it go on from the last pose. The frame is therefore private to
//! the node: only differences within it mean anything.

use ferronav_geometry::{History, Pose, Stamp, Twist};
use ferronav_messages::nav_msgs::Odometry;

use super::Frames;

const SPAN: f64 = 10.0;
/// tf stands in once it is this far ahead of the fused motion, s.
const FUSED_SILENCE: f64 = 0.5;
/// A stamp this far back resets the frame, s.
const JUMP_BACK: f64 = 2.0;
/// The history is not carried on by its velocity for longer than this, s.
const LONGEST_PREDICTION: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    Fused,
    Tf,
    /// The commands, where there is no odometry at all.
    Commands,
}

#[derive(Debug)]
pub(crate) struct Motion {
    topic: Option<String>,
    history: History<Pose>,
    /// The source in use, and `local_from_source`.
    offset: Option<(Source, Pose)>,
    velocity: Twist,
    /// How often the frame has been reset. Poses from either side of a reset cannot be compared.
    reset_count: u64,
}

impl Motion {
    pub(super) fn new(topic: Option<String>) -> Self {
        Self { topic, history: History::new(SPAN), offset: None, velocity: Twist::ZERO, reset_count: 0 }
    }

    pub(crate) fn topic(&self) -> Option<&str> {
        self.topic.as_deref()
    }

    pub(crate) fn reset_count(&self) -> u64 {
        self.reset_count
    }

    pub(crate) fn velocity(&self) -> Twist {
        self.velocity
    }

    pub(crate) fn newest(&self) -> Option<Stamp> {
        self.history.newest().map(|(stamp, _)| stamp)
    }

    /// How many seconds the history covers.
    pub(crate) fn span(&self) -> f64 {
        self.newest().zip(self.oldest()).map_or(0.0, |(newest, oldest)| newest.since(oldest))
    }

    pub(super) fn oldest(&self) -> Option<Stamp> {
        self.history.oldest().map(|(stamp, _)| stamp)
    }

    /// The base at `stamp`, if the history reaches to within `tolerance` seconds of it.
    pub(super) fn pose_at(&self, stamp: Stamp, tolerance: f64, frames: &Frames) -> Result<Pose, String> {
        let Some((oldest, newest)) = self.oldest().zip(self.newest()) else {
            let on_tf = frames.odometry_stamp().err().map(|error| format!(", and {error}")).unwrap_or_default();
            return Err(format!("there is no odometry on {}{on_tf}", self.topic().unwrap_or("tf")));
        };
        self.history.near(stamp, tolerance).and_then(|_| self.predict(stamp)).ok_or_else(|| {
            let lead = stamp.since(stamp.clamp(oldest, newest));
            let (side, nearest) = (if lead > 0.0 { "ahead of" } else { "behind" }, stamp.clamp(oldest, newest).secs());
            format!("its stamp is {:.1} s {side} the odometry's ({:.3} against {nearest:.3})", lead.abs(), stamp.secs())
        })
    }

    /// The base at `stamp`, carried on a little by its velocity if the history ends before that.
    pub(crate) fn predict(&self, stamp: Stamp) -> Option<Pose> {
        let ahead = stamp.since(self.newest()?).clamp(0.0, LONGEST_PREDICTION);
        Some(self.history.near(stamp, f64::INFINITY)? * self.velocity.arc(ahead))
    }

    /// `odom_from_local`, by the edge that is on tf, as near to `stamp` as both reach.
    pub(crate) fn odom_from_local(&self, stamp: Stamp, frames: &Frames) -> Result<Pose, String> {
        let reached = frames.odometry_stamp().map_err(|error| error.to_string())?.into_iter().chain(self.newest());
        let stamp = reached.fold(stamp, Stamp::min);
        let local_from_base = self.predict(stamp).ok_or("there is no odometry")?;
        Ok(frames.odometry(stamp).map_err(|error| error.to_string())? * local_from_base.inverse())
    }

    pub(super) fn follow_fused(&mut self, odometry: &Odometry, frames: &Frames) -> Result<(), String> {
        let (pose, velocity) =
            (odometry.pose.pose.planar().map_err(|e| e.0)?, odometry.twist.twist.in_plane().map_err(|e| e.0)?);
        let child_from_base = frames.tree.latest(odometry.child(), frames.base()).map_err(|error| error.to_string());
        // Until tf has come, the frames cannot be related; the scans that then wait say so.
        if let Ok(child_from_base) = child_from_base {
            self.extend(Source::Fused, odometry.header.stamp(), pose * Pose::from_transform(&child_from_base));
            self.velocity = velocity;
        }
        Ok(())
    }

    pub(super) fn follow_tf(&mut self, frames: &Frames) {
        let Ok(Some(stamp)) = frames.odometry_stamp() else { return };
        let (is_fused, last) = (matches!(self.offset, Some((Source::Fused, _))), self.history.newest());
        let lead = last.map_or(f64::INFINITY, |(newest, _)| stamp.since(newest));
        let is_news = match self.offset {
            Some((Source::Fused, _)) => lead > FUSED_SILENCE,
            Some((Source::Tf, _)) => !(-JUMP_BACK..=0.0).contains(&lead),
            _ => true,
        };
        let Some(pose) = frames.odometry(stamp).ok().filter(|_| is_news) else { return };
        // tf knows how the base moved since the history's end, so nothing is lost by joining it there.
        if let (true, Some((then, local_from_base))) = (is_fused, last) {
            self.offset = frames
                .odometry(then)
                .ok()
                .map(|odom_from_base| (Source::Tf, local_from_base * odom_from_base.inverse()));
        }
        self.extend(Source::Tf, stamp, pose);
        if let Some((before, now)) = self.history.near(stamp.after(-0.1), f64::INFINITY).zip(self.history.at(stamp)) {
            self.velocity = Twist::between(before, now) * 10.0;
        }
    }

    /// Carries the history on for as long as no odometry has come. `approach` gives the velocity that
    /// follows another after so many seconds.
    pub(crate) fn reckon(&mut self, now: Stamp, approach: impl Fn(Twist, f64) -> Twist) {
        if matches!(self.offset, None | Some((Source::Commands, _))) {
            let velocity = approach(self.velocity, self.newest().map_or(0.0, |then| now.since(then).max(0.0)));
            let pose =
                self.history.newest().map_or(Pose::default(), |(then, pose)| pose * velocity.arc(now.since(then)));
            self.extend(Source::Commands, now, pose);
            self.velocity = velocity;
        }
    }

    pub(crate) fn is_reckoned(&self) -> bool {
        matches!(self.offset, Some((Source::Commands, _)))
    }

    pub(super) fn restart(&mut self) {
        *self = Self { reset_count: self.reset_count + 1, ..Self::new(self.topic.take()) };
    }

    fn extend(&mut self, source: Source, stamp: Stamp, pose: Pose) {
        let was_reckoned = source != Source::Commands && self.is_reckoned();
        if was_reckoned || self.newest().is_some_and(|newest| newest.since(stamp) > JUMP_BACK) {
            self.restart();
        }
        let offset = match self.offset {
            Some((current, offset)) if current == source => offset,
            _ => self.predict(stamp).map_or(Pose::default(), |local_from_base| local_from_base * pose.inverse()),
        };
        self.offset = Some((source, offset));
        self.history.insert(stamp, offset * pose);
    }
}
