//! Replacing stretches of a path by single curves that cost less. That takes out the zigzag of the search's motions.

use ferronav_geometry::{Pose, Twist, tuning};

use super::motion::transition;
use super::space::Space;

tuning! {
    struct ShortcutParams {
        /// How many motions are replaced at a time, in each round.
        spans: [usize; 6] = [4, 9, 20, 6, 12, 3],
    }
}

#[derive(Clone, Copy)]
struct Piece {
    from: Pose,
    motion: Twist,
    cost: f64,
}

/// Motions with the same ends as these, and no higher cost.
pub(super) fn shorten(space: &Space<'_>, start: Pose, motions: &[Twist]) -> Vec<Twist> {
    let mut path = pieces(space, start, motions);
    for span in PARAMS.spans {
        let mut first = 0;
        while first + 1 < path.len() {
            let end = (first + span).min(path.len());
            let motion = |index: Option<usize>| index.and_then(|it| path.get(it)).map_or(Twist::ZERO, |it| it.motion);
            let stops: f64 = (first..=end).map(|at| transition(motion(at.checked_sub(1)), motion(Some(at)))).sum();
            let cost = stops + path[first..end].iter().map(|piece| piece.cost).sum::<f64>();
            let (from, last) = (path[first].from, path[end - 1]);
            let ends = ((motion(first.checked_sub(1)), from), (last.from * last.motion.arc(1.0), motion(Some(end))));
            let mut count = end - first;
            if let Some((curve, _)) = space.connect(ends.0, ends.1, cost - 1e-3) {
                let better = pieces(space, from, curve.motions());
                count = better.len();
                path.splice(first..end, better);
            }
            first += count.div_ceil(2).max(1);
        }
    }
    path.into_iter().map(|piece| piece.motion).collect()
}

/// Long motions are cut up, so that a later curve can begin or end within them.
fn pieces(space: &Space<'_>, mut from: Pose, motions: &[Twist]) -> Vec<Piece> {
    let (mut pieces, mut gap) = (Vec::new(), space.gap(from));
    for &motion in motions {
        let count = (2.0 * motion.speed()).ceil().max(1.0);
        for motion in std::iter::repeat_n(motion * count.recip(), count as usize) {
            let sweep = space.sweep(from, gap, motion, 1.0);
            pieces.push(Piece { from, motion, cost: sweep.cost / sweep.share.max(0.1) });
            (from, gap) = (from * motion.arc(1.0), sweep.gap);
        }
    }
    pieces
}
