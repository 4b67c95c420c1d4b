//! The trajectories that a cycle chooses between.

use ferronav_geometry::{GridFrame, Pose, Twist};

use crate::{ControllerParams, Generator};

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
    pub(crate) velocity: Twist,
    /// The top forward speed that the way ahead allows, m/s.
    pub(crate) top_speed: f64,
    pub(crate) seconds: f64,
    /// The heading that an omnidirectional base keeps to, if it is not to face the way that it goes.
    pub(crate) heading: Option<f64>,
}

impl Window {
    /// Calls `visit` with each trajectory's first command and its poses.
    #[inline]
    pub(crate) fn trajectories(
        &self,
        frame: &GridFrame,
        params: &ControllerParams,
        mut visit: impl FnMut(Twist, &[TrajectoryPose; POSES]),
    ) {
        let limits = &params.limits;
        let seconds = if params.generator == Generator::Rollout { self.seconds } else { params.period };
        let top = Twist { linear: self.top_speed, lateral: limits.speed.lateral.min(self.top_speed), ..limits.speed };
        // A base that faces its way backs only to get out of something, which the way ahead says nothing about.
        let reverse = if self.heading.is_some() { limits.reverse.min(self.top_speed) } else { limits.reverse };
        let [low, high] = [Twist { linear: -reverse, ..top * -1.0 }, top]
            .map(|corner| limits.approach_by_axis(self.velocity, corner, seconds));
        let (speeds, slowest) = (
            samples(low.linear, high.linear, params.samples.0),
            limits.approach_by_axis(self.velocity, Twist::ZERO, seconds),
        );
        let sideways = samples(low.lateral, high.lateral, params.lateral_samples);
        let translations: Vec<Twist> = (sideways.iter())
            .flat_map(|&lateral| speeds.iter().map(move |&linear| Twist::new(linear, 0.0).with_lateral(lateral)))
            .filter(|twist| twist.lateral == 0.0 || twist.speed() <= self.top_speed.max(slowest.speed()) + 1e-9)
            .collect();
        // A car's turn rates are only those of its steering at the speeds in the window.
        let sharpest = low.linear.abs().max(high.linear.abs()) / limits.kinematics.turning_radius();
        let [low, high] = [low, high].map(|corner| corner.angular.min(sharpest).max(-sharpest));
        let (start, step) = (TrajectoryPose::new(self.pose, frame), self.seconds / POSES as f64);
        let pivot = (params.footprint.pivot() / frame.resolution) as f32;
        for angular in samples(low, high, params.samples.1) {
            // Arcs of one turn rate differ only in scale, so the sines are worked out once for all.
            let unit: [TrajectoryPose; POSES] = std::array::from_fn(|n| {
                TrajectoryPose::new(self.pose * Twist::new(1.0, angular).arc(step * (n + 1) as f64), frame)
            });
            // Turning about a point ahead of the origin moves the origin too, by the same at every speed.
            let swung = unit.map(|end| [pivot * (start.cos - end.cos), pivot * (start.sin - end.sin)]);
            let targets = translations.iter().map(|&translation| Twist { angular, ..translation });
            for target in targets
                .filter(|target| angular.abs() * limits.kinematics.turning_radius() <= target.linear.abs() + 1e-9)
            {
                if params.generator == Generator::Rollout {
                    visit(limits.approach(self.velocity, target, params.period), &self.roll_out(target, frame, params));
                } else {
                    let (ahead, aside) = (target.linear as f32, target.lateral as f32);
                    let share = (target.linear.abs() / CRAWL).min(1.0) as f32;
                    let place = |n: usize| {
                        let (x, y) = (unit[n].x - start.x, unit[n].y - start.y);
                        TrajectoryPose {
                            x: start.x + x * ahead - y * aside + share * swung[n][0],
                            y: start.y + y * ahead + x * aside + share * swung[n][1],
                            ..unit[n]
                        }
                    };
                    visit(target, &std::array::from_fn(place));
                }
            }
        }
    }

    fn roll_out(&self, target: Twist, frame: &GridFrame, params: &ControllerParams) -> [TrajectoryPose; POSES] {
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
