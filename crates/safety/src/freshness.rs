//! Noticing that a stream is late, and that it has stopped.

use ferronav_geometry::{Stamp, tuning};

tuning! {
    struct FreshnessParams {
        /// A stream is late after this many of its periods.
        late_periods: f64 = 1.5,
        /// It gets this much more for jitter, s.
        late_margin: f64 = 0.06,
        /// It is stale after this many, which leaves time to act within three.
        stale_periods: f64 = 2.7,
        /// Real drivers pause for some tenths of a second, so no stream is stale sooner than this, s.
        shortest_silence: f64 = 0.5,
        /// The longest silence of a stream that the robot steers by, s.
        longest_silence: f64 = 0.65,
        /// How far each new interval moves the period.
        smoothing: f64 = 0.1,
        /// A stamp up to this far back is a late or repeated message, and not a new start, s.
        disorder: f64 = 1.0,
    }
}

/// The arrivals of one stream. Only a new stamp counts as one.
#[derive(Clone, Copy, Debug)]
pub struct Freshness {
    /// The latest stamp, and when it came.
    last: Option<(Stamp, Stamp)>,
    period: Option<f64>,
    longest_silence: f64,
}

impl Default for Freshness {
    fn default() -> Self {
        Self::allowing(PARAMS.longest_silence)
    }
}

impl Freshness {
    /// A stream that may be so slow that it is silent for up to `seconds`.
    pub fn allowing(seconds: f64) -> Self {
        Self { last: None, period: None, longest_silence: seconds.max(PARAMS.shortest_silence) }
    }

    /// Takes a message with this `stamp`.
    pub fn arrive(&mut self, now: Stamp, stamp: Stamp) {
        if let Some(step) = self.last.map(|(last, _)| stamp.since(last)) {
            if (-PARAMS.disorder..=0.0).contains(&step) {
                return;
            }
            if (0.0..self.longest_silence).contains(&step) {
                self.period = Some(self.period.map_or(step, |period| period + PARAMS.smoothing * (step - period)));
            }
        }
        self.last = Some((stamp, now));
    }

    /// The latest stamp and when it came, if anything has.
    pub fn last(&self) -> Option<(Stamp, Stamp)> {
        self.last
    }

    /// When the stream will count as stale; `None` if it never came.
    pub fn expiry(&self) -> Option<Stamp> {
        self.last.map(|(_, arrival)| arrival.after(self.allowed_silence()))
    }

    /// Whether it has come and is not stale.
    pub fn is_fresh(&self, now: Stamp) -> bool {
        self.expiry().is_some_and(|expiry| now < expiry)
    }

    /// The share of its speed that the robot may keep: 1 until the stream is late, and falling to 0 as it turns stale.
    pub fn speed_share(&self, now: Stamp) -> f64 {
        let (Some((_, arrival)), Some(period)) = (self.last, self.period) else { return 1.0 };
        let (late, stale) = (PARAMS.late_periods * period + PARAMS.late_margin, self.allowed_silence());
        ((stale - now.since(arrival)) / (stale - late).max(1e-3)).clamp(0.0, 1.0)
    }

    fn allowed_silence(&self) -> f64 {
        self.period.map_or(self.longest_silence, |period| {
            (PARAMS.stale_periods * period).clamp(PARAMS.shortest_silence, self.longest_silence)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_slows_the_robot_before_it_stops_it() {
        let mut stream = Freshness::default();
        (0..=20).map(|n| Stamp::from_secs(0.05 * f64::from(n))).for_each(|stamp| stream.arrive(stamp, stamp));
        let [on_time, late, stale] = [1.1, 1.3, 1.51].map(Stamp::from_secs);
        assert_eq!([on_time, late, stale].map(|now| stream.is_fresh(now)), [true, true, false]);
        assert_eq!([on_time, stale].map(|now| stream.speed_share(now)), [1.0, 0.0]);
        assert!((0.4..0.7).contains(&stream.speed_share(late)));
    }
}
