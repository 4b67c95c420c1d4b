//! From a laser's message to an observation.

mod blindness;
mod body;
mod dark_patches;
mod strays;

use ferronav_geometry::{BeamReturn, RawScan, Scan, Transform, tuning};

use crate::bearings::averaged;
use crate::near_field::NearField;
use crate::sweep::Sweep;
use crate::{Observation, Odometry, SensorParams, TimingEstimator, Visibility};
use blindness::Blindness;
use body::BodyFilter;
use strays::StrayFilter;

tuning! {
    struct LaserParams {
        /// −inf is put at the laser's least range, and no nearer than this, m.
        nearest: f64 = 0.05,
        /// It is also put this far outside the outline, m.
        touching: f64 = 0.012,
    }
}

/// Interprets the scans of one laser.
#[derive(Clone, Debug)]
pub struct Laser {
    params: SensorParams,
    timing: TimingEstimator,
    body: BodyFilter,
    blindness: Blindness,
    strays: StrayFilter,
    near: NearField,
}

impl Laser {
    /// A laser that has seen nothing yet.
    pub fn new(params: SensorParams) -> Self {
        Self {
            timing: TimingEstimator::new(params.beam_order, params.stamp_offset),
            params,
            body: BodyFilter::default(),
            blindness: Blindness::default(),
            strays: StrayFilter::default(),
            near: NearField::default(),
        }
    }

    /// Changes the settings, and keeps what has been learned unless they state another timing.
    pub fn reconfigure(&mut self, params: SensorParams) {
        if (params.beam_order, params.stamp_offset) != (self.params.beam_order, self.params.stamp_offset) {
            self.timing = TimingEstimator::new(params.beam_order, params.stamp_offset);
        }
        self.params = params;
    }

    /// The time from a scan's first beam to its last, as the message states it, s.
    pub fn duration(raw: &RawScan<'_>) -> f64 {
        raw.time_increment * raw.ranges.len().saturating_sub(1) as f64
    }

    /// What is known of the timing.
    pub fn timing(&self) -> &TimingEstimator {
        &self.timing
    }

    /// The same, to tell it of each scan's arrival.
    pub fn timing_mut(&mut self) -> &mut TimingEstimator {
        &mut self.timing
    }

    /// How many beams of each scan end on the robot itself, once that has lasted.
    pub fn returns_from_body(&self) -> Option<usize> {
        self.body.lasting_returns()
    }

    /// Removes the robot's own body from a scan, de-skews it, and judges whether the laser can see.
    pub fn interpret(
        &mut self,
        raw: &RawScan<'_>,
        base_from_laser: &Transform,
        odometry: &Odometry<'_>,
    ) -> Observation {
        let (duration, timing) = (Self::duration(raw), self.timing.timing());
        let stamp = timing.reference(raw.stamp, duration);
        let pose = odometry(stamp);

        let (mut scan, mut too_near) =
            self.project(raw, &self.params.measured_mount(base_from_laser).unwrap_or(*base_from_laser));
        self.body.remove(&mut scan, &mut too_near, pose, &self.params);
        let visibility = self.blindness.judge(&scan, raw.ranges.len(), pose);
        if visibility == Visibility::Blind {
            scan.beams.clear();
        }
        self.timing.learn(&scan, duration, odometry);

        let sweep = Sweep::new(raw.stamp, duration, timing, pose, odometry);
        for beam in scan.beams.iter_mut().chain(&mut too_near.beams) {
            beam.end = sweep.at(std::mem::take(&mut beam.delay)).apply(beam.end);
        }
        (scan.stamp, scan.origin) = (stamp, sweep.middle().apply(scan.origin));

        let mut obstacles = averaged(scan.origin, self.strays.confirmed_hits(&scan, pose).into_iter());
        self.near.learn(&scan, &obstacles, !too_near.beams.is_empty(), &self.params.footprint);
        obstacles.extend(dark_patches::possible_tips(&scan, &self.params.footprint));
        for far_end in averaged(scan.origin, too_near.hits()) {
            // It may be anywhere short of the least range, so the robot must not move towards it at all.
            let room = self.params.footprint.distance(far_end) - PARAMS.touching;
            let near_end = far_end - (far_end - scan.origin).normalize() * room;
            obstacles.extend([far_end].into_iter().chain((room > PARAMS.touching).then_some(near_end)));
        }
        let end = raw.stamp.after(timing.end(duration));
        let moved = odometry(end.after(-(timing.order.slope() * duration).abs())).inverse() * odometry(end);
        Observation {
            sweep: moved,
            beam_times: (raw.stamp.after(timing.offset).since(stamp), timing.order.slope() * duration),
            visibility,
            ..Observation::planar(scan, pose, obstacles, self.params.inf_is_valid, self.near)
        }
    }

    /// The scan on the floor, and apart from it the beams that read −inf, as hits at the least range.
    /// Those are obstacles, but they measure nothing.
    fn project(&self, raw: &RawScan<'_>, mount: &Transform) -> (Scan, Scan) {
        let scan = Scan::project(&RawScan { range_max: raw.range_max.min(self.params.max_range), ..*raw }, mount);
        let mut too_near = Scan { beams: Vec::new(), ..scan };
        if raw.ranges.contains(&f32::NEG_INFINITY) {
            let least = raw.range_min.max(PARAMS.nearest) as f32;
            let ranges: Vec<f32> =
                raw.ranges.iter().map(|&range| if range == f32::NEG_INFINITY { least } else { -1.0 }).collect();
            too_near = Scan::project(&RawScan { range_min: 0.0, ranges: &ranges, ..*raw }, mount);
            too_near.beams.retain(|beam| beam.echo == BeamReturn::Hit);
        }
        (scan, too_near)
    }
}
