//! How the base follows its commands: a dead time, a first-order lag, and limits to its acceleration and its braking.

use ferronav_fusion::WheelCalibration;
use ferronav_geometry::{Interpolate, Stamp, Twist, tuning};
use ferronav_safety::Latency;

use crate::drive::{around, covers};
use crate::least_squares::solve_scaled;
use crate::{Drive, Estimate, Quantity};

tuning! {
    struct BaseParams {
        /// The model is stepped by this, s.
        tick: f64 = 0.01,
        /// It is compared with the wheels over intervals of this many ticks.
        interval: usize = 10,
        /// Only the intervals this soon after the command has changed by this much say anything, s and m/s.
        telling: (f64, f64) = (2.0, 0.03),
        /// One in which the odometry is silent for longer than this is left out, s.
        gap: f64 = 0.25,
        /// No speed is taken to be known better than this, m/s.
        least_sigma: f64 = 0.003,
        /// The fit starts from each of these times to gain or lose 1 m/s, since a limit that is not met has no slope, s.
        first_paces: [f64; 3] = [0.3, 1.0, 3.0],
        /// A base's braking or time constant shows only if a model without it fits worse by this much, in squared standard deviations.
        telling_cost: f64 = 25.0,
    }
}

/// Bounds the work, s.
const LONGEST: f64 = 3600.0;

/// The commanded speed in each tick, and the intervals that tell: each one's first tick, and the wheels' mean speed in it.
struct Record {
    commands: Vec<f64>,
    intervals: Vec<(usize, f64)>,
}

pub(crate) fn fit(drive: &Drive, wheels: &WheelCalibration) -> Vec<(Quantity, Estimate)> {
    let Some(record) = Record::new(drive).filter(|record| !record.intervals.is_empty()) else { return Vec::new() };
    let lag = lag_as_learned(drive);
    // The dead time, the time constant, the gain, and the seconds to gain and to lose 1 m/s.
    let prior =
        [(lag, 1.0), (0.0, 1.0), (1.0, 0.5), (0.0, 5.0), (0.0, 5.0)].map(|(value, sigma)| Estimate { value, sigma });
    // The time constant and the braking can each be left out, by a factor of zero.
    let best = |smooths: f64, brakes: f64| {
        let starts = PARAMS.first_paces.map(|pace| [0.5 * lag, 0.25 * lag + 0.02, 1.0, pace, pace]);
        let misses = |it: &[f64]| record.misses([it[0], smooths * it[1], it[2], it[3], brakes * it[4]]);
        let fits = starts.into_iter().map(|start| solve_scaled(&start, &prior, PARAMS.least_sigma, misses));
        fits.min_by(|a, b| a.cost.total_cmp(&b.cost))
    };
    let Some((whole, abrupt)) = best(1.0, 1.0).zip(best(0.0, 1.0)) else { return Vec::new() };
    let (smooths, limited) = if abrupt.cost - whole.cost > PARAMS.telling_cost { (1.0, whole) } else { (0.0, abrupt) };
    let unlimited = best(smooths, 0.0).filter(|unlimited| unlimited.cost - limited.cost <= PARAMS.telling_cost);
    let (shows_braking, fit) = (unlimited.is_none(), unlimited.unwrap_or(limited));
    let of_smoothing = fit.covariance[(1, 1)] + 2.0 * fit.covariance[(0, 1)] * fit.values[1].signum();
    let variance = fit.covariance[(0, 0)] + smooths * of_smoothing;
    let lag = Estimate { value: (fit.values[0] + smooths * fit.values[1].abs()).max(0.0), sigma: variance.sqrt() };
    let Estimate { value: pace, sigma } = fit.estimate(4);
    let braking = Estimate { value: wheels.travel_scale / pace.abs(), sigma: sigma / (pace * pace) };
    [(Quantity::Lag, lag)].into_iter().chain(shows_braking.then_some((Quantity::Braking, braking))).collect()
}

/// The lag that the controller would have measured.
fn lag_as_learned(drive: &Drive) -> f64 {
    let (mut latency, mut commands) = (Latency::new(0.0), drive.commands.iter().peekable());
    for &(stamp, pose) in &drive.odometry {
        while let Some(&(sent, speed)) = commands.next_if(|command| command.0 <= stamp) {
            latency.command(sent, Twist::new(speed, 0.0));
        }
        latency.odometry(stamp, stamp, pose);
    }
    latency.lags()[0]
}

impl Record {
    fn new(drive: &Drive) -> Option<Self> {
        let (start, end) = (drive.commands.first()?.0, drive.odometry.last()?.0);
        let at = |tick: usize| start.after(PARAMS.tick * tick as f64);
        let ticks = (end.since(start).min(LONGEST) / PARAMS.tick) as usize;
        let commands = (0..ticks).map(|tick| Some(around(&drive.commands, at(tick).after(0.5 * PARAMS.tick))?.0));
        let commands: Vec<f64> = commands.collect::<Option<_>>()?;
        let pose = |stamp: Stamp| {
            around(&drive.odometry, stamp).map(|(before, after, share)| before.interpolate(after, share))
        };
        let interval = |first: usize| {
            let (span, recent) = (
                [at(first), at(first + PARAMS.interval)],
                &commands[first.saturating_sub((PARAMS.telling.0 / PARAMS.tick) as usize)..first],
            );
            let tells = recent.iter().any(|earlier| (earlier - commands[first]).abs() > PARAMS.telling.1);
            let step = pose(span[0])?.inverse() * pose(span[1])?;
            (tells && covers(&drive.odometry, span, PARAMS.gap)).then(|| (first, step.x / span[1].since(span[0])))
        };
        let intervals =
            (0..ticks.saturating_sub(PARAMS.interval)).step_by(PARAMS.interval).filter_map(interval).collect();
        Some(Self { commands, intervals })
    }

    fn misses(&self, [dead_time, time_constant, gain, speeding, braking]: [f64; 5]) -> Vec<f64> {
        let command =
            |tick: f64| self.commands.get(tick.max(0.0) as usize).or(self.commands.last()).copied().unwrap_or(0.0);
        let (left, mut speed) = ((-PARAMS.tick / time_constant.abs()).exp(), self.commands[0]);
        let advance = |tick: usize| {
            let then = tick as f64 - dead_time / PARAMS.tick;
            let target = gain * (command(then) + (command(then + 1.0) - command(then)) * then.rem_euclid(1.0));
            let change = (target - speed) * (1.0 - left);
            let most = PARAMS.tick / if change * speed < 0.0 { braking } else { speeding }.abs();
            let before = speed;
            speed += change.clamp(-most, most);
            0.5 * (before + speed)
        };
        let speeds: Vec<f64> = (0..self.commands.len()).map(advance).collect();
        let mean = |first: usize| speeds[first..first + PARAMS.interval].iter().sum::<f64>() / PARAMS.interval as f64;
        self.intervals.iter().map(|&(first, measured)| measured - mean(first)).collect()
    }
}

#[cfg(test)]
mod tests {
    use ferronav_geometry::{Footprint, Pose, Transform};

    use super::*;

    /// A base that acts 0.2 s late, gains 1 m/s² and loses `braking`, and is told to start and to stop dead every 3 s.
    fn estimates(braking: f64) -> Vec<(Quantity, Estimate)> {
        let (mut drive, mut speed, mut x) = (Drive::new(Footprint::round(0.2), Transform::identity()), 0.0, 0.0);
        let command = |millisecond: i32| if millisecond.div_euclid(3000) % 2 == 1 { 0.5 } else { 0.0 };
        for millisecond in 0..40_000 {
            let stamp = Stamp::from_secs(1e-3 * f64::from(millisecond));
            speed += f64::clamp(command(millisecond - 200) - speed, -1e-3 * braking, 1e-3);
            x += 1e-3 * speed;
            drive.commands.extend((millisecond % 100 == 0).then_some((stamp, command(millisecond))));
            drive.odometry.extend((millisecond % 20 == 0).then_some((stamp, Pose::new(x, 0.0, 0.0))));
        }
        fit(&drive, &WheelCalibration::NONE)
    }

    #[test]
    fn a_planted_lag_and_planted_braking_are_recovered() {
        let found = estimates(0.4);
        let [(Quantity::Lag, lag), (Quantity::Braking, braking)] = found[..] else { panic!("{found:?}") };
        assert!((lag.value - 0.2).abs() < 0.01 && (braking.value - 0.4).abs() < 0.01, "{found:?}");
        assert!(Quantity::Lag.is_determined_by(&lag) && Quantity::Braking.is_determined_by(&braking), "{found:?}");
    }
}
