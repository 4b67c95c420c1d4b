//! The spinning laser. Each beam is measured at its own time, from where the robot then is.

use std::f64::consts::TAU;

use ferronav_geometry::{Interpolate, Pose, Stamp};
use ferronav_messages::{sensor_msgs::LaserScan, std_msgs::Header};
use rand::{RngExt, rngs::Xoshiro256PlusPlus};
use rand_distr::StandardNormal;

use crate::{World, model::LaserModel};

#[derive(Debug)]
pub(crate) struct Laser {
    model: LaserModel,
    noise: f64,
    /// When the sweep under way began, and its readings so far.
    started: Stamp,
    ranges: Vec<f32>,
}

impl Laser {
    pub(crate) fn new(model: LaserModel, noise: f64) -> Self {
        Self { model, noise, started: Stamp(0), ranges: Vec::new() }
    }

    pub(crate) fn restart(&mut self, now: Stamp) {
        (self.started, self.ranges) = (now, Vec::new());
    }

    /// When the sweep under way is complete.
    pub(crate) fn completion(&self) -> Stamp {
        self.started.after(self.model.period * self.model.field_of_view / TAU)
    }

    /// Measures the beams that fall between two poses of the base, and returns the scan if that completes it.
    pub(crate) fn sweep(
        &mut self,
        [(start, from), (end, to)]: [(Stamp, Pose); 2],
        world: &World,
        rng: &mut Xoshiro256PlusPlus,
    ) -> Option<LaserScan> {
        let LaserModel { beams, angle_min, range, period, base_from_laser, .. } = self.model;
        let step = self.model.field_of_view / beams as f64;
        let interval = period * step / TAU;
        let (from, to) = (from * base_from_laser, to * base_from_laser);
        for beam in self.ranges.len()..beams {
            let time = self.started.after(interval * beam as f64);
            if time > end {
                break;
            }
            let mut laser = from.interpolate(to, time.since(start) / end.since(start));
            laser.yaw += angle_min + step * beam as f64;
            let hit = world.cast(laser, range.1).map(|hit| hit + self.noise * rng.sample::<f64, _>(StandardNormal));
            // As in REP 117: −inf is too near, and +inf too far.
            self.ranges
                .push(hit.map_or(f32::INFINITY, |hit| if hit < range.0 { f32::NEG_INFINITY } else { hit as f32 }));
        }
        if end < self.completion() {
            return None;
        }
        let scan = LaserScan {
            header: Header::new(self.started, self.model.frame),
            angle_min: angle_min as f32,
            angle_max: (angle_min + step * (beams - 1) as f64) as f32,
            angle_increment: step as f32,
            time_increment: interval as f32,
            scan_time: period as f32,
            range_min: range.0 as f32,
            range_max: range.1 as f32,
            ranges: std::mem::take(&mut self.ranges),
            intensities: Vec::new(),
        };
        self.started = self.started.after(period);
        Some(scan)
    }
}
