//! What several nodes need to know alike: the frames, how the base has moved, and where each scan
//! was taken.

mod frames;
mod motion;
mod pulse;

use std::collections::VecDeque;

use ferronav_geometry::{Pose, Scan, Stamp};
use ferronav_messages::geometry_msgs::{TfMessage, TransformStamped};
use ferronav_messages::{Kind, Message, sensor_msgs::LaserScan};

pub(crate) use frames::Frames;
pub(crate) use motion::Motion;
pub(crate) use pulse::Pulse;

use crate::complaints::Complaints;
use crate::{Health, Input, Outbox, Port, Qos, Role, topics};

/// A scan waits this long for odometry on both sides of its stamp, s. Then the nearest will do.
const PATIENCE: f64 = 0.3;
/// How near that must be, s.
const TOLERANCE: f64 = 0.3;
/// Without a scan for this long, the node is not well, s.
const SILENCE: f64 = 2.0;
/// After this long, or behind this many others, a scan is given up, s.
const LONGEST_WAIT: (f64, usize) = (5.0, 100);

/// A scan with where it was taken.
#[derive(Debug)]
pub(crate) struct PlacedScan {
    /// Which laser it came from.
    pub(crate) source: usize,
    pub(crate) scan: Scan,
    /// The base at the scan's stamp, in the frame of [`Motion`].
    pub(crate) pose: Pose,
    /// How the base moved during the sweep.
    pub(crate) sweep: Pose,
}

impl PlacedScan {
    /// The scan as if the base had stood still.
    pub(crate) fn straightened(&self) -> Scan {
        let mut scan = self.scan.clone();
        scan.deskew(self.sweep);
        scan
    }
}

#[derive(Debug)]
pub(crate) struct Senses {
    pub(crate) frames: Frames,
    pub(crate) motion: Motion,
    pub(crate) complaints: Complaints,
    scan_topics: Vec<String>,
    /// Narrows each scan's own limits, m.
    pub(crate) range_limits: (f64, f64),
    /// With each scan's source and time of arrival.
    waiting: VecDeque<(usize, Stamp, LaserScan)>,
    /// When a scan was last placed.
    last_placed: Option<Stamp>,
}

impl Senses {
    /// `odometry_topic` is where the fused motion comes from; while it is silent, tf stands in.
    pub(crate) fn new(frames: Frames, odometry_topic: Option<String>, scan_topics: Vec<String>) -> Self {
        let (motion, complaints) = (Motion::new(odometry_topic), Complaints::default());
        Self {
            frames,
            motion,
            complaints,
            scan_topics,
            range_limits: (0.0, f64::INFINITY),
            waiting: VecDeque::new(),
            last_placed: None,
        }
    }

    pub(crate) fn ports(&self) -> Vec<Port> {
        let scans =
            self.scan_topics.iter().map(|topic| Port::new(topic, Role::Subscribe(Kind::LaserScan, Qos::Sensor)));
        let odometry = self.motion.topic().map(|topic| Port::new(topic, Role::Subscribe(Kind::Odometry, Qos::Sensor)));
        Frames::ports().into_iter().chain(odometry).chain(scans).collect()
    }

    /// Takes any input, and returns the scans that can now be placed, oldest first.
    pub(crate) fn handle(&mut self, now: Stamp, input: Input<'_>, out: &mut Outbox) -> Vec<PlacedScan> {
        let mut refusals = self.frames.handle(input);
        match input {
            Input::Message(_, Message::TfMessage(_)) => self.motion.follow_tf(&self.frames),
            Input::Message(topic, Message::Odometry(odometry)) if self.motion.topic() == Some(topic) => {
                refusals.extend(self.motion.follow_fused(odometry, &self.frames).err().map(|cause| (topic, cause)));
            }
            Input::Message(topic, Message::LaserScan(scan)) => match scan.checked() {
                Ok(_) => {
                    let source = self.scan_topics.iter().position(|known| known == topic).unwrap_or(0);
                    self.waiting.push_back((source, now, scan.clone()));
                }
                Err(invalid) => refusals.push((topic, invalid.0)),
            },
            Input::TimeJump => {
                self.motion.restart();
                self.waiting.clear();
            }
            _ => {}
        }
        refusals.into_iter().for_each(|(topic, cause)| self.complaints.refuse(now, out, topic, cause));
        self.place_waiting(now, matches!(input, Input::Shutdown), out)
    }

    /// Why the oldest waiting scan of a laser cannot be placed.
    pub(crate) fn holdup(&self, laser: usize) -> Option<String> {
        let (_, _, scan) = self.waiting.iter().find(|(source, ..)| *source == laser)?;
        self.place(laser, scan, TOLERANCE).err()
    }

    /// Publishes map → odom for the scan at `stamp`, dated `lead` seconds ahead of it.
    pub(crate) fn broadcast(
        &mut self,
        now: Stamp,
        (stamp, lead): (Stamp, f64),
        map: &str,
        map_from_track: Pose,
        out: &mut Outbox,
    ) {
        let odom = &self.frames.odom;
        match self.motion.odom_from_track(stamp, &self.frames) {
            Ok(odom_from_track) => {
                let edge =
                    TransformStamped::new(stamp.after(lead), map, odom, map_from_track * odom_from_track.inverse());
                out.publish(topics::TF, TfMessage::from(edge));
            }
            // tf may well begin a little after the other inputs.
            Err(_) if self.motion.span() < SILENCE => {}
            Err(cause) => self.complaints.warn(now, out, format!("cannot publish {map} → {odom}: {cause}")),
        }
    }

    /// Adds what is wrong with the inputs.
    pub(crate) fn add_to(&self, now: Stamp, health: Health) -> Health {
        let is_blind = self.last_placed.is_none_or(|last| now.since(last) > SILENCE);
        let topics = self.scan_topics.join(", ");
        let why = || match self.holdup(0) {
            Some(cause) => format!("the scans on {topics} cannot be used: {cause}"),
            None => format!("no usable scans are coming on {topics}"),
        };
        self.complaints.add_to(now, health).unless(is_blind.then(why))
    }

    pub(crate) fn scan_topics(&self) -> &[String] {
        &self.scan_topics
    }

    fn place_waiting(&mut self, now: Stamp, is_last_chance: bool, out: &mut Outbox) -> Vec<PlacedScan> {
        let (mut placed, mut waiting) = (Vec::new(), std::mem::take(&mut self.waiting));
        let mut excess = waiting.len().saturating_sub(LONGEST_WAIT.1);
        waiting.retain(|&(source, arrival, ref scan)| {
            let waited = if is_last_chance { f64::INFINITY } else { now.since(arrival).abs() };
            let is_too_early = self.motion.oldest().is_some_and(|oldest| scan.header.stamp() < oldest);
            match self.place(source, scan, if waited > PATIENCE || is_too_early { TOLERANCE } else { 0.0 }) {
                Ok(scan) => placed.push(scan),
                Err(_) if waited < LONGEST_WAIT.0 && excess == 0 => return true,
                // Scans from just before the odometry began or after it ended are no fault.
                Err(_) if is_last_chance && self.motion.oldest().is_some() => {}
                Err(_) if is_too_early && self.last_placed > Some(arrival) => {}
                Err(cause) => self.complaints.refuse(now, out, &self.scan_topics[source], cause),
            }
            excess = excess.saturating_sub(1);
            false
        });
        self.waiting = waiting;
        self.last_placed = placed.first().map(|_| now).or(self.last_placed);
        placed
    }

    fn place(&self, source: usize, message: &LaserScan, tolerance: f64) -> Result<PlacedScan, String> {
        let stamp = message.header.stamp();
        let pose = self.motion.pose_at(stamp, tolerance, &self.frames)?;
        let mount = self.frames.mount(message.header.frame(), stamp).map_err(|error| error.to_string())?;
        let mut raw = message.checked().map_err(|invalid| invalid.0)?;
        (raw.range_min, raw.range_max) =
            (raw.range_min.max(self.range_limits.0), raw.range_max.min(self.range_limits.1));
        let scan = Scan::project(&raw, &mount);
        let sweep = self.motion.predict(stamp.after(scan.duration())).filter(|_| scan.duration() > 0.0);
        Ok(PlacedScan { source, scan, pose, sweep: sweep.map_or(Pose::default(), |end| pose.inverse() * end) })
    }
}
