//! Turning a staircase of cells into a line that a robot can follow.
//!
//! Like Nav2's `SimpleSmoother` (`nav2_smoother`), it pulls each point towards its neighbours. Ours does so from
//! coarse to fine, and also pushes the line to the middle of gaps. That push is a heuristic.

use ferronav_geometry::{Cell, Point, Pose, tuning};

use super::line::{clearance, is_unknown, resample, reshape};
use crate::{Cancellation, Costmap, PlanError, Smoother};

tuning! {
    struct SmootherParams {
        /// The spacing of the band's points in each round, in cells, and the passes over it. Wide spacing straightens
        /// long stairs in few passes.
        rounds: [(usize, usize); 4] = [(20, 4), (8, 4), (3, 4), (1, 3)],
        /// Room beside the robot that the band does not give up to get shorter, m.
        comfort: f64 = 0.3,
        /// A stretch that would move by less than this is left as it is, cells.
        straight: f64 = 0.02,
    }
}

/// The default smoother. Its result has a pose about every cell, and each but the last heads along it.
#[derive(Clone, Copy, Debug, Default)]
pub struct SimpleSmoother;

impl Smoother for SimpleSmoother {
    fn smooth(&mut self, costmap: &Costmap, path: &[Pose], _: &Cancellation) -> Result<Vec<Pose>, PlanError> {
        Ok(reshape(costmap, path, |line| Some(relax(costmap, line))).unwrap_or_else(|| path.into()))
    }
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
    if push.abs() < PARAMS.straight && stretch.iter().all(|point| (point - from).dot(&across).abs() < PARAMS.straight) {
        return;
    }
    moved.clear();
    #[allow(clippy::needless_range_loop, reason = "the index is also a position along the line")]
    for n in 1..last {
        let share = n as f64 / last as f64;
        let point = stretch[n].lerp(&from.lerp(&to, share), 0.6) + across * push * (1.0 - (2.0 * share - 1.0).abs());
        let (weight, new_room) = (costmap.cost_grid().weight(Cell::containing(point)), clearance(costmap, point));
        // Only the finest round may shave a corner, and by a hair, or no kink could ever be rounded.
        let is_tighter = new_room < least - if middle == 1 { 0.05 } else { 0.0 };
        if weight.is_none() || is_tighter || (is_unknown(costmap, point) && !is_unknown(costmap, stretch[n])) {
            return;
        }
        moved.push((point, new_room));
    }
    for n in 1..last {
        (stretch[n], room[n]) = moved[n - 1];
    }
}
