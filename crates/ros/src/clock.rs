//! The time that a node is given.

use std::time::{Duration, Instant, SystemTime};

use ferronav_geometry::Stamp;
use ferronav_messages::std_msgs::Time;

pub(crate) const TOPIC: &str = "/clock";
/// A smaller step back than this is sat out, s.
const JUMP_BACK: f64 = 0.5;
/// A step ahead is a jump if it is this much longer than the real time can explain, s.
const JUMP_AHEAD: f64 = 2.0;
/// `/clock` may run this many times faster than real time without that counting as a jump.
const FASTEST: f64 = 100.0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Source {
    Wall,
    /// The last time on `/clock`.
    Topic(Option<Stamp>),
    /// The simulator's own time, which runs from 1 s at this many times the real rate.
    Own(Instant, f64),
}

#[derive(Debug)]
pub(crate) struct Clock {
    pub(crate) source: Source,
    now: Stamp,
    /// When the time last moved; `None` until there has been one.
    moved: Option<Instant>,
}

impl Clock {
    pub(crate) fn new(source: Source) -> Self {
        let mut clock = Self { source, now: Stamp(0), moved: None };
        clock.read();
        clock
    }

    /// Reads the time. If it has jumped, returns by how many seconds.
    pub(crate) fn read(&mut self) -> Option<f64> {
        let (time, rate) = match self.source {
            Source::Wall => (wall(), 1.0),
            Source::Topic(last) => (last?, FASTEST),
            Source::Own(start, rate) => (Stamp::from_secs(1.0 + start.elapsed().as_secs_f64() * rate), rate),
        };
        let step = time.since(self.now);
        if (-JUMP_BACK..=0.0).contains(&step) && self.moved.is_some() {
            return None;
        }
        self.now = time;
        let explained = rate * self.moved.replace(Instant::now())?.elapsed().as_secs_f64();
        (step < 0.0 || step > explained + JUMP_AHEAD).then_some(step)
    }

    pub(crate) fn now(&self) -> Stamp {
        self.now
    }

    /// Whether the time is still to come on the topic.
    pub(crate) fn is_missing(&self) -> bool {
        matches!(self.source, Source::Topic(None))
    }

    /// The real time until `deadline`, but no more than `longest`.
    pub(crate) fn until(&self, deadline: Option<Stamp>, longest: Duration) -> Duration {
        let seconds = match (self.source, deadline.map(|deadline| deadline.since(self.now))) {
            (Source::Topic(None), _) | (_, None) => return longest,
            (_, Some(..=0.0)) => 0.0,
            (Source::Topic(_), _) => return longest,
            (Source::Wall, Some(seconds)) => seconds,
            (Source::Own(_, rate), Some(seconds)) => seconds / rate,
        };
        Duration::from_secs_f64(seconds.min(longest.as_secs_f64()))
    }
}

pub(crate) fn wall() -> Stamp {
    let since_epoch = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    Stamp(since_epoch.as_nanos().try_into().unwrap_or(i64::MAX))
}

pub(crate) fn to_ros(stamp: Stamp) -> r2r::builtin_interfaces::msg::Time {
    let Time { sec, nanosec } = stamp.into();
    r2r::builtin_interfaces::msg::Time { sec, nanosec }
}
