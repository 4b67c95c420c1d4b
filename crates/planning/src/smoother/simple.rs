//! Turning a staircase of cells into a line that a robot can follow.
//!
//! Like Nav2's `SimpleSmoother` (`nav2_smoother`), it pulls each point towards its neighbours. Ours does so from
//! coarse to fine, and also pushes the line to the middle of gaps. That push is a heuristic.

use ferronav_geometry::{Cell, Point, Pose, has_exact_headings, tuning};

use crate::{Cancellation, Costmap, Plan, PlanError, Smoother};

tuning! {
    struct SmootherParams {
        /// The spacing of the band's points in each round, in cells, and the passes over it. Wide spacing straightens
        /// long stairs in few passes.
        rounds: [(usize, usize); 4] = [(20, 4), (8, 4), (3, 4), (1, 3)],
        /// Room beside the robot that the band does not give up to get shorter, m.
        comfort: f64 = 0.3,
    }
}

/// The default smoother. Its result has a pose about every cell, and each but the last heads along it.
#[derive(Clone, Copy, Debug, Default)]
pub struct SimpleSmoother;

impl Smoother for SimpleSmoother {
    fn smooth(&mut self, costmap: &Costmap, path: &[Pose], _: &Cancellation) -> Result<Vec<Pose>, PlanError> {
        let (frame, Some(&end)) = (costmap.frame(), path.last()) else { return Ok(Vec::new()) };
        if is_manoeuvre(path) {
            return Ok(path.into());
        }
        let line = relax(costmap, path.iter().map(|pose| frame.to_cells(pose.position())).collect());
        let mut points: Vec<Point> = line.into_iter().map(|point| frame.to_world(point)).collect();
        // The way through cell units would round the end.
        points.pop();
        points.push(end.position());
        Ok(Plan::through(&points, end).poses)
    }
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

/// Smooths a line in cell units between its fixed ends.
fn relax(costmap: &Costmap, mut line: Vec<Point>) -> Vec<Point> {
    let comfort = (costmap.params().footprint.half_width() + PARAMS.comfort) / costmap.frame().resolution;
    let mut scratch = Vec::new();
    for (stride, passes) in PARAMS.rounds {
        line = resample(&line);
        let mut room: Vec<f64> = line.iter().map(|&point| clearance(costmap, point)).collect();
        for pass in 0..passes {
            // Each move bends the stretch of line round one point, like a tent.
            for middle in (stride + pass % 2 * (stride / 2)..line.len().saturating_sub(stride)).step_by(stride) {
                let span = middle - stride..middle + stride + 1;
                bend(costmap, &mut line[span.clone()], &mut room[span], comfort, &mut scratch);
            }
        }
    }
    line
}

/// Moves a stretch towards its chord and away from obstacles, unless that costs room that it needs.
fn bend(costmap: &Costmap, stretch: &mut [Point], room: &mut [f64], comfort: f64, moved: &mut Vec<(Point, f64)>) {
    let (last, middle) = (stretch.len() - 1, stretch.len() / 2);
    let (from, to) = (stretch[0], stretch[last]);
    let Some(across) = Point::new(from.y - to.y, to.x - from.x).try_normalize(1e-9) else { return };
    let least = room.iter().copied().fold(comfort, f64::min);
    let mut push = 0.0;
    if least < comfort {
        let [left, right] = [across, -across].map(|side| clearance(costmap, stretch[middle] + side));
        push = 0.4 * (left - right) * (1.0 - least / comfort) * (middle as f64 / 3.0).min(1.0);
    }
    moved.clear();
    #[allow(clippy::needless_range_loop, reason = "the index is also a position along the line")]
    for n in 1..last {
        let share = n as f64 / last as f64;
        let point = stretch[n].lerp(&from.lerp(&to, share), 0.6) + across * push * (1.0 - (2.0 * share - 1.0).abs());
        let (weight, new_room) = (costmap.cost_grid().weight(Cell::containing(point)), clearance(costmap, point));
        // Only the finest round may shave a corner, and by a hair, or no kink could ever be rounded.
        let is_tighter = new_room < least - if middle == 1 { 0.05 } else { 0.0 };
        let is_unknown = |point| costmap.map().get(Cell::containing(point)).is_none_or(|cell| cell.0 < 0);
        if weight.is_none() || is_tighter || (is_unknown(point) && !is_unknown(stretch[n])) {
            return;
        }
        moved.push((point, new_room));
    }
    for n in 1..last {
        (stretch[n], room[n]) = moved[n - 1];
    }
}

/// The distance to the nearest obstacle's centre, in cells.
fn clearance(costmap: &Costmap, point: Point) -> f64 {
    let root = |squared: u16| f64::from(f32::from(squared).sqrt());
    match costmap.distances().around(point) {
        Some(cells) => cells.iter().map(|&(squared, share)| root(squared) * share).sum(),
        None => costmap.distances().get(Cell::containing(point)).map_or(0.0, root),
    }
}

/// Points along the same line, evenly spaced at no more than a cell, with both ends.
fn resample(line: &[Point]) -> Vec<Point> {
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
