//! The trajectories that a cycle chooses between.

use ferronav_geometry::{GridFrame, Pose, Velocity};

use crate::{ControlParams, Generator};

/// Poses scored along each trajectory, evenly spaced in time.
pub(crate) const POSES: usize = 5;

/// Below this speed the swing of a base's origin counts less and less, or it would not turn where that first
/// takes it uphill, m/s.
const CRAWL: f64 = 0.4;

/// A pose in the navigation function's cell units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TrajectoryPose {
    pub(crate) x: f32,
    pub(crate) y: f32,
    pub(crate) cos: f32,
    pub(crate) sin: f32,
}

impl TrajectoryPose {
    pub(crate) fn new(pose: Pose, frame: &GridFrame) -> Self {
        let (position, (sin, cos)) = (frame.to_cells(pose.position()), (pose.yaw as f32).sin_cos());
        Self { x: position.x as f32, y: position.y as f32, cos, sin }
    }
}

/// Where trajectories start, and their bounds.
pub(crate) struct Window {
    pub(crate) pose: Pose,
    pub(crate) velocity: Velocity,
    /// The top forward speed that the way ahead allows, m/s.
    pub(crate) top_speed: f64,
    pub(crate) seconds: f64,
}

impl Window {
    /// Calls `visit` with each trajectory's first command and its poses.
    #[inline]
    pub(crate) fn trajectories(
        &self,
        frame: &GridFrame,
        params: &ControlParams,
        mut visit: impl FnMut(Velocity, &[TrajectoryPose; POSES]),
    ) {
        let limits = &params.limits;
        let seconds = if params.generator == Generator::Rollout { self.seconds } else { params.period };
        let low = limits.approach(self.velocity, Velocity::new(-limits.reverse, -limits.speed.angular), seconds);
        let high = limits.approach(self.velocity, Velocity::new(self.top_speed, limits.speed.angular), seconds);
        let speeds = samples(low.linear, high.linear, params.samples.0);
        let (start, step) = (TrajectoryPose::new(self.pose, frame), self.seconds / POSES as f64);
        let pivot = (params.footprint.pivot() / frame.resolution) as f32;
        for angular in samples(low.angular, high.angular, params.samples.1) {
            // Arcs of one turn rate differ only in scale, so the sines are worked out once for all.
            let unit: [TrajectoryPose; POSES] = std::array::from_fn(|n| {
                TrajectoryPose::new(self.pose * Velocity::new(1.0, angular).arc(step * (n + 1) as f64), frame)
            });
            // Turning about a point ahead of the origin moves the origin too, by the same at every speed.
            let swung = unit.map(|end| [pivot * (start.cos - end.cos), pivot * (start.sin - end.sin)]);
            for target in speeds.iter().map(|&linear| Velocity::new(linear, angular)) {
                if params.generator == Generator::Rollout {
                    visit(limits.approach(self.velocity, target, params.period), &self.roll_out(target, frame, params));
                } else {
                    let scale = |from: f32, to: f32| from + (to - from) * target.linear as f32;
                    let share = (target.linear.abs() / CRAWL).min(1.0) as f32;
                    let place = |n: usize| TrajectoryPose {
                        x: scale(start.x, unit[n].x) + share * swung[n][0],
                        y: scale(start.y, unit[n].y) + share * swung[n][1],
                        ..unit[n]
                    };
                    visit(target, &std::array::from_fn(place));
                }
            }
        }
    }

    fn roll_out(&self, target: Velocity, frame: &GridFrame, params: &ControlParams) -> [TrajectoryPose; POSES] {
        let (mut pose, step) = (self.pose, self.seconds / POSES as f64);
        std::array::from_fn(|n| {
            let midway = step * (n as f64 + 0.5) + 0.5 * params.period;
            pose =
                pose * params.limits.approach(self.velocity, target, midway).arc_about(params.footprint.pivot(), step);
            TrajectoryPose::new(pose, frame)
        })
    }
}

/// `count` values from `low` to `high`, of which the nearest to zero is zero if that is in range.
fn samples(low: f64, high: f64, count: usize) -> Vec<f64> {
    let last = count.max(2) - 1;
    let mut values: Vec<f64> = (0..=last).map(|n| low + (high - low) * n as f64 / last as f64).collect();
    if low < 0.0 && high > 0.0 {
        values[(-low / (high - low) * last as f64).round() as usize] = 0.0;
    }
    values.dedup();
    values
}
