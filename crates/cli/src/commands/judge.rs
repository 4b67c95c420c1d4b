//! `--reference` and the limits that make a replay a test.

use std::path::Path;

use ferronav_bags::Recording;
use ferronav_formats::{FileError, trajectory};
use ferronav_geometry::{Pose, Stamp};
use ferronav_replay::Poses;

use crate::args::{Alignment, JudgeArgs};
use crate::failure::Failure;
use crate::report::{Report, pairs};

/// Reads what `--reference` names: a file if there is one, else a tf edge or a topic.
pub(super) fn read_reference(args: &JudgeArgs, recording: &Recording) -> Result<Option<Poses>, FileError> {
    let Some(name) = &args.reference else { return Ok(None) };
    let (path, edge) = (Path::new(name), name.strip_prefix("tf:").unwrap_or(name));
    let edge = ["->", "→", ":"].into_iter().find_map(|arrow| edge.split_once(arrow));
    match edge {
        _ if path.is_file() || path.extension().is_some() => trajectory::read(path).map(Poses::new),
        Some((parent, child)) => Poses::on_tf(recording, parent.trim(), child.trim()),
        None => Poses::on_topic(recording, name),
    }
    .map(Some)
}

pub(super) fn judge(
    args: &JudgeArgs,
    estimates: &[(Stamp, Pose)],
    reference: &Poses,
    report: &mut Report,
) -> Result<(), Failure> {
    let shift = alignment(args.align.unwrap_or(Alignment::None), &pairs(estimates, reference));
    let aligned = Poses::new(reference.rows().iter().map(|&(stamp, pose)| (stamp, shift * pose)).collect());
    let Some(accuracy) = report.compare(estimates, aligned) else {
        let span = |rows: &[(Stamp, Pose)]| {
            rows.first().zip(rows.last()).map(|(a, b)| format!("{:.1} to {:.1} s", a.0.secs(), b.0.secs()))
        };
        let Some((own, theirs)) = span(estimates).zip(span(reference.rows())) else { return Ok(()) };
        let name = args.reference.as_deref().unwrap_or_default();
        return Err(Failure::Input(format!(
            "--reference {name}: its stamps ({theirs}) match none of the estimate's ({own})"
        )));
    };
    let limits = [
        ("RMS error", accuracy.absolute.rmse, "m", "--max-error", args.max_error),
        ("largest error", accuracy.absolute.max, "m", "--max-peak-error", args.max_peak_error),
        ("RMS heading error", accuracy.absolute.yaw_rmse, "rad", "--max-yaw-error", args.max_yaw_error),
        ("RMS relative error", accuracy.relative.rmse, "m", "--max-relative-error", args.max_relative_error),
    ];
    for (what, value, unit, flag, limit) in limits {
        if let Some(limit) = limit.filter(|&limit| value > limit) {
            report.fail(format!("the {what} is {value:.4} {unit}, over {flag} {limit}"));
        }
    }
    Ok(())
}

/// `estimate_from_reference`, for pairs of reference and estimate.
fn alignment(kind: Alignment, pairs: &[(Pose, Pose)]) -> Pose {
    match (kind, pairs.first()) {
        (Alignment::Origin, Some(&(reference, estimate))) => estimate * reference.inverse(),
        (Alignment::Fit, _) => Poses::best_fit(pairs),
        _ => Pose::default(),
    }
}
