//! Learning when a laser really takes its beams.
//!
//! While the turn rate changes, two scans placed by odometry agree only under the right timing. So
//! each order is tried at each offset on such pairs, and the timing that has disagreed least holds.
//! Offsets are tried round the stamp and round the scan's arrival, which finds a laser whose clock is
//! off by any amount.

mod agreement;
mod candidates;

use std::collections::VecDeque;

use ferronav_geometry::{Pose, Scan, Stamp, wrap_angle};

use crate::{BeamOrder, Odometry, ScanTiming};
use agreement::TimedScan;
use candidates::Candidates;

/// Arrivals are judged by the median of this many.
const ARRIVALS: usize = 7;
/// When a scan arrives, the odometry has on average been sent this long before, s.
const ODOMETRY_LAG: f64 = 0.025;
/// A sweep cannot end later than this after its scan has arrived, s.
const LATEST_END: f64 = 0.08;
/// A driver may well take this long to publish a sweep, s.
const LONGEST_PUBLICATION: f64 = 0.3;
/// Arrivals that shift by this much mean another clock or another delay, s.
const SHIFT: f64 = 0.25;
/// The two scans of a pair are at least and at most this far apart, s.
const SHORTEST_PAIR: f64 = 0.25;
const LONGEST_PAIR: f64 = 0.7;
/// A pair tells timings apart if the turn rate changes by this much, rad/s, or if the stamp and the
/// arrival disagree about the motion by this much, m or rad.
const TELLING_CHANGE: f64 = 0.2;
const TELLING_GAP: f64 = 0.025;
/// The sum of those changes squared at which the timing is known, and at which learning ends, rad²/s².
const KNOWN: f64 = 8.0;
const SETTLED: f64 = 60.0;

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
        self.excitation >= KNOWN
    }

    /// By how many seconds the stamps and the arrivals disagree, while motion has yet to show which is right.
    pub fn ambiguity(&self) -> Option<f64> {
        let is_decided = self.given_offset.is_some() || self.candidates.as_ref().is_some_and(Candidates::is_decided);
        let gap = self.arrival - self.timing.end(self.duration);
        let is_usual = (-LONGEST_PUBLICATION..LONGEST_PUBLICATION + 0.1).contains(&gap);
        (!is_decided && (!is_usual || self.candidates.as_ref().is_some_and(Candidates::is_split))).then_some(gap)
    }

    /// Takes the arrival of a scan whose sweep is stated to take `duration` seconds.
    pub fn arrive(&mut self, arrival: Arrival, duration: f64) {
        self.arrivals.drain(..self.arrivals.len().saturating_sub(ARRIVALS - 1));
        self.arrivals.push_back(arrival);
        let median = |value: fn(&Arrival) -> f64| {
            let mut values: Vec<f64> = self.arrivals.iter().map(value).collect();
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        let latest = median(|arrival| arrival.by_clock.max(arrival.by_odometry + ODOMETRY_LAG));
        (self.arrival, self.duration) = (median(|arrival| arrival.by_odometry) + ODOMETRY_LAG, duration);
        if self.candidates.take_if(|candidates| (candidates.arrival - self.arrival).abs() > SHIFT).is_some() {
            self.excitation = self.excitation.min(KNOWN);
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
        if self.given_offset.is_none() && self.timing.offset > latest + LATEST_END {
            self.timing.offset += self.arrival - self.timing.end(duration);
        }
    }

    /// Takes a scan as it was measured, before de-skewing.
    pub(crate) fn learn(&mut self, scan: &Scan, duration: f64, odometry: &Odometry<'_>) {
        if self.excitation >= SETTLED || (self.given_order.is_some() && self.given_offset.is_some()) {
            return self.scans.clear();
        }
        if self.scans.back().is_some_and(|last| scan.stamp.since(last.stamp()).abs() < 0.3 * SHORTEST_PAIR) {
            return;
        }
        // The scan before this one is judged, because the odometry now reaches well past it.
        if let Some(later) = self.scans.back().map(TimedScan::stamp) {
            while self.scans.get(1).is_some_and(|next| !(0.0..SHORTEST_PAIR).contains(&later.since(next.stamp()))) {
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
        if !(SHORTEST_PAIR..LONGEST_PAIR).contains(&stamps[1].since(stamps[0])) {
            return;
        }
        let middle = self.timing.offset + 0.5 * self.timing.order.slope() * self.duration;
        let turn_rate = |stamp: Stamp| {
            let [before, after] = [-0.1, 0.1].map(|side| odometry(stamp.after(middle + side)).yaw);
            wrap_angle(after - before) / 0.2
        };
        let change = (turn_rate(stamps[1]) - turn_rate(stamps[0])).abs();
        let step =
            |offset: f64| -> Pose { odometry(stamps[0].after(offset)).inverse() * odometry(stamps[1].after(offset)) };
        let other = self.candidates.as_ref().map_or(middle, |candidates| candidates.stamp_middle);
        let tells_clocks_apart =
            self.ambiguity().is_some() && step(self.arrival - 0.5 * self.duration).gap_to(step(other)) > TELLING_GAP;
        if (change < TELLING_CHANGE && !tells_clocks_apart) || !earlier.has_structure() || !later.has_structure() {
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
