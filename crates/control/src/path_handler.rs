//! The path, and how far along it the robot is.

use ferronav_geometry::{Point, Pose, tuning};

tuning! {
    struct PathHandlerParams {
        /// The path is thinned or filled to points this far apart, m.
        spacing: f64 = 0.025,
        /// The stretch ahead ends once the path heads this far round from its start, rad. Otherwise the wavefront would
        /// cut across loops.
        longest_turn: f64 = 2.0,
    }
}

/// Bounds the memory of an absurdly long path.
const MAX_POINTS: f64 = 2e6;

#[derive(Clone, Debug)]
pub(crate) struct PathHandler {
    points: Vec<Point>,
    spacing: f64,
    goal: Pose,
    /// The point that the robot has reached. It never goes back.
    reached: Option<usize>,
}

impl PathHandler {
    pub(crate) fn new(poses: &[Pose]) -> Option<Self> {
        let goal = *poses.last()?;
        let spacing = PARAMS.spacing.max(ferronav_geometry::path_length(poses) / MAX_POINTS);
        let (mut points, mut ahead) = (Vec::new(), 0.0);
        for pair in poses.windows(2) {
            let length = pair[0].distance_to(pair[1]);
            while ahead < length {
                points.push(pair[0].position().lerp(&pair[1].position(), ahead / length));
                ahead += spacing;
            }
            ahead -= length;
        }
        points.push(goal.position());
        Some(Self { points, spacing, goal, reached: None })
    }

    pub(crate) fn goal(&self) -> Pose {
        self.goal
    }

    /// Moves on to the point nearest the robot within the stretch ahead. At first that is the
    /// earliest part of the whole path that passes about as near as any.
    pub(crate) fn advance(&mut self, position: Point, horizon: f64) {
        let distance = |index: usize| (self.points[index] - position).norm();
        let from = self.reached.unwrap_or_else(|| {
            let nearest = (0..self.points.len()).map(distance).fold(f64::INFINITY, f64::min);
            (0..self.points.len()).find(|&index| distance(index) <= nearest + 0.25).unwrap_or(0)
        });
        let stretch = from..from + self.stretch_from(from, horizon).len();
        self.reached = stretch.min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    }

    /// The next part of the path, up to `length` metres.
    pub(crate) fn ahead(&self, length: f64) -> &[Point] {
        self.stretch_from(self.reached.unwrap_or(0), length)
    }

    /// The length of path that is left, m.
    pub(crate) fn remaining(&self) -> f64 {
        (self.points.len() - 1 - self.reached.unwrap_or(0)) as f64 * self.spacing
    }

    fn stretch_from(&self, start: usize, length: f64) -> &[Point] {
        const CHORD: usize = 8;
        let points = &self.points[start..];
        let points = &points[..points.len().min((length / self.spacing) as usize + 2)];
        let mut chords = points.windows(CHORD + 1).map(|span| span[CHORD] - span[0]);
        let first = chords.next().unwrap_or_default();
        let turned =
            chords.position(|chord| chord.dot(&first) < PARAMS.longest_turn.cos() * chord.norm() * first.norm());
        &points[..turned.map_or(points.len(), |index| index + 1 + CHORD / 2)]
    }
}
