//! What one topic of a recording is like.

use ferronav_geometry::Stamp;
use ferronav_messages::Message;

/// A silence of this many usual periods is a gap, as jitter is less.
const GAP_PERIODS: f64 = 5.0;
/// A shorter silence stops no node, so it is no gap, s.
const SHORTEST_GAP: f64 = 0.5;
/// Stamps further than this from the time of receipt are on another clock or very late, s.
const LARGE_OFFSET: f64 = 1.0;
/// No wheeled base turns this fast, rad/s.
const SPIKE: f64 = 20.0;

#[derive(Debug, Default)]
pub(super) struct Stream {
    pub(super) count: u64,
    last: Option<Stamp>,
    /// From each message's stamp, or else its receipt, to the next, s.
    steps: Vec<f32>,
    /// From each message's receipt to its stamp, s.
    leads: Vec<f64>,
    /// How many messages were unusable, and the first one's cause.
    refused: Option<(u64, String)>,
    /// The fewest and the most beams of a scan.
    beams: Option<(usize, usize)>,
    /// Beams in all, and those without a usable reading.
    readings: (u64, u64),
    spikes: u64,
    lacks_covariance: bool,
}

impl Stream {
    /// Takes a message, which is `None` if it is of a type that is not looked into.
    pub(super) fn add(&mut self, received: Stamp, message: Option<&Result<Message, String>>) {
        self.count += 1;
        let stamp = match message.map(|message| self.inspect(message.as_ref()?)) {
            Some(Ok(stamp)) => stamp,
            Some(Err(cause)) => return self.refused.get_or_insert((0, cause)).0 += 1,
            None => None,
        };
        self.leads.extend(stamp.map(|stamp| stamp.since(received)));
        let time = stamp.unwrap_or(received);
        self.steps.extend(self.last.replace(time).map(|last| time.since(last) as f32));
    }

    /// Messages in a second, on average.
    pub(super) fn rate(&self) -> Option<f64> {
        let span: f64 = self.steps.iter().copied().map(f64::from).sum();
        (span > 0.0).then(|| self.steps.len() as f64 / span)
    }

    pub(super) fn longest_gap(&self) -> Option<f64> {
        self.steps.iter().copied().map(f64::from).reduce(f64::max)
    }

    /// By how much the stamps usually lead the time of receipt, s.
    pub(super) fn offset(&self) -> Option<f64> {
        median(self.leads.clone())
    }

    /// What would trouble navigation, if this is a sensor's topic.
    pub(super) fn troubles(&self) -> Vec<String> {
        let mut found =
            Vec::from_iter(self.refused.as_ref().map(|(n, cause)| format!("{n} messages are unusable: {cause}")));
        let Some(offset) = self.offset() else { return found };
        let usual = median(self.steps.iter().copied().map(f64::from).collect()).unwrap_or(0.0);
        let count = |test: &dyn Fn(f64) -> bool| self.steps.iter().filter(|&&step| test(step.into())).count();
        let (gaps, back) = (count(&|step| step > (GAP_PERIODS * usual).max(SHORTEST_GAP)), count(&|step| step < 0.0));
        let late = self.leads.iter().map(|lead| offset - lead).fold(0.0, f64::max);
        let side = if offset > 0.0 { "ahead of" } else { "behind" };
        let blind = self.readings.1 as f64 / self.readings.0.max(1) as f64;
        let mut note = |holds: bool, text: String| found.extend(holds.then_some(text));
        note(
            gaps > 0,
            format!("{gaps} gaps, of up to {:.1} s; a live robot stops in each", self.longest_gap().unwrap_or(0.0)),
        );
        note(back > 0, format!("the stamps step back {back} times"));
        note(
            offset.abs() > LARGE_OFFSET,
            format!(
                "the stamps are {:.1} s {side} the times of receipt: another clock, or simulated time",
                offset.abs()
            ),
        );
        note(offset.abs() < 60.0 && late > LARGE_OFFSET, format!("some messages came up to {late:.1} s late"));
        if let Some((fewest, most)) = self.beams {
            note(fewest < most, format!("the scans have {fewest} to {most} beams; each one's own angles are used"));
        }
        note(blind > 0.1, format!("{:.0}% of the beams have no reading in range", 100.0 * blind));
        note(
            self.spikes > 0,
            format!("the turn rate spikes past {SPIKE} rad/s {} times; those are gated", self.spikes),
        );
        note(self.lacks_covariance, "the covariances are zero, so defaults stand in".into());
        found
    }

    /// Returns the stamp of a sensor's message.
    fn inspect(&mut self, message: &Message) -> Result<Option<Stamp>, String> {
        let (header, turn_rate, covariance) = match message {
            Message::LaserScan(scan) => {
                let beams = scan.checked().map_err(|invalid| invalid.0)?.ranges.len();
                self.beams =
                    Some(self.beams.map_or((beams, beams), |(fewest, most)| (fewest.min(beams), most.max(beams))));
                let usable =
                    scan.ranges.iter().filter(|&&range| range > scan.range_min.max(0.0) && range < scan.range_max);
                self.readings = (self.readings.0 + beams as u64, self.readings.1 + (beams - usable.count()) as u64);
                return Ok(Some(scan.header.stamp()));
            }
            Message::MultiEchoLaserScan(scan) => return self.inspect(&scan.nearest_echoes().into()),
            Message::Odometry(odometry) => {
                odometry.pose.pose.planar().map_err(|invalid| invalid.0)?;
                (&odometry.header, odometry.twist.twist.angular.z, &odometry.twist.covariance.0[..])
            }
            Message::Imu(imu) => (&imu.header, imu.angular_velocity.z, &imu.angular_velocity_covariance.0[..]),
            _ => return Ok(None),
        };
        self.spikes += u64::from(turn_rate.abs() > SPIKE);
        self.lacks_covariance = covariance.iter().all(|&value| value == 0.0);
        Ok(Some(header.stamp()))
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
