//! The best pose near a guess: robust Gauss-Newton on the distances from the hits to a surface.
//!
//! The error is the point-to-line one of Censi, "An ICP Variant Using a Point-to-Line Metric", 2008. He solves each
//! round in closed form; ours iterates, so that it can add the guess as a prior and drop the directions that the view
//! leaves open.

use ferronav_geometry::{Point, Pose, tuning, wrap_angle};
use nalgebra::{Matrix2, Matrix3, Vector3};

use crate::PoseGaussian;

tuning! {
    struct ScanMatchParams {
        /// The most rounds, which bounds the time for a match that does not converge.
        max_iterations: usize = 30,
        /// Under 2, so that a step still lowers the cost.
        overrelaxation: f64 = 1.7,
        /// The widest that the kernel starts, m.
        widest: f64 = 0.5,
        /// Until the fit is close enough to measure its errors, a scan counts as at most this many beams.
        independent_beams: f64 = 60.0,
        /// The fewest hits in a sample of a scan.
        coarse_hits: usize = 100,
        /// No laser is taken to be better than this, m.
        least_noise: f64 = 0.008,
        /// Hits within this RMS distance of their middle are on one small landmark, m.
        small: f64 = 0.45,
        /// How far in front of a wall a hit can still pull in a wary refinement, m.
        wary: f64 = 0.1,
        /// Noise confirms a direction by chance, up to this many of its standard deviations.
        chance: f64 = 1.5,
        /// The least cosine between the normals of a flat hit and of its wall.
        alignment: f64 = 0.7,
    }
}

const BATCH: usize = 64;
/// The errors that neighbouring beams share, which are the map's, count this many times in a scan.
const STRETCHES: f64 = 15.0;

/// Walls that a scan can be matched to.
pub trait Surface {
    /// The share of a hit's pull that noise in the slopes puts along a straight wall.
    const NOISE_IN_SLOPES: f64;

    /// Whether its slanted walls are drawn in steps, as a grid's are.
    const HAS_STEPS: bool = false;

    /// How near a wall a hit is expected to lie, m.
    fn grain(&self) -> f64;

    /// How far a point is in front of the nearest wall that can be seen from the side `facing`, m, and
    /// the slope of that distance.
    fn probe(&self, point: Point, facing: Point) -> (f64, Point);

    /// The same for a point on a straight wall with this `normal`.
    #[inline]
    fn probe_flat(&self, point: Point, normal: Point) -> (f64, Point) {
        self.probe(point, normal)
    }
}

/// The end of a beam, in the base's frame.
pub trait Hit: Copy {
    /// Where it is.
    fn position(&self) -> Point;

    /// A direction into the open space before it.
    fn facing(&self) -> Point;

    /// Whether it lies on a straight wall, whose normal is `facing`. It then says nothing along that wall.
    fn is_flat(&self) -> bool {
        false
    }

    /// The normal of the long straight wall that it lies on, if any. That is truer than a grid's slopes.
    fn wall_normal(&self) -> Option<Point> {
        None
    }

    /// How many independent measurements it is worth.
    fn weight(&self) -> f64 {
        1.0
    }
}

impl Hit for Point {
    fn position(&self) -> Point {
        *self
    }

    fn facing(&self) -> Point {
        -self
    }
}

/// What [`match_scan`] found.
#[derive(Clone, Copy, Debug)]
pub struct ScanMatch {
    /// The pose, given both the guess and the scan.
    pub pose: PoseGaussian,
    /// What the scan alone says of the pose: the inverse of a covariance, or singular.
    pub information: Matrix3<f64>,
    /// The share of hits that lie on a wall there, with near misses counted in part.
    pub agreement: f64,
    /// The mean depth behind the walls' faces at which those hits lie, m.
    pub depth: f64,
    /// The error that neighbouring hits have in common, m. No number of scans averages it out.
    pub shared_error: f64,
}

/// Finds the likeliest pose given a `guess` and the `hits` of a scan in the base's frame. Along
/// directions that the scan says nothing about, such as down a corridor, the guess stands.
///
/// `depth` is how far behind the faces of occupied cells the real surfaces lie, m: nothing in a
/// drawn map, and about half a wall in one made from scans.
pub fn match_scan(field: &impl Surface, hits: &[impl Hit], guess: &PoseGaussian, depth: f64) -> ScanMatch {
    solve(field, hits, guess, guess, depth, Caution::None)
}

/// The same for a guess that is nearly right, among people: a hit well in front of a wall is not
/// drawn onto it.
pub fn match_scan_cautiously(field: &impl Surface, hits: &[impl Hit], guess: &PoseGaussian, depth: f64) -> ScanMatch {
    solve(field, hits, guess, guess, depth, Caution::AmongPeople)
}

/// Whether hits well in front of a wall are drawn onto it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caution {
    /// They are, as the start may be far off.
    None,
    /// They are not, as they may be on people.
    AmongPeople,
}

/// The likeliest pose given `guess` and `hits`, as found from `start`.
pub(crate) fn solve(
    field: &impl Surface,
    hits: &[impl Hit],
    start: &PoseGaussian,
    guess: &PoseGaussian,
    depth: f64,
    caution: Caution,
) -> ScanMatch {
    let widest_in_front = if caution == Caution::AmongPeople { PARAMS.wary } else { PARAMS.widest };
    let prior = guess.covariance.try_inverse().unwrap_or_else(Matrix3::identity);
    let sigma = field.grain();
    // While the kernel is wide, a sample of the hits pulls as all of them would.
    let sample: Vec<_> = hits.iter().step_by((hits.len() / PARAMS.coarse_hits).max(1)).copied().collect();
    // The kernel starts as wide as the guess is uncertain, and narrows to shut out what is unmapped.
    let narrowest = 1.4 * sigma;
    let mut width = (2.0 * (start.position_sigma() + 3.0 * start.yaw_sigma())).min(PARAMS.widest).max(narrowest);
    let mut refined =
        ScanMatch { pose: *start, information: Matrix3::zeros(), agreement: 0.0, depth, shared_error: 0.0 };
    let mut last_step = Vector3::zeros();
    for _ in 0..PARAMS.max_iterations {
        let (pose, hits) = (refined.pose.mean, if width == narrowest { hits } else { &sample });
        let sums = Sums::at(field, hits, pose, depth, (width.min(widest_in_front.max(narrowest)), width));
        let information = (PARAMS.independent_beams / sums.total).min(1.0) / (sigma * sigma);
        let shared = (sums.products / sums.weight.max(1.0)).max(0.0);
        let variance = (sums.squares / sums.weight.max(1.0)).max(PARAMS.least_noise * PARAMS.least_noise)
            + shared * sums.weight / STRETCHES;
        let information = if width == narrowest && sums.weight > STRETCHES { 1.0 / variance } else { information };
        let Some(covariance) = (sums.hessian * information + prior).try_inverse() else { break };
        let step = -covariance * (sums.gradient * information + prior * guess.offset(pose));
        // Reweighted least squares falls short each time, so a step that carries on from the last goes further.
        let carries_on = width == narrowest && step.dot(&(sums.hessian * last_step)) > 0.0;
        let step = if carries_on { step * PARAMS.overrelaxation } else { step };
        last_step = step;
        let mean = Pose::new(pose.x + step.x, pose.y + step.y, wrap_angle(pose.yaw + step.z));
        refined = ScanMatch {
            pose: PoseGaussian { mean, covariance },
            information: sums.hessian * information,
            agreement: sums.weight / sums.total.max(1e-9),
            depth: depth - sums.residual / sums.weight.max(1.0),
            shared_error: shared.sqrt(),
        };
        let moved = step.xy().norm() + 3.0 * step.z.abs();
        if width == narrowest && moved < 1e-3 {
            break;
        }
        width = (width * if moved < 0.1 * width { 0.5 } else { 0.85 }).max(narrowest);
    }
    refined
}

/// The normal equations of the hits' distances, in the world's x, y and yaw.
#[derive(Default)]
struct Sums {
    hessian: Matrix3<f64>,
    gradient: Vector3<f64>,
    /// The weight of the hits that lie on walls, and of all.
    weight: f64,
    total: f64,
    /// The weight of those that lie on walls and are not flat.
    unconfirmed: f64,
    /// The weight of those on long straight walls, and the stiffness along them that a grid's slopes would make up.
    straight: f64,
    tilt: f64,
    /// The position's part of the Hessian, with each flat hit's own normal for one of the two slopes.
    confirmed: Matrix2<f64>,
    /// Of the hits' x, y and squared distance from the base.
    arms: Vector3<f64>,
    residual: f64,
    /// Of each residual with itself, and with the one before.
    squares: f64,
    products: f64,
}

impl Sums {
    /// `widths` are the kernel's in front of a wall and behind it.
    fn at<S: Surface>(field: &S, hits: &[impl Hit], pose: Pose, depth: f64, widths: (f64, f64)) -> Self {
        let rotate = Pose::new(0.0, 0.0, pose.yaw).mapper();
        let squared_widths = [widths.0 * widths.0, widths.1 * widths.1];
        let (mut sums, mut last) = (Self::default(), 0.0);
        // Probing a batch before summing it lets the processor overlap the look-ups.
        let mut probed = [(0.0, Point::zeros(), Point::zeros(), Point::zeros()); BATCH];
        for batch in hits.chunks(BATCH) {
            for (hit, probed) in batch.iter().zip(&mut probed) {
                let facing = hit.wall_normal().filter(|_| S::HAS_STEPS).unwrap_or(hit.facing());
                let (arm, facing) = (rotate(hit.position()), rotate(facing));
                let end = pose.position() + arm;
                let (distance, slope) =
                    if hit.is_flat() { field.probe_flat(end, facing) } else { field.probe(end, facing) };
                *probed = (distance + depth, slope, facing, arm);
            }
            for (hit, &(residual, slope, facing, arm)) in batch.iter().zip(&probed) {
                sums.total += hit.weight();
                // A hit on a door that has been shut lies near the jamb, but is not drawn along the wall onto it.
                let is_straight = S::HAS_STEPS && hit.wall_normal().is_some();
                let is_flat = is_straight || hit.is_flat();
                let (along, own) = if is_flat { (facing.dot(&slope), facing) } else { (1.0, slope) };
                if is_flat && along * along < PARAMS.alignment * PARAMS.alignment * slope.norm_squared() {
                    continue;
                }
                // Geman-McClure, which gives far outliers no pull at all.
                let square = squared_widths[usize::from(residual <= 0.0)];
                let kernel = (square / (square + residual * residual)).powi(2);
                let weight = kernel * hit.weight();
                // The steps in which a grid draws a slanted wall are not on the real one.
                let slope = if is_straight {
                    sums.straight += weight;
                    sums.tilt += weight * facing.perp(&slope).powi(2);
                    facing * along
                } else {
                    slope
                };
                let jacobian = Vector3::new(slope.x, slope.y, arm.perp(&slope));
                let (pull, weighted) = (residual * weight, jacobian * weight);
                sums.confirmed += weighted.xy() * (own * along.signum()).transpose();
                sums.hessian.m11 += weighted.x * jacobian.x;
                sums.hessian.m12 += weighted.x * jacobian.y;
                sums.hessian.m13 += weighted.x * jacobian.z;
                sums.hessian.m22 += weighted.y * jacobian.y;
                sums.hessian.m23 += weighted.y * jacobian.z;
                sums.hessian.m33 += weighted.z * jacobian.z;
                sums.gradient += jacobian * pull;
                sums.weight += weight;
                sums.unconfirmed += if is_flat { 0.0 } else { weight };
                sums.arms += Vector3::new(arm.x, arm.y, arm.norm_squared()) * weight;
                sums.residual += pull;
                sums.squares += residual * pull;
                sums.products += pull * std::mem::replace(&mut last, residual * kernel);
            }
        }
        sums.hessian.fill_lower_triangle_with_upper_triangle();
        sums.drop_degenerate_rotation();
        sums.drop_degenerate_direction::<S>();
        sums
    }

    /// One small landmark tells where it lies from the robot, but hardly from which side it is seen. A flaw in
    /// its outline would swing the pose round it, a little further with each scan.
    fn drop_degenerate_rotation(&mut self) {
        let mean = self.arms / self.weight;
        let orbit = Vector3::new(mean.y, -mean.x, 1.0);
        let stiffness = self.hessian * orbit;
        // Walls close round the robot are no landmark: their middle is near its own.
        let widest = PARAMS.small.min(0.6 * mean.xy().norm());
        if mean.z - mean.xy().norm_squared() < widest * widest && orbit.dot(&stiffness) > 1e-12 {
            let share = stiffness / orbit.dot(&stiffness);
            self.gradient -= share * orbit.dot(&self.gradient);
            self.hessian -= share * stiffness.transpose();
        }
    }

    /// Down a corridor, all the pull there is comes from noise in the slopes. The hits' own normals have other noise,
    /// so only as much of the weakest direction is kept as they confirm.
    fn drop_degenerate_direction<S: Surface>(&mut self) {
        let weakest = weakest_direction(&self.hessian);
        let (stiffness, confirmed) =
            (weakest.dot(&(self.hessian * weakest)), weakest.xy().dot(&(self.confirmed * weakest.xy())));
        // On steps, the hits that are not flat confirm their own noise, and chance confirms some more.
        let slope_noise = ((stiffness - confirmed).max(0.0) + self.tilt) / (self.weight - self.unconfirmed).max(1.0);
        let by_noise = slope_noise * (self.unconfirmed + PARAMS.chance * (self.weight - self.straight).max(0.0).sqrt());
        let confirmed = if S::HAS_STEPS { confirmed - by_noise } else { confirmed };
        let is_open = confirmed.min(stiffness) <= S::NOISE_IN_SLOPES * self.weight;
        let kept = if is_open { 0.0 } else { (confirmed / stiffness).min(1.0) };
        let shrink = |share: f64| Matrix3::identity() - weakest * weakest.transpose() * (1.0 - share);
        (self.hessian, self.gradient) =
            (shrink(kept.sqrt()) * self.hessian * shrink(kept.sqrt()), shrink(kept) * self.gradient);
    }
}

/// The direction of travel of which `information` says the least.
pub(crate) fn weakest_direction(information: &Matrix3<f64>) -> Vector3<f64> {
    let (sin, cos) = (0.5 * (2.0 * information.m12).atan2(information.m11 - information.m22)).sin_cos();
    Vector3::new(-sin, cos, 0.0)
}
