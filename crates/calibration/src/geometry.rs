//! The wheels, the laser's mount and its timing, which can only be found together.
//!
//! The laser's motion is the wheels' as seen from the mount, so the likeliest figures make the two agree. That is the
//! problem of Censi, Franchi, Marchionni and Oriolo, "Simultaneous Calibration of Odometry and Sensor Parameters for
//! Mobile Robots", 2013. They solve it in closed form. Ours iterates, so that it can take in the timing, on which the
//! de-skewing depends, and the noise of the wheels.

use ferronav_fusion::WheelCalibration;
use ferronav_geometry::{Pose, tuning, wrap_angle};
use ferronav_matching::PoseGaussian;
use ferronav_perception::{BeamOrder, Laser, ScanTiming};
use nalgebra::Matrix3;

use crate::least_squares::{Solution, solve};
use crate::model::{Geometry, Odometry};
use crate::motion_noise::{MotionNoise, Sample};
use crate::stretches::{self, Stretch};
use crate::{Drive, Estimate, Quantity, WheelError};

tuning! {
    struct GeometryParams {
        /// How far each of [`QUANTITIES`] may be from what is stated.
        prior_sigmas: [f64; 7] = [0.2, 0.3, 0.2, 0.2, 0.2, 0.3, 0.2],
        /// How many times the scans are de-skewed and matched anew.
        rounds: usize = 3,
        /// Another order of the beams takes over if this much more of the hits agree with it.
        order_lead: f64 = 0.003,
        /// A direction that a match knows no better than this does not count in an error, m.
        open: f64 = 0.05,
        /// The wheels' error is stated over this many stretches.
        run: usize = 8,
    }
}

const QUANTITIES: [Quantity; 7] = [
    Quantity::TravelScale,
    Quantity::TurnScale,
    Quantity::Veer,
    Quantity::MountX,
    Quantity::MountY,
    Quantity::MountYaw,
    Quantity::ScanOffset,
];

pub(crate) struct Fit {
    pub(crate) geometry: Geometry,
    pub(crate) stretches: Vec<Stretch>,
    pub(crate) estimates: Vec<(Quantity, Estimate)>,
}

pub(crate) fn fit(drive: &Drive, stated: Geometry) -> Fit {
    let (mut geometry, mut noise, mut estimates, mut stretches) =
        (stated, MotionNoise::default(), Vec::new(), Vec::new());
    for round in 0..PARAMS.rounds {
        // The order is judged once the rest is roughly right.
        (geometry, stretches) = if round == 1 {
            with_best_order(drive, geometry)
        } else {
            (geometry, stretches::measure(drive, &geometry))
        };
        let centre = to_values(&Geometry { timing: geometry.timing, ..stated });
        let prior: Vec<Estimate> =
            centre.into_iter().zip(PARAMS.prior_sigmas).map(|(value, sigma)| Estimate { value, sigma }).collect();
        for _ in 0..3 {
            let whitening: Vec<Matrix3<f64>> =
                samples(drive, &geometry, &stretches).map(|sample| noise.whitening(&sample)).collect();
            let solution = solve(&to_values(&geometry), &prior, |values| {
                let misses = samples(drive, &from_values(values, geometry.timing.order), &stretches).zip(&whitening);
                misses.flat_map(|(sample, whitening)| <[f64; 3]>::from(whitening * sample.miss)).collect()
            });
            geometry = from_values(&solution.values, geometry.timing.order);
            estimates = describe(&solution);
            noise.fit_usual(&samples(drive, &geometry, &stretches).collect::<Vec<_>>());
        }
    }
    estimates.extend(MotionNoise::alphas(&samples(drive, &geometry, &stretches).collect::<Vec<_>>()));
    Fit { geometry, stretches, estimates }
}

/// The errors over runs of stretches that move, in which a steady error adds up and noise less so. The worst tenth,
/// which may have bad matches, is left out.
pub(crate) fn wheel_error(drive: &Drive, geometry: &Geometry, stretches: &[Stretch]) -> WheelError {
    let is_sure = |sample: &Sample| sample.covariance.trace() < PARAMS.open * PARAMS.open;
    let moving =
        samples(drive, geometry, stretches).filter(|it| it.step.gap_to(Pose::default()) > PARAMS.open && is_sure(it));
    let miss = |run: &[Sample]| {
        let [by_wheels, by_scans] = [0.0, 1.0].map(|share| {
            let steps = run.iter().map(|Sample { step, miss, .. }| {
                Pose::new(step.x + share * miss.x, step.y + share * miss.y, step.yaw + share * miss.z)
            });
            steps.fold(Pose::default(), |pose, step| pose * step)
        });
        [by_wheels.distance_to(by_scans), wrap_angle(by_wheels.yaw - by_scans.yaw)]
    };
    let misses: Vec<[f64; 2]> = moving.collect::<Vec<_>>().windows(PARAMS.run).map(miss).collect();
    let [position, heading] = [0, 1].map(|part| {
        let mut squares: Vec<f64> = misses.iter().map(|miss| miss[part].powi(2)).collect();
        squares.sort_by(f64::total_cmp);
        squares.truncate(squares.len() - squares.len() / 10);
        (squares.iter().sum::<f64>() / squares.len().max(1) as f64).sqrt()
    });
    WheelError { position, heading }
}

/// For each stretch, the wheels' step and by how much the scans differ from it, in the base's frame.
fn samples<'a>(
    drive: &'a Drive,
    geometry: &Geometry,
    stretches: &'a [Stretch],
) -> impl Iterator<Item = Sample> + use<'a> {
    let (geometry, odometry) = (*geometry, Odometry::new(drive, &geometry.wheels));
    let [mount, unmount] =
        [geometry.mount, geometry.mount.inverse()].map(|pose| PoseGaussian::with_sigmas(pose, 0.0, 0.0));
    stretches.iter().map(move |stretch| {
        let [from, to] = stretch.scans.map(|scan| odometry.at(geometry.middle(&drive.scans[scan])));
        let (step, seen) = (from.inverse() * to, mount.then(&stretch.motion).then(&unmount));
        Sample { step, miss: -seen.offset(step), covariance: seen.covariance }
    })
}

/// Tries each order of the beams with the same middle of the sweep.
fn with_best_order(drive: &Drive, geometry: Geometry) -> (Geometry, Vec<Stretch>) {
    let duration =
        drive.scans.iter().map(|scan| Laser::duration(&scan.raw())).sum::<f64>() / drive.scans.len().max(1) as f64;
    let tried = [BeamOrder::OldestFirst, BeamOrder::NewestFirst, BeamOrder::Simultaneous].map(|order| {
        let offset = geometry.timing.middle(duration) - ScanTiming { order, offset: 0.0 }.middle(duration);
        let candidate = Geometry { timing: ScanTiming { order, offset }, ..geometry };
        let stretches = stretches::measure(drive, &candidate);
        let agreement = stretches.iter().map(|it| it.agreement).sum::<f64>() / stretches.len().max(1) as f64;
        (agreement + if order == geometry.timing.order { PARAMS.order_lead } else { 0.0 }, candidate, stretches)
    });
    tried.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map_or((geometry, Vec::new()), |best| (best.1, best.2))
}

fn describe(solution: &Solution) -> Vec<(Quantity, Estimate)> {
    let (travel, turn, covariance) = (solution.values[0], solution.values[1], &solution.covariance);
    // The wheels' turn is the difference of their travels over the track.
    let variance = covariance[(0, 0)] / travel.powi(2) + covariance[(1, 1)] / turn.powi(2)
        - 2.0 * covariance[(0, 1)] / (travel * turn);
    let track = (Quantity::Track, Estimate { value: travel / turn, sigma: variance.sqrt() * (travel / turn).abs() });
    QUANTITIES
        .into_iter()
        .enumerate()
        .map(|(index, quantity)| (quantity, solution.estimate(index)))
        .chain([track])
        .collect()
}

fn to_values(&Geometry { wheels, mount, timing }: &Geometry) -> [f64; 7] {
    [wheels.travel_scale, wheels.turn_scale, wheels.veer, mount.x, mount.y, mount.yaw, timing.offset]
}

fn from_values(values: &[f64], order: BeamOrder) -> Geometry {
    Geometry {
        wheels: WheelCalibration::new(values[0], values[1], values[2]),
        mount: Pose::new(values[3], values[4], values[5]),
        timing: ScanTiming { order, offset: values[6] },
    }
}
