//! The laser's own motion over short stretches of a drive, by matching the scans at their ends.

use ferronav_geometry::{Pose, tuning};
use ferronav_matching::{PoseGaussian, Surfel, Surfels, match_scan};
use nalgebra::Matrix3;

use crate::drive::{Drive, covers};
use crate::model::{Geometry, Odometry};

tuning! {
    struct StretchParams {
        /// A stretch ends after this much travel, m, or turning, rad, as at an update of the particle filter.
        length: (f64, f64) = (0.25, 0.25),
        /// It also ends after this long, s.
        longest: f64 = 2.0,
        /// One in which the odometry is silent for longer than this is left out, s.
        gap: f64 = 0.35,
        /// How wrong the wheels and the mount may have it, m and rad.
        guess_sigmas: (f64, f64) = (0.08, 0.08),
        /// A match counts if this share of the hits agree.
        least_agreement: f64 = 0.35,
        /// No match is taken to be better than this, m and rad.
        least_sigmas: (f64, f64) = (0.002, 0.001),
    }
}

/// A scan with fewer usable hits is passed over.
const FEWEST_HITS: usize = 20;

pub(crate) struct Stretch {
    /// The places of its two scans in the drive.
    pub(crate) scans: [usize; 2],
    /// The laser in the middle of the second sweep, as seen from the middle of the first.
    pub(crate) motion: PoseGaussian,
    /// The share of the hits that agree.
    pub(crate) agreement: f64,
}

/// The stretches of a drive. The `geometry` de-skews the scans and gives the guesses, and hardly bears on the result.
pub(crate) fn measure(drive: &Drive, geometry: &Geometry) -> Vec<Stretch> {
    let odometry = Odometry::new(drive, &geometry.wheels);
    let (mut interpret, mut stretches) = (geometry.interpreter(drive, &odometry), Vec::new());
    let mut first: Option<(usize, Surfels)> = None;
    for (place, scan) in drive.scans.iter().enumerate() {
        let (stamp, began) =
            (geometry.middle(scan), first.as_ref().map(|(place, _)| geometry.middle(&drive.scans[*place])));
        let step = began.map_or(Pose::default(), |began| odometry.at(began).inverse() * odometry.at(stamp));
        let is_short = step.position().norm() < PARAMS.length.0 && step.yaw.abs() < PARAMS.length.1;
        if is_short && began.is_some_and(|began| stamp.since(began) < PARAMS.longest) {
            continue;
        }
        let seen = interpret(scan);
        let laser_from_seen = (odometry.at(stamp) * geometry.mount).inverse() * seen.pose;
        let hits: Vec<Surfel> =
            Surfel::moved(&seen.scan().map(Surfel::of_scan).unwrap_or_default(), laser_from_seen).collect();
        if hits.len() < FEWEST_HITS {
            continue;
        }
        let last = first.replace((place, Surfels::merged(hits.iter().copied())));
        let Some(((from, walls), began)) = last.zip(began) else { continue };
        let guess = geometry.mount.inverse() * step * geometry.mount;
        let found = match_scan(
            &walls,
            &hits,
            &PoseGaussian::with_sigmas(guess, PARAMS.guess_sigmas.0, PARAMS.guess_sigmas.1),
            0.0,
        );
        if found.agreement >= PARAMS.least_agreement && covers(&drive.odometry, [began, stamp], PARAMS.gap) {
            // A direction that the view leaves open gets a metre or a radian.
            let covariance = (found.information + Matrix3::identity()).try_inverse().unwrap_or_else(Matrix3::identity)
                + PoseGaussian::with_sigmas(guess, PARAMS.least_sigmas.0, PARAMS.least_sigmas.1).covariance;
            stretches.push(Stretch {
                scans: [from, place],
                motion: PoseGaussian { covariance, ..found.pose },
                agreement: found.agreement,
            });
        }
    }
    stretches
}
