//! A trajectory to look poses up in.

use ferronav_geometry::{Interpolate, Point, Pose, Stamp};

/// A pose this near in time is the one for a stamp, s.
const SAME_TIME: f64 = 0.002;
/// Poses further apart than this are not interpolated between, s.
const LONGEST_GAP: f64 = 1.0;

/// Poses over time.
#[derive(Clone, Debug, Default)]
pub struct Poses(Vec<(Stamp, Pose)>);

impl Poses {
    /// These poses, in any order.
    pub fn new(mut rows: Vec<(Stamp, Pose)>) -> Self {
        rows.sort_by_key(|&(stamp, _)| stamp);
        Self(rows)
    }

    /// The rigid motion that takes the first position of each pair nearest to the second.
    pub fn best_fit(pairs: &[(Pose, Pose)]) -> Pose {
        let mean = |pick: fn(&(Pose, Pose)) -> Pose| {
            pairs.iter().map(|pair| pick(pair).position()).sum::<Point>() / pairs.len().max(1) as f64
        };
        let (from, to) = (mean(|pair| pair.0), mean(|pair| pair.1));
        let arms = pairs.iter().map(|(first, second)| (first.position() - from, second.position() - to));
        let turn: Point = arms.map(|(a, b)| Point::new(a.dot(&b), a.perp(&b))).sum();
        Pose::at(to, turn.y.atan2(turn.x)) * Pose::at(-from, 0.0)
    }

    /// The poses in stamp order.
    pub fn rows(&self) -> &[(Stamp, Pose)] {
        &self.0
    }

    /// The pose within 2 ms of `stamp`, or else between two that are at most a second apart.
    pub fn at(&self, stamp: Stamp) -> Option<Pose> {
        let index = self.0.partition_point(|&(known, _)| known < stamp);
        let around = &self.0[index.saturating_sub(1)..(index + 1).min(self.0.len())];
        let &(nearest, pose) = around.iter().min_by_key(|(known, _)| known.0.abs_diff(stamp.0))?;
        match *around {
            _ if stamp.since(nearest).abs() <= SAME_TIME => Some(pose),
            [(before, from), (after, to)] if after.since(before) <= LONGEST_GAP => {
                Some(from.interpolate(to, stamp.since(before) / after.since(before)))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pose_is_matched_or_interpolated_but_never_guessed_across_a_gap() {
        let row = |seconds| (Stamp::from_secs(seconds), Pose::new(seconds, 0.0, 0.0));
        let poses = Poses::new(vec![row(9.0), row(1.0), row(2.0)]);
        let found = [0.5, 0.999, 1.5, 5.0, 9.001].map(|seconds| poses.at(Stamp::from_secs(seconds)).map(|pose| pose.x));
        assert_eq!(found, [None, Some(1.0), Some(1.5), None, Some(9.0)]);
    }
}
