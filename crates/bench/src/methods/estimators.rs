//! The localisers, the methods of SLAM and the filters, each kind on the same logs.

use ferronav_formats::params::Value;
use ferronav_geometry::{Stamp, wrap_angle};
use ferronav_localization::{Estimator, Localizer, LocalizerParams, PoseGaussian, State};
use ferronav_nodes::{Bus, Event, NodeKind, topics};

use crate::localization::{estimators, held_out, is_right, update};
use crate::measure::{heading, quantile, rms, timed};
use crate::tape::{Tape, pose_of};
use crate::{Outcome, data, slam};

pub(super) fn localisers() -> Outcome {
    let whole = (data::map(data::INTEL)?, data::intel()?);
    heading(
        "Localiser|Intel log|Tracking and right|Tracking and over 0.5 m or 10° off|RMSE, m|Yaw RMSE|CPU for a scan, ms",
    );
    for (case, (map, log)) in [("on a map of other scans", held_out(&whole.1)?), ("as recorded", whole)] {
        for (name, estimator) in estimators().into_iter().chain([("histogram", Estimator::Histogram)]) {
            let mut localizer = Localizer::with_estimator(LocalizerParams::default(), &estimator, &map, 0);
            localizer.set_pose(PoseGaussian::with_sigmas(log[0].reference, 0.0, 0.0));
            let (rows, seconds) = timed(|| {
                log.iter().map(|keyframe| (update(&mut localizer, keyframe), keyframe.reference)).collect::<Vec<_>>()
            });
            let tracked = rows.iter().filter(|((state, _), _)| *state == State::Tracking);
            let right = tracked.clone().filter(|&&((_, estimate), reference)| is_right(estimate, reference)).count();
            println!(
                "| `{name}` | {case} | {right} of {} | {} | {:.3} | {:.2}° | {:.2} |",
                rows.len(),
                tracked.count() - right,
                rms(rows.iter().map(|((_, estimate), reference)| estimate.distance_to(*reference))),
                rms(rows.iter().map(|((_, estimate), reference)| wrap_angle(estimate.yaw - reference.yaw)))
                    .to_degrees(),
                1e3 * seconds / rows.len() as f64
            );
        }
    }
    Ok(())
}

pub(super) fn mappers() -> Outcome {
    heading("Mapper|Log|Relations|Mean error, m|Mean yaw error|Seconds|Times real time");
    for (name, log, relations) in &slam::LOGS[..2] {
        slam::map_log(&format!("`graph` | {name}"), (log, relations), "graph", 0)?;
        (0..3).try_for_each(|seed| {
            slam::map_log(&format!("`rbpf`, seed {seed} | {name}"), (log, relations), "rbpf", seed)
        })?;
    }
    Ok(())
}

pub(super) fn filters() -> Outcome {
    let tape = Tape::record(data::setup("burger", 0), &data::bundled("flat")?, &data::FLAT_TOUR, 5.0)?;
    heading("Filter, on a burger's tour of the flat|RMSE, m|Largest distance from the EKF, m|CPU for an output, µs");
    let mut by_ekf = Vec::new();
    for name in ["ekf", "ukf", "information"] {
        let (mut setup, mut bus, mut poses) = (data::setup("burger", 0), Bus::new(Stamp(0)), Vec::new());
        setup.parameters.set("ekf", "filter_type", Value::Text(name.into()), "");
        bus.add("ekf", NodeKind::Ekf.build(&mut setup)?);
        bus.watch(topics::FILTERED);
        let keep =
            |event| poses.extend(if let Event::Published { message, .. } = event { pose_of(&message) } else { None });
        let ((), seconds) = timed(|| tape.play(&mut bus, keep));
        by_ekf = if by_ekf.is_empty() { poses.clone() } else { by_ekf };
        let error = rms(poses.iter().filter_map(|&(stamp, pose)| Some(tape.truth.at(stamp)?.distance_to(pose))));
        let apart = quantile(poses.iter().zip(&by_ekf).map(|(own, ekf)| own.1.distance_to(ekf.1)), 1.0);
        println!("| `{name}` | {error:.3} | {apart:.0e} | {:.0} |", 1e6 * seconds / poses.len() as f64);
    }
    Ok(())
}
