//! Whether a calibration holds beyond the drive that it was made on.

use ferronav_bags::Recording;
use ferronav_calibration::{Drive, calibrate};
use ferronav_geometry::Pose;
use ferronav_replay::{Options, read_drive};

use crate::measure::heading;
use crate::{Outcome, data};

/// The real robots' bags in which they drive all the time, and the robots. In the `tb3_imu` bags they are carried.
const BAGS: [(&str, &str); 3] = [
    ("tb3_drive/rosbag2_2026_01_08-17_29_46", "burger"),
    ("tb4_floor/macfirst_floor_take_2", "turtlebot4"),
    ("pioneer/trace0", "burger"),
];

pub(crate) fn run() -> Outcome {
    heading(
        "Bag|Calibrated on|Driven there, m|Values determined|Wheels against scans over 2 m of the other half, before / after, mm|Likewise in heading",
    );
    for (bag, robot) in BAGS {
        let recording = Recording::open(&data::path(&format!("bags/{bag}")))?;
        let halves = halves(&read_drive(&recording, &mut data::setup(robot, 0), Options::default())?.drive);
        for (first, name) in ["first half", "second half"].into_iter().enumerate() {
            let calibration = calibrate(&halves[first], None);
            let [before, after] = calibration.try_on(&halves[1 - first]);
            println!(
                "| `{bag}` | {name} | {:.1} | {} | {:.1} / {:.1} | {:.2}° / {:.2}° |",
                halves[first].odometry.windows(2).map(|pair| pair[0].1.distance_to(pair[1].1)).sum::<f64>(),
                calibration.determined().count(),
                1e3 * before.position,
                1e3 * after.position,
                before.heading.to_degrees(),
                after.heading.to_degrees()
            );
        }
    }
    Ok(())
}

/// The drive before and after half of its motion.
fn halves(drive: &Drive) -> [Drive; 2] {
    let steps: Vec<f64> = drive.odometry.windows(2).map(|pair| Pose::gap_to(pair[0].1, pair[1].1)).collect();
    let mut left = 0.5 * steps.iter().sum::<f64>();
    let half_way = steps.iter().position(|step| {
        left -= step;
        left <= 0.0
    });
    let middle = drive.odometry[half_way.unwrap_or(0)].0;
    [true, false].map(|is_first| {
        let mut half = drive.clone();
        half.scans.retain(|scan| (scan.stamp() < middle) == is_first);
        half.odometry.retain(|sample| (sample.0 < middle) == is_first);
        [&mut half.gyro, &mut half.commands]
            .into_iter()
            .for_each(|it| it.retain(|sample| (sample.0 < middle) == is_first));
        half
    })
}
