//! Gathering what calibration needs from a recording, with the topics and the frames that a replay would take.

use std::ops::ControlFlow;

use ferronav_bags::Recording;
use ferronav_calibration::{Drive, RecordedScan};
use ferronav_formats::FileError;
use ferronav_geometry::{Pose, Stamp, TransformTree};
use ferronav_messages::geometry_msgs::TwistStamped;
use ferronav_messages::{Kind, Message};
use ferronav_nodes::internal::RobotDescription;
use ferronav_nodes::{Declared, Event, NodeKind, Setup, topics};

use crate::{Options, Played, Replay, ReplayError};

/// No more than this much is read, which bounds the memory, s.
const LONGEST: f64 = 1800.0;
/// Odometry whose stamps are older than this when they arrive, or are ahead, has a clock of its own, s.
const SAME_CLOCK: f64 = 0.1;

/// A drive, and where it came from.
#[derive(Debug)]
#[non_exhaustive]
pub struct RecordedDrive {
    /// The readings.
    pub drive: Drive,
    /// What the replay came across.
    pub played: Played,
    /// The EKF's names for the wheels' input and for the gyro's, such as `odom0`.
    pub inputs: [Option<String>; 2],
}

/// Reads the scans, the odometry, the gyro and the commands.
pub fn read_drive(
    recording: &Recording,
    setup: &mut Setup,
    mut options: Options,
) -> Result<RecordedDrive, ReplayError> {
    let lacks = |what: &str| FileError::new(recording.path(), format!("calibration needs {what}"));
    let is_cut = options.duration.is_none_or(|duration| duration > LONGEST);
    options.duration = if is_cut { Some(LONGEST) } else { options.duration };
    let robot = RobotDescription::new(setup)?;
    let mut replay = Replay::new(recording, setup, &[NodeKind::Ekf, NodeKind::Amcl], options)?;
    let [scan, odometry, imu] =
        [Kind::LaserScan, Kind::Odometry, Kind::Imu].map(|kind| replay.inputs(kind).into_iter().next());
    let (Some(scan), Some(_)) = (&scan, &odometry) else {
        return Err(lacks("both a LaserScan and the wheels' Odometry").into());
    };
    [scan, topics::TF, topics::TF_STATIC]
        .into_iter()
        .chain(odometry.as_deref())
        .chain(imu.as_deref())
        .for_each(|it| replay.bus().watch(it));

    let (drive, base) = (Drive::new(robot.body().value.clone(), Default::default()), replay.base().into());
    let mut gathered = Gathered { drive, base, tree: TransformTree::default(), has_mount: false, arrivals: Vec::new() };
    let mut played = replay.run(&mut |event| {
        if let Event::Published { at, topic, message } = event {
            gathered.take(*at, topic, message);
        }
    })?;
    let Gathered { mut drive, mut arrivals, has_mount, .. } = gathered;
    if !has_mount || drive.odometry.len() < 2 {
        return Err(lacks("scans and odometry that can be used, and tf that joins the laser to the base").into());
    }
    if is_cut && played.duration > LONGEST - 1.0 {
        played.notes.push(format!("only the first {LONGEST} s are used"));
    }
    let span = [arrivals[0].0, arrivals[arrivals.len() - 1].0];
    arrivals.sort_by(|a, b| a.1.total_cmp(&b.1));
    let age = Some(arrivals[arrivals.len() / 20].1).filter(|age| !(0.0..SAME_CLOCK).contains(age)).unwrap_or(0.0);
    drive.commands = commands(recording, &robot.command_topic.value, span)
        .into_iter()
        .map(|(at, speed)| (at.after(-age), speed))
        .collect();
    let input = |topic: Option<String>| {
        let names = |key: &&Declared| {
            NodeKind::Ekf.blocks().contains(&&*key.block)
                && key.key.ends_with(|c: char| c.is_ascii_digit())
                && key.value.as_text() == topic.as_deref()
        };
        Some(setup.declared.iter().find(names).filter(|_| topic.is_some())?.key.clone())
    };
    Ok(RecordedDrive { drive, played, inputs: [input(odometry), input(imu)] })
}

struct Gathered {
    drive: Drive,
    base: String,
    tree: TransformTree,
    has_mount: bool,
    /// When each odometry arrived, and how old its stamp then was, s.
    arrivals: Vec<(Stamp, f64)>,
}

impl Gathered {
    /// Whatever cannot be used is passed over, as is a sample that is not the newest.
    fn take(&mut self, at: Stamp, topic: &str, message: &Message) -> Option<()> {
        let Self { drive, base, tree, .. } = self;
        match message {
            Message::TfMessage(tf) => {
                for edge in &tf.transforms {
                    let stamp = (topic == topics::TF).then(|| edge.header.stamp());
                    edge.transform
                        .transform()
                        .into_iter()
                        .for_each(|it| _ = tree.insert(edge.header.frame(), edge.child(), stamp, it));
                }
            }
            Message::LaserScan(scan) => {
                let (raw, arrival) = (scan.checked().ok()?, drive.odometry.last()?.0);
                (drive.mount, self.has_mount) = (tree.latest(base, scan.header.frame()).ok()?, true);
                drive.scans.push(RecordedScan::new(&raw, arrival));
            }
            Message::Odometry(odometry) => {
                let to_base =
                    tree.latest(odometry.child(), base).map_or(Pose::default(), |it| Pose::from_transform(&it));
                append(&mut drive.odometry, odometry.header.stamp(), odometry.pose.pose.planar().ok()? * to_base)?;
                self.arrivals.push((at, at.since(odometry.header.stamp())));
            }
            Message::Imu(imu) => {
                let rates = tree.latest(base, imu.header.frame()).unwrap_or_default()
                    * imu.angular_velocity.checked("rate").ok()?;
                append(&mut drive.gyro, imu.header.stamp(), rates.z)?;
            }
            _ => {}
        }
        Some(())
    }
}

fn append<T>(samples: &mut Vec<(Stamp, T)>, stamp: Stamp, value: T) -> Option<()> {
    samples.last().is_none_or(|last| last.0 < stamp).then(|| samples.push((stamp, value)))
}

/// The forward speeds on `topic`, in whatever namespace, that were received within `span`.
fn commands(recording: &Recording, topic: &str, span: [Stamp; 2]) -> Vec<(Stamp, f64)> {
    let (end, mut commands) = (format!("/{}", topic.trim_start_matches('/')), Vec::new());
    let twists = recording
        .topics()
        .iter()
        .filter(|it| matches!(it.kind, Some(Kind::Twist | Kind::TwistStamped)) && it.name.ends_with(&end));
    let Some(recorded) = twists.min_by_key(|it| it.name.len()) else { return commands };
    recording.read(std::slice::from_ref(recorded), |record| {
        if let (Ok(Message::Twist(twist) | Message::TwistStamped(TwistStamped { twist, .. })), true) =
            (record.message(), (span[0]..span[1]).contains(&record.received))
        {
            commands.extend(twist.in_plane().map(|twist| (record.received, twist.linear)));
        }
        ControlFlow::Continue(())
    });
    commands.sort_by_key(|command| command.0);
    commands
}
