//! Learning the skew of a depth camera that stands in for a laser.
//!
//! A camera whose projector is out of line errs in disparity by more towards one side of the picture.
//! Walls stay straight, but are turned by an angle that grows with their distance, so a robot that nears
//! one seems to veer. Two views of the same walls and the odometry between them tell by how much.

use std::collections::VecDeque;

use ferronav_geometry::{BeamReturn, Point, Pose, Scan, tuning, wrap_angle};
use ferronav_matching::{PoseGaussian, Surface, Surfel, Surfels, match_scan};
use nalgebra::{Matrix4, Vector4};

tuning! {
    struct SkewParams {
        /// A sensor whose hits have spanned more than this is no camera, rad.
        widest: f64 = 1.75,
        /// Nor is one whose beams sweep more than this, rad. A camera's scan may be padded to a half turn.
        widest_fan: f64 = 3.5,
        /// The skew counts as known at this standard deviation, rad/m.
        known: f64 = 0.003,
        /// The standard deviation of the skew before anything is known, rad/m.
        prior_sigma: f64 = 0.03,
        /// A larger estimate comes from a bad match and not from a camera, rad/m.
        max_skew: f64 = 0.1,
        /// Each view is compared with this many before it.
        views: usize = 4,
        /// The error of a hit's distance from a wall, widened because its neighbours share it, m.
        noise: f64 = 0.04,
    }
}

/// The skew that the views so far speak for. It leaves a laser's scans as they are.
#[derive(Clone, Debug, Default)]
pub(super) struct Skew {
    /// How far a wall ahead is turned for each metre of its distance, rad/m.
    estimate: f64,
    information: f64,
    is_laser: bool,
    /// The bearings between which all hits have lain.
    sector: Option<(f64, f64)>,
    /// The latest keyframes' scans as they came, each with the odometry since.
    views: VecDeque<(Scan, PoseGaussian)>,
}

impl Skew {
    /// Takes each scan, with the odometry's step since the last.
    pub(super) fn follow(&mut self, scan: &Scan, step: Pose) {
        if self.is_laser {
            return;
        }
        for ray in scan.hits().map(|hit| hit - scan.origin) {
            let bearing = ray.y.atan2(ray.x);
            let (from, to) = self.sector.unwrap_or((bearing, bearing));
            let bearing = from + wrap_angle(bearing - from);
            self.sector = Some((from.min(bearing), to.max(bearing)));
        }
        let fan = scan.beams.windows(2).map(|pair| (pair[0].end - scan.origin).angle(&(pair[1].end - scan.origin)));
        self.is_laser =
            fan.sum::<f64>() > PARAMS.widest_fan || self.sector.is_some_and(|(from, to)| to - from > PARAMS.widest);
        self.views.iter_mut().for_each(|(_, since)| *since = since.then(&PoseGaussian::of_odometry(step)));
    }

    /// Whether more views would tell little.
    pub(super) fn is_known(&self) -> bool {
        self.is_laser || self.sigma() < PARAMS.known
    }

    /// Whether there is a skew beyond doubt.
    pub(super) fn is_real(&self) -> bool {
        !self.is_laser && self.estimate.abs() > 3.0 * self.sigma().max(PARAMS.known)
    }

    /// The scan without the skew, if there is one.
    pub(super) fn corrected(&self, scan: &Scan) -> Option<Scan> {
        self.across().filter(|_| self.is_real()).map(|across| self.unskewed(scan, across))
    }

    /// Compares a keyframe's scan, as it came, with those before it.
    pub(super) fn learn(&mut self, scan: &Scan) {
        let Some(across) = self.across() else { return };
        for (earlier, since) in &self.views {
            let (earlier, later) = (self.unskewed(earlier, across), self.unskewed(scan, across));
            if let Some((information, gradient)) = evidence(&earlier, &later, since, across) {
                self.information += information;
                let step = gradient * self.sigma().powi(2);
                self.estimate = (self.estimate - step).clamp(-PARAMS.max_skew, PARAMS.max_skew);
            }
        }
        self.views.drain(..self.views.len().saturating_sub(PARAMS.views - 1));
        self.views.push_back((scan.clone(), PoseGaussian::with_sigmas(Pose::default(), 0.0, 0.0)));
    }

    fn sigma(&self) -> f64 {
        (self.information + PARAMS.prior_sigma.powi(-2)).sqrt().recip()
    }

    fn unskewed(&self, scan: &Scan, across: Point) -> Scan {
        let mut scan = scan.clone();
        for beam in scan.beams.iter_mut().filter(|beam| beam.echo == BeamReturn::Hit) {
            let ray = beam.end - scan.origin;
            beam.end = scan.origin + ray / (1.0 + self.estimate * across.dot(&ray)).max(0.5);
        }
        scan
    }

    /// The unit vector to the camera's left, if the sensor may be one.
    fn across(&self) -> Option<Point> {
        let (from, to) = self.sector.filter(|_| !self.is_laser)?;
        let (sin, cos) = f64::midpoint(from, to).sin_cos();
        Some(Point::new(-sin, cos))
    }
}

/// The curvature and the slope of two views' misfit in the skew, when the step between them is free to follow.
fn evidence(earlier: &Scan, later: &Scan, odometry: &PoseGaussian, across: Point) -> Option<(f64, f64)> {
    let (walls, hits) = (Surfels::merged(Surfel::of_scan(earlier).into_iter()), Surfel::of_scan(later));
    let step = match_scan(&walls, &hits, odometry, 0.0).pose.mean;
    let turn = Pose::new(0.0, 0.0, step.yaw).mapper();
    let shift = |ray: Point| -ray * across.dot(&ray);
    let prior = odometry.covariance.try_inverse()?;
    let (mut hessian, mut gradient) = (prior.fixed_resize::<4, 4>(0.0), (prior * odometry.offset(step)).push(0.0));
    for hit in hits.iter().filter(|hit| hit.is_flat) {
        let place = step * hit.position;
        let (residual, slope) = walls.probe(place, turn(hit.normal));
        let apart = turn(shift(hit.position - later.origin)) - shift(place - earlier.origin);
        let jacobian = Vector4::new(slope.x, slope.y, turn(hit.position).perp(&slope), slope.dot(&apart));
        let weight = (PARAMS.noise / (PARAMS.noise * PARAMS.noise + residual * residual)).powi(2);
        hessian += jacobian * jacobian.transpose() * weight;
        gradient += jacobian * residual * weight;
    }
    marginal(&hessian, &gradient)
}

/// What is left of the normal equations for the last unknown when the first three are eliminated.
fn marginal(hessian: &Matrix4<f64>, gradient: &Vector4<f64>) -> Option<(f64, f64)> {
    let coupling = hessian.fixed_view::<3, 1>(0, 3);
    let share = hessian.fixed_view::<3, 3>(0, 0).try_inverse()? * coupling;
    let (information, slope) = (hessian.m44 - share.dot(&coupling), gradient.w - share.dot(&gradient.xyz()));
    (information > 0.0 && information.is_finite() && slope.is_finite()).then_some((information, slope))
}
