//! A path as a line in cell units, which is how the smoothers work on it.

use ferronav_geometry::{Cell, Point, Pose, has_exact_headings};

use crate::{Costmap, Plan};

/// `path` along what `change` makes of its line, unless it is empty or a manoeuvre.
pub(super) fn reshape(
    costmap: &Costmap,
    path: &[Pose],
    change: impl FnOnce(Vec<Point>) -> Option<Vec<Point>>,
) -> Option<Vec<Pose>> {
    let (frame, &end) = (costmap.frame(), path.last().filter(|_| !is_manoeuvre(path))?);
    let line = change(path.iter().map(|pose| frame.to_cells(pose.position())).collect())?;
    let mut points: Vec<Point> = line.into_iter().map(|point| frame.to_world(point)).collect();
    // The way through cell units would round the end.
    points.pop();
    points.push(end.position());
    Some(Plan::through(&points, end).poses)
}

/// Whether the robot is to drive backwards on `path`, or its headings count for another reason. Only its planner knows
/// what its outline can do.
fn is_manoeuvre(path: &[Pose]) -> bool {
    let is_backward = |pair: &[Pose]| {
        let step = pair[0].inverse() * pair[1].position();
        pair[0].yaw != 0.0 && step.x < -10.0 * step.y.abs() - 1e-3
    };
    has_exact_headings(path) || path.windows(2).any(is_backward)
}

pub(super) fn is_unknown(costmap: &Costmap, point: Point) -> bool {
    costmap.map().get(Cell::containing(point)).is_none_or(|cell| cell.0 < 0)
}

/// The distance to the nearest obstacle's centre, in cells.
pub(super) fn clearance(costmap: &Costmap, point: Point) -> f64 {
    let root = |squared: u16| f64::from(f32::from(squared).sqrt());
    match costmap.distances().around(point) {
        Some(cells) => cells.iter().map(|&(squared, share)| root(squared) * share).sum(),
        None => costmap.distances().get(Cell::containing(point)).map_or(0.0, root),
    }
}

/// Points along the same line, evenly spaced at no more than a cell, with both ends.
pub(super) fn resample(line: &[Point]) -> Vec<Point> {
    let length: f64 = line.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum();
    let count = length.ceil().max(1.0);
    let (mut points, mut passed) = (Vec::with_capacity(count as usize + 1), 0.0);
    for pair in line.windows(2) {
        let piece = (pair[1] - pair[0]).norm();
        while points.len() < count as usize && points.len() as f64 * length / count < passed + piece {
            points.push(pair[0].lerp(&pair[1], (points.len() as f64 * length / count - passed) / piece));
        }
        passed += piece;
    }
    points.extend(line.last());
    points
}
