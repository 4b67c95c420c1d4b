//! What was recorded.

use ferronav_geometry::{Footprint, Pose, RawScan, Stamp, Transform};

/// The readings of one drive, each kind in the order of its stamps.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Drive {
    /// The robot's outline. Returns inside it are the robot itself.
    pub footprint: Footprint,
    /// `base_from_laser`, as it is stated.
    pub mount: Transform,
    /// The laser's.
    pub scans: Vec<RecordedScan>,
    /// The base's pose by its wheels.
    pub odometry: Vec<(Stamp, Pose)>,
    /// The gyro's turn rate about the base's vertical, rad/s.
    pub gyro: Vec<(Stamp, f64)>,
    /// The forward speed that was commanded, m/s, by the odometry's clock.
    pub commands: Vec<(Stamp, f64)>,
}

/// A scan in the laser's own frame.
#[derive(Clone, Debug)]
pub struct RecordedScan {
    /// All but the readings.
    shape: RawScan<'static>,
    ranges: Vec<f32>,
    /// The stamp of the newest odometry when it arrived.
    pub(crate) arrival: Stamp,
}

impl Drive {
    /// One without readings.
    pub fn new(footprint: Footprint, mount: Transform) -> Self {
        Self { footprint, mount, scans: Vec::new(), odometry: Vec::new(), gyro: Vec::new(), commands: Vec::new() }
    }
}

impl RecordedScan {
    /// A copy of `raw`, at whose arrival the newest odometry had this stamp.
    pub fn new(raw: &RawScan<'_>, arrival: Stamp) -> Self {
        let &RawScan { stamp, angle_min, angle_increment, time_increment, range_min, range_max, ranges } = raw;
        let shape = RawScan { stamp, angle_min, angle_increment, time_increment, range_min, range_max, ranges: &[] };
        Self { shape, ranges: ranges.into(), arrival }
    }

    /// The message's stamp.
    pub fn stamp(&self) -> Stamp {
        self.shape.stamp
    }

    pub(crate) fn raw(&self) -> RawScan<'_> {
        RawScan { ranges: &self.ranges, ..self.shape }
    }
}

/// The samples on either side of `stamp`, and how far it is from the first to the second. Beyond the ends, both are the
/// nearest.
pub(crate) fn around<T: Copy>(samples: &[(Stamp, T)], stamp: Stamp) -> Option<(T, T, f64)> {
    let place = samples.partition_point(|sample| sample.0 <= stamp);
    let before = samples.get(place.saturating_sub(1))?;
    let after = samples.get(place).unwrap_or(before);
    Some((before.1, after.1, (stamp.since(before.0) / after.0.since(before.0).max(1e-9)).clamp(0.0, 1.0)))
}

/// Whether the samples cover the time from `from` to `to`, without a gap of more than `gap` seconds.
pub(crate) fn covers<T>(samples: &[(Stamp, T)], [from, to]: [Stamp; 2], gap: f64) -> bool {
    let [first, last] = [from, to].map(|stamp| samples.partition_point(|sample| sample.0 <= stamp));
    let within = first.checked_sub(1).and_then(|first| samples.get(first..=last));
    within.is_some_and(|within| within.windows(2).all(|pair| pair[1].0.since(pair[0].0) <= gap))
}
