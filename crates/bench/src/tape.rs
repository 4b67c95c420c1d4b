//! A simulated drive, kept so that it can be played to other nodes with faults put in.

use ferronav_geometry::{OccupancyGrid, Pose, Stamp};
use ferronav_messages::Message;
use ferronav_nodes::{Bus, Event, Setup, topics};
use ferronav_replay::Poses;
use ferronav_sim::{GROUND_TRUTH, Simulation, World};

use crate::Outcome;

#[derive(Clone)]
pub(crate) struct Tape {
    pub(crate) messages: Vec<(Stamp, String, Message)>,
    pub(crate) truth: Poses,
}

impl Tape {
    /// Drives from the first pose of `route` to each of the others, and stands for `rest` seconds before and after.
    pub(crate) fn record(mut setup: Setup, map: &OccupancyGrid, route: &[Pose], rest: f64) -> Outcome<Self> {
        let mut simulation = Simulation::new(&mut setup, map, World::new(map), route[0])?;
        [topics::TF_STATIC, topics::ODOM, topics::IMU, topics::SCAN]
            .iter()
            .for_each(|topic| simulation.bus().watch(topic));
        let (mut messages, mut truth) = (Vec::new(), Vec::new());
        let mut keep = |event: &Event| match event {
            Event::Published { topic, message, .. } if topic == GROUND_TRUTH => truth.extend(pose_of(message)),
            Event::Published { at, topic, message } => messages.push((*at, topic.clone(), (**message).clone())),
            _ => {}
        };
        simulation.run_for(rest, &mut keep)?;
        route[1..].iter().try_for_each(|&goal| simulation.drive_to(goal, 3600.0, &mut keep))?;
        simulation.run_for(rest, &mut keep)?;
        Ok(Self { messages, truth: Poses::new(truth) })
    }

    /// Every ten seconds, the odometry repeats itself for one and then catches up.
    pub(crate) fn with_stalls(mut self) -> Self {
        let mut held = None;
        for (at, _, message) in &mut self.messages {
            let Message::Odometry(odometry) = message else { continue };
            match &held {
                Some(pose) if at.secs() % 10.0 > 9.0 => {
                    (odometry.pose, odometry.twist) = (Clone::clone(pose), Default::default())
                }
                _ => held = Some(odometry.pose.clone()),
            }
        }
        self
    }

    pub(crate) fn without(mut self, topic: &str) -> Self {
        self.messages.retain(|(_, own, _)| own != topic);
        self
    }

    pub(crate) fn play(&self, bus: &mut Bus, mut observe: impl FnMut(Event)) {
        for (at, topic, message) in &self.messages {
            bus.advance_to(*at);
            bus.publish(topic, message.clone());
            bus.events().for_each(&mut observe);
        }
    }
}

/// The stamp and pose of odometry or of an estimate.
pub(crate) fn pose_of(message: &Message) -> Option<(Stamp, Pose)> {
    match message {
        Message::Odometry(odometry) => Some((odometry.header.stamp(), odometry.pose.pose.planar().ok()?)),
        Message::PoseWithCovarianceStamped(pose) => Some((pose.header.stamp(), pose.pose.pose.planar().ok()?)),
        _ => None,
    }
}
