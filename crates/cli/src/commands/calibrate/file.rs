//! `calibration.yaml`: what has been determined, under the keys that the nodes read.

use ferronav_calibration::{Calibration, Quantity};
use ferronav_perception::BeamOrder;

const INTRODUCTION: &str = "# Written by ferronav calibrate. Give it after your other parameter files.
# Each comment has one standard deviation. What the drive did not determine is left out.
";

/// `inputs` are the EKF's names for the wheels and the gyro. `braking` is the deceleration that the stack assumes, m/s².
pub(super) fn text(calibration: &Calibration, [wheels, gyro]: &[Option<String>; 2], braking: f64) -> String {
    use Quantity::*;
    let line = |key: &str, quantity, change: &dyn Fn(f64) -> f64| {
        let (value, sigma) = (change(calibration.value(quantity)?), calibration.estimates.get(&quantity)?.sigma);
        Some(format!("{key}: {value:.5}  # +/- {sigma:.5} {}", quantity.description()[2]).trim_end().into())
    };
    let plain = |prefix: &str, quantities: &[Quantity]| -> Vec<String> {
        quantities
            .iter()
            .filter_map(|&it| line(&format!("{prefix}{}", it.description()[0]), it, &|value| value))
            .collect()
    };
    let of_input = |input: &Option<String>, quantities| {
        input.as_ref().map(|name| plain(&format!("{name}_"), quantities)).unwrap_or_default()
    };

    let mut laser = plain("", &[ScanOffset]);
    laser.extend(laser.first().map(|_| format!("scan_beam_order: {}", order_name(calibration.beam_order))));
    if [MountX, MountY, MountYaw].iter().any(|&part| calibration.value(part).is_some()) {
        let sigma = |part| {
            calibration
                .value(part)
                .map_or("as on tf".into(), |_| format!("+/- {:.5}", calibration.estimates[&part].sigma))
        };
        let (mount, sigmas) = (calibration.mount(), [MountX, MountY, MountYaw].map(sigma).join(", "));
        laser.push(format!("scan_mount: [{:.5}, {:.5}, {:.5}]  # {sigmas}", mount.x, mount.y, mount.yaw));
    }
    let lag = line("command_delay", Lag, &|lag| lag.min(1.0));
    // A base that brakes harder than the stack assumes is no reason to ask that of it.
    let is_weaker = calibration.value(Braking).is_some_and(|measured| measured < braking);
    let brakes = line("FollowPath.decel_lim_x", Braking, &|measured| -measured).filter(|_| is_weaker);
    let blocks = [
        ("/**", laser),
        (
            "/**/ekf_filter_node",
            [of_input(wheels, &[TravelScale, TurnScale, Veer]), of_input(gyro, &[GyroScale, GyroBias])].concat(),
        ),
        ("/**/amcl", plain("", &[Alpha1, Alpha2, Alpha3, Alpha4, ZHit, ZShort, ZMax, ZRand])),
        ("/**/controller_server", lag.into_iter().chain(brakes).collect()),
    ];
    let blocks = blocks.into_iter().filter(|(_, lines)| !lines.is_empty());
    blocks.fold(INTRODUCTION.into(), |text: String, (node, lines)| {
        format!("{text}\n{node}:\n  ros__parameters:\n    {}\n", lines.join("\n    "))
    })
}

fn order_name(order: BeamOrder) -> &'static str {
    match order {
        BeamOrder::OldestFirst => "oldest_first",
        BeamOrder::NewestFirst => "newest_first",
        BeamOrder::Simultaneous => "simultaneous",
    }
}
