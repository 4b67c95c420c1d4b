//! Learning when a laser really takes its beams.
//!
//! While the turn rate changes, two scans placed by odometry agree only under the right timing. So
//! each order is tried at each offset on such pairs, and the timing that has disagreed least holds.
//! Offsets are tried round the stamp and round the scan's arrival, which finds a laser whose clock is
//! off by any amount.

mod agreement;
mod candidates;

use std::collections::VecDeque;

use ferronav_geometry::{Pose, Scan, Stamp, tuning, wrap_angle};

use crate::{BeamOrder, Odometry, ScanTiming};
use agreement::TimedScan;
use candidates::Candidates;

tuning! {
    struct TimingParams {
        /// Arrivals are judged by the median of this many.
        arrivals: usize = 7,
        /// When a scan arrives, the odometry has on average been sent this long before, s.
        odometry_lag: f64 = 0.025,
        /// A sweep cannot end later than this after its scan has arrived, s.
        latest_end: f64 = 0.08,
        /// A driver may well take this long to publish a sweep, s.
        longest_publication: f64 = 0.3,
        /// Arrivals that shift by this much mean another clock or another delay, s.
        shift: f64 = 0.25,
        /// The two scans of a pair are at least this far apart, so that the turn rate can change, s.
        shortest_pair: f64 = 0.25,
        /// They are at most this far apart, so that the odometry between them holds, s.
        longest_pair: f64 = 0.7,
        /// A pair tells timings apart if the turn rate changes by this much, rad/s.
        telling_change: f64 = 0.2,
        /// It also does if the stamp and the arrival disagree about the motion by this much, m or rad.
        telling_gap: f64 = 0.025,
        /// The sum of those changes squared at which the timing is known, rad²/s².
        known: f64 = 8.0,
        /// The sum at which learning ends, to save its cost, rad²/s².
        settled: f64 = 60.0,
    }
}

/// When a scan arrived, in seconds after its stamp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arrival {
    /// By the newest odometry's stamp.
    pub by_odometry: f64,
    /// By the receiver's clock.
    pub by_clock: f64,
}

/// What one laser's scans so far say about its timing.
#[derive(Clone, Debug)]
pub struct TimingEstimator {
    given_order: Option<BeamOrder>,
    given_offset: Option<f64>,
    timing: ScanTiming,
    arrivals: VecDeque<Arrival>,
    /// The median arrival on the odometry's clock, and the duration of a sweep, s.
    arrival: f64,
    duration: f64,
    /// `None` until the first pair that tells something.
    candidates: Option<Candidates>,
    excitation: f64,
    scans: VecDeque<TimedScan>,
}

impl TimingEstimator {
    /// An estimator of whichever of the order and the offset is not given.
    pub fn new(order: Option<BeamOrder>, offset: Option<f64>) -> Self {
        Self {
            given_order: order,
            given_offset: offset,
            timing: ScanTiming { order: order.unwrap_or(BeamOrder::OldestFirst), offset: offset.unwrap_or(0.0) },
            arrivals: VecDeque::new(),
            arrival: 0.0,
            duration: 0.0,
            candidates: None,
            excitation: 0.0,
            scans: VecDeque::new(),
        }
    }

    /// The likeliest timing.
    pub fn timing(&self) -> ScanTiming {
        self.timing
    }

    /// Whether the robot has turned enough to have shown the timing.
    pub fn is_learned(&self) -> bool {
        self.excitation >= PARAMS.known
    }

    /// By how many seconds the stamps and the arrivals disagree, while motion has yet to show which is right.
    pub fn ambiguity(&self) -> Option<f64> {
        let is_decided = self.given_offset.is_some() || self.candidates.as_ref().is_some_and(Candidates::is_decided);
        let gap = self.arrival - self.timing.end(self.duration);
        let is_usual = (-PARAMS.longest_publication..PARAMS.longest_publication + 0.1).contains(&gap);
        (!is_decided && (!is_usual || self.candidates.as_ref().is_some_and(Candidates::is_split))).then_some(gap)
    }

    /// Takes the arrival of a scan whose sweep is stated to take `duration` seconds.
    pub fn arrive(&mut self, arrival: Arrival, duration: f64) {
        self.arrivals.drain(..self.arrivals.len().saturating_sub(PARAMS.arrivals - 1));
        self.arrivals.push_back(arrival);
        let median = |value: fn(&Arrival) -> f64| {
            let mut values: Vec<f64> = self.arrivals.iter().map(value).collect();
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        let latest = median(|arrival| arrival.by_clock.max(arrival.by_odometry + PARAMS.odometry_lag));
        (self.arrival, self.duration) = (median(|arrival| arrival.by_odometry) + PARAMS.odometry_lag, duration);
        if self.candidates.take_if(|candidates| (candidates.arrival - self.arrival).abs() > PARAMS.shift).is_some() {
            self.excitation = self.excitation.min(PARAMS.known);
        }
        if self.candidates.is_some() {
            return;
        }
        if !self.is_learned() {
            // A scan that arrives before its sweep could have ended was stamped after it.
            let order = match duration {
                0.0 => BeamOrder::Simultaneous,
                _ if self.arrival - self.given_offset.unwrap_or(0.0) < 0.5 * duration => BeamOrder::NewestFirst,
                _ => BeamOrder::OldestFirst,
            };
            self.timing =
                ScanTiming { order: self.given_order.unwrap_or(order), offset: self.given_offset.unwrap_or(0.0) };
        }
        if self.given_offset.is_none() && self.timing.offset > latest + PARAMS.latest_end {
            self.timing.offset += self.arrival - self.timing.end(duration);
        }
    }

    /// Takes a scan as it was measured, before de-skewing.
    pub(crate) fn learn(&mut self, scan: &Scan, duration: f64, odometry: &Odometry<'_>) {
        if self.excitation >= PARAMS.settled || (self.given_order.is_some() && self.given_offset.is_some()) {
            return self.scans.clear();
        }
        if self.scans.back().is_some_and(|last| scan.stamp.since(last.stamp()).abs() < 0.3 * PARAMS.shortest_pair) {
            return;
        }
        // The scan before this one is judged, because the odometry now reaches well past it.
        if let Some(later) = self.scans.back().map(TimedScan::stamp) {
            while self
                .scans
                .get(1)
                .is_some_and(|next| !(0.0..PARAMS.shortest_pair).contains(&later.since(next.stamp())))
            {
                self.scans.pop_front();
            }
            self.judge(odometry);
        }
        self.scans.push_back(TimedScan::new(scan.clone(), duration));
    }

    /// Tries the candidates on the oldest and the newest scan, if those can tell them apart.
    fn judge(&mut self, odometry: &Odometry<'_>) {
        let Some((earlier, later)) = self.scans.front().zip(self.scans.back()) else { return };
        let stamps = [earlier.stamp(), later.stamp()];
        if !(PARAMS.shortest_pair..PARAMS.longest_pair).contains(&stamps[1].since(stamps[0])) {
            return;
        }
        let middle = self.timing.middle(self.duration);
        let turn_rate = |stamp: Stamp| {
            let [before, after] = [-0.1, 0.1].map(|side| odometry(stamp.after(middle + side)).yaw);
            wrap_angle(after - before) / 0.2
        };
        let change = (turn_rate(stamps[1]) - turn_rate(stamps[0])).abs();
        let step =
            |offset: f64| -> Pose { odometry(stamps[0].after(offset)).inverse() * odometry(stamps[1].after(offset)) };
        let other = self.candidates.as_ref().map_or(middle, |candidates| candidates.stamp_middle);
        let tells_clocks_apart = self.ambiguity().is_some()
            && step(self.arrival - 0.5 * self.duration).gap_to(step(other)) > PARAMS.telling_gap;
        if (change < PARAMS.telling_change && !tells_clocks_apart) || !earlier.has_structure() || !later.has_structure()
        {
            return;
        }
        let candidates = self.candidates.get_or_insert_with(|| {
            Candidates::new(self.timing, self.arrival, self.duration, self.given_order, self.given_offset)
        });
        self.timing = candidates.weigh(|timing| earlier.disagreement(later, timing, odometry));
        // One jolt of the odometry must not end the learning.
        self.excitation += change.min(1.5).powi(2);
    }
}
