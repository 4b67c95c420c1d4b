//! Noticing that the robot stands although it should be moving: its wheels spin against something that no
//! sensor shows, or they are blocked by it. The thresholds are heuristics.

use std::collections::VecDeque;

use ferronav_geometry::{Stamp, tuning};
use ferronav_perception::ScanStep;

use crate::Scrub;

tuning! {
    struct StallParams {
        /// A robot stands if it makes less than this share of the motion.
        standing: f64 = 0.35,
        /// Scans that leave more than this share of a step to the wheels show too little to overrule them.
        most_unconfirmed: f64 = 0.68,
        /// The scans agree with the wheels if they differ by less than this share.
        agreeing: f64 = 0.2,
        /// They may differ by this much more, which is a match's noise, m.
        noise: f64 = 0.004,
        /// An error of timing or of the gyro moves a scan sideways, so each radian turned leaves this much travel in
        /// doubt, m.
        doubt_per_radian: f64 = 0.1,
        /// Scans that leave part of a step to the wheels are noisy in the rest. In a short window, each metre that they
        /// leave puts this much travel in doubt, m.
        doubt_per_unconfirmed: f64 = 4.0,
        /// The limit of that doubt, so that a stall is still found in time, m.
        most_doubt_by_unconfirmed: f64 = 0.06,
        /// People who walk about close by hide the walls and drag a match along, which puts this much in doubt, m.
        doubt_by_walkers: f64 = 0.08,
        /// Less motion than this between two scans is none, m or rad.
        idle: f64 = 1e-4,
        /// A window counts as long from this on, s.
        long_window: f64 = 0.98,
        /// None is longer than this, in which creeping wheels are judged, s.
        longest_window: f64 = 4.0,
    }
}

/// When a shortfall of motion counts.
struct Rule {
    /// It must have lasted this long, and is summed over at most `within`, s.
    seconds: f64,
    within: f64,
    /// This much motion must be missing, m or rad, or `least` over a long window.
    motion: f64,
    least: f64,
}

const SPINNING: Rule = Rule { seconds: 0.35, within: PARAMS.longest_window, motion: 0.06, least: 0.03 };
const SPINNING_ON_THE_SPOT: Rule = Rule { seconds: 0.6, within: 1.4, motion: 0.2, least: 0.05 };
/// Commands are less exact than wheels, and many bases ignore very small ones.
const BLOCKED: Rule = Rule { seconds: 0.9, within: 1.4, motion: 0.1, least: 0.07 };
const BLOCKED_TURNING: Rule = Rule { seconds: 0.7, within: 1.4, motion: 0.3, least: 0.25 };

/// The motion that the robot fails to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stall {
    /// Driving forwards.
    Forwards,
    /// Driving backwards.
    Backwards,
    /// Turning on the spot, anticlockwise if the flag is set.
    Turning(bool),
}

#[derive(Clone, Copy, Debug)]
struct Sample {
    step: ScanStep,
    /// What the commands should have caused, m and rad.
    travel: f64,
    turn: f64,
    /// The turn by the wheels alone, rad.
    wheel_turn: f64,
    has_walkers: bool,
}

impl Sample {
    /// The travel by the wheels, as far as the commands bear it out. Odometry that jumps is no stall.
    fn driven(&self) -> f64 {
        self.step.odometry.x.abs().min(2.0 * self.travel.abs()).copysign(self.step.odometry.x)
    }

    /// That travel and the `observed` one, both without what the scans took on trust from the wheels.
    fn confirmed(&self, observed: f64, unconfirmed: f64) -> (f64, f64) {
        let is_telling = (0.0..PARAMS.most_unconfirmed).contains(&(unconfirmed / self.driven()));
        let trusted = if is_telling { unconfirmed } else { 0.0 };
        (self.driven() - trusted, observed - trusted)
    }
}

/// Compares the motion that the scans show with the wheels and the commands.
#[derive(Clone, Debug, Default)]
pub struct StallDetector {
    /// Newest first.
    samples: VecDeque<Sample>,
    /// When the scans last agreed with the wheels, not counting sharp turns since, in which they can tell little.
    last_agreed: Option<Stamp>,
    /// The travel that the base may lose for each radian that its wheels turn it, m.
    slide: f64,
    has_walkers: bool,
}

impl StallDetector {
    /// Takes a step between two scans, with the `travel` and `turn` that the commands should have caused in it,
    /// and the turn by the wheels alone, where the step's own odometry may have a gyro's.
    pub fn update(&mut self, step: ScanStep, (travel, turn): (f64, f64), wheel_turn: f64) -> Option<Stall> {
        self.samples.retain(|sample| (0.0..PARAMS.longest_window).contains(&step.to.since(sample.step.from)));
        self.samples.push_front(Sample { step, travel, turn, wheel_turn, has_walkers: self.has_walkers });
        let recent = || self.samples.iter().take_while(|sample| step.to.since(sample.step.to) < SPINNING.seconds);
        let [by_wheels, by_scans] =
            [recent().map(|s| s.step.odometry.x).sum::<f64>(), recent().map(|s| s.step.observed.x).sum()];
        if (by_scans - by_wheels).abs() < PARAMS.agreeing * by_wheels.abs() + PARAMS.noise {
            self.last_agreed = Some(step.to);
        } else if PARAMS.doubt_per_radian * step.odometry.yaw.abs() > PARAMS.standing * step.odometry.x.abs() {
            self.last_agreed = self.last_agreed.map(|agreed| agreed.after(step.to.since(step.from)));
        }

        let along = |motion: f64| if motion > 0.0 { Stall::Forwards } else { Stall::Backwards };
        // A person who walks ahead at the robot's pace stands still in its scans too. So small things count
        // only if they were standing still just before.
        let by_small_things = self
            .shortfall(&SPINNING, |s| s.confirmed(s.step.observed.x, s.step.unconfirmed[0]))
            .filter(|&(_, start)| self.last_agreed.is_some_and(|agreed| start.since(agreed) < SPINNING.seconds));
        let driving = by_small_things
            .or_else(|| self.shortfall(&SPINNING, |s| s.confirmed(s.step.observed_by_walls.x, s.step.unconfirmed[1])))
            .or_else(|| {
                self.shortfall(&BLOCKED, |s| {
                    (s.travel, s.step.odometry.x.abs().max(s.step.observed.x.abs()).copysign(s.travel))
                })
            });
        let turning = || {
            self.shortfall(&SPINNING_ON_THE_SPOT, |s| (s.wheel_turn, s.step.observed.yaw))
                .or_else(|| self.shortfall(&BLOCKED_TURNING, |s| (s.turn, s.step.observed.yaw)))
        };
        let is_on_the_spot =
            self.samples.iter().take(3).all(|sample| sample.step.observed.x.abs() < 2.0 * PARAMS.noise);
        driving
            .map(|(motion, _)| along(motion))
            .or_else(|| turning().filter(|_| is_on_the_spot).map(|(turn, _)| Stall::Turning(turn > 0.0)))
    }

    /// Takes how the base slides. One that steers by skidding loses way in a turn with nothing in front of it.
    pub fn set_scrub(&mut self, scrub: Scrub) {
        self.slide = if scrub.is_skid_steered() { scrub.metres_per_radian() } else { 0.0 };
    }

    /// Takes whether anyone walks about close to the laser. A stall must then last longer.
    pub fn set_walkers_near(&mut self, has_walkers: bool) {
        self.has_walkers = has_walkers;
    }

    /// Forgets the motion so far.
    pub fn reset(&mut self) {
        self.samples.clear();
    }

    /// The motion that is missing in the shortest window that the rule accepts, and that window's start.
    /// `motions` gives what was expected of a sample, and what was seen.
    fn shortfall(&self, rule: &Rule, motions: impl Fn(&Sample) -> (f64, f64)) -> Option<(f64, Stamp)> {
        let (mut seconds, mut expected, mut seen, mut doubt, mut unconfirmed) = (0.0, 0.0, 0.0, 0.0, 0.0);
        let (end, mut by_walkers) = (self.samples.front()?.step.to, 0.0);
        let window = self.samples.iter().take_while(|sample| end.since(sample.step.from) < rule.within);
        for (count, sample) in window.enumerate() {
            let (due, made) = motions(sample);
            // Time in which nothing was due does not count, or a slow start would be a stall.
            seconds += if due.abs() < PARAMS.idle { 0.0 } else { sample.step.to.since(sample.step.from) };
            (expected, seen) = (expected + due, seen + made);
            doubt += PARAMS.doubt_per_radian * sample.step.odometry.yaw.abs() + self.slide * sample.wheel_turn.abs();
            unconfirmed += sample.step.unconfirmed[1].abs();
            by_walkers = if sample.has_walkers { PARAMS.doubt_by_walkers } else { by_walkers };
            let by_noise = (PARAMS.doubt_per_unconfirmed * unconfirmed).min(PARAMS.most_doubt_by_unconfirmed);
            let needed = if seconds > PARAMS.long_window { rule.least } else { rule.motion + by_noise };
            if count > 0 && seconds >= rule.seconds && expected.abs() >= needed + doubt + by_walkers {
                return ((seen / expected).abs() < PARAMS.standing).then_some((expected, sample.step.from));
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When a robot that never moves is found to stall, if it is told to drive at 0.5 m/s from `start` on, s.
    fn time_of_stall(start: f64) -> Option<f64> {
        let mut detector = StallDetector::default();
        (1..60).map(|scan| 0.1 * f64::from(scan)).find(|&time| {
            let mut step = ScanStep::default();
            (step.from, step.to) = (Stamp::from_secs(time - 0.1), Stamp::from_secs(time));
            detector.update(step, (if time > start { 0.05 } else { 0.0 }, 0.0), 0.0).is_some()
        })
    }

    /// How many scans at 5 Hz it takes to find a stall of wheels that count `travel` metres in each.
    fn scans_until_stall(travel: f64, unconfirmed: f64) -> Option<u32> {
        scans_until_stall_with(StallDetector::default(), travel, unconfirmed)
    }

    fn scans_until_stall_with(mut detector: StallDetector, travel: f64, unconfirmed: f64) -> Option<u32> {
        (1..40).find(|&scan| {
            let mut step = ScanStep::default();
            [step.from, step.to] = [scan - 1, scan].map(|scan| Stamp::from_secs(0.2 * f64::from(scan)));
            (step.odometry.x, step.observed.x, step.observed_by_walls.x) = (travel, unconfirmed, unconfirmed);
            step.unconfirmed = [unconfirmed; 2];
            detector.update(step, (travel, 0.0), 0.0).is_some()
        })
    }

    #[test]
    fn scans_that_show_little_must_show_a_stall_for_longer() {
        assert_eq!([0.0, 0.008, 0.025].map(|unconfirmed| scans_until_stall(0.044, unconfirmed)), [2, 4, 5].map(Some));
    }

    #[test]
    fn among_walkers_a_stall_must_last_longer() {
        let mut detector = StallDetector::default();
        detector.set_walkers_near(true);
        assert_eq!(scans_until_stall_with(detector, 0.044, 0.0), Some(4));
    }

    #[test]
    fn wheels_that_creep_against_something_are_found_out_too() {
        assert_eq!(scans_until_stall(0.004, 0.0), Some(8));
    }

    #[test]
    fn the_time_before_a_command_does_not_count_towards_a_stall() {
        let time = time_of_stall(3.05).unwrap();
        assert!((3.85..4.1).contains(&time), "{time}");
        assert_eq!(time_of_stall(100.0), None);
    }
}
