//! One latency budget: the time from a command to its effect showing in the odometry.
//!
//! It is measured as a whole, from the commands and the odometry's arrivals, so it holds the base's own
//! lag and the delay on the way, and no clock offset enters it. The commands that are still under way
//! then give the pose at which the next one will act, as in a Smith predictor.

mod response;

use std::collections::VecDeque;

use ferronav_geometry::{Pose, Stamp, Twist, tuning, wrap_angle};

use crate::Scrub;
use response::{LONGEST_DELAY, Response, TICK};

tuning! {
    struct LatencyParams {
        /// The odometry's age is the least over this long, which leaves out jitter, s.
        age_window: f64 = 2.0,
        /// An age that shifts by this much means another delay or another clock, s.
        age_shift: f64 = 0.1,
        /// The base's motion is compared with the commands over intervals of at least this, in which it exceeds the
        /// noise, s.
        shortest_interval: f64 = 0.09,
        /// A longer interval is a gap in the odometry, s.
        longest_interval: f64 = 0.5,
        /// The time between the copies of what has been learned, s.
        checkpoints: f64 = 1.2,
        /// How long after the budget a command may still show in the motion, s.
        settling: f64 = 1.2,
        /// A first-order lag has a tenth of its speed left after one time constant and this many more.
        rolling_on: f64 = 1.3,
        /// How far the robot may go within the budget, in which no command can stop it, m.
        blind_travel: f64 = 0.55,
        /// Likewise how far it may turn, rad.
        blind_turn: f64 = 0.55,
        /// Beyond this budget, s, speeds fall with its square.
        long: f64 = 1.0,
        /// The share of the budget by which the prediction may be off.
        uncertainty: f64 = 0.3,
        /// The noise of a measured speed, m/s, and of a turn rate, rad/s.
        noise: Twist = Twist::new(0.025, 0.08),
    }
}

/// The top speeds never fall below these, at which the response can still be told from noise.
const MEASURABLE: Twist = Twist::new(2.4 * PARAMS.noise.linear, 2.4 * PARAMS.noise.angular);

/// Where the robot is, and where the commands under way will take it. Poses are by odometry.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// From the newest odometry to the pose at which the next command acts. There is at least one.
    pub path: Vec<Pose>,
    /// The velocity that the odometry last showed.
    pub measured: Twist,
    /// For how much longer than predicted the robot may keep moving, s.
    pub margin: f64,
    /// How far it may slide in a turn.
    pub scrub: Scrub,
}

impl Prediction {
    /// That of a robot at rest.
    pub fn standing(pose: Pose) -> Self {
        Self { path: vec![pose], measured: Twist::ZERO, margin: 0.0, scrub: Scrub::default() }
    }

    /// The pose at which the next command acts.
    pub fn end(&self) -> Pose {
        self.path.last().copied().unwrap_or_default()
    }
}

/// The measured latency of one base.
#[derive(Clone, Debug)]
pub struct Latency {
    /// What is assumed until it is measured, s.
    assumed_lag: f64,
    /// Each command with when it was sent, oldest first.
    commands: VecDeque<(Stamp, Twist)>,
    /// The arrival and age of recent odometry, by rising age.
    ages: VecDeque<(Stamp, f64)>,
    /// The age that the responses were measured at, s.
    settled_age: Option<f64>,
    /// The odometry at the start of the present interval, and the newest.
    interval_start: Option<(Stamp, Pose)>,
    newest: Option<(Stamp, Pose)>,
    linear: Response,
    angular: Response,
    /// Until then the base may be acting on commands that are not known.
    unknown_until: Option<Stamp>,
    /// Both as they were at two earlier times, oldest first.
    checkpoints: VecDeque<(Stamp, [Response; 2])>,
}

impl Latency {
    /// A base that is assumed to act on a command after `assumed_lag` seconds, until it shows otherwise.
    pub fn new(assumed_lag: f64) -> Self {
        Self {
            assumed_lag,
            commands: VecDeque::new(),
            ages: VecDeque::new(),
            settled_age: None,
            interval_start: None,
            newest: None,
            linear: Response::new(assumed_lag, PARAMS.noise.linear),
            angular: Response::new(assumed_lag, PARAMS.noise.angular),
            unknown_until: None,
            checkpoints: VecDeque::new(),
        }
    }

    /// Takes each command that is sent.
    pub fn command(&mut self, now: Stamp, command: Twist) {
        self.commands.retain(|&(sent, _)| sent < now);
        if self.commands.back().map_or(Twist::ZERO, |&(_, last)| last) != command {
            self.commands.push_back((now, command));
        }
        while self.commands.get(1).is_some_and(|&(next, _)| now.since(next) > 2.0 * LONGEST_DELAY) {
            self.commands.pop_front();
        }
    }

    /// Takes the newest odometry as it arrives.
    pub fn odometry(&mut self, now: Stamp, stamp: Stamp, pose: Pose) {
        if self.newest.is_some_and(|(newest, _)| newest == stamp) {
            return;
        }
        self.newest = Some((stamp, pose));
        self.follow_age(now, now.since(stamp));
        let (start, from) = *self.interval_start.get_or_insert((stamp, pose));
        let seconds = stamp.since(start);
        if (0.0..PARAMS.shortest_interval).contains(&seconds) {
            return;
        }
        self.interval_start = Some((stamp, pose));
        let (step, end) = (from.inverse() * pose, stamp.after(self.age()));
        let is_idle = self
            .commands
            .back()
            .is_none_or(|&(sent, last)| last == Twist::ZERO && end.since(sent) > self.budget() + PARAMS.settling);
        if (0.0..PARAMS.longest_interval).contains(&seconds) && !is_idle && self.unknown_until < Some(now) {
            if self.checkpoints.back().is_none_or(|(then, _)| now.since(*then).abs() >= PARAMS.checkpoints) {
                self.checkpoints.drain(..self.checkpoints.len().saturating_sub(1));
                self.checkpoints.push_back((now, [self.linear.clone(), self.angular.clone()]));
            }
            let history = self.history(end);
            // The same motors drive a base sideways, so whichever way it was told to go further tells their lag.
            let total = |part: fn(&Twist) -> f64| history.iter().map(|command| part(command).abs()).sum::<f64>();
            if total(|command| command.lateral) > total(|command| command.linear) {
                self.linear.learn(history.iter().map(|command| command.lateral), seconds, step.y / seconds);
            } else {
                self.linear.learn(history.iter().map(|command| command.linear), seconds, step.x / seconds);
            }
            self.angular.learn(history.iter().map(|command| command.angular), seconds, wrap_angle(step.yaw) / seconds);
        }
    }

    /// Takes note that others may have commanded the base for a while, and that it stands.
    pub fn lose_track(&mut self, now: Stamp) {
        self.commands.clear();
        self.unknown_until = Some(now.after(self.budget() + PARAMS.settling));
    }

    /// Takes back what the last second or two have shown, in which something held the base. Nothing is learned
    /// until the commands of that time have passed.
    pub fn discard_recent(&mut self, now: Stamp) {
        if let Some((_, [linear, angular])) = self.checkpoints.drain(..).next() {
            (self.linear, self.angular) = (linear, angular);
        }
        self.unknown_until = Some(now.after(self.budget() + PARAMS.settling));
    }

    /// How old the odometry's stamps are when they arrive, s. They are negative if its clock is ahead.
    pub fn age(&self) -> f64 {
        self.ages.front().map_or(0.0, |&(_, age)| age)
    }

    /// Whether the base has been seen to follow a command.
    pub fn is_measured(&self) -> bool {
        self.linear.is_measured() || self.angular.is_measured()
    }

    /// The latency in travel and in turning, s.
    pub fn lags(&self) -> [f64; 2] {
        // Until one has shown its own, the other's is the best guess.
        let choose = |own: &Response, other: &Response| {
            let is_better_known = (other.is_measured(), other.is_tried()) > (own.is_measured(), own.is_tried());
            if is_better_known { other.lag() } else { own.lag() }
        };
        [choose(&self.linear, &self.angular), choose(&self.angular, &self.linear)]
    }

    /// The longer of the two, s.
    pub fn budget(&self) -> f64 {
        self.lags()[0].max(self.lags()[1])
    }

    /// The time from a command to stop until the base has all but stopped, s. Lagging motors roll on past the budget.
    pub fn time_to_rest(&self) -> f64 {
        self.budget() + PARAMS.rolling_on * self.linear.time_constant()
    }

    /// How many times as fast as commanded the base turns.
    pub fn turn_gain(&self) -> f64 {
        self.angular.gain()
    }

    /// The top speeds that the budget allows.
    pub fn top_speed(&self) -> Twist {
        let budget = self.budget().max(1e-3);
        let time = budget * (budget / PARAMS.long).max(1.0);
        Twist::new(
            (PARAMS.blind_travel / time).max(MEASURABLE.linear),
            (PARAMS.blind_turn / time).max(MEASURABLE.angular),
        )
    }

    /// The motion that the commands should have caused between two of the odometry's stamps, in m and rad.
    pub fn expected_motion(&self, from: Stamp, to: Stamp) -> Twist {
        let (seconds, [linear, angular]) = (to.since(from), self.lags());
        let mean = |lag: f64| self.mean_command(from.after(self.age() - lag), seconds);
        Twist { angular: mean(angular).angular * self.turn_gain(), ..mean(linear) } * seconds
    }

    /// The motion that was commanded from `start` until `now`, in m and rad.
    pub fn commanded_since(&self, start: Stamp, now: Stamp) -> Twist {
        self.mean_command(start, now.since(start)) * now.since(start)
    }

    /// Where the commands up to `now` take the robot, whose odometry last showed the velocity `measured`.
    pub fn predict(&self, now: Stamp, measured: Twist) -> Option<Prediction> {
        let (stamp, mut pose) = self.newest?;
        let (seen, [linear, angular]) = (stamp.after(self.age()), self.lags());
        let seconds = (now.since(seen).max(0.0) + linear.max(angular)).min(2.0 * LONGEST_DELAY);
        let (steps, mut path) = ((seconds / (2.0 * TICK)).ceil().max(1.0), vec![pose]);
        for step in 0..steps as u32 {
            let mean =
                |lag: f64| self.mean_command(seen.after(f64::from(step) * seconds / steps - lag), seconds / steps);
            pose =
                pose * Twist { angular: mean(angular).angular * self.turn_gain(), ..mean(linear) }.arc(seconds / steps);
            path.push(pose);
        }
        Some(Prediction { path, measured, margin: PARAMS.uncertainty * seconds, scrub: Scrub::default() })
    }

    fn follow_age(&mut self, now: Stamp, age: f64) {
        self.ages.retain(|&(then, older)| older < age && (0.0..PARAMS.age_window).contains(&now.since(then)));
        self.ages.push_back((now, age));
        // Old stamps may be a clock that is behind, or a delay. Until the base shows which, they count as a delay.
        let (age, settled) = (self.age(), *self.settled_age.get_or_insert(f64::NEG_INFINITY));
        if (age - settled).abs() > PARAMS.age_shift {
            let is_tried = self.linear.is_tried() || self.angular.is_tried();
            let lags = self
                .lags()
                .map(|lag| if is_tried { lag + (age - settled).max(0.0) } else { self.assumed_lag + age.max(0.0) });
            self.checkpoints.clear();
            self.linear.restart(lags[0]);
            self.angular.restart(lags[1]);
            (self.settled_age, self.interval_start) = (Some(age), None);
        }
    }

    /// The mean command in each tick up to `end`, oldest first.
    fn history(&self, end: Stamp) -> Vec<Twist> {
        let start = |tick: usize| end.after(-TICK * tick as f64);
        (1..=response::HISTORY).rev().map(|tick| self.mean_command(start(tick), TICK)).collect()
    }

    /// The mean command over `seconds` from `start`. The last one holds for ever.
    fn mean_command(&self, start: Stamp, seconds: f64) -> Twist {
        let first = self.commands.partition_point(|&(sent, _)| sent <= start);
        let mut held = first.checked_sub(1).map_or(Twist::ZERO, |place| self.commands[place].1);
        let mut mean = held;
        for &(sent, command) in self.commands.range(first..).take_while(|(sent, _)| sent.since(start) < seconds) {
            let share = 1.0 - sent.since(start) / seconds;
            mean = mean + (command - held) * share;
            held = command;
        }
        mean
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A base whose odometry is stamped `offset` seconds ahead, and takes `delay` to arrive.
    fn measure(dead_time: f64, motor_lag: f64, turn_gain: f64, delay: f64, offset: f64) -> Latency {
        let command_at = |time: f64| {
            let phase = (time * 10.0).floor() / 10.0;
            if time < 1.0 { Twist::ZERO } else { Twist::new(0.3 + 0.2 * (1.3 * phase).sin(), (2.0 * phase).sin()) }
        };
        let (mut latency, mut poses, mut velocity) = (Latency::new(0.05), vec![Pose::default()], Twist::ZERO);
        for tick in 0..1200usize {
            let (time, follows) = (tick as f64 * 0.01 + 1e-9, 1.0 - (-0.01 / motor_lag).exp());
            let target = command_at(time - dead_time);
            velocity.linear += follows * (target.linear - velocity.linear);
            velocity.angular += follows * (turn_gain * target.angular - velocity.angular);
            poses.push(poses[tick] * velocity.arc(0.01));
            if tick % 10 == 0 {
                latency.command(Stamp::from_secs(time), command_at(time));
            }
            if let Some(measured) = tick.checked_sub((delay * 100.0) as usize).filter(|_| tick % 5 == 0) {
                latency.odometry(Stamp::from_secs(time), Stamp::from_secs(time - delay + offset), poses[measured]);
            }
        }
        latency
    }

    #[test]
    fn the_budget_holds_lag_and_delay_and_no_clock_offset() {
        for (dead_time, motor_lag, delay, offset) in [
            (0.05, 0.0, 0.0, 0.0),
            (0.4, 0.0, 0.0, 1.5),
            (0.1, 0.3, 0.0, -2.5),
            (0.05, 0.1, 0.6, 0.0),
            (0.2, 0.0, 0.3, 1.0),
        ] {
            let lags = measure(dead_time, motor_lag, 1.0, delay, offset).lags();
            let truth = dead_time + motor_lag + delay;
            assert!(lags.iter().all(|lag| (lag - truth).abs() < 0.05), "{lags:?} for {truth}");
        }
    }

    #[test]
    fn lagging_motors_take_longer_to_rest_than_a_dead_time_of_the_same_length() {
        let [dead, lagging] =
            [(0.5, 0.0), (0.1, 0.4)].map(|(dead, lag)| measure(dead, lag, 1.0, 0.0, 0.0).time_to_rest());
        assert!(dead < 0.65 && lagging > 0.9, "{dead} and {lagging}");
    }

    #[test]
    fn a_base_that_turns_too_fast_is_found_out() {
        assert!((measure(0.1, 0.2, 1.5, 0.0, 0.0).turn_gain() - 1.5).abs() < 0.08);
        assert_eq!(measure(0.1, 0.2, 1.03, 0.0, 0.0).turn_gain(), 1.0);
    }
}
