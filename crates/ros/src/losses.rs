//! Counts the sensor messages that were dropped on the way or came in disorder. DDS drops without a
//! word, in the network and from a busy node's queue, so this goes by the stamps.

use std::collections::BTreeMap;
use std::sync::Arc;

use ferronav_geometry::Stamp;
use ferronav_messages::Message;
use ferronav_nodes::Health;

/// A stream's period is the median of its last steps, up to this many.
const STEPS: usize = 9;

#[derive(Default)]
pub(crate) struct Losses {
    /// By topic: the latest stamp, and the last steps up to it, s.
    streams: BTreeMap<Arc<str>, (Stamp, Vec<f64>)>,
    missed: u64,
    disordered: u64,
    pub(crate) undecodable: u64,
}

impl Losses {
    pub(crate) fn count(&mut self, topic: &Arc<str>, message: &Message) {
        let stamp = match message {
            Message::LaserScan(scan) => scan.header.stamp(),
            Message::Odometry(odometry) => odometry.header.stamp(),
            Message::Imu(imu) => imu.header.stamp(),
            _ => return,
        };
        let Some((latest, steps)) = self.streams.get_mut(topic) else {
            self.streams.insert(topic.clone(), (stamp, Vec::new()));
            return;
        };
        let step = stamp.since(*latest);
        if step <= 0.0 {
            self.disordered += 1;
            return;
        }
        let sorted = &mut [0.0; STEPS][..steps.len()];
        sorted.copy_from_slice(steps);
        sorted.sort_unstable_by(f64::total_cmp);
        if let Some(period) = sorted.get(sorted.len() / 2) {
            self.missed = self.missed.saturating_add(((step / period).round() as u64).saturating_sub(1));
        }
        steps.drain(..(steps.len() + 1).saturating_sub(STEPS));
        steps.push(step);
        *latest = stamp;
    }

    /// Stamps on either side of a jump of the clock cannot be compared.
    pub(crate) fn forget_stamps(&mut self) {
        self.streams.clear();
    }

    pub(crate) fn add_to(&self, health: Health) -> Health {
        health
            .with("messages missed", self.missed)
            .with("messages late or repeated", self.disordered)
            .with("messages undecodable", self.undecodable)
    }
}

#[cfg(test)]
mod tests {
    use ferronav_messages::{sensor_msgs::Imu, std_msgs::Header};

    use super::*;

    #[test]
    fn gaps_and_repeats_are_counted_and_jitter_is_not() {
        let (mut losses, topic) = (Losses::default(), "imu".into());
        for tick in (0..20).chain([19, 17]).chain(23..40) {
            let stamp = Stamp::from_secs(0.1 * f64::from(tick) + 0.01 * f64::from(tick % 2));
            losses.count(&topic, &Imu { header: Header::new(stamp, ""), ..Imu::default() }.into());
        }
        assert_eq!((losses.missed, losses.disordered), (3, 2));
    }
}
