//! The straight walls of a scan, by recursive splitting at the hit that is furthest from the chord.

use std::ops::Range;

use ferronav_geometry::{Point, tuning};

tuning! {
    struct LineParams {
        /// A hit further than this from the chord between a run's ends splits the run, m.
        tolerance: f64 = 0.06,
        /// Hits further apart than this are on different things, m.
        longest_gap: f64 = 0.7,
        /// A shorter run gives its direction no better than a hit's neighbours do, m.
        shortest: f64 = 0.5,
        /// Fewer hits may be in line by chance.
        fewest_hits: usize = 5,
    }
}

/// A run of hits on one straight wall.
pub(crate) struct Line {
    /// Which they are. One at a corner is in two runs.
    pub(crate) hits: Range<usize>,
    /// A unit normal, on the side of the laser.
    pub(crate) normal: Point,
}

/// The lines among `hits`, which are in the order of their beams from `origin`.
pub(crate) fn lines(hits: &[Point], origin: Point) -> Vec<Line> {
    let (mut runs, mut lines) = (Vec::new(), Vec::new());
    for run in hits.chunk_by(|a, b| (a - b).norm_squared() < PARAMS.longest_gap.powi(2)) {
        let start = runs.last().map_or(0, |last: &Range<usize>| last.end);
        runs.push(start..start + run.len());
    }
    while let Some(range) = runs.pop() {
        let run = &hits[range.clone()];
        if run.len() < PARAMS.fewest_hits {
            continue;
        }
        let chord = run[run.len() - 1] - run[0];
        let offsets = (1..run.len() - 1).map(|index| (index, chord.perp(&(run[index] - run[0])).abs()));
        let (furthest, offset) = offsets.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        if offset > PARAMS.tolerance * chord.norm() {
            runs.extend([range.start..range.start + furthest + 1, range.start + furthest..range.end]);
        } else if chord.norm() >= PARAMS.shortest {
            let normal = normal_of(&run[1..run.len() - 1]);
            lines.push(Line { hits: range, normal: normal * normal.dot(&(origin - run[0])).signum() });
        }
    }
    lines
}

/// Of the line that fits `hits` best.
fn normal_of(hits: &[Point]) -> Point {
    let middle = hits.iter().sum::<Point>() / hits.len() as f64;
    let scatter: nalgebra::Matrix2<f64> = hits.iter().map(|hit| (hit - middle) * (hit - middle).transpose()).sum();
    let (sin, cos) = (0.5 * (2.0 * scatter.m12).atan2(scatter.m11 - scatter.m22)).sin_cos();
    Point::new(-sin, cos)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_gives_two_walls_that_face_the_laser_and_a_post_gives_none() {
        let along = || (0..20).map(|step| 0.1 * f64::from(step));
        let post = (0..6).map(|step| Point::new(-2.0, -0.03 * f64::from(step)));
        let walls = along().map(|y| Point::new(1.0, y - 1.0)).chain(along().map(|x| Point::new(1.0 - x, 1.0)));
        let found = lines(&Vec::from_iter(walls.chain(post)), Point::zeros());
        assert_eq!(Vec::from_iter(found.iter().map(|line| line.hits.clone())), [20..40, 0..21]);
        assert!(found[0].normal.y < -0.999 && found[1].normal.x < -0.999);
    }
}
