//! The elastic band: a chain of overlapping bubbles of free space, which tension shortens and obstacles push away.
//!
//! The method is that of Quinlan and Khatib, "Elastic Bands: Connecting Path Planning and Control", 1993. There,
//! obstacles come near bit by bit. Ours appear at once, so a stretch that one has landed on is first moved aside.

use ferronav_geometry::{Cell, Point, Pose, tuning};

use super::line::{clearance, is_unknown, resample, reshape};
use crate::grid::lines;
use crate::{Cancellation, Costmap, PlanError, Smoother};

tuning! {
    struct BandParams {
        /// Obstacles push a bubble whose radius is less than this, m.
        influence: f64 = 0.3,
        /// Their push on one that has no radius left, against a tension of 1 to either side.
        repulsion: f64 = 1.2,
        /// A bubble moves by the force on it times this share of the distance to its nearer neighbour.
        gain: f64 = 0.35,
        /// How many times each bubble is moved.
        passes: usize = 40,
        /// The band snaps rather than move a stretch aside by more than this, m.
        stretch: f64 = 1.0,
        /// It leaves its line this many times as far before the obstacle as it moves aside.
        easing: f64 = 1.5,
    }
}

/// The smoother that also bends a route round new obstacles between plans.
#[derive(Clone, Copy, Debug, Default)]
pub struct ElasticBand;

impl Smoother for ElasticBand {
    fn smooth(&mut self, costmap: &Costmap, path: &[Pose], _: &Cancellation) -> Result<Vec<Pose>, PlanError> {
        Ok(self.bend(costmap, path).unwrap_or_else(|| path.into()))
    }

    fn bend(&mut self, costmap: &Costmap, path: &[Pose]) -> Option<Vec<Pose>> {
        reshape(costmap, path, |line| {
            let (band, mut line) = (Band(costmap), resample(&line));
            // The way out of a start that is too tight stays as it is.
            let exit = line.iter().position(|&point| band.is_open(point))?;
            let body = 2.0 * costmap.params().footprint.circumscribed_radius() / costmap.frame().resolution;
            let mut bubbles = band.move_aside(line.split_off(exit)).filter(|_| exit as f64 <= body + 2.0)?;
            for _ in 0..PARAMS.passes {
                bubbles = band.cover(&bubbles);
                band.relax(&mut bubbles);
            }
            Some(resample(&[line, bubbles].concat()))
        })
    }
}

/// All lengths here are in cells.
struct Band<'a>(&'a Costmap);

impl Band<'_> {
    /// Moves each bubble but the ends across the band, and never out of itself.
    fn relax(&self, bubbles: &mut [Point]) {
        let influence = PARAMS.influence / self.0.frame().resolution;
        for index in 1..bubbles.len().saturating_sub(1) {
            let [before, centre, after] = [bubbles[index - 1], bubbles[index], bubbles[index + 1]];
            let unit = |way: Point| way.try_normalize(1e-9).unwrap_or_default();
            let (radius, across) = (self.radius(centre), unit(Point::new(before.y - after.y, after.x - before.x)));
            let tension = (unit(before - centre) + unit(after - centre)).dot(&across);
            let slope = 0.5 * (self.radius(centre + across) - self.radius(centre - across));
            let force = tension + PARAMS.repulsion * (1.0 - radius / influence).clamp(0.0, 1.0) * slope;
            let reach = PARAMS.gain * (before - centre).norm().min((after - centre).norm());
            let moved = centre + across * (reach * force).clamp(-radius.max(0.2), radius.max(0.2));
            if self.may_move(centre, moved) && self.are_joined(before, moved) && self.are_joined(moved, after) {
                bubbles[index] = moved;
            }
        }
    }

    /// Drops each bubble whose neighbours overlap well, and adds one between any two that do not overlap.
    fn cover(&self, bubbles: &[Point]) -> Vec<Point> {
        let span = |a: Point, b: Point| self.radius(a).min(self.radius(b)).max(1.5);
        let mut kept: Vec<Point> = Vec::with_capacity(bubbles.len());
        for (index, &centre) in bubbles.iter().enumerate() {
            if let Some(&before) = kept.last() {
                let is_needless =
                    |&after: &Point| (after - before).norm() < span(before, after) && self.are_joined(before, after);
                if bubbles.get(index + 1).is_some_and(is_needless) {
                    continue;
                }
                let (middle, is_far) =
                    (before.lerp(&centre, 0.5), (centre - before).norm() > 1.5 * span(before, centre));
                kept.extend(
                    (is_far && self.are_joined(before, middle) && self.are_joined(middle, centre)).then_some(middle),
                );
            }
            kept.push(centre);
        }
        kept
    }

    /// `line`, whose points are a cell apart, with each blocked stretch moved to the nearer side on which it is open.
    fn move_aside(&self, mut line: Vec<Point>) -> Option<Vec<Point>> {
        let (last, widest) = (line.len() - 1, (PARAMS.stretch / self.0.frame().resolution) as i32);
        while let Some(first) = line.iter().position(|&point| !self.is_open(point)) {
            let end = (first..=last).find(|&index| self.is_open(line[index]))?;
            let way = (line[end] - line[first - 1]).try_normalize(1e-9)?;
            let (from, moved) = (1..=widest).flat_map(|offset| [-offset, offset]).find_map(|offset| {
                let easing = (PARAMS.easing * f64::from(offset.abs())) as usize + 2;
                let (from, to) = (first.saturating_sub(easing), (end + easing).min(last));
                let shifted = |index: usize| {
                    let share = ((index - from) as f64 / (first - from) as f64)
                        .min((to - index) as f64 / (to + 1 - end) as f64);
                    line[index] + Point::new(-way.y, way.x) * f64::from(offset) * share.min(1.0)
                };
                let moved: Vec<Point> = (from..=to).map(shifted).collect();
                let is_free = moved.iter().zip(&line[from..]).all(|(&new, &old)| self.may_move(old, new))
                    && moved.windows(2).all(|pair| self.are_joined(pair[0], pair[1]));
                is_free.then_some((from, moved))
            })?;
            line[from..from + moved.len()].copy_from_slice(&moved);
        }
        Some(line)
    }

    /// How far the robot's middle can move from `point` without touching anything.
    fn radius(&self, point: Point) -> f64 {
        clearance(self.0, point) - self.0.params().footprint.half_width() / self.0.frame().resolution
    }

    fn is_open(&self, point: Point) -> bool {
        self.0.cost_grid().is_open(Cell::containing(point))
    }

    fn may_move(&self, from: Point, to: Point) -> bool {
        self.is_open(to) && (is_unknown(self.0, from) || !is_unknown(self.0, to))
    }

    fn are_joined(&self, a: Point, b: Point) -> bool {
        lines::cost(self.0.cost_grid(), Cell::containing(a), Cell::containing(b)).is_some()
    }
}
