//! The gyro's scale and bias, against the turns that the scans show.

use ferronav_fusion::GyroCalibration;
use ferronav_geometry::{Stamp, tuning, wrap_angle};

use crate::drive::{around, covers};
use crate::least_squares::solve_scaled;
use crate::model::Geometry;
use crate::stretches::Stretch;
use crate::{Drive, Estimate, Quantity};

tuning! {
    struct GyroParams {
        /// How far its scale, its bias in rad/s, and its stamps in seconds may be off.
        prior_sigmas: [f64; 3] = [0.3, 0.1, 0.1],
        /// A stretch in which it is silent for longer than this is left out, s.
        gap: f64 = 0.25,
        /// So is one whose turn the scans know no better than this, rad.
        vague: f64 = 0.02,
        /// No turn is taken to be known better than this, rad.
        least_sigma: f64 = 0.001,
    }
}

pub(crate) fn fit(drive: &Drive, geometry: &Geometry, stretches: &[Stretch]) -> Vec<(Quantity, Estimate)> {
    let turned = drive.gyro.windows(2).scan(0.0, |angle, pair| {
        *angle += 0.5 * (pair[0].1 + pair[1].1) * pair[1].0.since(pair[0].0);
        Some((pair[1].0, *angle))
    });
    let turned: Vec<(Stamp, f64)> = turned.collect();
    let angle = |stamp| around(&turned, stamp).map_or(0.0, |(before, after, share)| before + (after - before) * share);
    let turns = stretches.iter().filter(|stretch| stretch.motion.yaw_sigma() < PARAMS.vague);
    let turns =
        turns.map(|stretch| (stretch.scans.map(|scan| geometry.middle(&drive.scans[scan])), stretch.motion.mean.yaw));
    let turns: Vec<([Stamp; 2], f64)> = turns.filter(|&(span, _)| covers(&turned, span, PARAMS.gap)).collect();
    if turns.is_empty() {
        return Vec::new();
    }
    let start = [1.0, 0.0, 0.0];
    let prior = [0, 1, 2].map(|index| Estimate { value: start[index], sigma: PARAMS.prior_sigmas[index] });
    let solution = solve_scaled(&start, &prior, PARAMS.least_sigma, |values| {
        let miss = |&([from, to], turn): &([Stamp; 2], f64)| {
            let reading = (angle(to.after(values[2])) - angle(from.after(values[2]))) / to.since(from).max(1e-9);
            wrap_angle(GyroCalibration::new(values[0], values[1]).rate(reading) * to.since(from) - turn)
        };
        turns.iter().map(miss).collect()
    });
    vec![(Quantity::GyroScale, solution.estimate(0)), (Quantity::GyroBias, solution.estimate(1))]
}
