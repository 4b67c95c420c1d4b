//! CARMEN logs. Each laser line becomes a mount, an odometry message and a scan.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use ferronav_geometry::{Pose, Stamp};
use ferronav_messages::geometry_msgs::{TfMessage, TransformStamped};
use ferronav_messages::{Kind, Message, nav_msgs::Odometry, sensor_msgs::LaserScan, std_msgs::Header};

use crate::storage::{Payload, Record, Storage, Topic, Visitor};
use ferronav_files::FileError;
use ferronav_files::text::{content_lines, finite};

/// `FLASER` lines state no range. Their lasers report no return as a value above this, m.
const FLASER_RANGE: f32 = 50.0;

pub(crate) struct Carmen {
    path: PathBuf,
    /// The type of the first laser line. Some logs hold every scan in both types.
    tag: &'static str,
}

struct LaserLine {
    stamp: Stamp,
    odom_from_base: Pose,
    base_from_laser: Pose,
    scan: LaserScan,
}

impl Carmen {
    pub(crate) fn open(path: &Path) -> Result<Self, FileError> {
        for line in content_lines(path)? {
            let (number, line) = line?;
            let first = line.split_whitespace().next();
            if let Some(tag) = ["FLASER", "ROBOTLASER1"].into_iter().find(|&tag| first == Some(tag)) {
                parse(&line).map_err(|cause| FileError::at_line(path, number, cause))?;
                return Ok(Self { path: path.to_owned(), tag });
            }
        }
        Err(FileError::new(path, "this is neither a bag nor a CARMEN log with FLASER or ROBOTLASER1 lines"))
    }
}

impl Storage for Carmen {
    fn topics(&self) -> Vec<Topic> {
        [("tf_static", Kind::TfMessage), ("odom", Kind::Odometry), ("scan", Kind::LaserScan)]
            .map(|(name, kind)| Topic::new(name, kind.ros_name()))
            .into()
    }

    fn read(&self, wanted: &[Topic], visit: &mut Visitor<'_>) -> Result<ControlFlow<()>, String> {
        let topics = self.topics();
        let (mut first_bad, mut bad_lines) = (None, 0);
        for line in content_lines(&self.path).map_err(|error| error.to_string())? {
            let (number, line) = line.map_err(|error| error.cause().to_owned())?;
            if line.split_whitespace().next() != Some(self.tag) {
                continue;
            }
            let laser = match parse(&line) {
                Ok(laser) => laser,
                Err(cause) => {
                    first_bad.get_or_insert(format!("line {number}: {cause}"));
                    bad_lines += 1;
                    continue;
                }
            };
            let received = laser.stamp;
            for (topic, message) in topics.iter().zip(&laser.into_messages()) {
                if wanted.contains(topic)
                    && visit(Record { topic, received, payload: Payload::Parsed(message) }).is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        first_bad.map_or(Ok(ControlFlow::Continue(())), |first| Err(format!("{first} (lines skipped: {bad_lines})")))
    }
}

impl LaserLine {
    fn into_messages(mut self) -> [Message; 3] {
        let mount = TransformStamped::new(self.stamp, "base_link", "laser", self.base_from_laser);
        let header = Header::new(self.stamp, "odom");
        let mut odometry = Odometry { header, child_frame_id: "base_link".into(), ..Odometry::default() };
        odometry.pose.pose = self.odom_from_base.into();
        self.scan.header = Header::new(self.stamp, "laser");
        self.scan.angle_max = self.scan.angle_min + self.scan.angle_increment * (self.scan.ranges.len() as f32 - 1.0);
        [TfMessage::from(mount).into(), odometry.into(), self.scan.into()]
    }
}

fn parse(line: &str) -> Result<LaserLine, String> {
    let mut fields = Fields(line.split_whitespace());
    if fields.next("the type")? == "FLASER" { parse_flaser(fields) } else { parse_robot_laser(fields) }
}

/// `FLASER n ranges… x y yaw odom_x odom_y odom_yaw stamp host logger_stamp`
fn parse_flaser(mut fields: Fields<'_>) -> Result<LaserLine, String> {
    let ranges = fields.list("range")?;
    let steps = (ranges.len() - ranges.len() % 2).max(1);
    let scan = LaserScan {
        angle_min: -FRAC_PI_2 as f32,
        angle_increment: (PI / steps as f64) as f32,
        range_max: FLASER_RANGE,
        ranges,
        ..LaserScan::default()
    };
    let (_, odom_from_base) = (fields.pose()?, fields.pose()?);
    Ok(LaserLine { stamp: fields.stamp()?, odom_from_base, base_from_laser: Pose::default(), scan })
}

/// `ROBOTLASER1 type start fov step max_range accuracy remission_mode n ranges… m remissions…
/// laser_pose robot_pose speed turn_rate forward_safety side_safety turn_axis stamp host logger_stamp`
fn parse_robot_laser(mut fields: Fields<'_>) -> Result<LaserLine, String> {
    let [_, start, _, step, max_range, _, _] = fields.numbers("a laser setting")?;
    let scan = LaserScan {
        angle_min: start as f32,
        angle_increment: step as f32,
        range_max: (max_range as f32).min(FLASER_RANGE),
        ranges: fields.list("range")?,
        ..LaserScan::default()
    };
    fields.list("remission")?;
    let (odom_from_laser, odom_from_base) = (fields.pose()?, fields.pose()?);
    fields.numbers::<5>("a velocity or safety distance")?;
    let base_from_laser = odom_from_base.inverse() * odom_from_laser;
    Ok(LaserLine { stamp: fields.stamp()?, odom_from_base, base_from_laser, scan })
}

struct Fields<'a>(std::str::SplitWhitespace<'a>);

impl<'a> Fields<'a> {
    fn next(&mut self, what: &str) -> Result<&'a str, String> {
        self.0.next().ok_or_else(|| format!("the line ends before {what}"))
    }

    fn numbers<const N: usize>(&mut self, what: &str) -> Result<[f64; N], String> {
        let mut numbers = [0.0; N];
        for number in &mut numbers {
            *number = finite(self.next(what)?, what)?;
        }
        Ok(numbers)
    }

    /// A count and then that many numbers.
    fn list(&mut self, what: &str) -> Result<Vec<f32>, String> {
        let count = self.next(&format!("the {what} count"))?;
        let count: usize = count.parse().map_err(|_| format!("the {what} count is `{count:.20}`"))?;
        let last = format!("its last {what}");
        let number = |field: &str| field.parse().map_err(|_| format!("a {what} is `{field:.20}`, not a number"));
        (0..count).map(|_| number(self.next(&last)?)).collect()
    }

    fn pose(&mut self) -> Result<Pose, String> {
        self.numbers("a pose").map(|[x, y, yaw]| Pose::new(x, y, yaw))
    }

    fn stamp(&mut self) -> Result<Stamp, String> {
        let field = self.next("the stamp")?;
        Stamp::parse(field).ok_or_else(|| format!("the stamp `{field:.40}` is no time in seconds"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flaser_uses_its_second_pose_and_first_stamp_and_steps_by_parity() {
        let even = parse("FLASER 2 1 2 9 9 9 1 2 0.5 10.25 host 99").unwrap();
        assert_eq!((even.odom_from_base, even.stamp), (Pose::new(1.0, 2.0, 0.5), Stamp::from_secs(10.25)));
        let odd = parse("FLASER 3 1 2 3 0 0 0 0 0 0 1 host 1").unwrap();
        assert_eq!([even.scan.angle_increment, odd.scan.angle_increment], [FRAC_PI_2 as f32; 2]);
    }

    #[test]
    fn robotlaser_gives_the_mount() {
        let laser = parse("ROBOTLASER1 0 -1 2 1 30 0.1 0 3 1 2 3 0 5.5 1 0 5 1 0 0 0 0 0 0 7.5 host 8").unwrap();
        assert_eq!((laser.base_from_laser, laser.scan.range_max), (Pose::new(0.5, 0.0, 0.0), 30.0));
    }

    #[test]
    fn a_short_line_says_what_it_lacks() {
        assert_eq!(parse("FLASER 180 1 2").err().unwrap(), "the line ends before its last range");
    }
}
