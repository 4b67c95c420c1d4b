//! The spinning laser. Each beam is measured at its own time, from where the robot then is.

use std::f64::consts::TAU;

use ferronav_geometry::{Interpolate, Pose, Stamp};
use ferronav_messages::{sensor_msgs::LaserScan, std_msgs::Header};
use ferronav_nodes::Params;
use rand::RngExt;

use super::returns::Returns;
use crate::World;
use crate::model::{LaserModel, Timing};
use crate::random::{Random, Stream};

#[derive(Debug)]
pub(super) struct Laser {
    model: LaserModel,
    returns: Returns,
    rng: Random,
    sweep: Sweep,
    /// How long it has run, s.
    age: f64,
}

/// One turn of the laser.
#[derive(Debug, Default)]
struct Sweep {
    started: Stamp,
    /// The time of the whole turn, s.
    period: f64,
    beams: usize,
    angle_min: f64,
    /// The readings so far, in the order of time.
    ranges: Vec<f32>,
}

impl Laser {
    pub(super) fn new(params: &mut Params, stock: LaserModel, seed: u64) -> Self {
        let help = "`stock` for the robot's own laser, or `lds02`";
        let model = params.choice("laser_model", &[("stock", stock), ("lds02", stock.lds02())], help);
        let as_stated = LaserModel { timing: Timing::AsStated, ..model };
        let timings = [("driver", model), ("as_stated", as_stated), ("instant", model.instant())];
        let help = "Stamp and beam order: `driver` as the real one's, `as_stated` by the message's definition, or `instant` as in Gazebo";
        let model = params.choice("laser_timing", &timings, help);
        let (returns, rng) = (Returns::new(params, model, seed), Stream::Sweeps.seeded(seed));
        let mut laser = Self { model, returns, rng, sweep: Sweep::default(), age: 0.0 };
        laser.restart(Stamp(0));
        laser
    }

    /// Begins a sweep. Beams come at a fixed rate, so a turn with more of them is a slower one.
    pub(super) fn restart(&mut self, started: Stamp) {
        let LaserModel { mut beams, beam_spread, mut angle_min, mut period, field_of_view, .. } = self.model;
        if beam_spread > 0 {
            beams = self.rng.random_range(beams - beam_spread..=beams + beam_spread);
            period *= beams as f64 / self.model.beams as f64;
            angle_min += self.rng.random::<f64>() * field_of_view / beams as f64;
        }
        self.sweep = Sweep { started, period, beams, angle_min, ranges: Vec::with_capacity(beams) };
    }

    /// When the sweep under way is complete.
    pub(super) fn completion(&self) -> Stamp {
        self.sweep.started.after(self.sweep.period * self.model.field_of_view / TAU)
    }

    /// Measures the beams that fall between two poses of the base. If that completes the scan, returns
    /// it with the time at which the driver publishes it.
    pub(super) fn sweep(
        &mut self,
        [(start, from), (end, to)]: [(Stamp, Pose); 2],
        world: &World,
        noise: &mut Random,
    ) -> Option<(Stamp, LaserScan)> {
        let LaserModel { base_from_laser, field_of_view, timing, stated_range, frame, .. } = self.model;
        let Sweep { started, period, beams, angle_min, .. } = self.sweep;
        let (step, completion) = (field_of_view / beams as f64, self.completion());
        let interval = if timing == Timing::Instant { 0.0 } else { period * step / TAU };
        let (from, to) = (from * base_from_laser, to * base_from_laser);
        self.age += end.since(start);
        for taken in self.sweep.ranges.len()..beams {
            let left = beams - 1 - taken;
            let (beam, time) = match timing {
                Timing::AsStated => (taken, started.after(interval * taken as f64)),
                Timing::NewestFirst { .. } => (left, completion.after(-interval * left as f64)),
                Timing::Instant => (taken, completion),
            };
            if time > end {
                break;
            }
            let laser = from.interpolate(to, time.since(start) / end.since(start));
            self.sweep.ranges.push(self.returns.measure(laser, angle_min + step * beam as f64, self.age, world, noise));
        }
        if end < completion {
            return None;
        }
        let mut ranges = std::mem::take(&mut self.sweep.ranges);
        let stamp = match timing {
            Timing::AsStated => started,
            Timing::NewestFirst { lateness } => {
                ranges.reverse();
                completion.after(lateness * period)
            }
            Timing::Instant => completion,
        };
        self.restart(started.after(period));
        let scan = LaserScan {
            header: Header::new(stamp, frame),
            angle_min: angle_min as f32,
            angle_max: (angle_min + step * (beams - 1) as f64) as f32,
            angle_increment: step as f32,
            time_increment: interval as f32,
            scan_time: period as f32,
            range_min: stated_range.min as f32,
            range_max: stated_range.max as f32,
            ranges,
            intensities: Vec::new(),
        };
        Some((stamp.max(completion), scan))
    }
}
