//! Noticing that a stream has stopped.

use ferronav_geometry::Stamp;

/// A stream is stale after this many of its periods, which leaves time to act within three.
const PERIODS: f64 = 2.7;
/// The shortest and the longest silence that is allowed, whatever the period, s.
const SILENCE: (f64, f64) = (0.12, 0.65);

/// The arrivals of one stream. Only a new stamp counts as one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pulse {
    /// The latest stamp, and when it came.
    last: Option<(Stamp, Stamp)>,
    period: Option<f64>,
}

impl Pulse {
    pub(crate) fn beat(&mut self, now: Stamp, stamp: Stamp) {
        if let Some(step) = self.last.map(|(last, _)| stamp.since(last)) {
            if (-1.0..=0.0).contains(&step) {
                return;
            }
            if (0.0..SILENCE.1).contains(&step) {
                self.period = Some(self.period.map_or(step, |period| period + 0.1 * (step - period)));
            }
        }
        self.last = Some((stamp, now));
    }

    /// When the stream will count as stale; `None` if it never came.
    pub(crate) fn expiry(&self) -> Option<Stamp> {
        let allowed = self.period.map_or(SILENCE.1, |period| (PERIODS * period).clamp(SILENCE.0, SILENCE.1));
        self.last.map(|(_, arrival)| arrival.after(allowed))
    }

    pub(crate) fn is_fresh(&self, now: Stamp) -> bool {
        self.expiry().is_some_and(|expiry| now < expiry)
    }

    /// How old the latest stamp was when it came, s.
    pub(crate) fn delay(&self) -> f64 {
        self.last.map_or(0.0, |(stamp, arrival)| arrival.since(stamp))
    }
}
