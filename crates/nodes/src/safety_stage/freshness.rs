//! Whether the inputs are fresh enough to drive on.

use ferronav_geometry::Stamp;
use ferronav_safety::Freshness;

use crate::inputs::SensorInputs;

/// The longest silence of a further sensor, unless the user states one, s.
const SLOW_SENSOR: f64 = 3.0;

#[derive(Debug, Default)]
pub(super) struct FreshnessMonitor {
    sources: Vec<Freshness>,
    motion: Freshness,
    /// Other streams that are missed once they have been heard, by name. The EKF carries on without the
    /// wheels, by guesswork.
    others: Vec<(String, Freshness)>,
    /// The edges odom → base and path → odom; `None` while an edge is fixed or not needed.
    odometry_tf: Option<Freshness>,
    correction_tf: Option<Freshness>,
}

impl FreshnessMonitor {
    pub(super) fn new(inputs: &SensorInputs) -> Self {
        let sources = inputs.sources().enumerate().map(|(place, source)| match place {
            0 => Freshness::default(),
            _ => Freshness::allowing(source.expected_period.unwrap_or(SLOW_SENSOR)),
        });
        Self { sources: sources.collect(), ..Self::default() }
    }

    pub(super) fn observation_arrived(&mut self, now: Stamp, source: usize, stamp: Stamp) {
        self.sources[source].arrive(now, stamp);
    }

    pub(super) fn other_arrived(&mut self, now: Stamp, name: &str, stamp: Stamp) {
        if self.others.iter().all(|(known, _)| known != name) {
            self.others.push((name.into(), Freshness::default()));
        }
        self.others.iter_mut().filter(|(known, _)| known == name).for_each(|(_, stream)| stream.arrive(now, stamp));
    }

    /// Looks for news of the motion, and of tf up to `path_frame`.
    pub(super) fn listen(&mut self, now: Stamp, inputs: &SensorInputs, path_frame: Option<&str>) {
        inputs.motion.newest().into_iter().for_each(|stamp| self.motion.arrive(now, stamp));
        let (frames, Some(path_frame)) = (&inputs.frames, path_frame) else { return };
        let edges = [
            (&mut self.odometry_tf, frames.odometry_stamp()),
            (&mut self.correction_tf, frames.tree.latest_stamp(path_frame, &frames.odom)),
        ];
        for (stream, stamp) in edges {
            match stamp {
                Ok(Some(stamp)) => stream.get_or_insert_default().arrive(now, stamp),
                _ => *stream = None,
            }
        }
    }

    /// What is stale, if anything is. tf matters only when there is a `path_frame`.
    pub(super) fn trouble(&self, now: Stamp, inputs: &SensorInputs, path_frame: Option<&str>) -> Option<String> {
        let silent = |stream: &Freshness, name: &str| match stream.last() {
            None => Some(format!("nothing has come on {name}")),
            Some(_) => (!stream.is_fresh(now)).then(|| format!("{name} is stale")),
        };
        let frames = &inputs.frames;
        let odometry =
            || silent(&self.motion, &format!("the odometry ({} and tf)", inputs.motion.topic().unwrap_or_default()));
        let sensor = |(place, (source, stream)): (usize, (&crate::inputs::Source, &Freshness))| {
            let trouble = silent(stream, &source.topic)?;
            let unusable_because = inputs.unusable_because(place);
            let is_needed =
                place == 0 || source.expected_period.is_some() || stream.last().is_some() || unusable_because.is_some();
            is_needed.then(|| unusable_because.unwrap_or(trouble))
        };
        let edges = path_frame
            .map(|frame| [(self.odometry_tf, &*frames.odom, frames.base()), (self.correction_tf, frame, &frames.odom)]);
        let edge = |(stream, parent, child): (Option<Freshness>, &str, &str)| {
            (!stream?.is_fresh(now)).then(|| format!("tf {parent} → {child} is stale"))
        };
        self.others
            .iter()
            .find_map(|(name, stream)| silent(stream, name))
            .or_else(odometry)
            .or_else(|| inputs.sources().zip(&self.sources).enumerate().find_map(sensor))
            .or_else(|| edges?.into_iter().find_map(edge))
    }

    /// Whether a source has never published.
    pub(super) fn has_never_published(&self, source: usize) -> bool {
        self.sources[source].last().is_none()
    }

    /// The share of its speed that the robot may keep while an input is late.
    pub(super) fn speed_share(&self, now: Stamp) -> f64 {
        self.streams().map(|stream| stream.speed_share(now)).fold(1.0, f64::min)
    }

    /// The next time after `now` at which something turns stale.
    pub(super) fn next_expiry(&self, now: Stamp) -> Option<Stamp> {
        let streams = self.streams().chain(&self.correction_tf);
        streams.filter_map(Freshness::expiry).filter(|&expiry| expiry > now).min()
    }

    fn streams(&self) -> impl Iterator<Item = &Freshness> {
        self.sources
            .iter()
            .chain([&self.motion])
            .chain(self.others.iter().map(|(_, stream)| stream))
            .chain(&self.odometry_tf)
    }
}
