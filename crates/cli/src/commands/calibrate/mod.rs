//! `calibrate`: a robot's steady errors and its noise, from a recording.

mod file;

use ferronav_bags::Recording;
use ferronav_calibration::{Calibration, Estimate, Quantity, calibrate};
use ferronav_nodes::{NodeKind, internal::RobotDescription};
use ferronav_perception::SensorParams;
use ferronav_replay::{RecordedDrive, read_drive};
use serde_json::{Value, json};

use super::load_map;
use crate::args::CalibrateArgs;
use crate::failure::Failure;
use crate::report::{Report, round};
use crate::settings;
use crate::trace::Trace;

const FILE: &str = "calibration.yaml";

pub(crate) fn run(args: &CalibrateArgs) -> Result<(), Failure> {
    let (mut report, mut setup) = (Report::new("calibrate", &args.common.output), settings::setup(&args.common)?);
    let map = args.map.as_ref().map(|path| load_map(path, &args.common, &mut report)).transpose()?;
    let RecordedDrive { drive, played, inputs, .. } =
        read_drive(&Recording::open(&args.input.log)?, &mut setup, args.input.options())?;
    report.notes.extend(settings::notes(&setup, &[NodeKind::Ekf, NodeKind::Amcl]).into_iter().chain(played.notes));
    let (calibration, distance) = (calibrate(&drive, map.as_ref()), report.distance(&drive.odometry));
    report.say(format!(
        "Calibrated on {:.0} s and {distance:.1} m, in {} stretches between scans\n",
        played.duration, calibration.stretches
    ));
    report.put("duration_s", round(played.duration));
    tell(&calibration, &mut report);

    let mut laser = SensorParams::new(drive.footprint.clone());
    laser.mount = Some(calibration.mount());
    if laser.measured_mount(&drive.mount).is_none() {
        let (found, stated) = (calibration.mount(), calibration.stated_mount);
        report.notes.push(format!(
            "the laser is at {found} and not {stated}, which is too far for scan_mount to mend: correct tf"
        ));
    }
    if calibration.determined().next().is_some() {
        let braking =
            RobotDescription::new(&setup)?.limits().map(|it| it.deceleration.linear).fold(f64::INFINITY, f64::min);
        report.write(FILE, file::text(&calibration, &inputs, braking).as_bytes())?;
        report.say(format!(
            "Give {} after your other parameters: with --params, or to a launch file as calibration_file",
            report.path_of(FILE)?.display()
        ));
    } else {
        report.fail(format!("{}: this drive determines nothing, so no file was written", args.input.log.display()));
    }
    let mut trace = Trace::default();
    trace.trajectory = drive.odometry;
    report.finish(&trace)
}

fn tell(calibration: &Calibration, report: &mut Report) {
    let (mut values, mut lacking) = (serde_json::Map::new(), Vec::<(&str, Vec<&str>)>::new());
    for &quantity in Quantity::ALL {
        let ([key, meaning, unit], estimate) = (quantity.description(), calibration.estimates.get(&quantity));
        let known = estimate.filter(|estimate| quantity.is_determined_by(estimate));
        match (known, lacking.iter_mut().find(|(advice, _)| *advice == quantity.advice())) {
            (Some(estimate), _) => report.say(format!("{key:18} {:28} {meaning}", with_sigma(estimate, unit))),
            (None, Some((_, keys))) => keys.push(key),
            (None, None) => lacking.push((quantity.advice(), vec![key])),
        }
        let [value, sigma] = [estimate.map(|it| it.value), estimate.map(|it| it.sigma)].map(|it| it.map(round));
        let advice = known.is_none().then(|| quantity.advice());
        values.insert(
            key.into(),
            json!({"value": value, "sigma": sigma, "determined": known.is_some(), "advice": advice}),
        );
    }
    report.put("calibration", Value::Object(values));
    report.say(String::new());
    for (advice, keys) in lacking {
        report.say(format!("Not determined: {}. For that, {advice}", keys.join(", ")));
    }
    let [before, after] = calibration.wheel_errors;
    if before.position > 0.0 {
        let [before, after] =
            [before, after].map(|it| format!("{:.1} mm and {:.2}°", 1e3 * it.position, it.heading.to_degrees()));
        report.say(format!(
            "Over about 2 m or 2 rad, the wheels and the scans differed by {before}. Calibrated, they differ by {after}"
        ));
    }
    let figures = [before, after].map(|it| json!({"position_m": round(it.position), "heading_rad": round(it.heading)}));
    report.put("wheel_error", json!({"before": figures[0], "after": figures[1]}));
}

fn with_sigma(estimate: &Estimate, unit: &str) -> String {
    format!("{:.4} ± {:.4} {unit}", estimate.value, estimate.sigma.max(1e-4)).trim_end().into()
}
