//! Telling a faulty gyro from wheels that slip.
//!
//! The two are compared over short windows. Slip makes the body turn more or less than the wheels say, for a while. It
//! does not make it turn the other way, or 57 times as far, and it does not take the noise out of a gyro. So each
//! window is evidence for one such fault, or against all of them, or says nothing. The sums are bounded on both sides,
//! so a gyro that has followed the wheels has some credit, and one that recovers is taken back. This is a heuristic.

use ferronav_geometry::{Pose, Stamp, tuning};

tuning! {
    struct GyroMonitorParams {
        /// The least length of a window, over which encoder steps and differences of timing even out, s.
        window: f64 = 0.25,
        /// A slower turn may be only a gyro's bias or the veer of unequal wheels, rad/s.
        least_rate: f64 = 0.1,
        /// The turns of a sound gyro and of wheels that grip differ by at most this factor, even on tracks.
        widest_ratio: f64 = 3.0,
        /// In a steady turn, their ratio changes by at most this factor.
        steady_ratio: f64 = 1.5,
        /// A gyro that shows this many times the wheels' turn has another unit, and one that shows as many times less
        /// shows none.
        gross_ratio: f64 = 12.0,
        /// A window counts for at most this much turn, so that one spike or jump decides nothing, rad.
        most_per_window: f64 = 0.25,
        /// A turn that the gyro misses counts for at most this much, rad.
        most_per_turn: f64 = 0.4,
        /// The disagreement that proves a fault, and the most credit, rad.
        proof: f64 = 0.75,
    }
}

/// What is wrong with a gyro that the wheels have outvoted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GyroFault {
    /// It has the wrong sign.
    #[error("is flipped: it turns against the wheels. Check the IMU's mount in tf")]
    Flipped,
    /// It reads far too much.
    #[error("seems to read in degrees a second: it shows many times the wheels' turn. Its driver must give rad/s")]
    InDegrees,
    /// It repeats one reading.
    #[error("is stuck: it repeats one reading, whatever the wheels do")]
    Stuck,
    /// Its readings vary, but it has never shown a turn.
    #[error("is stuck near zero: it has shown none of the wheels' turns. Check which of its axes points up in tf")]
    Unresponsive,
}

const FAULTS: [GyroFault; 4] = [GyroFault::Flipped, GyroFault::InDegrees, GyroFault::Stuck, GyroFault::Unresponsive];

/// The filter as it would be had the gyro not been used since it was last seen to be sound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fallback {
    pub(crate) pose: Pose,
    /// The share by which the wheels overstate a turn.
    pub(crate) turn_scale: f64,
    /// The turn that they report on a straight line, rad/m.
    pub(crate) veer: f64,
}

#[derive(Clone, Copy, Debug, Default)]
struct Window {
    start: Option<Stamp>,
    wheels_turn: f64,
    sum_of_rates: f64,
    samples: u32,
}

/// Judges one gyro by the wheels.
#[derive(Clone, Debug)]
pub(crate) struct GyroMonitor {
    pub(crate) fallback: Fallback,
    window: Window,
    /// The last reading, and how many in a row have equalled the one before.
    last_rate: Option<f64>,
    repeats: u32,
    /// For each of `FAULTS`, rad.
    evidence: [f64; 4],
    fault: Option<GyroFault>,
    has_followed: bool,
    /// The gyro's turn over the wheels', when it last followed them.
    usual_ratio: Option<f64>,
    /// How much of the wheels' present turn has counted towards `Unresponsive`, with its sign, rad.
    missed_turn: f64,
}

impl GyroMonitor {
    pub(crate) fn new(fallback: Fallback) -> Self {
        Self {
            fallback,
            window: Window::default(),
            last_rate: None,
            repeats: 0,
            evidence: [0.0; 4],
            fault: None,
            has_followed: false,
            usual_ratio: None,
            missed_turn: 0.0,
        }
    }

    /// The fault that is proven.
    pub(crate) fn fault(&self) -> Option<GyroFault> {
        self.fault
    }

    /// Whether the gyro is to be left out, which it is as soon as a fault is likelier than none. A missed turn is
    /// also what slip looks like, so that counts only once it is proven.
    pub(crate) fn is_outvoted(&self) -> bool {
        let is_likely = |fault: &GyroFault| *fault != GyroFault::Unresponsive && self.evidence[*fault as usize] > 0.0;
        self.fault.is_some() || FAULTS.iter().any(is_likely)
    }

    /// Whether what the gyro has done is to be undone. For one that has never followed the wheels, a single sign that
    /// no slip explains is enough.
    pub(crate) fn is_discredited(&self) -> bool {
        let is_likely = |fault: GyroFault| self.evidence[fault as usize] > 0.0;
        self.fault.is_some() || (!self.has_followed && (is_likely(GyroFault::Stuck) || is_likely(GyroFault::InDegrees)))
    }

    pub(crate) fn take_rate(&mut self, rate: f64) {
        self.repeats = if self.last_rate.replace(rate) == Some(rate) { self.repeats.saturating_add(1) } else { 0 };
        self.window.sum_of_rates += rate;
        self.window.samples = self.window.samples.saturating_add(1);
    }

    /// Takes the wheels' `step`, which ends at `stamp`. `fused` is what the filter then holds.
    pub(crate) fn take_step(&mut self, stamp: Stamp, step: Pose, fused: Fallback) {
        let Fallback { pose, turn_scale, veer } = self.fallback;
        self.fallback.pose = pose * Pose { yaw: (step.yaw - veer * step.x) / (1.0 + turn_scale), ..step };
        self.window.wheels_turn += step.yaw;
        if let Some(start) = self.window.start {
            if stamp.since(start) < PARAMS.window {
                return;
            }
            self.judge(stamp.since(start));
        }
        self.window = Window { start: Some(stamp), ..Window::default() };
        if self.has_followed && self.repeats == 0 && !self.is_outvoted() {
            self.fallback = fused;
        }
    }

    fn judge(&mut self, seconds: f64) {
        let Window { wheels_turn: wheels, sum_of_rates, samples, .. } = self.window;
        if samples == 0 {
            return;
        }
        let (gyro, least_turn) = (sum_of_rates / f64::from(samples) * seconds, PARAMS.least_rate * seconds);
        let (ratio, is_turning) = (gyro / wheels, wheels.abs() >= least_turn);
        let follows = is_turning && (1.0 / PARAMS.widest_ratio..PARAMS.widest_ratio).contains(&ratio);
        let (agreement, disagreement) = (wheels.abs(), (gyro - wheels).abs());
        let missed_so_far = std::mem::take(&mut self.missed_turn);

        if self.repeats >= samples {
            // A gyro without noise may repeat itself in a steady turn. A stuck one is right now and then too, which
            // must not clear it.
            let is_steady =
                follows && (ratio / *self.usual_ratio.get_or_insert(ratio)).ln().abs() < PARAMS.steady_ratio.ln();
            if is_steady && !self.is_outvoted() {
                self.weigh(GyroFault::Stuck, -agreement);
            } else if !is_steady && disagreement >= least_turn {
                self.weigh(GyroFault::Stuck, disagreement);
            }
            return;
        }
        let stuck = &mut self.evidence[GyroFault::Stuck as usize];
        *stuck = stuck.min(0.0);
        self.fault.take_if(|fault| *fault == GyroFault::Stuck);
        if !is_turning {
            return;
        }
        if follows {
            self.usual_ratio = (self.repeats == 0).then_some(ratio).or(self.usual_ratio);
            FAULTS.into_iter().for_each(|fault| self.weigh(fault, -agreement));
            // The noise of a gyro in degrees can pass for one window's turn.
            self.has_followed |= self.evidence.iter().all(|&evidence| evidence <= -PARAMS.most_per_window);
        } else if ratio <= -1.0 / PARAMS.widest_ratio {
            self.weigh(GyroFault::Flipped, disagreement);
        } else if ratio >= PARAMS.gross_ratio {
            self.weigh(GyroFault::InDegrees, disagreement);
        } else if !self.has_followed {
            // Wheels can spin for any length of time, so the proof takes two turns.
            let counted = (missed_so_far * wheels.signum()).max(0.0);
            let weight = if ratio.abs() * PARAMS.gross_ratio <= 1.0 { disagreement } else { 0.0 };
            let weight = weight.min(PARAMS.most_per_window).min((PARAMS.most_per_turn - counted).max(0.0));
            self.missed_turn = (counted + weight).copysign(wheels);
            self.weigh(GyroFault::Unresponsive, weight);
        }
    }

    /// Adds a turn to the evidence for `fault`, or takes it away.
    fn weigh(&mut self, fault: GyroFault, turn: f64) {
        let evidence = &mut self.evidence[fault as usize];
        *evidence += turn.clamp(-PARAMS.most_per_window, PARAMS.most_per_window);
        *evidence = evidence.clamp(-PARAMS.proof, PARAMS.proof);
        if *evidence >= PARAMS.proof {
            self.fault.get_or_insert(fault);
        } else if *evidence <= 0.0 {
            self.fault.take_if(|proven| *proven == fault);
        }
    }
}
