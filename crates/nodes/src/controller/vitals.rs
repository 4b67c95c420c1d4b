//! Whether the controller's inputs are fresh enough to drive on.

use ferronav_geometry::Stamp;

use crate::senses::{Pulse, Senses};

/// Sensor data that takes longer than this to arrive is too old to steer by, s.
const LONGEST_DELAY: f64 = 1.0;

#[derive(Debug, Default)]
pub(super) struct Vitals {
    scans: Vec<Pulse>,
    motion: Pulse,
    /// The wheels' own topic, once it has been heard. The EKF carries on without it, by guesswork.
    wheels: Option<(Pulse, String)>,
    /// The edges odom → base and path → odom; `None` while an edge is fixed or not needed.
    odometry_tf: Option<Pulse>,
    correction_tf: Option<Pulse>,
}

impl Vitals {
    pub(super) fn scan_arrived(&mut self, now: Stamp, source: usize, stamp: Stamp) {
        self.scans.resize(self.scans.len().max(source + 1), Pulse::default());
        self.scans[source].beat(now, stamp);
    }

    pub(super) fn wheels_arrived(&mut self, now: Stamp, topic: &str, stamp: Stamp) {
        self.wheels.get_or_insert_with(|| (Pulse::default(), format!("the odometry on {topic}"))).0.beat(now, stamp);
    }

    /// Looks for news of the motion, and of tf up to `path_frame`.
    pub(super) fn listen(&mut self, now: Stamp, senses: &Senses, path_frame: &str) {
        senses.motion.newest().into_iter().for_each(|stamp| self.motion.beat(now, stamp));
        let frames = &senses.frames;
        let edges = [
            (&mut self.odometry_tf, frames.odometry_stamp()),
            (&mut self.correction_tf, frames.tree.latest_stamp(path_frame, &frames.odom)),
        ];
        for (pulse, stamp) in edges {
            match stamp {
                Ok(Some(stamp)) => pulse.get_or_insert_default().beat(now, stamp),
                _ => *pulse = None,
            }
        }
    }

    /// What is stale, if anything is. tf matters only when there is a `path_frame`.
    pub(super) fn trouble(&self, now: Stamp, senses: &Senses, path_frame: Option<&str>) -> Option<String> {
        let sensor = |pulse: Pulse, name: &str| match pulse.expiry() {
            None => Some(format!("nothing has come on {name}")),
            Some(_) if !pulse.is_fresh(now) => Some(format!("{name} is stale")),
            Some(_) => (pulse.delay() > LONGEST_DELAY)
                .then(|| format!("the stamps on {name} are {:.0} s behind this node's clock", pulse.delay())),
        };
        let frames = &senses.frames;
        let odometry =
            || sensor(self.motion, &format!("the odometry ({} and tf)", senses.motion.topic().unwrap_or_default()));
        let laser = |(source, topic): (usize, &String)| {
            let trouble = sensor(self.scans.get(source).copied().unwrap_or_default(), topic)?;
            Some(senses.holdup(source).map_or(trouble, |cause| format!("the scans on {topic} cannot be used: {cause}")))
        };
        let edges = path_frame
            .map(|frame| [(self.odometry_tf, &*frames.odom, frames.base()), (self.correction_tf, frame, &frames.odom)]);
        let edge = |(pulse, parent, child): (Option<Pulse>, &str, &str)| {
            (!pulse?.is_fresh(now)).then(|| format!("tf {parent} → {child} is stale"))
        };
        self.wheels
            .as_ref()
            .and_then(|(pulse, name)| sensor(*pulse, name))
            .or_else(odometry)
            .or_else(|| senses.scan_topics().iter().enumerate().find_map(laser))
            .or_else(|| edges?.into_iter().find_map(edge))
    }

    /// The next time after `now` at which something turns stale.
    pub(super) fn next_expiry(&self, now: Stamp) -> Option<Stamp> {
        let pulses = self.scans.iter().chain([&self.motion]).chain(&self.odometry_tf).chain(&self.correction_tf);
        pulses
            .chain(self.wheels.iter().map(|(pulse, _)| pulse))
            .filter_map(Pulse::expiry)
            .filter(|&expiry| expiry > now)
            .min()
    }
}
