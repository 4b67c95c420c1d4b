//! The surfaces that the recent keyframes have shown, in a k-d tree.

use ferronav_geometry::{Point, Pose, tuning};

use crate::surfaces::Patch;

tuning! {
    struct LocalMapParams {
        /// A surface within this of a known one is that one. The older stays, as it has drifted less, m.
        spacing: f64 = 0.06,
        /// A surface is forgotten when this many keyframes have not shown it.
        memory: u64 = 20,
    }
}

/// A short piece of surface.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) position: Point,
    pub(super) normal: Point,
    /// The keyframe that last showed it.
    seen: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct LocalMap {
    /// The middle line of each slice divides the rest, by x and y in turn.
    lines: Vec<Line>,
    keyframes: u64,
}

impl LocalMap {
    /// Adds what a keyframe at `pose` shows.
    pub(super) fn add(&mut self, patches: &[Patch], pose: Pose) {
        self.keyframes += 1;
        let (place, turn, seen) = (pose.mapper(), Pose::new(0.0, 0.0, pose.yaw).mapper(), self.keyframes);
        let mut new = Vec::new();
        for patch in patches {
            let line = Line { position: place(patch.position), normal: turn(patch.normal), seen };
            match self.index_of_nearest(line.position, PARAMS.spacing) {
                Some(known) if self.lines[known].normal.dot(&line.normal) > 0.0 => self.lines[known].seen = seen,
                _ => new.push(line),
            }
        }
        self.lines.retain(|line| seen - line.seen < PARAMS.memory);
        self.lines.append(&mut new);
        arrange(&mut self.lines, 0);
    }

    /// The line nearest to `point`, if one is within `reach` metres.
    pub(super) fn nearest(&self, point: Point, reach: f64) -> Option<&Line> {
        self.index_of_nearest(point, reach).map(|index| &self.lines[index])
    }

    fn index_of_nearest(&self, point: Point, reach: f64) -> Option<usize> {
        let mut best = (reach * reach, None);
        self.search((0, self.lines.len()), 0, point, &mut best);
        best.1
    }

    /// `best` is the squared distance to beat, and the line that has it.
    fn search(&self, (from, to): (usize, usize), axis: usize, point: Point, best: &mut (f64, Option<usize>)) {
        if from == to {
            return;
        }
        let middle = from + (to - from) / 2;
        let offset = point - self.lines[middle].position;
        if offset.norm_squared() < best.0 {
            *best = (offset.norm_squared(), Some(middle));
        }
        let (below, above) = ((from, middle), (middle + 1, to));
        let (near, far) = if offset[axis] < 0.0 { (below, above) } else { (above, below) };
        self.search(near, 1 - axis, point, best);
        if offset[axis] * offset[axis] < best.0 {
            self.search(far, 1 - axis, point, best);
        }
    }
}

fn arrange(lines: &mut [Line], axis: usize) {
    if lines.len() > 1 {
        let (below, _, above) =
            lines.select_nth_unstable_by(lines.len() / 2, |a, b| a.position[axis].total_cmp(&b.position[axis]));
        arrange(below, 1 - axis);
        arrange(above, 1 - axis);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn the_tree_finds_what_a_look_at_every_line_finds() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut point = || Point::new(rng.random_range(-5.0..5.0), rng.random_range(-5.0..5.0));
        let patch = |position| Patch { position, normal: Point::x(), delay: 0.0, small_thing: None };
        let (patches, mut map): (Vec<_>, _) = ((0..200).map(|_| patch(point())).collect(), LocalMap::default());
        map.add(&patches, Pose::default());
        for query in (0..500).map(|_| point()) {
            let least = patches.iter().map(|patch| (patch.position - query).norm()).fold(f64::INFINITY, f64::min);
            let found = map.nearest(query, 0.4).map(|line| (line.position - query).norm());
            assert_eq!(found, Some(least).filter(|&least| least < 0.4));
        }
    }
}
