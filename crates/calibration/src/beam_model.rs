//! The four weights of the beam model, by expectation maximisation.
//!
//! This is the algorithm of Thrun, Burgard and Fox, *Probabilistic Robotics*, 2005, section 6.3.2. The spread of hits is
//! fitted with them and not handed on: a filter needs a wider one than the laser has, as no particle is at the true pose.
//! The decay of short readings stays the filter's own.

use std::f64::consts::TAU;

use ferronav_geometry::{BeamReturn, OccupancyGrid, Pose, Scan, tuning};
use ferronav_localization::{FilterParams, Localizer, LocalizerParams, State};
use ferronav_mapping::{MapRenderer, MappingParams, Slam};
use ferronav_matching::{DistanceField, subsample};
use nalgebra::Vector4;

use crate::model::{Geometry, Odometry};
use crate::{Drive, Estimate, Quantity};

tuning! {
    struct BeamModelParams {
        /// Scans are used this far apart, m or rad.
        spacing: f64 = 0.25,
        /// This many beams of each are.
        beams: usize = 180,
        /// The rounds of expectation maximisation.
        rounds: usize = 100,
        /// The least and the greatest spread of a hit, m. A wider one would take in the other kinds of reading.
        hit_sigmas: (f64, f64) = (0.01, 0.2),
        /// The uncertainty is taken from how this many parts of the drive differ.
        parts: usize = 8,
    }
}

/// A beam's range, or `None` if it has no return, and the range at which the map has a wall, m.
type Reading = (Option<f64>, f64);

pub(crate) fn fit(drive: &Drive, geometry: &Geometry, map: Option<&OccupancyGrid>) -> Vec<(Quantity, Estimate)> {
    let Some((field, mut views)) = place_scans(drive, geometry, map) else { return Vec::new() };
    views.dedup_by(|later, earlier| later.1.gap_to(earlier.1) < PARAMS.spacing);
    if views.len() < PARAMS.parts {
        return Vec::new();
    }
    // Some drivers state a limit far beyond the laser's reach.
    let longest =
        views.iter().flat_map(|(scan, _)| scan.hits().map(|hit| (hit - scan.origin).norm())).fold(1.0, f64::max);
    let mut readings = Vec::new();
    for (scan, pose) in &views {
        // The filter passes over the beams for which the driver gives no reading.
        for beam in subsample(&scan.beams, PARAMS.beams).filter(|beam| beam.echo != BeamReturn::Missing) {
            let (origin, range) = (*pose * scan.origin, scan.range(&beam));
            let expected = field.cast(origin, origin + (*pose * beam.end - origin) * (longest / range.max(1e-3)));
            readings.push(((beam.echo == BeamReturn::Hit).then_some(range), expected.unwrap_or(2.0 * longest)));
        }
    }
    [Quantity::ZHit, Quantity::ZShort, Quantity::ZMax, Quantity::ZRand]
        .into_iter()
        .zip(weights(&readings, longest))
        .collect()
}

/// The map, and each scan with the base's pose in it.
fn place_scans(
    drive: &Drive,
    geometry: &Geometry,
    map: Option<&OccupancyGrid>,
) -> Option<(DistanceField, Vec<(Scan, Pose)>)> {
    let odometry = Odometry::new(drive, &geometry.wheels);
    let steps = drive.scans.iter().map(geometry.interpreter(drive, &odometry)).scan(None, |last, seen| {
        let step = last.replace(seen.pose).map_or(Pose::default(), |last: Pose| last.inverse() * seen.pose);
        Some((seen.scan()?.clone(), step))
    });
    let Some(map) = map else {
        let mut slam = Slam::new(MappingParams::default(), Pose::default(), false);
        for (scan, step) in steps {
            slam.update(&scan, step, Pose::default());
            slam.work().into_iter().for_each(|work| slam.accept(work.run()));
        }
        slam.finish();
        let keyframes = slam.session().keyframes();
        let field = DistanceField::new(&MapRenderer::new(MappingParams::default()).render(&keyframes)?, 1.0);
        return Some((
            field,
            keyframes.into_iter().map(|keyframe| (Scan::clone(&keyframe.scan), keyframe.pose)).collect(),
        ));
    };
    let mut localizer = Localizer::new(LocalizerParams::default(), map, 0);
    let views = steps.filter_map(|(scan, step)| {
        let is_keyframe = localizer.update(&scan, step, Pose::default());
        Some((scan, localizer.estimate().filter(|_| is_keyframe && localizer.state() == State::Tracking)?.mean))
    });
    let views = views.collect();
    Some((localizer.field().clone(), views))
}

/// The weights of a hit, a short reading, no return and a random reading up to `longest`.
fn weights(readings: &[Reading], longest: f64) -> [Estimate; 4] {
    let decay = FilterParams::default().sensor.lambda_short;
    let (mut weights, mut sigma, mut shares) = (Vector4::repeat(0.25), 0.1, Vec::new());
    for _ in 0..PARAMS.rounds {
        let share = |&(range, expected): &Reading| {
            let Some(range) = range else { return Vector4::z() };
            let hit = (-0.5 * ((range - expected) / sigma).powi(2)).exp() / (sigma * TAU.sqrt());
            let short =
                if range < expected { decay * (-decay * range).exp() / -(-decay * expected).exp_m1() } else { 0.0 };
            let parts = Vector4::new(hit, short, 0.0, longest.recip()).component_mul(&weights);
            parts / parts.sum().max(f64::MIN_POSITIVE)
        };
        shares = readings.iter().map(share).collect();
        let (mut sums, mut squares) = (Vector4::<f64>::zeros(), 0.0);
        for (share, &(range, expected)) in shares.iter().zip(readings) {
            let range = range.unwrap_or(expected);
            (sums, squares) = (sums + share, squares + share.x * (range - expected).powi(2));
        }
        weights = sums / readings.len().max(1) as f64;
        sigma = (squares / sums.x.max(1e-9)).sqrt().clamp(PARAMS.hit_sigmas.0, PARAMS.hit_sigmas.1);
    }
    let means = shares
        .chunks(shares.len().div_ceil(PARAMS.parts).max(1))
        .map(|part| part.iter().sum::<Vector4<f64>>() / part.len() as f64);
    let squares: Vector4<f64> = means.map(|mean| (mean - weights).map(|miss| miss * miss)).sum();
    let count = if readings.len() < PARAMS.parts { 0.0 } else { (PARAMS.parts * (PARAMS.parts - 1)) as f64 };
    [0, 1, 2, 3].map(|part| Estimate { value: weights[part], sigma: (squares[part] / count).sqrt() })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
    use rand_distr::{Exp1, StandardNormal};

    use super::*;

    #[test]
    fn the_weights_of_a_planted_mixture_are_recovered() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut reading = || {
            let expected = rng.random_range(2.0..7.0);
            let range = match rng.random_range(0..100) {
                0..70 => Some(expected + 0.04 * rng.sample::<f64, _>(StandardNormal)),
                70..85 => std::iter::repeat_with(|| rng.sample::<f64, _>(Exp1) / 0.1).find(|&range| range < expected),
                85..95 => None,
                _ => Some(rng.random_range(0.0..8.0)),
            };
            (range, expected)
        };
        let found = weights(&(0..20_000).map(|_| reading()).collect::<Vec<_>>(), 8.0);
        assert!(
            found
                .iter()
                .zip([0.7, 0.15, 0.1, 0.05])
                .all(|(it, planted)| (it.value - planted).abs() < 0.01 && it.sigma < 0.01),
            "{found:?}"
        );
    }
}
